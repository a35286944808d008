//! A counted pointer to one object.

use std::marker::PhantomData;
use std::ops::Deref;
use std::ptr::NonNull;

use super::blocks;
use super::header::{Handle, Header, Operations};
use super::{Trace, Tracer};

/// Like `Rc<T>`, but its cycles are collected and a long chain drops without recursion.
#[repr(transparent)]
pub struct Gc<T> {
    pub(super) handle: Handle,
    object: PhantomData<T>,
}

#[repr(C)]
struct Allocation<T> {
    header: Header,
    object: T,
}

impl<T: Trace> Allocation<T> {
    const OPERATIONS: Operations = Operations {
        links: T::LINKS,
        trace: Self::trace,
        size: |_| size_of::<Self>(),
        clear: Self::clear,
        free: Self::free,
    };

    unsafe fn trace(pointer: NonNull<Header>, tracer: &mut Tracer<'_>) {
        // SAFETY: these operations are only called on a live allocation of this type.
        unsafe { pointer.cast::<Self>().as_ref() }.object.trace(tracer);
    }

    unsafe fn clear(pointer: NonNull<Header>) {
        // SAFETY: as in `trace`.
        unsafe { pointer.cast::<Self>().as_ref() }.object.clear();
    }

    unsafe fn free(pointer: NonNull<Header>) {
        // SAFETY: `Gc::new` made it in a block of this size, and this is its last use.
        unsafe {
            pointer.cast::<Self>().drop_in_place();
            blocks::release(pointer.cast(), size_of::<Self>());
        }
    }
}

impl<T: Trace> Gc<T> {
    #[inline]
    pub fn new(object: T) -> Self {
        const { assert!(align_of::<Allocation<T>>() <= blocks::ALIGNMENT) };
        let block = blocks::acquire(size_of::<Allocation<T>>());
        // SAFETY: the block is new, fits the allocation, and is initialised before it is adopted.
        let handle = unsafe {
            block.cast().write(Allocation { header: Header::new(&Allocation::<T>::OPERATIONS), object });
            Handle::adopt(block.cast(), T::LINKS)
        };
        Self { handle, object: PhantomData }
    }
}

impl<T> Gc<T> {
    /// The object's identity, for as long as it lives.
    #[inline(always)]
    pub fn address(&self) -> usize {
        self.handle.pointer().addr().get()
    }

    /// Whether both point to the same object.
    #[inline(always)]
    pub fn is(&self, other: &Self) -> bool {
        self.address() == other.address()
    }

    /// How many references there are, this one included.
    #[inline]
    pub fn references(&self) -> usize {
        self.handle.header().count.get() as usize
    }
}

impl<T> Clone for Gc<T> {
    #[inline(always)]
    fn clone(&self) -> Self {
        Self { handle: self.handle.clone(), object: PhantomData }
    }
}

impl<T> Deref for Gc<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: the handle keeps an `Allocation<T>` alive, and no mutable reference to it is ever made.
        &unsafe { self.handle.pointer().cast::<Allocation<T>>().as_ref() }.object
    }
}
