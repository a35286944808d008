//! `int` and `bool`.

mod arithmetic;
pub mod big;
mod text;

use std::borrow::Cow;

use num_bigint::{BigInt, Sign};
use num_traits::{Signed, Zero};

pub use arithmetic::modular_power;
pub use text::{digits, normalize_numeral, parse};

use super::{bytes, float, sequence};
use crate::error::{Result, raise};
use crate::format;
use crate::native::{Builtin, FromValue, Optional, TypeDef, builtin, positional};
use crate::object::Special;
use crate::protocol::{hash_big_int, hash_int};
use crate::value::Value;
use crate::vm::Vm;

const INTEGER: TypeDef = TypeDef {
    repr: Some(repr),
    format: Some(format::integer),
    hash: Some(|vm, this| match this.builtin() {
        Value::BigInt(number) => big::reserve(vm, number.bits()).map(|()| hash_big_int(number)),
        small => Ok(hash_int(small.as_int().unwrap_or_default())),
    }),
    compare: Some(arithmetic::compare),
    truth: Some(|_, this| Ok(this.as_int() != Some(0))),
    operators: arithmetic::OPERATORS,
    binary: Some(arithmetic::binary),
    unary: Some(arithmetic::unary),
    ..TypeDef::named("int")
};

pub static TYPE: TypeDef = TypeDef {
    new: Some(builtin!("int" => new(_number, base))),
    methods: &[METHODS],
    class_methods: &[builtin!(from_bytes(class, bytes, byteorder = "big"; signed = false))],
    getters: &[
        positional!("real" => plain(this)),
        positional!("imag" => zero(this)),
        positional!("numerator" => plain(this)),
        positional!("denominator" => one(this)),
    ],
    ..INTEGER
};

pub static BOOL: TypeDef = TypeDef {
    name: "bool",
    base: Some(&TYPE),
    new: Some(positional!("bool" => new_bool(x = false))),
    is_final: true,
    repr: Some(|_, this, out| {
        out.push_str(if let Value::True = this { "True" } else { "False" });
        Ok(())
    }),
    ..INTEGER
};

static METHODS: &[Builtin] = &[
    positional!("__abs__" => absolute(this)),
    positional!("__ceil__" => plain(this)),
    positional!("__divmod__" => arithmetic::div_mod(this, other)),
    positional!("__float__" => to_float(this)),
    positional!("__floor__" => plain(this)),
    positional!("__index__" => plain(this)),
    positional!("__int__" => plain(this)),
    positional!("__round__" => round(this, ndigits)),
    positional!("__trunc__" => plain(this)),
    positional!(as_integer_ratio(this)),
    positional!(bit_count(this)),
    positional!(bit_length(this)),
    positional!("conjugate" => plain(this)),
    builtin!(to_bytes(this, length = 1, byteorder = "big"; signed = false)),
];

/// The value of an `int` or a `bool` of any size.
pub fn as_big(value: &Value) -> Option<Cow<'_, BigInt>> {
    match value.builtin() {
        Value::BigInt(number) => Some(Cow::Borrowed(number)),
        other => other.as_int().map(|small| Cow::Owned(small.into())),
    }
}

/// `operator.index(value)`, of any size.
pub fn big_index(vm: &Vm, value: &Value) -> Result<BigInt> {
    Ok(as_big(&vm.integer(value)?).unwrap_or_default().into_owned())
}

impl FromValue<'_> for BigInt {
    fn from_value(vm: &Vm, value: &Value) -> Result<Result<Self, &'static str>> {
        big_index(vm, value).map(Ok)
    }
}

fn new_bool(_: &Vm, truth: bool) -> Result<bool> {
    Ok(truth)
}

fn new(vm: &Vm, value: Optional<'_>, base: Optional<'_>) -> Result<Value> {
    match (value.0, base.0.map(|base| vm.integer(base).map(|it| it.as_int().unwrap_or(-1))).transpose()?) {
        (None, None) => Ok(Value::Int(0)),
        (None, Some(_)) => raise!(TypeError, "int() missing string argument"),
        (Some(value), None) => convert(vm, value),
        (Some(value), Some(base @ (0 | 2..=36))) => match from_text(vm, value, base as u32)? {
            Some(number) => Ok(number),
            None => raise!(TypeError, "int() can't convert non-string with explicit base"),
        },
        _ => raise!(ValueError, "int() base must be >= 2 and <= 36, or 0"),
    }
}

