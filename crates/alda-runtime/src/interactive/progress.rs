//! Tells the host how a long inference is getting on.

use std::cell::Cell;
use std::time::{Duration, Instant};

const FIRST_REPORT: Duration = Duration::from_secs(1);
const BETWEEN_REPORTS: Duration = Duration::from_millis(100);

/// The time and the steps so far.
type Reading = (Duration, u64);

/// Times the outermost inference. Those that its rules start count as part of it.
pub struct ProgressMeter {
    /// It gets `None` at the end.
    report: Box<dyn Fn(Option<Reading>)>,
    depth: Cell<usize>,
    start: Cell<Instant>,
    steps: Cell<u64>,
    next_report: Cell<Duration>,
}

impl ProgressMeter {
    pub fn new(report: impl Fn(Option<Reading>) + 'static) -> Self {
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
            (self.report)(Some((elapsed, self.steps.get())));
        }
    }

    pub(crate) fn end(&self) {
        if self.depth.replace(self.depth.get() - 1) == 1
            && self.next_report.replace(FIRST_REPORT) != FIRST_REPORT
        {
            (self.report)(None);
        }
    }
}
