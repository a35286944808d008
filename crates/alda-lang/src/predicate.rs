//! Updates, reads and watches a set from Rust.

use std::cell::RefCell;

use alda_runtime::embed::{Handle, View};

use crate::context::lift;
use crate::function::{adapt, erase};
use crate::{Context, Error, FromValue, IntoValue, Result, Value};

/// A base or a derived predicate, from [`Interpreter::predicate`](crate::Interpreter::predicate).
///
/// An element is a tuple, or a bare value if the predicate has one argument. A derived predicate is brought up
/// to date when it is read, and cannot be updated. The handle follows its variable through assignments, so get
/// it once and keep it.
///
/// ```
/// let mut alda = alda::Interpreter::new();
/// alda.run("edge := set()\nrules closure:\n    path(x, y) if edge(x, y)\n    path(x, y) if edge(x, z), path(z, y)")?;
/// let (edge, path) = (alda.predicate("edge")?, alda.predicate("path")?);
///
/// edge.extend([(1, 2), (2, 3)])?;
/// assert!(path.contains((1, 3))?);
/// edge.remove((1, 2))?;
/// assert_eq!(path.to::<Vec<(i64, i64)>>()?, [(2, 3)]);
/// # Ok::<(), alda::Error>(())
/// ```
#[derive(Clone)]
pub struct Predicate(pub(crate) Value);

/// A function that is watching a predicate. It goes on watching if this is dropped.
#[derive(Debug)]
pub struct Watcher(Value);

impl Predicate {
    /// Adds an element, and tells whether it is new.
    pub fn insert(&self, element: impl IntoValue) -> Result<bool> {
        self.with(|context, set| lift(context.runtime.insert(set, &[context.handle(element)?])))
    }

    /// Adds the elements as one update, so that watchers hear of them together.
    pub fn extend(&self, elements: impl IntoIterator<Item = impl IntoValue>) -> Result<()> {
        self.with(|context, set| {
            let elements: Result<Vec<_>> = elements.into_iter().map(|it| context.handle(it)).collect();
            lift(context.runtime.insert(set, &elements?)).map(drop)
        })
    }

    /// Removes an element, and tells whether it was there.
    pub fn remove(&self, element: impl IntoValue) -> Result<bool> {
        self.with(|context, set| lift(context.runtime.remove(set, &context.handle(element)?)))
    }

    /// Removes all the elements.
    pub fn clear(&self) -> Result<()> {
        self.with(|context, set| lift(context.runtime.clear(set)))
    }

    /// Whether it holds an element.
    pub fn contains(&self, element: impl IntoValue) -> Result<bool> {
        self.with(|context, set| lift(context.runtime.contains(set, &context.handle(element)?)))
    }

    /// The number of elements.
    pub fn len(&self) -> Result<usize> {
        self.with(|context, set| lift(context.runtime.count(set)))
    }

    /// Whether it has no elements.
    pub fn is_empty(&self) -> Result<bool> {
        self.len().map(|len| len == 0)
    }

    /// Copies the elements into a Rust collection.
    pub fn to<T: FromValue>(&self) -> Result<T> {
        self.with(|context, set| context.convert(context.runtime.resolve(set)))
    }

    /// Calls `function` with the elements added and those removed, after each update that changes the set, by
    /// the host or by a script. For a base predicate, that is the set which its variable holds now.
    ///
    /// ```
    /// let mut alda = alda::Interpreter::new();
    /// alda.run("reading := set()\nrules limits:\n    alarm(s) if reading(s, t), t > 90")?;
    /// let (sender, alarms) = std::sync::mpsc::channel();
    /// alda.predicate("alarm")?.watch(move |added: Vec<String>, _removed| _ = sender.send(added))?;
    ///
    /// alda.predicate("reading")?.extend([("boiler", 95), ("hall", 20)])?;
    /// assert_eq!(alarms.try_recv().unwrap(), ["boiler"]);
    /// # Ok::<(), alda::Error>(())
    /// ```
    pub fn watch<T: FromValue + 'static>(
        &self,
        function: impl FnMut(Vec<T>, Vec<T>) + 'static,
    ) -> Result<Watcher> {
        // Updates that a watcher makes are heard after it returns, so it is never entered twice.
        let function = RefCell::new(function);
        let hear = move |added: Vec<T>, removed: Vec<T>| function.borrow_mut()(added, removed);
        self.with(|context, set| {
            let function = Handle::function("watcher", adapt(context, "watcher", erase(hear)));
            context.convert(context.runtime.watch(set, function)).map(Watcher)
        })
    }

    #[inline]
    fn with<T>(&self, work: impl FnOnce(&Context, &Handle) -> Result<T>) -> Result<T> {
        self.0.enter(|context| work(context, &self.0.handle))
    }
}

/// Any set, such as a field of an object, can be had as a predicate: `alda.eval::<Predicate>("policy.role")`.
impl FromValue for Predicate {
    fn from_value(value: &Value, context: &Context) -> Result<Self> {
        match context.handle_of(value)?.view() {
            View::Set | View::Dict => Ok(Self(context.convert(context.runtime.resolve(&value.handle))?)),
            _ => Err(Error::expected("a set", value)),
        }
    }
}

impl std::fmt::Debug for Predicate {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Predicate").finish_non_exhaustive()
    }
}

impl Watcher {
    /// Stops the calls.
    pub fn cancel(self) -> Result<()> {
        self.0.call_method("cancel", ())
    }
}
