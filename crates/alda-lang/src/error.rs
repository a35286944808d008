//! The error of a run.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;

use alda_runtime::embed::Throw;
use alda_runtime::{Failure, HostError, Stop, Ticket, Uncaught};
use miette::{Diagnostic, LabeledSpan, SourceCode};

use crate::Value;
use crate::report::Report;

/// Why a run failed.
///
/// It displays as one line. As a [`miette::Diagnostic`] it also has the source, an underline, hints and the
/// call chain.
///
/// ```
/// let error = alda::Interpreter::new().run("1 / 0").unwrap_err();
/// assert_eq!(error.kind(), alda::ErrorKind::Exception);
/// assert_eq!(error.exception_name(), Some("ZeroDivisionError"));
/// assert_eq!(error.to_string(), "ZeroDivisionError: division by zero");
/// ```
pub struct Error(Box<Details>);

struct Details {
    kind: ErrorKind,
    report: Report,
    /// The class of the exception, if it is one.
    class: Option<String>,
    message: String,
    /// How many parts of the way to an unconvertible value the message names.
    places: usize,
    host_error: Option<HostError>,
    ticket: Option<Ticket>,
}

/// A way through deeper data than this is cut short in a message.
const MAX_PLACES: usize = 8;

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The program's file could not be read.
    Unreadable,
    /// The program was refused before it ran.
    Compile,
    /// The program raised an exception, and did not catch it.
    Exception,
    /// A host function failed with its own error, and the program did not catch it.
    Host,
    /// A value does not fit the Rust type that was asked for.
    Conversion,
    /// A value was used after its interpreter was dropped, or with another interpreter.
    Misuse,
    /// The program called `exit` with this status.
    Exit(i32),
    /// A limit on steps, time or memory was reached.
    Limit,
    /// The run was interrupted.
    Interrupted,
    /// Nothing reads the program's output any more.
    OutputClosed,
}

impl Error {
    /// An error for a host function to return, which scripts see as the built-in exception of this name. Any
    /// other name stands for `HostError`.
    ///
    /// ```
    /// let mut alda = alda::Interpreter::new();
    /// alda.register("price", |item: &str| match item {
    ///     "tea" => Ok(3),
    ///     _ => Err(alda::Error::exception("KeyError", item)),
    /// });
    /// alda.run("try:\n    price('gold')\nexcept KeyError:\n    pass")?;
    /// # Ok::<(), alda::Error>(())
    /// ```
    pub fn exception(name: &str, message: impl Into<String>) -> Self {
        Self::of_class(ErrorKind::Exception, name, message.into())
    }

    /// What kind of error it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Whether a limit was reached.
    pub fn is_limit(&self) -> bool {
        self.kind() == ErrorKind::Limit
    }

    /// The class of the exception, such as `KeyError`, if it is one.
    pub fn exception_name(&self) -> Option<&str> {
        self.0.class.as_deref()
    }

