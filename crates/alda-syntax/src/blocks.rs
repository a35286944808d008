//! Nests logical lines into blocks by their indentation, and joins headers into whole statements.

use crate::ast::{
    Branch, Class, Expr, For, Function, Handler, Relations, Rule, RuleSet, Stmt, StmtKind, Try,
};
use crate::build::{Header, Item, Parsed, RuleLine, Source};
use crate::layout::{Indent, Line, Scanner};
use crate::limits::{MAX_INDENTATION, with_stack};
use crate::{Code, Diagnostic, Result, Span};

/// The parser of a whole text.
pub(crate) struct Blocks<'a> {
    source: &'a Source<'a>,
    scanner: Scanner<'a>,
    peeked: Option<Line>,
    /// The line that was taken last.
    previous: Span,
    /// The indentation of each open block.
    open: Vec<Indent>,
}

impl<'a> Blocks<'a> {
    pub fn new(source: &'a Source<'a>) -> Self {
        let scanner = Scanner::new(source.text, Span::new(0, source.text.len()));
        Self { source, scanner, peeked: None, previous: Span::default(), open: vec![Indent::default()] }
    }

    pub fn module(mut self) -> Result<Vec<Stmt>> {
        self.statements()
    }

    pub fn bare_rules(mut self) -> Result<Vec<Rule>> {
        let mut rules = Vec::new();
        while let Some(line) = self.peek()? {
            self.open = vec![line.indent];
            self.take(line);
            self.rule_line(line, &mut rules)?;
        }
        Ok(rules)
    }

    // ---- Lines and indentation

    fn peek(&mut self) -> Result<Option<Line>> {
        if self.peeked.is_none() {
            self.peeked = self.scanner.next_line()?;
        }
        Ok(self.peeked)
    }

    fn take(&mut self, line: Line) {
        self.peeked = None;
        self.previous = line.span;
    }

