//! Runs scripts.

use std::fmt;
use std::path::Path;
use std::rc::Rc;

use alda_runtime::Source;
use alda_runtime::embed::Runtime;

use crate::context::{lift, unnamed};
use crate::function::{adapt, erase};
use crate::{
    Arguments, Builder, Context, Error, FromValue, HostFunction, IntoValue, Predicate, Program, Result,
};

/// An Alda interpreter. Its global variables and rule sets last from one run to the next, also after an error.
///
/// It stays on the thread that made it: to use many threads, give each its own and share a [`Program`].
/// Dropping it frees all its memory.
pub struct Interpreter {
    context: Rc<Context>,
    pub(crate) vm: Rc<Runtime>,
}

/// Stops a run from another thread or from a signal handler.
///
/// ```
/// let mut alda = alda::Interpreter::new();
/// let handle = alda.interrupt_handle();
/// alda.register("started", move || {
///     let handle = handle.clone();
///     std::thread::spawn(move || handle.interrupt());
/// });
/// let error = alda.run("started()\nwhile True: pass").unwrap_err();
/// assert_eq!(error.kind(), alda::ErrorKind::Interrupted);
/// ```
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
    /// An interpreter with no limits, and no access to files, the environment, the clock or the network.
    pub fn new() -> Self {
        Self::builder().build()
    }

    /// Starts to make an interpreter with grants or limits.
    pub fn builder() -> Builder {
        Builder::default()
    }

    pub(crate) fn with_runtime(vm: Rc<Runtime>) -> Self {
        Self { context: Context::new(vm.clone()), vm }
    }

    /// Runs a program, until all the processes that it has started have ended.
    pub fn run(&mut self, program: &str) -> Result<()> {
        self.run_source(unnamed(program))
    }

    /// Runs the program in a file. Reading it needs no grant. A name that ends in `.da` selects that spelling.
    pub fn run_file(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let source = Source::read(path).map_err(|error| Error::unreadable(path, &error))?;
        lift(self.vm.set_main_file(&source.name))?;
        self.run_source(source)
    }

    pub(crate) fn run_source(&mut self, source: Source) -> Result<()> {
        self.context.enter(|| lift(self.vm.run_text(source)))
    }

    /// Runs a compiled program.
    pub fn run_program(&mut self, program: &Program) -> Result<()> {
        self.context.enter(|| lift(self.vm.run_compiled(&program.0)))
    }

    /// As [`Program::compile`], for interpreters that have the functions and variables of this one.
    pub fn compile(&self, name: &str, text: &str) -> Result<Program> {
        Program::compile_for(Some(&self.vm), name, text)
    }

    /// Gives the value of an expression. Statements may come before it.
    ///
    /// ```
    /// let mut alda = alda::Interpreter::new();
    /// let squares: Vec<i64> = alda.eval("n = 4\n[i * i for i in range(n)]")?;
    /// assert_eq!(squares, [0, 1, 4, 9]);
    /// # Ok::<(), alda::Error>(())
    /// ```
    pub fn eval<T: FromValue>(&mut self, text: &str) -> Result<T> {
        self.context.eval(text)
    }

    /// Reads a global variable, a derived predicate or a built-in name.
    pub fn get<T: FromValue>(&self, name: &str) -> Result<T> {
        self.context.get(name)
    }

    /// Assigns a global variable. As in a script, a derived predicate refuses.
    pub fn set(&mut self, name: &str, value: impl IntoValue) -> Result<()> {
        self.context.set(name, value)
    }

    /// Calls a global or a built-in function with a tuple of arguments.
    pub fn call<T: FromValue>(&mut self, name: &str, arguments: impl Arguments) -> Result<T> {
        self.context.call(name, arguments)
    }

    /// Makes a closure a global function. [`HostFunction`] tells what it may take and return.
    ///
    /// ```
    /// let mut alda = alda::Interpreter::new();
    /// alda.register("greet", |name: &str, mark: Option<char>| format!("hello, {name}{}", mark.unwrap_or('.')));
    /// assert_eq!(alda.eval::<String>("greet('you')")?, "hello, you.");
    /// # Ok::<(), alda::Error>(())
    /// ```
    pub fn register<Signature>(&mut self, name: &str, function: impl HostFunction<Signature>) {
        self.vm.define(name, adapt(&self.context, name, erase(function)));
    }

    /// The predicate that a global variable holds.
    pub fn predicate(&self, name: &str) -> Result<Predicate> {
        self.context.predicate(name)
    }

    /// Does several updates as one run, and as a script's `with transaction():` does. Watchers hear of them
    /// together, and if `work` fails its updates of sets are undone.
    ///
    /// ```
    /// let mut alda = alda::Interpreter::new();
    /// alda.run("owner := {('ann', 'car')}")?;
    /// let owner = alda.predicate("owner")?;
    /// let moved = alda.transaction(|| {
    ///     owner.remove(("ann", "car"))?;
    ///     owner.insert(("bob", vec!["a list cannot be in a set"]))
    /// });
    /// assert!(moved.is_err() && owner.contains(("ann", "car"))?);
    /// # Ok::<(), alda::Error>(())
    /// ```
    pub fn transaction<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.context.enter(|| self.vm.transaction(work, Error::from_failure))
    }

    /// What scripts have printed since the last time. It needs [`Builder::capture_output`].
    ///
    /// ```
    /// let mut alda = alda::Interpreter::builder().capture_output().build();
    /// alda.run("print(1, 2)")?;
    /// assert_eq!(alda.take_output(), "1 2\n");
    /// # Ok::<(), alda::Error>(())
    /// ```
    pub fn take_output(&mut self) -> String {
        String::from_utf8_lossy(&self.vm.take_output()).into_owned()
    }

    /// Collects all garbage, and gives the bytes that count towards [`Builder::max_memory`]. It takes time in
    /// proportion to them.
    pub fn memory_used(&mut self) -> usize {
        self.vm.memory_used()
    }

    /// A handle that stops this interpreter's runs from another thread.
    pub fn interrupt_handle(&self) -> InterruptHandle {
        InterruptHandle(self.vm.interrupt_handle())
    }
}

impl fmt::Debug for Interpreter {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Interpreter").finish_non_exhaustive()
    }
}
