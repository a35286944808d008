//! Stores the results of calls that a join would otherwise have to run backward.
//!
//! Nothing can look up which inputs give an output. So `reach(x), link(t), unpack(t) = (x, y)` would unpack
//! every link for each new `x`. Where a call takes its inputs from one atom, its results become a predicate,
//! which has indexes like any other:
//!
//! ```text
//! results(t, a, b) if link(t), unpack(t) = (a, b)
//! reach(y) if reach(x), link(t), results(t, x, y)
//! ```

use super::{Clause, Logic, Meaning, distinct_variables};
use crate::scope::{self, Variables};
use crate::{Atom, Call, Literal, Predicate, Term};

/// Stores the calls that need it. With `changing`, that includes those that only maintenance runs backward.
/// Returns whether there are such calls that it did not store.
pub(super) fn store(logic: &mut Logic, changing: bool) -> bool {
    let has_call =
        |clause: &Clause| clause.hypotheses.iter().any(|literal| matches!(literal, Literal::Call(_)));
    if !logic.clauses.iter().any(has_call) {
        return false;
    }
    let components = logic.graph().components();
    let mut skipped = false;
    for index in 0..logic.clauses.len() {
        let own = components.of[logic.clauses[index].conclusion.predicate];
        let is_recursive = |predicate: Predicate| components.of.get(predicate) == Some(&own);
        for position in 0.. {
            let clause = &logic.clauses[index];
            let Some(literal) = clause.hypotheses.get(position) else { break };
            let Literal::Call(call) = literal else { continue };
            let Some(need) = need(clause, position, call, &is_recursive) else { continue };
            let Some(source) = Source::find(clause, position, call, &is_recursive) else { continue };
            // A recursion through best values could not be maintained with a plain predicate in it.
            let has_best =
                || components.members[own].iter().any(|&member| logic.predicates[member].best.is_some());
            if source.others.iter().any(|literal| reads(literal, &is_recursive)) && has_best() {
                continue;
            }
            if need == Need::Always || changing {
                source.store(logic, index, position, call.clone());
            } else {
                skipped = true;
            }
        }
    }
    skipped
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Need {
    WhenChanging,
    Always,
}

fn is_fallible(literal: &Literal) -> bool {
    matches!(literal, Literal::Call(call) if call.fallible)
}

fn reads(literal: &Literal, is_among: &dyn Fn(Predicate) -> bool) -> bool {
    let mut found = false;
    literal.visit_atoms(&mut |atom, _| found |= is_among(atom.predicate));
    found
}

/// When some join would have to find a call's inputs from its outputs.
fn need(
    clause: &Clause,
    position: usize,
    call: &Call,
    is_recursive: &dyn Fn(Predicate) -> bool,
) -> Option<Need> {
    let mut outputs = Variables::of(call.outputs.iter().copied());
    for literal in clause.hypotheses.iter().filter(|literal| matches!(literal, Literal::Equal(..))) {
        if outputs.mentions(literal.outer_terms()) {
            outputs.extend(literal.outer_terms());
        }
    }
    let others = clause.hypotheses.iter().enumerate().filter(|&(other, _)| other != position);
    let needs = others.filter_map(|(_, literal)| match literal {
        Literal::Call(other) => outputs.mentions(other.outputs.iter().copied()).then_some(Need::Always),
        Literal::Positive(atom) | Literal::Negative(atom) if outputs.mentions(literal.outer_terms()) => {
            Some(if is_recursive(atom.predicate) { Need::Always } else { Need::WhenChanging })
        }
        _ => None,
    });
    let concluded = Variables::of(clause.conclusion.terms.iter().copied());
    let hides_inputs = outputs.mentions(clause.conclusion.terms.iter().copied())
        && concluded.first_missing(call.inputs.iter().copied()).is_some();
    needs.max().or(hides_inputs.then_some(Need::WhenChanging))
}

/// The hypotheses that give a call its inputs, and the others that must hold before it runs.
struct Source {
    /// The position of the atom that the inputs come from.
    atom: usize,
    /// The positions of that atom and of what narrows it, in order.
    positions: Vec<usize>,
    /// Hypotheses to the left that share no variable with those.
    others: Vec<Literal>,
}

impl Source {
    fn find(
        clause: &Clause,
        position: usize,
        call: &Call,
        is_recursive: &dyn Fn(Predicate) -> bool,
    ) -> Option<Self> {
        call.inputs.iter().find_map(|term| term.variable())?;
        clause.atoms().filter(|(_, atom)| !is_recursive(atom.predicate)).find_map(
            |(atom, Atom { terms, .. })| {
                let mut bound = Variables::of(terms.iter().copied());
                let (mut positions, mut others, mut fallible) = (vec![atom], Vec::new(), call.fallible);
                for (other, literal) in
                    clause.hypotheses[..position].iter().enumerate().filter(|&(other, _)| other != atom)
                {
                    let narrows = match literal {
                        Literal::Positive(_) => bound.first_missing(literal.outer_terms()).is_none(),
                        _ => bound.lacking_for(literal, &Variables::default()).is_none(),
                    };
                    if narrows && !reads(literal, is_recursive) {
                        fallible |= is_fallible(literal);
                        bound.extend(literal.outer_terms());
                        positions.push(other);
                    } else {
                        others.push(literal.clone());
                    }
                }
                positions.sort_unstable();
                others.retain(|_| fallible);
                let independent = !bound.mentions(others.iter().flat_map(Literal::outer_terms))
                    && !others.iter().any(is_fallible)
                    && scope::is_safe(&others, &[], Variables::default());
                let has_inputs = bound.first_missing(call.inputs.iter().copied()).is_none();
                (independent && has_inputs).then_some(Self { atom, positions, others })
            },
        )
    }

    fn store(self, logic: &mut Logic, index: usize, position: usize, call: Call) {
        let mut clause = logic.clauses[index].clone();
        let (owner, rule) = (clause.conclusion.predicate, clause.rule);
        let mut unused =
            (scope::first_unused(&clause.hypotheses, &clause.conclusion.terms)..).map(Term::Variable);
        // Results belong to one whole row, since a function can tell apart values that are equal.
        if let Literal::Positive(atom) = &mut clause.hypotheses[self.atom] {
            atom.terms
                .iter_mut()
                .filter(|term| **term == Term::Wildcard)
                .zip(&mut unused)
                .for_each(|(term, name)| *term = name);
        }
        let mut hypotheses: Vec<_> =
            self.positions.iter().map(|&position| clause.hypotheses[position].clone()).collect();
        let row = distinct_variables(&hypotheses.iter().flat_map(Literal::outer_terms).collect::<Vec<_>>());
        if row.len() + call.outputs.len() > crate::MAX_ARITY {
            return;
        }
        if !self.others.is_empty() {
            let satisfied = Atom::new(logic.add(0, Meaning::Precondition(owner)), []);
            hypotheses.insert(0, Literal::Positive(satisfied.clone()));
            logic.clauses.push(Clause { rule, ..Clause::auxiliary(satisfied, self.others) });
        }
        let results = logic.add(row.len() + call.outputs.len(), Meaning::Results(owner));
        let outputs: Vec<_> = unused.take(call.outputs.len()).collect();
        let conclusion = Atom::new(results, [&row[..], &outputs].concat());
        // Like the call, an equality leaves a variable the id that an atom gives it.
        let named = outputs.iter().zip(&call.outputs).filter(|(_, term)| **term != Term::Wildcard);
        let equalities = named.map(|(&output, &term)| Literal::Equal(output, term));
        clause.hypotheses.splice(
            position..=position,
            [Literal::Positive(conclusion.clone())].into_iter().chain(equalities),
        );
        hypotheses.push(Literal::Call(Call { outputs, ..call }));
        logic.clauses.push(Clause { rule, ..Clause::auxiliary(conclusion, hypotheses) });
        logic.clauses[index] = clause;
    }
}
