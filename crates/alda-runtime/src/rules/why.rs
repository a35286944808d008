//! `why`, `why_not` and `explain`: the engine's reports, in the words of the program.

use std::fmt::Write;

use ahash::AHashSet;
use alda_datalog::{Fact, Id, Names, Obstacle};

use super::computation::{Computation, refusal};
use super::layout::Layout;
use super::lower::Legend;
use super::request::{Argument, Goal, Request};
use super::rule_set::RuleSet;
use crate::error::{Result, raise};
use crate::native::{TypeDef, native_object};
use crate::value::Value;
use crate::vm::Vm;

/// A proof's tree is indented no further than this, so that a long chain prints in linear space.
const DEEPEST_INDENT: usize = 40;

struct Proof {
    /// The predicate's name and its arguments, as one tuple.
    fact: Value,
    rule: Value,
    premises: Value,
}

native_object!(Proof: PROOF, traces [fact, rule, premises]);

static PROOF: TypeDef = TypeDef {
    get_attr: Some(|_, this, name| {
        let proof = this.expect_native::<Proof>()?;
        Ok(match &**name {
            "fact" => Some(proof.fact.clone()),
            "rule" => Some(proof.rule.clone()),
            "premises" => Some(proof.premises.clone()),
            _ => None,
        })
    }),
    repr: Some(write_tree),
    ..TypeDef::named("proof")
};

/// The text of `why_not`.
struct Report(String);

native_object!(Report: REPORT);

static REPORT: TypeDef = TypeDef {
    repr: Some(|_, this, out| this.expect_native::<Report>().map(|report| out.push_str(&report.0))),
    ..TypeDef::named("report")
};

impl Request {
    /// Lends out the computation for the one fact that is asked about.
    fn about_fact<T>(
        &self,
        vm: &Vm,
        work: impl FnOnce(&mut Computation, &[alda_datalog::Input], Fact) -> Result<T>,
    ) -> Result<T> {
        let constant = |it: &Argument| if let Argument::Constant(id) = it { Some(*id) } else { None };
        let [goal] = &*self.goals else {
            raise!(TypeError, "ask about exactly one fact, as in why(path(1, 3))")
        };
        let Some(row) = goal.arguments.iter().map(constant).collect::<Option<Vec<Id>>>() else {
            raise!(
                RuleError,
                "ask about one fact: each argument must be a constant, or `=name` for a variable's value"
            )
        };
        let needs = self.needs(vm, [goal.node], self.bindings.is_empty())?;
        self.with_computation(vm, &needs, |computation, inputs| {
            computation.update(vm, self.layout(), inputs, || ())?;
            let predicate = computation.goals[0].predicate;
            work(computation, inputs, Fact { predicate, row })
        })
    }
}

fn fact_tuple(vm: &Vm, layout: &Layout, legend: &Legend, fact: &Fact) -> Value {
    let name = std::iter::once(legend.name(layout, fact.predicate).into());
    Value::tuple(name.chain(fact.row.iter().map(|&id| vm.ids.value(id))).collect::<Vec<_>>())
}

pub(super) fn why(vm: &Vm, request: &Request) -> Result<Value> {
    let layout = request.layout();
    request.about_fact(vm, |computation, inputs, fact| {
        let proof = computation.drive(vm, layout, |it, host| it.why(&fact, inputs, &vm.ids.context, host))?;
        let mut proofs: Vec<Value> = Vec::new();
        for step in proof.into_iter().flat_map(|proof| proof.steps) {
            let rule =
                step.rule.and_then(|rule| computation.legend.origin(rule)).map(|rule| layout.rule(rule));
            proofs.push(Value::native(Proof {
                fact: fact_tuple(vm, layout, &computation.legend, &step.fact),
                rule: rule.map(|(part, def)| part.text(def.span)).into(),
                premises: Value::list(step.premises.iter().map(|&at| proofs[at].clone()).collect()),
            }));
        }
        Ok(proofs.pop().into())
    })
}

fn write_fact(vm: &Vm, fact: &Value, out: &mut String) -> Result<()> {
    let mut parts = vm.collect(fact)?.into_iter();
    vm.write_str(&parts.next().into(), out)?;
    out.push('(');
    vm.write_separated(parts, out).map(|()| out.push(')'))
}

fn write_tree(vm: &Vm, root: &Value, out: &mut String) -> Result<()> {
    let mut shown = AHashSet::new();
    let mut pending = vec![(root.clone(), String::new(), ("", ""))];
    while let Some((value, mut indent, (branch, trunk))) = pending.pop() {
        let proof = value.expect_native::<Proof>()?;
        out.extend([if branch.is_empty() { "" } else { "\n" }, &indent, branch]);
        write_fact(vm, &proof.fact, out)?;
        let Value::Str(rule) = &proof.rule else { continue };
        if !shown.insert(value.identity()) {
            out.push_str("  (shown above)");
            continue;
        }
        out.extend(["  by ", rule]);
        if indent.chars().count() < 3 * DEEPEST_INDENT {
            indent.push_str(trunk);
        }
        for (from_end, premise) in vm.collect(&proof.premises)?.into_iter().rev().enumerate() {
            pending.push((
                premise,
                indent.clone(),
                if from_end == 0 { ("└─ ", "   ") } else { ("├─ ", "│  ") },
            ));
        }
    }
    Ok(())
}

