//! `float`.

mod text;

use std::cmp::Ordering;

use alda_compiler::bytecode::{BinaryOp, CompareOp, UnaryOp};
use num_bigint::BigInt;
use num_traits::{FromPrimitive, ToPrimitive};

pub use text::{parse, write_repr};

use super::bytes;
use super::int::{as_big, big};
use super::slice::Bound;
use crate::error::{Result, error, raise};
use crate::format;
use crate::native::{Builtin, FromValue, Optional, TypeDef, positional};
use crate::object::Special;
use crate::protocol::{float_arithmetic, hash_float, holds};
use crate::value::Value;
use crate::vm::Vm;

pub static TYPE: TypeDef = TypeDef {
    new: Some(positional!("float" => new(x))),
    methods: &[METHODS],
    class_methods: &[positional!("fromhex" => from_hex(class, string))],
    getters: &[positional!("real" => plain(this)), positional!("imag" => zero(this))],
    repr: Some(|_, this, out| {
        write_repr(number(this), out);
        Ok(())
    }),
    format: Some(|vm, this, spec, out| format::float(vm, number(this), spec, out)),
    hash: Some(|_, this| Ok(hash_float(number(this)))),
    compare: Some(compare),
    truth: Some(|_, this| Ok(number(this) != 0.0)),
    operators: OPERATORS,
    binary: Some(binary),
    unary: Some(|_, op, this| {
        Ok(match op {
            UnaryOp::Neg => Some((-number(this)).into()),
            UnaryOp::Pos => Some(number(this).into()),
            _ => None,
        })
    }),
    ..TypeDef::named("float")
};

const OPERATORS: &[BinaryOp] = {
    use BinaryOp::*;
    &[Add, Sub, Mul, TrueDiv, FloorDiv, Mod, Pow]
};

static METHODS: &[Builtin] = &[
    positional!("__abs__" => absolute(this)),
    positional!("__ceil__" => ceiling(this)),
    positional!("__divmod__" => div_mod(this, other)),
    positional!("__float__" => plain(this)),
    positional!("__floor__" => floor(this)),
    positional!("__int__" => truncate(this)),
    positional!("__rdivmod__" => reflected_div_mod(this, other)),
    positional!("__round__" => round_method(this, ndigits)),
    positional!("__trunc__" => truncate(this)),
    positional!(as_integer_ratio(this)),
    positional!("conjugate" => plain(this)),
    positional!(hex(this)),
    positional!(is_integer(this)),
];

/// The receiver of a method: its own value, whatever a subclass says in `__float__`.
struct This(f64);

impl FromValue<'_> for This {
    fn from_value(_: &Vm, value: &Value) -> Result<Result<Self, &'static str>> {
        Ok(if let Value::Float(number) = value.builtin() { Ok(Self(number.get())) } else { Err("float") })
    }
}

fn number(this: &Value) -> f64 {
    if let Value::Float(number) = this.builtin() { number.get() } else { f64::NAN }
}

fn new(vm: &Vm, value: Optional<'_>) -> Result<f64> {
    let Some(value) = value.0 else { return Ok(0.0) };
    if [Special::Float, Special::Index].iter().any(|&special| vm.find_override(value, special).is_some()) {
        return vm.to_float(value);
    }
    let parsed = match (value.as_str(), bytes::content(value)) {
        (Some(text), _) => vm.tick(text.len() / 16).map(|()| parse(text))?,
        (_, Some(bytes)) => str::from_utf8(&bytes).ok().and_then(parse),
        _ => match operand(value)? {
            Some(number) => Some(number),
            None => raise!(
                TypeError,
                "float() argument must be a string or a real number, not '{}'",
                value.type_name()
            ),
        },
    };
    match parsed {
        Some(number) => Ok(number),
        None => raise!(ValueError, "could not convert string to float: {}", vm.repr(value)?),
    }
}

/// The float nearest to an `int`.
pub fn from_int(integer: &Value) -> Result<f64> {
    let number = integer.as_int().map(|small| small as f64).or_else(|| as_big(integer)?.to_f64());
    number
        .filter(|it| it.is_finite())
        .ok_or_else(|| error!(OverflowError, "int too large to convert to float"))
}

/// `int(number)`.
#[inline]
pub fn to_int(number: f64) -> Result<Value> {
    if number.abs() < i64::MAX as f64 {
        return Ok(Value::Int(number as i64));
    }
    match BigInt::from_f64(number) {
        Some(integer) => Ok(integer.into()),
        None if number.is_nan() => raise!(ValueError, "cannot convert float NaN to integer"),
        None => raise!(OverflowError, "cannot convert float infinity to integer"),
    }
}

