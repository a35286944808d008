//! Hosts processes for programs on other machines.

use std::convert::Infallible;
use std::io;
use std::net::{SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use alda_runtime::{Session, Source};

use crate::context::lift;
use crate::{Builder, Cookie, Error, Interpreter, Result};

/// How many connections may be open at once, those that are still to prove themselves included.
const MAX_CONNECTIONS: usize = 250;
/// How long to wait when the system has no room for another connection.
const RESPITE: Duration = Duration::from_millis(50);

/// A listening socket at which programs can create processes, with `new(P, at='host:port')`.
///
/// Each program gets an interpreter of its own, on its own thread. A peer must prove that it holds the cookie before
/// anything else is read from it. What follows is not encrypted.
#[derive(Debug)]
pub struct Node {
    listener: TcpListener,
    address: SocketAddr,
    cookie: Cookie,
}

/// What a [`Node`] has to tell. None of it stops the node.
#[derive(Debug)]
#[non_exhaustive]
pub enum NodeEvent {
    /// It has imported its program, and now takes connections.
    Ready,
    /// It has refused the peer at this address, for this reason.
    Refused(SocketAddr, String),
    /// A process has failed, or a program's interpreter has.
    Failed(Error),
}

impl Node {
    /// Begins to listen.
    pub fn bind(address: impl ToSocketAddrs, cookie: Cookie) -> io::Result<Self> {
        let listener = TcpListener::bind(address)?;
        Ok(Self { address: listener.local_addr()?, listener, cookie })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Hosts the processes of the program in a file, for ever. It returns only if that cannot be imported.
    ///
    /// `builder` gives the grants and limits of each interpreter, which always has the clock. Its limits apply to
    /// all the time that one program is connected.
    pub fn serve(
        self,
        program: impl AsRef<Path>,
        builder: impl Fn() -> Builder + Send + Sync + 'static,
        report: impl Fn(NodeEvent) + Clone + Send + Sync + 'static,
    ) -> Result<Infallible> {
        let path = program.as_ref();
        let source = Source::read(path).map_err(|error| Error::unreadable(path, &error))?;
        let import = || {
            let report = report.clone();
            let builder =
                builder().allow_clock().on_process_error(move |error| report(NodeEvent::Failed(error)));
            let interpreter = builder.build();
            let source = Source { name: source.name.clone(), text: source.text.clone() };
            lift(interpreter.vm.import_for_node(source)).map(|()| interpreter)
        };
        let host = |interpreter: Result<Interpreter>, session| {
            let outcome = interpreter.and_then(|it| lift(it.vm.serve(session)));
            outcome.unwrap_or_else(|error| report(NodeEvent::Failed(error)));
        };
        // The interpreter that shows the program to be sound goes on to serve the first peer.
        let first = import()?;
        let (to_first, first_session) = mpsc::channel();
        let (to_first, connections) = (std::sync::Mutex::new(Some(to_first)), AtomicUsize::new(0));
        let attend = |stream: TcpStream, peer: SocketAddr| {
            match Session::admit(stream, &self.cookie.0) {
                Err(reason) => report(NodeEvent::Refused(peer, reason)),
                Ok(session) => match to_first.lock().ok().and_then(|mut it| it.take()) {
                    Some(first) => _ = first.send(session),
                    None => host(import(), session),
                },
            }
            connections.fetch_sub(1, Ordering::Relaxed);
        };
        report(NodeEvent::Ready);
        thread::scope(|scope| {
            let accept = || -> Infallible {
                loop {
                    let Ok((stream, peer)) = self.listener.accept() else {
                        thread::sleep(RESPITE);
                        continue;
                    };
                    let attend = &attend;
                    let is_admitted = connections.fetch_add(1, Ordering::Relaxed) < MAX_CONNECTIONS
                        && thread::Builder::new().spawn_scoped(scope, move || attend(stream, peer)).is_ok();
                    if !is_admitted {
                        connections.fetch_sub(1, Ordering::Relaxed);
                        report(NodeEvent::Refused(peer, "too many connections are open".to_owned()));
                    }
                }
            };
            let acceptor = scope.spawn(accept);
            if let Ok(session) = first_session.recv() {
                host(Ok(first), session);
            }
            acceptor.join().map_err(|panic| std::panic::resume_unwind(panic))
        })
    }
}
