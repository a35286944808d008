//! The values of the language, and the storage of the built-in containers.

mod convert;
mod dict;
mod list;
mod raw;
mod table;
mod text;

use std::borrow::Cow;

use num_bigint::BigInt;

pub use dict::Dict;
pub use list::List;
pub use table::{Key, Table, spread};
pub use text::Str;

use crate::heap::{Gc, GcSlice, Links, Trace, Tracer};
use crate::native::{Builtin, NativeBox, NativeObject, TypeDef};
use crate::object::{BoundMethod, Class, Function, Generator, Instance, Module, Variable};
use crate::rules::DerivedVariable;
use crate::types::set::Set;
use crate::{object, types};

pub type Tuple = GcSlice<Value>;
pub type Bytes = GcSlice<u8>;

/// Any value.
///
/// Match on [`Value::builtin`], or use the `as_` methods, to see through instances of subclasses of built-in
/// types and through a `{}` that has become a set. `raw.rs` relies on the order of the variants.
#[derive(Default)]
#[repr(u64)]
pub enum Value {
    /// The content of a variable that has no value. Scripts never see it.
    #[default]
    Unbound,
    None,
    False,
    True,
    Ellipsis,
    NotImplemented,
    Int(i64),
    Float(Float),
    Builtin(&'static Builtin),
    /// A method of a built-in type. Unlike a built-in function, it binds to the object that it is read from.
    BuiltinMethod(&'static Builtin),
    /// Never one that fits in `Int`.
    BigInt(Gc<BigInt>),
    Str(Str),
    Bytes(Bytes),
    Tuple(Tuple),
    List(Gc<List>),
    Dict(Gc<Dict>),
    /// A set or a frozenset.
    Set(Gc<Set>),
    Function(Gc<Function>),
    Method(Gc<BoundMethod>),
    Generator(Gc<Generator>),
    Class(Gc<Class>),
    Instance(Gc<Instance>),
    Module(Gc<Module>),
    /// A value of any other built-in type.
    Native(Gc<NativeBox>),
    /// A variable that closures share. Scripts never see it.
    Cell(Gc<Variable>),
    /// The content of a variable that a rule set derives. Scripts see what it gives.
    Derived(Gc<DerivedVariable>),
}

const _: () = assert!(size_of::<Value>() == 16 && size_of::<crate::error::Result<Value>>() == 16);

/// The bits of an `f64`. With only integers and pointers inside, a [`Value`] travels in two CPU registers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Float(u64);

impl Float {
    #[inline(always)]
    pub const fn new(value: f64) -> Self {
        Self(value.to_bits())
    }

    #[inline(always)]
    pub const fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
}

impl Value {
    #[inline]
    pub fn tuple(elements: impl IntoIterator<Item = Value, IntoIter: ExactSizeIterator>) -> Self {
        Self::Tuple(Tuple::new((), elements.into_iter()))
    }

    /// As [`Value::tuple`], and quicker for values that were just computed.
    #[inline(always)]
    pub fn pair(first: Value, second: Value) -> Self {
        Self::tuple([first, second].iter_mut().map(Value::take_fresh))
    }

    #[inline]
    pub fn list(elements: Vec<Value>) -> Self {
        Self::List(Gc::new(List::new(elements)))
    }

    pub fn bytes(bytes: &[u8]) -> Self {
        Self::Bytes(Bytes::concat((), &[bytes], 0))
    }

    pub fn native(object: impl NativeObject) -> Self {
        Self::Native(Gc::new(NativeBox::new(object)))
    }

    /// The value of a built-in type that this one is or extends.
    #[inline]
    pub fn builtin(&self) -> &Value {
        match self {
            Self::Instance(instance) if instance.base().is_bound() => instance.base(),
            Self::Dict(dict) => dict.as_set().unwrap_or(self),
            _ => self,
        }
    }

    #[inline(always)]
    pub fn is_bound(&self) -> bool {
        !matches!(self, Self::Unbound)
    }

    #[inline(always)]
    pub fn is_none(&self) -> bool {
        matches!(self, Self::None)
    }

    /// Assigns, and discards the old value.
    #[inline(always)]
    pub fn assign(&mut self, value: Value) {
        std::mem::replace(self, value).discard();
    }

    /// Moves the value out, and leaves this place unbound.
    #[inline(always)]
    pub fn take(&mut self) -> Value {
        std::mem::take(self)
    }

    /// The built-in type that this value is or extends.
    #[inline]
    pub fn type_def(&self) -> &'static TypeDef {
        match self.builtin() {
            Self::None => &types::singleton::NONE,
            Self::Ellipsis => &types::singleton::ELLIPSIS,
            Self::NotImplemented => &types::singleton::NOT_IMPLEMENTED,
            Self::False | Self::True => &types::int::BOOL,
            Self::Int(_) | Self::BigInt(_) => &types::int::TYPE,
            Self::Float(_) => &types::float::TYPE,
            Self::Str(_) => &types::str::TYPE,
            Self::Bytes(_) => &types::bytes::TYPE,
            Self::Tuple(_) => &types::tuple::TYPE,
            Self::List(_) => &types::list::TYPE,
            Self::Dict(_) => &types::dict::TYPE,
            Self::Set(set) if set.is_frozen() => &types::set::FROZENSET,
            Self::Set(_) => &types::set::TYPE,
            Self::Builtin(_) | Self::BuiltinMethod(_) => &object::BUILTIN_FUNCTION,
            Self::Function(_) => &object::FUNCTION,
            Self::Method(_) => &object::METHOD,
            Self::Generator(_) => &object::GENERATOR,
            Self::Class(_) => &object::TYPE,
            Self::Module(_) => &object::MODULE,
            Self::Native(native) => native.type_def(),
            Self::Instance(_) | Self::Unbound | Self::Cell(_) | Self::Derived(_) => &object::OBJECT,
        }
    }

    /// The name of its class, for messages.
    pub fn type_name(&self) -> Cow<'static, str> {
        match self {
            Self::Instance(instance) => instance.class().name().to_string().into(),
            _ => self.type_def().short_name().into(),
        }
    }
}

