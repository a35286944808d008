//! Limits on work, size and depth, and the regular pause that checks them and collects cycles.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::Vm;
use crate::error::{Error, Result, Stop, error};
use crate::heap::{collect_cycles, tracked_objects};

/// The most bytes in one string, list or other object.
const MAX_OBJECT_BYTES: usize = 2 << 30;
/// How deeply tuples may nest and still be hashed.
const MAX_DATA_DEPTH: usize = 100_000;
const MAX_RECURSION_LIMIT: usize = 10_000_000;
const STEPS_BETWEEN_CHECKS: i64 = 10_000;
/// The fewest new objects between two collections of cycles.
const MIN_OBJECTS_BETWEEN_COLLECTIONS: usize = 10_000;

/// What one run may use.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    /// The most steps: calls, jumps, and elements or tuples handled by built-ins and rules.
    pub steps: Option<u64>,
    /// The most time.
    pub time: Option<Duration>,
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
    data_depth: Cell<usize>,
    next_collection: Cell<usize>,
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
            next_collection: Cell::new(MIN_OBJECTS_BETWEEN_COLLECTIONS),
        }
    }
}

/// Runs `work` with room on the stack, which moves to the heap if it is nearly used up.
#[inline]
pub fn grow_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, work)
}

impl Vm {
    /// Gives the next run its whole budget.
    pub fn reset_budget(&self) {
        let budget = &self.budget;
        budget.fuel.set(0);
        budget.steps.set(budget.limits.steps.unwrap_or(u64::MAX));
        budget.deadline.set(budget.limits.time.and_then(|time| Instant::now().checked_add(time)));
        budget.interrupt.0.store(false, Ordering::Relaxed);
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

    #[cold]
    pub fn check_budget(&self) -> Result<()> {
        let budget = &self.budget;
        let left = budget.steps.take().checked_sub(budget.fuel.take().unsigned_abs());
        let left = if budget.limits.steps.is_some() { left.ok_or(Stop::Steps)? } else { u64::MAX };
        budget.steps.set(left);
        if budget.interrupt.0.load(Ordering::Relaxed) {
            return Err(Stop::Interrupt.into());
        }
        if budget.deadline.get().is_some_and(|deadline| Instant::now() >= deadline) {
            return Err(Stop::Time.into());
        }
        let fuel = left.min(STEPS_BETWEEN_CHECKS as u64);
        budget.fuel.set(fuel as i64);
        budget.steps.set(left - fuel);
        self.collect_if_due();
        Ok(())
    }

    /// Waits for growth in proportion to the last collection's work, so that all of them cost a constant share.
    fn collect_if_due(&self) {
        let ids = self.ids.due_for_sweep();
        if ids.is_some() || tracked_objects() >= self.budget.next_collection.get() {
            let work = collect_cycles(ids);
            let live = tracked_objects();
            self.budget
                .next_collection
                .set(live + MIN_OBJECTS_BETWEEN_COLLECTIONS.max(2 * live).max(work / 4));
        }
    }

    /// Refuses an object of `count` parts of `bytes_each` that would be too large.
    #[inline]
    pub fn check_size(&self, count: usize, bytes_each: usize) -> Result<()> {
        if count.saturating_mul(bytes_each) > MAX_OBJECT_BYTES { Err(too_large()) } else { Ok(()) }
    }

    /// Pushes, unless the vector would become too large.
    #[inline(always)]
    pub fn push_checked<T>(&self, vector: &mut Vec<T>, element: T) -> Result<()> {
        if vector.len() == vector.capacity() {
            self.check_size(vector.len() + 1, size_of::<T>())?;
            vector.try_reserve(1).map_err(|_| error!(MemoryError, "out of memory"))?;
        }
        vector.push(element);
        Ok(())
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

#[cold]
fn too_large() -> Error {
    error!(MemoryError, "one object may take at most {} GiB", MAX_OBJECT_BYTES >> 30)
}
