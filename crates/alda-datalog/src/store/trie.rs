//! A set of rows of one width, in one column order.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::ThreadPool;

use super::branch::Branch;
use super::node::Node;
use super::{CHUNK, Set, View, build};
use crate::context::share;
use crate::{Context, Id};

/// The most ids that building an index lists at once.
const MOST_LISTED: usize = 1 << 24;

#[derive(Clone, Debug)]
pub(crate) struct Trie {
    /// Unused at width zero, where `len` says it all.
    root: Node,
    width: usize,
    len: usize,
}

impl Trie {
    pub const fn new(width: usize) -> Self {
        Self { root: Node::EMPTY, width, len: 0 }
    }

    /// The distinct rows among `rows`, which lie one after another. `width` is at least one.
    pub fn build(width: usize, rows: Vec<Id>, context: &Context) -> Self {
        Self::build_except(width, vec![rows], View::EMPTY, Some(context))
    }

    /// The distinct rows among those in all `lists` that are not `known`. With no context, uses no threads.
    pub fn build_except(
        width: usize,
        lists: Vec<Vec<Id>>,
        known: View<'_>,
        context: Option<&Context>,
    ) -> Self {
        let rows = lists.iter().map(Vec::len).sum::<usize>() / width;
        let helpers = context.filter(|_| width > 1).and_then(|context| context.helpers(rows));
        let root = build::build(lists, width, known, helpers);
        Self { len: root.view(width).len(), root, width }
    }

    pub(super) fn from_branch(width: usize, branch: Branch) -> Self {
        Self { len: branch.rows, root: Node::Branch(Box::new(branch)), width }
    }

    #[inline]
    pub fn width(&self) -> usize {
        self.width
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn view(&self) -> View<'_> {
        match (self.width, self.len) {
            (_, 0) => View::EMPTY,
            (0, _) => View::UNIT,
            _ => self.root.view(self.width),
        }
    }

    /// An estimate of the memory held.
    pub fn bytes(&self) -> usize {
        self.root.heap_bytes(self.width, 64)
    }

    #[inline]
    pub fn contains(&self, row: &[Id]) -> bool {
        self.view().descend(row.iter().copied()).is_some()
    }

    #[inline]
    pub fn for_each_row(&self, visit: impl FnMut(&[Id])) {
        self.view().for_each_row(self.width, visit);
    }

    /// Leaves this trie empty, and returns what it held.
    #[inline]
    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::new(self.width))
    }

    #[inline]
    pub fn insert(&mut self, row: &[Id]) -> bool {
        match row.split_last() {
            Some((last, prefix)) => self.add(prefix, Set::one(last)) > 0,
            None => std::mem::replace(&mut self.len, 1) == 0,
        }
    }

    /// Adds a row for each id of `set` after `prefix`, and counts the new rows.
    #[inline]
    pub fn add(&mut self, prefix: &[Id], set: Set<'_>) -> usize {
        let added = if set.is_empty() { 0 } else { self.root.add(prefix, set) };
        self.len += added;
        added
    }

    pub fn remove(&mut self, row: &[Id]) -> bool {
        let removed = match row.split_last() {
            Some((last, prefix)) => self.root.remove(prefix, Set::one(last)),
            None => self.len,
        };
        self.len -= removed;
        removed > 0
    }

    /// Adds every row of `other`.
    pub fn merge(&mut self, other: &Self, context: &Context) {
        if other.is_empty() {
            return;
        }
        if self.is_empty() || self.width == 0 {
            return self.clone_from(other);
        }
        self.len += if let Node::Branch(branch) = &mut self.root
            && let Some(helpers) = context.helpers(other.len)
        {
            merge_in_parallel(branch, self.width, other.view(), helpers)
        } else {
            self.root.merge(self.width, other.view())
        };
    }

    /// Adds every row of `other`, reusing its memory.
    pub fn absorb(&mut self, mut other: Self) {
        if other.len > self.len {
            std::mem::swap(self, &mut other);
        }
        if !other.is_empty() && self.width > 0 {
            self.len += self.root.absorb(self.width, other.root);
        }
    }

    /// Removes every row of `other`.
    pub fn subtract(&mut self, other: &Self) {
        if self.width == 0 {
            self.len -= self.len.min(other.len);
        } else if !self.is_empty() {
            other.view().for_each_set(self.width, |prefix, set| self.len -= self.root.remove(prefix, set));
        }
    }

    /// The rows whose presence in `other` equals `present`.
    pub fn filtered(&self, other: &Self, present: bool) -> Self {
        let mut result = Self::new(self.width);
        if other.is_empty() || self.width == 0 {
            return if other.is_empty() == present { result } else { self.clone() };
        }
        let mut scratch = super::Scratch::default();
        self.view().for_each_set_beside(self.width, other.view(), |prefix, set| {
            let kept = match (other.view().descend(prefix.iter().copied()), set) {
                (None, _) if present => return,
                (None, _) => set,
                (Some(others), Set::Sorted([id])) if others.get(*id).is_some() == present => set,
                (Some(_), Set::Sorted([_])) => return,
                (Some(others), _) => {
                    scratch.load(set);
                    if present {
                        scratch.intersect(others.set())
                    } else {
                        scratch.subtract(others.set())
                    }
                    scratch.set()
                }
            };
            result.add(prefix, kept);
        });
        result
    }

    /// The same rows, where column `i` is the old column `order[i]`. The order must be a new one.
    pub fn permuted(&self, order: &[u16], context: &Context) -> Self {
        // Bitmaps can hold far more rows than there is room to list, so a long list is built in stages.
        let mut permuted = Self::new(self.width);
        let mut rows = Vec::with_capacity((self.len * self.width).min(MOST_LISTED));
        self.view().for_each_set(self.width, |prefix, set| {
            if rows.len() + set.len() * self.width > MOST_LISTED {
                permuted.absorb(Self::build(self.width, std::mem::take(&mut rows), context));
            }
            match *prefix {
                [key] => set.iter().for_each(|id| rows.extend([id, key])),
                _ => {
                    let row = |last| {
                        order
                            .iter()
                            .map(move |&column| prefix.get(usize::from(column)).copied().unwrap_or(last))
                    };
                    set.iter().for_each(|last| rows.extend(row(last)));
                }
            }
        });
        permuted.absorb(Self::build(self.width, rows, context));
        permuted
    }
}

/// Gives each thread its own range of the branch's children, so that none needs a lock.
fn merge_in_parallel(branch: &mut Branch, width: usize, source: View<'_>, helpers: &ThreadPool) -> usize {
    let part = (branch.children.len() + source.key_count()).div_ceil(16 * helpers.current_num_threads());
    let part = part.next_power_of_two();
    let mut parts: Vec<Vec<(Id, u32)>> = Vec::new();
    for key in source.set().iter() {
        let slot = branch.slot_or_insert(key);
        let number = slot >> part.trailing_zeros();
        if number >= parts.len() {
            parts.resize(number + 1, Vec::new());
        }
        parts[number].push((key, (slot & (part - 1)) as u32));
    }
    let total = AtomicUsize::new(0);
    share(helpers, branch.children.chunks_mut(part).zip(parts), |(children, entries)| {
        let mut added = 0;
        for entries in entries.chunks(CHUNK) {
            entries.iter().for_each(|&(_, slot)| children[slot as usize].prefetch());
            for (slot, rows) in entries.iter().filter_map(|&(key, slot)| Some((slot, source.get(key)?))) {
                added += children[slot as usize].merge(width - 1, rows);
            }
        }
        total.fetch_add(added, Ordering::Relaxed);
    });
    let added = total.into_inner();
    branch.rows += added;
    added
}
