//! Set queries, and telling `{x: x in S}` from a dict.
//!
//! The choice is made on pairs, before anything is built, so that no expression is built twice.

use std::collections::HashSet;

use super::{Builder, first, next, syntax_error};
use crate::ast::{AggregateOp, BinaryOp, CompareOp, Expr, ExprKind, Query, QueryKind};
use crate::grammar::{Pair, Pairs, Rule};
use crate::limits::with_stack;
use crate::{Code, Diagnostic, Result, Span, Spelling};

/// The operands and operators of one expression.
type Run<'p> = Vec<Pair<'p>>;

impl Builder<'_> {
    /// The comprehension that the contents of braces spell, unless they are Python's.
    pub(super) fn set_query(&self, mut parts: Pairs) -> Result<Option<ExprKind>> {
        let (Some(element), Some(value)) = (parts.next(), parts.next()) else { return Ok(None) };
        if self.source.spelling == Spelling::Prototype
            || element.as_rule() != Rule::expression
            || value.as_rule() != Rule::entry_value
            || parts.clone().any(|part| part.as_rule() != Rule::expression)
        {
            return Ok(None);
        }
        let (clauses, condition) = split_condition([first(value)].into_iter().chain(parts));
        let mut variables = HashSet::new();
        let history = history_clause(&clauses[0], &mut variables);
        if history.is_none() && !is_clause(&clauses[0], &mut variables) {
            return Ok(None);
        }
        if clauses.len() == 1 {
            let users = [&element].into_iter().chain(condition.iter().flatten());
            let mut names = users.flat_map(|pair| Pairs::single(pair.clone()).flatten());
            if !names.any(|pair| mentions(&pair, &variables)) {
                return Ok(None);
            }
        }
        self.source.call_like_words.borrow_mut().extend(history.map(|word| self.span(word)));
        self.query(QueryKind::Set(self.expr(element)?), clauses, condition).map(Some)
    }

    /// `callee(element: clauses)`
    pub(super) fn aggregate_query(&self, callee: &Expr, element: Expr, clauses: Pair) -> Result<ExprKind> {
        let Some(op) = callee.as_name().and_then(AggregateOp::from_name) else {
            let colon = self.span(&clauses).start as usize;
            return Err(syntax_error("expected `,` or `)`, but found `:`", Span::new(colon, colon + 1))
                .with_hint(match element.kind {
                    ExprKind::Query(_) => crate::mistakes::QUANTIFIER_HINT,
                    _ => {
                        "write `name=value` for a keyword argument: only count, sum, min and max take clauses"
                    }
                }));
        };
        self.require_own_spelling(callee.span, &format!("`{}of(element, clause, ...)`", op.name()))?;
        let (clauses, condition) = split_condition(clauses.into_inner());
        self.query(QueryKind::Aggregate(op, element), clauses, condition)
    }

    fn query(&self, kind: QueryKind, clauses: Vec<Run>, condition: Option<Run>) -> Result<ExprKind> {
        let build = |run: Run| self.operation(run.iter().cloned());
        let clauses = clauses.into_iter().map(build).collect::<Result<Vec<_>>>()?;
        for (_, source) in clauses.iter().filter_map(Expr::as_clause) {
            if matches!(source.kind, ExprKind::Binary { op: BinaryOp::BitOr, .. }) && !source.parenthesized {
                return Err(Diagnostic::new(
                    Code::Pattern,
                    "a clause cannot follow the condition",
                    source.span,
                )
                .with_hint("join conditions with `and`, and write a union as `A + B` or `(A | B)`"));
            }
        }
        Ok(ExprKind::Query(Box::new(Query { kind, clauses, condition: condition.map(build).transpose()? })))
    }

    pub(super) fn quantifier(&self, parts: Pairs, span: Span) -> Result<ExprKind> {
        let word = Span { end: span.start + "some".len() as u32, ..span };
        let kind = if self.text(word) == "some" { QueryKind::Some } else { QueryKind::Each };
        let mut query = Query { kind, clauses: Vec::new(), condition: None };
        for part in parts {
            match part.as_rule() {
                Rule::clause if part.clone().into_inner().len() == 1 => {
                    let call = first(part);
                    self.source.call_like_words.borrow_mut().push(self.span(&first(call.clone())));
                    query.clauses.push(self.expr(call)?);
                }
                Rule::clause => query.clauses.push(self.expr(part)?),
                _ => query.condition = Some(self.expr(part)?),
            }
        }
        if self.text(query.clauses[0].span).starts_with('(') {
            self.source.call_like_words.borrow_mut().push(word);
        } else {
            self.require_own_spelling(word, &format!("`{}(clause, ..., has=condition)`", self.text(word)))?;
        }
        Ok(ExprKind::Query(Box::new(query)))
    }

    pub(super) fn quantifier_clause(&self, mut parts: Pairs) -> Result<ExprKind> {
        let pattern = self.expr(next(&mut parts))?;
        if !pattern.is_pattern() {
            return Err(Diagnostic::new(Code::Pattern, "expected a pattern before `in`", pattern.span)
                .with_hint("a pattern is a variable, `_`, a constant, `=expr` or a tuple of patterns"));
        }
        Ok(ExprKind::Compare {
            first: Box::new(pattern),
            rest: vec![(CompareOp::In, self.expr(next(&mut parts))?)],
        })
    }
}

