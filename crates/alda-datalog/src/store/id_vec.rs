//! A vector of ids that holds up to five without allocating, and leaves room for an enum's tag.

use std::ops::{Deref, DerefMut};

use crate::Id;

pub(super) const INLINE: usize = 5;

#[derive(Clone, Debug)]
pub(crate) enum IdVec {
    Inline { len: u8, ids: [Id; INLINE] },
    Heap { len: u32, ids: Box<[Id]> },
}

impl IdVec {
    pub const EMPTY: Self = Self::Inline { len: 0, ids: [0; INLINE] };

    #[inline]
    pub fn zeroed(len: usize) -> Self {
        if len <= INLINE {
            Self::Inline { len: len as u8, ids: [0; INLINE] }
        } else {
            Self::Heap { len: len as u32, ids: vec![0; len].into() }
        }
    }

    #[inline]
    pub fn from_slice(source: &[Id]) -> Self {
        if source.len() <= INLINE {
            let ids = std::array::from_fn(|index| source.get(index).copied().unwrap_or_default());
            Self::Inline { len: source.len() as u8, ids }
        } else {
            Self::Heap { len: source.len() as u32, ids: source.into() }
        }
    }

    /// Changes the length. The values of added elements are unspecified.
    #[inline]
    pub fn resize(&mut self, new_len: usize) {
        match self {
            Self::Inline { len, .. } if new_len <= INLINE => *len = new_len as u8,
            Self::Heap { len, ids } if new_len <= ids.len() => *len = new_len as u32,
            _ => self.grow(new_len),
        }
    }

    fn grow(&mut self, new_len: usize) {
        let capacity = new_len.max(self.len() + self.len() / 2).max(2 * INLINE).next_multiple_of(4);
        let mut ids = Vec::with_capacity(capacity);
        ids.extend_from_slice(self);
        ids.resize(capacity, 0);
        *self = Self::Heap { len: new_len as u32, ids: ids.into() };
    }

    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Inline { .. } => 0,
            Self::Heap { ids, .. } => size_of_val(&**ids),
        }
    }
}

impl Deref for IdVec {
    type Target = [Id];

    #[inline]
    fn deref(&self) -> &[Id] {
        match self {
            Self::Inline { len, ids } => &ids[..usize::from(*len)],
            Self::Heap { len, ids } => &ids[..*len as usize],
        }
    }
}

impl DerefMut for IdVec {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Id] {
        match self {
            Self::Inline { len, ids } => &mut ids[..usize::from(*len)],
            Self::Heap { len, ids } => &mut ids[..*len as usize],
        }
    }
}
