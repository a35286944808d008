//! Sorts out one clause, rule or query: which names are its variables, and what kind each goal and term is.

use alda_search::program::{self, Call, Expression, Formula, Goal, GoalKind, Name, Sequence, Term, Variable};
use alda_syntax::ast::{Argument, CompareOp, Expr, ExprKind, Literal, UnaryOp};
use alda_syntax::limits::with_stack;

use super::formulas::Formulas;
use super::{Parts, Surroundings, error, place};
use crate::analysis::{Role, Use, for_each_use};
use crate::bytecode::{Constant, Span};
use crate::constants::fold;
use crate::patterns::predicate_arguments;
use crate::rules::{Function, Input, call_of_name};
use crate::{Map, Result, Set, narrow};

pub(super) struct Lowering<'a, 's> {
    parts: &'s mut Parts<'a>,
    around: &'s dyn Surroundings,
    /// In a query, `_` is a column of the answer and `=expr` is a parameter.
    is_query: bool,
    is_negated: bool,
    /// The names that stand as terms, and so are variables in expressions too.
    declared: Set<&'a str>,
    numbers: Map<&'a str, Variable>,
    /// In order of appearance.
    pub variables: Vec<Name>,
    pub parameters: Vec<Variable>,
}

/// What a goal is, under any `not`.
enum Shape<'a> {
    Call {
        name: Vec<&'a str>,
        callee: &'a Expr,
        arguments: &'a [Argument],
    },
    /// `==`, `!=` or `in`.
    Comparison(CompareOp, &'a Expr, &'a Expr),
    Test,
}

impl<'a, 's> Lowering<'a, 's> {
    pub fn new(parts: &'s mut Parts<'a>, around: &'s dyn Surroundings, is_query: bool) -> Self {
        Self {
            parts,
            around,
            is_query,
            is_negated: false,
            declared: Set::default(),
            numbers: Map::default(),
            variables: Vec::new(),
            parameters: Vec::new(),
        }
    }

    // ---- Variables

    /// Notes the variables of all the heads and goals, before any of them is lowered.
    pub fn declare(&mut self, goals: impl IntoIterator<Item = &'a Expr>) {
        let mut goals: Vec<_> = goals.into_iter().map(|goal| negations(goal).0).collect();
        // Whether `a.b(x)` is a call of a predicate depends on whether the others make `a` a variable.
        goals.sort_by_cached_key(|goal| call_of_name(goal).is_some_and(|((name, _), _)| name.len() > 1));
        for goal in goals {
            let terms = match self.shape(goal) {
                Shape::Call { arguments, .. } => arguments.iter().map(Argument::value).collect(),
                Shape::Comparison(CompareOp::In, element, source) if source.as_name().is_some() => {
                    vec![element]
                }
                Shape::Comparison(_, left, right) => vec![left, right],
                Shape::Test => Vec::new(),
            };
            terms.iter().for_each(|term| term.for_each_target(&mut |name, _| _ = self.declared.insert(name)));
            self.declared.swap_remove("self");
        }
    }

    fn is_variable(&self, name: &str, role: Role) -> bool {
        match role {
            Role::Pinned => false,
            _ if self.declared.contains(name) => true,
            Role::Value | Role::Source | Role::Owner => {
                name != "self" && !self.around.is_ordinary(name, role)
            }
            Role::Callee | Role::Matched => false,
        }
    }

    fn new_variable(&mut self, name: &str, span: Span) -> Result<Variable> {
        self.variables.push(name.into());
        narrow(self.variables.len() - 1, "variables", span)
    }

    fn variable(&mut self, name: &'a str, span: Span) -> Result<Variable> {
        if let Some(&number) = self.numbers.get(name) {
            return Ok(number);
        }
        let number = self.new_variable(name, span)?;
        self.numbers.insert(name, number);
        Ok(number)
    }

    fn parameter(&mut self, value: &'a Expr) -> Result<Variable> {
        let number = self.new_variable(self.around.text(value.span), value.span)?;
        self.parameters.push(number);
        self.parts.parameters.push(value);
        Ok(number)
    }

    // ---- Goals

