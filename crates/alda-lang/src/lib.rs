//! Embeds Alda, a scripting language with logic rules built in.
//!
//! ```
//! use std::collections::{BTreeSet, HashSet};
//!
//! let mut alda = alda::Interpreter::new();
//! alda.set("edge", HashSet::from([(1, 2), (2, 3)]))?;
//! alda.register("double", |x: i64| x * 2);
//! alda.run("rules closure:\n    path(x, y) if edge(x, y)\n    path(x, y) if edge(x, z), path(z, y)")?;
//!
//! alda.predicate("edge")?.insert((3, 4))?;
//! let path: BTreeSet<(i64, i64)> = alda.get("path")?;
//! let n: i64 = alda.eval("double(count(path))")?;
//! let text: String = alda.call("str", (n,))?;
//! assert!(path.contains(&(1, 4)));
//! assert_eq!(text, "12");
//! # Ok::<(), alda::Error>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | run scripts | [`Interpreter`] |
//! | set limits, and grant files, the environment or the clock | [`Builder`] |
//! | pass values | [`IntoValue`], [`FromValue`], [`Serde`], [`Value`] |
//! | offer functions and objects | [`HostFunction`], [`HostType`], [`Context`] |
//! | update and watch facts | [`Predicate`] |
//! | use many threads | [`Program`], [`InterruptHandle`] |
//! | simulate processes, or run them on several machines | [`Builder::simulate`], [`Cookie`], [`Node`] |
//! | handle failure | [`Error`] |
#![forbid(unsafe_code)]

mod builder;
mod context;
mod convert;
mod error;
mod finding;
mod function;
mod host_type;
mod interactive;
mod interpreter;
mod node;
mod predicate;
mod processes;
mod program;
mod report;
mod value;

pub use builder::Builder;
pub use context::Context;
pub use convert::{Arguments, FromValue, IntoValue, Serde};
pub use error::{Error, ErrorKind};
pub use finding::Finding;
pub use function::HostFunction;
pub use host_type::{HostType, Members};
pub use interactive::{Preview, Progress};
pub use interpreter::{Interpreter, InterruptHandle};
pub use node::{Node, NodeEvent};
pub use predicate::{Predicate, Watcher};
pub use processes::Cookie;
pub use program::Program;
pub use value::Value;

/// The result of anything that runs a script.
pub type Result<T, E = Error> = std::result::Result<T, E>;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/embedding.md")]
struct Guide;
