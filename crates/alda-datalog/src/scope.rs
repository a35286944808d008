//! Which variables hypotheses bind and need, and an order in which they can be evaluated.

use smallvec::SmallVec;

use crate::{Aggregate, Literal, Term, Variable};

/// A set of variables.
#[derive(Clone, Debug, Default)]
pub(crate) struct Variables(SmallVec<[u64; 2]>);

impl Variables {
    pub fn of(terms: impl IntoIterator<Item = Term>) -> Self {
        let mut variables = Self::default();
        variables.extend(terms);
        variables
    }

    /// The variables of a rule that are not local to an aggregate.
    pub fn outer(hypotheses: &[Literal], conclusion: &[Term]) -> Self {
        Self::of(hypotheses.iter().flat_map(Literal::outer_terms).chain(conclusion.iter().copied()))
    }

    pub fn contains(&self, variable: Variable) -> bool {
        self.0.get(variable as usize / 64).is_some_and(|word| word >> (variable % 64) & 1 == 1)
    }

    /// Whether `term` has a value once these variables have.
    pub fn fixes(&self, term: Term) -> bool {
        match term {
            Term::Variable(variable) => self.contains(variable),
            Term::Constant(_) => true,
            Term::Wildcard => false,
        }
    }

    /// Adds a variable, and returns whether it is new.
    pub fn insert(&mut self, variable: Variable) -> bool {
        let new = !self.contains(variable);
        let word = variable as usize / 64;
        if word >= self.0.len() {
            self.0.resize(word + 1, 0);
        }
        self.0[word] |= 1 << (variable % 64);
        new
    }

    pub fn extend(&mut self, terms: impl IntoIterator<Item = Term>) {
        terms.into_iter().filter_map(Term::variable).for_each(|variable| _ = self.insert(variable));
    }

    /// Whether one of `terms` is in this set.
    pub fn mentions(&self, terms: impl IntoIterator<Item = Term>) -> bool {
        terms.into_iter().filter_map(Term::variable).any(|variable| self.contains(variable))
    }

    /// The first variable among `terms` that is not in this set.
    pub fn first_missing(&self, terms: impl IntoIterator<Item = Term>) -> Option<Variable> {
        terms.into_iter().filter_map(Term::variable).find(|&variable| !self.contains(variable))
    }

    /// A variable that must be bound before `literal` can be evaluated, and is not in this set.
    pub fn lacking_for(&self, literal: &Literal, outer: &Self) -> Option<Variable> {
        match literal {
            Literal::Positive(_) => None,
            Literal::Equal(left, right) => self.first_missing([*right]).and(self.first_missing([*left])),
            Literal::Negative(_) | Literal::NotEqual(..) => self.first_missing(literal.outer_terms()),
            Literal::Call(call) => self.first_missing(call.inputs.iter().copied()),
            Literal::Aggregate(aggregate) => self.first_missing(group(aggregate, outer)),
        }
    }
}

/// The variables that an aggregate's matches are grouped by.
pub(crate) fn group(aggregate: &Aggregate, outer: &Variables) -> Vec<Term> {
    let mut group = Vec::new();
    aggregate.visit_inner_terms(&mut |term| {
        if term.variable().is_some_and(|variable| outer.contains(variable)) && !group.contains(&term) {
            group.push(term);
        }
    });
    group
}

/// The variables of an aggregate's hypotheses that are not local to an aggregate nested in it.
pub(crate) fn inner_scope(aggregate: &Aggregate, group: &[Term]) -> Variables {
    let mut scope = Variables::outer(&aggregate.hypotheses, group);
    scope.extend(aggregate.contribution());
    scope
}

/// The positions of the hypotheses that can be evaluated, in an order that works: the positive atoms,
/// then always the leftmost other one that has its inputs. Adds all that they bind to `bound`.
pub(crate) fn schedule(hypotheses: &[Literal], outer: &Variables, bound: &mut Variables) -> Vec<usize> {
    let (mut order, mut waiting): (Vec<_>, Vec<_>) =
        (0..hypotheses.len()).partition(|&position| matches!(hypotheses[position], Literal::Positive(_)));
    bound.extend(order.iter().flat_map(|&position| hypotheses[position].outer_terms()));
    while let Some(next) = waiting.iter().position(|&at| bound.lacking_for(&hypotheses[at], outer).is_none())
    {
        let position = waiting.remove(next);
        bound.extend(hypotheses[position].outer_terms());
        order.push(position);
    }
    order
}

/// Whether all `hypotheses` can be evaluated given `bound`, and then fix every term of `conclusion`.
pub(crate) fn is_safe(hypotheses: &[Literal], conclusion: &[Term], mut bound: Variables) -> bool {
    let scheduled = schedule(hypotheses, &Variables::outer(hypotheses, conclusion), &mut bound);
    scheduled.len() == hypotheses.len() && conclusion.iter().all(|&term| bound.fixes(term))
}

/// A number above that of every variable in a rule.
pub(crate) fn first_unused(hypotheses: &[Literal], conclusion: &[Term]) -> Variable {
    let mut unused = 0;
    let mut see = |term: Term| unused = unused.max(term.variable().map_or(0, |variable| variable + 1));
    conclusion.iter().copied().for_each(&mut see);
    hypotheses.iter().for_each(|literal| literal.visit_terms(&mut see));
    unused
}
