//! A script's value, held by the host.

use std::fmt;
use std::rc::Weak;

use alda_runtime::embed::Handle;

use crate::context::lift;
use crate::{Arguments, Context, FromValue, Result};

/// Any value of one interpreter, such as a function or an instance, left as it is.
///
/// A clone is an alias, as in a script. It does not keep the interpreter alive: once that is dropped, or in
/// another interpreter, using it fails.
///
/// ```
/// let mut alda = alda::Interpreter::new();
/// let words: alda::Value = alda.eval("['b', 'a']")?;
/// words.call_method::<()>("sort", ())?;
/// assert_eq!(words.to::<Vec<String>>()?, ["a", "b"]);
///
/// let add: alda::Value = alda.eval("lambda a, b: a + b")?;
/// assert_eq!(add.call::<i64>((1, 2))?, 3);
/// # Ok::<(), alda::Error>(())
/// ```
#[derive(Clone)]
pub struct Value {
    pub(crate) handle: Handle,
    pub(crate) home: Weak<Context>,
}

impl Value {
    /// Converts it to a Rust type.
    pub fn to<T: FromValue>(&self) -> Result<T> {
        self.enter(|context| T::from_value(self, context))
    }

    /// Calls it.
    pub fn call<T: FromValue>(&self, arguments: impl Arguments) -> Result<T> {
        self.enter(|context| context.call_handle(&self.handle, arguments))
    }

    /// Calls one of its methods.
    pub fn call_method<T: FromValue>(&self, name: &str, arguments: impl Arguments) -> Result<T> {
        self.enter(|context| {
            context.call_handle(&lift(context.runtime.attribute(&self.handle, name))?, arguments)
        })
    }

    /// Reads one of its attributes.
    pub fn get<T: FromValue>(&self, name: &str) -> Result<T> {
        self.enter(|context| context.convert(context.runtime.attribute(&self.handle, name)))
    }

    /// The name of its class, such as `int`.
    pub fn type_name(&self) -> String {
        self.handle.type_name().into_owned()
    }

    #[inline]
    pub(crate) fn enter<T>(&self, work: impl FnOnce(&Context) -> Result<T>) -> Result<T> {
        let context = Context::upgrade(&self.home)?;
        context.enter(|| work(&context))
    }
}

/// Shows its `repr`, or just its class if that fails.
impl fmt::Debug for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.enter(|context| context.convert::<String>(context.runtime.repr(&self.handle))) {
            Ok(text) => formatter.write_str(&text),
            Err(_) => write!(formatter, "<{}>", self.type_name()),
        }
    }
}
