//! Alda's rule engine: relations, planner and evaluation over integer ids.
