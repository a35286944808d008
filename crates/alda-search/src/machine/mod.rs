//! The machine, which runs one branch depth-first for one turn.

mod calls;
mod history;
mod patterns;
mod rules;
mod store;
mod unify;
mod waiting;

pub(crate) use store::stored;

use crate::code::{Code, FAIL, Instruction, Label, PROCEED, root};
use crate::error::Error;
use crate::heap::Heap;
use crate::host::{Halt, Host};
use crate::word::Word;

/// The fields of a frame. The saved registers follow.
mod frame {
    pub const LABEL: usize = 0;
    pub const CONTINUATION: usize = 1;
    pub const REGISTERS: usize = 2;
}

/// What lasts from turn to turn and belongs to no branch.
#[derive(Debug, Default)]
pub(crate) struct Workspace {
    pub checks_occurs: bool,
    pub answer: Vec<Word>,
    registers: Vec<Word>,
    /// Scratch space for building and unifying.
    stack: Vec<Word>,
    /// Variables that were bound since goals were last woken, each after the record of its watchers.
    bound: Vec<(Word, Word)>,
    /// Gives ages to constraints, waiting goals and watched variables.
    clock: usize,
    /// Whether a guard has ever failed only because it may not bind a variable.
    guard_was_blocked: bool,
    /// Whether the guards are being tried once more before an answer, to report that.
    is_auditing: bool,
    /// The start of the guard that last ran goals.
    guard: Label,
}

impl Workspace {
    pub fn new(code: &Code, checks_occurs: bool) -> Self {
        Self { checks_occurs, registers: vec![Word::NIL; code.registers], ..Self::default() }
    }
}

/// How a turn ended.
pub(crate) enum Turn {
    /// To get the next answer, resume with no frame.
    Answer,
    Paused(Word),
    Exhausted,
}

pub(crate) struct Machine<'a> {
    code: &'a Code,
    host: &'a mut dyn Host,
    pub heap: Heap,
    pub work: Workspace,
    /// The frame to resume when the goals in hand are proved.
    continuation: Word,
    /// The steps left in this turn.
    pub fuel: isize,
    /// Whether the host failed in the middle of a unification, which then just failed too.
    has_halted: bool,
}

/// Why an instruction ended the search. The loop adds the place.
enum Fault {
    Halt,
    GuardBinds,
    Other(Box<Error>),
}

impl From<Halt> for Fault {
    fn from(_: Halt) -> Self {
        Self::Halt
    }
}

/// The next instruction.
type Step = Result<Label, Fault>;

/// A frame that starts the query.
pub(crate) fn start(code: &Code, heap: &mut Heap, parameters: &[Word]) -> Word {
    heap.record([Word::number(code.start), Word::NIL], parameters.iter().copied())
}

/// The first contents of the machine's variables.
pub(crate) fn roots(code: &Code) -> Vec<Word> {
    let mut roots = vec![Word::NIL; code.roots];
    roots[root::WAITING] = Word::number(0);
    store::initialise(code, &mut roots);
    roots
}

impl<'a> Machine<'a> {
    pub fn new(code: &'a Code, host: &'a mut dyn Host, heap: Heap, work: Workspace, fuel: isize) -> Self {
        Self { code, host, heap, work, continuation: Word::NIL, fuel, has_halted: false }
    }

    /// Resumes a frame, or backtracks if there is none.
    pub fn run(&mut self, frame: Option<Word>) -> Result<Turn, Error> {
        let mut label = frame.map_or(FAIL, |frame| self.restore(frame));
        match self.run_from(&mut label) {
            Ok(turn) if !self.has_halted => Ok(turn),
            Ok(_) => Err(Error::Halted(None)),
            Err(Fault::Halt) => Err(Error::Halted(Some(self.code.site(label).clone()))),
            Err(Fault::GuardBinds) => {
                let label = if self.is_in_guard() { self.work.guard } else { label };
                Err(Error::GuardBinds(self.code.site(label).clone()))
            }
            Err(Fault::Other(error)) => Err(*error),
        }
    }

