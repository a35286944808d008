//! What can be told about relations without solving them: which arguments are ground, what a search costs
//! under the reference semantics of interleaving, and which searches are sure to go wrong.

mod abstraction;
mod def;
mod floundering;
mod groundness;
mod literals;
mod pattern;
mod reference;
mod relations;
mod restrictions;
mod scheduling;
mod scheme;
mod tasks;
mod terms;

use std::cell::Cell;

pub use floundering::{Floundering, floundering};
pub use groundness::{calls, dependencies, ground_at_calls, groundness};
pub use reference::{Cost, cost};
pub use relations::IsTest;
pub use scheduling::{CostlyCall, costly_calls};
pub use scheme::scheme;
pub use terms::{Shape, Values};

use crate::program::Name;

/// Why an analysis gave no result.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The host stopped it, or failed. The host knows why.
    #[error("the analysis was stopped")]
    Stopped,
    /// The name has no clauses.
    #[error("there is no relation named '{0}'")]
    UnknownRelation(Name),
    /// The request does not fit the relation, or the relation does not fit the analysis.
    #[error("{0}")]
    Refused(String),
}

/// The result of an analysis.
pub type Result<T> = std::result::Result<T, Error>;

/// The host's limits. It ends an analysis by giving [`Error::Stopped`].
pub trait Budget {
    /// Accounts for work.
    fn spend(&self, steps: usize) -> Result<()>;

    /// Says about how much memory the analysis holds now.
    fn hold(&self, _bytes: usize) -> Result<()> {
        Ok(())
    }
}

/// A fixed number of steps, for an analysis that may as well give up.
pub struct Allowance(Cell<usize>);

impl Allowance {
    /// An allowance of this many steps.
    pub fn new(steps: usize) -> Self {
        Self(Cell::new(steps))
    }
}

impl Budget for Allowance {
    fn spend(&self, steps: usize) -> Result<()> {
        let left = self.0.get().checked_sub(steps);
        self.0.set(left.unwrap_or(0));
        left.map(drop).ok_or(Error::Stopped)
    }
}
