//! The methods and operators of `set` and `frozenset`.

use std::cell::RefCell;

use alda_compiler::bytecode::{BinaryOp, CompareOp};

use super::algebra::{Operation, is_disjoint, is_subset, to_set};
use super::{Elements, Set, sorted};
use crate::error::{Error, ExceptionKind, Result, raise};
use crate::heap::{Gc, Tracer};
use crate::native::{Builtin, NativeObject, Optional, Rest, TypeDef, builtin};
use crate::value::Value;
use crate::vm::Vm;

const COMMON: TypeDef = TypeDef {
    repr: Some(repr),
    compare: Some(compare),
    operators: &[BinaryOp::Or, BinaryOp::Add, BinaryOp::And, BinaryOp::Sub, BinaryOp::Xor],
    binary: Some(binary),
    len: Some(|vm, this| size(vm, set_of(this)?)),
    contains: Some(|vm, this, element| contains(vm, set_of(this)?, element)),
    iter: Some(|vm, this| Ok(Value::native(SetIterator(RefCell::new(set_of(this)?.elements(vm)?))))),
    ..TypeDef::named("set")
};

pub static TYPE: TypeDef = TypeDef {
    new: Some(builtin!("set" => new(iterable))),
    empty: Some(|| Set::default().into()),
    methods: &[QUERIES, UPDATES],
    in_place: Some(in_place),
    ..COMMON
};

pub static FROZENSET: TypeDef = TypeDef {
    name: "frozenset",
    new: Some(builtin!("frozenset" => new_frozen(iterable))),
    methods: &[QUERIES],
    hash: Some(hash),
    ..COMMON
};

static QUERIES: &[Builtin] = &[
    builtin!(copy(this)),
    builtin!(union(this, others)),
    builtin!(intersection(this, others)),
    builtin!(difference(this, others)),
    builtin!(symmetric_difference(this, other)),
    builtin!(issubset(this, other)),
    builtin!(issuperset(this, other)),
    builtin!(isdisjoint(this, other)),
    builtin!(any(this)),
    builtin!(contains(this, element)),
    builtin!(size(this)),
];

static UPDATES: &[Builtin] = &[
    builtin!("__init__" => init(this, iterable)),
    builtin!(add(this, element)),
    builtin!(discard(this, element)),
    builtin!("del" => discard(this, element)),
    builtin!(remove(this, element)),
    builtin!(pop(this)),
    builtin!(clear(this)),
    builtin!(update(this, others)),
    builtin!(intersection_update(this, others)),
    builtin!(difference_update(this, others)),
    builtin!(symmetric_difference_update(this, other)),
];

#[inline]
fn set_of(value: &Value) -> Result<&Gc<Set>> {
    match value.as_set() {
        Some(set) => Ok(set),
        None => raise!(TypeError, "expected a set, not {}", value.type_name()),
    }
}

fn new(vm: &Vm, iterable: Optional<'_>) -> Result<Set> {
    iterable.0.map_or_else(|| Ok(Set::default()), |iterable| Set::from_iterable(vm, iterable))
}

fn new_frozen(vm: &Vm, iterable: Optional<'_>) -> Result<Value> {
    match iterable.0 {
        Some(Value::Set(set)) if set.is_frozen() => Ok(set.clone().into()),
        _ => Ok(new(vm, iterable)?.frozen(true).into()),
    }
}

fn init(vm: &Vm, this: &Gc<Set>, iterable: Optional<'_>) -> Result<()> {
    vm.update_set(this, |update| new(vm, iterable).map(|elements| update.replace(elements)))
}

fn copy(vm: &Vm, this: &Gc<Set>) -> Result<Set> {
    Ok(this.copy(vm)?.frozen(this.is_frozen()))
}

fn size(vm: &Vm, this: &Gc<Set>) -> Result<usize> {
    this.len(vm)
}

fn any(vm: &Vm, this: &Gc<Set>) -> Result<Option<Value>> {
    this.any(vm)
}

/// Lets a set be looked for among frozensets, as Python does.
#[inline]
fn as_element<T>(vm: &Vm, element: &Value, then: impl FnOnce(&Value) -> Result<T>) -> Result<T> {
    match element.as_set() {
        Some(set) if !set.is_frozen() => then(&set.copy(vm)?.frozen(true).into()),
        _ => then(element),
    }
}

#[inline]
fn contains(vm: &Vm, this: &Gc<Set>, element: &Value) -> Result<bool> {
    as_element(vm, element, |element| this.contains(vm, element))
}

fn add(vm: &Vm, this: &Gc<Set>, element: &Value) -> Result<()> {
    vm.update_set(this, |update| update.insert(vm, element).map(drop))
}

fn take(vm: &Vm, this: &Gc<Set>, element: &Value) -> Result<bool> {
    as_element(vm, element, |element| vm.update_set(this, |update| update.remove(vm, element)))
}

fn discard(vm: &Vm, this: &Gc<Set>, element: &Value) -> Result<()> {
    take(vm, this, element).map(drop)
}

fn remove(vm: &Vm, this: &Gc<Set>, element: &Value) -> Result<()> {
    if take(vm, this, element)? { Ok(()) } else { Err(Error::new(ExceptionKind::KeyError, element)) }
}

fn pop(vm: &Vm, this: &Gc<Set>) -> Result<Value> {
    vm.update_set(this, |update| match this.any(vm)? {
        Some(element) => update.remove(vm, &element).map(|_| element),
        None => raise!(KeyError, "pop from an empty set"),
    })
}

fn clear(vm: &Vm, this: &Gc<Set>) -> Result<()> {
    init(vm, this, Optional(None))
}

