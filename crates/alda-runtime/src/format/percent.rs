//! The `%` operator of strings and bytes.

use super::number::character;
use super::spec::{Spec, take, take_number};
use crate::error::{Catch, ExceptionKind, Result, error, raise};
use crate::object::Special;
use crate::types::bytes::{self, as_text};
use crate::types::{int, sequence};
use crate::value::Value;
use crate::vm::Vm;

/// `template % operand`. For bytes, the template and the result are [widened](as_text::widen).
pub fn percent(vm: &Vm, template: &str, operand: &Value, is_bytes: bool) -> Result<String> {
    let is_mapping = operand.as_tuple().is_none()
        && operand.as_str().is_none()
        && !(is_bytes && bytes::content(operand).is_some())
        && (operand.type_def().get_item.is_some() || vm.find_override(operand, Special::GetItem).is_some());
    let arguments = operand.as_tuple().map_or(std::slice::from_ref(operand), |tuple| tuple);
    let mut formatter =
        Formatter { vm, rest: template, arguments, mapping: is_mapping.then_some(operand), is_bytes };
    let mut out = String::with_capacity(template.len() + 16);
    while let Some((literal, rest)) = formatter.rest.split_once('%') {
        vm.tick(1)?;
        out.push_str(literal);
        formatter.rest = rest;
        match take(&mut formatter.rest, "%") {
            Some(percent) => out.push(percent),
            None => formatter.convert(template, &mut out)?,
        }
    }
    if !formatter.arguments.is_empty() && !is_mapping {
        raise!(
            TypeError,
            "not all arguments converted during {} formatting",
            if is_bytes { "bytes" } else { "string" }
        );
    }
    sequence::append(vm, &mut out, formatter.rest).map(|()| out)
}

struct Formatter<'a> {
    vm: &'a Vm,
    rest: &'a str,
    arguments: &'a [Value],
    mapping: Option<&'a Value>,
    is_bytes: bool,
}

impl<'a> Formatter<'a> {
    fn next_argument(&mut self) -> Result<&'a Value> {
        self.arguments
            .split_off_first()
            .ok_or_else(|| error!(TypeError, "not enough arguments for format string"))
    }

    /// The value that a `(key)` names, if one comes next.
    fn keyed_argument(&mut self) -> Result<Option<Value>> {
        if !self.rest.starts_with('(') {
            return Ok(None);
        }
        let Some(mapping) = self.mapping else { raise!(TypeError, "format requires a mapping") };
        let mut depth = 0;
        let closing = self.rest.find(|char| {
            depth += i64::from(char == '(') - i64::from(char == ')');
            depth == 0
        });
        let Some(end) = closing else { raise!(ValueError, "incomplete format key") };
        let key = &self.rest[1..end];
        (self.rest, self.arguments) = (&self.rest[end + 1..], &[]);
        let key = if self.is_bytes { Value::bytes(&as_text::narrow(key)) } else { key.into() };
        self.vm.get_item(mapping, &key).map(Some)
    }

    /// A width or precision, written out or given by `*`.
    fn size(&mut self) -> Result<i64> {
        match take(&mut self.rest, "*") {
            Some(_) => self.next_argument()?.as_int().ok_or_else(|| error!(TypeError, "* wants int")),
            None => Ok(take_number(&mut self.rest)?.unwrap_or(0) as i64),
        }
    }

    fn spec(&mut self) -> Result<Spec> {
        let (mut spec, mut is_left) = (Spec::default(), false);
        while let Some(flag) = take(&mut self.rest, "-+ #0") {
            match flag {
                '-' => is_left = true,
                '#' => spec.is_alternate = true,
                '0' => spec.is_zero_padded = true,
                sign => spec.sign = spec.sign.max(Some(sign)),
            }
        }
        let width = self.size()?;
        spec.width = width.unsigned_abs() as usize;
        if is_left || width < 0 {
            (spec.align, spec.is_zero_padded) = (Some('<'), false);
        }
        if take(&mut self.rest, ".").is_some() {
            spec.precision = Some(self.size()?.max(0) as usize);
        }
        take(&mut self.rest, "hlL");
        let mut chars = self.rest.chars();
        spec.kind = Some(chars.next().ok_or_else(|| error!(ValueError, "incomplete format"))?);
        self.rest = chars.as_str();
        Ok(spec)
    }

    /// Writes one conversion, from after its `%`.
    fn convert(&mut self, template: &str, out: &mut String) -> Result<()> {
        let (vm, keyed, spec) = (self.vm, self.keyed_argument()?, self.spec()?);
        let value = keyed.as_ref().map_or_else(|| self.next_argument(), Ok)?;
        let text_spec = Spec { align: spec.align.or(Some('>')), is_zero_padded: false, ..spec };
        let kind = spec.kind.unwrap_or_default();
        match kind {
            's' | 'b' if self.is_bytes => {
                let own = vm.call_special(value, "__bytes__", &[])?;
                text_spec.write_text(vm, &as_text::widen(&bytes::expect(own.as_ref().unwrap_or(value))?), out)
            }
            's' => text_spec.write_text(vm, &vm.str(value)?, out),
            'r' if !self.is_bytes => text_spec.write_text(vm, &vm.repr(value)?, out),
            'r' | 'a' => text_spec.write_text(vm, &vm.ascii(value)?, out),
            'c' => Spec { precision: None, ..text_spec }.write_text(vm, &self.character(value)?, out),
            'd' | 'i' | 'u' => {
                let is_text = value.as_str().is_some() || bytes::content(value).is_some();
                match if is_text { None } else { int::convert(vm, value).catch(ExceptionKind::TypeError)? } {
                    Some(number) => spec.write_integer(vm, &number, out),
                    None => raise!(
                        TypeError,
                        "%{kind} format: a real number is required, not {}",
                        value.type_name()
                    ),
                }
            }
            'o' | 'x' | 'X' => match vm.try_integer(value)? {
                Some(number) => spec.write_integer(vm, &number, out),
                None => {
                    raise!(TypeError, "%{kind} format: an integer is required, not {}", value.type_name())
                }
            },
            'e'..='g' | 'E'..='G' => spec.write_float(vm, vm.to_float(value)?, out),
            _ => {
                let at = template[..template.len() - self.rest.len()].chars().count() - 1;
                let shown = if matches!(kind, ' '..='~') { kind } else { '?' };
                raise!(
                    ValueError,
                    "unsupported format character '{shown}' ({:#x}) at index {at}",
                    u32::from(kind)
                )
            }
        }
    }

    fn character(&self, value: &Value) -> Result<String> {
        match (self.vm.try_integer(value)?, value.as_str(), bytes::content(value)) {
            (Some(code), ..) if self.is_bytes => match code.as_int().map(u8::try_from) {
                Some(Ok(byte)) => Ok(as_text::widen(&[byte])),
                _ => raise!(OverflowError, "%c arg not in range(256)"),
            },
            (Some(code), ..) => character(&code).map(String::from),
            (_, Some(text), _) if !self.is_bytes && text.char_count() == 1 => Ok(text.to_string()),
            (_, _, Some(bytes)) if self.is_bytes && bytes.len() == 1 => Ok(as_text::widen(&bytes)),
            _ => raise!(TypeError, "%c requires int or char"),
        }
    }
}
