//! Buffered bytes to and from a file or a standard stream.

use std::cell::RefCell;
use std::fs;
use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};
use std::rc::{Rc, Weak};

use crate::error::{Error, Result, raise};
use crate::types::sequence;
use crate::vm::Vm;

const BUFFER_BYTES: usize = 32 << 10;

/// A standard stream of the host.
#[derive(Clone, Copy, PartialEq)]
pub enum Standard {
    Input,
    Output,
    Errors,
}

impl Standard {
    pub fn name(self) -> &'static str {
        ["stdin", "stdout", "stderr"][self as usize]
    }
}

pub(super) enum Device {
    Disk(fs::File),
    Standard(Standard),
    Closed,
}

pub(super) struct Channel {
    pub device: Device,
    /// What was read ahead, of which the script has had the first `taken` bytes.
    input: Vec<u8>,
    taken: usize,
    output: Vec<u8>,
}

pub(super) fn io_error(error: io::Error) -> Error {
    Error::from_io(&error, None)
}

impl Channel {
    pub fn new(device: Device) -> Rc<RefCell<Self>> {
        Rc::new(RefCell::new(Self { device, input: Vec::new(), taken: 0, output: Vec::new() }))
    }

    pub fn available(&self) -> &[u8] {
        &self.input[self.taken..]
    }

    pub fn take(&mut self, count: usize) -> &[u8] {
        self.taken += count;
        &self.input[self.taken - count..self.taken]
    }

    /// Reads until `count` bytes are available, and tells whether there were that many.
    pub fn fill(&mut self, vm: &Vm, count: usize) -> Result<bool> {
        while self.available().len() < count {
            self.write_out().map_err(io_error)?;
            self.input.drain(..std::mem::take(&mut self.taken));
            vm.check_size(self.input.len() + BUFFER_BYTES, 1)?;
            let read = match &self.device {
                Device::Disk(file) => file.take(BUFFER_BYTES as u64).read_to_end(&mut self.input),
                // A line at a time, since someone may be typing, and the host may want the rest.
                _ => {
                    vm.host.flush_output()?;
                    (&mut *vm.host.input.borrow_mut())
                        .take(BUFFER_BYTES as u64)
                        .read_until(b'\n', &mut self.input)
                }
            };
            if vm.should_read_again(&read)? {
                continue;
            }
            match read.map_err(io_error)? {
                0 => return Ok(false),
                count => sequence::charge::<u8>(vm, count)?,
            }
        }
        Ok(true)
    }

    pub fn write(&mut self, vm: &Vm, bytes: &[u8]) -> Result<()> {
        sequence::charge::<u8>(vm, bytes.len())?;
        match self.device {
            Device::Standard(Standard::Output) => vm.host.write_output_bytes(bytes),
            Device::Standard(_) => vm.host.write_errors(&String::from_utf8_lossy(bytes)),
            _ => {
                if !self.available().is_empty() {
                    self.seek(SeekFrom::Current(0))?;
                }
                self.output.extend_from_slice(bytes);
                if self.output.len() < BUFFER_BYTES { Ok(()) } else { self.write_out().map_err(io_error) }
            }
        }
    }

    fn write_out(&mut self) -> io::Result<()> {
        let Device::Disk(file) = &mut self.device else { return Ok(()) };
        let written = file.write_all(&self.output);
        self.output.clear();
        written
    }

    pub fn flush(&mut self, vm: &Vm) -> Result<()> {
        if let Device::Standard(Standard::Output) = self.device {
            vm.host.flush_output()
        } else {
            self.write_out().map_err(io_error)
        }
    }

    /// The file, with all that was written to it.
    pub fn disk(&mut self) -> Result<&fs::File> {
        self.write_out().map_err(io_error)?;
        match &self.device {
            Device::Disk(file) => Ok(file),
            _ => raise!(OSError, "underlying stream is not seekable"),
        }
    }

    pub fn seek(&mut self, target: SeekFrom) -> Result<u64> {
        let target = match target {
            SeekFrom::Current(offset) => {
                SeekFrom::Current(offset.saturating_sub(self.available().len() as i64))
            }
            other => other,
        };
        let position = self.disk()?.seek(target).map_err(io_error)?;
        self.taken = self.input.len();
        Ok(position)
    }

    pub fn position(&mut self) -> Result<u64> {
        let ahead = self.available().len() as u64;
        Ok(self.disk()?.stream_position().map_err(io_error)?.saturating_sub(ahead))
    }
}

impl Drop for Channel {
    fn drop(&mut self) {
        // A script that wants to hear of a failure closes the file.
        let _ = self.write_out();
    }
}

/// The files that are open for writing, so that what scripts leave in their buffers is not lost.
#[derive(Default)]
pub struct OpenFiles(RefCell<Vec<Weak<RefCell<Channel>>>>);

impl OpenFiles {
    pub(super) fn add(&self, channel: &Rc<RefCell<Channel>>) {
        self.0.borrow_mut().push(Rc::downgrade(channel));
    }

    pub fn flush(&self) -> Result<()> {
        let mut channels = self.0.borrow_mut();
        channels.retain(|channel| {
            channel.upgrade().is_some_and(|it| !matches!(it.borrow().device, Device::Closed))
        });
        channels
            .iter()
            .filter_map(Weak::upgrade)
            .try_for_each(|it| it.borrow_mut().write_out())
            .map_err(io_error)
    }
}

impl Vm {
    /// The host's input may time out while it waits, which gives limits and interrupts their turn.
    pub fn should_read_again(&self, read: &io::Result<usize>) -> Result<bool> {
        let is_pause =
            |error: &io::Error| error.kind() == io::ErrorKind::TimedOut && error.raw_os_error().is_none();
        if read.as_ref().is_err_and(is_pause) { self.check_stop().map(|()| true) } else { Ok(false) }
    }
}
