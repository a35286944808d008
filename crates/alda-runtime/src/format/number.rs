//! Formats integers and floats.

use std::fmt::Write;
use std::iter::repeat_n;
use std::ops::Range;

use num_traits::Signed;

use super::spec::Spec;
use crate::error::{Result, raise};
use crate::types::{self, sequence};
use crate::value::Value;
use crate::vm::Vm;

/// No float has more digits than this that are not zero.
const MOST_DIGITS: usize = 1100;

/// Writes `format(value, spec)` for an `int`.
pub fn integer(vm: &Vm, value: &Value, spec: &str, out: &mut String) -> Result<()> {
    let spec = Spec::parse(spec, "int", Some('d'))?;
    let refused = match spec.kind {
        Some('e'..='g' | 'E'..='G' | '%') => {
            return spec.write_float(vm, types::float::from_int(value)?, out);
        }
        Some(kind) if !matches!(kind, 'b'..='d' | 'n' | 'o' | 'x' | 'X') => {
            return Err(spec.unknown_kind(&value.type_name()));
        }
        _ if spec.precision.is_some() => "Precision not allowed in integer format specifier",
        _ if spec.hides_negative_zero => "Negative zero coercion (z) not allowed in integer format specifier",
        Some('c') if spec.sign.is_some() => "Sign not allowed with integer format specifier 'c'",
        Some('c') if spec.is_alternate => "Alternate form (#) not allowed with integer format specifier 'c'",
        Some('c') => {
            let start = out.len();
            out.push(character(value)?);
            return spec.lay_out(vm, start, start..start, out);
        }
        _ => return spec.write_integer(vm, value, out),
    };
    raise!(ValueError, "{refused}")
}

/// Writes `format(number, spec)`.
pub fn float(vm: &Vm, number: f64, spec: &str, out: &mut String) -> Result<()> {
    let spec = Spec::parse(spec, "float", None)?;
    match spec.kind {
        None | Some('e'..='g' | 'E'..='G' | 'n' | '%') => spec.write_float(vm, number, out),
        _ => Err(spec.unknown_kind("float")),
    }
}

pub(super) fn character(code: &Value) -> Result<char> {
    match code.as_int() {
        Some(code @ 0..0x11_0000) => types::str::character(code),
        _ => raise!(OverflowError, "%c arg not in range(0x110000)"),
    }
}

impl Spec {
    /// Writes an `int`. The precision is the fewest digits.
    pub fn write_integer(&self, vm: &Vm, value: &Value, out: &mut String) -> Result<()> {
        let (radix, prefix) = match self.kind {
            Some('b') => (2, "0b"),
            Some('o') => (8, "0o"),
            Some('x') => (16, "0x"),
            Some('X') => (16, "0X"),
            _ => (10, ""),
        };
        let (start, small) = (out.len(), value.as_int().unwrap_or_default());
        self.write_sign(
            if let Value::BigInt(big) = value.builtin() { big.is_negative() } else { small < 0 },
            out,
        );
        out.push_str(if self.is_alternate { prefix } else { "" });
        let body = out.len();
        let _ = match (value.builtin(), radix) {
            (Value::BigInt(big), _) => out.write_str(&types::int::digits(vm, big.magnitude(), radix)?),
            (_, 2) => write!(out, "{:b}", small.unsigned_abs()),
            (_, 8) => write!(out, "{:o}", small.unsigned_abs()),
            (_, 16) => write!(out, "{:x}", small.unsigned_abs()),
            _ => out.write_str(itoa::Buffer::new().format(small.unsigned_abs())),
        };
        if self.kind == Some('X') {
            out[body..].make_ascii_uppercase();
        }
        if let Some(missing) = self.precision.and_then(|fewest| fewest.checked_sub(out.len() - body)) {
            sequence::reserve::<u8>(vm, missing)?;
            out.insert_str(body, &"0".repeat(missing));
        }
        self.lay_out(vm, start, body..out.len(), out)
    }

