//! A copying collector for the cells that are younger than every choice.
//!
//! Older cells stay where they are. Each one that points to a young cell is a root or is on the trail.

use super::Heap;
use crate::word::{Word, tag};

struct Copier<'a> {
    young: &'a mut [Word],
    /// The address of the first young cell, and so of the first copy.
    start: usize,
    copies: Vec<Word>,
}

impl Copier<'_> {
    #[inline(always)]
    fn copy(&mut self, mut word: Word) -> Word {
        loop {
            let is_pointer =
                matches!(word.tag(), tag::VARIABLE | tag::FREE | tag::LIST | tag::TUPLE | tag::RECORD);
            let offset = word.payload().wrapping_sub(self.start);
            let Some(&content) = self.young.get(offset).filter(|_| is_pointer) else { return word };
            let size = match word.tag() {
                _ if content.tag() == tag::MOVED => return word.at(content.payload()),
                // Only backtracking that frees this variable could undo its binding.
                tag::VARIABLE if content.tag() != tag::FREE => {
                    word = content;
                    continue;
                }
                tag::VARIABLE => 1,
                tag::LIST | tag::TUPLE => 2,
                _ => 1 + content.payload(),
            };
            let address = self.start + self.copies.len();
            self.copies.extend(self.young[offset..offset + size].iter().copied());
            self.young[offset] = Word::new(tag::MOVED, address);
            return word.at(address);
        }
    }
}

impl Heap {
    /// The address of the first cell that a collection may move.
    pub(crate) fn first_young(&self) -> usize {
        self.boundary.max(self.roots)
    }

    /// Frees the young cells that `root` and the older cells do not lead to. Gives the work that it took.
    pub(crate) fn collect(&mut self, root: &mut Word) -> usize {
        self.epoch += 1;
        let start = self.first_young();
        let recent = self.choices.last().map_or(0, |choice| choice.trail);
        // Backtracking needs only the first write to each old cell.
        let mut written = self.trail.split_off(recent);
        written.retain(|&(address, _)| address < self.boundary);
        written.sort_by_key(|&(address, _)| address);
        written.dedup_by_key(|&mut (address, _)| address);

        let (old, young) = self.cells.split_at_mut(start);
        let mut copier = Copier { young, start, copies: Vec::new() };
        *root = copier.copy(*root);
        let roots = if self.choices.is_empty() { 0..self.roots } else { 0..0 };
        for address in roots.chain(written.iter().map(|&(address, _)| address)) {
            old[address] = copier.copy(old[address]);
        }
        let mut scanned = 0;
        while let Some(&word) = copier.copies.get(scanned) {
            copier.copies[scanned] = copier.copy(word);
            scanned += 1;
        }

        let copies = copier.copies;
        self.cells.truncate(start);
        self.cells.extend(copies);
        self.trail.extend(&written);
        scanned + written.len()
    }

    /// Gives back memory beyond what `size` cells would need.
    pub(crate) fn shrink(&mut self, size: usize) {
        if self.cells.capacity() > 4 * size {
            self.cells.shrink_to(2 * size);
        }
    }
}
