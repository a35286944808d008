//! Sorts out one rule: which names are its variables, and what kind each hypothesis and term is.

use alda_syntax::ast::{self, AggregateOp, Argument, CompareOp, Expr, ExprKind, QueryKind, UnaryOp};
use alda_syntax::limits::with_stack;

use super::safety::{self, Variable};
use super::{Function, Input, Lowered, OuterName, Predicate};
use crate::analysis::{Role, Use, dotted_name, for_each_use};
use crate::bytecode::{Aggregate, Atom, Expression, Hypothesis, RuleDef, Span, Term, Tracked};
use crate::constants::fold;
use crate::patterns::predicate_arguments;
use crate::{Diagnostic, ErrorCode, Map, Result, Set, narrow};

/// Checking and planning a rule take more than linear time in its length.
const MAX_HYPOTHESES: usize = 1_000;

pub(super) fn lower<'a>(
    set: &mut Lowered<'a>,
    rule: &'a ast::Rule,
    conclusion: &'a Expr,
    in_class: bool,
) -> Result<RuleDef> {
    let mut lowering = Lowering {
        set,
        rule,
        in_class,
        variables: Vec::new(),
        visible: Map::default(),
        determined: Set::default(),
        depth: 0,
        hypotheses: Vec::new(),
        written: 0,
    };
    let Some((name, arguments)) = call_of_name(conclusion) else {
        return Err(lowering.error("a conclusion must start with the name of a predicate", conclusion.span));
    };
    for argument in arguments {
        let value = argument.value();
        lowering.declare_all(best_value(value).map_or(value, |(_, inner)| inner), false)?;
    }
    lowering.conjunction(&rule.hypotheses.iter().collect::<Vec<_>>())?;
    let (conclusion, best) = lowering.conclusion(name, arguments)?;
    let Lowering { variables, hypotheses, .. } = lowering;
    safety::check(rule, &hypotheses, &variables)?;
    let variables = variables.iter().map(|variable| variable.name.into()).collect();
    let tracked = std::mem::take(&mut set.tracked);
    Ok(RuleDef { conclusion, best, hypotheses, variables, tracked, span: rule.span })
}

struct Lowering<'a, 's> {
    set: &'s mut Lowered<'a>,
    rule: &'a ast::Rule,
    in_class: bool,
    variables: Vec<Variable<'a>>,
    /// The variables of the rule and of the aggregates around this place.
    visible: Map<&'a str, u16>,
    /// The variables that have values without help from `in`, which is then only a test.
    determined: Set<u16>,
    /// How many aggregates are around this place.
    depth: usize,
    /// The hypotheses so far of the innermost aggregate, or of the rule.
    hypotheses: Vec<(Hypothesis, Span)>,
    /// The number of hypotheses, with those in aggregates.
    written: usize,
}

/// A name of a predicate, with its place.
type PredicateName<'a> = (Vec<&'a str>, Span);

