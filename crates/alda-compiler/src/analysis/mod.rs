//! Questions about the syntax tree that need no knowledge of the code being written.

mod bindings;
mod members;
mod uses;

use std::borrow::Cow;

use alda_syntax::ast::{Expr, ExprKind, Literal, Stmt, StmtKind};

pub(crate) use bindings::{Binding, Bindings, for_each_witness, own_witnesses};
pub(crate) use members::{Member, Members};
pub(crate) use uses::{Role, Use, block_uses_any, for_each_use, uses_any};

/// A name as it is stored: `__private` ones are mangled.
pub(crate) type Id<'a> = Cow<'a, str>;

/// Python's spelling of `name` within the class of that name.
pub(crate) fn mangle<'a>(class: Option<&str>, name: &'a str) -> Id<'a> {
    match class.map(|class| class.trim_start_matches('_')) {
        Some(class) if name.starts_with("__") && !name.ends_with("__") && !class.is_empty() => {
            format!("_{class}{name}").into()
        }
        _ => name.into(),
    }
}

/// The parts of `a.b.c`.
pub(crate) fn dotted_name(mut expr: &Expr) -> Option<Vec<&str>> {
    let mut parts = Vec::new();
    while let ExprKind::Attribute { value, name } = &expr.kind {
        parts.push(&*name.name);
        expr = value;
    }
    parts.push(expr.as_name()?);
    parts.reverse();
    Some(parts)
}

/// The string that a body starts with.
pub(crate) fn docstring(body: &[Stmt]) -> Option<&str> {
    match &body.first()?.kind {
        StmtKind::Expr(Expr { kind: ExprKind::Literal(Literal::Str(text)), .. }) => Some(text),
        _ => None,
    }
}
