//! `list`.

mod sort;

use alda_compiler::bytecode::{BinaryOp, CompareOp};

pub use sort::sort_values;

use super::iterator::{self, Indexed};
use super::sequence;
use super::slice::{Bound, Bounds, Subscript, position, window};
use crate::error::{Result, error, raise};
use crate::heap::Gc;
use crate::native::{Builtin, Optional, TypeDef, builtin, positional};
use crate::protocol::plainly_same;
use crate::value::{List, Value};
use crate::vm::Vm;

pub static TYPE: TypeDef = TypeDef {
    new: Some(positional!("list" => new(iterable))),
    empty: Some(|| Value::list(Vec::new())),
    methods: &[METHODS],
    repr: Some(repr),
    compare: Some(compare),
    operators: &[BinaryOp::Add, BinaryOp::Mul],
    binary: Some(binary),
    in_place: Some(in_place),
    len: Some(|vm, this| length(vm, list(this)?)),
    get_item: Some(get_item),
    set_item: Some(set_item),
    delete_item: Some(delete_item),
    contains: Some(|vm, this, element| contains(vm, list(this)?, element)),
    iter: Some(iterator::over_list),
    ..TypeDef::named("list")
};

static METHODS: &[Builtin] = &[
    positional!("__init__" => init(this, iterable)),
    positional!("__reversed__" => reversed(this)),
    positional!(append(this, object)),
    positional!(clear(this)),
    positional!(copy(this)),
    positional!(count(this, value)),
    positional!(extend(this, iterable)),
    positional!(index(this, value, start, stop)),
    positional!(insert(this, index, object)),
    positional!(pop(this, index = -1)),
    positional!(remove(this, value)),
    positional!(reverse(this)),
    builtin!(sort(this; key, reverse = false)),
    // The paper's sequence methods.
    positional!("add" => append(this, object)),
    positional!(contains(this, value)),
    positional!(length(this)),
];

#[inline]
fn list(this: &Value) -> Result<&Gc<List>> {
    this.as_list().ok_or_else(|| error!(TypeError, "expected list, not {}", this.type_name()))
}

fn new(vm: &Vm, iterable: Optional<'_>) -> Result<Vec<Value>> {
    iterable.0.map_or(Ok(Vec::new()), |iterable| vm.collect(iterable))
}

fn init(vm: &Vm, this: &Gc<List>, iterable: Optional<'_>) -> Result<()> {
    clear(vm, this)?;
    iterable.0.map_or(Ok(()), |iterable| extend(vm, this, iterable))
}

fn repr(vm: &Vm, this: &Value, out: &mut String) -> Result<()> {
    vm.write_once(this, "[...]", out, |out| {
        out.push('[');
        vm.write_separated(list(this)?.iter(), out)?;
        out.push(']');
        Ok(())
    })
}

fn compare(vm: &Vm, op: CompareOp, a: &Value, b: &Value) -> Result<Option<bool>> {
    let (Some(a), Some(b)) = (a.as_list(), b.as_list()) else { return Ok(None) };
    if a.len() != b.len() && matches!(op, CompareOp::Eq | CompareOp::Ne) {
        return Ok(Some(op == CompareOp::Ne));
    }
    vm.tick(a.len().min(b.len()))?;
    vm.compare_sequences(op, |at| a.get(at), |at| b.get(at)).map(Some)
}

fn binary(vm: &Vm, op: BinaryOp, a: &Value, b: &Value) -> Result<Option<Value>> {
    let elements = match (op, a.as_list(), b.as_list()) {
        (BinaryOp::Add, Some(a), Some(b)) => Some(sequence::concat(vm, &a.borrow(), &b.borrow())),
        (BinaryOp::Mul, ..) => sequence::factors(vm, a, b, Value::as_list)?
            .map(|(list, times)| sequence::repeat(vm, &list.borrow(), times)),
        _ => None,
    };
    Ok(elements.transpose()?.map(Value::list))
}

fn in_place(vm: &Vm, op: BinaryOp, this: &Value, other: &Value) -> Result<bool> {
    let this = list(this)?;
    match op {
        BinaryOp::Add => extend(vm, this, other).map(|()| true),
        BinaryOp::Mul => {
            let Some(times) = sequence::repetitions(vm, other)? else { return Ok(false) };
            let repeated = sequence::repeat(vm, &this.borrow(), times)?;
            *this.borrow_mut() = repeated;
            Ok(true)
        }
        _ => Ok(false),
    }
}

fn get_item(vm: &Vm, this: &Value, key: &Value) -> Result<Value> {
    let this = list(this)?;
    match Subscript::new(vm, key, "list")? {
        Subscript::Index(index) => Ok(this.borrow()[position(index, this.len(), "list")?].clone()),
        Subscript::Slice(bounds) => slice(vm, this, bounds),
    }
}

pub fn slice(vm: &Vm, this: &List, bounds: Bounds) -> Result<Value> {
    let selection = bounds.select(this.len());
    sequence::reserve::<Value>(vm, selection.count)?;
    Ok(Value::list(selection.copy(&this.borrow())))
}

fn set_item(vm: &Vm, this: &Value, key: &Value, value: Value) -> Result<()> {
    let this = list(this)?;
    match Subscript::new(vm, key, "list")? {
        Subscript::Index(index) => {
            let at = position(index, this.len(), "list assignment")?;
            this.borrow_mut()[at].assign(value);
            Ok(())
        }
        Subscript::Slice(_) if !vm.is_iterable(&value) => raise!(TypeError, "can only assign an iterable"),
        Subscript::Slice(bounds) => {
            let new = vm.collect(&value)?;
            let selection = bounds.select(this.len());
            sequence::grow(vm, &mut this.borrow_mut(), new.len().saturating_sub(selection.count))?;
            selection.assign(&mut this.borrow_mut(), new)
        }
    }
}

