//! Goals that wait for variables, and their waking.
//!
//! A waiting goal is a *suspension*: a frame that holds its age in place of a continuation, until it is woken.
//! A variable lists its watchers. One that waits for ground terms is paired with those still to be checked.

use smallvec::SmallVec;

use super::unify::Trial;
use super::{Fault, Machine, Step, frame};
use crate::code::{Computation, FAIL, Instruction, Label, PROCEED, Register, Waiting, root};
use crate::error::{Error, Stuck};
use crate::heap::Heap;
use crate::program::Condition;
use crate::word::{Kind, Word, tag};

/// The record of those who watch a free variable.
pub(super) mod watch {
    use super::{Heap, Word, tag};

    pub const AGE: usize = 0;
    pub const GOALS: usize = 1;
    pub const CONSTRAINTS: usize = 2;

    #[inline(always)]
    pub fn of(heap: &Heap, variable: Word) -> Option<Word> {
        let content = heap.get(variable.payload());
        (content != Word::FREE).then(|| Word::new(tag::RECORD, content.payload()))
    }
}

/// The field of a suspension that holds its age, or the empty list once it is woken.
const STATE: usize = frame::CONTINUATION;

fn suspension_of(heap: &Heap, watcher: Word) -> Word {
    if watcher.is_pair() { heap.get(watcher.payload()) } else { watcher }
}

fn is_woken(heap: &Heap, watcher: Word) -> bool {
    heap.field(suspension_of(heap, watcher), STATE) == Word::NIL
}

impl Heap {
    /// Unlinks the young suspensions that are woken, so that a collection can free them.
    pub(crate) fn forget_woken(&mut self) {
        let mut link = root::SUSPENSIONS;
        loop {
            let start = self.first_young();
            let list = self.skip_stale(link, |heap, it| it.payload() >= start && is_woken(heap, it));
            if !list.is_pair() || list.payload() < start {
                return;
            }
            link = list.payload() + 1;
        }
    }
}

