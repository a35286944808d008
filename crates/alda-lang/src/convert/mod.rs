//! How values cross between Rust and scripts.

mod collections;
mod deserialize;
mod scalars;
mod serialize;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Context, Error, Result, Value};

/// A Rust type that converts to a script's value.
///
/// | Rust | Alda |
/// |---|---|
/// | `()`, `None` | `None` |
/// | `bool`, integers, floats | `bool`, `int`, `float` |
/// | `char`, `&str`, `String` | `str` |
/// | tuples of up to twelve | `tuple` |
/// | `Vec`, `VecDeque`, arrays, slices | `list` |
/// | `HashSet`, `BTreeSet` | `set` |
/// | `HashMap`, `BTreeMap` | `dict` |
/// | [`Serde`] | any data |
/// | a [`HostType`](crate::HostType) | an object |
/// | `Result` | the value, or an exception: see [`Error::downcast_ref`] |
///
/// Implement it by way of one of these:
///
/// ```
/// use alda::{Context, FromValue, IntoValue, Value};
///
/// #[derive(Debug, PartialEq)]
/// struct Point(i64, i64);
///
/// impl IntoValue for Point {
///     fn into_value(self, context: &Context) -> alda::Result<Value> {
///         (self.0, self.1).into_value(context)
///     }
/// }
///
/// impl FromValue for Point {
///     fn from_value(value: &Value, context: &Context) -> alda::Result<Self> {
///         FromValue::from_value(value, context).map(|(x, y)| Point(x, y))
///     }
/// }
///
/// let mut alda = alda::Interpreter::new();
/// alda.set("p", Point(1, 2))?;
/// assert_eq!(alda.eval::<Point>("p[::-1]")?, Point(2, 1));
/// # Ok::<(), alda::Error>(())
/// ```
#[diagnostic::on_unimplemented(note = "wrap it in `alda::Serde`, or implement `alda::HostType` for it")]
pub trait IntoValue {
    /// Converts it, for the interpreter of `context`.
    fn into_value(self, context: &Context) -> Result<Value>;
}

/// A Rust type that a script's value converts to.
///
/// The types are those of [`IntoValue`]. Nothing is rounded, parsed or cut short: a value that does not fit
/// gives [`ErrorKind::Conversion`](crate::ErrorKind::Conversion). An `int` converts to a float, any collection
/// or iterator to a Rust sequence or set, the fields of an instance to a map, and any value to `()`.
#[diagnostic::on_unimplemented(note = "wrap it in `alda::Serde`, or implement `alda::HostType` for it")]
pub trait FromValue: Sized {
    /// Converts a value of the interpreter of `context`.
    fn from_value(value: &Value, context: &Context) -> Result<Self>;

    /// What stands for an argument that a call leaves out.
    #[doc(hidden)]
    fn missing() -> Option<Self> {
        None
    }
}

/// The arguments of a call: a tuple such as `()`, `(1,)` or `(1, "a")`, or a `Vec`.
#[diagnostic::on_unimplemented(note = "arguments are a tuple, so write a single one as `(x,)`")]
pub trait Arguments {
    /// Converts each of them.
    fn into_values(self, context: &Context) -> Result<Vec<Value>>;
}

/// Makes any type with serde's traits cross as plain data.
///
/// A struct becomes a `dict`, and is read from a `dict`, an instance or a named tuple. An enum is the name of its
/// variant, or a `dict` from that name to its content.
///
/// ```
/// use alda::Serde;
///
/// #[derive(serde::Serialize, serde::Deserialize)]
/// struct Order {
///     item: String,
///     count: u32,
/// }
///
/// let mut alda = alda::Interpreter::new();
/// alda.set("order", Serde(Order { item: "tea".into(), count: 2 }))?;
/// alda.run("order['count'] += 1")?;
/// let Serde::<Order>(order) = alda.get("order")?;
/// assert_eq!(order.count, 3);
/// # Ok::<(), alda::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Serde<T>(pub T);

impl<T: Serialize> IntoValue for Serde<T> {
    fn into_value(self, context: &Context) -> Result<Value> {
        serialize::serialize(context, &self.0).map(|handle| context.value(handle))
    }
}

impl<T: DeserializeOwned> FromValue for Serde<T> {
    fn from_value(value: &Value, context: &Context) -> Result<Self> {
        context.handle_of(value)?;
        deserialize::deserialize(context, value.clone()).map(Self)
    }
}

impl IntoValue for Value {
    fn into_value(self, _: &Context) -> Result<Value> {
        Ok(self)
    }
}

impl FromValue for Value {
    fn from_value(value: &Value, _: &Context) -> Result<Self> {
        Ok(value.clone())
    }
}

impl<T: IntoValue> IntoValue for Option<T> {
    fn into_value(self, context: &Context) -> Result<Value> {
        self.map_or_else(|| ().into_value(context), |value| value.into_value(context))
    }
}

impl<T: FromValue> FromValue for Option<T> {
    fn from_value(value: &Value, context: &Context) -> Result<Self> {
        let is_none = matches!(value.handle.view(), alda_runtime::embed::View::None);
        (!is_none).then(|| T::from_value(value, context)).transpose()
    }

    fn missing() -> Option<Self> {
        Some(None)
    }
}

impl<T: IntoValue, E: Into<Box<dyn std::error::Error + Send + Sync>>> IntoValue for Result<T, E> {
    fn into_value(self, context: &Context) -> Result<Value> {
        self.map_err(Error::host)?.into_value(context)
    }
}

/// Lets a reference convert as a clone does. One implementation for all would overlap that for host types.
macro_rules! by_reference {
    ($([$($generics:tt)*] $type:ty),* $(,)?) => {$(
        impl<$($generics)*> $crate::IntoValue for &$type
        where
            $type: Clone + $crate::IntoValue,
        {
            fn into_value(self, context: &$crate::Context) -> $crate::Result<$crate::Value> {
                <$type as Clone>::clone(self).into_value(context)
            }
        }
    )*};
}

use by_reference;

by_reference!([] Value, [T] Option<T>, [T] std::rc::Rc<T>);
