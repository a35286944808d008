//! Dispatches statements, and writes the simple ones.

use alda_syntax::ast::{Alias, Branch, Expr, ExprKind, Ident, Stmt, StmtKind};
use alda_syntax::limits::with_stack;

use super::control::Exit;
use super::scopes::ScopeKind;
use super::waiting::is_await;
use super::{Generator, misplaced};
use crate::bytecode::{Op, Operand, Reg, Span};
use crate::{Result, narrow};

impl<'a> Generator<'a> {
    pub(super) fn block(&mut self, block: &'a [Stmt]) -> Result<()> {
        let outer_label = self.unit.label.take();
        for stmt in block {
            let label = if let StmtKind::Expr(expr) = &stmt.kind { self.yield_label(expr) } else { None };
            with_stack(|| {
                self.with_temps(|this| match label {
                    Some(label) => this.yield_point(label, stmt.span),
                    None => this.statement(stmt),
                })
            })?;
            self.unit.label = label;
        }
        self.unit.label = outer_label;
        Ok(())
    }

    fn statement(&mut self, stmt: &'a Stmt) -> Result<()> {
        let span = stmt.span;
        self.asm().span = span;
        match &stmt.kind {
            StmtKind::Pass | StmtKind::Global(_) | StmtKind::Nonlocal(_) => Ok(()),
            StmtKind::Expr(Expr { kind: ExprKind::Literal(_), .. }) => Ok(()),
            StmtKind::Expr(expr) => self.operand(expr).map(drop),
            StmtKind::Assign { targets, value } => self.assignment(targets, value),
            StmtKind::AugmentedAssign { target, op, value } => {
                self.augmented_assignment(target, *op, value, span)
            }
            StmtKind::AnnotatedAssign { target, value, .. } => {
                value.iter().try_for_each(|value| self.assignment(std::slice::from_ref(target), value))
            }
            StmtKind::Delete(target) => self.delete(target),
            StmtKind::Break => self.leave_loop(Exit::Break, span),
            StmtKind::Continue => self.leave_loop(Exit::Continue, span),
            StmtKind::Return(value) => self.return_statement(value.as_ref(), span),
            StmtKind::Raise { exception, cause } => self.raise(exception.as_ref(), cause.as_ref(), span),
            StmtKind::Assert { test, message } => self.assert(test, message.as_ref(), span),
            StmtKind::Import(modules) => modules.iter().try_for_each(|module| self.import(module)),
            StmtKind::ImportFrom { level, module, names } => {
                self.import_from(*level, module.as_ref(), names, span)
            }
            StmtKind::If { branches, otherwise } => self.if_statement(branches, otherwise),
            StmtKind::While { test, body, otherwise } => self.while_loop(test, body, otherwise),
            StmtKind::For(parts) => self.for_loop(parts),
            StmtKind::Try(parts) => self.try_statement(parts),
            StmtKind::With { items, body } => self.with_statement(items, body),
            StmtKind::Match { subject, cases } => self.match_statement(subject, cases),
            StmtKind::Function(function) if &*function.name.name == "receive" => {
                self.receive_statement(function)
            }
            StmtKind::Function(function) => self.function_statement(function),
            StmtKind::Class(class) => self.class_statement(class),
            StmtKind::Rules(rule_set) => self.rules_statement(rule_set),
            StmtKind::Relations(relations) => self.relations_statement(relations),
        }
    }

    fn if_statement(&mut self, branches: &'a [Branch], otherwise: &'a [Stmt]) -> Result<()> {
        let done = self.asm().label();
        for (position, Branch { test, body }) in branches.iter().enumerate() {
            if is_await(test) {
                self.waiting_branches(&branches[position..], otherwise)?;
                self.asm().place(done);
                return Ok(());
            }
            let next = self.asm().label();
            self.branch(test, false, next)?;
            self.block(body)?;
            if !otherwise.is_empty() || position + 1 < branches.len() {
                self.asm().jump(done);
            }
            self.asm().place(next);
        }
        self.block(otherwise)?;
        self.asm().place(done);
        Ok(())
    }

    fn raise(&mut self, exception: Option<&'a Expr>, cause: Option<&'a Expr>, span: Span) -> Result<()> {
        let op = match (exception, cause) {
            (None, _) => Op::RaiseCurrent,
            (Some(exception), None) => Op::Raise { src: self.operand(exception)? },
            (Some(exception), Some(cause)) => {
                Op::RaiseFrom { src: self.operand(exception)?, cause: self.operand(cause)? }
            }
        };
        self.emit(op, span);
        Ok(())
    }

    fn assert(&mut self, test: &'a Expr, message: Option<&'a Expr>, span: Span) -> Result<()> {
        let holds = self.asm().label();
        self.branch(test, true, holds)?;
        let message = message.map(|message| self.register(message)).transpose()?;
        self.emit(Op::AssertFailed { message }, span);
        self.asm().place(holds);
        Ok(())
    }

    fn load_module(&mut self, name: &str, level: u16, dst: Reg, span: Span) {
        let name = self.asm().name(name);
        self.emit(Op::Import { dst, level, name }, span);
    }

    fn import(&mut self, module: &'a Alias) -> Result<()> {
        self.with_temps(|this| {
            let dst = this.temp()?;
            let (bound, span) = module.bound_name();
            this.load_module(&module.name.name, 0, dst, module.name.span);
            if module.rename.is_none() && bound != &*module.name.name {
                this.load_module(bound, 0, dst, span);
            }
            this.assign_name(bound, Operand::register(dst), span)
        })
    }

    fn import_from(
        &mut self,
        level: usize,
        path: Option<&Ident>,
        names: &'a [Alias],
        span: Span,
    ) -> Result<()> {
        let (module, dst) = (self.temp()?, self.temp()?);
        let (name, place) = path.map_or(("", span), |path| (&path.name, path.span));
        self.load_module(name, narrow(level, "dots", span)?, module, place);
        if names.is_empty() {
            if !matches!(self.scope().kind, ScopeKind::Module) {
                return Err(misplaced("`import *` is allowed only at the top level of a module", span));
            }
            self.emit(Op::ImportAll { module }, span);
        }
        for alias in names {
            let name = self.asm().name(&alias.name.name);
            self.emit(Op::ImportFrom { dst, module, name }, alias.name.span);
            let (bound, span) = alias.bound_name();
            self.assign_name(bound, Operand::register(dst), span)?;
        }
        Ok(())
    }
}
