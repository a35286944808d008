//! Finds where each rule fails to give a fact, by asking for ever longer runs of its hypotheses.

use super::{Fact, Obstacle};
use crate::rewrite::distinct_variables;
use crate::scope::Variables;
use crate::{Atom, Context, Error, Evaluation, Host, Input, Literal, Program, Rule, Term};

/// A goal that holds the bindings that get through some hypotheses of a rule.
struct Probe {
    /// The last of those hypotheses. `None` if the bindings only have to fit the conclusion.
    hypothesis: Option<usize>,
    variables: Vec<Term>,
    goal: usize,
}

impl Evaluation {
    /// `None` if `fact` is true. Otherwise an obstacle for each rule whose conclusion fits it.
    ///
    /// This updates the goals first. What they do not cover is computed for the occasion.
    pub fn why_not<H: Host>(
        &mut self,
        fact: &Fact,
        inputs: &[Input],
        context: &Context,
        host: &mut H,
    ) -> Result<Option<Vec<Obstacle>>, Error<H::Error>> {
        self.check_fact(fact)?;
        self.update(inputs, context, host)?;

        // Predicates that are known whole become inputs, so that their rules need not run again.
        let extents = self.extents(inputs, context);
        let mut inputs: Vec<_> =
            inputs.iter().filter(|input| !extents[input.predicate].whole).cloned().collect();
        for (predicate, extent) in extents.iter().enumerate().filter(|(_, extent)| extent.whole) {
            let uncertain = extent.possible.len() != extent.rows.len();
            let undefined = uncertain.then(|| extent.possible.changes_from(&extent.rows).added);
            inputs.push(Input { predicate, rows: extent.rows.clone(), undefined });
        }
        let rules = self
            .program
            .rules
            .iter()
            .enumerate()
            .filter(|(_, rule)| !extents[rule.conclusion.predicate].whole);
        let (mut origins, rules): (Vec<_>, _) = rules.map(|(index, rule)| (index, rule.clone())).unzip();
        let mut program = Program { arities: self.program.arities.clone(), rules };

        let mut goals = vec![Atom::new(fact.predicate, fact.row.iter().copied().map(Term::Constant))];
        let mut candidates = Vec::new();
        for (index, rule) in self.program.rules.iter().enumerate() {
            if rule.conclusion.predicate == fact.predicate {
                candidates.push((index, add_probes(rule, &goals[0].terms.clone(), &mut program, &mut goals)));
                origins.resize(program.rules.len(), index);
            }
        }
        let mut probing = Self::new(program, goals)?;
        probing.update(&inputs, context, host).map_err(|error| match error {
            Error::Host { error, rule } => Error::Host { error, rule: rule.map(|rule| origins[rule]) },
            invalid => invalid,
        })?;
        let obstacles = candidates.iter().filter_map(|(rule, probes)| probing.obstacle(*rule, probes));
        Ok(probing.rows(0).is_empty().then(|| obstacles.collect()))
    }

    fn obstacle(&self, rule: usize, probes: &[Probe]) -> Option<Obstacle> {
        let passed = probes.iter().take_while(|probe| !self.rows(probe.goal).is_empty()).count();
        let last = probes[..passed].last()?;
        let row = self.rows(last.goal).first()?;
        let variables = last.variables.iter().filter_map(|term| term.variable());
        let hypothesis = probes.get(passed).and_then(|probe| probe.hypothesis);
        Some(Obstacle { rule, hypothesis, bindings: variables.zip(row.as_ref().iter().copied()).collect() })
    }
}

/// Adds a rule and a goal for each run of `rule`'s hypotheses, taken from the left as they become ready.
fn add_probes(rule: &Rule, fact: &[Term], program: &mut Program, goals: &mut Vec<Atom>) -> Vec<Probe> {
    let outer = Variables::outer(&rule.hypotheses, &rule.conclusion.terms);
    let mut hypotheses: Vec<_> =
        rule.conclusion.terms.iter().zip(fact).map(|(&term, &id)| Literal::Equal(term, id)).collect();
    let mut waiting: Vec<_> = (0..rule.hypotheses.len()).collect();
    let (mut probes, mut hypothesis) = (Vec::new(), None);
    loop {
        let variables =
            distinct_variables(&hypotheses.iter().flat_map(Literal::outer_terms).collect::<Vec<_>>());
        let bound = Variables::of(variables.iter().copied());
        let conclusion = Atom::new(program.arities.len(), variables.iter().copied());
        program.arities.push(variables.len());
        probes.push(Probe { hypothesis, variables, goal: goals.len() });
        goals.push(conclusion.clone());
        program.rules.push(Rule { conclusion, best: None, hypotheses: hypotheses.clone() });

        let ready = |&position: &usize| bound.lacking_for(&rule.hypotheses[position], &outer).is_none();
        let Some(next) = waiting.iter().position(ready) else { return probes };
        hypothesis = Some(waiting.remove(next));
        hypotheses.extend(hypothesis.map(|position| rule.hypotheses[position].clone()));
    }
}
