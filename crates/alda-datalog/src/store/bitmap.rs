//! A dense set of ids, and the rule for when a set should be one.

use std::ops::Range;

use super::kernels;
use super::set::{Bits, Set, bit_of, word_of};

/// Whether a sorted array of `len` ids should become a bitmap of `words` words.
///
/// Long arrays give way sooner, since inserting into one moves half of it.
#[inline]
pub(super) fn is_dense(len: usize, words: usize) -> bool {
    len > 16 && words <= len * if len > 2048 { 8 } else { 1 }
}

/// Whether a bitmap should become a sorted array again. The slack keeps a set from flipping to and fro.
#[inline]
pub(super) fn is_sparse(len: usize, words: usize) -> bool {
    words > len * if len > 512 { 32 } else { 4 }
}

#[derive(Clone, Debug)]
pub(crate) struct Bitmap {
    /// The number of the word at `words[0]`.
    start: u32,
    /// How many words at the front are known to be zero.
    blank: u32,
    len: u32,
    words: Vec<u64>,
}

impl Bitmap {
    /// An empty bitmap that covers the words of `span`.
    pub fn covering(span: Range<usize>) -> Self {
        Self { start: span.start as u32, blank: 0, len: 0, words: vec![0; span.len()] }
    }

    #[inline]
    pub fn bits(&self) -> Bits<'_> {
        Bits { start: self.start + self.blank, len: self.len, words: &self.words[self.blank as usize..] }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len as usize
    }

    pub fn heap_bytes(&self) -> usize {
        size_of::<Self>() + self.words.capacity() * 8
    }

    /// Adds the ids of a set that is not empty, and counts the new ones.
    #[inline]
    pub fn add(&mut self, set: Set<'_>) -> usize {
        self.cover(set.span());
        match set {
            Set::Sorted(ids) => self.add_covered(ids),
            Set::Bits(bits) => {
                let added = kernels::unite(&mut self.words[(bits.start - self.start) as usize..], bits.words);
                self.len += added as u32;
                added
            }
        }
    }

    /// Adds ids in any order, all of which lie in words that the bitmap already covers.
    #[inline]
    pub fn add_covered(&mut self, ids: &[u32]) -> usize {
        let mut added = 0;
        for &id in ids {
            let word = &mut self.words[word_of(id) - self.start as usize];
            added += usize::from(*word & bit_of(id) == 0);
            *word |= bit_of(id);
        }
        self.len += added as u32;
        added
    }

    /// Removes the ids of a set, and counts those that were there.
    pub fn remove(&mut self, set: Set<'_>) -> usize {
        let removed = clear(&mut self.words, self.start as usize, set);
        self.len -= removed as u32;
        self.blank += self.bits().words.iter().take_while(|&&word| word == 0).count() as u32;
        removed
    }

    #[inline]
    fn cover(&mut self, span: Range<usize>) {
        let mut start = self.start as usize;
        if span.start < start {
            // Extra room at the front keeps descending insertions linear overall.
            let extra = start - span.start.saturating_sub(self.words.len() / 4);
            self.words.splice(..0, std::iter::repeat_n(0, extra));
            start -= extra;
            self.start = start as u32;
            self.blank += extra as u32;
        }
        let needed = span.end - start;
        if needed > self.words.len() {
            if needed > self.words.capacity() {
                self.words.reserve_exact(needed + needed / 4 - self.words.len());
            }
            self.words.resize(needed, 0);
        }
        self.blank = self.blank.min((span.start - start) as u32);
    }
}

/// Clears the ids of `set` in `words`, which begin at word number `start`, and counts those that were set.
#[inline]
pub(super) fn clear(words: &mut [u64], start: usize, set: Set<'_>) -> usize {
    match set {
        Set::Sorted(ids) => {
            let mut removed = 0;
            for &id in ids {
                if let Some(word) = words.get_mut(word_of(id).wrapping_sub(start)) {
                    removed += usize::from(*word & bit_of(id) != 0);
                    *word &= !bit_of(id);
                }
            }
            removed
        }
        Set::Bits(bits) => {
            let (offset, source) = bits.within(start..start + words.len());
            kernels::subtract(&mut words[offset..], source)
        }
    }
}
