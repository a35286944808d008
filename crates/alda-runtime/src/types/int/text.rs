//! Integers as digits.

use std::borrow::Cow;

use num_bigint::{BigInt, BigUint};

use super::big;
use crate::error::Result;
use crate::types::sequence;
use crate::types::str::unicode;
use crate::value::Value;
use crate::vm::Vm;

/// Longer numbers are converted by halves, since converting in one piece takes quadratic time.
const PIECE_DIGITS: usize = 2000;

/// The powers of `radix` that halve a number of `digits` digits again and again, smallest first.
fn halving_powers(vm: &Vm, radix: u32, digits: usize) -> Result<Vec<BigUint>> {
    let mut powers: Vec<BigUint> = Vec::new();
    while PIECE_DIGITS << powers.len() < digits {
        powers.push(match powers.last() {
            Some(last) => big::product(vm, last, last)?,
            None => BigUint::from(radix).pow(PIECE_DIGITS as u32),
        });
    }
    Ok(powers)
}

/// The digits of a number in base 2, 8, 10 or 16.
pub fn digits(vm: &Vm, number: &BigUint, radix: u32) -> Result<String> {
    let most = (number.bits() as f64 / f64::from(radix).log2()) as usize + 1;
    sequence::reserve::<u8>(vm, most)?;
    if radix.is_power_of_two() {
        return Ok(number.to_str_radix(radix));
    }
    let mut text = String::with_capacity(most);
    write_halves(vm, number, &halving_powers(vm, 10, most)?, &mut text)?;
    Ok(if text.is_empty() { "0".into() } else { text })
}

fn write_halves(vm: &Vm, number: &BigUint, powers: &[BigUint], out: &mut String) -> Result<()> {
    if let Some((power, smaller)) = powers.split_last() {
        let (high, low) = big::divide(vm, number, power)?;
        write_halves(vm, &high, smaller, out)?;
        return write_halves(vm, &low, smaller, out);
    }
    let piece = number.to_string();
    if out.is_empty() {
        out.push_str(piece.trim_start_matches('0'));
    } else {
        out.extend(std::iter::repeat_n('0', PIECE_DIGITS - piece.len()));
        out.push_str(&piece);
    }
    vm.tick(piece.len())
}

fn read_halves(vm: &Vm, digits: &[u8], radix: u32, powers: &[BigUint]) -> Result<BigUint> {
    let Some((power, smaller)) = powers.split_last() else {
        return vm.tick(digits.len()).map(|()| BigUint::parse_bytes(digits, radix).unwrap_or_default());
    };
    let (high, low) = digits.split_at(digits.len().saturating_sub(PIECE_DIGITS << smaller.len()));
    Ok(big::product(vm, &read_halves(vm, high, radix, smaller)?, power)?
        + read_halves(vm, low, radix, smaller)?)
}

/// A numeral without the space around it, and with the digits of other scripts made ASCII.
pub fn normalize_numeral(text: &str) -> Cow<'_, str> {
    let text = text.trim();
    if text.is_ascii() {
        return text.into();
    }
    text.chars()
        .map(|it| unicode::decimal_value(it).and_then(|value| char::from_digit(value, 10)).unwrap_or(it))
        .collect()
}

/// `int(text, base)`, or `None` if that is no numeral. Base 0 reads it as a literal.
pub fn parse(vm: &Vm, text: &str, base: u32) -> Result<Option<Value>> {
    if base == 10
        && let Ok(small) = text.parse()
    {
        return Ok(Some(Value::Int(small)));
    }
    let text = normalize_numeral(text);
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(&text);
    let prefixed = match unsigned.as_bytes() {
        [b'0', b'b' | b'B', ..] => Some(2),
        [b'0', b'o' | b'O', ..] => Some(8),
        [b'0', b'x' | b'X', ..] => Some(16),
        _ => None,
    };
    let (radix, body) = match prefixed.filter(|&radix| base == 0 || base == radix) {
        Some(radix) => (radix, unsigned[2..].strip_prefix('_').unwrap_or(&unsigned[2..])),
        None if base == 0
            && unsigned.starts_with('0')
            && unsigned.contains(|it| !matches!(it, '0' | '_')) =>
        {
            return Ok(None);
        }
        None => (if base == 0 { 10 } else { base }, unsigned),
    };
    sequence::reserve::<u8>(vm, body.len())?;
    if !body.split('_').all(|group| !group.is_empty() && group.chars().all(|it| it.is_digit(radix))) {
        return Ok(None);
    }
    let digits = body.replace('_', "");
    let powers = if radix.is_power_of_two() { Vec::new() } else { halving_powers(vm, radix, digits.len())? };
    let magnitude = BigInt::from(read_halves(vm, digits.as_bytes(), radix, &powers)?);
    Ok(Some(if text.starts_with('-') { -magnitude } else { magnitude }.into()))
}
