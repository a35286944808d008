//! Terms as they are written, and the expressions among them.

use num_bigint::BigInt;

use super::{Name, Variable};

/// An argument of a predicate, or a side of an equation. Its depth is bounded by the nesting of source text.
#[derive(Clone, Debug)]
pub enum Term {
    /// `_`.
    Wildcard,
    /// A variable.
    Variable(Variable),
    /// A literal.
    Constant(Constant),
    /// `[a, b]` or `[a, b, *rest]`.
    List(Sequence),
    /// `(a, b)` or `(a, b, *rest)`.
    Tuple(Sequence),
    /// Anything else. It stands for a new variable, which gets the value once the inputs are ground.
    Expression(Expression),
}

/// The parts of a list or a tuple.
#[derive(Clone, Debug, Default)]
pub struct Sequence {
    /// The leading elements.
    pub items: Vec<Term>,
    /// What follows `*`, which comes last.
    pub rest: Option<Box<Term>>,
}

/// A literal that has no parts.
#[derive(Clone, Debug, PartialEq)]
#[expect(missing_docs, reason = "each variant is the Python type of that name")]
pub enum Constant {
    None,
    Ellipsis,
    Bool(bool),
    Int(i64),
    /// An integer that does not fit in `Int`.
    BigInt(BigInt),
    Float(f64),
    Str(Box<str>),
    Bytes(Box<[u8]>),
}

/// An expression that the host computes.
#[derive(Clone, Debug)]
pub struct Expression {
    /// Which of the functions of its block, or of its query, computes it.
    pub function: u16,
    /// The variables that the function takes, in order.
    pub inputs: Vec<Variable>,
    /// The same computation, if it is plain arithmetic. The solver uses it while all values are small integers.
    pub formula: Option<Formula>,
    /// Its source text, for messages.
    pub text: Name,
}

/// Arithmetic and comparison with Python's meaning. Keep it within [`Formula::MAX_DEPTH`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Formula {
    /// An integer literal.
    Int(i64),
    /// One of the expression's inputs.
    Variable(Variable),
    /// `left operator right`. Write `-x` as `0 - x`, `a < b < c` with `And`, and `not x` as `x == 0`.
    Binary(Operator, Box<Formula>, Box<Formula>),
}

impl Formula {
    /// The greatest nesting. A deeper expression goes without a formula.
    pub const MAX_DEPTH: usize = 32;
}

/// An operator of a [`Formula`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "named as in the language")]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    FloorDivide,
    Modulo,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    And,
    Or,
}

impl Term {
    /// Visits each occurrence of a variable from left to right, the inputs of expressions included.
    pub fn each_variable(&self, visit: &mut impl FnMut(Variable)) {
        match self {
            Self::Wildcard | Self::Constant(_) => {}
            Self::Variable(variable) => visit(*variable),
            Self::List(sequence) | Self::Tuple(sequence) => {
                sequence.parts().for_each(|part| part.each_variable(visit));
            }
            Self::Expression(expression) => expression.inputs.iter().copied().for_each(visit),
        }
    }

    /// Whether an expression stands anywhere in it.
    pub fn has_expression(&self) -> bool {
        match self {
            Self::Wildcard | Self::Variable(_) | Self::Constant(_) => false,
            Self::List(sequence) | Self::Tuple(sequence) => sequence.parts().any(Self::has_expression),
            Self::Expression(_) => true,
        }
    }
}

impl Sequence {
    /// The items, and then the rest.
    pub fn parts(&self) -> impl Iterator<Item = &Term> {
        self.items.iter().chain(self.rest.as_deref())
    }
}
