//! Products, permutations and combinations.

use std::cell::{Cell, RefCell};

use crate::error::{Result, raise};
use crate::heap::{Trace, Tracer};
use crate::native::{NativeObject, Rest, TypeDef, builtin};
use crate::types::sequence;
use crate::value::Value;
use crate::vm::Vm;

pub(super) static CLASSES: &[&TypeDef] = &[&TYPES[0], &TYPES[1], &TYPES[2], &TYPES[3]];

const fn named(name: &'static str) -> TypeDef {
    TypeDef { next: Some(|vm, this| this.expect_native::<Choices>()?.next(vm)), ..TypeDef::named(name) }
}

/// In the order of [`Kind`].
static TYPES: [TypeDef; 4] = [
    TypeDef { new: Some(builtin!(product(iterables; repeat = 1))), ..named("itertools.product") },
    TypeDef { new: Some(builtin!(permutations(iterable, r))), ..named("itertools.permutations") },
    TypeDef { new: Some(builtin!(combinations(iterable, r))), ..named("itertools.combinations") },
    TypeDef {
        new: Some(builtin!(combinations_with_replacement(iterable, r))),
        ..named("itertools.combinations_with_replacement")
    },
];

#[derive(Clone, Copy)]
enum Kind {
    Product,
    Permutations,
    Combinations,
    WithReplacement,
}

/// Tuples of elements from pools, in the lexical order of their positions.
struct Choices {
    kind: Kind,
    /// The places of a tuple draw on these in turn.
    pools: Vec<Vec<Value>>,
    length: usize,
    /// The positions for the next tuple. For permutations, the unused ones follow in rising order.
    positions: RefCell<Vec<usize>>,
    has_next: Cell<bool>,
}

impl NativeObject for Choices {
    fn type_def() -> &'static TypeDef {
        &TYPES[0]
    }

    fn own_type_def(&self) -> Option<&'static TypeDef> {
        Some(&TYPES[self.kind as usize])
    }

    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.pools.trace(tracer);
    }
}

fn size(count: i64, name: &str) -> Result<usize> {
    let Ok(count) = count.try_into() else { raise!(ValueError, "{name} must be non-negative") };
    Ok(count)
}

fn product(vm: &Vm, Rest(iterables): Rest<'_>, repeat: i64) -> Result<Value> {
    let pools = iterables.iter().map(|iterable| vm.collect(iterable)).collect::<Result<_>>()?;
    Choices::value(vm, Kind::Product, pools, size(repeat, "repeat")?.saturating_mul(iterables.len()))
}

fn permutations(vm: &Vm, iterable: &Value, length: Option<i64>) -> Result<Value> {
    let pool = vm.collect(iterable)?;
    let length = length.map_or(Ok(pool.len()), |length| size(length, "r"))?;
    Choices::value(vm, Kind::Permutations, vec![pool], length)
}

fn combinations(vm: &Vm, iterable: &Value, length: i64) -> Result<Value> {
    Choices::value(vm, Kind::Combinations, vec![vm.collect(iterable)?], size(length, "r")?)
}

fn combinations_with_replacement(vm: &Vm, iterable: &Value, length: i64) -> Result<Value> {
    Choices::value(vm, Kind::WithReplacement, vec![vm.collect(iterable)?], size(length, "r")?)
}

impl Choices {
    fn value(vm: &Vm, kind: Kind, pools: Vec<Vec<Value>>, length: usize) -> Result<Value> {
        sequence::reserve::<Value>(vm, length)?;
        let fewest = pools.iter().map(Vec::len).min().unwrap_or(0);
        let (positions, has_next) = match kind {
            Kind::Product | Kind::WithReplacement => (vec![0; length], length == 0 || fewest > 0),
            Kind::Permutations => ((0..fewest).collect(), length <= fewest),
            Kind::Combinations => ((0..length).collect(), length <= fewest),
        };
        Ok(Value::native(Self {
            kind,
            pools,
            length,
            positions: positions.into(),
            has_next: has_next.into(),
        }))
    }

    #[inline]
    fn pool(&self, place: usize) -> &[Value] {
        self.pools
            .get(place)
            .unwrap_or_else(|| &self.pools[(place as u32 % self.pools.len() as u32) as usize])
    }

    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        if !self.has_next.get() {
            return Ok(None);
        }
        let positions = &mut *self.positions.borrow_mut();
        sequence::charge::<Value>(vm, positions.len())?;
        let tuple = Value::tuple((0..self.length).map(|place| self.pool(place)[positions[place]].clone()));
        self.has_next.set(self.advance(positions).is_some());
        Ok(Some(tuple))
    }

    fn advance(&self, positions: &mut [usize]) -> Option<()> {
        if let Kind::Permutations = self.kind {
            positions[self.length..].reverse();
            let pivot = positions.windows(2).rposition(|pair| pair[0] < pair[1])?;
            positions.swap(pivot, positions.iter().rposition(|&it| it > positions[pivot])?);
            positions[pivot + 1..].reverse();
            return Some(());
        }
        let gap = usize::from(matches!(self.kind, Kind::Combinations));
        let has_room =
            |&place: &usize| positions[place] + 1 + gap * (self.length - 1 - place) < self.pool(place).len();
        let place = (0..self.length).rfind(has_room)?;
        positions[place] += 1;
        for later in place + 1..self.length {
            positions[later] = if let Kind::Product = self.kind { 0 } else { positions[later - 1] + gap };
        }
        Some(())
    }
}
