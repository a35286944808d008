//! Reads and writes ground Prolog facts.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::MAX_NESTING;
use super::cell::number;
use super::output::Sheet;
use super::rows::{Place, Request, Rows};
use crate::error::{Error, Result, error, raise};
use crate::types::set::Set;
use crate::value::{Str, Value};
use crate::vm::Vm;

/// The directives that add no facts, and so can be passed over.
const DECLARATIONS: &str = "auto_table discontiguous dynamic encoding export import index module multifile set_prolog_flag style_check table use_module";
const SYMBOLS: &str = "+-*/\\^<>=~:.?@#&$";

/// The facts of one name. The first sets the arity.
struct Predicate<'a> {
    first: Place<'a>,
    arity: usize,
    positions: Vec<usize>,
    rows: Rows,
}

struct Parser<'a> {
    place: Place<'a>,
}

pub fn read_one(vm: &Vm, path: &str, text: &str, request: &Request<'_>) -> Result<Set> {
    let mut sets = read(vm, path, text, request)?;
    sets.retain(|(_, set)| set.has_elements());
    if let [(first, _), (second, _), ..] = &sets[..] {
        raise!(ValueError, "{path}: this file holds both '{first}' and '{second}', so use facts.read_all");
    }
    Ok(sets.pop().map(|(_, set)| set).unwrap_or_default())
}

/// Each predicate with its facts. One that is only declared `dynamic` has none.
pub fn read(vm: &Vm, path: &str, text: &str, request: &Request<'_>) -> Result<Vec<(Str, Set)>> {
    let mut parser = Parser { place: Place { path, text, offset: 0 } };
    let mut predicates = BTreeMap::<String, Option<Predicate<'_>>>::new();
    while parser.peek()?.is_some() {
        let place = parser.place;
        if parser.eat(":-")? {
            parser.directive()?.into_iter().for_each(|name| _ = predicates.entry(name).or_default());
            continue;
        }
        let (name, arguments) = parser.fact()?;
        let predicate = match predicates.entry(name).or_default() {
            Some(predicate) => predicate,
            vacant => {
                let positions = request.positions(place, arguments.len(), None)?;
                vacant.insert(Predicate {
                    first: place,
                    arity: arguments.len(),
                    rows: Rows::new(positions.len()),
                    positions,
                })
            }
        };
        let Predicate { first, arity, positions, rows } = predicate;
        if arguments.len() != *arity {
            let found = arguments.len();
            raise!(
                ValueError,
                "{place}: this fact has {found} arguments, but the one on line {} has {arity}",
                first.line()
            );
        }
        for (column, &at) in positions.iter().enumerate() {
            rows.push(vm, &request.convert(vm, place, column, arguments[at].clone())?)?;
        }
    }
    let finish = |it: Option<Predicate<'_>>| it.map_or(Ok(Set::default()), |it| it.rows.into_set(vm));
    predicates.into_iter().map(|(name, predicate)| Ok((name.into(), finish(predicate)?))).collect()
}

fn is_word(char: char) -> bool {
    char.is_alphanumeric() || char == '_'
}

