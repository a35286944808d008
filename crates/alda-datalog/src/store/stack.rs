//! Keeps recursion over the tries of wide relations, which nests a call for each column, within the stack.

/// This many more columns are sure to fit in [`RESERVE`].
const SHALLOW: usize = 16;
const RESERVE: usize = if cfg!(debug_assertions) { 512 << 10 } else { 64 << 10 };

/// Whether to [`grow`] the stack before going down `width` more columns.
#[inline(always)]
pub(super) fn is_low(width: usize) -> bool {
    width > SHALLOW && alda_stack::remaining().is_some_and(|bytes| bytes < RESERVE)
}

/// Runs `job` on a new stretch of stack.
#[cold]
pub(super) fn grow<T>(job: impl FnOnce() -> T) -> T {
    alda_stack::grow(16 * RESERVE, job)
}
