//! Reduces well-founded negation to ordinary clauses.
//!
//! A predicate that can have undefined rows gets a twin for its *possible* rows, true or undefined. A row
//! is true if its positive hypotheses are true and its negated ones impossible, and possible if they are
//! possible and not true. Where the twins negate each other, evaluation alternates between them.

use super::{Clause, Logic, Meaning, Port};
use crate::program::Reading;
use crate::{Atom, Literal, Predicate};

/// For each predicate, whether it can have undefined rows.
pub(super) fn uncertain(logic: &Logic, inputs: &[Port]) -> Vec<bool> {
    let graph = logic.graph();
    let components = graph.components();
    let mut uncertain = vec![false; logic.predicates.len()];
    inputs.iter().filter_map(|input| input.undefined.and(input.rows)).for_each(|rows| uncertain[rows] = true);
    for (number, members) in components.members.iter().enumerate() {
        let mut reads = members.iter().flat_map(|&member| graph.reads(member));
        if reads.any(|&(read, reading)| uncertain[read] && reading != Reading::Aggregated)
            || graph.recursion(&components, number).any(|reading| reading == Reading::Negative)
        {
            members.iter().for_each(|&member| uncertain[member] = true);
        }
    }
    uncertain
}

/// Adds the twins, and returns the ports of the `answers`.
pub(super) fn split(logic: &mut Logic, answers: &[Predicate], inputs: &[Port]) -> Vec<Port> {
    let mut possible = Vec::new();
    for (predicate, uncertain) in uncertain(logic, inputs).into_iter().enumerate() {
        let twin =
            if uncertain { logic.add_like(predicate, Meaning::Possible(predicate)) } else { predicate };
        logic.predicates[twin].best = logic.predicates[predicate].best;
        possible.push(twin);
    }
    for index in 0..logic.clauses.len() {
        let clause = &mut logic.clauses[index];
        let twin = possible[clause.conclusion.predicate];
        if twin != clause.conclusion.predicate {
            let mut copy = Clause { conclusion: clause.conclusion.on(twin), ..clause.clone() };
            for (clause, optimistic) in [(clause, Reading::Negative), (&mut copy, Reading::Positive)] {
                let rename =
                    &mut |read: Predicate, reading| if reading == optimistic { possible[read] } else { read };
                clause.hypotheses.iter_mut().for_each(|literal| literal.rename(rename));
            }
            logic.clauses.push(copy);
        }
    }
    for (rows, undefined) in inputs.iter().filter_map(|input| input.rows.zip(input.undefined)) {
        logic.add_copy(possible[rows], rows);
        logic.add_copy(possible[rows], undefined);
    }
    let port = |&answer: &Predicate| {
        let undefined = (possible[answer] != answer).then(|| {
            let undefined = logic.add_like(answer, Meaning::Undefined(answer));
            let row = Atom::whole(answer, logic.predicates[answer].arity);
            let hypotheses =
                vec![Literal::Positive(row.on(possible[answer])), Literal::Negative(row.clone())];
            logic.clauses.push(Clause::auxiliary(row.on(undefined), hypotheses));
            undefined
        });
        Port { rows: Some(answer), undefined }
    };
    answers.iter().map(port).collect()
}
