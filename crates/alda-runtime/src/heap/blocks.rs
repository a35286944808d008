//! Gets and gives back the memory of objects. A few small blocks of each size are kept for reuse, because scripts
//! make and drop tuples and strings all the time, and the host chooses the global allocator.

use std::alloc::{Layout, alloc, dealloc, handle_alloc_error};
use std::cell::Cell;
use std::ptr::NonNull;

use super::census::BLOCK_OVERHEAD;
use super::header::HEAP;

/// Sizes are rounded up to a multiple of this.
const STEP: usize = 16;
const SIZES: usize = 11;
const MOST_OF_A_SIZE: usize = 128;
/// No object needs more.
pub(super) const ALIGNMENT: usize = 8;

/// For each size, a list that is linked through the blocks' first words, and its length.
pub(super) struct SpareBlocks([Cell<(Option<NonNull<u8>>, usize)>; SIZES]);

#[inline(always)]
fn layout(steps: usize) -> Layout {
    Layout::from_size_align(steps.saturating_mul(STEP), ALIGNMENT)
        .expect("the content already fits in memory")
}

/// Room for `bytes`, which is not zero.
#[inline(always)]
pub(super) fn acquire(bytes: usize) -> NonNull<u8> {
    let steps = bytes.div_ceil(STEP);
    let spare = HEAP.with(|heap| {
        heap.object_bytes.set(heap.object_bytes.get() + bytes + BLOCK_OVERHEAD);
        heap.spare_blocks.pop(steps)
    });
    // SAFETY: the layout is not empty.
    spare
        .or_else(|| NonNull::new(unsafe { alloc(layout(steps)) }))
        .unwrap_or_else(|| handle_alloc_error(layout(steps)))
}

/// # Safety
/// `block` came from [`acquire`] for as many `bytes`, and is not used again.
#[inline(always)]
pub(super) unsafe fn release(block: NonNull<u8>, bytes: usize) {
    let steps = bytes.div_ceil(STEP);
    HEAP.with(|heap| {
        heap.object_bytes.set(heap.object_bytes.get() - bytes - BLOCK_OVERHEAD);
        // SAFETY: the caller hands over the block, which has this layout and so has room for a link.
        unsafe {
            match heap.spare_blocks.0.get(steps).map(|list| (list, list.get())) {
                Some((list, (first, length))) if length < MOST_OF_A_SIZE => {
                    block.cast().write(first);
                    list.set((Some(block), length + 1));
                }
                _ => dealloc(block.as_ptr(), layout(steps)),
            }
        }
    });
}

impl SpareBlocks {
    pub const fn new() -> Self {
        Self([const { Cell::new((None, 0)) }; SIZES])
    }

    #[inline(always)]
    fn pop(&self, steps: usize) -> Option<NonNull<u8>> {
        let list = self.0.get(steps)?;
        let (first, length) = list.get();
        // SAFETY: a block on a list starts with the link to the next.
        first.inspect(|first| list.set((unsafe { first.cast().read() }, length - 1)))
    }

    pub fn free_all(&self) {
        for steps in 0..SIZES {
            while let Some(block) = self.pop(steps) {
                // SAFETY: it was allocated with the layout of its list, and nothing else refers to it.
                unsafe { dealloc(block.as_ptr(), layout(steps)) }
            }
        }
    }
}
