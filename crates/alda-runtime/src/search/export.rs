//! Turns terms into values, without recursion.

use std::cell::RefCell;

use ahash::RandomState;
use alda_search::{Heap, Kind, View, Word};
use hashbrown::{HashMap, HashSet};

use super::atoms::Atoms;
use super::placeholder::Placeholder;
use crate::error::Result;
use crate::heap::{Links, Trace, Tracer};
use crate::value::Value;
use crate::vm::Vm;

const MIN_RECENT_ELEMENTS: usize = 32;
const MAX_RECENT_VALUES: usize = 8;

/// The large ground terms that expressions were last given, so that a table is not converted for every look-up.
#[derive(Default)]
pub struct Recent(RefCell<Vec<((usize, u64), Value)>>);

impl Recent {
    #[inline]
    pub fn value(&self, heap: &Heap, term: Word, exporter: &mut Exporter<'_>) -> Result<Value> {
        let Some(identity) = heap.identity(term) else { return exporter.value(term) };
        let position = self.0.borrow().iter().position(|(other, _)| *other == identity);
        let (before, known) =
            (exporter.elements, position.map(|position| self.0.borrow_mut().remove(position).1));
        let value = known.map_or_else(|| exporter.value(term), Ok)?;
        if position.is_some() || exporter.elements - before >= MIN_RECENT_ELEMENTS {
            let mut values = self.0.borrow_mut();
            values.insert(0, (identity, value.clone()));
            values.truncate(MAX_RECENT_VALUES);
        }
        Ok(value)
    }
}

impl Trace for Recent {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.0.try_borrow().iter().for_each(|values| tracer.values(values.iter().map(|(_, value)| value)));
    }

    fn clear(&self) {
        self.0.take();
    }
}

/// Converts the terms of one answer, and numbers their free variables as it meets them.
pub struct Exporter<'a> {
    vm: &'a Vm,
    atoms: &'a Atoms,
    heap: &'a Heap,
    /// How many elements and ends of sequences it has converted.
    elements: usize,
    variables: HashMap<usize, Value, RandomState>,
    /// The pairs on the way to the term in hand, if terms can be cyclic.
    path: Option<(Vec<usize>, HashSet<usize, RandomState>)>,
}

/// A list or a tuple that is converted up to `rest`.
struct Open {
    kind: Kind,
    items: Vec<Value>,
    rest: Word,
    /// The length of the path before it.
    depth: usize,
}

impl<'a> Exporter<'a> {
    #[inline]
    pub fn new(vm: &'a Vm, atoms: &'a Atoms, heap: &'a Heap, may_be_cyclic: bool) -> Self {
        const HASHER: RandomState = RandomState::with_seeds(1, 2, 3, 4);
        let path = may_be_cyclic.then(|| (Vec::new(), HashSet::with_hasher(HASHER)));
        Self { vm, atoms, heap, elements: 0, variables: HashMap::with_hasher(HASHER), path }
    }

    /// A bare value for one term, and otherwise a tuple.
    pub fn row(&mut self, terms: &[Word]) -> Result<Value> {
        match terms {
            &[term] => self.value(term),
            _ => terms.iter().map(|&term| self.value(term)).collect::<Result<Vec<_>>>().map(Value::tuple),
        }
    }

    #[inline]
    pub fn value(&mut self, term: Word) -> Result<Value> {
        match self.start(term) {
            Ok(value) => Ok(value),
            Err(open) => self.finish(open),
        }
    }

    /// Converts a term that needs no walk, or else opens it.
    #[inline]
    fn start(&mut self, term: Word) -> Result<Value, Open> {
        Ok(match self.heap.view(term) {
            View::Int(number) => Value::Int(number),
            View::Atom(id) => self.atoms.value(id),
            View::Empty(kind) => sequence(kind, Vec::new()),
            View::Variable(identity) => {
                let number = self.variables.len();
                self.variables
                    .entry(identity)
                    .or_insert_with(|| Value::native(Placeholder::Free(number)))
                    .clone()
            }
            View::Pair { kind, address, .. } if self.is_on_path(address) => {
                Value::native(Placeholder::Cycle(kind))
            }
            View::Pair { kind, .. } => {
                let depth = self.path.as_ref().map_or(0, |(path, _)| path.len());
                return Err(Open { kind, items: Vec::new(), rest: term, depth });
            }
        })
    }

    fn is_on_path(&self, address: usize) -> bool {
        self.path.as_ref().is_some_and(|(_, members)| members.contains(&address))
    }

    fn finish(&mut self, mut open: Open) -> Result<Value> {
        let mut outer = Vec::new();
        loop {
            self.vm.tick(1)?;
            // Shared parts can make the value exponentially larger than the term.
            self.elements += 1;
            if self.elements.is_power_of_two() {
                self.vm.check_size(self.elements, size_of::<Value>())?;
            }
            match self.heap.view(open.rest) {
                View::Pair { address, first, rest, .. } if !self.is_on_path(address) => {
                    if let Some((path, members)) = &mut self.path {
                        path.push(address);
                        members.insert(address);
                    }
                    open.rest = rest;
                    match self.start(first) {
                        Ok(value) => open.items.push(value),
                        Err(inner) => outer.push(std::mem::replace(&mut open, inner)),
                    }
                    continue;
                }
                View::Empty(_) => {}
                _ => open
                    .items
                    .extend(self.start(open.rest).map(|rest| Value::native(Placeholder::Rest(rest)))),
            }
            if let Some((path, members)) = &mut self.path {
                for address in path.drain(open.depth..) {
                    members.remove(&address);
                }
            }
            let value = sequence(open.kind, open.items);
            let Some(parent) = outer.pop() else { return Ok(value) };
            open = parent;
            open.items.push(value);
        }
    }
}

fn sequence(kind: Kind, items: Vec<Value>) -> Value {
    match kind {
        Kind::List => Value::list(items),
        Kind::Tuple => Value::tuple(items),
    }
}
