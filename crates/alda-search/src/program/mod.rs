//! Relations, constraint rules and queries as plain data, with everything in the order it was written.
//!
//! Predicates are matched by name, and a name has one arity. What a call means depends on the whole
//! [`Program`]: a relation if the name has clauses, a constraint if it is in the head of a rule, and otherwise
//! whatever the host supplies under that name.

mod goal;
mod term;

use std::sync::Arc;

pub use goal::{Call, Goal, GoalKind};
pub use term::{Constant, Expression, Formula, Operator, Sequence, Term};

/// The name of a predicate or a variable, or a piece of source text.
pub type Name = Arc<str>;

/// An index in the `variables` of the enclosing [`Clause`], [`Rule`] or [`Query`].
pub type Variable = u16;

/// A range of bytes in the source of a [`Block`] or a [`Query`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    /// The offset of the first byte.
    pub start: u32,
    /// The offset just past the last byte.
    pub end: u32,
}

/// A block together with those that it extends.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// The oldest ancestor first. Clauses and rules are tried in this order.
    pub blocks: Vec<Arc<Block>>,
}

impl Program {
    /// This program followed by `block`, as `extends` gives.
    pub fn extended(&self, block: Arc<Block>) -> Self {
        Self { blocks: self.blocks.iter().cloned().chain([block]).collect() }
    }

    /// Every clause, with the index of its block.
    pub fn clauses(&self) -> impl Iterator<Item = (usize, &Clause)> {
        self.gather(|block| &block.clauses)
    }

    /// Every delay, with the index of its block.
    pub fn delays(&self) -> impl Iterator<Item = (usize, &Delay)> {
        self.gather(|block| &block.delays)
    }

    /// Every constraint rule, with the index of its block.
    pub fn rules(&self) -> impl Iterator<Item = (usize, &Rule)> {
        self.gather(|block| &block.rules)
    }

    fn gather<'a, T: 'a>(&'a self, part: fn(&Block) -> &Vec<T>) -> impl Iterator<Item = (usize, &'a T)> {
        let blocks = self.blocks.iter().enumerate();
        blocks.flat_map(move |(index, block)| part(block).iter().map(move |item| (index, item)))
    }
}

/// One `relations` or `constraints` statement.
#[derive(Clone, Debug, Default)]
pub struct Block {
    /// Its name.
    pub name: Name,
    /// Its clauses.
    pub clauses: Vec<Clause>,
    /// Its delays.
    pub delays: Vec<Delay>,
    /// Its constraint rules.
    pub rules: Vec<Rule>,
}

/// `head if body`, or a fact.
#[derive(Clone, Debug)]
pub struct Clause {
    /// What it concludes. An expression among the arguments is computed once its inputs are known.
    pub head: Call,
    /// Its goals.
    pub body: Vec<Goal>,
    /// The names of its variables.
    pub variables: Vec<Name>,
    /// The whole clause.
    pub span: Span,
}

/// `delay name(...) until condition`. A call with several delays waits for all of them.
#[derive(Clone, Debug)]
pub struct Delay {
    /// The relation whose calls wait.
    pub name: Name,
    /// Its number of arguments.
    pub arity: usize,
    /// What they wait for.
    pub until: Condition,
    /// The whole declaration.
    pub span: Span,
}

/// What a delayed call waits for, by the positions of its arguments.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Condition {
    /// The argument is not a free variable.
    Bound(usize),
    /// The argument holds no free variable.
    Ground(usize),
    /// `and`.
    All(Vec<Condition>),
    /// `or`.
    Any(Vec<Condition>),
}

/// A constraint handling rule. `<=>` alone keeps no head, `==>` removes none, and `\` has both kinds.
///
/// Heads hold no expressions. In a guard, `bound(term)` and `ground(term)` are calls that the solver defines.
#[derive(Clone, Debug)]
pub struct Rule {
    /// The heads that stay in the store.
    pub kept: Vec<Call>,
    /// The heads that leave it.
    pub removed: Vec<Call>,
    /// The goals before `|`.
    pub guard: Vec<Goal>,
    /// The goals that run when it fires. `True` is left out.
    pub body: Vec<Goal>,
    /// The names of its variables.
    pub variables: Vec<Name>,
    /// The whole rule.
    pub span: Span,
}

/// The goals of one `solve`.
#[derive(Clone, Debug, Default)]
pub struct Query {
    /// The goals.
    pub goals: Vec<Goal>,
    /// The names of its variables. Each `_` that is a column of the answer is a variable of its own.
    pub variables: Vec<Name>,
    /// The variables that stand for `=expr`. The host gives their values when the search starts.
    pub parameters: Vec<Variable>,
    /// The columns of an answer.
    pub answer: Vec<Variable>,
}

const _: () = {
    const fn is_plain_data<T: Send + Sync>() {}
    is_plain_data::<Program>();
    is_plain_data::<Query>();
};
