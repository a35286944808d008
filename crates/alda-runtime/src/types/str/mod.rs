//! `str`.

mod case;
mod rewrite;
pub(super) mod search;
mod split;
pub mod unicode;

use std::fmt::Write;

use alda_compiler::bytecode::{BinaryOp, CompareOp};

use super::codec::{Codec, Errors};
use super::slice::{Bounds, Subscript, position};
use super::{bytes, iterator, sequence};
use crate::error::{Result, error, raise};
use crate::format;
use crate::native::{Builtin, Optional, TypeDef, builtin};
use crate::protocol::holds;
use crate::value::{Str, Value};
use crate::vm::Vm;

pub static TYPE: TypeDef = TypeDef {
    new: Some(builtin!("str" => new(object, encoding, errors))),
    methods: &[METHODS, case::METHODS, rewrite::METHODS, search::METHODS, split::METHODS],
    static_methods: &[builtin!("maketrans" => rewrite::make_table(x, y, z = ""))],
    repr: Some(|vm, this, out| {
        sequence::reserve::<u32>(vm, text(this)?.len()).and(text(this)).map(|it| write_repr(it, out))
    }),
    str: Some(|vm, this, out| sequence::append(vm, out, text(this)?)),
    format: Some(|vm, this, spec, out| format::text(vm, text(this)?, spec, out)),
    hash: Some(|_, this| Ok(text(this)?.hash_code().into())),
    compare: Some(compare),
    operators: &[BinaryOp::Add, BinaryOp::Mul, BinaryOp::Mod],
    binary: Some(binary),
    len: Some(|_, this| Ok(text(this)?.char_count())),
    get_item: Some(get_item),
    contains: Some(contains),
    iter: Some(iterator::over_str),
    ..TypeDef::named("str")
};

static METHODS: &[Builtin] = &[
    builtin!(encode(this, encoding = Codec::Utf8, errors = Errors::Strict)),
    builtin!("format" => format::template(this, args)),
    builtin!("format_map" => format::template_with_mapping(this, mapping)),
];

#[inline]
fn text(this: &Value) -> Result<&Str> {
    this.as_str().ok_or_else(|| error!(TypeError, "expected str, not {}", this.type_name()))
}

/// `chr(code)`.
pub fn character(code: i64) -> Result<char> {
    match u32::try_from(code).ok().and_then(char::from_u32) {
        Some(char) => Ok(char),
        None if (0xD800..0xE000).contains(&code) => {
            raise!(ValueError, "a string cannot hold the surrogate {code:#x}")
        }
        None => raise!(ValueError, "chr() arg not in range(0x110000)"),
    }
}

fn new(vm: &Vm, object: Optional<'_>, codec: Option<Codec>, errors: Option<Errors>) -> Result<Str> {
    match object.0 {
        None => Ok("".into()),
        Some(Value::Int(number)) if codec.is_none() => Ok(itoa::Buffer::new().format(*number).into()),
        Some(object) if codec.is_none() && errors.is_none() => vm.str(object),
        Some(object) => {
            let (codec, errors) = (codec.unwrap_or(Codec::Utf8), errors.unwrap_or(Errors::Strict));
            codec.decode(vm, &bytes::expect(object)?, errors).map(Str::from)
        }
    }
}

/// The quote that needs fewer escapes, as Python chooses it.
pub(super) fn quote_for(text: &[u8]) -> char {
    if text.contains(&b'\'') && !text.contains(&b'"') { '"' } else { '\'' }
}

/// Writes a character of a literal, as an escape unless it is printable.
pub(super) fn write_quoted(char: char, quote: char, is_printable: bool, out: &mut String) {
    match char {
        '\t' => out.push_str("\\t"),
        '\n' => out.push_str("\\n"),
        '\r' => out.push_str("\\r"),
        _ if char == quote || char == '\\' => out.extend(['\\', char]),
        _ if is_printable => out.push(char),
        _ => write_escape(char, out),
    }
}

pub(super) fn write_escape(char: char, out: &mut String) {
    let _ = match u32::from(char) {
        code @ ..0x100 => write!(out, "\\x{code:02x}"),
        code @ ..0x10000 => write!(out, "\\u{code:04x}"),
        code => write!(out, "\\U{code:08x}"),
    };
}

pub fn write_repr(text: &str, out: &mut String) {
    let quote = quote_for(text.as_bytes());
    out.push(quote);
    for char in text.chars() {
        write_quoted(char, quote, matches!(char, ' '..='~') || unicode::is_printable(char), out);
    }
    out.push(quote);
}

fn compare(_: &Vm, op: CompareOp, a: &Value, b: &Value) -> Result<Option<bool>> {
    Ok(a.as_str().zip(b.as_str()).map(|(a, b)| holds(op, Some(a.as_str().cmp(b)))))
}

fn binary(vm: &Vm, op: BinaryOp, a: &Value, b: &Value) -> Result<Option<Value>> {
    match (op, a.as_str(), b.as_str()) {
        (BinaryOp::Add, Some(a), Some(b)) => {
            sequence::reserve::<u8>(vm, a.len() + b.len()).map(|()| Some(a.concat(b).into()))
        }
        (BinaryOp::Mod, Some(template), _) => {
            format::percent(vm, template, b, false).map(|text| Some(text.into()))
        }
        (BinaryOp::Mul, ..) => {
            let Some((text, times)) = sequence::factors(vm, a, b, Value::as_str)? else { return Ok(None) };
            sequence::reserve::<u8>(vm, text.len().saturating_mul(times))?;
            Ok(Some(text.repeat(if text.is_empty() { 0 } else { times }).into()))
        }
        _ => Ok(None),
    }
}

fn get_item(vm: &Vm, this: &Value, key: &Value) -> Result<Value> {
    let this = text(this)?;
    match Subscript::new(vm, key, "string")? {
        Subscript::Index(index) => {
            let start = this.byte_offset(position(index, this.char_count(), "string")?);
            Ok(this[start..].chars().next().into())
        }
        Subscript::Slice(bounds) => slice(vm, this, bounds),
    }
}

pub fn slice(vm: &Vm, this: &Str, bounds: Bounds) -> Result<Value> {
    let selection = bounds.select(this.char_count());
    sequence::reserve::<u8>(vm, selection.count)?;
    Ok(match selection.as_range() {
        Some(_) if selection.count == this.char_count() => this.clone().into(),
        Some(range) => this[this.byte_offset(range.start)..this.byte_offset(range.end)].into(),
        None if this.is_ascii() => {
            String::from_utf8(selection.copy(this.as_bytes())).unwrap_or_default().into()
        }
        None => selection
            .positions()
            .filter_map(|at| this[this.byte_offset(at)..].chars().next())
            .collect::<String>()
            .into(),
    })
}

fn contains(vm: &Vm, this: &Value, part: &Value) -> Result<bool> {
    let (this, Some(part)) = (text(this)?, part.as_str()) else {
        raise!(TypeError, "'in <string>' requires string as left operand, not {}", part.type_name())
    };
    sequence::charge::<u8>(vm, this.len())
        .map(|()| search::position(this.as_bytes(), part.as_bytes()).is_some())
}

fn encode(vm: &Vm, this: &str, codec: Codec, errors: Errors) -> Result<Value> {
    codec.encode(vm, this, errors).map(|bytes| Value::bytes(&bytes))
}