/// `int(value)`.
pub fn convert(vm: &Vm, value: &Value) -> Result<Value> {
    match value {
        Value::Int(_) | Value::BigInt(_) => return Ok(value.clone()),
        Value::Float(number) => return float::to_int(number.get()),
        Value::Instance(_) => {
            for method in ["__int__", Special::Index.name(), "__trunc__"] {
                match vm.call_special(value, method, &[])? {
                    Some(result) if as_big(&result).is_some() => return vm.integer(&result),
                    Some(other) => {
                        raise!(TypeError, "{method} returned non-int (type {})", other.type_name())
                    }
                    None => {}
                }
            }
        }
        _ => {}
    }
    match value.as_int().map(Value::Int).or(from_text(vm, value, 10)?) {
        Some(number) => Ok(number),
        None => raise!(
            TypeError,
            "int() argument must be a string, a bytes-like object or a real number, not '{}'",
            value.type_name()
        ),
    }
}

/// Parses a string or bytes, and gives `None` for any other type.
fn from_text(vm: &Vm, value: &Value, base: u32) -> Result<Option<Value>> {
    let parsed = match (value.as_str(), bytes::content(value)) {
        (Some(text), _) => parse(vm, text, base)?,
        (_, Some(bytes)) => {
            parse(vm, str::from_utf8(&bytes).ok().filter(|it| it.is_ascii()).unwrap_or_default(), base)?
        }
        _ => return Ok(None),
    };
    if parsed.is_none() {
        raise!(ValueError, "invalid literal for int() with base {base}: {:.200}", vm.repr(value)?);
    }
    Ok(parsed)
}

fn repr(vm: &Vm, this: &Value, out: &mut String) -> Result<()> {
    match this.builtin() {
        Value::BigInt(number) => {
            out.extend([if number.is_negative() { "-" } else { "" }, &digits(vm, number.magnitude(), 10)?]);
        }
        small => out.push_str(itoa::Buffer::new().format(small.as_int().unwrap_or_default())),
    }
    Ok(())
}

fn plain(vm: &Vm, this: &Value) -> Result<Value> {
    vm.integer(this)
}

fn zero(_: &Vm, _this: &Value) -> Result<i64> {
    Ok(0)
}

fn one(_: &Vm, _this: &Value) -> Result<i64> {
    Ok(1)
}

fn to_float(vm: &Vm, this: &Value) -> Result<f64> {
    float::from_int(&plain(vm, this)?)
}

fn absolute(_: &Vm, this: BigInt) -> Result<BigInt> {
    Ok(this.abs())
}

fn round(vm: &Vm, this: BigInt, digits: Option<super::slice::Bound>) -> Result<BigInt> {
    match digits {
        Some(digits) if digits.0 < 0 => big::round_to_tens(vm, &this, digits.0.unsigned_abs()),
        _ => Ok(this),
    }
}

fn as_integer_ratio(vm: &Vm, this: &Value) -> Result<Value> {
    Ok(Value::tuple([plain(vm, this)?, Value::Int(1)]))
}

fn bit_count(vm: &Vm, this: &Value) -> Result<i64> {
    match this.as_int() {
        Some(small) => Ok(small.unsigned_abs().count_ones().into()),
        None => Ok(big_index(vm, this)?.magnitude().count_ones() as i64),
    }
}

fn bit_length(vm: &Vm, this: &Value) -> Result<i64> {
    match this.as_int() {
        Some(small) => Ok((u64::BITS - small.unsigned_abs().leading_zeros()).into()),
        None => Ok(as_big(&plain(vm, this)?).unwrap_or_default().bits() as i64),
    }
}

/// Turns little-endian bytes to the given order, or back.
fn reorder(bytes: &mut [u8], order: &str) -> Result<()> {
    match order {
        "little" => {}
        "big" => bytes.reverse(),
        _ => raise!(ValueError, "byteorder must be either 'little' or 'big'"),
    }
    Ok(())
}

fn to_bytes(vm: &Vm, this: BigInt, length: i64, order: &str, is_signed: bool) -> Result<Value> {
    let Ok(length) = usize::try_from(length) else {
        raise!(ValueError, "length argument must be non-negative")
    };
    let mut bytes = match is_signed {
        _ if this.is_zero() => Vec::new(),
        true => this.to_signed_bytes_le(),
        false if this.is_negative() => raise!(OverflowError, "can't convert negative int to unsigned"),
        false => this.magnitude().to_bytes_le(),
    };
    if bytes.len() > length {
        raise!(OverflowError, "int too big to convert");
    }
    sequence::reserve::<u8>(vm, length)?;
    bytes.resize(length, if this.is_negative() { 0xff } else { 0 });
    reorder(&mut bytes, order).map(|()| Value::bytes(&bytes))
}

fn from_bytes(vm: &Vm, class: &Value, source: &Value, order: &str, is_signed: bool) -> Result<Value> {
    let mut bytes = bytes::collect(vm, source)?;
    reorder(&mut bytes, order)?;
    let number = if is_signed {
        BigInt::from_signed_bytes_le(&bytes)
    } else {
        BigInt::from_bytes_le(Sign::Plus, &bytes)
    };
    vm.call(class, &[number.into()])
}
