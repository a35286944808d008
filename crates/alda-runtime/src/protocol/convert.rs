//! Conversions to numbers that may ask a script's class.

use num_traits::ToPrimitive;

use crate::error::{Result, raise};
use crate::object::Special;
use crate::value::Value;
use crate::vm::Vm;

impl Vm {
    /// The plain `int` that `value` stands for, by `__index__` if need be, or `None` if it has no such meaning.
    pub fn try_integer(&self, value: &Value) -> Result<Option<Value>> {
        let plain = |value: &Value| match value.builtin() {
            big @ Value::BigInt(_) => Some(big.clone()),
            other => other.as_int().map(Value::Int),
        };
        if let Some(integer) = plain(value) {
            return Ok(Some(integer));
        }
        match self.call_override(value, Special::Index, &[])? {
            Some(result) if plain(&result).is_none() => {
                raise!(TypeError, "__index__ returned non-int (type {})", result.type_name())
            }
            result => Ok(result.as_ref().and_then(plain)),
        }
    }

    /// `operator.index(value)`.
    pub fn integer(&self, value: &Value) -> Result<Value> {
        match self.try_integer(value)? {
            Some(integer) => Ok(integer),
            None => raise!(TypeError, "'{}' object cannot be interpreted as an integer", value.type_name()),
        }
    }

    /// As [`Vm::integer`], for a number that must be small.
    #[inline]
    pub fn index(&self, value: &Value) -> Result<i64> {
        match value {
            Value::Int(number) => Ok(*number),
            _ => match self.integer(value)? {
                Value::Int(number) => Ok(number),
                _ => raise!(OverflowError, "cannot fit 'int' into an index-sized integer"),
            },
        }
    }

    /// The value of a real number. Text is not parsed.
    #[inline]
    pub fn to_float(&self, value: &Value) -> Result<f64> {
        match value {
            Value::Float(number) => Ok(number.get()),
            Value::Int(number) => Ok(*number as f64),
            _ => self.other_to_float(value),
        }
    }

    fn other_to_float(&self, value: &Value) -> Result<f64> {
        let converted = self.call_override(value, Special::Float, &[])?;
        match (converted.as_ref().unwrap_or(value).builtin(), &converted) {
            (Value::Float(number), _) => return Ok(number.get()),
            (_, Some(other)) => {
                raise!(
                    TypeError,
                    "{}.__float__ returned non-float (type {})",
                    value.type_name(),
                    other.type_name()
                )
            }
            _ => {}
        }
        match self.try_integer(value)? {
            Some(Value::BigInt(number)) => match number.to_f64() {
                Some(number) if number.is_finite() => Ok(number),
                _ => raise!(OverflowError, "int too large to convert to float"),
            },
            Some(small) => self.to_float(&small),
            None => raise!(TypeError, "must be real number, not {}", value.type_name()),
        }
    }
}
