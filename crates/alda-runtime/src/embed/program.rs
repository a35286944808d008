//! Runs the host's texts, and compiles them ahead of time for many interpreters.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use alda_compiler::bytecode::Program;
use alda_compiler::{Global, Globals};

use super::{Handle, Outcome, Runtime};
use crate::failure::Failure;
use crate::process::Session;
use crate::vm::Source;

/// A compiled text, which belongs to no interpreter.
#[derive(Debug)]
pub struct Compiled {
    source: Arc<Source>,
    program: Program,
    /// What the compiler asked about globals, and was told.
    assumed: BTreeMap<String, Option<Global>>,
}

impl Compiled {
    /// Compiles for the globals that `runtime` has, or for none.
    pub fn new(source: Source, runtime: Option<&Runtime>) -> Outcome<Self> {
        let (source, assumed) = (Arc::new(source), RefCell::new(BTreeMap::new()));
        let main = runtime.map(|runtime| runtime.vm.main_module());
        let globals: Globals<'_> = &|name| {
            let kind = main.as_ref().and_then(|main| main.kind_of_global(name));
            assumed.borrow_mut().insert(name.to_owned(), kind);
            kind
        };
        match source.compiler()(&source.text, globals) {
            Ok(program) => Ok(Self { source, program, assumed: assumed.take() }),
            Err(diagnostic) => Err(Failure::refused(diagnostic, source)),
        }
    }

    pub fn name(&self) -> &str {
        &self.source.name
    }
}

impl Runtime {
    /// Sets `__file__` in the module `__main__`.
    pub fn set_main_file(&self, name: &str) -> Outcome<()> {
        self.vm.for_host(|| {
            self.vm.main_module().define("__file__", name);
            Ok(())
        })
    }

    /// Runs a text in the module `__main__`, until all its processes have ended.
    pub fn run_text(&self, source: Source) -> Outcome<()> {
        let main = self.vm.main_module();
        let outcome = self.vm.run_module(Arc::new(source), &main);
        self.attempt(self.vm.finish_program(outcome.map(drop)))
    }

    /// As [`Runtime::run_text`], and gives the value of a final expression.
    pub fn evaluate_text(&self, source: Source) -> Outcome<Handle> {
        let main = self.vm.main_module();
        self.attempt(
            self.vm.run_source(Arc::new(source), alda_compiler::compile_interactive, &main).map(Handle),
        )
    }

    /// As [`Runtime::run_text`]. It is compiled again only if this interpreter's globals could change its meaning.
    pub fn run_compiled(&self, compiled: &Compiled) -> Outcome<()> {
        let (main, source) = (self.vm.main_module(), compiled.source.clone());
        let outcome = if compiled.assumed.iter().all(|(name, kind)| main.kind_of_global(name) == *kind) {
            self.vm.run_program(&compiled.program, source, &main)
        } else {
            self.vm.run_module(source, &main)
        };
        self.attempt(self.vm.finish_program(outcome.map(drop)))
    }

    /// Imports the program whose processes this interpreter is to host.
    pub fn import_for_node(&self, source: Source) -> Outcome<()> {
        self.vm.for_host(|| self.vm.import_for_node(source))
    }

    /// Hosts the processes of one program, until it leaves.
    pub fn serve(&self, session: Session) -> Outcome<()> {
        self.vm.for_host(|| self.vm.serve(session))
    }
}
