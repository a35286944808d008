//! The table of ids that differ but stand for equal values.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use smallvec::{SmallVec, smallvec};

use crate::Id;
use crate::hash::Map;

/// The ids of one value, in ascending order.
pub(crate) type Class = SmallVec<[Id; 4]>;

/// Says which ids stand for equal values, such as those of `1`, `1.0` and `True`.
///
/// Each group of equal values has one *canonical* id, and the others are its *aliases*. Rows keep the ids
/// they were given, but join, negate and deduplicate as if each alias were its canonical id. Only columns
/// that hold an alias pay for this.
///
/// Declare an alias before any row holds it, and remove it only once none does. A canonical id must
/// outlive its aliases. Both updates take `&self`, so a host call may intern values during an evaluation.
#[derive(Debug, Default)]
pub struct Aliases {
    /// A one-word Bloom filter over all ids with a class, which spares most look-ups the lock.
    filter: AtomicU64,
    /// One past the largest id with a class.
    end: AtomicU64,
    classes: RwLock<Classes>,
}

#[derive(Debug, Default)]
struct Classes {
    canonical: Map<Id, Id>,
    members: Map<Id, Class>,
}

impl Aliases {
    /// Declares that `alias` equals `canonical`, which must not be an alias itself.
    pub fn insert(&self, alias: Id, canonical: Id) {
        self.remove(alias);
        let mut classes = self.classes.write().unwrap_or_else(PoisonError::into_inner);
        classes.canonical.insert(alias, canonical);
        let members = classes.members.entry(canonical).or_insert_with(|| smallvec![canonical]);
        members.insert(members.partition_point(|&member| member < alias), alias);
        self.filter.fetch_or(1 << (alias % 64) | 1 << (canonical % 64), Ordering::Relaxed);
        self.end.fetch_max(u64::from(alias.max(canonical)) + 1, Ordering::Relaxed);
    }

    /// Forgets `alias`, so that its id can be used again. Does nothing for any other id.
    pub fn remove(&self, alias: Id) {
        if !self.may_have_class(alias) {
            return;
        }
        let mut classes = self.classes.write().unwrap_or_else(PoisonError::into_inner);
        let Some(canonical) = classes.canonical.remove(&alias) else { return };
        if let Some(members) = classes.members.get_mut(&canonical) {
            members.retain(|member| *member != alias);
            if members.len() == 1 {
                classes.members.remove(&canonical);
            }
        }
    }

    /// The canonical id of the value that `id` stands for.
    #[inline]
    pub fn canonical(&self, id: Id) -> Id {
        if self.may_have_class(id) { self.read().canonical.get(&id).copied().unwrap_or(id) } else { id }
    }

    #[inline]
    pub(crate) fn is_alias(&self, id: Id) -> bool {
        self.canonical(id) != id
    }

    #[inline]
    pub(crate) fn equal(&self, left: Id, right: Id) -> bool {
        left == right || self.canonical(left) == self.canonical(right)
    }

    pub(crate) fn is_unused(&self) -> bool {
        self.end.load(Ordering::Relaxed) == 0
    }

    /// Every id that equals `id`, itself included.
    #[inline]
    pub(crate) fn class(&self, id: Id) -> Class {
        if !self.may_have_class(id) {
            return smallvec![id];
        }
        let classes = self.read();
        let canonical = classes.canonical.get(&id).unwrap_or(&id);
        classes.members.get(canonical).map_or_else(|| smallvec![id], |members| Class::from_slice(members))
    }

    #[inline]
    fn may_have_class(&self, id: Id) -> bool {
        u64::from(id) < self.end.load(Ordering::Relaxed)
            && self.filter.load(Ordering::Relaxed) >> (id % 64) & 1 == 1
    }

    fn read(&self) -> RwLockReadGuard<'_, Classes> {
        self.classes.read().unwrap_or_else(PoisonError::into_inner)
    }
}
