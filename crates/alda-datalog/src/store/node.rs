//! A node of a trie, and the updates on it.
//!
//! A node holds a set of rows of some *width*, which it does not record: callers know it from the depth.

use std::ops::Range;

use super::bitmap::{Bitmap, is_dense, is_sparse};
use super::branch::Branch;
use super::id_vec::IdVec;
use super::kernels::prefetch;
use super::scratch::filter;
use super::set::{CHUNK, Set, hull};
use super::stack;
use super::view::{Block, View};
use crate::Id;

/// The most rows in a block of width two or more. One more bursts it into a branch.
pub(super) const BLOCK_ROWS: usize = 32;

#[derive(Clone, Debug)]
pub(crate) enum Node {
    /// Sorted rows, stored column after column. At width one this is a sorted array of any length.
    Block(IdVec),
    /// A dense set, at width one only.
    Bits(Box<Bitmap>),
    /// At width two or more only.
    Branch(Box<Branch>),
}

const _: () = assert!(size_of::<Node>() <= 24);

impl Node {
    pub const EMPTY: Self = Self::Block(IdVec::EMPTY);

    /// A node of width one.
    #[inline]
    pub fn from_set(set: Set<'_>) -> Self {
        if set.len() > 16 && is_dense(set.len(), set.span().len()) {
            let mut bitmap = Bitmap::covering(set.span());
            bitmap.add(set);
            return Self::Bits(Box::new(bitmap));
        }
        Self::Block(sorted(set))
    }

