//! The checks across the clauses and rules of one block. The solver repeats them with the blocks that it extends.

use alda_search::program::{self, Block, Call, Goal};

use super::error;
use crate::bytecode::Span;
use crate::rules::two_arities;
use crate::{Diagnostic, ErrorCode, Map, Result, Set};

/// Gives the names that the block defines. `functions` are those that its expressions call.
pub(super) fn block<'b>(block: &'b Block, extends: bool, functions: &[(&str, Span)]) -> Result<Set<&'b str>> {
    let heads = block.rules.iter().flat_map(|rule| rule.kept.iter().chain(&rule.removed));
    let heads: Vec<_> = block.clauses.iter().map(|clause| &clause.head).chain(heads).collect();
    let defined: Set<_> = heads.iter().map(|head| &*head.name).collect();
    arities(block, heads)?;

    if let Some(delay) = block.delays.iter().find(|delay| !extends && !defined.contains(&*delay.name)) {
        let message = format!("`{}` has no clauses, so there is nothing to delay", delay.name);
        return Err(Diagnostic::new(ErrorCode::UnknownPredicate, message, span(delay.span)));
    }
    let mut guards = block.rules.iter().flat_map(|rule| &rule.guard).filter_map(Goal::call);
    if let Some(call) = guards.find(|call| defined.contains(&*call.name) && !is_guard_test(call)) {
        return Err(error(
            format!("a guard only tests, so it cannot add the constraint `{}`", call.name),
            span(call.span),
        )
        .with_hint("to require a constraint make it a head, and to add one put it after `|`"));
    }
    if let Some((name, place)) = functions.iter().find(|(name, _)| defined.contains(name)) {
        return Err(error(
            format!("`{name}` has no value, so it can stand only as a goal of its own"),
            *place,
        )
        .with_hint(
            "separate goals with commas, write a clause for each alternative, and use tuples for data",
        ));
    }
    Ok(defined)
}

fn arities(block: &Block, heads: Vec<&Call>) -> Result<()> {
    let guards = block.rules.iter().flat_map(|rule| &rule.guard).filter_map(Goal::call);
    let bodies = block.clauses.iter().map(|it| &it.body).chain(block.rules.iter().map(|it| &it.body));
    let calls = bodies.flatten().filter_map(Goal::call).chain(guards.filter(|call| !is_guard_test(call)));
    let calls =
        heads.into_iter().chain(calls).map(|call| (&*call.name, call.arguments.len(), span(call.span)));
    let delays = block.delays.iter().map(|delay| (&*delay.name, delay.arity, span(delay.span)));
    let mut mentions: Vec<_> = calls.chain(delays).collect();
    mentions.sort_by_key(|&(.., place)| place);

    let mut firsts = Map::default();
    for (name, arity, place) in mentions {
        let first = *firsts.entry(name).or_insert((arity, place));
        if first.0 != arity {
            return Err(two_arities(name, (arity, place), first));
        }
    }
    Ok(())
}

fn is_guard_test(call: &Call) -> bool {
    matches!(&*call.name, "bound" | "ground") && call.arguments.len() == 1
}

fn span(program::Span { start, end }: program::Span) -> Span {
    Span { start, end }
}
