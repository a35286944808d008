//! The door through which `alda-lang` reaches the runtime.
//!
//! The host works inside [`Runtime::enter`], holds values as opaque [`Handle`]s, and gets errors as plain
//! [`Failure`]s. Its own functions and objects come in through `foreign`.

mod data;
mod foreign;
mod program;
mod sets;
mod tooling;

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::panic::resume_unwind;
use std::rc::Rc;

pub use data::{Handle, View};
pub use foreign::{ForeignObject, ForeignType, Throw};
pub use program::Compiled;

use crate::error::{Result, error};
use crate::failure::{Failure, Ticket};
use crate::heap::{Gc, Owner};
use crate::object::{Instance, Module};
use crate::value::Value;
use crate::vm::{Host, Interrupt, Limits, Vm};

/// The result of anything that can run a script.
pub type Outcome<T> = Result<T, Failure>;

/// One interpreter, as its host sees it.
pub struct Runtime {
    vm: Vm,
}

/// What an interpreter keeps about the calls between it and its host.
#[derive(Default)]
pub(crate) struct Crossings {
    is_entered: Cell<bool>,
    /// The last exception that a host function was told of, in case it passes the failure on.
    reported: RefCell<Option<(Ticket, Gc<Instance>)>>,
    /// A host function's panic, which goes on once the interpreter has unwound.
    panic: Cell<Option<Box<dyn Any + Send>>>,
    /// The depth of the conversion in progress, and the bytes that it has given to the host.
    nesting: Cell<usize>,
    exported: Cell<usize>,
}

/// One call by the host. It ends when dropped, also if the host panics.
struct Entry<'a> {
    vm: &'a Vm,
    outer_owner: Owner,
    /// Whether it is a whole run, and not a part of one.
    is_outermost: bool,
}

impl Drop for Entry<'_> {
    fn drop(&mut self) {
        let crossings = &self.vm.crossings;
        if self.is_outermost {
            if std::thread::panicking() {
                self.vm.reset_budget();
                let _ = self.vm.abandon_transactions();
            }
            crossings.reported.take();
            crossings.nesting.set(0);
            crossings.is_entered.set(false);
        }
        self.outer_owner.take_over();
    }
}

impl Drop for Runtime {
    /// A process that waits on a fiber has borrowed the interpreter, so it must end first.
    fn drop(&mut self) {
        let outer = self.vm.take_over_heap();
        self.vm.abandon_processes();
        outer.take_over();
    }
}

impl Runtime {
    pub fn new(host: Host, limits: Limits) -> Rc<Self> {
        Rc::new(Self { vm: Vm::new(host, limits) })
    }

    /// Does `work` as one run, with a fresh budget. Inside a run, it is just a part of that run.
    #[inline]
    pub fn enter<T, E>(
        &self,
        work: impl FnOnce() -> Result<T, E>,
        convert: fn(Failure) -> E,
    ) -> Result<T, E> {
        let entry = self.vm.begin_entry().map_err(convert)?;
        let outcome = self.attempt(self.vm.tick(1)).map_err(convert).and_then(|()| work());
        let ended = entry.end();
        outcome.and_then(|value| ended.map(|()| value).map_err(convert))
    }

    #[inline]
    fn attempt<T>(&self, result: Result<T>) -> Outcome<T> {
        result.map_err(|error| self.vm.describe(error))
    }

    pub fn interrupt_handle(&self) -> Interrupt {
        self.vm.interrupt()
    }

    /// The bytes that count towards the limit on memory, once all garbage is collected.
    pub fn memory_used(&self) -> usize {
        self.vm.memory_in_use()
    }

    /// What scripts have printed since the last time, if that is being captured.
    pub fn take_output(&self) -> Vec<u8> {
        self.vm.host.captured.as_ref().map(|captured| captured.take()).unwrap_or_default()
    }