impl<'a> Lowering<'a, '_> {
    fn error(&self, message: &str, span: Span) -> Diagnostic {
        Diagnostic::new(ErrorCode::Rule, message, span).with_label(self.rule.span, "in this rule")
    }

    // ---- Variables

    fn new_variable(&mut self, name: &'a str, span: Span) -> Result<u16> {
        self.variables.push(Variable { name, span, depth: self.depth, has_binder: false });
        narrow(self.variables.len() - 1, "variables", span)
    }

    /// Makes variables of the bare names in a term, and gives their numbers.
    fn declare_all(&mut self, term: &'a Expr, is_binder: bool) -> Result<Vec<u16>> {
        match &term.kind {
            ExprKind::Name(name) if !matches!(&**name, "_" | "self") => {
                let number = match self.visible.get(&**name) {
                    Some(&number) => number,
                    None => self.new_variable(name, term.span)?,
                };
                self.visible.insert(name, number);
                let variable = &mut self.variables[usize::from(number)];
                variable.has_binder |= is_binder && variable.depth == self.depth;
                Ok(vec![number])
            }
            ExprKind::Tuple(items) => {
                let numbers = items.iter().map(|item| with_stack(|| self.declare_all(item, is_binder)));
                Ok(numbers.collect::<Result<Vec<_>>>()?.concat())
            }
            _ => Ok(Vec::new()),
        }
    }

    fn declare(&mut self, hypothesis: &'a Expr) -> Result<()> {
        if let Some((_, arguments, is_negated)) = self.as_atom(hypothesis) {
            for argument in arguments {
                let numbers = self.declare_all(argument.value(), !is_negated)?;
                self.determined.extend(numbers.into_iter().filter(|_| !is_negated));
            }
        } else if let Some((left, right)) = hypothesis.as_comparison(CompareOp::Equal) {
            self.declare_all(left, true)?;
            self.declare_all(right, true)?;
        } else if let Some((pattern, _)) = hypothesis.as_comparison(CompareOp::In) {
            self.declare_all(pattern, true)?;
        }
        Ok(())
    }

    // ---- Hypotheses

    fn conjunction(&mut self, hypotheses: &[&'a Expr]) -> Result<()> {
        self.written += hypotheses.len();
        if self.written > MAX_HYPOTHESES {
            let message = format!("this rule has more than {MAX_HYPOTHESES} hypotheses");
            return Err(Diagnostic::new(ErrorCode::Limit, message, self.rule.conclusions[0].span));
        }
        // Whether `a.b(x)` is a predicate depends on whether the others make `a` a variable.
        let is_dotted = |expr: &&'a Expr| self.as_atom(expr).is_some_and(|((parts, _), ..)| parts.len() > 1);
        let (dotted, plain): (Vec<_>, Vec<_>) = hypotheses.iter().copied().partition(is_dotted);
        plain.into_iter().chain(dotted).try_for_each(|hypothesis| self.declare(hypothesis))?;
        for expr in hypotheses {
            let hypothesis = self.hypothesis(expr)?;
            self.hypotheses.push((hypothesis, expr.span));
        }
        Ok(())
    }

    /// The name, arguments and sign of `p(x)` or `not p(x)`.
    fn as_atom(&self, expr: &'a Expr) -> Option<(PredicateName<'a>, &'a [Argument], bool)> {
        let (call, is_negated) = match &expr.kind {
            ExprKind::Unary { op: UnaryOp::Not, operand } if !expr.parenthesized => (&**operand, true),
            _ => (expr, false),
        };
        let (name, arguments) = call_of_name(call).filter(|_| !call.parenthesized)?;
        let is_method = name.0.len() > 1 && self.visible.contains_key(name.0[0]);
        (!is_method).then_some((name, arguments, is_negated))
    }

    fn hypothesis(&mut self, expr: &'a Expr) -> Result<Hypothesis> {
        if let Some((name, arguments, is_negated)) = self.as_atom(expr) {
            let terms = predicate_arguments(arguments)?.into_iter().map(|argument| self.term(argument));
            let mut terms = terms.collect::<Result<Vec<_>>>()?;
            if terms.len() != 1 && matches!(name.0[..], [only] if self.set.mixed_histories.contains(&only)) {
                terms = vec![Term::Tuple(terms)];
            }
            let atom = self.atom(name, terms)?;
            return Ok(if is_negated { Hypothesis::Not(atom) } else { Hypothesis::Holds(atom) });
        }
        if let Some((left, right)) = expr.as_comparison(CompareOp::Equal) {
            for (result, value) in [(left, right), (right, left)] {
                if !value.is_pattern() || value.leading_pin().is_some() {
                    let numbers = self.declare_all(result, true)?;
                    self.determined.extend(numbers);
                }
            }
            for (result, value) in [(left, right), (right, left)] {
                if is_aggregate(value) {
                    let result = self.term(result)?;
                    return self.aggregate(value, result);
                }
            }
            if has_wildcard(left) && has_wildcard(right) {
                return Err(self.error("only one side of `==` can hold `_`", expr.span));
            }
            if is_structure(left) || is_structure(right) {
                return Ok(Hypothesis::Equal(self.term(left)?, self.term(right)?));
            }
        }
        if let Some((left, right)) = expr.as_comparison(CompareOp::NotEqual)
            && [left, right].iter().all(|side| side.is_constant() || self.variable(side).is_some())
        {
            return Ok(Hypothesis::Differ(self.term(left)?, self.term(right)?));
        }
        if let Some((pattern, source)) = expr.as_comparison(CompareOp::In) {
            let numbers = self.declare_all(pattern, true)?;
            if has_wildcard(pattern) || numbers.iter().any(|number| !self.determined.contains(number)) {
                return Ok(Hypothesis::Member(self.term(pattern)?, self.expression(source, true)?));
            }
        }
        Ok(Hypothesis::Test(self.expression(expr, false)?))
    }

    fn aggregate(&mut self, expr: &'a Expr, result: Term) -> Result<Hypothesis> {
        let ExprKind::Query(query) = &expr.kind else { unreachable!("only aggregates are passed") };
        let QueryKind::Aggregate(op, element) = &query.kind else {
            unreachable!("only aggregates are passed")
        };
        let outer_hypotheses = std::mem::take(&mut self.hypotheses);
        let (outer_visible, outer_determined) = (self.visible.len(), self.determined.len());
        self.determined.extend(self.visible.values());
        self.depth += 1;
        self.declare_all(element, false)?;
        with_stack(|| self.conjunction(&query.clauses.iter().chain(&query.condition).collect::<Vec<_>>()))?;
        let value = match element.as_name() {
            Some("_") if *op == AggregateOp::Count => Term::Constant(crate::bytecode::Constant::None),
            _ => self.value(element)?,
        };
        self.depth -= 1;
        self.visible.truncate(outer_visible);
        self.determined.truncate(outer_determined);
        let hypotheses = std::mem::replace(&mut self.hypotheses, outer_hypotheses);
        Ok(Hypothesis::Aggregate { result, kind: aggregate_kind(*op), value, hypotheses })
    }

    fn conclusion(
        &mut self,
        name: PredicateName<'a>,
        arguments: &'a [Argument],
    ) -> Result<(Atom, Option<(u16, Aggregate)>)> {
        let (mut terms, mut best) = (Vec::new(), None);
        for mut argument in predicate_arguments(arguments)? {
            if let Some((kind, inner)) = best_value(argument) {
                if best.replace((narrow(terms.len(), "arguments", argument.span)?, kind)).is_some() {
                    return Err(
                        self.error("only one column of a conclusion can be `min` or `max`", argument.span)
                    );
                }
                argument = inner;
            }
            terms.push(self.value(argument)?);
        }
        let atom = self.atom(name, terms)?;
        self.set.predicates[usize::from(atom.predicate)].is_derived = true;
        Ok((atom, best))
    }

    fn atom(&mut self, (mut parts, span): PredicateName<'a>, terms: Vec<Term>) -> Result<Atom> {
        let is_field = self.in_class && parts.len() == 2 && parts[0] == "self";
        if is_field {
            parts.remove(0);
        }
        let entry = self.set.predicates.entry(parts);
        let number = narrow(entry.index(), "predicates", span)?;
        let predicate = entry.or_insert(Predicate { span, ..Predicate::default() });
        predicate.arity.get_or_insert(narrow(terms.len(), "arguments", span)?);
        predicate.is_bare |= !is_field;
        Ok(Atom { predicate: number, terms, span })
    }

    // ---- Terms

    fn variable(&self, expr: &Expr) -> Option<u16> {
        self.visible.get(expr.as_name()?).copied()
    }

    /// A term that must have a value.
    fn value(&mut self, expr: &'a Expr) -> Result<Term> {
        if has_wildcard(expr) {
            return Err(safety::unbound_variable("_", expr.span, self.rule));
        }
        self.term(expr)
    }

    fn term(&mut self, expr: &'a Expr) -> Result<Term> {
        Ok(match &expr.kind {
            ExprKind::Name(name) if &**name == "_" => Term::Wildcard,
            ExprKind::Tuple(items) if !items.iter().any(|item| matches!(item.kind, ExprKind::Starred(_))) => {
                Term::Tuple(with_stack(|| items.iter().map(|item| self.term(item)).collect::<Result<_>>())?)
            }
            _ if is_aggregate(expr) => Term::Variable(self.hoist(expr)?),
            _ => match (self.variable(expr), fold(expr)) {
                (Some(number), _) => Term::Variable(number),
                (_, Some(constant)) => Term::Constant(constant),
                _ => Term::Expression(self.expression(expr, false)?),
            },
        })
    }

    /// Makes an aggregate a hypothesis of its own, and gives the variable for its result.
    fn hoist(&mut self, aggregate: &'a Expr) -> Result<u16> {
        let result = self.new_variable("<aggregate>", aggregate.span)?;
        self.variables[usize::from(result)].has_binder = true;
        let hypothesis = self.aggregate(aggregate, Term::Variable(result))?;
        self.hypotheses.push((hypothesis, aggregate.span));
        Ok(result)
    }

    fn expression(&mut self, body: &'a Expr, is_source: bool) -> Result<Expression> {
        let (mut aggregates, mut uses) = (Vec::new(), Vec::new());
        let mut claim = |aggregate| {
            aggregates.push(aggregate);
            true
        };
        for_each_use(body, &mut claim, &mut |usage| uses.push(usage));
        let mut inputs = Map::default();
        for aggregate in aggregates {
            inputs.insert(Input::Part(aggregate.span), self.hoist(aggregate)?);
        }
        for Use { name, span, mut role, path } in uses {
            if is_source && std::ptr::eq(path, body) && role != Role::Pinned {
                role = Role::Source;
            }
            match (self.visible.get(name), role) {
                (_, Role::Pinned) | (None, Role::Matched) => self.track(path, true)?,
                (Some(&number), _) => _ = inputs.insert(Input::Variable(name), number),
                (None, Role::Source) => self.track(path, false)?,
                (None, _) => self.set.outer_names.push(OuterName { name, span, role, rule: self.rule }),
            }
        }
        let function = self.function(body, inputs.keys().copied().collect())?;
        Ok(Expression { function, inputs: inputs.into_values().collect() })
    }

    fn track(&mut self, path: &'a Expr, is_marked: bool) -> Result<()> {
        let function = self.function(path, Vec::new())?;
        self.set.tracked.push(Tracked { function, is_marked });
        Ok(())
    }

    fn function(&mut self, body: &'a Expr, inputs: Vec<Input<'a>>) -> Result<u16> {
        self.set.functions.push(Function { body, inputs });
        narrow(self.set.functions.len() - 1, "expressions", self.set.syntax.name.span)
    }
}

