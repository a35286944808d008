//! Processes: objects that run concurrently and talk by messages.
//!
//! All of an interpreter's processes share its thread. The main program stays on the host's stack, and runs the
//! [`scheduler`] whenever it waits. The others each take a [`turn`], with their own [`globals`] swapped in. A
//! message is a [`copy`], which the [`post`] carries to a mailbox. A [`yield_point`] takes it from there, records
//! it in a [`history`] and runs its [`handlers`].

mod clock;
mod copy;
mod globals;
mod handlers;
mod history;
mod id;
mod lifecycle;
mod log;
mod outcome;
mod post;
mod reach;
mod remote;
mod scheduler;
mod settings;
mod sleep;
mod state;
mod trace;
mod turn;
mod yield_point;

use std::cell::{Cell, OnceCell, RefCell};

pub use history::{HistoryView, Log};
pub use id::{PROCESS, is_process_id};
pub use reach::Reach;
pub use remote::{Cookie, Session};
pub use settings::Options;
pub use sleep::Sleeper;

use crate::heap::Tracer;
use crate::modules::Twister;
use crate::native::{Builtin, builtin};
use crate::value::Value;
use crate::vm::Vm;
use scheduler::Scheduler;

/// The built-in functions that deal with processes.
pub static FUNCTIONS: &[Builtin] = &[
    builtin!("config" => settings::configure(settings)),
    builtin!("debug" => log::debug(values; sep, level)),
    builtin!("end" => lifecycle::end(processes)),
    builtin!("error" => log::error(values; sep, level)),
    builtin!("logical_clock" => post::logical_clock()),
    builtin!("nodeof" => id::node_of(process)),
    builtin!("output" => log::output(values; sep, level)),
    builtin!("parent" => id::parent()),
    builtin!("reset" => history::reset(histories)),
    builtin!("send" => post::send(message, to; channel)),
    builtin!("setup" => lifecycle::setup(processes, args)),
    builtin!("start" => lifecycle::start(processes, args)),
];

/// What the compiler calls for a `self` outside any method.
static OWN_ID: Builtin = builtin!("self" => id::own());

/// The built-in names that are no plain functions. Those in angle brackets are the compiler's.
pub fn lookup(name: &str) -> Option<Value> {
    match name {
        "<self>" => Some(Value::Builtin(&OWN_ID)),
        "work" => Some(Value::native(Sleeper::Work)),
        _ => HistoryView::named(name).map(Value::native),
    }
}

/// What an interpreter keeps for its processes.
#[derive(Default)]
pub struct Processes {
    /// Made on first use, so that other programs pay nothing.
    scheduler: OnceCell<Box<Scheduler>>,
    /// How many programs and classes have been defined. Each may bring more state to keep apart.
    definitions: Cell<u64>,
}

impl Processes {
    pub fn note_definition(&self) {
        self.definitions.update(|count| count + 1);
    }

    /// Reports to a census what only the scheduler holds.
    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        self.scheduler.get().inspect(|scheduler| scheduler.trace(tracer));
    }
}

impl Vm {
    #[inline]
    fn scheduler(&self) -> &Scheduler {
        self.processes.scheduler.get_or_init(|| Box::new(Scheduler::new(&self.host)))
    }

    pub fn has_used_processes(&self) -> bool {
        self.processes.scheduler.get().is_some()
    }

    /// A seed for a generator that was given none. In a simulation it comes from the simulation's own.
    pub fn simulated_entropy(&self) -> Option<u64> {
        self.host.processes.seed.map(|_| self.scheduler().random_bits())
    }

    /// Lends the current process's own state of the module `random`. The main program's is `of_main`.
    #[inline]
    pub fn with_own_random<T>(&self, of_main: &RefCell<Twister>, work: impl FnOnce(&mut Twister) -> T) -> T {
        match self.processes.scheduler.get().map(|it| (it, it.current())).filter(|(_, it)| !it.is_main()) {
            None => work(&mut of_main.borrow_mut()),
            Some((scheduler, process)) => {
                let fresh = || Box::new(Twister::from_bits(scheduler.random_bits()));
                work(process.random.borrow_mut().get_or_insert_with(fresh))
            }
        }
    }
}
