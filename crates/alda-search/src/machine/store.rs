//! The constraint store: for each name a list of all, and a hash table for each index.
//!
//! Every list has the newest first. A removed constraint is only marked, and is unlinked when it is passed or
//! when the lists are rebuilt. A free variable in a key hashes by its age, so binding it moves the constraint.

use std::ops::ControlFlow;

use smallvec::SmallVec;

use super::Machine;
use super::waiting::watch;
use crate::code::{Code, Constraint, Path, Pattern};
use crate::heap::Heap;
use crate::word::Word;

/// The fields of a constraint.
pub(super) mod field {
    pub const AGE: usize = 0;
    /// An index in `Code::constraints`.
    pub const NAME: usize = 1;
    pub const STATE: usize = 2;
    pub const HISTORY: usize = 3;
    pub const ARGUMENTS: usize = 4;
}

#[derive(Clone, Copy)]
pub(super) enum State {
    /// It is active, and nothing has yet needed to find it.
    New,
    Stored,
    Removed,
}

impl State {
    #[inline(always)]
    pub fn word(self) -> Word {
        Word::number(self as usize)
    }
}

const MIN_ROOM: usize = 8;
/// The most nodes of a term that go into its hash.
const MAX_HASHED_NODES: usize = 64;

#[inline(always)]
pub(super) fn is_removed(heap: &Heap, constraint: Word) -> bool {
    heap.field(constraint, field::STATE) == State::Removed.word()
}

#[inline(always)]
pub(super) fn age(heap: &Heap, constraint: Word) -> usize {
    heap.field(constraint, field::AGE).payload()
}

#[inline(always)]
pub(super) fn mix(hash: u64, bits: u64) -> u64 {
    (hash.rotate_left(23) ^ bits).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// The address of the bucket for a hash, in a record of buckets.
#[inline(always)]
pub(super) fn bucket(heap: &Heap, table: Word, hash: u64) -> usize {
    let buckets = heap.extent(table);
    buckets.start + ((u128::from(hash) * buckets.len() as u128) >> 64) as usize
}

pub(super) fn initialise(code: &Code, roots: &mut [Word]) {
    code.constraints.iter().for_each(|it| roots[it.cells + Constraint::ROOM] = Word::number(0));
}

/// The constraints of one name that are in the store, newest first.
pub(super) fn all<'h>(heap: &'h Heap, constraint: &Constraint) -> impl Iterator<Item = Word> + use<'h> {
    heap.entries(heap.get(constraint.cells + Constraint::ALL)).filter(|&it| !is_removed(heap, it))
}

/// The arguments of each of them.
pub(crate) fn stored<'h>(
    heap: &'h Heap,
    constraint: &Constraint,
) -> impl Iterator<Item = &'h [Word]> + use<'h> {
    all(heap, constraint).map(|it| &heap.fields(it)[field::ARGUMENTS..])
}

/// Adds a resolved term to a hash.
#[inline(always)]
fn hash_term(heap: &Heap, hash: u64, term: Word) -> u64 {
    if term.is_scalar() { mix(hash, term.outline().bits) } else { hash_nodes(heap, hash, term) }
}

fn hash_nodes(heap: &Heap, mut hash: u64, mut term: Word) -> u64 {
    let mut pending = SmallVec::<[Word; 8]>::new();
    for _ in 0..MAX_HASHED_NODES {
        hash = match term.is_variable() {
            true => {
                mix(hash, watch::of(heap, term).map_or(0, |it| heap.field(it, watch::AGE).payload() as u64))
            }
            false => mix(hash, term.outline().bits),
        };
        term = if term.is_pair() {
            pending.push(heap.rest(term));
            heap.first(term)
        } else {
            let Some(next) = pending.pop() else { break };
            next
        };
    }
    hash
}

/// The hash of a constraint's key, unless its arguments do not have that shape, at least not yet.
#[inline]
fn hash_key(heap: &Heap, constraint: Word, index: &[Path]) -> Option<u64> {
    index.iter().try_fold(0, |hash, (argument, way)| {
        let start = heap.resolve(heap.field(constraint, field::ARGUMENTS + argument));
        let part = way.iter().try_fold(start, |term, &to_rest| {
            term.is_pair().then(|| if to_rest { heap.rest(term) } else { heap.first(term) })
        })?;
        Some(hash_term(heap, hash, part))
    })
}

