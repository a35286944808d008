//! The time by which processes wait: the machine's, or a virtual one that jumps to the next event.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::vm::Vm;

pub enum Clock {
    Real(Instant),
    Virtual(Cell<Duration>),
}

/// The virtual time that a turn takes, and a reading. So time passes for a program that never waits.
pub const TICK: Duration = Duration::from_micros(1);

impl Clock {
    /// The time since the clock was made.
    #[inline]
    pub fn now(&self) -> Duration {
        match self {
            Self::Real(origin) => origin.elapsed(),
            Self::Virtual(now) => now.get(),
        }
    }

    pub fn after(&self, length: Duration) -> Duration {
        self.now().saturating_add(length)
    }

    pub fn is_virtual(&self) -> bool {
        matches!(self, Self::Virtual(_))
    }

    /// Real time passes by itself.
    #[inline]
    pub fn pass(&self, length: Duration) {
        if let Self::Virtual(now) = self {
            now.update(|now| now.saturating_add(length));
        }
    }
}

impl Vm {
    /// In a simulation, the time that has passed since it began.
    pub fn simulated_time(&self) -> Option<Duration> {
        self.host.processes.seed.map(|_| {
            let clock = &self.scheduler().clock;
            clock.pass(TICK);
            clock.now()
        })
    }
}
