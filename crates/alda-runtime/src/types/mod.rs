//! The built-in types, one to a module, and what several of them share.

pub mod bytes;
pub mod codec;
pub mod dict;
pub mod float;
pub mod int;
pub mod iterator;
pub mod list;
pub mod order;
pub mod range;
pub mod sequence;
pub mod set;
pub mod singleton;
pub mod slice;
pub mod str;
pub mod tuple;
