//! Quick answers to `<` for the values that are sorted most often.

use std::cmp::Ordering;

use alda_compiler::bytecode::CompareOp;

use crate::error::Result;
use crate::value::Value;
use crate::vm::Vm;

#[inline(always)]
fn scalar_order(a: &Value, b: &Value) -> Option<Ordering> {
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => Some(a.cmp(b)),
        (Value::Float(a), Value::Float(b)) => a.get().partial_cmp(&b.get()),
        (Value::Str(a), Value::Str(b)) => Some(a.as_str().cmp(b)),
        _ => None,
    }
}

/// The order of two numbers of one type, two strings, or two tuples of those.
#[inline(always)]
pub fn plain_order(a: &Value, b: &Value) -> Option<Ordering> {
    let (Value::Tuple(a), Value::Tuple(b)) = (a, b) else { return scalar_order(a, b) };
    for (a, b) in a.iter().zip(b.iter()) {
        match scalar_order(a, b)? {
            Ordering::Equal => {}
            order => return Some(order),
        }
    }
    Some(a.len().cmp(&b.len()))
}

/// `a < b`.
#[inline(always)]
pub fn less(vm: &Vm, a: &Value, b: &Value) -> Result<bool> {
    if let (Value::Int(a), Value::Int(b)) = (a, b) { Ok(a < b) } else { ordered(vm, CompareOp::Lt, a, b) }
}

/// `a > b`.
#[inline(always)]
pub fn greater(vm: &Vm, a: &Value, b: &Value) -> Result<bool> {
    if let (Value::Int(a), Value::Int(b)) = (a, b) { Ok(a > b) } else { ordered(vm, CompareOp::Gt, a, b) }
}

fn ordered(vm: &Vm, op: CompareOp, a: &Value, b: &Value) -> Result<bool> {
    plain_order(a, b).map_or_else(|| vm.test(op, a, b), |order| Ok(crate::protocol::holds(op, Some(order))))
}
