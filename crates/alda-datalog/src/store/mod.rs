//! Physical storage: burst tries of ids, whose last level is a sorted array or a bitmap.

mod accumulator;
mod bitmap;
mod branch;
mod build;
mod closure;
mod id_vec;
mod kernels;
mod node;
mod scratch;
mod set;
mod stack;
mod statistics;
mod table;
mod trie;
mod view;

pub(crate) use accumulator::Accumulator;
pub(crate) use closure::propagate;
pub(crate) use scratch::Scratch;
pub(crate) use set::{CHUNK, Set};
pub(crate) use table::{Columns, Order, Table};
pub(crate) use trie::Trie;
pub(crate) use view::View;

/// One row, kept off the heap unless it is wide.
pub(crate) type Row = smallvec::SmallVec<[crate::Id; 8]>;
