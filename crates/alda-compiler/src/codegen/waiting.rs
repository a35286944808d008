//! `await` in all its forms, and yield points.

use alda_syntax::ast::{Argument, Branch, Expr, ExprKind, LogicalOp, Stmt, UnaryOp};
use alda_syntax::limits::with_stack;

use super::assembler::Label;
use super::control::Control;
use super::{Generator, misplaced};
use crate::Result;
use crate::bytecode::{Constant, Op, Operand, Reg, Span};

/// What one `await` waits for, and where each outcome leads.
struct Wait<'a> {
    conditions: Vec<(&'a Expr, Label)>,
    timeout: Option<(&'a Expr, Label)>,
    /// Where the second argument of `await` leads.
    gave_up: Label,
    span: Span,
}

impl<'a> Wait<'a> {
    fn new(gave_up: Label, span: Span) -> Self {
        Self { conditions: Vec::new(), timeout: None, gave_up, span }
    }

    /// Adds the test of a branch. It leads to `holds`, or to `expired` if it is `timeout(seconds)`.
    fn add(&mut self, test: &'a Expr, holds: Label, expired: Label) -> Result<()> {
        match (&test.kind, seconds_of(test)) {
            (_, Some(seconds)) => self.limit(seconds, expired),
            (ExprKind::Await { condition, timeout }, _) => {
                with_stack(|| self.add(condition, holds, expired))?;
                timeout
                    .iter()
                    .try_for_each(|limit| self.limit(seconds_of(limit).unwrap_or(limit), self.gave_up))
            }
            (ExprKind::Logical { op: LogicalOp::Or, operands }, _) => {
                with_stack(|| operands.iter().try_for_each(|operand| self.add(operand, holds, expired)))
            }
            _ => {
                self.conditions.push((test, holds));
                Ok(())
            }
        }
    }

    fn limit(&mut self, seconds: &'a Expr, expired: Label) -> Result<()> {
        match self.timeout.replace((seconds, expired)) {
            Some((first, _)) => Err(misplaced("an `await` can have only one timeout", seconds.span)
                .with_label(first.span, "this is the first")),
            None => Ok(()),
        }
    }
}

pub(super) fn is_await(test: &Expr) -> bool {
    matches!(test.kind, ExprKind::Await { .. })
}

/// The argument of `timeout(seconds)`, whatever the program has bound to that name.
fn seconds_of(test: &Expr) -> Option<&Expr> {
    match test.as_named_call()? {
        ("timeout", [Argument::Positional(seconds)]) => Some(seconds),
        _ => None,
    }
}

impl<'a> Generator<'a> {
    /// Whether the condition held before the time was up.
    pub(super) fn await_value(&mut self, expr: &'a Expr, dst: Reg) -> Result<()> {
        let [held, expired, done] = [(); 3].map(|()| self.asm().label());
        let mut wait = Wait::new(expired, expr.span);
        wait.add(expr, held, expired)?;
        self.wait(&wait)?;
        for (label, outcome) in [(expired, false), (held, true)] {
            self.asm().place(label);
            self.load_constant(Constant::Bool(outcome), dst)?;
            self.asm().jump(done);
        }
        self.asm().place(done);
        Ok(())
    }

    /// `if await(...)` with the branches after it, which all wait together.
    pub(super) fn waiting_branches(&mut self, branches: &'a [Branch], otherwise: &'a [Stmt]) -> Result<()> {
        let (gave_up, done) = (self.asm().label(), self.asm().label());
        let mut wait = Wait::new(gave_up, branches[0].test.span);
        let labels: Vec<_> = branches.iter().map(|_| self.asm().label()).collect();
        branches.iter().zip(&labels).try_for_each(|(branch, &label)| wait.add(&branch.test, label, label))?;
        self.wait(&wait)?;
        let bodies = branches.iter().map(|branch| &*branch.body);
        for (label, body) in labels.into_iter().zip(bodies).chain([(gave_up, otherwise)]) {
            self.asm().place(label);
            self.block(body)?;
            self.asm().jump(done);
        }
        self.asm().place(done);
        Ok(())
    }

    /// `while await(...)`, which waits afresh before each round.
    pub(super) fn waiting_loop(
        &mut self,
        test: &'a Expr,
        body: &'a [Stmt],
        otherwise: &'a [Stmt],
    ) -> Result<()> {
        let [next, round, gave_up, done] = [(); 4].map(|()| self.asm().label());
        let mut wait = Wait::new(gave_up, test.span);
        wait.add(test, round, round)?;
        self.asm().place(next);
        self.wait(&wait)?;
        self.asm().place(round);
        self.within(Control::Loop { next, done, state: None }, |this| this.block(body))?;
        self.asm().jump(next);
        self.asm().place(gave_up);
        self.block(otherwise)?;
        self.asm().place(done);
        Ok(())
    }

    /// Writes the loop that tests and waits. It is left only by a jump.
    fn wait(&mut self, wait: &Wait<'a>) -> Result<()> {
        self.with_temps(|this| {
            let deadline = this.temp()?;
            let seconds = wait.timeout.map(|(seconds, _)| seconds);
            let timeout = this.operand_or_none(seconds)?;
            this.emit(Op::AwaitStart { dst: deadline, timeout }, seconds.map_or(wait.span, |it| it.span));
            let again = this.asm().label();
            this.asm().place(again);
            wait.conditions.iter().try_for_each(|&(test, holds)| this.branch(test, true, holds))?;
            let label = this.label_operand(this.unit.label)?;
            let target = wait.timeout.map_or(wait.gave_up, |(_, expired)| expired);
            this.emit(Op::Await { deadline, label, target }, wait.span);
            this.asm().jump(again);
            Ok(())
        })
    }

    /// The name, if a statement that is this expression is the yield point `-- name`. Without the space, and
    /// with a variable of that name, it is Python's double negation outside a process.
    pub(super) fn yield_label(&self, expr: &'a Expr) -> Option<&'a str> {
        let negated = |expr: &'a Expr| match &expr.kind {
            ExprKind::Unary { op: UnaryOp::Negate, operand } => Some(&**operand),
            _ => None,
        };
        let name = negated(negated(expr)?)?.as_name()?;
        let rest = self.text[expr.span.range()].strip_prefix("--")?;
        (rest.starts_with([' ', '\t'])
            || self.is_prototype
            || self.may_be_in_process()
            || self.binding_of(name).is_none())
        .then_some(name)
    }

    pub(super) fn yield_point(&mut self, label: &str, span: Span) -> Result<()> {
        let label = self.label_operand(Some(label))?;
        self.emit(Op::YieldPoint { label }, span);
        Ok(())
    }

    fn label_operand(&mut self, label: Option<&str>) -> Result<Operand> {
        self.constant(label.map_or(Constant::None, |label| Constant::Str(label.into())))
    }
}
