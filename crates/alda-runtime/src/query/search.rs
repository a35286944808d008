//! The stage of a join that matches one pattern against the elements of one source.

use std::ops::{ControlFlow, Range};

use alda_datalog::{Id, MAX_ARITY, Relation};
use smallvec::SmallVec;

use super::is_indexable;
use super::matcher::Matcher;
use crate::error::{Catch, ExceptionKind::TypeError, Result};
use crate::heap::{Gc, Tracer};
use crate::protocol::Iter;
use crate::types::set::{Set, Shape};
use crate::value::{Table, Value};
use crate::vm::Vm;

/// A set this small is scanned, and so need not become a relation.
const SCAN_LIMIT: usize = 8;
/// How many rows a lookup fetches before it is known that more are wanted.
const FIRST_ROWS: usize = 64;

pub(super) struct Search {
    matcher: Matcher,
    method: Method,
}

enum Method {
    /// The outermost stage goes through its source once, lazily.
    Stream(Iter),
    /// The outermost stage over a relation, which builds no tuples.
    Rows(alda_datalog::Rows),
    /// The whole element is known, and is looked up in a set.
    Probe {
        set: Gc<Set>,
        found: Option<Value>,
    },
    Select(Selection),
    Listed(Listed),
}

/// How a stage will be used.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// It opens for each binding of the stages before it.
    Inner,
    /// It opens once.
    Outermost,
    /// It opens once and all its matches are wanted, as by a `for` loop, whose body may well update the set.
    Loop,
}

/// Rows that are found by an index of the set's own.
struct Selection {
    /// Let go of as soon as possible, since an update of the set would have to copy it.
    relation: Option<Relation>,
    arity: usize,
    role: Role,
    key: SmallVec<[Option<Id>; 4]>,
    cells: Vec<Id>,
    next: usize,
    is_complete: bool,
}

/// Elements that are gone through many times.
struct Listed {
    elements: Vec<Value>,
    /// If the pattern has a key and the elements' keys hash: where each key's run of `elements` is.
    index: Option<Table<Range<usize>>>,
    remaining: Range<usize>,
}

impl Search {
    pub fn new(vm: &Vm, matcher: Matcher, source: &Value, role: Role) -> Result<Self> {
        let is_outermost = role != Role::Inner;
        let set = source.as_set().filter(|_| is_indexable(source));
        let size = set.map_or(Ok(0), |set| set.len(vm))?;
        let method = match (set, &matcher) {
            (Some(set), _) if matcher.is_determined() => Method::Probe {
                set: if is_outermost { set.clone() } else { Gc::new(set.copy(vm)?) },
                found: None,
            },
            (Some(set), Matcher::Tuple(parts))
                if size > SCAN_LIMIT
                    && parts.len() <= MAX_ARITY
                    && parts.iter().any(Matcher::is_determined) =>
            {
                let (relation, _) = set.rows(vm, Shape::Tuple(parts.len()))?;
                Method::Select(Selection {
                    relation: Some(relation),
                    arity: parts.len(),
                    role,
                    key: SmallVec::new(),
                    cells: Vec::new(),
                    next: 0,
                    is_complete: true,
                })
            }
            (Some(set), Matcher::Tuple(parts))
                if is_outermost && let Some(relation) = set.existing_rows(Shape::Tuple(parts.len())) =>
            {
                Method::Rows(relation.rows())
            }
            _ if is_outermost => Method::Stream(vm.iterate(source)?),
            _ => Method::Listed(Listed::new(vm, &matcher, vm.collect(source)?)?),
        };
        Ok(Self { matcher, method })
    }

    pub fn open(&mut self, vm: &Vm, values: &[Value]) -> Result<()> {
        match (&mut self.method, &self.matcher) {
            (Method::Probe { set, found }, matcher) => {
                *found = set.stored(vm, &matcher.value(values).into()).catch(TypeError)?.flatten();
            }
            (Method::Select(selection), Matcher::Tuple(parts)) => selection.open(vm, parts, values)?,
            (Method::Listed(listed), matcher) => listed.open(vm, matcher, values)?,
            _ => {}
        }
        Ok(())
    }

