//! Conversions between values and Rust's types that run no script code.

use alda_compiler::bytecode::Constant;
use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::{Dict, Float, List, Str, Tuple, Value};
use crate::error::{Result, error};
use crate::heap::{Gc, note_buffer};
use crate::native::NativeObject;
use crate::object::{Class, Function, Instance, Module};
use crate::types::set::Set;

impl Value {
    /// The value of an `int` or a `bool`, if it is small.
    #[inline]
    pub fn as_int(&self) -> Option<i64> {
        match self.builtin() {
            Self::Int(value) => Some(*value),
            Self::False => Some(0),
            Self::True => Some(1),
            _ => None,
        }
    }

    #[inline]
    pub fn as_str(&self) -> Option<&Str> {
        if let Self::Str(text) = self.builtin() { Some(text) } else { None }
    }

    #[inline]
    pub fn as_tuple(&self) -> Option<&Tuple> {
        if let Self::Tuple(tuple) = self.builtin() { Some(tuple) } else { None }
    }

    #[inline]
    pub fn as_list(&self) -> Option<&Gc<List>> {
        if let Self::List(list) = self.builtin() { Some(list) } else { None }
    }

    #[inline]
    pub fn as_dict(&self) -> Option<&Gc<Dict>> {
        if let Self::Dict(dict) = self.builtin() { Some(dict) } else { None }
    }

    #[inline]
    pub fn as_set(&self) -> Option<&Gc<Set>> {
        if let Self::Set(set) = self.builtin() { Some(set) } else { None }
    }

    /// As [`Value::as_set`], but makes a set of a `{}` that has never held anything.
    pub fn coerce_to_set(&self) -> Option<&Gc<Set>> {
        if let Self::Dict(dict) = self {
            dict.become_set();
        }
        self.as_set()
    }

    #[inline]
    pub fn as_native<T: NativeObject>(&self) -> Option<&T> {
        if let Self::Native(native) = self.builtin() { native.downcast() } else { None }
    }

    /// As [`Value::as_native`], with a `TypeError` for any other value.
    #[inline]
    pub fn expect_native<T: NativeObject>(&self) -> Result<&T> {
        self.as_native()
            .ok_or_else(|| error!(TypeError, "expected {}, not {}", T::type_def().name, self.type_name()))
    }
}

macro_rules! conversions {
    ($($name:ident: $type:ty => $value:expr,)*) => {$(
        impl From<$type> for Value {
            #[inline(always)]
            fn from($name: $type) -> Self {
                $value
            }
        }
    )*};
}

conversions! {
    _unit: () => Value::None,
    truth: bool => if truth { Value::True } else { Value::False },
    number: i64 => Value::Int(number),
    number: u32 => Value::Int(number.into()),
    number: usize => i64::try_from(number).map_or_else(|_| BigInt::from(number).into(), Value::Int),
    number: BigInt => number.to_i64().map_or_else(|| big(number), Value::Int),
    number: f64 => Value::Float(Float::new(number)),
    text: Str => Value::Str(text),
    text: &str => Value::Str(text.into()),
    text: String => Value::Str(text.into()),
    text: char => Value::Str(text.into()),
    tuple: Tuple => Value::Tuple(tuple),
    elements: Vec<Value> => Value::list(elements),
    dict: Dict => Value::Dict(Gc::new(dict)),
    dict: Gc<Dict> => Value::Dict(dict),
    set: Set => Value::Set(Gc::new(set)),
    set: Gc<Set> => Value::Set(set),
    class: Gc<Class> => Value::Class(class),
    function: Gc<Function> => Value::Function(function),
    instance: Gc<Instance> => Value::Instance(instance),
    module: Gc<Module> => Value::Module(module),
    value: &Value => value.clone(),
}

fn big(number: BigInt) -> Value {
    note_buffer(number.bits() as usize / 8);
    Value::BigInt(Gc::new(number))
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Value::None, Into::into)
    }
}

impl From<&Constant> for Value {
    fn from(constant: &Constant) -> Self {
        match constant {
            Constant::None => Self::None,
            Constant::Ellipsis => Self::Ellipsis,
            Constant::Bool(truth) => (*truth).into(),
            Constant::Int(number) => Self::Int(*number),
            Constant::BigInt(number) => number.clone().into(),
            Constant::Float(number) => (*number).into(),
            Constant::Str(text) => (&**text).into(),
            Constant::Bytes(bytes) => Self::bytes(bytes),
            Constant::Tuple(elements) => {
                crate::vm::grow_stack(|| Self::tuple(elements.iter().map(Self::from)))
            }
        }
    }
}
