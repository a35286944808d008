//! `infer`: answers queries from the sets that the call gives and the variables in scope.

use std::cell::RefCell;

use alda_compiler::bytecode::{InferDef, Question, Reg};
use alda_datalog::Input;

use super::computation::Computation;
use super::layout::{Layout, NodeId};
use super::lower::Lowering;
use super::request::{Goal, Request};
use super::why;
use crate::error::{Error, Result, error};
use crate::heap::{Gc, Tracer};
use crate::types::set::Set;
use crate::value::Value;
use crate::vm::{Frame, Vm};

/// How many computations a scope keeps, so that repeating a call is incremental.
const RECENT_CALLS: usize = 8;

/// The computations of a scope's latest calls, the last one last.
#[derive(Default)]
pub struct Recent(RefCell<Vec<(Key, Computation)>>);

/// All that decides a call's program and the order of its inputs.
#[derive(PartialEq)]
struct Key {
    goals: Vec<Goal>,
    fed: Vec<NodeId>,
    given: Vec<NodeId>,
}

impl Recent {
    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        self.0.try_borrow().iter().flat_map(|all| all.iter()).for_each(|(_, it)| it.trace(tracer));
    }

    pub fn clear(&self) {
        self.0.take();
    }
}

/// What some goals depend on.
#[derive(Default)]
pub(super) struct Needs {
    derived: Vec<NodeId>,
    /// Base predicates that are computed by the rules of their feeders.
    fed: Vec<NodeId>,
    sets: Vec<(NodeId, Gc<Set>)>,
    /// Base predicates that have no value.
    pub missing: Vec<NodeId>,
}

/// Runs a call of `infer`, `why` or `why_not`.
pub fn ask(vm: &Vm, frame: &Frame, base: Reg, def: &InferDef) -> Result<Value> {
    let _hold = vm.ids.hold();
    let request = Request::read(vm, frame, base, def)?;
    match def.question {
        Question::Infer => infer(vm, request),
        Question::Why => why::why(vm, &request),
        Question::WhyNot => why::why_not(vm, &request),
    }
}

fn infer(vm: &Vm, mut request: Request) -> Result<Value> {
    let (asked, declared) = (request.goals.len(), request.add_declared_goals(vm)?);
    let needs = request.needs(vm, request.goals.iter().map(|goal| goal.node), false)?;
    let mut answers = request.with_computation(vm, &needs, |computation, inputs| {
        computation.update(vm, request.layout(), inputs, || ())?;
        computation.copies.resize_with(request.goals.len(), Default::default);
        let answer = |(at, goal): (usize, &Goal)| {
            let (rows, undefined) = (computation.evaluation.rows(at), computation.evaluation.undefined(at));
            match rows.arity() {
                0 if !goal.is_whole && rows.is_empty() && !undefined.is_empty() => Value::None,
                0 if !goal.is_whole => (!rows.is_empty()).into(),
                _ => Set::from_rows(
                    computation.copies[at].lend(rows, &vm.ids.context),
                    Some(undefined.clone()),
                )
                .into(),
            }
        };
        Ok(request.goals.iter().enumerate().map(answer).collect::<Vec<_>>())
    })?;
    for (target, answer) in declared.into_iter().zip(answers.drain(asked..)) {
        match target {
            Target::Variable(variable) => variable.set(vm, answer)?,
            Target::Attribute(object, name) => vm.set_attr(&object, &name, Some(answer))?,
        }
    }
    Ok(match asked {
        0 | 1 => answers.pop().into(),
        _ if request.answers_in_list => answers.into(),
        _ => Value::tuple(answers),
    })
}

/// Where a declared predicate is assigned.
enum Target {
    Variable(Gc<crate::object::Variable>),
    Attribute(Value, crate::value::Str),
}

impl Request {
    pub(super) fn layout(&self) -> &Layout {
        &self.rules.linked.layout
    }

    /// Adds a goal for each declared predicate that is not maintained and has values for its bases.
    fn add_declared_goals(&mut self, vm: &Vm) -> Result<Vec<Target>> {
        let (linked, mut targets) = (self.rules.linked.clone(), Vec::new());
        for &node in &linked.layout.members[self.rules.member].nodes {
            if let Some(target) = self.target(vm, node)?
                && self.needs(vm, [node], false)?.missing.is_empty()
            {
                self.goals.push(Goal::whole(node, linked.layout.arity(node)));
                targets.push(target);
            }
        }
        Ok(targets)
    }