impl Trace for Value {
    const LINKS: Links = Links::Fixed;

    #[inline(always)]
    fn discard(self) {
        Value::discard(self);
    }

    #[inline]
    fn trace(&self, tracer: &mut Tracer<'_>) {
        match self {
            Self::Tuple(it) => tracer.slice(it),
            Self::List(it) => tracer.object(it),
            Self::Dict(it) => tracer.object(it),
            Self::Set(it) => tracer.object(it),
            Self::Function(it) => tracer.object(it),
            Self::Method(it) => tracer.object(it),
            Self::Generator(it) => tracer.object(it),
            Self::Class(it) => tracer.object(it),
            Self::Instance(it) => tracer.object(it),
            Self::Module(it) => tracer.object(it),
            Self::Native(it) => tracer.object(it),
            Self::Cell(it) => tracer.object(it),
            Self::Derived(it) => tracer.object(it),
            Self::Str(it) if tracer.is_census() => it.trace(tracer),
            Self::Bytes(it) if tracer.is_census() => tracer.slice(it),
            Self::BigInt(it) if tracer.is_census() => tracer.object(it),
            _ => {}
        }
    }
}

impl Tracer<'_> {
    pub fn values<'a>(&mut self, values: impl IntoIterator<Item = &'a Value>) {
        values.into_iter().for_each(|value| value.trace(self));
    }

    /// Reports the values in a cell and the room they take, unless it is borrowed mutably.
    pub fn values_in<T>(&mut self, cell: &std::cell::RefCell<T>)
    where
        for<'a> &'a T: IntoIterator<Item = &'a Value>,
    {
        if let Ok(values) = cell.try_borrow() {
            self.buffer((&*values).into_iter().size_hint().0 * size_of::<Value>());
            self.values(&*values);
        }
    }
}

impl Trace for BigInt {
    const LINKS: Links = Links::None;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.buffer(self.bits() as usize / 8);
    }
}
