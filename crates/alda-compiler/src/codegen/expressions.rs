//! Evaluates expressions into registers.
//!
//! When the destination is a variable, only the last instruction on each path writes it, so the expression
//! may read it, and an exception leaves it as it was. A destination that is a temporary may be used freely.

use alda_syntax::ast::{self, Expr, ExprKind, Ident};
use alda_syntax::limits::with_stack;

use super::scopes::ScopeKind;
use super::{Generator, misplaced};
use crate::bytecode::{BinaryOp, Constant, Op, Operand, Reg, Span, UnaryOp};
use crate::constants::fold;
use crate::{Diagnostic, ErrorCode, Result};

impl<'a> Generator<'a> {
    /// The value of `expr` where it already is, or else in a new temporary.
    pub(super) fn operand(&mut self, expr: &'a Expr) -> Result<Operand> {
        match self.in_place(expr)? {
            Some(operand) => Ok(operand),
            None => self.push(expr).map(Operand::register),
        }
    }

    /// Like [`Self::operand`], but it uses `spare` if that is a temporary.
    pub(super) fn operand_in(&mut self, expr: &'a Expr, spare: Reg) -> Result<Operand> {
        if let Some(operand) = self.in_place(expr)? {
            return Ok(operand);
        }
        let dst = self.scratch(spare)?;
        self.evaluate(expr, dst)?;
        Ok(Operand::register(dst))
    }

    pub(super) fn operand_or_none(&mut self, expr: Option<&'a Expr>) -> Result<Operand> {
        match expr {
            Some(expr) => self.operand(expr),
            None => self.none(),
        }
    }

    /// Like [`Self::operand`], but never a constant.
    pub(super) fn register(&mut self, expr: &'a Expr) -> Result<Reg> {
        let operand = self.operand(expr)?;
        self.register_of(operand)
    }

    pub(super) fn register_of(&mut self, operand: Operand) -> Result<Reg> {
        if operand.is_constant() { self.push_operand(operand) } else { Ok(operand.index()) }
    }

    /// The value of `expr` in the next free register.
    pub(super) fn push(&mut self, expr: &'a Expr) -> Result<Reg> {
        let dst = self.temp()?;
        self.evaluate(expr, dst)?;
        Ok(dst)
    }

    pub(super) fn push_operand(&mut self, src: Operand) -> Result<Reg> {
        let dst = self.temp()?;
        self.asm().copy(dst, src);
        Ok(dst)
    }

    pub(super) fn push_constant(&mut self, value: Constant) -> Result<Reg> {
        let dst = self.temp()?;
        self.load_constant(value, dst)?;
        Ok(dst)
    }

    pub(super) fn load_constant(&mut self, value: Constant, dst: Reg) -> Result<()> {
        self.with_temps(|this| {
            let src = this.constant(value)?;
            this.asm().copy(dst, src);
            Ok(())
        })
    }

    /// A register for partial results on the way to `dst`.
    pub(super) fn scratch(&mut self, dst: Reg) -> Result<Reg> {
        if dst >= self.asm().first_temp { Ok(dst) } else { self.temp() }
    }

    /// Runs `build` on a [scratch](Self::scratch) register, and leaves the result in `dst`.
    pub(super) fn build_in(
        &mut self,
        dst: Reg,
        build: impl FnOnce(&mut Self, Reg) -> Result<()>,
    ) -> Result<()> {
        let scratch = self.scratch(dst)?;
        build(self, scratch)?;
        self.asm().copy(dst, Operand::register(scratch));
        Ok(())
    }

    /// Where a run of registers starts that will be consumed to make `dst`. That is `dst` itself if it is
    /// the last temporary, which is freed to be taken again.
    pub(super) fn start_run(&mut self, dst: Reg) -> Reg {
        let asm = self.asm();
        if dst >= asm.first_temp && dst + 1 == asm.top {
            asm.top = dst;
        }
        asm.top
    }

    /// A constant, or a variable that no other part of the statement can assign.
    fn in_place(&mut self, expr: &'a Expr) -> Result<Option<Operand>> {
        if let Some(name) = expr.as_name() {
            let stable = self.local(name).filter(|&id| !self.binding(id).is_assigned_in_expression);
            return Ok(stable.map(|id| Operand::register(self.read_local(id, expr.span))));
        }
        fold(expr).map(|value| self.constant(value)).transpose()
    }

    pub(super) fn evaluate(&mut self, expr: &'a Expr, dst: Reg) -> Result<()> {
        match fold(expr) {
            Some(value) => self.load_constant(value, dst),
            None => with_stack(|| self.with_temps(|this| this.compute(expr, dst))),
        }
    }