/// The float nearest to `mantissa * 2 ** exponent`, rounded only once even if it is subnormal.
pub fn round_to_float(mantissa: u64, exponent: i64) -> f64 {
    let exponent = exponent.clamp(-1200, 1200) as i32;
    let excess = (11 - mantissa.leading_zeros() as i32).max(-1074 - exponent).clamp(0, 127);
    libm::ldexp(shift_rounding(mantissa.into(), excess as u32) as f64, exponent + excess)
}

/// `magnitude * 10 ** decimals`, rounded from the exact value, if that can be had in machine words.
pub fn scale_by_ten(magnitude: f64, decimals: usize) -> Option<u64> {
    let (mantissa, exponent, _) = num_traits::Float::integer_decode(magnitude);
    let scaled = u128::from(mantissa) * u128::from(10u64.checked_pow(decimals.try_into().ok()?)?);
    (-127..=0)
        .contains(&exponent)
        .then(|| shift_rounding(scaled, exponent.unsigned_abs().into()))?
        .try_into()
        .ok()
}

/// Drops low bits, with a tie going to the even result.
fn shift_rounding(number: u128, bits: u32) -> u128 {
    let (kept, lost) = (number >> bits, number & ((1 << bits) - 1));
    kept + u128::from(2 * lost + (kept & 1) > 1 << bits)
}

/// The exact order of a float and an `int`.
pub(super) fn compare_with_int(number: f64, integer: &Value) -> Option<Ordering> {
    match integer.as_int() {
        Some(small) if small.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS => {
            number.partial_cmp(&(small as f64))
        }
        // Beside an integer this large, a fraction cannot matter.
        _ => BigInt::from_f64(number)
            .map_or(number.partial_cmp(&0.0), |whole| whole.partial_cmp(&*as_big(integer)?)),
    }
}

fn compare(_: &Vm, op: CompareOp, a: &Value, b: &Value) -> Result<Option<bool>> {
    Ok(match b.builtin() {
        Value::Float(b) => Some(holds(op, number(a).partial_cmp(&b.get()))),
        Value::Int(_) | Value::BigInt(_) | Value::True | Value::False => {
            Some(holds(op, compare_with_int(number(a), b)))
        }
        _ => None,
    })
}

#[inline]
fn operand(value: &Value) -> Result<Option<f64>> {
    match value.builtin() {
        Value::Float(number) => Ok(Some(number.get())),
        Value::BigInt(_) => from_int(value).map(Some),
        other => Ok(other.as_int().map(|small| small as f64)),
    }
}

fn binary(_: &Vm, op: BinaryOp, a: &Value, b: &Value) -> Result<Option<Value>> {
    if !OPERATORS.contains(&op) {
        return Ok(None);
    }
    let (Some(a), Some(b)) = (operand(a)?, operand(b)?) else { return Ok(None) };
    let result = match op {
        BinaryOp::Pow => Some(power(a, b)?),
        BinaryOp::TrueDiv if b == 0.0 => raise!(ZeroDivisionError, "float division by zero"),
        BinaryOp::FloorDiv if b == 0.0 => raise!(ZeroDivisionError, "float floor division by zero"),
        BinaryOp::Mod if b == 0.0 => raise!(ZeroDivisionError, "float modulo"),
        BinaryOp::FloorDiv => Some(floor_divide(a, b).0),
        BinaryOp::Mod => Some(floor_divide(a, b).1),
        _ => float_arithmetic(op, a, b),
    };
    Ok(result.map(Value::from))
}

/// `divmod(a, b)`. The remainder has the sign of `b`, which is not zero.
fn floor_divide(a: f64, b: f64) -> (f64, f64) {
    let mut rest = a % b;
    let mut quotient = (a - rest) / b;
    if rest != 0.0 && (rest < 0.0) != (b < 0.0) {
        (quotient, rest) = (quotient - 1.0, rest + b);
    }
    // The quotient is within rounding error of a whole number.
    let whole = if quotient - quotient.floor() > 0.5 { quotient.ceil() } else { quotient.floor() };
    (if whole == 0.0 { whole.copysign(a / b) } else { whole }, rest.copysign(b))
}

