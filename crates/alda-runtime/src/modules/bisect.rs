//! The module `bisect`.

use std::slice::from_ref;

use crate::error::{Result, raise};
use crate::native::{Builtin, builtin};
use crate::object::Module;
use crate::types::order::less;
use crate::value::Value;
use crate::vm::Vm;

static FUNCTIONS: &[Builtin] = &[
    builtin!("bisect" => bisect_right(a, x, lo = 0, hi; key)),
    builtin!(bisect_left(a, x, lo = 0, hi; key)),
    builtin!(bisect_right(a, x, lo = 0, hi; key)),
    builtin!("insort" => insort_right(a, x, lo = 0, hi; key)),
    builtin!(insort_left(a, x, lo = 0, hi; key)),
    builtin!(insort_right(a, x, lo = 0, hi; key)),
];

pub(super) fn define(_: &Vm, module: &Module) -> Result<()> {
    module.define_functions(FUNCTIONS);
    Ok(())
}

fn key_of(vm: &Vm, element: Value, key: Option<&Value>) -> Result<Value> {
    match key {
        Some(key) => vm.call(key, from_ref(&element)),
        None => Ok(element),
    }
}

/// The first position whose key is not `is_before`.
#[inline]
fn search(
    vm: &Vm,
    sequence: &Value,
    (mut low, high): (i64, Option<i64>),
    key: Option<&Value>,
    is_before: impl Fn(&Value) -> Result<bool>,
) -> Result<i64> {
    if low < 0 {
        raise!(ValueError, "lo must be non-negative");
    }
    let mut high =
        high.filter(|&high| high != -1).map_or_else(|| vm.len(sequence).map(|length| length as i64), Ok)?;
    while low < high {
        let middle = low.midpoint(high);
        let listed = if let Value::List(list) = sequence { list.get(middle as usize) } else { None };
        let element = listed.map_or_else(|| vm.get_item(sequence, &Value::Int(middle)), Ok)?;
        if is_before(&key_of(vm, element, key)?)? { low = middle + 1 } else { high = middle }
    }
    Ok(low)
}

fn bisect_left(
    vm: &Vm,
    sequence: &Value,
    x: &Value,
    low: i64,
    high: Option<i64>,
    key: Option<&Value>,
) -> Result<i64> {
    search(vm, sequence, (low, high), key, |element| less(vm, element, x))
}

fn bisect_right(
    vm: &Vm,
    sequence: &Value,
    x: &Value,
    low: i64,
    high: Option<i64>,
    key: Option<&Value>,
) -> Result<i64> {
    search(vm, sequence, (low, high), key, |element| Ok(!less(vm, x, element)?))
}

fn insort_left(
    vm: &Vm,
    sequence: &Value,
    x: &Value,
    low: i64,
    high: Option<i64>,
    key: Option<&Value>,
) -> Result<()> {
    let at = bisect_left(vm, sequence, &key_of(vm, x.clone(), key)?, low, high, key)?;
    vm.call_method(sequence, "insert", &[at.into(), x.clone()]).map(drop)
}

fn insort_right(
    vm: &Vm,
    sequence: &Value,
    x: &Value,
    low: i64,
    high: Option<i64>,
    key: Option<&Value>,
) -> Result<()> {
    let at = bisect_right(vm, sequence, &key_of(vm, x.clone(), key)?, low, high, key)?;
    vm.call_method(sequence, "insert", &[at.into(), x.clone()]).map(drop)
}
