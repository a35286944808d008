//! Brings maintained predicates up to date when they are read.
//!
//! Each group of mutually recursive predicates has a computation of its own, whose inputs are base sets and the
//! results of other groups. So a read computes only what it depends on, and no group is computed twice.

use std::cell::{Cell, RefCell};

use alda_datalog::{Atom, Input};

use super::computation::Computation;
use super::infer::Recent;
use super::layout::{Layout, NodeId};
use super::lower::Lowering;
use super::scope::RuleScope;
use crate::error::{Error, Result, error, raise};
use crate::heap::{Gc, Links, Trace, Tracer};
use crate::types::set::Set;
use crate::value::{Str, Value};
use crate::vm::Vm;

/// A scope's rule sets, linked, with what has been computed of them.
pub struct Linked {
    pub layout: Layout,
    groups: Vec<Group>,
    pub recent: Recent,
}

#[derive(Default)]
struct Group {
    /// The nodes outside it that its rules read.
    inputs: Vec<NodeId>,
    computation: RefCell<Option<Box<Computation>>>,
    check: Visit,
    refresh: Visit,
}

/// One kind of work on a group, which a pass does once.
#[derive(Default)]
struct Visit {
    /// The last pass that did it, and the outcome.
    done: Cell<Option<(u64, Status)>>,
    is_busy: Cell<bool>,
}

/// Whether a predicate can be computed from the variables as they are. A later variant outweighs an earlier.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Ready,
    /// A base predicate is `None`.
    IsNone,
    /// This base predicate is no variable.
    Missing(NodeId),
}

impl Linked {
    pub fn new(layout: Layout) -> Self {
        let group = |(number, nodes): (usize, &Vec<NodeId>)| {
            let read = nodes.iter().flat_map(|&node| layout.nodes[node].inputs.iter().copied());
            let mut inputs: Vec<_> =
                read.filter(|&it| layout.nodes[it].component.is_none_or(|it| it.0 != number)).collect();
            inputs.sort_unstable();
            inputs.dedup();
            Group { inputs, ..Group::default() }
        };
        Self {
            groups: layout.components.iter().enumerate().map(group).collect(),
            layout,
            recent: Recent::default(),
        }
    }

    /// The value of a base predicate's variable, if there is one.
    pub fn look_up(&self, vm: &Vm, node: NodeId) -> Result<Option<Value>> {
        self.layout.definition(node).look_up(vm, self.layout.predicate(node), &self.layout.object)
    }

    /// The error for reading a name that several rule sets derive.
    pub fn ambiguity(&self, name: &Str) -> Option<Error> {
        let rivals = self.layout.rivals(name)?;
        let hint =
            format!("use infer({name}, rules={}), or declare `{name} := None` first to share it", rivals[0]);
        Some(
            error!(RuleError, "'{name}' is derived by both {}, so it is local to each", rivals.join(" and "))
                .with_hint(hint),
        )
    }

    pub fn status(&self, vm: &Vm, node: NodeId, pass: u64) -> Result<Status> {
        let Some((number, _)) = self.layout.nodes[node].component else {
            return Ok(status_of(node, self.look_up(vm, node)?.as_ref()));
        };
        let group = &self.groups[number];
        self.once_per_pass(vm, node, pass, &group.check, || {
            group
                .inputs
                .iter()
                .try_fold(Status::Ready, |worst, &input| Ok(worst.max(self.status(vm, input, pass)?)))
        })
    }

    /// Computes a derived node if it can be, and hands the results to the sets of `scope`.
    pub fn refresh(&self, vm: &Vm, scope: &RuleScope, node: NodeId, pass: u64) -> Result<Status> {
        let Some((number, _)) = self.layout.nodes[node].component else { return self.status(vm, node, pass) };
        let group = &self.groups[number];
        self.once_per_pass(vm, node, pass, &group.refresh, || {
            let _hold = vm.ids.hold();
            let mut computation = group.computation.take().map_or_else(|| self.prepare(vm, number), Ok)?;
            let status = self.compute(vm, scope, number, &mut computation, pass);
            group.computation.replace(Some(computation));
            status
        })
    }

