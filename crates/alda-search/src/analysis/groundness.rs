//! Goal-dependent groundness analysis over Def, by ordered induced magic.
//!
//! Each relation has one call pattern and one answer pattern, which only ever get weaker. A change to either
//! goes on a list of work to redo, and new calls are redone before new answers.

use ahash::AHashMap;

use super::abstraction::{AbstractCall, AbstractClause, Abstraction, Moment, Step, all_rules};
use super::def::{Def, Var};
use super::pattern::Pattern;
use super::relations::{IsTest, Relations};
use super::{Allowance, Budget, Result};
use crate::program::{GoalKind, Name, Program, Query};

/// Chains in Def can be exponentially long, so a pattern that has changed this often is widened.
const MAX_UPDATES: usize = 64;
/// What the solver's own use of the analysis may cost.
const SOLVER_ALLOWANCE: usize = 20_000;

/// The positions that are ground in every answer when those in `ground` are ground in the call.
pub fn groundness(
    program: &Program,
    name: &str,
    ground: &[usize],
    budget: &dyn Budget,
) -> Result<Vec<usize>> {
    let relations = Relations::new(program)?;
    let (relation, mode) = relations.mode(name, ground)?;
    let (call, variables) =
        (Pattern::with_ground(mode.iter().copied()), Vec::from_iter(1..=mode.len() as Var));
    let fixpoint = Fixpoint::new(&relations, Moment::Answer, None, budget).run(relation, call.clone())?;
    let Some(answer) = &fixpoint.answers.patterns[relation] else { return Ok((0..mode.len()).collect()) };
    // Recursive calls may have weakened the call pattern that the answer includes.
    let mut formula = Def::over(mode.len());
    [&call, answer].iter().for_each(|pattern| pattern.meet_into(&mut formula, &variables, &[]));
    Ok(positions(&Pattern::project(&formula, &variables, budget)?))
}

/// For each relation reached, the positions that are ground at every call, with goals in the order written.
pub fn calls(
    program: &Program,
    name: &str,
    ground: &[usize],
    is_test: IsTest,
    budget: &dyn Budget,
) -> Result<Vec<(Name, Vec<usize>)>> {
    let relations = Relations::new(program)?.with_tests(is_test);
    let (relation, mode) = relations.mode(name, ground)?;
    let fixpoint = Fixpoint::new(&relations, Moment::AsWritten, None, budget);
    let fixpoint = fixpoint.run(relation, Pattern::with_ground(mode))?;
    Ok(fixpoint.reached(&relations).map(|(name, pattern)| (name, positions(pattern))).collect())
}

/// The formula that every answer satisfies, in which `x0` means that the first argument is ground.
pub fn dependencies(program: &Program, name: &str, budget: &dyn Budget) -> Result<String> {
    let relations = Relations::new(program)?;
    let (relation, mode) = relations.mode(name, &[])?;
    let fixpoint = Fixpoint::new(&relations, Moment::Answer, None, budget);
    let fixpoint = fixpoint.run(relation, Pattern::with_ground(mode))?;
    Ok(fixpoint.answers.patterns[relation].as_ref().map_or("False".to_owned(), Pattern::to_string))
}

/// For the relations that a query reaches, whether each argument is ground at every call that the solver makes.
///
/// It gives nothing if the program has constraint rules, or if finding out would take long.
pub fn ground_at_calls(program: &Program, query: &Query, is_test: IsTest) -> AHashMap<Name, Vec<bool>> {
    let attempt = || {
        let (relations, budget) =
            (Relations::new(program)?.with_tests(is_test), Allowance::new(SOLVER_ALLOWANCE));
        relations.check_calls(query.goals.iter().filter_map(|goal| goal.call()))?;
        let fixpoint = Fixpoint::new(&relations, Moment::AsSolved, Some(query), &budget);
        let fixpoint = fixpoint.run(all_rules(&relations) + 1, Pattern::with_ground([]))?;
        Result::Ok(fixpoint.reached(&relations).map(|(name, it)| (name, it.ground().collect())).collect())
    };
    let is_worthwhile = program.rules().next().is_none() && program.clauses().count() < SOLVER_ALLOWANCE / 8;
    is_worthwhile.then(attempt).and_then(Result::ok).unwrap_or_default()
}

