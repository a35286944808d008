//! The reference operational semantics of interleaving search, run to count its steps and its scheduling.
//!
//! A state is a tree of sums and products with goals at its leaves. One step rewrites the leftmost leaf, and
//! swaps the sides of each sum above it. Conjunctions nest to the left and disjunctions to the right.

use std::rc::Rc;

use super::relations::{Callee, Relations};
use super::tasks::{Extra, Invocation, Reader, Task};
use super::terms::{Id, Node, Shape, Substitution, Terms, Values};
use super::{Error, Result};
use crate::program::{Condition, Program, Query};

/// A state's share of the substitutions that it keeps alive, roughly.
const BYTES_PER_STATE: usize = 512;

/// The two measures of a search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cost {
    /// `d`, the number of states in the trace.
    pub steps: u64,
    /// `t`, the sum of their leftmost heights.
    pub scheduling: u64,
}

/// The cost of finding all the answers to a query, given the values of its parameters.
pub fn cost<H: Values>(
    program: &Program,
    query: &Query,
    parameters: Vec<H::Value>,
    host: &H,
) -> Result<Cost> {
    let (relations, mut terms) = (Relations::new(program)?, Terms::new(host));
    relations.check_calls(query.goals.iter().filter_map(|goal| goal.call()))?;
    let mut frame = vec![None; query.variables.len()];
    for (&parameter, value) in query.parameters.iter().zip(terms.values(parameters)) {
        frame[usize::from(parameter)] = Some(value);
    }
    let tasks = Reader::new(&relations, &mut terms).query(&query.goals, frame)?.tasks;
    Trace::new(&relations, &mut terms, tasks).finish()
}

#[derive(Clone, Default)]
struct Environment {
    bindings: Substitution,
    /// Pairs that must never become equal.
    apart: Option<Rc<Vec<(Id, Id)>>>,
}

