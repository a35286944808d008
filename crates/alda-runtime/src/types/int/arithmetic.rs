//! The operators of integers.

use alda_compiler::bytecode::{BinaryOp, CompareOp, UnaryOp};
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};

use super::{as_big, big};
use crate::error::{Result, raise};
use crate::protocol::{holds, int_arithmetic, wide_arithmetic};
use crate::types::float;
use crate::value::Value;
use crate::vm::Vm;

pub(super) const OPERATORS: &[BinaryOp] = {
    use BinaryOp::*;
    &[Add, Sub, Mul, TrueDiv, FloorDiv, Mod, Pow, LShift, RShift, And, Or, Xor]
};

pub(super) fn compare(vm: &Vm, op: CompareOp, a: &Value, b: &Value) -> Result<Option<bool>> {
    let order = match (a.as_int(), b.as_int(), b) {
        (Some(a), Some(b), _) => Some(a.cmp(&b)),
        (_, _, Value::Float(b)) => float::compare_with_int(b.get(), a).map(std::cmp::Ordering::reverse),
        _ => match as_big(a).zip(as_big(b)) {
            Some((a, b)) => big::reserve(vm, a.bits().min(b.bits())).map(|()| Some(a.cmp(&b)))?,
            None => return Ok(None),
        },
    };
    Ok(Some(holds(op, order)))
}

pub(super) fn binary(vm: &Vm, op: BinaryOp, left: &Value, right: &Value) -> Result<Option<Value>> {
    if let (Some(a), Some(b)) = (left.as_int(), right.as_int())
        && let Some(result) = small_binary(op, a, b)
    {
        let is_bool = |value: &Value| matches!(value, Value::True | Value::False);
        let is_logical =
            matches!(op, BinaryOp::And | BinaryOp::Or | BinaryOp::Xor) && is_bool(left) && is_bool(right);
        return Ok(Some(if is_logical { matches!(result, Value::Int(1)).into() } else { result }));
    }
    let is_integer = |value: &Value| value.as_int().is_some() || matches!(value.builtin(), Value::BigInt(_));
    if op == BinaryOp::MatMul || !is_integer(left) || !is_integer(right) {
        return Ok(None);
    }
    if op == BinaryOp::Pow && as_big(right).is_some_and(|exponent| exponent.is_negative()) {
        return float::power(float::from_int(left)?, float::from_int(right)?).map(|it| Some(it.into()));
    }
    if let Some(result) = wide(left).zip(wide(right)).and_then(|(a, b)| wide_arithmetic(op, a, b)) {
        return Ok(Some(i64::try_from(result).map_or_else(|_| BigInt::from(result).into(), Value::Int)));
    }
    as_big(left).zip(as_big(right)).map(|(a, b)| big_binary(vm, op, &a, &b)).transpose()
}

#[inline]
fn small_binary(op: BinaryOp, a: i64, b: i64) -> Option<Value> {
    let is_exact_float = |number: i64| number.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS;
    match op {
        BinaryOp::TrueDiv if b != 0 && is_exact_float(a) && is_exact_float(b) => {
            Some((a as f64 / b as f64).into())
        }
        _ => int_arithmetic(op, a, b).map(Value::Int),
    }
}

fn wide(value: &Value) -> Option<i128> {
    if let Value::BigInt(number) = value.builtin() {
        number.to_i128()
    } else {
        value.as_int().map(i128::from)
    }
}

