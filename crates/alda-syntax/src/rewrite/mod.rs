//! Reduces the forms that are spelt as calls, and are special only where the program does not bind their
//! name, to forms that the compiler knows. Those of `.da` files are all of this kind. Rules are left as they are.

mod config;
mod histories;
mod patterns;
mod prototype;
mod prototype_queries;
mod prototype_rules;

use crate::ast::{Argument, CompareOp, Expr, ExprKind, Query, QueryKind, Stmt, StmtKind, UnaryOp};
use crate::build::node;
use crate::limits::with_stack;
use crate::shadowing::Shadows;
use crate::{Result, Span, Spelling};
use patterns::Names;

pub(crate) fn module(body: &mut Vec<Stmt>, spelling: Spelling, shadows: &Shadows) -> Result<()> {
    let rewriter = Rewriter { shadows, is_prototype: spelling == Spelling::Prototype };
    rewriter.block(body)?;
    if rewriter.is_prototype {
        body.extend(prototype::call_of_main(body)?);
    }
    Ok(())
}

struct Rewriter<'a> {
    shadows: &'a Shadows<'a>,
    is_prototype: bool,
}

impl Rewriter<'_> {
    fn block(&self, block: &mut [Stmt]) -> Result<()> {
        with_stack(|| block.iter_mut().try_for_each(|stmt| self.statement(stmt)))
    }

    fn statement(&self, stmt: &mut Stmt) -> Result<()> {
        if self.is_prototype {
            self.prototype_statement(stmt)?;
        }
        match &mut stmt.kind {
            StmtKind::Function(function) => self.block(&mut function.body)?,
            StmtKind::Class(class) => self.block(&mut class.body)?,
            StmtKind::For(parts) => self.loop_head(&mut parts.target, &mut parts.iterable)?,
            _ => {}
        }
        until_error(|visit| stmt.rewrite_exprs(visit), |expr| self.expr(expr))?;
        until_error(|visit| stmt.rewrite_blocks(visit), |block| self.block(block))
    }

    fn expr(&self, expr: &mut Expr) -> Result<()> {
        if self.is_prototype {
            self.prototype_query(expr)?;
        }
        match self.special_call(expr) {
            Some("config") => self.config(expr)?,
            Some("infer" | "why" | "why_not" | "solve") => return self.question(expr),
            _ => self.history_test(expr)?,
        }
        with_stack(|| match &mut expr.kind {
            ExprKind::Query(query) => self.query(query),
            kind => {
                if let ExprKind::Comprehension(comprehension) = kind {
                    for clause in &mut comprehension.loops {
                        self.loop_head(&mut clause.target, &mut clause.iterable)?;
                    }
                }
                self.children(kind)
            }
        })
    }

    fn children(&self, kind: &mut ExprKind) -> Result<()> {
        until_error(|visit| kind.rewrite_children(visit), |child| self.expr(child))
    }

    /// The name that `expr` calls, unless the program binds it.
    fn special_call<'e>(&self, expr: &'e Expr) -> Option<&'e str> {
        let (name, _) = expr.as_named_call()?;
        (crate::shadowing::SPECIAL_CALLS.contains(&name) && !self.shadows.binds(name, expr.span))
            .then_some(name)
    }

    /// The positional arguments of `infer` and its kin name predicates, which `sent` may be.
    fn question(&self, call: &mut Expr) -> Result<()> {
        let ExprKind::Call { arguments, .. } = &mut call.kind else { return Ok(()) };
        with_stack(|| {
            arguments.iter_mut().try_for_each(|argument| match argument {
                Argument::Positional(_) => Ok(()),
                Argument::Keyword(keyword, value) if self.is_prototype => {
                    self.prototype_keyword(keyword, value);
                    self.expr(value)
                }
                Argument::Keyword(_, value) | Argument::Mapping(value) => self.expr(value),
            })
        })
    }

    fn query(&self, query: &mut Query) -> Result<()> {
        for mut clause in std::mem::take(&mut query.clauses) {
            if let Some((pattern, history)) = self.history_call(&mut clause)? {
                self.add_clause(pattern, history, Names::Bind, clause.span, &mut query.clauses)?;
            } else if clause.as_clause().is_some() || self.is_prototype_clause(&clause) {
                let (pattern, mut source) = sides(&mut clause);
                self.history_as_source(&mut source)?;
                self.add_clause(pattern, source, Names::Bind, clause.span, &mut query.clauses)?;
            } else {
                query.clauses.push(clause);
            }
        }
        if self.is_prototype {
            prototype_queries::arrange(query)?;
        }
        for clause in &mut query.clauses {
            if clause.as_clause().is_some() { self.children(&mut clause.kind) } else { self.expr(clause) }?;
        }
        query.condition.iter_mut().chain(query.kind.element_mut()).try_for_each(|part| self.expr(part))
    }

    fn loop_head(&self, target: &mut Expr, iterable: &mut Expr) -> Result<()> {
        if target.selects() {
            self.pin_marked_names(target)?;
        }
        self.history_as_source(iterable)
    }
}

/// Runs a walk with a visitor that may fail.
fn until_error<'t, T: ?Sized + 't>(
    walk: impl FnOnce(&mut dyn FnMut(&'t mut T)),
    mut visit: impl FnMut(&mut T) -> Result<()>,
) -> Result<()> {
    let mut outcome = Ok(());
    walk(&mut |part| {
        if outcome.is_ok() {
            outcome = visit(part);
        }
    });
    outcome
}

/// Takes the two sides out of a single comparison.
fn sides(comparison: &mut Expr) -> (Expr, Expr) {
    let ExprKind::Compare { first, rest } = &mut comparison.kind else {
        unreachable!("only comparisons are passed")
    };
    (first.take(), rest[0].1.take())
}

/// `pattern in source`
fn membership(pattern: Expr, source: Expr, span: Span) -> Result<Expr> {
    node(ExprKind::Compare { first: Box::new(pattern), rest: vec![(CompareOp::In, source)] }, span)
}

fn negation(operand: Expr) -> Result<Expr> {
    let span = operand.span;
    node(ExprKind::Unary { op: UnaryOp::Not, operand: Box::new(operand) }, span)
}

fn query(kind: QueryKind, clauses: Vec<Expr>, span: Span) -> Result<Expr> {
    node(ExprKind::Query(Box::new(Query { kind, clauses, condition: None })), span)
}

fn call_builtin<const N: usize>(name: &'static str, arguments: [Expr; N], span: Span) -> Result<Expr> {
    let callee = Box::new(node(ExprKind::Builtin(name), span)?);
    node(ExprKind::Call { callee, arguments: arguments.map(Argument::Positional).into() }, span)
}

fn name(name: &str, span: Span) -> Result<Expr> {
    node(ExprKind::Name(name.into()), span)
}

/// A variable for the value at `span`, which no program can spell.
fn hidden_variable(span: Span) -> Result<Expr> {
    name(&format!(".{} {}", span.start, span.end), span)
}
