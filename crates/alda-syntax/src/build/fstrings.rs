//! Splits an f-string into text and fields. The grammar parses each field's expression in place.

use super::Builder;
use super::literals::{Style, literal_error};
use crate::ast::{Conversion, FStringPart};
use crate::{Diagnostic, Result, Span};

/// A field may have fields in its format, but those may not.
const MAX_FIELD_DEPTH: usize = 2;

impl Builder<'_> {
    /// Adds the parts of `body`. `text` holds the literal text since the last field.
    pub(super) fn fstring(
        &self,
        body: Span,
        style: Style,
        text: &mut String,
        parts: &mut Vec<FStringPart>,
    ) -> Result<()> {
        let bytes = &self.source.text.as_bytes()[..body.end as usize];
        Reader { builder: self, bytes, at: body.start as usize, style }.parts(0, text, parts)
    }
}

struct Reader<'a> {
    builder: &'a Builder<'a>,
    /// The source up to the closing quote.
    bytes: &'a [u8],
    at: usize,
    style: Style,
}

impl Reader<'_> {
    fn rest(&self) -> &[u8] {
        self.bytes.get(self.at..).unwrap_or_default()
    }

    fn eat(&mut self, byte: u8) -> bool {
        let found = self.rest().first() == Some(&byte);
        self.at += usize::from(found);
        found
    }

    /// Reads to the end of the string or, within `depth` fields, to the brace that ends the format.
    fn parts(&mut self, depth: usize, text: &mut String, parts: &mut Vec<FStringPart>) -> Result<()> {
        loop {
            let start = self.at;
            self.skip_text();
            self.builder.unescape(Span::new(start, self.at), self.style, text)?;
            let brace = Span::new(self.at, self.at + 1);
            match *self.rest() {
                [first, second, ..] if first == second && depth == 0 => {
                    text.push(char::from(first));
                    self.at += 2;
                }
                [b'{', ..] if depth == MAX_FIELD_DEPTH => {
                    return Err(literal_error("the fields of this f-string are nested too deeply", brace));
                }
                [b'{', ..] => {
                    let field = self.field(depth + 1, text)?;
                    parts.extend((!text.is_empty()).then(|| FStringPart::Text(std::mem::take(text))));
                    parts.push(field);
                }
                [b'}', ..] if depth == 0 => {
                    return Err(literal_error("this `}` closes no field of the f-string", brace)
                        .with_hint("write `}}` for the brace itself"));
                }
                _ => return Ok(()),
            }
        }
    }

    fn skip_text(&mut self) {
        loop {
            self.at += match self.rest() {
                [] | [b'{' | b'}', ..] => return,
                [b'\\', b'\\', ..] => 2,
                rest @ [b'\\', b'N', b'{', ..] if !self.style.raw => {
                    rest.iter().position(|&byte| byte == b'}').map_or(rest.len(), |close| close + 1)
                }
                _ => 1,
            };
        }
    }

    fn field(&mut self, depth: usize, text: &mut String) -> Result<FStringPart> {
        let brace = Span::new(self.at, self.at + 1);
        self.at += 1;
        let start = self.at;
        self.skip_expression();
        let source = Span::new(start, self.at);
        if self.rest().is_empty() {
            return Err(unclosed(brace));
        }
        if self.builder.text(source).trim().is_empty() {
            return Err(literal_error("this field of the f-string has no expression", brace.to(source))
                .with_hint("write `{{` and `}}` for the braces themselves"));
        }
        let value = self.builder.source.expression(source).map_err(|error| error.incomplete_if(false))?;
        let shows_source = self.eat(b'=');
        if shows_source {
            self.at += self.rest().iter().take_while(|byte| byte.is_ascii_whitespace()).count();
            self.builder.unescape(Span::new(start, self.at), Style { raw: true, ..self.style }, text)?;
        }
        let mut conversion = self.conversion()?;
        let mut spec = None;
        if self.eat(b':') {
            let (mut last, mut parts) = (String::new(), Vec::new());
            self.parts(depth, &mut last, &mut parts)?;
            parts.extend((!last.is_empty()).then_some(FStringPart::Text(last)));
            spec = Some(parts);
        } else if shows_source {
            conversion.get_or_insert(Conversion::Repr);
        }
        if !self.eat(b'}') {
            return Err(unclosed(brace));
        }
        Ok(FStringPart::Field { value, conversion, spec })
    }

    fn conversion(&mut self) -> Result<Option<Conversion>> {
        let conversion = match self.rest() {
            [b'!', b's', ..] => Conversion::Str,
            [b'!', b'r', ..] => Conversion::Repr,
            [b'!', b'a', ..] => Conversion::Ascii,
            [b'!', ..] => {
                return Err(literal_error("expected `!s`, `!r` or `!a`", Span::new(self.at, self.at + 1)));
            }
            _ => return Ok(None),
        };
        self.at += 2;
        Ok(Some(conversion))
    }

    /// Moves to the `=`, `!`, `:` or `}` that ends a field's expression.
    fn skip_expression(&mut self) {
        let mut brackets = 0_usize;
        loop {
            self.at += match self.rest() {
                [] => return,
                [b'=' | b'!' | b'<' | b'>', b'=', ..] => 2,
                [b'=' | b'!' | b':' | b'}', ..] if brackets == 0 => return,
                [b'(' | b'[' | b'{', ..] => {
                    brackets += 1;
                    1
                }
                [b')' | b']' | b'}', ..] => {
                    brackets = brackets.saturating_sub(1);
                    1
                }
                rest @ [quote @ (b'\'' | b'"'), ..] => {
                    let quotes = &rest[..if rest.starts_with(&[*quote; 3]) { 3 } else { 1 }];
                    let close =
                        rest[quotes.len()..].windows(quotes.len()).position(|window| window == quotes);
                    close.map_or(rest.len(), |length| length + 2 * quotes.len())
                }
                _ => 1,
            };
        }
    }
}

fn unclosed(brace: Span) -> Diagnostic {
    literal_error("this field of the f-string needs its closing `}`", brace)
        .with_hint("write `{{` for the brace itself, and use the other kind of quotes inside a field")
}
