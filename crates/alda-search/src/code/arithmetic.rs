//! Arithmetic on small integers, which needs no call to the host.

use super::Register;
use crate::heap::Heap;
use crate::program::{Constant, Formula, GoalKind, Operator, Term, Variable};
use crate::word::Word;

#[derive(Clone, Debug)]
pub(crate) enum Arithmetic {
    Int(i64),
    Register(Register),
    /// The first element of the list or tuple in a register.
    Leading(Register),
    Binary(Operator, Box<[Arithmetic; 2]>),
}

impl Arithmetic {
    /// Translates a formula, if `operand` knows where all its variables are.
    pub fn new(formula: &Formula, operand: &impl Fn(Variable) -> Option<Self>) -> Option<Self> {
        match formula {
            Formula::Int(value) => Some(Self::Int(*value)),
            Formula::Variable(variable) => operand(*variable),
            Formula::Binary(operator, left, right) => {
                Some(Self::binary(*operator, Self::new(left, operand)?, Self::new(right, operand)?))
            }
        }
    }

    /// The truth of a goal, if it only compares or tests integers.
    pub fn of_goal(goal: &GoalKind, operand: &impl Fn(Variable) -> Option<Self>) -> Option<Self> {
        let side = |term: &Term| match term {
            Term::Variable(variable) => operand(*variable),
            Term::Constant(Constant::Int(value)) => Some(Self::Int(*value)),
            Term::Expression(expression) => Self::new(expression.formula.as_ref()?, operand),
            _ => None,
        };
        match goal {
            GoalKind::Test(expression) => Self::new(expression.formula.as_ref()?, operand),
            GoalKind::Unify(left, right) => Some(Self::binary(Operator::Equal, side(left)?, side(right)?)),
            GoalKind::Differ(left, right) => {
                Some(Self::binary(Operator::NotEqual, side(left)?, side(right)?))
            }
            _ => None,
        }
    }

    pub fn binary(operator: Operator, left: Self, right: Self) -> Self {
        Self::Binary(operator, Box::new([left, right]))
    }

    /// Whether its value is an `int` and never a `bool`.
    pub fn gives_int(&self) -> bool {
        use Operator::{Add, FloorDivide, Modulo, Multiply, Subtract};
        matches!(self, Self::Binary(Add | Subtract | Multiply | FloorDivide | Modulo, _))
    }

    /// Its value, unless an operand is no small integer or the host has to raise or to go past 64 bits.
    #[inline(always)]
    pub fn evaluate(&self, registers: &[Word], heap: &Heap) -> Option<i64> {
        match self {
            Self::Binary(operator, operands) => apply(*operator, operands, registers, heap),
            _ => self.other_operand(registers, heap),
        }
    }

    #[inline(always)]
    fn operand(&self, registers: &[Word], heap: &Heap) -> Option<i64> {
        match self {
            Self::Int(value) => Some(*value),
            Self::Register(register) => heap.resolve(registers[*register]).as_int(),
            _ => self.other_operand(registers, heap),
        }
    }

    #[inline(never)]
    fn other_operand(&self, registers: &[Word], heap: &Heap) -> Option<i64> {
        match self {
            Self::Binary(operator, operands) => apply(*operator, operands, registers, heap),
            Self::Leading(register) => {
                Some(registers[*register]).filter(|it| it.is_pair()).and_then(|it| heap.first(it).as_int())
            }
            Self::Int(value) => Some(*value),
            Self::Register(register) => heap.resolve(registers[*register]).as_int(),
        }
    }
}

#[inline(always)]
fn apply(operator: Operator, operands: &[Arithmetic; 2], registers: &[Word], heap: &Heap) -> Option<i64> {
    // Both sides are computed even for `and` and `or`, since a goal waits for all its inputs.
    let (left, right) = (operands[0].operand(registers, heap)?, operands[1].operand(registers, heap)?);
    let rounds_up = |remainder: i64| remainder != 0 && (remainder < 0) != (right < 0);
    Some(match operator {
        Operator::Add => left.checked_add(right)?,
        Operator::Subtract => left.checked_sub(right)?,
        Operator::Multiply => left.checked_mul(right)?,
        Operator::FloorDivide => left.checked_div(right)? - i64::from(rounds_up(left % right)),
        Operator::Modulo => left.checked_rem(right).map(|it| if rounds_up(it) { it + right } else { it })?,
        Operator::Less => (left < right).into(),
        Operator::LessOrEqual => (left <= right).into(),
        Operator::Greater => (left > right).into(),
        Operator::GreaterOrEqual => (left >= right).into(),
        Operator::Equal => (left == right).into(),
        Operator::NotEqual => (left != right).into(),
        Operator::And if left == 0 => left,
        Operator::Or if left != 0 => left,
        Operator::And | Operator::Or => right,
    })
}
