//! A host whose values are small integers, and a seeded source of random numbers.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::ops::Range;

use alda_datalog::{Batch, Context, Host, Id, Options, Relation};

pub type Rows = BTreeSet<Vec<Id>>;

/// Each integer is its own id. The first [`ALIASED`] also have an alias this much higher.
pub const ALIAS: Id = 1_000_000;
pub const ALIASED: Id = 3;

pub const LESS: u32 = 0;
/// Adds, modulo 7.
pub const WRAP: u32 = 1;
/// Gives a few values, one of them twice.
pub const SPREAD: u32 = 2;
/// Divides 6 by its input, and fails on zero.
pub const DIVIDE: u32 = 3;
/// Gives its input's alias, if it has one.
pub const DISGUISE: u32 = 4;
/// Adds, up to at most 20.
pub const CAPPED: u32 = 5;
pub const ADD: u32 = 6;

pub fn value(id: Id) -> Id {
    id % ALIAS
}

pub fn apply(function: u32, inputs: &[Id]) -> Result<Vec<Vec<Id>>, Failure> {
    let (a, b) = (value(inputs[0]), inputs.get(1).map_or(0, |&id| value(id)));
    Ok(match function {
        LESS => Vec::from_iter((a < b).then(Vec::new)),
        WRAP => vec![vec![(a + b) % 7]],
        SPREAD => (0..a % 4).map(|n| vec![n / 2]).collect(),
        DIVIDE => vec![vec![6u32.checked_div(a).ok_or(Failure::Raised)?]],
        DISGUISE => vec![vec![if a < ALIASED { a + ALIAS } else { a }]],
        CAPPED => vec![vec![(a + b).min(20)]],
        _ => vec![vec![a + b]],
    })
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    Raised,
    Limit,
}

#[derive(Default)]
pub struct Numbers {
    /// How many requests to serve before failing once.
    pub fuse: Option<usize>,
    pub steps: u64,
    pub most_steps: Option<u64>,
    pub most_bytes: Option<usize>,
}

impl Numbers {
    fn burn(&mut self) -> Result<(), Failure> {
        let blown = self.fuse == Some(0);
        self.fuse = self.fuse.and_then(|fuse| fuse.checked_sub(1));
        if blown { Err(Failure::Limit) } else { Ok(()) }
    }
}

impl Host for Numbers {
    type Error = Failure;

    fn call(&mut self, function: u32, batch: &mut Batch) -> Result<(), Failure> {
        for row in 0..batch.len() {
            self.burn()?;
            apply(function, batch.input(row))?.iter().for_each(|outputs| batch.push(row, outputs));
        }
        Ok(())
    }

    fn sum(&mut self, values: &[Id]) -> Result<Id, Failure> {
        self.burn().map(|()| values.iter().map(|&id| value(id)).sum())
    }

    /// Negative numbers have no ids here, so they wrap around.
    fn subtract(&mut self, left: Id, right: Id) -> Result<Option<Id>, Failure> {
        self.burn().map(|()| Some((value(left) + ALIAS - value(right)) % ALIAS).filter(|_| left != 5))
    }

    fn count(&mut self, count: usize) -> Result<Id, Failure> {
        self.burn().map(|()| count as Id)
    }

    fn compare(&mut self, left: Id, right: Id) -> Result<Ordering, Failure> {
        self.burn().map(|()| value(left).cmp(&value(right)))
    }

    fn tick(&mut self, steps: u64, bytes: usize) -> Result<(), Failure> {
        self.steps += steps;
        let over = self.most_steps.is_some_and(|most| self.steps > most)
            || self.most_bytes.is_some_and(|most| bytes > most);
        if over { Err(Failure::Limit) } else { Ok(()) }
    }

    fn is_fatal(&self, error: &Failure) -> bool {
        *error == Failure::Limit
    }
}

/// A context that knows the aliases. With several threads, even the smallest job uses them.
pub fn context(threads: usize) -> Context {
    let context = Context::new(Options { threads, parallel_threshold: 0 });
    (0..ALIASED).for_each(|id| context.aliases().insert(id + ALIAS, id));
    context
}

pub fn relation<const N: usize>(rows: impl IntoIterator<Item = [Id; N]>, context: &Context) -> Relation {
    Relation::from_rows(N, rows.into_iter().flatten().collect(), context)
}

pub fn listed(relation: &Relation) -> Vec<Vec<Id>> {
    let mut rows = Vec::new();
    relation.for_each(|row| rows.push(row.to_vec()));
    assert_eq!(rows.len(), relation.len());
    rows
}

pub fn values(row: &[Id]) -> Vec<Id> {
    row.iter().map(|&id| value(id)).collect()
}

/// The values of a relation's rows, none of which may be equal.
pub fn canonical(relation: &Relation) -> Rows {
    let rows: Rows = listed(relation).iter().map(|row| values(row)).collect();
    assert_eq!(rows.len(), relation.len(), "equal rows in {relation:?}");
    rows
}

/// The seeds to try: `count` of them, times `ALDA_TEST_SCALE` if that is set.
pub fn seeds(count: u64) -> Range<u64> {
    0..count * std::env::var("ALDA_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, end: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % end as u64) as usize
    }

    pub fn percent(&mut self, chance: usize) -> bool {
        self.below(100) < chance
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }
}
