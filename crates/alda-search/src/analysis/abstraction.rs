//! Turns a clause into steps that speak only of groundness.

use super::def::{Def, TRUE, Var};
use super::relations::{Callee, Relations};
use crate::program::{Call, Condition, Goal, GoalKind, Term, Variable};

/// More ways than this for a delay to end are left out, which only loses precision.
const MAX_WAYS: usize = 16;

/// The moment that a formula speaks of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    /// An answer, when nothing waits any more. A goal that needs ground inputs has had them.
    Answer,
    /// Each goal in the order written. One that waits has so far told nothing.
    AsWritten,
    /// The same, but with a clause's equations first, as the solver runs them.
    AsSolved,
}

pub struct AbstractClause {
    pub relation: usize,
    pub head: Vec<Var>,
    /// Ties each compound term to its variables.
    pub start: Def,
    pub steps: Vec<Step>,
}

pub enum Step {
    Equate(Var, Var),
    Imply(Var, Vec<Var>),
    Call(AbstractCall),
}

pub struct AbstractCall {
    pub relation: usize,
    pub arguments: Vec<Var>,
    /// The call has returned if all of any one of these is true. With none, its answers are never seen.
    pub returns_when: Vec<Vec<Var>>,
}

pub struct Abstraction<'a> {
    relations: &'a Relations<'a>,
    moment: Moment,
    start: Def,
    steps: Vec<Step>,
}

/// The relation, past the real ones, whose clauses are the constraint rules.
pub fn all_rules(relations: &Relations) -> usize {
    relations.all.len()
}

fn var(variable: Variable) -> Var {
    Var::from(variable) + 1
}

impl<'a> Abstraction<'a> {
    pub fn new(relations: &'a Relations<'a>, moment: Moment, variables: usize) -> Self {
        Self { relations, moment, start: Def::over(variables), steps: Vec::new() }
    }

    pub fn assume_ground(&mut self, variable: Variable) {
        self.start.equate(var(variable), TRUE);
    }

