//! Checks that what is assigned to or deleted can be.

use super::Builder;
use crate::ast::{Expr, ExprKind, Literal};
use crate::grammar::Pair;
use crate::limits::with_stack;
use crate::{Code, Diagnostic, Result};

/// Where a target stands.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Assignment,
    /// Before `+=` or an annotation, where nothing is unpacked.
    Single,
    /// After `for`, where constants and `=expr` select elements.
    Loop,
    Deletion,
}

impl Builder<'_> {
    pub(super) fn target(&self, pair: Pair, place: Place) -> Result<Expr> {
        let target = self.expr(pair)?;
        check(&target, place)?;
        Ok(target)
    }

    pub(super) fn loop_target(&self, pair: Pair) -> Result<Expr> {
        self.target(pair, Place::Loop)
    }
}

pub(super) fn check(target: &Expr, place: Place) -> Result<()> {
    let refuse = |message: String, culprit: &Expr| Diagnostic::new(Code::Target, message, culprit.span);
    match &target.kind {
        _ if place == Place::Loop && (target.is_constant() || target.leading_pin().is_some()) => Ok(()),
        ExprKind::Name(_) | ExprKind::Attribute { .. } | ExprKind::Subscript { .. } => Ok(()),
        ExprKind::Tuple(items) | ExprKind::List(items) if place != Place::Single => {
            let mut seen_star = false;
            items.iter().try_for_each(|item| match &item.kind {
                ExprKind::Starred(_) if seen_star => Err(refuse("only one target can have `*`".into(), item)),
                ExprKind::Starred(rest) if place != Place::Deletion => {
                    seen_star = true;
                    with_stack(|| check(rest, place))
                }
                _ => with_stack(|| check(item, place)),
            })
        }
        ExprKind::Starred(_) if place != Place::Deletion => {
            Err(refuse("a target with `*` must be in a list or a tuple".into(), target))
        }
        kind => {
            let verb = if place == Place::Deletion { "delete" } else { "assign to" };
            let error = refuse(format!("cannot {verb} {}", describe(kind)), target);
            Err(match (place, kind) {
                (Place::Single, ExprKind::Tuple(_) | ExprKind::List(_)) => {
                    error.with_hint("use one target at a time")
                }
                (Place::Assignment, _) => error.with_hint("write `==` to compare"),
                (Place::Loop, _) => error.with_hint("write `=` before an expression to match its value"),
                _ => error,
            })
        }
    }
}

fn describe(kind: &ExprKind) -> &'static str {
    match kind {
        ExprKind::Literal(Literal::None) => "None",
        ExprKind::Literal(Literal::Bool(true)) => "True",
        ExprKind::Literal(Literal::Bool(false)) => "False",
        ExprKind::Literal(_) | ExprKind::FString(_) => "a literal",
        ExprKind::Call { .. } => "a function call",
        ExprKind::Tuple(_) => "a tuple here",
        ExprKind::List(_) => "a list here",
        ExprKind::Set(_) | ExprKind::Dict(_) => "a set or dict display",
        ExprKind::Compare { .. } => "a comparison",
        ExprKind::Comprehension(_) | ExprKind::Query(_) => "a comprehension or query",
        ExprKind::Starred(_) => "a target with `*`",
        _ => "an expression",
    }
}
