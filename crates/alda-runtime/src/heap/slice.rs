//! A counted pointer to a slice that is stored in line, so that a tuple or a string is one allocation.

use std::marker::PhantomData;
use std::ops::Deref;
use std::ptr::{self, NonNull};

use super::blocks;
use super::header::{Handle, Header, Operations};
use super::{Links, Trace, Tracer};

/// Like `Rc<[E]>`, in one word, with some `I` of information about the elements.
#[repr(transparent)]
pub struct GcSlice<E, I = ()> {
    pub(super) handle: Handle,
    content: PhantomData<(E, I)>,
}

#[repr(C)]
struct Allocation<E, I> {
    header: Header,
    length: usize,
    capacity: usize,
    info: I,
    elements: [E; 0],
}

impl<E: Trace, I> Allocation<E, I> {
    const OPERATIONS: Operations =
        Operations { links: E::LINKS, trace: Self::trace, size: Self::size, clear: |_| (), free: Self::free };

    #[inline]
    fn bytes(capacity: usize) -> usize {
        const { assert!(align_of::<Self>() <= blocks::ALIGNMENT) };
        size_of::<E>().saturating_mul(capacity).saturating_add(size_of::<Self>())
    }

    unsafe fn trace(pointer: NonNull<Header>, tracer: &mut Tracer<'_>) {
        if E::LINKS != Links::None {
            // SAFETY: these operations are only called on a live allocation of this type.
            unsafe { &*Self::elements(pointer) }.iter().for_each(|element| element.trace(tracer));
        }
    }

    unsafe fn size(pointer: NonNull<Header>) -> usize {
        // SAFETY: as in `trace`.
        Self::bytes(unsafe { (*pointer.cast::<Self>().as_ptr()).capacity })
    }

    unsafe fn free(pointer: NonNull<Header>) {
        let this = pointer.cast::<Self>().as_ptr();
        // SAFETY: this is the last use of an allocation that was made with this size.
        unsafe {
            (*Self::elements(pointer)).iter().for_each(|element| ptr::read(element).discard());
            ptr::drop_in_place(&raw mut (*this).info);
            blocks::release(pointer.cast(), Self::bytes((*this).capacity));
        }
    }
}

impl<E, I> Allocation<E, I> {
    /// The initialised elements of a live allocation of this type.
    #[inline(always)]
    unsafe fn elements(pointer: NonNull<Header>) -> *mut [E] {
        let this = pointer.cast::<Self>().as_ptr();
        // SAFETY: the caller vouches for the pointer.
        unsafe { ptr::slice_from_raw_parts_mut((&raw mut (*this).elements).cast(), (*this).length) }
    }
}

impl<E: Trace, I> GcSlice<E, I> {
    #[inline(always)]
    fn empty(info: I, capacity: usize) -> Self {
        let pointer = blocks::acquire(Allocation::<E, I>::bytes(capacity));
        let header = Header::new(&Allocation::<E, I>::OPERATIONS);
        // SAFETY: the block is new, fits the allocation, and is initialised before it is adopted.
        let handle = unsafe {
            pointer.cast().write(Allocation::<E, I> { header, length: 0, capacity, info, elements: [] });
            Handle::adopt(pointer.cast(), Links::Fixed)
        };
        Self { handle, content: PhantomData }
    }

    #[inline]
    pub fn new(info: I, elements: impl ExactSizeIterator<Item = E>) -> Self {
        let capacity = elements.len();
        let slice = Self::empty(info, capacity);
        let this = slice.allocation();
        for (index, element) in elements.take(capacity).enumerate() {
            // SAFETY: nothing else refers to the allocation yet, and `index` is below its capacity.
            unsafe {
                (&raw mut (*this).elements).cast::<E>().add(index).write(element);
                (*this).length = index + 1;
            }
        }
        slice
    }
}

impl<I> GcSlice<u8, I> {
    /// The `parts` one after another, with room for `spare` more bytes.
    #[inline]
    pub fn concat(info: I, parts: &[&[u8]], spare: usize) -> Self {
        let mut slice = Self::empty(info, parts.iter().map(|part| part.len()).sum::<usize>() + spare);
        for part in parts {
            slice.append_in_place(part);
        }
        slice
    }

    /// Appends if this is the only reference and there is room, and then gives the information to revise.
    #[inline]
    pub fn append_in_place(&mut self, more: &[u8]) -> Option<&mut I> {
        let this = self.allocation();
        // SAFETY: the one reference is borrowed mutably, so nothing reads the allocation, and the bytes fit.
        unsafe {
            if self.handle.header().count.get() != 1 || (*this).capacity - (*this).length < more.len() {
                return None;
            }
            let end = (&raw mut (*this).elements).cast::<u8>().add((*this).length);
            ptr::copy_nonoverlapping(more.as_ptr(), end, more.len());
            (*this).length += more.len();
            Some(&mut (*this).info)
        }
    }
}

impl<E, I> GcSlice<E, I> {
    #[inline(always)]
    fn allocation(&self) -> *mut Allocation<E, I> {
        self.handle.pointer().cast().as_ptr()
    }

    #[inline(always)]
    pub fn info(&self) -> &I {
        // SAFETY: the handle keeps the allocation alive.
        unsafe { &(*self.allocation()).info }
    }

    /// The slice's identity, for as long as it lives.
    #[inline(always)]
    pub fn address(&self) -> usize {
        self.handle.pointer().addr().get()
    }
}

impl<E, I> Clone for GcSlice<E, I> {
    #[inline(always)]
    fn clone(&self) -> Self {
        Self { handle: self.handle.clone(), content: PhantomData }
    }
}

impl<E, I> Deref for GcSlice<E, I> {
    type Target = [E];

    #[inline(always)]
    fn deref(&self) -> &[E] {
        // SAFETY: the handle keeps the allocation alive.
        unsafe { &*Allocation::<E, I>::elements(self.handle.pointer()) }
    }
}

impl Trace for u8 {
    const LINKS: Links = Links::None;
}
