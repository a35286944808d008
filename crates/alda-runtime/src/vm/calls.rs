//! Calls. Beginning one gives either its result or a frame to run, so bytecode calls without Rust recursion.

use std::rc::Rc;
use std::time::Duration;

use alda_compiler::bytecode::Reg;
use smallvec::SmallVec;

use super::Vm;
use super::frame::{Continuation, Frame};
use super::run::check_initializer_result;
use crate::error::{Result, hints};
use crate::heap::Gc;
use crate::native::{Args, Shortcut};
use crate::object::{Class, Generator, Special};
use crate::value::Value;

pub(super) enum Begun {
    Finished(Value),
    Running(Rc<Frame>),
    /// The frame initialises the object, which is the call's result.
    Initializing(Rc<Frame>, Value),
    /// The process is to sleep, and the result is `None`.
    Sleeping(Box<Duration>),
}

impl Vm {
    #[inline]
    pub fn call(&self, callee: &Value, args: &[Value]) -> Result<Value> {
        self.call_with(callee, Args::new(args))
    }

    pub fn call_with(&self, callee: &Value, args: Args<'_>) -> Result<Value> {
        self.finish(self.begin(callee, None, args)?)
    }

    /// Calls with `first` before the other arguments.
    pub fn call_on(&self, callee: &Value, first: &Value, args: Args<'_>) -> Result<Value> {
        self.finish(self.begin(callee, Some(first), args)?)
    }

    /// `object.name(*args)`.
    pub fn call_method(&self, object: &Value, name: &str, args: &[Value]) -> Result<Value> {
        self.call(&self.get_attr(object, &name.into())?, args)
    }

    pub fn is_callable(&self, value: &Value) -> bool {
        value.type_def().call.is_some() || self.find_override(value, Special::Call).is_some()
    }

    /// A call by an instruction of `frame`. The register `spare` is free for as long as it lasts.
    #[inline]
    pub(super) fn call_from(
        &self,
        frame: &Frame,
        dst: Reg,
        spare: Reg,
        callee: &Value,
        args: Args<'_>,
    ) -> Result<()> {
        self.proceed(frame, dst, spare, self.begin_for_instruction(callee, args)?)
    }

    #[inline]
    pub(super) fn begin_for_instruction(&self, callee: &Value, args: Args<'_>) -> Result<Begun> {
        self.tick(1)?;
        self.run_finalizers()?;
        self.begin(callee, None, args)
    }

    #[inline]
    pub(super) fn proceed(&self, frame: &Frame, dst: Reg, spare: Reg, begun: Begun) -> Result<()> {
        match begun {
            Begun::Finished(value) => frame.set(dst, value),
            Begun::Running(callee) => self.stack.push(callee, Continuation::Store { dst })?,
            Begun::Initializing(callee, object) => {
                frame.set(spare, object);
                self.stack.push(callee, Continuation::Construct { dst, object: spare })?;
            }
            Begun::Sleeping(length) => {
                frame.set(dst, Value::None);
                self.sleep_after_instruction(*length)?;
            }
        }
        Ok(())
    }

    #[inline]
    pub(super) fn finish(&self, begun: Begun) -> Result<Value> {
        match begun {
            Begun::Finished(value) => Ok(value),
            Begun::Running(frame) => self.run(frame, None),
            Begun::Initializing(frame, object) => {
                check_initializer_result(&self.run(frame, None)?).map(|()| object)
            }
            Begun::Sleeping(length) => self.sleep(*length).map(|()| Value::None),
        }
    }

    #[inline]
    fn begin(&self, callee: &Value, first: Option<&Value>, args: Args<'_>) -> Result<Begun> {
        match (callee, first) {
            (Value::Function(function), _) => {
                let frame = self.bind_arguments(function, first, args)?;
                Ok(if function.code.is_generator {
                    Begun::Finished(Generator::value(frame))
                } else {
                    Begun::Running(frame)
                })
            }
            (Value::Builtin(builtin) | Value::BuiltinMethod(builtin), None) => {
                builtin.call(self, args).map(Begun::Finished)
            }
            _ => self.begin_indirect(callee, first, args),
        }
    }

    fn begin_indirect(&self, callee: &Value, first: Option<&Value>, args: Args<'_>) -> Result<Begun> {
        if let Some(first) = first {
            let positional: SmallVec<[Value; 6]> =
                std::iter::once(first).chain(args.positional).cloned().collect();
            return self.descend(|| self.begin(callee, None, Args { positional: &positional, ..args }));
        }
        match (callee, self.find_override(callee, Special::Call)) {
            (Value::Method(method), _) => self.begin(&method.function, Some(&method.receiver), args),
            (Value::Class(class), _) => self.begin_construction(class, args),
            (_, Some(method)) => self.begin_method(&method, callee, args),
            (Value::Native(native), _) if let Some(shortcut) = native.type_def().shortcut => {
                match shortcut(self, callee, args)? {
                    Shortcut::Result(result) => Ok(Begun::Finished(result)),
                    Shortcut::Sleep(length) => Ok(Begun::Sleeping(Box::new(length))),
                    Shortcut::Call(function, args) => {
                        self.descend(|| self.begin(&function, None, Args::new(&args)))
                    }
                }
            }
            (_, None) => match callee.type_def().call {
                Some(call) => self.descend(|| call(self, callee, args)).map(Begun::Finished),
                None => Err(hints::not_callable(callee)),
            },
        }
    }

    /// Calls an attribute of the object's class.
    #[inline]
    fn begin_method(&self, attribute: &Value, object: &Value, args: Args<'_>) -> Result<Begun> {
        match attribute {
            Value::Function(_) | Value::BuiltinMethod(_) => self.begin(attribute, Some(object), args),
            _ => self.descend(|| {
                self.begin(&self.bind(attribute, Some(object), &self.class_of(object))?, None, args)
            }),
        }
    }

    fn begin_construction(&self, class: &Gc<Class>, args: Args<'_>) -> Result<Begun> {
        let (object, initializer) = self.begin_instance(class, args)?;
        let Some(initializer) = initializer else { return Ok(Begun::Finished(object)) };
        match self.begin_method(&initializer, &object, args)? {
            Begun::Running(frame) => Ok(Begun::Initializing(frame, object)),
            other => check_initializer_result(&self.finish(other)?).map(|()| Begun::Finished(object)),
        }
    }
}
