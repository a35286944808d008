//! How control enters and leaves frames: running, returning, yielding and unwinding.

use std::rc::Rc;

use alda_compiler::bytecode::Op;

use super::frame::{Continuation, Frame, State, malformed};
use super::{Vm, grow_stack};
use crate::error::{Error, ExceptionKind, Result, Stop, error, raise};
use crate::object::{Scope, TracebackEntry};
use crate::value::Value;

impl Vm {
    /// Runs a frame until it returns or yields. `thrown` is first raised where it stands.
    #[inline]
    pub fn run(&self, frame: Rc<Frame>, thrown: Option<Error>) -> Result<Value> {
        self.tick(1)?;
        self.stack.push(frame, Continuation::Native)?;
        self.drive(thrown)
    }

    /// Runs the top frame, and those below it down to the first that Rust code is waiting for.
    #[inline]
    pub(super) fn drive(&self, mut thrown: Option<Error>) -> Result<Value> {
        grow_stack(|| {
            loop {
                if let Some(error) = thrown {
                    self.unwind(error)?;
                }
                match self.interpret() {
                    Err(error) if !error.is_stop(Stop::Parked) => thrown = Some(error),
                    outcome => return outcome,
                }
            }
        })
    }

    /// Returns from the top frame. Gives the value back if Rust code is waiting for it.
    pub(super) fn return_from_top(&self, value: Value) -> Result<Option<Value>> {
        self.end_rules(&self.stack.current())?;
        let continuation = self.discard_top();
        match continuation {
            Continuation::Native => return Ok(Some(value)),
            Continuation::Store { dst } => self.stack.current().set(dst, value),
            Continuation::Construct { dst, object } => {
                check_initializer_result(&value)?;
                let caller = self.stack.current();
                caller.set(dst, caller.take(object));
            }
            Continuation::Repeat => self.repeat_yield_point(),
            Continuation::Loop { .. } | Continuation::Delegate => {
                let caller = self.stack.current();
                match caller.code().def.ops[caller.position()] {
                    Op::ForNext { iter, .. } => caller.set(iter, Value::Unbound),
                    Op::Send { value: dst, target, .. } => {
                        caller.set(dst, value);
                        caller.jump(target);
                    }
                    _ => return Err(malformed()),
                }
            }
        }
        Ok(None)
    }

    /// Yields from the top frame. Gives the value back if Rust code is waiting for it.
    #[inline]
    pub(super) fn suspend(&self, value: Value) -> Result<Option<Value>> {
        let frame = self.stack.pop();
        frame.state.set(State::Suspended);
        if let Continuation::Native = frame.continuation.get() {
            return Ok(Some(value));
        }
        let caller = self.stack.current();
        let op = caller.code.def.ops[caller.position()];
        match op {
            Op::ForNext { dst, target, .. } => {
                caller.set(dst, value);
                self.tick(1)?;
                caller.jump(target);
            }
            Op::Send { value: dst, .. } => caller.set(dst, value),
            _ => return Err(malformed()),
        }
        Ok(None)
    }

    fn end_rules(&self, frame: &Frame) -> Result<()> {
        let Some(rules) = frame.rules.take() else { return Ok(()) };
        // Only what outlives the frame is worth computing.
        frame.clear_registers();
        rules.end(self)
    }

    fn discard_top(&self) -> Continuation {
        let frame = self.stack.pop();
        let continuation = frame.continuation.get();
        if frame.state.get() == State::Call {
            frame.release();
        } else {
            frame.clear_registers();
            frame.state.set(State::Finished);
        }
        continuation
    }

    /// Moves control to the nearest handler, or fails if a frame that Rust code is waiting for has none.
    #[cold]
    fn unwind(&self, mut error: Error) -> Result<()> {
        loop {
            let frame = self.stack.current();
            let (code, at) = (frame.code().clone(), frame.position());
            if !matches!(code.def.ops[at], Op::Reraise { .. } | Op::RaiseCurrent) || !error.has_traceback() {
                let (source, scope) = (code.source().clone(), Scope::Code(code.def.clone()));
                error = self.add_traceback(error, TracebackEntry { source, span: code.def.spans[at], scope });
            }
            if let Some(handler) =
                code.def.handlers.iter().find(|it| (it.start..it.end).contains(&(at as u32)))
            {
                match self.exception_object(error) {
                    Ok(exception) => {
                        frame.set(handler.exception, exception.into());
                        frame.jump(handler.target);
                        return Ok(());
                    }
                    Err(stop) => error = stop.into(),
                }
            }
            if frame.state.get() == State::Running && error.is(ExceptionKind::StopIteration) {
                error = self.caused_by(error!(RuntimeError, "generator raised StopIteration"), error);
            }
            // The exception in flight matters more than one from the frame's rules.
            let _ = self.end_rules(&frame);
            drop(frame);
            if let Continuation::Native = self.discard_top() {
                return Err(error);
            }
        }
    }

    fn caused_by(&self, effect: Error, cause: Error) -> Error {
        match (self.exception_object(effect), self.exception_object(cause)) {
            (Ok(effect), Ok(cause)) => {
                if let Some(exception) = effect.as_exception() {
                    exception.set_context(cause.clone().into());
                    exception.set_cause(cause.into());
                }
                effect.into()
            }
            (Err(stop), _) | (_, Err(stop)) => stop.into(),
        }
    }
}

pub(super) fn check_initializer_result(result: &Value) -> Result<()> {
    if !result.is_none() {
        raise!(TypeError, "__init__() should return None, not '{}'", result.type_name());
    }
    Ok(())
}
