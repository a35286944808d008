//! Recognises the recursions that only follow the edges of a graph, such as transitive closure.

use super::factoring::{self, Shape};
use super::{Clause, Logic};
use crate::scope::{self, Variables};
use crate::{Literal, Predicate, Term};

/// The clauses of a binary predicate `p`, each of which has one of four forms.
#[derive(Debug, Default)]
pub(crate) struct Closure {
    /// Clauses that do not read `p`.
    pub exits: Vec<usize>,
    /// Clauses `p(x, y) if step(x, z), p(z, y)`, with the position of `p`.
    pub before: Vec<(usize, usize)>,
    /// Clauses `p(x, y) if p(x, z), step(z, y)`, with the position of `p`.
    pub after: Vec<(usize, usize)>,
    /// Whether there is a clause `p(x, y) if p(x, z), p(z, y)`.
    pub transitive: bool,
}

impl Closure {
    pub(super) fn recognise(logic: &Logic, predicates: &[Predicate], clauses: &[usize]) -> Option<Self> {
        let &[predicate] = predicates else { return None };
        if logic.predicates[predicate].arity != 2 || logic.predicates[predicate].best.is_some() {
            return None;
        }
        let mut closure = Self::default();
        for &index in clauses {
            let clause = &logic.clauses[index];
            match factoring::shape(clause, &[true, false])? {
                Shape::Exit => closure.exits.push(index),
                Shape::Right(position) if is_step(clause, position, 0) => {
                    closure.before.push((index, position))
                }
                Shape::Left(position) if is_step(clause, position, 1) => {
                    closure.after.push((index, position))
                }
                Shape::Double { left, right } if is_composition(clause, left, right) => {
                    closure.transitive = true
                }
                _ => return None,
            }
        }
        Some(closure)
    }
}

/// The edge that a step follows, in the direction of the rows, where `column` is the one that changes.
pub(crate) fn edge(clause: &Clause, position: usize, column: usize) -> Option<[Term; 2]> {
    let (new, old) = (clause.conclusion.terms[column], clause.hypotheses[position].positive()?.terms[column]);
    Some(if column == 0 { [new, old] } else { [old, new] })
}

/// Whether the other hypotheses give edges by themselves, no more than one atom has rows, and need no host.
fn is_step(clause: &Clause, position: usize, column: usize) -> bool {
    let mut rest = clause.hypotheses.clone();
    rest.remove(position);
    clause.guards == 0
        && clause.atoms().count() == 2
        && !rest.iter().any(|literal| matches!(literal, Literal::Call(_)))
        && edge(clause, position, column)
            .is_some_and(|edge| scope::is_safe(&rest, &edge, Variables::default()))
}

fn is_composition(clause: &Clause, left: usize, right: usize) -> bool {
    let term = |position: usize, column: usize| {
        clause.hypotheses[position].positive().map(|atom| atom.terms[column])
    };
    clause.hypotheses.len() == 2
        && matches!(term(left, 1), Some(Term::Variable(_)))
        && term(left, 1) == term(right, 0)
}
