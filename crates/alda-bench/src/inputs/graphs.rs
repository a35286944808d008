//! Random graphs.

use std::collections::BTreeSet;

use super::Input;

impl Input {
    pub fn pairs(&mut self, predicate: &str, count: usize, nodes: usize) {
        let nodes = self.scaled(nodes);
        for _ in 0..self.scaled(count) {
            let (from, to) = (self.below(nodes), self.below(nodes));
            self.row(predicate, &[&from, &to]);
        }
    }

    /// Fifty edges a node, as in OpenRuleBench's closure tests.
    pub fn dense_graph(&mut self, is_acyclic: bool) {
        let nodes = self.scaled(1000);
        for _ in 0..50 * nodes {
            let (a, b) = (self.below(nodes), self.below(nodes));
            let (from, to) = if is_acyclic { (a.min(b), a.max(b) + 1) } else { (a, b) };
            self.row("edge", &[&from, &to]);
        }
    }

    /// The edges from child to parent of a tree whose nodes have scattered names.
    pub fn tree(&mut self, predicate: &str, nodes: usize) {
        let (nodes, mut names) = (self.scaled(nodes), BTreeSet::new());
        while names.len() < nodes {
            names.insert(self.below(1_000_000_000));
        }
        let mut names = Vec::from_iter(names);
        self.rng.shuffle(&mut names);
        for child in 1..nodes {
            let parent = self.below(child);
            self.row(predicate, &[&names[child], &names[parent]]);
        }
    }

    pub fn reach(&mut self) {
        self.pairs("edge", 4_000_000, 1_000_000);
        (1..4).for_each(|to| self.row("edge", &[&0, &to]));
    }

    pub fn join1(&mut self) {
        ["c2", "c3", "c4", "d1", "d2"].iter().for_each(|predicate| self.pairs(predicate, 10_000, 1000));
    }

    /// A few nodes have most of the edges.
    pub fn triangles(&mut self) {
        let (nodes, count) = (self.scaled(100_000) as f64, self.scaled(1_000_000));
        let mut node = || (nodes * self.rng.f64().powi(3)) as usize;
        let edges: BTreeSet<_> =
            (0..count).map(|_| (node(), node())).map(|(a, b)| (a.min(b), a.max(b))).collect();
        edges.iter().filter(|(a, b)| a != b).for_each(|(a, b)| self.row("edge", &[a, b]));
    }

    pub fn shortest_paths(&mut self) {
        let nodes = self.scaled(300_000);
        for number in 0..5 * nodes {
            let (from, to, weight) =
                (if number < 2 { 0 } else { self.below(nodes) }, self.below(nodes), 1 + self.below(100));
            self.row("edge", &[&from, &to, &weight]);
        }
    }

    /// A tree, then moves of one node each to another older parent.
    pub fn updates(&mut self) {
        let mut parents: Vec<usize> =
            (0..self.scaled(200_000)).map(|child| self.below(child.max(1))).collect();
        (1..parents.len()).for_each(|child| self.row("edge", &[&child, &parents[child]]));
        for step in 0..self.scaled(2000) {
            let child = 1 + self.below(parents.len() - 1);
            let new = self.below(child);
            self.row("move", &[&step, &child, &std::mem::replace(&mut parents[child], new), &new]);
        }
    }
}
