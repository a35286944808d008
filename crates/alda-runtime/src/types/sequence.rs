//! Concatenation, repetition and searching, which several sequence types share.

use std::ops::Range;

use crate::error::{Result, raise};
use crate::value::Value;
use crate::vm::Vm;

/// Makes sure that `count` elements may be allocated, and charges for filling them.
#[inline]
pub fn reserve<T>(vm: &Vm, count: usize) -> Result<()> {
    vm.check_size(count, size_of::<T>())?;
    charge::<T>(vm, count)
}

/// Charges for one pass over `count` elements in memory. A step is about as much work as copying 64 bytes.
#[inline]
pub fn charge<T>(vm: &Vm, count: usize) -> Result<()> {
    vm.tick(count.saturating_mul(size_of::<T>()) / 64)
}

/// Makes room for `more` elements.
#[inline]
pub fn grow<T>(vm: &Vm, elements: &mut Vec<T>, more: usize) -> Result<()> {
    if elements.capacity() - elements.len() < more {
        vm.check_size(elements.capacity().max(more), size_of::<T>())?;
        elements.reserve(more);
    }
    charge::<T>(vm, more)
}

/// Appends to text whose final size a script controls.
#[inline]
pub fn append(vm: &Vm, text: &mut String, more: &str) -> Result<()> {
    if text.capacity() - text.len() < more.len() {
        reserve::<u8>(vm, text.capacity().max(more.len()))?;
    }
    text.push_str(more);
    Ok(())
}

pub fn concat<T: Clone>(vm: &Vm, a: &[T], b: &[T]) -> Result<Vec<T>> {
    reserve::<T>(vm, a.len() + b.len()).map(|()| [a, b].concat())
}

/// The number that a sequence is multiplied by, if the value is an integer.
pub fn repetitions(vm: &Vm, factor: &Value) -> Result<Option<usize>> {
    match vm.try_integer(factor)? {
        Some(Value::Int(times)) => Ok(Some(times.max(0) as usize)),
        Some(_) => raise!(OverflowError, "cannot fit 'int' into an index-sized integer"),
        None => Ok(None),
    }
}

/// The sequence and the number in a product, whichever comes first.
#[inline]
pub fn factors<'a, T>(
    vm: &Vm,
    a: &'a Value,
    b: &'a Value,
    as_sequence: impl Fn(&'a Value) -> Option<T>,
) -> Result<Option<(T, usize)>> {
    match as_sequence(a) {
        Some(sequence) => Ok(Some(sequence).zip(repetitions(vm, b)?)),
        None => Ok(as_sequence(b).zip(repetitions(vm, a)?)),
    }
}

pub fn repeat<T: Clone>(vm: &Vm, elements: &[T], times: usize) -> Result<Vec<T>> {
    let length = elements.len().saturating_mul(times);
    reserve::<T>(vm, length)?;
    if let [only] = elements {
        return Ok(vec![only.clone(); times]);
    }
    let mut repeated = Vec::with_capacity(length);
    repeated.extend_from_slice(&elements[..elements.len().min(length)]);
    while repeated.len() < length {
        repeated.extend_from_within(..repeated.len().min(length - repeated.len()));
    }
    Ok(repeated)
}

/// The first of the positions at which `get` gives `wanted`.
#[inline]
pub fn find(
    vm: &Vm,
    get: impl Fn(usize) -> Option<Value>,
    positions: Range<usize>,
    wanted: &Value,
) -> Result<Option<usize>> {
    for (at, element) in positions.map_while(|at| Some((at, get(at)?))) {
        vm.tick(1)?;
        if vm.same(&element, wanted)? {
            return Ok(Some(at));
        }
    }
    Ok(None)
}

pub fn count(vm: &Vm, elements: impl Iterator<Item = Value>, wanted: &Value) -> Result<usize> {
    elements.map(|element| vm.tick(1).and_then(|()| vm.same(&element, wanted)).map(usize::from)).sum()
}
