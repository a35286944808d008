//! Equality, order and truth.

use std::cmp::Ordering;
use std::slice::from_ref;

use alda_compiler::bytecode::CompareOp;

use crate::error::{Result, raise};
use crate::object::Special;
use crate::value::Value;
use crate::vm::Vm;

/// Whether a rich comparison holds of values in this order. `None` means that they are unordered.
#[inline(always)]
pub fn holds(op: CompareOp, order: Option<Ordering>) -> bool {
    match op {
        CompareOp::Lt => order.is_some_and(Ordering::is_lt),
        CompareOp::Le => order.is_some_and(Ordering::is_le),
        CompareOp::Gt => order.is_some_and(Ordering::is_gt),
        CompareOp::Ge => order.is_some_and(Ordering::is_ge),
        CompareOp::Eq | CompareOp::Is | CompareOp::In => order.is_some_and(Ordering::is_eq),
        CompareOp::Ne | CompareOp::IsNot | CompareOp::NotIn => !order.is_some_and(Ordering::is_eq),
    }
}

/// [`Vm::same`], where that is quick to tell and runs no script.
#[inline(always)]
pub fn plainly_same(a: &Value, b: &Value) -> Option<bool> {
    match (a, b) {
        (Value::Tuple(a), Value::Tuple(b)) if a.len() != b.len() => Some(false),
        (Value::Tuple(a), Value::Tuple(b)) if a.address() != b.address() => a
            .iter()
            .zip(b.iter())
            .map(|(a, b)| plainly_same_scalar(a, b))
            .find(|it| *it != Some(true))
            .unwrap_or(Some(true)),
        _ => plainly_same_scalar(a, b),
    }
}

#[inline(always)]
fn plainly_same_scalar(a: &Value, b: &Value) -> Option<bool> {
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => Some(a == b),
        (Value::Str(a), Value::Str(b)) => Some(a == b),
        _ => plainly_same_other(a, b),
    }
}

fn plainly_same_other(a: &Value, b: &Value) -> Option<bool> {
    use Value::{Float, Int, Str, Tuple};
    match (a, b) {
        (Float(a), Float(b)) => Some(a.get() == b.get() || a.get().is_nan() && b.get().is_nan()),
        _ if a.is(b) => Some(true),
        (Tuple(_), Tuple(_)) => None,
        (Value::None | Int(_) | Str(_) | Tuple(_), Value::None | Int(_) | Str(_) | Tuple(_)) => Some(false),
        _ => None,
    }
}

/// The operator that means the same with its operands exchanged.
fn mirrored(op: CompareOp) -> CompareOp {
    match op {
        CompareOp::Lt => CompareOp::Gt,
        CompareOp::Le => CompareOp::Ge,
        CompareOp::Gt => CompareOp::Lt,
        CompareOp::Ge => CompareOp::Le,
        other => other,
    }
}

impl Vm {
    /// `bool(value)`.
    #[inline(always)]
    pub fn truth(&self, value: &Value) -> Result<bool> {
        match value {
            Value::True => Ok(true),
            Value::False | Value::None => Ok(false),
            Value::Int(number) => Ok(*number != 0),
            Value::Str(text) => Ok(!text.is_empty()),
            Value::List(list) => Ok(list.len() > 0),
            Value::Instance(it)
                if !it.base().is_bound()
                    && it.class().is_known_to_lack(self, [Special::Bool, Special::Len]) =>
            {
                Ok(true)
            }
            _ => self.truth_of_other(value),
        }
    }

    fn truth_of_other(&self, value: &Value) -> Result<bool> {
        match (self.call_override(value, Special::Bool, &[])?, value.type_def()) {
            (Some(Value::True), _) => Ok(true),
            (Some(Value::False), _) => Ok(false),
            (Some(other), _) => {
                raise!(TypeError, "__bool__ should return bool, returned {}", other.type_name())
            }
            (None, type_def) => match type_def.truth {
                Some(truth) => truth(self, value),
                None => Ok(self.try_len(value)? != Some(0)),
            },
        }
    }

    /// Equality as containers see it: an object is the same as itself, and all NaNs are one value.
    #[inline]
    pub fn same(&self, a: &Value, b: &Value) -> Result<bool> {
        plainly_same(a, b).map_or_else(|| self.descend(|| self.test(CompareOp::Eq, a, b)), Ok)
    }