/// `base ** exponent`.
pub fn power(base: f64, exponent: f64) -> Result<f64> {
    let result = base.powf(exponent);
    if result.is_finite() || !base.is_finite() || !exponent.is_finite() {
        Ok(result)
    } else if base == 0.0 {
        raise!(ZeroDivisionError, "0.0 cannot be raised to a negative power")
    } else if result.is_nan() {
        raise!(
            ValueError,
            "a negative number to a fractional power is complex, and Alda leaves out complex numbers"
        )
    } else {
        let args = vec![Value::Int(34), "Numerical result out of range".into()];
        Err(crate::error::Error::with_args(crate::error::ExceptionKind::OverflowError, args))
    }
}

fn div_mod(_: &Vm, a: &Value, b: &Value) -> Result<Value> {
    let (Some(a), Some(b)) = (operand(a)?, operand(b)?) else { return Ok(Value::NotImplemented) };
    if b == 0.0 {
        raise!(ZeroDivisionError, "float divmod()");
    }
    Ok(Value::tuple(<[f64; 2]>::from(floor_divide(a, b)).map(Value::from)))
}

fn reflected_div_mod(vm: &Vm, this: &Value, other: &Value) -> Result<Value> {
    div_mod(vm, other, this)
}

fn round_method(vm: &Vm, this: This, digits: Option<Bound>) -> Result<Value> {
    round(vm, this.0, digits)
}

/// `round(number, digits)`, which goes by the exact decimal value.
pub fn round(vm: &Vm, number: f64, digits: Option<Bound>) -> Result<Value> {
    let rounded = match digits {
        None => return to_int(number.round_ties_even()),
        Some(Bound(digits)) if digits > 330 || !number.is_finite() => number,
        Some(Bound(digits @ 0..)) => match scale_by_ten(number.abs(), digits as usize) {
            // Both operands are exact, so the quotient is rounded only once.
            Some(scaled) if scaled < 1 << f64::MANTISSA_DIGITS => {
                (scaled as f64 / 10u64.pow(digits as u32) as f64).copysign(number)
            }
            _ => format!("{number:.0$}", digits as usize).parse().unwrap_or(number),
        },
        Some(Bound(digits)) => {
            // One more digit tells a tie from a little over.
            let tenths =
                BigInt::from_f64(number.abs()).unwrap_or_default() * 10 + u8::from(number.fract() != 0.0);
            match (big::round_to_tens(vm, &tenths, digits.unsigned_abs() + 1)? / 10u8).to_f64() {
                Some(rounded) if rounded.is_finite() => rounded.copysign(number),
                _ => raise!(OverflowError, "rounded value too large to represent"),
            }
        }
    };
    Ok(rounded.into())
}

fn plain(_: &Vm, this: This) -> Result<f64> {
    Ok(this.0)
}

fn zero(_: &Vm, _this: This) -> Result<f64> {
    Ok(0.0)
}

fn absolute(_: &Vm, this: This) -> Result<f64> {
    Ok(this.0.abs())
}

fn ceiling(_: &Vm, this: This) -> Result<Value> {
    to_int(this.0.ceil())
}

fn floor(_: &Vm, this: This) -> Result<Value> {
    to_int(this.0.floor())
}

fn truncate(_: &Vm, this: This) -> Result<Value> {
    to_int(this.0)
}

fn is_integer(_: &Vm, this: This) -> Result<bool> {
    Ok(this.0.fract() == 0.0)
}

fn as_integer_ratio(_: &Vm, This(number): This) -> Result<Value> {
    if number.is_nan() {
        raise!(ValueError, "cannot convert NaN to integer ratio");
    } else if number.is_infinite() {
        raise!(OverflowError, "cannot convert Infinity to integer ratio");
    } else if number.fract() == 0.0 {
        return Ok(Value::tuple([to_int(number)?, Value::Int(1)]));
    }
    let (mantissa, exponent, sign) = num_traits::Float::integer_decode(number);
    let twos = mantissa.trailing_zeros();
    let denominator = BigInt::from(1) << (u32::from(exponent.unsigned_abs()) - twos);
    Ok(Value::tuple([Value::Int((mantissa >> twos) as i64 * i64::from(sign)), denominator.into()]))
}

fn hex(_: &Vm, this: This) -> Result<String> {
    Ok(text::to_hex(this.0))
}

fn from_hex(vm: &Vm, class: &Value, text: &str) -> Result<Value> {
    vm.call(class, &[text::from_hex(text)?.into()])
}
