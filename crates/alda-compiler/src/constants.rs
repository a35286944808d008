//! Works out the values of constant expressions.

use std::hash::{Hash, Hasher};

use alda_syntax::ast::{BinaryOp, Expr, ExprKind, Literal, UnaryOp};

use crate::bytecode::Constant;

/// Folding is tried at every node, so it looks only this far down to stay linear.
const MAX_DEPTH: usize = 6;

/// The value of `expr`, if it is certain and cheap to find.
pub(crate) fn fold(expr: &Expr) -> Option<Constant> {
    fold_within(expr, MAX_DEPTH)
}

/// The tuple of `items`, if all of them fold.
pub(crate) fn fold_all(items: &[Expr]) -> Option<Constant> {
    items.iter().map(fold).collect::<Option<_>>().map(Constant::Tuple)
}

fn fold_within(expr: &Expr, depth: usize) -> Option<Constant> {
    let inner = |expr| fold_within(expr, depth.checked_sub(1)?);
    match &expr.kind {
        ExprKind::Literal(value) => Some(literal(value)),
        ExprKind::Tuple(items) => items.iter().map(inner).collect::<Option<_>>().map(Constant::Tuple),
        ExprKind::Unary { op, operand } => unary(*op, inner(operand)?),
        ExprKind::Binary { op, left, right } => match (inner(left)?, inner(right)?) {
            (Constant::Int(a), Constant::Int(b)) => integers(*op, a, b).map(Constant::Int),
            (a, b) => floats(*op, as_float(&a)?, as_float(&b)?).map(Constant::Float),
        },
        _ => None,
    }
}

fn literal(literal: &Literal) -> Constant {
    match literal {
        Literal::None => Constant::None,
        Literal::Ellipsis => Constant::Ellipsis,
        Literal::Bool(value) => Constant::Bool(*value),
        Literal::Int(value) => Constant::Int(*value),
        Literal::BigInt(value) => Constant::BigInt(value.clone()),
        Literal::Float(value) => Constant::Float(*value),
        Literal::Str(value) => Constant::Str(value.clone()),
        Literal::Bytes(value) => Constant::Bytes(value.clone()),
    }
}

fn unary(op: UnaryOp, value: Constant) -> Option<Constant> {
    Some(match (op, value) {
        (UnaryOp::Not, value) => Constant::Bool(!is_true(&value)),
        (UnaryOp::Plus, number @ (Constant::Int(_) | Constant::BigInt(_) | Constant::Float(_))) => number,
        (UnaryOp::Negate, Constant::Int(value)) => Constant::Int(value.checked_neg()?),
        (UnaryOp::Negate, Constant::Float(value)) => Constant::Float(-value),
        (UnaryOp::Negate, Constant::BigInt(value)) => {
            let negated = -value;
            i64::try_from(&negated).map_or(Constant::BigInt(negated), Constant::Int)
        }
        (UnaryOp::Invert, Constant::Int(value)) => Constant::Int(!value),
        _ => return None,
    })
}

fn integers(op: BinaryOp, a: i64, b: i64) -> Option<i64> {
    match op {
        BinaryOp::Add => a.checked_add(b),
        BinaryOp::Subtract => a.checked_sub(b),
        BinaryOp::Multiply => a.checked_mul(b),
        BinaryOp::FloorDivide if b > 0 => Some(a.div_euclid(b)),
        BinaryOp::Remainder if b > 0 => Some(a.rem_euclid(b)),
        BinaryOp::Power => a.checked_pow(b.try_into().ok()?),
        BinaryOp::ShiftLeft => a.checked_mul(2_i64.checked_pow(b.try_into().ok()?)?),
        BinaryOp::ShiftRight => a.checked_shr(b.try_into().ok()?),
        BinaryOp::BitAnd => Some(a & b),
        BinaryOp::BitOr => Some(a | b),
        BinaryOp::BitXor => Some(a ^ b),
        _ => None,
    }
}

fn as_float(value: &Constant) -> Option<f64> {
    match *value {
        Constant::Float(value) => Some(value),
        Constant::Int(value) => Some(value as f64),
        _ => None,
    }
}

fn floats(op: BinaryOp, a: f64, b: f64) -> Option<f64> {
    match op {
        BinaryOp::Add => Some(a + b),
        BinaryOp::Subtract => Some(a - b),
        BinaryOp::Multiply => Some(a * b),
        BinaryOp::Divide if b != 0.0 => Some(a / b),
        _ => None,
    }
}

/// Python's truth of a constant.
pub(crate) fn is_true(value: &Constant) -> bool {
    match value {
        Constant::None => false,
        Constant::Ellipsis | Constant::BigInt(_) => true,
        Constant::Bool(value) => *value,
        Constant::Int(value) => *value != 0,
        Constant::Float(value) => *value != 0.0,
        Constant::Str(text) => !text.is_empty(),
        Constant::Bytes(bytes) => !bytes.is_empty(),
        Constant::Tuple(items) => !items.is_empty(),
    }
}

/// A constant as a key, which tells `0.0` from `-0.0`.
pub(crate) struct Exact(pub Constant);

impl PartialEq for Exact {
    fn eq(&self, other: &Self) -> bool {
        fn same(a: &Constant, b: &Constant) -> bool {
            match (a, b) {
                (Constant::Float(a), Constant::Float(b)) => a.to_bits() == b.to_bits(),
                (Constant::Tuple(a), Constant::Tuple(b)) => {
                    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same(a, b))
                }
                _ => a == b,
            }
        }
        same(&self.0, &other.0)
    }
}

impl Eq for Exact {}

impl Hash for Exact {
    fn hash<H: Hasher>(&self, state: &mut H) {
        fn feed(value: &Constant, state: &mut impl Hasher) {
            std::mem::discriminant(value).hash(state);
            match value {
                Constant::None | Constant::Ellipsis => {}
                Constant::Bool(value) => value.hash(state),
                Constant::Int(value) => value.hash(state),
                Constant::BigInt(value) => value.hash(state),
                Constant::Float(value) => value.to_bits().hash(state),
                Constant::Str(text) => text.hash(state),
                Constant::Bytes(bytes) => bytes.hash(state),
                Constant::Tuple(items) => items.iter().for_each(|item| feed(item, state)),
            }
        }
        feed(&self.0, state);
    }
}
