//! The methods of `str` that cut it up, trim it or put it together.

use std::collections::BTreeSet;

use super::unicode::{is_line_break, is_space};
use crate::error::{Result, raise};
use crate::native::{Builtin, builtin, positional};
use crate::types::sequence::{self, charge};
use crate::value::{Str, Value};
use crate::vm::Vm;

pub(super) static METHODS: &[Builtin] = &[
    positional!(join(this, iterable)),
    positional!("lstrip" => strip_start(this, chars)),
    positional!(partition(this, sep)),
    positional!("removeprefix" => remove_prefix(this, prefix)),
    positional!("removesuffix" => remove_suffix(this, suffix)),
    positional!(replace(this, old, new, count = -1)),
    positional!("rpartition" => partition_last(this, sep)),
    builtin!("rsplit" => split_from_end(this, sep, maxsplit = -1)),
    positional!("rstrip" => strip_end(this, chars)),
    builtin!(split(this, sep, maxsplit = -1)),
    builtin!("splitlines" => split_lines(this, keepends = false)),
    positional!(strip(this, chars)),
];

/// A part of `whole`, which is shared if it is all of it.
#[inline]
fn part(vm: &Vm, whole: &Str, part: &str) -> Result<Str> {
    charge::<u8>(vm, whole.len())?;
    Ok(if part.len() == whole.len() { whole.clone() } else { part.into() })
}

#[inline]
fn is_stripped(chars: Option<&str>) -> impl Fn(char) -> bool {
    // Scanning many characters for each of many would take quadratic time.
    let many = chars.filter(|chars| chars.len() > 256).map(|chars| chars.chars().collect::<BTreeSet<char>>());
    move |char| match (&many, chars) {
        (Some(many), _) => many.contains(&char),
        (None, Some(few)) => few.contains(char),
        (None, None) => is_space(char),
    }
}

fn strip(vm: &Vm, this: &Str, chars: Option<&str>) -> Result<Str> {
    part(vm, this, this.trim_matches(is_stripped(chars)))
}

fn strip_start(vm: &Vm, this: &Str, chars: Option<&str>) -> Result<Str> {
    part(vm, this, this.trim_start_matches(is_stripped(chars)))
}

fn strip_end(vm: &Vm, this: &Str, chars: Option<&str>) -> Result<Str> {
    part(vm, this, this.trim_end_matches(is_stripped(chars)))
}

fn remove_prefix(vm: &Vm, this: &Str, prefix: &str) -> Result<Str> {
    part(vm, this, this.strip_prefix(prefix).unwrap_or(this))
}

fn remove_suffix(vm: &Vm, this: &Str, suffix: &str) -> Result<Str> {
    part(vm, this, this.strip_suffix(suffix).unwrap_or(this))
}

#[inline]
fn collect<'a>(vm: &Vm, pieces: impl Iterator<Item = &'a str>) -> Result<Vec<Value>> {
    let mut list = Vec::new();
    for piece in pieces {
        vm.tick(1 + piece.len() / 64)?;
        vm.push_checked(&mut list, piece.into())?;
    }
    Ok(list)
}

/// A negative count means no limit.
fn limit(count: i64) -> usize {
    usize::try_from(count).unwrap_or(usize::MAX - 1)
}

fn nonempty(separator: &str) -> Result<&str> {
    if separator.is_empty() {
        raise!(ValueError, "empty separator");
    }
    Ok(separator)
}

fn split(vm: &Vm, this: &str, separator: Option<&str>, most: i64) -> Result<Vec<Value>> {
    let mut left = limit(most) + 1;
    let mut rest = this;
    let words = std::iter::from_fn(|| {
        rest = rest.trim_start_matches(is_space);
        left = left.saturating_sub(1);
        let word;
        (word, rest) = rest.split_once(is_space).filter(|_| left > 0).unwrap_or((rest, ""));
        Some(word).filter(|word| !word.is_empty())
    });
    match separator {
        None => collect(vm, words),
        Some(one) if one.len() == 1 => {
            collect(vm, this.splitn(limit(most) + 1, char::from(one.as_bytes()[0])))
        }
        Some(separator) => collect(vm, this.splitn(limit(most) + 1, nonempty(separator)?)),
    }
}

