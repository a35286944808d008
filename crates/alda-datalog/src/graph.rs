//! Dependencies between predicates, and their strongly connected components.

use crate::program::Reading;
use crate::{Literal, Predicate};

#[derive(Debug)]
pub(crate) struct Graph {
    /// For each predicate, those that its rules read, and how.
    reads: Vec<Vec<(Predicate, Reading)>>,
}

/// A partition of the predicates, where each part depends only on itself and on earlier parts.
#[derive(Debug)]
pub(crate) struct Components {
    pub members: Vec<Vec<Predicate>>,
    /// The number of each predicate's part.
    pub of: Vec<usize>,
}

impl Graph {
    pub fn new<'a>(predicates: usize, rules: impl Iterator<Item = (Predicate, &'a [Literal])>) -> Self {
        let mut reads = vec![Vec::new(); predicates];
        for (conclusion, hypotheses) in rules {
            for literal in hypotheses {
                literal.visit_atoms(&mut |atom, reading| reads[conclusion].push((atom.predicate, reading)));
            }
        }
        Self { reads }
    }

    pub fn reads(&self, predicate: Predicate) -> &[(Predicate, Reading)] {
        &self.reads[predicate]
    }

    /// The graph of positive hypotheses alone.
    pub fn positive(mut self) -> Self {
        self.reads.iter_mut().for_each(|reads| reads.retain(|&(_, reading)| reading == Reading::Positive));
        self
    }

    /// How the predicates of one component read each other.
    pub fn recursion<'a>(
        &'a self,
        components: &'a Components,
        number: usize,
    ) -> impl Iterator<Item = Reading> {
        let reads = components.members[number].iter().flat_map(|&member| &self.reads[member]);
        reads.filter(move |(read, _)| components.of[*read] == number).map(|&(_, reading)| reading)
    }

    /// Tarjan's algorithm, with its own stack so that long chains of rules are safe.
    pub fn components(&self) -> Components {
        const UNKNOWN: usize = usize::MAX;
        let count = self.reads.len();
        let mut components = Components { members: Vec::new(), of: vec![UNKNOWN; count] };
        // Places in `open` serve as the visiting order, since only open predicates are compared.
        let (mut open, mut lowest) = (Vec::new(), vec![UNKNOWN; count]);
        let mut path = Vec::new();
        for root in 0..count {
            let mut entering = (lowest[root] == UNKNOWN).then_some(root);
            loop {
                if let Some(predicate) = entering.take() {
                    lowest[predicate] = open.len();
                    path.push((predicate, open.len(), 0));
                    open.push(predicate);
                }
                let Some(&mut (predicate, place, ref mut next)) = path.last_mut() else { break };
                match self.reads[predicate].get(*next) {
                    Some(&(read, _)) if lowest[read] == UNKNOWN => entering = Some(read),
                    Some(&(read, _)) => {
                        *next += 1;
                        if components.of[read] == UNKNOWN {
                            lowest[predicate] = lowest[predicate].min(lowest[read]);
                        }
                    }
                    None => {
                        path.pop();
                        if lowest[predicate] == place {
                            let members = open.split_off(place);
                            members
                                .iter()
                                .for_each(|&member| components.of[member] = components.members.len());
                            components.members.push(members);
                        }
                    }
                }
            }
        }
        components
    }
}
