//! Recognises the forms that an expression may have.

use super::{Argument, CompareOp, Expr, ExprKind, Literal, UnaryOp};
use crate::limits::with_stack;

impl Expr {
    /// The name, if this is a bare one.
    pub fn as_name(&self) -> Option<&str> {
        match &self.kind {
            ExprKind::Name(name) => Some(name),
            _ => None,
        }
    }

    /// The text, if this is a string literal.
    pub fn as_text(&self) -> Option<&str> {
        match &self.kind {
            ExprKind::Literal(Literal::Str(text)) => Some(text),
            _ => None,
        }
    }

    /// The name and the arguments, if this is a call of a bare name.
    pub fn as_named_call(&self) -> Option<(&str, &[Argument])> {
        match &self.kind {
            ExprKind::Call { callee, arguments } => Some((callee.as_name()?, arguments)),
            _ => None,
        }
    }

    /// Both sides, if this is the single comparison `left op right`.
    pub fn as_comparison(&self, op: CompareOp) -> Option<(&Expr, &Expr)> {
        match &self.kind {
            ExprKind::Compare { first, rest } if rest.len() == 1 && rest[0].0 == op => {
                Some((first, &rest[0].1))
            }
            _ => None,
        }
    }

    /// The pattern and the source, if this is `pattern in source` without parentheses around it.
    pub fn as_clause(&self) -> Option<(&Expr, &Expr)> {
        self.as_comparison(CompareOp::In).filter(|(pattern, _)| !self.parenthesized && pattern.is_pattern())
    }

    /// Whether this is a variable, `_`, a constant, `=expr` or a tuple of patterns.
    pub fn is_pattern(&self) -> bool {
        match &self.kind {
            ExprKind::Name(_) => true,
            ExprKind::Tuple(items) => with_stack(|| items.iter().all(Expr::is_pattern)),
            _ => self.is_constant() || self.leading_pin().is_some(),
        }
    }

    /// Whether this `for` target has a constant or `=expr`, and so skips the elements that do not match.
    pub fn selects(&self) -> bool {
        match &self.kind {
            ExprKind::Tuple(items) | ExprKind::List(items) => with_stack(|| items.iter().any(Self::selects)),
            ExprKind::Starred(rest) => rest.selects(),
            _ => self.is_constant() || self.leading_pin().is_some(),
        }
    }

    /// Whether this is a literal or a signed number.
    pub fn is_constant(&self) -> bool {
        match &self.kind {
            ExprKind::Literal(_) => true,
            ExprKind::Unary { op: UnaryOp::Negate | UnaryOp::Plus, operand } => {
                matches!(
                    operand.kind,
                    ExprKind::Literal(Literal::Int(_) | Literal::BigInt(_) | Literal::Float(_))
                )
            }
            _ => false,
        }
    }

    /// The `=name` that this expression starts with, which makes all of it a value in a pattern.
    pub fn leading_pin(&self) -> Option<&Expr> {
        let mut leftmost = self;
        loop {
            leftmost = match &leftmost.kind {
                ExprKind::Pinned(_) => return Some(leftmost),
                ExprKind::Attribute { value, .. } | ExprKind::Subscript { value, .. } => value,
                ExprKind::Call { callee, .. } => callee,
                ExprKind::Binary { left, .. } => left,
                ExprKind::Logical { operands, .. } => operands.first()?,
                ExprKind::Compare { first, .. } => first,
                ExprKind::Conditional { then, .. } => then,
                _ => return None,
            };
        }
    }
}
