//! The set queries of `.da` files: `setof(element, clause, ...)`, its kin, and `some(clause, ..., has=test)`.

use super::patterns::{Names, is_open};
use super::{Rewriter, call_builtin, membership, name, negation};
use crate::ast::{AggregateOp, Argument, CompareOp, Expr, ExprKind, Literal, LogicalOp, Query, QueryKind};
use crate::build::node;
use crate::limits::with_stack;
use crate::{Code, Diagnostic, Result, Span};

/// What a word makes of the bindings.
#[derive(Clone, Copy)]
enum Form {
    Some,
    Each,
    Of(fn(Expr) -> QueryKind),
    /// A list, passed to the built-in of this name.
    Converted(&'static str),
}

impl Form {
    fn named(word: &str) -> Option<Self> {
        Some(match word {
            "some" => Self::Some,
            "each" => Self::Each,
            "setof" => Self::Of(QueryKind::Set),
            "listof" => Self::Of(QueryKind::List),
            "prodof" => Self::Of(QueryKind::Product),
            "lenof" | "countof" => Self::Of(|element| QueryKind::Aggregate(AggregateOp::Count, element)),
            "sumof" => Self::Of(|element| QueryKind::Aggregate(AggregateOp::Sum, element)),
            "minof" => Self::Of(|element| QueryKind::Aggregate(AggregateOp::Min, element)),
            "maxof" => Self::Of(|element| QueryKind::Aggregate(AggregateOp::Max, element)),
            "tupleof" => Self::Converted("tuple"),
            "dictof" => Self::Converted("dict"),
            _ => return None,
        })
    }
}

/// Whether the arguments of a call of this name may hold patterns.
pub(super) fn is_query_word(word: &str) -> bool {
    Form::named(word).is_some() || matches!(word, "received" | "sent")
}

impl Rewriter<'_> {
    /// Makes a query of `expr` if it is one. Its clauses are rewritten afterwards, as any query's are.
    pub(super) fn prototype_query(&self, expr: &mut Expr) -> Result<()> {
        let span = expr.span;
        let ExprKind::Call { callee, arguments } = &mut expr.kind else { return Ok(()) };
        let Some((word, form)) = callee.as_name().and_then(|word| Some((word, Form::named(word)?))) else {
            return Ok(());
        };
        if self.shadows.binds(word, span) {
            return Ok(());
        }
        let refuse = |place| {
            let usage = match form {
                Form::Some | Form::Each => format!("write it as `{word}(x in S, ..., has=condition)`"),
                Form::Converted("dict") => {
                    "write it as `dictof((key, value), x in S, condition, ...)`".to_owned()
                }
                _ => format!("write it as `{word}(element, x in S, condition, ...)`"),
            };
            Diagnostic::new(Code::Pattern, format!("`{word}` takes clauses and conditions"), place)
                .with_hint(usage)
        };
        let (mut parts, mut condition) = (Vec::new(), None);
        for argument in std::mem::take(arguments) {
            match argument {
                Argument::Positional(part) if !matches!(part.kind, ExprKind::Starred(_)) => parts.push(part),
                Argument::Keyword(keyword, test) if &*keyword.name == "has" => {
                    condition = Some(as_test(test)?)
                }
                other => return Err(refuse(other.keyword().map_or(other.value().span, |it| it.span))),
            }
        }
        let mut parts = parts.into_iter();
        let mut element = || parts.next().ok_or_else(|| refuse(span));
        let kind = match form {
            Form::Some => QueryKind::Some,
            Form::Each => QueryKind::Each,
            Form::Of(kind) => kind(element()?),
            Form::Converted(_) => QueryKind::List(element()?),
        };
        let mut clauses = conjuncts(parts.next().ok_or_else(|| refuse(span))?);
        clauses.extend(parts);
        // Python's grammar gives parentheses no meaning.
        clauses.iter_mut().for_each(|clause| clause.parenthesized = false);
        *expr = node(ExprKind::Query(Box::new(Query { kind, clauses, condition })), span)?;
        if let Form::Converted(container) = form {
            *expr = call_builtin(container, [expr.take()], span)?;
        }
        Ok(())
    }

    /// Whether a clause binds, although its pattern has lists or values that no `=` marks.
    pub(super) fn is_prototype_clause(&self, clause: &Expr) -> bool {
        let binds = |(pattern, _): (&Expr, _)| is_open(pattern, Names::Bind);
        self.is_prototype && !clause.parenthesized && clause.as_comparison(CompareOp::In).is_some_and(binds)
    }

    /// Whether the left side of a plain `in` is a tuple with `_` or `_x`, and so has no value as it stands.
    pub(super) fn is_prototype_test(&self, left: &Expr) -> bool {
        let ExprKind::Tuple(items) = &left.kind else { return false };
        let is_pattern = |item: &Expr| {
            item.as_name() == Some("_")
                || self.is_marked_value(item)
                || with_stack(|| self.is_prototype_test(item))
        };
        self.is_prototype && items.iter().any(is_pattern)
    }
}

/// Puts a query whose clauses are known into the order that the compiler expects.
pub(super) fn arrange(query: &mut Query) -> Result<()> {
    let is_test = |clause: &mut Expr| clause.as_clause().is_none();
    if matches!(query.kind, QueryKind::Each) && query.condition.is_none() {
        // As a filter, a last condition could never make `each` false.
        query.condition = query.clauses.pop_if(is_test).map(as_test).transpose()?;
    }
    if query.clauses.first_mut().is_none_or(is_test) {
        let first = query.clauses.first().or(query.condition.as_ref()).map_or(Span::default(), |it| it.span);
        let span = Span { end: first.start, ..first };
        let once = node(ExprKind::Tuple(vec![node(ExprKind::Literal(Literal::None), span)?]), span)?;
        query.clauses.insert(0, membership(name("_", span)?, once, span)?);
    }
    Ok(())
}

/// The operands of `a and b`, or else the expression alone.
pub(super) fn conjuncts(mut expr: Expr) -> Vec<Expr> {
    match &mut expr.kind {
        ExprKind::Logical { op: LogicalOp::And, operands } => std::mem::take(operands),
        _ => vec![expr],
    }
}

/// `not not test`. The compiler takes a condition that is a set for a mistaken union, which here it cannot be.
fn as_test(test: Expr) -> Result<Expr> {
    negation(negation(test)?)
}