    pub fn advance(&mut self, vm: &Vm, values: &mut [Value]) -> Result<bool> {
        loop {
            vm.tick(1)?;
            let element = match &mut self.method {
                Method::Stream(elements) => elements.next(vm)?,
                Method::Probe { found, .. } => found.take(),
                Method::Listed(listed) => listed.remaining.next().map(|at| listed.elements[at].clone()),
                Method::Rows(rows) => match match_row(vm, &self.matcher, rows.next_row(), values)? {
                    Some(false) => continue,
                    outcome => return Ok(outcome.is_some()),
                },
                Method::Select(selection) => {
                    match match_row(vm, &self.matcher, selection.next_row(vm), values)? {
                        Some(false) => continue,
                        outcome => return Ok(outcome.is_some()),
                    }
                }
            };
            match element {
                Some(element) if !self.matcher.matches(vm, &element, values)? => {}
                outcome => return Ok(outcome.is_some()),
            }
        }
    }

    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        match &self.method {
            Method::Stream(elements) => tracer.values(&elements.0),
            Method::Rows(rows) => tracer.ids(|visit| rows.visit_ids(visit)),
            Method::Probe { set, .. } => tracer.object(set),
            Method::Select(selection) => tracer.ids(|visit| {
                selection.relation.iter().for_each(|relation| relation.visit_ids(visit));
                selection.cells.iter().copied().for_each(&mut *visit);
                selection.key.iter().flatten().copied().for_each(visit);
            }),
            Method::Listed(listed) => tracer.values(&listed.elements),
        }
    }
}

/// Whether the row matches, if there is a row.
#[inline]
fn match_row(vm: &Vm, matcher: &Matcher, row: Option<&[Id]>, values: &mut [Value]) -> Result<Option<bool>> {
    let (Matcher::Tuple(parts), Some(row)) = (matcher, row) else { return Ok(None) };
    Matcher::all_match(vm, parts, row.iter().map(|&id| vm.ids.value(id)), values).map(Some)
}

impl Selection {
    fn open(&mut self, vm: &Vm, parts: &[Matcher], values: &[Value]) -> Result<()> {
        self.key.clear();
        self.cells.clear();
        (self.next, self.is_complete) = (0, true);
        for part in parts {
            self.key.push(match part.value(values) {
                None => None,
                Some(value) => match vm.ids.find_equal(vm, &value).catch(TypeError)?.flatten() {
                    None => return Ok(()),
                    id => id,
                },
            });
        }
        self.fetch(vm, if self.role == Role::Loop { usize::MAX } else { FIRST_ROWS * self.arity });
        Ok(())
    }

    fn fetch(&mut self, vm: &Vm, most_cells: usize) {
        self.cells.clear();
        let Some(relation) = &self.relation else { return };
        let outcome = relation.try_select(&self.key, &vm.ids.context, |row| {
            self.cells.extend_from_slice(row);
            if self.cells.len() < most_cells { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        self.is_complete = outcome.is_continue();
        if self.is_complete && self.role != Role::Inner {
            self.relation = None;
        }
    }

    #[inline]
    fn next_row(&mut self, vm: &Vm) -> Option<&[Id]> {
        if self.next == self.cells.len() && !self.is_complete {
            self.fetch(vm, self.next * 16);
        }
        let row = self.cells.get(self.next..self.next + self.arity)?;
        self.next += row.len();
        Some(row)
    }
}

impl Listed {
    fn new(vm: &Vm, matcher: &Matcher, elements: Vec<Value>) -> Result<Self> {
        let is_worth_it = elements.len() > SCAN_LIMIT && matcher.has_key();
        let indexed =
            if is_worth_it { Self::indexed(vm, matcher, &elements).catch(TypeError)? } else { None };
        Ok(indexed.unwrap_or(Self { elements, index: None, remaining: 0..0 }))
    }

    fn indexed(vm: &Vm, matcher: &Matcher, elements: &[Value]) -> Result<Self> {
        let (numbers, mut runs) = (Table::default(), Vec::<Vec<Value>>::new());
        for element in elements {
            let mut key = Vec::new();
            if matcher.element_key(element, &mut key) {
                let key = Value::tuple(key);
                let key = vm.key(&key)?;
                match numbers.get(vm, key)? {
                    Some(number) => Vec::push(&mut runs[number], element.clone()),
                    None => {
                        numbers.insert_new(key, runs.len());
                        runs.push(vec![element.clone()]);
                    }
                }
            }
        }
        let (index, mut elements) = (Table::default(), Vec::new());
        for ((key, _), run) in numbers.iter().zip(runs) {
            index.insert_new(vm.key(&key)?, elements.len()..elements.len() + run.len());
            elements.extend(run);
        }
        Ok(Self { elements, index: Some(index), remaining: 0..0 })
    }

    fn open(&mut self, vm: &Vm, matcher: &Matcher, values: &[Value]) -> Result<()> {
        self.remaining = 0..self.elements.len();
        if let Some(index) = &self.index {
            let mut key = Vec::new();
            matcher.wanted_key(values, &mut key);
            if let Some(key) = vm.key(&Value::tuple(key)).catch(TypeError)? {
                self.remaining = index.get(vm, key)?.unwrap_or_default();
            }
        }
        Ok(())
    }
}
