//! `bytes`, and all that `bytearray` shares with it.

mod array;
pub mod as_text;

use std::cell::Ref;
use std::fmt::Write;
use std::ops::Deref;

use alda_compiler::bytecode::{BinaryOp, CompareOp};

pub use array::ARRAY;

use self::array::ByteArray;
use super::codec::{Codec, Errors};
use super::iterator::Indexed;
use super::sequence;
use super::slice::{Subscript, position};
use super::str::{quote_for, search, write_quoted};
use crate::error::{Result, error, raise};
use crate::format;
use crate::native::{Builtin, Optional, TypeDef, builtin};
use crate::protocol::holds;
use crate::value::{Str, Value};
use crate::vm::Vm;

const SHARED: TypeDef = TypeDef {
    class_methods: &[builtin!("fromhex" => from_hex(class, string))],
    static_methods: &[builtin!("maketrans" => make_table(from, to))],
    compare: Some(compare),
    operators: &[BinaryOp::Add, BinaryOp::Mul, BinaryOp::Mod],
    binary: Some(binary),
    len: Some(|_, this| Ok(expect(this)?.len())),
    get_item: Some(get_item),
    contains: Some(contains),
    iter: Some(Indexed::forwards),
    ..TypeDef::named("bytes")
};

pub static TYPE: TypeDef = TypeDef {
    new: Some(builtin!("bytes" => new(source, encoding, errors))),
    methods: &[METHODS, search::METHODS, as_text::METHODS],
    repr: Some(write_repr),
    hash: Some(|_, this| Ok(Str::hash_of(&expect(this)?).into())),
    ..SHARED
};

static METHODS: &[Builtin] = &[
    builtin!(decode(this, encoding = Codec::Utf8, errors = Errors::Strict)),
    builtin!(hex(this, sep, bytes_per_sep = 1)),
    builtin!(join(this, iterable)),
    builtin!("splitlines" => split_lines(this, keepends = false)),
    builtin!(translate(this, table, delete)),
];

/// The content of a `bytes` or `bytearray`. Drop it before script code can run.
pub enum Content<'a> {
    Fixed(&'a [u8]),
    Borrowed(Ref<'a, Vec<u8>>),
}

impl Deref for Content<'_> {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Fixed(bytes) => bytes,
            Self::Borrowed(bytes) => bytes,
        }
    }
}

#[inline]
pub fn content(value: &Value) -> Option<Content<'_>> {
    match value.builtin() {
        Value::Bytes(bytes) => Some(Content::Fixed(bytes)),
        other => other.as_native::<ByteArray>().map(|array| Content::Borrowed(array.0.borrow())),
    }
}

/// As [`content`], with a `TypeError` for any other value.
#[inline]
pub fn expect(value: &Value) -> Result<Content<'_>> {
    content(value)
        .ok_or_else(|| error!(TypeError, "a bytes-like object is required, not '{}'", value.type_name()))
}

/// A value of the same built-in type as `model`.
fn like(model: &Value, bytes: &[u8]) -> Value {
    if let Value::Bytes(_) = model.builtin() { Value::bytes(bytes) } else { ByteArray::value(bytes.to_vec()) }
}

pub fn byte(number: i64) -> Result<u8> {
    number.try_into().map_err(|_| error!(ValueError, "byte must be in range(0, 256)"))
}

fn byte_of(vm: &Vm, value: &Value) -> Result<u8> {
    byte(vm.integer(value)?.as_int().unwrap_or(-1))
}

/// The content of bytes, or the numbers of an iterable.
pub fn collect(vm: &Vm, source: &Value) -> Result<Vec<u8>> {
    if let Some(bytes) = content(source) {
        return sequence::concat(vm, &bytes, &[]);
    } else if source.as_str().is_some() || !vm.is_iterable(source) {
        raise!(TypeError, "cannot convert '{}' object to bytes", source.type_name());
    }
    let mut bytes = Vec::new();
    vm.for_each(source, |number| vm.push_checked(&mut bytes, byte_of(vm, &number)?)).map(|()| bytes)
}

