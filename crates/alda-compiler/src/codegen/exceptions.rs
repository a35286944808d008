//! `try` and `with`. Entering either costs nothing: a table says where exceptions go.

use alda_syntax::ast::{Handler, Ident, Stmt, Try, WithItem};
use alda_syntax::limits::with_stack;

use super::Generator;
use super::assembler::{Label, Mark};
use super::control::{Cleanup, Control, Exit};
use crate::Result;
use crate::bytecode::{CompareOp, Constant, Op, Operand, Reg};

impl<'a> Generator<'a> {
    pub(super) fn try_statement(&mut self, parts: &'a Try) -> Result<()> {
        if parts.finally.is_empty() {
            return self.try_except(parts);
        }
        let pending = self.asm().temps(2)?;
        let entry = self.asm().label();
        let (cleanup, completed) = self.guarded(pending, entry, |this| this.try_except(parts))?;
        self.load_constant(Constant::None, pending)?;
        self.asm().place(cleanup.entry);
        self.asm().place(entry);
        self.release_temps();
        let start = self.asm().mark();
        self.block(&parts.finally)?;
        self.asm().handling_since(&start, pending);

        let done = self.asm().label();
        if completed.is_reached() {
            let (a, b) = (Operand::register(pending), self.none()?);
            self.emit_plain(Op::JumpIfCompare { op: CompareOp::Is, when: true, a, b, target: done });
        }
        self.resume_exits(&cleanup)?;
        self.emit_plain(Op::Reraise { exception: pending });
        self.asm().place(done);
        self.asm().recall(&completed);
        Ok(())
    }

    /// Writes `body` so that exits from it go to a cleanup and exceptions to `handler`. The cleanup has the
    /// two registers from `pending` on. Also gives the point where the body completes.
    fn guarded(
        &mut self,
        pending: Reg,
        handler: Label,
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<(Cleanup, Mark)> {
        let cleanup = Cleanup { entry: self.asm().label(), pending, value: pending + 1, exits: Vec::new() };
        let start = self.asm().mark();
        let control = self.within(Control::Cleanup(cleanup), |this| this.with_temps(body))?;
        self.asm().catch_since(&start, pending, handler);
        let Control::Cleanup(cleanup) = control else {
            unreachable!("`within` gives back what it was given")
        };
        Ok((cleanup, self.asm().mark()))
    }

    /// After a cleanup, carries on with whichever exit is pending.
    fn resume_exits(&mut self, cleanup: &Cleanup) -> Result<()> {
        for &exit in &cleanup.exits {
            let other = self.asm().label();
            let (a, b) = (Operand::register(cleanup.pending), self.constant(exit.number())?);
            self.emit_plain(Op::JumpIfCompare { op: CompareOp::Is, when: false, a, b, target: other });
            self.leave(exit, (exit == Exit::Return).then_some(Operand::register(cleanup.value)))?;
            self.asm().place(other);
        }
        Ok(())
    }

    /// Drops what an abandoned block left in temporaries, such as the iterators of its loops.
    fn release_temps(&mut self) {
        let asm = self.asm();
        asm.clear(asm.top, asm.code.registers);
    }

    fn try_except(&mut self, parts: &'a Try) -> Result<()> {
        if parts.handlers.is_empty() {
            return self.block(&parts.body);
        }
        let exception = self.temp()?;
        let (caught, handled, done) = (self.asm().label(), self.asm().label(), self.asm().label());
        let start = self.asm().mark();
        self.block(&parts.body)?;
        self.asm().catch_since(&start, exception, caught);
        self.block(&parts.otherwise)?;
        self.asm().jump(done);

        self.asm().place(caught);
        self.release_temps();
        let start = self.asm().mark();
        for handler in &parts.handlers {
            self.with_temps(|this| this.handler(handler, exception, handled))?;
        }
        self.asm().handling_since(&start, exception);
        self.emit_plain(Op::Reraise { exception });
        self.asm().place(handled);
        self.asm().clear(exception, exception + 1);
        self.asm().place(done);
        Ok(())
    }

    fn handler(&mut self, handler: &'a Handler, exception: Reg, handled: Label) -> Result<()> {
        let other = self.asm().label();
        if let Some(expr) = &handler.class {
            let class = self.with_temps(|this| this.operand(expr))?;
            self.emit(Op::JumpUnlessCaught { exception, class, target: other }, expr.span);
        }
        match &handler.name {
            None => self.block(&handler.body)?,
            Some(name) => {
                let (later, escaped) = (self.temp()?, self.asm().label());
                self.assign_name(&name.name, Operand::register(exception), name.span)?;
                let start = self.asm().mark();
                self.within(Control::Unbind(name), |this| this.block(&handler.body))?;
                self.asm().catch_since(&start, later, escaped);
                self.unbind(name)?;
                self.asm().jump(handled);
                self.asm().place(escaped);
                self.unbind(name)?;
                self.emit_plain(Op::Reraise { exception: later });
            }
        }
        self.asm().jump(handled);
        self.asm().place(other);
        Ok(())
    }

    /// Deletes the name of a caught exception, whether or not the handler has already.
    pub(super) fn unbind(&mut self, name: &'a Ident) -> Result<()> {
        if let Some(id) = self.local(&name.name) {
            let register = self.variable(id).register;
            self.asm().clear(register, register + 1);
            return Ok(());
        }
        let none = self.none()?;
        self.store_name(&name.name, none, name.span)?;
        self.delete_name(&name.name, name.span)
    }

    pub(super) fn with_statement(&mut self, items: &'a [WithItem], body: &'a [Stmt]) -> Result<()> {
        let Some((item, inner)) = items.split_first() else { return self.block(body) };
        let span = item.manager.span;
        let pending = self.asm().temps(2)?;
        // `exit` is the last temporary outside the body, so that its arguments can follow it.
        let exit = self.temp()?;
        let entered = self.with_temps(|this| {
            let enter = this.temp()?;
            let src = this.operand(&item.manager)?;
            this.emit(Op::LoadContext { enter, exit, src }, span);
            this.emit_plain(Op::Call { dst: enter, base: enter, count: 0 });
            Ok(enter)
        })?;
        let (failed, done) = (self.asm().label(), self.asm().label());
        let (cleanup, completed) = self.guarded(pending, failed, |this| {
            this.with_temps(|this| {
                this.temp()?;
                item.target.iter().try_for_each(|target| this.assign(target, Operand::register(entered)))
            })?;
            with_stack(|| this.with_statement(inner, body))
        })?;

        if !cleanup.exits.is_empty() {
            self.load_constant(Constant::None, pending)?;
        }
        self.asm().place(cleanup.entry);
        self.with_temps(|this| (0..3).try_for_each(|_| this.push_constant(Constant::None).map(drop)))?;
        self.emit(Op::Call { dst: exit, base: exit, count: 3 }, span);
        self.resume_exits(&cleanup)?;
        self.asm().recall(&completed);
        self.asm().jump(done);

        self.asm().place(failed);
        self.release_temps();
        let start = self.asm().mark();
        let first = self.asm().temps(3)?;
        self.emit(Op::ExceptionInfo { first, exception: pending }, span);
        self.emit_plain(Op::Call { dst: exit, base: exit, count: 3 });
        self.emit_plain(Op::JumpIf { when: true, src: Operand::register(exit), target: done });
        self.asm().handling_since(&start, pending);
        self.emit_plain(Op::Reraise { exception: pending });
        self.asm().place(done);
        Ok(())
    }
}