/// Cuts the last of several expressions at its first `|`, which starts the condition.
fn split_condition<'p>(items: impl Iterator<Item = Pair<'p>>) -> (Vec<Run<'p>>, Option<Run<'p>>) {
    let mut clauses: Vec<Run> = items.map(|item| item.into_inner().collect()).collect();
    let condition = clauses.last_mut().and_then(|last| {
        let bar = last.iter().position(|pair| pair.as_rule() == Rule::bar)?;
        let condition = last.split_off(bar + 1);
        last.pop();
        Some(condition)
    });
    (clauses, condition)
}

/// Whether `run` is `pattern in source`, adding the pattern's variables if so.
fn is_clause<'p>(run: &[Pair<'p>], variables: &mut HashSet<&'p str>) -> bool {
    let is_loose =
        |pair: &Pair| matches!(pair.as_rule(), Rule::comparison | Rule::and | Rule::or | Rule::conditional);
    run.iter().position(is_loose).is_some_and(|at| {
        run[at].as_str() == "in" && !run[at + 1..].iter().any(is_loose) && is_pattern(&run[..at], variables)
    })
}

/// The word, if `run` is `received(...)` or `sent(...)`, adding the names in its arguments if so.
fn history_clause<'r, 'p>(run: &'r [Pair<'p>], variables: &mut HashSet<&'p str>) -> Option<&'r Pair<'p>> {
    let [word, call] = run else { return None };
    if !matches!(word.as_str(), "received" | "sent") || call.as_rule() != Rule::call {
        return None;
    }
    let names = call.clone().into_inner().flatten().filter(|token| token.as_rule() == Rule::variable);
    variables.extend(names.map(|token| token.as_str()).filter(|name| is_variable(name)));
    Some(word)
}

fn is_variable(name: &str) -> bool {
    !matches!(name, "_" | "self")
}

fn is_pattern<'p>(run: &[Pair<'p>], variables: &mut HashSet<&'p str>) -> bool {
    let Some(start) = run.first() else { return false };
    match (start.as_rule(), &run[1..]) {
        (Rule::pinned, _) | (Rule::number | Rule::strings | Rule::constant | Rule::ellipsis, []) => true,
        (Rule::sign, [number]) => number.as_rule() == Rule::number,
        (Rule::variable, []) => {
            variables.extend(Some(start.as_str()).filter(|&name| is_variable(name)));
            true
        }
        (Rule::parentheses, []) => start.clone().into_inner().all(|item| match item.as_rule() {
            Rule::expression => with_stack(|| is_pattern(&item.into_inner().collect::<Run>(), variables)),
            rule => rule == Rule::comma,
        }),
        _ => false,
    }
}

/// Whether a token is one of `variables`, or an f-string with one in a field.
fn mentions(token: &Pair, variables: &HashSet<&str>) -> bool {
    let text = token.as_str();
    match token.as_rule() {
        Rule::variable => variables.contains(text),
        Rule::string if text.split(['\'', '"']).next().is_some_and(|prefix| prefix.contains(['f', 'F'])) => {
            let mut depth = 0_usize;
            text.split_inclusive(|c: char| !c.is_alphanumeric() && c != '_').any(|piece| {
                let word = piece.trim_end_matches(|c: char| !c.is_alphanumeric() && c != '_');
                let in_field = depth > 0;
                depth =
                    (depth + usize::from(piece.ends_with('{'))).saturating_sub(piece.ends_with('}').into());
                in_field && variables.contains(word)
            })
        }
        _ => false,
    }
}
