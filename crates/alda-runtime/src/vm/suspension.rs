//! Sets the running frames aside for another process, and takes them up again.

use std::cell::Cell;

use super::Vm;
use super::calls::Begun;
use super::frame::Continuation;
use super::stack::Stack;
use crate::error::{Error, Result};
use crate::failure::Place;
use crate::heap::Tracer;
use crate::native::Args;
use crate::value::Value;

/// The frames of a process that is not running.
#[derive(Default)]
pub struct CallChain {
    stack: Stack,
    data_depth: Cell<usize>,
}

impl CallChain {
    pub fn place(&self) -> Option<Place> {
        self.stack.place()
    }

    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        self.stack.trace(tracer);
    }
}

impl Vm {
    #[inline]
    pub fn exchange_calls(&self, other: &CallChain) {
        self.stack.exchange(&other.stack);
        self.budget.data_depth.swap(&other.data_depth);
    }

    /// The innermost place in the program's own code that is running.
    pub fn current_place(&self) -> Option<Place> {
        self.stack.place()
    }

    /// Whether no Rust code is waiting between the top frame and the first.
    #[inline]
    pub fn can_unwind_to_root(&self) -> bool {
        self.stack.is_all_frames()
    }

    /// Goes on with frames that were left by [`Stop::Parked`](crate::Stop::Parked).
    pub fn resume_calls(&self, repeats_instruction: bool, thrown: Option<Error>) -> Result<Value> {
        if repeats_instruction {
            self.stack.current().repeat();
        }
        self.drive(thrown)
    }

    /// Goes back to the instruction whose handler has returned.
    #[inline]
    pub(super) fn repeat_yield_point(&self) {
        self.note_handler_returned();
        self.stack.current().repeat();
    }

    /// Calls a handler. If that takes a frame, it tells so, and the running instruction will then run again.
    #[inline]
    pub fn call_then_repeat(&self, callee: &Value, args: &[Value]) -> Result<bool> {
        match self.begin_for_instruction(callee, Args::new(args))? {
            Begun::Running(frame) => self.stack.push(frame, Continuation::Repeat).map(|()| true),
            other => self.finish(other).map(|_| false),
        }
    }
}
