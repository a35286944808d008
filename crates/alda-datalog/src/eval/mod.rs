//! Evaluates compiled clauses, and keeps their results up to date.
//!
//! Every phase runs [variants](variant) of the clauses over the [tables](database) of each predicate:
//! [`fixpoint`] derives rows semi-naively, [`deletion`] finds the rows that have lost all their proofs, and
//! [`maintain`] decides for each stratum between these and starting afresh. The other modules serve one
//! kind of stratum each.

mod alternation;
mod best;
mod closure;
mod database;
mod deletion;
mod fixpoint;
mod maintain;
mod pacing;
mod ranks;
mod summaries;
mod task;
mod variant;

use std::collections::VecDeque;
use std::time::Instant;

use best::key_order;
pub(crate) use database::{Change, Database, Role, locate};
use pacing::Pacing;
use task::Fitted;
pub(crate) use task::Task;
pub(crate) use variant::Variant;

use crate::exec::{self, Buffers, Machine, RowSink, Site};
use crate::host::{Halt, Link};
use crate::rewrite::{Compiled, Component, Logic};
use crate::store::{Trie, View};
use crate::{Context, Predicate, Relation, RuleProfile};

/// Everything that lasts from one update to the next.
#[derive(Debug)]
pub(crate) struct Engine {
    pub compiled: Compiled,
    pub state: State,
}

#[derive(Debug)]
pub(crate) struct State {
    pub database: Database,
    /// For each clause, the variants that have run.
    pub tasks: Vec<Vec<Task>>,
    /// For each predicate, the rows found since it last took any.
    found: Vec<Trie>,
    /// The predicates that have found rows.
    finders: VecDeque<Predicate>,
    buffers: Buffers,
    /// For the first predicate of each component, how many rows searches have checked only to keep them.
    wasted: Vec<usize>,
    /// Whether the tables hold the results of an earlier update.
    evaluated: bool,
}

impl Engine {
    pub fn new(compiled: Compiled) -> Self {
        let logic = &compiled.logic;
        let state = State {
            database: Database::new(logic),
            tasks: logic.clauses.iter().map(|_| Vec::new()).collect(),
            found: logic.predicates.iter().map(|signature| Trie::new(signature.arity)).collect(),
            finders: VecDeque::new(),
            buffers: Buffers::default(),
            wasted: vec![0; logic.predicates.len()],
            evaluated: false,
        };
        Self { compiled, state }
    }

    pub fn relation(&self, predicate: Option<Predicate>) -> Option<&Relation> {
        predicate.map(|predicate| self.state.database.relation(predicate))
    }

    /// Brings all derived predicates up to date with the changes that the database lists.
    ///
    /// On failure, returns the rule at fault, and the engine must not be used again.
    pub fn update(
        &mut self,
        context: &Context,
        link: &mut dyn Link,
        profile: Option<&mut [RuleProfile]>,
    ) -> Result<(), Option<usize>> {
        let mut run = Run {
            logic: &self.compiled.logic,
            state: &mut self.state,
            context,
            link,
            profile,
            rule: None,
            pacing: Pacing::default(),
        };
        self.compiled
            .strata
            .iter()
            .try_for_each(|stratum| run.refresh_stratum(stratum))
            .map_err(|_| run.rule)?;
        self.state.database.forget_changes();
        self.state.evaluated = true;
        Ok(())
    }
}

/// One update.
struct Run<'a> {
    logic: &'a Logic,
    state: &'a mut State,
    context: &'a Context,
    link: &'a mut dyn Link,
    profile: Option<&'a mut [RuleProfile]>,
    /// The rule that ran last.
    rule: Option<usize>,
    pacing: Pacing,
}

/// The task for a variant of a clause, which is made on first use.
#[inline]
fn task_for<'t>(
    tasks: &'t mut [Vec<Task>],
    logic: &Logic,
    component: &Component,
    clause: usize,
    variant: Variant,
) -> &'t mut Task {
    let tasks = &mut tasks[clause];
    let index = tasks.iter().position(|task| task.variant == variant).unwrap_or_else(|| {
        tasks.push(Task::new(variant, variant.apply(logic, component, clause)));
        tasks.len() - 1
    });
    &mut tasks[index]
}

impl Run<'_> {
    /// Runs a variant of a clause, and adds the new rows to those found for its target.
    fn run(&mut self, component: &Component, clause: usize, variant: Variant) -> Result<(), Halt> {
        let State { database, tasks, found, finders, buffers, .. } = &mut *self.state;
        let task = task_for(tasks, self.logic, component, clause, variant);
        if task.is_idle(database) {
            return Ok(());
        }
        self.rule = self.logic.clauses[clause].rule;
        let started = self.profile.is_some().then(Instant::now);
        let target = task.recipe.target;
        let fresh = &mut found[target];
        let before = fresh.len();
        let site = Site { catalog: &*database, context: self.context };
        let known = task.recipe.known.map(|role| database.get(target, role));
        let result = loop {
            let best = task.recipe.best;
            let Fitted { plan, steps, .. } = task.plan(database, component, self.context);
            let known = known.map_or(View::EMPTY, |known| match best {
                Some(best) => known.index(&key_order(known.arity(), best), self.context).view(),
                None => known.rows().view(),
            });
            let result = exec::collect((plan, *steps), site, self.link, known, fresh, buffers)
                .map(|taken| *steps = taken);
            if result != Err(Halt::Raised) || !plan.speculative {
                break result;
            }
            task.stop_speculating();
        };
        if before == 0 && !fresh.is_empty() {
            finders.push_back(target);
        }
        if task.may_give_aliases(database, self.context) {
            database.expect_aliases(target);
        }
        let rows = fresh.len() - before;
        self.record(started, rows);
        result
    }

    /// Runs a variant of a clause that [lists](Variant::lists) its results.
    fn list(&mut self, component: &Component, clause: usize, variant: Variant) -> Result<RowSink, Halt> {
        let (task, database) =
            (task_for(&mut self.state.tasks, self.logic, component, clause, variant), &self.state.database);
        let mut rows = RowSink::unlimited();
        if !task.is_idle(database) {
            self.rule = self.logic.clauses[clause].rule;
            let plan = &task.plan(database, component, self.context).plan;
            let result =
                Machine::new(plan, Site { catalog: database, context: self.context }, self.link, &mut rows)
                    .run();
            if result == Err(Halt::Raised) {
                task.stop_speculating();
            }
            result?;
        }
        Ok(rows)
    }

    /// Adds a join that has found `rows` rows to the profile of the rule that ran last.
    fn record(&mut self, started: Option<Instant>, rows: usize) {
        if let (Some(profile), Some(started), Some(rule)) = (&mut self.profile, started, self.rule) {
            profile[rule].time += started.elapsed();
            profile[rule].rows += rows as u64;
            profile[rule].rounds += 1;
        }
    }
}
