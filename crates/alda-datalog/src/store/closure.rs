//! Pushes sets along the edges of a graph: the least rows where each key has its own ids and all those of
//! its successors.
//!
//! Keys on a cycle share one set, and each set is built once, from finished ones. That costs a union for
//! each edge, where semi-naive evaluation costs one for each edge in each round.

use smallvec::SmallVec;

use super::branch::Branch;
use super::node::Node;
use super::{Accumulator, CHUNK, Scratch, Trie, View, kernels};
use crate::context::map;
use crate::graph::{self, Partition};
use crate::host::Halt;
use crate::{Context, Id};

/// The most components in one task, and about the most steps, which bound the time between two reports.
const TASK_COMPONENTS: usize = 512;
const TASK_STEPS: usize = 1 << 16;
const TASKS_AT_ONCE: usize = 32;

/// Hears of the steps taken since the last report, and of the bytes held.
pub(crate) type Report<'a> = &'a mut dyn FnMut(usize, usize) -> Result<(), Halt>;

/// The least binary relation that holds `own`, and `(x, y)` for each `(x, z)` in `edges` and `(z, y)` in it.
pub(crate) fn propagate(
    own: &Trie,
    edges: &Trie,
    context: &Context,
    report: Report<'_>,
) -> Result<Trie, Halt> {
    if own.is_empty() {
        return Ok(Trie::new(2));
    }
    let mut keys: Vec<Id> = own.view().set().iter().collect();
    if !std::ptr::eq(own, edges) {
        // A stable sort merges the two runs in one pass.
        keys.extend(edges.view().set().iter());
        keys.sort();
    }
    keys.dedup();
    // A key's slot in the result is its place in `keys`, which also numbers the nodes of the graph.
    let mut result = Branch::new(&keys, std::iter::repeat_with(|| Node::EMPTY).take(keys.len()).collect(), 0);
    let graph = Adjacency::new(&keys, edges, &result, context);
    let components =
        graph::partition(keys.len(), |node| graph.successors(node).iter().map(|&next| next as usize));
    let mut builder = Builder { own, keys: &keys, graph: &graph, components: &components, bytes: 0 };
    for level in graph.levels(&components).parts() {
        builder.build(level, &mut result, context, report)?;
    }
    if result.children.iter().any(Node::is_empty) {
        let (keys, children): (Vec<_>, _) =
            keys.iter().zip(result.children).filter(|(_, child)| !child.is_empty()).unzip();
        result = Branch::new(&keys, children, result.rows);
    }
    Ok(Trie::from_branch(2, result))
}

/// The edges between slots.
struct Adjacency {
    starts: Vec<usize>,
    targets: Vec<u32>,
}

impl Adjacency {
    fn new(keys: &[Id], edges: &Trie, slots: &Branch, context: &Context) -> Self {
        let parts = map(context.helpers(keys.len()), keys.chunks(1 << 14).collect(), |keys| {
            let (mut ends, mut targets) = (Vec::with_capacity(keys.len()), Vec::new());
            for &key in keys {
                // A target that is no key has no rows to give.
                let next = edges.view().get(key).unwrap_or(View::EMPTY).set().iter();
                targets.extend(next.filter_map(|target| slots.slot(target)).map(|slot| slot as u32));
                ends.push(targets.len());
            }
            (ends, targets)
        });
        let mut graph =
            Self { starts: Vec::with_capacity(keys.len() + 1), targets: Vec::with_capacity(edges.len()) };
        graph.starts.push(0);
        for (ends, targets) in parts {
            graph.starts.extend(ends.into_iter().map(|end| graph.targets.len() + end));
            graph.targets.extend(targets);
        }
        graph
    }

    #[inline]
    fn successors(&self, node: usize) -> &[u32] {
        &self.targets[self.starts[node]..self.starts[node + 1]]
    }

