//! Symbolic schemes, and the inequalities for the steps and the scheduling cost that follow from them.

use super::literals::{Literals, Notation};
use super::relations::{Callee, Relations};
use super::restrictions::{self, Restriction};
use super::tasks::{Invocation, Reader, Task};
use super::terms::{Id, Node, Substitution, Terms};
use super::{Budget, Result};
use crate::program::{Clause, Program};

/// A relation, and for each argument whether it is ground in the call.
pub type Mode = (usize, Vec<bool>);

/// The scheme of a call whose arguments in `ground` are ground, and its inequalities.
pub fn scheme(program: &Program, name: &str, ground: &[usize], budget: &dyn Budget) -> Result<String> {
    let (relations, host) = (Relations::new(program)?, Literals::new(budget));
    let mode = relations.mode(name, ground)?;
    restrictions::check(&relations, &host, &mode)?;
    Ok(Scheme::new(&relations, &host, &mode)?.to_string())
}

/// The symbolic execution of a relation's body, with a branch for each clause.
pub struct Scheme {
    /// The call, as text.
    pub call: String,
    pub branches: Vec<Vec<SchemeNode>>,
}

pub struct SchemeNode {
    pub goal: String,
    pub is_call: bool,
    /// What the grounded variables must satisfy for the branch to go on. It is empty if it always does.
    pub condition: String,
    pub callee: Option<Mode>,
    /// Whether the callee is asked with no less freedom than this call, whatever the ground values.
    pub is_unconditional: bool,
    /// Whether the callee gets this call's own ground arguments, and free variables for the others.
    pub repeats_arguments: bool,
}

impl Scheme {
    pub fn new(relations: &Relations, host: &Literals, (index, is_ground): &Mode) -> Result<Self> {
        let relation = &relations.all[*index];
        if !relation.delays.is_empty() {
            return Err(Restriction::Form.broken(format!("{} has a delay", relation.name)));
        }
        let mut scheme = Self { call: String::new(), branches: Vec::new() };
        for (number, &clause) in (1..).zip(&relation.clauses) {
            let mut execution = Execution::new(host, is_ground);
            scheme.call = format!("{}({})", relation.name, execution.show_all(&execution.parameters.clone()));
            let (nodes, free) = execution.run(relations, clause)?;
            if let Some(position) = free {
                let call = &scheme.call;
                let cause = format!("clause {number} of {call} may leave a free variable in x{position}");
                return Err(Restriction::GroundAnswers.broken(cause));
            }
            scheme.branches.push(nodes);
        }
        Ok(scheme)
    }
}

struct Execution<'h> {
    terms: Terms<'h, Literals<'h>>,
    bindings: Substitution,
    notation: Notation,
    parameters: Vec<Id>,
    /// The parameters that are ground in the call.
    inputs: Vec<Id>,
}

impl<'h> Execution<'h> {
    fn new(host: &'h Literals<'h>, is_ground: &[bool]) -> Self {
        let (mut terms, mut notation) = (Terms::new(host), Notation::default());
        let parameters: Vec<_> =
            is_ground.iter().map(|&it| terms.add(Node::Variable { is_grounded: it })).collect();
        parameters.iter().enumerate().for_each(|(at, &id)| notation.name(id, format!("x{at}")));
        let inputs = parameters.iter().zip(is_ground).filter_map(|(&id, it)| it.then_some(id)).collect();
        Self { terms, bindings: Substitution::default(), notation, parameters, inputs }
    }

    /// The nodes of a clause, and a position that it may not ground.
    fn run<'p>(
        &mut self,
        relations: &Relations<'p>,
        clause: (usize, &'p Clause),
    ) -> Result<(Vec<SchemeNode>, Option<usize>)> {
        let instance = Reader::new(relations, &mut self.terms).clause(clause, &self.parameters)?;
        for (name, id) in clause.1.variables.iter().zip(&instance.frame) {
            let is_taken = name.strip_prefix('x').is_some_and(|it| it.parse::<usize>().is_ok());
            id.iter()
                .for_each(|&id| self.notation.name(id, format!("{name}{}", if is_taken { "'" } else { "" })));
        }
        let mut nodes = Vec::<SchemeNode>::new();
        for task in &instance.tasks {
            match task {
                &Task::Unify(left, right) => {
                    let goal = format!("{} == {}", self.show_all(&[left]), self.show_all(&[right]));
                    let condition = self.unify(left, right)?;
                    let fails = condition.is_none();
                    nodes.push(SchemeNode::equation(goal, condition.unwrap_or_default()));
                    if fails {
                        return Ok((nodes, None));
                    }
                }
                Task::Call(call) if call.callee != Callee::Constraint => {
                    let is_always_reached = nodes.iter().all(|node| node.condition.is_empty());
                    nodes.push(self.call(call, is_always_reached)?);
                }
                Task::Call(call) => {
                    return Err(Restriction::Form.broken(format!("{} is a constraint", call.name)));
                }
                Task::Extra(text, _) => {
                    return Err(Restriction::Form.broken(format!("{} has `{text}`", clause.1.head.name)));
                }
            }
        }
        let is_ground = self.mode(&self.parameters)?;
        Ok((nodes, is_ground.iter().position(|it| !it)))
    }

    fn show_all(&mut self, ids: &[Id]) -> String {
        self.notation.show_all(&self.terms, ids, &self.bindings)
    }

