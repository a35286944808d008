//! The patterns of `match`, with Python's checks on them.

use std::collections::BTreeSet;

use super::arguments::check_distinct;
use super::{Builder, first, next, next_if, node, syntax_error};
use crate::ast::{CasePattern, CasePatternKind, Expr, ExprKind, Ident, UnaryOp};
use crate::grammar::{Pair, Pairs, Rule};
use crate::limits::with_stack;
use crate::{Result, Span};

impl Builder<'_> {
    /// The whole pattern of one `case`.
    pub(super) fn case_patterns(&self, pair: Pair) -> Result<CasePattern> {
        let pattern = self.case_pattern(pair)?;
        captures(&pattern)?;
        Ok(pattern)
    }

    fn case_pattern(&self, pair: Pair) -> Result<CasePattern> {
        let (rule, span) = (pair.as_rule(), self.span(&pair));
        let mut parts = pair.into_inner();
        let kind = with_stack(|| {
            Ok(match rule {
                Rule::case_pattern => self.alternatives(parts, span)?,
                Rule::case_patterns | Rule::case_group if parts.len() == 1 => {
                    match self.case_pattern(next(&mut parts))?.kind {
                        CasePatternKind::Star(_) => {
                            return Err(syntax_error("`*` needs a sequence around it", span));
                        }
                        only => only,
                    }
                }
                Rule::case_star => CasePatternKind::Star(self.capture(&next(&mut parts))),
                Rule::case_literal => CasePatternKind::Value(self.case_literal(parts, span)?),
                Rule::case_named => self.named_pattern(parts)?,
                Rule::case_mapping => self.mapping_pattern(parts)?,
                _ => self.sequence_pattern(parts)?,
            })
        })?;
        Ok(CasePattern { kind, span })
    }

    fn capture(&self, name: &Pair) -> Option<Ident> {
        Some(self.ident(name)).filter(|ident| &*ident.name != "_")
    }

    fn alternatives(&self, parts: Pairs, span: Span) -> Result<CasePatternKind> {
        let mut alternatives = Vec::new();
        let mut name = None;
        for part in parts {
            match part.as_rule() {
                Rule::name => name = Some(part),
                _ => alternatives.push(self.case_pattern(part)?),
            }
        }
        let kind = match alternatives.len() {
            1 => alternatives.swap_remove(0).kind,
            _ => CasePatternKind::Or(alternatives),
        };
        let Some(name) = name else { return Ok(kind) };
        let name =
            self.capture(&name).ok_or_else(|| syntax_error("`_` cannot follow `as`", self.span(&name)))?;
        Ok(CasePatternKind::As(Box::new(CasePattern { kind, span }), name))
    }

    fn case_literal(&self, mut parts: Pairs, span: Span) -> Result<Expr> {
        let sign = next_if(&mut parts, Rule::sign);
        let value = self.expr(next(&mut parts))?;
        let imaginary_part = self.optional(parts.next_back())?;
        match sign {
            _ if imaginary_part.is_some() || matches!(value.kind, ExprKind::FString(_)) => {}
            None => return Ok(value),
            Some(sign) if sign.as_str() == "-" => {
                return node(ExprKind::Unary { op: UnaryOp::Negate, operand: Box::new(value) }, span);
            }
            Some(_) => {}
        }
        Err(syntax_error("a pattern can hold only plain literals and dotted names", span))
    }

    fn named_pattern(&self, mut parts: Pairs) -> Result<CasePatternKind> {
        let mut names = next(&mut parts).into_inner();
        let head = next(&mut names);
        let arguments = parts.next();
        if names.is_empty() && arguments.is_none() {
            return Ok(CasePatternKind::Capture(self.capture(&head)));
        }
        let value = names.try_fold(self.expr(head)?, |value, name| {
            let name = self.ident(&name);
            let span = value.span.to(name.span);
            node(ExprKind::Attribute { value: Box::new(value), name }, span)
        })?;
        let Some(arguments) = arguments else { return Ok(CasePatternKind::Value(value)) };
        let (mut positional, mut keywords) = (Vec::new(), Vec::new());
        for argument in arguments.into_inner() {
            let mut parts = argument.into_inner();
            let name = next_if(&mut parts, Rule::name);
            let pattern = self.case_pattern(next(&mut parts))?;
            match name {
                Some(name) => keywords.push((self.ident(&name), pattern)),
                None if keywords.is_empty() => positional.push(pattern),
                None => {
                    return Err(syntax_error("a positional pattern cannot follow a named one", pattern.span));
                }
            }
        }
        check_distinct("attribute", keywords.iter().map(|(name, _)| name))?;
        Ok(CasePatternKind::Class { class: value, positional, keywords })
    }

    fn mapping_pattern(&self, parts: Pairs) -> Result<CasePatternKind> {
        let (mut entries, mut rest) = (Vec::new(), None);
        let mut keys = BTreeSet::new();
        for entry in parts {
            let span = self.span(&entry);
            if rest.is_some() {
                return Err(syntax_error("nothing can follow `**` in a pattern", span));
            }
            if entry.clone().into_inner().len() == 1 {
                rest = Some(
                    self.capture(&first(entry))
                        .ok_or_else(|| syntax_error("`_` cannot follow `**`", span))?,
                );
                continue;
            }
            let mut parts = entry.into_inner();
            let key = self.case_pattern(next(&mut parts))?;
            let CasePatternKind::Value(key) = key.kind else {
                return Err(syntax_error("a key in a pattern must be a literal or a dotted name", key.span));
            };
            if key.is_constant() && !keys.insert(self.text(key.span)) {
                return Err(syntax_error("this key appears twice in the pattern", key.span));
            }
            entries.push((key, self.case_pattern(next(&mut parts))?));
        }
        Ok(CasePatternKind::Mapping { entries, rest })
    }

    fn sequence_pattern(&self, parts: Pairs) -> Result<CasePatternKind> {
        let items = parts.filter(|part| part.as_rule() != Rule::comma).map(|part| self.case_pattern(part));
        let items = items.collect::<Result<Vec<_>>>()?;
        match items.iter().filter(|item| matches!(item.kind, CasePatternKind::Star(_))).nth(1) {
            Some(second) => Err(syntax_error("only one pattern in a sequence can have `*`", second.span)),
            None => Ok(CasePatternKind::Sequence(items)),
        }
    }
}

