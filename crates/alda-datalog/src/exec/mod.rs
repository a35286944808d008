//! Runs plans: nested loops over trie positions, with whole sets at the innermost level and the host's
//! functions called a batch at a time.

mod calls;
mod collector;
mod machine;
mod parallel;
mod sinks;

pub(crate) use collector::Buffers;
pub(crate) use machine::{Machine, Site};
pub(crate) use parallel::collect;
pub(crate) use sinks::RowSink;
