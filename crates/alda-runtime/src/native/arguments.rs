//! Binds the arguments of a call to the typed parameters of a Rust function.

use super::NativeObject;
use crate::error::{Error, Result, error};
use crate::heap::Gc;
use crate::object::Class;
use crate::types::set::Set;
use crate::value::{Dict, List, Str, Tuple, Value};
use crate::vm::Vm;

/// The arguments of a call.
#[derive(Clone, Copy, Default)]
pub struct Args<'a> {
    pub positional: &'a [Value],
    pub keywords: &'a [(Str, Value)],
}

impl<'a> Args<'a> {
    pub fn new(positional: &'a [Value]) -> Self {
        Self { positional, keywords: &[] }
    }
}

/// A parameter that takes the remaining positional arguments: `*args`.
pub struct Rest<'a>(pub &'a [Value]);

/// A parameter that takes the remaining keyword arguments: `**kwargs`.
pub struct Keywords(pub Vec<(Str, Value)>);

/// A parameter that may be left out, and for which `None` is an ordinary value. With `Option<T>`, leaving it
/// out and passing `None` are the same.
pub struct Optional<'a>(pub Option<&'a Value>);

/// Hands out the arguments of one call, parameter by parameter.
pub struct Binder<'a> {
    vm: &'a Vm,
    function: &'static str,
    args: Args<'a>,
    next: usize,
    /// A bit for each of the first 64 keyword arguments, and a count of all that were taken.
    taken: (u64, usize),
}

impl<'a> Binder<'a> {
    #[inline(always)]
    pub fn new(vm: &'a Vm, function: &'static str, args: Args<'a>) -> Self {
        Self { vm, function, args, next: 0, taken: (0, 0) }
    }

    #[inline(always)]
    pub fn required<T: Parameter<'a>>(&mut self, name: &'static str) -> Result<T> {
        match T::bind(self, name)? {
            Some(value) => Ok(value),
            None => Err(missing(self.function, name)),
        }
    }

    #[inline(always)]
    pub fn optional<T: Parameter<'a>>(&mut self, name: &'static str) -> Result<Option<T>> {
        T::bind(self, name)
    }

    #[inline(always)]
    pub fn end_positional(&self) -> Result<()> {
        match self.args.positional.len() - self.next {
            0 => Ok(()),
            extra => Err(too_many(self.function, extra)),
        }
    }

    #[inline(always)]
    pub fn end_keywords(&self) -> Result<()> {
        if self.taken.1 == self.args.keywords.len() {
            return Ok(());
        }
        Err(unexpected(self.function, self.args.keywords, self.taken.0))
    }

    #[inline(always)]
    fn argument(&mut self, name: &str) -> Option<&'a Value> {
        if let Some(value) = self.args.positional.get(self.next) {
            self.next += 1;
            return Some(value);
        }
        if self.args.keywords.is_empty() {
            return None;
        }
        let at = position(self.args.keywords, name)?;
        self.taken = (self.taken.0 | 1 << at, self.taken.1 + 1);
        Some(&self.args.keywords[at].1)
    }
}

/// A trailing underscore lets a Rust keyword name a parameter.
#[inline]
fn position(keywords: &[(Str, Value)], parameter: &str) -> Option<usize> {
    let parameter = parameter.strip_suffix('_').unwrap_or(parameter);
    keywords.iter().take(64).position(|(name, _)| **name == *parameter)
}

fn untaken(keywords: &[(Str, Value)], taken: u64) -> impl Iterator<Item = &(Str, Value)> {
    keywords.iter().enumerate().filter(move |(at, _)| *at >= 64 || taken >> at & 1 == 0).map(|(_, it)| it)
}

#[cold]
fn unexpected(function: &str, keywords: &[(Str, Value)], taken: u64) -> Error {
    let name = untaken(keywords, taken).next().map_or("", |(name, _)| name);
    error!(TypeError, "{function}() got an unexpected keyword argument '{name}'")
}

#[cold]
fn missing(function: &str, name: &str) -> Error {
    error!(TypeError, "{function}() missing required argument '{}'", name.trim_end_matches('_'))
}

#[cold]
fn too_many(function: &str, extra: usize) -> Error {
    error!(
        TypeError,
        "{function}() got {extra} positional argument{} too many",
        if extra == 1 { "" } else { "s" }
    )
    .with_hint(
        matches!(function, "add" | "append" | "del" | "discard" | "remove")
            .then(|| format!("a tuple needs its own parentheses: {function}((x, y))")),
    )
}

