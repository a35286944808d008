//! The program's side: it connects to nodes, passes on their frames, and keeps track of their state.

use std::collections::{BTreeMap, VecDeque};
use std::io::{self, ErrorKind};
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::frame::{Address, Census, Frame, Order};
use super::handshake::{Cookie, PATIENCE};
use super::link::{Event, Link, cause_of};
use crate::error::{Error, ExceptionKind, Result, error, raise};
use crate::failure::{Failure, Uncaught};
use crate::process::scheduler::NAP;
use crate::vm::Vm;

/// How long a node that was started along with the program has to begin listening.
const START_UP: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Nodes {
    by_number: BTreeMap<u16, Node>,
    last_number: u16,
    /// What the main program has still to be told of nodes that were lost with processes on them.
    losses: VecDeque<String>,
}

struct Node {
    address: String,
    link: Link,
    /// How many frames it has been sent, and how many counted orders among them.
    frames: u64,
    orders: u64,
    census: Census,
    /// What it last said in [`Frame::Stuck`].
    stuck: Option<(u64, Vec<String>)>,
}

impl Node {
    fn send(&mut self, vm: &Vm, frame: &Frame) -> Result<()> {
        self.link.send(vm, frame)?;
        self.frames += 1;
        self.orders += u64::from(matches!(frame, Frame::To(_, order) if order.is_counted()));
        Ok(())
    }

    fn current_census(&self) -> Option<Census> {
        Some(self.census).filter(|census| census.orders == self.orders)
    }
}

impl Nodes {
    pub fn clear(&mut self) {
        self.by_number.clear();
        self.losses.clear();
    }

    pub fn raise_loss(&mut self) -> Result<()> {
        let hint =
            "its processes have ended. To go on without them, catch ConnectionError in the main program";
        self.losses
            .pop_front()
            .map_or(Ok(()), |it| Err(error!(ConnectionError, "{it}").with_hint(hint.to_owned())))
    }

    pub fn have_ended(&self) -> bool {
        self.by_number.values().all(|node| node.current_census().is_some_and(|it| !it.has_live_processes))
    }

    /// A node that was stuck stays so until it gets another frame, and what it sent before has been heard.
    pub fn are_stuck(&self) -> bool {
        self.by_number
            .values()
            .all(|node| node.stuck.as_ref().is_some_and(|(frames, _)| *frames == node.frames))
    }

    pub fn describe_waiting(&self) -> Vec<String> {
        self.by_number
            .values()
            .flat_map(|node| &node.stuck)
            .flat_map(|(_, waiting)| waiting.clone())
            .collect()
    }

    fn at(&mut self, address: &str) -> Option<&mut Node> {
        self.by_number.values_mut().find(|node| node.address == address)
    }
}

impl Vm {
    /// Sends an order to the node of its process. Those for a node that has been lost are dropped.
    pub(super) fn tell_node(&self, to: Address, order: Order) -> Result<()> {
        let (nodes, address) = (&self.scheduler().network.nodes, to.node.clone().unwrap_or_default());
        if matches!(order, Order::Create { .. }) && nodes.borrow_mut().at(&address).is_none() {
            self.connect(&address)?;
        }
        nodes.borrow_mut().at(&address).map_or(Ok(()), |node| node.send(self, &Frame::To(to, order)))
    }

    pub(super) fn tell_all_nodes(&self, frame: &Frame) -> Result<()> {
        self.scheduler()
            .network
            .nodes
            .borrow_mut()
            .by_number
            .values_mut()
            .try_for_each(|node| node.send(self, frame))
    }

    fn connect(&self, address: &str) -> Result<()> {
        let Some(cookie) = &self.host.processes.cookie else {
            let hint = "give the program and its nodes the same --cookie-file. A node imports the program, so \
                        start processes only under `if __name__ == '__main__':`";
            return Err(error!(
                PermissionError,
                "the host has not granted access to the network, for '{address}'"
            )
            .with_hint(hint.to_owned()));
        };
        let (scheduler, unusable) = (self.scheduler(), |cause| unusable(address, &cause));
        let stream = self.dial(address, cookie)?.map_err(unusable)?;
        let mut nodes = scheduler.network.nodes.borrow_mut();
        let Some(number) = nodes.last_number.checked_add(1) else {
            raise!(ConnectionError, "an interpreter can connect to nodes at most {} times", u16::MAX)
        };
        nodes.last_number = number;
        let events = scheduler.network.events.borrow_mut().get_or_insert_with(mpsc::channel).0.clone();
        let link = Link::open(stream, number, events).map_err(unusable)?;
        let node = Node {
            address: address.into(),
            link,
            frames: 0,
            orders: 0,
            census: Census::default(),
            stuck: None,
        };
        let node = nodes.by_number.entry(number).or_insert(node);
        node.send(self, &Frame::Welcome { address: address.into(), number })?;
        node.send(self, &Frame::Config(scheduler.config.get()))
    }

