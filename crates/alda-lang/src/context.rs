//! An interpreter as seen from inside a run.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::{Rc, Weak};

use alda_runtime::Source;
use alda_runtime::embed::{Handle, Outcome, Runtime};

use crate::{Arguments, Error, FromValue, IntoValue, Predicate, Result, Value};

/// The interpreter that is running a host function or a conversion.
///
/// A host function gets it by having a parameter of type `&Context`, which takes no argument. What it does
/// here counts towards the limits of the run in progress.
///
/// ```
/// use alda::{Context, Interpreter};
///
/// let mut alda = Interpreter::new();
/// alda.register("twice", |context: &Context, n: i64| -> alda::Result<i64> {
///     let once: i64 = context.call("step", (n,))?;
///     context.call("step", (once,))
/// });
/// alda.run("def step(n): return n + 10")?;
/// assert_eq!(alda.eval::<i64>("twice(1)")?, 21);
/// # Ok::<(), alda::Error>(())
/// ```
pub struct Context {
    /// Values, predicates and host functions lead here weakly, so that they do not keep the interpreter alive.
    pub(crate) this: Weak<Self>,
    /// The members of each host type that has crossed. They hold values, so they drop before the runtime.
    pub(crate) host_types: RefCell<HashMap<TypeId, Rc<dyn Any>>>,
    pub(crate) runtime: Rc<Runtime>,
}

impl Context {
    /// As [`Interpreter::get`](crate::Interpreter::get).
    pub fn get<T: FromValue>(&self, name: &str) -> Result<T> {
        self.enter(|| self.convert(self.runtime.get(name)).map_err(|error| error.within(name)))
    }

    /// As [`Interpreter::set`](crate::Interpreter::set).
    pub fn set(&self, name: &str, value: impl IntoValue) -> Result<()> {
        self.enter(|| lift(self.runtime.set(name, self.handle(value)?)))
    }

    /// As [`Interpreter::eval`](crate::Interpreter::eval).
    pub fn eval<T: FromValue>(&self, text: &str) -> Result<T> {
        self.enter(|| self.convert(self.runtime.evaluate_text(unnamed(text))))
    }

    /// As [`Interpreter::call`](crate::Interpreter::call).
    pub fn call<T: FromValue>(&self, name: &str, arguments: impl Arguments) -> Result<T> {
        self.enter(|| self.call_handle(&lift(self.runtime.get(name))?, arguments))
    }

    /// As [`Interpreter::predicate`](crate::Interpreter::predicate).
    pub fn predicate(&self, name: &str) -> Result<Predicate> {
        self.enter(|| Ok(Predicate(self.value(lift(self.runtime.predicate(name))?))))
    }

    pub(crate) fn new(runtime: Rc<Runtime>) -> Rc<Self> {
        Rc::new_cyclic(|this| Self { this: this.clone(), host_types: RefCell::default(), runtime })
    }

    pub(crate) fn upgrade(this: &Weak<Self>) -> Result<Rc<Self>> {
        this.upgrade().ok_or_else(|| Error::misuse("the interpreter has been dropped"))
    }

    /// Does `work` as one run, or as a part of the run in progress.
    #[inline]
    pub(crate) fn enter<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.runtime.enter(work, Error::from_failure)
    }

    /// Converts one level of nested data.
    pub(crate) fn nest<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.runtime.nest(work, Error::from_failure)
    }

    #[inline]
    pub(crate) fn value(&self, handle: impl Into<Handle>) -> Value {
        Value { handle: handle.into(), home: self.this.clone() }
    }

    /// The handle of anything that converts. Ids in sets mean nothing elsewhere, so it must belong here.
    #[inline]
    pub(crate) fn handle(&self, value: impl IntoValue) -> Result<Handle> {
        let value = value.into_value(self)?;
        self.handle_of(&value)?;
        Ok(value.handle)
    }

    #[inline]
    pub(crate) fn handle_of<'a>(&self, value: &'a Value) -> Result<&'a Handle> {
        if value.home.ptr_eq(&self.this) {
            Ok(&value.handle)
        } else {
            Err(Error::misuse("the value belongs to another interpreter"))
        }
    }

    #[inline]
    pub(crate) fn read<T: FromValue>(&self, handle: Handle) -> Result<T> {
        T::from_value(&self.value(handle), self)
    }

    pub(crate) fn convert<T: FromValue>(&self, outcome: Outcome<Handle>) -> Result<T> {
        self.read(lift(outcome)?)
    }

    pub(crate) fn call_handle<T: FromValue>(&self, callee: &Handle, arguments: impl Arguments) -> Result<T> {
        let arguments: Result<Vec<_>> =
            arguments.into_values(self)?.into_iter().map(|it| self.handle(it)).collect();
        self.convert(self.runtime.call(callee, arguments?))
    }
}

#[inline]
pub(crate) fn lift<T>(outcome: Outcome<T>) -> Result<T> {
    outcome.map_err(Error::from_failure)
}

pub(crate) fn unnamed(text: &str) -> Source {
    Source { name: "<string>".to_owned(), text: text.to_owned() }
}