#[cold]
fn wrong_type(function: &str, name: &str, expected: &str, value: &Value) -> Error {
    let (name, actual) = (name.trim_end_matches('_'), value.type_name());
    match name {
        "this" => error!(
            TypeError,
            "descriptor '{function}' requires a '{expected}' object but received a '{actual}'"
        ),
        _ => error!(TypeError, "{function}() argument '{name}' must be {expected}, not {actual}"),
    }
}

/// A type that a parameter can have.
pub trait Parameter<'a>: Sized {
    /// Takes the parameter's argument, if the call has one.
    fn bind(binder: &mut Binder<'a>, name: &'static str) -> Result<Option<Self>>;
}

/// A type that one argument converts to.
pub trait FromValue<'a>: Sized {
    /// Gives the name of the type that is needed if `value` has another.
    fn from_value(vm: &Vm, value: &'a Value) -> Result<Result<Self, &'static str>>;
}

#[inline(always)]
fn convert<'a, T: FromValue<'a>>(binder: &Binder<'a>, name: &str, value: &'a Value) -> Result<T> {
    let function = binder.function;
    T::from_value(binder.vm, value)?.map_err(|expected| wrong_type(function, name, expected, value))
}

impl<'a, T: FromValue<'a>> Parameter<'a> for T {
    #[inline(always)]
    fn bind(binder: &mut Binder<'a>, name: &'static str) -> Result<Option<Self>> {
        binder.argument(name).map(|value| convert(binder, name, value)).transpose()
    }
}

impl<'a, T: FromValue<'a>> Parameter<'a> for Option<T> {
    #[inline(always)]
    fn bind(binder: &mut Binder<'a>, name: &'static str) -> Result<Option<Self>> {
        let given = binder.argument(name).filter(|value| !value.is_none());
        given.map(|value| convert(binder, name, value)).transpose().map(Some)
    }
}

impl<'a> Parameter<'a> for Optional<'a> {
    #[inline(always)]
    fn bind(binder: &mut Binder<'a>, name: &'static str) -> Result<Option<Self>> {
        Ok(Some(Self(binder.argument(name))))
    }
}

impl<'a> Parameter<'a> for Rest<'a> {
    #[inline(always)]
    fn bind(binder: &mut Binder<'a>, _: &'static str) -> Result<Option<Self>> {
        let start = std::mem::replace(&mut binder.next, binder.args.positional.len());
        Ok(Some(Self(&binder.args.positional[start..])))
    }
}

impl<'a> Parameter<'a> for Keywords {
    fn bind(binder: &mut Binder<'a>, _: &'static str) -> Result<Option<Self>> {
        binder.taken.1 = binder.args.keywords.len();
        Ok(Some(Self(untaken(binder.args.keywords, binder.taken.0).cloned().collect())))
    }
}

/// Takes all that is left, to pass it on. No parameter before it may be given by keyword.
impl<'a> Parameter<'a> for Args<'a> {
    #[inline(always)]
    fn bind(binder: &mut Binder<'a>, name: &'static str) -> Result<Option<Self>> {
        binder.taken.1 = binder.args.keywords.len();
        Ok(Rest::bind(binder, name)?
            .map(|Rest(positional)| Self { positional, keywords: binder.args.keywords }))
    }
}

macro_rules! from_value {
    ($($type:ty: |$vm:pat_param, $value:ident| $conversion:expr,)*) => {$(
        impl<'a> FromValue<'a> for $type {
            #[inline(always)]
            fn from_value($vm: &Vm, $value: &'a Value) -> Result<Result<Self, &'static str>> {
                Ok($conversion)
            }
        }
    )*};
}

from_value! {
    &'a Value: |_, value| Ok(value),
    bool: |vm, value| Ok(vm.truth(value)?),
    i64: |vm, value| Ok(vm.index(value)?),
    f64: |vm, value| Ok(vm.to_float(value)?),
    &'a str: |_, value| value.as_str().map(Str::as_str).ok_or("str"),
    &'a Str: |_, value| value.as_str().ok_or("str"),
    &'a Tuple: |_, value| value.as_tuple().ok_or("tuple"),
    &'a Gc<List>: |_, value| value.as_list().ok_or("list"),
    &'a Gc<Dict>: |_, value| value.as_dict().ok_or("dict"),
    &'a Gc<Set>: |_, value| value.coerce_to_set().ok_or("set"),
    &'a Gc<Class>: |_, value| if let Value::Class(class) = value { Ok(class) } else { Err("a class") },
}

impl<'a, T: NativeObject> FromValue<'a> for &'a T {
    #[inline]
    fn from_value(_: &Vm, value: &'a Value) -> Result<Result<Self, &'static str>> {
        Ok(value.as_native().ok_or_else(|| T::type_def().short_name()))
    }
}
