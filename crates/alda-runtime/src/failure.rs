//! A run as the host sees it: its outcome as plain data, which can outlive the interpreter and cross threads.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use alda_compiler::Diagnostic;
use alda_compiler::bytecode::Span;

use crate::error::{Error, ExceptionKind, Stop};
use crate::heap::Gc;
use crate::object::{Instance, Scope};
use crate::value::Value;
use crate::vm::{Source, Vm};

/// How many exceptions of a chain of causes are reported.
const MAX_CAUSES: usize = 8;

/// Why a run did not finish.
#[derive(Clone, Debug)]
pub enum Failure {
    /// An exception that nothing caught, followed by those that led to it.
    Uncaught(Vec<Uncaught>),
    /// The script called `exit`, with this status and perhaps a message.
    Exit(i32, Option<String>),
    /// It was stopped from outside.
    Stopped(Stop),
}

/// An exception that nothing caught.
#[derive(Clone, Debug, Default)]
pub struct Uncaught {
    /// The name of the process that raised it, unless that is the main program.
    pub process: Option<String>,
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
    /// The host's own error, if that is what it stands for.
    pub host_error: Option<HostError>,
    /// What lets a host function raise it again.
    pub ticket: Option<Ticket>,
}

/// An error that a host function returned.
pub type HostError = Arc<dyn std::error::Error + Send + Sync>;

/// Names an exception that an interpreter has reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ticket(u64);

impl Ticket {
    pub(crate) fn unique() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

impl Failure {
    pub(crate) fn plain(class: &str, message: &str) -> Self {
        Self::Uncaught(vec![Uncaught { class: class.into(), message: message.into(), ..Uncaught::default() }])
    }

    /// The failure of a text that does not compile.
    pub(crate) fn refused(diagnostic: Diagnostic, source: Arc<Source>) -> Self {
        let class =
            if diagnostic.is_indentation() { "IndentationError" } else { diagnostic.code().exception() };
        Self::Uncaught(vec![Uncaught {
            class: class.into(),
            message: diagnostic.to_string(),
            diagnostic: Some((diagnostic, source)),
            ..Uncaught::default()
        }])
    }
}

/// A place in a traceback.
#[derive(Clone, Debug)]
pub struct Place {
    /// The text.
    pub source: Arc<Source>,
    /// The part of it that was running.
    pub span: Span,
    /// The function or the rule that it belongs to.
    pub scope: String,
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { source, span, scope } = self;
        let line = 1 + source.text.bytes().take(span.start as usize).filter(|&byte| byte == b'\n').count();
        write!(formatter, "{}:{line} in {scope}", source.name)
    }
}

impl Vm {
    #[cold]
    pub(crate) fn describe(&self, error: Error) -> Failure {
        let exception = match self.exception_object(error) {
            Ok(exception) => exception,
            Err(Stop::Failed) => return self.fatal_failure(),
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
        let chain = std::iter::successors(Some(exception.clone()), |exception| {
            let details = exception.as_exception()?;
            let earlier = if details.suppresses_context.get() { details.cause() } else { details.context() };
            if let Value::Instance(earlier) = earlier { Some(earlier) } else { None }
        });
        let mut chain: Vec<_> = chain.take(MAX_CAUSES).filter_map(|it| self.describe_one(&it)).collect();
        if let Some(first) = chain.first_mut() {
            first.ticket = Some(self.issue_ticket(&exception));
        }
        Failure::Uncaught(chain)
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
            process: None,
            class: instance.class().name().to_string(),
            message: self.text_of(&instance.clone().into()),
            hints: hint.into_iter().chain(notes.iter().map(|note| self.text_of(note))).collect(),
            traceback: places.collect(),
            diagnostic: exception.diagnostic.borrow().clone(),
            host_error: exception.host_error.borrow().clone(),
            ticket: None,
        })
    }

    fn text_of(&self, value: &Value) -> String {
        self.str(value).map_or_else(|_| "<str() of the exception failed>".to_owned(), |text| text.to_string())
    }
}
