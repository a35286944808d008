//! Checks relations, constraint rules and the goals of `solve`, and lowers them to the solver's programs.
//!
//! As for rule sets, the expressions among them are handed to the code generator.

mod checks;
mod delays;
mod formulas;
mod goals;

use alda_search::program::{self, Block, Clause, Name, Query, Rule};
use alda_syntax::ast::{self, ConstraintRule, Expr, Relations};

use crate::analysis::Role;
use crate::bytecode::Span;
use crate::rules::Function;
use crate::{Diagnostic, ErrorCode, Map, Result};
use goals::Lowering;

/// What lowering asks about the program around it.
pub(crate) trait Surroundings {
    fn text(&self, span: Span) -> &str;

    /// Whether a name that stands only in expressions has its ordinary meaning, and so is no logic variable.
    fn is_ordinary(&self, name: &str, role: Role) -> bool;
}

/// What the code generator has to supply.
#[derive(Default)]
pub(crate) struct Parts<'a> {
    pub functions: Vec<Function<'a>>,
    /// The names that are called and not defined here, each with one place where it is written.
    pub called: Map<Name, &'a Expr>,
    /// The values that a query takes with `=`.
    pub parameters: Vec<&'a Expr>,
    /// The names that expressions call, and that the program does not bind.
    unknown_functions: Vec<(&'a str, Span)>,
}

pub(crate) fn block<'a>(syntax: &'a Relations, around: &dyn Surroundings) -> Result<(Block, Parts<'a>)> {
    let mut parts = Parts::default();
    let mut block = Block { name: (*syntax.name.name).into(), ..Block::default() };
    for rule in &syntax.clauses {
        for head in &rule.conclusions {
            block.clauses.push(clause(head, rule, Lowering::new(&mut parts, around, false))?);
        }
    }
    for rule in &syntax.rules {
        block.rules.push(constraint_rule(rule, Lowering::new(&mut parts, around, false))?);
    }
    block.delays = syntax.delays.iter().map(delays::lower).collect::<Result<_>>()?;
    let defined = checks::block(&block, !syntax.parents.is_empty(), &parts.unknown_functions)?;
    parts.called.retain(|name, _| !defined.contains(&**name));
    Ok((block, parts))
}

pub(crate) fn query<'a>(goals: &[&'a Expr], around: &dyn Surroundings) -> Result<(Query, Parts<'a>)> {
    let mut parts = Parts::default();
    let mut lowering = Lowering::new(&mut parts, around, true);
    lowering.declare(goals.iter().copied());
    let goals = lowering.goals(goals.iter().copied())?;
    let Lowering { variables, parameters, .. } = lowering;
    let answer = (0..variables.len() as u16).filter(|it| parameters.binary_search(it).is_err()).collect();
    Ok((Query { goals, variables, parameters, answer }, parts))
}

fn clause<'a>(head: &'a Expr, rule: &'a ast::Rule, mut lowering: Lowering<'a, '_>) -> Result<Clause> {
    lowering.declare([head].into_iter().chain(&rule.hypotheses));
    let (head, body) = (lowering.head(head)?, lowering.goals(&rule.hypotheses)?);
    Ok(Clause { head, body, variables: lowering.variables, span: place(rule.span) })
}

fn constraint_rule<'a>(rule: &'a ConstraintRule, mut lowering: Lowering<'a, '_>) -> Result<Rule> {
    lowering.declare([&rule.kept, &rule.removed, &rule.guard, &rule.body].into_iter().flatten());
    let mut heads = |heads: &'a [Expr]| {
        let head = |expr: &'a Expr| match lowering.head(expr)? {
            head if head.arguments.iter().any(program::Term::has_expression) => {
                Err(error("a head only matches, so it cannot compute a value", expr.span)
                    .with_hint("put a variable in the head, and compare it in a guard before `|`"))
            }
            head => Ok(head),
        };
        heads.iter().map(head).collect::<Result<_>>()
    };
    let (kept, removed) = (heads(&rule.kept)?, heads(&rule.removed)?);
    let (guard, body) = (lowering.goals(&rule.guard)?, lowering.goals(&rule.body)?);
    Ok(Rule { kept, removed, guard, body, variables: lowering.variables, span: place(rule.span) })
}

fn place(Span { start, end }: Span) -> program::Span {
    program::Span { start, end }
}

fn error(message: impl Into<String>, span: Span) -> Diagnostic {
    Diagnostic::new(ErrorCode::Rule, message, span)
}