pub(crate) fn call_of_name(expr: &Expr) -> Option<(PredicateName<'_>, &[Argument])> {
    let ExprKind::Call { callee, arguments } = &expr.kind else { return None };
    Some(((dotted_name(callee)?, callee.span), arguments))
}

/// The kind and the operand of `min(e)` or `max(e)`. In parentheses of its own, it is the function.
fn best_value(column: &Expr) -> Option<(Aggregate, &Expr)> {
    let (op, operand) = match &column.kind {
        ExprKind::Aggregate { op, operand } => (*op, &**operand),
        ExprKind::Call { callee, arguments } => match &arguments[..] {
            [Argument::Positional(operand)] => (AggregateOp::from_name(callee.as_name()?)?, operand),
            _ => return None,
        },
        _ => return None,
    };
    let is_collection = matches!(operand.kind, ExprKind::Comprehension(_) | ExprKind::Starred(_));
    (matches!(op, AggregateOp::Min | AggregateOp::Max) && !column.parenthesized && !is_collection)
        .then(|| (aggregate_kind(op), operand))
}

fn aggregate_kind(op: AggregateOp) -> Aggregate {
    match op {
        AggregateOp::Count => Aggregate::Count,
        AggregateOp::Sum => Aggregate::Sum,
        AggregateOp::Min => Aggregate::Min,
        AggregateOp::Max => Aggregate::Max,
    }
}

fn is_aggregate(expr: &Expr) -> bool {
    matches!(&expr.kind, ExprKind::Query(query) if matches!(query.kind, QueryKind::Aggregate(..)))
}

/// Whether a side of `==` can be bound by the other.
fn is_structure(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Name(_) | ExprKind::Tuple(_))
}

fn has_wildcard(term: &Expr) -> bool {
    match &term.kind {
        ExprKind::Tuple(items) => with_stack(|| items.iter().any(has_wildcard)),
        _ => term.as_name() == Some("_"),
    }
}
