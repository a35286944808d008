//! Limits on source text. Each is at least as generous as Python's, and text past one is refused with
//! [`Code::Limit`](crate::Code::Limit).

/// The size of one source text, in bytes.
pub const MAX_SOURCE_BYTES: usize = 64 << 20;

/// Brackets, lambdas and quantifiers open at once.
pub const MAX_NESTING: usize = 200;

/// Blocks open at once. An `elif` does not nest.
pub const MAX_INDENTATION: usize = 100;

/// Operations applied one to the result of another, as in `a + b + c` or `a.b().c`. The length of a
/// chain of `and`, `or` or comparisons does not count, nor does the number of items in a display.
pub const MAX_EXPRESSION_DEPTH: usize = 10_000;

/// Digits in an integer literal, whose conversion takes quadratic time.
pub const MAX_INTEGER_DIGITS: usize = 100_000;

/// Runs one level of a recursive walk over a syntax tree, moving to a fresh stack if this one runs low.
#[inline]
pub fn with_stack<T>(walk: impl FnOnce() -> T) -> T {
    with_stack_for(0, walk)
}

/// Like [`with_stack`], for code that will itself recurse through `bytes` of stack without checking.
#[inline]
pub(crate) fn with_stack_for<T>(bytes: usize, walk: impl FnOnce() -> T) -> T {
    const RESERVE: usize = 192 << 10;
    const SEGMENT: usize = 2 << 20;
    alda_stack::maybe_grow(RESERVE + bytes, SEGMENT + bytes, walk)
}
