//! Floats as decimal and hexadecimal text.

use std::fmt::Write;

use num_traits::Float;

use super::round_to_float;
use crate::error::{Result, error, raise};
use crate::types::int::normalize_numeral;

/// Writes the shortest text that reads back as the same number.
pub fn write_repr(number: f64, out: &mut String) {
    if !number.is_finite() {
        return out.push_str(if number.is_nan() {
            "nan"
        } else if number > 0.0 {
            "inf"
        } else {
            "-inf"
        });
    }
    if number.is_sign_negative() {
        out.push('-');
    }
    let mut buffer = ryu::Buffer::new();
    let text = buffer.format_finite(number.abs());
    if let Some((mantissa, exponent)) = text.split_once('e') {
        let _ = write!(out, "{mantissa}e{:+03}", exponent.parse::<i32>().unwrap_or_default());
    } else if let Some(digits) = text.strip_prefix("0.0000") {
        // Python turns to an exponent one place sooner.
        out.extend([&digits[..1], if digits.len() > 1 { "." } else { "" }, &digits[1..], "e-05"]);
    } else {
        out.push_str(text);
    }
}

/// `float(text)`, or `None` if that is no numeral.
pub fn parse(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| {
        let text = normalize_numeral(text);
        let is_digit = |at: usize| text.as_bytes().get(at).is_some_and(u8::is_ascii_digit);
        let is_grouped =
            text.match_indices('_').all(|(at, _)| is_digit(at.wrapping_sub(1)) && is_digit(at + 1));
        text.replace('_', "").parse().ok().filter(|_| is_grouped)
    })
}

pub(super) fn to_hex(number: f64) -> String {
    let sign = if number.is_sign_negative() { "-" } else { "" };
    let mut text = String::new();
    let (mantissa, exponent, _) = number.integer_decode();
    match number.classify() {
        std::num::FpCategory::Nan | std::num::FpCategory::Infinite => write_repr(number, &mut text),
        std::num::FpCategory::Zero => text.extend([sign, "0x0.0p+0"]),
        std::num::FpCategory::Subnormal => text = format!("{sign}0x0.{:013x}p-1022", mantissa >> 1),
        std::num::FpCategory::Normal => {
            text = format!("{sign}0x1.{:013x}p{:+}", mantissa - (1 << 52), exponent + 52)
        }
    }
    text
}

pub(super) fn from_hex(text: &str) -> Result<f64> {
    let text = text.trim().to_ascii_lowercase();
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(&text);
    let magnitude = match unsigned {
        "inf" | "infinity" => f64::INFINITY,
        "nan" => f64::NAN,
        _ => match read_hex(unsigned.strip_prefix("0x").unwrap_or(unsigned)) {
            Some(f64::INFINITY) => {
                raise!(OverflowError, "hexadecimal value too large to represent as a float")
            }
            other => other.ok_or_else(|| error!(ValueError, "invalid hexadecimal floating-point string"))?,
        },
    };
    Ok(if text.starts_with('-') { -magnitude } else { magnitude })
}

fn read_hex(text: &str) -> Option<f64> {
    let (digits, exponent) = text.split_once('p').unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let mut exponent = exponent.parse::<i64>().ok()?.saturating_sub(4 * fraction.len() as i64);
    let mut mantissa = 0;
    for digit in whole.chars().chain(fraction.chars()) {
        let digit = u64::from(digit.to_digit(16)?);
        if mantissa < 1 << 60 {
            mantissa = mantissa << 4 | digit;
        } else {
            (mantissa, exponent) = (mantissa | u64::from(digit != 0), exponent.saturating_add(4));
        }
    }
    (whole.len() + fraction.len() > 0).then(|| round_to_float(mantissa, exponent))
}
