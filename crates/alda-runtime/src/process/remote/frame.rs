//! What a program and a node say to each other. On the wire, a frame is its length and then its postcard encoding.

use std::io::{self, Read};

use serde::{Deserialize, Serialize};

use crate::process::id::{ProcessId, Serial};
use crate::process::settings::Config;
use crate::process::state::Traits;
use crate::value::Value;

/// The most bytes that the values of one message may take.
pub const MAX_MESSAGE_BYTES: usize = 16 << 20;
/// Leaves room for what surrounds a message.
const MAX_FRAME_BYTES: usize = MAX_MESSAGE_BYTES + (64 << 10);

#[derive(Serialize, Deserialize)]
pub enum Frame {
    /// Shows that a quiet peer is still there.
    Heartbeat,
    /// The program's first frame: what it calls the node, and the node's number.
    Welcome {
        address: String,
        number: u16,
    },
    Config(Config),
    To(Address, Order),
    /// From a node, whenever it changes.
    Census(Census),
    /// From a node: after this many frames it can do nothing more, and its processes wait at these places.
    Stuck {
        frames: u64,
        waiting: Vec<String>,
    },
    /// From a node: a process has failed.
    Failed {
        process: Option<String>,
        class: String,
        message: String,
        hints: Vec<String>,
    },
}

#[derive(Serialize, Deserialize)]
pub enum Order {
    Create { class: ClassName, parent: Address, traits: Traits },
    SetUp(Vec<u8>),
    Start,
    End,
    Kill,
    Message { sender: Address, clock: i64, message: Vec<u8> },
}

impl Order {
    /// Whether it can add to a node's [`Census`].
    pub fn is_counted(&self) -> bool {
        matches!(self, Self::Create { .. } | Self::Start)
    }
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Census {
    /// How many counted orders the node had carried out.
    pub orders: u64,
    pub has_processes: bool,
    /// Whether the program has to wait for any of them.
    pub has_live_processes: bool,
}

/// A process id.
#[derive(Serialize, Deserialize)]
pub struct Address {
    serial: Serial,
    pub node: Option<String>,
    class: String,
}

impl From<&ProcessId> for Address {
    fn from(id: &ProcessId) -> Self {
        Self {
            serial: id.serial,
            node: id.node.as_ref().map(ToString::to_string),
            class: id.class.to_string(),
        }
    }
}

impl From<Address> for Value {
    fn from(address: Address) -> Self {
        let Address { serial, node, class } = address;
        Self::native(ProcessId { serial, node: node.map(Into::into), class: class.into() })
    }
}

/// Names a class that both sides have.
#[derive(Serialize, Deserialize)]
pub struct ClassName {
    pub module: String,
    pub path: String,
}

impl Frame {
    pub fn encode(&self) -> io::Result<Vec<u8>> {
        let mut bytes = postcard::to_extend(self, vec![0; size_of::<u32>()]).map_err(io::Error::other)?;
        let length = checked_length(bytes.len() - size_of::<u32>())?;
        bytes[..size_of::<u32>()].copy_from_slice(&length.to_be_bytes());
        Ok(bytes)
    }

    pub fn read(input: &mut impl Read) -> io::Result<Self> {
        let mut length = [0; size_of::<u32>()];
        input.read_exact(&mut length)?;
        let length = checked_length(u32::from_be_bytes(length) as usize)?;
        // The buffer grows with what really comes, whatever the length promised.
        let mut bytes = Vec::new();
        if input.take(length.into()).read_to_end(&mut bytes)? < length as usize {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        match postcard::take_from_bytes(&bytes) {
            Ok((frame, [])) => Ok(frame),
            _ => Err(io::Error::new(io::ErrorKind::InvalidData, "it sent a malformed frame")),
        }
    }
}

fn checked_length(length: usize) -> io::Result<u32> {
    if length > MAX_FRAME_BYTES {
        let cause = format!("a frame of {length} bytes is over the limit of {} MiB", MAX_MESSAGE_BYTES >> 20);
        return Err(io::Error::new(io::ErrorKind::InvalidData, cause));
    }
    Ok(length as u32)
}
