//! The rule sets of `.da` files, which are spelt as functions.

use super::negation;
use super::prototype_queries::conjuncts;
use crate::ast::{Argument, Expr, ExprKind, Function, Ident, Rule, RuleSet, Stmt, StmtKind, UnaryOp};
use crate::build::{check_conclusions, node};
use crate::{Code, Diagnostic, Result, Span};

/// Takes the rules out of a function, if it is a rule set.
pub(super) fn rule_set(function: &mut Function) -> Result<Option<RuleSet>> {
    // A function such as `rules_of_play` keeps its meaning if it is plainly ordinary code.
    let is_rules = || function.body.iter().any(has_if_call) || function.body.iter().all(may_be_rule);
    let Some(name) = name_of(function).filter(|_| function.decorators.is_empty() && is_rules()) else {
        return Ok(None);
    };
    let rules =
        function.body.iter_mut().filter(|stmt| !says_nothing(stmt)).map(rule).collect::<Result<_>>()?;
    Ok(Some(RuleSet { name, locals: Vec::new(), parents: Vec::new(), rules }))
}

fn name_of(function: &Function) -> Option<Ident> {
    let own = &function.name;
    if &*own.name != "rules" && !own.name.starts_with("rules_") {
        return None;
    }
    let parameters = match &function.parameters[..] {
        [first, ..] if &*first.name.name == "self" && !function.body.iter().any(has_if_call) => return None,
        [first, rest @ ..] if &*first.name.name == "self" => rest,
        all => all,
    };
    match (parameters, &*own.name) {
        ([], _) => Some(own.clone()),
        ([only], "rules") => match &only.default {
            None => Some(only.name.clone()),
            Some(name) => Some(Ident { name: name.as_text().or(name.as_name())?.into(), span: name.span }),
        },
        _ => None,
    }
}

fn has_if_call(stmt: &Stmt) -> bool {
    matches!(&stmt.kind, StmtKind::Expr(Expr { kind: ExprKind::Tuple(parts), .. }) if parts.iter().any(is_if_call))
}

fn is_if_call(expr: &Expr) -> bool {
    matches!(expr.as_named_call(), Some(("if_", _)))
}

fn may_be_rule(stmt: &Stmt) -> bool {
    let is_simple = |stmt: &Stmt| matches!(stmt.kind, StmtKind::Expr(_) | StmtKind::Pass);
    match &stmt.kind {
        StmtKind::If { branches, .. } => branches[0].body.iter().all(is_simple),
        _ => is_simple(stmt),
    }
}

/// `pass` or a docstring.
fn says_nothing(stmt: &Stmt) -> bool {
    matches!(&stmt.kind, StmtKind::Pass)
        || matches!(&stmt.kind, StmtKind::Expr(expr) if expr.as_text().is_some())
}

fn rule(stmt: &mut Stmt) -> Result<Rule> {
    let span = stmt.span;
    let (conclusions, hypotheses) = match &mut stmt.kind {
        StmtKind::Expr(expr) => {
            let mut conclusions = items(expr.take());
            let hypotheses = conclusions.pop_if(|last| is_if_call(last)).map(arguments).transpose()?;
            (conclusions, hypotheses.unwrap_or_default())
        }
        StmtKind::If { branches, otherwise } if branches.len() == 1 && otherwise.is_empty() => {
            let mut conclusions = Vec::new();
            for below in branches[0].body.iter_mut().filter(|stmt| !says_nothing(stmt)) {
                let StmtKind::Expr(expr) = &mut below.kind else { return Err(not_a_rule(below.span)) };
                conclusions.extend(items(expr.take()));
            }
            (conclusions, items(branches[0].test.take()))
        }
        _ => return Err(not_a_rule(span)),
    };
    if conclusions.is_empty() || conclusions.iter().any(is_if_call) {
        return Err(not_a_rule(span));
    }
    let conclusions = conclusions.into_iter().map(atom).collect::<Result<Vec<_>>>()?;
    check_conclusions(&conclusions)?;
    let hypotheses =
        hypotheses.into_iter().flat_map(items).flat_map(conjuncts).map(hypothesis).collect::<Result<_>>()?;
    Ok(Rule { conclusions, hypotheses, span })
}

fn hypothesis(mut expr: Expr) -> Result<Expr> {
    let span = expr.span;
    // Python's grammar gives parentheses no meaning.
    expr.parenthesized = false;
    let mut negated = match &mut expr.kind {
        ExprKind::Unary { op: UnaryOp::Not, operand } => operand.take(),
        ExprKind::Call { callee, arguments } if callee.as_name() == Some("not_") => {
            match &mut arguments[..] {
                [Argument::Positional(operand)] => operand.take(),
                _ => return Err(Diagnostic::new(Code::Rule, "`not_` takes one hypothesis", span)),
            }
        }
        _ => return atom(expr),
    };
    negated.parenthesized = false;
    let mut negation = negation(atom(negated)?)?;
    negation.span = span;
    Ok(negation)
}

/// A predicate with no arguments needs no parentheses.
fn atom(expr: Expr) -> Result<Expr> {
    let span = expr.span;
    match expr.kind {
        ExprKind::Name(_) => node(ExprKind::Call { callee: Box::new(expr), arguments: Vec::new() }, span),
        _ => Ok(expr),
    }
}

/// The parts of a tuple, or else the expression alone.
fn items(mut expr: Expr) -> Vec<Expr> {
    match &mut expr.kind {
        ExprKind::Tuple(items) => std::mem::take(items),
        _ => vec![expr],
    }
}

fn arguments(mut call: Expr) -> Result<Vec<Expr>> {
    let ExprKind::Call { arguments, .. } = &mut call.kind else { return Err(not_a_rule(call.span)) };
    let plain = |argument| match argument {
        Argument::Positional(value) => Ok(value),
        other => Err(not_a_rule(other.value().span)),
    };
    std::mem::take(arguments).into_iter().map(plain).collect()
}

fn not_a_rule(span: Span) -> Diagnostic {
    Diagnostic::new(Code::Rule, "a rule set holds only rules and facts", span)
        .with_hint("write `path(x, y), if_(edge(x, y))`, or `if edge(x, y): path(x, y)`")
}
