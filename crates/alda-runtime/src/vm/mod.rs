//! The virtual machine.
//!
//! [`run`] and [`calls`] hold the control flow. An instruction is tried first by [`fast`], which knows the
//! common cases, and otherwise by [`step`], which defines what every instruction means.

mod binding;
mod budget;
mod cache;
mod calls;
mod code;
mod cursor;
mod fast;
mod files;
mod finalizers;
mod frame;
mod host;
mod import;
mod instruction;
mod matching;
mod memory;
mod run;
mod stack;
mod step;
mod step_helpers;
mod suspension;

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use ahash::AHashSet;
use alda_compiler::bytecode::Program;
use alda_compiler::{Diagnostic, Globals};

pub use budget::{Interrupt, Limits, grow_stack};
pub use code::{Code, Source};
pub use files::Files;
pub use finalizers::Finalizers;
pub use frame::{Frame, State};
pub use host::{Grants, Host};
pub use suspension::CallChain;

use crate::embed::Crossings;
use crate::error::Result;
use crate::heap::{Gc, Owner, collect_cycles};
use crate::ids::Ids;
use crate::modules::io::OpenFiles;
use crate::object::{BuiltinClasses, Module};
use crate::process::Processes;
use crate::rules::Rules;
use crate::value::{Dict, Value};

/// One interpreter. Script code can re-enter it from anywhere, so all its state is behind `&self`.
pub struct Vm {
    pub host: Host,
    pub classes: BuiltinClasses,
    pub rules: Rules,
    pub processes: Processes,
    pub ids: Ids,
    /// The containers whose `repr` is in progress.
    pub being_written: RefCell<AHashSet<u64>>,
    pub open_files: OpenFiles,
    pub(crate) crossings: Crossings,
    stack: stack::Stack,
    budget: budget::Budget,
    finalizers: std::rc::Rc<finalizers::Queue>,
    memory: memory::Memory,
    class_epoch: Cell<u64>,
    modules: Gc<Dict>,
    /// Last, so that it runs when the other fields have let go of their values.
    _cleanup: CollectOnDrop,
}

struct CollectOnDrop(Owner);

impl Drop for CollectOnDrop {
    fn drop(&mut self) {
        // The host's closures may hold values, in cycles that the collector cannot see.
        self.0.clear_objects();
        collect_cycles(None);
    }
}

impl Vm {
    pub fn new(host: Host, limits: Limits) -> Self {
        let owner = Owner::unique();
        let outer = owner.take_over();
        let vm = Self {
            rules: Rules::default(),
            processes: Processes::default(),
            ids: Ids::new(alda_datalog::Options { threads: host.threads.unwrap_or(0), ..Default::default() }),
            host,
            classes: BuiltinClasses::default(),
            being_written: RefCell::default(),
            crossings: Crossings::default(),
            open_files: OpenFiles::default(),
            stack: stack::Stack::default(),
            budget: budget::Budget::new(limits),
            finalizers: Default::default(),
            memory: memory::Memory::new(owner, limits.memory),
            class_epoch: Cell::new(0),
            modules: Gc::new(Dict::default()),
            _cleanup: CollectOnDrop(owner),
        };
        outer.take_over();
        vm
    }

    /// Compiles a text with one of the compiler's entry points, and runs it in `module`.
    pub fn run_source(
        &self,
        source: Arc<Source>,
        compile: fn(&str, Globals) -> Result<Program, Diagnostic>,
        module: &Gc<Module>,
    ) -> Result<Value> {
        crate::heap::note_buffer(code::compiled_bytes(&source));
        match compile(&source.text, &|name| module.kind_of_global(name)) {
            Ok(program) => self.run_program(&program, source, module),
            Err(diagnostic) => Err(self.syntax_error(diagnostic, source)),
        }
    }

    pub fn run_program(&self, program: &Program, source: Arc<Source>, module: &Gc<Module>) -> Result<Value> {
        if !source.is_library() {
            module.reach.borrow_mut().add(program);
            self.processes.note_definition();
        }
        let code = Code::load_program(self, program, source, module);
        self.run(Frame::acquire(&code), None)
    }

    /// `sys.modules`.
    pub fn modules(&self) -> &Gc<Dict> {
        &self.modules
    }

    /// Changes whenever a class changes in a way that a cache could have relied on.
    #[inline(always)]
    pub fn class_epoch(&self) -> u64 {
        self.class_epoch.get()
    }

    pub fn advance_class_epoch(&self) {
        self.class_epoch.set(self.class_epoch() + 1);
    }
}
