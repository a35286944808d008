//! Moves each aggregate into a clause of its own, so that each group is summarised once, and a change
//! costs only the groups that it touches.
//!
//! ```text
//! sales(s, n) if shop(s), n == count(i: sale(s, i))
//! ```
//! becomes
//! ```text
//! groups(s) if shop(s)
//! summaries(s, r) if groups(s), r == count(i: sale(s, i))
//! sales(s, n) if shop(s), summaries(s, n)
//! ```
//!
//! Where it can, `min` or `max` becomes a best value, so that only losing the best costs a whole group.

use super::{Clause, Logic, Meaning, Port, three_valued};
use crate::scope::{self, Variables};
use crate::{Aggregate, Atom, Best, Literal, Summary, Term};

pub(super) fn materialise(logic: &mut Logic, inputs: &[Port]) {
    let has_aggregate =
        |clause: &Clause| clause.hypotheses.iter().any(|literal| matches!(literal, Literal::Aggregate(_)));
    if !logic.clauses.iter().any(has_aggregate) {
        return;
    }
    let (components, uncertain) = (logic.graph().components(), three_valued::uncertain(logic, inputs));
    for index in 0..logic.clauses.len() {
        if !has_aggregate(&logic.clauses[index]) {
            continue;
        }
        let mut clause = logic.clauses[index].clone();
        let mut settled = true;
        for literal in &clause.hypotheses {
            let own = components.of[clause.conclusion.predicate];
            literal.visit_atoms(&mut |atom, _| {
                settled &= !uncertain[atom.predicate] && components.of[atom.predicate] != own
            });
        }
        let outer = Variables::outer(&clause.hypotheses, &clause.conclusion.terms);
        for position in scope::schedule(&clause.hypotheses, &outer, &mut Variables::default()) {
            if let Literal::Aggregate(aggregate) = &clause.hypotheses[position] {
                let summaries = extract(logic, &clause, position, aggregate, scope::group(aggregate, &outer));
                if settled && !aggregate.hypotheses.iter().any(|inner| matches!(inner, Literal::Aggregate(_)))
                {
                    prefer_best_value(logic);
                }
                clause.hypotheses[position] = Literal::Positive(summaries);
            }
        }
        logic.clauses[index] = clause;
    }
}

/// Makes the last clause, if it takes a least or greatest value, conclude a best value.
fn prefer_best_value(logic: &mut Logic) {
    let Some(Clause { conclusion, hypotheses, .. }) = logic.clauses.last_mut() else { return };
    if let Some(&Literal::Aggregate(Aggregate {
        function: Summary::Extreme(extreme),
        term,
        hypotheses: ref inner,
        ..
    })) = hypotheses.last()
    {
        let column = conclusion.terms.len() - 1;
        conclusion.terms[column] = term;
        hypotheses.splice(1.., inner.clone());
        logic.predicates[conclusion.predicate].best = Some(Best { column, extreme });
    }
}

/// Adds the clauses for one aggregate, and returns the atom that replaces it.
fn extract(
    logic: &mut Logic,
    clause: &Clause,
    position: usize,
    aggregate: &Aggregate,
    group: Vec<Term>,
) -> Atom {
    let owner = clause.conclusion.predicate;
    let groups = Atom::new(logic.add(group.len(), Meaning::Groups(owner)), group.iter().copied());
    let summaries = logic.add(group.len() + 1, Meaning::Summaries(owner));
    let summary = |result| Atom::new(summaries, group.iter().copied().chain([result]));

    let result = Term::Variable(scope::first_unused(&clause.hypotheses, &clause.conclusion.terms));
    let summarise = Literal::Aggregate(Aggregate { result, ..aggregate.clone() });
    let hypotheses = group_sources(&clause.hypotheses, position, &group);
    logic.clauses.extend([
        Clause { conclusion: groups.clone(), hypotheses, guards: 0, rule: clause.rule, traces: false },
        Clause {
            rule: clause.rule,
            ..Clause::auxiliary(summary(result), vec![Literal::Positive(groups), summarise])
        },
    ]);
    summary(aggregate.result)
}

/// The hypotheses that say which groups there are: those to the left, and as few others as bind the group.
fn group_sources(hypotheses: &[Literal], aggregate: usize, group: &[Term]) -> Vec<Literal> {
    let tiers: [fn(&Literal) -> bool; 3] =
        [|_| false, |literal| !matches!(literal, Literal::Call(call) if call.fallible), |_| true];
    let mut sources = Vec::new();
    for admits_on_right in tiers {
        let candidates = hypotheses.iter().enumerate().filter(|&(position, literal)| {
            !matches!(literal, Literal::Aggregate(_)) && (position < aggregate || admits_on_right(literal))
        });
        let candidates: Vec<_> = candidates.map(|(_, literal)| literal.clone()).collect();
        let mut bound = Variables::default();
        let mut usable = scope::schedule(&candidates, &Variables::default(), &mut bound);
        usable.sort_unstable();
        sources = usable.into_iter().map(|position| candidates[position].clone()).collect();
        if bound.first_missing(group.iter().copied()).is_none() {
            break;
        }
    }
    sources
}
