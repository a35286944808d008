//! A text that charges the budget as it is searched.
//!
//! The library has no way to cancel a search, but its backtracking machine asks for the text at each step. A stop
//! leaves the machine from there by unwinding, which runs no panic hook. Its scratch state is reset for each search.

use std::cell::Cell;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use fancy_regex::Input;

use crate::error::{Error, Result};
use crate::vm::Vm;

/// One step of the machine may scan the whole text, so a long text is checked more often.
const BYTES_BETWEEN_CHECKS: usize = 1 << 24;
const MOST_READS_BETWEEN_CHECKS: usize = 512;
const READS_PER_STEP: usize = 8;

pub(super) struct Metered<'a> {
    vm: &'a Vm,
    text: &'a str,
    reads_between_checks: usize,
    reads: Cell<usize>,
    stop: Cell<Option<Error>>,
}

impl<'a> Metered<'a> {
    /// Runs `search` until it ends or the run is stopped.
    pub fn search<T>(vm: &'a Vm, text: &'a str, search: impl FnOnce(&Self) -> T) -> Result<T> {
        let reads_between_checks =
            (BYTES_BETWEEN_CHECKS / (text.len() + 1)).clamp(READS_PER_STEP, MOST_READS_BETWEEN_CHECKS);
        let metered = Self { vm, text, reads_between_checks, reads: Cell::new(0), stop: Cell::new(None) };
        catch_unwind(AssertUnwindSafe(|| search(&metered)))
            .map_err(|panic| metered.stop.take().unwrap_or_else(|| resume_unwind(panic)))
    }

    #[cold]
    fn check(&self) {
        let checked = self.vm.tick(self.reads.take() / READS_PER_STEP).and_then(|()| self.vm.check_stop());
        // Without unwinding the search goes on, and the run meets the stop at its next step.
        if let (Err(stop), true) = (checked, cfg!(panic = "unwind")) {
            self.stop.set(Some(stop));
            resume_unwind(Box::new(()));
        }
    }
}

impl Input for Metered<'_> {
    type Match<'t>
        = Range<usize>
    where
        Self: 't;

    fn len(&self) -> usize {
        self.text.len()
    }

    #[inline]
    fn as_bytes(&self) -> &[u8] {
        self.reads.update(|reads| reads + 1);
        if self.reads.get() == self.reads_between_checks {
            self.check();
        }
        self.text.as_bytes()
    }

    fn is_char_boundary(&self, at: usize) -> bool {
        self.text.is_char_boundary(at)
    }

    fn is_ascii(&self) -> bool {
        self.text.is_ascii()
    }

    fn prev_codepoint_ix(&self, at: usize) -> usize {
        self.text.prev_codepoint_ix(at)
    }

    fn make_match(&self, start: usize, end: usize) -> Range<usize> {
        start..end
    }

    fn advance_position(&self, at: usize) -> usize {
        self.text.advance_position(at)
    }
}