pub(super) fn why_not(vm: &Vm, request: &Request) -> Result<Value> {
    let layout = request.layout();
    request.about_fact(vm, |computation, inputs, fact| {
        let obstacles =
            computation.drive(vm, layout, |it, host| it.why_not(&fact, inputs, &vm.ids.context, host))?;
        let Some(obstacles) = obstacles else { return Ok(Value::None) };
        let mut text = String::new();
        write_fact(vm, &fact_tuple(vm, layout, &computation.legend, &fact), &mut text)?;
        text.push_str(if computation.evaluation.undefined(0).is_empty() {
            " is false"
        } else {
            " is undefined"
        });
        text.push_str(match (obstacles.is_empty(), layout.predicate(request.goals[0].node).is_derived) {
            (false, _) => ":",
            (true, true) => ": no rule concludes it",
            (true, false) => ": it is not in the set",
        });
        for obstacle in &obstacles {
            write_obstacle(vm, layout, &computation.legend, obstacle, &mut text)?;
        }
        Ok(Value::native(Report(text)))
    })
}

fn write_obstacle(
    vm: &Vm,
    layout: &Layout,
    legend: &Legend,
    obstacle: &Obstacle,
    out: &mut String,
) -> Result<()> {
    let Some((rule, hypotheses)) = &legend.origins[obstacle.rule] else { return Ok(()) };
    let (part, def) = layout.rule(*rule);
    let _ = write!(out, "\n  {}\n    ", part.text(def.span));
    let Some(literal) = obstacle.hypothesis else {
        out.push_str("gives it, but a better value wins");
        return Ok(());
    };
    let Some((_, span)) = def.hypotheses.get(hypotheses[literal]) else {
        out.push_str("concludes other values");
        return Ok(());
    };
    let mut values = Vec::new();
    for &(variable, id) in &obstacle.bindings {
        if let Some(name) = def.variables.get(variable as usize) {
            values.push((&**name, vm.repr(&vm.ids.value(id))?));
        }
    }
    out.push_str("fails at ");
    fill_in(
        &part.text(*span),
        |name| values.iter().find(|(it, _)| *it == name).map(|(_, text)| text.as_str()),
        out,
    );
    Ok(())
}

/// Copies a hypothesis, with values in place of its variables. Text, predicates, attributes and `=name` stay.
fn fill_in<'a>(hypothesis: &str, value_of: impl Fn(&str) -> Option<&'a str>, out: &mut String) {
    let is_in_word = |char: char| char.is_alphanumeric() || char == '_';
    let mut at = 0;
    while let Some(first) = hypothesis[at..].chars().next() {
        let (before, rest) = hypothesis.split_at(at);
        let length = match first {
            '\'' | '"' => {
                let mut is_escaped = false;
                let is_end = |char| {
                    !std::mem::replace(&mut is_escaped, false)
                        && (char == first || {
                            is_escaped = char == '\\';
                            false
                        })
                };
                rest[1..].find(is_end).map_or(rest.len(), |end| end + 2)
            }
            _ if is_in_word(first) => rest.find(|char| !is_in_word(char)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let (token, after) = rest.split_at(length);
        let is_pinned = before.strip_suffix('=').is_some_and(|it| !it.ends_with(['=', '<', '>', '!']));
        let is_variable = !before.ends_with('.') && !is_pinned && !after.starts_with(['(', '\'', '"']);
        out.push_str(value_of(token).filter(|_| is_variable).unwrap_or(token));
        at += length;
    }
}

/// `explain(rules)`.
pub(super) fn explain(vm: &Vm, rules: &Value) -> Result<String> {
    let (rules, _hold) = (RuleSet::expect(rules)?.in_scope(), vm.ids.hold());
    let layout = &rules.linked.clone().layout;
    let derived =
        layout.members[rules.member].nodes.iter().filter(|&&node| layout.predicate(node).is_derived);
    let goals = derived.map(|&node| Goal::whole(node, layout.arity(node))).collect();
    let request = Request { rules, goals, bindings: Vec::new(), answers_in_list: false };
    let needs = request.needs(vm, request.goals.iter().map(|goal| goal.node), false)?;
    let mut computation = request.prepare(vm, &needs)?;
    let inputs = request.inputs(vm, &needs, &computation)?;
    let Computation { evaluation, legend, .. } = &mut computation;
    evaluation
        .explain(&inputs, &vm.ids.context, &Wording { layout, legend })
        .map_err(|it| refusal(layout, legend, it))
}

struct Wording<'a> {
    layout: &'a Layout,
    legend: &'a Legend,
}

impl Names for Wording<'_> {
    fn predicate(&self, predicate: usize) -> String {
        self.legend.name(self.layout, predicate)
    }

    fn rule(&self, rule: usize) -> String {
        let rule = self.legend.origin(rule).map(|rule| self.layout.rule(rule));
        rule.map_or_else(|| "a rule that takes tuples apart".to_owned(), |(part, def)| part.text(def.span))
    }
}