    /// The ids of the first column, which for a block must be its only one.
    #[inline(always)]
    pub fn set(&self) -> Set<'_> {
        self.view(1).set()
    }

    /// Starts loading what the node points to.
    #[inline(always)]
    pub fn prefetch(&self) {
        match self {
            Self::Block(IdVec::Inline { .. }) => {}
            Self::Block(IdVec::Heap { len, ids }) => {
                [ids.first(), ids.get((*len as usize).min(32).wrapping_sub(1))]
                    .into_iter()
                    .flatten()
                    .for_each(prefetch);
            }
            Self::Bits(bitmap) => prefetch(&**bitmap),
            Self::Branch(branch) => prefetch(&**branch),
        }
    }

    #[inline(always)]
    pub fn view(&self, width: usize) -> View<'_> {
        match self {
            Self::Block(ids) => View::Block(Block::new(ids, width)),
            Self::Bits(bitmap) => View::Bits(bitmap),
            Self::Branch(branch) => View::Branch(branch, width as u32),
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Block(ids) if ids.is_empty())
    }

    pub fn heap_bytes(&self, width: usize, samples: usize) -> usize {
        if stack::is_low(width) {
            return stack::grow(|| self.heap_bytes(width, samples));
        }
        match self {
            Self::Block(ids) => ids.heap_bytes(),
            Self::Bits(bitmap) => bitmap.heap_bytes(),
            Self::Branch(branch) => branch.heap_bytes(width, samples),
        }
    }

    /// Adds a row for each id of `set`, which is not empty, after `prefix`. Counts the new rows.
    pub fn add(&mut self, prefix: &[Id], set: Set<'_>) -> usize {
        if stack::is_low(prefix.len()) {
            return stack::grow(|| self.add(prefix, set));
        }
        let Some((&key, rest)) = prefix.split_first() else { return self.add_to_leaf(set) };
        let width = prefix.len() + 1;
        match self {
            Self::Branch(branch) => {
                let slot = branch.slot_or_insert(key);
                let added = branch.children[slot].add(rest, set);
                branch.rows += added;
                added
            }
            Self::Block(ids) if ids.len() + set.len() * width <= BLOCK_ROWS * width => {
                set.iter().filter(|&last| insert_row(ids, prefix, last)).count()
            }
            _ => {
                self.burst(width, key);
                self.add(prefix, set)
            }
        }
    }

    /// Adds every row of `source`, and counts the new ones.
    pub fn merge(&mut self, width: usize, source: View<'_>) -> usize {
        if stack::is_low(width) {
            return stack::grow(|| self.merge(width, source));
        }
        if width == 1 {
            return self.add_to_leaf(source.set());
        }
        let mut added = 0;
        if let Self::Branch(branch) = self {
            let (mut keys, mut chunk) = (source.set().iter(), [0; CHUNK]);
            while let count @ 1.. = keys.fill(&mut chunk) {
                branch.prefetch(&chunk[..count]);
                source.prefetch(&chunk[..count]);
                for &key in &chunk[..count] {
                    let (slot, Some(rows)) = (branch.slot_or_insert(key), source.get(key)) else { continue };
                    let child = &mut branch.children[slot];
                    added +=
                        if width == 2 { child.add_to_leaf(rows.set()) } else { child.merge(width - 1, rows) };
                }
            }
            branch.rows += added;
        } else {
            source.for_each_set(width, |prefix, set| added += self.add(prefix, set));
        }
        added
    }

    /// Like [`Node::merge`], but moves whole subtrees where it can.
    pub fn absorb(&mut self, width: usize, source: Self) -> usize {
        if stack::is_low(width) {
            return stack::grow(|| self.absorb(width, source));
        }
        if self.is_empty() {
            *self = source;
            return self.view(width).len();
        }
        match (self, source) {
            (Self::Branch(branch), Self::Branch(mut source)) => {
                let mut children = std::mem::take(&mut source.children);
                let mut added = 0;
                for (key, from) in source.keys().iter().filter_map(|key| Some((key, source.slot(key)?))) {
                    let slot = branch.slot_or_insert(key);
                    let child = std::mem::replace(&mut children[from], Self::EMPTY);
                    added += branch.children[slot].absorb(width - 1, child);
                }
                branch.rows += added;
                added
            }
            (target, source) => target.merge(width, source.view(width)),
        }
    }

    /// Removes the row for each id of `set` after `prefix`, and counts those that were there.
    pub fn remove(&mut self, prefix: &[Id], set: Set<'_>) -> usize {
        if stack::is_low(prefix.len()) {
            return stack::grow(|| self.remove(prefix, set));
        }
        match self {
            Self::Block(ids) if prefix.is_empty() => {
                let before = ids.len();
                match set {
                    Set::Sorted([id]) => _ = remove_row(ids, prefix, *id),
                    _ => {
                        let kept = filter(ids, set, false);
                        ids.resize(kept);
                    }
                }
                before - ids.len()
            }
            Self::Block(ids) => set.iter().filter(|&last| remove_row(ids, prefix, last)).count(),
            Self::Bits(bitmap) => {
                let removed = bitmap.remove(set);
                if bitmap.len() == 0 || is_sparse(bitmap.len(), bitmap.bits().words.len()) {
                    *self = Self::Block(sorted(Set::Bits(bitmap.bits())));
                }
                removed
            }
            Self::Branch(branch) => {
                let Some(slot) = branch.slot(prefix[0]) else { return 0 };
                let removed = branch.children[slot].remove(&prefix[1..], set);
                branch.rows -= removed;
                if branch.rows == 0 {
                    *self = Self::EMPTY;
                } else if branch.children[slot].is_empty() {
                    branch.children[slot] = Self::EMPTY;
                    branch.remove_key(prefix[0], slot);
                }
                removed
            }
        }
    }

    /// Removes every row of `known`. This costs about the size of this node, however large `known` is.
    #[inline]
    pub fn exclude(&mut self, width: usize, known: View<'_>) {
        if width == 1 {
            let known = known.set();
            match self {
                Self::Block(ids) => {
                    let kept = filter(ids, known, false);
                    ids.resize(kept);
                }
                _ => _ = self.remove(&[], known),
            }
            return;
        }
        let mut common = Vec::new();
        self.view(width).for_each_row(width, |row| {
            if known.descend(row.iter().copied()).is_some() {
                common.extend_from_slice(row);
            }
        });
        common
            .chunks_exact(width)
            .for_each(|row| _ = self.remove(&row[..width - 1], Set::one(&row[width - 1])));
    }

    /// Adds one id to a node of width one.
    #[inline]
    pub fn insert_id(&mut self, id: Id) {
        self.add_to_leaf(Set::one(&id));
    }

    #[inline]
    fn add_to_leaf(&mut self, set: Set<'_>) -> usize {
        match self {
            Self::Block(ids) if ids.is_empty() => {
                *self = Self::from_set(set);
                set.len()
            }
            Self::Block(ids) => {
                let len = ids.len() + set.len();
                if len > 16 {
                    let span = hull(Set::Sorted(ids).span(), set.span());
                    if is_dense(len, span.len()) {
                        return self.add_as_bitmap(span, set);
                    }
                }
                match set {
                    Set::Sorted(new) => merge_sorted(ids, new),
                    Set::Bits(_) => merge_sorted(ids, &sorted(set)),
                }
            }
            Self::Bits(bitmap) => {
                let own = bitmap.bits();
                if !is_sparse(bitmap.len() + set.len(), hull(own.span(), set.span()).len()) {
                    return bitmap.add(set);
                }
                let mut ids = sorted(Set::Bits(own));
                let added = merge_sorted(&mut ids, &sorted(set));
                *self = Self::Block(ids);
                added
            }
            Self::Branch(_) => unreachable!("a branch has two or more columns"),
        }
    }

    fn add_as_bitmap(&mut self, span: Range<usize>, set: Set<'_>) -> usize {
        let mut bitmap = Bitmap::covering(span);
        bitmap.add(self.view(1).set());
        let added = bitmap.add(set);
        *self = Self::Bits(Box::new(bitmap));
        added
    }

    /// Turns a block into a branch. An empty block gets an empty child for `key`, to be filled at once.
    fn burst(&mut self, width: usize, key: Id) {
        let view = self.view(width);
        let (mut keys, mut children) = (Vec::new(), Vec::new());
        for (key, rows) in view.entries() {
            let mut child = Self::EMPTY;
            child.merge(width - 1, rows);
            keys.push(key);
            children.push(child);
        }
        if keys.is_empty() {
            keys.push(key);
            children.push(Self::EMPTY);
        }
        *self = Self::Branch(Box::new(Branch::new(&keys, children, view.len())));
    }
}

