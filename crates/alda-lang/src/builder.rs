//! Sets what an interpreter may reach and how much it may use.

use std::cell::RefCell;
use std::io::{BufRead, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use alda_runtime::embed::Runtime;
use alda_runtime::{Files, Host, Limits};

use crate::Interpreter;

/// Makes an [`Interpreter`]. It starts with no grants and no limits.
///
/// Each call that the host makes is one *run*, with its own steps and time. A script cannot catch a limit, and
/// the interpreter works afterwards. Set all three limits for scripts that you do not trust.
///
/// ```
/// use std::time::Duration;
///
/// let mut alda = alda::Interpreter::builder()
///     .max_steps(1_000_000)
///     .max_memory(64 << 20)
///     .timeout(Duration::from_secs(1))
///     .build();
/// assert!(alda.run("while True: pass").unwrap_err().is_limit());
/// assert_eq!(alda.eval::<i64>("6 * 7")?, 42);
/// # Ok::<(), alda::Error>(())
/// ```
#[derive(Default)]
#[must_use]
pub struct Builder {
    pub(crate) host: Host,
    limits: Limits,
}

impl Builder {
    /// Stops a run after this many steps. A step is a call, a jump, or an element or a tuple that a built-in or
    /// a rule handles.
    pub fn max_steps(mut self, steps: u64) -> Self {
        self.limits.steps = Some(steps);
        self
    }

    /// Stops a run when the interpreter's values and relations take more than about this many bytes. What
    /// earlier runs have left counts, and garbage does not.
    pub fn max_memory(mut self, bytes: usize) -> Self {
        self.limits.memory = Some(bytes);
        self
    }

    /// Stops a run after this much time.
    pub fn timeout(mut self, time: Duration) -> Self {
        self.limits.time = Some(time);
        self
    }

    /// Lets inference use this many threads, and not one for each core. No result depends on it.
    pub fn threads(mut self, threads: usize) -> Self {
        self.host.threads = Some(threads);
        self
    }

    /// Sets `sys.argv`.
    pub fn arguments(mut self, arguments: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.host.arguments = arguments.into_iter().map(Into::into).collect();
        self
    }

    /// Lets scripts import modules from a folder. Folders are searched in the order given.
    pub fn import_path(mut self, folder: impl Into<PathBuf>) -> Self {
        self.host.import_paths.push(folder.into());
        self
    }

    /// Lets scripts read the files in a folder, at any depth. Neither `..` nor a link leads out of it.
    ///
    /// ```
    /// let mut alda = alda::Interpreter::builder().allow_read("src").build();
    /// alda.run("open('src/lib.rs').read()")?;
    /// let refusal = alda.run("open('src/../Cargo.toml')").unwrap_err();
    /// assert_eq!(refusal.exception_name(), Some("PermissionError"));
    /// # Ok::<(), alda::Error>(())
    /// ```
    pub fn allow_read(mut self, folder: impl AsRef<Path>) -> Self {
        self.host.grants.files.grant(folder.as_ref(), false);
        self
    }

    /// As [`Builder::allow_read`], and also lets scripts make, change and remove files there.
    pub fn allow_write(mut self, folder: impl AsRef<Path>) -> Self {
        self.host.grants.files.grant(folder.as_ref(), true);
        self
    }

    /// Lets scripts read and write every file that the process can.
    pub fn allow_all_files(mut self) -> Self {
        self.host.grants.files = Files::All;
        self
    }

    /// Lets scripts use environment variables.
    pub fn allow_environment(mut self) -> Self {
        self.host.grants.environment = true;
        self
    }

    /// Lets scripts read the time and sleep.
    pub fn allow_clock(mut self) -> Self {
        self.host.grants.clock = true;
        self
    }

    /// Sets the scripts' standard input, which is otherwise empty.
    ///
    /// A reader that may block should give up now and then with `ErrorKind::TimedOut`. It is then asked again,
    /// unless the run has been interrupted or has reached a limit.
    pub fn stdin(mut self, input: impl BufRead + 'static) -> Self {
        self.host.input = RefCell::new(Box::new(input));
        self
    }

    /// Sends `print` here, and not to the process's standard output. It is flushed after each run.
    pub fn stdout(mut self, output: impl Write + 'static) -> Self {
        self.host.captured = None;
        self.host.output = RefCell::new(Box::new(output));
        self
    }

    /// Keeps what scripts print for [`Interpreter::take_output`]. Until then it counts as their memory.
    pub fn capture_output(mut self) -> Self {
        self.host.captured = Some(RefCell::default());
        self
    }

    /// Sends `sys.stderr` here, and not to the process's standard error.
    pub fn stderr(mut self, errors: impl Write + 'static) -> Self {
        self.host.errors = RefCell::new(Box::new(errors));
        self
    }

    /// Makes the interpreter.
    pub fn build(self) -> Interpreter {
        Interpreter::with_runtime(Runtime::new(self.host, self.limits))
    }
}
