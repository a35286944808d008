//! Measures the memory that one interpreter's objects take.
//!
//! All the interpreters of a thread share its heap. Each mutable object is marked with the [`Owner`] that was
//! running when it was made, and any other object counts for those that lead to it.

use ahash::AHashSet;

use super::Tracer;
use super::header::{HEAP, Handle, UNTRACKED};

/// What an allocator is taken to add to each block.
pub(super) const BLOCK_OVERHEAD: usize = 8;

/// Tells apart the interpreters of a thread.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Owner(u64);

impl Owner {
    pub(super) const NOBODY: Self = Self(0);

    pub fn unique() -> Self {
        HEAP.with(|heap| Self(heap.owners.replace(heap.owners.get() + 1) + 1))
    }

    /// Empties all its objects, also those that are still referred to.
    pub fn clear_objects(self) {
        let objects: Vec<Handle> = HEAP.with(|heap| {
            let tracked = heap.tracked.borrow();
            // SAFETY: all tracked objects are live.
            tracked
                .iter()
                .filter(|it| it.owner == self)
                .map(|it| unsafe { Handle::retain(it.object) })
                .collect()
        });
        objects.iter().for_each(Handle::clear);
    }

    /// Becomes the owner of new objects, and gives the one before.
    pub fn take_over(self) -> Self {
        HEAP.with(|heap| heap.owner.replace(self))
    }
}

/// The bytes in all this thread's objects, without the buffers that they own.
#[inline]
pub fn object_bytes() -> usize {
    HEAP.with(|heap| heap.object_bytes.get())
}

/// The bytes of all the buffers that were ever noted on this thread. It wraps around.
#[inline]
pub fn buffer_bytes() -> usize {
    HEAP.with(|heap| heap.buffer_bytes.get())
}

/// Notes a new buffer, such as the elements of a list. This only hastens the next census.
#[inline]
pub fn note_buffer(bytes: usize) {
    HEAP.with(|heap| heap.buffer_bytes.set(heap.buffer_bytes.get().wrapping_add(bytes)));
}

/// The bytes in what `roots` reports, with its buffers, but without the objects that it leads to.
pub fn own_bytes(roots: impl FnOnce(&mut Tracer<'_>)) -> usize {
    let (buffers, seen) = Default::default();
    let mut census = Census { owner: Owner::unique(), objects: 0, buffers, seen, pending: Vec::new() };
    census.visit(roots);
    let objects = census.objects;
    for object in std::mem::take(&mut census.pending) {
        census.visit(|tracer| object.trace(tracer));
    }
    objects + census.buffers.bytes
}

/// Adds up buffers, each shared one once.
#[derive(Default)]
pub(super) struct Buffers {
    pub bytes: usize,
    pub shared: AHashSet<usize>,
}

/// A count in progress. No object may be freed while it lasts, or another could take its address.
pub struct Census {
    owner: Owner,
    objects: usize,
    buffers: Buffers,
    /// The objects with several references that have been counted.
    seen: AHashSet<usize>,
    pending: Vec<Handle>,
}

impl Census {
    /// Counts the owner's mutable objects, and all that they lead to.
    pub fn of(owner: Owner) -> Self {
        let (buffers, seen) = Default::default();
        let mut census = Self { owner, objects: 0, buffers, seen, pending: Vec::new() };
        HEAP.with(|heap| {
            for entry in heap.tracked.borrow().iter().filter(|entry| entry.owner == owner) {
                // SAFETY: all tracked objects are live.
                let object = unsafe { Handle::retain(entry.object) };
                census.objects += object.size();
                census.add(|tracer| object.trace(tracer));
            }
        });
        census
    }

    /// Also counts what `roots` reports, and all that this leads to.
    pub fn add(&mut self, roots: impl FnOnce(&mut Tracer<'_>)) {
        self.visit(roots);
        while let Some(object) = self.pending.pop() {
            self.visit(|tracer| object.trace(tracer));
        }
    }

    fn visit(&mut self, trace: impl FnOnce(&mut Tracer<'_>)) {
        let mut visit = |object: &Handle| {
            let (slot, is_shared) = (object.header().slot.get(), object.header().count.get() > 1);
            let is_owned = slot != UNTRACKED
                && HEAP.with(|heap| heap.tracked.borrow()[slot as usize].owner == self.owner);
            if !is_owned && (!is_shared || self.seen.insert(object.pointer().addr().get())) {
                self.objects += object.size();
                self.pending.push(object.clone());
            }
        };
        trace(&mut Tracer { visit: &mut visit, ids: None, buffers: Some(&mut self.buffers) });
    }

    /// The bytes in the objects themselves.
    pub fn objects(&self) -> usize {
        self.objects
    }

    /// The bytes in the buffers that they own.
    pub fn buffers(&self) -> usize {
        self.buffers.bytes
    }
}
