//! The union of many sets, in a reusable buffer.

use std::ops::Range;

use super::id_vec::IdVec;
use super::node::Node;
use super::scratch::bounds;
use super::set::{Bits, Set, bit_of, hull, word_of};
use super::{Scratch, View, kernels};
use crate::Id;

/// Marks ids in a bitmap once they are dense enough to pay for reading it back, and lists them until then.
#[derive(Debug, Default)]
pub(crate) struct Accumulator {
    /// Ids not yet marked, in any order and with repeats.
    loose: Vec<Id>,
    /// One bit for each id, all clear between uses.
    marks: Vec<u64>,
    /// The words of `marks` in use.
    span: Range<usize>,
    /// How many ids have been marked, repeats included.
    marked: usize,
    /// How many loose ids there were when they last proved too sparse to mark.
    refused: usize,
}

impl Accumulator {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.loose.is_empty() && self.marked == 0
    }

    #[inline]
    pub fn add(&mut self, set: Set<'_>) {
        match set {
            Set::Sorted([id]) => self.loose.push(*id),
            Set::Sorted(ids) if ids.len() < 16 => self.loose.extend_from_slice(ids),
            _ => self.add_large(set),
        }
        self.bound_loose();
    }

    /// Adds the set that follows each of `keys` in `rows`. Returns the work beyond a step for each key.
    #[inline]
    pub fn add_children(&mut self, rows: View<'_>, keys: &[Id]) -> usize {
        let mut work = 0;
        let mut add = |union: &mut Self, set: Set<'_>| {
            work += set.work();
            union.add(set);
        };
        let View::Branch(branch, _) = rows else {
            keys.iter().filter_map(|&key| rows.get(key)).for_each(|child| add(self, child.set()));
            return work;
        };
        for child in keys.iter().filter_map(|&key| branch.child(key)) {
            if let Node::Block(IdVec::Inline { len, ids }) = child {
                // Copying the whole array takes no branch on its length.
                let end = self.loose.len() + usize::from(*len);
                self.loose.extend_from_slice(ids);
                self.loose.truncate(end);
            } else {
                add(self, child.set());
            }
        }
        self.bound_loose();
        work
    }

    fn add_large(&mut self, set: Set<'_>) {
        match (set, self.try_cover(set.span(), set.len())) {
            (Set::Sorted(ids), true) => mark(&mut self.marks, ids),
            (Set::Sorted(ids), false) => self.loose.extend_from_slice(ids),
            (Set::Bits(bits), true) => _ = kernels::unite(&mut self.marks[bits.span()], bits.words),
            (Set::Bits(_), false) => self.loose.extend(set.iter()),
        }
    }

    #[inline]
    fn bound_loose(&mut self) {
        if self.loose.len() > 1024 + 2 * self.refused {
            self.try_mark_loose();
        }
    }

    /// Moves the union into `target`.
    #[inline]
    pub fn drain_into(&mut self, target: &mut Scratch) {
        if self.loose.len() > 16 || (self.marked > 0 && !self.loose.is_empty()) {
            self.try_mark_loose();
        }
        self.refused = 0;
        if std::mem::take(&mut self.marked) > 0 {
            let words = &mut self.marks[self.span.clone()];
            let set =
                Set::Bits(Bits { start: self.span.start as u32, len: kernels::count(words) as u32, words });
            if self.loose.is_empty() {
                target.load(set);
                return words.fill(0);
            }
            self.loose.extend(set.iter());
            words.fill(0);
        }
        if self.loose.len() > 1 {
            self.loose.sort_unstable();
            self.loose.dedup();
        }
        target.swap_in(&mut self.loose);
    }

    fn try_mark_loose(&mut self) {
        let (low, high) = bounds(self.loose.iter().copied());
        if self.try_cover(word_of(low)..word_of(high) + 1, 0) {
            mark(&mut self.marks, &self.loose);
            self.marked += self.loose.len();
            self.loose.clear();
        }
        self.refused = self.loose.len();
    }

    /// Makes room to mark `count` more ids in `span`, unless the marks would be too sparse.
    #[inline]
    fn try_cover(&mut self, span: Range<usize>, count: usize) -> bool {
        let span = if self.marked == 0 { span } else { hull(self.span.clone(), span) };
        if span.len() > 8 * (self.marked + self.loose.len() + count) {
            return false;
        }
        if span.end > self.marks.len() {
            self.marks.resize(span.end, 0);
        }
        self.span = span;
        self.marked += count;
        true
    }
}

#[inline]
fn mark(marks: &mut [u64], ids: &[Id]) {
    ids.iter().for_each(|&id| marks[word_of(id)] |= bit_of(id));
}
