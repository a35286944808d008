//! The functions that reduce an iterable to one value.

use std::cmp::Ordering;
use std::slice::from_ref;

use alda_compiler::bytecode::BinaryOp;

use crate::error::{Result, raise};
use crate::native::{Builtin, Optional, Rest, builtin, positional};
use crate::types::list::sort_values;
use crate::types::order::{greater, less, plain_order};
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
    best(vm, Ordering::Greater, args.0, key, default.0)
}

fn min(vm: &Vm, args: Rest<'_>, key: Option<&Value>, default: Optional<'_>) -> Result<Value> {
    best(vm, Ordering::Less, args.0, key, default.0)
}

/// As [`best`], if there are elements and all have a plain order.
#[inline(always)]
fn plain_best(elements: &[Value], wanted: Ordering) -> Option<Value> {
    let (first, others) = elements.split_first()?;
    others
        .iter()
        .try_fold(first, |best, next| Some(if plain_order(next, best)? == wanted { next } else { best }))
        .cloned()
}

/// The first of the elements to which no other stands in the `wanted` order.
#[inline(always)]
fn best(
    vm: &Vm,
    wanted: Ordering,
    args: &[Value],
    key: Option<&Value>,
    default: Option<&Value>,
) -> Result<Value> {
    let name = if wanted.is_lt() { "min" } else { "max" };
    let beats = |a: &Value, b: &Value| if wanted.is_lt() { less(vm, a, b) } else { greater(vm, a, b) };
    let mut elements = match args {
        [] => raise!(TypeError, "{name} expected at least 1 argument, got 0"),
        [Value::List(list)]
            if key.is_none()
                && let Some(best) = plain_best(&list.borrow(), wanted) =>
        {
            return vm.tick(list.len()).map(|()| best);
        }
        [iterable] => vm.iterate(iterable)?,
        _ if default.is_some() => {
            raise!(TypeError, "Cannot specify a default for {name}() with multiple positional arguments")
        }
        [first, others @ ..] if key.is_none() => {
            return others
                .iter()
                .try_fold(first, |best, it| Ok(if beats(it, best)? { it } else { best }))
                .cloned();
        }
        _ if key.is_none()
            && let Some(best) = plain_best(args, wanted) =>
        {
            return Ok(best);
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
        if beats(element_key.as_ref().unwrap_or(&element), best_key.as_ref().unwrap_or(&best))? {
            (best, best_key) = (element, element_key);
        }
    }
    Ok(best)
}

fn sorted(vm: &Vm, iterable: &Value, key: Option<&Value>, reverse: bool) -> Result<Vec<Value>> {
    let mut elements = vm.collect(iterable)?;
    sort_values(vm, &mut elements, key, reverse).map(|()| elements)
}

/// The sum of machine numbers, unless there are others or it overflows.
fn plain_sum(start: &Value, elements: &[Value]) -> Option<Value> {
    let add_integer =
        |total: i64, next: &Value| if let Value::Int(next) = next { total.checked_add(*next) } else { None };
    let add_float = |total: f64, next: &Value| {
        if let Value::Float(next) = next { Some(total + next.get()) } else { None }
    };
    match (start, elements.first()) {
        (Value::Int(start), Some(Value::Float(_))) => {
            elements.iter().try_fold(*start as f64, add_float).map(Value::from)
        }
        (Value::Int(start), _) => elements.iter().try_fold(*start, add_integer).map(Value::Int),
        _ => None,
    }
}

fn sum(vm: &Vm, iterable: &Value, start: &Value) -> Result<Value> {
    match (iterable, start.builtin()) {
        (_, Value::Str(_)) => raise!(TypeError, "sum() can't sum strings [use ''.join(seq) instead]"),
        (_, Value::Bytes(_)) => raise!(TypeError, "sum() can't sum bytes [use b''.join(seq) instead]"),
        (Value::List(list), _) if let Some(total) = plain_sum(start, &list.borrow()) => {
            return vm.tick(list.len()).map(|()| total);
        }
        _ => {}
    }
    let (mut elements, mut total) = (vm.iterate(iterable)?, start.clone());
    while let Some(element) = elements.next(vm)? {
        let next = match (&total, &element) {
            (Value::Float(a), Value::Float(b)) => (a.get() + b.get()).into(),
            _ => vm.binary(BinaryOp::Add, &total, &element)?,
        };
        total.assign(next);
    }
    Ok(total)
}
