//! The encodings between text and bytes.

use std::fmt::Write;
use std::ops::Range;

use super::sequence;
use crate::error::{Error, ExceptionKind, Result, raise};
use crate::native::FromValue;
use crate::value::Value;
use crate::vm::Vm;

/// An encoding.
#[derive(Clone, Copy, PartialEq)]
pub enum Codec {
    Utf8,
    /// UTF-8 after a byte order mark.
    Utf8Signed,
    /// UTF-16 or UTF-32, by the bytes in a unit. Without an order, a mark gives that.
    Wide(usize, Option<Order>),
    Ascii,
    Latin1,
    Cp1252,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    Little,
    Big,
}

/// What to do with what an encoding cannot express.
#[derive(Clone, Copy, PartialEq)]
pub enum Errors {
    Strict,
    Ignore,
    Replace,
    Backslash,
    XmlReference,
}

const MARK: &str = "\u{feff}";
/// The characters of cp1252 from byte 0x80 to 0x9f. A space is a byte with no meaning.
const CP1252: &str = "€ ‚ƒ„…†‡ˆ‰Š‹Œ Ž  ‘’“”•–—˜™š›œ žŸ";

impl FromValue<'_> for Codec {
    fn from_value(_: &Vm, value: &Value) -> Result<Result<Self, &'static str>> {
        let Some(name) = value.as_str() else { return Ok(Err("str")) };
        Ok(Ok(match &*name.to_ascii_lowercase().replace(['-', '_', ' '], "") {
            "utf8" | "u8" | "utf" => Self::Utf8,
            "utf8sig" => Self::Utf8Signed,
            "utf16" => Self::Wide(2, None),
            "utf16le" => Self::Wide(2, Some(Order::Little)),
            "utf16be" => Self::Wide(2, Some(Order::Big)),
            "utf32" => Self::Wide(4, None),
            "utf32le" => Self::Wide(4, Some(Order::Little)),
            "utf32be" => Self::Wide(4, Some(Order::Big)),
            "ascii" | "usascii" => Self::Ascii,
            "latin1" | "latin" | "l1" | "iso88591" => Self::Latin1,
            "cp1252" | "windows1252" => Self::Cp1252,
            _ => raise!(LookupError, "unknown encoding: {name}"),
        }))
    }
}

impl FromValue<'_> for Errors {
    fn from_value(_: &Vm, value: &Value) -> Result<Result<Self, &'static str>> {
        let Some(name) = value.as_str() else { return Ok(Err("str")) };
        Ok(Ok(match name.as_str() {
            // Strings hold no surrogates, so the handlers that make them can only fail.
            "strict" | "surrogateescape" | "surrogatepass" => Self::Strict,
            "ignore" => Self::Ignore,
            "replace" => Self::Replace,
            "backslashreplace" => Self::Backslash,
            "xmlcharrefreplace" => Self::XmlReference,
            _ => raise!(LookupError, "unknown error handler name '{name}'"),
        }))
    }
}

