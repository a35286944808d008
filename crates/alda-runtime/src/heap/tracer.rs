//! How an object reports what it holds, to the collector and to a census.

use alda_datalog::Relation;

use super::census::Buffers;
use super::header::Handle;
use super::{Gc, GcSlice, IdTable, Links};

/// Receives the references that an object holds.
pub struct Tracer<'a> {
    pub(super) visit: &'a mut dyn FnMut(&Handle),
    pub(super) ids: Option<&'a dyn IdTable>,
    /// Present in a census.
    pub(super) buffers: Option<&'a mut Buffers>,
}

impl Tracer<'_> {
    #[inline]
    pub fn object<T>(&mut self, object: &Gc<T>) {
        self.handle(&object.handle);
    }

    #[inline]
    pub fn slice<E, I>(&mut self, slice: &GcSlice<E, I>) {
        self.handle(&slice.handle);
    }

    /// Reports ids. `each_id` runs only if a table of them is being collected.
    pub fn ids(&mut self, each_id: impl FnOnce(&mut dyn FnMut(u32))) {
        if let Some(table) = self.ids {
            each_id(&mut |id| table.mark(id, self));
        }
    }

    /// Whether memory is being measured. Only then do objects that hold no references matter.
    #[inline]
    pub fn is_census(&self) -> bool {
        self.buffers.is_some()
    }

    /// Reports memory that the object owns outside itself, so that it counts towards the limit.
    #[inline]
    pub fn buffer(&mut self, bytes: usize) {
        if let Some(buffers) = &mut self.buffers {
            buffers.bytes += bytes;
        }
    }

    /// Reports the memory of a relation, which others may share. Its ids are reported by [`Tracer::ids`].
    pub fn relation_buffer(&mut self, relation: &Relation) {
        if let Some(buffers) = &mut self.buffers
            && buffers.shared.insert(relation.address())
        {
            buffers.bytes += relation.bytes();
        }
    }

    #[inline]
    fn handle(&mut self, handle: &Handle) {
        if self.is_census() || handle.header().operations.links != Links::None {
            (self.visit)(handle);
        }
    }
}
