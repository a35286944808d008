//! A read-only position in a trie: the rows that share a prefix, without that prefix.

use std::ops::ControlFlow;

use super::bitmap::Bitmap;
use super::branch::Branch;
use super::scratch::{filter, retain};
use super::set::{CHUNK, Ids, Set};
use super::{Row, stack};
use crate::{Aliases, Id};

#[derive(Clone, Copy, Debug)]
pub(crate) enum View<'a> {
    Block(Block<'a>),
    Bits(&'a Bitmap),
    /// A branch and its width.
    Branch(&'a Branch, u32),
}

/// Consecutive rows of a block. `ids` starts at their first column, and each column is `stride` further.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Block<'a> {
    ids: &'a [Id],
    rows: u32,
    stride: u32,
}

impl<'a> Block<'a> {
    #[inline(always)]
    pub(super) fn new(ids: &'a [Id], width: usize) -> Self {
        let len = ids.len() as u32;
        let rows = match width {
            1 => len,
            2 => len / 2,
            _ => len / width as u32,
        };
        Self { ids, rows, stride: rows }
    }

    #[inline]
    pub(super) fn len(self) -> usize {
        self.rows as usize
    }

    fn is_last_column(self) -> bool {
        self.ids.len() <= self.stride as usize
    }

    #[inline]
    fn column(self) -> &'a [Id] {
        &self.ids[..self.len()]
    }

    /// The key at `start`, where a run of equal keys begins, with the rest of that run's rows.
    #[inline(always)]
    fn run_at(self, start: usize) -> Option<(Id, Self)> {
        let (&key, later) = self.column().get(start..)?.split_first()?;
        let rows = 1 + later.iter().take_while(|&&next| next == key).count() as u32;
        let ids = self.ids.get(self.stride as usize + start..).unwrap_or_default();
        Some((key, Self { ids, rows, stride: self.stride }))
    }
}

impl<'a> View<'a> {
    /// No rows.
    pub const EMPTY: Self = Self::Block(Block { ids: &[], rows: 0, stride: 0 });
    /// One row with no columns left.
    pub const UNIT: Self = Self::Block(Block { ids: &[], rows: 1, stride: 0 });

    /// The number of rows.
    #[inline]
    pub fn len(self) -> usize {
        match self {
            Self::Block(block) => block.len(),
            Self::Bits(bitmap) => bitmap.len(),
            Self::Branch(branch, _) => branch.rows,
        }
    }

    /// The number of distinct ids in the first column, or for a small block a bound on it.
    #[inline(always)]
    pub fn key_count(self) -> usize {
        match self {
            Self::Branch(branch, _) => branch.key_count(),
            _ => self.len(),
        }
    }

    /// Exactly the number of distinct ids in the first column.
    pub fn distinct_keys(self) -> usize {
        match self {
            Self::Block(block) if !block.is_last_column() => self.entries().count(),
            _ => self.key_count(),
        }
    }

