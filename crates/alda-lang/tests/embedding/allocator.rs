//! Counts each thread's live bytes, as an oracle for the interpreter's own accounts.
#![expect(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

thread_local! {
    static LIVE: Cell<isize> = const { Cell::new(0) };
    static PEAK: Cell<isize> = const { Cell::new(0) };
}

/// A test that gets this far has failed, and must not take the machine with it.
const RUNAWAY: isize = 1 << 30;

fn admit(bytes: isize) -> bool {
    let live = LIVE.get() + bytes;
    if live <= RUNAWAY {
        LIVE.set(live);
        PEAK.set(PEAK.get().max(live));
    }
    live <= RUNAWAY
}

// SAFETY: it passes each call on to the system's allocator, or fails.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` needs.
        if admit(layout.size() as isize) { unsafe { System.alloc(layout) } } else { std::ptr::null_mut() }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE.set(LIVE.get() - layout.size() as isize);
        // SAFETY: as in `alloc`.
        unsafe { System.dealloc(pointer, layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let is_admitted = admit(size as isize - layout.size() as isize);
        // SAFETY: as in `alloc`.
        if is_admitted { unsafe { System.realloc(pointer, layout, size) } } else { std::ptr::null_mut() }
    }
}

/// What some work took, in bytes above where it began.
pub struct Usage {
    pub peak: isize,
    pub kept: isize,
}

pub fn measure(work: impl FnOnce()) -> Usage {
    let before = LIVE.get();
    PEAK.set(before);
    work();
    Usage { peak: PEAK.get() - before, kept: LIVE.get() - before }
}
