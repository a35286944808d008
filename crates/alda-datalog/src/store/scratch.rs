//! Reusable buffers in which the executor combines sets without allocating.

use super::set::{Bits, Set, bit_of, hull, word_of};
use super::{bitmap, kernels};
use crate::Id;

/// Keeps the ids whose presence in `other` equals `present`, at the front, and counts them.
#[inline]
pub(super) fn filter(ids: &mut [Id], other: Set<'_>, present: bool) -> usize {
    match (other, &*ids) {
        (Set::Sorted(other), [id]) => usize::from(other.binary_search(id).is_ok() == present),
        (Set::Sorted(other), _) => kernels::filter_sorted(ids, other, present),
        (Set::Bits(bits), _) => {
            let mut kept = 0;
            for index in 0..ids.len() {
                let id = ids[index];
                ids[kept] = id;
                kept += usize::from(bits.contains(id) == present);
            }
            kept
        }
    }
}

/// A set that is loaded and then narrowed.
#[derive(Debug, Default)]
pub(crate) struct Scratch {
    /// Whether the set is in `words` rather than in `ids`.
    dense: bool,
    ids: Vec<Id>,
    words: Vec<u64>,
    start: usize,
    len: usize,
}

impl Scratch {
    #[inline]
    pub fn load(&mut self, set: Set<'_>) {
        match set {
            Set::Sorted(ids) => {
                self.dense = false;
                self.ids.clear();
                self.ids.extend_from_slice(ids);
            }
            Set::Bits(bits) => {
                (self.dense, self.start, self.len) = (true, bits.start as usize, bits.len as usize);
                self.words.clear();
                self.words.extend_from_slice(bits.words);
            }
        }
    }

    #[inline]
    pub fn set(&self) -> Set<'_> {
        if self.dense {
            Set::Bits(Bits { start: self.start as u32, len: self.len as u32, words: &self.words })
        } else {
            Set::Sorted(&self.ids)
        }
    }

    #[inline]
    pub fn subtract(&mut self, other: Set<'_>) {
        if self.dense {
            self.len -= bitmap::clear(&mut self.words, self.start, other);
        } else {
            let kept = filter(&mut self.ids, other, false);
            self.ids.truncate(kept);
        }
    }

    #[inline]
    pub fn intersect(&mut self, other: Set<'_>) {
        match (self.set(), other) {
            (Set::Sorted(_), _) => {
                let kept = filter(&mut self.ids, other, true);
                self.ids.truncate(kept);
            }
            (Set::Bits(own), Set::Bits(other)) => {
                let (offset, source) = other.within(own.span());
                self.words.truncate(offset + source.len());
                self.words[..offset].fill(0);
                self.len = kernels::intersect(&mut self.words[offset..], source);
            }
            (Set::Bits(_), Set::Sorted(other)) => {
                let mut ids = std::mem::take(&mut self.ids);
                ids.clear();
                ids.extend_from_slice(other);
                let kept = filter(&mut ids, self.set(), true);
                ids.truncate(kept);
                (self.ids, self.dense) = (ids, false);
            }
        }
    }
}

/// The union of many sets. Small unions are sorted at the end, and large ones are marked in a bitmap.
#[derive(Debug, Default)]
pub(crate) struct Accumulator {
    /// Ids not yet marked, in any order and with repeats.
    loose: Vec<Id>,
    /// One bit for each id, all clear between uses.
    marks: Vec<u64>,
    /// The words of `marks` in use, if `marked` is not zero.
    span: std::ops::Range<usize>,
    marked: usize,
}

impl Accumulator {
    const MOST_LOOSE: usize = 4096;

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.loose.is_empty() && self.marked == 0
    }

    #[inline]
    pub fn add(&mut self, set: Set<'_>) {
        match set {
            Set::Sorted([id]) => self.loose.push(*id),
            Set::Sorted(ids) => self.loose.extend_from_slice(ids),
            Set::Bits(bits) => {
                self.cover(bits.span());
                self.marked += kernels::unite(&mut self.marks[bits.span()], bits.words);
            }
        }
        if self.loose.len() > Self::MOST_LOOSE {
            self.mark_loose(self.loose_span());
        }
    }

    /// Moves the union into `target`.
    pub fn drain_into(&mut self, target: &mut Scratch) {
        if self.loose.len() > 16 || (self.marked > 0 && !self.loose.is_empty()) {
            let span = self.loose_span();
            if self.marked > 0 || span.len() <= self.loose.len() * 8 {
                self.mark_loose(span);
            }
        }
        if self.marked == 0 {
            self.loose.sort_unstable();
            self.loose.dedup();
            std::mem::swap(&mut self.loose, &mut target.ids);
            target.dense = false;
            self.loose.clear();
            return;
        }
        let words = &mut self.marks[self.span.clone()];
        target.load(Set::Bits(Bits { start: self.span.start as u32, len: self.marked as u32, words }));
        words.fill(0);
        self.marked = 0;
    }

    fn loose_span(&self) -> std::ops::Range<usize> {
        let (low, high) = bounds(self.loose.iter().copied());
        word_of(low)..word_of(high) + 1
    }

    fn mark_loose(&mut self, span: std::ops::Range<usize>) {
        self.cover(span);
        for id in self.loose.drain(..) {
            let word = &mut self.marks[word_of(id)];
            self.marked += usize::from(*word & bit_of(id) == 0);
            *word |= bit_of(id);
        }
    }

    #[inline]
    fn cover(&mut self, span: std::ops::Range<usize>) {
        if span.end > self.marks.len() {
            self.marks.resize(span.end, 0);
        }
        self.span = if self.marked == 0 { span } else { hull(self.span.clone(), span) };
    }
}

/// The least and the greatest id.
#[inline]
pub(super) fn bounds(ids: impl Iterator<Item = Id>) -> (Id, Id) {
    ids.fold((Id::MAX, 0), |(low, high), id| (low.min(id), high.max(id)))
}
