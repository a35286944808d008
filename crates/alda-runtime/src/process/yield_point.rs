//! Labels and `await`: the only places where a process takes messages.
//!
//! Their instructions leave the frame to wait and to run each handler, and are then run again. [`Progress`] tells
//! them how far they had got.

use std::cell::Cell;
use std::time::Duration;

use super::handlers::Job;
use super::history::Direction;
use super::scheduler::Stack;
use super::state::{Process, Wait};
use crate::error::{Error, ExceptionKind, Result, raise};
use crate::value::{Str, Value};
use crate::vm::Vm;

#[derive(Default)]
pub struct Progress {
    phase: Cell<Phase>,
    /// How many more messages this yield point may take.
    quota: Cell<usize>,
    /// Whether an `await` has begun since `end`, and no message has been taken since.
    has_stalled: Cell<bool>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Phase {
    #[default]
    Arriving,
    Woken,
    Handling,
}

impl Progress {
    pub fn note_woken(&self) {
        self.phase.set(Phase::Woken);
    }
}

/// When an `await` gives up. It lives in a register.
#[derive(Clone, Copy)]
struct Deadline {
    time: Duration,
    /// Even with no time at all, an `await` looks once for a message.
    has_looked: bool,
}

impl Deadline {
    fn from_value(value: &Value) -> Option<Self> {
        let bits = value.as_int()? as u64;
        Some(Self { time: Duration::from_nanos(bits >> 1), has_looked: bits & 1 == 1 })
    }

    /// A time that does not fit is centuries away.
    fn into_value(self) -> Value {
        let nanoseconds = self.time.as_nanos().min(u128::from(u64::MAX >> 1)) as u64;
        Value::Int((nanoseconds << 1 | u64::from(self.has_looked)) as i64)
    }
}

impl Vm {
    /// Begins an `await`, and gives its deadline.
    pub fn begin_await(&self, timeout: &Value) -> Result<Value> {
        let scheduler = self.scheduler();
        let process = scheduler.current();
        // An `await` whose condition already holds takes no message, and must not put the end off for ever.
        if process
            .ends_after
            .get()
            .is_some_and(|ahead| ahead == 0 || process.progress.has_stalled.replace(true))
        {
            return Err(end(&process));
        }
        if timeout.is_none() {
            return Ok(Value::None);
        }
        let seconds = self.to_float(timeout)?;
        if seconds.is_nan() {
            raise!(ValueError, "a timeout cannot be NaN");
        }
        let length = Duration::try_from_secs_f64(seconds.max(0.0)).ok();
        Ok(length
            .map(|it| Deadline { time: scheduler.clock.after(it), has_looked: false }.into_value())
            .into())
    }

    /// One round of an `await` whose conditions are false. It tells whether the time is up.
    pub fn await_message(&self, deadline: &Value, store: impl FnOnce(Value), label: &Value) -> Result<bool> {
        let (scheduler, label) = (self.scheduler(), label.as_str());
        let process = scheduler.current();
        let mut phase = process.progress.phase.take();
        if phase == Phase::Arriving {
            let deadline = Deadline::from_value(deadline);
            match deadline {
                Some(it) if !it.has_looked => store(Deadline { has_looked: true, ..it }.into_value()),
                Some(it) if it.time <= scheduler.clock.now() => return Ok(true),
                _ => {}
            }
            if release_jobs(&process, label) {
                process.progress.quota.set(0);
                phase = Phase::Handling;
            } else if has_nothing_to_take(&process) {
                // Virtual time must pass noticeably, or a loop that polls would never reach another's timeout.
                let alarm = deadline.map(|it| match it.time <= scheduler.clock.now() {
                    true => scheduler.after_delay().unwrap_or(it.time),
                    false => it.time,
                });
                self.pause(Wait::Message, alarm, Stack::MayUnwind)?;
            }
        }
        self.handle_messages(&process, phase, label).map(|()| false)
    }

    /// `-- label`.
    pub fn pass_label(&self, label: &Value) -> Result<()> {
        let (scheduler, label) = (self.scheduler(), label.as_str());
        let process = scheduler.current();
        let phase = process.progress.phase.take();
        if phase == Phase::Arriving {
            release_jobs(&process, label);
            // Even in a simulation, what a process has sent itself is there by its next label.
            let own_arrival = process.own_arrival.get();
            if has_nothing_to_take(&process) || scheduler.is_simulation && own_arrival > scheduler.clock.now()
            {
                let alarm = scheduler.after_delay().map(|time| time.max(own_arrival));
                self.pause(Wait::Label, alarm, Stack::MayUnwind)?;
            }
        }
        self.handle_messages(&process, phase, label)
    }

    /// Takes messages and runs handlers, until one needs a frame or there are no more.
    fn handle_messages(&self, process: &Process, phase: Phase, label: Option<&Str>) -> Result<()> {
        let quota = &process.progress.quota;
        if phase != Phase::Handling {
            quota.set(if self.scheduler().config.get().handles_all {
                process.mailbox.borrow().len()
            } else {
                1
            });
            if process.ends_after.get() == Some(0) {
                return Err(end(process));
            }
        }
        let next_job = || process.jobs.borrow_mut().pop_front();
        loop {
            if let Some(Job { function, args, .. }) = next_job() {
                if self.call_then_repeat(&function, &args)? {
                    return Ok(());
                }
            } else if quota.get() > 0 && self.take_message(process, label)? {
                quota.update(|left| left.saturating_sub(1));
            } else {
                return Ok(());
            }
        }
    }

    /// A handler has returned, and its yield point is about to run again.
    pub fn note_handler_returned(&self) {
        self.scheduler().current().progress.phase.set(Phase::Handling);
    }

    /// Records the next message and lines up its handlers. It tells whether there was one.
    fn take_message(&self, process: &Process, label: Option<&Str>) -> Result<bool> {
        if process.ends_after.get() == Some(0) {
            return Ok(false);
        }
        let Some(envelope) = process.mailbox.borrow_mut().pop_front() else { return Ok(false) };
        process.ends_after.update(|ahead| ahead.map(|ahead| ahead - 1));
        process.progress.has_stalled.set(false);
        process.logical_clock.update(|own| own.max(envelope.clock).saturating_add(1));
        self.record(process, Direction::Received, &envelope, &envelope.sender)?;
        self.notify_watchers()?;
        self.for_each_job(process, &envelope, |job| match job.may_run_at(label) {
            true => process.jobs.borrow_mut().push_back(job),
            false => process.deferred.borrow_mut().push(job),
        })?;
        Ok(true)
    }
}

fn has_nothing_to_take(process: &Process) -> bool {
    process.mailbox.borrow().is_empty() && process.ends_after.get().is_none()
}

/// Lines up the handlers that were waiting for this label, and tells whether any handler is to run.
fn release_jobs(process: &Process, label: Option<&Str>) -> bool {
    let mut jobs = process.jobs.borrow_mut();
    if label.is_some() {
        jobs.extend(process.deferred.borrow_mut().extract_if(.., |job| job.may_run_at(label)));
    }
    !jobs.is_empty()
}

/// As if it had called `exit()`, so `finally` blocks run. They may wait for messages again.
fn end(process: &Process) -> Error {
    process.ends_after.set(None);
    process.progress.has_stalled.set(false);
    Error::with_args(ExceptionKind::SystemExit, Vec::new())
}