    pub fn write_float(&self, vm: &Vm, number: f64, out: &mut String) -> Result<()> {
        let precision = self.precision.unwrap_or(6);
        if precision > i32::MAX as usize {
            raise!(ValueError, "precision too big");
        }
        sequence::reserve::<u8>(vm, precision)?;
        let (start, magnitude) = (out.len(), number.abs() * if self.kind == Some('%') { 100.0 } else { 1.0 });
        self.write_sign(number.is_sign_negative() && !number.is_nan(), out);
        let body = out.len();
        match self.kind.map(|kind| kind.to_ascii_lowercase()) {
            _ if !magnitude.is_finite() => types::float::write_repr(magnitude, out),
            None if self.precision.is_none() => types::float::write_repr(magnitude, out),
            Some('f' | '%') => write_fixed(magnitude, precision, out),
            Some('e') => {
                let (mantissa, exponent) = scientific(magnitude, precision);
                let _ = write!(out, "{mantissa}e{exponent:+03}");
            }
            _ => self.write_general(magnitude, precision.max(1), out),
        }
        if self.hides_negative_zero && number.is_sign_negative() && out[body..].parse() == Ok(0.0) {
            out.truncate(start);
            return self.write_float(vm, 0.0, out);
        }
        let point = body + out[body..].bytes().take_while(u8::is_ascii_digit).count();
        if self.is_alternate && point > body && !out[point..].starts_with('.') {
            out.insert(point, '.');
        }
        match self.kind {
            Some('%') => out.push('%'),
            Some('E'..='G') => out[body..].make_ascii_uppercase(),
            _ => {}
        }
        self.lay_out(vm, start, body..point, out)
    }

    /// The kind `g`, or no kind, which also keeps a digit after the point.
    fn write_general(&self, magnitude: f64, digits: usize, out: &mut String) {
        let (start, (mantissa, exponent)) = (out.len(), scientific(magnitude, digits - 1));
        let is_fixed = (-4..digits as i64 - i64::from(self.kind.is_none())).contains(&exponent);
        if is_fixed {
            write_fixed(magnitude, (digits as i64 - 1 - exponent) as usize, out);
        } else {
            out.push_str(&mantissa);
        }
        if !self.is_alternate && out[start..].contains('.') {
            out.truncate(out.trim_end_matches('0').trim_end_matches('.').len());
        }
        if !is_fixed {
            let _ = write!(out, "e{exponent:+03}");
        } else if self.kind.is_none() && !out[start..].contains('.') {
            out.push_str(".0");
        }
    }

    fn write_sign(&self, is_negative: bool, out: &mut String) {
        if let Some(sign) = if is_negative { Some('-') } else { self.sign.filter(|&sign| sign != '-') } {
            out.push(sign);
        }
    }

    /// Groups the `digits` of the number that was written from `start` on, and pads it.
    fn lay_out(&self, vm: &Vm, start: usize, digits: Range<usize>, out: &mut String) -> Result<()> {
        let align = self.align.unwrap_or(if self.is_zero_padded { '=' } else { '>' });
        if let Some(separator) = self.grouping.filter(|_| !digits.is_empty()) {
            let group = if let Some('b' | 'o' | 'x' | 'X') = self.kind { 4 } else { 3 };
            // Leading zeros are grouped too.
            let others = out.len() - start - digits.len();
            let width =
                if align == '=' && self.fill() == '0' { self.width.saturating_sub(others) } else { 0 };
            let count = digits.len().max(width - width.saturating_sub(1) / (group + 1));
            sequence::reserve::<u16>(vm, count)?;
            let mut grouped = String::with_capacity(2 * count);
            for (at, digit) in
                repeat_n('0', count - digits.len()).chain(out[digits.clone()].chars()).enumerate()
            {
                grouped.extend((at > 0 && (count - at).is_multiple_of(group)).then_some(separator));
                grouped.push(digit);
            }
            out.replace_range(digits.clone(), &grouped);
        }
        self.pad(vm, align, start, digits.start, out)
    }
}

fn write_fixed(magnitude: f64, decimals: usize, out: &mut String) {
    let Some(scaled) = types::float::scale_by_ten(magnitude, decimals) else {
        let _ = write!(out, "{magnitude:.0$}", decimals.min(MOST_DIGITS));
        return out.extend(repeat_n('0', decimals.saturating_sub(MOST_DIGITS)));
    };
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(scaled);
    let (whole, fraction) = digits.split_at(digits.len().saturating_sub(decimals));
    out.push_str(if whole.is_empty() { "0" } else { whole });
    if decimals > 0 {
        out.push('.');
        (fraction.len()..decimals).for_each(|_| out.push('0'));
        out.push_str(fraction);
    }
}

fn scientific(magnitude: f64, decimals: usize) -> (String, i64) {
    let text = format!("{magnitude:.0$e}", decimals.min(MOST_DIGITS));
    let (mantissa, exponent) = text.split_once('e').unwrap_or_default();
    (
        [mantissa, &"0".repeat(decimals.saturating_sub(MOST_DIGITS))].concat(),
        exponent.parse().unwrap_or_default(),
    )
}
