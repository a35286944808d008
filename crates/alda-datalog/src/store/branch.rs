//! An inner node of a trie: a map from the ids of one column to the nodes for the other columns.

use super::id_vec::{INLINE, IdVec};
use super::kernels;
use super::node::Node;
use super::set::{CHUNK, Set};
use crate::Id;
use crate::hash::Map;

const VACANT: u32 = u32::MAX;
/// Up to about this many rows stay in the cache, whatever order they are read in.
const CACHED_ROWS: usize = 1 << 15;

#[derive(Clone, Debug)]
pub(crate) struct Branch {
    /// The keys as a set, which gives them an order.
    keys: Node,
    slots: Slots,
    /// The children by slot. Slots listed in `free` hold empty nodes.
    pub(super) children: Vec<Node>,
    free: Vec<u32>,
    /// The number of rows in all children together.
    pub(super) rows: usize,
}

/// Where each key's child is.
#[derive(Clone, Debug)]
enum Slots {
    Direct { start: Id, slots: Vec<u32> },
    Hashed(Map<Id, u32>),
}

/// Whether `keys` keys fill enough of a range of `span` ids to index an array with.
fn fits_array(keys: usize, span: usize) -> bool {
    span <= keys * 16
}

impl Slots {
    fn new(keys: usize, span: std::ops::Range<usize>, entries: impl Iterator<Item = (Id, u32)>) -> Self {
        if !fits_array(keys, span.len() * 64) {
            let mut map = Map::with_capacity_and_hasher(keys, Default::default());
            map.extend(entries);
            return Self::Hashed(map);
        }
        let start = span.start as Id * 64;
        let mut slots = vec![VACANT; span.len() * 64];
        entries.for_each(|(key, slot)| slots[(key - start) as usize] = slot);
        Self::Direct { start, slots }
    }

    #[inline(always)]
    fn get(&self, key: Id) -> Option<usize> {
        let slot = match self {
            Self::Direct { start, slots } => *slots.get(key.wrapping_sub(*start) as usize)?,
            Self::Hashed(map) => look_up(map, key),
        };
        (slot != VACANT).then_some(slot as usize)
    }
}

/// Kept out of line, so that the path through an array stays small enough to inline everywhere.
#[inline(never)]
fn look_up(map: &Map<Id, u32>, key: Id) -> u32 {
    map.get(&key).copied().unwrap_or(VACANT)
}

impl Branch {
    /// A branch with the given children, one for each of the ascending `keys`.
    pub fn new(keys: &[Id], children: Vec<Node>, rows: usize) -> Self {
        let set = Set::Sorted(keys);
        let slots = Slots::new(keys.len(), set.span(), keys.iter().copied().zip(0..));
        Self { keys: Node::from_set(set), slots, children, free: Vec::new(), rows }
    }

