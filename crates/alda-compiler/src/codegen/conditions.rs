//! Comparisons and logical operators, as values and as jumps.

use alda_syntax::ast::{self, Expr, ExprKind, LogicalOp, UnaryOp};
use alda_syntax::limits::with_stack;

use super::Generator;
use super::assembler::Label;
use crate::Result;
use crate::bytecode::{CompareOp, Op, Operand, Reg, Span};
use crate::constants::{fold, fold_all, is_true};

type Links = [(ast::CompareOp, Expr)];

impl<'a> Generator<'a> {
    /// Jumps to `target` if the truth of `test` is `when`, and otherwise goes on.
    pub(super) fn branch(&mut self, test: &'a Expr, when: bool, target: Label) -> Result<()> {
        if let Some(value) = fold(test) {
            if is_true(&value) == when {
                self.asm().jump(target);
            }
            return Ok(());
        }
        with_stack(|| self.with_temps(|this| this.branch_on_value(test, when, target)))
    }

    fn branch_on_value(&mut self, test: &'a Expr, when: bool, target: Label) -> Result<()> {
        let past = self.asm().label();
        match &test.kind {
            ExprKind::Unary { op: UnaryOp::Not, operand } => self.branch(operand, !when, target)?,
            ExprKind::Logical { op, operands } => {
                let deciding = *op == LogicalOp::Or;
                for (position, operand) in operands.iter().enumerate() {
                    if deciding == when || position + 1 == operands.len() {
                        self.branch(operand, when, target)?;
                    } else {
                        self.branch(operand, deciding, past)?;
                    }
                }
            }
            ExprKind::Compare { first, rest } => self.chain(first, rest, |this, op, a, b, is_last| {
                let (when, target) = if is_last || !when { (when, target) } else { (false, past) };
                this.emit(Op::JumpIfCompare { op, when, a, b, target }, test.span);
            })?,
            ExprKind::Query(query) if query.element().is_none() => self.quantifier(query, when, target)?,
            _ => {
                let local = test.as_name().and_then(|name| self.local(name));
                let src = match local {
                    Some(id) => Operand::register(self.read_local(id, test.span)),
                    None => self.operand(test)?,
                };
                self.emit(Op::JumpIf { when, src, target }, test.span);
            }
        }
        self.asm().place(past);
        Ok(())
    }

    /// Evaluates each operand of a chain of comparisons once, and has `link` compare each pair.
    fn chain(
        &mut self,
        first: &'a Expr,
        rest: &'a Links,
        mut link: impl FnMut(&mut Self, CompareOp, Operand, Operand, bool),
    ) -> Result<()> {
        let mut left = self.operand(first)?;
        // The middle operands take turns in two registers.
        let spares = self.asm().temps(if rest.len() > 1 { 2 } else { 0 })?;
        for (position, (op, operand)) in rest.iter().enumerate() {
            let is_last = position + 1 == rest.len();
            let right = match op {
                ast::CompareOp::In | ast::CompareOp::NotIn if is_last => self.elements(operand)?,
                _ if is_last => self.operand(operand)?,
                _ => self.operand_in(operand, spares + (position % 2) as Reg)?,
            };
            link(self, compare_op(*op), left, right, is_last);
            left = right;
        }
        Ok(())
    }

    /// An operand that is only searched or looped over, so a constant list may as well be a tuple.
    pub(super) fn elements(&mut self, source: &'a Expr) -> Result<Operand> {
        match &source.kind {
            ExprKind::List(items) => match fold_all(items) {
                Some(tuple) => self.constant(tuple),
                None => self.operand_once(source),
            },
            _ => self.operand_once(source),
        }
    }

    pub(super) fn comparison(
        &mut self,
        first: &'a Expr,
        rest: &'a Links,
        dst: Reg,
        span: Span,
    ) -> Result<()> {
        let done = self.asm().label();
        let result = if rest.len() == 1 { dst } else { self.scratch(dst)? };
        self.chain(first, rest, |this, op, a, b, is_last| {
            this.emit(Op::Compare { op, dst: result, a, b }, span);
            if !is_last {
                this.emit_plain(Op::JumpIf { when: false, src: Operand::register(result), target: done });
            }
        })?;
        self.asm().place(done);
        self.asm().copy(dst, Operand::register(result));
        Ok(())
    }

    pub(super) fn logical(&mut self, op: LogicalOp, operands: &'a [Expr], dst: Reg) -> Result<()> {
        self.build_in(dst, |this, result| {
            let done = this.asm().label();
            for (position, operand) in operands.iter().enumerate() {
                this.evaluate(operand, result)?;
                if position + 1 < operands.len() {
                    let (when, src) = (op == LogicalOp::Or, Operand::register(result));
                    this.emit(Op::JumpIf { when, src, target: done }, operand.span);
                }
            }
            this.asm().place(done);
            Ok(())
        })
    }

    pub(super) fn conditional(
        &mut self,
        test: &'a Expr,
        then: &'a Expr,
        otherwise: &'a Expr,
        dst: Reg,
    ) -> Result<()> {
        self.choose(test, |this, holds| this.evaluate(if holds { then } else { otherwise }, dst))
    }

    /// Writes the code for when `test` holds, and for when it does not.
    pub(super) fn choose(
        &mut self,
        test: &'a Expr,
        mut arm: impl FnMut(&mut Self, bool) -> Result<()>,
    ) -> Result<()> {
        let (fails, done) = (self.asm().label(), self.asm().label());
        self.branch(test, false, fails)?;
        arm(self, true)?;
        self.asm().jump(done);
        self.asm().place(fails);
        arm(self, false)?;
        self.asm().place(done);
        Ok(())
    }
}

fn compare_op(op: ast::CompareOp) -> CompareOp {
    match op {
        ast::CompareOp::Equal => CompareOp::Eq,
        ast::CompareOp::NotEqual => CompareOp::Ne,
        ast::CompareOp::Less => CompareOp::Lt,
        ast::CompareOp::LessEqual => CompareOp::Le,
        ast::CompareOp::Greater => CompareOp::Gt,
        ast::CompareOp::GreaterEqual => CompareOp::Ge,
        ast::CompareOp::Is => CompareOp::Is,
        ast::CompareOp::IsNot => CompareOp::IsNot,
        ast::CompareOp::In => CompareOp::In,
        ast::CompareOp::NotIn => CompareOp::NotIn,
    }
}
