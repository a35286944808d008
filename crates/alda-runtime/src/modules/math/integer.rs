//! The functions of `math` on integers.

use alda_compiler::bytecode::BinaryOp;
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};

use crate::error::{Result, raise};
use crate::native::{Builtin, Rest, builtin};
use crate::types::int::{big, big_index};
use crate::value::Value;
use crate::vm::Vm;

pub(super) static FUNCTIONS: &[Builtin] = &[
    builtin!(comb(n, k)),
    builtin!(factorial(n)),
    builtin!(gcd(integers)),
    builtin!(isqrt(n)),
    builtin!(lcm(integers)),
    builtin!(perm(n, k)),
];

fn gcd(vm: &Vm, Rest(integers): Rest<'_>) -> Result<Value> {
    integers.iter().try_fold(Value::Int(0), |divisor, next| match (&divisor, next) {
        (Value::Int(a), Value::Int(b)) => Ok((a.unsigned_abs().gcd(&b.unsigned_abs()) as usize).into()),
        _ => big::gcd(vm, &big_index(vm, &divisor)?, &big_index(vm, next)?).map(Value::from),
    })
}

fn lcm(vm: &Vm, Rest(integers): Rest<'_>) -> Result<BigInt> {
    integers.iter().try_fold(BigInt::from(1), |multiple, next| match big_index(vm, next)?.abs() {
        next if next.is_zero() => Ok(next),
        next => {
            big::multiply(vm, &multiple, &big::floor_divide(vm, &next, &big::gcd(vm, &multiple, &next)?)?.0)
        }
    })
}

fn isqrt(vm: &Vm, n: &Value) -> Result<Value> {
    if let Value::Int(small @ 0..) = n {
        return Ok(small.isqrt().into());
    }
    match big_index(vm, n)?.to_biguint() {
        Some(n) => Ok(BigInt::from(big::square_root(vm, &n)?).into()),
        None => raise!(ValueError, "isqrt() argument must be nonnegative"),
    }
}

/// The product of the `count` integers that count down from `highest`.
fn falling_product(vm: &Vm, highest: &BigInt, count: &BigInt) -> Result<Value> {
    let Some(count) = count.to_i64() else {
        raise!(OverflowError, "the number of factors must not exceed {}", i64::MAX)
    };
    vm.check_size(count as usize / 16, highest.bits() as usize)?;
    product_by_halves(vm, &highest.clone().into(), count)
}

fn product_by_halves(vm: &Vm, highest: &Value, count: i64) -> Result<Value> {
    if count < 2 {
        return vm.tick(1).map(|()| if count == 0 { Value::Int(1) } else { highest.clone() });
    }
    let (upper, middle) = (count / 2, vm.binary(BinaryOp::Sub, highest, &Value::Int(count / 2))?);
    vm.binary(
        BinaryOp::Mul,
        &product_by_halves(vm, highest, upper)?,
        &product_by_halves(vm, &middle, count - upper)?,
    )
}

fn factorial(vm: &Vm, n: BigInt) -> Result<Value> {
    if n.is_negative() {
        raise!(ValueError, "factorial() not defined for negative values");
    }
    falling_product(vm, &n, &n)
}

/// Whether there is any way to choose `k` of `n`.
fn is_possible(n: &BigInt, k: &BigInt) -> Result<bool> {
    if n.is_negative() || k.is_negative() {
        raise!(ValueError, "{} must be a non-negative integer", if n.is_negative() { "n" } else { "k" });
    }
    Ok(k <= n)
}

fn perm(vm: &Vm, n: BigInt, k: Option<BigInt>) -> Result<Value> {
    let k = k.as_ref().unwrap_or(&n);
    if is_possible(&n, k)? { falling_product(vm, &n, k) } else { Ok(Value::Int(0)) }
}

fn comb(vm: &Vm, n: BigInt, k: BigInt) -> Result<Value> {
    if !is_possible(&n, &k)? {
        return Ok(Value::Int(0));
    }
    let k = (&n - &k).min(k);
    vm.binary(BinaryOp::FloorDiv, &falling_product(vm, &n, &k)?, &falling_product(vm, &k, &k)?)
}
