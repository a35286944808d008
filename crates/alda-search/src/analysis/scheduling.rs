//! Finds recursive calls that are not last, and so make scheduling grow faster than the steps.
//!
//! The inequalities say that every call but the last adds its steps to the scheduling cost once more. Whether that
//! changes the order of growth depends on how they solve, so each suspect is measured on answers of its own.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::literals::Literals;
use super::reference::{Cost, Trace, sample};
use super::relations::{Callee, Relations};
use super::terms::{Shape, Substitution, Terms};
use super::{Budget, Result};
use crate::program::{Clause, Goal, GoalKind, Program};

const SAMPLE_ANSWERS: usize = 24;
const EXPERIMENT_STEPS: usize = 300_000;
/// The larger search has at least this many times the steps of the smaller.
const STEP_RATIO: u64 = 3;
/// How much more each step must then cost to schedule. In a linear relation it barely changes.
const GROWTH: f64 = 1.4;

/// A recursive call that should come last.
#[derive(Clone, Debug)]
pub struct CostlyCall<'p> {
    /// The index of its block.
    pub block: usize,
    /// The call.
    pub goal: &'p Goal,
    /// Whether only equations follow it, so that moving it changes nothing else.
    pub can_move: bool,
    /// The costs of a smaller search and of a larger one.
    pub evidence: [Cost; 2],
}

/// The costly calls of a program. A relation that needs two recursive calls in a clause has none.
pub fn costly_calls<'p>(program: &'p Program, budget: &dyn Budget) -> Result<Vec<CostlyCall<'p>>> {
    let (relations, host) = (Relations::new(program)?, Literals::new(budget));
    let (components, mut found) = (components(&relations), Vec::new());
    for (index, relation) in relations.all.iter().enumerate() {
        let recursive = |clause: &Clause| -> Vec<_> {
            let is_recursive =
                |it| callee(&relations, it).is_some_and(|it| components[it] == components[index]);
            (0..clause.body.len()).filter(|&at| is_recursive(&clause.body[at])).collect()
        };
        let places: Vec<_> = relation.clauses.iter().map(|&(block, it)| (block, it, recursive(it))).collect();
        let suspects = places.iter().filter_map(|(block, clause, places)| {
            clause.body[*places.first()?..].split_first().filter(|it| !it.1.is_empty()).map(|it| (*block, it))
        });
        let suspects: Vec<_> = suspects.collect();
        if !suspects.is_empty()
            && places.iter().all(|(.., places)| places.len() <= 1)
            && let Some(evidence) = measure_growth(&relations, &host, index)?
        {
            found.extend(suspects.into_iter().map(|(block, (goal, after))| {
                let can_move =
                    after.iter().all(|it| matches!(it.kind, GoalKind::Unify(..) | GoalKind::Differ(..)));
                CostlyCall { block, goal, can_move, evidence }
            }));
        }
    }
    Ok(found)
}

fn callee(relations: &Relations, goal: &Goal) -> Option<usize> {
    if let Callee::Relation(index) = relations.callee(goal.call()?) { Some(index) } else { None }
}

/// For each relation, the number of its group of mutually recursive relations.
fn components(relations: &Relations) -> Vec<usize> {
    let mut graph = DiGraph::<(), ()>::new();
    let nodes: Vec<NodeIndex> = relations.all.iter().map(|_| graph.add_node(())).collect();
    for (relation, &caller) in relations.all.iter().zip(&nodes) {
        let goals = relation.clauses.iter().flat_map(|(_, clause)| &clause.body);
        graph.extend_with_edges(goals.filter_map(|goal| Some((caller, nodes[callee(relations, goal)?]))));
    }
    let mut numbers = vec![0; nodes.len()];
    for (number, component) in kosaraju_scc(&graph).iter().enumerate() {
        component.iter().for_each(|node| numbers[node.index()] = number);
    }
    numbers
}

/// Checks ever smaller answers, and gives two costs if they show that a step gets dearer as the search grows.
fn measure_growth(relations: &Relations, host: &Literals, relation: usize) -> Result<Option<[Cost; 2]>> {
    let mut terms = Terms::new(host);
    let answers =
        host.within(EXPERIMENT_STEPS, || sample(relations, &mut terms, relation, SAMPLE_ANSWERS))?;
    let (mut larger, mut count) = (None::<Cost>, answers.len());
    // The very first answers are too small to show a trend.
    while count >= 3 {
        let (arguments, _) = terms.spine(answers[count - 1], Shape::Tuple, &Substitution::default());
        count = count * 2 / 3;
        let trace = Trace::of_call(relations, &mut terms, relation, &arguments);
        let Ok(cost) = host.within(EXPERIMENT_STEPS, || trace.finish())? else { continue };
        let larger = *larger.get_or_insert(cost);
        if cost.steps * STEP_RATIO <= larger.steps {
            let per_step = |cost: Cost| cost.scheduling as f64 / cost.steps as f64;
            return Ok((per_step(larger) >= GROWTH * per_step(cost)).then_some([cost, larger]));
        }
    }
    Ok(None)
}
