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

    pub fn components(&self) -> Components {
        let partition =
            partition(self.reads.len(), |predicate| self.reads[predicate].iter().map(|&(read, _)| read));
        let widen = |numbers: &[u32]| numbers.iter().map(|&number| number as usize).collect();
        Components { members: partition.parts().map(widen).collect(), of: widen(&partition.of) }
    }
}

/// Numbers divided into parts, compactly enough for graphs of data.
#[derive(Debug)]
pub(crate) struct Partition {
    /// The part of each number.
    pub of: Vec<u32>,
    /// The numbers, part after part.
    members: Vec<u32>,
    /// Where each part starts in `members`, and where the last ends.
    starts: Vec<u32>,
}

impl Partition {
    /// The partition that puts each index of `of` in the part that it names.
    pub fn from_numbers(of: Vec<u32>) -> Self {
        let mut starts = vec![0; of.iter().max().map_or(1, |&last| last as usize + 2)];
        of.iter().for_each(|&part| starts[part as usize + 1] += 1);
        (1..starts.len()).for_each(|part| starts[part] += starts[part - 1]);
        let (mut members, mut places) = (vec![0; of.len()], starts.clone());
        for (member, &part) in (0..).zip(&of) {
            members[places[part as usize] as usize] = member;
            places[part as usize] += 1;
        }
        Self { of, members, starts }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn part(&self, part: usize) -> &[u32] {
        &self.members[self.starts[part] as usize..self.starts[part + 1] as usize]
    }

    pub fn parts(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.len()).map(|part| self.part(part))
    }
}

/// The strongly connected components of a graph, each after those that it leads to.
///
/// This is Tarjan's algorithm, with a stack of its own so that long paths are safe.
pub(crate) fn partition<I: Iterator<Item = usize>>(
    nodes: usize,
    successors: impl Fn(usize) -> I,
) -> Partition {
    const UNSEEN: u32 = u32::MAX;
    const DONE: u32 = u32::MAX - 1;
    let mut components =
        Partition { of: vec![0; nodes], members: Vec::with_capacity(nodes), starts: vec![0] };
    // For each open node, the lowest place in `open` that it is known to lead to.
    let (mut open, mut lowest) = (Vec::new(), vec![UNSEEN; nodes]);
    let mut path = Vec::new();
    for root in 0..nodes {
        let mut entering = (lowest[root] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                lowest[node] = open.len() as u32;
                path.push((node, open.len(), successors(node)));
                open.push(node as u32);
            }
            let Some(&mut (node, place, ref mut rest)) = path.last_mut() else { break };
            match rest.next() {
                Some(next) if lowest[next] == UNSEEN => entering = Some(next),
                Some(next) => lowest[node] = lowest[node].min(lowest[next]),
                None => {
                    path.pop();
                    if lowest[node] as usize == place {
                        for member in open.drain(place..) {
                            (lowest[member as usize], components.of[member as usize]) =
                                (DONE, components.len() as u32);
                            components.members.push(member);
                        }
                        components.starts.push(components.members.len() as u32);
                    } else if let Some(&(parent, ..)) = path.last() {
                        lowest[parent] = lowest[parent].min(lowest[node]);
                    }
                }
            }
        }
    }
    components
}
