//! Standard input as programs read it.

use std::io::{self, BufReader, Read};

const BUFFER_BYTES: usize = 64 << 10;

pub fn for_program(has_prompt: bool) -> BufReader<Box<dyn Read>> {
    if has_prompt && !crate::terminal::can_redraw(&io::stdin()) {
        // The REPL reads its entries through the same buffer, so the program must not read ahead.
        return BufReader::with_capacity(1, Box::new(io::stdin()));
    }
    BufReader::with_capacity(BUFFER_BYTES, Box::new(Impatient))
}

/// Times out when nothing comes, so that Ctrl-C and `--timeout` stop a program that is waiting.
struct Impatient;

impl Read for Impatient {
    #[cfg(unix)]
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        use std::os::fd::AsFd;

        use nix::poll::{PollFd, PollFlags, poll};

        const PATIENCE_MS: u16 = 20;
        match poll(&mut [PollFd::new(io::stdin().as_fd(), PollFlags::POLLIN)], PATIENCE_MS)? {
            0 => Err(io::ErrorKind::TimedOut.into()),
            _ => Ok(nix::unistd::read(io::stdin(), buffer)?),
        }
    }

    #[cfg(not(unix))]
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        io::stdin().read(buffer)
    }
}
