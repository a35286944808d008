//! Gathers the results of a plan that are not already known.
//!
//! Consecutive results with one prefix are united first. Small results that would land all over a large trie
//! are listed instead, and sorted later, so that the tries are read and written in order.

use super::sinks::Sink;
use crate::host::Halt;
use crate::plan::Plan;
use crate::store::{Accumulator, Scratch, Set, Trie, View};
use crate::{Context, Id};

/// With more keys than this, the tries are too large to visit at random.
const CACHED_KEYS: usize = 1 << 13;
/// The largest set that is listed row by row.
const LISTED_SET: usize = 4;
/// How many ids may be listed before they are sorted, which bounds the memory that repeats can take.
const MOST_LISTED: usize = 1 << 20;

/// A [`Collector`]'s working memory, which is worth keeping between runs.
#[derive(Debug, Default)]
pub(crate) struct Buffers {
    /// The prefix of the rows in `union`.
    prefix: Vec<Id>,
    union: Accumulator,
    scratch: Scratch,
}

pub(super) struct Collector<'a> {
    pub store: Store<'a>,
    buffers: &'a mut Buffers,
    clustered: bool,
}

/// Where results end up.
pub(super) struct Store<'a> {
    pub known: View<'a>,
    pub fresh: &'a mut Trie,
    /// Rows that have not been compared with any others.
    pub listed: Vec<Id>,
    ordered: bool,
}

impl<'a> Collector<'a> {
    #[inline]
    pub fn new(plan: &Plan, known: View<'a>, fresh: &'a mut Trie, buffers: &'a mut Buffers) -> Self {
        let store = Store { known, fresh, listed: Vec::new(), ordered: plan.ordered };
        Self { store, buffers, clustered: plan.clustered }
    }

    /// Delivers the results that are still being united.
    #[inline]
    pub fn flush(&mut self) {
        let Buffers { prefix, union, scratch } = self.buffers;
        if union.is_empty() {
            return;
        }
        union.drain_into(scratch);
        if self.store.try_list(prefix, scratch.set()) {
            return;
        }
        if let Some(known) = self.store.known.descend(prefix.iter().copied()) {
            scratch.subtract(known.set());
        }
        self.store.fresh.add(prefix, scratch.set());
    }

    #[inline(never)]
    fn deliver(&mut self, prefix: &[Id], set: Set<'_>) {
        let unknown = match (self.store.known.descend(prefix.iter().copied()), set) {
            (None, _) => set,
            (Some(known), Set::Sorted(&[id])) if known.has(id) => return,
            (Some(_), Set::Sorted([_])) => set,
            (Some(known), _) => {
                self.buffers.scratch.load(set);
                self.buffers.scratch.subtract(known.set());
                self.buffers.scratch.set()
            }
        };
        self.store.fresh.add(prefix, unknown);
    }
}

impl Store<'_> {
    /// Lists some results, if that is better than delivering them now.
    #[inline(always)]
    fn try_list(&mut self, prefix: &[Id], set: Set<'_>) -> bool {
        let Set::Sorted(ids) = set else { return false };
        if self.ordered || prefix.is_empty() || ids.len() > LISTED_SET {
            return false;
        }
        if self.listed.is_empty() && self.known.key_count() + self.fresh.view().key_count() <= CACHED_KEYS {
            return false;
        }
        for &id in ids {
            match *prefix {
                [key] => self.listed.extend([key, id]),
                _ => self.listed.extend(prefix.iter().copied().chain([id])),
            }
        }
        if self.listed.len() > MOST_LISTED {
            self.sort_in(Vec::new(), None);
        }
        true
    }

    /// Adds the listed rows, and those in `others`, to the fresh ones.
    #[inline]
    pub fn sort_in(&mut self, mut others: Vec<Vec<Id>>, context: Option<&Context>) {
        if !self.listed.is_empty() || others.iter().any(|list| !list.is_empty()) {
            others.push(std::mem::take(&mut self.listed));
            self.fresh.absorb(Trie::build_except(self.fresh.width(), others, self.known, context));
        }
    }
}

impl Sink for Collector<'_> {
    #[inline]
    fn row(&mut self, row: &[Id]) -> Result<(), Halt> {
        match row.split_last() {
            Some((last, prefix)) => self.set(prefix, Set::one(last)),
            None if self.store.known.len() == 0 => _ = self.store.fresh.insert(row),
            None => {}
        }
        Ok(())
    }

    #[inline(always)]
    fn set(&mut self, prefix: &[Id], set: Set<'_>) {
        if self.clustered {
            self.union(prefix).add(set);
        } else if !self.store.try_list(prefix, set) {
            self.deliver(prefix, set);
        }
    }

    #[inline]
    fn union(&mut self, prefix: &[Id]) -> &mut Accumulator {
        if !self.buffers.prefix.iter().eq(prefix) {
            self.flush();
            self.buffers.prefix.clear();
            self.buffers.prefix.extend(prefix.iter().copied());
        }
        &mut self.buffers.union
    }

    fn bytes(&self) -> usize {
        self.store.fresh.bytes() + size_of_val(&*self.store.listed)
    }
}
