//! `delay name(arguments) until condition`.

use alda_search::program::{Condition, Delay};
use alda_syntax::ast::{self, Argument, Expr, ExprKind, LogicalOp};
use alda_syntax::limits::with_stack;

use super::{error, place};
use crate::patterns::predicate_arguments;
use crate::{Diagnostic, ErrorCode, Map, Result};

const HINT: &str = "write it as `delay merge(xs, ys, _) until bound(xs) and ground(ys)`";

pub(super) fn lower(delay: &ast::Delay) -> Result<Delay> {
    let Some((name, arguments)) = delay.call.as_named_call() else {
        return Err(error("`delay` takes a relation with its arguments", delay.call.span).with_hint(HINT));
    };
    let mut positions = Map::default();
    for (position, argument) in predicate_arguments(arguments)?.into_iter().enumerate() {
        if !argument.as_name().is_some_and(|name| name == "_" || positions.insert(name, position).is_none()) {
            let message = "each argument of a delay must be `_` or a variable of its own";
            return Err(error(message, argument.span).with_hint(HINT));
        }
    }
    let until = condition(&delay.condition, &positions)?;
    Ok(Delay { name: name.into(), arity: arguments.len(), until, span: place(delay.span) })
}

fn condition(expr: &Expr, positions: &Map<&str, usize>) -> Result<Condition> {
    if let ExprKind::Logical { op, operands } = &expr.kind {
        let parts = with_stack(|| operands.iter().map(|it| condition(it, positions)).collect::<Result<_>>())?;
        return Ok(if *op == LogicalOp::And { Condition::All(parts) } else { Condition::Any(parts) });
    }
    let Some((test @ ("bound" | "ground"), [Argument::Positional(variable)])) = expr.as_named_call() else {
        return Err(error(
            "a delay waits for `bound(v)` or `ground(v)`, joined by `and` and `or`",
            expr.span,
        )
        .with_hint(HINT));
    };
    match variable.as_name().and_then(|name| positions.get(name)) {
        Some(&position) if test == "bound" => Ok(Condition::Bound(position)),
        Some(&position) => Ok(Condition::Ground(position)),
        None => {
            let message = "this is none of the variables before `until`";
            Err(Diagnostic::new(ErrorCode::UnboundVariable, message, variable.span).with_hint(HINT))
        }
    }
}
