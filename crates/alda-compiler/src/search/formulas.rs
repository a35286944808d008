//! Spells integer arithmetic as a [`Formula`], which the solver computes without calling a function.

use alda_search::program::{Formula, Operator, Variable};
use alda_syntax::ast::{BinaryOp, CompareOp, Expr, ExprKind, LogicalOp, UnaryOp};

use crate::Map;
use crate::bytecode::Constant;
use crate::constants::fold;
use crate::rules::Input;

/// The inputs of the expression that is being spelt. Each method gives up below `room` levels.
pub(super) struct Formulas<'a, 'i>(pub &'i Map<Input<'a>, Variable>);

impl Formulas<'_, '_> {
    /// A formula whose truth is that of `expr`.
    pub fn test(&self, expr: &Expr, room: usize) -> Option<Formula> {
        match &expr.kind {
            ExprKind::Unary { op: UnaryOp::Not, operand } => {
                Some(binary(Operator::Equal, self.test(operand, room.checked_sub(1)?)?, Formula::Int(0)))
            }
            ExprKind::Logical { op, operands } => {
                let room = room.checked_sub(operands.len())?;
                let operator = if *op == LogicalOp::And { Operator::And } else { Operator::Or };
                chain(operator, operands.iter().map(|operand| self.test(operand, room)))
            }
            ExprKind::Compare { first, rest } => {
                let room = room.checked_sub(rest.len())?;
                let lefts = [&**first].into_iter().chain(rest.iter().map(|(_, operand)| operand));
                let links = lefts.zip(rest).map(|(left, (op, right))| {
                    Some(binary(comparison(*op)?, self.number(left, room)?, self.number(right, room)?))
                });
                chain(Operator::And, links)
            }
            _ => self.number(expr, room),
        }
    }

    /// A formula with the value of `expr`.
    pub fn number(&self, expr: &Expr, room: usize) -> Option<Formula> {
        let room = room.checked_sub(1)?;
        if let Some(Constant::Int(value)) = fold(expr) {
            return Some(Formula::Int(value));
        }
        let input = |input| self.0.get(&input).copied().map(Formula::Variable);
        match &expr.kind {
            ExprKind::Name(name) => input(Input::Variable(name)),
            ExprKind::Pinned(_) => input(Input::Part(expr.span)),
            ExprKind::Unary { op: UnaryOp::Negate, operand } => {
                Some(binary(Operator::Subtract, Formula::Int(0), self.number(operand, room)?))
            }
            ExprKind::Binary { op, left, right } => {
                Some(binary(arithmetic(*op)?, self.number(left, room)?, self.number(right, room)?))
            }
            _ => None,
        }
    }
}

fn binary(operator: Operator, left: Formula, right: Formula) -> Formula {
    Formula::Binary(operator, Box::new(left), Box::new(right))
}

fn chain(operator: Operator, mut operands: impl Iterator<Item = Option<Formula>>) -> Option<Formula> {
    let first = operands.next()??;
    operands.try_fold(first, |left, right| Some(binary(operator, left, right?)))
}

fn arithmetic(op: BinaryOp) -> Option<Operator> {
    Some(match op {
        BinaryOp::Add => Operator::Add,
        BinaryOp::Subtract => Operator::Subtract,
        BinaryOp::Multiply => Operator::Multiply,
        BinaryOp::FloorDivide => Operator::FloorDivide,
        BinaryOp::Remainder => Operator::Modulo,
        _ => return None,
    })
}

fn comparison(op: CompareOp) -> Option<Operator> {
    Some(match op {
        CompareOp::Less => Operator::Less,
        CompareOp::LessEqual => Operator::LessOrEqual,
        CompareOp::Greater => Operator::Greater,
        CompareOp::GreaterEqual => Operator::GreaterOrEqual,
        CompareOp::Equal => Operator::Equal,
        CompareOp::NotEqual => Operator::NotEqual,
        _ => return None,
    })
}
