//! The values of numbers, strings and bytes.

use num_bigint::BigInt;

use super::Builder;
use crate::ast::{ExprKind, FStringPart, Literal};
use crate::grammar::Pair;
use crate::limits::MAX_INTEGER_DIGITS;
use crate::mistakes::left_out;
use crate::{Code, Diagnostic, Result, Span};

/// How the text between a string's quotes is read.
#[derive(Clone, Copy)]
pub(super) struct Style {
    pub raw: bool,
    pub bytes: bool,
}

pub(super) fn literal_error(message: impl Into<String>, span: Span) -> Diagnostic {
    Diagnostic::new(Code::Literal, message, span)
}

impl Builder<'_> {
    pub(super) fn number(&self, span: Span) -> Result<Literal> {
        let text = self.text(span).replace('_', "").to_ascii_lowercase();
        let invalid = || literal_error("this is not a valid number", span);
        let (radix, digits) = match text.as_bytes() {
            [b'0', b'x', ..] => (16, &text[2..]),
            [b'0', b'o', ..] => (8, &text[2..]),
            [b'0', b'b', ..] => (2, &text[2..]),
            [.., b'j'] => return Err(left_out("complex numbers are", span)),
            _ if text.contains(['.', 'e']) => return text.parse().map(Literal::Float).map_err(|_| invalid()),
            [b'0', rest @ ..] if rest.iter().any(|&digit| digit != b'0') => {
                return Err(literal_error("a decimal integer cannot start with 0", span)
                    .with_hint("remove the zero, or write `0o` before an octal number"));
            }
            _ => (10, &*text),
        };
        if let Ok(small) = i64::from_str_radix(digits, radix) {
            return Ok(Literal::Int(small));
        }
        if digits.len() > MAX_INTEGER_DIGITS {
            let message = format!("this integer has more than {MAX_INTEGER_DIGITS} digits");
            return Err(Diagnostic::new(Code::Limit, message, Span { end: span.start + 1, ..span }));
        }
        BigInt::parse_bytes(digits.as_bytes(), radix).map(Literal::BigInt).ok_or_else(invalid)
    }

    /// Joins adjacent string literals.
    pub(super) fn strings(&self, pair: Pair) -> Result<ExprKind> {
        let mut parts = Vec::new();
        let mut text = String::new();
        let mut formatted = false;
        let mut bytes = None;
        for string in pair.into_inner() {
            let span = self.span(&string);
            let whole = self.text(span);
            let (prefix, quoted) = whole.split_at(whole.find(['\'', '"']).unwrap_or(0));
            let quotes = if quoted.starts_with("'''") || quoted.starts_with("\"\"\"") { 3 } else { 1 };
            let body = Span::new(span.start as usize + prefix.len() + quotes, span.end as usize - quotes);
            let style = Style { raw: prefix.contains(['r', 'R']), bytes: prefix.contains(['b', 'B']) };
            if *bytes.get_or_insert(style.bytes) != style.bytes {
                return Err(literal_error("bytes and a string cannot be joined", span));
            }
            if style.bytes && !whole.is_ascii() {
                return Err(literal_error("a bytes literal can hold only ASCII characters", span)
                    .with_hint("write a string and call its `encode()`"));
            }
            if prefix.contains(['f', 'F']) {
                formatted = true;
                self.fstring(body, style, &mut text, &mut parts)?;
            } else {
                self.unescape(body, style, &mut text)?;
            }
        }
        Ok(if formatted {
            parts.extend((!text.is_empty()).then_some(FStringPart::Text(text)));
            ExprKind::FString(parts)
        } else if bytes == Some(true) {
            ExprKind::Literal(Literal::Bytes(text.chars().map(|c| c as u8).collect()))
        } else {
            ExprKind::Literal(Literal::Str(text.into()))
        })
    }

    /// Appends the characters that `body` spells. A byte stands as the character of the same number.
    pub(super) fn unescape(&self, body: Span, style: Style, out: &mut String) -> Result<()> {
        let mut rest = self.text(body);
        while let Some(at) = rest.bytes().position(|byte| byte == b'\r' || (byte == b'\\' && !style.raw)) {
            out.push_str(&rest[..at]);
            let after = &rest[at + 1..];
            if rest.as_bytes()[at] == b'\r' {
                out.push('\n');
                rest = after.strip_prefix('\n').unwrap_or(after);
                continue;
            }
            let (character, length) = escape(after, style).map_err(|problem| {
                let backslash = body.end as usize - after.len() - 1;
                literal_error(problem, Span::new(backslash, backslash + 2))
                    .with_hint("for a backslash itself, write `\\\\` or put `r` before the string")
            })?;
            out.extend(character);
            rest = &after[length..];
        }
        out.push_str(rest);
        Ok(())
    }
}

/// The character for the escape whose backslash precedes `text`, and how much of `text` it takes.
fn escape(text: &str, style: Style) -> std::result::Result<(Option<char>, usize), String> {
    let hex = |count: usize| {
        let digits = text.get(1..=count).filter(|digits| digits.bytes().all(|byte| byte.is_ascii_hexdigit()));
        match digits.and_then(|digits| u32::from_str_radix(digits, 16).ok()) {
            None => Err(format!("`\\{}` needs {count} hexadecimal digits", &text[..1])),
            Some(code) if code > char::MAX as u32 => Err("there is no character with this number".to_owned()),
            Some(code) => Ok((Some(char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)), count + 1)),
        }
    };
    let simple = match text.as_bytes() {
        [b'\r', b'\n', ..] => return Ok((None, 2)),
        [b'\r' | b'\n', ..] => return Ok((None, 1)),
        [b'x', ..] => return hex(2),
        [b'u', ..] if !style.bytes => return hex(4),
        [b'U', ..] if !style.bytes => return hex(8),
        [b'N', ..] if !style.bytes => {
            let braced = text.strip_prefix("N{").and_then(|rest| rest.split_once('}'));
            let (name, _) = braced.ok_or("`\\N` needs a character's name in braces")?;
            let character = unicode_names2::character(name).ok_or("there is no character with this name")?;
            return Ok((Some(character), name.len() + "N{}".len()));
        }
        [b'0'..=b'7', ..] => {
            let digits = text.bytes().take(3).take_while(|byte| (b'0'..=b'7').contains(byte));
            let (code, length) =
                digits.fold((0, 0), |(code, n), digit| (code * 8 + u32::from(digit - b'0'), n + 1));
            return Ok((char::from_u32(code), length));
        }
        [quoted @ (b'\\' | b'\'' | b'"'), ..] => char::from(*quoted),
        [b'a', ..] => '\x07',
        [b'b', ..] => '\x08',
        [b'f', ..] => '\x0c',
        [b'n', ..] => '\n',
        [b'r', ..] => '\r',
        [b't', ..] => '\t',
        [b'v', ..] => '\x0b',
        _ => return Ok((Some('\\'), 0)),
    };
    Ok((Some(simple), 1))
}