fn positions(pattern: &Pattern) -> Vec<usize> {
    pattern.ground().enumerate().filter_map(|(position, is_ground)| is_ground.then_some(position)).collect()
}

/// One kind of pattern for each relation, and the relations to redo on account of it.
struct Table {
    patterns: Vec<Option<Pattern>>,
    updates: Vec<usize>,
    redo: Vec<usize>,
    is_due: Vec<bool>,
}

impl Table {
    fn new(size: usize) -> Self {
        Self {
            patterns: vec![None; size],
            updates: vec![0; size],
            redo: Vec::new(),
            is_due: vec![false; size],
        }
    }

    /// Joins in what `formula` says about these arguments, and tells whether that was news.
    fn record(
        &mut self,
        relation: usize,
        formula: &Def,
        arguments: &[Var],
        budget: &dyn Budget,
    ) -> Result<bool> {
        let mut pattern = match &self.patterns[relation] {
            Some(old) if old.is_entailed_by(formula, arguments, budget)? => return Ok(false),
            Some(old) => old.join(&Pattern::project(formula, arguments, budget)?, budget)?,
            None => Pattern::project(formula, arguments, budget)?,
        };
        self.updates[relation] += 1;
        if self.updates[relation] > MAX_UPDATES {
            pattern.widen();
        }
        self.patterns[relation] = Some(pattern);
        self.schedule(relation);
        Ok(true)
    }

    fn schedule(&mut self, relation: usize) {
        if !std::mem::replace(&mut self.is_due[relation], true) {
            self.redo.push(relation);
        }
    }

    fn next(&mut self) -> Option<usize> {
        self.redo.pop().inspect(|&relation| self.is_due[relation] = false)
    }
}

struct Fixpoint<'a> {
    clauses: Vec<AbstractClause>,
    calls: Table,
    answers: Table,
    budget: &'a dyn Budget,
}

impl<'a> Fixpoint<'a> {
    /// The constraint rules and then the query count as two more relations.
    fn new(relations: &Relations, moment: Moment, query: Option<&Query>, budget: &'a dyn Budget) -> Self {
        let mut clauses = Vec::new();
        for (index, relation) in relations.all.iter().enumerate() {
            let may_succeed = relation.clauses.iter().filter(|(_, clause)| {
                moment != Moment::Answer
                    || !clause.body.iter().any(|goal| matches!(goal.kind, GoalKind::Fail))
            });
            clauses.extend(may_succeed.map(|(_, clause)| {
                let abstraction = Abstraction::new(relations, moment, clause.variables.len());
                abstraction.clause(index, &clause.head.arguments, &clause.body)
            }));
        }
        clauses.extend(relations.program.rules().map(|(_, rule)| {
            let abstraction = Abstraction::new(relations, moment, rule.variables.len());
            abstraction.clause(all_rules(relations), &[], rule.guard.iter().chain(&rule.body))
        }));
        clauses.extend(query.map(|query| {
            let mut abstraction = Abstraction::new(relations, Moment::AsWritten, query.variables.len());
            query.parameters.iter().for_each(|&parameter| abstraction.assume_ground(parameter));
            abstraction.clause(all_rules(relations) + 1, &[], &query.goals)
        }));
        let size = relations.all.len() + 2;
        Self { clauses, calls: Table::new(size), answers: Table::new(size), budget }
    }

