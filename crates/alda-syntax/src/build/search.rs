//! What one line of `relations` or `constraints` holds.

use super::{Builder, Source, first, next, next_if};
use crate::ast::{self, ConstraintRule, Delay, Expr, Relations};
use crate::grammar::{Pair, Pairs, Rule};
use crate::layout::Line;
use crate::{Code, Diagnostic, Result, Span};

pub(crate) enum Item {
    /// It has no conclusions if they are indented below it.
    Clause(ast::Rule),
    Delay(Delay),
    Rule(ConstraintRule),
}

impl Source<'_> {
    pub fn clause_line(&self, line: Line) -> Result<Vec<Item>> {
        self.parse(Rule::clause_line, line, |builder, pairs| builder.items(pairs))
    }
}

impl Builder<'_> {
    pub(super) fn relations_header(&self, pair: Pair) -> Result<Relations> {
        let is_constraints = pair.as_str().starts_with("constraints");
        let mut parts = pair.into_inner();
        Ok(Relations {
            name: self.ident(&next(&mut parts)),
            is_constraints,
            parents: self.exprs(parts.flat_map(Pair::into_inner))?,
            clauses: Vec::new(),
            delays: Vec::new(),
            rules: Vec::new(),
        })
    }

    pub(super) fn items(&self, pairs: Pairs) -> Result<Vec<Item>> {
        pairs.filter_map(|pair| self.item(pair).transpose()).collect()
    }

    fn item(&self, pair: Pair) -> Result<Option<Item>> {
        let (span, mut parts) = (self.span(&pair), pair.clone().into_inner());
        if let Some(delay) = next_if(&mut parts, Rule::delay) {
            let mut parts = delay.into_inner();
            let (call, condition) = (self.expr(next(&mut parts))?, self.expr(next(&mut parts))?);
            return Ok(Some(Item::Delay(Delay { call, condition, span })));
        }
        if parts.clone().any(|part| part.as_rule() == Rule::arrow) {
            return self.constraint_rule(parts, span).map(|rule| Some(Item::Rule(rule)));
        }
        Ok(self.rule(pair)?.map(Item::Clause))
    }

    fn constraint_rule(&self, mut parts: Pairs, span: Span) -> Result<ConstraintRule> {
        let heads = self.exprs(next(&mut parts).into_inner())?;
        let removed =
            next_if(&mut parts, Rule::removed).map(|it| self.exprs(first(it).into_inner())).transpose()?;
        let arrow = next(&mut parts);
        let (kept, removed) = match (removed, arrow.as_str()) {
            (None, "==>") => (heads, Vec::new()),
            (None, _) => (Vec::new(), heads),
            (Some(removed), "<=>") => (heads, removed),
            (Some(_), _) => {
                return Err(Diagnostic::new(
                    Code::Rule,
                    "a rule with `==>` removes no head",
                    self.span(&arrow),
                )
                .with_hint("write `<=>` to remove the heads after `\\`"));
            }
        };
        let (guard, body) = self.guard_and_body(next(&mut parts).into_inner())?;
        Ok(ConstraintRule { kept, removed, guard, body, span })
    }

    /// Cuts goals at the `|` that stands in no brackets.
    fn guard_and_body(&self, goals: Pairs) -> Result<(Vec<Expr>, Vec<Expr>)> {
        let (mut guard, mut body) = (Vec::new(), Vec::new());
        for goal in goals {
            let run: Vec<_> = goal.into_inner().collect();
            for piece in run.split_inclusive(|pair| pair.as_rule() == Rule::bar) {
                let bar = piece.last().filter(|last| last.as_rule() == Rule::bar);
                body.push(self.operation(piece[..piece.len() - usize::from(bar.is_some())].iter().cloned())?);
                match bar {
                    Some(bar) if !guard.is_empty() => {
                        return Err(Diagnostic::new(Code::Rule, "a rule has only one guard", self.span(bar))
                            .with_hint(
                                "separate goals with commas, and put the operator `|` in parentheses",
                            ));
                    }
                    Some(_) => guard = std::mem::take(&mut body),
                    None => {}
                }
            }
        }
        Ok((guard, body))
    }
}
