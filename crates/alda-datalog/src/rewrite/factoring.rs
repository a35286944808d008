//! Recursion conversion: answers a bound query on a linear recursion without answering all its subqueries.
//!
//! Under plain demand, `path(0, _)` with `path(x, y) if edge(x, z), path(z, y)` asks for `path(z, _)` at
//! every `z` that 0 reaches, which is quadratic. But the free column only passes through, so it is enough
//! to know which `z` are reached:
//!
//! ```text
//! reached(s, s) if demand(s)
//! reached(s, z) if reached(s, x), edge(x, z)
//! path(s, y) if reached(s, x), edge(x, y)
//! ```

use super::{Clause, distinct_variables};
use crate::scope::{self, Variables};
use crate::{Atom, Literal, Predicate, Term};

/// How a clause of a predicate recurs, given which of its columns are bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    /// Not at all.
    Exit,
    /// Through one atom, at this position, that has the conclusion's bound columns.
    Left(usize),
    /// Through one atom that has the conclusion's free columns.
    Right(usize),
    /// Through one atom of each kind.
    Double { left: usize, right: usize },
}

/// The terms in the columns where `bound` equals `wanted`.
pub(super) fn columns(terms: &[Term], bound: &[bool], wanted: bool) -> Vec<Term> {
    terms.iter().zip(bound).filter(|&(_, &bound)| bound == wanted).map(|(&term, _)| term).collect()
}

/// The shape of a clause whose predicate recurs only through itself, if it has one of them.
pub(super) fn shape(clause: &Clause, bound: &[bool]) -> Option<Shape> {
    let own = clause.conclusion.predicate;
    let recursive: Vec<_> = clause.atoms().filter(|(_, atom)| atom.predicate == own).collect();
    let occurrences = |term: Term| {
        let mut count = clause.conclusion.terms.iter().filter(|&&other| other == term).count();
        clause
            .hypotheses
            .iter()
            .for_each(|literal| literal.visit_terms(&mut |other| count += usize::from(other == term)));
        count
    };
    let passes = |atom: &Atom, side: bool| {
        let terms = columns(&clause.conclusion.terms, bound, side);
        terms == columns(&atom.terms, bound, side)
            && distinct_variables(&terms) == terms
            && terms.iter().all(|&term| occurrences(term) == 2)
    };
    let shape = match recursive[..] {
        [] => Shape::Exit,
        [(position, atom)] if passes(atom, true) => Shape::Left(position),
        [(position, atom)] if passes(atom, false) => Shape::Right(position),
        [(left, first), (right, second)] if passes(first, true) && passes(second, false) => {
            Shape::Double { left, right }
        }
        [(right, first), (left, second)] if passes(second, true) && passes(first, false) => {
            Shape::Double { left, right }
        }
        _ => return None,
    };
    match shape {
        Shape::Right(right) | Shape::Double { right, .. } if !can_drop(clause, right, bound) => None,
        _ => Some(shape),
    }
}

/// Whether the other hypotheses say what the atom at `position` is asked for.
fn can_drop(clause: &Clause, position: usize, bound: &[bool]) -> bool {
    let mut rest = clause.hypotheses.clone();
    let asked = columns(&rest.remove(position).outer_terms().collect::<Vec<_>>(), bound, true);
    let is_call = |literal: &Literal| matches!(literal, Literal::Call(_));
    // A call that the atom guarded might fail, and one on the query's values might go on for ever.
    let known =
        if rest.iter().any(is_call) { Vec::new() } else { columns(&clause.conclusion.terms, bound, true) };
    !rest[position..].iter().any(is_call) && scope::is_safe(&rest, &asked, Variables::of(known))
}

/// Whether each step of the recursion reads what some exit clause reads, as in a transitive closure.
/// Then no more is reached than is answered, so converting is safe even for many queries at once.
pub(super) fn is_closure(clauses: &[(&Clause, Shape)]) -> bool {
    let reads = |clause: &Clause| {
        let others = clause
            .atoms()
            .map(|(_, atom)| atom.predicate)
            .filter(|&read| read != clause.conclusion.predicate);
        others.collect::<Vec<_>>()
    };
    let exits: Vec<_> =
        clauses.iter().filter(|(_, shape)| *shape == Shape::Exit).map(|(clause, _)| reads(clause)).collect();
    clauses.iter().all(|(clause, shape)| !matches!(shape, Shape::Right(_)) || exits.contains(&reads(clause)))
}

/// The predicates of a converted recursion.
#[derive(Clone, Copy)]
pub(super) struct Conversion<'a> {
    pub bound: &'a [bool],
    pub demand: Predicate,
    pub reached: Predicate,
    pub answers: Predicate,
}

impl Conversion<'_> {
    /// The clause that says that each value asked for reaches itself.
    pub fn seed(self) -> Clause {
        let demand = Atom::whole(self.demand, self.bound.iter().filter(|&&bound| bound).count());
        Clause::auxiliary(Atom::new(self.reached, demand.terms.repeat(2)), vec![Literal::Positive(demand)])
    }

    pub fn convert(self, original: &Clause, shape: Shape) -> Clause {
        let mut clause = original.clone();
        let asked = columns(&clause.conclusion.terms, self.bound, true);
        let unused = scope::first_unused(&clause.hypotheses, &clause.conclusion.terms);
        let fresh: Vec<_> = (unused..).map(Term::Variable).take(asked.len()).collect();
        let reached = |from: &[Term], to: &[Term]| Atom::new(self.reached, [from, to].concat());
        let drop_atom = |clause: &mut Clause, position: usize| {
            columns(&clause.hypotheses.remove(position).outer_terms().collect::<Vec<_>>(), self.bound, true)
        };
        if let Shape::Left(left) | Shape::Double { left, .. } = shape {
            clause.hypotheses[left].rename(&mut |_, _| self.answers);
        }
        clause.conclusion = match shape {
            Shape::Left(_) => clause.conclusion.on(self.answers),
            Shape::Double { right, .. } => reached(&asked, &drop_atom(&mut clause, right)),
            Shape::Right(right) => reached(&fresh, &drop_atom(&mut clause, right)),
            Shape::Exit => {
                let mut fresh = fresh.iter().copied();
                let terms = clause.conclusion.terms.iter().zip(self.bound);
                Atom::new(
                    self.answers,
                    terms.map(|(&term, &bound)| if bound { fresh.next().unwrap_or(term) } else { term }),
                )
            }
        };
        if let Shape::Exit | Shape::Right(_) = shape {
            clause.hypotheses.insert(0, Literal::Positive(reached(&fresh, &asked)));
            clause.guards += 1;
        }
        clause
    }
}
