//! How functions and types written in Rust are declared.

mod arguments;
mod type_def;

pub use arguments::{Args, Binder, FromValue, Keywords, Optional, Rest};
pub use type_def::{CopyPart, NativeBox, NativeObject, Paired, Shortcut, TypeDef};

use crate::error::Result;
use crate::value::{Str, Value};
use crate::vm::Vm;

/// A function or method written in Rust. Declare it with [`builtin!`].
pub struct Builtin {
    pub name: &'static str,
    pub run: Run,
}

/// The two parts of [`Args`] go apart, so that they travel in CPU registers.
type Run = fn(&Vm, &[Value], &[(Str, Value)]) -> Result<Value>;

impl Builtin {
    #[inline(always)]
    pub fn call(&self, vm: &Vm, args: Args<'_>) -> Result<Value> {
        (self.run)(vm, args.positional, args.keywords)
    }
}

/// Declares a [`Builtin`] by its signature.
///
/// `builtin!(sorted(iterable; key, reverse = false))` calls the Rust function `sorted(vm, iterable, key,
/// reverse)`, which returns a `Result` of anything that converts into a value. The function's parameter types
/// decide how each argument is checked and converted (see `arguments.rs`), and those after `;` are
/// keyword-only. `builtin!("type" => type_of(value))` gives it another name. A method's receiver comes first.
macro_rules! builtin {
    ($function:ident $parameters:tt) => {
        $crate::native::builtin!(stringify!($function) => $function $parameters)
    };
    ($name:expr => $($function:ident)::+ (
        $($parameter:ident $(= $default:expr)?),* $(; $($keyword:ident $(= $keyword_default:expr)?),+)?
    )) => {
        $crate::native::Builtin {
            name: $name,
            run: |vm, positional, keywords| {
                let args = $crate::native::Args { positional, keywords };
                let binder = &mut $crate::native::Binder::new(vm, $name, args);
                $($crate::native::builtin!(@bind binder $parameter $($default)?);)*
                binder.end_positional()?;
                $($($crate::native::builtin!(@bind binder $keyword $($keyword_default)?);)+)?
                binder.end_keywords()?;
                Ok($($function)::+(vm $(, $parameter)* $($(, $keyword)+)?)?.into())
            },
        }
    };
    (@bind $binder:ident $parameter:ident) => {
        let $parameter = $binder.required(stringify!($parameter))?;
    };
    (@bind $binder:ident $parameter:ident $default:expr) => {
        let $parameter = $binder.optional(stringify!($parameter))?.unwrap_or($default);
    };
}

pub(crate) use builtin;

/// As [`builtin!`], for a function that takes no argument by name.
macro_rules! positional {
    ($($signature:tt)+) => {{
        const BY_NAME_TOO: $crate::native::Builtin = $crate::native::builtin!($($signature)+);
        $crate::native::Builtin {
            name: BY_NAME_TOO.name,
            run: |vm, positional, keywords| match keywords {
                [] => (BY_NAME_TOO.run)(vm, positional, &[]),
                _ => Err($crate::native::no_keywords(BY_NAME_TOO.name)),
            },
        }
    }};
}

pub(crate) use positional;

#[cold]
pub fn no_keywords(function: &str) -> crate::error::Error {
    crate::error::error!(TypeError, "{function}() takes no keyword arguments")
}

/// Implements [`NativeObject`] for a type whose values never change, given the fields that hold them.
/// With `copies`, those are all its fields, and another process gets a copy of each.
macro_rules! native_object {
    ($type:ty: $type_def:ident, copies [$($field:tt),+]) => {
        impl $crate::native::NativeObject for $type {
            fn type_def() -> &'static $crate::native::TypeDef {
                &$type_def
            }

            fn trace(&self, tracer: &mut $crate::heap::Tracer<'_>) {
                tracer.values([$(&self.$field),+]);
            }

            fn copy(&self, copy_part: $crate::native::CopyPart<'_>) -> $crate::error::Result<Option<Value>> {
                Ok(Some(Value::native(Self { $($field: copy_part(&self.$field)?),+ })))
            }
        }
    };
    ($type:ty: $type_def:ident $(, traces [$($field:tt),+])?) => {
        impl $crate::native::NativeObject for $type {
            fn type_def() -> &'static $crate::native::TypeDef {
                &$type_def
            }

            $(fn trace(&self, tracer: &mut $crate::heap::Tracer<'_>) {
                tracer.values([$(&self.$field),+]);
            })?
        }
    };
}

pub(crate) use native_object;