fn big_binary(vm: &Vm, op: BinaryOp, a: &BigInt, b: &BigInt) -> Result<Value> {
    big::reserve(vm, a.bits().max(b.bits()))?;
    let result = match op {
        BinaryOp::Add => a + b,
        BinaryOp::Sub => a - b,
        BinaryOp::Mul | BinaryOp::MatMul => big::multiply(vm, a, b)?,
        BinaryOp::TrueDiv if b.is_zero() => raise!(ZeroDivisionError, "division by zero"),
        BinaryOp::TrueDiv => match big::true_divide(vm, a, b)? {
            quotient if quotient.is_finite() => return Ok(quotient.into()),
            _ => raise!(OverflowError, "integer division result too large for a float"),
        },
        BinaryOp::FloorDiv if b.is_zero() => raise!(ZeroDivisionError, "integer division or modulo by zero"),
        BinaryOp::FloorDiv => big::floor_divide(vm, a, b)?.0,
        BinaryOp::Mod if b.is_zero() => raise!(ZeroDivisionError, "integer modulo by zero"),
        BinaryOp::Mod => big::floor_divide(vm, a, b)?.1,
        BinaryOp::Pow => big::power(vm, a, b.magnitude())?,
        BinaryOp::LShift | BinaryOp::RShift if b.is_negative() => raise!(ValueError, "negative shift count"),
        BinaryOp::LShift if a.is_zero() => BigInt::ZERO,
        BinaryOp::LShift => match b.to_u64() {
            Some(shift) => big::reserve(vm, a.bits().saturating_add(shift)).map(|()| a << shift)?,
            None => raise!(OverflowError, "too many digits in integer"),
        },
        BinaryOp::RShift => a >> b.to_u64().unwrap_or(u64::MAX).min(a.bits()),
        BinaryOp::And => a & b,
        BinaryOp::Or => a | b,
        BinaryOp::Xor => a ^ b,
    };
    Ok(result.into())
}

pub(super) fn unary(vm: &Vm, op: UnaryOp, this: &Value) -> Result<Option<Value>> {
    match op {
        UnaryOp::Neg => binary(vm, BinaryOp::Sub, &Value::Int(0), this),
        UnaryOp::Invert => binary(vm, BinaryOp::Sub, &Value::Int(-1), this),
        _ => vm.try_integer(this),
    }
}

/// `divmod(a, b)`, if both are integers.
pub(super) fn div_mod(vm: &Vm, a: &Value, b: &Value) -> Result<Value> {
    if let (Some(a), Some(b @ 1..)) = (a.as_int(), b.as_int()) {
        return Ok(Value::tuple([a.div_euclid(b).into(), a.rem_euclid(b).into()]));
    }
    let Some((a, b)) = as_big(a).zip(as_big(b)) else { return Ok(Value::NotImplemented) };
    if b.is_zero() {
        raise!(ZeroDivisionError, "integer division or modulo by zero");
    }
    let (quotient, rest) = big::floor_divide(vm, &a, &b)?;
    Ok(Value::tuple([quotient.into(), rest.into()]))
}

/// `pow(base, exponent, modulus)`, if all are integers.
pub fn modular_power(vm: &Vm, base: &Value, exponent: &Value, modulus: &Value) -> Result<Option<Value>> {
    if let (Some(base), Some(exponent @ 0..), Some(modulus @ 1..)) =
        (base.as_int(), exponent.as_int(), modulus.as_int())
    {
        let times = |a: u64, b: u64| (u128::from(a) * u128::from(b) % modulus as u128) as u64;
        let base = base.rem_euclid(modulus) as u64;
        let power =
            (0..i64::BITS - exponent.leading_zeros()).rev().fold(u64::from(modulus > 1), |power, bit| {
                if exponent >> bit & 1 == 1 { times(times(power, power), base) } else { times(power, power) }
            });
        return Ok(Some(Value::Int(power as i64)));
    }
    let (Some(base), Some(exponent), Some(modulus)) = (as_big(base), as_big(exponent), as_big(modulus))
    else {
        return Ok(None);
    };
    if modulus.is_zero() {
        raise!(ValueError, "pow() 3rd argument cannot be 0");
    }
    let (_, mut base) = big::floor_divide(vm, &base, &modulus.abs())?;
    if exponent.is_negative() {
        match big::modular_inverse(vm, &base, &modulus.abs())? {
            Some(inverse) => base = big::floor_divide(vm, &inverse, &modulus.abs())?.1,
            None => raise!(ValueError, "base is not invertible for the given modulus"),
        }
    }
    let power = big::modular_power(vm, base.magnitude(), exponent.magnitude(), modulus.magnitude())?;
    Ok(Some(BigInt::from(power).mod_floor(&modulus).into()))
}
