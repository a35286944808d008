//! All that an interpreter can reach outside itself.

use std::cell::RefCell;
use std::io::{self, BufRead, Write};
use std::path::{Path, PathBuf};

use super::files::{Files, confine};
use crate::error::{Error, Result, Stop, error, raise};
use crate::heap::note_buffer;

/// The world as the host program presents it.
pub struct Host {
    /// `sys.argv`.
    pub arguments: Vec<String>,
    /// The folders to import from. They need no other grant.
    pub import_paths: Vec<PathBuf>,
    /// What scripts may use.
    pub grants: Grants,
    /// How many threads inference may use, if not one for each core.
    pub threads: Option<usize>,
    /// Whether to measure the work of each rule.
    pub profile: bool,
    /// How processes run.
    pub processes: crate::ProcessOptions,
    /// What hears of long inferences.
    pub progress: Option<crate::ProgressMeter>,
    /// Standard input.
    pub input: RefCell<Box<dyn BufRead>>,
    /// Standard output.
    pub output: RefCell<Box<dyn Write>>,
    /// Takes the place of standard output if it is present.
    pub captured: Option<RefCell<Vec<u8>>>,
    /// Standard error.
    pub errors: RefCell<Box<dyn Write>>,
}

/// What scripts may use. By default, nothing.
#[derive(Clone, Default)]
pub struct Grants {
    /// The files they may read and write.
    pub files: Files,
    /// Whether they may read and change environment variables.
    pub environment: bool,
    /// Whether they may read the time and sleep.
    pub clock: bool,
}

impl Default for Host {
    fn default() -> Self {
        Self {
            arguments: vec![String::new()],
            import_paths: Vec::new(),
            grants: Grants::default(),
            threads: None,
            profile: false,
            processes: crate::ProcessOptions::default(),
            progress: None,
            input: RefCell::new(Box::new(io::empty())),
            output: RefCell::new(Box::new(io::stdout())),
            captured: None,
            errors: RefCell::new(Box::new(io::stderr())),
        }
    }
}

impl Host {
    /// The path to use for a file that a script names, if the host lets it be read.
    pub(crate) fn path(&self, path: &str) -> Result<PathBuf> {
        let admitted = self.grants.files.admit(path.as_ref(), false);
        admitted.ok_or_else(|| error!(PermissionError, "the host has not granted access to '{path}'"))
    }

    /// As [`Host::path`], for a file that is to be made, changed or removed.
    pub(crate) fn writable_path(&self, path: &str) -> Result<PathBuf> {
        let admitted = self.grants.files.admit(path.as_ref(), true);
        admitted.ok_or_else(|| error!(PermissionError, "the host has not granted access to write '{path}'"))
    }

    /// Whether a module may be read from this file, which may be a link.
    pub(crate) fn may_import(&self, file: &Path) -> bool {
        self.grants.files.admit(file, false).is_some()
            || confine(file, self.import_paths.iter().map(PathBuf::as_path)).is_some()
    }

    pub(crate) fn thread_count(&self) -> usize {
        self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, Into::into))
    }

    pub(crate) fn require_environment(&self) -> Result<()> {
        require(self.grants.environment, "the environment")
    }

    pub(crate) fn require_clock(&self) -> Result<()> {
        require(self.grants.clock, "the clock")
    }

    pub(crate) fn write_output(&self, text: &str) -> Result<()> {
        self.write_output_bytes(text.as_bytes())
    }

    pub(crate) fn write_output_bytes(&self, bytes: &[u8]) -> Result<()> {
        if let Some(captured) = &self.captured {
            note_buffer(bytes.len());
            captured.borrow_mut().extend(bytes);
            return Ok(());
        }
        self.output.borrow_mut().write_all(bytes).map_err(write_error)
    }

    pub(crate) fn flush_output(&self) -> Result<()> {
        self.output.borrow_mut().flush().map_err(write_error)
    }

    pub(crate) fn write_errors(&self, text: &str) -> Result<()> {
        self.flush_output()?;
        self.errors.borrow_mut().write_all(text.as_bytes()).map_err(write_error)
    }
}

fn require(is_granted: bool, what: &str) -> Result<()> {
    if !is_granted {
        raise!(PermissionError, "the host has not granted access to {what}");
    }
    Ok(())
}

fn write_error(error: io::Error) -> Error {
    if error.kind() == io::ErrorKind::BrokenPipe {
        Stop::OutputClosed.into()
    } else {
        Error::from_io(&error, None)
    }
}