    pub fn clause<'g>(
        mut self,
        relation: usize,
        head: &[Term],
        body: impl IntoIterator<Item = &'g Goal>,
    ) -> AbstractClause {
        let head: Vec<_> = head.iter().map(|term| self.term(term)).collect();
        let head_expressions = std::mem::take(&mut self.steps);
        body.into_iter().for_each(|goal| self.goal(goal));
        self.steps.extend(head_expressions);
        if self.moment == Moment::Answer
            && let Some(relation) = self.relations.all.get(relation).filter(|it| !it.delays.is_empty())
        {
            for (position, &argument) in head.iter().enumerate() {
                if !relation.is_ready(&mut |condition| *condition != Condition::Ground(position)) {
                    self.start.equate(argument, TRUE);
                }
            }
        }
        AbstractClause { relation, head, start: self.start, steps: self.steps }
    }

    fn goal(&mut self, goal: &Goal) {
        match &goal.kind {
            GoalKind::Call(call) => self.call(call),
            GoalKind::Unify(left, right) => {
                let is_first =
                    self.moment == Moment::AsSolved && !left.has_expression() && !right.has_expression();
                let (left, right) = (self.term(left), self.term(right));
                if is_first {
                    self.start.equate(left, right)
                } else {
                    self.steps.push(Step::Equate(left, right))
                }
            }
            GoalKind::Member(element, collection) => {
                let (element, collection) = (self.term(element), self.term(collection));
                self.steps.push(Step::Imply(element, vec![collection]));
            }
            GoalKind::Differ(left, right) => drop((self.term(left), self.term(right))),
            GoalKind::Test(_) | GoalKind::Not(_) if self.moment == Moment::Answer => {
                goal.each_variable(&mut |variable| self.assume_ground(variable));
            }
            GoalKind::Not(_) => goal.call().into_iter().for_each(|call| self.negated(call)),
            GoalKind::Test(_) | GoalKind::Fail => {}
        }
    }

    fn call(&mut self, call: &Call) {
        let arguments: Vec<_> = call.arguments.iter().map(|term| self.term(term)).collect();
        match self.relations.callee(call) {
            Callee::Test if self.moment != Moment::Answer => {}
            Callee::Set | Callee::Test => {
                self.steps.extend(arguments.iter().map(|&it| Step::Equate(it, TRUE)))
            }
            Callee::Constraint => self.post_constraint(),
            Callee::Relation(relation) => {
                let delays = &self.relations.all[relation].delays;
                let delays = delays.iter().filter(|_| self.moment != Moment::Answer);
                let returns_when = all_of(delays.map(|delay| ways(delay, call, &arguments)));
                self.steps.push(Step::Call(AbstractCall { relation, arguments, returns_when }));
            }
        }
    }

    /// It runs once all but its wildcards are ground.
    fn negated(&mut self, call: &Call) {
        match self.relations.callee(call) {
            Callee::Set | Callee::Test => {}
            Callee::Constraint => self.post_constraint(),
            Callee::Relation(relation) => {
                let argument = |term| if has_wildcard(term) { self.start.fresh() } else { TRUE };
                let arguments = call.arguments.iter().map(argument).collect();
                self.steps.push(Step::Call(AbstractCall { relation, arguments, returns_when: Vec::new() }));
            }
        }
    }

    fn post_constraint(&mut self) {
        if self.moment != Moment::Answer {
            let relation = all_rules(self.relations);
            self.steps.push(Step::Call(AbstractCall { relation, arguments: vec![], returns_when: vec![] }));
        }
    }

    fn term(&mut self, term: &Term) -> Var {
        match term {
            Term::Wildcard => self.start.fresh(),
            Term::Variable(variable) => var(*variable),
            Term::Constant(_) => TRUE,
            Term::List(sequence) | Term::Tuple(sequence) => {
                let parts = sequence.parts().map(|part| self.term(part));
                let parts: Vec<_> = parts.filter(|&part| part != TRUE).collect();
                self.start.conjunction(&parts)
            }
            Term::Expression(expression) if self.moment == Moment::Answer => {
                expression.inputs.iter().for_each(|&input| self.assume_ground(input));
                TRUE
            }
            Term::Expression(expression) => {
                let result = self.start.fresh();
                self.steps.push(Step::Imply(result, expression.inputs.iter().copied().map(var).collect()));
                result
            }
        }
    }
}

fn has_wildcard(term: &Term) -> bool {
    match term {
        Term::List(sequence) | Term::Tuple(sequence) => sequence.parts().any(has_wildcard),
        _ => matches!(term, Term::Wildcard),
    }
}

fn is_compound(term: &Term) -> bool {
    matches!(term, Term::List(sequence) | Term::Tuple(sequence) if !sequence.items.is_empty())
}

/// Sets of variables, any of which meets the condition by being ground.
fn ways(condition: &Condition, call: &Call, arguments: &[Var]) -> Vec<Vec<Var>> {
    match condition {
        Condition::Bound(at) if is_compound(&call.arguments[*at]) => vec![Vec::new()],
        Condition::Bound(at) | Condition::Ground(at) => vec![vec![arguments[*at]]],
        Condition::All(parts) => all_of(parts.iter().map(|part| ways(part, call, arguments))),
        Condition::Any(parts) => {
            parts.iter().flat_map(|it| ways(it, call, arguments)).take(MAX_WAYS).collect()
        }
    }
}

fn all_of(parts: impl Iterator<Item = Vec<Vec<Var>>>) -> Vec<Vec<Var>> {
    parts.fold(vec![Vec::new()], |ways, part| {
        let pairs = ways.iter().flat_map(|way| part.iter().map(move |more| [&way[..], more].concat()));
        pairs.take(MAX_WAYS).collect()
    })
}
