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

use super::{Clause, Logic, Meaning};
use crate::scope::{self, Variables};
use crate::{Aggregate, Atom, Literal, Term};

pub(super) fn materialise(logic: &mut Logic) {
    for index in 0..logic.clauses.len() {
        if !logic.clauses[index].hypotheses.iter().any(|literal| matches!(literal, Literal::Aggregate(_))) {
            continue;
        }
        let mut clause = logic.clauses[index].clone();
        let outer = Variables::outer(&clause.hypotheses, &clause.conclusion.terms);
        for position in scope::schedule(&clause.hypotheses, &outer, &mut Variables::default()) {
            if let Literal::Aggregate(aggregate) = &clause.hypotheses[position] {
                let summaries = extract(logic, &clause, position, aggregate, scope::group(aggregate, &outer));
                clause.hypotheses[position] = Literal::Positive(summaries);
            }
        }
        logic.clauses[index] = clause;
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
        Clause { conclusion: groups.clone(), hypotheses, guards: 0, rule: clause.rule },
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
