//! A search in progress, which its host drives one turn at a time.

use std::rc::Rc;

use crate::branch::Branch;
use crate::code::Code;
use crate::error::Error;
use crate::heap::Heap;
use crate::host::Host;
use crate::machine::{self, Machine, Turn, Workspace};
use crate::program::Name;
use crate::scheduler::{Leaf, Scheduler};
use crate::word::Word;

/// The steps in a turn of a depth-first search.
const DEPTH_FIRST_TURN: usize = 2048;
/// The steps in a fair turn of a small search, and how many times longer a turn of the leftmost branch is.
const FAIR_TURN: usize = 64;
const LEADING_TURNS: usize = 8;
/// What a turn costs besides its steps. An answer costs a whole leading turn, so that answers alternate, and
/// earns the forks of a fair one.
const TURN_OVERHEAD: usize = 16;
/// A leftmost branch with more cells than this is more likely endless than close to an answer.
const MAX_LEADING_SIZE: usize = 1 << 20;
/// The cells that forks may copy for each step. The rate falls once their copies exceed `ROOMY` cells.
const MAX_FORK_RATE: f64 = 16.0;
const MIN_FORK_RATE: f64 = 1.0 / 16.0;
const ROOMY: f64 = (1 << 17) as f64;

/// How to search.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// Whether every answer must turn up even if some branch never ends. Code with constraints never interleaves.
    pub interleaves: bool,
    /// Whether to refuse a variable a term that contains it.
    pub checks_occurs: bool,
}

/// What a turn came to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// [`Search::answer`] and [`Search::store`] hold until the next turn.
    Answer,
    /// Nothing yet.
    Paused,
    /// There are no more answers.
    Finished,
}

/// The lazy answers to a query.
pub struct Search {
    code: Rc<Code>,
    interleaves: bool,
    work: Workspace,
    branches: Scheduler<Branch>,
    /// The branch that had the last turn.
    current: Leaf,
    /// The epoch of its heap, which the next one takes over.
    epoch: u64,
    /// The steps that the others have taken and the leftmost branch has not yet matched.
    lead_owed: isize,
    /// The cells that the present branches started with.
    inherited: usize,
    /// The memory of all heaps.
    bytes: usize,
}

impl Search {
    /// Starts a search. `parameters` are ground terms in `terms`: those of the query, and then for each posted
    /// constraint a list of tuples of its arguments.
    pub fn new(code: Rc<Code>, options: Options, terms: Heap, mut parameters: Vec<Word>) -> Self {
        let mut shared = code.shared.clone();
        terms.share(&mut shared, &mut parameters);
        let shared_bytes = size_of_val(&*shared);
        let mut heap = Heap::new(machine::roots(&code), shared);
        let frame = machine::start(&code, &mut heap, &parameters);
        Self {
            interleaves: options.interleaves && code.constraints.is_empty(),
            work: Workspace::new(&code, options.checks_occurs),
            code,
            current: 0,
            epoch: 0,
            lead_owed: 0,
            inherited: heap.size(),
            bytes: shared_bytes + heap.bytes(),
            branches: Scheduler::new(Branch::new(heap, frame)),
        }
    }