fn new(vm: &Vm, source: Optional<'_>, codec: Option<Codec>, errors: Option<Errors>) -> Result<Value> {
    if let Some(source @ Value::Instance(_)) = source.0
        && let Some(own) = vm.call_special(source, "__bytes__", &[])?
    {
        return expect(&own).map(|bytes| Value::bytes(&bytes));
    }
    initial(vm, source, codec, errors).map(|bytes| Value::bytes(&bytes))
}

fn initial(
    vm: &Vm,
    Optional(source): Optional<'_>,
    codec: Option<Codec>,
    errors: Option<Errors>,
) -> Result<Vec<u8>> {
    match (source, source.and_then(Value::as_str), codec) {
        (_, Some(text), Some(codec)) => codec.encode(vm, text, errors.unwrap_or(Errors::Strict)),
        (_, Some(_), None) => raise!(TypeError, "string argument without an encoding"),
        _ if codec.is_some() || errors.is_some() => raise!(TypeError, "encoding without a string argument"),
        (None, ..) => Ok(Vec::new()),
        (Some(source), ..) => match vm.try_integer(source)?.map(|count| vm.index(&count)).transpose()? {
            Some(..0) => raise!(ValueError, "negative count"),
            Some(count) => sequence::repeat(vm, &[0], count as usize),
            None => collect(vm, source),
        },
    }
}

fn write_repr(vm: &Vm, this: &Value, out: &mut String) -> Result<()> {
    let bytes = expect(this)?;
    sequence::reserve::<u32>(vm, bytes.len())?;
    let quote = quote_for(&bytes);
    // A bytearray escapes every single quote.
    let escaped = if let Content::Fixed(_) = bytes { quote } else { '\'' };
    out.extend(['b', quote]);
    bytes.iter().for_each(|&byte| write_quoted(byte.into(), escaped, matches!(byte, b' '..=b'~'), out));
    out.push(quote);
    Ok(())
}

fn compare(vm: &Vm, op: CompareOp, a: &Value, b: &Value) -> Result<Option<bool>> {
    let Some((a, b)) = content(a).zip(content(b)) else { return Ok(None) };
    sequence::charge::<u8>(vm, a.len().min(b.len())).map(|()| Some(holds(op, Some(a.cmp(&b)))))
}

fn binary(vm: &Vm, op: BinaryOp, a: &Value, b: &Value) -> Result<Option<Value>> {
    let is_bytes = |value: &Value| content(value).is_some();
    let (model, bytes) = match op {
        BinaryOp::Add if is_bytes(a) && is_bytes(b) => (a, sequence::concat(vm, &expect(a)?, &expect(b)?)?),
        BinaryOp::Mod if is_bytes(a) => {
            let template = as_text::widen(&expect(a)?);
            (a, as_text::narrow(&format::percent(vm, &template, b, true)?))
        }
        BinaryOp::Mul => match sequence::factors(vm, a, b, |value| is_bytes(value).then_some(value))? {
            Some((this, times)) => (this, sequence::repeat(vm, &expect(this)?, times)?),
            None => return Ok(None),
        },
        _ => return Ok(None),
    };
    Ok(Some(like(model, &bytes)))
}

fn get_item(vm: &Vm, this: &Value, key: &Value) -> Result<Value> {
    let (subscript, bytes) = (Subscript::new(vm, key, "byte")?, expect(this)?);
    match subscript {
        Subscript::Index(index) => {
            let name = if let Content::Fixed(_) = bytes { "" } else { "bytearray" };
            Ok(Value::Int(bytes[position(index, bytes.len(), name)?].into()))
        }
        Subscript::Slice(bounds) => {
            let selection = bounds.select(bytes.len());
            sequence::reserve::<u8>(vm, selection.count).map(|()| like(this, &selection.copy(&bytes)))
        }
    }
}

fn contains(vm: &Vm, this: &Value, part: &Value) -> Result<bool> {
    let single = vm.try_integer(part)?.map(|number| byte_of(vm, &number)).transpose()?;
    let bytes = expect(this)?;
    sequence::charge::<u8>(vm, bytes.len())?;
    single.map_or_else(
        || Ok(search::position(&bytes, &expect(part)?).is_some()),
        |byte| Ok(bytes.contains(&byte)),
    )
}

fn decode(vm: &Vm, this: &Value, codec: Codec, errors: Errors) -> Result<String> {
    codec.decode(vm, &expect(this)?, errors)
}

