//! Conversions of truth values, numbers and text.

use alda_runtime::embed::View;

use super::by_reference;
use crate::context::lift;
use crate::{Context, Error, FromValue, IntoValue, Result, Value};

macro_rules! into_value {
    ($($($type:ty),+: |$it:ident| $handle:expr;)*) => {$($(
        impl IntoValue for $type {
            #[inline]
            fn into_value(self, context: &Context) -> Result<Value> {
                let $it = self;
                Ok(context.value($handle))
            }
        }
    )+)*};
}

into_value! {
    (), bool, i64, i128, u128, f64, &str: |it| it;
    i8, i16, i32, u8, u16, u32: |it| i64::from(it);
    isize, usize, u64: |it| it as i128;
    f32: |it| f64::from(it);
    char: |it| &*it.encode_utf8(&mut [0; 4]);
    String, &String, Box<str>, std::borrow::Cow<'_, str>, std::sync::Arc<str>: |it| &it[..];
    &&str: |it| *it;
}

by_reference!([] bool, [] char, [] f32, [] f64);

macro_rules! integers {
    ($($type:ident)*) => {$(
        by_reference!([] $type);

        impl FromValue for $type {
            #[inline]
            fn from_value(value: &Value, _: &Context) -> Result<Self> {
                integer(value, stringify!($type))
            }
        }
    )*};
}

integers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

#[inline]
fn integer<T: TryFrom<i128> + TryFrom<u128>>(value: &Value, name: &str) -> Result<T> {
    let number = match value.handle.view() {
        View::Bool(truth) => i128::from(truth).try_into().ok(),
        View::Int(number) => i128::from(number).try_into().ok(),
        View::BigInt(Some(number), _) => number.try_into().ok(),
        View::BigInt(_, number) => number.and_then(|number| number.try_into().ok()),
        _ => return Err(Error::expected("an int", value)),
    };
    number.ok_or_else(|| Error::conversion("OverflowError", format!("the int is out of range for {name}")))
}

impl FromValue for () {
    fn from_value(_: &Value, _: &Context) -> Result<Self> {
        Ok(())
    }
}

impl FromValue for bool {
    fn from_value(value: &Value, _: &Context) -> Result<Self> {
        if let View::Bool(truth) = value.handle.view() {
            Ok(truth)
        } else {
            Err(Error::expected("a bool", value))
        }
    }
}

impl FromValue for f64 {
    fn from_value(value: &Value, context: &Context) -> Result<Self> {
        lift(context.runtime.to_float(context.handle_of(value)?))?
            .ok_or_else(|| Error::expected("a float", value))
    }
}

impl FromValue for f32 {
    fn from_value(value: &Value, context: &Context) -> Result<Self> {
        f64::from_value(value, context).map(|number| number as Self)
    }
}

impl FromValue for String {
    fn from_value(value: &Value, context: &Context) -> Result<Self> {
        let View::Str(text) = value.handle.view() else { return Err(Error::expected("a str", value)) };
        lift(context.runtime.export(text.len())).map(|()| text.to_owned())
    }
}

impl FromValue for char {
    fn from_value(value: &Value, _: &Context) -> Result<Self> {
        let char = if let View::Str(text) = value.handle.view() { text.parse().ok() } else { None };
        char.ok_or_else(|| Error::expected("a str of one character", value))
    }
}
