//! How a failure travels through Rust code.

pub mod hints;
mod kind;
mod suggest;

use std::io;

pub use kind::ExceptionKind;
pub use suggest::did_you_mean;

use crate::heap::Gc;
use crate::object::Instance;
use crate::value::Value;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// An exception, or a stop that scripts cannot catch.
pub struct Error(Box<Cause>);

pub enum Cause {
    /// An exception whose object is made only if a script gets to see it.
    New {
        kind: ExceptionKind,
        args: Vec<Value>,
        hint: Option<String>,
    },
    Raised(Gc<Instance>),
    Stop(Stop),
}

/// Why a run was stopped from outside the script.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The limit on steps was reached.
    Steps,
    /// The limit on time was reached.
    Time,
    /// The limit on memory was reached.
    Memory,
    /// The host interrupted it.
    Interrupt,
    /// Nothing reads its output any more.
    OutputClosed,
    /// A process has failed, or all are stuck. The scheduler has the report, and the host gets that.
    Failed,
    /// The process must end at once. The scheduler catches this.
    Killed,
    /// The process waits, and its frames stay as they are. The scheduler catches this.
    Parked,
}

impl Error {
    #[cold]
    pub fn new(kind: ExceptionKind, message: impl Into<Value>) -> Self {
        Self::with_args(kind, vec![message.into()])
    }

    pub fn with_args(kind: ExceptionKind, args: Vec<Value>) -> Self {
        Self(Box::new(Cause::New { kind, args, hint: None }))
    }

    /// The `OSError` that Python raises for this failure, on the file at `path` if there is one.
    pub fn from_io(error: &io::Error, path: Option<&str>) -> Self {
        use {ExceptionKind::*, io::ErrorKind as Io};
        let kind = match error.kind() {
            Io::NotFound => FileNotFoundError,
            Io::AlreadyExists => FileExistsError,
            Io::PermissionDenied => PermissionError,
            Io::IsADirectory => IsADirectoryError,
            Io::NotADirectory => NotADirectoryError,
            Io::BrokenPipe => BrokenPipeError,
            Io::TimedOut => TimeoutError,
            _ => OSError,
        };
        let text = io_cause(error);
        let number = error.raw_os_error().map(i64::from);
        Self::with_args(kind, [number.into(), text.into()].into_iter().chain(path.map(Value::from)).collect())
    }

    /// Adds advice that is shown with an uncaught exception, and is no part of its message.
    pub fn with_hint(mut self, advice: impl Into<Option<String>>) -> Self {
        if let Cause::New { hint, .. } = &mut *self.0 {
            *hint = advice.into();
        }
        self
    }

    /// Whether `except kind` would catch it.
    pub fn is(&self, ancestor: ExceptionKind) -> bool {
        match &*self.0 {
            Cause::New { kind, .. } => kind.extends(ancestor),
            Cause::Raised(exception) => exception.class().extends_exception(ancestor),
            Cause::Stop(_) => false,
        }
    }

    #[inline]
    pub fn is_stop(&self, stop: Stop) -> bool {
        matches!(*self.0, Cause::Stop(it) if it == stop)
    }

    pub fn has_traceback(&self) -> bool {
        matches!(&*self.0, Cause::Raised(it) if it.as_exception().is_some_and(|it| !it.traceback.borrow().is_empty()))
    }

    pub fn into_cause(self) -> Cause {
        *self.0
    }
}

impl From<Gc<Instance>> for Error {
    fn from(exception: Gc<Instance>) -> Self {
        Self(Box::new(Cause::Raised(exception)))
    }
}

impl From<Stop> for Error {
    fn from(stop: Stop) -> Self {
        Self(Box::new(Cause::Stop(stop)))
    }
}

/// What went wrong, without the system's number for it.
pub fn io_cause(error: &io::Error) -> String {
    error.to_string().split(" (os error").next().unwrap_or_default().to_owned()
}

/// Turns one kind of exception into `None`.
pub trait Catch<T> {
    fn catch(self, kind: ExceptionKind) -> Result<Option<T>>;
}

impl<T> Catch<T> for Result<T> {
    fn catch(self, kind: ExceptionKind) -> Result<Option<T>> {
        match self {
            Ok(value) => Ok(Some(value)),
            Err(error) if error.is(kind) => Ok(None),
            Err(error) => Err(error),
        }
    }
}

/// Makes an exception: `error!(ValueError, "no such colour: {name}")`.
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::error::Error::new($crate::error::ExceptionKind::$kind, format!($($message)+))
    };
}

/// Returns an exception from the enclosing function.
macro_rules! raise {
    ($($exception:tt)+) => {
        return Err($crate::error::error!($($exception)+))
    };
}

pub(crate) use {error, raise};