impl<'a> Machine<'a> {
    pub(super) fn description(&self, constraint: Word) -> &'a Constraint {
        &self.code.constraints[self.heap.field(constraint, field::NAME).payload()]
    }

    /// A list that holds all constraints of a name that have the key.
    #[inline]
    pub(super) fn candidates(&mut self, constraint: usize, key: Option<&(usize, Box<[Pattern]>)>) -> Word {
        let cells = self.code.constraints[constraint].cells;
        let Some((index, parts)) = key else {
            return self.heap.skip_stale(cells + Constraint::ALL, is_removed);
        };
        let table = self.heap.get(cells + Constraint::TABLES + index);
        if table == Word::NIL {
            return Word::NIL;
        }
        let hash = parts.iter().fold(0, |hash, part| {
            let part = self.build(part);
            hash_term(&self.heap, hash, part)
        });
        self.heap.skip_stale(bucket(&self.heap, table, hash), is_removed)
    }

    /// Puts a constraint in the store, unless it has been there.
    #[inline]
    pub(super) fn store(&mut self, constraint: Word) {
        if self.heap.field(constraint, field::STATE) != State::New.word() {
            return;
        }
        self.heap.set_field(constraint, field::STATE, State::Stored.word());
        let description = self.description(constraint);
        for argument in 0..description.arity {
            self.attach(&[constraint], self.heap.field(constraint, field::ARGUMENTS + argument));
        }
        self.make_room(description);
        self.insert(description.cells + Constraint::ALL, constraint);
        self.index(constraint);
    }

    /// Has constraints watch the variables of a term.
    #[inline]
    pub(super) fn attach(&mut self, constraints: &[Word], term: Word) {
        if term.is_marked_ground() {
            return;
        }
        let mut variables = SmallVec::<[Word; 8]>::new();
        let _ = self.heap.each_variable(term, &mut self.fuel, |variable| {
            variables.push(variable);
            ControlFlow::Continue(())
        });
        self.fuel -= (variables.len() * constraints.len() / 4) as isize;
        for variable in variables {
            let list = self.watchers(variable, watch::CONSTRAINTS);
            self.heap.skip_stale(list, is_removed);
            constraints.iter().for_each(|&constraint| self.heap.prepend(list, constraint));
        }
    }

    /// Enters a stored constraint under the keys that it has since a variable was bound.
    pub(super) fn reindex(&mut self, constraint: Word) {
        let description = self.description(constraint);
        if !description.indexes.is_empty() {
            self.make_room(description);
            self.index(constraint);
        }
    }

    #[inline]
    fn index(&mut self, constraint: Word) {
        let description = self.description(constraint);
        for (number, index) in description.indexes.iter().enumerate() {
            if let Some(hash) = hash_key(&self.heap, constraint, index) {
                let table = self.heap.get(description.cells + Constraint::TABLES + number);
                self.insert(bucket(&self.heap, table, hash), constraint);
            }
        }
    }

    /// Puts a constraint in its place in the list that starts in the cell at `link`, unless it is there.
    #[inline]
    fn insert(&mut self, mut link: usize, constraint: Word) {
        let own_age = age(&self.heap, constraint);
        loop {
            let list = self.heap.get(link);
            let other_age = if list.is_pair() { age(&self.heap, self.heap.get(list.payload())) } else { 0 };
            if other_age < own_age {
                return self.heap.prepend(link, constraint);
            } else if other_age == own_age {
                return;
            }
            link = list.payload() + 1;
            self.fuel -= 1;
        }
    }

    /// Takes room for one entry. When there is none, the lists are rebuilt from the constraints that are left.
    #[inline]
    fn make_room(&mut self, description: &Constraint) {
        let cell = description.cells + Constraint::ROOM;
        let room = self.heap.get(cell).payload().checked_sub(1).unwrap_or_else(|| self.rebuild(description));
        self.heap.set(cell, Word::number(room));
    }

    /// Gives the new room.
    fn rebuild(&mut self, description: &Constraint) -> usize {
        let constraints: Vec<_> = all(&self.heap, description).collect();
        let room = constraints.len().max(MIN_ROOM);
        self.heap.set(description.cells + Constraint::ALL, Word::NIL);
        for number in 0..description.indexes.len() {
            let table = self.heap.record([], std::iter::repeat_n(Word::NIL, 2 * room));
            self.heap.set(description.cells + Constraint::TABLES + number, table);
        }
        for &constraint in constraints.iter().rev() {
            self.heap.prepend(description.cells + Constraint::ALL, constraint);
            self.index(constraint);
        }
        self.fuel -= constraints.len() as isize;
        room
    }
}
