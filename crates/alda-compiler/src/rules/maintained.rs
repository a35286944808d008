//! Finds the predicates that are certainly maintained, so that updating one is refused before the program
//! runs. Where the text leaves any doubt, the check is left to the runtime.

use super::Lowered;
use crate::Map;
use crate::bytecode::Span;

#[derive(Clone, Copy)]
pub(crate) struct Maintained {
    /// Where a rule first names it.
    pub derived_at: Span,
    /// The offset from which its rules are in force and its bases have been assigned.
    pub since: u32,
}

/// The maintained names among the rule sets of one scope. `assigned_at` gives the offset from which a
/// name is a variable there, if it is one.
pub(crate) fn maintained<'a>(
    sets: &[Lowered<'a>],
    assigned_at: impl Fn(&str) -> Option<u32>,
) -> Map<&'a str, Maintained> {
    // Each predicate of each set is a node. A name's deriver is its node, unless there are several.
    let (mut firsts, mut nodes) = (Vec::new(), 0);
    let mut derivers: Map<&str, Option<(usize, Span)>> = Map::default();
    for set in sets {
        firsts.push(nodes);
        for (name, span) in set.derived_names() {
            let node = set.predicates.get_index_of(&[name][..]).map(|number| (nodes + number, span));
            derivers.entry(name).and_modify(|deriver| *deriver = None).or_insert(node);
        }
        nodes += set.predicates.len();
    }

    const NEVER: u32 = u32::MAX;
    let mut since = Vec::with_capacity(nodes);
    let mut dependents = vec![Vec::new(); nodes];
    for (set, first) in sets.iter().zip(firsts) {
        let start = if set.syntax.parents.is_empty() { set.syntax.name.span.start } else { NEVER };
        for (parts, predicate) in &set.predicates {
            let own = match (&parts[..], derivers.get(parts[0])) {
                _ if predicate.is_derived => 0,
                _ if predicate.is_local => NEVER,
                ([_], Some(Some((deriver, _)))) => {
                    dependents[*deriver].push(since.len());
                    0
                }
                ([name], None) => assigned_at(name).unwrap_or(NEVER),
                _ => NEVER,
            };
            since.push(own.max(start));
        }
        for rule in &set.outlines {
            for mention in &rule.hypotheses {
                dependents[first + mention.predicate].push(first + rule.conclusion.predicate);
            }
        }
    }

    // Each node takes the latest offset that reaches it, so the latest spread first.
    let mut order: Vec<_> = (0..nodes).collect();
    order.sort_by_key(|&node| std::cmp::Reverse(since[node]));
    for root in order {
        let mut pending = std::mem::take(&mut dependents[root]);
        while let Some(node) = pending.pop() {
            since[node] = since[node].max(since[root]);
            pending.append(&mut dependents[node]);
        }
    }
    let certain = derivers.into_iter().filter_map(|(name, deriver)| {
        let (node, derived_at) = deriver?;
        (since[node] != NEVER).then_some((name, Maintained { derived_at, since: since[node] }))
    });
    certain.collect()
}
