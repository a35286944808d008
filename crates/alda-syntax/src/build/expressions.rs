//! Expressions other than operators, displays and queries: atoms, their trailers, lambdas and `yield`.

use super::{Builder, first, next, next_if, node, syntax_error};
use crate::ast::{Argument, Expr, ExprKind, Literal};
use crate::grammar::{Pair, Pairs, Rule};
use crate::limits::with_stack;
use crate::{Result, Span};

impl Builder<'_> {
    /// Builds any pair that stands for an expression.
    pub(super) fn expr(&self, pair: Pair) -> Result<Expr> {
        let span = self.span(&pair);
        let kind = match pair.as_rule() {
            Rule::variable | Rule::name => ExprKind::Name(self.ident(&pair).name),
            Rule::expression | Rule::disjunction | Rule::arithmetic => {
                return self.operation(pair.into_inner());
            }
            Rule::number => ExprKind::Literal(self.number(span)?),
            Rule::strings => self.strings(pair)?,
            Rule::ellipsis => ExprKind::Literal(Literal::Ellipsis),
            Rule::constant => ExprKind::Literal(match pair.as_str() {
                "None" => Literal::None,
                word => Literal::Bool(word == "True"),
            }),
            _ => return with_stack(|| self.compound_expr(pair)),
        };
        node(kind, span)
    }

    fn compound_expr(&self, pair: Pair) -> Result<Expr> {
        let (rule, span) = (pair.as_rule(), self.span(&pair));
        let mut parts = pair.into_inner();
        let kind = match rule {
            Rule::expressions | Rule::targets | Rule::subject => return self.bare_list(parts, span),
            Rule::parentheses => return self.parentheses(parts, span),
            Rule::brackets => self.brackets(parts)?,
            Rule::braces => self.braces(parts)?,
            Rule::quantifier => self.quantifier(parts, span)?,
            Rule::clause => self.quantifier_clause(parts)?,
            Rule::unpacking | Rule::starred_target => ExprKind::Starred(self.boxed(next(&mut parts))?),
            Rule::pinned => ExprKind::Pinned(self.boxed(next(&mut parts))?),
            Rule::walrus => ExprKind::Walrus {
                target: self.ident(&next(&mut parts)),
                value: self.boxed(next(&mut parts))?,
            },
            Rule::lambda => {
                let parameters = self.parameters(next(&mut parts))?;
                ExprKind::Lambda { parameters, body: self.boxed(next(&mut parts))? }
            }
            Rule::yield_expression => match next_if(&mut parts, Rule::yield_from) {
                Some(from) => ExprKind::YieldFrom(self.boxed(first(from))?),
                None => ExprKind::Yield(self.optional(parts.next())?.map(Box::new)),
            },
            Rule::await_form => self.await_form(next(&mut parts), span)?,
            Rule::new => {
                let class = self.expr(next(&mut parts))?;
                let object = parts.try_fold(class, |value, trailer| self.trailer(value, trailer))?;
                ExprKind::New(Box::new(object))
            }
            _ => return Err(syntax_error("expected an expression", span)),
        };
        node(kind, span)
    }

    fn await_form(&self, operand: Pair, span: Span) -> Result<ExprKind> {
        if operand.as_rule() != Rule::call {
            return Ok(ExprKind::Await { condition: self.boxed(operand)?, timeout: None });
        }
        let refuse = || {
            syntax_error("`await` takes a condition, and perhaps a number of seconds", span)
                .with_hint("write `await(condition)`, `await(condition, 5)` or `await(timeout(5))`")
        };
        if operand.clone().into_inner().any(|part| part.as_rule() == Rule::query) {
            return Err(refuse().with_hint(crate::mistakes::QUANTIFIER_HINT));
        }
        let mut arguments = self.arguments(operand.into_inner())?.into_iter();
        let Some(Argument::Positional(condition)) = arguments.next() else { return Err(refuse()) };
        let timeout = match (arguments.next(), arguments.next()) {
            (None, _) => None,
            (Some(Argument::Positional(seconds)), None) => Some(seconds),
            (Some(Argument::Keyword(keyword, seconds)), None) if &*keyword.name == "timeout" => Some(seconds),
            _ => return Err(refuse()),
        };
        Ok(ExprKind::Await { condition: Box::new(condition), timeout: timeout.map(Box::new) })
    }

    fn boxed(&self, pair: Pair) -> Result<Box<Expr>> {
        self.expr(pair).map(Box::new)
    }

    /// Applies an attribute, a call or a subscript to `value`.
    pub(super) fn trailer(&self, value: Expr, trailer: Pair) -> Result<Expr> {
        let (rule, own_span) = (trailer.as_rule(), self.span(&trailer));
        let span = value.span.to(own_span);
        let kind = match rule {
            Rule::attribute => {
                ExprKind::Attribute { value: Box::new(value), name: self.ident(&first(trailer)) }
            }
            Rule::call => with_stack(|| self.call(value, trailer.into_inner()))?,
            _ => {
                let index = with_stack(|| self.subscript(trailer))?;
                ExprKind::Subscript { value: Box::new(value), index: Box::new(index) }
            }
        };
        node(kind, span)
    }

    fn subscript(&self, pair: Pair) -> Result<Expr> {
        let span = self.span(&pair);
        let parts = pair.into_inner();
        let several = parts.len() > 1;
        let indexes = parts.filter(|part| part.as_rule() == Rule::index).map(|index| self.index(index));
        let mut indexes = indexes.collect::<Result<Vec<_>>>()?;
        match indexes.pop_if(|only| !several && !matches!(only.kind, ExprKind::Starred(_))) {
            Some(only) => Ok(only),
            None => node(ExprKind::Tuple(indexes), span),
        }
    }

    fn index(&self, pair: Pair) -> Result<Expr> {
        let span = self.span(&pair);
        let mut bounds = [None, None, None];
        let mut colons = 0;
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::slice_colon => colons += 1,
                _ => bounds[colons] = Some(self.boxed(part)?),
            }
        }
        match bounds {
            [Some(only), ..] if colons == 0 => Ok(*only),
            [lower, upper, step] => node(ExprKind::Slice { lower, upper, step }, span),
        }
    }

    /// `a`, or the tuple `a, b` or `a,` without parentheses.
    fn bare_list(&self, mut parts: Pairs, span: Span) -> Result<Expr> {
        if parts.len() == 1 {
            return self.expr(next(&mut parts));
        }
        self.parentheses(parts, span).map(|mut list| {
            list.parenthesized = false;
            list
        })
    }
}