    fn once_per_pass(
        &self,
        vm: &Vm,
        node: NodeId,
        pass: u64,
        Visit { done, is_busy }: &Visit,
        work: impl FnOnce() -> Result<Status>,
    ) -> Result<Status> {
        if let Some((_, status)) = done.get().filter(|(last, _)| *last == pass) {
            return Ok(status);
        }
        if is_busy.replace(true) {
            let name = &self.layout.predicate(node).name;
            raise!(
                RuleError,
                "'{name}' is read while it is being derived, through an alias or an expression"
            );
        }
        let status = vm.descend_far(work);
        is_busy.set(false);
        status.inspect(|&status| done.set(Some((pass, status))))
    }

    fn prepare(&self, vm: &Vm, number: usize) -> Result<Box<Computation>> {
        let (layout, mut goals) = (&self.layout, Vec::new());
        let mut lowering = Lowering::new(vm, layout, &[]);
        for &node in &layout.components[number] {
            lowering.add_rules_of(node)?;
            goals.push(Atom::whole(lowering.predicate(node), layout.arity(node)));
        }
        Computation::new(layout, lowering, goals).map(Box::new)
    }

    fn compute(
        &self,
        vm: &Vm,
        scope: &RuleScope,
        number: usize,
        computation: &mut Computation,
        pass: u64,
    ) -> Result<Status> {
        let layout = &self.layout;
        let mut inputs = Vec::with_capacity(self.groups[number].inputs.len());
        for &node in &self.groups[number].inputs {
            if let Some((lower, place)) = layout.nodes[node].component {
                let status = self.refresh(vm, scope, node, pass)?;
                let (Status::Ready, Some(lower)) = (status, &*self.groups[lower].computation.borrow()) else {
                    return Ok(status);
                };
                let undefined =
                    Some(lower.evaluation.undefined(place)).filter(|rows| !rows.is_empty()).cloned();
                let (predicate, rows) =
                    (computation.legend.predicates[&node], lower.evaluation.rows(place).clone());
                inputs.push(Input { predicate, rows, undefined });
            } else {
                let value = self.look_up(vm, node)?;
                let (Status::Ready, Some(value)) = (status_of(node, value.as_ref()), &value) else {
                    return Ok(status_of(node, value.as_ref()));
                };
                inputs.push(computation.input(vm, layout, node, self.base_set(node, value)?)?);
            }
        }

        let variables = || {
            let nodes = layout.components[number].iter().enumerate();
            let exported =
                nodes.filter(|&(_, &node)| layout.exported(&layout.predicate(node).name) == Some(node));
            exported.filter_map(|(place, &node)| Some((place, scope.variable(&layout.predicate(node).name)?)))
        };
        computation.update(vm, layout, &inputs, || variables().for_each(|(_, it)| it.set.release_rows()))?;
        for (place, variable) in variables().filter(|(_, it)| it.set.is_released()) {
            let evaluation = &computation.evaluation;
            variable
                .set
                .replace_rows(evaluation.rows(place).clone(), Some(evaluation.undefined(place).clone()));
        }
        Ok(Status::Ready)
    }

    /// The set that a base predicate's variable holds.
    pub fn base_set<'a>(&self, node: NodeId, value: &'a Value) -> Result<&'a Gc<Set>> {
        value.coerce_to_set().ok_or_else(|| {
            let (name, kind) = (&self.layout.predicate(node).name, value.type_name());
            let rules = self.layout.definition(node).name();
            let hint = match value {
                Value::Function(_) | Value::Class(_) => {
                    format!("to call it in a rule, add parentheses: `({name}(...))`")
                }
                Value::Dict(_) => format!("set({name}.items()) gives its pairs"),
                _ => format!("convert it with set({name}), or keep it apart with `rules {rules}({name}):`"),
            };
            error!(RuleError, "the predicate '{name}' must be a set, a frozenset or None, not {kind}")
                .with_hint(hint)
        })
    }
}

fn status_of(base: NodeId, value: Option<&Value>) -> Status {
    match value {
        None => Status::Missing(base),
        Some(Value::None) => Status::IsNone,
        Some(_) => Status::Ready,
    }
}

impl Trace for Linked {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.layout.trace(tracer);
        self.recent.trace(tracer);
        let computations = self.groups.iter().filter_map(|group| group.computation.try_borrow().ok());
        computations.for_each(|computation| computation.iter().for_each(|it| it.trace(tracer)));
    }

    fn clear(&self) {
        self.recent.clear();
        self.groups.iter().for_each(|group| drop(group.computation.take()));
    }
}
