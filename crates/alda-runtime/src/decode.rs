//! Turns the bytes of a file into text, by the encoding that the file itself declares.

use std::borrow::Cow;
use std::fmt;

/// Bytes that are not text in the encoding that was expected.
#[derive(Debug)]
pub struct Undecodable {
    pub line: usize,
    pub encoding: &'static str,
}

impl fmt::Display for Undecodable {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "line {} is not valid {}", self.line, self.encoding)
    }
}

/// Decodes UTF-16 if there is a byte-order mark for it, and otherwise UTF-8. The mark is dropped.
pub fn decode_marked(bytes: &[u8]) -> Result<Cow<'_, str>, Undecodable> {
    match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes).map(Cow::Owned),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes).map(Cow::Owned),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => match std::str::from_utf8(rest) {
            Ok(text) => Ok(Cow::Borrowed(text)),
            Err(error) => {
                Err(Undecodable { line: line_after(&rest[..error.valid_up_to()]), encoding: "UTF-8" })
            }
        },
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Undecodable> {
    let (pairs, odd) = bytes.as_chunks();
    let chars = char::decode_utf16(pairs.iter().copied().map(unit)).map(Result::ok);
    let mut text = String::with_capacity(pairs.len());
    for char in chars.chain(odd.iter().map(|_| None)) {
        text.push(char.ok_or_else(|| Undecodable { line: line_after(text.as_bytes()), encoding: "UTF-16" })?);
    }
    Ok(text)
}

fn line_after(text: &[u8]) -> usize {
    1 + memchr::memchr_iter(b'\n', text).count()
}
