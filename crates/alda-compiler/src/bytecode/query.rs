//! The joins that set queries and pattern loops lower to.
//!
//! A query is compiled in line, as nested loops over *joins*. One join takes a run of clauses whose
//! sources and `=expr` parts use no variable of that run, so that they can be evaluated before it starts,
//! along with the membership tests and equalities on its variables from anywhere later in the query. The
//! runtime orders it by cost. Conditions, and the result, are ordinary code in the loop's body. A clause that
//! needs an earlier variable, that follows a plain condition, or that is looked up by an expression over earlier
//! variables, starts an inner join, to which the outer variables are inputs.
//!
//! An expression may raise only for bindings that pass everything to its left, yet inputs are evaluated
//! early. So all but the first clause's are evaluated under a handler that leaves the input unbound and
//! keeps the exception, which the loop's body raises at the expression's own place. They are not evaluated at
//! all if an earlier source is empty, which is how a recursive function over a query ends.

use super::Constant;

/// A pattern of a clause, or of a query to `infer`.
#[derive(Clone, Debug, PartialEq)]
pub enum Pattern {
    /// `_`.
    Wildcard,
    /// A variable, numbered from 0 in order of first appearance. Repeats must match equal values.
    Variable(u16),
    /// A literal.
    Constant(Constant),
    /// A value computed beforehand: the input of this number.
    Input(u16),
    /// A tuple of this length.
    Tuple(Vec<Pattern>),
}

/// A conjunction of memberships.
#[derive(Debug)]
pub struct JoinDef {
    /// How many registers of inputs it reads.
    pub inputs: u16,
    /// For each variable, whether any code reads it. The others are not stored.
    pub wanted: Vec<bool>,
    /// The clauses as written. Their sources may be any iterables. If one has an unbound input, it and the
    /// later ones are left out, with the tests and equalities on their variables.
    pub clauses: Vec<Membership>,
    /// Top-level `and` terms of conditions, of the form `pattern in source`, without wildcards. One is left
    /// out unless its inputs are bound and its source is a set: see [`Op::JumpIfSet`](super::Op::JumpIfSet).
    pub tests: Vec<Membership>,
    /// Top-level `and` terms of the form `variable == other`, where `other` is a variable, a constant or an
    /// input. They are only hints to narrow the join, and the loop's body still tests them.
    pub equalities: Vec<(u16, Pattern)>,
    /// Whether each match must be given, as for `sum(e: ...)` and `for`, even if it repeats the wanted values.
    pub keeps_duplicates: bool,
}

/// `pattern in source`.
#[derive(Debug)]
pub struct Membership {
    /// What an element must match.
    pub pattern: Pattern,
    /// The number of the input that holds the elements.
    pub source: u16,
}
