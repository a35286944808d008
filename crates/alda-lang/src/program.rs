//! Programs that are compiled once and run by many interpreters.

use std::fmt;
use std::sync::Arc;

use alda_runtime::Source;
use alda_runtime::embed::{Compiled, Runtime};

use crate::Result;
use crate::context::lift;

/// A compiled program. It is `Send + Sync`, and cheap to clone.
///
/// ```
/// let program = alda::Program::compile("square.alda", "def square(n): return n * n")?;
/// std::thread::scope(|scope| {
///     for n in 1..=4 {
///         let program = &program;
///         scope.spawn(move || {
///             let mut alda = alda::Interpreter::new();
///             alda.run_program(program).unwrap();
///             assert_eq!(alda.call::<i64>("square", (n,)).unwrap(), n * n);
///         });
///     }
/// });
/// # Ok::<(), alda::Error>(())
/// ```
#[derive(Clone)]
pub struct Program(pub(crate) Arc<Compiled>);

impl Program {
    /// Compiles a text, which error messages will call `name`. A name that ends in `.da` selects that spelling.
    ///
    /// If its rules name the host's functions, use [`Interpreter::compile`](crate::Interpreter::compile).
    pub fn compile(name: &str, text: &str) -> Result<Self> {
        Self::compile_for(None, name, text)
    }

    pub(crate) fn compile_for(runtime: Option<&Runtime>, name: &str, text: &str) -> Result<Self> {
        let source = Source { name: name.to_owned(), text: text.to_owned() };
        lift(Compiled::new(source, runtime)).map(|compiled| Self(Arc::new(compiled)))
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Program").field(&self.0.name()).finish()
    }
}
