//! Compiles a program and its goals to the clauses that are evaluated.
//!
//! Each pass takes clauses to clauses: [`aggregates`] gives each aggregate a predicate, [`calls`] does so for
//! some calls, [`demand`] keeps only what the goals need, [`three_valued`] splits predicates that can be
//! undefined, and [`strata`] orders it all.

mod aggregates;
mod calls;
mod closure;
mod demand;
mod factoring;
mod strata;
mod three_valued;

pub(crate) use closure::{Closure, edge};
pub(crate) use strata::{Component, Cone, Stratum};

use crate::graph::Graph;
use crate::scope::{self, Variables};
use crate::{Atom, Best, Literal, Predicate, Program, Term};

#[derive(Clone, Debug)]
pub(crate) struct Clause {
    pub conclusion: Atom,
    pub hypotheses: Vec<Literal>,
    /// See [`Join::guards`](crate::plan::Join::guards).
    pub guards: usize,
    /// The rule that this clause does the work of.
    pub rule: Option<usize>,
    /// Whether it derives nothing, and only traces the [`Cone`] of a change.
    pub traces: bool,
}

/// What is known about a predicate of the compiled program.
#[derive(Clone, Debug)]
pub(crate) struct Signature {
    pub arity: usize,
    pub best: Option<Best>,
    pub meaning: Meaning,
}

/// What a predicate of the compiled program holds, in terms of others.
#[derive(Clone, Debug)]
pub(crate) enum Meaning {
    /// A predicate of the source program.
    Declared,
    /// The input facts of a derived predicate.
    Given(Predicate),
    /// The undefined rows of a predicate.
    Undefined(Predicate),
    /// The true and the undefined rows of a predicate.
    Possible(Predicate),
    /// The rows of a predicate that are asked for, with the bound columns.
    Demanded(Predicate, Vec<bool>),
    /// The values that are asked for in the bound columns of a predicate.
    Demand(Predicate, Vec<bool>),
    /// For each value asked for, the values whose rows give its answers.
    Reached(Predicate, Vec<bool>),
    /// The answers to a goal on a predicate.
    Answer(Predicate),
    /// The inputs and outputs of a call in a rule for a predicate.
    Results(Predicate),
    /// Whether the unrelated hypotheses to the left of such a call hold.
    Precondition(Predicate),
    /// The groups of an aggregate in a rule for a predicate.
    Groups(Predicate),
    /// The groups of such an aggregate, with their results.
    Summaries(Predicate),
}

/// Clauses, and the predicates that they are about. The source program's predicates keep their numbers.
#[derive(Clone, Debug)]
pub(crate) struct Logic {
    pub predicates: Vec<Signature>,
    pub clauses: Vec<Clause>,
}

/// What an evaluation has been given for a predicate, at any time so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Supply {
    pub rows: bool,
    pub undefined: bool,
    /// The latest number of rows.
    pub size: usize,
}

/// The compiled predicates that hold the true and the undefined rows of something.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Port {
    pub rows: Option<Predicate>,
    pub undefined: Option<Predicate>,
}

#[derive(Debug)]
pub(crate) struct Compiled {
    pub logic: Logic,
    pub strata: Vec<Stratum>,
    /// For each predicate of the source program, where its input goes.
    pub inputs: Vec<Port>,
    pub goals: Vec<Port>,
    /// Whether [`Strategy::changing`] would give other clauses.
    pub could_adapt: bool,
}

/// What to compile a program for.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Strategy {
    /// For proofs: every premise of a computed row is computed too.
    pub proving: bool,
    /// For inputs that keep changing, at the cost of storing more.
    pub changing: bool,
}

/// Compiles a valid program.
pub(crate) fn compile(
    program: &Program,
    goals: &[Atom],
    supplies: &[Supply],
    strategy: Strategy,
) -> Compiled {
    let mut logic = Logic::new(program);
    let derived = logic.derived();
    let mut inputs = Vec::new();
    for (predicate, supply) in supplies.iter().enumerate() {
        let rows = match derived[predicate] {
            true => (supply.rows || supply.undefined).then(|| logic.add_given(predicate)),
            false => Some(predicate),
        };
        let undefined =
            rows.filter(|_| supply.undefined).map(|rows| logic.add_like(rows, Meaning::Undefined(rows)));
        inputs.push(Port { rows, undefined });
    }
    let answers: Vec<_> = goals.iter().map(|goal| logic.add_answer(goal, derived[goal.predicate])).collect();
    aggregates::materialise(&mut logic, &inputs);
    let could_adapt = calls::store(&mut logic, strategy.changing);
    // Asking for much of a predicate piece by piece costs more than computing it whole.
    let few = supplies.iter().map(|supply| supply.size / 16).max().unwrap_or(0).max(16);
    let selective: Vec<_> = supplies.iter().map(|supply| supply.size <= few).collect();
    let mut logic = demand::restrict(&logic, &answers, &inputs, &selective, !strategy.proving);
    let goals = three_valued::split(&mut logic, &answers, &inputs);
    Compiled { strata: strata::stratify(&mut logic), logic, inputs, goals, could_adapt }
}

