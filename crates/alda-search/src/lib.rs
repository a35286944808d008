//! Alda's solver: relations and constraint handling rules over one term type, one unifier and one scheduler.

pub mod analysis;
pub mod program;
