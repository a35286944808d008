//! What one logical line holds: simple statements, the header of a block, or rules.

use super::operators::binary_op;
use super::targets::{self, Place};
use super::{Builder, Item, Source, first, next, next_if, syntax_error};
use crate::ast::{
    self, Alias, Argument, CasePattern, Expr, ExprKind, Ident, Parameter, Stmt, StmtKind, WithItem,
};
use crate::grammar::{Pair, Pairs, Rule};
use crate::layout::Line;
use crate::mistakes::{PROLOG_HINT, left_out};
use crate::{Code, Diagnostic, Result, Span};

/// A line outside rule sets.
pub(crate) enum Parsed {
    Simple(Vec<Stmt>),
    Decorator(Expr),
    /// A header, with any statements that follow its colon.
    Header(Header, Vec<Stmt>),
    /// The start of a rule set, with any rules that follow its colon.
    Rules(ast::RuleSet, Option<RuleLine>),
    /// The start of relations or constraints, with anything that follows its colon.
    Relations(ast::Relations, Option<Vec<Item>>),
}

pub(crate) enum Header {
    If(Expr),
    Elif(Expr),
    Else,
    While(Expr),
    For { target: Expr, iterable: Expr },
    Try,
    Except { class: Option<Expr>, name: Option<Ident> },
    Finally,
    With(Vec<WithItem>),
    Function { name: Ident, parameters: Vec<Parameter> },
    Class { name: Ident, arguments: Vec<Argument> },
}

/// The rules on one line. The last has no conclusions if they are indented below it.
pub(crate) type RuleLine = Vec<ast::Rule>;

impl Source<'_> {
    pub fn statement_line(&self, line: Line) -> Result<Parsed> {
        self.parse(Rule::statement_line, line, |builder, pairs| builder.line(pairs))
    }

    /// The subject of `match subject:`.
    pub fn match_line(&self, line: Line) -> Result<Expr> {
        self.parse(Rule::match_line, line, |builder, mut pairs| builder.expr(next(&mut pairs)))
    }

    /// A `case`, whose body is only what follows its colon.
    pub fn case_line(&self, line: Line) -> Result<ast::Case> {
        self.parse(Rule::case_line, line, |builder, mut pairs| {
            let mut header = next(&mut pairs).into_inner();
            let pattern: CasePattern = builder.case_patterns(next(&mut header))?;
            Ok(ast::Case {
                pattern,
                guard: builder.optional(header.next())?,
                body: builder.statements(pairs)?,
            })
        })
    }

    pub fn rule_line(&self, line: Line) -> Result<RuleLine> {
        self.parse(Rule::rule_line, line, |builder, pairs| builder.rules(pairs))
    }
}

