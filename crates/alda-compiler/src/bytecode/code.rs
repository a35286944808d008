//! Programs, and the code of one function.

use std::sync::Arc;

pub use alda_syntax::Span;
use num_bigint::BigInt;

use super::{InferDef, JoinDef, Op, Pattern, Reg, RelationsDef, RuleSetDef, SolveDef};

/// An identifier or another short text.
pub type Name = Box<str>;

/// One compiled source text.
#[derive(Debug)]
pub struct Program {
    /// The top level. It takes no arguments, and stores its docstring in `__doc__` itself.
    pub main: Arc<Code>,
    /// The names that the `global` field of an instruction indexes, in all of the program's code.
    pub globals: Vec<Name>,
}

/// The body of a module, class, function, lambda, generator expression or rule expression.
///
/// Registers are laid out as: positional parameters, keyword-only parameters, `*args`, `**kwargs`, one
/// for each of [`Code::captures`], then locals and temporaries, which start unbound.
#[derive(Debug, Default)]
pub struct Code {
    /// The name in tracebacks and `__name__`, such as `area`, `<lambda>` or `<module>`.
    pub name: Name,
    /// Python's `__qualname__`.
    pub qualified_name: Name,
    /// The docstring.
    pub doc: Option<Name>,
    /// How arguments are bound.
    pub signature: Signature,
    /// Whether a call gives a generator and does not run the body yet.
    pub is_generator: bool,
    /// In a method, and in a function nested in a method with implicit `self`: the register that holds
    /// the current object, or its cell. [`Op::LoadMethod`] reads it for `C.m(args)`.
    pub receiver: Option<Reg>,
    /// The registers of the *enclosing* frame whose cells [`Op::MakeFunction`] captures.
    pub captures: Vec<Reg>,
    /// How many registers a frame needs.
    pub registers: u16,
    /// The instructions. Control never runs off the end.
    pub ops: Vec<Op>,
    /// For each instruction, the source to underline if it raises.
    pub spans: Vec<Span>,
    /// Where exceptions go. The first entry that covers an instruction wins, so inner ones come first.
    pub handlers: Vec<Handler>,
    /// Where an exception is being handled, inner regions first. A bare `raise`, `__context__` and
    /// `sys.exc_info` search the call chain for these, so entering a handler costs nothing.
    pub handling: Vec<Handling>,
    /// What a constant [`Operand`](super::Operand) and [`Op::LoadConst`] index.
    pub constants: Vec<Constant>,
    /// What the `name` field of an instruction indexes.
    pub names: Vec<Name>,
    /// What the `site` field of an instruction indexes: the name, once for each instruction, because each
    /// site has its own inline cache.
    pub sites: Vec<Name>,
    /// What the `names` field of an instruction indexes.
    pub name_lists: Vec<Vec<Name>>,
    /// The code that [`Op::MakeFunction`] indexes.
    pub functions: Vec<Arc<Code>>,
    /// The classes that [`Op::MakeClass`] indexes.
    pub classes: Vec<ClassDef>,
    /// The joins that [`Op::JoinStart`] indexes.
    pub joins: Vec<Arc<JoinDef>>,
    /// The rule sets that [`Op::MakeRuleSet`] indexes.
    pub rule_sets: Vec<Arc<RuleSetDef>>,
    /// The calls that [`Op::Infer`] indexes.
    pub inferences: Vec<InferDef>,
    /// The statements that [`Op::MakeRelations`] indexes.
    pub relations: Vec<Arc<RelationsDef>>,
    /// The calls that [`Op::Solve`] indexes.
    pub solves: Vec<Arc<SolveDef>>,
}

/// A function's parameters.
#[derive(Debug, Default)]
pub struct Signature {
    /// The names of the positional parameters, then of the keyword-only ones.
    pub names: Vec<Name>,
    /// How many of them are positional, an implicit `self` included.
    pub positional: u16,
    /// How many of the positional ones stand before `/`.
    pub positional_only: u16,
    /// The indexes in `names` of the parameters with defaults, ascending.
    pub defaults: Vec<u16>,
    /// Whether there is a `*args`.
    pub has_rest: bool,
    /// Whether there is a `**kwargs`.
    pub has_keywords: bool,
    /// Whether the compiler supplied the first parameter, `self`.
    pub implicit_self: bool,
}

/// An exception raised in `start..end` is stored in `exception`, and control goes to `target`.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs, reason = "the type's sentence names each field")]
pub struct Handler {
    pub start: u32,
    pub end: u32,
    pub target: u32,
    pub exception: Reg,
}

/// In `start..end`, the exception being handled is in the register `exception`. The region is passed over
/// while that register holds anything else, as in a `finally` that was entered normally.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs, reason = "the type's sentence names each field")]
pub struct Handling {
    pub start: u32,
    pub end: u32,
    pub exception: Reg,
}

/// What the text of a class says about it.
#[derive(Debug)]
pub struct ClassDef {
    /// Python's `__name__`.
    pub name: Name,
    /// Python's `__qualname__`.
    pub qualified_name: Name,
    /// The docstring.
    pub doc: Option<Name>,
    /// The parameters of `setup`, and the targets of `self.name = ...` in its methods.
    pub fields: Vec<Name>,
    /// The annotated names in order, each with the source text of its annotation.
    pub annotations: Vec<(Name, Name)>,
    /// Its own `receive` handlers, in the order written.
    pub handlers: Vec<HandlerDef>,
}

/// `def receive(msg=..., from_=..., clk=..., at=...)`. Its functions are in the class's namespace under
/// names that no program can spell, unless its `def` stands in a branch that was not taken.
#[derive(Clone, Debug)]
pub struct HandlerDef {
    /// A method that takes the pattern's variables, in order of number.
    pub body: Name,
    /// A method that gives a tuple of the pattern's inputs, if it has any.
    pub inputs: Option<Name>,
    /// A tuple of the patterns for the message, the sender and the sender's clock.
    pub pattern: Pattern,
    /// The yield points at which it runs, unless it runs at all of them.
    pub labels: Option<Vec<Name>>,
}

/// A literal value.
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
    Tuple(Vec<Constant>),
}
