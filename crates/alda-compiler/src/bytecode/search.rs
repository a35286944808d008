//! `relations`, `constraints` and calls of `solve`: the solver's programs, with their expressions compiled to
//! functions.

use std::sync::Arc;

use alda_search::program::{Block, Query};

use super::{Home, Name, Span};

/// A `relations` or a `constraints` statement.
#[derive(Debug)]
pub struct RelationsDef {
    /// Its clauses, delays and rules.
    pub block: Arc<Block>,
    /// Whether it starts with `constraints`.
    pub is_constraints: bool,
    /// Where it stands. In a class, its functions take the object first.
    pub home: Home,
    /// The values after `extends`, each with its text if that is a name or a dotted name.
    pub parents: Vec<Option<Name>>,
    /// How many functions it has, readers included.
    pub functions: u16,
    /// The names that it calls and does not define.
    pub readers: Vec<Reader>,
    /// Its name in the source.
    pub span: Span,
}

/// A call of `solve`.
#[derive(Debug)]
pub struct SolveDef {
    /// Its goals.
    pub query: Arc<Query>,
    /// How many functions it has, readers included.
    pub functions: u16,
    /// The names that its goals call.
    pub readers: Vec<Reader>,
    /// The keywords as written, each with the text of its value if that is a name or a dotted name.
    pub keywords: Vec<(Name, Option<Name>)>,
    /// Whether `**mapping` may add other keywords.
    pub has_mapping: bool,
}

/// How to find the set that a called name may stand for.
#[derive(Debug)]
pub struct Reader {
    /// The name, such as `edge` or `graph.edge`.
    pub name: Name,
    /// A function with no inputs that reads it as an ordinary expression. It raises `NameError` or
    /// `AttributeError` if there is no such variable, and may give a built-in.
    pub function: u16,
}