    fn compute(&mut self, expr: &'a Expr, dst: Reg) -> Result<()> {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Literal(_) => unreachable!("a literal always folds"),
            ExprKind::Name(name) => self.load_name(name, dst, span),
            ExprKind::Builtin(name) => {
                self.load_builtin(name, dst, span);
                Ok(())
            }
            ExprKind::Await { .. } => self.await_value(expr, dst),
            ExprKind::FString(parts) => self.fstring(parts, dst),
            ExprKind::Pinned(value) => self.pinned(value, dst, span),
            ExprKind::Tuple(items) => self.tuple(items, dst, span),
            ExprKind::List(items) => self.list(items, dst, span),
            ExprKind::Set(items) => self.set(items, dst, span),
            ExprKind::Dict(entries) => self.dict(entries, dst, span),
            ExprKind::Starred(_) => {
                Err(misplaced("`*` can unpack only in a call, a list, a set or a tuple", span))
            }
            ExprKind::Attribute { value, name } => self.attribute(value, name, dst, span),
            ExprKind::Subscript { value, index } => {
                self.binary(value, index, dst, span, |object, key| Op::GetItem { dst, object, key })
            }
            ExprKind::Slice { lower, upper, step } => self.slice([lower, upper, step], dst, span),
            ExprKind::Call { callee, arguments } => self.call(callee, arguments, dst, span),
            ExprKind::New(operand) => self.new_object(operand, dst, span),
            ExprKind::Unary { op, operand } => self.unary(*op, operand, dst, span),
            ExprKind::Binary { op, left, right } => {
                self.binary(left, right, dst, span, |a, b| Op::Binary { op: binary_op(*op), dst, a, b })
            }
            ExprKind::Logical { op, operands } => self.logical(*op, operands, dst),
            ExprKind::Compare { first, rest } => self.comparison(first, rest, dst, span),
            ExprKind::Conditional { test, then, otherwise } => self.conditional(test, then, otherwise, dst),
            ExprKind::Walrus { target, value } => self.walrus(target, value, dst),
            ExprKind::Lambda { parameters, body } => self.lambda(parameters, body, dst, span),
            ExprKind::Yield(value) => self.yield_value(value.as_deref(), dst, span),
            ExprKind::YieldFrom(source) => self.yield_from(source, dst, span),
            ExprKind::Comprehension(comprehension) => self.comprehension(comprehension, dst, span),
            ExprKind::Aggregate { op, operand } => self.call_builtin(op.name(), operand, dst, span),
            ExprKind::Query(query) => self.query(expr, query, dst),
        }
    }

    fn unary(&mut self, op: ast::UnaryOp, operand: &'a Expr, dst: Reg, span: Span) -> Result<()> {
        let src = self.operand_in(operand, dst)?;
        let op = match op {
            ast::UnaryOp::Negate => UnaryOp::Neg,
            ast::UnaryOp::Plus => UnaryOp::Pos,
            ast::UnaryOp::Invert => UnaryOp::Invert,
            ast::UnaryOp::Not => UnaryOp::Not,
        };
        self.emit(Op::Unary { op, dst, src }, span);
        Ok(())
    }

    fn binary(
        &mut self,
        left: &'a Expr,
        right: &'a Expr,
        dst: Reg,
        span: Span,
        combine: impl FnOnce(Operand, Operand) -> Op,
    ) -> Result<()> {
        let a = self.operand_in(left, dst)?;
        let b = if a == Operand::register(dst) { self.operand(right)? } else { self.operand_in(right, dst)? };
        self.emit(combine(a, b), span);
        Ok(())
    }

    fn attribute(&mut self, value: &'a Expr, name: &'a Ident, dst: Reg, span: Span) -> Result<()> {
        let object = self.operand_in(value, dst)?;
        let (object, site) = (self.register_of(object)?, self.site(name));
        self.emit(Op::GetAttr { dst, object, site }, span);
        Ok(())
    }

    /// A new inline cache for an attribute.
    pub(super) fn site(&mut self, attribute: &'a Ident) -> u32 {
        let name = self.mangled(&attribute.name);
        self.asm().site(&name)
    }

    fn slice(&mut self, bounds: [&'a Option<Box<Expr>>; 3], dst: Reg, span: Span) -> Result<()> {
        let [start, stop, step] = bounds.map(|bound| self.operand_or_none(bound.as_deref()));
        self.emit(Op::BuildSlice { dst, start: start?, stop: stop?, step: step? }, span);
        Ok(())
    }

    fn walrus(&mut self, target: &'a Ident, value: &'a Expr, dst: Reg) -> Result<()> {
        let found = self.find(&self.mangled(&target.name));
        let in_class = matches!(
            self.scopes.iter().rfind(|s| !s.kind.is_inline()).map(|s| &s.kind),
            Some(ScopeKind::Class { .. })
        );
        if self.scopes[found.scope].kind.is_inline() {
            let message =
                format!("`:=` cannot assign `{}`, which this comprehension or query binds", target.name);
            return Err(Diagnostic::new(ErrorCode::Scope, message, target.span));
        }
        if in_class && matches!(self.scope().kind, ScopeKind::Comprehension) {
            return Err(misplaced("`:=` cannot stand in a comprehension in a class body", target.span));
        }
        self.build_in(dst, |this, result| {
            this.evaluate(value, result)?;
            this.assign_name(&target.name, Operand::register(result), target.span)
        })
    }

    /// Evaluates a part of a pattern, which may start with `=`.
    pub(super) fn pattern_value(&mut self, expr: &'a Expr) -> Result<Operand> {
        let outer = std::mem::replace(&mut self.pattern_pin, expr.leading_pin().map(|pin| pin.span));
        let value = self.operand(expr);
        self.pattern_pin = outer;
        value
    }

    pub(super) fn push_pattern_value(&mut self, expr: &'a Expr) -> Result<()> {
        let slot = self.temp()?;
        let value = self.with_temps(|this| this.pattern_value(expr))?;
        self.asm().copy(slot, value);
        Ok(())
    }

    fn pinned(&mut self, value: &'a Expr, dst: Reg, span: Span) -> Result<()> {
        if let Some(value) = self.computed_part(span) {
            self.asm().copy(dst, Operand::register(value));
            return Ok(());
        }
        if self.pattern_pin == Some(span) {
            return self.evaluate(value, dst);
        }
        let Some(rule) = self.scopes.iter().rposition(|scope| matches!(scope.kind, ScopeKind::Rule { .. }))
        else {
            return Err(misplaced("`=` before a value belongs in a pattern or a rule", span)
                .with_hint("write `==` to compare, or put a name before `=` to assign"));
        };
        let outer = self.hidden_scope.replace(rule);
        let outcome = self.evaluate(value, dst);
        self.hidden_scope = outer;
        outcome
    }

    fn become_generator(&mut self, span: Span) -> Result<()> {
        match self.scope().kind {
            ScopeKind::Function => self.asm().code.is_generator = true,
            ScopeKind::Module | ScopeKind::Class { .. } => {
                return Err(misplaced("`yield` is outside a function", span));
            }
            _ => return Err(misplaced("`yield` cannot stand in a comprehension, a query or a rule", span)),
        }
        Ok(())
    }

    fn yield_value(&mut self, value: Option<&'a Expr>, dst: Reg, span: Span) -> Result<()> {
        self.become_generator(span)?;
        let src = match value {
            Some(value) => self.operand_in(value, dst)?,
            None => self.none()?,
        };
        self.emit(Op::Yield { dst, src }, span);
        Ok(())
    }

    fn yield_from(&mut self, source: &'a Expr, dst: Reg, span: Span) -> Result<()> {
        self.become_generator(span)?;
        self.build_in(dst, |this, value| {
            let iter = this.temp()?;
            let src = this.operand_in(source, iter)?;
            this.emit(Op::GetIter { dst: iter, src }, span);
            this.load_constant(Constant::None, value)?;
            let (again, done) = (this.asm().label(), this.asm().label());
            this.asm().place(again);
            this.emit_plain(Op::Send { iter, value, target: done });
            this.emit_plain(Op::Yield { dst: value, src: Operand::register(value) });
            this.asm().jump(again);
            this.asm().place(done);
            Ok(())
        })
    }
}

pub(super) fn binary_op(op: ast::BinaryOp) -> BinaryOp {
    match op {
        ast::BinaryOp::Add => BinaryOp::Add,
        ast::BinaryOp::Subtract => BinaryOp::Sub,
        ast::BinaryOp::Multiply => BinaryOp::Mul,
        ast::BinaryOp::MatrixMultiply => BinaryOp::MatMul,
        ast::BinaryOp::Divide => BinaryOp::TrueDiv,
        ast::BinaryOp::FloorDivide => BinaryOp::FloorDiv,
        ast::BinaryOp::Remainder => BinaryOp::Mod,
        ast::BinaryOp::Power => BinaryOp::Pow,
        ast::BinaryOp::ShiftLeft => BinaryOp::LShift,
        ast::BinaryOp::ShiftRight => BinaryOp::RShift,
        ast::BinaryOp::BitAnd => BinaryOp::And,
        ast::BinaryOp::BitOr => BinaryOp::Or,
        ast::BinaryOp::BitXor => BinaryOp::Xor,
    }
}
