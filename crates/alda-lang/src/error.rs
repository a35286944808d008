//! The error of a run.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;

use alda_runtime::{Failure, Stop};
use miette::{Diagnostic, LabeledSpan, SourceCode};

use crate::report::Report;

/// Why a run failed.
///
/// It displays as one line. As a [`miette::Diagnostic`] it also has the source, an underline, hints and the
/// call chain.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    report: Box<Report>,
}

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
    /// What kind of error it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Whether a limit was reached.
    pub fn is_limit(&self) -> bool {
        self.kind == ErrorKind::Limit
    }

    fn plain(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, report: Box::new(Report { headline: message.into(), ..Report::default() }) }
    }

    pub(crate) fn unreadable(path: &Path, error: &io::Error) -> Self {
        let cause = error.to_string();
        let cause = cause.split(" (os error").next().unwrap_or_default();
        Self::plain(ErrorKind::Unreadable, format!("cannot read {}: {cause}", path.display()))
    }
}

#[doc(hidden)]
impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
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
            Failure::Uncaught(chain) => {
                let never_ran =
                    chain.first().is_some_and(|it| it.diagnostic.is_some() && it.traceback.is_empty());
                let kind = if never_ran { ErrorKind::Compile } else { ErrorKind::Exception };
                Self { kind, report: Box::new(Report::of_chain(&chain)) }
            }
        }
    }
}

impl Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report.fmt(formatter)
    }
}

impl std::error::Error for Error {}

impl Diagnostic for Error {
    fn code<'a>(&'a self) -> Option<Box<dyn Display + 'a>> {
        self.report.code()
    }

    fn help<'a>(&'a self) -> Option<Box<dyn Display + 'a>> {
        self.report.help()
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        self.report.source_code()
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        self.report.labels()
    }

    fn related<'a>(&'a self) -> Option<Box<dyn Iterator<Item = &'a dyn Diagnostic> + 'a>> {
        self.report.related()
    }
}
