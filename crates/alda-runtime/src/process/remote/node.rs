//! The node's side: it admits a program, hosts its processes, and tells it how they are doing.

use std::io;
use std::net::TcpStream;
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};

use super::COUNT_BITS;
use super::frame::{Census, Frame};
use super::handshake::Cookie;
use super::link::{Event, Link, cause_of, is_closed};
use crate::error::{Result, error, raise};
use crate::failure::Uncaught;
use crate::object::Module;
use crate::value::Str;
use crate::vm::{Source, Vm};

/// How many characters of each text about a failure go to the program.
const MAX_REPORTED_CHARS: usize = 10_000;

/// A program that has proved itself, and waits for an interpreter.
pub struct Session {
    link: Link,
    events: (Sender<Event>, Receiver<Event>),
    address: String,
    number: u16,
}

impl Session {
    /// Takes a new connection through the handshake, or tells why it is refused.
    pub fn admit(stream: TcpStream, cookie: &Cookie) -> Result<Self, String> {
        let attempt = || {
            cookie.admit(&stream)?;
            let events = mpsc::channel();
            let link = Link::open(stream, 0, events.0.clone())?;
            // The link reports its own end, so this does not wait for ever unless heartbeats keep coming.
            match events.1.recv_timeout(super::handshake::PATIENCE).map_err(|_| io::ErrorKind::TimedOut)?.1? {
                Frame::Welcome { address, number: number @ 1.. } => {
                    Ok(Self { link, events, address, number })
                }
                _ => Err(io::Error::other("it did not begin as a program does")),
            }
        };
        attempt().map_err(|error: io::Error| cause_of(&error))
    }
}

/// The program that an interpreter is serving.
pub struct Served {
    link: Link,
    /// What the program calls this node.
    pub address: Str,
    pub has_left: bool,
    frames: u64,
    orders: u64,
    told_census: Census,
    /// The count of frames when the program was last told that this node is stuck.
    told_stuck: Option<u64>,
}

impl Vm {
    /// Imports the program whose processes this interpreter is to host.
    pub fn import_for_node(&self, source: Source) -> Result<()> {
        let name = Path::new(&source.name).file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let module = Module::new(&name);
        module.define("__file__", source.name.as_str());
        // No import can ask for this name, so the file may be called like a module that it imports.
        self.modules().set_name("<program>", module.clone());
        self.scheduler().network.main_module.get_or_init(|| module.clone());
        let outcome = self.run_module(Arc::new(source), &module).map(drop);
        self.finish_program(outcome)
    }

    /// Hosts the processes of one program, until it leaves.
    pub fn serve(&self, session: Session) -> Result<()> {
        let (scheduler, Session { link, events, address, number }) = (self.scheduler(), session);
        scheduler.last_serial.set(u64::from(number) << COUNT_BITS);
        scheduler.network.events.replace(Some(events));
        scheduler.network.served.replace(Some(Served {
            link,
            address: address.into(),
            has_left: false,
            frames: 1,
            orders: 0,
            told_census: Census::default(),
            told_stuck: None,
        }));
        let outcome = self.wait_for_all();
        self.abandon_processes();
        outcome
    }

    fn with_served<T>(&self, work: impl FnOnce(&mut Served) -> T) -> Option<T> {
        self.scheduler().network.served.borrow_mut().as_mut().map(work)
    }

    pub(super) fn tell_program(&self, frame: &Frame) -> Result<()> {
        self.with_served(|served| served.link.send(self, frame)).unwrap_or(Ok(()))
    }

    pub(super) fn hear_from_program(&self, (_, frame): Event) -> Result<()> {
        self.with_served(|served| {
            served.frames += 1;
            served.orders += u64::from(matches!(&frame, Ok(Frame::To(_, order)) if order.is_counted()));
            served.has_left = frame.is_err();
        });
        match frame {
            Ok(Frame::To(to, order)) => self.obey(to, order),
            Ok(Frame::Config(config)) => {
                self.scheduler().config.set(config);
                Ok(())
            }
            Ok(_) => raise!(ConnectionError, "dropped a program: it sent a frame that only nodes send"),
            Err(error) if is_closed(&error) => Ok(()),
            Err(error) => Err(error!(ConnectionError, "dropped a program: {}", cause_of(&error))),
        }
    }

    /// In a node, tells the program of a change that bears on when it ends.
    pub(super) fn report_census(&self) -> Result<()> {
        let scheduler = self.scheduler();
        let (has_processes, has_live_processes) =
            (!scheduler.processes.borrow().is_empty(), scheduler.live.get() > 0);
        let news = self.with_served(|served| {
            let census = Census { orders: served.orders, has_processes, has_live_processes };
            (std::mem::replace(&mut served.told_census, census) != census).then_some(census)
        });
        // The program may end on this news, and its user then expects to see all that was printed.
        news.flatten().map_or(Ok(()), |it| {
            self.host.flush_output().and_then(|()| self.tell_program(&Frame::Census(it)))
        })
    }

    /// In a node that has been idle for a while, tells the program if it will stay so.
    pub(super) fn report_if_stuck(&self) -> Result<()> {
        let is_news = |served: &mut Served| served.told_stuck.replace(served.frames) != Some(served.frames);
        if !self.scheduler().is_stuck() || self.with_served(is_news) != Some(true) {
            return Ok(());
        }
        let frames = self.with_served(|served| served.frames).unwrap_or_default();
        self.tell_program(&Frame::Stuck { frames, waiting: self.describe_waiting().0 })
    }

    /// In a node, tells the program that a process has failed.
    pub(in crate::process) fn announce_failure(&self, uncaught: &Uncaught) -> Result<()> {
        const MAX_HINTS: usize = 20;
        let cut = |text: &String| text.chars().take(MAX_REPORTED_CHARS).collect::<String>();
        let places = uncaught.traceback.iter().map(|place| format!("at {place}"));
        self.tell_program(&Frame::Failed {
            process: uncaught.process.as_ref().map(cut),
            class: cut(&uncaught.class),
            message: cut(&uncaught.message),
            hints: uncaught.hints.iter().map(cut).chain(places).take(MAX_HINTS).collect(),
        })
    }
}