fn apply(vm: &Vm, this: &Gc<Set>, operation: Operation, others: &[Value]) -> Result<()> {
    vm.update_set(this, |update| others.iter().try_for_each(|other| operation.apply(vm, update, other)))
}

macro_rules! operations {
    ($($operation:ident: $combine:ident, $update:ident;)+) => {$(
        fn $combine(vm: &Vm, this: &Gc<Set>, others: Rest<'_>) -> Result<Set> {
            Operation::$operation.combine(vm, this, others.0)
        }

        fn $update(vm: &Vm, this: &Gc<Set>, others: Rest<'_>) -> Result<()> {
            apply(vm, this, Operation::$operation, others.0)
        }
    )+};
}

operations! {
    Union: union, update;
    Intersection: intersection, intersection_update;
    Difference: difference, difference_update;
}

fn symmetric_difference(vm: &Vm, this: &Gc<Set>, other: &Value) -> Result<Set> {
    Operation::SymmetricDifference.combine(vm, this, std::slice::from_ref(other))
}

fn symmetric_difference_update(vm: &Vm, this: &Gc<Set>, other: &Value) -> Result<()> {
    apply(vm, this, Operation::SymmetricDifference, std::slice::from_ref(other))
}

fn issubset(vm: &Vm, this: &Gc<Set>, other: &Value) -> Result<bool> {
    is_subset(vm, this, &*to_set(vm, other)?)
}

fn issuperset(vm: &Vm, this: &Gc<Set>, other: &Value) -> Result<bool> {
    is_subset(vm, &*to_set(vm, other)?, this)
}

fn isdisjoint(vm: &Vm, this: &Gc<Set>, other: &Value) -> Result<bool> {
    is_disjoint(vm, this, &*to_set(vm, other)?)
}

fn binary(vm: &Vm, op: BinaryOp, a: &Value, b: &Value) -> Result<Option<Value>> {
    match (Operation::of(op), a.coerce_to_set(), b.coerce_to_set()) {
        (Some(operation), Some(a), Some(b)) => {
            Ok(Some(operation.combine(vm, a, &[b.clone().into()])?.into()))
        }
        _ => Ok(None),
    }
}

fn in_place(vm: &Vm, op: BinaryOp, a: &Value, b: &Value) -> Result<bool> {
    match (Operation::of(op), b.coerce_to_set()) {
        (Some(operation), Some(b)) => apply(vm, set_of(a)?, operation, &[b.clone().into()]).map(|()| true),
        _ => Ok(false),
    }
}

fn compare(vm: &Vm, op: CompareOp, a: &Value, b: &Value) -> Result<Option<bool>> {
    let (a, is_equality) = (set_of(a)?, matches!(op, CompareOp::Eq | CompareOp::Ne));
    // Being compared for equality does not decide what a `{}` is.
    if is_equality && matches!(b, Value::Dict(dict) if dict.is_undecided()) {
        return Ok(Some((a.len(vm)? == 0) == (op == CompareOp::Eq)));
    }
    let Some(b) = b.coerce_to_set() else { return Ok(None) };
    let is_same_size = a.len(vm)? == b.len(vm)?;
    Ok(Some(match op {
        CompareOp::Lt => !is_same_size && is_subset(vm, a, b)?,
        CompareOp::Le => is_subset(vm, a, b)?,
        CompareOp::Gt => !is_same_size && is_subset(vm, b, a)?,
        CompareOp::Ge => is_subset(vm, b, a)?,
        _ => (is_same_size && (a.is(b) || is_subset(vm, a, b)?)) == (op == CompareOp::Eq),
    }))
}

/// Python's hash of a frozenset, which does not depend on the order of the elements.
fn hash(vm: &Vm, this: &Value) -> Result<i64> {
    let set = set_of(this)?;
    if let Some(hash) = set.hash.get() {
        return Ok(*hash);
    }
    let mut hash = (set.len(vm)? as u64 + 1).wrapping_mul(1_927_868_237);
    set.all(vm, |element| {
        let element = vm.descend_far(|| vm.hash(&element))? as u64;
        hash ^= (element ^ 89_869_747 ^ element << 16).wrapping_mul(3_644_798_167);
        Ok(true)
    })?;
    hash ^= hash >> 11 ^ hash >> 25;
    Ok(*set.hash.get_or_init(|| hash.wrapping_mul(69_069).wrapping_add(907_133_923) as i64))
}

fn repr(vm: &Vm, this: &Value, out: &mut String) -> Result<()> {
    let (set, name) = (set_of(this)?, this.type_name());
    let is_plain = !set.is_frozen() && !matches!(this, Value::Instance(_));
    vm.write_once(this, &format!("{name}(...)"), out, |out| {
        let elements = sorted(vm, set)?;
        let (open, close) = match (elements.is_empty(), is_plain) {
            (true, _) => (format!("{name}("), ")"),
            (false, true) => ("{".to_owned(), "}"),
            (false, false) => (format!("{name}({{"), "})"),
        };
        out.push_str(&open);
        vm.write_separated(elements, out).map(|()| out.push_str(close))
    })
}

struct SetIterator(RefCell<Elements>);

impl NativeObject for SetIterator {
    fn type_def() -> &'static TypeDef {
        &ITERATOR
    }

    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.0.borrow().trace(tracer);
    }
}

static ITERATOR: TypeDef = TypeDef {
    next: Some(|vm, this| Ok(this.expect_native::<SetIterator>()?.0.borrow_mut().next(&vm.ids))),
    ..TypeDef::named("set_iterator")
};
