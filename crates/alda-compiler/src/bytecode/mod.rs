//! What the compiler hands to the runtime. All of it is plain data that is `Send + Sync`, so one
//! compiled [`Program`] can serve many interpreters.

mod code;
mod op;
mod query;
mod rules;
mod search;

pub use code::*;
pub use op::*;
pub use query::*;
pub use rules::*;
pub use search::*;
