//! Alda's compiler: syntax tree to bytecode, rule programs and joins.

pub mod bytecode;
