//! One connection, after its handshake. It has a thread for each direction, so the interpreter never waits for the
//! socket, and a peer hears heartbeats however long a process computes.

use std::io::{self, BufReader, BufWriter, ErrorKind, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::Builder;
use std::time::Duration;

use super::frame::Frame;
use crate::error::{Result, error, io_cause};
use crate::process::scheduler::NAP;
use crate::vm::Vm;

const HEARTBEAT: Duration = Duration::from_secs(1);
/// A peer that says nothing for this long, or reads nothing, is lost.
const SILENCE: Duration = Duration::from_secs(10);
/// A sender waits while more bytes than this are still to be written.
const MAX_BACKLOG: usize = 32 << 20;

/// The number of a link, and a frame from it or the reason why it has ended.
pub type Event = (u16, io::Result<Frame>);

pub struct Link {
    stream: TcpStream,
    outgoing: Sender<Vec<u8>>,
    /// The writing thread holds it too, for as long as it runs.
    backlog: Arc<AtomicUsize>,
}

impl Link {
    pub fn open(stream: TcpStream, number: u16, events: Sender<Event>) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(SILENCE))?;
        stream.set_write_timeout(Some(SILENCE))?;
        let (input, output) = (stream.try_clone()?, stream.try_clone()?);
        let (outgoing, frames) = mpsc::channel();
        let link = Self { stream, outgoing, backlog: Arc::default() };
        let backlog = link.backlog.clone();
        Builder::new().name("alda-link-in".into()).spawn(move || read_frames(input, number, &events))?;
        Builder::new().name("alda-link-out".into()).spawn(move || {
            // The reading thread then reports the loss.
            if write_frames(&output, &frames, &backlog).is_err() {
                let _ = output.shutdown(Shutdown::Both);
            }
        })?;
        Ok(link)
    }

    /// Queues a frame. If the peer is lost, that is heard of as an event.
    pub fn send(&self, vm: &Vm, frame: &Frame) -> Result<()> {
        let bytes = frame.encode().map_err(|cause| error!(ValueError, "{cause}"))?;
        while self.backlog.load(Ordering::Relaxed) > MAX_BACKLOG && Arc::strong_count(&self.backlog) > 1 {
            std::thread::sleep(NAP);
            vm.check_stop()?;
        }
        self.backlog.fetch_add(bytes.len(), Ordering::Relaxed);
        let _ = self.outgoing.send(bytes);
        Ok(())
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        let _ = self.stream.shutdown(Shutdown::Both);
    }
}

fn read_frames(stream: TcpStream, number: u16, events: &Sender<Event>) {
    let mut input = BufReader::new(stream);
    loop {
        let frame = Frame::read(&mut input);
        let is_last = frame.is_err();
        if !matches!(frame, Ok(Frame::Heartbeat)) && (events.send((number, frame)).is_err() || is_last) {
            let _ = input.get_ref().shutdown(Shutdown::Both);
            return;
        }
    }
}

fn write_frames(stream: &TcpStream, frames: &Receiver<Vec<u8>>, backlog: &AtomicUsize) -> io::Result<()> {
    let mut output = BufWriter::new(stream);
    loop {
        match frames.recv_timeout(HEARTBEAT) {
            Ok(first) => {
                for bytes in std::iter::once(first).chain(frames.try_iter()) {
                    output.write_all(&bytes)?;
                    backlog.fetch_sub(bytes.len(), Ordering::Relaxed);
                }
            }
            Err(RecvTimeoutError::Timeout) => output.write_all(&Frame::Heartbeat.encode()?)?,
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }
        output.flush()?;
    }
}

/// Why a connection failed, in words about the peer.
pub fn cause_of(error: &io::Error) -> String {
    match error.kind() {
        _ if is_closed(error) => "it closed the connection".to_owned(),
        ErrorKind::WouldBlock | ErrorKind::TimedOut => "it was silent for too long".to_owned(),
        ErrorKind::ConnectionRefused => "nothing is listening there".to_owned(),
        _ => io_cause(error),
    }
}

pub fn is_closed(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset | ErrorKind::BrokenPipe)
}
