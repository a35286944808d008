//! The built-in types, one folder each.

pub mod bytes;
pub mod dict;
pub mod float;
pub mod int;
pub mod list;
pub mod range;
pub mod set;
pub mod singleton;
pub mod slice;
pub mod str;
pub mod tuple;