impl Machine<'_> {
    #[inline(always)]
    pub(super) fn goal(&mut self, goal: &Waiting, label: Label, later: Label) -> Step {
        let next = label + 1;
        match goal {
            Waiting::Test(computation) => match self.test(computation)? {
                Some(holds) => return Ok(if holds { next } else { FAIL }),
                None => self.await_inputs(&computation.inputs, label, later),
            },
            Waiting::Compute { computation, target, is_new } => match self.compute(computation)? {
                Some(value) if *is_new => self.work.registers[*target] = value,
                Some(value) => {
                    let holds = self.unify(self.heap.resolve(self.work.registers[*target]), value);
                    return self.after_unifying(holds, next);
                }
                None => {
                    if *is_new {
                        self.work.registers[*target] = self.heap.variable();
                    }
                    self.await_inputs(&computation.inputs, label, later);
                }
            },
            &Waiting::Differ(left, right) => {
                let int = |register: Register| self.heap.resolve(self.work.registers[register]).as_int();
                let holds = match int(left).zip(int(right)) {
                    Some((left, right)) => left != right,
                    None => self.differ([left, right], label, later),
                };
                return Ok(if holds { next } else { FAIL });
            }
            Waiting::Not { inputs, body } if self.are_ground(inputs) => {
                self.raise_barrier(next);
                return Ok(*body);
            }
            Waiting::Not { inputs, .. } => self.await_inputs(inputs, label, later),
        }
        Ok(next)
    }

    /// The goal of a `not` has been proved.
    pub(super) fn refute(&mut self) -> Step {
        if let Some(barrier) = self.heap.cut() {
            self.require_none_waiting(barrier.waiting)?;
            barrier.is_proved.set(true);
        }
        Ok(FAIL)
    }

    fn are_ground(&mut self, inputs: &[Register]) -> bool {
        inputs
            .iter()
            .all(|&it| self.heap.is_ground(self.heap.resolve(self.work.registers[it]), &mut self.fuel))
    }

    fn ground_inputs(&mut self, computation: &Computation) -> Option<SmallVec<[Word; 4]>> {
        let inputs = &computation.inputs;
        self.are_ground(inputs).then(|| inputs.iter().map(|&it| self.work.registers[it]).collect())
    }

    #[inline(always)]
    fn calculate(&self, computation: &Computation) -> Option<i64> {
        computation.arithmetic.as_ref()?.evaluate(&self.work.registers, &self.heap)
    }

    /// The truth of an expression, if its inputs are known.
    #[inline(always)]
    pub(super) fn test(&mut self, computation: &Computation) -> Result<Option<bool>, Fault> {
        match self.calculate(computation) {
            Some(value) => Ok(Some(value != 0)),
            None => self.test_in_host(computation),
        }
    }

    fn test_in_host(&mut self, computation: &Computation) -> Result<Option<bool>, Fault> {
        let Some(inputs) = self.ground_inputs(computation) else { return Ok(None) };
        Ok(Some(self.ask(|host, heap| host.test(&computation.function, &inputs, heap))?))
    }

    /// The value of an expression, if its inputs are known.
    #[inline(always)]
    pub(super) fn compute(&mut self, computation: &Computation) -> Result<Option<Word>, Fault> {
        match self.calculate(computation).and_then(Word::int) {
            Some(value) => Ok(Some(value)),
            None => self.compute_in_host(computation),
        }
    }

    fn compute_in_host(&mut self, computation: &Computation) -> Result<Option<Word>, Fault> {
        let Some(inputs) = self.ground_inputs(computation) else { return Ok(None) };
        Ok(Some(self.ask(|host, heap| host.evaluate(&computation.function, &inputs, heap))?))
    }

    fn differ(&mut self, sides: [Register; 2], label: Label, later: Label) -> bool {
        let terms = sides.map(|register| self.work.registers[register]);
        let (pair, is_only) = match self.try_unifying(terms[0], terms[1]) {
            Trial::Same => return false,
            Trial::Apart => return true,
            Trial::Binds { variable, .. } if self.is_protected(variable) => return false,
            Trial::Binds { variable, term, is_only } => ([variable, term], is_only),
        };
        // The terms cannot become the same unless this pair does. If nothing else differs, it replaces them.
        let load = |machine: &mut Self, terms: [Word; 2]| {
            sides.into_iter().zip(terms).for_each(|(register, term)| machine.work.registers[register] = term)
        };
        load(self, if is_only { pair } else { terms });
        let suspension = self.suspend_goal(label, later, false);
        load(self, terms);
        pair.into_iter().filter(|it| it.is_variable()).for_each(|it| self.watch(it, suspension));
        true
    }

    fn await_inputs(&mut self, inputs: &[Register], label: Label, later: Label) {
        let suspension = self.suspend_goal(label, later, true);
        let terms = inputs
            .iter()
            .rfold(Word::NIL, |rest, &it| self.heap.pair(Kind::List, self.work.registers[it], rest));
        self.await_ground(terms, suspension);
    }

    /// Tells whether there is anything to wait for.
    fn await_ground(&mut self, terms: Word, suspension: Word) -> bool {
        let Some((variable, terms)) = self.heap.next_unknown(terms, &mut self.fuel) else { return false };
        let watcher = self.heap.pair(Kind::List, suspension, terms);
        self.watch(variable, watcher);
        true
    }

    /// A goal keeps its age when it waits again, so that goals always wake in the order they were reached.
    fn suspend_goal(&mut self, label: Label, later: Label, can_flounder: bool) -> Word {
        if label != later {
            self.work.registers[self.code.ticket] = self.tick_clock();
        }
        self.suspend(later, Some(self.work.registers[self.code.ticket]), can_flounder)
    }

    pub(super) fn suspend(&mut self, label: Label, age: Option<Word>, can_flounder: bool) -> Word {
        let age = age.unwrap_or_else(|| self.tick_clock());
        let suspension = self.save_with(label, age);
        if can_flounder {
            self.heap.prepend(root::SUSPENSIONS, suspension);
            self.heap.set(root::WAITING, Word::number(self.heap.get(root::WAITING).payload() + 1));
        }
        suspension
    }

    /// The address of one of the lists of a free variable's watchers.
    pub(super) fn watchers(&mut self, variable: Word, list: usize) -> usize {
        let record = watch::of(&self.heap, variable).unwrap_or_else(|| {
            let age = self.tick_clock();
            let record = self.heap.record([age, Word::NIL, Word::NIL], std::iter::empty());
            self.heap.set(variable.payload(), Word::new(tag::FREE, record.payload()));
            record
        });
        self.heap.extent(record).start + list
    }

    pub(super) fn watch(&mut self, variable: Word, watcher: Word) {
        let list = self.watchers(variable, watch::GOALS);
        self.heap.skip_stale(list, is_woken);
        self.heap.prepend(list, watcher);
    }

    pub(super) fn delay(&mut self, label: Label, arity: usize, until: &Condition) -> Label {
        for register in &mut self.work.registers[..arity] {
            *register = self.heap.resolve(*register);
        }
        if self.holds(until) {
            return label + 1;
        }
        let suspension = self.suspend(label, None, true);
        self.await_condition(until, suspension);
        PROCEED
    }

    fn holds(&mut self, condition: &Condition) -> bool {
        match condition {
            Condition::Bound(argument) => !self.work.registers[*argument].is_variable(),
            Condition::Ground(argument) => self.are_ground(&[*argument]),
            Condition::All(parts) => parts.iter().all(|part| self.holds(part)),
            Condition::Any(parts) => parts.iter().any(|part| self.holds(part)),
        }
    }

    /// Watches for a change without which the condition cannot come to hold.
    fn await_condition(&mut self, condition: &Condition, suspension: Word) {
        match condition {
            Condition::Bound(argument) => self.watch(self.work.registers[*argument], suspension),
            Condition::Ground(argument) => {
                let terms = self.heap.pair(Kind::List, self.work.registers[*argument], Word::NIL);
                self.await_ground(terms, suspension);
            }
            Condition::All(parts) => {
                if let Some(part) = parts.iter().find(|part| !self.holds(part)) {
                    self.await_condition(part, suspension);
                }
            }
            Condition::Any(parts) => parts.iter().for_each(|part| self.await_condition(part, suspension)),
        }
    }

    /// Puts all that the latest bindings wake before the continuation: goals by age, and then constraints.
    /// It gives `false` if a guard made a binding that it may not.
    pub(super) fn wake(&mut self) -> Result<bool, Fault> {
        if !self.wake_constraints()? {
            return Ok(false);
        }
        let mut woken = SmallVec::<[(usize, Word); 8]>::new();
        while let Some((watchers, _)) = self.work.bound.pop() {
            let mut list = self.heap.field(watchers, watch::GOALS);
            while list.is_pair() {
                let watcher = self.heap.first(list);
                list = self.heap.rest(list);
                let suspension = suspension_of(&self.heap, watcher);
                let age = self.heap.field(suspension, STATE);
                if age != Word::NIL
                    && !(watcher.is_pair() && self.await_ground(self.heap.rest(watcher), suspension))
                {
                    self.heap.set_field(suspension, STATE, Word::NIL);
                    woken.push((age.payload(), suspension));
                }
                self.fuel -= 1;
            }
        }
        woken.sort_unstable_by_key(|&(age, _)| age);
        let mut waiting = self.heap.get(root::WAITING).payload();
        for &(_, suspension) in woken.iter().rev() {
            let instruction = &self.code.instructions[self.heap.field(suspension, frame::LABEL).payload()];
            waiting -=
                usize::from(!matches!(instruction, Instruction::Goal { goal: Waiting::Differ(..), .. }));
            let frame = self.heap.duplicate(suspension);
            self.heap.set_field(frame, frame::CONTINUATION, self.continuation);
            self.continuation = frame;
        }
        if !woken.is_empty() {
            self.heap.set(root::WAITING, Word::number(waiting));
        }
        Ok(true)
    }

    /// Fails if any goal waits, beyond the `older` that are no concern of the caller.
    pub(super) fn require_none_waiting(&self, older: usize) -> Result<(), Fault> {
        let count = self.heap.get(root::WAITING).payload().saturating_sub(older);
        if count == 0 {
            return Ok(());
        }
        let waiting =
            self.heap.entries(self.heap.get(root::SUSPENSIONS)).filter(|&it| !is_woken(&self.heap, it));
        let mut waiting: Vec<_> = waiting.take(count).map(|it| self.heap.fields(it)).collect();
        waiting.sort_by_key(|fields| fields[STATE].payload());
        let goals = waiting.into_iter().map(|fields| {
            let label = fields[frame::LABEL].payload();
            let call = match &self.code.instructions[label] {
                Instruction::Delay { name, .. } => Some((name.clone(), fields[frame::REGISTERS..].to_vec())),
                _ => None,
            };
            Stuck { site: self.code.site(label).clone(), call }
        });
        Err(Fault::Other(Error::Floundered(goals.collect()).into()))
    }
}
