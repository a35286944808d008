//! The bridge to the solver: `relations` and `constraints` as values, and the lazy answers of `solve`.

mod answers;
mod atoms;
mod export;
mod host;
mod import;
mod link;
mod placeholder;
mod relations;
mod solve;

pub use relations::{Functions, Relations, make_relations};
pub use solve::solve;
