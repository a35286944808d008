//! Alda's parser: source text in, a syntax tree with byte spans out.
//!
//! ```
//! let module = alda_syntax::parse("rules closure:\n    path(x, y) if edge(x, y)\n")?;
//! assert_eq!(module.body.len(), 1);
//! # Ok::<(), alda_syntax::Diagnostic>(())
//! ```
//!
//! Text passes through five stages. `layout` splits it into logical lines and bounds their nesting.
//! `grammar.pest` parses one line. `build` turns that line into tree nodes, and `blocks` nests them by
//! indentation. Last, `rewrite` reduces the forms that are spelt as calls to the others. The time is linear,
//! and no input overflows the stack: see [`limits`].

pub mod ast;
mod blocks;
mod build;
mod diagnostic;
mod grammar;
mod layout;
pub mod limits;
mod mistakes;
mod rewrite;
mod shadowing;
mod span;

pub use diagnostic::{Code, Diagnostic, Label};
pub use span::Span;

use blocks::Blocks;
use build::Source;
use shadowing::Shadows;

type Result<T> = std::result::Result<T, Diagnostic>;

/// The two ways to write a module. Both give the same kinds of tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    /// Alda's own.
    Alda,
    /// That of `.da` files, in which Python's grammar spells every form.
    Prototype,
}

/// Parses a module.
pub fn parse(text: &str) -> Result<ast::Module> {
    parse_with_globals(text, Spelling::Alda, &|_| false)
}

/// Parses text that continues an earlier program, as a REPL entry does. `is_global` tells which names
/// that program has bound, because `some(x) in S` is a call where `some` is one of them.
pub fn parse_with_globals(
    text: &str,
    spelling: Spelling,
    is_global: &dyn Fn(&str) -> bool,
) -> Result<ast::Module> {
    let source = Source::new(text)?.spelt(spelling, Vec::new());
    let mut body = Blocks::new(&source).module()?;
    let shadows = Shadows::new(&body, text, is_global);
    // A call parses otherwise than a quantifier or a clause, and the binding may come later in the text. So
    // the rare program that binds such a word is parsed again.
    let mut calls = source.into_call_like_words();
    calls.retain(|&word| spelling == Spelling::Prototype || shadows.binds(&text[word.range()], word));
    if !calls.is_empty() {
        calls.sort();
        body = Blocks::new(&Source::new(text)?.spelt(spelling, calls)).module()?;
    }
    rewrite::module(&mut body, spelling, &shadows)?;
    Ok(ast::Module { body })
}

/// Parses one expression, such as the query `path(1, _)`.
pub fn parse_expression(text: &str) -> Result<ast::Expr> {
    Source::new(text)?.expression(Span::new(0, text.len()))
}

/// Parses the lines of a rule set's body, at any indentation, as `ruleset(text)` takes them.
pub fn parse_rules(text: &str) -> Result<Vec<ast::Rule>> {
    Blocks::new(&Source::new(text)?).bare_rules()
}
