//! The arguments of calls and the parameters of functions, with Python's rules for their order.

use std::collections::HashSet;

use super::{Builder, first, next, next_if, node, syntax_error};
use crate::Result;
use crate::ast::{Argument, ComprehensionKind, Expr, ExprKind, Ident, Parameter, ParameterKind};
use crate::grammar::{Pair, Pairs, Rule};

impl Builder<'_> {
    pub(super) fn call(&self, callee: Expr, parts: Pairs) -> Result<ExprKind> {
        if parts.len() == 2 {
            let mut parts = parts.clone();
            let element = next(&mut parts);
            if let Some(clauses) = next_if(&mut parts, Rule::query) {
                return self.aggregate_query(&callee, self.expr(element)?, clauses);
            }
        }
        Ok(ExprKind::Call { callee: Box::new(callee), arguments: self.arguments(parts)? })
    }

    pub(super) fn arguments(&self, mut parts: Pairs) -> Result<Vec<Argument>> {
        let count = parts.len();
        let mut arguments = Vec::with_capacity(count);
        while let Some(part) = parts.next() {
            arguments.push(match part.as_rule() {
                Rule::comma => break,
                Rule::mapping_unpacking => Argument::Mapping(self.expr(first(part))?),
                Rule::keyword_argument => {
                    let mut parts = part.into_inner();
                    Argument::Keyword(self.ident(&next(&mut parts)), self.expr(next(&mut parts))?)
                }
                _ => {
                    let mut value = self.expr(part)?;
                    if let Some(loops) = next_if(&mut parts, Rule::comprehension) {
                        let span = value.span.to(self.span(&loops));
                        if count > 2 {
                            return Err(syntax_error(
                                "this generator expression needs its own parentheses",
                                span,
                            ));
                        }
                        value = node(self.comprehension(ComprehensionKind::Generator, value, loops)?, span)?;
                    }
                    Argument::Positional(value)
                }
            });
        }
        check_order(&arguments)?;
        Ok(arguments)
    }

    pub(super) fn parameters(&self, signature: Pair) -> Result<Vec<Parameter>> {
        let mut parameters: Vec<Parameter> = Vec::new();
        // The kind of the next plain name.
        let mut plain = ParameterKind::Ordinary;
        let mut bare_star = None;
        for pair in signature.into_inner() {
            let span = self.span(&pair);
            if parameters.last().is_some_and(|last| last.kind == ParameterKind::Keywords) {
                return Err(syntax_error("no parameter can follow the one with `**`", span));
            }
            let mut parts = pair.into_inner();
            let kind = if next_if(&mut parts, Rule::slash).is_some() {
                if plain != ParameterKind::Ordinary || parameters.first().is_none_or(|p| p.kind != plain) {
                    return Err(syntax_error("`/` stands once, after a parameter and before `*`", span));
                }
                parameters.iter_mut().for_each(|parameter| parameter.kind = ParameterKind::PositionalOnly);
                continue;
            } else if next_if(&mut parts, Rule::star).is_some() {
                if std::mem::replace(&mut plain, ParameterKind::KeywordOnly) == ParameterKind::KeywordOnly {
                    return Err(syntax_error("`*` may appear only once among the parameters", span));
                }
                ParameterKind::Rest
            } else if next_if(&mut parts, Rule::double_star).is_some() {
                ParameterKind::Keywords
            } else {
                bare_star = None;
                plain
            };
            let Some(name) = parts.next() else {
                bare_star = Some(span);
                continue;
            };
            self.optional(next_if(&mut parts, Rule::annotation).map(first))?;
            let default = self.optional(parts.next().map(first))?;
            match (kind, &default) {
                (ParameterKind::Rest | ParameterKind::Keywords, Some(default)) => {
                    return Err(syntax_error(
                        "a parameter with `*` or `**` cannot have a default",
                        default.span,
                    ));
                }
                (ParameterKind::Ordinary, None)
                    if parameters.last().is_some_and(|last| last.default.is_some()) =>
                {
                    return Err(syntax_error(
                        "a parameter without a default follows one with a default",
                        span,
                    ));
                }
                _ => parameters.push(Parameter { name: self.ident(&name), kind, default }),
            }
        }
        if let Some(span) = bare_star {
            return Err(syntax_error("a named parameter must follow a bare `*`", span));
        }
        check_distinct("parameter", parameters.iter().map(|parameter| &parameter.name))?;
        Ok(parameters)
    }
}

fn check_order(arguments: &[Argument]) -> Result<()> {
    let (mut keyword, mut mapping) = (false, false);
    for argument in arguments {
        match argument {
            Argument::Keyword(..) => keyword = true,
            Argument::Mapping(_) => mapping = true,
            Argument::Positional(value) if mapping => {
                return Err(syntax_error("a positional argument cannot follow `**`", value.span));
            }
            Argument::Positional(value) if keyword && !matches!(value.kind, ExprKind::Starred(_)) => {
                return Err(syntax_error(
                    "a positional argument cannot follow a keyword argument",
                    value.span,
                ));
            }
            Argument::Positional(_) => {}
        }
    }
    let keywords = arguments.iter().filter_map(Argument::keyword);
    if keyword { check_distinct("keyword argument", keywords) } else { Ok(()) }
}

/// Refuses a name that appears twice, calling it a `what`.
pub(crate) fn check_distinct<'a>(what: &str, names: impl IntoIterator<Item = &'a Ident>) -> Result<()> {
    let mut seen = HashSet::new();
    match names.into_iter().find(|ident| !seen.insert(&ident.name)) {
        Some(again) => Err(syntax_error(format!("the {what} `{}` appears twice", again.name), again.span)),
        None => Ok(()),
    }
}
