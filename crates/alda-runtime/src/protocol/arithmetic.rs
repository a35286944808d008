//! The unary and binary operators.

use std::slice::from_ref;

use alda_compiler::bytecode::{BinaryOp, UnaryOp};

use crate::error::{Error, Result, error, raise};
use crate::object::Special;
use crate::value::Value;
use crate::vm::Vm;

macro_rules! fixed_width_arithmetic {
    ($name:ident: $int:ty) => {
        /// An operator on integers of this width, if its result fits and it does not raise.
        #[inline(always)]
        pub fn $name(op: BinaryOp, a: $int, b: $int) -> Option<$int> {
            const BITS: $int = <$int>::BITS as $int;
            match op {
                BinaryOp::Add => a.checked_add(b),
                BinaryOp::Sub => a.checked_sub(b),
                BinaryOp::Mul => a.checked_mul(b),
                BinaryOp::FloorDiv if b > 0 => Some(a.div_euclid(b)),
                BinaryOp::Mod if b > 0 => Some(a.rem_euclid(b)),
                BinaryOp::Pow => a.checked_pow(b.try_into().ok()?),
                BinaryOp::LShift if (0..BITS).contains(&b) => Some(a << b).filter(|it| it >> b == a),
                BinaryOp::RShift if b >= 0 => Some(a >> b.min(BITS - 1)),
                BinaryOp::And => Some(a & b),
                BinaryOp::Or => Some(a | b),
                BinaryOp::Xor => Some(a ^ b),
                _ => None,
            }
        }
    };
}

fixed_width_arithmetic!(int_arithmetic: i64);
// Hashes and random number generators overflow one word and are then reduced at once.
fixed_width_arithmetic!(wide_arithmetic: i128);

/// An operator on floats, if the processor's answer is Python's.
#[inline(always)]
pub fn float_arithmetic(op: BinaryOp, a: f64, b: f64) -> Option<f64> {
    match op {
        BinaryOp::Add => Some(a + b),
        BinaryOp::Sub => Some(a - b),
        BinaryOp::Mul => Some(a * b),
        BinaryOp::TrueDiv if b != 0.0 => Some(a / b),
        _ => None,
    }
}

/// Makes sets of two undecided `{}`, for an operator that dicts do not have.
pub(super) fn make_both_sets(a: &Value, b: &Value) -> bool {
    let is_undecided = |value: &Value| matches!(value, Value::Dict(dict) if dict.is_undecided());
    is_undecided(a) && is_undecided(b) && a.coerce_to_set().and(b.coerce_to_set()).is_some()
}

impl Vm {
    /// `a op b`.
    #[inline]
    pub fn binary(&self, op: BinaryOp, a: &Value, b: &Value) -> Result<Value> {
        if let (Value::Int(a), Value::Int(b)) = (a, b)
            && let Some(result) = int_arithmetic(op, *a, *b)
        {
            return Ok(Value::Int(result));
        }
        self.try_binary(op, a, b)?.ok_or_else(|| unsupported(op, "", a, b))
    }

    /// `a op= b`.
    pub fn in_place(&self, op: BinaryOp, a: &Value, b: &Value) -> Result<Value> {
        if b.as_set().is_some() {
            a.coerce_to_set();
        }
        if let Some(result) = self.call_override(a, Special::of_binary(op)[2], from_ref(b))? {
            if let Some(result) = result.implemented() {
                return Ok(result);
            }
        } else if let Some(in_place) = a.type_def().in_place
            && in_place(self, op, a, b)?
        {
            return Ok(a.clone());
        }
        self.try_binary(op, a, b)?.ok_or_else(|| unsupported(op, "=", a, b))
    }

    fn try_binary(&self, op: BinaryOp, a: &Value, b: &Value) -> Result<Option<Value>> {
        let [forward, reflected, _] = Special::of_binary(op);
        let ask = |special, this: &Value, other| match self.call_override(this, special, from_ref(other))? {
            Some(result) => Ok(result.implemented()),
            None => this.type_def().binary.map_or(Ok(None), |binary| binary(self, op, a, b)),
        };
        let is_right_first = self.is_proper_subclass_instance(b, a)
            && self
                .find_override(b, reflected)
                .is_some_and(|own| !own.is(&self.find_override(a, reflected).into()));
        if is_right_first && let Some(result) = ask(reflected, b, a)? {
            return Ok(Some(result));
        }
        if let Some(result) = ask(forward, a, b)? {
            return Ok(Some(result));
        }
        if !is_right_first && !self.class_of(a).is(&self.class_of(b)) {
            return ask(reflected, b, a);
        }
        if make_both_sets(a, b) { ask(forward, a, b) } else { Ok(None) }
    }

    /// `op value`.
    pub fn unary(&self, op: UnaryOp, value: &Value) -> Result<Value> {
        let symbol = match op {
            UnaryOp::Not => return Ok((!self.truth(value)?).into()),
            UnaryOp::Neg => '-',
            UnaryOp::Pos => '+',
            UnaryOp::Invert => '~',
        };
        if let Some(result) = self.call_override(value, Special::of_unary(op), &[])? {
            return Ok(result);
        }
        match value.type_def().unary.map(|unary| unary(self, op, value)).transpose()?.flatten() {
            Some(result) => Ok(result),
            None => raise!(TypeError, "bad operand type for unary {symbol}: '{}'", value.type_name()),
        }
    }
}

#[cold]
fn unsupported(op: BinaryOp, suffix: &str, a: &Value, b: &Value) -> Error {
    let (left, right) = (a.type_name(), b.type_name());
    let is_sequence = |it: &Value| {
        matches!(it.builtin(), Value::Str(_) | Value::Bytes(_) | Value::List(_) | Value::Tuple(_))
    };
    let symbol = match op {
        BinaryOp::Add if matches!(a.builtin(), Value::Bytes(_)) => {
            return error!(TypeError, "can't concat {right} to {left}");
        }
        BinaryOp::Add if is_sequence(a) => {
            return error!(TypeError, "can only concatenate {left} (not \"{right}\") to {left}").with_hint(
                (left == "str").then(|| "convert it with str(x), or write f'text {x}'".to_owned()),
            );
        }
        BinaryOp::Mul if is_sequence(a) || is_sequence(b) => {
            let factor = if is_sequence(a) { right } else { left };
            return error!(TypeError, "can't multiply sequence by non-int of type '{factor}'");
        }
        BinaryOp::Add => "+",
        BinaryOp::Sub => "-",
        BinaryOp::Mul => "*",
        BinaryOp::TrueDiv => "/",
        BinaryOp::FloorDiv => "//",
        BinaryOp::Mod => "%",
        BinaryOp::Pow if suffix.is_empty() => "** or pow()",
        BinaryOp::Pow => "**",
        BinaryOp::MatMul => "@",
        BinaryOp::LShift => "<<",
        BinaryOp::RShift => ">>",
        BinaryOp::And => "&",
        BinaryOp::Or => "|",
        BinaryOp::Xor => "^",
    };
    error!(TypeError, "unsupported operand type(s) for {symbol}{suffix}: '{left}' and '{right}'")
}
