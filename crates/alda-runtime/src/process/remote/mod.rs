//! Processes on other machines.
//!
//! A program has one [`link`] to each node that it uses, and passes on what goes from one node to another. So a node
//! connects to nothing, and the [`program`] alone can tell when all processes have ended or are stuck. The [`node`]
//! hosts each program in an interpreter of its own.

mod frame;
mod handshake;
mod link;
mod node;
mod orders;
mod pack;
mod program;
mod unpack;

use std::cell::{OnceCell, RefCell};
use std::sync::mpsc::{Receiver, Sender};
use std::time::Duration;

pub use handshake::Cookie;
pub use node::Session;

use super::id::{ProcessId, Serial};
use super::settings::Config;
use crate::error::Result;
use crate::heap::Gc;
use crate::object::Module;
use crate::vm::Vm;
use frame::Frame;
use link::Event;

/// How many bits of a serial count the processes of one creator. The rest tell which node that is.
const COUNT_BITS: u32 = 40;

/// The number of the node that created a process, which is 0 for the program, and its number there.
pub fn split_serial(serial: Serial) -> (u64, u64) {
    (serial >> COUNT_BITS, serial & ((1 << COUNT_BITS) - 1))
}

#[derive(Default)]
pub struct Network {
    /// In a program: its nodes.
    nodes: RefCell<program::Nodes>,
    /// In a node: the program that it serves.
    served: RefCell<Option<node::Served>>,
    /// In a node: the module that stands for the program's `__main__`.
    main_module: OnceCell<Gc<Module>>,
    /// What the links have heard, from the first link on.
    events: RefCell<Option<(Sender<Event>, Receiver<Event>)>>,
}

impl Network {
    #[inline]
    pub fn is_in_use(&self) -> bool {
        self.events.borrow().is_some()
    }

    /// Whether nothing more can come from another machine. Only the program can know that.
    pub fn is_stuck(&self) -> bool {
        self.served.borrow().is_none() && self.nodes.borrow().are_stuck()
    }

    /// Whether the run is over, given whether all the processes here have ended.
    pub fn have_all_ended(&self, here: bool) -> bool {
        match &*self.served.borrow() {
            Some(served) => served.has_left,
            None => here && self.nodes.borrow().have_ended(),
        }
    }

    /// Fails once for each node that has been lost.
    #[inline]
    pub fn raise_loss(&self) -> Result<()> {
        if self.is_in_use() { self.nodes.borrow_mut().raise_loss() } else { Ok(()) }
    }

    pub fn describe_waiting(&self) -> Vec<String> {
        self.nodes.borrow().describe_waiting()
    }

    pub fn disconnect(&self) {
        self.nodes.borrow_mut().clear();
        self.served.take();
        self.events.take();
    }

    fn next_event(&self, patience: Duration) -> Option<Event> {
        let events = self.events.borrow();
        let (_, events) = events.as_ref()?;
        if patience.is_zero() { events.try_recv().ok() } else { events.recv_timeout(patience).ok() }
    }
}

impl Vm {
    /// A simulation hosts the processes of all its nodes itself.
    #[inline]
    pub(super) fn is_hosted_here(&self, id: &ProcessId) -> bool {
        let scheduler = self.scheduler();
        scheduler.is_simulation
            || id.node.as_ref() == scheduler.network.served.borrow().as_ref().map(|it| &it.address)
    }

    /// Deals with some of what has come from other machines, and waits for nothing.
    #[inline]
    pub(super) fn poll_network(&self) -> Result<()> {
        /// So that a flood does not keep processes from their turns.
        const MAX_EVENTS: usize = 64;
        let network = &self.scheduler().network;
        if !network.is_in_use() {
            return Ok(());
        }
        std::iter::from_fn(|| network.next_event(Duration::ZERO))
            .take(MAX_EVENTS)
            .try_for_each(|it| self.hear(it))?;
        self.report_census()
    }

    /// Waits for this long, or until something comes from another machine.
    pub(super) fn wait_for_network(&self, length: Duration) -> Result<()> {
        let network = &self.scheduler().network;
        if !network.is_in_use() {
            std::thread::sleep(length);
            return Ok(());
        }
        network.next_event(length).map_or_else(|| self.report_if_stuck(), |event| self.hear(event))
    }

    fn hear(&self, event: Event) -> Result<()> {
        if self.is_node() { self.hear_from_program(event) } else { self.hear_from_node(event) }
    }

    fn is_node(&self) -> bool {
        self.scheduler().network.served.borrow().is_some()
    }

    /// `config` governs the processes of every machine.
    pub(super) fn announce_config(&self, config: Config) -> Result<()> {
        let frame = Frame::Config(config);
        if self.is_node() { self.tell_program(&frame) } else { self.tell_all_nodes(&frame) }
    }
}
