//! Alda's parser: source text to syntax tree.
