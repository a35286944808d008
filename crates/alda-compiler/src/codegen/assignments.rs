//! Assignment and deletion of every kind of target.

use alda_syntax::ast::{self, Expr, ExprKind};
use alda_syntax::limits::with_stack;

use super::Generator;
use super::displays::{MAX_RUN, is_starred};
use super::expressions::binary_op;
use crate::bytecode::{Op, Operand, Reg, Span};
use crate::{Result, narrow};

impl<'a> Generator<'a> {
    /// `targets = value`
    pub(super) fn assignment(&mut self, targets: &'a [Expr], value: &'a Expr) -> Result<()> {
        let [target] = targets else {
            // An early target may be the variable that holds the value.
            let src = Operand::register(self.push(value)?);
            return targets.iter().try_for_each(|target| self.assign(target, src));
        };
        if let Some(dst) = self.target_register(target) {
            self.evaluate(value, dst)?;
            self.asm().set_assigned(dst, true);
            return Ok(());
        }
        if let (ExprKind::Tuple(targets) | ExprKind::List(targets), ExprKind::Tuple(values)) =
            (&target.kind, &value.kind)
            && targets.len() == values.len()
            && values.len() <= MAX_RUN
            && !targets.iter().chain(values).any(is_starred)
        {
            return self.parallel_assignment(targets, values);
        }
        let src = self.operand(value)?;
        self.assign(target, src)
    }

    /// `a, b = c, d`, without the tuple.
    fn parallel_assignment(&mut self, targets: &'a [Expr], values: &'a [Expr]) -> Result<()> {
        // Among distinct locals the order of the stores cannot be seen, so the last value needs no temporary.
        let registers: Option<Vec<Reg>> = targets.iter().map(|target| self.target_register(target)).collect();
        let last_is_direct =
            registers.is_some_and(|all| all.split_last().is_some_and(|(last, rest)| !rest.contains(last)));
        let held = values.len() - usize::from(last_is_direct);
        let temps = values[..held].iter().map(|value| self.push(value)).collect::<Result<Vec<_>>>()?;
        if last_is_direct {
            self.assignment(&targets[held..], &values[held])?;
        }
        targets.iter().zip(temps).try_for_each(|(target, temp)| self.assign(target, Operand::register(temp)))
    }

    /// The register of a target that an instruction can write directly.
    pub(super) fn target_register(&mut self, target: &'a Expr) -> Option<Reg> {
        self.local(target.as_name()?).map(|id| self.variable(id).register)
    }

    /// Stores a name that the program assigns, which a maintained predicate cannot be.
    pub(super) fn assign_name(&mut self, name: &'a str, src: Operand, span: Span) -> Result<()> {
        self.check_name_assignment(name, span)?;
        self.store_name(name, src, span)
    }

    pub(super) fn assign(&mut self, target: &'a Expr, src: Operand) -> Result<()> {
        self.with_temps(|this| {
            let op = match &target.kind {
                ExprKind::Name(name) => return this.assign_name(name, src, target.span),
                ExprKind::Starred(rest) => return this.assign(rest, src),
                ExprKind::Tuple(items) | ExprKind::List(items) => {
                    return with_stack(|| this.unpack(items, src, target.span));
                }
                ExprKind::Attribute { value, name } => {
                    this.check_assignment(target)?;
                    Op::SetAttr { object: this.register(value)?, src, site: this.site(name) }
                }
                ExprKind::Subscript { value, index } => {
                    Op::SetItem { object: this.register(value)?, key: this.operand(index)?, src }
                }
                _ => unreachable!("the parser admits no other targets"),
            };
            this.emit(op, target.span);
            Ok(())
        })
    }

    fn unpack(&mut self, targets: &'a [Expr], src: Operand, span: Span) -> Result<()> {
        let direct = self.consecutive_registers(targets).filter(|&first| {
            src.is_constant()
                || !(usize::from(first)..usize::from(first) + targets.len()).contains(&src.index().into())
        });
        let first = match direct {
            Some(first) => first,
            None => self.asm().temps(targets.len())?,
        };
        self.emit(unpack_op(first, targets.len(), targets.iter().position(is_starred), src, span)?, span);
        targets
            .iter()
            .zip(first..)
            .try_for_each(|(target, register)| self.assign(target, Operand::register(register)))
    }

    /// The first register, if the targets are locals that lie side by side.
    fn consecutive_registers(&mut self, targets: &'a [Expr]) -> Option<Reg> {
        let first = self.target_register(targets.first()?)?;
        targets
            .iter()
            .zip(first..)
            .all(|(target, expected)| self.target_register(target) == Some(expected))
            .then_some(first)
    }

    /// `target op= value`
    pub(super) fn augmented_assignment(
        &mut self,
        target: &'a Expr,
        op: ast::BinaryOp,
        value: &'a Expr,
        span: Span,
    ) -> Result<()> {
        let update = |this: &mut Self, dst: Reg, a: Operand| {
            let b = this.operand(value)?;
            this.emit(Op::InPlace { op: binary_op(op), dst, a, b }, span);
            Ok(())
        };
        if let Some(dst) = self.target_register(target) {
            let current = self.operand(target)?;
            return update(self, dst, current);
        }
        let dst = self.temp()?;
        let src = Operand::register(dst);
        let (load, store) = match &target.kind {
            ExprKind::Attribute { value: object, name } => {
                self.check_assignment(target)?;
                let object = self.register(object)?;
                (
                    Op::GetAttr { dst, object, site: self.site(name) },
                    Op::SetAttr { object, src, site: self.site(name) },
                )
            }
            ExprKind::Subscript { value: object, index } => {
                let (object, key) = (self.register(object)?, self.operand(index)?);
                (
                    Op::GetItem { dst, object: Operand::register(object), key },
                    Op::SetItem { object, key, src },
                )
            }
            _ => {
                self.evaluate(target, dst)?;
                update(self, dst, src)?;
                return self.assign(target, src);
            }
        };
        self.emit(load, target.span);
        update(self, dst, src)?;
        self.emit(store, target.span);
        Ok(())
    }

    pub(super) fn delete(&mut self, target: &'a Expr) -> Result<()> {
        self.with_temps(|this| {
            let op = match &target.kind {
                ExprKind::Name(name) => {
                    this.check_assignment(target)?;
                    return this.delete_name(name, target.span);
                }
                ExprKind::Tuple(items) | ExprKind::List(items) => {
                    return with_stack(|| items.iter().try_for_each(|item| this.delete(item)));
                }
                ExprKind::Attribute { value, name } => {
                    let name = this.mangled(&name.name);
                    Op::DeleteAttr { object: this.register(value)?, name: this.asm().name(&name) }
                }
                ExprKind::Subscript { value, index } => {
                    Op::DeleteItem { object: this.register(value)?, key: this.operand(index)? }
                }
                _ => unreachable!("the parser admits no other targets"),
            };
            this.emit(op, target.span);
            Ok(())
        })
    }
}

/// The instruction that spreads `src` over `count` registers, one of which may take a list at `star`.
pub(super) fn unpack_op(
    first: Reg,
    count: usize,
    star: Option<usize>,
    src: Operand,
    span: Span,
) -> Result<Op> {
    let count = narrow(count, "targets", span)?;
    Ok(match star.map(|position| position as u16) {
        None => Op::Unpack { first, count, src },
        Some(before) => Op::UnpackStar { first, before, after: count - before - 1, src },
    })
}
