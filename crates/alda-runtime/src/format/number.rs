//! Formats integers and floats.

use std::fmt::Write;
use std::iter::repeat_n;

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
    let type_name = value.type_name();
    let spec = Spec::parse(spec, &type_name, Some('d'))?;
    let refused = match spec.kind {
        Some('e'..='g' | 'E'..='G' | '%') => {
            return spec.write_float(vm, types::float::from_int(value)?, out);
        }
        Some(kind) if !"bcdnoxX".contains(kind) => return Err(spec.unknown_kind(&type_name)),
        _ if spec.precision.is_some() => "Precision not allowed in integer format specifier",
        _ if spec.hides_negative_zero => "Negative zero coercion (z) not allowed in integer format specifier",
        Some('c') if spec.sign.is_some() => "Sign not allowed with integer format specifier 'c'",
        Some('c') if spec.is_alternate => "Alternate form (#) not allowed with integer format specifier 'c'",
        Some('c') => return spec.write_number(vm, false, "", "", &character(value)?.to_string(), out),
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
        let small = value.as_int().unwrap_or_default();
        let (is_negative, mut digits) = match (value.builtin(), radix) {
            (Value::BigInt(big), _) => (big.is_negative(), types::int::digits(vm, big.magnitude(), radix)?),
            (_, 2) => (small < 0, format!("{:b}", small.unsigned_abs())),
            (_, 8) => (small < 0, format!("{:o}", small.unsigned_abs())),
            (_, 16) => (small < 0, format!("{:x}", small.unsigned_abs())),
            _ => (small < 0, itoa::Buffer::new().format(small.unsigned_abs()).into()),
        };
        if self.kind == Some('X') {
            digits.make_ascii_uppercase();
        }
        if let Some(missing) = self.precision.and_then(|fewest| fewest.checked_sub(digits.len())) {
            sequence::reserve::<u8>(vm, missing)?;
            digits.insert_str(0, &"0".repeat(missing));
        }
        self.write_number(vm, is_negative, if self.is_alternate { prefix } else { "" }, &digits, "", out)
    }

    pub fn write_float(&self, vm: &Vm, number: f64, out: &mut String) -> Result<()> {
        let precision = self.precision.unwrap_or(6);
        if precision > i32::MAX as usize {
            raise!(ValueError, "precision too big");
        }
        sequence::reserve::<u8>(vm, precision)?;
        let magnitude = number.abs() * if self.kind == Some('%') { 100.0 } else { 1.0 };
        let mut text = String::new();
        match self.kind.map(|kind| kind.to_ascii_lowercase()) {
            _ if !magnitude.is_finite() => types::float::write_repr(magnitude, &mut text),
            None if self.precision.is_none() => types::float::write_repr(magnitude, &mut text),
            Some('f' | '%') => text = fixed(magnitude, precision),
            Some('e') => {
                let (mantissa, exponent) = scientific(magnitude, precision);
                text = format!("{mantissa}e{exponent:+03}");
            }
            _ => text = self.general(magnitude, precision.max(1)),
        }
        let whole = text.bytes().take_while(u8::is_ascii_digit).count();
        if self.is_alternate && whole > 0 && !text.contains('.') {
            text.insert(whole, '.');
        }
        let is_hidden = self.hides_negative_zero && text.parse() == Ok(0.0);
        match self.kind {
            Some('%') => text.push('%'),
            Some('E'..='G') => text.make_ascii_uppercase(),
            _ => {}
        }
        let is_negative = number.is_sign_negative() && !number.is_nan() && !is_hidden;
        self.write_number(vm, is_negative, "", &text[..whole], &text[whole..], out)
    }

    /// The kind `g`, or no kind, which also keeps a digit after the point.
    fn general(&self, magnitude: f64, digits: usize) -> String {
        let (mantissa, exponent) = scientific(magnitude, digits - 1);
        let is_fixed = (-4..digits as i64 - i64::from(self.kind.is_none())).contains(&exponent);
        let mut text =
            if is_fixed { fixed(magnitude, (digits as i64 - 1 - exponent) as usize) } else { mantissa };
        if !self.is_alternate && text.contains('.') {
            text.truncate(text.trim_end_matches('0').trim_end_matches('.').len());
        }
        if !is_fixed {
            let _ = write!(text, "e{exponent:+03}");
        } else if self.kind.is_none() && !text.contains('.') {
            text.push_str(".0");
        }
        text
    }

    /// Writes the sign, the prefix of the base, the `digits` in groups, and the `rest`.
    fn write_number(
        &self,
        vm: &Vm,
        is_negative: bool,
        prefix: &str,
        digits: &str,
        rest: &str,
        out: &mut String,
    ) -> Result<()> {
        let sign = if is_negative { Some('-') } else { self.sign.filter(|&sign| sign != '-') };
        let head: String = sign.into_iter().chain(prefix.chars()).collect();
        let align = self.align.unwrap_or(if self.is_zero_padded { '=' } else { '>' });
        let Some(separator) = self.grouping.filter(|_| !digits.is_empty()) else {
            return self.pad(vm, align, &head, &[digits, rest].concat(), out);
        };
        let group = if let Some('b' | 'o' | 'x' | 'X') = self.kind { 4 } else { 3 };
        // Leading zeros are grouped too.
        let width = if align == '=' && self.fill() == '0' {
            self.width.saturating_sub(head.len() + rest.len())
        } else {
            0
        };
        let count = digits.len().max(width - width.saturating_sub(1) / (group + 1));
        sequence::reserve::<u16>(vm, count)?;
        let mut body = String::new();
        for (at, digit) in repeat_n('0', count - digits.len()).chain(digits.chars()).enumerate() {
            body.extend((at > 0 && (count - at).is_multiple_of(group)).then_some(separator));
            body.push(digit);
        }
        self.pad(vm, align, &head, &(body + rest), out)
    }
}

fn fixed(magnitude: f64, decimals: usize) -> String {
    let mut text = format!("{magnitude:.0$}", decimals.min(MOST_DIGITS));
    text.extend(repeat_n('0', decimals.saturating_sub(MOST_DIGITS)));
    text
}

fn scientific(magnitude: f64, decimals: usize) -> (String, i64) {
    let text = format!("{magnitude:.0$e}", decimals.min(MOST_DIGITS));
    let (mantissa, exponent) = text.split_once('e').unwrap_or_default();
    (
        [mantissa, &"0".repeat(decimals.saturating_sub(MOST_DIGITS))].concat(),
        exponent.parse().unwrap_or_default(),
    )
}
