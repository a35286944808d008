//! An evaluation in the engine, with what is needed to tell whether it is still right.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::Write;

use alda_datalog::{Atom, Evaluation, Fault, Input, Invalid, RuleProfile, Stamp};

use super::host::Host;
use super::layout::{Layout, NodeId, RuleRef};
use super::lending::Copies;
use super::lower::{Legend, Lowering};
use crate::error::{Catch, Error, ExceptionKind, Result, error, raise};
use crate::heap::{Gc, Tracer, note_buffer};
use crate::types::set::{Set, Shape, sorted};
use crate::value::Value;
use crate::vm::Vm;

/// About what an evaluation takes besides its rows: mostly the forms and the plans of its rules.
fn fixed_bytes(evaluation: &Evaluation) -> usize {
    (1 + evaluation.program().rules.len()) * (4 << 10)
}

pub struct Computation {
    pub evaluation: Evaluation,
    pub legend: Legend,
    pub goals: Vec<Atom>,
    /// Whether a tracked variable has changed, which the engine cannot see.
    is_outdated: bool,
    /// For each goal of an `infer`.
    pub copies: Vec<Copies>,
    /// The inputs of the last update, if it succeeded.
    seen: Option<Vec<Stamp>>,
    /// The ordinary variables that the rules read, each with the version of its set.
    tracked: Vec<(Value, u64)>,
    /// The part of the evaluation's profile that has been added to the interpreter's.
    profiled: Vec<RuleProfile>,
}

impl Computation {
    pub fn new(layout: &Layout, lowering: Lowering<'_>, goals: Vec<Atom>) -> Result<Self> {
        let Lowering { program, legend, .. } = lowering;
        let evaluation =
            Evaluation::new(program, goals.clone()).map_err(|it| refusal(layout, &legend, it))?;
        note_buffer(fixed_bytes(&evaluation));
        Ok(Self {
            evaluation,
            legend,
            goals,
            is_outdated: false,
            copies: Vec::new(),
            seen: None,
            tracked: Vec::new(),
            profiled: Vec::new(),
        })
    }

    /// The elements of a set as the rows of a predicate.
    pub fn input(&self, vm: &Vm, layout: &Layout, node: NodeId, set: &Gc<Set>) -> Result<Input> {
        let (shape, name) = (Shape::of_arity(layout.arity(node)), &layout.predicate(node).name);
        set.refresh(vm)?;
        let (rows, is_all) = set.rows(vm, shape)?;
        if !is_all && !vm.is_history_set(set) {
            let misfit = sorted(vm, set)?.into_iter().find(|element| shape.columns(element).is_none());
            raise!(
                RuleError,
                "'{name}' has {} arguments, but its set holds {}",
                shape.arity(),
                vm.repr(&misfit.into())?
            );
        }
        let undefined = set.undefined_rows().filter(|undefined| undefined.arity() == rows.arity());
        Ok(Input { predicate: self.legend.predicates[&node], rows, undefined })
    }

    /// Brings the goals up to date. If that takes work, `release` must first drop the clones of their rows.
    pub fn update(
        &mut self,
        vm: &Vm,
        layout: &Layout,
        inputs: &[Input],
        release: impl FnOnce(),
    ) -> Result<()> {
        let stamps = || {
            inputs.iter().flat_map(|it| std::iter::once(&it.rows).chain(&it.undefined)).map(|it| it.stamp())
        };
        self.track(vm, layout)?;
        if !self.is_outdated && self.seen.as_ref().is_some_and(|seen| seen.iter().copied().eq(stamps())) {
            return Ok(());
        }
        release();
        for (goal, copies) in self.copies.iter_mut().enumerate() {
            copies.keep_if_lent(self.evaluation.rows(goal));
        }
        // With no earlier update, or after a failed one, the engine starts afresh anyway.
        if self.seen.take().is_some() & std::mem::take(&mut self.is_outdated) {
            let evaluation = Evaluation::new(self.evaluation.program().clone(), self.goals.clone());
            self.evaluation = evaluation.map_err(|it| refusal(layout, &self.legend, it))?;
            self.profiled.clear();
        }
        self.drive(vm, layout, |evaluation, host| evaluation.update(inputs, &vm.ids.context, host))?;
        self.seen = Some(stamps().collect());
        Ok(())
    }