    #[inline]
    pub fn keys(&self) -> Set<'_> {
        match &self.keys {
            Node::Bits(bitmap) => Set::Bits(bitmap.bits()),
            Node::Block(ids) => Set::Sorted(ids),
            Node::Branch(_) => unreachable!("keys have one column"),
        }
    }

    /// Starts loading the children of `keys`, unless they are likely to be in the cache.
    #[inline]
    pub fn prefetch(&self, keys: &[Id]) {
        if self.rows > CACHED_ROWS && keys.len() > 1 {
            let children = || keys.iter().filter_map(|&key| self.child(key));
            children().for_each(kernels::prefetch);
            children().for_each(Node::prefetch);
        }
    }

    /// Starts loading the children of the keys in `other`'s smallest children, which are too few each for
    /// their misses to overlap.
    #[inline]
    pub fn prefetch_below(&self, other: &Self, keys: &[Id]) {
        if self.rows <= CACHED_ROWS || keys.len() < 4 {
            return;
        }
        let (mut below, mut count) = ([0; CHUNK * INLINE], 0);
        for child in keys.iter().filter_map(|&key| other.child(key)) {
            if let Node::Block(IdVec::Inline { len, ids }) = child {
                below[count..][..INLINE].copy_from_slice(ids);
                count += usize::from(*len);
            }
        }
        self.prefetch(&below[..count]);
    }

    #[inline]
    pub fn key_count(&self) -> usize {
        self.children.len() - self.free.len()
    }

    #[inline]
    pub fn slot(&self, key: Id) -> Option<usize> {
        self.slots.get(key)
    }

    #[inline(always)]
    pub fn child(&self, key: Id) -> Option<&Node> {
        self.slots.get(key).map(|slot| &self.children[slot])
    }

    /// The slot of `key`. A new key gets an empty child, which the caller must fill.
    #[inline]
    pub fn slot_or_insert(&mut self, key: Id) -> usize {
        self.slots.get(key).unwrap_or_else(|| self.insert_key(key))
    }

    fn insert_key(&mut self, key: Id) -> usize {
        let slot = self.free.pop().unwrap_or_else(|| {
            self.children.push(Node::EMPTY);
            self.children.len() as u32 - 1
        });
        self.keys.insert_id(key);
        let count = self.key_count();
        match &mut self.slots {
            Slots::Direct { start, slots } => match slots.get_mut(key.wrapping_sub(*start) as usize) {
                Some(entry) => *entry = slot,
                None => self.insert_outside_array(key, slot),
            },
            Slots::Hashed(map) => {
                map.insert(key, slot);
                if self.free.is_empty() && count.is_power_of_two() {
                    let span = self.keys.view(1).set().span();
                    if fits_array(count, span.len() * 64) {
                        self.slots = Slots::new(count, span, map.iter().map(|(&key, &slot)| (key, slot)));
                    }
                }
            }
        }
        slot as usize
    }

    fn insert_outside_array(&mut self, key: Id, slot: u32) {
        let count = self.key_count();
        let Slots::Direct { start, slots } = &mut self.slots else { return };
        let end = (*start as usize + slots.len()).max(key as usize + 1);
        if !fits_array(count * 2, end - key.min(*start) as usize) {
            let entries = slots.iter().enumerate().filter(|(_, slot)| **slot != VACANT);
            let entries = entries.map(|(offset, &slot)| (*start + offset as Id, slot));
            self.slots = Slots::Hashed(entries.chain([(key, slot)]).collect());
            return;
        }
        if key < *start {
            // Extra room at the front keeps descending insertions linear overall.
            let extra = *start - key.saturating_sub(slots.len() as Id / 4);
            slots.splice(..0, std::iter::repeat_n(VACANT, extra as usize));
            *start -= extra;
        } else {
            slots.resize((key as usize | 63) + 1 - *start as usize, VACANT);
        }
        slots[(key - *start) as usize] = slot;
    }

    /// Drops `key`, whose child at `slot` has become empty.
    pub fn remove_key(&mut self, key: Id, slot: usize) {
        match &mut self.slots {
            Slots::Direct { start, slots } => slots[(key - *start) as usize] = VACANT,
            Slots::Hashed(map) => _ = map.remove(&key),
        }
        self.keys.remove(&[], Set::one(&key));
        self.free.push(slot as u32);
    }

    /// An estimate of the memory held, from about `samples` of the children.
    pub fn heap_bytes(&self, width: usize, samples: usize) -> usize {
        let slots = match &self.slots {
            Slots::Direct { slots, .. } => slots.capacity() * 4,
            Slots::Hashed(map) => map.capacity() * 10,
        };
        let (mut bytes, mut rows) = (0, 0);
        for child in self.children.iter().step_by(self.children.len().div_ceil(samples).max(1)) {
            bytes += child.heap_bytes(width - 1, samples.div_ceil(8));
            rows += child.view(width - 1).len();
        }
        // Scaling by rows, not by children, keeps one huge child in the sample from counting for many.
        let below = bytes as f64 * self.rows as f64 / rows.max(1) as f64;
        size_of::<Self>() + self.keys.heap_bytes(1, 1) + slots + size_of_val(&*self.children) + below as usize
    }
}
