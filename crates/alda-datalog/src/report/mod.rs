//! What an evaluation can say about itself: proofs, obstacles, plans and costs.
//!
//! All of it is worked out on request, from the results. Evaluation keeps no record for it.

mod beaten;
mod explain;
mod model;
mod why;
mod why_not;

use std::time::Duration;

use crate::{Id, Predicate, Variable};

/// One row of one predicate.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fact {
    /// Which predicate.
    pub predicate: Predicate,
    /// One id for each column.
    pub row: Vec<Id>,
}

/// Why a fact is true.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Proof {
    /// Each step comes after its premises, and the last proves the fact. No fact is proved twice.
    pub steps: Vec<ProofStep>,
}

/// One fact of a [`Proof`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ProofStep {
    /// The fact, with the ids that are stored.
    pub fact: Fact,
    /// The index of the rule that gives it, or `None` for an input.
    pub rule: Option<usize>,
    /// For each positive atom among the rule's hypotheses, in order, the index of the step that proves it.
    pub premises: Vec<usize>,
}

/// Where one rule fails to give a fact.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Obstacle {
    /// The index of the rule.
    pub rule: usize,
    /// The index of the first hypothesis that no binding gets past. `None` if all hold, but the fact's
    /// value is not the best.
    pub hypothesis: Option<usize>,
    /// One binding that gets that far.
    pub bindings: Vec<(Variable, Id)>,
}

/// The work done for one rule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RuleProfile {
    /// The time spent in its joins and their calls.
    pub time: Duration,
    /// The new rows that its joins found.
    pub rows: u64,
    /// The number of joins run.
    pub rounds: u64,
}

/// What to call the parts of a program in [`Evaluation::explain`](crate::Evaluation::explain).
pub trait Names {
    /// The name of a predicate.
    fn predicate(&self, predicate: Predicate) -> String;

    /// The text of the rule with this index.
    fn rule(&self, rule: usize) -> String;
}
