//! Rule programs as plain data.

use serde::{Deserialize, Serialize};

use crate::Id;

/// An index into [`Program::arities`].
pub type Predicate = usize;

/// The number of a variable within its rule, below [`MAX_VARIABLES`](crate::MAX_VARIABLES).
pub type Variable = u32;

/// Predicates and the rules that derive them. A predicate that no rule concludes is a base predicate.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Program {
    /// The number of columns of each predicate.
    pub arities: Vec<usize>,
    /// The rules. Their order does not matter.
    pub rules: Vec<Rule>,
}

/// A conclusion that holds for every binding that satisfies all hypotheses.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Rule {
    /// What follows. It has no wildcards.
    pub conclusion: Atom,
    /// Makes the whole predicate, across all its rules, keep only the best value of one column.
    pub best: Option<Best>,
    /// The hypotheses. Their order matters only to [fallible](Call::fallible) calls, to aggregates, which
    /// count as fallible, and to aliases: a variable takes its id from the leftmost atom that holds it.
    pub hypotheses: Vec<Literal>,
}

/// A column of which only the least or greatest value is kept, for each combination of the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Best {
    /// The column, counted from zero.
    pub column: usize,
    /// Which end is best.
    pub extreme: Extreme,
}

/// One end of the host's order on values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Extreme {
    /// The least value.
    Min,
    /// The greatest value.
    Max,
}

/// A predicate applied to terms.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Atom {
    /// Which predicate.
    pub predicate: Predicate,
    /// One term for each column.
    pub terms: Vec<Term>,
}

/// An argument of an atom, a comparison or a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Term {
    /// The same value wherever it appears in the rule.
    Variable(Variable),
    /// A fixed value.
    Constant(Id),
    /// Any value. Allowed in the atoms of hypotheses and goals, and in the outputs of calls.
    Wildcard,
}

/// One hypothesis.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Literal {
    /// Some row matches. Binds the atom's variables.
    Positive(Atom),
    /// No row matches, under the well-founded semantics. Binds nothing.
    Negative(Atom),
    /// The terms are equal. Binds one of them if the other is bound.
    Equal(Term, Term),
    /// The terms are not equal. Binds nothing.
    NotEqual(Term, Term),
    /// The host gives a row of outputs for the inputs.
    Call(Call),
    /// A value is the summary of some matches.
    Aggregate(Aggregate),
}

/// A function of the host's, which gives zero or more rows of outputs for each row of inputs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Call {
    /// Passed to [`Host::call`](crate::Host::call).
    pub function: u32,
    /// Terms that other hypotheses bind.
    pub inputs: Vec<Term>,
    /// Terms to bind. Constants, and variables that something else binds, are tested for equality.
    pub outputs: Vec<Term>,
    /// Whether the function can fail. Its error then surfaces only for bindings that satisfy the
    /// hypotheses to its left.
    pub fallible: bool,
}

/// A summary of the distinct matches of some hypotheses, wildcards included.
///
/// Matches are grouped by the variables that also occur outside of all aggregates' terms and hypotheses,
/// which must be bound there. Other variables are local. Only true rows match, never undefined ones.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Aggregate {
    /// Which summary.
    pub function: Summary,
    /// What each match contributes. [`Summary::Count`] ignores it.
    pub term: Term,
    /// What to match.
    pub hypotheses: Vec<Literal>,
    /// Bound to the summary, or tested against it.
    pub result: Term,
}

/// What an aggregate computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Summary {
    /// The number of matches.
    Count,
    /// The sum of the term over the matches.
    Sum,
    /// The least or greatest value of the term. With no match, the hypothesis fails.
    Extreme(Extreme),
}

impl Atom {
    /// An atom with the given terms.
    pub fn new(predicate: Predicate, terms: impl IntoIterator<Item = Term>) -> Self {
        Self { predicate, terms: terms.into_iter().collect() }
    }

