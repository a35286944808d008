//! Groups clauses in the order in which they are evaluated.

use super::{Clause, Closure, Logic, Meaning};
use crate::hash::Map;
use crate::scope::{self, Variables};
use crate::{Literal, Predicate};

/// Predicates that depend on each other, and otherwise only on earlier strata.
#[derive(Debug)]
pub(crate) struct Stratum {
    /// More than one only for a recursion through negation. Those for possible rows then come first.
    pub components: Vec<Component>,
    /// For a recursion through negation, if its clauses allow one.
    pub cone: Option<Cone>,
}

/// Clauses that find every row of a stratum whose truth could depend on a change.
///
/// They are the stratum's clauses without the atoms that read the stratum, since any of those might change.
#[derive(Debug, Default)]
pub(crate) struct Cone {
    /// The bare clauses, to run on the changes below the stratum.
    pub sources: Vec<usize>,
    /// For each predicate of the stratum, clauses that have one of its atoms put back as their first.
    pub spreaders: Map<Predicate, Vec<usize>>,
}

impl Cone {
    fn new(
        logic: &mut Logic,
        components: &[Component],
        is_inside: impl Fn(Predicate) -> bool,
    ) -> Option<Self> {
        let (mut cone, mut added) = (Self::default(), Vec::new());
        for clause in
            components.iter().flat_map(|component| &component.clauses).map(|&index| &logic.clauses[index])
        {
            let inner = |literal: &Literal| match literal {
                Literal::Positive(atom) | Literal::Negative(atom) if is_inside(atom.predicate) => {
                    Some(atom.clone())
                }
                _ => None,
            };
            let bare: Vec<_> =
                clause.hypotheses.iter().filter(|literal| inner(literal).is_none()).cloned().collect();
            if matches!(bare.last(), Some(Literal::Aggregate(_)))
                || !scope::is_safe(&bare, &clause.conclusion.terms, Variables::default())
            {
                return None;
            }
            let guards =
                clause.hypotheses[..clause.guards].iter().filter(|literal| inner(literal).is_none()).count();
            let tracer = |hypotheses, guards| Clause { hypotheses, guards, traces: true, ..clause.clone() };
            for atom in clause.hypotheses.iter().filter_map(inner) {
                cone.spreaders.entry(atom.predicate).or_default().push(logic.clauses.len() + added.len());
                added.push(tracer([&[Literal::Positive(atom)], &bare[..]].concat(), guards + 1));
            }
            cone.sources.push(logic.clauses.len() + added.len());
            added.push(tracer(bare, guards));
        }
        logic.clauses.append(&mut added);
        Some(cone)
    }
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

pub(super) fn stratify(logic: &mut Logic) -> Vec<Stratum> {
    let graph = logic.graph();
    let whole = graph.components();
    let positive = graph.positive().components();
    let definitions = logic.definitions();
    let mut strata: Vec<_> =
        whole.members.iter().map(|_| Stratum { components: Vec::new(), cone: None }).collect();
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
    for (number, stratum) in strata.iter_mut().enumerate().filter(|(_, stratum)| stratum.components.len() > 1)
    {
        stratum.components.sort_by_key(|component| !logic.holds_possible_rows(component));
        stratum.cone = Cone::new(logic, &stratum.components, |predicate| whole.of[predicate] == number);
    }
    strata.retain(|stratum| !stratum.components.is_empty());
    strata
}

impl Logic {
    pub(crate) fn holds_possible_rows(&self, component: &Component) -> bool {
        matches!(self.predicates[component.predicates[0]].meaning, Meaning::Possible(_))
    }
}
