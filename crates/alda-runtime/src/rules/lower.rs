//! Translates rules for the engine, which knows only atoms over ids and calls to its host.
//!
//! Expressions become calls. So does building a tuple, and taking one apart.

use ahash::AHashMap;
use alda_compiler::bytecode::{self as ast, Aggregate, Expression, Hypothesis, Span};
use alda_datalog::{Atom, Best, Call, Extreme, Literal, Predicate, Program, Rule, Summary, Term, Variable};

use super::host::{Function, Task};
use super::layout::{Layout, NodeId, RuleRef};
use super::request::Argument;
use crate::error::Result;
use crate::vm::{Vm, grow_stack};

/// What the numbers in a lowered program stand for.
#[derive(Default)]
pub struct Legend {
    pub predicates: AHashMap<NodeId, Predicate>,
    /// For each predicate, its node, unless it was made up here.
    pub nodes: Vec<Option<NodeId>>,
    pub functions: Vec<Function>,
    /// The ordinary variables that the rules read, by their number in a rule.
    pub tracked: Vec<(RuleRef, usize)>,
    /// For each rule, unless it was made up here: the rule that it is, and the hypothesis of each literal.
    pub origins: Vec<Option<(RuleRef, Vec<usize>)>>,
}

pub struct Lowering<'a> {
    vm: &'a Vm,
    layout: &'a Layout,
    /// Base predicates that stand for their feeders.
    fed: &'a [NodeId],
    pub program: Program,
    pub legend: Legend,
}

impl<'a> Lowering<'a> {
    pub fn new(vm: &'a Vm, layout: &'a Layout, fed: &'a [NodeId]) -> Self {
        Self { vm, layout, fed, program: Program::default(), legend: Legend::default() }
    }

    pub fn predicate(&mut self, node: NodeId) -> Predicate {
        let node = self.layout.nodes[node].feeder.filter(|_| self.fed.contains(&node)).unwrap_or(node);
        if let Some(&predicate) = self.legend.predicates.get(&node) {
            return predicate;
        }
        self.legend.predicates.insert(node, self.legend.nodes.len());
        self.new_predicate(Some(node), self.layout.arity(node))
    }

    fn new_predicate(&mut self, node: Option<NodeId>, arity: usize) -> Predicate {
        self.program.arities.push(arity);
        self.legend.nodes.push(node);
        self.legend.nodes.len() - 1
    }

    /// A predicate of its own for the values of `variables` where `hypotheses` hold.
    fn auxiliary(&mut self, variables: Vec<Term>, hypotheses: Vec<Literal>) -> Atom {
        let conclusion = Atom { predicate: self.new_predicate(None, variables.len()), terms: variables };
        self.program.rules.push(Rule { conclusion: conclusion.clone(), best: None, hypotheses });
        self.legend.origins.push(None);
        conclusion
    }

    fn call(&mut self, task: Task, rule: Option<RuleRef>, inputs: Vec<Term>, outputs: Vec<Term>) -> Literal {
        let fallible = !matches!(task, Task::Pack | Task::Unpack(_));
        self.legend.functions.push(Function { task, rule, inputs: inputs.clone() });
        Literal::Call(Call { function: self.legend.functions.len() as u32 - 1, inputs, outputs, fallible })
    }

    pub fn add_rules_of(&mut self, node: NodeId) -> Result<()> {
        self.layout.nodes[node].rules.iter().try_for_each(|&rule| self.add_rule(rule))
    }

    fn add_rule(&mut self, rule: RuleRef) -> Result<()> {
        let def = self.layout.rule(rule).1;
        let mut body =
            Body { variables: def.variables.len() as Variable, lowering: self, rule, literals: Vec::new() };
        let mut origins = body.hypotheses(&def.hypotheses, &vec![false; def.variables.len()])?;
        let terms = def.conclusion.terms.iter().map(|term| body.value(term)).collect::<Result<_>>()?;
        let conclusion = body.atom(&def.conclusion, terms);
        let hypotheses = body.literals;
        origins.resize(hypotheses.len(), def.hypotheses.len());
        let best = def.best.map(|(column, kind)| Best { column: column.into(), extreme: extreme(kind) });
        self.program.rules.push(Rule { conclusion, best, hypotheses });
        self.legend.tracked.extend((0..def.tracked.len()).map(|number| (rule, number)));
        self.legend.origins.push(Some((rule, origins)));
        Ok(())
    }

