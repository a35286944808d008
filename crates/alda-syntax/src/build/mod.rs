//! Runs the grammar on one logical line and turns its pairs into tree nodes.

mod arguments;
mod case_patterns;
mod displays;
mod expressions;
mod fstrings;
mod literals;
mod operators;
mod queries;
mod search;
mod statements;
mod targets;

use std::borrow::Cow;
use std::cell::RefCell;

use pest::Parser;
use unicode_normalization::UnicodeNormalization;

pub(crate) use arguments::check_distinct;
pub(crate) use search::Item;
pub(crate) use statements::{Header, Parsed, RuleLine, check_conclusions};

use crate::ast::{Expr, ExprKind, Ident};
use crate::grammar::{Grammar, Pair, Pairs, Rule};
use crate::layout::{Line, Scanner, too_deep};
use crate::limits::{MAX_EXPRESSION_DEPTH, MAX_NESTING, MAX_SOURCE_BYTES, with_stack_for};
use crate::mistakes::{Mistake, expectation};
use crate::{Code, Diagnostic, Result, Span, Spelling};

/// More than the grammar uses for one level of nesting, even when it is not optimised.
const STACK_PER_NESTING: usize = 48 << 10;

/// The text being parsed.
pub(crate) struct Source<'a> {
    pub text: &'a str,
    spelling: Spelling,
    /// The words such as `some` and `sent` that are known to be plain names, in order.
    plain_words: Vec<Span>,
    /// The words that were read as the start of a quantifier or a clause, but could be calls.
    call_like_words: RefCell<Vec<Span>>,
}

impl<'a> Source<'a> {
    pub fn new(text: &'a str) -> Result<Self> {
        if text.len() > MAX_SOURCE_BYTES {
            let message = format!("this source is larger than {} MiB", MAX_SOURCE_BYTES >> 20);
            return Err(Diagnostic::new(Code::Limit, message, Span::default())
                .with_hint("keep data in a file of its own, and load it with `facts.read`"));
        }
        Ok(Self {
            text,
            spelling: Spelling::Alda,
            plain_words: Vec::new(),
            call_like_words: RefCell::default(),
        })
    }

    pub fn spelt(self, spelling: Spelling, plain_words: Vec<Span>) -> Self {
        Self { spelling, plain_words, ..self }
    }

    pub fn into_call_like_words(self) -> Vec<Span> {
        self.call_like_words.into_inner()
    }

    /// Parses a part of the text as one expression, which may span lines.
    pub fn expression(&self, part: Span) -> Result<Expr> {
        let mut scanner = Scanner::new(self.text, part);
        let empty = Line { span: part, indent: Default::default(), nesting: 0, left_open: 0 };
        let mut whole = scanner.next_line()?.unwrap_or(empty);
        while let Some(line) = scanner.next_line()? {
            whole = whole.joined(line);
        }
        self.parse(Rule::expression_only, whole, |builder, mut pairs| builder.expr(next(&mut pairs)))
    }

    /// Parses `line` as `entry`, and hands the pairs to `build` if they hold no mistake.
    fn parse<T>(
        &self,
        entry: Rule,
        line: Line,
        build: impl FnOnce(&Builder, Pairs) -> Result<T>,
    ) -> Result<T> {
        let base = line.span.start as usize;
        if line.nesting > MAX_NESTING {
            return Err(too_deep(Span::new(base, base + 1)));
        }
        let input = self.disguised(line.span);
        with_stack_for(line.nesting * STACK_PER_NESTING, || {
            // The grammar matches any line, so pest fails only if its own limit on calls has been set.
            let pairs = Grammar::parse(entry, &input).map_err(|_| too_deep(Span::new(base, base + 1)))?;
            if let Some(marker) = pairs.clone().flatten().find(|pair| expectation(pair.as_rule()).is_some()) {
                let at = marker.as_span().start();
                let (before, after) = self.text[line.span.range()].split_at(at);
                return Err(
                    Mistake { marker: marker.as_rule(), entry, before, after, offset: base + at }.diagnose()
                );
            }
            build(&Builder { source: self, base }, pairs)
        })
    }

