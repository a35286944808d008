//! What the text of a cell means.

use alda_datalog::Id;
use num_bigint::BigInt;

use crate::error::Result;
use crate::vm::Vm;

/// Longer runs of digits stay text, because converting them takes quadratic time.
const MAX_DIGITS: usize = 4300;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Empty,
    /// An integer as it is usually written, so not `007`, `+7` or `-0`.
    Integer,
    /// A number with a fraction or an exponent.
    Decimal,
    Text,
}

impl Kind {
    #[inline]
    pub fn of(cell: &str) -> Self {
        let digits = cell.strip_prefix('-').unwrap_or(cell).as_bytes();
        match digits {
            _ if cell.is_empty() => Self::Empty,
            [b'0', b'0'..=b'9', ..] => Self::Text,
            [b'0'..=b'9' | b'.', ..] if !digits.iter().all(u8::is_ascii_digit) => {
                if cell.parse().is_ok_and(f64::is_finite) { Self::Decimal } else { Self::Text }
            }
            [b'0'..=b'9', ..] if cell != "-0" && digits.len() <= MAX_DIGITS => Self::Integer,
            _ => Self::Text,
        }
    }

    /// The id for a cell of this kind, whose text has this hash. A decimal is a float only in a numeric column.
    #[inline]
    pub fn id(self, vm: &Vm, cell: &str, hash: u32, is_column_numeric: bool) -> Result<Id> {
        let value = match self {
            Self::Empty => ().into(),
            Self::Integer => match cell.parse() {
                Ok(number) => return vm.ids.of_int(number),
                Err(_) => cell.parse::<BigInt>().ok().into(),
            },
            Self::Decimal if is_column_numeric => cell.parse::<f64>().ok().into(),
            Self::Decimal | Self::Text => return vm.ids.of_text(cell, hash),
        };
        vm.ids.of(vm, &value)
    }
}
