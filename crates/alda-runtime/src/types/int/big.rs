//! The operations on big integers that take more than linear time.
//!
//! Each is cut into pieces of a few milliseconds and charges for each, so that a limit on time holds.

use num_bigint::{BigInt, BigUint, Sign};
use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive, Zero};

use crate::error::Result;
use crate::types::float::round_to_float;
use crate::vm::Vm;

/// Factors up to this size are multiplied in one piece.
const PIECE_BITS: u64 = 1 << 19;
/// With an operand up to this size, an operation is nearly linear in the other.
const SHORT_BITS: u64 = 1 << 12;

fn words(bits: u64) -> usize {
    usize::try_from(bits / 64 + 1).unwrap_or(usize::MAX)
}

/// Makes sure that a number of this size may be made, and charges for one pass over it.
pub fn reserve(vm: &Vm, bits: u64) -> Result<()> {
    crate::types::sequence::reserve::<u64>(vm, words(bits))
}

fn split(number: &BigUint, at: u64) -> (BigUint, BigUint) {
    let high = number >> at;
    let low = number - (&high << at);
    (high, low)
}

pub fn multiply(vm: &Vm, a: &BigInt, b: &BigInt) -> Result<BigInt> {
    reserve(vm, a.bits() + b.bits())?;
    Ok(BigInt::from_biguint(a.sign() * b.sign(), product(vm, a.magnitude(), b.magnitude())?))
}

/// Karatsuba's method, down to pieces.
pub(super) fn product(vm: &Vm, a: &BigUint, b: &BigUint) -> Result<BigUint> {
    let (long, short) = if a.bits() < b.bits() { (b, a) } else { (a, b) };
    if long.bits() <= PIECE_BITS || short.bits() <= SHORT_BITS {
        vm.tick(words(long.bits()).saturating_mul(words(short.bits()).isqrt()) / 4)?;
        return Ok(a * b);
    }
    let half = long.bits() / 128 * 64;
    let (long_high, long_low) = split(long, half);
    if short.bits() <= half {
        return Ok((product(vm, &long_high, short)? << half) + product(vm, &long_low, short)?);
    }
    let (short_high, short_low) = split(short, half);
    let (high, low) = (product(vm, &long_high, &short_high)?, product(vm, &long_low, &short_low)?);
    let middle = product(vm, &(long_high + long_low), &(short_high + short_low))? - &high - &low;
    Ok((((high << half) + middle) << half) + low)
}

/// The quotient and remainder, by halves of the quotient. The divisor is not zero.
pub(super) fn divide(vm: &Vm, a: &BigUint, b: &BigUint) -> Result<(BigUint, BigUint)> {
    let quotient_bits = a.bits().saturating_sub(b.bits());
    if quotient_bits.min(b.bits()) <= SHORT_BITS {
        vm.tick(words(quotient_bits).saturating_mul(words(b.bits())) / 8)?;
        return Ok(a.div_rem(b));
    }
    if b.bits() > quotient_bits + 128 {
        // The leading bits give a quotient that is at most one too large.
        let ignored = b.bits() - quotient_bits - 64;
        let (quotient, _) = divide(vm, &(a >> ignored), &(b >> ignored))?;
        let multiple = product(vm, &quotient, b)?;
        return Ok(if multiple > *a { (quotient - 1u8, a + b - multiple) } else { (quotient, a - multiple) });
    }
    let half = quotient_bits / 2;
    let (high, low) = split(a, half);
    let (quotient_high, rest) = divide(vm, &high, b)?;
    let (quotient_low, rest) = divide(vm, &((rest << half) + low), b)?;
    Ok(((quotient_high << half) + quotient_low, rest))
}

/// `divmod(a, b)`. The divisor is not zero.
pub fn floor_divide(vm: &Vm, a: &BigInt, b: &BigInt) -> Result<(BigInt, BigInt)> {
    let (quotient, rest) = divide(vm, a.magnitude(), b.magnitude())?;
    let (quotient, rest) =
        (BigInt::from_biguint(a.sign() * b.sign(), quotient), BigInt::from_biguint(a.sign(), rest));
    Ok(if rest.sign() * b.sign() == Sign::Minus { (quotient - 1, rest + b) } else { (quotient, rest) })
}