    /// The goal for a query, with a column for each wildcard and each distinct variable.
    pub fn goal(&mut self, node: NodeId, arguments: &[Argument]) -> Atom {
        let (mut literals, mut columns, mut variables) =
            (Vec::new(), Vec::new(), Argument::variable_count(arguments));
        let terms = arguments
            .iter()
            .map(|it| self.argument(it, &mut variables, &mut columns, &mut literals))
            .collect();
        let atom = Atom { predicate: self.predicate(node), terms };
        if literals.is_empty() {
            return atom;
        }
        literals.insert(0, Literal::Positive(atom));
        self.auxiliary(columns, literals)
    }

    fn argument(
        &mut self,
        it: &Argument,
        variables: &mut Variable,
        columns: &mut Vec<Term>,
        out: &mut Vec<Literal>,
    ) -> Term {
        let term = match it {
            Argument::Constant(id) => return Term::Constant(*id),
            Argument::Variable(variable) => Term::Variable(*variable),
            Argument::Wildcard | Argument::Tuple(_) => {
                Term::Variable(std::mem::replace(variables, *variables + 1))
            }
        };
        if let Argument::Tuple(parts) = it {
            let outputs = grow_stack(|| {
                parts.iter().map(|part| self.argument(part, variables, columns, out)).collect()
            });
            out.push(self.call(Task::Unpack(parts.len()), None, vec![term], outputs));
        } else if !columns.contains(&term) {
            columns.push(term);
        }
        term
    }
}

fn extreme(kind: Aggregate) -> Extreme {
    if kind == Aggregate::Max { Extreme::Max } else { Extreme::Min }
}

/// The literals of one rule, as they are being made.
struct Body<'a, 'b> {
    lowering: &'b mut Lowering<'a>,
    rule: RuleRef,
    literals: Vec<Literal>,
    variables: Variable,
}

/// Which way an equation or a membership works.
#[derive(Clone, Copy, PartialEq)]
enum Flow {
    Test,
    BindsLeft,
    BindsRight,
}

impl Body<'_, '_> {
    fn fresh(&mut self) -> Term {
        self.variables += 1;
        Term::Variable(self.variables - 1)
    }

    fn atom(&mut self, atom: &ast::Atom, terms: Vec<Term>) -> Atom {
        Atom {
            predicate: self.lowering.predicate(self.lowering.layout.node_in(self.rule, atom.predicate)),
            terms,
        }
    }

    fn call(&mut self, task: Task, inputs: Vec<Term>, outputs: Vec<Term>) -> Literal {
        self.lowering.call(task, Some(self.rule), inputs, outputs)
    }

    fn emit(&mut self, task: Task, inputs: Vec<Term>, outputs: Vec<Term>) {
        let call = self.call(task, inputs, outputs);
        self.literals.push(call);
    }

    /// Lowers hypotheses, and gives the number of the hypothesis that each literal is part of.
    fn hypotheses(&mut self, hypotheses: &[(Hypothesis, Span)], outer: &[bool]) -> Result<Vec<usize>> {
        let (flows, is_bound) = flows(hypotheses, outer);
        let mut origins = Vec::new();
        for (number, ((hypothesis, _), flow)) in hypotheses.iter().zip(flows).enumerate() {
            self.hypothesis(hypothesis, flow, &is_bound)?;
            origins.resize(self.literals.len(), number);
        }
        Ok(origins)
    }

