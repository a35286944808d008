//! Recovers the rows that a recursion through a best value passed on its way.
//!
//! Evaluation forgets a row once it is beaten, yet the row that beat it may have no other derivation. So such a
//! recursion is run again round by round, and all that each round gives is kept.

use super::model::Extent;
use crate::graph::Graph;
use crate::{Atom, Context, Error, Evaluation, Host, Input, Predicate, Program, Relation, Term};

/// A program in which each recursion through a best value reads *pasts*: predicates that hold beaten rows too.
/// Rules outside the recursion still read only the rows that won.
pub(super) struct WithPasts {
    /// The source's predicates and rules, then a past for each predicate, then the rules of the pasts.
    pub program: Program,
    pub extents: Vec<Extent>,
    pub inputs: Vec<Input>,
    /// The source's number for each rule.
    pub origins: Vec<usize>,
}

impl WithPasts {
    /// Covers the recursions that have rows in `extents`.
    pub fn new<H: Host>(
        source: &Program,
        mut extents: Vec<Extent>,
        inputs: &[Input],
        context: &Context,
        host: &mut H,
    ) -> Result<Self, Error<H::Error>> {
        let count = source.arities.len();
        let rules = source.rules.iter().map(|rule| (rule.conclusion.predicate, &rule.hypotheses[..]));
        let graph = Graph::new(count, rules);
        let components = graph.components();
        let doubled = Program { arities: source.arities.repeat(2), rules: source.rules.clone() };
        let (mut program, mut origins) = (doubled.clone(), Vec::from_iter(0..source.rules.len()));
        extents.extend(source.arities.iter().map(|&arity| Extent::blank(arity)));

        for (number, members) in components.members.iter().enumerate() {
            let own = |&rule: &usize| components.of[source.rules[rule].conclusion.predicate] == number;
            let own: Vec<usize> = (0..source.rules.len()).filter(own).collect();
            if graph.recursion(&components, number).next().is_none()
                || own.iter().all(|&rule| source.rules[rule].best.is_none())
                || members.iter().all(|&member| extents[member].rows.is_empty())
            {
                continue;
            }
            let mut one_round = doubled.clone();
            for rule in own {
                for literal in &mut one_round.rules[rule].hypotheses {
                    literal.rename(&mut |read, _| read + count * usize::from(components.of[read] == number));
                }
                let mut of_past = one_round.rules[rule].clone();
                program.rules[rule] = of_past.clone();
                of_past.conclusion.predicate += count;
                program.rules.push(of_past);
                origins.push(rule);
            }
            for past in run_rounds(one_round, members, inputs, context, host)? {
                let extent = &mut extents[past.predicate];
                (extent.possible, extent.rows) = (past.rows.clone(), past.rows);
            }
        }
        let of_pasts = inputs.iter().map(|input| Input::new(input.predicate + count, input.rows.clone()));
        Ok(Self { program, extents, inputs: inputs.iter().cloned().chain(of_pasts).collect(), origins })
    }
}

/// The past of each member: what `one_round` concludes is added to it until nothing is new.
fn run_rounds<H: Host>(
    one_round: Program,
    members: &[Predicate],
    inputs: &[Input],
    context: &Context,
    host: &mut H,
) -> Result<Vec<Input>, Error<H::Error>> {
    let (arities, mut all) = (one_round.arities.clone(), inputs.to_vec());
    all.extend(members.iter().map(|&it| Input::new(it + arities.len() / 2, Relation::new(arities[it]))));
    let goals = members.iter().map(|&it| Atom::new(it, vec![Term::Wildcard; arities[it]])).collect();
    let mut evaluation = Evaluation::new(one_round, goals)?;
    loop {
        evaluation.update(&all, context, host)?;
        let mut has_grown = false;
        for (goal, past) in all[inputs.len()..].iter_mut().enumerate() {
            evaluation.rows(goal).for_each(|row| has_grown |= past.rows.insert(row, context));
        }
        if !has_grown {
            return Ok(all.split_off(inputs.len()));
        }
    }
}