impl<'a> Parser<'a> {
    fn rest(&self) -> &'a str {
        &self.place.text[self.place.offset..]
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken = &self.rest()[..length];
        self.place.offset += length;
        taken
    }

    fn take_while(&mut self, test: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest().find(|it| !test(it)).unwrap_or(self.rest().len()))
    }

    fn take_char(&mut self) -> Option<char> {
        self.rest().chars().next().inspect(|char| self.place.offset += char.len_utf8())
    }

    /// Passes over spaces and comments, and gives the next character.
    fn peek(&mut self) -> Result<Option<char>> {
        loop {
            self.take_while(char::is_whitespace);
            if self.rest().starts_with('%') {
                self.take_while(|it| !matches!(it, '\n' | '\r'));
            } else if let Some(comment) = self.rest().strip_prefix("/*") {
                let Some(length) = comment.find("*/") else {
                    raise!(ValueError, "{}: a comment opens here and is never closed", self.place)
                };
                self.take(length + 4);
            } else {
                return Ok(self.rest().chars().next());
            }
        }
    }

    fn eat(&mut self, token: &str) -> Result<bool> {
        self.peek()?;
        Ok(self.rest().starts_with(token).then(|| self.take(token.len())).is_some())
    }

    fn expected(&self, what: &str) -> Error {
        match self.rest().chars().next() {
            Some(found) => error!(ValueError, "{}: expected {what}, but found `{found}`", self.place),
            None => error!(ValueError, "{}: expected {what}, but the file ends", self.place),
        }
    }

    /// Passes over a declaration, and gives the names that it makes dynamic.
    fn directive(&mut self) -> Result<Vec<String>> {
        let (place, kind, mut names) = (self.place, self.atom()?, Vec::new());
        if !DECLARATIONS.split(' ').any(|it| it == kind) {
            raise!(ValueError, "{place}: the directive `{kind}` cannot be run; a data file holds only facts");
        }
        while !self.eat(".")? {
            match self.peek()? {
                Some(next) if next == '\'' || next.is_lowercase() => {
                    let name = self.atom()?;
                    names.extend((kind == "dynamic" && self.eat("/")?).then_some(name));
                }
                Some(_) => _ = self.take_char(),
                None => return Err(self.expected("a full stop")),
            }
        }
        Ok(names)
    }

    fn fact(&mut self) -> Result<(String, Vec<Value>)> {
        let name = self.atom()?;
        let arguments = if self.eat("(")? { self.terms(")", 1)? } else { Vec::new() };
        let end = self.place;
        if self.eat(":-")? {
            raise!(ValueError, "{end}: this is a rule, but a data file holds only facts");
        } else if !self.eat(".")? {
            raise!(ValueError, "{end}: this fact does not end with a full stop");
        }
        Ok((name, arguments))
    }

    fn terms(&mut self, close: &str, depth: usize) -> Result<Vec<Value>> {
        if depth > MAX_NESTING {
            raise!(ValueError, "{}: terms may be nested at most {MAX_NESTING} deep", self.place);
        }
        let mut terms = Vec::new();
        while !self.eat(close)? {
            if !terms.is_empty() && !self.eat(",")? {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
            terms.push(self.term(depth)?);
        }
        Ok(terms)
    }

    fn term(&mut self, depth: usize) -> Result<Value> {
        if self.eat("[")? {
            return Ok(Value::tuple(self.terms("]", depth + 1)?));
        } else if self.eat("(")? {
            let terms = self.terms(")", depth + 1)?;
            return Ok(if let [only] = &terms[..] { only.clone() } else { Value::tuple(terms) });
        } else if self
            .rest()
            .strip_prefix('-')
            .unwrap_or(self.rest())
            .starts_with(|it: char| it.is_ascii_digit())
        {
            return self.number();
        }
        let name = Value::from(self.atom()?);
        if !self.eat("(")? {
            return Ok(name);
        }
        Ok(Value::tuple([vec![name], self.terms(")", depth + 1)?].concat()))
    }

    fn number(&mut self) -> Result<Value> {
        let (place, start) = (self.place, self.rest());
        if self.eat("0'")? {
            let char = match self.take_char() {
                Some('\\') => self.escape()?,
                Some('\'') => self.eat("'")?.then_some('\''),
                other => other,
            };
            return char.map(|it| u32::from(it).into()).ok_or_else(|| self.expected("a character"));
        }
        let sign = if self.eat("-")? { -1 } else { 1 };
        let mut word = self.take_while(is_word);
        // A point or a sign belongs to the number only if a digit follows.
        while let [mark @ (b'.' | b'+' | b'-'), b'0'..=b'9', ..] = self.rest().as_bytes()
            && (*mark == b'.' || word.ends_with(['e', 'E']))
        {
            self.take(1);
            word = self.take_while(is_word);
        }
        let text = &start[..self.place.offset - place.offset];
        let in_radix = [("0x", 16), ("0o", 8), ("0b", 2)].into_iter().find_map(|(prefix, radix)| {
            i64::from_str_radix(word.strip_prefix(prefix)?, radix).ok().map(|it| Value::Int(sign * it))
        });
        in_radix
            .or_else(|| number(&text.replace('_', "")))
            .ok_or_else(|| error!(ValueError, "{place}: this is not a number that can be read"))
    }

    fn atom(&mut self) -> Result<String> {
        match self.peek()? {
            Some(quote @ ('\'' | '"')) => self.quoted(quote),
            Some(first) if first.is_uppercase() || first == '_' => {
                let name = self.take_while(is_word);
                raise!(
                    ValueError,
                    "{}: `{name}` is a variable, but facts must be ground; text is written '{name}'",
                    self.place
                )
            }
            Some(first) if first.is_alphabetic() => Ok(self.take_while(is_word).to_owned()),
            Some(first) if SYMBOLS.contains(first) => {
                Ok(self.take_while(|it| SYMBOLS.contains(it)).to_owned())
            }
            _ => Err(self.expected("a name, a number or a list")),
        }
    }

    fn quoted(&mut self, quote: char) -> Result<String> {
        let (start, mut text) = (self.place, String::new());
        self.take(1);
        loop {
            text.push_str(self.take_while(|it| it != quote && !matches!(it, '\\' | '\n' | '\r')));
            match self.take_char() {
                Some('\\') => text.extend(self.escape()?),
                Some(end) if end == quote && self.rest().starts_with(quote) => text.push_str(self.take(1)),
                Some(end) if end == quote => return Ok(text),
                _ => raise!(ValueError, "{start}: a quote opens here and is not closed on this line"),
            }
        }
    }

    /// What follows a backslash. An escaped line end is nothing.
    fn escape(&mut self) -> Result<Option<char>> {
        let (place, rest) = (self.place, self.rest());
        let (digits, radix) = match self.take_char() {
            Some('\r') if rest.starts_with("\r\n") => return Ok(self.take_char().and(None)),
            Some('\n' | '\r') => return Ok(None),
            Some(same @ ('\\' | '\'' | '"' | '`')) => return Ok(Some(same)),
            Some(letter) if let Some(at) = "abefnrstv".find(letter) => {
                return Ok("\x07\x08\x1b\x0c\n\r \t\x0b".chars().nth(at));
            }
            Some('u') if rest.get(1..5).is_some() => (self.take(4), 16),
            Some('U') if rest.get(1..9).is_some() => (self.take(8), 16),
            Some('x') => (self.take_while(|it| it.is_ascii_hexdigit()), 16),
            Some('0'..='7') => (&rest[..1 + self.take_while(|it| it.is_digit(8)).len()], 8),
            _ => ("", 8),
        };
        if !rest.starts_with(['u', 'U']) && self.rest().starts_with('\\') {
            self.take(1);
        }
        let char = u32::from_str_radix(digits, radix).ok().and_then(char::from_u32);
        char.map(Some).ok_or_else(|| {
            error!(ValueError, "{place}: this escape is unknown; a backslash is written twice")
        })
    }
}

