//! Limits on work and depth, and the regular pause that checks them and looks after memory.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::Vm;
use crate::error::{Error, Result, Stop, error};
use crate::heap::Owner;

/// How deeply tuples may nest and still be hashed.
const MAX_DATA_DEPTH: usize = 100_000;
const MAX_RECURSION_LIMIT: usize = 10_000_000;
const STEPS_BETWEEN_CHECKS: u64 = 10_000;
/// Under a limit on time or memory, since one step on a huge value can take much of either.
const STEPS_BETWEEN_CLOSE_CHECKS: u64 = 250;

/// What one run may use.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    /// The most steps: calls, jumps, and elements or tuples handled by built-ins and rules.
    pub steps: Option<u64>,
    /// The most time.
    pub time: Option<Duration>,
    /// The most bytes in use at once, with what earlier runs have left.
    pub memory: Option<usize>,
}

/// Stops a run from another thread.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// Asks the run in progress to stop.
    pub fn request(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

pub(super) struct Budget {
    /// Steps until the next check.
    pub fuel: Cell<i64>,
    /// Steps left once the fuel is used.
    steps: Cell<u64>,
    deadline: Cell<Option<Instant>>,
    limits: Limits,
    interrupt: Interrupt,
    pub data_depth: Cell<usize>,
    /// The steps of all runs, as of the last check.
    taken: Cell<u64>,
    /// The fuel that the last check gave.
    last_fuel: Cell<u64>,
    /// Why the run was stopped. Code that ignores a stop meets it again at its next step.
    stopped: Cell<Option<Stop>>,
}

impl Budget {
    pub fn new(limits: Limits) -> Self {
        Self {
            fuel: Cell::new(0),
            steps: Cell::new(u64::MAX),
            deadline: Cell::new(None),
            limits,
            interrupt: Interrupt::default(),
            data_depth: Cell::new(0),
            taken: Cell::new(0),
            last_fuel: Cell::new(0),
            stopped: Cell::new(None),
        }
    }
}

/// Runs `work` with room on the stack, which moves to the heap if it is nearly used up.
#[inline]
pub fn grow_stack<T>(work: impl FnOnce() -> T) -> T {
    alda_stack::maybe_grow(256 << 10, 4 << 20, work)
}

impl Vm {
    /// Gives the next run its whole budget.
    pub fn reset_budget(&self) {
        let budget = &self.budget;
        self.memory.note_steps(budget.last_fuel.take().saturating_sub_signed(budget.fuel.take()) as usize);
        self.memory.begin_run();
        if budget.stopped.take() == Some(Stop::Memory) {
            // The census has just counted all that the stopped run did.
            self.memory.forget_pressure();
        }
        budget.steps.set(budget.limits.steps.unwrap_or(u64::MAX));
        budget.deadline.set(budget.limits.time.and_then(|time| Instant::now().checked_add(time)));
        budget.interrupt.0.store(false, Ordering::Relaxed);
    }

    /// Makes this interpreter the owner of new objects, and gives the one before.
    pub fn take_over_heap(&self) -> Owner {
        self.memory.owner.take_over()
    }

    pub fn interrupt(&self) -> Interrupt {
        self.budget.interrupt.clone()
    }

    /// Accounts for `steps` of work.
    #[inline(always)]
    pub fn tick(&self, steps: usize) -> Result<()> {
        let fuel = self.budget.fuel.get() - steps.min(1 << 60) as i64;
        self.budget.fuel.set(fuel);
        if fuel < 0 { self.check_budget() } else { Ok(()) }
    }

    /// Accounts for a jump. Every long computation makes them, so here other processes can have their turn.
    #[inline(always)]
    pub(super) fn tick_at_jump(&self) -> Result<()> {
        self.budget.fuel.update(|fuel| fuel - 1);
        if self.budget.fuel.get() < 0 { self.check_budget_at_jump() } else { Ok(()) }
    }

    #[cold]
    fn check_budget_at_jump(&self) -> Result<()> {
        self.check_budget().and_then(|()| self.share_time())
    }

    /// About how many steps this interpreter has ever taken.
    pub fn steps_taken(&self) -> u64 {
        self.budget.taken.get()
    }

    #[cold]
    fn check_budget(&self) -> Result<()> {
        let budget = &self.budget;
        let overdraft = budget.fuel.take().unsigned_abs();
        let steps = budget.last_fuel.take() + overdraft;
        self.memory.note_steps(steps as usize);
        budget.taken.update(|taken| taken.saturating_add(steps));
        self.check_stop()?;
        let left = match budget.limits.steps {
            Some(_) => budget.steps.get().checked_sub(overdraft).ok_or_else(|| self.stop(Stop::Steps))?,
            None => u64::MAX,
        };
        self.make_room(0)?;
        let is_close = budget.limits.memory.is_some() || budget.limits.time.is_some();
        let fuel = left.min(if is_close { STEPS_BETWEEN_CLOSE_CHECKS } else { STEPS_BETWEEN_CHECKS });
        budget.fuel.set(fuel as i64);
        budget.last_fuel.set(fuel);
        budget.steps.set(left - fuel);
        Ok(())
    }

    /// Fails if the run has been stopped or interrupted, or its time is up. Call it while waiting.
    pub fn check_stop(&self) -> Result<()> {
        let budget = &self.budget;
        if let Some(stop) = budget.stopped.get() {
            Err(stop.into())
        } else if budget.interrupt.0.load(Ordering::Relaxed) {
            Err(self.stop(Stop::Interrupt))
        } else if budget.deadline.get().is_some_and(|deadline| Instant::now() >= deadline) {
            Err(self.stop(Stop::Time))
        } else {
            Ok(())
        }
    }

    pub fn is_stopped(&self) -> bool {
        self.budget.stopped.get().is_some()
    }

    /// Ends the run, whatever becomes of the error.
    pub fn stop(&self, stop: Stop) -> Error {
        self.budget.stopped.set(Some(stop));
        self.budget.fuel.set(0);
        stop.into()
    }

    /// Runs one level of recursion in Rust, which counts towards the recursion limit.
    #[inline]
    pub fn descend<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.stack.deepen()?;
        let result = grow_stack(work);
        self.stack.shallow();
        result
    }

    /// As [`Vm::descend`] with a far higher limit, for the walks over data that Python does not limit.
    pub fn descend_far<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let depth = self.budget.data_depth.get();
        if depth == MAX_DATA_DEPTH {
            return Err(error!(RecursionError, "the data is nested more than {MAX_DATA_DEPTH} deep"));
        }
        self.tick(1)?;
        self.budget.data_depth.set(depth + 1);
        let result = grow_stack(work);
        self.budget.data_depth.set(depth);
        result
    }

    pub fn recursion_limit(&self) -> usize {
        self.stack.limit.get()
    }

    pub fn set_recursion_limit(&self, limit: usize) {
        self.stack.limit.set(limit.min(MAX_RECURSION_LIMIT));
    }
}
