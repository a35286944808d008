//! The checks that a program must pass before it runs.

use crate::graph::Graph;
use crate::program::Reading;
use crate::scope::{self, Variables};
use crate::{Atom, Best, Literal, Predicate, Program, Rule, Term, Variable};

/// The most columns in a relation.
pub const MAX_ARITY: usize = 1024;

/// The most terms in a rule or a query, and a bound on the numbers of its variables.
pub const MAX_VARIABLES: usize = 4096;

/// Why a program, a goal or a query was refused, and where.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{fault}")]
pub struct Invalid {
    /// The index of the rule, unless the fault is in a goal, a query or an input.
    pub rule: Option<usize>,
    /// The index of the hypothesis, unless the fault is in the conclusion or the rule as a whole.
    /// For a fault inside an aggregate, this is the aggregate's index.
    pub hypothesis: Option<usize>,
    /// What is wrong.
    pub fault: Fault,
}

/// What can be wrong with a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// An atom names a predicate that the program does not have.
    #[error("there is no predicate {0}")]
    UnknownPredicate(Predicate),
    /// An atom or an input has the wrong number of columns.
    #[error("predicate {0} is used with two arities")]
    Arity(Predicate),
    /// No hypothesis binds a variable.
    #[error("no hypothesis binds variable {0}")]
    Unbound(Variable),
    /// A wildcard stands where a value is needed.
    #[error("a wildcard stands where a value is needed")]
    Wildcard,
    /// An aggregate reads a predicate that depends on the aggregate.
    #[error("predicate {0} is recursive through an aggregate")]
    RecursiveAggregate(Predicate),
    /// A predicate that keeps best values is part of a recursion through negation.
    #[error("predicate {0} is recursive through both a best value and negation")]
    BestWithNegation(Predicate),
    /// Two rules of a predicate disagree on its best value, or one names a column that it lacks.
    #[error("the rules of predicate {0} disagree on its best value")]
    ConflictingBest(Predicate),
    /// A query holds a call or an aggregate.
    #[error("a query cannot hold a call or an aggregate")]
    NeedsHost,
    /// A size exceeds [`MAX_ARITY`] or [`MAX_VARIABLES`].
    #[error("a rule may have {MAX_VARIABLES} terms, and a predicate {MAX_ARITY} columns")]
    TooLarge,
}

impl From<Fault> for Invalid {
    fn from(fault: Fault) -> Self {
        Self { rule: None, hypothesis: None, fault }
    }
}

impl Program {
    /// Checks that the program can be evaluated. [`Evaluation::new`](crate::Evaluation::new) does so too.
    pub fn validate(&self) -> Result<(), Invalid> {
        let mut best = vec![None; self.arities.len()];
        for (index, rule) in self.rules.iter().enumerate() {
            self.check_rule(rule, &mut best).map_err(|invalid| Invalid { rule: Some(index), ..invalid })?;
        }
        if self.arities.iter().any(|&arity| arity > MAX_ARITY) {
            return Err(Fault::TooLarge.into());
        }
        self.check_recursion(&best)
    }

    pub(crate) fn check_atom(&self, atom: &Atom) -> Result<(), Fault> {
        let too_high =
            |term: &Term| term.variable().is_some_and(|variable| variable as usize >= MAX_VARIABLES);
        match self.arities.get(atom.predicate) {
            None => Err(Fault::UnknownPredicate(atom.predicate)),
            Some(&arity) if arity != atom.terms.len() => Err(Fault::Arity(atom.predicate)),
            Some(&arity) if arity > MAX_ARITY || atom.terms.iter().any(too_high) => Err(Fault::TooLarge),
            Some(_) => Ok(()),
        }
    }