#[inline]
fn sorted(set: Set<'_>) -> IdVec {
    if let Set::Sorted(ids) = set {
        return IdVec::from_slice(ids);
    }
    let mut ids = IdVec::zeroed(set.len());
    ids.iter_mut().zip(set.iter()).for_each(|(target, id)| *target = id);
    ids
}

/// Merges one sorted run into another, from the back, and counts the new ids.
#[inline]
fn merge_sorted(target: &mut IdVec, new: &[Id]) -> usize {
    let before = target.len();
    target.resize(before + new.len());
    let ids = &mut **target;
    let (mut unmoved, mut free) = (before, ids.len());
    let far_apart = before > 32 && before > new.len() * 8;
    for &id in new.iter().rev() {
        if far_apart {
            let place = ids[..unmoved].partition_point(|&old| old <= id);
            free -= unmoved - place;
            ids.copy_within(place..unmoved, free);
            unmoved = place;
        } else {
            while unmoved > 0 && ids[unmoved - 1] > id {
                (unmoved, free) = (unmoved - 1, free - 1);
                ids[free] = ids[unmoved];
            }
        }
        if unmoved == 0 || ids[unmoved - 1] != id {
            free -= 1;
            ids[free] = id;
        }
    }
    let repeats = free - unmoved;
    if repeats > 0 {
        ids.copy_within(free.., unmoved);
        target.resize(before + new.len() - repeats);
    }
    new.len() - repeats
}

/// The position of a row in a block of `rows` rows, or where it belongs.
#[inline]
fn locate(ids: &[Id], rows: usize, prefix: &[Id], last: Id) -> Result<usize, usize> {
    let (mut start, mut end) = (0, rows);
    for (column, &id) in prefix.iter().enumerate() {
        let run = &ids[column * rows..][start..end];
        end = start + run.partition_point(|&old| old <= id);
        start += run.partition_point(|&old| old < id);
    }
    ids[prefix.len() * rows..][start..end].binary_search(&last).map(|at| start + at).map_err(|at| start + at)
}

fn insert_row(block: &mut IdVec, prefix: &[Id], last: Id) -> bool {
    let width = prefix.len() + 1;
    let rows = Block::new(block, width).len();
    let Err(at) = locate(block, rows, prefix, last) else { return false };
    block.resize((rows + 1) * width);
    let ids = &mut **block;
    let mut end = rows * width;
    for column in (0..width).rev() {
        let place = column * rows + at;
        if place < end {
            ids.copy_within(place..end, place + column + 1);
        }
        ids[place + column] = prefix.get(column).copied().unwrap_or(last);
        end = place;
    }
    true
}

fn remove_row(block: &mut IdVec, prefix: &[Id], last: Id) -> bool {
    let width = prefix.len() + 1;
    let rows = Block::new(block, width).len();
    let Ok(at) = locate(block, rows, prefix, last) else { return false };
    for column in 0..width {
        let place = column * rows + at;
        block.copy_within(place + 1..(place + rows).min(rows * width), place - column);
    }
    block.resize((rows - 1) * width);
    true
}
