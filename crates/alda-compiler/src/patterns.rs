//! Reads expressions as the patterns of clauses and of queries to `infer`.

use alda_syntax::ast::{Argument, Expr, ExprKind};
use alda_syntax::limits::with_stack;

use crate::analysis::dotted_name;
use crate::bytecode::{Pattern, QueryDef};
use crate::constants::fold;
use crate::{Diagnostic, ErrorCode, Result, Set, narrow};

/// The variables and inputs of some patterns, numbered as they are met.
#[derive(Default)]
pub(crate) struct Numbering<'a> {
    pub variables: Set<&'a str>,
    pub inputs: Vec<&'a Expr>,
}

impl<'a> Numbering<'a> {
    /// Reads a pattern. A name binds if `binds` says so, and whatever else is not constant is an input.
    pub fn pattern(&mut self, expr: &'a Expr, binds: &dyn Fn(&str) -> bool) -> Result<Pattern> {
        Ok(match &expr.kind {
            ExprKind::Name(name) if &**name == "_" && binds(name) => Pattern::Wildcard,
            ExprKind::Name(name) if binds(name) => {
                Pattern::Variable(narrow(self.variables.insert_full(name).0, "variables", expr.span)?)
            }
            ExprKind::Tuple(items) => Pattern::Tuple(with_stack(|| self.patterns(items, binds))?),
            ExprKind::Starred(_) => {
                return Err(Diagnostic::new(
                    ErrorCode::Pattern,
                    "a pattern cannot unpack with `*`",
                    expr.span,
                ));
            }
            _ => match fold(expr) {
                Some(constant) => Pattern::Constant(constant),
                None => Pattern::Input(self.input(expr)?),
            },
        })
    }

    fn patterns(
        &mut self,
        items: impl IntoIterator<Item = &'a Expr>,
        binds: &dyn Fn(&str) -> bool,
    ) -> Result<Vec<Pattern>> {
        items.into_iter().map(|item| self.pattern(item, binds)).collect()
    }

    pub fn input(&mut self, expr: &'a Expr) -> Result<u16> {
        self.inputs.push(expr);
        narrow(self.inputs.len() - 1, "parts", expr.span)
    }
}

/// A query written in place.
pub(crate) struct Query<'a> {
    pub def: QueryDef,
    pub predicate: &'a Expr,
    pub inputs: Vec<&'a Expr>,
}

/// Reads an argument of `infer`, if it has the form of a query.
pub(crate) fn query(expr: &Expr) -> Result<Option<Query<'_>>> {
    let (predicate, arguments) = match &expr.kind {
        ExprKind::Call { callee, arguments } => (&**callee, Some(arguments)),
        _ => (expr, None),
    };
    let Some(name) = dotted_name(predicate) else { return Ok(None) };
    let mut numbering = Numbering::default();
    let arguments = arguments
        .map(|arguments| numbering.patterns(predicate_arguments(arguments)?, &|name| name != "self"));
    let def = QueryDef {
        predicate: name.join(".").into(),
        arguments: arguments.transpose()?,
        inputs: narrow(numbering.inputs.len(), "parts", expr.span)?,
    };
    Ok(Some(Query { def, predicate, inputs: numbering.inputs }))
}

/// The arguments of a predicate, which must all be plain.
pub(crate) fn predicate_arguments(arguments: &[Argument]) -> Result<Vec<&Expr>> {
    let refuse = |argument: &Argument| {
        let span = match argument {
            Argument::Keyword(name, value) => name.span.to(value.span),
            _ => argument.value().span,
        };
        Diagnostic::new(ErrorCode::Rule, "a predicate takes only plain arguments", span)
            .with_hint("to call a function here, put the call in parentheses")
    };
    let plain = arguments.iter().map(|argument| match argument {
        Argument::Positional(value) if !matches!(value.kind, ExprKind::Starred(_)) => Ok(value),
        _ => Err(refuse(argument)),
    });
    plain.collect()
}
