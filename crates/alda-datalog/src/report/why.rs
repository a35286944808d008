//! Finds a proof of least height.
//!
//! The search lists the derivations of the fact, then those of their premises, and so on. Once it has gone
//! `d` layers deep it has seen every proof of height `d`, so it can stop well before it has seen them all.
//! In each layer the rules that read only base predicates come first, since they often settle the matter.

use std::collections::VecDeque;
use std::ops::Range;

use super::beaten::WithPasts;
use super::model::Extent;
use super::{Fact, Proof, ProofStep};
use crate::exec::{Machine, RowSink, Site};
use crate::hash::Map;
use crate::host::{Halt, HostLink, Link};
use crate::plan::{Catalog, Join, Mode, Plan, Planner};
use crate::program::Reading;
use crate::store::{Row, Table};
use crate::{Atom, Context, Error, Evaluation, Host, Id, Input, Literal, Predicate, Program, Rule, Term};

impl Evaluation {
    /// A proof of least height for `fact`, or `None` if it is not true.
    ///
    /// This updates the goals first. What they do not cover is computed for the occasion.
    pub fn why<H: Host>(
        &mut self,
        fact: &Fact,
        inputs: &[Input],
        context: &Context,
        host: &mut H,
    ) -> Result<Option<Proof>, Error<H::Error>> {
        self.check_fact(fact)?;
        self.update(inputs, context, host)?;
        let mut extents = self.extents(inputs, context);
        if !extents[fact.predicate].whole || self.skips_premises() {
            let goal = Atom::new(fact.predicate, fact.row.iter().copied().map(Term::Constant));
            let mut focused = Self::new(self.program.clone(), vec![goal])?;
            focused.strategy.proving = true;
            focused.update(inputs, context, host)?;
            extents = focused.extents(inputs, context);
        }
        let Some(row) = extents[fact.predicate].rows.find(&fact.row, context) else { return Ok(None) };
        let mut link = HostLink::new(host, 0);
        let mut search = Search::new(&self.program, extents.clone(), inputs, context);
        match search.prove(fact.predicate, row.as_ref(), &mut link) {
            Ok(None) => {}
            outcome => return outcome.map_err(|_| link.into_error(search.rule)),
        }

        // The fact is true, so each of its derivations goes through a value that was later beaten.
        let WithPasts { program, extents, inputs, origins } =
            WithPasts::new(&self.program, extents, inputs, context, host)?;
        let (mut search, mut link) =
            (Search::new(&program, extents, &inputs, context), HostLink::new(host, 0));
        let proof = search.prove(fact.predicate, row.as_ref(), &mut link);
        let mut proof = proof.map_err(|_| link.into_error(search.rule.map(|rule| origins[rule])))?;
        for step in proof.iter_mut().flat_map(|proof| &mut proof.steps) {
            step.fact.predicate %= self.program.arities.len();
            step.rule = step.rule.map(|rule| origins[rule]);
        }
        Ok(proof)
    }
}

/// For each predicate, its true rows, its possible rows, and the rows whose derivations are wanted next.
struct Tables {
    extents: Vec<Extent>,
    frontier: Vec<Table>,
}

impl Catalog for Tables {
    fn table(&self, id: usize) -> &Table {
        match id % 3 {
            0 => self.extents[id / 3].rows.table(),
            1 => self.extents[id / 3].possible.table(),
            _ => &self.frontier[id / 3],
        }
    }
}

/// A rule that concludes a fact from other facts, which are named by their numbers.
struct Derivation {
    fact: usize,
    rule: Option<usize>,
    premises: Vec<usize>,
}

struct Search<'a> {
    program: &'a Program,
    inputs: &'a [Input],
    context: &'a Context,
    tables: Tables,
    /// For each rule, how often it has run, with its plan.
    plans: Vec<(usize, Option<Plan>)>,
    facts: Vec<(Predicate, Row)>,
    numbers: Map<(Predicate, Row), usize>,
    derivations: Vec<Derivation>,
    /// The rule that ran last.
    rule: Option<usize>,
}