impl Clause {
    /// A clause that stands for no rule.
    pub fn auxiliary(conclusion: Atom, hypotheses: Vec<Literal>) -> Self {
        Self { conclusion, hypotheses, guards: 0, rule: None, traces: false }
    }

    /// The positive atoms, with their positions.
    pub fn atoms(&self) -> impl Iterator<Item = (usize, &Atom)> {
        self.hypotheses
            .iter()
            .enumerate()
            .filter_map(|(position, literal)| Some((position, literal.positive()?)))
    }
}

impl Logic {
    fn new(program: &Program) -> Self {
        let declare = |&arity| Signature { arity, best: None, meaning: Meaning::Declared };
        let mut logic =
            Self { predicates: program.arities.iter().map(declare).collect(), clauses: Vec::new() };
        for (index, rule) in program.rules.iter().enumerate() {
            let best = &mut logic.predicates[rule.conclusion.predicate].best;
            *best = best.or(rule.best);
            let (conclusion, hypotheses) = (rule.conclusion.clone(), rule.hypotheses.clone());
            logic.clauses.push(Clause {
                conclusion,
                hypotheses,
                guards: 0,
                rule: Some(index),
                traces: false,
            });
        }
        logic
    }

    pub fn graph(&self) -> Graph {
        let rules = self.clauses.iter().map(|clause| (clause.conclusion.predicate, &*clause.hypotheses));
        Graph::new(self.predicates.len(), rules)
    }

    /// For each predicate, whether a clause concludes it.
    pub fn derived(&self) -> Vec<bool> {
        let mut derived = vec![false; self.predicates.len()];
        self.clauses.iter().for_each(|clause| derived[clause.conclusion.predicate] = true);
        derived
    }

    /// For each predicate, the numbers of the clauses that conclude it.
    fn definitions(&self) -> Vec<Vec<usize>> {
        let mut definitions = vec![Vec::new(); self.predicates.len()];
        self.clauses
            .iter()
            .enumerate()
            .for_each(|(index, clause)| definitions[clause.conclusion.predicate].push(index));
        definitions
    }

    fn add(&mut self, arity: usize, meaning: Meaning) -> Predicate {
        self.predicates.push(Signature { arity, best: None, meaning });
        self.predicates.len() - 1
    }

    fn add_like(&mut self, model: Predicate, meaning: Meaning) -> Predicate {
        self.add(self.predicates[model].arity, meaning)
    }

    /// Adds a clause that copies every row of `source` to `target`.
    fn add_copy(&mut self, target: Predicate, source: Predicate) {
        let atom = Atom::whole(source, self.predicates[source].arity);
        self.clauses.push(Clause::auxiliary(atom.on(target), vec![Literal::Positive(atom)]));
    }

    fn add_given(&mut self, predicate: Predicate) -> Predicate {
        let given = self.add_like(predicate, Meaning::Given(predicate));
        self.add_copy(predicate, given);
        given
    }

    /// The derived predicate whose rows answer `goal`.
    fn add_answer(&mut self, goal: &Atom, derived: bool) -> Predicate {
        let mut unused = (scope::first_unused(&[], &goal.terms)..).map(Term::Variable);
        let name = |&term| if term == Term::Wildcard { unused.next().unwrap_or(term) } else { term };
        let atom = Atom::new(goal.predicate, goal.terms.iter().map(name));
        let columns = distinct_variables(&atom.terms);
        if derived && columns.len() == atom.terms.len() {
            return goal.predicate;
        }
        let answer = self.add(columns.len(), Meaning::Answer(goal.predicate));
        self.clauses.push(Clause::auxiliary(Atom::new(answer, columns), vec![Literal::Positive(atom)]));
        answer
    }
}

/// Each variable among `terms`, once, in order.
pub(crate) fn distinct_variables(terms: &[Term]) -> Vec<Term> {
    let mut seen = Variables::default();
    terms
        .iter()
        .copied()
        .filter(|term| term.variable().is_some_and(|variable| seen.insert(variable)))
        .collect()
}
