//! The header that all allocations share: counting, tracking and freeing without deep recursion.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use super::blocks::SpareBlocks;
use super::census::BLOCK_OVERHEAD;
use super::{Owner, Tracer};

/// What references to other allocations a type can hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Links {
    /// None.
    None,
    /// Only those it was made with, so a cycle through it also passes through a mutable object.
    Fixed,
    /// Any. The collector keeps a list of these objects.
    Mutable,
}

/// A type that can live on the heap.
pub trait Trace: 'static {
    const LINKS: Links;

    /// Reports each reference and buffer that this object owns, once. What is borrowed mutably may be left out.
    fn trace(&self, _tracer: &mut Tracer<'_>) {}

    /// Drops the references that can change. Called only on garbage, to break its cycles.
    fn clear(&self) {}

    /// Drops it, where a type has a quicker way than the compiler's.
    #[inline(always)]
    fn discard(self)
    where
        Self: Sized,
    {
    }
}

/// The operations on an allocation whose type is not known.
pub(super) struct Operations {
    pub links: Links,
    pub trace: unsafe fn(NonNull<Header>, &mut Tracer<'_>),
    pub size: unsafe fn(NonNull<Header>) -> usize,
    pub clear: unsafe fn(NonNull<Header>),
    pub free: unsafe fn(NonNull<Header>),
}

#[repr(C)]
pub(super) struct Header {
    pub count: Cell<u32>,
    /// The position in [`Heap::tracked`], or [`UNTRACKED`].
    pub slot: Cell<u32>,
    pub operations: &'static Operations,
}

pub(super) const UNTRACKED: u32 = u32::MAX;

/// How many frees may nest before the rest wait for the outermost to finish.
const MAX_NESTED_FREES: u32 = 32;

pub(super) struct Tracked {
    pub object: NonNull<Header>,
    pub owner: Owner,
}

pub(super) struct Heap {
    pub tracked: RefCell<Vec<Tracked>>,
    /// The owner of new objects, and how many owners there have been.
    pub owner: Cell<Owner>,
    pub owners: Cell<u64>,
    pub object_bytes: Cell<usize>,
    pub buffer_bytes: Cell<usize>,
    pub spare_blocks: SpareBlocks,
    nested_frees: Cell<u32>,
    postponed: RefCell<Vec<NonNull<Header>>>,
}

thread_local! {
    // Never dropped, because values in other thread-locals may be freed after it would be.
    pub(super) static HEAP: ManuallyDrop<Heap> = const {
        ManuallyDrop::new(Heap {
            tracked: RefCell::new(Vec::new()),
owner: Cell::new(Owner::NOBODY), owners: Cell::new(0), object_bytes: Cell::new(0), buffer_bytes: Cell::new(0),
spare_blocks: SpareBlocks::new(),
            nested_frees: Cell::new(0),
            postponed: RefCell::new(Vec::new()),
        })
    };
}

/// One counted reference to an allocation of any type.
#[repr(transparent)]
pub struct Handle(NonNull<Header>);

impl Header {
    pub fn new(operations: &'static Operations) -> Self {
        Self { count: Cell::new(1), slot: Cell::new(UNTRACKED), operations }
    }
}

impl Handle {
    /// Takes over a new allocation.
    ///
    /// # Safety
    /// `pointer` leads to an initialised allocation that matches its header, and nothing else refers to it.
    #[inline]
    pub(super) unsafe fn adopt(pointer: NonNull<Header>, links: Links) -> Self {
        let handle = Self(pointer);
        if links == Links::Mutable {
            HEAP.with(|heap| {
                let mut tracked = heap.tracked.borrow_mut();
                handle.header().slot.set(tracked.len() as u32);
                tracked.push(Tracked { object: pointer, owner: heap.owner.get() });
            });
        }
        handle
    }

    /// Makes one more reference.
    ///
    /// # Safety
    /// `pointer` leads to a live allocation.
    #[inline(always)]
    pub(super) unsafe fn retain(pointer: NonNull<Header>) -> Self {
        let handle = Self(pointer);
        let count = &handle.header().count;
        count.set(count.get().wrapping_add(1));
        if count.get() == 0 {
            // As `Rc` does. It takes 64 GiB of values that all refer to one object.
            std::process::abort();
        }
        handle
    }

    #[inline(always)]
    pub(super) fn pointer(&self) -> NonNull<Header> {
        self.0
    }

    #[inline(always)]
    pub(super) fn header(&self) -> &Header {
        // SAFETY: this handle keeps the allocation alive.
        unsafe { self.0.as_ref() }
    }

    /// The bytes of the allocation itself.
    pub fn size(&self) -> usize {
        // SAFETY: this handle keeps the allocation alive, and these are its own operations.
        BLOCK_OVERHEAD + unsafe { (self.header().operations.size)(self.0) }
    }

    pub fn clear(&self) {
        // SAFETY: as in `size`.
        unsafe { (self.header().operations.clear)(self.0) }
    }

    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        // SAFETY: as in `size`.
        unsafe { (self.header().operations.trace)(self.0, tracer) }
    }
}

impl Clone for Handle {
    #[inline(always)]
    fn clone(&self) -> Self {
        // SAFETY: this handle keeps the allocation alive.
        unsafe { Self::retain(self.0) }
    }
}

impl Drop for Handle {
    #[inline(always)]
    fn drop(&mut self) {
        let count = &self.header().count;
        count.set(count.get() - 1);
        if count.get() == 0 {
            // SAFETY: that was the last reference.
            unsafe { destroy(self.0) }
        }
    }
}

/// Frees an allocation that nothing refers to any more.
#[inline(never)]
unsafe fn destroy(pointer: NonNull<Header>) {
    // SAFETY: the caller hands over a live allocation. Each one here, postponed or not, is freed once, by its
    // own operation, and has left `tracked` before. So all entries of `tracked` are live.
    unsafe {
        let (slot, operations) = (pointer.as_ref().slot.get(), pointer.as_ref().operations);
        if operations.links == Links::None {
            return (operations.free)(pointer);
        }
        HEAP.with(|heap| {
            if slot != UNTRACKED {
                let mut tracked = heap.tracked.borrow_mut();
                tracked.swap_remove(slot as usize);
                if let Some(moved) = tracked.get(slot as usize) {
                    moved.object.as_ref().slot.set(slot);
                }
            }
            let nested = heap.nested_frees.get();
            if nested == MAX_NESTED_FREES {
                return heap.postponed.borrow_mut().push(pointer);
            }
            heap.nested_frees.set(nested + 1);
            (operations.free)(pointer);
            if nested == 0 {
                while let Some(next) = heap.next_postponed() {
                    (next.as_ref().operations.free)(next);
                }
            }
            heap.nested_frees.set(nested);
        });
    }
}

impl Heap {
    fn next_postponed(&self) -> Option<NonNull<Header>> {
        self.postponed.borrow_mut().pop()
    }

    /// Gives back spare capacity, so that a thread with no values left holds no memory.
    pub fn shrink(&self) {
        let mut tracked = self.tracked.borrow_mut();
        let wanted = tracked.len() * 2;
        tracked.shrink_to(wanted);
        self.postponed.borrow_mut().shrink_to_fit();
        self.spare_blocks.free_all();
    }
}