    fn shape(&self, goal: &'a Expr) -> Shape<'a> {
        match (&goal.kind, call_of_name(goal)) {
            (ExprKind::Call { callee, .. }, Some(((name, _), arguments)))
                if !goal.parenthesized && (name.len() == 1 || !self.declared.contains(name[0])) =>
            {
                Shape::Call { name, callee, arguments }
            }
            (ExprKind::Compare { first, rest }, _) => match &rest[..] {
                [(op @ (CompareOp::Equal | CompareOp::NotEqual | CompareOp::In), right)] => {
                    Shape::Comparison(*op, first, right)
                }
                _ => Shape::Test,
            },
            _ => Shape::Test,
        }
    }

    pub fn head(&mut self, head: &'a Expr) -> Result<Call> {
        match head.as_named_call() {
            Some((name, arguments)) => self.call(name.into(), arguments, head.span),
            None => Err(error("a head must be a plain name with its arguments", head.span)
                .with_hint("write it as `leq(x, y)`, or as `done()` if it has no arguments")),
        }
    }

    pub fn goals(&mut self, goals: impl IntoIterator<Item = &'a Expr>) -> Result<Vec<Goal>> {
        let is_true = |goal: &&Expr| matches!(goal.kind, ExprKind::Literal(Literal::Bool(true)));
        goals.into_iter().filter(|goal| !is_true(goal)).map(|goal| self.goal(goal)).collect()
    }

    fn goal(&mut self, expr: &'a Expr) -> Result<Goal> {
        let (inner, negations) = negations(expr);
        self.is_negated = negations > 0;
        let kind = match self.shape(inner) {
            Shape::Call { name, callee, arguments } => {
                let name = Name::from(name.join("."));
                self.parts.called.entry(name.clone()).or_insert(callee);
                GoalKind::Call(self.call(name, arguments, inner.span)?)
            }
            Shape::Comparison(op, left, right) => match (op, self.term(left)?) {
                (CompareOp::Equal, left) => GoalKind::Unify(left, self.term(right)?),
                (CompareOp::NotEqual, left) => GoalKind::Differ(left, self.term(right)?),
                (_, element) => GoalKind::Member(element, self.collection(right)?),
            },
            Shape::Test => return self.test(expr).map(|kind| self.placed(kind, expr)),
        };
        // A third `not` undoes the second.
        let negations = if negations > 2 { 2 - negations % 2 } else { negations };
        let negate = |goal, _| self.placed(GoalKind::Not(Box::new(goal)), expr);
        Ok((0..negations).fold(self.placed(kind, inner), negate))
    }

    fn placed(&self, kind: GoalKind, expr: &Expr) -> Goal {
        Goal { kind, text: self.around.text(expr.span).into(), span: place(expr.span) }
    }

    fn test(&mut self, expr: &'a Expr) -> Result<GoalKind> {
        let hint = match &expr.kind {
            ExprKind::Literal(Literal::Bool(false)) => return Ok(GoalKind::Fail),
            ExprKind::Name(name)
                if matches!(&**name, "true" | "false" | "fail") && !self.declared.contains(&**name) =>
            {
                "write `True` for the goal that always holds, and `False` for the one that never does"
            }
            ExprKind::Name(name) if !self.declared.contains(&**name) => {
                "a predicate with no arguments needs its parentheses, as in `done()`"
            }
            ExprKind::Literal(Literal::Str(_)) | ExprKind::FString(_) | ExprKind::Starred(_) => {
                "write each goal in place, as in `solve(member(x, =items), rules=lists)`"
            }
            ExprKind::Tuple(_) => "separate goals with commas alone, without parentheses around them",
            _ => return self.expression(expr, true).map(GoalKind::Test),
        };
        Err(error("this is not a goal", expr.span).with_hint(hint))
    }

    fn call(&mut self, name: Name, arguments: &'a [Argument], span: Span) -> Result<Call> {
        let arguments = predicate_arguments(arguments)?.into_iter().map(|argument| self.term(argument));
        Ok(Call { name, arguments: arguments.collect::<Result<_>>()?, span: place(span) })
    }

    // ---- Terms

    /// What follows `in`, where a name may be an ordinary variable.
    fn collection(&mut self, source: &'a Expr) -> Result<Term> {
        match source.as_name() {
            Some(name) if !self.is_variable(name, Role::Source) => self.value(source),
            _ => self.term(source),
        }
    }

    fn term(&mut self, expr: &'a Expr) -> Result<Term> {
        Ok(match &expr.kind {
            ExprKind::Name(name) => match &**name {
                "_" if self.is_query && !self.is_negated => {
                    Term::Variable(self.new_variable("_", expr.span)?)
                }
                "_" => Term::Wildcard,
                "self" => self.value(expr)?,
                _ => Term::Variable(self.variable(name, expr.span)?),
            },
            ExprKind::Tuple(items) => Term::Tuple(with_stack(|| self.sequence(items))?),
            ExprKind::List(items) => Term::List(with_stack(|| self.sequence(items))?),
            _ if self.is_pinned(expr) => self.value(expr)?,
            _ => match fold(expr).and_then(atom) {
                Some(constant) => Term::Constant(constant),
                None => Term::Expression(self.expression(expr, false)?),
            },
        })
    }

    fn sequence(&mut self, items: &'a [Expr]) -> Result<Sequence> {
        let mut sequence = Sequence::default();
        for (position, item) in items.iter().enumerate() {
            match &item.kind {
                ExprKind::Starred(_) if position + 1 < items.len() => {
                    return Err(error("in a term, `*rest` must come last", item.span).with_hint(
                        "join lists with a relation such as `append`, or with `+` once they are known",
                    ));
                }
                ExprKind::Starred(rest) => sequence.rest = Some(Box::new(self.term(rest)?)),
                _ => sequence.items.push(self.term(item)?),
            }
        }
        Ok(sequence)
    }

    /// Whether all of a term is an ordinary value, as in `=n - m`, where `m` stands in no other term.
    fn is_pinned(&self, expr: &'a Expr) -> bool {
        let is_free = |usage: &Use| usage.role == Role::Pinned || !self.declared.contains(usage.name);
        expr.leading_pin().is_some() && uses(expr).iter().all(is_free)
    }

    /// A term in which every name has its ordinary meaning.
    fn value(&mut self, expr: &'a Expr) -> Result<Term> {
        if self.is_query {
            return self.parameter(expr).map(Term::Variable);
        }
        self.function(expr, &Map::default(), None).map(Term::Expression)
    }

    fn expression(&mut self, body: &'a Expr, is_test: bool) -> Result<Expression> {
        let mut inputs = Map::default();
        for Use { name, span, role, .. } in uses(body) {
            if name == "_" && role != Role::Pinned {
                return Err(error("`_` has no value, so an expression cannot use it", span));
            } else if self.is_variable(name, role) {
                inputs.insert(Input::Variable(name), self.variable(name, span)?);
            } else if role == Role::Callee && !self.around.is_ordinary(name, role) {
                self.parts.unknown_functions.push((name, span));
            }
        }
        let mut pins = Vec::new();
        if self.is_query {
            find_pins(body, &mut pins);
        }
        for pin in pins {
            inputs.insert(Input::Part(pin.span), self.parameter(pin)?);
        }
        let spell = if is_test { Formulas::test } else { Formulas::number };
        self.function(body, &inputs, spell(&Formulas(&inputs), body, Formula::MAX_DEPTH))
    }

    fn function(
        &mut self,
        body: &'a Expr,
        inputs: &Map<Input<'a>, Variable>,
        formula: Option<Formula>,
    ) -> Result<Expression> {
        let function = narrow(self.parts.functions.len(), "expressions", body.span)?;
        self.parts.functions.push(Function { body, inputs: inputs.keys().copied().collect() });
        let text = self.around.text(body.span).into();
        Ok(Expression { function, inputs: inputs.values().copied().collect(), formula, text })
    }
}

/// What stands under the `not`s that a goal starts with, and how many those are.
fn negations(mut goal: &Expr) -> (&Expr, usize) {
    let mut count = 0;
    while let ExprKind::Unary { op: UnaryOp::Not, operand } = &goal.kind
        && !goal.parenthesized
    {
        (goal, count) = (operand, count + 1);
    }
    (goal, count)
}

fn uses(expr: &Expr) -> Vec<Use<'_>> {
    let mut uses = Vec::new();
    for_each_use(expr, &mut |_| false, &mut |usage| uses.push(usage));
    uses
}

/// Adds each `=expr` that stands in no lambda, comprehension or query.
fn find_pins<'a>(expr: &'a Expr, pins: &mut Vec<&'a Expr>) {
    match &expr.kind {
        ExprKind::Pinned(_) => pins.push(expr),
        ExprKind::Lambda { .. } | ExprKind::Comprehension(_) | ExprKind::Query(_) => {}
        kind => with_stack(|| kind.for_each_child(&mut |child| find_pins(child, pins))),
    }
}

fn atom(constant: Constant) -> Option<program::Constant> {
    Some(match constant {
        Constant::None => program::Constant::None,
        Constant::Ellipsis => program::Constant::Ellipsis,
        Constant::Bool(value) => program::Constant::Bool(value),
        Constant::Int(value) => program::Constant::Int(value),
        Constant::BigInt(value) => program::Constant::BigInt(value),
        Constant::Float(value) => program::Constant::Float(value),
        Constant::Str(text) => program::Constant::Str(text),
        Constant::Bytes(bytes) => program::Constant::Bytes(bytes),
        Constant::Tuple(_) => return None,
    })
}
