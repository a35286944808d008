//! The methods that bytes borrow from `str`.
//!
//! Bytes become text in which all that is not a letter, digit or space in ASCII is none in Unicode either.

use super::{expect, like};
use crate::error::{Result, raise};
use crate::native::{Args, Builtin, builtin};
use crate::types::sequence;
use crate::value::{Str, Value};
use crate::vm::Vm;

/// Characters for private use start here. They have no properties.
const PRIVATE: u32 = 0xE000;

pub fn widen(bytes: &[u8]) -> String {
    let stand_in =
        |byte: u8| char::from_u32(PRIVATE + u32::from(byte)).filter(|_| matches!(byte, 0x1c..0x20 | 0x80..));
    bytes.iter().map(|&byte| stand_in(byte).unwrap_or(byte.into())).collect()
}

pub fn narrow(text: &str) -> Vec<u8> {
    text.chars().map(|char| char as u8).collect()
}

macro_rules! borrowed {
    ($($name:ident)+) => {
        &[builtin!("isascii" => is_ascii(this)), $({
            fn run(vm: &Vm, this: &Value, args: Args<'_>) -> Result<Value> {
                call(vm, stringify!($name), this, args)
            }
            builtin!(stringify!($name) => run(this, args))
        }),+]
    };
}

pub(super) static METHODS: &[Builtin] = borrowed! {
    capitalize center expandtabs isalnum isalpha isdigit islower isspace istitle isupper ljust lower lstrip
    partition removeprefix removesuffix replace rjust rpartition rsplit rstrip split strip swapcase title upper
    zfill
};

fn is_ascii(vm: &Vm, this: &Value) -> Result<bool> {
    let bytes = expect(this)?;
    sequence::charge::<u8>(vm, bytes.len()).map(|()| bytes.is_ascii())
}

fn call(vm: &Vm, name: &str, this: &Value, args: Args<'_>) -> Result<Value> {
    let to_text = |value: &Value| {
        if value.as_str().is_none() && super::content(value).is_none() {
            return Ok(value.clone());
        }
        let bytes = expect(value)?;
        sequence::reserve::<u32>(vm, bytes.len()).map(|()| widen(&bytes).into())
    };
    expect(this)?;
    let positional: Vec<Value> =
        std::iter::once(this).chain(args.positional).map(to_text).collect::<Result<_>>()?;
    let keywords: Vec<(Str, Value)> = args
        .keywords
        .iter()
        .map(|(name, value)| Ok((name.clone(), to_text(value)?)))
        .collect::<Result<_>>()?;
    let Some(method) = crate::types::str::TYPE.methods.iter().copied().flatten().find(|it| it.name == name)
    else {
        raise!(AttributeError, "'str' object has no attribute '{name}'")
    };
    let to_bytes = |value: &Value| value.as_str().map_or(value.clone(), |text| like(this, &narrow(text)));
    Ok(match method.call(vm, Args { positional: &positional, keywords: &keywords })? {
        Value::List(pieces) => Value::list(pieces.borrow().iter().map(to_bytes).collect()),
        Value::Tuple(pieces) => Value::tuple(pieces.iter().map(to_bytes)),
        other => to_bytes(&other),
    })
}