    fn is_grounded(&self, variable: Id) -> bool {
        matches!(self.terms.nodes[variable], Node::Variable { is_grounded: true })
    }

    fn mode(&self, arguments: &[Id]) -> Result<Vec<bool>> {
        let free = arguments.iter().map(|&argument| self.terms.free_variables(&[argument], &self.bindings));
        free.map(|variables| Ok(variables?.iter().all(|&it| self.is_grounded(it)))).collect()
    }

    fn ground(&mut self, terms: &[Id]) -> Result<()> {
        for variable in self.terms.free_variables(terms, &self.bindings)? {
            self.terms.nodes[variable] = Node::Variable { is_grounded: true };
        }
        Ok(())
    }

    /// The unifier's bindings of grounded variables are conditions, and ground the variables in them.
    fn unify(&mut self, left: Id, right: Id) -> Result<Option<String>> {
        let Some(mut bound) = self.terms.unify(left, right, &mut self.bindings)? else { return Ok(None) };
        bound.retain(|&variable| self.is_grounded(variable));
        self.ground(&bound)?;
        let equations = bound.into_iter().map(|variable| {
            let name = self.notation.show(&self.terms, variable, &Substitution::default());
            format!("{name} == {}", self.show_all(&[variable]))
        });
        Ok(Some(equations.collect::<Vec<_>>().join(", ")))
    }

    /// Every answer is ground, so a call grounds all its variables.
    fn call(&mut self, call: &Invocation, is_always_reached: bool) -> Result<SchemeNode> {
        let Invocation { name, arguments, .. } = call;
        let (goal, mode) = (format!("{name}({})", self.show_all(arguments)), self.mode(arguments)?);
        let resolved =
            |ids: &[Id]| ids.iter().map(|&id| self.terms.resolve(id, &self.bindings)).collect::<Vec<_>>();
        let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
        for (id, &is_ground) in resolved(arguments).into_iter().zip(&mode) {
            if is_ground { inputs.push(id) } else { outputs.push(id) }
        }
        let are_outputs_free = self.terms.free_variables(&outputs, &self.bindings)? == outputs;
        let repeats_arguments = are_outputs_free && inputs == resolved(&self.inputs);

        self.ground(arguments)?;
        let row = self.show_all(arguments);
        Ok(SchemeNode {
            goal,
            is_call: true,
            condition: if arguments.len() == 1 {
                format!("{row} in {name}")
            } else {
                format!("({row}) in {name}")
            },
            callee: if let Callee::Relation(index) = call.callee { Some((index, mode)) } else { None },
            is_unconditional: is_always_reached && are_outputs_free,
            repeats_arguments,
        })
    }
}

impl SchemeNode {
    fn equation(goal: String, condition: String) -> Self {
        Self {
            goal,
            is_call: false,
            condition,
            callee: None,
            is_unconditional: false,
            repeats_arguments: false,
        }
    }

    fn measure(&self, letter: char) -> String {
        if self.is_call { format!("{letter}({})", self.goal) } else { "1".to_owned() }
    }
}

/// A branch's share of `d` or `t`: each node counts once for each way to reach it.
fn total(branch: &[SchemeNode], letter: char) -> String {
    let Some((leaf, inner)) = branch.split_last() else { return "1".to_owned() };
    let opened = inner.iter().map(|node| match &*node.condition {
        "" => format!("{} + ", node.measure(letter)),
        condition => format!("{} + sum[{condition}](", node.measure(letter)),
    });
    let depth = inner.iter().filter(|node| !node.condition.is_empty()).count();
    opened.chain([leaf.measure(letter), ")".repeat(depth)]).collect()
}

/// The steps of a branch's leaf, at their greatest.
fn greatest_leaf(branch: &[SchemeNode]) -> Option<String> {
    let (leaf, inner) = branch.split_last().filter(|(leaf, _)| leaf.is_call)?;
    let conditions: Vec<_> = inner.iter().map(|node| &*node.condition).filter(|it| !it.is_empty()).collect();
    let steps = leaf.measure('d');
    Some(if conditions.is_empty() { steps } else { format!("max[{}]({steps})", conditions.join(", ")) })
}

impl std::fmt::Display for Scheme {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { call, branches } = self;
        writeln!(out, "Scheme of {call}, where ^ marks a grounded variable:")?;
        for (number, branch) in (1..).zip(branches) {
            writeln!(out, "  clause {number}")?;
            for (at, SchemeNode { goal, condition, .. }) in branch.iter().enumerate() {
                writeln!(out, "    {goal}")?;
                if at + 1 < branch.len() && !condition.is_empty() {
                    writeln!(out, "      | {condition}")?;
                }
            }
        }
        let sum = |letter| branches.iter().map(|it| total(it, letter)).collect::<Vec<_>>().join("\n    + ");
        let leaves: Vec<_> = branches.iter().filter_map(|branch| greatest_leaf(branch)).collect();
        let leaves =
            if leaves.is_empty() { "1".to_owned() } else { format!("max(1, {})", leaves.join(", ")) };
        writeln!(out, "Inequalities, if the search ends and no answer repeats, for constants c1 to c4:")?;
        writeln!(out, "  D + c1 <= d({call}) <= D + c2")?;
        writeln!(out, "  T + c3 * (D - L + 1) <= t({call}) <= T + c4 * (D - L + 1)")?;
        write!(out, "  D = {}\n  T = {}\n  L = {leaves}", sum('d'), sum('t'))
    }
}
