//! How a program and a node prove to each other that they hold the cookie, without sending it.
//!
//! The node sends a greeting and a challenge. The program answers with a challenge of its own, and an HMAC-SHA-256
//! of both under the cookie. Only if that is right does the node give its own. Nothing else is read until then.

use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::time::{Duration, Instant};

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use crate::decode::decode_marked;

/// The last byte is the version of the protocol.
const GREETING: [u8; 5] = *b"alda\x01";
/// How long a peer has for its whole part.
pub const PATIENCE: Duration = Duration::from_secs(5);

type Challenge = [u8; 32];
type Proof = [u8; 32];

/// The secret that a program and its nodes share.
#[derive(Clone)]
pub struct Cookie(Arc<Hmac<Sha256>>);

impl Cookie {
    /// Text counts without the white space around it, in UTF-8 or marked UTF-16. It fails if nothing else is there.
    pub fn new(secret: &[u8]) -> Option<Self> {
        let text = decode_marked(secret).ok();
        let secret = text.as_deref().map_or(secret, str::as_bytes).trim_ascii();
        Hmac::new_from_slice(secret).ok().filter(|_| !secret.is_empty()).map(|key| Self(Arc::new(key)))
    }

    /// The role keeps one side's proof from serving as the other's.
    fn seal(&self, role: &str, challenges: [&Challenge; 2]) -> Hmac<Sha256> {
        Hmac::clone(&self.0).chain_update(role).chain_update(challenges[0]).chain_update(challenges[1])
    }

    fn prove(&self, role: &str, challenges: [&Challenge; 2]) -> Proof {
        self.seal(role, challenges).finalize().into_bytes().into()
    }

    fn verify(&self, role: &str, challenges: [&Challenge; 2], proof: &Proof) -> io::Result<()> {
        self.seal(role, challenges).verify_slice(proof).map_err(|_| refusal("it does not hold the cookie"))
    }

    /// The node's part.
    pub(super) fn admit(&self, mut stream: &TcpStream) -> io::Result<()> {
        let (deadline, own) = (Instant::now() + PATIENCE, challenge()?);
        stream.write_all(&[&GREETING[..], &own].concat())?;
        let (theirs, proof) = (read_by(stream, deadline)?, read_by(stream, deadline)?);
        self.verify("program", [&own, &theirs], &proof)?;
        stream.write_all(&self.prove("node", [&own, &theirs]))
    }

    /// The program's part.
    pub(super) fn introduce(&self, mut stream: &TcpStream) -> io::Result<()> {
        let (deadline, own) = (Instant::now() + PATIENCE, challenge()?);
        match read_by(stream, deadline)? {
            GREETING => {}
            [b'a', b'l', b'd', b'a', _] => return Err(io::Error::other("it runs another version of Alda")),
            _ => return Err(io::Error::other("it is not an Alda node")),
        }
        let theirs = read_by(stream, deadline)?;
        stream.write_all(&[own, self.prove("program", [&theirs, &own])].concat())?;
        let proof = read_by(stream, deadline).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset => refusal("it refused the cookie"),
            _ => error,
        })?;
        self.verify("node", [&theirs, &own], &proof)
    }
}

fn refusal(cause: &str) -> io::Error {
    io::Error::new(ErrorKind::PermissionDenied, cause)
}

fn challenge() -> io::Result<Challenge> {
    let mut challenge = Challenge::default();
    getrandom::fill(&mut challenge).map(|()| challenge).map_err(|error| io::Error::other(error.to_string()))
}

/// One deadline covers all the reads, so a peer gains nothing by sending a byte at a time.
fn read_by<const N: usize>(mut stream: &TcpStream, deadline: Instant) -> io::Result<[u8; N]> {
    let (mut bytes, mut filled) = ([0; N], 0);
    while filled < N {
        let left = deadline.saturating_duration_since(Instant::now());
        stream.set_read_timeout(Some(left.max(Duration::from_millis(1))))?;
        match stream.read(&mut bytes[filled..]) {
            Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
            Ok(_) if left.is_zero() => return Err(ErrorKind::TimedOut.into()),
            Ok(count) => filled += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(bytes)
}
