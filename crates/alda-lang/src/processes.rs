//! Sets how an interpreter's processes run.

use std::cell::RefCell;
use std::fmt;
use std::io::Write;

use crate::{Builder, Error};

/// The secret that a program and its [`Node`](crate::Node)s share. Each proves that it holds it, without sending it.
#[derive(Clone)]
pub struct Cookie(pub(crate) alda_runtime::Cookie);

impl Cookie {
    /// The secret is any bytes. White space around it does not count, and text may be UTF-8 or, with a byte-order
    /// mark, UTF-16. It gives `None` for an empty one.
    pub fn new(secret: impl AsRef<[u8]>) -> Option<Self> {
        alda_runtime::Cookie::new(secret.as_ref()).map(Self)
    }
}

impl fmt::Debug for Cookie {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Cookie").finish_non_exhaustive()
    }
}

impl Builder {
    /// Makes runs repeatable. The schedule, message delays and `random` come from the seed, and time is virtual.
    ///
    /// ```
    /// let mut alda = alda::Interpreter::builder().simulate(7).allow_clock().build();
    /// alda.run("import time\nawait(timeout(3600))")?;
    /// assert_eq!(alda.eval::<i64>("round(time.monotonic())")?, 3600);
    /// # Ok::<(), alda::Error>(())
    /// ```
    pub fn simulate(mut self, seed: i64) -> Self {
        self.host.processes.seed = Some(seed);
        self
    }

    /// Drops each message on a channel that is not reliable with this probability.
    pub fn message_loss(mut self, probability: f64) -> Self {
        self.host.processes.loss = probability;
        self
    }

    /// Writes the messages between processes here, as a Mermaid sequence diagram. It is flushed after each run.
    pub fn trace_messages(mut self, diagram: impl Write + 'static) -> Self {
        self.host.processes.trace = Some(RefCell::new(Box::new(diagram)));
        self
    }

    /// Lets `debug(...)` write to the scripts' standard error.
    pub fn show_debug(mut self) -> Self {
        self.host.processes.debug = true;
        self
    }

    /// Calls `report` for each process that fails, and lets the other processes go on.
    /// The run then ends with [`ErrorKind::Exit(1)`](crate::ErrorKind::Exit).
    ///
    /// Without this, the first such error ends the run and is its result.
    pub fn on_process_error(mut self, report: impl Fn(Error) + 'static) -> Self {
        self.host.processes.on_failure = Some(Box::new(move |failure| report(Error::from_failure(failure))));
        self
    }

    /// Lets scripts connect to any address with `new(P, at='host:port')`, and use the nodes that hold this cookie.
    ///
    /// ```
    /// let program = "class P extends process: pass\nnew(P, at='127.0.0.1:7000')";
    /// let refusal = alda::Interpreter::new().run(program).unwrap_err();
    /// assert_eq!(refusal.exception_name(), Some("PermissionError"));
    /// ```
    pub fn allow_network(mut self, cookie: Cookie) -> Self {
        self.host.processes.cookie = Some(cookie.0);
        self
    }
}
