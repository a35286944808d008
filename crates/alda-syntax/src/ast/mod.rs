//! The syntax tree.
//!
//! It follows Python's, with chains kept flat where they may be long. Patterns, clauses, hypotheses and
//! conclusions are plain expressions, because what they mean depends on the names in scope.

// A variant's fields are named for the parts of the form in its documentation.
#![allow(missing_docs)]

mod expr;
mod forms;
mod names;
mod stmt;
mod walk;

pub use expr::*;
pub use stmt::*;

use crate::Span;

/// A whole source file.
#[derive(Debug)]
pub struct Module {
    pub body: Vec<Stmt>,
}

/// A name as written in a declaration, in Unicode's normal form KC.
#[derive(Clone, Debug)]
pub struct Ident {
    pub name: Box<str>,
    pub span: Span,
}