impl Codec {
    pub fn name(self) -> &'static str {
        match self {
            Self::Utf8 => "utf-8",
            Self::Utf8Signed => "utf-8-sig",
            Self::Wide(2, None) => "utf-16",
            Self::Wide(2, Some(Order::Little)) => "utf-16-le",
            Self::Wide(2, Some(Order::Big)) => "utf-16-be",
            Self::Wide(_, None) => "utf-32",
            Self::Wide(_, Some(Order::Little)) => "utf-32-le",
            Self::Wide(_, Some(Order::Big)) => "utf-32-be",
            Self::Ascii => "ascii",
            Self::Latin1 => "latin-1",
            Self::Cp1252 => "cp1252",
        }
    }

    /// The encoding of what follows the mark that this one writes, if any.
    pub fn unmarked(self) -> Self {
        match self {
            Self::Utf8Signed => Self::Utf8,
            Self::Wide(unit, None) => Self::Wide(unit, Some(Order::Little)),
            other => other,
        }
    }

    /// The encoding of what follows the mark that starts `bytes`, and the length of that mark.
    pub fn read_mark(self, bytes: &[u8]) -> (Self, usize) {
        match (self, bytes) {
            (Self::Utf8Signed, [0xef, 0xbb, 0xbf, ..]) => (Self::Utf8, 3),
            (Self::Wide(2, None), [0xfe, 0xff, ..]) => (Self::Wide(2, Some(Order::Big)), 2),
            (Self::Wide(4, None), [0, 0, 0xfe, 0xff, ..]) => (Self::Wide(4, Some(Order::Big)), 4),
            (Self::Wide(2, None), [0xff, 0xfe, ..]) => (self.unmarked(), 2),
            (Self::Wide(4, None), [0xff, 0xfe, 0, 0, ..]) => (self.unmarked(), 4),
            _ => (self.unmarked(), 0),
        }
    }

    pub fn encode(self, vm: &Vm, text: &str, errors: Errors) -> Result<Vec<u8>> {
        sequence::reserve::<u8>(vm, text.len() * if let Self::Wide(unit, _) = self { unit } else { 1 })?;
        let mark = if self.unmarked() == self { "" } else { MARK };
        let Self::Wide(unit, order) = self else {
            return match self.unmarked() {
                Self::Utf8 => Ok([mark, text].concat().into_bytes()),
                _ => self.encode_narrow(vm, text, errors),
            };
        };
        let mut out = Vec::new();
        let mut push = |code: u32| match order {
            Some(Order::Big) => out.extend(&code.to_be_bytes()[4 - unit..]),
            _ => out.extend(&code.to_le_bytes()[..unit]),
        };
        match unit {
            2 => mark.encode_utf16().chain(text.encode_utf16()).for_each(|code| push(code.into())),
            _ => mark.chars().chain(text.chars()).for_each(|char| push(char.into())),
        }
        Ok(out)
    }

    fn byte_of(self, char: char) -> Option<u8> {
        match (self, u8::try_from(char)) {
            (_, Ok(byte @ ..0x80)) | (Self::Latin1, Ok(byte)) | (Self::Cp1252, Ok(byte @ 0xa0..)) => {
                Some(byte)
            }
            (Self::Cp1252, _) => CP1252.chars().position(|it| it == char).map(|at| 0x80 + at as u8),
            _ => None,
        }
    }

    fn encode_narrow(self, vm: &Vm, text: &str, errors: Errors) -> Result<Vec<u8>> {
        let (mut out, mut escape) = (Vec::with_capacity(text.len()), String::new());
        for (at, char) in text.chars().enumerate() {
            match (self.byte_of(char), errors) {
                (Some(byte), _) => out.push(byte),
                (None, Errors::Ignore) => {}
                (None, Errors::Replace) => out.push(b'?'),
                (None, Errors::Backslash) => super::str::write_escape(char, &mut escape),
                (None, Errors::XmlReference) => drop(write!(escape, "&#{};", u32::from(char))),
                (None, Errors::Strict) => {
                    let end = at + text.chars().skip(at).take_while(|&it| self.byte_of(it).is_none()).count();
                    super::str::write_escape(char, &mut escape);
                    return Err(self.failure(
                        vm,
                        text.into(),
                        at..end,
                        &format!("'{escape}'"),
                        self.narrow_reason(),
                    ));
                }
            }
            if !escape.is_empty() {
                sequence::grow(vm, &mut out, escape.len())?;
                out.extend(escape.drain(..).map(|char| char as u8));
            }
        }
        Ok(out)
    }

    fn narrow_reason(self) -> &'static str {
        match self {
            Self::Ascii => "ordinal not in range(128)",
            Self::Latin1 => "ordinal not in range(256)",
            _ => "character maps to <undefined>",
        }
    }

    pub fn decode(self, vm: &Vm, bytes: &[u8], errors: Errors) -> Result<String> {
        let (codec, mark) = self.read_mark(bytes);
        let mut text = String::new();
        codec.decode_part(vm, &bytes[mark..], errors, true, &mut text).map(|_| text)
    }

    /// Appends the text of unmarked bytes, and gives the number that it used. Unless they are the last, it
    /// leaves a character that they cut short.
    pub fn decode_part(
        self,
        vm: &Vm,
        bytes: &[u8],
        errors: Errors,
        is_last: bool,
        out: &mut String,
    ) -> Result<usize> {
        sequence::reserve::<u8>(vm, out.len() + bytes.len())?;
        let mut done = 0;
        while let Err((at, length, reason)) = self.decode_valid(&bytes[done..], out) {
            let bad = done + at..length.map_or(bytes.len(), |length| done + at + length);
            match errors {
                _ if length.is_none() && !is_last => return Ok(bad.start),
                Errors::Ignore => {}
                Errors::Replace => out.push(char::REPLACEMENT_CHARACTER),
                Errors::Backslash => {
                    bytes[bad.clone()].iter().for_each(|&it| super::str::write_escape(it.into(), out))
                }
                Errors::Strict | Errors::XmlReference => {
                    let first = format!("{:#04x}", bytes[bad.start]);
                    return Err(self.failure(vm, Value::bytes(bytes), bad, &first, reason));
                }
            }
            vm.tick(1).and_then(|()| vm.check_size(out.len(), 1))?;
            done = bad.end;
        }
        Ok(bytes.len())
    }

    /// Decodes up to the first fault, and gives its start, its length unless the bytes end in it, and its cause.
    fn decode_valid(
        self,
        bytes: &[u8],
        out: &mut String,
    ) -> Result<(), (usize, Option<usize>, &'static str)> {
        match self {
            Self::Utf8 | Self::Utf8Signed => {
                str::from_utf8(bytes).map(|text| out.push_str(text)).map_err(|fault| {
                    out.push_str(&String::from_utf8_lossy(&bytes[..fault.valid_up_to()]));
                    let reason = match (fault.error_len(), bytes[fault.valid_up_to()]) {
                        (None, _) => "unexpected end of data",
                        (_, 0xc2..=0xf4) => "invalid continuation byte",
                        _ => "invalid start byte",
                    };
                    (fault.valid_up_to(), fault.error_len(), reason)
                })
            }
            Self::Wide(unit, order) => {
                let append = |code: u32, byte: &u8| code << 8 | u32::from(*byte);
                let code_at = |at: usize| match (bytes.get(at..at + unit), order) {
                    (Some(bytes), Some(Order::Big)) => Some(bytes.iter().fold(0, append)),
                    (bytes, _) => Some(bytes?.iter().rfold(0, append)),
                };
                let mut at = 0;
                while at < bytes.len() {
                    let (code, length) = match (code_at(at), code_at(at + unit), unit) {
                        (Some(high @ 0xd800..0xdc00), Some(low @ 0xdc00..0xe000), 2) => {
                            (0x10000 + ((high & 0x3ff) << 10 | low & 0x3ff), 4)
                        }
                        (None, ..) | (Some(0xd800..0xdc00), None, 2) => {
                            return Err((at, None, "truncated data"));
                        }
                        (Some(code), ..) => (code, unit),
                    };
                    out.push(char::from_u32(code).ok_or((at, Some(unit), "illegal encoding"))?);
                    at += length;
                }
                Ok(())
            }
            _ => bytes.iter().enumerate().try_for_each(|(at, &byte)| {
                let char = match (self, byte) {
                    (Self::Ascii, 0x80..) => None,
                    (Self::Cp1252, 0x80..0xa0) => {
                        CP1252.chars().nth(usize::from(byte - 0x80)).filter(|&it| it != ' ')
                    }
                    _ => Some(byte.into()),
                };
                char.map(|char| out.push(char)).ok_or((at, Some(1), self.narrow_reason()))
            }),
        }
    }

    /// The error for the part `bad` of a string or bytes, of which `first` shows the start.
    #[cold]
    fn failure(self, vm: &Vm, object: Value, bad: Range<usize>, first: &str, reason: &str) -> Error {
        let (kind, action) = match object {
            Value::Str(_) => (ExceptionKind::UnicodeEncodeError, "encode character"),
            _ => (ExceptionKind::UnicodeDecodeError, "decode byte"),
        };
        let place = match bad.len() {
            1 => format!(" {first} in position {}", bad.start),
            _ => format!("s in position {}-{}", bad.start, bad.end - 1),
        };
        let name = if self == Self::Cp1252 { "charmap" } else { self.name() };
        let error = Error::new(kind, format!("'{name}' codec can't {action}{place}: {reason}"));
        let details = [("encoding", name.into()), ("object", object), ("reason", reason.into())];
        vm.error_with_attributes(
            error,
            details.into_iter().chain([("start", bad.start.into()), ("end", bad.end.into())]),
        )
    }
}

impl Vm {
    /// Gives an exception attributes that describe it.
    pub fn error_with_attributes<'a>(
        &self,
        error: Error,
        attributes: impl IntoIterator<Item = (&'a str, Value)>,
    ) -> Error {
        self.exception_object(error).map_or_else(Error::from, |exception| {
            attributes.into_iter().for_each(|(name, value)| exception.set(&name.into(), value));
            exception.into()
        })
    }
}