    /// Connects on another thread, so that limits and interrupts apply meanwhile.
    fn dial(&self, address: &str, cookie: &Cookie) -> Result<io::Result<TcpStream>> {
        let (address, cookie, (sender, outcome)) = (address.to_owned(), cookie.clone(), mpsc::channel());
        let attempt = move || sender.send(reach(&address).and_then(|it| cookie.introduce(&it).map(|()| it)));
        self.host.flush_output()?;
        if let Err(error) = std::thread::Builder::new().name("alda-dial".into()).spawn(attempt) {
            return Ok(Err(error));
        }
        loop {
            match outcome.recv_timeout(NAP) {
                Ok(outcome) => return Ok(outcome),
                Err(RecvTimeoutError::Timeout) => self.check_stop()?,
                Err(RecvTimeoutError::Disconnected) => return Ok(Err(ErrorKind::ConnectionAborted.into())),
            }
        }
    }

    pub(super) fn hear_from_node(&self, (number, frame): Event) -> Result<()> {
        let mut nodes = self.scheduler().network.nodes.borrow_mut();
        let Some(node) = nodes.by_number.get_mut(&number) else { return Ok(()) };
        let uncaught = match frame {
            Ok(Frame::Census(census)) => {
                node.census = census;
                return Ok(());
            }
            Ok(Frame::Stuck { frames, waiting }) => {
                node.stuck = Some((frames, waiting));
                return Ok(());
            }
            Ok(Frame::To(to, order)) => {
                drop(nodes);
                return self.obey(to, order);
            }
            Ok(Frame::Config(config)) => {
                drop(nodes);
                self.scheduler().config.set(config);
                return self.announce_config(config);
            }
            Ok(Frame::Heartbeat | Frame::Welcome { .. }) => return Ok(()),
            Ok(Frame::Failed { process, class, message, hints }) => {
                Uncaught { process, class, message, hints, ..Uncaught::default() }
            }
            Err(error) => {
                let loss = format!("lost the node at {}: {}", node.address, cause_of(&error));
                let was_empty = node.current_census().is_some_and(|census| !census.has_processes);
                nodes.by_number.remove(&number);
                nodes.losses.extend((!was_empty).then_some(loss));
                return Ok(());
            }
        };
        drop(nodes);
        self.report(Failure::Uncaught(vec![uncaught]))
    }
}

/// Tries each address that a name has.
fn reach(address: &str) -> io::Result<TcpStream> {
    let (start, candidates) = (Instant::now(), address.to_socket_addrs()?.collect::<Vec<_>>());
    loop {
        let mut failure = io::Error::other("the name has no address");
        for candidate in &candidates {
            match TcpStream::connect_timeout(candidate, PATIENCE) {
                Ok(stream) => return Ok(stream),
                Err(error) => failure = error,
            }
        }
        if failure.kind() != ErrorKind::ConnectionRefused || start.elapsed() > START_UP {
            return Err(failure);
        }
        std::thread::sleep(5 * NAP);
    }
}

fn unusable(address: &str, error: &io::Error) -> Error {
    let (kind, cause) = match error.kind() {
        ErrorKind::InvalidInput => {
            (ExceptionKind::ValueError, "an address is written 'host:port'".to_owned())
        }
        ErrorKind::ConnectionRefused | ErrorKind::PermissionDenied => {
            (ExceptionKind::ConnectionRefusedError, cause_of(error))
        }
        _ => (ExceptionKind::ConnectionError, cause_of(error)),
    };
    Error::new(kind, format!("cannot use the node at {address}: {cause}"))
}
