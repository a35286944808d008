//! Reference-counted allocations, and the collector for the cycles among them.
//!
//! Every allocation starts with the same header, so a pointer is one word and copying or dropping any value
//! is the same few instructions. A wrong [`Trace`] can leak an object or empty it early, but is never unsound.
#![expect(unsafe_code, reason = "this module is the allocator of values")]

mod blocks;
mod census;
mod collector;
mod gc;
mod header;
mod slice;
mod tracer;

pub use census::{Census, Owner, buffer_bytes, note_buffer, object_bytes, own_bytes};
pub use collector::{IdTable, collect_cycles, tracked_objects};
pub use gc::Gc;
pub use header::{Handle, Links, Trace};
pub use slice::GcSlice;
pub use tracer::Tracer;
