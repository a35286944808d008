//! A borrowed set of ids in either of its forms, and iteration over it.

use std::ops::Range;
use std::slice;

use crate::Id;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Set<'a> {
    Sorted(&'a [Id]),
    Bits(Bits<'a>),
}

/// A window of a bitmap. Bit `b` of `words[w]` stands for the id `(start + w) * 64 + b`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bits<'a> {
    pub start: u32,
    pub len: u32,
    pub words: &'a [u64],
}

#[inline]
pub(super) fn word_of(id: Id) -> usize {
    (id / 64) as usize
}

#[inline]
pub(super) fn bit_of(id: Id) -> u64 {
    1 << (id % 64)
}

/// The smallest range that holds both.
#[inline]
pub(super) fn hull(left: Range<usize>, right: Range<usize>) -> Range<usize> {
    left.start.min(right.start)..left.end.max(right.end)
}

impl<'a> Bits<'a> {
    #[inline]
    pub fn contains(self, id: Id) -> bool {
        let word = self.words.get(word_of(id).wrapping_sub(self.start as usize));
        word.is_some_and(|word| word & bit_of(id) != 0)
    }

    #[inline]
    pub fn span(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.words.len()
    }

    /// The words that lie within `span`, and how far into `span` they begin.
    #[inline]
    pub fn within(self, span: Range<usize>) -> (usize, &'a [u64]) {
        let own = self.span();
        let (start, end) = (own.start.max(span.start), own.end.min(span.end));
        if start < end {
            (start - span.start, &self.words[start - own.start..end - own.start])
        } else {
            (0, &[])
        }
    }
}

impl<'a> Set<'a> {
    #[inline]
    pub fn one(id: &'a Id) -> Self {
        Self::Sorted(slice::from_ref(id))
    }

    #[inline]
    pub fn len(self) -> usize {
        match self {
            Self::Sorted(ids) => ids.len(),
            Self::Bits(bits) => bits.len as usize,
        }
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn contains(self, id: Id) -> bool {
        match self {
            Self::Sorted(ids) => ids.binary_search(&id).is_ok(),
            Self::Bits(bits) => bits.contains(id),
        }
    }

    /// About how many steps one pass over the set takes.
    #[inline]
    pub fn work(self) -> usize {
        match self {
            Self::Sorted(ids) => ids.len(),
            Self::Bits(bits) => bits.words.len(),
        }
    }

    /// The words of a bitmap that could hold this set, which must not be empty.
    #[inline]
    pub fn span(self) -> Range<usize> {
        match self {
            Self::Sorted(ids) => word_of(ids[0])..word_of(ids[ids.len() - 1]) + 1,
            Self::Bits(bits) => bits.span(),
        }
    }

    #[inline]
    pub fn iter(self) -> Ids<'a> {
        match self {
            Self::Sorted(ids) => Ids { sorted: ids.iter(), words: [].iter(), word: 0, next_word: 0 },
            Self::Bits(bits) => {
                Ids { sorted: [].iter(), words: bits.words.iter(), word: 0, next_word: bits.start }
            }
        }
    }

    /// The ids that are at least `from`.
    pub fn iter_from(self, from: Id) -> Ids<'a> {
        match self {
            Self::Sorted(ids) => Self::Sorted(&ids[ids.partition_point(|&id| id < from)..]).iter(),
            Self::Bits(bits) => {
                let Some(skipped) = word_of(from).checked_sub(bits.start as usize) else {
                    return self.iter();
                };
                let mut words = bits.words.get(skipped..).unwrap_or_default().iter();
                let word = words.next().map_or(0, |word| word & !(bit_of(from) - 1));
                Ids { sorted: [].iter(), words, word, next_word: from / 64 + 1 }
            }
        }
    }
}

/// The ids of a set in ascending order. Only one of `sorted` and `words` is ever in use.
pub(crate) struct Ids<'a> {
    sorted: slice::Iter<'a, Id>,
    words: slice::Iter<'a, u64>,
    word: u64,
    next_word: u32,
}

impl Ids<'_> {
    /// Skips `count` ids, a word at a time.
    pub fn pass(&mut self, mut count: usize) {
        self.sorted = self.sorted.as_slice().get(count..).unwrap_or_default().iter();
        while let Some(left) = count.checked_sub(self.word.count_ones() as usize) {
            self.word = 0;
            let Some(&word) = self.words.next() else { return };
            (count, self.word, self.next_word) = (left, word, self.next_word + 1);
        }
        (0..count).for_each(|_| self.word &= self.word - 1);
    }

    /// Moves the next ids to `buffer`, without repeats, and counts them. Zero means that there are no more.
    #[inline(always)]
    pub fn fill(&mut self, buffer: &mut [Id]) -> usize {
        let mut count = 0;
        let sorted = self.sorted.as_slice();
        if let Some(&first) = sorted.first() {
            let (taken, rest) = sorted.split_at(sorted.len().min(buffer.len()));
            let mut previous = !first;
            for &id in taken {
                buffer[count] = id;
                count += usize::from(id != previous);
                previous = id;
            }
            self.sorted = rest[rest.iter().take_while(|&&id| id == previous).count()..].iter();
            return count;
        }
        for (place, id) in buffer.iter_mut().zip(self) {
            *place = id;
            count += 1;
        }
        count
    }
}

/// How many keys are looked up together, so that their cache misses overlap.
pub(crate) const CHUNK: usize = 32;

impl Iterator for Ids<'_> {
    type Item = Id;

    #[inline]
    fn next(&mut self) -> Option<Id> {
        if let Some(&id) = self.sorted.next() {
            return Some(id);
        }
        while self.word == 0 {
            self.word = *self.words.next()?;
            self.next_word += 1;
        }
        let id = (self.next_word - 1) * 64 + self.word.trailing_zeros();
        self.word &= self.word - 1;
        Some(id)
    }
}
