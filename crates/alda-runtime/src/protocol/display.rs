//! Turns values into text: `repr`, `str` and `format`.

use std::fmt::Write;

use crate::error::{Result, raise};
use crate::object::Special;
use crate::value::{Str, Value};
use crate::vm::Vm;

impl Vm {
    /// `repr(value)`.
    pub fn repr(&self, value: &Value) -> Result<Str> {
        let mut text = String::new();
        self.write_repr(value, &mut text).map(|()| text.into())
    }

    /// `str(value)`.
    pub fn str(&self, value: &Value) -> Result<Str> {
        if let Value::Str(text) = value {
            return Ok(text.clone());
        }
        let mut text = String::new();
        self.write_str(value, &mut text).map(|()| text.into())
    }

    pub fn write_repr(&self, value: &Value, out: &mut String) -> Result<()> {
        if let Value::Int(number) = value {
            out.push_str(itoa::Buffer::new().format(*number));
            return Ok(());
        }
        // Shared parts can make the text exponentially longer than the data.
        self.check_size(out.len(), 1)?;
        self.tick(1)?;
        if self.write_override(value, Special::Repr, &[], out)? {
            return Ok(());
        }
        match value.type_def().repr {
            Some(repr) => return self.descend(|| repr(self, value, out)),
            None => self.write_default_repr(value, out),
        }
        Ok(())
    }

    pub fn write_str(&self, value: &Value, out: &mut String) -> Result<()> {
        match value {
            Value::Str(text) => out.push_str(text),
            Value::Int(_) => self.write_repr(value, out)?,
            _ if self.write_override(value, Special::Str, &[], out)? => {}
            _ => match value.type_def().str {
                Some(str) => self.descend(|| str(self, value, out))?,
                None => self.write_repr(value, out)?,
            },
        }
        Ok(())
    }

    /// Writes `format(value, spec)`.
    pub fn write_format(&self, value: &Value, spec: &str, out: &mut String) -> Result<()> {
        if matches!(value, Value::Instance(_))
            && self.write_override(value, Special::Format, &[spec.into()], out)?
        {
            return Ok(());
        }
        match value.type_def().format {
            _ if spec.is_empty() => self.write_str(value, out),
            Some(format) => format(self, value, spec, out),
            None => raise!(TypeError, "unsupported format string passed to {}.__format__", value.type_name()),
        }
    }

    /// `ascii(value)`.
    pub fn ascii(&self, value: &Value) -> Result<Str> {
        let mut text = String::new();
        for char in self.repr(value)?.chars() {
            let _ = match u32::from(char) {
                ..0x80 => text.write_char(char),
                code @ ..0x100 => write!(text, "\\x{code:02x}"),
                code @ ..0x10000 => write!(text, "\\u{code:04x}"),
                code => write!(text, "\\U{code:08x}"),
            };
        }
        Ok(text.into())
    }

    /// Writes the `repr` of each value, with commas between.
    pub fn write_separated(&self, values: impl IntoIterator<Item = Value>, out: &mut String) -> Result<()> {
        for (at, value) in values.into_iter().enumerate() {
            if at > 0 {
                out.push_str(", ");
            }
            self.write_repr(&value, out)?;
        }
        Ok(())
    }

    /// Runs `write` for a container, or writes `placeholder` if that container is already being written.
    pub fn write_once(
        &self,
        container: &Value,
        placeholder: &str,
        out: &mut String,
        write: impl FnOnce(&mut String) -> Result<()>,
    ) -> Result<()> {
        if !self.being_written.borrow_mut().insert(container.identity()) {
            out.push_str(placeholder);
            return Ok(());
        }
        let result = write(out);
        self.being_written.borrow_mut().remove(&container.identity());
        result
    }

    fn write_override(
        &self,
        value: &Value,
        special: Special,
        args: &[Value],
        out: &mut String,
    ) -> Result<bool> {
        let Some(result) = self.call_override(value, special, args)? else { return Ok(false) };
        match result.as_str() {
            Some(text) => out.push_str(text),
            None => raise!(TypeError, "{} returned non-string (type {})", special.name(), result.type_name()),
        }
        Ok(true)
    }
}