    /// Groups the components so that each group's edges lead only to earlier groups.
    fn levels(&self, components: &Partition) -> Partition {
        let mut levels = vec![0u32; components.len()];
        for (component, members) in components.parts().enumerate() {
            let successors = members.iter().flat_map(|&member| self.successors(member as usize));
            let others = successors
                .map(|&next| components.of[next as usize] as usize)
                .filter(|&other| other != component);
            levels[component] = others.map(|other| levels[other] + 1).max().unwrap_or(0);
        }
        Partition::from_numbers(levels)
    }
}

struct Builder<'a> {
    own: &'a Trie,
    keys: &'a [Id],
    graph: &'a Adjacency,
    components: &'a Partition,
    bytes: usize,
}

impl Builder<'_> {
    /// Builds the sets of some components, none of which leads to another.
    fn build(
        &mut self,
        level: &[u32],
        result: &mut Branch,
        context: &Context,
        report: Report<'_>,
    ) -> Result<(), Halt> {
        let helpers = context.helpers(level.len() * 8);
        let mut waiting: Vec<_> = level.chunks(TASK_COMPONENTS).rev().collect();
        while !waiting.is_empty() {
            let tasks = waiting.split_off(waiting.len().saturating_sub(TASKS_AT_ONCE));
            for (task, nodes, steps) in map(helpers, tasks, |task| self.unite(task, &result.children)) {
                waiting.extend((nodes.len() < task.len()).then(|| &task[nodes.len()..]));
                task.iter()
                    .zip(nodes)
                    .try_for_each(|(&component, node)| self.assign(component, node, result, report))?;
                report(steps, self.bytes)?;
            }
        }
        Ok(())
    }

    /// Gives a component's set to each of its members.
    fn assign(
        &mut self,
        component: u32,
        node: Node,
        result: &mut Branch,
        report: Report<'_>,
    ) -> Result<(), Halt> {
        let members = self.components.part(component as usize);
        let bytes = size_of::<Node>() + node.heap_bytes(1, 1);
        result.rows += members.len() * node.set().len();
        self.bytes += bytes;
        for &member in &members[1..] {
            result.children[member as usize] = node.clone();
            self.bytes += bytes;
            report(node.set().work(), self.bytes)?;
        }
        result.children[members[0] as usize] = node;
        Ok(())
    }

    /// The sets of the first components of a task, and the steps that they took.
    fn unite<'t>(&self, task: &'t [u32], finished: &[Node]) -> (&'t [u32], Vec<Node>, usize) {
        let (mut union, mut scratch) = (Accumulator::default(), Scratch::default());
        let (mut nodes, mut steps) = (Vec::with_capacity(task.len()), 0);
        let members =
            |&component: &u32| self.components.part(component as usize).iter().map(|&member| member as usize);
        let successors = |member| self.graph.successors(member).iter().map(|&next| next as usize);
        for chunk in task.chunks(CHUNK) {
            let upcoming: SmallVec<[_; 4 * CHUNK]> = chunk
                .iter()
                .flat_map(members)
                .flat_map(successors)
                .take(4 * CHUNK)
                .map(|next| &finished[next])
                .collect();
            upcoming.iter().copied().for_each(kernels::prefetch);
            upcoming.iter().copied().for_each(Node::prefetch);
            for component in chunk {
                let mut last = None;
                for member in members(component) {
                    // Many edges can lead into one large component, whose members all have the same set.
                    let is_news = |&next: &usize| {
                        finished[next].set().len() < 64
                            || last.replace(self.components.of[next]) != Some(self.components.of[next])
                    };
                    let own = self.own.view().get(self.keys[member]).map(View::set);
                    for set in successors(member).filter(is_news).map(|next| finished[next].set()).chain(own)
                    {
                        union.add(set);
                        steps += 1 + set.work();
                    }
                }
                union.drain_into(&mut scratch);
                nodes.push(Node::from_set(scratch.set()));
                if steps > TASK_STEPS {
                    return (task, nodes, steps);
                }
            }
        }
        (task, nodes, steps)
    }
}
