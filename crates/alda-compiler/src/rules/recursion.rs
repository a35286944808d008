//! The checks across rules: one arity for each predicate, and no recursion that lacks a meaning.

use super::{Lowered, Mention, Outline};
use crate::bytecode::Span;
use crate::{Diagnostic, ErrorCode, Map, Result};

/// Checks a rule set together with those it extends, which come first.
pub(crate) fn check_together(family: &[&Lowered]) -> Result<()> {
    let mut predicates: Map<&[&str], Facts> = Map::default();
    let mut edges = Vec::new();
    for set in family {
        for rule in &set.outlines {
            let head = note(&mut predicates, set, &rule.conclusion, rule)?;
            note_best(&mut predicates, head, rule)?;
            for mention in &rule.hypotheses {
                edges.push(Edge { head, body: note(&mut predicates, set, mention, rule)?, mention, rule });
            }
        }
    }
    let component = components(predicates.len(), &edges);
    let best_in: Map<usize, Span> = predicates
        .values()
        .zip(&component)
        .filter_map(|(facts, &c)| Some((c, facts.best?.conclusion.span)))
        .collect();
    for edge in edges.iter().filter(|edge| component[edge.head] == component[edge.body]) {
        let name = name_of(&predicates, edge.body);
        let refuse = |message| {
            Diagnostic::new(ErrorCode::Recursion, message, edge.mention.span)
                .with_label(edge.rule.span, "in this rule")
        };
        if edge.mention.is_aggregated {
            return Err(refuse(format!("`{name}` depends on itself through an aggregate"))
                .with_hint("for the least or greatest value in a recursion, write `min(e)` or `max(e)` in the conclusion"));
        }
        if let Some(&best) = best_in.get(&component[edge.head]).filter(|_| edge.mention.is_negated) {
            return Err(refuse(format!("`{name}` depends on itself through both `not` and a best value"))
                .with_label(best, "keeps a best value")
                .with_hint("negate a predicate that does not depend on this rule"));
        }
    }
    Ok(())
}

struct Facts<'r> {
    first: &'r Mention,
    /// A rule that gives it a `min` or `max` column.
    best: Option<&'r Outline>,
}

struct Edge<'r> {
    head: usize,
    body: usize,
    mention: &'r Mention,
    rule: &'r Outline,
}

fn name_of(predicates: &Map<&[&str], Facts>, number: usize) -> String {
    predicates.get_index(number).map(|(parts, _)| parts.join(".")).unwrap_or_default()
}

/// Gives the number of a mentioned predicate within the family, checking its arity.
fn note<'r>(
    predicates: &mut Map<&'r [&'r str], Facts<'r>>,
    set: &'r Lowered,
    mention: &'r Mention,
    rule: &Outline,
) -> Result<usize> {
    let (parts, _) =
        set.predicates.get_index(mention.predicate).expect("a mention is of the set's own predicate");
    let entry = predicates.entry(parts);
    let number = entry.index();
    let first = entry.or_insert(Facts { first: mention, best: None }).first;
    if first.arity == mention.arity {
        return Ok(number);
    }
    Err(two_arities(&parts.join("."), (mention.arity, mention.span), (first.arity, first.span))
        .with_label(rule.span, "in this rule"))
}

/// The error for a predicate whose number of arguments `here` is not what it was `before`.
pub(crate) fn two_arities(name: &str, here: (usize, Span), before: (usize, Span)) -> Diagnostic {
    let count = |arity| if arity == 1 { "1 argument".to_owned() } else { format!("{arity} arguments") };
    Diagnostic::new(
        ErrorCode::Arity,
        format!("`{name}` has {} here, but {} before", count(here.0), before.0),
        here.1,
    )
    .labelled(count(here.0))
    .with_label(before.1, count(before.0))
    .with_hint("a predicate has one arity: write `_` for a column that does not matter")
}

fn note_best<'r>(predicates: &mut Map<&[&str], Facts<'r>>, head: usize, rule: &'r Outline) -> Result<()> {
    if rule.best.is_none() {
        return Ok(());
    }
    let earlier = *predicates[head].best.get_or_insert(rule);
    if earlier.best == rule.best {
        return Ok(());
    }
    let message =
        format!("the rules for `{}` disagree about its `min` or `max` column", name_of(predicates, head));
    Err(Diagnostic::new(ErrorCode::Rule, message, rule.span).with_label(earlier.span, "unlike this rule"))
}

/// Labels each node with its strongly connected component, by Kosaraju's two searches.
fn components(nodes: usize, edges: &[Edge]) -> Vec<usize> {
    let (mut forward, mut backward) = (vec![Vec::new(); nodes], vec![Vec::new(); nodes]);
    for edge in edges {
        forward[edge.head].push(edge.body);
        backward[edge.body].push(edge.head);
    }
    let mut finished = Vec::with_capacity(nodes);
    let mut seen = vec![false; nodes];
    for root in 0..nodes {
        let mut path = if std::mem::replace(&mut seen[root], true) { Vec::new() } else { vec![root] };
        while let Some(&node) = path.last() {
            match forward[node].pop() {
                Some(next) if !std::mem::replace(&mut seen[next], true) => path.push(next),
                Some(_) => {}
                None => finished.extend(path.pop()),
            }
        }
    }
    let mut component = vec![usize::MAX; nodes];
    for root in finished.into_iter().rev() {
        let mut pending = vec![root];
        while let Some(node) = pending.pop() {
            if component[node] == usize::MAX {
                component[node] = root;
                pending.append(&mut backward[node]);
            }
        }
    }
    component
}
