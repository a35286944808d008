//! The description of a built-in type, and the box for values of the less common ones.

use std::any::Any;

use alda_compiler::bytecode::{BinaryOp, CompareOp, UnaryOp};

use super::{Args, Builtin};
use crate::error::Result;
use crate::heap::{Gc, Links, Trace, Tracer};
use crate::object::Class;
use crate::value::{Str, Value};
use crate::vm::Vm;

type Unary<T> = Option<fn(&Vm, &Value) -> Result<T>>;
type Binary<T> = Option<fn(&Vm, &Value, &Value) -> Result<T>>;
type Operator<O, T> = Option<fn(&Vm, O, &Value, &Value) -> Result<T>>;
type Ternary = Option<fn(&Vm, &Value, &Value, Value) -> Result<()>>;
type Writer = Option<fn(&Vm, &Value, &mut String) -> Result<()>>;
type Formatter = Option<fn(&Vm, &Value, &str, &mut String) -> Result<()>>;
type Prefix = Option<fn(&Vm, UnaryOp, &Value) -> Result<Option<Value>>>;
type Call = Option<fn(&Vm, &Value, Args<'_>) -> Result<Value>>;
type Redirect = Option<fn(&Vm, &Value, Args<'_>) -> Result<Shortcut>>;
type GetAttr = Option<fn(&Vm, &Value, &Str) -> Result<Option<Value>>>;
type DescriptorGet = Option<fn(&Vm, &Value, Option<&Value>, &Gc<Class>) -> Result<Value>>;
type DescriptorSet = Option<fn(&Vm, &Value, &Value, Option<Value>) -> Result<()>>;
type SetAttr = Option<fn(&Vm, &Value, &Str, Option<Value>) -> Result<bool>>;

/// A built-in type. Its class, with a method such as `__len__` for each operation here, is made on first use.
///
/// An operation gets the value as the script has it, so it may be an instance of a subclass, but
/// [`Value::builtin`] of it always has this type.
pub struct TypeDef {
    /// With its module, unless that is `builtins`: `list`, `collections.deque`.
    pub name: &'static str,
    /// The type that it extends, if not `object`. Methods are inherited, and operations are not.
    pub base: Option<&'static TypeDef>,
    /// Makes a value from the arguments of a call of the class.
    pub new: Option<Builtin>,
    /// For a mutable type: what an instance of a subclass starts as. The method `__init__` then fills it.
    pub empty: Option<fn() -> Value>,
    /// Whether scripts may not extend it, although it has `new`.
    pub is_final: bool,

    pub methods: &'static [&'static [Builtin]],
    /// These take the class first.
    pub class_methods: &'static [Builtin],
    pub static_methods: &'static [Builtin],
    /// Read-only attributes, as methods without arguments.
    pub getters: &'static [Builtin],
    /// Asked for an attribute that the class does not have.
    pub get_attr: GetAttr,
    /// Assigns an attribute, or with `None` deletes it, and tells whether it has that attribute.
    pub set_attr: SetAttr,
    /// `__get__`: what this gives as a class attribute, for an object if there is one, and its class.
    pub descriptor_get: DescriptorGet,
    /// `__set__`, or with `None` `__delete__`, for an object.
    pub descriptor_set: DescriptorSet,

    /// Appends to the text. The caller has guarded against deep nesting, but not against cycles.
    pub repr: Writer,
    /// `repr` serves if this is absent.
    pub str: Writer,
    /// `format(value, spec)`, for a spec that is not empty.
    pub format: Formatter,
    /// If absent, the hash is the identity, or the type is unhashable if it has `compare`.
    pub hash: Unary<i64>,
    /// One of the six rich comparisons, with this type on the left. `None` is `NotImplemented`.
    pub compare: Operator<CompareOp, Option<bool>>,
    /// If absent, `len` decides, and without that the value is true.
    pub truth: Unary<bool>,

    /// The operators that `binary` knows.
    pub operators: &'static [BinaryOp],
    /// An operator with this type on either side. `None` is `NotImplemented`.
    pub binary: Operator<BinaryOp, Option<Value>>,
    /// An augmented assignment that changes the left side. `false` leaves it to `binary`.
    pub in_place: Operator<BinaryOp, bool>,
    pub unary: Prefix,

    pub len: Unary<usize>,
    pub get_item: Binary<Value>,
    pub set_item: Ternary,
    pub delete_item: Binary<()>,
    /// If absent, the elements are searched.
    pub contains: Binary<bool>,
    /// Makes an iterator. A type with `next` is its own.
    pub iter: Unary<Value>,
    pub next: Unary<Option<Value>>,
    /// As `next`, for a loop that would only take a pair apart again.
    pub next_pair: Unary<Paired>,
    pub call: Call,
    /// Runs in place of `call`, for a wrapper whose script function must not use the native stack.
    pub shortcut: Redirect,
}

/// The next element of an iterator, as two values.
pub enum Paired {
    Parts(Value, Value),
    Exhausted,
    /// This iterator gives something else, and has not been advanced.
    NotPairs,
}

impl From<Option<(Value, Value)>> for Paired {
    #[inline(always)]
    fn from(next: Option<(Value, Value)>) -> Self {
        next.map_or(Self::Exhausted, |(left, right)| Self::Parts(left, right))
    }
}

/// What a call of a wrapper comes to.
pub enum Shortcut {
    Result(Value),
    /// The result of this function for these arguments.
    Call(Value, [Value; 3]),
    /// `None`, once the process has slept for this long.
    Sleep(std::time::Duration),
}

impl TypeDef {
    /// A type that can do nothing, to be filled in with `TypeDef { len: Some(len), ..TypeDef::named("x") }`.
    pub const fn named(name: &'static str) -> Self {
        Self {
            name,
            base: None,
            new: None,
            empty: None,
            is_final: false,
            methods: &[],
            class_methods: &[],
            static_methods: &[],
            getters: &[],
            get_attr: None,
            set_attr: None,
            descriptor_get: None,
            descriptor_set: None,
            repr: None,
            str: None,
            format: None,
            hash: None,
            compare: None,
            truth: None,
            operators: &[],
            binary: None,
            in_place: None,
            unary: None,
            len: None,
            get_item: None,
            set_item: None,
            delete_item: None,
            contains: None,
            iter: None,
            next: None,
            next_pair: None,
            call: None,
            shortcut: None,
        }
    }

    /// The name without its module.
    pub fn short_name(&self) -> &'static str {
        self.name.rsplit('.').next().unwrap_or(self.name)
    }

    pub fn is(&self, other: &TypeDef) -> bool {
        std::ptr::eq(self, other)
    }
}

