//! The functions of `math` that combine many numbers, with no more rounding than they must.

use alda_compiler::bytecode::BinaryOp;

use crate::error::{Result, raise};
use crate::native::{Builtin, Rest, builtin};
use crate::value::Value;
use crate::vm::Vm;

pub(super) static FUNCTIONS: &[Builtin] = &[
    builtin!(dist(p, q)),
    builtin!(fsum(iterable)),
    builtin!(hypot(coordinates)),
    builtin!(prod(iterable; start = &Value::Int(1))),
];

/// A rounded sum, and exactly what the rounding lost.
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let (large, small) = if a.abs() < b.abs() { (b, a) } else { (a, b) };
    let sum = large + small;
    (sum, small - (sum - large))
}

/// Shewchuk's method: the exact sum is kept as floats that do not overlap, smallest first.
fn fsum(vm: &Vm, numbers: &Value) -> Result<f64> {
    let (mut parts, mut infinities, mut has_nan) = (Vec::<f64>::new(), 0.0, false);
    vm.for_each(numbers, |number| {
        let mut carry = vm.to_float(&number)?;
        if !carry.is_finite() {
            (infinities, has_nan) = (infinities + carry, has_nan || carry.is_nan());
            return Ok(());
        }
        parts.retain_mut(|part| {
            (carry, *part) = two_sum(carry, *part);
            *part != 0.0
        });
        if !carry.is_finite() {
            raise!(OverflowError, "intermediate overflow in fsum");
        }
        parts.extend(Some(carry).filter(|&carry| carry != 0.0));
        Ok(())
    })?;
    if infinities.is_nan() && !has_nan {
        raise!(ValueError, "-inf + inf in fsum");
    }
    let (mut total, mut lost) = (0.0, 0.0);
    while lost == 0.0
        && let Some(part) = parts.pop()
    {
        (total, lost) = two_sum(total, part);
    }
    // What looked like a tie is none if more lies in the same direction.
    if parts.last().is_some_and(|next| next.signum() == lost.signum())
        && (total + 2.0 * lost) - total == 2.0 * lost
    {
        total += 2.0 * lost;
    }
    Ok(total + infinities)
}

fn norm(coordinates: &[f64]) -> f64 {
    let largest = coordinates.iter().fold(0.0, |largest, it| it.abs().max(largest));
    if largest == 0.0 || largest.is_infinite() {
        return if largest == 0.0 && coordinates.iter().any(|it| it.is_nan()) { f64::NAN } else { largest };
    }
    let (_, exponent) = libm::frexp(largest);
    let (sum, lost) =
        coordinates.iter().map(|&it| libm::ldexp(it, -exponent)).fold((0.0, 0.0), |(sum, lost), it| {
            let (sum, rounding) = two_sum(sum, it * it);
            (sum, lost + rounding + it.mul_add(it, -(it * it)))
        });
    let root = sum.sqrt();
    libm::ldexp(root + (root.mul_add(-root, sum) + lost) / (2.0 * root), exponent)
}

fn floats(vm: &Vm, numbers: &[Value]) -> Result<Vec<f64>> {
    numbers.iter().map(|number| vm.to_float(number)).collect()
}

fn hypot(vm: &Vm, Rest(coordinates): Rest<'_>) -> Result<f64> {
    Ok(norm(&floats(vm, coordinates)?))
}

fn dist(vm: &Vm, p: &Value, q: &Value) -> Result<f64> {
    let (p, q) = (floats(vm, &vm.collect(p)?)?, floats(vm, &vm.collect(q)?)?);
    if p.len() != q.len() {
        raise!(ValueError, "both points must have the same number of dimensions");
    }
    Ok(norm(&p.iter().zip(q).map(|(p, q)| p - q).collect::<Vec<f64>>()))
}

fn prod(vm: &Vm, factors: &Value, start: &Value) -> Result<Value> {
    let mut product = start.clone();
    vm.for_each(factors, |factor| vm.binary(BinaryOp::Mul, &product, &factor).map(|next| product = next))?;
    Ok(product)
}
