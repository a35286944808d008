//! The storage of a `dict`, and the `{}` that may still turn out to be a set.

use std::cell::OnceCell;
use std::ops::Deref;

use super::{Table, Value};
use crate::heap::{Links, Trace, Tracer};
use crate::types::set::Set;

/// A `dict`. It dereferences to its [`Table`].
#[derive(Default)]
pub struct Dict {
    table: Table<Value>,
    is_braces: bool,
    /// Aliases of a `{}` must all see it become a set, so it stays in place and leads there.
    set: OnceCell<Value>,
}

impl Dict {
    /// The value of `{}`.
    pub fn braces() -> Self {
        Self { is_braces: true, ..Self::default() }
    }

    /// Whether this is a `{}` that has not yet been used as a dict or as a set.
    pub fn is_undecided(&self) -> bool {
        self.is_braces && self.table.was_always_empty() && self.set.get().is_none()
    }

    pub(super) fn become_set(&self) {
        if self.is_undecided() {
            self.set.get_or_init(|| Set::default().into());
        }
    }

    /// The set that this has become.
    #[inline(always)]
    pub fn as_set(&self) -> Option<&Value> {
        self.set.get()
    }
}

impl From<Table<Value>> for Dict {
    fn from(table: Table<Value>) -> Self {
        Self { table, ..Self::default() }
    }
}

impl Deref for Dict {
    type Target = Table<Value>;

    #[inline(always)]
    fn deref(&self) -> &Table<Value> {
        &self.table
    }
}

impl Trace for Dict {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.table.trace(tracer);
        tracer.values(self.set.get());
    }

    fn clear(&self) {
        self.table.remove_all();
    }
}
