//! The pass before the grammar. It splits text into logical lines, measures their indentation, checks
//! that brackets and strings close, and bounds nesting so that the grammar's recursion is bounded too.

use crate::limits::MAX_NESTING;
use crate::{Code, Diagnostic, Result, Span};

/// A statement's worth of text, without its indentation or final comment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Line {
    pub span: Span,
    pub indent: Indent,
    /// How deeply the grammar may recurse on this line.
    pub nesting: usize,
    /// How many lambdas and quantifiers a continuation of it may stand in.
    pub left_open: usize,
}

impl Line {
    /// This line continued by a later one.
    pub fn joined(self, later: Line) -> Line {
        Line {
            span: self.span.to(later.span),
            indent: self.indent,
            nesting: self.nesting.max(self.left_open + later.nesting),
            left_open: self.left_open + later.left_open,
        }
    }
}

/// A width of indentation, measured twice to notice when the width of a tab matters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Indent {
    pub wide_tabs: usize,
    pub narrow_tabs: usize,
}

/// What is open within one pair of brackets, or outside all of them.
#[derive(Clone, Copy, Default)]
struct Level {
    opener: usize,
    /// The nesting just inside the bracket.
    base: usize,
    /// Lambdas, which stay open up to a comma in their body.
    lambdas: usize,
    /// Lambdas whose `:` is still to come.
    lambda_heads: usize,
    /// Quantifiers and `await`, which may stay open past a comma.
    quantifiers: usize,
    /// Whether a `some` or an `each` is a quantifier only if `in` follows.
    awaits_in: bool,
}

impl Level {
    fn nesting(self) -> usize {
        self.base + self.lambdas + self.quantifiers
    }
}

