//! Runs scripts.

use std::path::Path;

use alda_runtime::{Source, Vm};

use crate::{Builder, Error, Result};

/// An Alda interpreter. Its global variables and rule sets last from one run to the next, also after an error.
pub struct Interpreter {
    pub(crate) vm: Box<Vm>,
}

/// Stops a run from another thread or from a signal handler.
#[derive(Clone, Debug)]
pub struct InterruptHandle(alda_runtime::Interrupt);

impl InterruptHandle {
    /// Makes the run in progress fail with [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted). Between
    /// runs it does nothing.
    pub fn interrupt(&self) {
        self.0.request();
    }
}

impl Default for Interpreter {
    fn default() -> Self {
        Self::new()
    }
}

impl Interpreter {
    /// An interpreter with no limits, and no access to files, the environment or the clock.
    pub fn new() -> Self {
        Self::builder().build()
    }

    /// Starts to make an interpreter with grants or limits.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// A handle that stops this interpreter's runs from another thread.
    pub fn interrupt_handle(&self) -> InterruptHandle {
        InterruptHandle(self.vm.interrupt())
    }

    /// Runs a program.
    pub fn run(&mut self, program: &str) -> Result<()> {
        Ok(self.vm.run_main(Source { name: "<string>".to_owned(), text: program.to_owned() })?)
    }

    /// Runs the program in a file. Reading it needs no grant.
    pub fn run_file(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let source = Source::read(path).map_err(|error| Error::unreadable(path, &error))?;
        self.vm.set_main_file(&source.name);
        Ok(self.vm.run_main(source)?)
    }
}