fn split_from_end(vm: &Vm, this: &str, separator: Option<&str>, most: i64) -> Result<Vec<Value>> {
    let mut left = limit(most) + 1;
    let mut rest = this;
    let words = std::iter::from_fn(|| {
        rest = rest.trim_end_matches(is_space);
        left = left.saturating_sub(1);
        let word;
        (rest, word) = rest.rsplit_once(is_space).filter(|_| left > 0).unwrap_or(("", rest));
        Some(word).filter(|word| !word.is_empty())
    });
    let mut pieces = match separator {
        None => collect(vm, words)?,
        Some(separator) => collect(vm, this.rsplitn(limit(most) + 1, nonempty(separator)?))?,
    };
    pieces.reverse();
    Ok(pieces)
}

fn split_lines(vm: &Vm, this: &str, keeps_ends: bool) -> Result<Vec<Value>> {
    let mut rest = this;
    let lines = std::iter::from_fn(|| {
        let (at, ending) = rest.match_indices(is_line_break).next().unwrap_or((rest.len(), ""));
        let line;
        (line, rest) = rest.split_at(at + if rest[at..].starts_with("\r\n") { 2 } else { ending.len() });
        (!line.is_empty()).then(|| if keeps_ends { line } else { &line[..at] })
    });
    collect(vm, lines)
}

fn partition(vm: &Vm, this: &str, separator: &str) -> Result<Value> {
    let parts =
        this.split_once(nonempty(separator)?).map_or([this, "", ""], |(head, tail)| [head, separator, tail]);
    charge::<u8>(vm, this.len()).map(|()| Value::tuple(parts.map(Value::from)))
}

fn partition_last(vm: &Vm, this: &str, separator: &str) -> Result<Value> {
    let parts =
        this.rsplit_once(nonempty(separator)?).map_or(["", "", this], |(head, tail)| [head, separator, tail]);
    charge::<u8>(vm, this.len()).map(|()| Value::tuple(parts.map(Value::from)))
}

fn replace(vm: &Vm, this: &Str, old: &str, new: &str, most: i64) -> Result<Str> {
    let (mut out, mut done) = (String::with_capacity(this.len()), 0);
    let mut put = |(at, _)| {
        sequence::append(vm, &mut out, &this[std::mem::replace(&mut done, at + old.len())..at])?;
        sequence::append(vm, &mut out, new).and_then(|()| vm.tick(1))
    };
    match old.as_bytes() {
        [byte] => this.match_indices(char::from(*byte)).take(limit(most)).try_for_each(&mut put)?,
        _ => this.match_indices(old).take(limit(most)).try_for_each(&mut put)?,
    }
    charge::<u8>(vm, this.len())?;
    Ok(if done == 0 && out.is_empty() { this.clone() } else { (out + &this[done..]).into() })
}

fn join(vm: &Vm, this: &str, pieces: &Value) -> Result<Str> {
    match pieces {
        Value::List(list) => join_all(vm, this, &list.borrow()),
        Value::Tuple(tuple) => join_all(vm, this, tuple),
        _ if vm.is_iterable(pieces) => join_all(vm, this, &vm.collect(pieces)?),
        _ => raise!(TypeError, "can only join an iterable"),
    }
}

fn join_all(vm: &Vm, separator: &str, pieces: &[Value]) -> Result<Str> {
    let mut length = separator.len().saturating_mul(pieces.len().saturating_sub(1));
    for (at, piece) in pieces.iter().enumerate() {
        match piece.as_str() {
            Some(text) => length = length.saturating_add(text.len()),
            None => {
                raise!(TypeError, "sequence item {at}: expected str instance, {} found", piece.type_name())
            }
        }
    }
    sequence::reserve::<u8>(vm, length)?;
    vm.tick(pieces.len() / 4)?;
    let mut out = String::with_capacity(length);
    for (at, text) in pieces.iter().filter_map(Value::as_str).enumerate() {
        if at > 0 && !separator.is_empty() {
            out.push_str(separator);
        }
        out.push_str(text);
    }
    Ok(out.into())
}
