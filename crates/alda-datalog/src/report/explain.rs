//! Describes the strata, join orders and indexes of an evaluation as text.

use std::collections::BTreeSet;

use super::Names;
use crate::eval::{Engine, Role, Task, Variant, locate};
use crate::plan::{Op, Plan, Root};
use crate::rewrite::{Component, Meaning, Stratum};
use crate::{Context, Evaluation, Input, Invalid, Predicate};

impl Evaluation {
    /// The strata, join orders and indexes, as lines of text.
    ///
    /// This evaluates nothing. A join that has run shows its latest plan, and any other the plan that it
    /// would get with `inputs`.
    pub fn explain(
        &mut self,
        inputs: &[Input],
        context: &Context,
        names: &dyn Names,
    ) -> Result<String, Invalid> {
        self.with_inputs(inputs, |engine| {
            let mut writer = Writer { engine, context, names, lines: Vec::new(), indexes: BTreeSet::new() };
            engine
                .compiled
                .strata
                .iter()
                .zip(1..)
                .for_each(|(stratum, number)| writer.stratum(stratum, number));
            let Writer { mut lines, indexes, .. } = writer;
            lines.push(if indexes.is_empty() { "indexes: none" } else { "indexes:" }.to_owned());
            lines.extend(indexes.iter().map(|index| format!("  {index}")));
            lines.join("\n")
        })
    }
}

struct Writer<'a> {
    engine: &'a Engine,
    context: &'a Context,
    names: &'a dyn Names,
    lines: Vec<String>,
    indexes: BTreeSet<String>,
}

impl Writer<'_> {
    fn stratum(&mut self, stratum: &Stratum, number: usize) {
        let mut predicates: Vec<_> =
            stratum.components.iter().flat_map(|component| &component.predicates).collect();
        predicates.sort_unstable();
        let names: Vec<_> = predicates.into_iter().map(|&predicate| self.name(predicate)).collect();
        let kind = match &stratum.components[..] {
            [component] if component.closure.is_some() => " (recursive, a closure over a graph)",
            [component] if component.is_recursive() => " (recursive)",
            [_] => "",
            _ => " (recursive through negation)",
        };
        self.lines.push(format!("stratum {number}: {}{kind}", names.join(", ")));
        for component in &stratum.components {
            component.clauses.iter().for_each(|&clause| self.clause(component, clause));
        }
    }

    fn clause(&mut self, component: &Component, index: usize) {
        let Engine { compiled, state } = self.engine;
        let clause = &compiled.logic.clauses[index];
        let target = clause.conclusion.predicate;
        self.lines.push(match (clause.rule, &compiled.logic.predicates[target].meaning) {
            (Some(rule), Meaning::Declared) => format!("  {}", self.names.rule(rule)),
            (Some(rule), _) => format!("  {}, from {}", self.name(target), self.names.rule(rule)),
            (None, _) => format!("  {}", self.name(target)),
        });
        let recursive = clause.atoms().filter(|(_, atom)| component.recurs_through(atom.predicate));
        let mut variants: Vec<_> = recursive.map(|(position, _)| Variant::Delta(position)).collect();
        variants.extend(variants.is_empty().then_some(Variant::Whole));
        for variant in variants {
            let mut fresh = Task::new(variant, variant.apply(&compiled.logic, component, index));
            let latest =
                state.tasks[index].iter().find(|task| task.variant == variant).and_then(Task::latest_plan);
            let steps = self
                .steps(latest.unwrap_or_else(|| &fresh.plan(&state.database, component, self.context).plan));
            if !steps.is_empty() {
                self.lines.push(format!("    join: {steps}"));
            }
        }
    }

    /// The atoms and calls of a plan, in the order in which it first comes to each.
    fn steps(&mut self, plan: &Plan) -> String {
        let mut steps = Vec::new();
        let mut unseen: Vec<_> = plan.roots.iter().collect();
        for op in &plan.ops {
            let slots = match op {
                Op::Scan(scan) | Op::EmitUnion(scan) => scan.slots.to_vec(),
                Op::Descend { slot, .. } | Op::Probe { slot, .. } | Op::EmitCount(slot) => vec![*slot],
                Op::Absent(absent) => vec![absent.root],
                Op::EmitSet(set) => {
                    set.include.iter().copied().chain(set.exclude.iter().map(|absent| absent.root)).collect()
                }
                Op::Call(_) => {
                    steps.push("expression".to_owned());
                    continue;
                }
                Op::Aggregate(aggregate) => {
                    steps.push(format!("aggregate over ({})", self.steps(&aggregate.inner)));
                    continue;
                }
                Op::Members { .. } | Op::Compare { .. } | Op::Emit => continue,
            };
            let entered: Vec<_> = unseen
                .extract_if(.., |root| slots.contains(&root.slot))
                .map(|root| self.access(root))
                .collect();
            steps.extend((!entered.is_empty()).then(|| entered.join(" & ")));
        }
        steps.extend(unseen.into_iter().map(|root| self.access(root)));
        steps.join(" -> ")
    }

    fn access(&mut self, root: &Root) -> String {
        let (predicate, role) = locate(root.table);
        let mut text = self.name(predicate);
        if !root.order.is_sorted() {
            let columns: Vec<_> = root.order.iter().map(|column| (column + 1).to_string()).collect();
            text = format!("{text} by columns {}", columns.join(", "));
            self.indexes.extend((role == Role::Full).then(|| text.clone()));
        }
        match role {
            _ if root.negated => format!("not {text}"),
            Role::Delta => format!("new {text}"),
            _ => text,
        }
    }

    fn name(&self, predicate: Predicate) -> String {
        let pattern = |of: Predicate, bound: &[bool]| {
            let columns: Vec<_> = bound.iter().map(|&bound| if bound { "bound" } else { "_" }).collect();
            format!("{}({})", self.name(of), columns.join(", "))
        };
        match self.engine.compiled.logic.predicates[predicate].meaning {
            Meaning::Declared => self.names.predicate(predicate),
            Meaning::Given(of) => format!("given {}", self.name(of)),
            Meaning::Undefined(of) => format!("undefined {}", self.name(of)),
            Meaning::Possible(of) => format!("possible {}", self.name(of)),
            Meaning::Demanded(of, ref bound) => pattern(of, bound),
            Meaning::Demand(of, ref bound) => format!("demand for {}", pattern(of, bound)),
            Meaning::Reached(of, ref bound) => format!("reached by {}", pattern(of, bound)),
            Meaning::Answer(of) => format!("answer from {}", self.name(of)),
            Meaning::Results(of) => format!("expression for {}", self.name(of)),
            Meaning::Precondition(of) => format!("precondition for {}", self.name(of)),
            Meaning::Groups(of) => format!("groups for {}", self.name(of)),
            Meaning::Summaries(of) => format!("aggregate for {}", self.name(of)),
        }
    }
}
