//! Alda's compiler: syntax tree to bytecode, rule programs and joins.
//!
//! ```
//! let program = alda_compiler::compile("print(count {x: x in range(3)})", alda_compiler::NO_GLOBALS)?;
//! assert!(program.globals.contains(&"print".into()));
//! # Ok::<(), alda_compiler::Diagnostic>(())
//! ```
//!
//! `analysis` answers questions about the tree, `rules` checks and lowers rule sets, `search` does the same
//! for relations and constraints, `planning` groups set queries into joins, and
//! `codegen` walks the tree to write [`bytecode`]. Errors that can be found before
//! a program runs are found here.

mod analysis;
pub mod bytecode;
mod codegen;
mod constants;
mod patterns;
mod planning;
mod rules;
mod search;

use std::hash::BuildHasherDefault;

use alda_syntax::ast::{ExprKind, Ident, RuleSet, Stmt};
use alda_syntax::{Code as ErrorCode, Spelling};
pub use alda_syntax::{Diagnostic, limits};

use bytecode::{Program, QueryDef, Span};
use codegen::Entry;

type Result<T> = std::result::Result<T, Diagnostic>;

/// A map that iterates in order of insertion, so that the output never depends on hashing.
type Map<K, V> = indexmap::IndexMap<K, V, BuildHasherDefault<ahash::AHasher>>;
type Set<T> = indexmap::IndexSet<T, BuildHasherDefault<ahash::AHasher>>;

/// What a global holds before a text is run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Global {
    /// A function, a class or a module, which a rule may name without `=`.
    Definition,
    /// Any other value.
    Data,
}

/// The globals that earlier texts or the host have bound. Words such as `infer` and `some` are special only
/// where nothing binds them.
pub type Globals<'a> = &'a dyn Fn(&str) -> Option<Global>;

/// The [`Globals`] of a new module.
pub const NO_GLOBALS: Globals<'static> = &|_| None;

/// One of the functions below that compile a text.
pub type Compile = fn(&str, Globals) -> Result<Program>;

/// Compiles a module. Its top level returns `None`.
pub fn compile(text: &str, globals: Globals) -> Result<Program> {
    codegen::generate(text, Entry::Module(&parse(text, Spelling::Alda, globals)?, Spelling::Alda), globals)
}

/// Like [`compile`], for the spelling of `.da` files.
pub fn compile_prototype(text: &str, globals: Globals) -> Result<Program> {
    let body = parse(text, Spelling::Prototype, globals)?;
    codegen::generate(text, Entry::Module(&body, Spelling::Prototype), globals)
}

/// Like [`compile`], but the top level returns the value of a final expression statement.
pub fn compile_interactive(text: &str, globals: Globals) -> Result<Program> {
    codegen::generate(text, Entry::Interactive(&parse(text, Spelling::Alda, globals)?), globals)
}

/// Compiles the lines of a rule set's body, for `ruleset(text)`. The top level returns the rule set.
pub fn compile_rule_set(text: &str, globals: Globals) -> Result<Program> {
    let name = Ident { name: "ruleset".into(), span: Span::default() };
    let rules = alda_syntax::parse_rules(text)?;
    codegen::generate(
        text,
        Entry::Rules(&RuleSet { name, locals: Vec::new(), parents: Vec::new(), rules }),
        globals,
    )
}

/// Compiles goals that are given as text, with commas between them. They are the top level's only
/// [`SolveDef`](bytecode::SolveDef), and it returns a tuple of their functions and then their parameters.
pub fn compile_goals(text: &str, globals: Globals) -> Result<Program> {
    let expr = alda_syntax::parse_expression(text)?;
    let goals = match &expr.kind {
        ExprKind::Tuple(goals) if !expr.parenthesized => goals,
        _ => std::slice::from_ref(&expr),
    };
    codegen::generate(text, Entry::Goals(goals), globals)
}

fn parse(text: &str, spelling: Spelling, globals: Globals) -> Result<Vec<Stmt>> {
    Ok(alda_syntax::parse_with_globals(text, spelling, &|name| globals(name).is_some())?.body)
}

/// Reads a query that is given as text, such as `'path(1, _)'`.
pub fn parse_query(text: &str) -> Result<QueryDef> {
    let expr = alda_syntax::parse_expression(text)?;
    let Some(query) = patterns::query(&expr)? else {
        return Err(Diagnostic::new(
            ErrorCode::Rule,
            "a query is a predicate, with or without arguments",
            expr.span,
        )
        .with_hint("write it as `path` or `path(1, _)`"));
    };
    match query.inputs.first() {
        Some(input) => {
            Err(Diagnostic::new(ErrorCode::Rule, "a query in a string cannot compute values", input.span)
                .with_hint("write the query without quotes, or format the value into the string"))
        }
        None => Ok(query.def),
    }
}

/// Converts a count or an index to the width that the bytecode has for it.
fn narrow(count: usize, what: &str, span: Span) -> Result<u16> {
    u16::try_from(count).ok().filter(|&count| count < bytecode::Operand::LIMIT).ok_or_else(|| {
        let message = format!("this has too many {what}: the most is {}", bytecode::Operand::LIMIT - 1);
        Diagnostic::new(ErrorCode::Limit, message, Span { end: span.start, ..span })
    })
}
