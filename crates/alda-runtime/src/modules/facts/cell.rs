//! What the text of a cell means.

use alda_datalog::Id;
use num_bigint::BigInt;

use crate::error::Result;
use crate::value::Value;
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

/// The value of a numeral in a format that marks its text, unless it is malformed or too large.
pub fn number(numeral: &str) -> Option<Value> {
    if numeral.contains(['.', 'e', 'E']) {
        return numeral.parse().ok().filter(|number: &f64| number.is_finite()).map(Value::from);
    }
    let big = || numeral.parse::<BigInt>().ok().map(Value::from);
    numeral.parse().ok().map(Value::Int).or_else(|| (numeral.len() <= MAX_DIGITS + 1).then(big)?)
}

/// A number with a decimal comma, spelled with a point.
pub fn with_point(cell: &str) -> Option<String> {
    let (whole, fraction) = cell.split_once(',')?;
    Some(format!("{whole}.{fraction}")).filter(|it| !fraction.is_empty() && Kind::of(it) == Kind::Decimal)
}

/// Whether it is a number as it is shown to people: `1,234.5`, `(0.25)`, `0.25-` or `−0.25`.
pub fn is_dressed_number(cell: &str) -> bool {
    let bare = cell.strip_prefix('(').and_then(|it| it.strip_suffix(')')).or_else(|| cell.strip_suffix('-'));
    let bare = bare.or_else(|| cell.strip_prefix(['-', '−'])).unwrap_or(cell);
    let groups: Vec<&str> = bare.split([',', '.', '．', ' ', '\'', '\u{a0}', '\u{202f}']).collect();
    groups.iter().all(|group| !group.is_empty() && group.chars().all(char::is_numeric))
        && groups.len() > 1
        && groups[1..groups.len() - 1].iter().all(|group| group.len() == 3)
}
