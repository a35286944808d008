//! The restrictions under which the inequalities of a scheme hold.
//!
//! Form and groundness are proved for every call that can be reached. The other two are undecidable, so a
//! relation is refused only for a counterexample.

use ahash::AHashMap;
use petgraph::algo::toposort;
use petgraph::graph::DiGraph;

use super::literals::{Literals, Notation};
use super::reference::sample;
use super::relations::Relations;
use super::scheme::{Mode, Scheme};
use super::terms::{Shape, Substitution, Terms};
use super::{Error, Result};

/// How far to look for an answer that repeats.
const SAMPLE_ANSWERS: usize = 64;
const SAMPLE_STEPS: usize = 50_000;

#[derive(Clone, Copy)]
pub enum Restriction {
    Form,
    Convergence,
    GroundAnswers,
    UniqueAnswers,
}

impl Restriction {
    pub fn broken(self, cause: String) -> Error {
        let demand = match self {
            Self::Form => "relations in disjunctive normal form, made only of equations and calls",
            Self::Convergence => "a search that converges with a finite number of answers",
            Self::GroundAnswers => "ground answers (the groundness condition)",
            Self::UniqueAnswers => "unique answers (the answer uniqueness condition)",
        };
        Error::Refused(format!("a scheme needs {demand}, but {cause}"))
    }
}

pub fn check(relations: &Relations, host: &Literals, entry: &Mode) -> Result<()> {
    // An edge is a call that is made whatever the ground values are, or that is made again unchanged.
    let mut forced = DiGraph::<String, ()>::new();
    let mut reached = AHashMap::default();
    reached.insert(entry.clone(), forced.add_node(String::new()));
    let mut pending = vec![entry.clone()];
    while let Some(mode) = pending.pop() {
        // Each call is taken to ground its arguments, so by induction every answer is ground if all these pass.
        let (scheme, caller) = (Scheme::new(relations, host, &mode)?, reached[&mode]);
        for node in scheme.branches.iter().flatten() {
            let Some(callee) = &node.callee else { continue };
            let target = *reached.entry(callee.clone()).or_insert_with(|| {
                pending.push(callee.clone());
                forced.add_node(String::new())
            });
            if node.is_unconditional || node.repeats_arguments && target == caller {
                forced.add_edge(caller, target, ());
            }
        }
        forced[caller] = scheme.call;
    }
    if let Err(cycle) = toposort(&forced, None) {
        let cause = format!("{} calls itself again with no smaller ground argument", forced[cycle.node_id()]);
        return Err(Restriction::Convergence.broken(cause));
    }
    match repeated_answer(relations, host, entry.0)? {
        Some(answer) => Err(Restriction::UniqueAnswers.broken(format!("{answer} is found twice"))),
        None => Ok(()),
    }
}

/// If two answers to the most general call unify, each ground instance of both has two derivations.
fn repeated_answer(relations: &Relations, host: &Literals, relation: usize) -> Result<Option<String>> {
    let mut terms = Terms::new(host);
    let answers = host.within(SAMPLE_STEPS, || sample(relations, &mut terms, relation, SAMPLE_ANSWERS))?;
    for (at, &later) in answers.iter().enumerate() {
        for &earlier in &answers[..at] {
            let mut bindings = Substitution::default();
            if terms.unify(earlier, later, &mut bindings)?.is_some() {
                let (arguments, _) = terms.spine(earlier, Shape::Tuple, &bindings);
                let arguments = Notation::default().show_all(&terms, &arguments, &bindings);
                return Ok(Some(format!("{}({arguments})", relations.all[relation].name)));
            }
        }
    }
    Ok(None)
}
