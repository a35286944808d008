//! Reads JSON.

use std::borrow::Cow;

use ahash::AHashMap;

use crate::error::{Error, Result};
use crate::types::{float, int};
use crate::value::{Dict, Str, Value};
use crate::vm::Vm;

/// The value at a position and the position after it, by the settings of a `JSONDecoder`.
pub(super) fn read(vm: &Vm, text: &Str, start: i64, decoder: &Value) -> Result<Value> {
    let hook =
        |name: &str| vm.get_attr(decoder, &name.into()).map(|hook| Some(hook).filter(|it| !it.is_none()));
    let mut reader = Reader {
        vm,
        text,
        at: text.byte_offset(start.max(0) as usize),
        keys: AHashMap::new(),
        is_strict: vm.truth(&hook("strict")?.into())?,
        object_hook: hook("object_hook")?,
        pairs_hook: hook("object_pairs_hook")?,
        float_hook: hook("parse_float")?,
        int_hook: hook("parse_int")?,
        constant_hook: hook("parse_constant")?,
    };
    let value = reader.value()?;
    Ok(Value::tuple([value, reader.position(reader.at)]))
}

struct Reader<'a> {
    vm: &'a Vm,
    text: &'a Str,
    at: usize,
    /// Objects share their keys.
    keys: AHashMap<Cow<'a, str>, Str>,
    is_strict: bool,
    object_hook: Option<Value>,
    pairs_hook: Option<Value>,
    float_hook: Option<Value>,
    int_hook: Option<Value>,
    constant_hook: Option<Value>,
}

impl<'a> Reader<'a> {
    fn position(&self, byte: usize) -> Value {
        if self.text.is_ascii() { byte } else { self.text[..byte].chars().count() }.into()
    }

    #[cold]
    fn error(&self, message: &str, at: usize) -> Error {
        let args = [message.into(), self.text.clone().into(), self.position(at)];
        crate::modules::library_error(self.vm, "json", "JSONDecodeError", &args)
    }

    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    fn take(&mut self, word: &str) -> bool {
        let is_next = self.rest().starts_with(word.as_bytes());
        self.at += if is_next { word.len() } else { 0 };
        is_next
    }

    fn skip_space(&mut self) -> &mut Self {
        self.at += self.rest().iter().take_while(|byte| matches!(byte, b' ' | b'\t' | b'\n' | b'\r')).count();
        self
    }

    fn expect(&mut self, delimiter: &str) -> Result<()> {
        if self.skip_space().take(delimiter) {
            Ok(())
        } else {
            Err(self.error(&format!("Expecting '{delimiter}' delimiter"), self.at))
        }
    }

    fn value(&mut self) -> Result<Value> {
        let vm = self.vm;
        vm.tick(1)?;
        match self.rest() {
            [b'"', ..] => return self.string().map(|text| (*text).into()),
            [b'[', ..] => return vm.descend(|| self.array()),
            [b'{', ..] => return vm.descend(|| self.object()),
            [b'0'..=b'9', ..] | [b'-', b'0'..=b'9', ..] => return self.number(),
            _ => {}
        }
        let words = [("null", Value::None), ("true", Value::True), ("false", Value::False)];
        let constants = [("NaN", f64::NAN), ("Infinity", f64::INFINITY), ("-Infinity", f64::NEG_INFINITY)];
        if let Some((_, value)) = words.into_iter().find(|(word, _)| self.take(word)) {
            return Ok(value);
        }
        match (constants.into_iter().find(|(word, _)| self.take(word)), &self.constant_hook) {
            (Some((word, _)), Some(hook)) => vm.call(hook, &[word.into()]),
            (Some((_, number)), None) => Ok(number.into()),
            (None, _) => Err(self.error("Expecting value", self.at)),
        }
    }

    /// Calls `member` at the start of each, from the opening bracket to the closing one.
    fn members(&mut self, closing: &str, mut member: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.at += 1;
        let mut is_first = true;
        while !self.skip_space().take(closing) {
            if !std::mem::take(&mut is_first) {
                self.expect(",")?;
            }
            member(self.skip_space())?;
        }
        Ok(())
    }

    fn array(&mut self) -> Result<Value> {
        let mut elements = Vec::new();
        self.members("]", |this| this.vm.push_checked(&mut elements, this.value()?))?;
        Ok(elements.into())
    }

