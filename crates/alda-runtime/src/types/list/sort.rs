//! Stable sorting.
//!
//! Keys that are known to be totally ordered go to the standard library's sort. That may panic on any others,
//! so those get a merge sort that asks only `<`, and gives some permutation whatever the answers are.

use std::cmp::Ordering;
use std::mem::discriminant;
use std::ops::Range;
use std::slice::from_ref;

use crate::error::Result;
use crate::types::order::{less, plain_order};
use crate::types::sequence;
use crate::value::Value;
use crate::vm::Vm;

/// Shorter runs are lengthened by insertion.
const SHORTEST_RUN: usize = 64;
/// The standard library sorts this many keys at a time, so that a run can be stopped in between.
const BATCH: usize = 1 << 20;
/// Longer strings may take so long to compare that each comparison must be charged.
const LONGEST_PLAIN_TEXT: usize = 1 << 10;

/// Sorts as `list.sort` does. After an error the elements are as they were.
pub fn sort_values(vm: &Vm, elements: &mut Vec<Value>, key: Option<&Value>, reverse: bool) -> Result<()> {
    sequence::reserve::<[Value; 3]>(vm, elements.len())?;
    let computed: Option<Vec<Value>> = key
        .map(|key| elements.iter().map(|element| vm.call(key, from_ref(element))).collect())
        .transpose()?;
    if elements.len() < 2 {
        return Ok(());
    }
    if key.is_none()
        && let Some(mut numbers) = elements.iter().map(small_int).collect::<Option<Vec<i64>>>()
    {
        sort_total(vm, &mut numbers, |numbers| numbers.sort_unstable(), i64::cmp)?;
        if reverse {
            numbers.reverse();
        }
        elements.iter_mut().zip(numbers).for_each(|(element, number)| element.assign(Value::Int(number)));
        return Ok(());
    }
    // Reversing before and after keeps equal elements in their first order.
    let mut order: Vec<usize> = (0..elements.len()).collect();
    if reverse {
        order.reverse();
    }
    sort_positions(vm, computed.as_ref().unwrap_or(elements), &mut order)?;
    if reverse {
        order.reverse();
    }
    *elements = order.into_iter().map(|at| elements[at].take()).collect();
    Ok(())
}

fn small_int(value: &Value) -> Option<i64> {
    if let Value::Int(number) = value { Some(*number) } else { None }
}

fn sort_positions(vm: &Vm, keys: &[Value], order: &mut [usize]) -> Result<()> {
    if !are_plain(keys) {
        let cost = |at: usize| 1 + keys[at].as_str().map_or(0, |text| text.len() / LONGEST_PLAIN_TEXT);
        return merge_sort(order, &mut |a, b| vm.tick(cost(a)).and_then(|()| less(vm, &keys[a], &keys[b])));
    }
    let mut entries: Vec<(u64, usize)> = order.iter().map(|&at| (prefix(&keys[at]), at)).collect();
    if let Value::Int(_) | Value::Float(_) = keys[0] {
        sort_total(vm, &mut entries, |entries| entries.sort_by_key(|it| it.0), |a, b| a.0.cmp(&b.0))?;
    } else {
        let compare = |a: &(u64, usize), b: &(u64, usize)| {
            a.0.cmp(&b.0).then_with(|| plain_order(&keys[a.1], &keys[b.1]).unwrap_or(Ordering::Equal))
        };
        sort_total(vm, &mut entries, |entries| entries.sort_by(compare), compare)?;
    }
    order.iter_mut().zip(entries).for_each(|(slot, (_, at))| *slot = at);
    Ok(())
}

/// Whether [`plain_order`] orders every pair of the keys.
fn are_plain(keys: &[Value]) -> bool {
    let is_like = |key: &Value, model: &Value| match key {
        Value::Float(number) if number.get().is_nan() => false,
        Value::Str(text) if text.len() > LONGEST_PLAIN_TEXT => false,
        Value::Int(_) | Value::Float(_) | Value::Str(_) => discriminant(key) == discriminant(model),
        _ => false,
    };
    keys.iter().all(|key| match (key, &keys[0]) {
        (Value::Tuple(key), Value::Tuple(model)) => {
            key.len() == model.len() && key.iter().zip(model.iter()).all(|(key, model)| is_like(key, model))
        }
        (key, model) => is_like(key, model),
    })
}

/// A word that decides most comparisons of plain keys, and all those of numbers.
fn prefix(key: &Value) -> u64 {
    const SIGN: u64 = 1 << 63;
    match key {
        Value::Int(number) => *number as u64 ^ SIGN,
        // Adding zero makes -0.0 the same as 0.0.
        Value::Float(number) => match (number.get() + 0.0).to_bits() {
            bits @ ..SIGN => bits | SIGN,
            bits => !bits,
        },
        Value::Str(text) => {
            u64::from_be_bytes(std::array::from_fn(|at| text.as_bytes().get(at).copied().unwrap_or(0)))
        }
        Value::Tuple(tuple) => tuple.first().map_or(0, prefix),
        _ => 0,
    }
}

/// Sorts by a total order. `sort` does that for one batch.
fn sort_total<T: Copy>(
    vm: &Vm,
    entries: &mut [T],
    sort: impl Fn(&mut [T]) + Copy,
    compare: impl Fn(&T, &T) -> Ordering + Copy,
) -> Result<()> {
    vm.tick(entries.len())?;
    if entries.len() <= BATCH {
        sort(entries);
        return Ok(());
    }
    let middle = entries.len() / 2;
    sort_total(vm, &mut entries[..middle], sort, compare)?;
    sort_total(vm, &mut entries[middle..], sort, compare)?;
    merge(entries, middle, &mut |a, b| Ok(compare(&a, &b).is_lt()))
}

fn merge_sort(order: &mut [usize], is_less: &mut impl FnMut(usize, usize) -> Result<bool>) -> Result<()> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    let mut end = 0;
    while end < order.len() {
        let mut run = end..end + take_run(&mut order[end..], is_less)?;
        end = run.end;
        while let Some(before) = runs.pop_if(|before| end == order.len() || before.len() < 2 * run.len()) {
            run.start = before.start;
            merge(&mut order[run.clone()], before.len(), is_less)?;
        }
        runs.push(run);
    }
    Ok(())
}

/// Sorts a prefix, and gives its length.
fn take_run(order: &mut [usize], is_less: &mut impl FnMut(usize, usize) -> Result<bool>) -> Result<usize> {
    let [first, second, ..] = *order else { return Ok(order.len()) };
    let (is_descending, mut length) = (is_less(second, first)?, 2);
    while length < order.len() && is_less(order[length], order[length - 1])? == is_descending {
        length += 1;
    }
    if is_descending {
        order[..length].reverse();
    }
    while length < order.len().min(SHORTEST_RUN) {
        let (mut low, mut high) = (0, length);
        while low < high {
            let middle = low.midpoint(high);
            if is_less(order[length], order[middle])? { high = middle } else { low = middle + 1 }
        }
        order[low..=length].rotate_right(1);
        length += 1;
    }
    Ok(length)
}

fn merge<T: Copy>(
    entries: &mut [T],
    middle: usize,
    is_less: &mut impl FnMut(T, T) -> Result<bool>,
) -> Result<()> {
    let (mut right, mut out) = (middle, 0);
    let first_half = entries[..middle].to_vec();
    for left in first_half {
        while right < entries.len() && is_less(entries[right], left)? {
            entries[out] = entries[right];
            (right, out) = (right + 1, out + 1);
        }
        entries[out] = left;
        out += 1;
    }
    Ok(())
}
