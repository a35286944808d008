//! Links the rule sets of one scope: which of their predicates are the same, and which depend on each other.

use ahash::AHashMap;
use alda_compiler::bytecode::{Hypothesis, RuleDef, Span};
use petgraph::graph::{DiGraph, NodeIndex};

use super::definition::{Definition, Part, Predicate};
use crate::heap::{Gc, Links, Trace, Tracer};
use crate::value::{Str, Value};

pub type NodeId = usize;

pub struct Layout {
    pub members: Vec<Member>,
    /// The object whose scope it is, or unbound.
    pub object: Value,
    pub nodes: Vec<Node>,
    /// The derived nodes, in groups that are recursive through each other.
    pub components: Vec<Vec<NodeId>>,
    /// For each name that can be a variable, its node. A name with several is ambiguous.
    exported: AHashMap<Str, Vec<NodeId>>,
}

pub struct Member {
    pub definition: Gc<Definition>,
    /// For each of its predicates.
    pub nodes: Vec<NodeId>,
}

/// A predicate of one rule set, or of several that share it.
#[derive(Default)]
pub struct Node {
    pub member: usize,
    predicate: usize,
    pub rules: Vec<RuleRef>,
    /// The nodes in its rules' hypotheses.
    pub inputs: Vec<NodeId>,
    /// For a base predicate: the derived one of the same name in another rule set.
    pub feeder: Option<NodeId>,
    /// For a derived predicate: its component, and its place there.
    pub component: Option<(usize, usize)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct RuleRef {
    pub member: usize,
    pub part: usize,
    pub number: usize,
}

impl Layout {
    pub fn new(definitions: &[Gc<Definition>], object: Value, is_declared: impl Fn(&Str) -> bool) -> Self {
        let (members, nodes, components) = Default::default();
        let mut layout = Self { members, object, nodes, components, exported: AHashMap::default() };
        definitions.iter().for_each(|definition| layout.add(definition, &is_declared));
        for node in 0..layout.nodes.len() {
            let predicate = layout.predicate(node);
            let feeder =
                layout.exported(&predicate.name).filter(|_| !predicate.is_derived && !predicate.is_local);
            layout.nodes[node].feeder =
                feeder.filter(|&feeder| layout.predicate(feeder).arity == predicate.arity);
        }
        layout.connect();
        if layout.merge_mutual_feeders() {
            layout.connect();
        }
        layout
    }

    fn add(&mut self, definition: &Gc<Definition>, is_declared: &impl Fn(&Str) -> bool) {
        let member = self.members.len();
        let mut nodes = Vec::new();
        for (at, predicate) in definition.predicates.iter().enumerate() {
            let shared = self
                .exported(&predicate.name)
                .filter(|_| predicate.is_exported() && is_declared(&predicate.name));
            nodes.push(shared.filter(|&node| self.predicate(node).arity == predicate.arity).unwrap_or_else(
                || {
                    if predicate.is_exported() {
                        self.exported.entry(predicate.name.clone()).or_default().push(self.nodes.len());
                    }
                    self.nodes.push(Node { member, predicate: at, ..Node::default() });
                    self.nodes.len() - 1
                },
            ));
        }
        for (part, number, rule) in definition.rules() {
            let concluded = definition.parts[part].predicates[usize::from(rule.conclusion.predicate)];
            self.nodes[nodes[concluded]].rules.push(RuleRef { member, part, number });
        }
        self.members.push(Member { definition: definition.clone(), nodes });
    }

    /// Finds the inputs and the components. A base predicate leads to its feeder.
    fn connect(&mut self) {
        for node in 0..self.nodes.len() {
            let mut inputs = Vec::new();
            for &rule in &self.nodes[node].rules {
                each_predicate(&self.rule(rule).1.hypotheses, &mut |it| inputs.push(self.node_in(rule, it)));
            }
            inputs.sort_unstable();
            inputs.dedup();
            self.nodes[node].inputs = inputs;
        }
        let mut graph = DiGraph::<(), (), usize>::default();
        self.nodes.iter().for_each(|_| _ = graph.add_node(()));
        for (from, node) in self.nodes.iter().enumerate() {
            graph.extend_with_edges(node.inputs.iter().chain(&node.feeder).map(|&to| (from, to)));
        }
        let components = petgraph::algo::kosaraju_scc(&graph).into_iter();
        self.components = components.map(|nodes| nodes.into_iter().map(NodeIndex::index).collect()).collect();
        self.components.iter_mut().for_each(|nodes| nodes.sort_unstable());
        for (number, component) in self.components.iter().enumerate() {
            for (place, &node) in component.iter().enumerate() {
                self.nodes[node].component = (!self.nodes[node].rules.is_empty()).then_some((number, place));
            }
        }
    }

    /// Rule sets that feed each other are one program, so there a base predicate is its feeder.
    fn merge_mutual_feeders(&mut self) -> bool {
        let mut replacement: Vec<NodeId> = (0..self.nodes.len()).collect();
        let mut is_changed = false;
        for &node in self.components.iter().filter(|component| component.len() > 1).flatten() {
            if let Some(feeder) = self.nodes[node].feeder.take() {
                (replacement[node], is_changed) = (feeder, true);
            }
        }
        self.members
            .iter_mut()
            .flat_map(|member| &mut member.nodes)
            .for_each(|node| *node = replacement[*node]);
        is_changed
    }

    /// The node that a variable of this name is, unless there is none or several.
    pub fn exported(&self, name: &Str) -> Option<NodeId> {
        if let [node] = **self.exported.get(name)? { Some(node) } else { None }
    }

    /// The rule sets that derive an undeclared name, if several do.
    pub fn rivals(&self, name: &Str) -> Option<Vec<&str>> {
        let nodes = self.exported.get(name).filter(|nodes| nodes.len() > 1)?;
        Some(nodes.iter().map(|&node| self.definition(node).name()).collect())
    }

    pub fn definition(&self, node: NodeId) -> &Definition {
        &self.members[self.nodes[node].member].definition
    }

    pub fn predicate(&self, node: NodeId) -> &Predicate {
        &self.definition(node).predicates[self.nodes[node].predicate]
    }

    pub fn arity(&self, node: NodeId) -> usize {
        self.predicate(node).arity.unwrap_or(1)
    }

    pub fn rule(&self, rule: RuleRef) -> (&Part, &RuleDef) {
        let part = &self.members[rule.member].definition.parts[rule.part];
        (part, &part.def.rules[rule.number])
    }

    /// The node for a predicate's number in a rule.
    pub fn node_in(&self, rule: RuleRef, predicate: u16) -> NodeId {
        self.members[rule.member].nodes[self.rule(rule).0.predicates[usize::from(predicate)]]
    }
}

fn each_predicate(hypotheses: &[(Hypothesis, Span)], visit: &mut impl FnMut(u16)) {
    for (hypothesis, _) in hypotheses {
        match hypothesis {
            Hypothesis::Holds(atom) | Hypothesis::Not(atom) => visit(atom.predicate),
            Hypothesis::Aggregate { hypotheses, .. } => each_predicate(hypotheses, visit),
            _ => {}
        }
    }
}

/// About what a node and its group take.
const BYTES_PER_NODE: usize = 400;

impl Trace for Layout {
    const LINKS: Links = Links::Fixed;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.buffer(self.nodes.len() * BYTES_PER_NODE);
        self.members.iter().for_each(|member| tracer.object(&member.definition));
        self.object.trace(tracer);
    }
}