impl<'a> Search<'a> {
    fn new(program: &'a Program, extents: Vec<Extent>, inputs: &'a [Input], context: &'a Context) -> Self {
        let tables =
            Tables { extents, frontier: program.arities.iter().map(|&arity| Table::new(arity)).collect() };
        let (facts, numbers, derivations) = Default::default();
        let plans = vec![(0, None); program.rules.len()];
        Self { program, inputs, context, tables, plans, facts, numbers, derivations, rule: None }
    }

    fn prove(
        &mut self,
        predicate: Predicate,
        row: &[Id],
        link: &mut dyn Link,
    ) -> Result<Option<Proof>, Halt> {
        let mut derived = vec![false; self.program.arities.len()];
        self.program.rules.iter().for_each(|rule| derived[rule.conclusion.predicate] = true);
        let premises = |rule: &'a Rule| rule.hypotheses.iter().filter_map(Literal::positive);
        let rules = &self.program.rules;
        let (exits, others): (Vec<_>, Vec<_>) =
            (0..rules.len()).partition(|&rule| premises(&rules[rule]).all(|atom| !derived[atom.predicate]));
        // Unless a derived fact can be a leaf, a layer's exits give all its proofs of height one.
        let has_derived_leaves = rules.iter().any(|rule| premises(rule).next().is_none())
            || self.inputs.iter().any(|input| derived[input.predicate] && !input.rows.is_empty());

        self.number(predicate, row);
        let (mut expanded, mut examined) = (0, 0);
        for depth in 0.. {
            let layer = expanded..self.facts.len();
            expanded = layer.end;
            self.set_frontier(layer.clone());
            exits.iter().try_for_each(|&rule| self.apply(rule, link))?;
            if layer.is_empty() || self.derivations.len() > examined + examined / 4 {
                examined = self.derivations.len();
                let (best, complete) = (self.best_derivations(), depth + usize::from(!has_derived_leaves));
                if layer.is_empty() || best[0].is_some_and(|(height, _)| height <= complete + 1) {
                    return Ok(best[0].map(|_| self.proof(&best)));
                }
            }
            others.iter().try_for_each(|&rule| self.apply(rule, link))?;
            layer.for_each(|fact| self.tables.frontier[self.facts[fact].0].clear());
        }
        Ok(None)
    }

    fn is_input(&self, predicate: Predicate, row: &[Id]) -> bool {
        self.inputs.iter().any(|input| input.predicate == predicate && input.rows.contains(row, self.context))
    }

    /// The number of a fact. A new fact that is an input gets its derivation at once.
    fn number(&mut self, predicate: Predicate, row: &[Id]) -> usize {
        let next = self.facts.len();
        let fact = *self.numbers.entry((predicate, row.into())).or_insert(next);
        if fact == next {
            self.facts.push((predicate, row.into()));
            if self.is_input(predicate, row) {
                self.derivations.push(Derivation { fact, rule: None, premises: Vec::new() });
            }
        }
        fact
    }

    fn set_frontier(&mut self, facts: Range<usize>) {
        for (predicate, row) in &self.facts[facts] {
            if !self.is_input(*predicate, row) {
                let aliased = self.tables.extents[*predicate].rows.table().aliased();
                self.tables.frontier[*predicate].insert(row, aliased);
            }
        }
    }