/// The names that a pattern binds, in order of spelling. They must differ, and alternatives must agree.
fn captures(pattern: &CasePattern) -> Result<Vec<&str>> {
    let mut children = Vec::new();
    pattern.for_each_child(&mut |child| children.push(child));
    let bound = children.iter().map(|child| with_stack(|| captures(child))).collect::<Result<Vec<_>>>()?;
    if let CasePatternKind::Or(alternatives) = &pattern.kind {
        if let Some(early) = alternatives[..alternatives.len() - 1].iter().find(|p| p.is_irrefutable()) {
            return Err(syntax_error(
                "this matches everything, so later alternatives are never tried",
                early.span,
            ));
        }
        if let Some(odd) = bound.iter().position(|names| *names != bound[0]) {
            return Err(syntax_error("alternatives must bind the same names", alternatives[odd].span));
        }
    }
    let mut names = Vec::new();
    pattern.for_each_capture(&mut |name| names.push(name));
    check_distinct("name", names.iter().copied())?;
    names.sort_by_key(|ident| &ident.name);
    Ok(names.into_iter().map(|ident| &*ident.name).collect())
}

impl CasePattern {
    /// Whether this matches every value.
    pub fn is_irrefutable(&self) -> bool {
        with_stack(|| match &self.kind {
            CasePatternKind::Capture(_) => true,
            CasePatternKind::As(inner, _) => inner.is_irrefutable(),
            CasePatternKind::Or(alternatives) => alternatives.iter().any(Self::is_irrefutable),
            _ => false,
        })
    }
}
