//! Alda's rule engine: relations, a join planner, and incremental evaluation of Datalog with negation,
//! aggregates and calls to its host.
//!
//! The engine knows values only as [`Id`]s, which its [`Host`] hands out and gives meaning to.
//!
//! - A [`Relation`] is a set of rows, with indexes and a log of recent changes.
//! - A [`Query`] matches a conjunction against relations, lazily.
//! - An [`Evaluation`] keeps the goals of a [`Program`] up to date as its inputs change, and explains them.
//! - A [`Context`] holds what they share: threads, and the [`Aliases`] among ids.
//!
//! Results and their order are the same on every run, and with any number of threads.

mod aliases;
mod context;
mod eval;
mod evaluation;
mod exec;
mod graph;
mod hash;
mod history;
mod host;
mod plan;
mod program;
mod query;
mod relation;
mod report;
mod rewrite;
mod scope;
mod store;
mod validate;

pub use aliases::Aliases;
pub use context::{Context, Options};
pub use evaluation::{Error, Evaluation, Input};
pub use history::Stamp;
pub use host::{Batch, Host};
pub use program::{
    Aggregate, Atom, Best, Call, Extreme, Literal, Predicate, Program, Rule, Summary, Term, Variable,
};
pub use query::{Cursor, Query};
pub use relation::{Changes, Relation, Rows};
pub use report::{Fact, Names, Obstacle, Proof, ProofStep, RuleProfile};
pub use validate::{Fault, Invalid, MAX_ARITY, MAX_VARIABLES};

/// Stands for a value. Any number below `u32::MAX` will do, and dense ones are stored most compactly.
pub type Id = u32;