impl Builder<'_> {
    fn line(&self, mut pairs: Pairs) -> Result<Parsed> {
        let whole = pairs.clone();
        let start = next(&mut pairs);
        let rule = start.as_rule();
        if rule == Rule::relations_header {
            let header = self.relations_header(start)?;
            return Ok(Parsed::Relations(
                header,
                (!pairs.is_empty()).then(|| self.items(pairs)).transpose()?,
            ));
        }
        let mut parts = start.into_inner();
        let header = match rule {
            Rule::decorator => return Ok(Parsed::Decorator(self.expr(next(&mut parts))?)),
            Rule::rules_header => {
                let header = self.rules_header(parts)?;
                return Ok(Parsed::Rules(
                    header,
                    (!pairs.is_empty()).then(|| self.rules(pairs)).transpose()?,
                ));
            }
            Rule::if_header => Header::If(self.expr(next(&mut parts))?),
            Rule::elif_header => Header::Elif(self.expr(next(&mut parts))?),
            Rule::else_header => Header::Else,
            Rule::while_header => Header::While(self.expr(next(&mut parts))?),
            Rule::for_header => Header::For {
                target: self.loop_target(next(&mut parts))?,
                iterable: self.expr(next(&mut parts))?,
            },
            Rule::try_header => Header::Try,
            Rule::except_header => {
                if let Some(star) = next_if(&mut parts, Rule::star) {
                    return Err(left_out("`except*` is", self.span(&star)).with_hint("use a plain `except`"));
                }
                Header::Except {
                    class: self.optional(parts.next())?,
                    name: parts.next().map(|name| self.ident(&name)),
                }
            }
            Rule::finally_header => Header::Finally,
            Rule::with_header => Header::With(parts.map(|item| self.with_item(item)).collect::<Result<_>>()?),
            Rule::def_header => {
                let name = self.ident(&next(&mut parts));
                let parameters = self.parameters(next(&mut parts))?;
                self.optional(parts.next())?;
                Header::Function { name, parameters }
            }
            Rule::class_header => {
                Header::Class { name: self.ident(&next(&mut parts)), arguments: self.bases(parts.next())? }
            }
            _ => return self.statements(whole).map(Parsed::Simple),
        };
        Ok(Parsed::Header(header, self.statements(pairs)?))
    }

    fn with_item(&self, pair: Pair) -> Result<WithItem> {
        let mut parts = pair.into_inner();
        let manager = self.expr(next(&mut parts))?;
        Ok(WithItem {
            manager,
            target: parts.next().map(|target| self.target(target, Place::Assignment)).transpose()?,
        })
    }

    fn bases(&self, pair: Option<Pair>) -> Result<Vec<Argument>> {
        let arguments = pair.map_or(Ok(Vec::new()), |pair| self.arguments(pair.into_inner()))?;
        for argument in &arguments {
            if let Argument::Keyword(keyword, value) = argument
                && &*keyword.name == "metaclass"
            {
                return Err(left_out("metaclasses are", keyword.span.to(value.span))
                    .with_hint("use a base class, a class decorator or `__init_subclass__`"));
            }
        }
        Ok(arguments)
    }

    fn rules_header(&self, mut parts: Pairs) -> Result<ast::RuleSet> {
        let name = self.ident(&next(&mut parts));
        let locals = next_if(&mut parts, Rule::local_predicates).map(|list| self.idents(list.into_inner()));
        let parents = self.exprs(parts.flat_map(Pair::into_inner))?;
        Ok(ast::RuleSet { name, locals: locals.unwrap_or_default(), parents, rules: Vec::new() })
    }

    fn rules(&self, pairs: Pairs) -> Result<RuleLine> {
        pairs.filter_map(|pair| self.rule(pair).transpose()).collect()
    }

    /// A rule or a clause, unless the pair is `pass` or a docstring.
    pub(super) fn rule(&self, pair: Pair) -> Result<Option<ast::Rule>> {
        let mut rule = ast::Rule { conclusions: Vec::new(), hypotheses: Vec::new(), span: self.span(&pair) };
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::conclusions => rule.conclusions = self.exprs(part.into_inner())?,
                Rule::hypotheses => rule.hypotheses = self.exprs(part.into_inner())?,
                _ => {}
            }
        }
        if rule.hypotheses.is_empty() && rule.conclusions.iter().all(|expr| expr.as_text().is_some()) {
            return Ok(None);
        }
        check_conclusions(&rule.conclusions)?;
        Ok(Some(rule))
    }

    fn idents(&self, pairs: Pairs) -> Vec<Ident> {
        pairs.map(|pair| self.ident(&pair)).collect()
    }

    fn statements(&self, pairs: Pairs) -> Result<Vec<Stmt>> {
        pairs.map(|pair| self.statement(pair)).collect()
    }

    fn statement(&self, pair: Pair) -> Result<Stmt> {
        let (rule, span) = (pair.as_rule(), self.span(&pair));
        let mut parts = pair.into_inner();
        let kind = match rule {
            Rule::pass_statement => StmtKind::Pass,
            Rule::break_statement => StmtKind::Break,
            Rule::continue_statement => StmtKind::Continue,
            Rule::return_statement => StmtKind::Return(self.optional(parts.next())?),
            Rule::raise_statement => StmtKind::Raise {
                exception: self.optional(parts.next())?,
                cause: self.optional(parts.next())?,
            },
            Rule::assert_statement => {
                StmtKind::Assert { test: self.expr(next(&mut parts))?, message: self.optional(parts.next())? }
            }
            Rule::del_statement => StmtKind::Delete(self.target(next(&mut parts), Place::Deletion)?),
            Rule::global_statement => StmtKind::Global(self.idents(parts)),
            Rule::nonlocal_statement => StmtKind::Nonlocal(self.idents(parts)),
            Rule::import_statement => StmtKind::Import(parts.map(|alias| self.alias(alias)).collect()),
            Rule::from_statement => {
                let level = std::iter::from_fn(|| next_if(&mut parts, Rule::dot)).count();
                let module = next_if(&mut parts, Rule::dotted_name).map(|name| self.dotted_name(name));
                let names = parts.filter(|part| part.as_rule() != Rule::star).map(|alias| self.alias(alias));
                StmtKind::ImportFrom { level, module, names: names.collect() }
            }
            _ => self.expression_statement(parts, span)?,
        };
        Ok(Stmt { kind, span })
    }

    fn expression_statement(&self, mut parts: Pairs, span: Span) -> Result<StmtKind> {
        let mut last = self.expr(next(&mut parts))?;
        if let Some(operator) = next_if(&mut parts, Rule::augmented) {
            targets::check(&last, Place::Single)?;
            let op = binary_op(operator.as_str().trim_end_matches('='));
            return Ok(StmtKind::AugmentedAssign { target: last, op, value: self.expr(next(&mut parts))? });
        }
        if let Some(annotated) = next_if(&mut parts, Rule::annotated) {
            if matches!(last.kind, ExprKind::Call { .. }) && annotated.as_str().starts_with(":-") {
                return Err(syntax_error("this looks like a Prolog clause", span).with_hint(PROLOG_HINT));
            }
            targets::check(&last, Place::Single)?;
            let mut parts = annotated.into_inner();
            let annotation = self.expr(next(&mut parts))?.span;
            return Ok(StmtKind::AnnotatedAssign {
                target: last,
                annotation,
                value: self.optional(parts.next())?,
            });
        }
        let mut targets = Vec::new();
        for part in parts {
            targets::check(&last, Place::Assignment)?;
            targets.push(std::mem::replace(&mut last, self.expr(part)?));
        }
        Ok(if targets.is_empty() { StmtKind::Expr(last) } else { StmtKind::Assign { targets, value: last } })
    }

    fn alias(&self, pair: Pair) -> Alias {
        let rename = pair.clone().into_inner().nth(1).map(|name| self.ident(&name));
        let name = first(pair);
        Alias {
            name: if name.as_rule() == Rule::name { self.ident(&name) } else { self.dotted_name(name) },
            rename,
        }
    }

    fn dotted_name(&self, pair: Pair) -> Ident {
        let span = self.span(&pair);
        let names: Vec<_> = pair.into_inner().map(|name| self.ident(&name).name).collect();
        Ident { name: names.join(".").into(), span }
    }
}

/// Refuses a conclusion that is not a call.
pub(crate) fn check_conclusions(conclusions: &[Expr]) -> Result<()> {
    match conclusions.iter().find(|expr| !matches!(expr.kind, ExprKind::Call { .. })) {
        Some(odd) => {
            Err(Diagnostic::new(Code::Rule, "a conclusion must be a predicate with its arguments", odd.span)
                .with_hint("write it as `path(x, y)`, or as `done()` if it has no arguments"))
        }
        None => Ok(()),
    }
}
