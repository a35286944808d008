//! The host's functions and objects, as scripts see them.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::fmt::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use alda_compiler::bytecode::CompareOp;
use smallvec::SmallVec;

use super::Handle;
use crate::error::{Error, ExceptionKind, Result, Stop, error, raise};
use crate::failure::{HostError, Ticket};
use crate::heap::Tracer;
use crate::native::{Args, NativeObject, TypeDef};
use crate::object::BoundMethod;
use crate::protocol::holds;
use crate::value::{Str, Value};
use crate::vm::{Vm, grow_stack};

/// What the host's code raises.
pub enum Throw {
    Exception {
        /// The exception that it was told of and is passing on. The rest serves if that is no longer kept.
        ticket: Option<Ticket>,
        /// The name of a built-in class. Any other stands for `HostError`.
        class: String,
        message: String,
        host_error: Option<HostError>,
    },
    /// It passes on a script's `exit`, with this status or message.
    Exit(i32, Option<String>),
}

/// An object of the host's.
pub trait ForeignObject {
    fn as_any(&self) -> Rc<dyn Any>;
    fn attribute(&self, name: &str) -> Result<Option<Handle>, Throw>;
    /// A function that takes the object first.
    fn method(&self, name: &str) -> Option<Handle>;
    fn hash(&self) -> i64;
    fn equals(&self, other: &dyn Any) -> bool;
    fn order(&self, other: &dyn Any) -> Option<Ordering>;
    fn text(&self) -> Option<String>;
}

/// The class of some [`ForeignObject`]s.
pub struct ForeignType(TypeDef);

impl ForeignType {
    pub const fn named(name: &'static str) -> Self {
        Self(TypeDef {
            get_attr: Some(get_attr),
            repr: Some(repr),
            hash: Some(|vm, this| vm.cross(|| Ok(object_of(this).map_or(0, |it| it.hash())))),
            compare: Some(compare),
            ..TypeDef::named(name)
        })
    }
}

thread_local! {
    static IS_DROPPING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a host value is being dropped. Values drop at any point, so no script may run then.
pub(super) fn is_dropping() -> bool {
    IS_DROPPING.get()
}

/// Something of the host's. It may hold values that the collector cannot see, so it can be emptied.
struct Held<T: ?Sized>(RefCell<Option<Rc<T>>>);

impl<T: ?Sized> Held<T> {
    fn get(&self) -> Option<Rc<T>> {
        self.0.borrow().clone()
    }

    fn release(&self) {
        let (content, was_dropping) = (self.0.take(), IS_DROPPING.replace(true));
        // The panic has been reported by its hook, and unwinding from here would leave the heap half updated.
        let _ = catch_unwind(AssertUnwindSafe(|| drop(content)));
        IS_DROPPING.set(was_dropping);
    }
}

impl<T: ?Sized> Drop for Held<T> {
    fn drop(&mut self) {
        self.release();
    }
}

type Body = dyn Fn(&[Handle]) -> Result<Handle, Throw>;

struct Function {
    name: Str,
    body: Held<Body>,
}

struct Object {
    type_def: &'static TypeDef,
    object: Held<dyn ForeignObject>,
    bytes: usize,
}

impl Handle {
    pub fn function(name: &str, body: impl Fn(&[Handle]) -> Result<Handle, Throw> + 'static) -> Self {
        Self(Value::native(Function { name: name.into(), body: Held(RefCell::new(Some(Rc::new(body)))) }))
    }

    /// An object that takes about `bytes`.
    pub fn object(class: &'static ForeignType, object: impl ForeignObject + 'static, bytes: usize) -> Self {
        let object: Held<dyn ForeignObject> = Held(RefCell::new(Some(Rc::new(object))));
        Self(Value::native(Object { type_def: &class.0, object, bytes }))
    }

    pub fn as_object(&self) -> Option<Rc<dyn Any>> {
        object_of(&self.0).map(|object| object.as_any())
    }
}

impl NativeObject for Function {
    fn type_def() -> &'static TypeDef {
        &FUNCTION
    }

    fn clear(&self) {
        self.body.release();
    }
}