    /// Lists the derivations of the frontier by one rule.
    fn apply(&mut self, index: usize, link: &mut dyn Link) -> Result<(), Halt> {
        let rule = &self.program.rules[index];
        if self.tables.frontier[rule.conclusion.predicate].is_empty() {
            return Ok(());
        }
        self.rule = Some(index);
        let (runs, plan) = std::mem::take(&mut self.plans[index]);
        let plan = plan.filter(|_| !runs.is_power_of_two()).unwrap_or_else(|| self.plan(index, runs + 1));
        let mut sink = RowSink::unlimited();
        Machine::new(&plan, Site { catalog: &self.tables, context: self.context }, link, &mut sink).run()?;
        self.plans[index] = (runs + 1, Some(plan));

        let mut ids = &sink.ids[..];
        for _ in 0..sink.rows {
            let mut take = |atom: &Atom| {
                self.number(atom.predicate, ids.split_off(..atom.terms.len()).unwrap_or_default())
            };
            let fact = take(&rule.conclusion);
            let atoms = rule.hypotheses.iter().filter_map(Literal::positive);
            let premises = atoms.map(take).collect();
            self.derivations.push(Derivation { fact, rule: Some(index), premises });
        }
        let bytes = (self.derivations.len() + 2 * self.facts.len()) * 64;
        link.spend(sink.rows as u64, &|| bytes)
    }

    fn plan(&self, rule: usize, runs: usize) -> Plan {
        let rule = &self.program.rules[rule];
        let mut hypotheses = rule.hypotheses.clone();
        for literal in &mut hypotheses {
            literal.rename(&mut |read, reading| 3 * read + usize::from(reading == Reading::Negative));
        }
        hypotheses.insert(0, Literal::Positive(rule.conclusion.on(3 * rule.conclusion.predicate + 2)));
        let premises: Vec<_> =
            (0..hypotheses.len()).filter(|&position| hypotheses[position].positive().is_some()).collect();
        let join = Join {
            hypotheses: &hypotheses,
            guards: 1,
            given: &[],
            output: &[],
            premises: &premises,
            mode: Mode::Rows,
        };
        let runs = runs as f64;
        let index_share = &|table| if table % 3 == 2 { 1.0 } else { 0.25 / runs };
        Planner {
            catalog: &self.tables,
            aliases: self.context.aliases(),
            index_share,
            runs,
            speculate: false,
        }
        .plan(join)
    }

    /// For each fact that has a proof from the derivations so far, its least height and a derivation for it.
    fn best_derivations(&self) -> Vec<Option<(usize, usize)>> {
        let mut uses = vec![Vec::new(); self.facts.len()];
        let mut unproved: Vec<_> =
            self.derivations.iter().map(|derivation| derivation.premises.len()).collect();
        for (index, derivation) in self.derivations.iter().enumerate() {
            derivation.premises.iter().for_each(|&premise| uses[premise].push(index));
        }
        let mut ready: VecDeque<_> =
            (0..unproved.len()).filter(|&index| unproved[index] == 0).map(|index| (0, index)).collect();
        let mut best = vec![None; self.facts.len()];
        while let Some((height, index)) = ready.pop_front() {
            let fact = self.derivations[index].fact;
            if best[fact].is_none() {
                best[fact] = Some((height, index));
                for &user in &uses[fact] {
                    unproved[user] -= 1;
                    ready.extend((unproved[user] == 0).then_some((height + 1, user)));
                }
            }
        }
        best
    }

    fn proof(&self, best: &[Option<(usize, usize)>]) -> Proof {
        let mut needed = Vec::from_iter(best[0]);
        let mut seen = vec![false; best.len()];
        let mut next = 0;
        while let Some(&(_, derivation)) = needed.get(next) {
            let premises = self.derivations[derivation].premises.iter();
            needed.extend(
                premises
                    .filter(|&&fact| !std::mem::replace(&mut seen[fact], true))
                    .filter_map(|&fact| best[fact]),
            );
            next += 1;
        }
        needed.sort_unstable();
        let mut places = vec![0; best.len()];
        let step = |(place, (_, derivation)): (usize, (usize, usize))| {
            let Derivation { fact, rule, ref premises } = self.derivations[derivation];
            places[fact] = place;
            let (predicate, ref row) = self.facts[fact];
            let premises = premises.iter().map(|&premise| places[premise]).collect();
            ProofStep { fact: Fact { predicate, row: row.to_vec() }, rule, premises }
        };
        Proof { steps: needed.into_iter().enumerate().map(step).collect() }
    }
}
