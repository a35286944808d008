//! The core of `heapq`. It moves elements just as Python does, so that a heap prints the same.

use crate::error::{Result, error, raise};
use crate::heap::Gc;
use crate::native::{Builtin, builtin};
use crate::object::Module;
use crate::types::order::{less, plain_order};
use crate::value::{List, Value};
use crate::vm::Vm;

static FUNCTIONS: &[Builtin] = &[
    builtin!(heapify(heap)),
    builtin!("heappop" => pop(heap)),
    builtin!("heappush" => push(heap, item)),
    builtin!("heappushpop" => push_then_pop(heap, item)),
    builtin!("heapreplace" => replace(heap, item)),
];

pub(super) fn define(_: &Vm, module: &Module) -> Result<()> {
    module.define_functions(FUNCTIONS);
    Ok(())
}

/// `heap[a] < heap[b]`. After it the heap has the size that it had before.
#[inline(always)]
fn is_less(vm: &Vm, heap: &List, a: usize, b: usize) -> Result<bool> {
    let elements = heap.borrow();
    if let Some(order) = plain_order(&elements[a], &elements[b]) {
        return Ok(order.is_lt());
    }
    let (a, b, length) = (elements[a].clone(), elements[b].clone(), elements.len());
    drop(elements);
    let verdict = less(vm, &a, &b)?;
    if heap.len() != length {
        raise!(RuntimeError, "list changed size during iteration");
    }
    Ok(verdict)
}

fn rise(vm: &Vm, heap: &List, mut at: usize, top: usize) -> Result<()> {
    while at > top && is_less(vm, heap, at, (at - 1) / 2)? {
        heap.borrow_mut().swap(at, (at - 1) / 2);
        at = (at - 1) / 2;
    }
    Ok(())
}

/// Moves an element all the way down and then back up, which takes fewer comparisons than stopping early.
fn sink(vm: &Vm, heap: &List, top: usize) -> Result<()> {
    let (mut at, length) = (top, heap.len());
    while 2 * at + 1 < length {
        let left = 2 * at + 1;
        let child = left + usize::from(left + 1 < length && !is_less(vm, heap, left, left + 1)?);
        heap.borrow_mut().swap(at, child);
        at = child;
    }
    rise(vm, heap, at, top)
}

fn heapify(vm: &Vm, heap: &Gc<List>) -> Result<()> {
    (0..heap.len() / 2).rev().try_for_each(|at| vm.tick(1).and_then(|()| sink(vm, heap, at)))
}

fn push(vm: &Vm, heap: &Gc<List>, element: &Value) -> Result<()> {
    vm.push_checked(&mut heap.borrow_mut(), element.clone())?;
    rise(vm, heap, heap.len() - 1, 0)
}

fn pop(vm: &Vm, heap: &Gc<List>) -> Result<Value> {
    if heap.len() == 0 {
        raise!(IndexError, "index out of range");
    }
    let least = heap.borrow_mut().swap_remove(0);
    sink(vm, heap, 0).map(|()| least)
}

fn replace(vm: &Vm, heap: &Gc<List>, element: &Value) -> Result<Value> {
    let least = heap.borrow_mut().first_mut().map(|least| std::mem::replace(least, element.clone()));
    sink(vm, heap, 0).and(least.ok_or_else(|| error!(IndexError, "index out of range")))
}

fn push_then_pop(vm: &Vm, heap: &Gc<List>, element: &Value) -> Result<Value> {
    match heap.get(0) {
        Some(least) if less(vm, &least, element)? => replace(vm, heap, element),
        _ => Ok(element.clone()),
    }
}
