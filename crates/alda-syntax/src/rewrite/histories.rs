//! Queries of `received` and `sent`.
//!
//! `received(pattern, from_=p, clk=c)` is the clause `(pattern, p, c) in <received>`, where that built-in has
//! a triple for each message. As a plain condition it is a `some` that binds nothing.

use super::patterns::Names;
use super::{Rewriter, hidden_variable, name, negation, query, sides};
use crate::ast::{Argument, CompareOp, Expr, ExprKind, QueryKind};
use crate::build::node;
use crate::{Code, Diagnostic, Result, Span};

impl Rewriter<'_> {
    /// Takes the pattern and the source out of `expr`, if it is a call of a history.
    pub(super) fn history_call(&self, expr: &mut Expr) -> Result<Option<(Expr, Expr)>> {
        let (word, peer_keyword, history) = match self.special_call(expr) {
            Some("received") => ("received", "from_", "<received>"),
            Some("sent") => ("sent", "to", "<sent>"),
            _ => return Ok(None),
        };
        let span = expr.span;
        let ExprKind::Call { callee, arguments } = &mut expr.kind else { return Ok(None) };
        let (mut message, mut peer, mut clock) = (Vec::new(), None, None);
        for argument in std::mem::take(arguments) {
            match argument {
                Argument::Positional(part) => message.push(part),
                Argument::Keyword(key, value) if &*key.name == "msg" && message.is_empty() => {
                    message.push(value)
                }
                Argument::Keyword(key, value) if &*key.name == peer_keyword => peer = Some(value),
                Argument::Keyword(key, value) if &*key.name == "clk" => clock = Some(value),
                other => {
                    let place =
                        if let Argument::Keyword(key, _) = &other { key.span } else { other.value().span };
                    let text = format!("`{word}` takes a pattern, `{peer_keyword}=` and `clk=`");
                    return Err(Diagnostic::new(Code::Pattern, text, place));
                }
            }
        }
        let message = match message.len() {
            0 | 1 => message.pop(),
            count => {
                let span = message[0].span.to(message[count - 1].span);
                Some(node(ExprKind::Tuple(message), span)?)
            }
        };
        let parts = [message, peer, clock].into_iter().map(|part| part.map_or_else(|| name("_", span), Ok));
        let pattern = node(ExprKind::Tuple(parts.collect::<Result<_>>()?), span)?;
        Ok(Some((pattern, node(ExprKind::Builtin(history), callee.span)?)))
    }

    /// Rewrites `expr` if it tests a history as a plain condition.
    pub(super) fn history_test(&self, expr: &mut Expr) -> Result<()> {
        let span = expr.span;
        let searches = |op| {
            expr.as_comparison(op)
                .is_some_and(|(left, source)| self.is_history(source) || self.is_prototype_test(left))
        };
        let is_negated = searches(CompareOp::NotIn);
        let test =
            if is_negated || searches(CompareOp::In) { Some(sides(expr)) } else { self.history_call(expr)? };
        let Some((pattern, source)) = test else { return Ok(()) };
        let mut clauses = Vec::new();
        self.add_clause(pattern, source, Names::AreValues, span, &mut clauses)?;
        *expr = query(QueryKind::Some, clauses, span)?;
        if is_negated {
            *expr = negation(expr.take())?;
        }
        Ok(())
    }

    /// After `in`, a call of a history is the list of the messages that match. Its names are values.
    pub(super) fn history_as_source(&self, source: &mut Expr) -> Result<()> {
        let span = source.span;
        let Some((mut triple, history)) = self.history_call(source)? else { return Ok(()) };
        let ExprKind::Tuple(parts) = &mut triple.kind else { return Ok(()) };
        let pattern = std::mem::replace(&mut parts[0], hidden_variable(span)?);
        let mut clauses = Vec::new();
        self.add_clause(triple, history, Names::AreValues, span, &mut clauses)?;
        // The compiler tells sources apart by their places.
        let only = node(ExprKind::Tuple(vec![hidden_variable(span)?]), Span { end: span.start, ..span })?;
        self.add_clause(pattern, only, Names::AreValues, span, &mut clauses)?;
        *source = query(QueryKind::List(hidden_variable(span)?), clauses, span)?;
        Ok(())
    }

    fn is_history(&self, source: &Expr) -> bool {
        matches!(source.as_name(), Some(name @ ("received" | "sent")) if !self.shadows.binds(name, source.span))
    }
}