    /// The truth of `a op b`.
    #[inline]
    pub fn test(&self, op: CompareOp, a: &Value, b: &Value) -> Result<bool> {
        match (op, a, b) {
            (CompareOp::Is, ..) => Ok(a.is(b)),
            (CompareOp::IsNot, ..) => Ok(!a.is(b)),
            (CompareOp::In, ..) => self.contains(b, a),
            (CompareOp::NotIn, ..) => self.contains(b, a).map(|found| !found),
            (_, Value::Int(a), Value::Int(b)) => Ok(holds(op, Some(a.cmp(b)))),
            (_, Value::Float(a), Value::Float(b)) => Ok(holds(op, a.get().partial_cmp(&b.get()))),
            (CompareOp::Eq | CompareOp::Ne, Value::Str(a), Value::Str(b)) => {
                Ok((a == b) == (op == CompareOp::Eq))
            }
            (_, Value::Str(a), Value::Str(b)) => Ok(holds(op, Some(a.as_str().cmp(b)))),
            _ => self.truth(&self.rich_compare(op, a, b)?),
        }
    }

    /// `a op b`, which a script's class may make any value.
    pub fn compare(&self, op: CompareOp, a: &Value, b: &Value) -> Result<Value> {
        let is_rich = !matches!(op, CompareOp::Is | CompareOp::IsNot | CompareOp::In | CompareOp::NotIn);
        match (a, b) {
            (Value::Instance(_), _) | (_, Value::Instance(_)) if is_rich => self.rich_compare(op, a, b),
            _ => self.test(op, a, b).map(Value::from),
        }
    }

    /// Compares two sequences element by element. Each gives its element at a position, so that it holds no
    /// borrow while they are compared.
    #[inline]
    pub fn compare_sequences(
        &self,
        op: CompareOp,
        a: impl Fn(usize) -> Option<Value>,
        b: impl Fn(usize) -> Option<Value>,
    ) -> Result<bool> {
        let mut at = 0;
        loop {
            match (a(at), b(at)) {
                (Some(a), Some(b)) if self.same(&a, &b)? => at += 1,
                (Some(_), Some(_)) if matches!(op, CompareOp::Eq | CompareOp::Ne) => {
                    return Ok(op == CompareOp::Ne);
                }
                (Some(a @ (Value::Int(_) | Value::Str(_))), Some(b)) => return self.test(op, &a, &b),
                (Some(a), Some(b)) => return self.descend(|| self.test(op, &a, &b)),
                (a, b) => return Ok(holds(op, Some(a.is_some().cmp(&b.is_some())))),
            }
        }
    }

    fn rich_compare(&self, op: CompareOp, a: &Value, b: &Value) -> Result<Value> {
        let mut attempts = [(op, a, b), (mirrored(op), b, a)];
        if self.is_proper_subclass_instance(b, a) {
            attempts.reverse();
        }
        for (op, left, right) in attempts {
            if let Some(result) = self.compare_one_way(op, left, right)? {
                return Ok(result);
            }
        }
        let symbol = match op {
            CompareOp::Eq => return Ok(a.is(b).into()),
            CompareOp::Ne => return Ok((!a.is(b)).into()),
            _ if super::arithmetic::make_both_sets(a, b) => return self.rich_compare(op, a, b),
            CompareOp::Lt => "<",
            CompareOp::Le => "<=",
            CompareOp::Gt => ">",
            _ => ">=",
        };
        raise!(
            TypeError,
            "'{symbol}' not supported between instances of '{}' and '{}'",
            a.type_name(),
            b.type_name()
        )
    }

    /// Asks only the left operand.
    pub fn compare_one_way(&self, op: CompareOp, a: &Value, b: &Value) -> Result<Option<Value>> {
        if let Some(result) = self.call_override(a, Special::of_comparison(op), from_ref(b))? {
            return Ok(result.implemented());
        }
        match a.type_def().compare {
            Some(compare) => Ok(compare(self, op, a, b)?.map(Value::from)),
            None if op == CompareOp::Ne => {
                let equal = self.call_override(a, Special::Eq, from_ref(b))?.and_then(Value::implemented);
                equal.map(|equal| Ok((!self.truth(&equal)?).into())).transpose()
            }
            None => Ok(None),
        }
    }

    /// Such an operand is asked first, even on the right.
    pub(super) fn is_proper_subclass_instance(&self, value: &Value, other: &Value) -> bool {
        let Value::Instance(instance) = value else { return false };
        let other = self.class_of(other);
        !instance.class().is(&other) && instance.class().extends(&other)
    }
}

impl Value {
    /// The result of an operator method, unless that declined.
    pub(super) fn implemented(self) -> Option<Value> {
        if let Value::NotImplemented = self { None } else { Some(self) }
    }
}