#[derive(Clone)]
enum Goal<'p> {
    /// The disjunction of a relation's clauses, from this one on.
    Clauses {
        relation: usize,
        from: usize,
        arguments: Rc<[Id]>,
    },
    /// A term equals one of the options, from this one on.
    Options {
        term: Id,
        from: usize,
        options: Rc<[Id]>,
    },
    /// This many variables are still to be introduced.
    Fresh(usize, Rc<[Task<'p>]>),
    /// The conjunction of this many leading tasks.
    Leading(usize, Rc<[Task<'p>]>),
    One(usize, Rc<[Task<'p>]>),
}

/// States refer to each other by index, so that dropping a deep one does not recurse.
enum State<'p> {
    Leaf(Goal<'p>, Environment),
    Sum(usize, usize),
    Product(usize, Goal<'p>),
    /// Gives its environment if its state ends with no answer.
    Not(usize, Environment),
}

/// What a step leaves: the next state unless this one has ended, and perhaps an answer.
type Outcome = (Option<usize>, Option<Environment>);

pub struct Trace<'a, 'p, 'h, H: Values> {
    relations: &'a Relations<'p>,
    pub terms: &'a mut Terms<'h, H>,
    states: Vec<Option<State<'p>>>,
    vacant: Vec<usize>,
    root: Option<usize>,
    cost: Cost,
}

impl<'a, 'p, 'h, H: Values> Trace<'a, 'p, 'h, H> {
    fn new(relations: &'a Relations<'p>, terms: &'a mut Terms<'h, H>, tasks: Vec<Task<'p>>) -> Self {
        let states =
            vec![Some(State::Leaf(Goal::Leading(tasks.len(), tasks.into()), Environment::default()))];
        Self { relations, terms, states, vacant: Vec::new(), root: Some(0), cost: Cost::default() }
    }

    pub fn of_call(
        relations: &'a Relations<'p>,
        terms: &'a mut Terms<'h, H>,
        index: usize,
        arguments: &[Id],
    ) -> Self {
        let (name, callee) = (relations.all[index].name, Callee::Relation(index));
        let call = Invocation { name, callee, arguments: arguments.into() };
        Self::new(relations, terms, vec![Task::Call(call)])
    }

    pub fn finish(mut self) -> Result<Cost> {
        while self.next_answer()?.is_some() {}
        Ok(self.cost)
    }

    pub fn next_answer(&mut self) -> Result<Option<Substitution>> {
        let mut path = Vec::new();
        while let Some(mut at) = self.root {
            while let Some(State::Sum(left, _) | State::Product(left, _) | State::Not(left, _)) =
                self.states[at]
            {
                path.push(at);
                at = left;
            }
            path.push(at);
            self.cost.steps += 1;
            self.cost.scheduling += path.len() as u64;
            self.terms.host.spend(path.len())?;
            let term_bytes = self.terms.nodes.len() * size_of::<Node<H::Value>>();
            self.terms.host.hold(term_bytes + self.states.len() * BYTES_PER_STATE)?;

            let mut outcome = (None, None);
            while let Some(at) = path.pop() {
                outcome = self.step(at, outcome)?;
            }
            self.root = outcome.0;
            if let Some(answer) = outcome.1 {
                return Ok(Some(answer.bindings));
            }
        }
        Ok(None)
    }

    fn add(&mut self, state: State<'p>) -> usize {
        let at = self.vacant.pop().unwrap_or_else(|| {
            self.states.push(None);
            self.states.len() - 1
        });
        self.states[at] = Some(state);
        at
    }

    /// Rewrites a state, given what became of its left side.
    fn step(&mut self, at: usize, left: Outcome) -> Result<Outcome> {
        let Some(state) = self.states[at].take() else { return Ok(left) };
        self.vacant.push(at);
        let (next, answer) = match (state, left) {
            (State::Leaf(goal, environment), _) => return self.leaf(goal, environment),
            (State::Sum(_, right), (None, answer)) => return Ok((Some(right), answer)),
            (State::Sum(_, right), (Some(left), answer)) => (Some(State::Sum(right, left)), answer),
            (State::Product(_, goal), (left, None)) => (left.map(|left| State::Product(left, goal)), None),
            (State::Product(_, goal), (None, Some(answer))) => (Some(State::Leaf(goal, answer)), None),
            (State::Product(_, goal), (Some(left), Some(answer))) => {
                let started = self.add(State::Leaf(goal.clone(), answer));
                (Some(State::Sum(started, self.add(State::Product(left, goal)))), None)
            }
            (State::Not(..), (_, Some(_))) => (None, None),
            (State::Not(_, environment), (None, None)) => (None, Some(environment)),
            (State::Not(_, environment), (Some(left), None)) => (Some(State::Not(left, environment)), None),
        };
        Ok((next.map(|next| self.add(next)), answer))
    }

    fn leaf(&mut self, goal: Goal<'p>, environment: Environment) -> Result<Outcome> {
        let next = match goal {
            Goal::Clauses { relation, from, arguments } => {
                let clauses = &self.relations.all[relation].clauses;
                let instance = Reader::new(self.relations, self.terms).clause(clauses[from], &arguments)?;
                let first = Goal::Fresh(instance.fresh, instance.tasks.into());
                if from + 1 == clauses.len() {
                    return self.leaf(first, environment);
                }
                self.sum(first, Goal::Clauses { relation, from: from + 1, arguments }, environment)
            }
            Goal::Options { term, from, options } => {
                let Some(&option) = options.get(from) else { return Ok((None, None)) };
                if from + 1 == options.len() {
                    return Ok((None, self.unify(term, option, environment)?));
                }
                let first = Goal::One(0, Rc::new([Task::Unify(term, option)]));
                self.sum(first, Goal::Options { term, from: from + 1, options }, environment)
            }
            Goal::Fresh(0, tasks) => return self.leaf(Goal::Leading(tasks.len(), tasks), environment),
            Goal::Fresh(count, tasks) => State::Leaf(Goal::Fresh(count - 1, tasks), environment),
            Goal::Leading(0, _) => return Ok((None, Some(environment))),
            Goal::Leading(1, tasks) => return self.task(&tasks[0], environment),
            Goal::Leading(count, tasks) => {
                let left = self.add(State::Leaf(Goal::Leading(count - 1, tasks.clone()), environment));
                State::Product(left, Goal::One(count - 1, tasks))
            }
            Goal::One(index, tasks) => return self.task(&tasks[index], environment),
        };
        Ok((Some(self.add(next)), None))
    }

    fn sum(&mut self, left: Goal<'p>, right: Goal<'p>, environment: Environment) -> State<'p> {
        State::Sum(
            self.add(State::Leaf(left, environment.clone())),
            self.add(State::Leaf(right, environment)),
        )
    }

    fn task(&mut self, task: &Task<'p>, environment: Environment) -> Result<Outcome> {
        match task {
            Task::Unify(left, right) => Ok((None, self.unify(*left, *right, environment)?)),
            Task::Call(call) => {
                let body = self.body(call, &environment.bindings)?;
                Ok((Some(self.add(State::Leaf(body, environment))), None))
            }
            Task::Extra(text, extra) => self.extra(extra, environment)?.ok_or_else(|| must_wait(text)),
        }
    }

    fn body(&mut self, call: &Invocation, bindings: &Substitution) -> Result<Goal<'p>> {
        let Invocation { name, arguments, .. } = call;
        match call.callee {
            Callee::Relation(relation) => {
                let is_ready = self.relations.all[relation].is_ready(&mut |condition| match *condition {
                    Condition::Bound(at) => {
                        !self.terms.is_variable(self.terms.resolve(arguments[at], bindings))
                    }
                    Condition::Ground(at) => {
                        self.terms.free_variables(&[arguments[at]], bindings).is_ok_and(|it| it.is_empty())
                    }
                    _ => false,
                });
                self.terms.host.spend(1)?;
                let body = Goal::Clauses { relation, from: 0, arguments: arguments.clone() };
                is_ready.then_some(body).ok_or_else(|| must_wait(&format!("{name}(...)")))
            }
            Callee::Set | Callee::Test => {
                let options = self.options(self.terms.host.rows(name)?)?.into();
                let term = match **arguments {
                    [only] => only,
                    _ => self.terms.sequence(Shape::Tuple, arguments, None),
                };
                Ok(Goal::Options { term, from: 0, options })
            }
            Callee::Constraint => {
                Err(Error::Refused(format!("{name} is a constraint, and the reference semantics has none")))
            }
        }
    }

    /// `None` if the goal would have to wait.
    fn extra(&mut self, extra: &Extra<'p>, mut environment: Environment) -> Result<Option<Outcome>> {
        let (host, bindings) = (self.terms.host, &environment.bindings);
        Ok(Some(match extra {
            Extra::Fail => (None, None),
            &Extra::Differ(left, right) => {
                Rc::make_mut(environment.apart.get_or_insert_default()).push((left, right));
                (None, self.keep_apart(environment)?)
            }
            &Extra::Member(term, collection) => {
                let Some(options) = self.elements(collection, bindings)? else { return Ok(None) };
                self.leaf(Goal::Options { term, from: 0, options: options.into() }, environment)?
            }
            Extra::Evaluate { block, expression, inputs, result } => {
                let inputs = inputs.iter().map(|&input| self.terms.value(input, bindings));
                let Some(inputs) = inputs.collect::<Result<_>>()? else { return Ok(None) };
                let value = host.evaluate(*block, expression, inputs)?;
                match *result {
                    Some(result) => {
                        let value = self.terms.add(Node::Value(value));
                        (None, self.unify(result, value, environment)?)
                    }
                    None => (None, host.is_true(&value)?.then_some(environment)),
                }
            }
            Extra::Not { inputs, body } => {
                if !self.terms.free_variables(inputs, bindings)?.is_empty() {
                    return Ok(None);
                }
                let negated =
                    self.add(State::Leaf(Goal::Leading(body.len(), body.clone()), environment.clone()));
                (Some(self.add(State::Not(negated, environment))), None)
            }
        }))
    }

    fn elements(&mut self, collection: Id, bindings: &Substitution) -> Result<Option<Vec<Id>>> {
        if let Node::Cell { shape, .. } = self.terms.nodes[self.terms.resolve(collection, bindings)]
            && let (items, end) = self.terms.spine(collection, shape, bindings)
            && matches!(self.terms.nodes[end], Node::Empty(_))
        {
            return Ok(Some(items));
        }
        let Some(value) = self.terms.value(collection, bindings)? else { return Ok(None) };
        self.options(self.terms.host.elements(&value)?).map(Some)
    }

    fn options(&mut self, values: Vec<H::Value>) -> Result<Vec<Id>> {
        self.terms.host.spend(values.len()).map(|()| self.terms.values(values))
    }

    fn unify(&mut self, left: Id, right: Id, mut environment: Environment) -> Result<Option<Environment>> {
        match self.terms.unify(left, right, &mut environment.bindings)? {
            Some(_) => self.keep_apart(environment),
            None => Ok(None),
        }
    }

    /// Fails if a disequality is broken, and forgets those that no longer can be.
    fn keep_apart(&mut self, mut environment: Environment) -> Result<Option<Environment>> {
        let Some(pairs) = &environment.apart else { return Ok(Some(environment)) };
        let mut undecided = Vec::new();
        for &(left, right) in pairs.iter() {
            match self.terms.unify(left, right, &mut environment.bindings.clone())? {
                Some(bound) if bound.is_empty() => return Ok(None),
                Some(_) => undecided.push((left, right)),
                None => {}
            }
        }
        if undecided.len() < pairs.len() {
            environment.apart = Some(Rc::new(undecided));
        }
        Ok(Some(environment))
    }
}

fn must_wait(goal: &str) -> Error {
    Error::Refused(format!(
        "`{goal}` would have to wait, but the reference semantics runs goals in the order written: \
         put it after those that bind its inputs"
    ))
}

/// The first answers to a call with every argument free, each as a tuple with variables of its own.
///
/// It gives those that it has found when the host stops it, or when it meets a goal that it cannot run.
pub fn sample<H: Values>(
    relations: &Relations,
    terms: &mut Terms<H>,
    relation: usize,
    most: usize,
) -> Vec<Id> {
    let arguments: Vec<_> = (0..relations.all[relation].arity).map(|_| terms.variable()).collect();
    let row = terms.sequence(Shape::Tuple, &arguments, None);
    let (mut trace, mut answers) = (Trace::of_call(relations, terms, relation, &arguments), Vec::new());
    while answers.len() < most
        && let Ok(Some(bindings)) = trace.next_answer()
        && let Ok(answer) = trace.terms.renamed_apart(row, &bindings)
    {
        answers.push(answer);
    }
    answers
}