    fn target(&self, vm: &Vm, node: NodeId) -> Result<Option<Target>> {
        let (layout, predicate) = (self.layout(), self.layout().predicate(node));
        let place = layout.definition(node).places(predicate).next();
        let Some((part, def, outer)) = place.filter(|_| predicate.is_derived && !predicate.is_local) else {
            return Ok(None);
        };
        if let Some((last, path)) = def.attributes.split_last() {
            let mut owner = part.root(vm, predicate, def, outer, &layout.object)?;
            for attribute in path {
                owner = owner.map_or(Ok(None), |it| vm.find_attr(&it, &(**attribute).into()))?;
            }
            let is_declared = layout.definition(node).look_up(vm, predicate, &layout.object)?.is_some();
            return Ok(owner.filter(|_| is_declared).map(|owner| Target::Attribute(owner, (**last).into())));
        }
        let is_in_class = part.def.home == alda_compiler::bytecode::Home::Class;
        let declared_outside = outer.filter(|_| is_in_class).cloned().map(Target::Variable);
        Ok(match self.rules.scope.variable(&predicate.name) {
            Some(variable) if !variable.is_declared.get() && declared_outside.is_none() => None,
            Some(variable) if variable.is_maintained(vm)? => None,
            Some(variable) if variable.is_declared.get() => Some(match &variable.cell {
                Some(cell) => Target::Variable(cell.clone()),
                None => Target::Attribute(layout.object.clone(), predicate.name.clone()),
            }),
            _ => declared_outside,
        })
    }

    /// With `follows_feeders`, a base that is maintained in this scope is derived again and not just read.
    pub(super) fn needs(
        &self,
        vm: &Vm,
        goals: impl IntoIterator<Item = NodeId>,
        follows_feeders: bool,
    ) -> Result<Needs> {
        let (linked, layout, mut needs) = (&self.rules.linked, self.layout(), Needs::default());
        let (mut pending, mut is_seen): (Vec<NodeId>, _) =
            (goals.into_iter().collect(), vec![false; layout.nodes.len()]);
        while let Some(node) = pending.pop() {
            if std::mem::replace(&mut is_seen[node], true) {
                continue;
            }
            let binding = self.binding(node);
            needs.sets.extend(binding.cloned().flatten().map(|set| (node, set)));
            if !layout.nodes[node].rules.is_empty() {
                needs.derived.push(node);
                pending.extend(layout.nodes[node].inputs.iter().rev());
            } else if let Some(binding) = binding {
                needs.missing.extend(binding.is_none().then_some(node));
            } else {
                let value = linked.look_up(vm, node)?.filter(|value| !value.is_none());
                let set = value.as_ref().map(|value| linked.base_set(node, value)).transpose()?;
                let is_followed = |set: &Gc<Set>| {
                    follows_feeders && set.derivation().is_some_and(|it| it.scope.is(&self.rules.scope))
                };
                match (set, layout.nodes[node].feeder) {
                    (_, Some(feeder)) if set.is_none_or(is_followed) => {
                        needs.fed.push(node);
                        pending.push(feeder);
                    }
                    (Some(set), _) => needs.sets.push((node, set.clone())),
                    (None, _) => needs.missing.push(node),
                }
            }
        }
        Ok(needs)
    }

    /// What the call gives for a node. A base predicate of the same name in a feeding rule set gets it too.
    fn binding(&self, node: NodeId) -> Option<&Option<Gc<Set>>> {
        let layout = self.layout();
        let is_twin = |other: NodeId| {
            let (a, b) = (layout.predicate(node), layout.predicate(other));
            !a.is_derived && !b.is_derived && a.name == b.name
        };
        self.bindings.iter().find(|(bound, _)| *bound == node || is_twin(*bound)).map(|(_, set)| set)
    }

    pub(super) fn prepare(&self, vm: &Vm, needs: &Needs) -> Result<Computation> {
        let mut lowering = Lowering::new(vm, self.layout(), &needs.fed);
        let mut derived = needs.derived.clone();
        derived.sort_unstable();
        derived.into_iter().try_for_each(|node| lowering.add_rules_of(node))?;
        let goals = self.goals.iter().map(|goal| lowering.goal(goal.node, &goal.arguments)).collect();
        Computation::new(self.layout(), lowering, goals)
    }

    pub(super) fn inputs(&self, vm: &Vm, needs: &Needs, computation: &Computation) -> Result<Vec<Input>> {
        needs.sets.iter().map(|(node, set)| computation.input(vm, self.layout(), *node, set)).collect()
    }

    /// Lends out the computation for the goals, which is a recent call's if that asked the same.
    pub(super) fn with_computation<T>(
        &self,
        vm: &Vm,
        needs: &Needs,
        work: impl FnOnce(&mut Computation, &[Input]) -> Result<T>,
    ) -> Result<T> {
        if let Some(&node) = needs.missing.first() {
            return Err(self.missing(node));
        }
        let given = needs.sets.iter().map(|(node, _)| *node).collect();
        let (key, recent) =
            (Key { goals: self.goals.clone(), fed: needs.fed.clone(), given }, &self.rules.linked.recent.0);
        let earlier = recent.borrow_mut().extract_if(.., |(other, _)| *other == key).next();
        let mut computation =
            earlier.map_or_else(|| self.prepare(vm, needs), |(_, computation)| Ok(computation))?;
        let inputs = self.inputs(vm, needs, &computation)?;
        let outcome = work(&mut computation, &inputs)?;

        let mut recent = recent.borrow_mut();
        recent.push((key, computation));
        if recent.len() > RECENT_CALLS {
            recent.remove(0);
        }
        Ok(outcome)
    }

    fn missing(&self, node: NodeId) -> Error {
        let name = &self.layout().predicate(node).name;
        let hint = format!("pass `{name}=...`, or assign a set to a variable of that name");
        error!(RuleError, "the base predicate '{name}' has no value").with_hint(hint)
    }
}
