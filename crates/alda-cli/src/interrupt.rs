//! Turns Ctrl-C into an interrupt of the program that is running.

use std::sync::Mutex;
use std::time::Duration;

use alda::{Interpreter, InterruptHandle};

/// How long a program gets to stop by itself. One that is blocked on a pipe never does.
const GRACE: Duration = Duration::from_millis(500);

static TARGET: Mutex<Option<InterruptHandle>> = Mutex::new(None);

/// From now on Ctrl-C stops this interpreter, and also the process unless there is a prompt to return to.
pub fn direct_to(interpreter: &Interpreter, has_prompt: bool) {
    let Ok(None) = TARGET.lock().map(|mut target| target.replace(interpreter.interrupt_handle())) else {
        return;
    };
    // If the system refuses, Ctrl-C keeps its usual meaning.
    let _ = ctrlc::set_handler(move || {
        TARGET.lock().iter().flat_map(|target| target.iter()).for_each(InterruptHandle::interrupt);
        if !has_prompt {
            std::thread::sleep(GRACE);
            std::process::exit(crate::INTERRUPTED.into());
        }
    });
}
