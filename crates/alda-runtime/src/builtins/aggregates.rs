//! The functions that reduce an iterable to one value.

use std::slice::from_ref;

use alda_compiler::bytecode::BinaryOp;

use crate::error::{Result, raise};
use crate::native::{Builtin, Optional, Rest, builtin, positional};
use crate::types::list::sort_values;
use crate::types::order::{greater, less};
use crate::value::Value;
use crate::vm::Vm;

pub(super) static FUNCTIONS: &[Builtin] = &[
    positional!("len" => Vm::len(object)),
    positional!(all(iterable)),
    positional!(any(iterable)),
    positional!(count(iterable)),
    builtin!(max(args; key, default)),
    builtin!(min(args; key, default)),
    builtin!(sorted(iterable; key, reverse = false)),
    builtin!(sum(iterable, start = &Value::Int(0))),
];

#[inline]
fn has_truth(vm: &Vm, iterable: &Value, truth: bool) -> Result<bool> {
    let mut elements = vm.iterate(iterable)?;
    while let Some(element) = elements.next(vm)? {
        if vm.truth(&element)? == truth {
            return Ok(true);
        }
    }
    Ok(false)
}

fn all(vm: &Vm, iterable: &Value) -> Result<bool> {
    Ok(!has_truth(vm, iterable, false)?)
}

fn any(vm: &Vm, iterable: &Value) -> Result<bool> {
    has_truth(vm, iterable, true)
}

fn count(vm: &Vm, iterable: &Value) -> Result<usize> {
    if let Some(length) = vm.try_len(iterable)? {
        return Ok(length);
    }
    let (mut elements, mut count) = (vm.iterate(iterable)?, 0);
    while elements.next(vm)?.is_some() {
        count += 1;
    }
    Ok(count)
}

fn max(vm: &Vm, args: Rest<'_>, key: Option<&Value>, default: Optional<'_>) -> Result<Value> {
    best(vm, "max", greater, args.0, key, default.0)
}

fn min(vm: &Vm, args: Rest<'_>, key: Option<&Value>, default: Optional<'_>) -> Result<Value> {
    best(vm, "min", less, args.0, key, default.0)
}

/// The first of the elements that no other `beats`.
#[inline(always)]
fn best(
    vm: &Vm,
    name: &str,
    beats: impl Fn(&Vm, &Value, &Value) -> Result<bool>,
    args: &[Value],
    key: Option<&Value>,
    default: Option<&Value>,
) -> Result<Value> {
    let mut elements = match args {
        [] => raise!(TypeError, "{name} expected at least 1 argument, got 0"),
        [iterable] => vm.iterate(iterable)?,
        _ if default.is_some() => {
            raise!(TypeError, "Cannot specify a default for {name}() with multiple positional arguments")
        }
        [first, others @ ..] if key.is_none() => {
            return others
                .iter()
                .try_fold(first, |best, it| Ok(if beats(vm, it, best)? { it } else { best }))
                .cloned();
        }
        _ => vm.iterate(&Value::tuple(args.iter().cloned()))?,
    };
    let mut best = match (elements.next(vm)?, default) {
        (Some(first), _) => first,
        (None, Some(default)) => return Ok(default.clone()),
        (None, None) => raise!(ValueError, "{name}() arg is an empty sequence"),
    };
    let key_of = |element: &Value| key.map(|key| vm.call(key, from_ref(element))).transpose();
    let mut best_key = key_of(&best)?;
    while let Some(element) = elements.next(vm)? {
        let element_key = key_of(&element)?;
        if beats(vm, element_key.as_ref().unwrap_or(&element), best_key.as_ref().unwrap_or(&best))? {
            (best, best_key) = (element, element_key);
        }
    }
    Ok(best)
}

fn sorted(vm: &Vm, iterable: &Value, key: Option<&Value>, reverse: bool) -> Result<Vec<Value>> {
    let mut elements = vm.collect(iterable)?;
    sort_values(vm, &mut elements, key, reverse).map(|()| elements)
}

fn sum(vm: &Vm, iterable: &Value, start: &Value) -> Result<Value> {
    let (mut elements, mut total) = (vm.iterate(iterable)?, start.clone());
    match start.builtin() {
        Value::Str(_) => raise!(TypeError, "sum() can't sum strings [use ''.join(seq) instead]"),
        Value::Bytes(_) => raise!(TypeError, "sum() can't sum bytes [use b''.join(seq) instead]"),
        _ => {}
    }
    while let Some(element) = elements.next(vm)? {
        let next = match (&total, &element) {
            (Value::Float(a), Value::Float(b)) => (a.get() + b.get()).into(),
            _ => vm.binary(BinaryOp::Add, &total, &element)?,
        };
        total.assign(next);
    }
    Ok(total)
}
