//! Union, intersection and difference. Each costs in proportion to the smaller operand where it can.

use alda_compiler::bytecode::BinaryOp;

use super::Set;
use super::storage::Storage;
use crate::error::Result;
use crate::heap::Gc;
use crate::rules::Update;
use crate::value::{Key, Table, Value};
use crate::vm::Vm;

#[derive(Clone, Copy)]
pub(super) enum Operation {
    Union,
    Intersection,
    Difference,
    SymmetricDifference,
}

impl Operation {
    pub fn of(op: BinaryOp) -> Option<Self> {
        match op {
            BinaryOp::Or | BinaryOp::Add => Some(Self::Union),
            BinaryOp::And => Some(Self::Intersection),
            BinaryOp::Sub => Some(Self::Difference),
            BinaryOp::Xor => Some(Self::SymmetricDifference),
            _ => None,
        }
    }

    /// A new set, of the same kind as `set`. Each of `others` is any iterable.
    pub fn combine(self, vm: &Vm, set: &Gc<Set>, others: &[Value]) -> Result<Set> {
        let (start, others) = match (self, others) {
            (Self::Intersection, [other, rest @ ..]) => (intersection(vm, set, &*to_set(vm, other)?)?, rest),
            (Self::Difference, [Value::Set(other), rest @ ..]) if set.len(vm)? <= 2 * other.len(vm)? => {
                (select(vm, set, other, false)?, rest)
            }
            (Self::Union, [Value::Set(other), rest @ ..]) if let Some(union) = union(vm, set, other)? => {
                (union, rest)
            }
            _ => (set.copy(vm)?, others),
        };
        others.iter().try_for_each(|other| self.apply(vm, &mut Update::private(&start), other))?;
        Ok(start.frozen(set.is_frozen()))
    }

    /// Changes a set in place.
    pub fn apply(self, vm: &Vm, update: &mut Update<'_>, other: &Value) -> Result<()> {
        let set = update.set();
        match self {
            Self::Union => vm.for_each(other, |element| update.insert(vm, &element).map(drop)),
            Self::Difference => vm.for_each(other, |element| update.remove(vm, &element).map(drop)),
            Self::SymmetricDifference => vm.for_each(&to_set(vm, other)?.into(), |element| {
                if update.remove(vm, &element)? { Ok(()) } else { update.insert(vm, &element).map(drop) }
            }),
            Self::Intersection => {
                let other = to_set(vm, other)?;
                if 2 * other.len(vm)? < set.len(vm)? {
                    update.replace(intersection(vm, set, &other)?);
                    return Ok(());
                }
                // Few removals leave a log from which derived sets can be updated.
                let unwanted = select(vm, set, &other, false)?;
                Self::Difference.apply(vm, update, &unwanted.into())
            }
        }
    }
}

pub(super) fn to_set(vm: &Vm, iterable: &Value) -> Result<Gc<Set>> {
    iterable.as_set().map_or_else(|| Set::from_iterable(vm, iterable).map(Gc::new), |set| Ok(set.clone()))
}

/// The elements of `set` that are in `other`, or without `are_in` those that are not.
fn select(vm: &Vm, set: &Set, other: &Set, are_in: bool) -> Result<Set> {
    /// The most room that is set aside before it is known to be needed.
    const MAX_GUESS: usize = 256;
    let kept = Table::default();
    kept.reserve(MAX_GUESS.min(set.len(vm)? / 2));
    let keep =
        |key: Key<'_>| vm.check_size(kept.len(), size_of::<Value>()).map(|()| kept.insert_new(key, ()));
    // Two tables need nothing hashed again.
    if let (Some(table), Some(other)) = (set.table(vm)?, other.table(vm)?) {
        let mut cursor = 0;
        while let Some((hash, element, ())) = table.next_entry(&mut cursor) {
            let key = Key { value: &element, hash };
            if vm.tick(1).and_then(|()| other.contains(vm, key))? == are_in {
                keep(key)?;
            }
            element.discard();
        }
    } else {
        set.all(vm, |element| {
            Ok(other.contains(vm, &element)? != are_in || keep(vm.key(&element)?).map(|()| true)?)
        })?;
    }
    Ok(Set::with_storage(Storage::hashed(kept)))
}

/// The union of two sets, if both are tables.
fn union(vm: &Vm, a: &Set, b: &Set) -> Result<Option<Set>> {
    let (Some(a), Some(b)) = (a.table(vm)?, b.table(vm)?) else { return Ok(None) };
    vm.check_size(a.len() + b.len(), size_of::<Value>())?;
    vm.tick(a.len() / 4 + b.len())?;
    let (all, mut cursor) = (Table::clone(&a), 0);
    while let Some((hash, element, ())) = b.next_entry(&mut cursor) {
        all.insert(vm, Key { value: &element, hash }, ())?;
        element.discard();
    }
    Ok(Some(Set::with_storage(Storage::hashed(all))))
}

fn by_size<'a>(vm: &Vm, a: &'a Set, b: &'a Set) -> Result<(&'a Set, &'a Set)> {
    Ok(if a.len(vm)? < b.len(vm)? { (a, b) } else { (b, a) })
}

fn intersection(vm: &Vm, a: &Set, b: &Set) -> Result<Set> {
    let (smaller, larger) = by_size(vm, a, b)?;
    select(vm, smaller, larger, true)
}

pub(super) fn is_subset(vm: &Vm, a: &Set, b: &Set) -> Result<bool> {
    Ok(a.len(vm)? <= b.len(vm)? && a.all(vm, |element| b.contains(vm, &element))?)
}

pub(super) fn is_disjoint(vm: &Vm, a: &Set, b: &Set) -> Result<bool> {
    let (smaller, larger) = by_size(vm, a, b)?;
    smaller.all(vm, |element| Ok(!larger.contains(vm, &element)?))
}