fn hex(vm: &Vm, this: &Value, separator: Option<&Str>, group: i64) -> Result<String> {
    if separator.is_some_and(|it| it.len() != 1) {
        raise!(ValueError, "sep must be length 1.");
    }
    let (bytes, mut out) = (expect(this)?, String::new());
    sequence::reserve::<[u8; 3]>(vm, bytes.len())?;
    for (at, byte) in bytes.iter().enumerate() {
        // Groups are counted from the right, unless their size is negative.
        let distance = if group < 0 { at } else { bytes.len() - at };
        if at > 0 && (distance as u64).is_multiple_of(group.unsigned_abs()) {
            out.extend(separator.map(Str::as_str));
        }
        let _ = write!(out, "{byte:02x}");
    }
    Ok(out)
}

fn from_hex(vm: &Vm, class: &Value, text: &str) -> Result<Value> {
    sequence::reserve::<u32>(vm, text.len())?;
    let (mut bytes, mut digits) = (Vec::new(), text.chars().enumerate());
    let value = |at: usize, digit: char| {
        digit.to_digit(16).ok_or_else(|| {
            error!(ValueError, "non-hexadecimal number found in fromhex() arg at position {at}")
        })
    };
    while let Some((at, high)) = digits.find(|(_, char)| !matches!(char, ' ' | '\t'..='\r')) {
        bytes.push((value(at, high)? << 4 | value(at + 1, digits.next().map_or(' ', |(_, low)| low))?) as u8);
    }
    vm.call(class, &[Value::bytes(&bytes)])
}

fn join(vm: &Vm, this: &Value, pieces: &Value) -> Result<Value> {
    let (pieces, mut out) = (vm.collect(pieces)?, Vec::new());
    let separator = expect(this)?;
    for (at, piece) in pieces.iter().enumerate() {
        let Some(bytes) = content(piece) else {
            raise!(TypeError, "sequence item {at}: expected a bytes-like object, {} found", piece.type_name())
        };
        sequence::grow(vm, &mut out, separator.len() + bytes.len())?;
        out.extend_from_slice(if at > 0 { &separator } else { &[] });
        out.extend_from_slice(&bytes);
    }
    Ok(like(this, &out))
}

fn split_lines(vm: &Vm, this: &Value, keeps_ends: bool) -> Result<Vec<Value>> {
    let (bytes, mut lines) = (expect(this)?, Vec::new());
    let mut rest = &*bytes;
    while !rest.is_empty() {
        let at = memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
        let line;
        (line, rest) =
            rest.split_at(rest.len().min(at + if rest[at..].starts_with(b"\r\n") { 2 } else { 1 }));
        vm.tick(1 + line.len() / 64)?;
        vm.push_checked(&mut lines, like(this, if keeps_ends { line } else { &line[..at] }))?;
    }
    Ok(lines)
}

fn translate(vm: &Vm, this: &Value, table: Option<&Value>, deleted: Option<&Value>) -> Result<Value> {
    let (bytes, table) = (expect(this)?, table.map(expect).transpose()?);
    if table.as_ref().is_some_and(|table| table.len() != 256) {
        raise!(ValueError, "translation table must be 256 characters long");
    }
    let mut mapping: [Option<u8>; 256] =
        std::array::from_fn(|at| Some(table.as_ref().map_or(at as u8, |it| it[at])));
    for &byte in deleted.map(expect).transpose()?.as_deref().unwrap_or_default() {
        mapping[usize::from(byte)] = None;
    }
    sequence::reserve::<u8>(vm, bytes.len())?;
    Ok(like(this, &bytes.iter().filter_map(|&byte| mapping[usize::from(byte)]).collect::<Vec<u8>>()))
}

fn make_table(_: &Vm, from: &Value, to: &Value) -> Result<Value> {
    let (from, to) = (expect(from)?, expect(to)?);
    if from.len() != to.len() {
        raise!(ValueError, "maketrans arguments must have same length");
    }
    let mut table: [u8; 256] = std::array::from_fn(|at| at as u8);
    from.iter().zip(to.iter()).for_each(|(&from, &to)| table[usize::from(from)] = to);
    Ok(Value::bytes(&table))
}
