//! What a prompt, an editor or a profiler needs from an interpreter.

use crate::{Builder, Interpreter};

impl Builder {
    /// Measures the work of each rule, for [`Interpreter::profile`].
    pub fn profile(mut self) -> Self {
        self.host.profile = true;
        self
    }
}

impl Interpreter {
    /// A table of each rule's time, tuples and rounds so far, slowest first. It needs [`Builder::profile`].
    pub fn profile(&self) -> String {
        self.vm.profile()
    }
}