    /// The ids of the first column. They can repeat only if this is a block with more columns.
    #[inline(always)]
    pub fn set(self) -> Set<'a> {
        match self {
            Self::Block(block) => Set::Sorted(block.column()),
            Self::Bits(bitmap) => Set::Bits(bitmap.bits()),
            Self::Branch(branch, _) => branch.keys(),
        }
    }

    /// The rows that start with `key`.
    #[inline(always)]
    pub fn get(self, key: Id) -> Option<Self> {
        match self {
            Self::Block(block) => {
                let (found, rows) = block.run_at(block.column().partition_point(|&id| id < key))?;
                (found == key).then_some(Self::Block(rows))
            }
            Self::Bits(bitmap) => bitmap.bits().contains(key).then_some(Self::UNIT),
            Self::Branch(branch, width) => Some(branch.child(key)?.view(width as usize - 1)),
        }
    }

    /// Whether a row starts with `key`.
    #[inline(always)]
    pub fn has(self, key: Id) -> bool {
        match self {
            Self::Branch(branch, _) => branch.slot(key).is_some(),
            _ => self.set().contains(key),
        }
    }

    /// Moves to the front those of the ascending `keys` that start a row, and counts them.
    #[inline]
    pub fn retain(self, keys: &mut [Id]) -> usize {
        match (self, self.set()) {
            (Self::Branch(branch, _), Set::Sorted(_)) => retain(keys, |key| branch.slot(key).is_some()),
            (_, set) => filter(keys, set, true),
        }
    }

    /// Starts loading the rows that start with `keys`.
    #[inline]
    pub fn prefetch(self, keys: &[Id]) {
        if let Self::Branch(branch, _) = self {
            branch.prefetch(keys);
        }
    }

    /// Starts loading the rows that start with what follows each of `keys` in `other`, where that is little.
    #[inline]
    pub fn prefetch_below(self, other: View<'_>, keys: &[Id]) {
        if let (Self::Branch(branch, _), View::Branch(other, _)) = (self, other) {
            branch.prefetch_below(other, keys);
        }
    }

    /// The rows that start with `keys`, if there are any.
    #[inline(always)]
    pub fn descend(mut self, keys: impl IntoIterator<Item = Id>) -> Option<Self> {
        for key in keys {
            self = self.get(key)?;
        }
        (self.len() > 0).then_some(self)
    }

    /// Visits each stored prefix that equals `keys` up to aliases, with the rows that follow it.
    pub fn descend_equal<B>(
        self,
        keys: &[Id],
        aliases: &Aliases,
        stored: &mut Row,
        visit: &mut impl FnMut(&mut Row, Self) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        if stack::is_low(keys.len()) {
            return stack::grow(|| self.descend_equal(keys, aliases, stored, visit));
        }
        let Some((&key, rest)) = keys.split_first() else {
            return if self.len() > 0 { visit(stored, self) } else { ControlFlow::Continue(()) };
        };
        for member in aliases.class(key) {
            if let Some(child) = self.get(member) {
                stored.push(member);
                child.descend_equal(rest, aliases, stored, visit)?;
                stored.pop();
            }
        }
        ControlFlow::Continue(())
    }

    /// The first stored prefix that equals `keys` up to aliases.
    pub fn find_equal(self, keys: &[Id], aliases: &Aliases) -> Option<Row> {
        let mut stored = Row::new();
        let found = self.descend_equal(keys, aliases, &mut stored, &mut |_, _| ControlFlow::Break(()));
        found.is_break().then_some(stored)
    }

    /// Each id of the first column in ascending order, with the rows that start with it.
    #[inline(always)]
    pub fn entries(self) -> Entries<'a> {
        match self {
            Self::Block(block) => Entries::Block(block, 0),
            Self::Bits(_) => Entries::Leaf(self.set().iter()),
            Self::Branch(branch, width) => Entries::Branch(branch.keys().iter(), branch, width),
        }
    }

    /// The entries whose key is at least `from`.
    pub fn entries_from(self, from: Id) -> Entries<'a> {
        match self {
            Self::Block(block) => Entries::Block(block, block.column().partition_point(|&id| id < from)),
            Self::Bits(_) => Entries::Leaf(self.set().iter_from(from)),
            Self::Branch(branch, width) => Entries::Branch(branch.keys().iter_from(from), branch, width),
        }
    }

    /// The least key of part number `part`, when the keys are split in `parts` parts of similar size.
    pub fn boundary(self, part: usize, parts: usize) -> u64 {
        match self.set() {
            Set::Sorted(ids) => ids.get(ids.len() * part / parts).map_or(u64::MAX, |&id| id.into()),
            Set::Bits(bits) => u64::from(bits.start) * 64 + (bits.words.len() * 64 * part / parts) as u64,
        }
    }

    /// Visits the rows, `width` wide, as sets of last ids with the prefix that each set shares.
    #[inline]
    pub fn for_each_set(self, width: usize, mut visit: impl FnMut(&[Id], Set<'a>)) {
        if self.len() == 0 {
            return;
        }
        match width {
            1 => visit(&[], self.set()),
            2 => self.entries().for_each(|(key, rows)| visit(&[key], rows.set())),
            _ => self.visit_sets(width, &mut Row::new(), &mut visit),
        }
    }

    /// Like [`View::for_each_set`], for a `visit` that looks each prefix up in `other`.
    #[inline]
    pub fn for_each_set_beside(self, width: usize, other: View<'_>, mut visit: impl FnMut(&[Id], Set<'a>)) {
        let Self::Branch(branch, _) = self else { return self.for_each_set(width, visit) };
        let (mut keys, mut chunk) = (branch.keys().iter(), [0; CHUNK]);
        while let count @ 1.. = keys.fill(&mut chunk) {
            other.prefetch(&chunk[..count]);
            for (key, rows) in chunk[..count].iter().filter_map(|&key| Some((key, self.get(key)?))) {
                match width {
                    2 => visit(&[key], rows.set()),
                    _ => rows.visit_sets(width - 1, &mut Row::from_slice(&[key]), &mut visit),
                }
            }
        }
    }

    fn visit_sets(self, width: usize, prefix: &mut Row, visit: &mut impl FnMut(&[Id], Set<'a>)) {
        if stack::is_low(width) {
            return stack::grow(|| self.visit_sets(width, prefix, visit));
        }
        for (key, rows) in self.entries() {
            prefix.push(key);
            if width == 2 {
                visit(prefix, rows.set());
            } else {
                rows.visit_sets(width - 1, prefix, visit);
            }
            prefix.pop();
        }
    }

    /// Visits the rows, `width` wide, in ascending order.
    #[inline]
    pub fn for_each_row(self, width: usize, mut visit: impl FnMut(&[Id])) {
        let _ = self.try_rows_after(width, None, &mut Row::new(), &mut |row| {
            visit(row);
            ControlFlow::<()>::Continue(())
        });
    }

    /// Visits the rows that come after `after`, or all of them, each appended to `row`.
    pub fn try_rows_after<B>(
        self,
        width: usize,
        after: Option<&[Id]>,
        row: &mut Row,
        visit: &mut impl FnMut(&[Id]) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        if stack::is_low(width) {
            return stack::grow(|| self.try_rows_after(width, after, row, visit));
        }
        if width == 0 {
            return if after.is_none() && self.len() > 0 { visit(row) } else { ControlFlow::Continue(()) };
        }
        let column = row.len();
        row.push(0);
        if width == 1 && after.is_none() {
            for id in self.set().iter() {
                row[column] = id;
                visit(row)?;
            }
        } else {
            for (key, rows) in after.map_or_else(|| self.entries(), |after| self.entries_from(after[0])) {
                row[column] = key;
                let after = after.filter(|after| after[0] == key).map(|after| &after[1..]);
                rows.try_rows_after(width - 1, after, row, visit)?;
            }
        }
        row.pop();
        ControlFlow::Continue(())
    }
}

pub(crate) enum Entries<'a> {
    Block(Block<'a>, usize),
    Leaf(Ids<'a>),
    Branch(Ids<'a>, &'a Branch, u32),
}

impl<'a> Entries<'a> {
    /// The entry after the next `skipped`, found without visiting those.
    pub fn skip_to(&mut self, skipped: usize) -> Option<(Id, View<'a>)> {
        match self {
            Self::Block(block, start) if block.is_last_column() => *start += skipped,
            Self::Block(..) => return self.nth(skipped),
            Self::Leaf(ids) | Self::Branch(ids, ..) => ids.pass(skipped),
        }
        self.next()
    }
}

impl<'a> Iterator for Entries<'a> {
    type Item = (Id, View<'a>);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        match self {
            Self::Block(block, start) => {
                let (key, rows) = block.run_at(*start)?;
                *start += rows.len();
                Some((key, View::Block(rows)))
            }
            Self::Leaf(ids) => Some((ids.next()?, View::UNIT)),
            Self::Branch(keys, branch, width) => {
                let key = keys.next()?;
                Some((key, branch.child(key)?.view(*width as usize - 1)))
            }
        }
    }
}