    /// Runs one branch for a short while. After an error the search must not be advanced again.
    pub fn advance(&mut self, host: &mut dyn Host) -> Result<Progress, Error> {
        let Some((leaf, length, is_leading)) = self.next_turn() else { return Ok(Progress::Finished) };
        let is_alone = !self.branches.has_several();
        let Some(branch) = self.branches.get_mut(leaf) else { return Ok(Progress::Finished) };
        branch.heap.epoch = self.epoch + u64::from(leaf != self.current);
        self.current = leaf;
        self.bytes -= branch.heap.bytes();
        if !branch.heap.start_turn() {
            branch.frame = None;
        }

        let (heap, work) = (std::mem::take(&mut branch.heap), std::mem::take(&mut self.work));
        let mut machine = Machine::new(&self.code, host, heap, work, length as isize);
        let turn = machine.run(branch.frame.take());
        let steps = (length as isize - machine.fuel) as usize;
        (branch.heap, self.work) = (machine.heap, machine.work);
        if let Ok(Turn::Paused(frame)) = turn {
            branch.frame = Some(frame);
            branch.collect_if_due(is_alone);
        }
        self.bytes += branch.heap.bytes();
        self.epoch = branch.heap.epoch;

        let turn = turn?;
        host.charge(steps).map_err(|_| Error::Halted(None))?;
        let effort =
            steps + if matches!(turn, Turn::Answer) { LEADING_TURNS * FAIR_TURN } else { TURN_OVERHEAD };
        self.lead_owed = match is_leading {
            true => (self.lead_owed - effort as isize).max(0),
            false => (self.lead_owed + effort as isize).min(1 << 16),
        };
        if matches!(turn, Turn::Exhausted) {
            self.bytes -= branch.heap.bytes();
            self.inherited -= branch.inheritance;
            self.branches.remove(leaf);
        } else if self.interleaves {
            self.fork(leaf, effort.min(steps + FAIR_TURN));
        }
        Ok(if matches!(turn, Turn::Answer) { Progress::Answer } else { Progress::Paused })
    }

    /// The branch to run, the length of its turn, and whether it runs for being leftmost.
    fn next_turn(&mut self) -> Option<(Leaf, usize, bool)> {
        let leftmost = self.branches.leftmost()?;
        if !self.interleaves {
            return Some((leftmost, DEPTH_FIRST_TURN, true));
        }
        // A search with many branches changes among them less often, since each change misses the caches.
        let fair_turn = FAIR_TURN + (self.inherited >> 12).min(DEPTH_FIRST_TURN);
        let leading_turn = LEADING_TURNS * fair_turn;
        let is_due = self.lead_owed >= leading_turn as isize
            && self.branches.get(leftmost).is_some_and(|branch| branch.heap.size() <= MAX_LEADING_SIZE);
        Some(match is_due || !self.branches.has_several() {
            true => (leftmost, leading_turn, true),
            false => (self.branches.next_fair(), fair_turn, false),
        })
    }

    fn fork(&mut self, leaf: Leaf, steps: usize) {
        let crowding = (self.inherited as f64 / ROOMY).max(1.0);
        let rate = (MAX_FORK_RATE / (crowding * crowding)).max(MIN_FORK_RATE);
        for fork in self.branches.get_mut(leaf).map(|branch| branch.fork(steps, rate)).into_iter().flatten() {
            self.bytes += fork.heap.bytes();
            self.inherited += fork.inheritance;
            self.branches.split(leaf, fork);
        }
    }

    /// Where the terms of the last answer or error are.
    pub fn heap(&self) -> Option<&Heap> {
        self.branches.get(self.current).map(|branch| &branch.heap)
    }

    /// The columns of the last answer.
    pub fn answer(&self) -> &[Word] {
        &self.work.answer
    }

    /// For each name of a constraint, the arguments of those that the last answer left, newest first.
    pub fn store(&self) -> impl Iterator<Item = (&Name, Vec<&[Word]>)> {
        let rows =
            |constraint| self.heap().into_iter().flat_map(|heap| machine::stored(heap, constraint)).collect();
        self.code.constraints.iter().map(move |constraint| (&constraint.name, rows(constraint)))
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        self.bytes + self.branches.bytes()
    }

    /// Visits the ids of the atoms and streams that it may still use, besides those in its code and parameters.
    /// It spoils the last answer, and takes time in proportion to [`Search::bytes`].
    pub fn each_id(&mut self, visit: &mut dyn FnMut(usize)) {
        if let Some(branch) = self.branches.get_mut(self.current) {
            self.bytes -= branch.heap.bytes();
            branch.collect();
            self.epoch = branch.heap.epoch;
            self.bytes += branch.heap.bytes();
        }
        self.branches.items().for_each(|branch| branch.heap.each_id(visit));
    }
}