    fn object(&mut self) -> Result<Value> {
        let (dict, mut pairs) = (Dict::default(), Vec::new());
        self.members("}", |this| {
            if !this.rest().starts_with(b"\"") {
                return Err(this.error("Expecting property name enclosed in double quotes", this.at));
            }
            let key = this.string()?;
            let key = this.keys.entry(key).or_insert_with_key(|key| (**key).into()).clone();
            this.expect(":")?;
            let value = this.skip_space().value()?;
            match this.pairs_hook {
                Some(_) => pairs.push(Value::tuple([key.into(), value])),
                None => drop(dict.set_name(key, value)),
            }
            Ok(())
        })?;
        match (&self.pairs_hook, &self.object_hook) {
            (Some(hook), _) => self.vm.call(hook, &[pairs.into()]),
            (None, Some(hook)) => self.vm.call(hook, &[dict.into()]),
            (None, None) => Ok(dict.into()),
        }
    }

    /// Takes digits that follow the next `offset` bytes, with those, if there are any.
    fn take_digits(&mut self, offset: usize) {
        let digits = self.rest().iter().skip(offset).take_while(|byte| byte.is_ascii_digit()).count();
        self.at += if digits > 0 { offset + digits } else { 0 };
    }

    fn number(&mut self) -> Result<Value> {
        let start = self.at;
        self.take("-");
        if !self.take("0") {
            self.take_digits(0);
        }
        let whole_end = self.at;
        if let [b'.', ..] = self.rest() {
            self.take_digits(1);
        }
        if let [b'e' | b'E', sign, ..] = self.rest() {
            self.take_digits(if let b'+' | b'-' = sign { 2 } else { 1 });
        }
        let (numeral, is_whole) = (&self.text[start..self.at], self.at == whole_end);
        match if is_whole { &self.int_hook } else { &self.float_hook } {
            Some(hook) => self.vm.call(hook, &[numeral.into()]),
            None if is_whole => int::parse(self.vm, numeral, 10).map(Value::from),
            None => Ok(float::parse(numeral).into()),
        }
    }

    fn string(&mut self) -> Result<Cow<'a, str>> {
        let (opening, mut unescaped) = (self.at, String::new());
        self.at += 1;
        loop {
            let is_special = |&byte: &u8| byte == b'"' || byte == b'\\' || byte < b' ' && self.is_strict;
            let length = self.rest().iter().position(is_special).filter(|&at| self.rest()[at..] != *b"\\");
            let length = length.ok_or_else(|| self.error("Unterminated string starting at", opening))?;
            let plain = &self.text.as_str()[self.at..][..length];
            self.at += length;
            if self.take("\"") {
                return Ok(if unescaped.is_empty() { plain.into() } else { (unescaped + plain).into() });
            } else if !self.take("\\") {
                return Err(self.error("Invalid control character at", self.at));
            }
            unescaped.push_str(plain);
            unescaped.push(self.escape()?);
        }
    }

    /// Reads an escape, from after its backslash.
    fn escape(&mut self) -> Result<char> {
        let escapes = [
            ("\"", '"'),
            ("\\", '\\'),
            ("/", '/'),
            ("b", '\x08'),
            ("f", '\x0c'),
            ("n", '\n'),
            ("r", '\r'),
            ("t", '\t'),
        ];
        if let Some((_, char)) = escapes.into_iter().find(|(letter, _)| self.take(letter)) {
            return Ok(char);
        }
        let unit = |bytes: &[u8]| {
            let digits = bytes.strip_prefix(b"u")?.get(..4)?;
            digits.iter().try_fold(0, |unit, &digit| Some(unit << 4 | char::from(digit).to_digit(16)? as u16))
        };
        let first = match unit(self.rest()) {
            Some(first) => first,
            None if self.rest().starts_with(b"u") => {
                return Err(self.error("Invalid \\uXXXX escape", self.at));
            }
            None => return Err(self.error("Invalid \\escape", self.at - 1)),
        };
        let second = self.rest()[5..].strip_prefix(b"\\").and_then(unit);
        // A string cannot hold half of a surrogate pair.
        let char = char::decode_utf16([first].into_iter().chain(second)).next().and_then(Result::ok);
        let char = char.unwrap_or(char::REPLACEMENT_CHARACTER);
        self.at += 6 * char.len_utf16() - 1;
        Ok(char)
    }
}
