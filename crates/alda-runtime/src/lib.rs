//! Alda's runtime: values, the virtual machine, built-ins, native modules, and the bridge to the rule engine.
//!
//! Programs embed Alda through the `alda-lang` crate. This one's interface may change in any release.
#![expect(missing_docs, reason = "only `alda-lang` uses this crate, and documents what it passes on")]

mod builtins;
mod decode;
pub mod embed;
mod error;
mod failure;
mod format;
mod heap;
mod ids;
mod interactive;
mod modules;
mod native;
mod object;
mod process;
mod protocol;
mod query;
mod rules;
mod search;
mod types;
mod value;
mod vm;

pub use error::{Stop, io_cause};
pub use failure::{Failure, HostError, Place, Ticket, Uncaught};
pub use interactive::{Finding, Preview, ProgressMeter};
pub use process::{Cookie, Options as ProcessOptions, Session};
pub use vm::{Files, Grants, Host, Interrupt, Limits, Source};
