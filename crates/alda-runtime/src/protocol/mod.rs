//! The operations that apply to any value.
//!
//! Each asks a script's class for an override first, and then the [`TypeDef`](crate::native::TypeDef) of the
//! built-in type.

mod arithmetic;
mod compare;
mod convert;
mod display;
mod hash;
mod items;
mod iterate;

pub use arithmetic::{float_arithmetic, int_arithmetic, wide_arithmetic};
pub use compare::{holds, plainly_same};
pub use hash::{hash_big_int, hash_float, hash_int, identity_hash};
pub use iterate::{Iter, step_simple};