/// Reads logical lines from a part of the text.
pub(crate) struct Scanner<'a> {
    text: &'a str,
    at: usize,
    enclosing: Vec<Level>,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str, part: Span) -> Self {
        let mark = if part.start == 0 && text.starts_with('\u{feff}') { '\u{feff}'.len_utf8() } else { 0 };
        Self { text: &text[..part.end as usize], at: part.start as usize + mark, enclosing: Vec::new() }
    }

    /// The next line that holds more than space and comments.
    pub fn next_line(&mut self) -> Result<Option<Line>> {
        loop {
            let indent = self.indentation();
            match self.peek() {
                None => return Ok(None),
                Some(b'#') => self.skip_comment(),
                Some(b'\n' | b'\r') => self.at += 1,
                Some(_) => {
                    if let Some(line) = self.tokens(indent)? {
                        return Ok(Some(line));
                    }
                }
            }
        }
    }

    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    fn skip_while(&mut self, keep_going: impl Fn(u8) -> bool) {
        self.at += self.text.as_bytes()[self.at..].iter().take_while(|&&byte| keep_going(byte)).count();
    }

    fn skip_comment(&mut self) {
        self.skip_while(|byte| !matches!(byte, b'\n' | b'\r'));
    }

    fn indentation(&mut self) -> Indent {
        let (mut wide_tabs, mut narrow_tabs) = (0, 0);
        loop {
            (wide_tabs, narrow_tabs) = match self.peek() {
                Some(b' ') => (wide_tabs + 1, narrow_tabs + 1),
                Some(b'\t') => (wide_tabs / 8 * 8 + 8, narrow_tabs + 1),
                Some(b'\x0c') => (0, 0),
                _ => return Indent { wide_tabs, narrow_tabs },
            };
            self.at += 1;
        }
    }

    /// Passes over one logical line, and gives it unless it has no tokens.
    fn tokens(&mut self, indent: Indent) -> Result<Option<Line>> {
        let mut covered: Option<Span> = None;
        let mut level = Level::default();
        let mut deepest = 0;
        while let Some(byte) = self.peek() {
            let start = self.at;
            self.at += 1;
            match byte {
                b'\n' | b'\r' if self.enclosing.is_empty() => break,
                b' ' | b'\t'..=b'\r' => continue,
                b'#' => {
                    self.skip_comment();
                    continue;
                }
                b'\\' if self.separates_heads(start) => {}
                b'\\' => {
                    self.continuation(start)?;
                    continue;
                }
                b'\'' | b'"' => self.string(start, byte)?,
                b'(' | b'[' | b'{' => {
                    self.enclosing.push(level);
                    level = Level { opener: start, base: level.nesting() + 1, ..Level::default() };
                }
                b')' | b']' | b'}' => level = self.close(level, start)?,
                b':' | b';' => {
                    (level.lambda_heads, level.quantifiers) = (level.lambda_heads.saturating_sub(1), 0)
                }
                b',' if level.lambda_heads == 0
                    && (level.quantifiers == 0 || self.starts_quantifier(self.at)) =>
                {
                    (level.lambdas, level.quantifiers) = (0, 0);
                }
                _ if is_word_byte(byte) => self.word(start, &mut level),
                _ => {}
            }
            let token = Span::new(start, self.at);
            covered = Some(covered.map_or(token, |span| span.to(token)));
            deepest = deepest.max(level.nesting());
            if deepest > MAX_NESTING {
                return Err(too_deep(token));
            }
        }
        if !self.enclosing.is_empty() {
            let opener = Span::new(level.opener, level.opener + 1);
            let bracket = &self.text[opener.range()];
            return Err(Diagnostic::new(Code::Unclosed, format!("`{bracket}` was never closed"), opener)
                .with_hint(format!("add the matching `{}`", closer_of(bracket)))
                .incomplete_if(true));
        }
        let left_open = level.nesting() + usize::from(level.awaits_in);
        Ok(covered.map(|span| Line { span, indent, nesting: deepest, left_open }))
    }

    fn word(&mut self, start: usize, level: &mut Level) {
        self.skip_while(is_word_byte);
        match &self.text.as_bytes()[start..self.at] {
            b"lambda" => {
                level.lambdas += 1;
                level.lambda_heads += 1;
            }
            b"await" => level.quantifiers += 1,
            b"some" | b"each" if self.starts_quantifier(start) => level.quantifiers += 1,
            b"some" | b"each" => {
                // A comment or a `\` may hide a name.
                let is_hidden = self.text[self.at..].trim_ascii_start().starts_with(['#', '\\', '\x0b']);
                level.quantifiers += usize::from(is_hidden);
                level.awaits_in = !is_hidden;
            }
            b"in" => level.quantifiers += usize::from(std::mem::take(&mut level.awaits_in)),
            _ => {}
        }
    }

    /// Whether the text from `at` on is `some` or `each`, and then a word other than `in`.
    fn starts_quantifier(&self, at: usize) -> bool {
        fn word(text: &[u8]) -> (&[u8], &[u8]) {
            let text = text.trim_ascii_start();
            text.split_at(text.iter().take_while(|&&byte| is_word_byte(byte)).count())
        }
        let (first, rest) = word(&self.text.as_bytes()[at..]);
        matches!(first, b"some" | b"each") && !matches!(word(rest).0, b"" | b"in")
    }

    fn close(&mut self, level: Level, at: usize) -> Result<Level> {
        let span = Span::new(at, at + 1);
        let closer = &self.text[span.range()];
        let Some(outer) = self.enclosing.pop() else {
            return Err(Diagnostic::new(Code::Unclosed, format!("this `{closer}` closes nothing"), span));
        };
        let opened = Span::new(level.opener, level.opener + 1);
        let opener = &self.text[opened.range()];
        if closer_of(opener) != closer {
            return Err(Diagnostic::new(
                Code::Unclosed,
                format!("`{closer}` does not match `{opener}`"),
                span,
            )
            .labelled(format!("expected `{}`", closer_of(opener)))
            .with_label(opened, "opened here"));
        }
        Ok(outer)
    }

    fn skip_newline(&mut self) -> bool {
        let length = match self.text.as_bytes()[self.at..] {
            [b'\r', b'\n', ..] => 2,
            [b'\r' | b'\n', ..] => 1,
            _ => 0,
        };
        self.at += length;
        length > 0
    }

    /// Whether a backslash stands as in `kept(x) \ removed(y)`.
    fn separates_heads(&self, backslash: usize) -> bool {
        let after = self.text[backslash + 1..].trim_start_matches([' ', '\t']);
        after.bytes().next().is_some_and(is_word_byte)
            && self.text[..backslash].trim_ascii_end().ends_with(')')
    }

    fn continuation(&mut self, backslash: usize) -> Result<()> {
        let span = Span::new(backslash, backslash + 1);
        let continues = self.skip_newline();
        if self.peek().is_none() {
            let message = "expected another line after `\\`";
            return Err(Diagnostic::new(Code::Syntax, message, span).incomplete_if(true));
        }
        if !continues {
            let message = "outside a string, `\\` must be the last character on its line";
            let error = Diagnostic::new(Code::Syntax, message, span);
            return Err(match self.peek() {
                Some(b'=') => error.with_hint("write `!=` for Prolog's `\\=`"),
                Some(b'+') => error.with_hint("write `not` for Prolog's `\\+`"),
                _ => error,
            });
        }
        Ok(())
    }

    fn string(&mut self, start: usize, quote: u8) -> Result<()> {
        let bytes = self.text.as_bytes();
        let triple = bytes[start..].starts_with(&[quote; 3]);
        let quotes = &bytes[start..start + if triple { 3 } else { 1 }];
        self.at = start + quotes.len();
        let mut continued_to = 0;
        while let Some(byte) = self.peek() {
            if byte == quote && bytes[self.at..].starts_with(quotes) {
                self.at += quotes.len();
                return Ok(());
            }
            if !triple && matches!(byte, b'\n' | b'\r') {
                break;
            }
            self.at += 1;
            if byte == b'\\' {
                if self.skip_newline() {
                    continued_to = self.at;
                } else {
                    self.at = bytes.len().min(self.at + 1);
                }
            }
        }
        let opening = Span::new(start, start + quotes.len());
        Err(Diagnostic::new(Code::Unclosed, "this string was never closed", opening)
            .with_hint(format!("end it with {}", &self.text[opening.range()]))
            .incomplete_if(triple || continued_to == bytes.len()))
    }
}

pub(crate) fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::new(Code::Limit, format!("this is nested more than {MAX_NESTING} levels deep"), span)
        .with_hint("give the inner parts names of their own")
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

fn closer_of(opener: &str) -> &'static str {
    match opener {
        "(" => ")",
        "[" => "]",
        _ => "}",
    }
}