    fn hypothesis(&mut self, hypothesis: &Hypothesis, flow: Flow, is_bound: &[bool]) -> Result<()> {
        let mut unpacking = Vec::new();
        let literal = match (hypothesis, flow) {
            (Hypothesis::Holds(atom), _) => {
                let terms = self.patterns(&atom.terms, &mut unpacking)?;
                Literal::Positive(self.atom(atom, terms))
            }
            (Hypothesis::Not(atom), _) => Literal::Negative(self.negated(atom)?),
            (Hypothesis::Test(test), _) => self.call(Task::Test(test.function), inputs(test), Vec::new()),
            (Hypothesis::Differ(left, right), _) => Literal::NotEqual(self.value(left)?, self.value(right)?),
            (Hypothesis::Equal(ast::Term::Expression(left), ast::Term::Expression(right)), _) => {
                // Sides that share no variable are joined on their fingerprints, and not tried pair by pair.
                if [left, right].iter().all(|it| !it.inputs.is_empty())
                    && !left.inputs.iter().any(|it| right.inputs.contains(it))
                {
                    let shared = self.fresh();
                    for side in [left, right] {
                        self.emit(Task::Fingerprint(side.function), inputs(side), vec![shared]);
                    }
                }
                let task =
                    Task::Equal { left: left.function, right: right.function, split: left.inputs.len() };
                self.call(task, [inputs(left), inputs(right)].concat(), Vec::new())
            }
            (
                Hypothesis::Equal(ast::Term::Expression(it), other)
                | Hypothesis::Equal(other, ast::Term::Expression(it)),
                _,
            ) => {
                let output = self.pattern(other, &mut unpacking)?;
                let task = Task::Value { function: it.function, is_test: flow == Flow::Test };
                self.call(task, inputs(it), vec![output])
            }
            (Hypothesis::Equal(target, source), Flow::BindsLeft) | (Hypothesis::Equal(source, target), _) => {
                Literal::Equal(self.value(source)?, self.pattern(target, &mut unpacking)?)
            }
            (Hypothesis::Member(element, source), Flow::Test) => {
                let all = [inputs(source), vec![self.value(element)?]].concat();
                self.call(Task::Contains(source.function), all, Vec::new())
            }
            (Hypothesis::Member(element, source), _) => {
                let output = self.pattern(element, &mut unpacking)?;
                self.call(Task::Each(source.function), inputs(source), vec![output])
            }
            (Hypothesis::Aggregate { result, kind, value, hypotheses }, _) => {
                let outer = std::mem::take(&mut self.literals);
                self.hypotheses(hypotheses, is_bound)?;
                let (function, term) = match kind {
                    Aggregate::Count => (Summary::Count, Term::Wildcard),
                    Aggregate::Sum => (Summary::Sum, self.value(value)?),
                    _ => (Summary::Extreme(extreme(*kind)), self.value(value)?),
                };
                let hypotheses = std::mem::replace(&mut self.literals, outer);
                let result = self.pattern(result, &mut unpacking)?;
                Literal::Aggregate(alda_datalog::Aggregate { function, term, hypotheses, result })
            }
        };
        self.literals.push(literal);
        self.literals.extend(unpacking.into_iter().rev());
        Ok(())
    }

    /// A term for something whose variables are bound.
    fn value(&mut self, term: &ast::Term) -> Result<Term> {
        let (task, inputs) = match term {
            ast::Term::Wildcard => return Ok(Term::Wildcard),
            ast::Term::Variable(variable) => return Ok(Term::Variable((*variable).into())),
            ast::Term::Constant(it) => {
                return self.lowering.vm.ids.of(self.lowering.vm, &it.into()).map(Term::Constant);
            }
            ast::Term::Expression(it) => (Task::Value { function: it.function, is_test: false }, inputs(it)),
            ast::Term::Tuple(parts) => {
                (Task::Pack, grow_stack(|| parts.iter().map(|part| self.value(part)).collect::<Result<_>>())?)
            }
        };
        let result = self.fresh();
        self.emit(task, inputs, vec![result]);
        Ok(result)
    }

    /// A term for something that is matched. `unpacking` gets the literals that must follow, last first.
    fn pattern(&mut self, term: &ast::Term, unpacking: &mut Vec<Literal>) -> Result<Term> {
        match term {
            ast::Term::Tuple(parts)
                if any_part(term, &mut |it| matches!(it, ast::Term::Wildcard | ast::Term::Variable(_))) =>
            {
                let (whole, outputs) = (self.fresh(), grow_stack(|| self.patterns(parts, unpacking))?);
                unpacking.push(self.call(Task::Unpack(parts.len()), vec![whole], outputs));
                Ok(whole)
            }
            _ => self.value(term),
        }
    }

    fn patterns(&mut self, terms: &[ast::Term], unpacking: &mut Vec<Literal>) -> Result<Vec<Term>> {
        terms.iter().map(|term| self.pattern(term, unpacking)).collect()
    }

