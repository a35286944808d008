//! Union, intersection and difference. Each costs in proportion to the smaller operand where it can.

use alda_compiler::bytecode::BinaryOp;

use super::Set;
use crate::error::Result;
use crate::heap::Gc;
use crate::rules::Update;
use crate::value::Value;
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
                (filter(vm, set, |element| Ok(!other.contains(vm, element)?))?, rest)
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
                let unwanted = filter(vm, set, |element| Ok(!other.contains(vm, element)?))?;
                Self::Difference.apply(vm, update, &unwanted.into())
            }
        }
    }
}

pub(super) fn to_set(vm: &Vm, iterable: &Value) -> Result<Gc<Set>> {
    iterable.as_set().map_or_else(|| Set::from_iterable(vm, iterable).map(Gc::new), |set| Ok(set.clone()))
}

fn filter(vm: &Vm, set: &Set, keeps: impl Fn(&Value) -> Result<bool>) -> Result<Set> {
    let mut kept = Vec::new();
    set.all(vm, |element| Ok(!keeps(&element)? || vm.push_checked(&mut kept, element).map(|()| true)?))?;
    Set::from_distinct(vm, &kept)
}

fn by_size<'a>(vm: &Vm, a: &'a Set, b: &'a Set) -> Result<(&'a Set, &'a Set)> {
    Ok(if a.len(vm)? < b.len(vm)? { (a, b) } else { (b, a) })
}

fn intersection(vm: &Vm, a: &Set, b: &Set) -> Result<Set> {
    let (smaller, larger) = by_size(vm, a, b)?;
    filter(vm, smaller, |element| larger.contains(vm, element))
}

pub(super) fn is_subset(vm: &Vm, a: &Set, b: &Set) -> Result<bool> {
    Ok(a.len(vm)? <= b.len(vm)? && a.all(vm, |element| b.contains(vm, &element))?)
}

pub(super) fn is_disjoint(vm: &Vm, a: &Set, b: &Set) -> Result<bool> {
    let (smaller, larger) = by_size(vm, a, b)?;
    smaller.all(vm, |element| Ok(!larger.contains(vm, &element)?))
}
