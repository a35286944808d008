//! Writes JSON.

use crate::error::{Result, raise};
use crate::types::list::sort_values;
use crate::types::{float, sequence};
use crate::value::{Str, Value};
use crate::vm::Vm;

/// The text of a value, by the settings of a `JSONEncoder`.
pub(super) fn write(vm: &Vm, value: &Value, encoder: &Value) -> Result<String> {
    let setting = |name: &str| vm.get_attr(encoder, &name.into());
    let mut writer = Writer {
        vm,
        out: String::new(),
        open: Vec::new(),
        level: 0,
        indent: match setting("indent")? {
            Value::None => None,
            Value::Str(indent) => Some(indent),
            width => {
                Some(vm.str(&vm.binary(alda_compiler::bytecode::BinaryOp::Mul, &" ".into(), &width)?)?)
            }
        },
        item_separator: vm.str(&setting("item_separator")?)?,
        key_separator: vm.str(&setting("key_separator")?)?,
        default: setting("default")?,
        is_ascii: vm.truth(&setting("ensure_ascii")?)?,
        allows_nan: vm.truth(&setting("allow_nan")?)?,
        sorts_keys: vm.truth(&setting("sort_keys")?)?,
        skips_keys: vm.truth(&setting("skipkeys")?)?,
    };
    writer.value(value).map(|()| writer.out)
}

struct Writer<'a> {
    vm: &'a Vm,
    out: String,
    /// The identities of the values that are being written.
    open: Vec<u64>,
    level: usize,
    indent: Option<Str>,
    item_separator: Str,
    key_separator: Str,
    default: Value,
    is_ascii: bool,
    allows_nan: bool,
    sorts_keys: bool,
    skips_keys: bool,
}

fn is_scalar(value: &Value) -> bool {
    use Value::*;
    matches!(value.builtin(), None | True | False | Int(_) | BigInt(_) | Float(_) | Str(_))
}

impl Writer<'_> {
    fn value(&mut self, value: &Value) -> Result<()> {
        let vm = self.vm;
        vm.tick(1).and_then(|()| vm.check_size(self.out.len(), 1))?;
        match value.builtin() {
            Value::None => self.out.push_str("null"),
            Value::True => self.out.push_str("true"),
            Value::False => self.out.push_str("false"),
            Value::Str(text) => self.string(text)?,
            Value::Float(number) => self.float(number.get())?,
            integer @ (Value::Int(_) | Value::BigInt(_)) => vm.write_repr(integer, &mut self.out)?,
            _ if self.open.contains(&value.identity()) => raise!(ValueError, "Circular reference detected"),
            _ => {
                self.open.push(value.identity());
                vm.descend(|| self.compound(value))?;
                self.open.pop();
            }
        }
        Ok(())
    }

    fn compound(&mut self, value: &Value) -> Result<()> {
        let vm = self.vm;
        match value.builtin() {
            sequence @ (Value::List(_) | Value::Tuple(_)) => {
                self.members(['[', ']'], &vm.collect(sequence)?, Self::value)
            }
            Value::Dict(dict) => {
                let mut items: Vec<(Value, Value)> = dict.iter().collect();
                items.retain(|(key, _)| !self.skips_keys || is_scalar(key));
                if self.sorts_keys {
                    let mut keys = items.into_iter().map(|(key, _)| key).collect();
                    sort_values(vm, &mut keys, None, false)?;
                    items = keys
                        .into_iter()
                        .map(|key| Ok((key.clone(), vm.get_item(value, &key)?)))
                        .collect::<Result<_>>()?;
                }
                self.members(['{', '}'], &items, Self::item)
            }
            _ => self.value(&vm.call(&self.default, std::slice::from_ref(value))?),
        }
    }

    fn members<T>(
        &mut self,
        brackets: [char; 2],
        members: &[T],
        write: fn(&mut Self, &T) -> Result<()>,
    ) -> Result<()> {
        self.out.push(brackets[0]);
        self.level += 1;
        for (at, member) in members.iter().enumerate() {
            self.out.push_str(if at > 0 { &self.item_separator } else { "" });
            self.new_line()?;
            write(self, member)?;
        }
        self.level -= 1;
        if !members.is_empty() {
            self.new_line()?;
        }
        self.out.push(brackets[1]);
        Ok(())
    }

    fn new_line(&mut self) -> Result<()> {
        let Some(indent) = &self.indent else { return Ok(()) };
        self.out.push('\n');
        (0..self.level).try_for_each(|_| sequence::append(self.vm, &mut self.out, indent))
    }

    fn item(&mut self, (key, value): &(Value, Value)) -> Result<()> {
        if !is_scalar(key) {
            raise!(TypeError, "keys must be str, int, float, bool or None, not {}", key.type_name());
        }
        let quote = if key.as_str().is_some() { "" } else { "\"" };
        self.out.push_str(quote);
        self.value(key)?;
        self.out.extend([quote, &self.key_separator]);
        self.value(value)
    }

    fn float(&mut self, number: f64) -> Result<()> {
        match number {
            _ if number.is_finite() => float::write_repr(number, &mut self.out),
            _ if !self.allows_nan => raise!(ValueError, "Out of range float values are not JSON compliant"),
            f64::INFINITY => self.out.push_str("Infinity"),
            f64::NEG_INFINITY => self.out.push_str("-Infinity"),
            _ => self.out.push_str("NaN"),
        }
        Ok(())
    }

    fn string(&mut self, text: &str) -> Result<()> {
        sequence::reserve::<u32>(self.vm, text.len())?;
        let out = &mut self.out;
        out.push('"');
        for char in text.chars() {
            match char {
                '"' | '\\' => out.extend(['\\', char]),
                ' '..='~' => out.push(char),
                '\x08' => out.push_str("\\b"),
                '\x0c' => out.push_str("\\f"),
                '\n' => out.push_str("\\n"),
                '\r' => out.push_str("\\r"),
                '\t' => out.push_str("\\t"),
                '\x7f'.. if !self.is_ascii => out.push(char),
                _ => out.extend(char.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}"))),
            }
        }
        out.push('"');
        Ok(())
    }
}