    /// Runs the engine with the runtime as its host.
    pub fn drive<T>(
        &mut self,
        vm: &Vm,
        layout: &Layout,
        work: impl FnOnce(&mut Evaluation, &mut Host<'_>) -> Result<T, alda_datalog::Error<Error>>,
    ) -> Result<T> {
        let mut host = Host { vm, layout, functions: &self.legend.functions, failed_on: None, bytes: 0 };
        if vm.host.profile {
            self.evaluation.enable_profile();
        }
        vm.host.progress.iter().for_each(|meter| meter.begin());
        let outcome = work(&mut self.evaluation, &mut host).map_err(|failure| match failure {
            alda_datalog::Error::Invalid(invalid) => refusal(layout, &self.legend, invalid),
            alda_datalog::Error::Host { error, rule } => match rule.and_then(|rule| self.legend.origin(rule))
            {
                Some(rule) => host.blame(error, rule),
                None => error,
            },
        });
        vm.note_engine_bytes(host.bytes, 0);
        vm.host.progress.iter().for_each(|meter| meter.end());
        if vm.host.profile {
            self.add_to_profile(vm, layout);
        }
        outcome
    }

    /// Reads the ordinary variables that the rules track, and notes whether any has changed.
    fn track(&mut self, vm: &Vm, layout: &Layout) -> Result<()> {
        for (at, &(rule, number)) in self.legend.tracked.iter().enumerate() {
            let (part, def) = layout.rule(rule);
            let tracked = &def.tracked[number];
            // A name with no value raises where its expression runs, if that ever does.
            let value =
                part.call(vm, tracked.function, &layout.object, &[]).catch(ExceptionKind::Exception)?;
            let value = value.filter(|it| tracked.is_marked || it.as_set().is_some()).unwrap_or_default();
            let version = value.as_set().map_or(Ok(0), |set| set.refresh(vm).map(|()| set.version() + 1))?;
            self.tracked.resize(self.tracked.len().max(at + 1), (Value::Unbound, 0));
            if !self.tracked[at].0.is(&value) || self.tracked[at].1 != version {
                self.tracked[at] = (value, version);
                self.is_outdated = true;
            }
        }
        Ok(())
    }

    fn add_to_profile(&mut self, vm: &Vm, layout: &Layout) {
        let totals = self.evaluation.profile();
        self.profiled.resize(totals.len(), RuleProfile::default());
        for (number, (total, before)) in totals.iter().zip(&self.profiled).enumerate() {
            let Some((part, def)) = self.legend.origin(number).map(|rule| layout.rule(rule)) else {
                continue;
            };
            let mut rules = vm.rules.profile.0.borrow_mut();
            let entry = rules.entry((part.source.name.clone(), def.span.start));
            let (_, sum) = entry.or_insert_with(|| (part.text(def.span), RuleProfile::default()));
            sum.time += total.time - before.time;
            sum.rows += total.rows - before.rows;
            sum.rounds += total.rounds - before.rounds;
        }
        self.profiled = totals.to_vec();
    }

    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.values(self.tracked.iter().map(|(value, _)| value));
        tracer.buffer(fixed_bytes(&self.evaluation));
        let copies = || self.copies.iter().flat_map(Copies::relations);
        self.evaluation.relations().chain(copies()).for_each(|relation| tracer.relation_buffer(relation));
        tracer.ids(|visit| self.evaluation.visit_ids(visit));
        tracer.ids(|visit| copies().for_each(|rows| rows.visit_ids(visit)));
    }
}

impl Legend {
    pub fn origin(&self, rule: usize) -> Option<RuleRef> {
        self.origins.get(rule)?.as_ref().map(|(origin, _)| *origin)
    }

    pub fn name(&self, layout: &Layout, predicate: usize) -> String {
        let node = self.nodes.get(predicate).copied().flatten();
        node.map_or_else(|| format!("helper{predicate}"), |node| layout.predicate(node).name.to_string())
    }
}

/// The error for rules that pass the compiler's checks alone, but not together with others.
pub fn refusal(layout: &Layout, legend: &Legend, invalid: Invalid) -> Error {
    let name = |predicate| legend.name(layout, predicate);
    let problem = match invalid.fault {
        Fault::RecursiveAggregate(it) => format!("'{}' depends on itself through an aggregate", name(it)),
        Fault::BestWithNegation(it) => {
            format!("'{}' depends on itself through both `not` and a best value", name(it))
        }
        Fault::ConflictingBest(it) => {
            format!("the rules for '{}' disagree about its `min` or `max` column", name(it))
        }
        Fault::Unbound(_) => "no hypothesis binds one of the variables".to_owned(),
        fault => fault.to_string(),
    };
    match invalid.rule.and_then(|rule| legend.origin(rule)).map(|rule| layout.rule(rule)) {
        Some((part, def)) => error!(RuleError, "{problem}, in the rule `{}`", part.text(def.span)),
        None => error!(RuleError, "{problem}"),
    }
}

/// The text of each rule that has run and its work, by its file and its place there.
#[derive(Default)]
pub struct Profile(RefCell<BTreeMap<(String, u32), (String, RuleProfile)>>);

impl Vm {
    /// A table of the work that each rule has done, slowest first.
    pub fn profile(&self) -> String {
        let rules = self.rules.profile.0.borrow();
        let mut rules: Vec<_> = rules.values().collect();
        rules.sort_by_key(|(_, work)| std::cmp::Reverse(work.time));
        let mut table = format!("{:>10} {:>12} {:>8}  rule\n", "time", "tuples", "rounds");
        for (text, RuleProfile { time, rows, rounds }) in rules {
            let _ = writeln!(table, "{:>7.1} ms {rows:>12} {rounds:>8}  {text}", time.as_secs_f64() * 1e3);
        }
        table
    }
}