    fn run(mut self, entry: usize, call: Pattern) -> Result<Self> {
        let clauses = std::mem::take(&mut self.clauses);
        let size = self.calls.patterns.len();
        let (mut definitions, mut uses) =
            (vec![Vec::new(); size], vec![Vec::<(&AbstractClause, usize)>::new(); size]);
        for clause in &clauses {
            definitions[clause.relation].push(clause);
            for (at, step) in clause.steps.iter().enumerate() {
                // Redoing a clause from its first call of a relation covers the later ones.
                if let Step::Call(call) = step
                    && uses[call.relation].last().is_none_or(|&(last, _)| !std::ptr::eq(last, clause))
                {
                    uses[call.relation].push((clause, at));
                }
            }
        }
        self.calls.patterns[entry] = Some(call);
        self.calls.schedule(entry);
        loop {
            if let Some(relation) = self.calls.next() {
                definitions[relation].iter().try_for_each(|clause| self.solve(clause, 0))?;
            } else if let Some(relation) = self.answers.next() {
                uses[relation].iter().try_for_each(|&(clause, at)| self.solve(clause, at + 1))?;
            } else {
                return Ok(self);
            }
        }
    }

    /// Evaluates a clause. The calls before the step `first_new` are as they were, so they are not recorded.
    fn solve(&mut self, clause: &AbstractClause, first_new: usize) -> Result<()> {
        let Some(call) = &self.calls.patterns[clause.relation] else { return Ok(()) };
        let mut formula = clause.start.clone();
        call.meet_into(&mut formula, &clause.head, &[]);
        self.budget.spend(1 + (formula.size() + clause.steps.len()) / 8)?;
        for (at, step) in clause.steps.iter().enumerate() {
            match step {
                Step::Equate(left, right) => formula.equate(*left, *right),
                Step::Imply(head, body) => formula.imply(*head, body.iter().copied()),
                Step::Call(call) => {
                    let is_immediate = self.is_immediate(call, &formula)?;
                    if at >= first_new && self.record_call(call, &formula, is_immediate)? {
                        // The answer is about to change. Come back when it has.
                        self.answers.schedule(call.relation);
                        return Ok(());
                    }
                    match &self.answers.patterns[call.relation] {
                        Some(answer) if is_immediate => answer.meet_into(&mut formula, &call.arguments, &[]),
                        Some(answer) => {
                            for given in &call.returns_when {
                                answer.meet_into(&mut formula, &call.arguments, given);
                            }
                        }
                        None if is_immediate => return Ok(()),
                        None => {}
                    }
                }
            }
        }
        self.answers.record(clause.relation, &formula, &clause.head, self.budget).map(drop)
    }

    /// Whether the call is sure to run where it stands, and to have returned before the next goal.
    fn is_immediate(&self, call: &AbstractCall, formula: &Def) -> Result<bool> {
        for given in &call.returns_when {
            let all_ground = Pattern::with_ground(given.iter().map(|_| true));
            if given.is_empty() || all_ground.is_entailed_by(formula, given, self.budget)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn record_call(&mut self, call: &AbstractCall, formula: &Def, is_immediate: bool) -> Result<bool> {
        self.budget.spend(1 + formula.size() / 8)?;
        if is_immediate {
            return self.calls.record(call.relation, formula, &call.arguments, self.budget);
        }
        // A woken call may run before another woken goal that a dependency rests on. Only groundness lasts.
        let ground = Pattern::with_ground(Pattern::project(formula, &call.arguments, self.budget)?.ground());
        let (mut lasting, arity) = (Def::over(call.arguments.len()), call.arguments.len() as Var);
        let variables = Vec::from_iter(1..=arity);
        ground.meet_into(&mut lasting, &variables, &[]);
        self.calls.record(call.relation, &lasting, &variables, self.budget)
    }

    fn reached(&self, relations: &Relations) -> impl Iterator<Item = (Name, &Pattern)> {
        let patterns = relations.all.iter().zip(&self.calls.patterns);
        patterns.filter_map(|(relation, pattern)| Some((relation.name.clone(), pattern.as_ref()?)))
    }
}
