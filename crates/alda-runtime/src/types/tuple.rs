//! `tuple`.

use alda_compiler::bytecode::{BinaryOp, CompareOp};

use super::order::plain_order;
use super::slice::{Bound, Bounds, Subscript, position, window};
use super::{iterator, sequence};
use crate::error::{Result, raise};
use crate::native::{Optional, TypeDef, positional};
use crate::protocol::holds;
use crate::value::{Tuple, Value};
use crate::vm::Vm;

pub static TYPE: TypeDef = TypeDef {
    new: Some(positional!("tuple" => new(iterable))),
    methods: &[&[positional!(count(this, value)), positional!(index(this, value, start, stop))]],
    repr: Some(repr),
    hash: Some(|vm, this| vm.hash_tuple(elements(this))),
    compare: Some(compare),
    operators: &[BinaryOp::Add, BinaryOp::Mul],
    binary: Some(binary),
    len: Some(|_, this| Ok(elements(this).len())),
    get_item: Some(get_item),
    contains: Some(contains),
    iter: Some(iterator::over_tuple),
    ..TypeDef::named("tuple")
};

fn elements(this: &Value) -> &[Value] {
    this.as_tuple().map_or(&[], |tuple| tuple)
}

fn new(vm: &Vm, iterable: Optional<'_>) -> Result<Value> {
    match iterable.0 {
        None => Ok(Value::tuple([])),
        Some(tuple @ Value::Tuple(_)) => Ok(tuple.clone()),
        Some(Value::List(list)) => {
            sequence::reserve::<Value>(vm, list.len()).map(|()| Value::tuple(list.borrow().iter().cloned()))
        }
        Some(iterable) => vm.collect(iterable).map(Value::tuple),
    }
}

fn repr(vm: &Vm, this: &Value, out: &mut String) -> Result<()> {
    let write = |out: &mut String| {
        out.push('(');
        vm.write_separated(elements(this).iter().cloned(), out)?;
        out.push_str(if elements(this).len() == 1 { ",)" } else { ")" });
        Ok(())
    };
    let is_flat = elements(this).iter().all(|it| !it.is_on_heap() || matches!(it, Value::Str(_)));
    if is_flat { write(out) } else { vm.write_once(this, "(...)", out, write) }
}

fn compare(vm: &Vm, op: CompareOp, a: &Value, b: &Value) -> Result<Option<bool>> {
    let (Some(left), Some(right)) = (a.as_tuple(), b.as_tuple()) else { return Ok(None) };
    vm.tick(left.len().min(right.len()))?;
    match plain_order(a, b) {
        Some(order) => Ok(Some(holds(op, Some(order)))),
        None => vm.compare_sequences(op, |at| left.get(at).cloned(), |at| right.get(at).cloned()).map(Some),
    }
}

fn binary(vm: &Vm, op: BinaryOp, a: &Value, b: &Value) -> Result<Option<Value>> {
    let elements = match (op, a.as_tuple(), b.as_tuple()) {
        (BinaryOp::Mul, Some(same), _) if let Value::Int(1) = b => return Ok(Some(same.clone().into())),
        (BinaryOp::Add, Some(a), Some(b)) => Some(sequence::concat(vm, a, b)),
        (BinaryOp::Mul, ..) => sequence::factors(vm, a, b, Value::as_tuple)?
            .map(|(tuple, times)| sequence::repeat(vm, tuple, times)),
        _ => None,
    };
    Ok(elements.transpose()?.map(Value::tuple))
}

fn get_item(vm: &Vm, this: &Value, key: &Value) -> Result<Value> {
    let elements = elements(this);
    match Subscript::new(vm, key, "tuple")? {
        Subscript::Index(index) => Ok(elements[position(index, elements.len(), "tuple")?].clone()),
        Subscript::Slice(bounds) if bounds.select(elements.len()).as_range() == Some(0..elements.len()) => {
            Ok(this.builtin().clone())
        }
        Subscript::Slice(bounds) => slice(vm, elements, bounds),
    }
}

pub fn slice(vm: &Vm, elements: &[Value], bounds: Bounds) -> Result<Value> {
    let selection = bounds.select(elements.len());
    sequence::reserve::<Value>(vm, selection.count)?;
    Ok(Value::tuple(selection.positions().map(|at| elements[at].clone())))
}

fn contains(vm: &Vm, this: &Value, wanted: &Value) -> Result<bool> {
    vm.tick(elements(this).len())?;
    for element in elements(this) {
        if vm.same(element, wanted)? {
            return Ok(true);
        }
    }
    Ok(false)
}

fn count(vm: &Vm, this: &Tuple, wanted: &Value) -> Result<usize> {
    sequence::count(vm, this.iter().cloned(), wanted)
}

fn index(vm: &Vm, this: &Tuple, wanted: &Value, start: Option<Bound>, stop: Option<Bound>) -> Result<usize> {
    let positions = window(start, stop, this.len()).unwrap_or_default();
    match sequence::find(vm, |at| this.get(at).cloned(), positions, wanted)? {
        Some(at) => Ok(at),
        None => raise!(ValueError, "tuple.index(x): x not in tuple"),
    }
}
