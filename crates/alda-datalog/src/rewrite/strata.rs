//! Groups clauses in the order in which they are evaluated.

use super::{Closure, Logic, Meaning};
use crate::Predicate;
use crate::hash::Map;

/// Predicates that depend on each other, and otherwise only on earlier strata.
#[derive(Debug)]
pub(crate) struct Stratum {
    /// More than one only for a recursion through negation. Those for possible rows then come first.
    pub components: Vec<Component>,
}

/// Predicates that depend on each other through positive hypotheses.
#[derive(Debug)]
pub(crate) struct Component {
    pub predicates: Vec<Predicate>,
    pub clauses: Vec<usize>,
    /// For each predicate, the clauses of this component that read it, with the position of the atom.
    pub readers: Map<Predicate, Vec<(usize, usize)>>,
    /// The predicates of other components that the clauses read.
    pub inputs: Vec<Predicate>,
    pub closure: Option<Closure>,
}

impl Component {
    pub fn is_recursive(&self) -> bool {
        !self.readers.is_empty()
    }

    pub fn readers_of(&self, predicate: Predicate) -> &[(usize, usize)] {
        self.readers.get(&predicate).map_or(&[], Vec::as_slice)
    }

    /// Whether a positive atom of one of the clauses is part of the recursion.
    pub fn recurs_through(&self, predicate: Predicate) -> bool {
        self.readers.contains_key(&predicate)
    }
}

pub(super) fn stratify(logic: &Logic) -> Vec<Stratum> {
    let graph = logic.graph();
    let whole = graph.components();
    let positive = graph.positive().components();
    let definitions = logic.definitions();
    let mut strata: Vec<_> = whole.members.iter().map(|_| Stratum { components: Vec::new() }).collect();
    for (number, predicates) in positive.members.into_iter().enumerate() {
        let mut clauses: Vec<_> =
            predicates.iter().flat_map(|&member| &definitions[member]).copied().collect();
        clauses.sort_unstable();
        let (mut readers, mut inputs) = (Map::<_, Vec<_>>::default(), Vec::new());
        for &index in &clauses {
            let clause = &logic.clauses[index];
            for (position, atom) in clause.atoms().filter(|(_, atom)| positive.of[atom.predicate] == number) {
                readers.entry(atom.predicate).or_default().push((index, position));
            }
            for literal in &clause.hypotheses {
                literal.visit_atoms(&mut |atom, _| inputs.push(atom.predicate));
            }
        }
        inputs.retain(|&input| positive.of[input] != number);
        inputs.sort_unstable();
        inputs.dedup();
        if !clauses.is_empty() {
            let closure = Closure::recognise(logic, &predicates, &clauses).filter(|_| !readers.is_empty());
            strata[whole.of[predicates[0]]].components.push(Component {
                predicates,
                clauses,
                readers,
                inputs,
                closure,
            });
        }
    }
    strata.retain(|stratum| !stratum.components.is_empty());
    for stratum in &mut strata {
        stratum.components.sort_by_key(|component| !logic.holds_possible_rows(component));
    }
    strata
}

impl Logic {
    pub(crate) fn holds_possible_rows(&self, component: &Component) -> bool {
        matches!(self.predicates[component.predicates[0]].meaning, Meaning::Possible(_))
    }
}
