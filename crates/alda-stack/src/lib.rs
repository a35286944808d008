//! Native stacks: growing one that runs low, and switching between several.
//!
//! Both need to know where the current stack ends, so both live here. All of Alda's crates ask this one, because
//! `stacker` alone would measure a [`Fiber`] against its thread's stack.

mod fiber;

use std::cell::Cell;

use corosensei::stack::{DefaultStack, Stack};
pub use fiber::{Fiber, Suspender};

/// Covers the guard pages, which a stack's limit includes.
const GUARD_BYTES: usize = 64 << 10;

thread_local! {
    /// The lowest usable address of the current stack, unless that is the thread's own.
    static LIMIT: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Puts the limit back when control returns to the stack that made it, also by a panic.
struct Restore(Option<usize>);

impl Restore {
    fn after_setting(limit: Option<usize>) -> Self {
        Self(LIMIT.replace(limit))
    }
}

impl Drop for Restore {
    fn drop(&mut self) {
        LIMIT.set(self.0);
    }
}

/// A stack of at least this many bytes, and its lowest usable address.
fn allocate(bytes: usize) -> std::io::Result<(DefaultStack, usize)> {
    let stack = DefaultStack::new(bytes + GUARD_BYTES)?;
    let limit = stack.limit().get() + GUARD_BYTES;
    Ok((stack, limit))
}

/// About how many bytes of the current stack are free, if that is known.
#[inline]
pub fn remaining() -> Option<usize> {
    let Some(limit) = LIMIT.get() else { return stacker::remaining_stack() };
    let marker = 0_u8;
    Some(std::ptr::from_ref(&marker).addr().saturating_sub(limit))
}

/// Runs `work`, on a new stack of `size` bytes unless this one has `reserve` bytes left.
#[inline]
pub fn maybe_grow<T>(reserve: usize, size: usize, work: impl FnOnce() -> T) -> T {
    if remaining().is_some_and(|bytes| bytes >= reserve) { work() } else { grow(size, work) }
}

/// Runs `work` on a new stack of `size` bytes.
///
/// # Panics
///
/// If the system has no memory for it.
#[cold]
#[inline(never)]
pub fn grow<T>(size: usize, work: impl FnOnce() -> T) -> T {
    let (stack, limit) = allocate(size).expect("out of memory for the stack");
    let _restore = Restore::after_setting(Some(limit));
    corosensei::on_stack(stack, work)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn descend(levels: usize, at_bottom: &dyn Fn()) -> usize {
        if levels == 0 {
            at_bottom();
            return 0;
        }
        let padding = std::hint::black_box([1_u8; 1024]);
        maybe_grow(64 << 10, 1 << 20, || descend(levels - 1, at_bottom)) + usize::from(padding[0])
    }

    #[test]
    fn recursion_outgrows_the_thread() {
        assert_eq!(descend(50_000, &|| ()), 50_000);
    }

    #[test]
    fn a_fiber_suspends_from_a_grown_stack() {
        let body = |suspender: &Suspender<(), usize>, ()| descend(5_000, &|| suspender.suspend(0));
        let mut fiber = Fiber::new(128 << 10, body).unwrap();
        assert_eq!(fiber.resume(()), 0);
        assert_eq!(descend(5_000, &|| ()), 5_000);
        assert_eq!(fiber.resume(()), 5_000);
    }
}