    /// The text of a line, with plain words respelt so that the grammar sees ordinary names.
    fn disguised(&self, line: Span) -> Cow<'a, str> {
        let mut text = Cow::Borrowed(&self.text[line.range()]);
        let first = self.plain_words.partition_point(|word| word.start < line.start);
        for word in self.plain_words[first..].iter().take_while(|word| word.end <= line.end) {
            let at = (word.start - line.start) as usize;
            text.to_mut()[at..=at].make_ascii_uppercase();
        }
        text
    }
}

/// Builds the nodes of one line.
struct Builder<'a> {
    source: &'a Source<'a>,
    /// Where the line starts in the text.
    base: usize,
}

impl<'a> Builder<'a> {
    /// The place of a pair, without the space that its last token took.
    fn span(&self, pair: &Pair) -> Span {
        let span = pair.as_span();
        let start = self.base + span.start();
        Span::new(start, start + span.as_str().trim_ascii_end().len())
    }

    fn text(&self, span: Span) -> &'a str {
        &self.source.text[span.range()]
    }

    /// Refuses a form that is not Python's in a `.da` file, which has `instead` for it.
    fn require_own_spelling(&self, span: Span, instead: &str) -> Result<()> {
        match self.source.spelling {
            Spelling::Alda => Ok(()),
            Spelling::Prototype => Err(syntax_error("a `.da` file has only Python's grammar", span)
                .with_hint(format!("write {instead}, or end the file's name in `.alda`"))),
        }
    }

    fn ident(&self, pair: &Pair) -> Ident {
        let span = self.span(pair);
        let text = self.text(span);
        Ident { name: if text.is_ascii() { text.into() } else { text.nfkc().collect() }, span }
    }

    fn exprs<'p>(&self, pairs: impl IntoIterator<Item = Pair<'p>>) -> Result<Vec<Expr>> {
        pairs.into_iter().map(|pair| self.expr(pair)).collect()
    }

    fn optional(&self, pair: Option<Pair>) -> Result<Option<Expr>> {
        pair.map(|pair| self.expr(pair)).transpose()
    }
}

/// Makes an expression, unless it is too deep.
pub(crate) fn node(kind: ExprKind, span: Span) -> Result<Expr> {
    let mut depth = 0;
    kind.for_each_child(&mut |child| depth = depth.max(child.depth + 1));
    node_of_depth(kind, span, depth)
}

fn node_of_depth(kind: ExprKind, span: Span, depth: u16) -> Result<Expr> {
    let expr = Expr { kind, span, parenthesized: false, depth };
    if usize::from(depth) > MAX_EXPRESSION_DEPTH {
        return Err(too_long(span));
    }
    Ok(expr)
}

fn too_long(span: Span) -> Diagnostic {
    let message = format!("this expression chains more than {MAX_EXPRESSION_DEPTH} operations");
    Diagnostic::new(Code::Limit, message, Span { end: span.start, ..span })
        .with_hint("split it into several statements")
}

pub(crate) fn syntax_error(message: impl Into<String>, span: Span) -> Diagnostic {
    Diagnostic::new(Code::Syntax, message, span)
}

/// The next pair, where the grammar guarantees one.
fn next<'p>(pairs: &mut Pairs<'p>) -> Pair<'p> {
    pairs.next().expect("the grammar requires this part")
}

/// The first inner pair, where the grammar guarantees one.
fn first(pair: Pair) -> Pair {
    next(&mut pair.into_inner())
}

/// The next pair, if it is a `rule`.
fn next_if<'p>(pairs: &mut Pairs<'p>, rule: Rule) -> Option<Pair<'p>> {
    pairs.peek().filter(|pair| pair.as_rule() == rule).and_then(|_| pairs.next())
}