fn delete_item(vm: &Vm, this: &Value, key: &Value) -> Result<()> {
    let (subscript, this) = (Subscript::new(vm, key, "list")?, list(this)?);
    let length = this.len();
    match subscript {
        Subscript::Index(index) => take(vm, this, position(index, length, "list assignment")?).map(drop),
        Subscript::Slice(bounds) => {
            bounds.select(length).delete(&mut this.borrow_mut());
            charge_shift(vm, length)
        }
    }
}

/// Moving elements is much quicker than copying them.
fn charge_shift(vm: &Vm, count: usize) -> Result<()> {
    sequence::charge::<u8>(vm, count)
}

#[inline]
fn take(vm: &Vm, this: &List, at: usize) -> Result<Value> {
    let element = this.borrow_mut().remove(at);
    charge_shift(vm, this.len() - at).map(|()| element)
}

fn find(vm: &Vm, this: &List, positions: std::ops::Range<usize>, wanted: &Value) -> Result<Option<usize>> {
    let is_candidate = |element: &Value| plainly_same(element, wanted) != Some(false);
    let skipped = this
        .borrow()
        .iter()
        .take(positions.end)
        .skip(positions.start)
        .take_while(|it| !is_candidate(it))
        .count();
    sequence::charge::<Value>(vm, skipped)?;
    sequence::find(vm, |at| this.get(at), positions.start + skipped..positions.end, wanted)
}

fn contains(vm: &Vm, this: &Gc<List>, element: &Value) -> Result<bool> {
    Ok(find(vm, this, 0..usize::MAX, element)?.is_some())
}

fn length(_: &Vm, this: &Gc<List>) -> Result<usize> {
    Ok(this.len())
}

fn reversed(vm: &Vm, this: &Gc<List>) -> Result<Value> {
    Indexed::backwards(vm, &Value::List(this.clone())).map(Value::native)
}

#[inline]
fn append(vm: &Vm, this: &Gc<List>, element: &Value) -> Result<()> {
    vm.push_checked(&mut this.borrow_mut(), element.clone())
}

fn clear(_: &Vm, this: &Gc<List>) -> Result<()> {
    let _dropped_after_the_borrow = std::mem::take(&mut *this.borrow_mut());
    Ok(())
}

fn copy(vm: &Vm, this: &Gc<List>) -> Result<Vec<Value>> {
    sequence::concat(vm, &this.borrow(), &[])
}

fn count(vm: &Vm, this: &Gc<List>, wanted: &Value) -> Result<usize> {
    sequence::count(vm, this.iter(), wanted)
}

fn extend(vm: &Vm, this: &Gc<List>, iterable: &Value) -> Result<()> {
    let extend_by = |more: &[Value]| {
        let mut elements = this.borrow_mut();
        sequence::grow(vm, &mut elements, more.len()).map(|()| elements.extend_from_slice(more))
    };
    match iterable {
        _ if iterable.as_list().is_some_and(|other| other.is(this)) => extend_by(&copy(vm, this)?),
        Value::List(other) => extend_by(&other.borrow()),
        Value::Tuple(other) => extend_by(other),
        _ => vm.for_each(iterable, |element| vm.push_checked(&mut this.borrow_mut(), element)),
    }
}

fn index(
    vm: &Vm,
    this: &Gc<List>,
    wanted: &Value,
    start: Option<Bound>,
    stop: Option<Bound>,
) -> Result<usize> {
    match find(vm, this, window(start, stop, this.len()).unwrap_or_default(), wanted)? {
        Some(at) => Ok(at),
        None => raise!(ValueError, "{} is not in list", vm.repr(wanted)?),
    }
}

fn insert(vm: &Vm, this: &Gc<List>, index: i64, element: &Value) -> Result<()> {
    let mut elements = this.borrow_mut();
    let at = Bound(index).within(elements.len()).min(elements.len());
    sequence::grow(vm, &mut elements, 1)?;
    elements.insert(at, element.clone());
    charge_shift(vm, elements.len() - at)
}

#[inline]
fn pop(vm: &Vm, this: &Gc<List>, index: i64) -> Result<Value> {
    if index == -1 || this.len() == 0 {
        return this.borrow_mut().pop().ok_or_else(|| error!(IndexError, "pop from empty list"));
    }
    take(vm, this, position(index, this.len(), "pop")?)
}

fn remove(vm: &Vm, this: &Gc<List>, wanted: &Value) -> Result<()> {
    match find(vm, this, 0..usize::MAX, wanted)? {
        Some(at) if at < this.len() => take(vm, this, at).map(drop),
        Some(_) => Ok(()),
        None => raise!(ValueError, "list.remove(x): x not in list"),
    }
}

fn reverse(vm: &Vm, this: &Gc<List>) -> Result<()> {
    this.borrow_mut().reverse();
    sequence::charge::<Value>(vm, this.len())
}

/// As in Python, the list looks empty while it is being sorted.
fn sort(vm: &Vm, this: &Gc<List>, key: Option<&Value>, reverse: bool) -> Result<()> {
    let mut elements = std::mem::take(&mut *this.borrow_mut());
    let sorted = sort_values(vm, &mut elements, key, reverse);
    let intruders = std::mem::replace(&mut *this.borrow_mut(), elements);
    if sorted.is_ok() && intruders.capacity() > 0 {
        raise!(ValueError, "list modified during sort");
    }
    sorted
}
