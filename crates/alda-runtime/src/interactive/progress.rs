//! Tells the host how a long inference is getting on.

use std::cell::Cell;
use std::time::{Duration, Instant};

const FIRST_REPORT: Duration = Duration::from_secs(1);
const BETWEEN_REPORTS: Duration = Duration::from_millis(100);

/// News of an inference that has taken over a second.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress {
    /// It is still running. This comes about ten times a second.
    Running {
        /// How long it has run.
        elapsed: Duration,
        /// How many tuples it has handled.
        steps: u64,
    },
    /// It has finished, or was stopped.
    Ended,
}

/// Times the outermost inference. Those that its rules start count as part of it.
pub struct ProgressMeter {
    report: Box<dyn Fn(Progress)>,
    depth: Cell<usize>,
    start: Cell<Instant>,
    steps: Cell<u64>,
    next_report: Cell<Duration>,
}

impl ProgressMeter {
    pub fn new(report: impl Fn(Progress) + 'static) -> Self {
        let (start, next_report) = (Cell::new(Instant::now()), Cell::new(FIRST_REPORT));
        Self { report: Box::new(report), depth: Cell::new(0), start, steps: Cell::new(0), next_report }
    }

    pub(crate) fn begin(&self) {
        if self.depth.replace(self.depth.get() + 1) == 0 {
            self.start.set(Instant::now());
            self.steps.set(0);
        }
    }

    pub(crate) fn advance(&self, steps: u64) {
        self.steps.set(self.steps.get().saturating_add(steps));
        let elapsed = self.start.get().elapsed();
        if self.depth.get() > 0 && elapsed >= self.next_report.get() {
            self.next_report.set(elapsed + BETWEEN_REPORTS);
            (self.report)(Progress::Running { elapsed, steps: self.steps.get() });
        }
    }

    pub(crate) fn end(&self) {
        if self.depth.replace(self.depth.get() - 1) == 1
            && self.next_report.replace(FIRST_REPORT) != FIRST_REPORT
        {
            (self.report)(Progress::Ended);
        }
    }
}
