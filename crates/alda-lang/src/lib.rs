//! Embeds Alda, a scripting language with logic rules built in.
//!
//! ```
//! let mut alda = alda::Interpreter::new();
//! alda.run(
//!     "
//! edge := {(1, 2), (2, 3)}
//! rules closure:
//!     path(x, y) if edge(x, y)
//!     path(x, y) if edge(x, z), path(z, y)
//! ",
//! )?;
//! alda.run("edge.add((3, 4))\nassert (1, 4) in path")?;
//! # Ok::<(), alda::Error>(())
//! ```
//!
//! A new interpreter can print, and reach nothing else. [`Interpreter::builder`] grants more and sets limits.

mod builder;
mod error;
mod finding;
mod interactive;
mod interpreter;
mod report;

pub use alda_runtime::{Preview, Progress};
pub use builder::Builder;
pub use error::{Error, ErrorKind};
pub use finding::Finding;
pub use interpreter::{Interpreter, InterruptHandle};

/// The result of anything that runs a script.
pub type Result<T, E = Error> = std::result::Result<T, E>;