/// Copies a value that another holds.
pub type CopyPart<'a> = &'a mut dyn FnMut(&Value) -> Result<Value>;

/// A Rust type whose values scripts can hold, through [`Value::native`] and [`Value::as_native`].
pub trait NativeObject: Any {
    fn type_def() -> &'static TypeDef
    where
        Self: Sized;

    /// The type of this value, where one Rust type serves several.
    fn own_type_def(&self) -> Option<&'static TypeDef> {
        None
    }

    /// See [`Trace::trace`].
    fn trace(&self, _tracer: &mut Tracer<'_>) {}

    /// See [`Trace::clear`].
    fn clear(&self) {}

    /// For a type that can change, or can hold what does: a copy for another process, made with `copy_part`.
    fn copy(&self, _copy_part: CopyPart<'_>) -> Result<Option<Value>> {
        Ok(None)
    }
}

/// A [`NativeObject`] of any type.
pub struct NativeBox {
    type_def: &'static TypeDef,
    object: Box<dyn NativeObject>,
}

impl NativeBox {
    pub fn new<T: NativeObject>(object: T) -> Self {
        Self { type_def: object.own_type_def().unwrap_or_else(T::type_def), object: Box::new(object) }
    }

    #[inline]
    pub fn type_def(&self) -> &'static TypeDef {
        self.type_def
    }

    #[inline]
    pub fn downcast<T: NativeObject>(&self) -> Option<&T> {
        <dyn Any>::downcast_ref(&*self.object)
    }

    pub fn copy(&self, copy_part: CopyPart<'_>) -> Result<Option<Value>> {
        self.object.copy(copy_part)
    }
}

impl Trace for NativeBox {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.buffer(size_of_val(&*self.object));
        self.object.trace(tracer);
    }

    fn clear(&self) {
        self.object.clear();
    }
}