    /// The value of a global or a built-in.
    pub fn get(&self, name: &str) -> Outcome<Handle> {
        let main = self.vm.main_module();
        let found =
            self.attempt(main.get(&self.vm, name))?.or_else(|| crate::builtins::lookup(&self.vm, name));
        self.attempt(found.map(Handle).ok_or_else(|| self.vm.no_global(&main, name)))
    }

    /// Assigns a global as a script does.
    pub fn set(&self, name: &str, value: Handle) -> Outcome<()> {
        self.attempt(self.vm.main_module().variable(name).set(&self.vm, value.0))
    }

    /// Binds a global to a function of the host's, whatever it held. No script runs.
    pub fn define(&self, name: &str, function: impl Fn(&[Handle]) -> Result<Handle, Throw> + 'static) {
        let outer = self.vm.take_over_heap();
        self.vm.main_module().define(name, Handle::function(name, function).0);
        outer.take_over();
    }

    pub fn call(&self, callee: &Handle, arguments: impl IntoIterator<Item = Handle>) -> Outcome<Handle> {
        let arguments: smallvec::SmallVec<[Value; 6]> = arguments.into_iter().map(|it| it.0).collect();
        self.attempt(self.vm.call(&callee.0, &arguments).map(Handle))
    }

    pub fn attribute(&self, object: &Handle, name: &str) -> Outcome<Handle> {
        self.attempt(self.vm.get_attr(&object.0, &name.into()).map(Handle))
    }

    pub fn repr(&self, value: &Handle) -> Outcome<Handle> {
        self.attempt(self.vm.repr(&value.0).map(|text| Handle(text.into())))
    }
}

impl Entry<'_> {
    fn end(self) -> Outcome<()> {
        let vm = self.vm;
        if !self.is_outermost {
            return Ok(());
        } else if vm.is_stopped() {
            vm.reset_budget();
        }
        // What is still buffered is written now, since the host may exit without dropping anything.
        let ended = vm
            .abandon_transactions()
            .and(vm.open_files.flush())
            .and(vm.host.flush_output())
            .and(vm.flush_trace());
        let ended = ended.map_err(|error| vm.describe(error));
        drop(self);
        vm.crossings.panic.take().map_or(ended, |panic| resume_unwind(panic))
    }
}

impl Vm {
    fn begin_entry(&self) -> Outcome<Entry<'_>> {
        if foreign::is_dropping() {
            return Err(Failure::plain("RuntimeError", "a host value cannot use an interpreter as it drops"));
        }
        let is_outermost = !self.crossings.is_entered.replace(true);
        if is_outermost {
            self.reset_budget();
        }
        Ok(Entry { vm: self, outer_owner: self.take_over_heap(), is_outermost })
    }

    /// Does `work` as one run.
    pub(crate) fn for_host<T>(&self, work: impl FnOnce() -> Result<T>) -> Outcome<T> {
        let entry = self.begin_entry()?;
        let outcome = work().map_err(|error| self.describe(error));
        let ended = entry.end();
        outcome.and_then(|value| ended.map(|()| value))
    }

    pub(crate) fn main_module(&self) -> Gc<Module> {
        if let Some(Value::Module(main)) = self.modules().get_str("__main__") {
            return main;
        }
        let (outer, main) = (self.take_over_heap(), Module::new("__main__"));
        outer.take_over();
        self.modules().set_name("__main__", main.clone());
        main
    }

    /// Keeps an exception that the host is being told of, so that it can be raised again.
    pub(crate) fn issue_ticket(&self, exception: &Gc<Instance>) -> Ticket {
        let ticket = Ticket::unique();
        if self.crossings.is_entered.get() {
            self.crossings.reported.replace(Some((ticket, exception.clone())));
        }
        ticket
    }

    fn no_global(&self, module: &Module, name: &str) -> crate::error::Error {
        let names = module.names();
        let hint = match module.kind_of_global(name).map(|_| module.variable(name).content()) {
            Some(Value::Derived(derived)) => derived.why_unbound(self),
            _ => crate::error::did_you_mean(name, names.iter().map(|name| name.as_str())),
        };
        error!(NameError, "name '{name}' is not defined").with_hint(hint)
    }
}
