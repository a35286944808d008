//! Makes a pattern of what is written in a clause, by marking each part that is a value with `=`.

use super::prototype_queries::is_query_word;
use super::{Rewriter, call_builtin, hidden_variable, membership};
use crate::ast::{Expr, ExprKind};
use crate::build::node;
use crate::limits::with_stack;
use crate::{Code, Diagnostic, Result, Span};

/// What the bare names in a pattern do.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Names {
    Bind,
    AreValues,
}

impl Rewriter<'_> {
    /// Adds `pattern in source`, and the clauses that take apart the lists in the pattern.
    pub(super) fn add_clause(
        &self,
        mut pattern: Expr,
        source: Expr,
        names: Names,
        span: Span,
        clauses: &mut Vec<Expr>,
    ) -> Result<()> {
        let mut lists = Vec::new();
        self.pin_values(&mut pattern, names, &mut lists)?;
        clauses.push(membership(pattern, source, span)?);
        for (items, span) in lists {
            let list = node(ExprKind::Builtin("list"), span)?;
            clauses.push(call_builtin("isinstance", [hidden_variable(span)?, list], span)?);
            let only =
                node(ExprKind::Tuple(vec![call_builtin("tuple", [hidden_variable(span)?], span)?]), span)?;
            let pattern = node(ExprKind::Tuple(items), span)?;
            with_stack(|| self.add_clause(pattern, only, names, span, clauses))?;
        }
        Ok(())
    }

    fn pin_values(&self, pattern: &mut Expr, names: Names, lists: &mut Vec<(Vec<Expr>, Span)>) -> Result<()> {
        let (span, is_open) = (pattern.span, is_open(pattern, names));
        if pattern.is_constant() || pattern.leading_pin().is_some() {
            return Ok(());
        }
        match &mut pattern.kind {
            ExprKind::Tuple(items) | ExprKind::List(items) if items.iter().any(is_starred) && is_open => {
                Err(Diagnostic::new(Code::Pattern, "a pattern cannot unpack with `*`", span)
                    .with_hint("bind the whole with one variable, and take it apart afterwards"))
            }
            ExprKind::Tuple(items) if !items.iter().any(is_starred) => {
                with_stack(|| items.iter_mut().try_for_each(|item| self.pin_values(item, names, lists)))
            }
            ExprKind::List(items) if is_open => {
                lists.push((std::mem::take(items), span));
                hidden_variable(span).map(|variable| *pattern = variable)
            }
            ExprKind::Name(_) if is_open => self.pin_marked_names(pattern),
            _ => {
                self.unmark_names(pattern);
                pin(pattern)
            }
        }
    }

    /// Marks the names that are values wherever a pattern stands.
    pub(super) fn pin_marked_names(&self, pattern: &mut Expr) -> Result<()> {
        match &mut pattern.kind {
            ExprKind::Tuple(items) => {
                with_stack(|| items.iter_mut().try_for_each(|it| self.pin_marked_names(it)))
            }
            ExprKind::Name(name) if &**name == "self" => pin(pattern),
            ExprKind::Name(name) if self.is_marked(name) => {
                *name = name[1..].into();
                pin(pattern)
            }
            _ => Ok(()),
        }
    }

    /// Whether a name in a pattern is `_x`, which a `.da` file has for `=x`.
    fn is_marked(&self, name: &str) -> bool {
        let is_special = name.len() > 4 && name.starts_with("__") && name.ends_with("__");
        self.is_prototype && name.starts_with('_') && name.contains(|it| it != '_') && !is_special
    }

    /// Whether `expr` is `_x` in a place where it would have its own value, if the program gave it one.
    pub(super) fn is_marked_value(&self, expr: &Expr) -> bool {
        expr.as_name().is_some_and(|name| self.is_marked(name) && !self.shadows.binds(name, expr.span))
    }

    /// Turns `_x` into `x` in a part of a pattern that is a value anyway.
    pub(super) fn unmark_names(&self, value: &mut Expr) {
        let is_marked = self.is_marked_value(value);
        match &mut value.kind {
            ExprKind::Name(name) if is_marked => *name = name[1..].into(),
            ExprKind::Call { callee, .. } if callee.as_name().is_some_and(is_query_word) => {}
            kind if self.is_prototype => {
                with_stack(|| kind.rewrite_children(&mut |part| self.unmark_names(part)))
            }
            _ => {}
        }
    }
}

pub(super) fn pin(value: &mut Expr) -> Result<()> {
    let span = value.span;
    *value = node(ExprKind::Pinned(Box::new(value.take())), span)?;
    Ok(())
}

fn is_starred(item: &Expr) -> bool {
    matches!(item.kind, ExprKind::Starred(_))
}

/// Whether a pattern has a part that is no plain value.
pub(super) fn is_open(pattern: &Expr, names: Names) -> bool {
    match &pattern.kind {
        ExprKind::Name(name) => names == Names::Bind || &**name == "_" || name.starts_with('.'),
        ExprKind::Starred(rest) => is_open(rest, names),
        ExprKind::Tuple(items) | ExprKind::List(items) => {
            with_stack(|| items.iter().any(|item| is_open(item, names)))
        }
        _ => pattern.leading_pin().is_some(),
    }
}
