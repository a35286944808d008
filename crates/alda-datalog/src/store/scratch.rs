//! A reusable buffer in which the executor narrows a set without allocating.

use super::set::{Bits, Set};
use super::{bitmap, kernels};
use crate::Id;

/// Keeps the ids whose presence in `other` equals `present`, at the front, and counts them.
#[inline]
pub(super) fn filter(ids: &mut [Id], other: Set<'_>, present: bool) -> usize {
    match other {
        Set::Sorted(other) if ids.len() <= 2 => retain(ids, |id| other.binary_search(&id).is_ok() == present),
        Set::Sorted(other) => kernels::filter_sorted(ids, other, present),
        Set::Bits(bits) => retain(ids, |id| bits.contains(id) == present),
    }
}

/// Moves the ids that pass `keep` to the front, without branching on it, and counts them.
#[inline(always)]
pub(super) fn retain(ids: &mut [Id], keep: impl Fn(Id) -> bool) -> usize {
    let mut kept = 0;
    for index in 0..ids.len() {
        let id = ids[index];
        ids[kept] = id;
        kept += usize::from(keep(id));
    }
    kept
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

    /// Takes a sorted set, and leaves an empty buffer in its place.
    #[inline]
    pub(super) fn swap_in(&mut self, ids: &mut Vec<Id>) {
        self.dense = false;
        self.ids.clear();
        std::mem::swap(&mut self.ids, ids);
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

/// The least and the greatest id.
#[inline]
pub(super) fn bounds(ids: impl Iterator<Item = Id>) -> (Id, Id) {
    ids.fold((Id::MAX, 0), |(low, high), id| (low.min(id), high.max(id)))
}
