//! Carries messages and other signals to processes, with the delays and losses of a simulation.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use ahash::AHashMap;

use super::copy::Snapshot;
use super::history::Direction;
use super::id::{MAIN, ProcessId, Serial, for_each_id};
use super::state::{Life, Process, Task, Wait};
use super::trace::{Diagram, Fate};
use crate::error::Result;
use crate::value::{Str, Value};
use crate::vm::Vm;

#[derive(Clone)]
pub struct Envelope {
    pub message: Snapshot,
    pub sender: Value,
    pub clock: i64,
    /// The message as text, if it is being traced.
    pub caption: Option<Str>,
}

pub enum Signal {
    Message(Envelope),
    Start,
    End,
    Kill,
    Alarm,
}

/// Where a process is.
pub enum Route {
    Local(Rc<Process>),
    Remote,
    Ended,
}

#[derive(Default)]
pub struct Post {
    /// For each sender and receiver with simulated messages between them, when the last one arrives.
    fifo_arrivals: RefCell<AHashMap<(Serial, Serial), Duration>>,
    pub diagram: Diagram,
}

impl Vm {
    #[inline]
    pub(super) fn envelope(&self, message: &Value, sender: Value, clock: i64) -> Result<Envelope> {
        let message = Snapshot::of(self, message)?;
        let caption =
            self.host.processes.trace.as_ref().map(|_| self.repr(&message.copy(self)?)).transpose()?;
        Ok(Envelope { message, sender, clock, caption })
    }

    #[inline]
    pub(super) fn route(&self, id: &ProcessId) -> Route {
        let scheduler = self.scheduler();
        if !self.is_hosted_here(id) {
            return Route::Remote;
        }
        match id.serial {
            // A node has no main program to read messages.
            MAIN if id.node.is_some() => Route::Ended,
            MAIN => Route::Local(scheduler.main.clone()),
            serial => scheduler.processes.borrow().get(&serial).cloned().map_or(Route::Ended, Route::Local),
        }
    }

    /// Sends a signal on its way.
    #[inline]
    pub(super) fn signal(&self, to: &ProcessId, signal: Signal) -> Result<()> {
        match self.route(to) {
            Route::Local(process) => match self.arrival(&process, &signal) {
                Some(time) => _ = self.scheduler().schedule(time, &process, signal),
                None => self.deliver(&process, signal)?,
            },
            Route::Remote => self.signal_remotely(to, &signal)?,
            Route::Ended => self.draw(&signal, to, Fate::Dropped)?,
        }
        Ok(())
    }

    /// When a signal arrives, unless that is at once.
    #[inline]
    fn arrival(&self, to: &Rc<Process>, signal: &Signal) -> Option<Duration> {
        let scheduler = self.scheduler();
        let is_own = || Rc::ptr_eq(to, &scheduler.current());
        if !scheduler.is_simulation
            || matches!(signal, Signal::Kill)
            || matches!(signal, Signal::End) && is_own()
        {
            return None;
        }
        let mut time = scheduler.after_delay()?;
        match signal {
            Signal::Message(envelope) if scheduler.config.get().is_fifo => {
                let mut arrivals = scheduler.post.fifo_arrivals.borrow_mut();
                let last = arrivals.entry(channel_of(envelope, to)).or_default();
                time = time.max(*last);
                *last = time;
            }
            Signal::Message(_) => {}
            // Starting and ending overtake nothing that was sent before.
            _ => time = time.max(to.last_arrival.get()),
        }
        to.last_arrival.update(|last| last.max(time));
        if is_own() {
            to.own_arrival.update(|last| last.max(time));
        }
        Some(time)
    }

    /// Hands over a signal that has arrived.
    #[inline]
    pub(super) fn deliver(&self, process: &Rc<Process>, signal: Signal) -> Result<()> {
        let (scheduler, life) = (self.scheduler(), process.life.get());
        if let (Signal::Message(envelope), true) = (&signal, scheduler.is_simulation) {
            let (mut arrivals, channel) =
                (scheduler.post.fifo_arrivals.borrow_mut(), channel_of(envelope, process));
            if arrivals.get(&channel).is_some_and(|last| *last <= scheduler.clock.now()) {
                arrivals.remove(&channel);
            }
        }
        if matches!(life, Life::Ended | Life::Waiting(Wait::End)) {
            return self.draw(&signal, process.id(), Fate::Dropped);
        }
        self.draw(&signal, process.id(), Fate::Arrived)?;
        let wakes = match signal {
            Signal::Message(envelope) => {
                process.mailbox.borrow_mut().push_back(envelope);
                life == Life::Waiting(Wait::Message)
            }
            Signal::Start => {
                process.tasks.borrow_mut().push_back(Task::Run);
                life == Life::Idle
            }
            Signal::End if life == Life::Idle => return self.retire(process),
            Signal::End => {
                process.ends_after.update(|ahead| ahead.or(Some(process.mailbox.borrow().len())));
                life == Life::Waiting(Wait::Message)
            }
            // The main program is nobody's daemon, whatever a node says.
            Signal::Kill if process.is_main() => false,
            Signal::Kill => return self.kill(process),
            Signal::Alarm => true,
        };
        if wakes {
            scheduler.wake(process);
        }
        Ok(())
    }
}

fn channel_of(envelope: &Envelope, to: &Process) -> (Serial, Serial) {
    (ProcessId::of(&envelope.sender).map_or(MAIN, |id| id.serial), to.id().serial)
}

/// `channel` is the prototype's, and has no effect.
pub(super) fn send(vm: &Vm, message: &Value, to: &Value, _channel: Option<&Value>) -> Result<()> {
    let scheduler = vm.scheduler();
    let (sender, config) = (scheduler.current(), scheduler.config.get());
    let clock = sender.logical_clock.get().saturating_add(1);
    let envelope = vm.envelope(message, sender.id.clone(), clock)?;
    let channel_loss = if config.is_reliable { 0.0 } else { config.loss };
    sender.logical_clock.set(clock);
    for_each_id(vm, "send", to, |receiver, id| {
        vm.tick(1)?;
        vm.record(&sender, Direction::Sent, &envelope, receiver)?;
        let signal = Signal::Message(envelope.clone());
        let is_lost = scheduler.happens(sender.traits.loss) || scheduler.happens(channel_loss);
        if is_lost { vm.draw(&signal, id, Fate::Dropped) } else { vm.signal(id, signal) }
    })?;
    vm.notify_watchers()
}

pub(super) fn logical_clock(vm: &Vm) -> Result<i64> {
    Ok(vm.scheduler().current().logical_clock.get())
}