    /// An atom that matches every row: its terms are the variables `0..arity`.
    pub fn whole(predicate: Predicate, arity: usize) -> Self {
        Self::new(predicate, (0..arity as Variable).map(Term::Variable))
    }

    /// The same terms under another predicate.
    pub(crate) fn on(&self, predicate: Predicate) -> Self {
        Self { predicate, terms: self.terms.clone() }
    }
}

impl Term {
    pub(crate) fn variable(self) -> Option<Variable> {
        if let Self::Variable(variable) = self { Some(variable) } else { None }
    }
}

/// How a hypothesis reads a predicate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reading {
    Positive,
    Negative,
    Aggregated,
}

impl Literal {
    pub(crate) fn positive(&self) -> Option<&Atom> {
        if let Self::Positive(atom) = self { Some(atom) } else { None }
    }

    /// Visits every atom, also those inside aggregates.
    pub(crate) fn visit_atoms<'a>(&'a self, visit: &mut dyn FnMut(&'a Atom, Reading)) {
        match self {
            Self::Positive(atom) => visit(atom, Reading::Positive),
            Self::Negative(atom) => visit(atom, Reading::Negative),
            Self::Aggregate(aggregate) => {
                for inner in &aggregate.hypotheses {
                    inner.visit_atoms(&mut |atom, _| visit(atom, Reading::Aggregated));
                }
            }
            Self::Equal(..) | Self::NotEqual(..) | Self::Call(_) => {}
        }
    }

    /// Replaces the predicate of every atom, also of those inside aggregates.
    pub(crate) fn rename(&mut self, rename: &mut dyn FnMut(Predicate, Reading) -> Predicate) {
        match self {
            Self::Positive(atom) => atom.predicate = rename(atom.predicate, Reading::Positive),
            Self::Negative(atom) => atom.predicate = rename(atom.predicate, Reading::Negative),
            Self::Aggregate(aggregate) => {
                for inner in &mut aggregate.hypotheses {
                    inner.rename(&mut |predicate, _| rename(predicate, Reading::Aggregated));
                }
            }
            Self::Equal(..) | Self::NotEqual(..) | Self::Call(_) => {}
        }
    }

    /// The terms that belong to the enclosing rule: all but those inside an aggregate.
    pub(crate) fn outer_terms(&self) -> impl Iterator<Item = Term> {
        let (first, second, pair): (&[Term], &[Term], _) = match self {
            Self::Positive(atom) | Self::Negative(atom) => (&atom.terms, &[], None),
            Self::Equal(left, right) | Self::NotEqual(left, right) => (&[], &[], Some([*left, *right])),
            Self::Call(call) => (&call.inputs, &call.outputs, None),
            Self::Aggregate(aggregate) => (std::slice::from_ref(&aggregate.result), &[], None),
        };
        first.iter().chain(second).copied().chain(pair.into_iter().flatten())
    }

    /// Visits every term, also those inside aggregates.
    pub(crate) fn visit_terms(&self, visit: &mut dyn FnMut(Term)) {
        self.outer_terms().for_each(&mut *visit);
        if let Self::Aggregate(aggregate) = self {
            aggregate.visit_inner_terms(visit);
        }
    }
}

impl Aggregate {
    /// The term that each match contributes, unless matches are only counted.
    pub(crate) fn contribution(&self) -> Option<Term> {
        (self.function != Summary::Count).then_some(self.term)
    }

    pub(crate) fn visit_inner_terms(&self, visit: &mut dyn FnMut(Term)) {
        self.contribution().into_iter().for_each(&mut *visit);
        self.hypotheses.iter().for_each(|inner| inner.visit_terms(visit));
    }
}

impl Extreme {
    /// Whether a value that compares to another as `ordering` is the better one.
    pub(crate) fn prefers(self, ordering: std::cmp::Ordering) -> bool {
        match self {
            Self::Min => ordering.is_lt(),
            Self::Max => ordering.is_gt(),
        }
    }
}
