//! Generators: frames that run a piece at a time.

use std::fmt::Write;
use std::rc::Rc;
use std::slice::from_ref;

use alda_compiler::bytecode::{Op, Reg};

use super::Special;
use crate::error::{Error, ExceptionKind, Result, raise};
use crate::heap::{Gc, Links, Trace, Tracer};
use crate::native::{Optional, TypeDef, builtin};
use crate::value::{Str, Value};
use crate::vm::{Frame, State, Vm};

pub struct Generator(Rc<Frame>);

/// How a generator, or any iterator, answered.
pub enum Resumed {
    Yielded(Value),
    Returned(Value),
}

impl Resumed {
    /// As a script sees it.
    pub fn into_result(self) -> Result<Value> {
        match self {
            Self::Yielded(value) => Ok(value),
            Self::Returned(Value::None) => Err(Error::with_args(ExceptionKind::StopIteration, Vec::new())),
            Self::Returned(value) => Err(Error::new(ExceptionKind::StopIteration, value)),
        }
    }
}

impl Generator {
    pub fn value(frame: Rc<Frame>) -> Value {
        frame.state.set(State::Created);
        Value::Generator(Gc::new(Self(frame)))
    }

    /// The frame, if running it sends `None`.
    #[inline]
    pub fn frame_to_resume(&self) -> Option<Rc<Frame>> {
        matches!(self.0.state.get(), State::Created | State::Suspended).then(|| self.0.clone())
    }

    #[inline]
    fn resume(&self, vm: &Vm, thrown: Option<Error>) -> Result<Resumed> {
        match (self.0.state.get(), thrown) {
            (State::Running, _) => raise!(ValueError, "generator already executing"),
            (State::Finished, None) => Ok(Resumed::Returned(Value::None)),
            (State::Finished | State::Created, Some(error)) => {
                self.clear();
                Err(error)
            }
            (_, thrown) => {
                let value = vm.run(self.0.clone(), thrown)?;
                Ok(if self.0.state.get() == State::Finished {
                    Resumed::Returned(value)
                } else {
                    Resumed::Yielded(value)
                })
            }
        }
    }

    fn send(&self, vm: &Vm, value: Value) -> Result<Resumed> {
        // The `yield` has already been given `None`.
        match self.0.state.get() {
            _ if value.is_none() => {}
            State::Created => raise!(TypeError, "can't send non-None value to a just-started generator"),
            State::Suspended => {
                if let Op::Yield { dst, .. } = self.0.code().def.ops[self.0.position()] {
                    self.0.set(dst, value);
                }
            }
            _ => {}
        }
        self.resume(vm, None)
    }

    /// The iterator of the `yield from` that it is suspended in, with that instruction's result and exit.
    fn delegation(&self) -> Option<(Value, Reg, u32)> {
        match (self.0.state.get(), self.0.code().def.ops[self.0.position().checked_sub(1)?]) {
            (State::Suspended, Op::Send { iter, value, target }) => Some((self.0.get(iter), value, target)),
            _ => None,
        }
    }

    fn throw(&self, vm: &Vm, error: Error) -> Result<Resumed> {
        let raised = vm.exception_object(error)?;
        let handled = self.0.exception_being_handled().filter(|handled| !handled.is(&raised));
        if let (Some(exception), Some(handled)) = (raised.as_exception(), handled) {
            exception.set_context(handled.into());
        }
        let error = Error::from(raised);
        let Some((inner, result, exit)) = self.delegation() else { return self.resume(vm, Some(error)) };
        self.0.state.set(State::Running);
        let outcome = vm.descend(|| throw_into(vm, &inner, error));
        self.0.state.set(State::Suspended);
        match outcome {
            Ok(Resumed::Yielded(value)) => Ok(Resumed::Yielded(value)),
            Ok(Resumed::Returned(value)) => {
                self.0.set(result, value);
                self.0.jump(exit);
                self.resume(vm, None)
            }
            Err(error) => self.resume(vm, Some(error)),
        }
    }

    /// Closes it for the last time, even if it yields again.
    pub fn finalize(&self, vm: &Vm) -> Result<()> {
        let outcome = self.close(vm);
        self.clear();
        outcome
    }

    fn close(&self, vm: &Vm) -> Result<()> {
        match self.throw(vm, Error::with_args(ExceptionKind::GeneratorExit, Vec::new())) {
            Ok(Resumed::Yielded(_)) => raise!(RuntimeError, "generator ignored GeneratorExit"),
            Err(error) if !error.is(ExceptionKind::GeneratorExit) => Err(error),
            _ => Ok(()),
        }
    }
}

