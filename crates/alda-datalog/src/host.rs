//! What the engine asks of the program that embeds it.

use std::cmp::Ordering;

use crate::{Error, Id};

/// Gives meaning to ids, and sets the budget. All methods are called on the calling thread.
///
/// A method may run any code, other evaluations included. The ids it returns must stay valid until the
/// engine's call returns: reclaim ids only while no update or query is under way.
pub trait Host {
    /// What any of the methods may fail with.
    type Error;

    /// Runs a [`Call`](crate::Call)'s function on each row of `batch`, and adds the outputs to it.
    fn call(&mut self, function: u32, batch: &mut Batch) -> Result<(), Self::Error>;

    /// The sum of the values, which is zero if there are none.
    fn sum(&mut self, values: &[Id]) -> Result<Id, Self::Error>;

    /// `left - right`, if both are integers. This lets a count or a sum follow a change without being taken
    /// again. With `None`, which is the default and right for inexact numbers, it is taken again.
    fn subtract(&mut self, left: Id, right: Id) -> Result<Option<Id>, Self::Error> {
        let _ = (left, right);
        Ok(None)
    }

    /// The id of an integer.
    fn count(&mut self, count: usize) -> Result<Id, Self::Error>;

    /// Orders two values, for `min` and `max`.
    fn compare(&mut self, left: Id, right: Id) -> Result<Ordering, Self::Error>;

    /// Reports `steps` steps of work since the last tick, a step being about one row read or written, and
    /// an estimate of the `bytes` that the evaluation holds. Failing stops the evaluation.
    fn tick(&mut self, steps: u64, bytes: usize) -> Result<(), Self::Error>;

    /// Whether `error` must end the evaluation, as a limit or an interrupt must.
    ///
    /// The engine may try a call on bindings that turn out not to count. It drops other errors from such a
    /// try, and repeats the work in the order written, where only real errors arise again.
    fn is_fatal(&self, error: &Self::Error) -> bool;
}

/// Rows of inputs for one function, and room for its outputs.
#[derive(Debug, Default)]
pub struct Batch {
    pub(crate) len: usize,
    pub(crate) input_width: usize,
    pub(crate) inputs: Vec<Id>,
    /// Each output row, after the number of its input row.
    pub(crate) outputs: Vec<Id>,
}

impl Batch {
    /// The number of input rows.
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no input rows.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Input row number `row`.
    #[inline]
    pub fn input(&self, row: usize) -> &[Id] {
        &self.inputs[row * self.input_width..][..self.input_width]
    }

    /// Adds one result for input row number `row`, with an id for each of the call's outputs.
    ///
    /// A test has no outputs, and passes by pushing an empty row.
    #[inline]
    pub fn push(&mut self, row: usize, outputs: &[Id]) {
        self.outputs.push(row as Id);
        self.outputs.extend(outputs.iter().copied());
    }
}

/// Why work stopped early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    /// The host failed, and the work may be tried again in another way.
    Raised,
    /// The host failed, and wants no more work done.
    Fatal,
    /// The consumer has enough rows for now.
    Enough,
}

/// A host without its error type, so that the engine is compiled only once.
pub(crate) trait Link {
    fn call(&mut self, function: u32, batch: &mut Batch) -> Result<(), Halt>;
    fn sum(&mut self, values: &[Id]) -> Result<Id, Halt>;
    fn subtract(&mut self, left: Id, right: Id) -> Result<Option<Id>, Halt>;
    fn count(&mut self, count: usize) -> Result<Id, Halt>;
    fn compare(&mut self, left: Id, right: Id) -> Result<Ordering, Halt>;
    /// Counts work, and ticks once enough has been done.
    fn spend(&mut self, steps: u64, bytes: &dyn Fn() -> usize) -> Result<(), Halt>;
}

/// The work between two ticks.
pub(crate) const TICK_STEPS: u64 = 1 << 15;

/// Links to a [`Host`], and keeps its latest error.
pub(crate) struct HostLink<'a, H: Host> {
    host: &'a mut H,
    error: Option<H::Error>,
    /// The steps since the last tick.
    pub steps: u64,
    ticks: u64,
    bytes: usize,
}

impl<'a, H: Host> HostLink<'a, H> {
    pub fn new(host: &'a mut H, steps: u64) -> Self {
        Self { host, error: None, steps, ticks: 0, bytes: 0 }
    }

    /// The error that halted the work, during `rule`.
    pub fn into_error(self, rule: Option<usize>) -> Error<H::Error> {
        Error::Host { error: self.error.expect("only the host makes work fail"), rule }
    }

    #[inline]
    fn keep<T>(&mut self, result: Result<T, H::Error>) -> Result<T, Halt> {
        result.map_err(
            |error| if self.host.is_fatal(self.error.insert(error)) { Halt::Fatal } else { Halt::Raised },
        )
    }
}

impl<H: Host> Link for HostLink<'_, H> {
    fn call(&mut self, function: u32, batch: &mut Batch) -> Result<(), Halt> {
        let result = self.host.call(function, batch);
        self.keep(result)
    }

    fn sum(&mut self, values: &[Id]) -> Result<Id, Halt> {
        let result = self.host.sum(values);
        self.keep(result)
    }

    fn subtract(&mut self, left: Id, right: Id) -> Result<Option<Id>, Halt> {
        let result = self.host.subtract(left, right);
        self.keep(result)
    }

    fn count(&mut self, count: usize) -> Result<Id, Halt> {
        let result = self.host.count(count);
        self.keep(result)
    }

    fn compare(&mut self, left: Id, right: Id) -> Result<Ordering, Halt> {
        let result = self.host.compare(left, right);
        self.keep(result)
    }

    fn spend(&mut self, steps: u64, bytes: &dyn Fn() -> usize) -> Result<(), Halt> {
        self.steps += steps;
        if self.steps < TICK_STEPS {
            return Ok(());
        }
        // Measuring takes far longer than a tick, so an estimate serves for several.
        if self.ticks.is_multiple_of(8) {
            self.bytes = bytes();
        }
        self.ticks += 1;
        let result = self.host.tick(std::mem::take(&mut self.steps), self.bytes);
        self.keep(result).map_err(|_| Halt::Fatal)
    }
}

/// A link for plans that hold no call and no aggregate, and so need only a budget.
pub(crate) struct BudgetLink<F>(pub F);

impl<F: FnMut(u64, &dyn Fn() -> usize) -> Result<(), Halt>> Link for BudgetLink<F> {
    fn call(&mut self, _: u32, _: &mut Batch) -> Result<(), Halt> {
        unreachable!("the plan needs no host")
    }

    fn sum(&mut self, _: &[Id]) -> Result<Id, Halt> {
        unreachable!("the plan needs no host")
    }

    fn subtract(&mut self, _: Id, _: Id) -> Result<Option<Id>, Halt> {
        unreachable!("the plan needs no host")
    }

    fn count(&mut self, _: usize) -> Result<Id, Halt> {
        unreachable!("the plan needs no host")
    }

    fn compare(&mut self, _: Id, _: Id) -> Result<Ordering, Halt> {
        unreachable!("the plan needs no host")
    }

    fn spend(&mut self, steps: u64, bytes: &dyn Fn() -> usize) -> Result<(), Halt> {
        (self.0)(steps, bytes)
    }
}