impl NativeObject for Object {
    fn type_def() -> &'static TypeDef {
        &crate::object::OBJECT
    }

    fn own_type_def(&self) -> Option<&'static TypeDef> {
        Some(self.type_def)
    }

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.buffer(self.bytes);
    }

    fn clear(&self) {
        self.object.release();
    }
}

static FUNCTION: TypeDef = TypeDef {
    call: Some(call),
    get_attr: Some(|_, this, name| {
        let is_name = matches!(name.as_str(), "__name__" | "__qualname__");
        Ok(is_name.then_some(this.expect_native::<Function>()?.name.clone().into()))
    }),
    repr: Some(|_, this, out| {
        out.extend(["<host function ", &this.expect_native::<Function>()?.name, ">"]);
        Ok(())
    }),
    ..TypeDef::named("host_function")
};

fn call(vm: &Vm, this: &Value, args: Args<'_>) -> Result<Value> {
    let Function { name, body } = this.expect_native()?;
    if !args.keywords.is_empty() {
        raise!(TypeError, "{name}() takes no keyword arguments");
    }
    let body = body.get().ok_or_else(|| error!(ReferenceError, "{name}() has been dropped"))?;
    let arguments: SmallVec<[Handle; 6]> = args.positional.iter().cloned().map(Handle).collect();
    vm.cross(|| body(&arguments)).map(|result| result.0)
}

fn object_of(value: &Value) -> Option<Rc<dyn ForeignObject>> {
    value.as_native::<Object>()?.object.get()
}

fn get_attr(vm: &Vm, this: &Value, name: &Str) -> Result<Option<Value>> {
    let Some(object) = object_of(this) else { return Ok(None) };
    match object.method(name) {
        Some(method) => Ok(Some(BoundMethod::value(method.0, this.clone()))),
        None => Ok(vm.cross(|| object.attribute(name))?.map(|value| value.0)),
    }
}

fn repr(vm: &Vm, this: &Value, out: &mut String) -> Result<()> {
    match vm.cross(|| Ok(object_of(this).and_then(|object| object.text())))? {
        Some(text) => out.push_str(&text),
        None => _ = write!(out, "<{} object>", this.type_name()),
    }
    Ok(())
}

fn compare(vm: &Vm, op: CompareOp, this: &Value, other: &Value) -> Result<Option<bool>> {
    let (Some(this), Some(other)) = (object_of(this), object_of(other)) else { return Ok(None) };
    let other = other.as_any();
    vm.cross(|| {
        Ok(match op {
            CompareOp::Eq => Some(this.equals(&*other)),
            CompareOp::Ne => Some(!this.equals(&*other)),
            _ => this.order(&*other).map(|order| holds(op, Some(order))),
        })
    })
}

impl Vm {
    /// Runs the host's code. It cannot undo a stop by ignoring it, and its panic stops the run.
    fn cross<T>(&self, work: impl FnOnce() -> Result<T, Throw>) -> Result<T> {
        let nesting = self.crossings.nesting.take();
        let outcome = catch_unwind(AssertUnwindSafe(|| grow_stack(work)));
        self.crossings.nesting.set(nesting);
        let outcome = outcome.map_err(|panic| {
            self.crossings.panic.set(Some(panic));
            self.stop(Stop::Interrupt)
        })?;
        // Its steps may be few and its time long.
        self.check_stop()?;
        outcome.map_err(|throw| self.raise_for_host(throw))
    }

    fn raise_for_host(&self, throw: Throw) -> Error {
        let (ticket, class, message, host_error) = match throw {
            Throw::Exception { ticket, class, message, host_error } => (ticket, class, message, host_error),
            Throw::Exit(status, message) => {
                let code = message.map_or(Value::Int(status.into()), Value::from);
                return Error::new(ExceptionKind::SystemExit, code);
            }
        };
        if let Some((_, exception)) = self.crossings.reported.take().filter(|it| Some(it.0) == ticket) {
            return exception.into();
        }
        let kind = ExceptionKind::ALL.iter().find(|kind| kind.name() == class);
        let error = Error::new(kind.copied().unwrap_or(ExceptionKind::HostError), message);
        self.exception_object(error).map_or_else(Error::from, |instance| {
            instance.as_exception().map(|exception| exception.host_error.replace(host_error));
            instance.into()
        })
    }
}
