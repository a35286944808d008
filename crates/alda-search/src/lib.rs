//! Alda's solver: relations and constraint handling rules over one term type, one unifier and one scheduler.
//!
//! - A [`Program`](program::Program) and a [`Query`](program::Query) are plain data.
//! - [`Code`] is the two compiled together.
//! - A [`Search`] runs that one turn at a time, and gives answers as [`Word`]s in a [`Heap`].
//! - Its [`Host`] gives meaning to atoms, computes expressions, supplies sets and holds the budget.
//!
//! Answers and their order are the same on every run.

pub mod analysis;
mod branch;
mod code;
mod error;
mod heap;
mod host;
mod machine;
pub mod program;
mod scheduler;
mod search;
mod word;

pub use code::{Code, Environment, Invalid, Role, Site};
pub use error::{Error, Stuck};
pub use heap::{Heap, View};
pub use host::{Function, Halt, Host};
pub use search::{Options, Progress, Search};
pub use word::{Kind, Word};
