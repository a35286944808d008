//! What stands in brackets: tuples, lists, sets, dicts and Python's comprehensions.

use super::{Builder, first, next, next_if, node, syntax_error};
use crate::ast::{Comprehension, ComprehensionKind, DictEntry, Expr, ExprKind, ForClause};
use crate::grammar::{Pair, Pairs, Rule};
use crate::{Result, Span};

impl Builder<'_> {
    pub(super) fn parentheses(&self, mut parts: Pairs, span: Span) -> Result<Expr> {
        let mut inner = if parts.len() == 1 {
            let only = self.expr(next(&mut parts))?;
            if matches!(only.kind, ExprKind::Starred(_)) {
                return Err(
                    syntax_error("`*` cannot unpack here", only.span).with_hint("a tuple needs a comma")
                );
            }
            only
        } else {
            node(self.sequence(parts, ExprKind::Tuple, ComprehensionKind::Generator)?, span)?
        };
        inner.span = span;
        inner.parenthesized = true;
        Ok(inner)
    }

    pub(super) fn brackets(&self, parts: Pairs) -> Result<ExprKind> {
        self.sequence(parts, ExprKind::List, ComprehensionKind::List)
    }

    fn sequence(
        &self,
        parts: Pairs,
        display: fn(Vec<Expr>) -> ExprKind,
        kind: ComprehensionKind,
    ) -> Result<ExprKind> {
        let mut items = Vec::with_capacity(parts.len());
        for part in parts {
            match part.as_rule() {
                Rule::comma => {}
                Rule::comprehension => return self.comprehension(kind, items.swap_remove(0), part),
                _ => items.push(self.expr(part)?),
            }
        }
        Ok(display(items))
    }

    pub(super) fn braces(&self, mut parts: Pairs) -> Result<ExprKind> {
        if let Some(query) = self.set_query(parts.clone())? {
            return Ok(query);
        }
        let is_entry = |part: Pair| matches!(part.as_rule(), Rule::entry_value | Rule::mapping_unpacking);
        if !parts.is_empty() && !parts.clone().any(is_entry) {
            return self.sequence(parts, ExprKind::Set, ComprehensionKind::Set);
        }
        let mut entries = Vec::new();
        while let Some(part) = parts.next() {
            let entry = self.dict_entry(part, &mut parts)?;
            if let Some(loops) = next_if(&mut parts, Rule::comprehension) {
                let Some(key) = entry.key else {
                    return Err(syntax_error("`**` cannot unpack in a comprehension", entry.value.span));
                };
                return self.comprehension(ComprehensionKind::Dict { value: entry.value }, key, loops);
            }
            entries.push(entry);
        }
        Ok(ExprKind::Dict(entries))
    }

    fn dict_entry(&self, start: Pair, rest: &mut Pairs) -> Result<DictEntry> {
        if start.as_rule() == Rule::mapping_unpacking {
            return Ok(DictEntry { key: None, value: self.expr(first(start))? });
        }
        let key = self.expr(start)?;
        let Some(value) = next_if(rest, Rule::entry_value) else {
            return Err(syntax_error("expected `:` and a value after this key", key.span).with_hint(
                "a dict holds `key: value` entries, and a set query starts `{expr: pattern in S`",
            ));
        };
        Ok(DictEntry { key: Some(key), value: self.expr(first(value))? })
    }

    pub(super) fn comprehension(
        &self,
        kind: ComprehensionKind,
        element: Expr,
        loops: Pair,
    ) -> Result<ExprKind> {
        if matches!(element.kind, ExprKind::Starred(_)) {
            return Err(syntax_error("`*` cannot unpack in a comprehension", element.span));
        }
        let loops = loops.into_inner().map(|clause| {
            let mut parts = clause.into_inner();
            let target = self.loop_target(next(&mut parts))?;
            Ok(ForClause { target, iterable: self.expr(next(&mut parts))?, conditions: self.exprs(parts)? })
        });
        let loops = loops.collect::<Result<_>>()?;
        Ok(ExprKind::Comprehension(Box::new(Comprehension { kind, element, loops })))
    }
}