    fn text(&self, line: Line) -> &'a str {
        &self.source.text[line.span.range()]
    }

    fn first_word(&self, line: Line) -> &'a str {
        self.text(line).split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default()
    }

    /// Takes the next line if it belongs to the innermost block and `wanted` accepts its first word.
    fn next_line_if(&mut self, wanted: impl Fn(&str) -> bool) -> Result<Option<Line>> {
        let Some(line) = self.peek()? else { return Ok(None) };
        let error = |message| Diagnostic::new(Code::Indentation, message, line.span);
        match self.open.iter().rposition(|open| open.wide_tabs == line.indent.wide_tabs) {
            Some(level) if self.open[level] != line.indent => Err(mixed_tabs(line)),
            Some(level) if level + 1 < self.open.len() || !wanted(self.first_word(line)) => Ok(None),
            Some(_) => {
                self.take(line);
                Ok(Some(line))
            }
            None if self.starts_block(line) => {
                Err(error("this line is indented, but no block starts before it"))
            }
            None => Err(error("this line's indentation matches no enclosing block")),
        }
    }

    fn next_line(&mut self) -> Result<Option<Line>> {
        self.next_line_if(|_| true)
    }

    fn starts_block(&self, line: Line) -> bool {
        self.open.last().is_none_or(|open| line.indent.wide_tabs > open.wide_tabs)
    }

    /// Runs `parse` on the block that is indented below `header`.
    fn indented<T>(&mut self, header: Line, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let next = self.peek()?;
        let Some(first) = next.filter(|&line| self.starts_block(line)) else {
            let message = format!("expected an indented block after `{}`", self.first_word(header));
            return Err(Diagnostic::new(Code::Indentation, message, next.unwrap_or(header).span)
                .with_hint("indent the lines of the block, or write `pass` if it has none")
                .incomplete_if(next.is_none()));
        };
        if self.open.last().is_some_and(|open| first.indent.narrow_tabs <= open.narrow_tabs) {
            return Err(mixed_tabs(first));
        }
        if self.open.len() > MAX_INDENTATION {
            let message = format!("this is indented more than {MAX_INDENTATION} levels deep");
            return Err(Diagnostic::new(Code::Limit, message, first.span));
        }
        self.open.push(first.indent);
        let block = with_stack(|| parse(self));
        self.open.pop();
        block
    }

    // ---- Statements

    fn statements(&mut self) -> Result<Vec<Stmt>> {
        let mut block = Vec::new();
        while let Some(line) = self.next_line()? {
            self.statement(line, &mut block)?;
        }
        Ok(block)
    }

    /// The body of a header: what follows its colon, or else the block below.
    fn body(&mut self, header: Line, inline: Vec<Stmt>) -> Result<Vec<Stmt>> {
        if inline.is_empty() { self.indented(header, Self::statements) } else { Ok(inline) }
    }

    fn statement(&mut self, mut line: Line, block: &mut Vec<Stmt>) -> Result<()> {
        let mut decorators = Vec::new();
        let kind = loop {
            // No other statement both starts with `match` and ends with a colon.
            if decorators.is_empty() && self.first_word(line) == "match" && self.text(line).ends_with(':') {
                break self.match_statement(line)?;
            }
            match self.source.statement_line(line)? {
                Parsed::Decorator(decorator) => {
                    decorators.push(decorator);
                    line = self.next_line()?.ok_or_else(|| self.lacking(DECORATED, line.span))?;
                }
                Parsed::Header(Header::Function { name, parameters }, inline) => {
                    let body = self.body(line, inline)?;
                    break StmtKind::Function(Box::new(Function { decorators, name, parameters, body }));
                }
                Parsed::Header(Header::Class { name, arguments }, inline) => {
                    let body = self.body(line, inline)?;
                    break StmtKind::Class(Box::new(Class { decorators, name, arguments, body }));
                }
                _ if !decorators.is_empty() => {
                    return Err(Diagnostic::new(Code::Syntax, DECORATED, line.span));
                }
                Parsed::Simple(statements) => {
                    block.extend(statements);
                    return Ok(());
                }
                Parsed::Rules(rule_set, inline) => break self.rule_set(line, rule_set, inline)?,
                Parsed::Relations(relations, inline) => break self.relations(line, relations, inline)?,
                Parsed::Header(header, inline) => break self.compound(line, header, inline)?,
            }
        };
        block.push(Stmt { kind, span: line.span.to(self.previous) });
        Ok(())
    }

    /// The error for a statement that stops early, which more input may mend if the text ends here.
    fn lacking(&self, message: &str, span: Span) -> Diagnostic {
        Diagnostic::new(Code::Syntax, message, span).incomplete_if(self.peeked.is_none())
    }

    fn compound(&mut self, line: Line, header: Header, inline: Vec<Stmt>) -> Result<StmtKind> {
        Ok(match header {
            Header::If(test) => {
                let mut branches = vec![Branch { test, body: self.body(line, inline)? }];
                while let Some((Header::Elif(test), body, _)) = self.clause("elif")? {
                    branches.push(Branch { test, body });
                }
                StmtKind::If { branches, otherwise: self.plain_clause("else")? }
            }
            Header::While(test) => StmtKind::While {
                test,
                body: self.body(line, inline)?,
                otherwise: self.plain_clause("else")?,
            },
            Header::For { target, iterable } => {
                let body = self.body(line, inline)?;
                StmtKind::For(Box::new(For { target, iterable, body, otherwise: self.plain_clause("else")? }))
            }
            Header::With(items) => StmtKind::With { items, body: self.body(line, inline)? },
            Header::Try => self.try_statement(line, inline)?,
            _ => {
                let message = format!("this `{}` continues no statement", self.first_word(line));
                return Err(Diagnostic::new(Code::Syntax, message, line.span).with_hint(
                    "line it up with the `if` or `try` that it belongs to, directly after its block",
                ));
            }
        })
    }

    /// The next clause of a compound statement with its body, if it starts with `word`.
    fn clause(&mut self, word: &str) -> Result<Option<(Header, Vec<Stmt>, Span)>> {
        let Some(line) = self.next_line_if(|first| first == word)? else { return Ok(None) };
        match self.source.statement_line(line)? {
            Parsed::Header(header, inline) => Ok(Some((header, self.body(line, inline)?, line.span))),
            _ => Err(Diagnostic::new(Code::Syntax, format!("expected `{word}` and a block"), line.span)),
        }
    }

    fn plain_clause(&mut self, word: &str) -> Result<Vec<Stmt>> {
        Ok(self.clause(word)?.map(|(_, body, _)| body).unwrap_or_default())
    }

    fn try_statement(&mut self, line: Line, inline: Vec<Stmt>) -> Result<StmtKind> {
        let body = self.body(line, inline)?;
        let mut handlers: Vec<Handler> = Vec::new();
        while let Some((Header::Except { class, name }, body, span)) = self.clause("except")? {
            if let Some(bare) = handlers.last().filter(|handler| handler.class.is_none()) {
                return Err(Diagnostic::new(Code::Syntax, "a bare `except:` must be the last", bare.span));
            }
            handlers.push(Handler { class, name, body, span });
        }
        let otherwise = if handlers.is_empty() { Vec::new() } else { self.plain_clause("else")? };
        let finally = self.plain_clause("finally")?;
        if handlers.is_empty() && finally.is_empty() {
            return Err(self.lacking("this `try` needs an `except` or a `finally`", line.span));
        }
        Ok(StmtKind::Try(Box::new(Try { body, handlers, otherwise, finally })))
    }

    fn match_statement(&mut self, header: Line) -> Result<StmtKind> {
        let subject: Expr = self.source.match_line(header)?;
        let cases = self.indented(header, |this| {
            let mut cases = Vec::new();
            while let Some(line) = this.next_line()? {
                let mut case = this.source.case_line(line)?;
                case.body = this.body(line, case.body)?;
                cases.push(case);
            }
            Ok(cases)
        })?;
        match cases.iter().rev().skip(1).rfind(|case| case.guard.is_none() && case.pattern.is_irrefutable()) {
            Some(case) => {
                let message = "this matches everything, so later cases are never tried";
                Err(Diagnostic::new(Code::Syntax, message, case.pattern.span).with_hint(
                    "a bare name captures: to compare with a value, use a literal or a dotted name",
                ))
            }
            None => Ok(StmtKind::Match { subject, cases }),
        }
    }

    // ---- Rules

    fn rule_set(
        &mut self,
        header: Line,
        mut rule_set: RuleSet,
        inline: Option<RuleLine>,
    ) -> Result<StmtKind> {
        match inline {
            Some(rules) => self.finish_rules(header, rules, &mut rule_set.rules)?,
            None => rule_set.rules = self.indented(header, Self::rules)?,
        }
        Ok(StmtKind::Rules(Box::new(rule_set)))
    }

    fn rules(&mut self) -> Result<Vec<Rule>> {
        let mut rules = Vec::new();
        while let Some(line) = self.next_line()? {
            self.rule_line(line, &mut rules)?;
        }
        Ok(rules)
    }

    fn rule_line(&mut self, line: Line, rules: &mut Vec<Rule>) -> Result<()> {
        let line = self.continued(line, &[","])?;
        self.finish_rules(line, self.source.rule_line(line)?, rules)
    }

    /// Joins the next lines to `line` for as long as it ends with one of `marks`.
    fn continued(&mut self, mut line: Line, marks: &[&str]) -> Result<Line> {
        while let Some(mark) = marks.iter().find(|mark| self.text(line).ends_with(**mark)) {
            let place = Span { start: line.span.end - mark.len() as u32, ..line.span };
            let later = self
                .peek()?
                .ok_or_else(|| self.lacking(&format!("this rule stops after `{mark}`"), place))?;
            self.take(later);
            line = line.joined(later);
        }
        Ok(line)
    }

    /// Adds the rules of a line, reading the conclusions below it if it ends `if hypotheses:`.
    fn finish_rules(&mut self, line: Line, on_line: RuleLine, rules: &mut Vec<Rule>) -> Result<()> {
        for mut rule in on_line {
            if rule.conclusions.is_empty() {
                for below in self.indented(line, Self::rules)? {
                    if !below.hypotheses.is_empty() {
                        return Err(Diagnostic::new(
                            Code::Rule,
                            "a rule cannot stand inside another",
                            below.span,
                        )
                        .with_hint("put all the hypotheses after one `if`, with commas between them"));
                    }
                    rule.conclusions.extend(below.conclusions);
                }
                rule.span = rule.span.to(self.previous);
            }
            rules.push(rule);
        }
        Ok(())
    }

    // ---- Relations and constraints

    fn relations(
        &mut self,
        header: Line,
        mut block: Relations,
        inline: Option<Vec<Item>>,
    ) -> Result<StmtKind> {
        match inline {
            Some(items) => self.add_items(header, items, &mut block)?,
            None => self.indented(header, |this| {
                while let Some(line) = this.next_line()? {
                    let line = this.continued(line, &[",", "<=>", "==>", "|"])?;
                    this.add_items(line, this.source.clause_line(line)?, &mut block)?;
                }
                Ok(())
            })?,
        }
        Ok(StmtKind::Relations(Box::new(block)))
    }

    fn add_items(&mut self, line: Line, items: Vec<Item>, block: &mut Relations) -> Result<()> {
        for item in items {
            match item {
                Item::Clause(clause) if block.is_constraints => {
                    return Err(Diagnostic::new(
                        Code::Rule,
                        "a constraint rule needs `<=>` or `==>`",
                        clause.span,
                    )
                    .with_hint("put clauses in a `relations` block, and name that after `extends`"));
                }
                Item::Rule(rule) if !block.is_constraints => {
                    return Err(Diagnostic::new(
                        Code::Rule,
                        "this is a constraint rule, not a clause",
                        rule.span,
                    )
                    .with_hint("put it in a `constraints` block, which may extend these relations"));
                }
                Item::Clause(clause) => self.finish_rules(line, vec![clause], &mut block.clauses)?,
                Item::Delay(delay) => block.delays.push(delay),
                Item::Rule(rule) => block.rules.push(rule),
            }
        }
        Ok(())
    }
}

const DECORATED: &str = "expected `def` or `class` after a decorator";

fn mixed_tabs(line: Line) -> Diagnostic {
    Diagnostic::new(
        Code::Tabs,
        "this line's indentation mixes tabs and spaces differently from its block",
        line.span,
    )
    .with_hint("indent with only spaces or only tabs")
}
