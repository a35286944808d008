//! Open choices: going back to them, cutting them off, and handing them to new branches.

use std::cell::Cell;
use std::rc::Rc;

use super::Heap;
use crate::word::Word;

/// A state to go back to.
#[derive(Clone, Copy, Debug)]
pub(super) struct Choice {
    /// The frame to resume.
    frame: Word,
    pub cells: usize,
    pub trail: usize,
    /// Whether it has a [`Barrier`]. Otherwise it is an *alternative*: another way to prove a goal.
    is_barrier: bool,
}

/// Goes with the choice that resumes after a guard or a `not` whose goal has no proof.
///
/// All branches that work on that goal hold the flag, which is set once one of them proves it. If none does, the
/// last to give up goes on.
#[derive(Clone, Debug)]
pub(crate) struct Barrier {
    pub is_proved: Rc<Cell<bool>>,
    /// How many goals waited when it began.
    pub waiting: usize,
}

impl Heap {
    #[inline(always)]
    pub(crate) fn push_alternative(&mut self, frame: Word) {
        self.push_choice(frame, false);
    }

    pub(crate) fn push_barrier(&mut self, frame: Word, waiting: usize) {
        self.push_choice(frame, true);
        self.barriers.push(Barrier { is_proved: Rc::default(), waiting });
    }

    #[inline(always)]
    fn push_choice(&mut self, frame: Word, is_barrier: bool) {
        self.boundary = self.cells.len();
        self.choices.push(Choice { frame, cells: self.boundary, trail: self.trail.len(), is_barrier });
    }

    /// Goes back to the newest choice that is still open, and gives its frame.
    #[inline(always)]
    pub(crate) fn backtrack(&mut self) -> Option<Word> {
        self.epoch += 1;
        loop {
            let choice = self.choices.pop()?;
            self.undo(choice.trail);
            self.cells.truncate(choice.cells);
            self.choices_were_dropped();
            if !choice.is_barrier || self.pass_barrier() {
                return Some(choice.frame);
            }
        }
    }

    fn pass_barrier(&mut self) -> bool {
        self.barriers.pop().is_some_and(|it| !it.is_proved.get() && Rc::strong_count(&it.is_proved) == 1)
    }

    #[inline(always)]
    fn undo(&mut self, length: usize) {
        let cells = &mut *self.cells;
        for &(address, old) in self.trail[length..].iter().rev() {
            cells[address] = old;
        }
        self.trail.truncate(length);
    }

    #[inline(always)]
    fn choices_were_dropped(&mut self) {
        self.boundary = self.choices.last().map_or(0, |choice| choice.cells);
        self.settled = self.settled.min(self.choices.len());
    }

    /// Drops the innermost barrier and the choices made since.
    pub(crate) fn cut(&mut self) -> Option<Barrier> {
        self.choices.truncate(self.choices.iter().rposition(|choice| choice.is_barrier)?);
        self.choices_were_dropped();
        self.barriers.pop()
    }

    /// Starts a trial, in which every write is trailed.
    pub(crate) fn begin_trial(&mut self) -> usize {
        self.boundary = usize::MAX;
        self.trail.len()
    }

    /// The cells that a trial has written, with their contents.
    pub(crate) fn written_since(&self, trial: usize) -> impl Iterator<Item = (usize, Word)> {
        self.trail[trial..].iter().map(|&(address, _)| (address, self.cells[address]))
    }

    pub(crate) fn end_trial(&mut self, trial: usize) {
        self.undo(trial);
        self.choices_were_dropped();
    }

    /// Prepares for a turn. It gives `false` if another branch has made this one's work pointless, and the turn
    /// must start by backtracking.
    pub(crate) fn start_turn(&mut self) -> bool {
        self.settled = self.choices.len();
        // Alternatives are forked oldest first, so the barriers that others know of come before them all.
        self.shared_barriers = self.shared_barriers.min(self.barriers.len());
        let proved = self.barriers[..self.shared_barriers].iter().position(|it| it.is_proved.get());
        if let Some(position) = proved {
            self.choices.truncate(position);
            self.barriers.truncate(position);
            self.choices_were_dropped();
        }
        proved.is_none()
    }

    /// What a fork has to read, besides the cells that it copies.
    pub(crate) fn past(&self) -> usize {
        self.trail.len() + self.choices.len()
    }

    /// Gives away the oldest alternatives among those that lasted through the turn, as many as fit in `budget`
    /// cells. Each comes as a heap in the state of that choice, with the frame to resume, oldest first.
    pub(crate) fn fork(&mut self, budget: usize) -> Vec<(Self, Word)> {
        if self.choices.len() == self.barriers.len() {
            return Vec::new();
        }
        let (mut count, mut cost) = (0, 0);
        for (position, choice) in self.choices[..self.settled].iter().enumerate() {
            cost += if choice.is_barrier { 0 } else { choice.cells };
            if cost.max(choice.cells) > budget {
                break;
            } else if !choice.is_barrier {
                count = position + 1;
            }
        }
        if count == 0 {
            return Vec::new();
        }
        let mut enclosing: Vec<_> =
            self.choices[..count].iter().copied().filter(|it| it.is_barrier).collect();
        self.shared_barriers = self.shared_barriers.max(enclosing.len());
        let mut forks = Vec::<(Self, Word)>::new();
        // Each state is made from the next newer one, so the trail is read only once.
        let mut undone = self.trail.len();
        for choice in self.choices[..count].iter().rev() {
            if choice.is_barrier {
                enclosing.pop();
                continue;
            }
            let newer = forks.last().map_or(&self.cells, |(heap, _)| &heap.cells);
            let mut cells = newer[..choice.cells].to_vec();
            for &(address, old) in self.trail[choice.trail..undone].iter().rev() {
                cells.get_mut(address).into_iter().for_each(|cell| *cell = old);
            }
            undone = choice.trail;
            let heap = Self {
                cells,
                roots: self.roots,
                shared: self.shared.clone(),
                trail: if enclosing.is_empty() { Vec::new() } else { self.trail[..undone].to_vec() },
                choices: enclosing.clone(),
                barriers: self.barriers[..enclosing.len()].to_vec(),
                shared_barriers: enclosing.len(),
                boundary: enclosing.last().map_or(0, |choice| choice.cells),
                settled: 0,
                epoch: 0,
            };
            forks.push((heap, choice.frame));
        }
        self.forget_alternatives(count);
        forks.reverse();
        forks
    }

    fn forget_alternatives(&mut self, count: usize) {
        self.choices.extract_if(..count, |choice| !choice.is_barrier).for_each(drop);
        let unneeded = self.choices.first().map_or(self.trail.len(), |choice| choice.trail);
        self.trail.drain(..unneeded);
        self.choices.iter_mut().for_each(|choice| choice.trail -= unneeded);
        self.choices_were_dropped();
    }
}