pub fn write(sheet: &Sheet<'_>, name: &str) -> Result<String> {
    let (mut functor, mut out) = (String::new(), String::new());
    write_atom(name, &mut functor);
    if sheet.rows().next().is_none() {
        return Ok(format!(":- dynamic({functor}/{}).\n", sheet.width().unwrap_or(1)));
    }
    for row in sheet.rows() {
        out.push_str(&functor);
        for (at, cell) in row.iter().enumerate() {
            out.push_str(if at == 0 { "(" } else { ", " });
            write_term(sheet, cell, 1, &mut out)?;
        }
        out.push_str(if row.is_empty() { "." } else { ")." });
        sheet.end_line(&mut out)?;
    }
    Ok(out)
}

fn write_term(sheet: &Sheet<'_>, value: &Value, depth: usize, out: &mut String) -> Result<()> {
    let start = out.len();
    match value.builtin() {
        Value::Str(text) => write_atom(text, out),
        Value::Tuple(cells) => sheet.write_list(cells, depth, out, write_term)?,
        _ => {
            sheet.write_number(value, out)?;
            // Prolog needs a fraction before an exponent.
            if let Some(at) = out[start..].find('e').filter(|_| !out[start..].contains('.')) {
                out.insert_str(start + at, ".0");
            }
        }
    }
    Ok(())
}

fn write_atom(text: &str, out: &mut String) {
    if text.starts_with(|it: char| it.is_ascii_lowercase()) && text.is_ascii() && text.chars().all(is_word) {
        return out.push_str(text);
    }
    out.push('\'');
    for char in text.chars() {
        match char {
            '\'' | '\\' => out.extend(['\\', char]),
            '\n' => out.push_str("\\n"),
            '\t' => out.push_str("\\t"),
            _ if char.is_control() => _ = write!(out, "\\x{:x}\\", u32::from(char)),
            _ => out.push(char),
        }
    }
    out.push('\'');
}
