//! Makes values for the host, and takes them apart.

use std::borrow::Cow;

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::{Outcome, Runtime};
use crate::error::{Catch, ExceptionKind, Result, error};
use crate::failure::Failure;
use crate::types::set::Set;
use crate::value::{Dict, Value};
use crate::vm::grow_stack;

/// How deeply data may nest as it crosses. The host's own types drop by recursion, so it is low.
const MAX_NESTING: usize = 500;
/// What an element is taken to need once the host has it.
const EXPORTED_ELEMENT_BYTES: usize = 32;

/// A value. It must be used only with the [`Runtime`] that it came from.
#[derive(Clone)]
pub struct Handle(pub(crate) Value);

/// What a value is, or extends.
pub enum View<'a> {
    None,
    Bool(bool),
    Int(i64),
    /// A larger integer, as each type that it fits.
    BigInt(Option<i128>, Option<u128>),
    Float(f64),
    Str(&'a str),
    Bytes(&'a [u8]),
    Tuple,
    List,
    Set,
    Dict,
    /// An instance of a script's class.
    Instance,
    Other,
}

macro_rules! handle_from {
    ($($type:ty: |$it:pat_param| $value:expr,)*) => {$(
        impl From<$type> for Handle {
            #[inline]
            fn from($it: $type) -> Self {
                Self($value.into())
            }
        }
    )*};
}

handle_from! {
    (): |()| Value::None,
    bool: |it| it,
    i64: |it| it,
    i128: |it| i64::try_from(it).map_or_else(|_| BigInt::from(it).into(), Value::Int),
    u128: |it| i64::try_from(it).map_or_else(|_| BigInt::from(it).into(), Value::Int),
    f64: |it| it,
    &str: |it| it,
    &[u8]: |it| Value::bytes(it),
}

impl Handle {
    #[inline]
    pub fn tuple(elements: impl ExactSizeIterator<Item = Self>) -> Self {
        Self(Value::tuple(elements.map(|it| it.0)))
    }

    pub fn list(elements: Vec<Self>) -> Self {
        Self(Value::list(elements.into_iter().map(|it| it.0).collect()))
    }

    #[inline]
    pub fn view(&self) -> View<'_> {
        match self.0.builtin() {
            Value::None => View::None,
            Value::False => View::Bool(false),
            Value::True => View::Bool(true),
            Value::Int(number) => View::Int(*number),
            Value::BigInt(number) => View::BigInt(number.to_i128(), number.to_u128()),
            Value::Float(number) => View::Float(number.get()),
            Value::Str(text) => View::Str(text),
            Value::Bytes(bytes) => View::Bytes(bytes),
            Value::Tuple(_) => View::Tuple,
            Value::List(_) => View::List,
            Value::Set(_) => View::Set,
            Value::Dict(_) => View::Dict,
            Value::Instance(_) => View::Instance,
            _ => View::Other,
        }
    }

    pub fn type_name(&self) -> Cow<'static, str> {
        self.0.type_name()
    }
}

impl Runtime {
    pub fn new_set(&self, elements: Vec<Handle>) -> Outcome<Handle> {
        let set = Set::from_values(&self.vm, elements.into_iter().map(|it| it.0));
        self.attempt(set.map(|set| Handle(set.into())))
    }

    pub fn new_dict(&self, entries: Vec<(Handle, Handle)>) -> Outcome<Handle> {
        let (vm, dict) = (&self.vm, Dict::default());
        for (key, value) in entries {
            self.attempt(vm.key(&key.0).and_then(|key| dict.insert(vm, key, value.0)))?;
        }
        Ok(Handle(dict.into()))
    }

    /// The value as a float, if it is a number.
    pub fn to_float(&self, value: &Handle) -> Outcome<Option<f64>> {
        self.attempt(self.vm.to_float(&value.0).catch(ExceptionKind::TypeError))
    }

    /// The elements of a collection or an iterator. Text has none, and neither has a dict that is in use.
    pub fn elements(&self, value: &Handle) -> Outcome<Option<Vec<Handle>>> {
        let is_collection = match value.0.builtin() {
            Value::Str(_) => false,
            Value::Dict(dict) => dict.is_undecided(),
            _ => self.vm.is_iterable(&value.0),
        };
        if !is_collection {
            return Ok(None);
        }
        let elements = self.attempt(self.vm.collect(&value.0))?;
        self.export(elements.len() * EXPORTED_ELEMENT_BYTES)?;
        Ok(Some(elements.into_iter().map(Handle).collect()))
    }

    /// The entries of a dict, or the fields of an instance or a named tuple.
    pub fn entries(&self, value: &Handle) -> Outcome<Option<Vec<(Handle, Handle)>>> {
        let Some(entries) = self.attempt(self.find_entries(&value.0))? else { return Ok(None) };
        self.export(entries.len() * 2 * EXPORTED_ELEMENT_BYTES)?;
        Ok(Some(entries.into_iter().map(|(key, value)| (Handle(key), Handle(value))).collect()))
    }

    fn find_entries(&self, value: &Value) -> Result<Option<Vec<(Value, Value)>>> {
        let vm = &self.vm;
        Ok(match (value, value.builtin()) {
            (_, Value::Dict(dict)) => Some(dict.iter().collect()),
            (Value::Instance(_), Value::Tuple(elements)) => match vm.find_attr(value, &"_fields".into())? {
                Some(Value::Tuple(names)) => {
                    Some(names.iter().cloned().zip(elements.iter().cloned()).collect())
                }
                _ => None,
            },
            (_, Value::Instance(instance)) => {
                let field = |name| vm.get_attr(value, &name).map(|field| (name.into(), field));
                Some(instance.names().into_iter().map(field).collect::<Result<_>>()?)
            }
            _ => None,
        })
    }

    /// Charges for bytes that the host is about to copy. Data with shared parts can be far larger as a copy.
    pub fn export(&self, bytes: usize) -> Outcome<()> {
        let crossings = &self.vm.crossings;
        let earlier = if crossings.nesting.get() > 0 { crossings.exported.get() } else { 0 };
        crossings.exported.set(earlier.saturating_add(bytes));
        self.attempt(self.vm.check_copy(crossings.exported.get()).and_then(|()| self.vm.tick(bytes / 64)))
    }

    /// Converts one level of nested data.
    pub fn nest<T, E>(&self, work: impl FnOnce() -> Result<T, E>, convert: fn(Failure) -> E) -> Result<T, E> {
        let Self { vm } = self;
        let depth = vm.crossings.nesting.get();
        if depth == MAX_NESTING {
            let error =
                error!(RecursionError, "data may nest at most {MAX_NESTING} deep to cross to or from Rust");
            return Err(convert(vm.describe(error)));
        } else if depth == 0 {
            vm.crossings.exported.set(0);
        }
        self.attempt(vm.tick(1)).map_err(convert)?;
        vm.crossings.nesting.set(depth + 1);
        let result = grow_stack(work);
        vm.crossings.nesting.set(depth);
        result
    }
}
