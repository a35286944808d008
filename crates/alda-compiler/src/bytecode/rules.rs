//! Rule sets and calls of `infer`, with names resolved and expressions compiled to functions.

use super::{Constant, Name, Pattern, Reg, Span};

/// A `rules` statement.
#[derive(Debug)]
pub struct RuleSetDef {
    /// Its name.
    pub name: Name,
    /// Where it stands.
    pub home: Home,
    /// Whether it extends another. Predicates of the two are matched by name at run time.
    pub extends: bool,
    /// How many functions its expressions were compiled to.
    pub functions: u16,
    /// In a method: the register that holds the current object, or its cell.
    pub receiver: Option<Reg>,
    /// Every predicate that it mentions or lists as local.
    pub predicates: Vec<PredicateDef>,
    /// Its rules.
    pub rules: Vec<RuleDef>,
    /// Its header.
    pub span: Span,
}

/// The kind of scope that a rule set stands in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
    /// The top level of a module.
    Module,
    /// A class body. Its functions are methods with implicit `self`, and take the object first.
    Class,
    /// A function body.
    Function,
    /// None: it comes from `ruleset(text)`, and all its predicates are local.
    Detached,
}

/// A predicate of one rule set.
#[derive(Debug)]
pub struct PredicateDef {
    /// Its name as written, such as `edge` or `graph.edge`. In a class, `self.edge` is named `edge`.
    pub name: Name,
    /// Its number of arguments, unless it is only listed as local.
    pub arity: Option<u16>,
    /// Whether it is listed in the header, and so is never a variable.
    pub is_local: bool,
    /// Whether a field of the current object with this name comes before `variable`.
    pub may_be_field: bool,
    /// The variable that the name, or its first part, stands for in that place, if any can.
    ///
    /// A derived name in a function is a cell of that function, unless the function does not bind it and an
    /// enclosing scope declares it as `None`, `{}` or `set()`. In a class it is such a declaration or nothing.
    pub variable: Option<Variable>,
    /// The parts of a dotted name after the first.
    pub attributes: Vec<Name>,
}

/// Where a variable lives, seen from the frame that makes the rule set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    /// An index in [`Program::globals`](super::Program::globals).
    Global(u32),
    /// The register that holds its cell.
    Cell(Reg),
    /// The current object.
    Receiver,
}

/// An ordinary variable, or a dotted name, that an expression reads.
#[derive(Debug)]
pub struct Tracked {
    /// A function with no inputs that reads it.
    pub function: u16,
    /// True for `=name`, where any change counts. Otherwise it stands after `in`, and counts if it is a set.
    pub is_marked: bool,
}

/// One rule.
#[derive(Debug)]
pub struct RuleDef {
    /// What it concludes.
    pub conclusion: Atom,
    /// The column of the conclusion that was written `min(e)` or `max(e)`, and which of the two.
    pub best: Option<(u16, Aggregate)>,
    /// Its hypotheses as written, each with its place.
    pub hypotheses: Vec<(Hypothesis, Span)>,
    /// The names of its variables. Those that belong to one aggregate alone are numbered apart.
    pub variables: Vec<Name>,
    /// The ordinary variables that its expressions read.
    pub tracked: Vec<Tracked>,
    /// The whole rule.
    pub span: Span,
}

/// A predicate applied to terms.
#[derive(Debug)]
pub struct Atom {
    /// An index in [`RuleSetDef::predicates`].
    pub predicate: u16,
    /// The arguments.
    pub terms: Vec<Term>,
    /// The predicate's name in the source.
    pub span: Span,
}

/// An argument of a predicate, or a side of an equation.
#[derive(Debug)]
pub enum Term {
    /// `_`.
    Wildcard,
    /// An index in [`RuleDef::variables`].
    Variable(u16),
    /// A literal.
    Constant(Constant),
    /// A tuple, which is built or taken apart.
    Tuple(Vec<Term>),
    /// Anything else, `=name` included.
    Expression(Expression),
}

/// An expression in a rule.
#[derive(Debug)]
pub struct Expression {
    /// Which of the rule set's functions computes it.
    pub function: u16,
    /// The rule's variables that the function takes, in order.
    pub inputs: Vec<u16>,
}

/// A condition of a rule.
#[derive(Debug)]
pub enum Hypothesis {
    /// `p(x, y)`.
    Holds(Atom),
    /// `not p(x, y)`.
    Not(Atom),
    /// An expression that must be true.
    Test(Expression),
    /// `a == b`, which binds the variables of either side if nothing else does.
    Equal(Term, Term),
    /// `a != b`, where each is a variable or a constant.
    Differ(Term, Term),
    /// `term in expression`.
    Member(Term, Expression),
    /// `result == kind(value: hypotheses)`. Used in any other way, an aggregate's result is a new variable.
    #[expect(missing_docs, reason = "the variant's sentence names each field")]
    Aggregate { result: Term, kind: Aggregate, value: Term, hypotheses: Vec<(Hypothesis, Span)> },
}

/// A way to reduce many values to one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "named as in the language")]
pub enum Aggregate {
    Count,
    Sum,
    Min,
    Max,
}

/// A call of `infer`, `why` or `why_not`.
#[derive(Debug)]
pub struct InferDef {
    /// Which of the three.
    pub question: Question,
    /// The arguments as written. Their registers follow one another in this order.
    pub arguments: Vec<InferArgument>,
}

/// The functions that take queries as arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "named as in the language")]
pub enum Question {
    Infer,
    Why,
    WhyNot,
}

/// One argument of an [`InferDef`]. Each takes one register, unless it says otherwise.
#[derive(Debug)]
pub enum InferArgument {
    /// A query written in place. Its first register holds a function with no arguments that reads the
    /// predicate's name as an ordinary expression, and its inputs follow. That function is called only if no
    /// `rules=` is given, or if the rule set has no such predicate and the name may hold a query as text.
    Query(QueryDef),
    /// Any other positional argument, which must give a query as text.
    Text,
    /// `*queries`.
    Texts,
    /// `name=value`, `rules=` included.
    Keyword(Name),
    /// `**mapping`.
    Mapping,
    /// `queries=` in a `.da` file: texts, whose answers are a list if there are several.
    Queries,
    /// `bindings=` in a `.da` file: pairs of a name and a value, which count as a mapping's items do.
    Bindings,
}

/// A query such as `path`, `path(1, _)` or `policy.allowed(=user, x)`.
#[derive(Debug)]
pub struct QueryDef {
    /// The predicate's name as written.
    pub predicate: Name,
    /// The arguments, unless the name stands alone.
    pub arguments: Option<Vec<Pattern>>,
    /// How many inputs the arguments use.
    pub inputs: u16,
}