    fn check_rule(&self, rule: &Rule, best: &mut [Option<Best>]) -> Result<(), Invalid> {
        let Atom { predicate, terms } = &rule.conclusion;
        self.check_atom(&rule.conclusion)?;
        if let Some(own) = rule.best
            && (own.column >= terms.len() || *best[*predicate].get_or_insert(own) != own)
        {
            return Err(Fault::ConflictingBest(*predicate).into());
        }
        for (position, literal) in rule.hypotheses.iter().enumerate() {
            let mut result = Ok(());
            literal.visit_atoms(&mut |atom, _| result = result.and(self.check_atom(atom)));
            result.map_err(|fault| Invalid { rule: None, hypothesis: Some(position), fault })?;
        }
        check_size(&rule.hypotheses, terms)?;
        check_bindings(
            &rule.hypotheses,
            terms,
            &Variables::outer(&rule.hypotheses, terms),
            Variables::default(),
        )
    }

    fn check_recursion(&self, best: &[Option<Best>]) -> Result<(), Invalid> {
        let rules = self.rules.iter().map(|rule| (rule.conclusion.predicate, &*rule.hypotheses));
        let components = Graph::new(self.arities.len(), rules).components();
        for (index, rule) in self.rules.iter().enumerate() {
            let component = components.of[rule.conclusion.predicate];
            let with_best = || components.members[component].iter().find(|&&member| best[member].is_some());
            for (position, literal) in rule.hypotheses.iter().enumerate() {
                let mut fault = None;
                literal.visit_atoms(&mut |atom, reading| {
                    fault = fault.or(match reading {
                        _ if components.of[atom.predicate] != component => None,
                        Reading::Positive => None,
                        Reading::Negative => with_best().copied().map(Fault::BestWithNegation),
                        Reading::Aggregated => Some(Fault::RecursiveAggregate(atom.predicate)),
                    });
                });
                if let Some(fault) = fault {
                    return Err(Invalid { rule: Some(index), hypothesis: Some(position), fault });
                }
            }
        }
        Ok(())
    }
}

pub(crate) fn check_size(hypotheses: &[Literal], conclusion: &[Term]) -> Result<(), Fault> {
    let (mut terms, mut highest) = (0, 0);
    let mut see = |term: Term| {
        terms += 1;
        highest = highest.max(term.variable().unwrap_or(0) as usize);
    };
    conclusion.iter().copied().for_each(&mut see);
    hypotheses.iter().for_each(|literal| literal.visit_terms(&mut see));
    if terms.max(highest + 1).max(hypotheses.len()) > MAX_VARIABLES { Err(Fault::TooLarge) } else { Ok(()) }
}

/// Checks that every variable is bound, and that wildcards stand only where they may.
pub(crate) fn check_bindings(
    hypotheses: &[Literal],
    conclusion: &[Term],
    outer: &Variables,
    mut bound: Variables,
) -> Result<(), Invalid> {
    scope::schedule(hypotheses, outer, &mut bound);
    for (position, literal) in hypotheses.iter().enumerate() {
        let here = |fault| Invalid { rule: None, hypothesis: Some(position), fault };
        if let Some(variable) = bound.lacking_for(literal, outer) {
            return Err(here(Fault::Unbound(variable)));
        }
        let needs_value = match literal {
            Literal::Equal(left, right) | Literal::NotEqual(left, right) => &[*left, *right][..],
            Literal::Call(call) => &call.inputs,
            Literal::Positive(_) | Literal::Negative(_) => &[],
            Literal::Aggregate(aggregate) => {
                let group = scope::group(aggregate, outer);
                let (term, inner) = (aggregate.contribution(), scope::inner_scope(aggregate, &group));
                check_bindings(&aggregate.hypotheses, term.as_slice(), &inner, Variables::of(group))
                    .map_err(|invalid| here(invalid.fault))?;
                &[]
            }
        };
        if needs_value.contains(&Term::Wildcard) {
            return Err(here(Fault::Wildcard));
        }
    }
    match bound.first_missing(conclusion.iter().copied()) {
        Some(variable) => Err(Fault::Unbound(variable).into()),
        None if conclusion.contains(&Term::Wildcard) => Err(Fault::Wildcard.into()),
        None => Ok(()),
    }
}
