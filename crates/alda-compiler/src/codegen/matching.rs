//! The `match` statement.

use alda_syntax::ast::{Case, CasePattern, CasePatternKind, Expr, ExprKind, Ident, Literal};
use alda_syntax::limits::with_stack;

use super::Generator;
use super::assembler::Label;
use super::assignments::unpack_op;
use crate::bytecode::{BinaryOp, CompareOp, Constant, Op, Operand, Reg, Span};
use crate::{Map, Result, narrow};

/// One case's pattern being tried.
#[derive(Clone, Copy)]
struct Attempt<'c> {
    /// Where each name's value waits until the whole pattern has matched.
    captures: &'c Map<&'c str, (Reg, Span)>,
    failed: Label,
}

impl<'a> Generator<'a> {
    pub(super) fn match_statement(&mut self, subject: &'a Expr, cases: &'a [Case]) -> Result<()> {
        let subject = self.push(subject)?;
        let done = self.asm().label();
        for case in cases {
            let failed = self.asm().label();
            self.with_temps(|this| {
                let mut names = Vec::new();
                case.pattern.for_each_capture(&mut |name| names.push(name));
                let first = this.asm().temps(names.len())?;
                let captures =
                    names.iter().zip(first..).map(|(name, slot)| (&*name.name, (slot, name.span))).collect();
                this.pattern(&case.pattern, subject, Attempt { captures: &captures, failed })?;
                captures.into_iter().try_for_each(|(name, (slot, span))| {
                    this.assign_name(name, Operand::register(slot), span)
                })
            })?;
            case.guard.iter().try_for_each(|guard| self.branch(guard, false, failed))?;
            self.block(&case.body)?;
            self.asm().jump(done);
            self.asm().place(failed);
        }
        self.asm().place(done);
        Ok(())
    }

    fn pattern(&mut self, pattern: &'a CasePattern, subject: Reg, attempt: Attempt) -> Result<()> {
        let span = pattern.span;
        let try_pattern = |this: &mut Self| match &pattern.kind {
            CasePatternKind::Value(value) => this.value_pattern(value, subject, attempt.failed),
            CasePatternKind::Capture(name) | CasePatternKind::Star(name) => {
                this.capture(name.as_ref(), subject, attempt);
                Ok(())
            }
            CasePatternKind::As(inner, name) => {
                this.capture(Some(name), subject, attempt);
                this.pattern(inner, subject, attempt)
            }
            CasePatternKind::Or(alternatives) => this.alternatives(alternatives, subject, attempt),
            CasePatternKind::Sequence(items) => this.sequence_pattern(items, subject, attempt, span),
            CasePatternKind::Mapping { entries, rest } => {
                this.mapping_pattern(entries, rest.as_ref(), subject, attempt, span)
            }
            CasePatternKind::Class { class, positional, keywords } => {
                let base = this.push(class)?;
                let names = keywords.iter().map(|(name, _)| Constant::Str(name.name.clone()));
                this.push_constant(Constant::Tuple(names.collect()))?;
                this.asm().temps((positional.len() + keywords.len()).saturating_sub(2))?;
                let count = narrow(positional.len(), "patterns", span)?;
                this.emit(Op::MatchClass { subject, base, positional: count, target: attempt.failed }, span);
                this.subpatterns(
                    positional.iter().chain(keywords.iter().map(|(_, pattern)| pattern)),
                    base,
                    attempt,
                )
            }
        };
        with_stack(|| self.with_temps(try_pattern))
    }

    fn subpatterns(
        &mut self,
        patterns: impl IntoIterator<Item = &'a CasePattern>,
        first: Reg,
        attempt: Attempt,
    ) -> Result<()> {
        patterns
            .into_iter()
            .zip(first..)
            .try_for_each(|(pattern, subject)| self.pattern(pattern, subject, attempt))
    }

    fn capture(&mut self, name: Option<&Ident>, subject: Reg, attempt: Attempt) {
        if let Some(name) = name {
            self.asm().copy(attempt.captures[&*name.name].0, Operand::register(subject));
        }
    }

    fn value_pattern(&mut self, value: &'a Expr, subject: Reg, target: Label) -> Result<()> {
        let is_singleton = matches!(value.kind, ExprKind::Literal(Literal::None | Literal::Bool(_)));
        let op = if is_singleton { CompareOp::Is } else { CompareOp::Eq };
        let (a, b) = (Operand::register(subject), self.operand(value)?);
        self.emit(Op::JumpIfCompare { op, when: false, a, b, target }, value.span);
        Ok(())
    }

    fn alternatives(
        &mut self,
        alternatives: &'a [CasePattern],
        subject: Reg,
        attempt: Attempt,
    ) -> Result<()> {
        let matched = self.asm().label();
        for alternative in alternatives {
            let failed = self.asm().label();
            self.pattern(alternative, subject, Attempt { failed, ..attempt })?;
            self.asm().jump(matched);
            self.asm().place(failed);
        }
        self.asm().jump(attempt.failed);
        self.asm().place(matched);
        Ok(())
    }

    fn sequence_pattern(
        &mut self,
        items: &'a [CasePattern],
        subject: Reg,
        attempt: Attempt,
        span: Span,
    ) -> Result<()> {
        let star = items.iter().position(|item| matches!(item.kind, CasePatternKind::Star(_)));
        let length = narrow(items.len() - usize::from(star.is_some()), "patterns", span)?;
        self.emit(
            Op::MatchSequence { at_least: star.is_some(), subject, length, target: attempt.failed },
            span,
        );
        if let Some(star) = star.filter(|&star| matches!(items[star].kind, CasePatternKind::Star(None))) {
            return self.ends_of_sequence(items, star, subject, attempt, span);
        }
        let first = self.asm().temps(items.len())?;
        self.emit_plain(unpack_op(first, items.len(), star, Operand::register(subject), span)?);
        self.subpatterns(items, first, attempt)
    }

    /// Matches the items on either side of `*_` by index, so that those between are never read.
    fn ends_of_sequence(
        &mut self,
        items: &'a [CasePattern],
        star: usize,
        subject: Reg,
        attempt: Attempt,
        span: Span,
    ) -> Result<()> {
        let object = Operand::register(subject);
        let length = self.temp()?;
        if star + 1 < items.len() {
            let base = self.push_builtin("len", span)?;
            self.push_operand(object)?;
            self.emit_plain(Op::Call { dst: length, base, count: 1 });
        }
        let dst = self.temp()?;
        for (position, item) in items.iter().enumerate().filter(|&(position, _)| position != star) {
            let key = if position < star {
                self.constant(Constant::Int(position as i64))?
            } else {
                let b = self.constant(Constant::Int((items.len() - position) as i64))?;
                self.emit_plain(Op::Binary { op: BinaryOp::Sub, dst, a: Operand::register(length), b });
                Operand::register(dst)
            };
            self.emit(Op::GetItem { dst, object, key }, item.span);
            self.pattern(item, dst, attempt)?;
        }
        Ok(())
    }

    fn mapping_pattern(
        &mut self,
        entries: &'a [(Expr, CasePattern)],
        rest: Option<&Ident>,
        subject: Reg,
        attempt: Attempt,
        span: Span,
    ) -> Result<()> {
        let first = self.asm().top;
        entries.iter().try_for_each(|(key, _)| self.push(key).map(drop))?;
        let others = self.temp()?;
        let (count, target) = (others - first, attempt.failed);
        self.emit(Op::MatchMapping { rest: rest.is_some(), subject, first, count, target }, span);
        self.capture(rest, others, attempt);
        self.subpatterns(entries.iter().map(|(_, pattern)| pattern), first, attempt)
    }
}