    /// The atom that must not hold. One with a wildcard inside a tuple needs a predicate of its own.
    fn negated(&mut self, atom: &ast::Atom) -> Result<Atom> {
        let is_open = |it: &ast::Term| matches!(it, ast::Term::Tuple(_)) && has_wildcard(it);
        if !atom.terms.iter().any(is_open) {
            let terms = atom.terms.iter().map(|term| self.value(term)).collect::<Result<_>>()?;
            return Ok(self.atom(atom, terms));
        }
        let mut hypotheses = Vec::new();
        let terms = self.patterns(&atom.terms, &mut hypotheses)?;
        hypotheses.push(Literal::Positive(self.atom(atom, terms.clone())));
        hypotheses.reverse();
        let calls =
            hypotheses.iter().filter_map(|it| if let Literal::Call(call) = it { Some(call) } else { None });
        let is_taken_apart = |term: &Term| calls.clone().any(|call| call.inputs.contains(term));
        let all = terms.iter().chain(calls.clone().flat_map(|call| &call.outputs));
        let shared =
            all.filter(|term| matches!(term, Term::Variable(_)) && !is_taken_apart(term)).copied().collect();
        Ok(self.lowering.auxiliary(shared, hypotheses))
    }
}

fn inputs(expression: &Expression) -> Vec<Term> {
    expression.inputs.iter().map(|&variable| Term::Variable(variable.into())).collect()
}

/// Whether `test` holds of any part that is not a tuple.
fn any_part(term: &ast::Term, test: &mut impl FnMut(&ast::Term) -> bool) -> bool {
    match term {
        ast::Term::Tuple(parts) => grow_stack(|| parts.iter().any(|part| any_part(part, test))),
        _ => test(term),
    }
}

fn has_wildcard(term: &ast::Term) -> bool {
    any_part(term, &mut |it| matches!(it, ast::Term::Wildcard))
}

/// Which way each hypothesis works, and which variables they and those outside bind in the end.
fn flows(hypotheses: &[(Hypothesis, Span)], outer: &[bool]) -> (Vec<Flow>, Vec<bool>) {
    fn bind(term: &ast::Term, is_bound: &mut [bool]) {
        any_part(term, &mut |it| {
            if let ast::Term::Variable(variable) = it {
                is_bound[usize::from(*variable)] = true;
            }
            false
        });
    }
    let is_ready =
        |it: &Expression, is_bound: &[bool]| it.inputs.iter().all(|&input| is_bound[usize::from(input)]);
    let is_known = |term: &ast::Term, is_bound: &[bool]| {
        !any_part(term, &mut |it| match it {
            ast::Term::Variable(variable) => !is_bound[usize::from(*variable)],
            ast::Term::Expression(expression) => !is_ready(expression, is_bound),
            other => matches!(other, ast::Term::Wildcard),
        })
    };

    let mut is_bound = outer.to_vec();
    for (hypothesis, _) in hypotheses {
        if let Hypothesis::Holds(atom) = hypothesis {
            atom.terms.iter().for_each(|term| bind(term, &mut is_bound));
        }
    }
    let mut flows = vec![None; hypotheses.len()];
    loop {
        let open = || hypotheses.iter().map(|(it, _)| it).enumerate().filter(|(at, _)| flows[*at].is_none());
        let decided = open().find_map(|(at, hypothesis)| match hypothesis {
            Hypothesis::Equal(left, right) => match (is_known(left, &is_bound), is_known(right, &is_bound)) {
                (true, true) => Some((at, Flow::Test, left)),
                (false, true) => Some((at, Flow::BindsLeft, left)),
                (true, false) => Some((at, Flow::BindsRight, right)),
                (false, false) => None,
            },
            Hypothesis::Member(element, source) if is_ready(source, &is_bound) => {
                Some((at, if is_known(element, &is_bound) { Flow::Test } else { Flow::BindsLeft }, element))
            }
            _ => None,
        });
        // An aggregate's result comes last, since its groups may need what the others bind.
        let aggregate = || {
            open().find_map(|(at, it)| {
                if let Hypothesis::Aggregate { result, .. } = it {
                    Some((at, Flow::BindsLeft, result))
                } else {
                    None
                }
            })
        };
        let Some((at, flow, target)) = decided.or_else(aggregate) else { break };
        flows[at] = Some(flow);
        bind(target, &mut is_bound);
    }
    (flows.into_iter().map(|flow| flow.unwrap_or(Flow::BindsLeft)).collect(), is_bound)
}
