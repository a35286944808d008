//! A run as the host sees it: its outcome as plain data, which can outlive the interpreter and cross threads.

use std::sync::Arc;

use alda_compiler::Diagnostic;
use alda_compiler::bytecode::Span;

use crate::error::{Error, ExceptionKind, Result, Stop};
use crate::heap::Gc;
use crate::object::{Instance, Module, Scope};
use crate::value::Value;
use crate::vm::{Source, Vm};

/// How many exceptions of a chain of causes are reported.
const MAX_CAUSES: usize = 8;

/// Why a run did not finish.
#[derive(Debug)]
pub enum Failure {
    /// An exception that nothing caught, followed by those that led to it.
    Uncaught(Vec<Uncaught>),
    /// The script called `exit`, with this status and perhaps a message.
    Exit(i32, Option<String>),
    /// It was stopped from outside.
    Stopped(Stop),
}

/// An exception that nothing caught.
#[derive(Debug)]
pub struct Uncaught {
    /// The name of its class.
    pub class: String,
    /// What `str` gives for it.
    pub message: String,
    /// Advice, and the notes that the script added.
    pub hints: Vec<String>,
    /// The places that it passed, innermost first.
    pub traceback: Vec<Place>,
    /// What the compiler said, if a text did not compile.
    pub diagnostic: Option<(Diagnostic, Arc<Source>)>,
}

/// A place in a traceback.
#[derive(Debug)]
pub struct Place {
    /// The text.
    pub source: Arc<Source>,
    /// The part of it that was running.
    pub span: Span,
    /// The function or the rule that it belongs to.
    pub scope: String,
}

impl Vm {
    /// Runs a text in the module `__main__`, with a fresh budget.
    pub fn run_main(&self, source: Source) -> Result<(), Failure> {
        self.for_host(|| {
            self.run_source(Arc::new(source), alda_compiler::compile, &self.main_module()).map(drop)
        })
    }

    /// Sets `__file__` in the module `__main__`.
    pub fn set_main_file(&self, name: &str) {
        self.main_module().define("__file__", name);
    }

    pub(crate) fn main_module(&self) -> Gc<Module> {
        if let Some(Value::Module(main)) = self.modules().get_str("__main__") {
            return main;
        }
        let main = Module::new("__main__");
        self.modules().set_name("__main__", main.clone());
        main
    }

    pub(crate) fn for_host<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T, Failure> {
        let outer = self.take_over_heap();
        self.reset_budget();
        let outcome = work();
        self.reset_budget();
        let flushed = self.abandon_transactions().and(self.finish_run());
        let outcome = outcome.and_then(|value| flushed.map(|()| value)).map_err(|error| self.describe(error));
        outer.take_over();
        outcome
    }

    /// Writes what is still buffered, since the host may exit without dropping anything.
    fn finish_run(&self) -> Result<()> {
        self.open_files.flush().and(self.host.flush_output())
    }

    fn describe(&self, error: Error) -> Failure {
        let exception = match self.exception_object(error) {
            Ok(exception) => exception,
            Err(stop) => return Failure::Stopped(stop),
        };
        if exception.class().extends_exception(ExceptionKind::SystemExit) {
            let code = self.get_attr(&exception.into(), &"code".into()).unwrap_or(Value::None);
            return match code.as_int() {
                Some(status) => Failure::Exit(status as i32, None),
                None if code.is_none() => Failure::Exit(0, None),
                None => Failure::Exit(1, Some(self.text_of(&code))),
            };
        }
        let chain = std::iter::successors(Some(exception), |exception| {
            let details = exception.as_exception()?;
            let earlier = if details.suppresses_context.get() { details.cause() } else { details.context() };
            if let Value::Instance(earlier) = earlier { Some(earlier) } else { None }
        });
        Failure::Uncaught(
            chain.take(MAX_CAUSES).filter_map(|exception| self.describe_one(&exception)).collect(),
        )
    }

    fn describe_one(&self, instance: &Gc<Instance>) -> Option<Uncaught> {
        let exception = instance.as_exception()?;
        let notes =
            instance.get(&"__notes__".into()).and_then(|notes| self.collect(&notes).ok()).unwrap_or_default();
        let (hint, traceback) = (exception.hint.borrow().clone(), exception.traceback.borrow().clone());
        let places = traceback.into_iter().map(|entry| Place {
            source: entry.source,
            span: entry.span,
            scope: match entry.scope {
                Scope::Code(code) => code.qualified_name.to_string(),
                Scope::Rule(description) => description.into(),
            },
        });
        Some(Uncaught {
            class: instance.class().name().to_string(),
            message: self.text_of(&instance.clone().into()),
            hints: hint.into_iter().chain(notes.iter().map(|note| self.text_of(note))).collect(),
            traceback: places.collect(),
            diagnostic: exception.diagnostic.borrow().clone(),
        })
    }

    fn text_of(&self, value: &Value) -> String {
        self.str(value).map_or_else(|_| "<str() of the exception failed>".to_owned(), |text| text.to_string())
    }
}