    fn run_from(&mut self, faulty: &mut Label) -> Result<Turn, Fault> {
        let instructions = &*self.code.instructions;
        let mut label = *faulty;
        // Every loop of the program passes through a call, a return or a failure, and those take a step.
        macro_rules! step_to {
            ($target:expr) => {{
                label = $target;
                self.fuel -= 1;
                if self.fuel < 0 {
                    return Ok(Turn::Paused(self.save(label)));
                }
                continue;
            }};
        }
        loop {
            let next = label + 1;
            let step = match &instructions[label] {
                Instruction::Fail => {
                    self.work.bound.clear();
                    let Some(frame) = self.heap.backtrack() else { return Ok(Turn::Exhausted) };
                    step_to!(self.restore(frame))
                }
                Instruction::Proceed => step_to!(self.restore(self.continuation)),
                Instruction::Jump(target) => Ok(*target),
                Instruction::Head(patterns) => {
                    let holds = self.unify_arguments(patterns);
                    self.after_unifying(holds, next)
                }
                Instruction::Unify(built, matched) => {
                    let term = self.build(built);
                    let holds = self.unify_pattern(matched, term);
                    self.after_unifying(holds, next)
                }
                Instruction::Call { entry, arguments, is_last } => {
                    self.pass(arguments);
                    if !is_last {
                        self.continuation = self.save(next);
                    }
                    step_to!(*entry)
                }
                Instruction::Goal { goal, later } => self.goal(goal, label, *later),
                Instruction::Decide { test, length, otherwise } => {
                    Ok(match test.evaluate(&self.work.registers, &self.heap) {
                        None => next,
                        Some(0) => *otherwise,
                        Some(_) => next + length,
                    })
                }
                Instruction::Refute => self.refute(),
                Instruction::Try { .. } => Ok(self.try_clauses(label)),
                Instruction::Switch { switch, .. } => Ok(self.switch(switch)),
                Instruction::Delay { arity, until, .. } => Ok(self.delay(label, *arity, until)),
                Instruction::Assume { ground, .. } => Ok(self.assume(ground, next)),
                Instruction::Select { set, arity } => self.select(*set, *arity).map(|()| next),
                Instruction::Member => self.member(label),
                Instruction::Activate { constraint, active } => self.activate(*constraint, *active, next),
                Instruction::PostAll { entry, arity } => step_to!(self.post_all(label, *entry, *arity)),
                Instruction::Match { active, arguments, otherwise } => {
                    Ok(if self.matches_constraint(arguments, self.work.registers[*active]) {
                        next
                    } else {
                        *otherwise
                    })
                }
                Instruction::Open { constraint, key, cursor } => {
                    self.work.registers[*cursor] = self.candidates(*constraint, key.as_ref());
                    Ok(next)
                }
                Instruction::Next { partner, otherwise } => {
                    if self.fuel < 0 {
                        return Ok(Turn::Paused(self.save(label)));
                    }
                    Ok(if self.next_partner(partner) { next } else { *otherwise })
                }
                Instruction::Check { check, otherwise } => {
                    self.check(check).map(|holds| if holds { next } else { *otherwise })
                }
                Instruction::Guard { otherwise } => {
                    self.work.guard = label;
                    self.raise_barrier(*otherwise);
                    self.heap.set(root::GUARD, self.heap.get(root::WAITING));
                    Ok(next)
                }
                Instruction::Commit => Ok(if self.commit() { next } else { FAIL }),
                Instruction::Fire { firing, otherwise } => {
                    Ok(if self.fire(firing) { next } else { *otherwise })
                }
                Instruction::Alive { constraint, otherwise } => {
                    let is_removed = store::is_removed(&self.heap, self.work.registers[*constraint]);
                    Ok(if is_removed { *otherwise } else { next })
                }
                Instruction::Store(active) => {
                    self.store(self.work.registers[*active]);
                    Ok(next)
                }
                Instruction::Audit => Ok(self.audit(next)),
                Instruction::Answer(registers) => {
                    self.require_none_waiting(0)?;
                    self.work.is_auditing = false;
                    self.work.answer.clear();
                    self.work.answer.extend(registers.iter().map(|&register| self.work.registers[register]));
                    return Ok(Turn::Answer);
                }
            };
            match step {
                Ok(target) => label = target,
                Err(fault) => {
                    *faulty = label;
                    return Err(fault);
                }
            }
        }
    }

    /// Makes a frame that resumes at `label`.
    #[inline(always)]
    fn save(&mut self, label: Label) -> Word {
        self.save_with(label, self.continuation)
    }

    #[inline(always)]
    fn save_with(&mut self, label: Label, continuation: Word) -> Word {
        let registers = &*self.work.registers;
        self.heap.record(
            [Word::number(label), continuation],
            self.code.live[label].iter().map(|&it| registers[it]),
        )
    }

    #[inline(always)]
    fn restore(&mut self, frame: Word) -> Label {
        let fields = self.heap.fields(frame);
        let label = fields[frame::LABEL].payload();
        self.continuation = fields[frame::CONTINUATION];
        let registers = &mut *self.work.registers;
        for (&register, &word) in self.code.live[label].iter().zip(&fields[frame::REGISTERS..]) {
            registers[register] = word;
        }
        label
    }

    /// Leaves a choice that resumes at `label`.
    #[inline(always)]
    fn choose_later(&mut self, label: Label) {
        let frame = self.save(label);
        self.heap.push_alternative(frame);
    }

    /// Starts a guard or a `not`, which resumes at `label` if its goal has no proof.
    fn raise_barrier(&mut self, label: Label) {
        let frame = self.save(label);
        self.heap.push_barrier(frame, self.heap.get(root::WAITING).payload());
    }

    /// Makes `label` the continuation, so that other goals can be put before it.
    fn postpone(&mut self, label: Label) {
        if !matches!(self.code.instructions[label], Instruction::Proceed) {
            self.continuation = self.save(label);
        }
    }

    #[inline(always)]
    fn after_unifying(&mut self, holds: bool, next: Label) -> Step {
        if !holds {
            Ok(FAIL)
        } else if self.work.bound.is_empty() {
            Ok(next)
        } else {
            self.postpone(next);
            self.wake().map(|holds| if holds { PROCEED } else { FAIL })
        }
    }

    fn tick_clock(&mut self) -> Word {
        self.work.clock += 1;
        Word::number(self.work.clock)
    }

    /// Calls the host for a term. What it builds counts as work, so that a collection is never far off.
    fn ask<T>(
        &mut self,
        question: impl FnOnce(&mut dyn Host, &mut Heap) -> Result<T, Halt>,
    ) -> Result<T, Halt> {
        let before = self.heap.size();
        let answer = question(self.host, &mut self.heap);
        self.fuel -= 1 + ((self.heap.size() - before) / 8) as isize;
        answer
    }
}
