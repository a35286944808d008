//! Statements, the patterns of `match`, rule sets, relations and constraints.

use super::{Argument, BinaryOp, Expr, Ident, Parameter};
use crate::Span;

/// A statement. Its targets have been checked, and annotations are not kept.
#[derive(Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    /// From its first word to the end of its last block, without decorators.
    pub span: Span,
}

#[derive(Debug)]
pub enum StmtKind {
    Expr(Expr),
    /// `a = b = value`, also written with `:=`.
    Assign {
        targets: Vec<Expr>,
        value: Expr,
    },
    /// `target op= value`
    AugmentedAssign {
        target: Expr,
        op: BinaryOp,
        value: Expr,
    },
    /// `target: annotation = value`, where `annotation` is the place of its text.
    AnnotatedAssign {
        target: Expr,
        annotation: Span,
        value: Option<Expr>,
    },
    Delete(Expr),
    Pass,
    Break,
    Continue,
    Return(Option<Expr>),
    /// `raise exception from cause`
    Raise {
        exception: Option<Expr>,
        cause: Option<Expr>,
    },
    /// `assert test, message`
    Assert {
        test: Expr,
        message: Option<Expr>,
    },
    Import(Vec<Alias>),
    /// `from ..module import names`, where `level` counts the dots. No names means `*`.
    ImportFrom {
        level: usize,
        module: Option<Ident>,
        names: Vec<Alias>,
    },
    Global(Vec<Ident>),
    Nonlocal(Vec<Ident>),
    /// An `if` and its `elif`s.
    If {
        branches: Vec<Branch>,
        otherwise: Vec<Stmt>,
    },
    While {
        test: Expr,
        body: Vec<Stmt>,
        otherwise: Vec<Stmt>,
    },
    For(Box<For>),
    Try(Box<Try>),
    With {
        items: Vec<WithItem>,
        body: Vec<Stmt>,
    },
    Match {
        subject: Expr,
        cases: Vec<Case>,
    },
    Function(Box<Function>),
    Class(Box<Class>),
    Rules(Box<RuleSet>),
    Relations(Box<Relations>),
}

/// `name as rename`. In `import`, the name may hold dots.
#[derive(Debug)]
pub struct Alias {
    pub name: Ident,
    pub rename: Option<Ident>,
}

#[derive(Debug)]
pub struct Branch {
    pub test: Expr,
    pub body: Vec<Stmt>,
}

#[derive(Debug)]
pub struct For {
    /// May hold constants and `=expr`.
    pub target: Expr,
    pub iterable: Expr,
    pub body: Vec<Stmt>,
    pub otherwise: Vec<Stmt>,
}

#[derive(Debug)]
pub struct Try {
    pub body: Vec<Stmt>,
    pub handlers: Vec<Handler>,
    pub otherwise: Vec<Stmt>,
    pub finally: Vec<Stmt>,
}

/// `except class as name: body`
#[derive(Debug)]
pub struct Handler {
    pub class: Option<Expr>,
    pub name: Option<Ident>,
    pub body: Vec<Stmt>,
    /// The header alone.
    pub span: Span,
}

/// `manager as target`
#[derive(Debug)]
pub struct WithItem {
    pub manager: Expr,
    pub target: Option<Expr>,
}

#[derive(Debug)]
pub struct Function {
    pub decorators: Vec<Expr>,
    pub name: Ident,
    pub parameters: Vec<Parameter>,
    pub body: Vec<Stmt>,
}

#[derive(Debug)]
pub struct Class {
    pub decorators: Vec<Expr>,
    pub name: Ident,
    /// The bases and keywords, from parentheses or `extends`.
    pub arguments: Vec<Argument>,
    pub body: Vec<Stmt>,
}

/// `case pattern if guard: body`
#[derive(Debug)]
pub struct Case {
    pub pattern: CasePattern,
    pub guard: Option<Expr>,
    pub body: Vec<Stmt>,
}

#[derive(Debug)]
pub struct CasePattern {
    pub kind: CasePatternKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum CasePatternKind {
    /// A literal or a dotted name.
    Value(Expr),
    /// A name, or `_` if there is none.
    Capture(Option<Ident>),
    /// `*name` or `*_`, at most once in a sequence.
    Star(Option<Ident>),
    Sequence(Vec<CasePattern>),
    /// `{key: pattern, **rest}`
    Mapping {
        entries: Vec<(Expr, CasePattern)>,
        rest: Option<Ident>,
    },
    /// `class(positional, name=pattern)`
    Class {
        class: Expr,
        positional: Vec<CasePattern>,
        keywords: Vec<(Ident, CasePattern)>,
    },
    Or(Vec<CasePattern>),
    /// `pattern as name`
    As(Box<CasePattern>, Ident),
}

/// `rules name(locals) extends parents:`
#[derive(Debug)]
pub struct RuleSet {
    pub name: Ident,
    pub locals: Vec<Ident>,
    pub parents: Vec<Expr>,
    pub rules: Vec<Rule>,
}

/// A rule in either spelling, or a fact if it has no hypotheses.
#[derive(Debug)]
pub struct Rule {
    /// Calls, and usually just one. Each follows from the hypotheses.
    pub conclusions: Vec<Expr>,
    pub hypotheses: Vec<Expr>,
    pub span: Span,
}

/// `relations name extends parents:`, or the same with `constraints`.
#[derive(Debug)]
pub struct Relations {
    pub name: Ident,
    pub is_constraints: bool,
    pub parents: Vec<Expr>,
    pub clauses: Vec<Rule>,
    pub delays: Vec<Delay>,
    pub rules: Vec<ConstraintRule>,
}

/// `delay call until condition`
#[derive(Debug)]
pub struct Delay {
    pub call: Expr,
    pub condition: Expr,
    pub span: Span,
}

/// `kept \ removed <=> guard | body`. Before `==>`, all the heads are kept.
#[derive(Debug)]
pub struct ConstraintRule {
    pub kept: Vec<Expr>,
    pub removed: Vec<Expr>,
    pub guard: Vec<Expr>,
    pub body: Vec<Expr>,
    pub span: Span,
}