/// Passes an exception on to the iterator of a `yield from`.
fn throw_into(vm: &Vm, iterator: &Value, error: Error) -> Result<Resumed> {
    if error.is(ExceptionKind::GeneratorExit) {
        vm.find_attr(iterator, &"close".into())?.map(|close| vm.call(&close, &[])).transpose()?;
        return Err(error);
    }
    match vm.find_attr(iterator, &"throw".into())? {
        Some(throw) => vm.answer(vm.call(&throw, &[vm.exception_object(error)?.into()])),
        None => Err(error),
    }
}

impl Vm {
    /// `iterator.send(value)`, or for `None` `next(iterator)`, keeping the value that it returns.
    pub fn send(&self, iterator: &Value, value: Value) -> Result<Resumed> {
        match (iterator, self.find_override(iterator, Special::Next)) {
            (Value::Generator(generator), _) => generator.send(self, value),
            _ if !value.is_none() => self.answer(self.call_method(iterator, "send", from_ref(&value))),
            (_, Some(next)) => self.answer(self.call_class_attribute(&next, iterator, Default::default())),
            (_, None) => Ok(self.next(iterator)?.map_or(Resumed::Returned(Value::None), Resumed::Yielded)),
        }
    }

    fn answer(&self, outcome: Result<Value>) -> Result<Resumed> {
        match outcome {
            Err(error) if error.is(ExceptionKind::StopIteration) => {
                self.get_attr(&self.exception_object(error)?.into(), &"value".into()).map(Resumed::Returned)
            }
            other => other.map(Resumed::Yielded),
        }
    }
}

impl Drop for Generator {
    fn drop(&mut self) {
        let (frame, code) = (&self.0, self.0.code());
        let is_guarded =
            || code.def.handlers.iter().any(|it| (it.start..it.end).contains(&(frame.position() as u32)));
        let needs_closing =
            frame.state.get() == State::Suspended && (is_guarded() || self.delegation().is_some());
        if needs_closing && code.finalizers().push(|| Value::Generator(Gc::new(Self(frame.clone())))) {
            return;
        }
        // Otherwise the call that has just finished it still has it, or its rule sets do.
        if Rc::strong_count(frame) == 1 && frame.rules.borrow().is_none() {
            frame.state.set(State::Call);
            frame.clone().release();
        }
    }
}

impl Trace for Generator {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        if self.0.state.get() != State::Running {
            self.0.trace(tracer);
        }
    }

    fn clear(&self) {
        if self.0.state.get() != State::Running {
            self.0.state.set(State::Finished);
            self.0.clear_registers();
            self.0.rules.take();
        }
    }
}

pub static GENERATOR: TypeDef = TypeDef {
    methods: &[&[
        builtin!(send(this, value)),
        builtin!("__next__" => send(this, value = &Value::None)),
        builtin!(throw(this, exception, value, traceback)),
        builtin!(close(this)),
    ]],
    getters: &[
        builtin!("__name__" => name(this)),
        builtin!("__qualname__" => qualified_name(this)),
        builtin!("gi_running" => is_running(this)),
    ],
    repr: Some(|_, this, out| {
        let name = &generator(this)?.0.code().def.qualified_name;
        let _ = write!(out, "<generator object {name} at {:#x}>", this.identity());
        Ok(())
    }),
    next: Some(|vm, this| {
        Ok(if let Resumed::Yielded(value) = generator(this)?.resume(vm, None)? { Some(value) } else { None })
    }),
    ..TypeDef::named("generator")
};

#[inline]
fn generator(value: &Value) -> Result<&Generator> {
    match value {
        Value::Generator(generator) => Ok(generator),
        _ => raise!(TypeError, "expected a generator, not {}", value.type_name()),
    }
}

fn send(vm: &Vm, this: &Value, value: &Value) -> Result<Value> {
    generator(this)?.send(vm, value.clone())?.into_result()
}

fn throw(
    vm: &Vm,
    this: &Value,
    exception: &Value,
    value: Option<&Value>,
    _traceback: Optional<'_>,
) -> Result<Value> {
    let exception = match (exception, value) {
        (Value::Class(class), Some(value)) if vm.is_instance(value, class) => value.clone(),
        (Value::Class(_), Some(value)) => {
            vm.call(exception, value.as_tuple().map_or(from_ref(value), |args| args))?
        }
        (_, Some(_)) => raise!(TypeError, "instance exception may not have a separate value"),
        (_, None) => exception.clone(),
    };
    generator(this)?.throw(vm, vm.to_exception(&exception)?.into())?.into_result()
}

fn close(vm: &Vm, this: &Value) -> Result<()> {
    generator(this)?.close(vm)
}

fn name(_: &Vm, this: &Value) -> Result<Str> {
    Ok((*generator(this)?.0.code().def.name).into())
}

fn qualified_name(_: &Vm, this: &Value) -> Result<Str> {
    Ok((*generator(this)?.0.code().def.qualified_name).into())
}

fn is_running(_: &Vm, this: &Value) -> Result<bool> {
    Ok(generator(this)?.0.state.get() == State::Running)
}
