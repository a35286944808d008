//! Reads a clause as the interleaving paper would write it: fresh variables, then a conjunction that starts
//! with the equations that the head implies.

use std::rc::Rc;

use super::Result;
use super::relations::{Callee, Relations};
use super::terms::{Id, Node, Shape, Terms, Values};
use crate::program::{Clause, Expression, Goal, GoalKind, Name, Sequence, Term, Variable};

/// One goal of a conjunction, over terms.
pub enum Task<'p> {
    Unify(Id, Id),
    Call(Invocation<'p>),
    /// The rest are not in the paper.
    Extra(&'p Name, Extra<'p>),
}

pub struct Invocation<'p> {
    pub name: &'p Name,
    pub callee: Callee,
    pub arguments: Rc<[Id]>,
}

pub enum Extra<'p> {
    Differ(Id, Id),
    Member(Id, Id),
    /// With no result, the expression must be true.
    Evaluate {
        block: Option<usize>,
        expression: &'p Expression,
        inputs: Vec<Id>,
        result: Option<Id>,
    },
    Not {
        inputs: Vec<Id>,
        body: Rc<[Task<'p>]>,
    },
    Fail,
}

/// A clause or a query with terms for its variables.
pub struct Instance<'p> {
    pub tasks: Vec<Task<'p>>,
    /// The term for each variable that has been met.
    pub frame: Vec<Option<Id>>,
    /// How many variables it introduces.
    pub fresh: usize,
}

pub struct Reader<'a, 'p, 'h, H: Values> {
    relations: &'a Relations<'p>,
    terms: &'a mut Terms<'h, H>,
    block: Option<usize>,
    instance: Instance<'p>,
}

impl<'a, 'p, 'h, H: Values> Reader<'a, 'p, 'h, H> {
    pub fn new(relations: &'a Relations<'p>, terms: &'a mut Terms<'h, H>) -> Self {
        Self { relations, terms, block: None, instance: Instance { tasks: vec![], frame: vec![], fresh: 0 } }
    }

    /// A variable that stands alone in the head names that argument, and costs nothing.
    pub fn clause(mut self, (block, clause): (usize, &'p Clause), arguments: &[Id]) -> Result<Instance<'p>> {
        (self.block, self.instance.frame) = (Some(block), vec![None; clause.variables.len()]);
        let mut equations = Vec::new();
        for (term, &argument) in clause.head.arguments.iter().zip(arguments) {
            match term {
                Term::Wildcard => {}
                Term::Variable(it) if self.instance.frame[usize::from(*it)].is_none() => {
                    self.instance.frame[usize::from(*it)] = Some(argument);
                }
                _ => equations.push((argument, term)),
            }
        }
        let equations =
            equations.into_iter().map(|(argument, term)| Ok(Task::Unify(argument, self.term(term)?)));
        let equations = equations.collect::<Result<_>>()?;
        let head_expressions = std::mem::replace(&mut self.instance.tasks, equations);
        clause.body.iter().try_for_each(|goal| self.goal(goal))?;
        self.instance.tasks.extend(head_expressions);
        Ok(self.instance)
    }

    pub fn query(mut self, goals: &'p [Goal], frame: Vec<Option<Id>>) -> Result<Instance<'p>> {
        self.instance.frame = frame;
        goals.iter().try_for_each(|goal| self.goal(goal))?;
        Ok(self.instance)
    }

    fn goal(&mut self, goal: &'p Goal) -> Result<()> {
        let extra = |extra| Task::Extra(&goal.text, extra);
        let task = match &goal.kind {
            GoalKind::Unify(left, right) => Task::Unify(self.term(left)?, self.term(right)?),
            GoalKind::Call(call) => Task::Call(Invocation {
                name: &call.name,
                callee: self.relations.callee(call),
                arguments: call.arguments.iter().map(|term| self.term(term)).collect::<Result<_>>()?,
            }),
            GoalKind::Differ(left, right) => extra(Extra::Differ(self.term(left)?, self.term(right)?)),
            GoalKind::Member(left, right) => extra(Extra::Member(self.term(left)?, self.term(right)?)),
            GoalKind::Test(expression) => self.evaluation(expression, None),
            GoalKind::Not(negated) => {
                let (mut inputs, start) = (Vec::new(), self.instance.tasks.len());
                negated.each_variable(&mut |variable| inputs.push(self.variable(variable)));
                self.goal(negated)?;
                extra(Extra::Not { inputs, body: self.instance.tasks.drain(start..).collect() })
            }
            GoalKind::Fail => extra(Extra::Fail),
        };
        self.instance.tasks.push(task);
        Ok(())
    }

    fn evaluation(&mut self, expression: &'p Expression, result: Option<Id>) -> Task<'p> {
        let inputs = expression.inputs.iter().map(|&input| self.variable(input)).collect();
        Task::Extra(&expression.text, Extra::Evaluate { block: self.block, expression, inputs, result })
    }

    fn fresh(&mut self) -> Id {
        self.instance.fresh += 1;
        self.terms.variable()
    }

    fn variable(&mut self, variable: Variable) -> Id {
        let id = self.instance.frame[usize::from(variable)].unwrap_or_else(|| self.fresh());
        *self.instance.frame[usize::from(variable)].insert(id)
    }

    fn term(&mut self, term: &'p Term) -> Result<Id> {
        self.terms.host.spend(1)?;
        Ok(match term {
            Term::Wildcard => self.fresh(),
            Term::Variable(variable) => self.variable(*variable),
            Term::Constant(constant) => self.terms.add(Node::Value(self.terms.host.constant(constant))),
            Term::List(sequence) => self.sequence(Shape::List, sequence)?,
            Term::Tuple(sequence) => self.sequence(Shape::Tuple, sequence)?,
            Term::Expression(expression) => {
                let result = self.fresh();
                let task = self.evaluation(expression, Some(result));
                self.instance.tasks.push(task);
                result
            }
        })
    }

    fn sequence(&mut self, shape: Shape, sequence: &'p Sequence) -> Result<Id> {
        let items: Vec<_> = sequence.items.iter().map(|item| self.term(item)).collect::<Result<_>>()?;
        let rest = sequence.rest.as_deref().map(|rest| self.term(rest)).transpose()?;
        Ok(self.terms.sequence(shape, &items, rest))
    }
}
