//! Expressions.

use num_bigint::BigInt;

use super::Ident;
use crate::Span;
use crate::limits::with_stack;

/// An expression. Trees may be deep, so a recursive walk should use [`with_stack`].
#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    /// Includes any parentheses around it.
    pub span: Span,
    pub parenthesized: bool,
    /// The longest path down to a leaf.
    pub(crate) depth: u16,
}

#[derive(Debug)]
pub enum ExprKind {
    Literal(Literal),
    /// Adjacent strings of which at least one is an f-string.
    FString(Vec<FStringPart>),
    Name(Box<str>),
    /// A built-in, whatever the program binds. No text spells it: it is what other forms are rewritten to.
    Builtin(&'static str),
    /// `=name`. It holds one atom, so the pattern `=x + 1` is a sum that [starts](Expr::leading_pin) with one.
    Pinned(Box<Expr>),
    Tuple(Vec<Expr>),
    List(Vec<Expr>),
    Set(Vec<Expr>),
    /// With no entries, this is `{}`, which may yet become a set.
    Dict(Vec<DictEntry>),
    /// `*value`
    Starred(Box<Expr>),
    /// `value.name`
    Attribute {
        value: Box<Expr>,
        name: Ident,
    },
    /// `value[index]`
    Subscript {
        value: Box<Expr>,
        index: Box<Expr>,
    },
    /// `lower:upper:step`
    Slice {
        lower: Option<Box<Expr>>,
        upper: Option<Box<Expr>>,
        step: Option<Box<Expr>>,
    },
    /// `callee(arguments)`
    Call {
        callee: Box<Expr>,
        arguments: Vec<Argument>,
    },
    /// `new class`, or `new` before a call of the class.
    New(Box<Expr>),
    Unary {
        op: UnaryOp,
        operand: Box<Expr>,
    },
    Binary {
        op: BinaryOp,
        left: Box<Expr>,
        right: Box<Expr>,
    },
    /// `a and b and c`
    Logical {
        op: LogicalOp,
        operands: Vec<Expr>,
    },
    /// `first < a <= b`
    Compare {
        first: Box<Expr>,
        rest: Vec<(CompareOp, Expr)>,
    },
    /// `then if test else otherwise`
    Conditional {
        test: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    /// `target := value`, in Python's sense.
    Walrus {
        target: Ident,
        value: Box<Expr>,
    },
    /// `lambda parameters: body`
    Lambda {
        parameters: Vec<Parameter>,
        body: Box<Expr>,
    },
    Yield(Option<Box<Expr>>),
    YieldFrom(Box<Expr>),
    /// `await(condition, timeout)`
    Await {
        condition: Box<Expr>,
        timeout: Option<Box<Expr>>,
    },
    /// A comprehension with `for`, or a generator expression.
    Comprehension(Box<Comprehension>),
    /// `count operand`
    Aggregate {
        op: AggregateOp,
        operand: Box<Expr>,
    },
    Query(Box<Query>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    None,
    Ellipsis,
    Bool(bool),
    Int(i64),
    /// An integer too large for `Int`.
    BigInt(BigInt),
    Float(f64),
    /// An escape for a surrogate, which no Alda string can hold, stands as U+FFFD.
    Str(Box<str>),
    Bytes(Box<[u8]>),
}

#[derive(Debug)]
pub enum FStringPart {
    Text(String),
    /// `{value!conversion:spec}`. The text that `{value=}` shows is a part of its own.
    Field {
        value: Expr,
        conversion: Option<Conversion>,
        spec: Option<Vec<FStringPart>>,
    },
}

/// `!s`, `!r` or `!a`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conversion {
    Str,
    Repr,
    Ascii,
}

/// `key: value`, or `**value` if it has no key.
#[derive(Debug)]
pub struct DictEntry {
    pub key: Option<Expr>,
    pub value: Expr,
}

#[derive(Debug)]
pub enum Argument {
    /// `value`, which may be [starred](ExprKind::Starred).
    Positional(Expr),
    /// `name=value`
    Keyword(Ident, Expr),
    /// `**value`
    Mapping(Expr),
}

/// One parameter. In a list of them the kinds are in order, and the names differ.
#[derive(Debug)]
pub struct Parameter {
    pub name: Ident,
    pub kind: ParameterKind,
    pub default: Option<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ParameterKind {
    PositionalOnly,
    Ordinary,
    /// `*args`
    Rest,
    KeywordOnly,
    /// `**kwargs`
    Keywords,
}

#[derive(Debug)]
pub struct Comprehension {
    pub kind: ComprehensionKind,
    /// The key, in a dict comprehension.
    pub element: Expr,
    pub loops: Vec<ForClause>,
}

#[derive(Debug)]
pub enum ComprehensionKind {
    List,
    Set,
    Dict { value: Expr },
    Generator,
}

/// `for target in iterable if condition ...`
#[derive(Debug)]
pub struct ForClause {
    pub target: Expr,
    pub iterable: Expr,
    pub conditions: Vec<Expr>,
}

/// A set query: `clause, ... | condition` and what is made of its bindings.
#[derive(Debug)]
pub struct Query {
    pub kind: QueryKind,
    /// Each is [`pattern in source`](Expr::as_clause) or a plain condition. In a rule, an aggregate's
    /// clauses are hypotheses.
    pub clauses: Vec<Expr>,
    pub condition: Option<Expr>,
}

#[derive(Debug)]
pub enum QueryKind {
    /// `{element: ...}`
    Set(Expr),
    /// `listof(element, ...)`, which has an element for each binding.
    List(Expr),
    /// `prodof(element, ...)`
    Product(Expr),
    /// `sum(element: ...)`
    Aggregate(AggregateOp, Expr),
    Some,
    Each,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AggregateOp {
    Count,
    Sum,
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Negate,
    Plus,
    Invert,
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    MatrixMultiply,
    Divide,
    FloorDivide,
    Remainder,
    Power,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitOr,
    BitXor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LogicalOp {
    And,
    Or,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CompareOp {
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Is,
    IsNot,
    In,
    NotIn,
}

impl AggregateOp {
    /// The aggregate that a word names.
    pub fn from_name(name: &str) -> Option<Self> {
        [Self::Count, Self::Sum, Self::Min, Self::Max].into_iter().find(|op| op.name() == name)
    }

    /// The word for this aggregate.
    pub fn name(self) -> &'static str {
        match self {
            Self::Count => "count",
            Self::Sum => "sum",
            Self::Min => "min",
            Self::Max => "max",
        }
    }
}

impl Argument {
    /// The name before `=`, if it has one.
    pub fn keyword(&self) -> Option<&Ident> {
        if let Self::Keyword(name, _) = self { Some(name) } else { None }
    }

    /// The expression, whatever kind of argument it is.
    pub fn value(&self) -> &Expr {
        match self {
            Self::Positional(value) | Self::Keyword(_, value) | Self::Mapping(value) => value,
        }
    }
}

impl Expr {
    /// Moves this out of its place in the tree.
    pub(crate) fn take(&mut self) -> Self {
        let kind = ExprKind::Literal(Literal::None);
        std::mem::replace(self, Self { kind, span: self.span, parenthesized: false, depth: 0 })
    }

    pub(crate) fn into_kind(mut self) -> ExprKind {
        self.depth = 0;
        std::mem::replace(&mut self.kind, ExprKind::Literal(Literal::None))
    }
}

impl Drop for Expr {
    fn drop(&mut self) {
        const SAFE_DEPTH: u16 = 32;
        if self.depth > SAFE_DEPTH {
            with_stack(|| self.kind = ExprKind::Literal(Literal::None));
        }
    }
}
