//! Loops, and the ways out of a block: `break`, `continue` and `return`.

use alda_syntax::ast::{Expr, ExprKind, For, Ident, Stmt};

use super::assembler::Label;
use super::scopes::ScopeKind;
use super::waiting::is_await;
use super::{Generator, misplaced};
use crate::Result;
use crate::bytecode::{Constant, Op, Operand, Reg, Span};
use crate::constants::{fold, is_true};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Exit {
    Break,
    Continue,
    Return,
}

/// Something around a statement that an [`Exit`] has to deal with.
pub(super) enum Control<'a> {
    Loop {
        next: Label,
        done: Label,
        state: Option<(Reg, Reg)>,
    },
    /// `except ... as name`
    Unbind(&'a Ident),
    Cleanup(Cleanup),
}

/// A `finally` block or the end of a `with`. Its code is written once. An exit leaves its number in
/// `pending` and jumps there, and is carried on afterwards.
pub(super) struct Cleanup {
    pub entry: Label,
    /// `None`, an [`Exit`]'s number, or an exception.
    pub pending: Reg,
    /// What a pending `return` returns.
    pub value: Reg,
    pub exits: Vec<Exit>,
}

/// A loop whose body is being written. Its test comes last, so that each round takes one jump.
pub(super) struct OpenLoop {
    pub next: Label,
    /// The instruction that takes the next element and jumps to the body.
    pub advance: Op,
    pub span: Span,
    /// The range of registers to clear if it is left early.
    pub state: (Reg, Reg),
}

impl<'a> Generator<'a> {
    pub(super) fn while_loop(
        &mut self,
        test: &'a Expr,
        body: &'a [Stmt],
        otherwise: &'a [Stmt],
    ) -> Result<()> {
        if is_await(test) {
            return self.waiting_loop(test, body, otherwise);
        }
        let (next, done) = (self.asm().label(), self.asm().label());
        let start = if fold(test).is_some_and(|value| is_true(&value)) {
            let start = self.asm().label();
            self.asm().place(start);
            start
        } else {
            self.asm().loop_body(next)
        };
        self.within(Control::Loop { next, done, state: None }, |this| this.block(body))?;
        self.asm().place(next);
        self.asm().span = test.span;
        self.branch(test, true, start)?;
        self.block(otherwise)?;
        self.asm().place(done);
        Ok(())
    }

    pub(super) fn for_loop(&mut self, parts: &'a For) -> Result<()> {
        let done = self.asm().label();
        let source = self.elements(&parts.iterable)?;
        let open = self.open_for(&parts.target, source, parts.iterable.span)?;
        self.within(Control::Loop { next: open.next, done, state: Some(open.state) }, |this| {
            this.block(&parts.body)
        })?;
        self.close_loop(&open);
        self.block(&parts.otherwise)?;
        self.asm().place(done);
        Ok(())
    }

    /// Starts a loop that assigns each element of `source` to `target`, or each that matches it.
    pub(super) fn open_for(&mut self, target: &'a Expr, source: Operand, span: Span) -> Result<OpenLoop> {
        if target.selects() {
            return self.open_selecting_loop(target, source, span);
        }
        let element = self.target_register(target);
        let (mut open, element) = self.open_loop(source, element, span)?;
        if let Op::ForNext { is_only_unpacked, .. } = &mut open.advance {
            *is_only_unpacked = matches!(target.kind, ExprKind::Tuple(_) | ExprKind::List(_));
        }
        self.assign(target, Operand::register(element))?;
        Ok(open)
    }

    /// Starts a loop that puts each element of `src` in `element`, or else in the temporary that it gives.
    pub(super) fn open_loop(
        &mut self,
        src: Operand,
        element: Option<Reg>,
        span: Span,
    ) -> Result<(OpenLoop, Reg)> {
        let iter = self.asm().temps(2)?;
        let dst = element.map_or_else(|| self.temp(), Ok)?;
        self.emit(Op::ForStart { iter, src }, span);
        let next = self.asm().label();
        let advance = Op::ForNext { is_only_unpacked: false, iter, dst, target: self.asm().loop_body(next) };
        Ok((OpenLoop { next, advance, span, state: (iter, iter + 2) }, dst))
    }

    pub(super) fn close_loop(&mut self, open: &OpenLoop) {
        self.asm().place(open.next);
        self.emit(open.advance, open.span);
    }

    /// Writes code inside `control`, and gives that back.
    pub(super) fn within(
        &mut self,
        control: Control<'a>,
        write: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Control<'a>> {
        self.unit.controls.push(control);
        write(self)?;
        Ok(self.unit.controls.pop().expect("controls are pushed and popped in pairs"))
    }

    pub(super) fn leave_loop(&mut self, exit: Exit, span: Span) -> Result<()> {
        if !self.unit.controls.iter().any(|control| matches!(control, Control::Loop { .. })) {
            let word = if exit == Exit::Break { "break" } else { "continue" };
            return Err(misplaced(format!("`{word}` is outside a loop"), span));
        }
        self.leave(exit, None)
    }

    pub(super) fn return_statement(&mut self, value: Option<&'a Expr>, span: Span) -> Result<()> {
        if !matches!(self.scope().kind, ScopeKind::Function) {
            return Err(misplaced("`return` is outside a function", span));
        }
        let unbinds = self.unit.controls.iter().any(|control| matches!(control, Control::Unbind(_)));
        let value = match value {
            Some(name @ Expr { kind: ExprKind::Name(_), .. }) if unbinds => {
                Operand::register(self.push(name)?)
            }
            _ => self.operand_or_none(value)?,
        };
        self.asm().span = span;
        self.leave(Exit::Return, Some(value))
    }

    /// Carries an exit as far as its end or the nearest cleanup. A `return` has a `value`.
    pub(super) fn leave(&mut self, exit: Exit, value: Option<Operand>) -> Result<()> {
        for position in (0..self.unit.controls.len()).rev() {
            match (&mut self.unit.controls[position], exit) {
                (&mut Control::Loop { next, .. }, Exit::Continue) => {
                    self.asm().jump(next);
                    return Ok(());
                }
                (&mut Control::Loop { done, state, .. }, Exit::Break) => {
                    state.into_iter().for_each(|(first, end)| self.asm().clear(first, end));
                    self.asm().jump(done);
                    return Ok(());
                }
                (Control::Loop { .. }, Exit::Return) => {}
                (&mut Control::Unbind(name), _) => self.unbind(name)?,
                (Control::Cleanup(cleanup), _) => {
                    if !cleanup.exits.contains(&exit) {
                        cleanup.exits.push(exit);
                    }
                    let Cleanup { entry, pending, value: kept, .. } = *cleanup;
                    value.into_iter().for_each(|value| self.asm().copy(kept, value));
                    self.load_constant(exit.number(), pending)?;
                    self.asm().jump(entry);
                    return Ok(());
                }
            }
        }
        value.into_iter().for_each(|src| self.emit_plain(Op::Return { src }));
        Ok(())
    }
}

impl Exit {
    pub fn number(self) -> Constant {
        Constant::Int(self as i64)
    }
}