/// The float nearest to `a / b`, which may be infinite. The divisor is not zero.
pub fn true_divide(vm: &Vm, a: &BigInt, b: &BigInt) -> Result<f64> {
    // Scale the quotient to some 60 bits, of which the last tells whether it is inexact.
    let exponent = a.bits() as i64 - b.bits() as i64 - 60;
    let (quotient, rest) =
        divide(vm, &(a.magnitude() << (-exponent).max(0)), &(b.magnitude() << exponent.max(0)))?;
    let magnitude =
        round_to_float(quotient.to_u64().unwrap_or_default() | u64::from(!rest.is_zero()), exponent);
    Ok(if a.is_negative() == b.is_negative() { magnitude } else { -magnitude })
}

/// `base ** exponent`.
pub fn power(vm: &Vm, base: &BigInt, exponent: &BigUint) -> Result<BigInt> {
    if base.bits() <= 1 {
        return Ok(base.pow(if exponent.is_zero() { 0 } else { 1 + u32::from(exponent.is_even()) }));
    }
    let exponent = exponent.to_u64().unwrap_or(u64::MAX);
    let bits_each = base.magnitude().to_f64().map_or(f64::INFINITY, f64::log2).min(base.bits() as f64);
    vm.check_size(words((bits_each * exponent as f64) as u64), 8)?;
    let twos = base.trailing_zeros().unwrap_or(0);
    let (odd, mut result) = (base >> twos, BigInt::one());
    for bit in (0..u64::BITS - exponent.leading_zeros()).rev() {
        result = multiply(vm, &result, &result)?;
        if exponent >> bit & 1 == 1 {
            result = multiply(vm, &result, &odd)?;
        }
    }
    Ok(result << (twos * exponent))
}

/// `base ** exponent % modulus`. The modulus is not zero.
pub fn modular_power(vm: &Vm, base: &BigUint, exponent: &BigUint, modulus: &BigUint) -> Result<BigUint> {
    if exponent.bits().max(modulus.bits()) <= SHORT_BITS {
        vm.tick(words(modulus.bits()).pow(2) * exponent.bits() as usize / 4)?;
        return Ok(base.modpow(exponent, modulus));
    }
    let mut result = BigUint::one() % modulus;
    for bit in (0..exponent.bits()).rev() {
        vm.tick(1)?;
        result = divide(vm, &product(vm, &result, &result)?, modulus)?.1;
        if exponent.bit(bit) {
            result = divide(vm, &product(vm, &result, base)?, modulus)?.1;
        }
    }
    Ok(result)
}

/// The greatest common divisor, by Euclid's algorithm.
pub fn gcd(vm: &Vm, a: &BigInt, b: &BigInt) -> Result<BigInt> {
    let (mut a, mut b) = (a.magnitude().clone(), b.magnitude().clone());
    while !b.is_zero() {
        let (_, rest) = divide(vm, &a, &b)?;
        (a, b) = (b, rest);
    }
    Ok(a.into())
}

/// A number whose product with `number` is 1 under the positive `modulus`, if there is one.
pub fn modular_inverse(vm: &Vm, number: &BigInt, modulus: &BigInt) -> Result<Option<BigInt>> {
    let (mut rests, mut factors) = ((number.clone(), modulus.clone()), (BigInt::one(), BigInt::ZERO));
    while !rests.1.is_zero() {
        let (quotient, rest) = floor_divide(vm, &rests.0, &rests.1)?;
        let factor = factors.0 - multiply(vm, &quotient, &factors.1)?;
        (rests, factors) = ((rests.1, rest), (factors.1, factor));
    }
    Ok(rests.0.is_one().then_some(factors.0))
}

/// The square root, rounded down: one step of Newton's method from the root of the leading half.
pub fn square_root(vm: &Vm, number: &BigUint) -> Result<BigUint> {
    if number.bits() <= SHORT_BITS {
        return vm.tick(words(number.bits())).map(|()| number.sqrt());
    }
    let shift = number.bits() / 4 - 1;
    let guess = (square_root(vm, &(number >> (2 * shift)))? + 1u8) << shift;
    let mut root = (divide(vm, number, &guess)?.0 + guess) >> 1u8;
    while product(vm, &root, &root)? > *number {
        root -= 1u8;
    }
    Ok(root)
}

/// The nearest multiple of `10 ** digits`, and the even one of two.
pub fn round_to_tens(vm: &Vm, number: &BigInt, digits: u64) -> Result<BigInt> {
    if digits > number.bits() {
        return Ok(BigInt::ZERO);
    }
    let unit = power(vm, &10.into(), &digits.into())?;
    let (quotient, rest) = floor_divide(vm, number, &unit)?;
    let rounds_up = (&rest * 2u8 + u8::from(quotient.is_odd())) > unit;
    Ok(if rounds_up { number - rest + unit } else { number - rest })
}
