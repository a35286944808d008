//! What there is to know about one process.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;
use std::time::Duration;

use super::handlers::{Behaviour, Job};
use super::history::Histories;
use super::id::ProcessId;
use super::post::Envelope;
use super::scheduler::Moment;
use super::turn::Context;
use crate::heap::Tracer;
use crate::modules::Twister;
use crate::value::Value;

#[derive(Default)]
pub struct Process {
    pub id: Value,
    /// Unbound for the main program.
    pub object: Value,
    pub parent: Value,
    pub traits: Traits,
    pub behaviour: Rc<Behaviour>,

    pub life: Cell<Life>,
    /// Whether `start` has been called for it, although that may not have reached it yet.
    pub is_started: Cell<bool>,
    pub is_set_up: Cell<bool>,
    /// Whether it must stop at once, without running any more of its code.
    pub is_killed: Cell<bool>,
    /// After `end`: how many messages were ahead of that, and are still to be taken.
    pub ends_after: Cell<Option<usize>>,
    /// The call in progress, then those that are to follow.
    pub tasks: RefCell<VecDeque<Task>>,
    pub context: Context,
    pub alarm: Cell<Option<Moment>>,
    pub daemons: RefCell<Vec<Value>>,

    pub mailbox: RefCell<VecDeque<Envelope>>,
    /// In a simulation, when the last message that is on its way to it will arrive.
    pub last_arrival: Cell<Duration>,
    /// And the last of those that it has sent itself.
    pub own_arrival: Cell<Duration>,
    pub logical_clock: Cell<i64>,
    pub histories: Histories,
    pub progress: super::yield_point::Progress,
    /// The handlers that are to run now, and those that wait for a label.
    pub jobs: RefCell<VecDeque<Job>>,
    pub deferred: RefCell<Vec<Job>>,
    /// Its own state of the module `random`, from its first draw.
    pub random: RefCell<Option<Box<Twister>>>,
}

/// What `new` says about a process.
#[derive(Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct Traits {
    pub is_daemon: bool,
    /// The probability that a message from it is dropped.
    pub loss: f64,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Life {
    /// It has nothing to run until `setup` or `start`.
    #[default]
    Idle,
    Ready,
    Running,
    Waiting(Wait),
    Ended,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wait {
    /// In `await`.
    Message,
    /// At a label, for the others to have had a turn.
    Label,
    /// For a time to pass, or for another turn after a long one.
    Time,
    /// The main program has finished, and waits for the others to.
    End,
}

#[derive(Clone)]
pub enum Task {
    Setup(Vec<Value>),
    Run,
}

impl Process {
    pub fn id(&self) -> &ProcessId {
        self.id.as_native().expect("a process is made with its id")
    }

    pub fn is_main(&self) -> bool {
        !self.object.is_bound()
    }

    pub fn has_ended(&self) -> bool {
        self.life.get() == Life::Ended
    }

    /// Whether the program has to wait for it.
    pub fn keeps_program_alive(&self) -> bool {
        self.is_started.get() && !self.traits.is_daemon
    }

    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.buffer(size_of::<Self>() + self.random.borrow().as_ref().map_or(0, |_| size_of::<Twister>()));
        let mailbox = self.mailbox.borrow();
        tracer.buffer(mailbox.capacity() * size_of::<Envelope>());
        tracer.values(mailbox.iter().map(|envelope| &envelope.message.value));
        self.jobs.borrow().iter().chain(&*self.deferred.borrow()).for_each(|job| job.trace(tracer));
        self.context.trace(tracer);
    }
}
