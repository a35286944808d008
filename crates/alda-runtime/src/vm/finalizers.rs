//! Runs `__del__`, and the `finally` blocks of abandoned generators.
//!
//! Dropping a value never runs a script. It queues the work instead, which is done before the next call of a
//! built-in function, since only such a call can show that it was late.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::{Rc, Weak};

use super::Vm;
use crate::error::Result;
use crate::value::Value;

#[derive(Default)]
pub(super) struct Queue {
    is_due: Cell<bool>,
    is_running: Cell<bool>,
    values: RefCell<VecDeque<Value>>,
}

/// Leads to an interpreter's queue, for as long as there is one.
#[derive(Clone, Default)]
pub struct Finalizers(Weak<Queue>);

impl Finalizers {
    /// Queues a generator to close, or an instance whose `__del__` is to run.
    pub fn push(&self, value: impl FnOnce() -> Value) -> bool {
        let Some(queue) = self.0.upgrade() else { return false };
        let value = value();
        queue.values.borrow_mut().push_back(value);
        queue.is_due.set(true);
        true
    }
}

impl Vm {
    pub fn finalizers(&self) -> Finalizers {
        Finalizers(Rc::downgrade(&self.finalizers))
    }

    #[inline(always)]
    pub fn run_finalizers(&self) -> Result<()> {
        if self.finalizers.is_due.get() { self.drain_finalizers() } else { Ok(()) }
    }

    #[cold]
    fn drain_finalizers(&self) -> Result<()> {
        let queue = &self.finalizers;
        if queue.is_running.replace(true) {
            return Ok(());
        }
        let outcome = std::iter::from_fn(|| queue.values.borrow_mut().pop_front())
            .try_for_each(|it| self.finalize(&it));
        queue.is_due.set(!queue.values.borrow().is_empty());
        queue.is_running.set(false);
        outcome
    }

    /// As in Python, an exception is reported and goes no further.
    fn finalize(&self, value: &Value) -> Result<()> {
        let outcome = match value {
            Value::Generator(generator) => generator.finalize(self),
            _ => self.call_special(value, "__del__", &[]).map(drop),
        };
        let Err(error) = outcome else { return Ok(()) };
        let exception = self.exception_object(error)?.into();
        let text =
            self.repr(&exception).map_or_else(|_| exception.type_name().into(), |text| text.to_string());
        self.host
            .write_errors(&format!("Exception ignored while finalizing a {}: {text}\n", value.type_name()))
    }
}
