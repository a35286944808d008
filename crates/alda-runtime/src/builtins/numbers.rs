//! The functions on numbers, and between numbers and text.

use std::slice::from_ref;

use alda_compiler::bytecode::BinaryOp;

use crate::error::{Result, error, raise};
use crate::format;
use crate::native::{Builtin, builtin, positional};
use crate::types::slice::Bound;
use crate::types::{self, bytes, float, int};
use crate::value::Value;
use crate::vm::Vm;

pub(super) static FUNCTIONS: &[Builtin] = &[
    positional!(abs(x)),
    positional!(bin(number)),
    positional!(chr(code)),
    positional!(divmod(x, y)),
    positional!(hex(number)),
    positional!(oct(number)),
    positional!(ord(character)),
    builtin!(pow(base, exp, mod_)),
    builtin!(round(number, ndigits)),
];

#[inline]
fn abs(vm: &Vm, number: &Value) -> Result<Value> {
    match *number {
        Value::Int(small) if small != i64::MIN => Ok(Value::Int(small.abs())),
        Value::Float(number) => Ok(number.get().abs().into()),
        _ => vm
            .call_special(number, "__abs__", &[])?
            .ok_or_else(|| error!(TypeError, "bad operand type for abs(): '{}'", number.type_name())),
    }
}

fn in_base(vm: &Vm, number: &Value, spec: &str) -> Result<String> {
    let mut text = String::new();
    format::integer(vm, &vm.integer(number)?, spec, &mut text).map(|()| text)
}

fn bin(vm: &Vm, number: &Value) -> Result<String> {
    in_base(vm, number, "#b")
}

fn oct(vm: &Vm, number: &Value) -> Result<String> {
    in_base(vm, number, "#o")
}

fn hex(vm: &Vm, number: &Value) -> Result<String> {
    in_base(vm, number, "#x")
}

fn chr(_: &Vm, code: i64) -> Result<char> {
    types::str::character(code)
}

fn ord(vm: &Vm, text: &Value) -> Result<u32> {
    let first = match (text.as_str(), bytes::content(text)) {
        (Some(text), _) => text.chars().next().filter(|_| text.char_count() == 1).map(u32::from),
        (_, Some(bytes)) => bytes.first().filter(|_| bytes.len() == 1).map(|&byte| byte.into()),
        _ => raise!(TypeError, "ord() expected string of length 1, but {} found", text.type_name()),
    };
    match first {
        Some(code) => Ok(code),
        None => raise!(TypeError, "ord() expected a character, but string of length {} found", vm.len(text)?),
    }
}

fn divmod(vm: &Vm, a: &Value, b: &Value) -> Result<Value> {
    if let (Value::Int(a), Value::Int(b @ 1..)) = (a, b) {
        return Ok(Value::tuple([a.div_euclid(*b).into(), a.rem_euclid(*b).into()]));
    }
    for (this, method, other) in [(a, "__divmod__", b), (b, "__rdivmod__", a)] {
        match vm.call_special(this, method, from_ref(other))? {
            None | Some(Value::NotImplemented) => {}
            Some(result) => return Ok(result),
        }
    }
    raise!(TypeError, "unsupported operand type(s) for divmod(): '{}' and '{}'", a.type_name(), b.type_name())
}

fn pow(vm: &Vm, base: &Value, exponent: &Value, modulus: Option<&Value>) -> Result<Value> {
    let Some(modulus) = modulus else { return vm.binary(BinaryOp::Pow, base, exponent) };
    let power =
        match vm.call_override(base, crate::object::Special::Pow, &[exponent.clone(), modulus.clone()])? {
            None => int::modular_power(vm, base, exponent, modulus)?,
            own => own.filter(|power| !matches!(power, Value::NotImplemented)),
        };
    power.ok_or_else(|| error!(TypeError, "pow() 3rd argument not allowed unless all arguments are integers"))
}

fn round(vm: &Vm, number: &Value, digits: Option<&Value>) -> Result<Value> {
    match (number, digits) {
        (Value::Int(_), None) => Ok(number.clone()),
        (Value::Float(number), None) => float::round(vm, number.get(), None),
        (Value::Float(number), Some(Value::Int(digits))) => {
            float::round(vm, number.get(), Some(Bound(*digits)))
        }
        _ => vm
            .call_special(number, "__round__", digits.map_or(&[], from_ref))?
            .ok_or_else(|| error!(TypeError, "type {} doesn't define __round__ method", number.type_name())),
    }
}