    /// The error that a host function returned, if this is it and it has this type.
    ///
    /// Scripts see such an error as a `HostError`, a kind of `RuntimeError`, and may catch it.
    ///
    /// ```
    /// use std::num::ParseIntError;
    ///
    /// let mut alda = alda::Interpreter::new();
    /// alda.register("parse", |text: &str| text.parse::<i64>());
    /// let error = alda.run("parse('x')").unwrap_err();
    /// assert!(error.downcast_ref::<ParseIntError>().is_some());
    /// ```
    pub fn downcast_ref<E: std::error::Error + 'static>(&self) -> Option<&E> {
        self.0.host_error.as_ref()?.downcast_ref()
    }

    fn plain(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        let report = Report { headline: message.clone(), ..Report::default() };
        Self(Box::new(Details {
            kind,
            report,
            class: None,
            message,
            places: 0,
            host_error: None,
            ticket: None,
        }))
    }

    fn of_class(kind: ErrorKind, class: &str, message: String) -> Self {
        let mut error = Self::plain(kind, format!("{class}: {message}"));
        (error.0.class, error.0.message) = (Some(class.to_owned()), message);
        error
    }

    pub(crate) fn misuse(message: &str) -> Self {
        Self::plain(ErrorKind::Misuse, message)
    }

    pub(crate) fn conversion(class: &str, message: impl Into<String>) -> Self {
        Self::of_class(ErrorKind::Conversion, class, message.into())
    }

    #[cold]
    pub(crate) fn expected(what: &str, found: &Value) -> Self {
        Self::conversion("TypeError", format!("expected {what}, not {}", found.type_name()))
    }

    /// Names the part of some larger data in which a conversion failed.
    #[cold]
    pub(crate) fn within(self, place: impl Display) -> Self {
        let Details { kind: ErrorKind::Conversion, class: Some(class), message, places, .. } = &*self.0
        else {
            return self;
        };
        let mut error = match places {
            0..MAX_PLACES => Self::conversion(class, format!("{message}, in {place}")),
            &MAX_PLACES => Self::conversion(class, format!("{message}, in ...")),
            _ => return self,
        };
        error.0.places = places + 1;
        error
    }

    /// What a host function's error becomes. One of ours is passed on as it is.
    pub(crate) fn host(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        error.into().downcast().map_or_else(
            |own| {
                let mut error = Self::of_class(ErrorKind::Host, "HostError", own.to_string());
                error.0.host_error = Some(own.into());
                error
            },
            |ours| *ours,
        )
    }

    pub(crate) fn into_throw(self) -> Throw {
        let Details { kind, class, message, host_error, ticket, .. } = *self.0;
        match kind {
            ErrorKind::Exit(status) => Throw::Exit(status, Some(message).filter(|it| !it.is_empty())),
            _ => Throw::Exception { ticket, class: class.unwrap_or_default(), message, host_error },
        }
    }

    pub(crate) fn unreadable(path: &Path, error: &io::Error) -> Self {
        let cause = alda_runtime::io_cause(error);
        Self::plain(ErrorKind::Unreadable, format!("cannot read {}: {cause}", path.display()))
    }

    #[cold]
    pub(crate) fn from_failure(failure: Failure) -> Self {
        match failure {
            Failure::Exit(status, message) => {
                Self::plain(ErrorKind::Exit(status), message.unwrap_or_default())
            }
            Failure::Stopped(Stop::Steps) => Self::plain(ErrorKind::Limit, "the limit on steps was reached"),
            Failure::Stopped(Stop::Time) => Self::plain(ErrorKind::Limit, "the limit on time was reached"),
            Failure::Stopped(Stop::Memory) => {
                Self::plain(ErrorKind::Limit, "the limit on memory was reached")
            }
            Failure::Stopped(Stop::Interrupt) => Self::plain(ErrorKind::Interrupted, "interrupted"),
            Failure::Stopped(Stop::OutputClosed) => {
                Self::plain(ErrorKind::OutputClosed, "the output was closed")
            }
            Failure::Stopped(Stop::Failed | Stop::Killed | Stop::Parked) => {
                Self::plain(ErrorKind::Interrupted, "the process was stopped")
            }
            Failure::Uncaught(chain) => {
                let report = Report::of_chain(&chain);
                let first = chain.into_iter().next().unwrap_or_default();
                let kind = match (&first.diagnostic, &first.host_error) {
                    (Some(_), _) if first.traceback.is_empty() => ErrorKind::Compile,
                    (_, Some(_)) => ErrorKind::Host,
                    _ => ErrorKind::Exception,
                };
                let Uncaught { class, message, host_error, ticket, .. } = first;
                Self(Box::new(Details {
                    kind,
                    report,
                    class: Some(class),
                    message,
                    places: 0,
                    host_error,
                    ticket,
                }))
            }
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { kind, report, .. } = &*self.0;
        let mut fields = formatter.debug_struct("Error");
        fields.field("kind", kind).field("message", &report.headline).field("help", &report.help).finish()
    }
}

impl Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(&self.0.report, formatter)
    }
}

impl std::error::Error for Error {
    /// The message already has a host error's own text, so the chain goes on from that error's source.
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.host_error.as_ref()?.source()
    }
}

impl Diagnostic for Error {
    fn code<'a>(&'a self) -> Option<Box<dyn Display + 'a>> {
        self.0.report.code()
    }

    fn help<'a>(&'a self) -> Option<Box<dyn Display + 'a>> {
        self.0.report.help()
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        self.0.report.source_code()
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        self.0.report.labels()
    }

    fn related<'a>(&'a self) -> Option<Box<dyn Iterator<Item = &'a dyn Diagnostic> + 'a>> {
        self.0.report.related()
    }
}
