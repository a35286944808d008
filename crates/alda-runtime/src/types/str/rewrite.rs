//! The methods of `str` that pad it or map its characters.

use std::iter::repeat_n;

use crate::error::{Catch, ExceptionKind, Result, raise};
use crate::native::{Builtin, FromValue, builtin, positional};
use crate::types::sequence;
use crate::value::{Dict, Str, Value};
use crate::vm::Vm;

pub(super) static METHODS: &[Builtin] = &[
    positional!(center(this, width, fillchar = Fill(' '))),
    builtin!("expandtabs" => expand_tabs(this, tabsize = 8)),
    positional!("ljust" => align_left(this, width, fillchar = Fill(' '))),
    positional!("rjust" => align_right(this, width, fillchar = Fill(' '))),
    positional!(translate(this, table)),
    positional!("zfill" => fill_with_zeros(this, width)),
];

struct Fill(char);

impl FromValue<'_> for Fill {
    fn from_value(_: &Vm, value: &Value) -> Result<Result<Self, &'static str>> {
        Ok(value.as_str().and_then(|text| text.parse().ok()).map(Self).ok_or("one character"))
    }
}

/// How many characters are missing from the width.
fn shortfall(vm: &Vm, text: &Str, width: i64, fill: char) -> Result<usize> {
    let missing = usize::try_from(width).unwrap_or(0).saturating_sub(text.char_count());
    sequence::reserve::<u8>(vm, missing.saturating_mul(fill.len_utf8()).saturating_add(text.len()))
        .map(|()| missing)
}

fn pad(text: &str, fill: char, before: usize, after: usize) -> String {
    let fill = fill.to_string();
    [&fill.repeat(before), text, &fill.repeat(after)].concat()
}

fn align_left(vm: &Vm, this: &Str, width: i64, Fill(fill): Fill) -> Result<String> {
    Ok(pad(this, fill, 0, shortfall(vm, this, width, fill)?))
}

fn align_right(vm: &Vm, this: &Str, width: i64, Fill(fill): Fill) -> Result<String> {
    Ok(pad(this, fill, shortfall(vm, this, width, fill)?, 0))
}

fn center(vm: &Vm, this: &Str, width: i64, Fill(fill): Fill) -> Result<String> {
    let missing = shortfall(vm, this, width, fill)?;
    let before = if width % 2 == 0 { missing / 2 } else { missing.div_ceil(2) };
    Ok(pad(this, fill, before, missing - before))
}

fn fill_with_zeros(vm: &Vm, this: &Str, width: i64) -> Result<String> {
    let (sign, digits) = this.split_at(this.starts_with(['+', '-']).into());
    Ok([sign, &pad(digits, '0', shortfall(vm, this, width, '0')?, 0)].concat())
}

fn expand_tabs(vm: &Vm, this: &str, size: i64) -> Result<String> {
    let size = usize::try_from(size).unwrap_or(0);
    sequence::reserve::<u8>(vm, this.matches('\t').count().saturating_mul(size).saturating_add(this.len()))?;
    let (mut out, mut column) = (String::new(), 0usize);
    for char in this.chars() {
        let (shown, times) =
            if char == '\t' { (' ', column.checked_rem(size).map_or(0, |it| size - it)) } else { (char, 1) };
        out.extend(repeat_n(shown, times));
        column = if let '\n' | '\r' = char { 0 } else { column + times };
    }
    Ok(out)
}

fn translate(vm: &Vm, this: &str, table: &Value) -> Result<String> {
    let mut out = String::with_capacity(this.len());
    for char in this.chars() {
        vm.tick(1)?;
        let code = u32::from(char).into();
        let mapped = match table {
            Value::Dict(dict) => dict.get(vm, vm.key(&code)?)?,
            _ => vm.get_item(table, &code).catch(ExceptionKind::LookupError)?,
        };
        match mapped.as_ref().map(|it| (it.builtin(), it.as_int())) {
            None => out.push(char),
            Some((Value::None, _)) => {}
            Some((Value::Str(text), _)) => sequence::append(vm, &mut out, text)?,
            Some((_, Some(code))) => out.push(super::character(code)?),
            Some(_) => raise!(TypeError, "character mapping must return integer, None or str"),
        }
    }
    Ok(out)
}

pub(super) fn make_table(vm: &Vm, from: &Value, to: Option<&str>, deleted: &str) -> Result<Dict> {
    let table = Dict::default();
    let store =
        |key: Value, value| vm.tick(1).and_then(|()| table.insert(vm, vm.key(&key)?, value)).map(drop);
    let code = |char: char| Value::from(u32::from(char));
    match (from.as_dict(), from.as_str(), to) {
        (Some(mapping), _, None) => {
            mapping.iter().try_for_each(|(key, value)| match key.as_str().map(|it| it.parse()) {
                Some(Ok(char)) => store(code(char), value),
                Some(Err(_)) => raise!(ValueError, "string keys in translate table must be of length 1"),
                None if key.as_int().is_some() => store(key, value),
                None => raise!(TypeError, "keys in translate table must be strings or integers"),
            })?
        }
        (_, _, None) => raise!(TypeError, "if you give only one argument to maketrans it must be a dict"),
        (_, Some(from), Some(to)) if from.char_count() == to.chars().count() => {
            from.chars().zip(to.chars()).try_for_each(|(from, to)| store(code(from), code(to)))?;
        }
        (_, Some(_), _) => raise!(ValueError, "the first two maketrans arguments must have equal length"),
        _ => raise!(TypeError, "first maketrans argument must be a string if there is a second argument"),
    }
    deleted.chars().try_for_each(|char| store(code(char), Value::None))?;
    Ok(table)
}
