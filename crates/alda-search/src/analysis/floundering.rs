//! Finds queries that can give no answer, because some goal waits for a variable that nothing can bind.
//!
//! Groundness says what is sure to be bound. This needs the opposite bound, what may be, in any order and by any
//! clause. A variable outside even that is sure to stay free.

use ahash::AHashMap;

use super::relations::{Callee, Relations};
use super::{Budget, Result};
use crate::program::{Call, Condition, Goal, GoalKind, Name, Program, Query, Span, Term, Variable};

/// Why a query must flounder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Floundering {
    /// The goal of the query that waits, or that leads to one that does.
    pub span: Span,
    /// The goal or the expression that waits.
    pub waiting: Name,
    /// The relation whose clause has it, unless it is in the query.
    pub relation: Option<Name>,
    /// The variable that it waits for, as it is named there.
    pub variable: Name,
}

/// The reason that every answer to a query would have goals waiting, if there is one.
pub fn floundering(program: &Program, query: &Query, budget: &dyn Budget) -> Result<Option<Floundering>> {
    if program.rules().next().is_some() {
        return Ok(None);
    }
    let relations = Relations::new(program)?;
    relations.check_calls(query.goals.iter().filter_map(|goal| goal.call()))?;
    let mut analysis =
        Analysis { relations: &relations, budget, summaries: vec![], indexes: AHashMap::default() };
    let root = Body { relation: None, head: &[], goals: &query.goals, names: &query.variables };
    let mut given = vec![false; query.variables.len()];
    query.parameters.iter().for_each(|&parameter| given[usize::from(parameter)] = true);

    // Outcomes mean something only once all that may be bound is known.
    loop {
        let known = analysis.summaries.len();
        analysis.may_bind(&root, given.clone())?;
        if !analysis.sweep(false)? && analysis.summaries.len() == known {
            break;
        }
    }
    while analysis.sweep(true)? {}
    let bound = analysis.may_bind(&root, given)?;
    Ok(if let Outcome::Flounders(reason) = analysis.outcome(&root, &bound) { Some(reason) } else { None })
}

/// A clause or a query.
struct Body<'p> {
    relation: Option<&'p Name>,
    head: &'p [Term],
    goals: &'p [Goal],
    names: &'p [Name],
}

/// The best that a call may come to.
#[derive(Clone)]
enum Outcome {
    NoAnswer,
    Flounders(Floundering),
    Answers,
}

impl Outcome {
    fn rank(&self) -> u8 {
        match self {
            Self::NoAnswer => 0,
            Self::Flounders(_) => 1,
            Self::Answers => 2,
        }
    }
}

/// What is known of the calls of a relation in which only certain arguments may ever be bound from outside.
struct Summary {
    relation: usize,
    given: Vec<bool>,
    bound: Vec<bool>,
    outcome: Outcome,
}

struct Analysis<'p> {
    relations: &'p Relations<'p>,
    budget: &'p dyn Budget,
    summaries: Vec<Summary>,
    indexes: AHashMap<(usize, Vec<bool>), usize>,
}

fn may_be_bound(term: &Term, bound: &[bool]) -> bool {
    match term {
        Term::Wildcard => false,
        Term::Variable(variable) => bound[usize::from(*variable)],
        Term::Expression(expression) => expression.inputs.iter().all(|&input| bound[usize::from(input)]),
        Term::Constant(_) | Term::List(_) | Term::Tuple(_) => true,
    }
}

/// As an argument, an expression's result may also be bound by the other side.
fn mode(arguments: &[Term], bound: &[bool]) -> Vec<bool> {
    arguments.iter().map(|term| matches!(term, Term::Expression(_)) || may_be_bound(term, bound)).collect()
}

/// Binding the result of an expression tells nothing about its inputs.
fn bind(term: &Term, bound: &mut [bool]) {
    match term {
        Term::Variable(variable) => bound[usize::from(*variable)] = true,
        Term::List(sequence) | Term::Tuple(sequence) => sequence.parts().for_each(|part| bind(part, bound)),
        Term::Wildcard | Term::Constant(_) | Term::Expression(_) => {}
    }
}

/// An expression in the term that waits for ever, and the input that it lacks.
fn stuck_expression<'p>(term: &'p Term, bound: &[bool]) -> Option<(&'p Name, Variable)> {
    match term {
        Term::Expression(it) => {
            it.inputs.iter().find(|&&it| !bound[usize::from(it)]).map(|&var| (&it.text, var))
        }
        Term::List(it) | Term::Tuple(it) => it.parts().find_map(|part| stuck_expression(part, bound)),
        Term::Wildcard | Term::Variable(_) | Term::Constant(_) => None,
    }
}

impl<'p> Analysis<'p> {
    /// Brings each summary up to date, callees mostly first, and tells whether any changed.
    fn sweep(&mut self, with_outcomes: bool) -> Result<bool> {
        let mut has_changed = false;
        for index in (0..self.summaries.len()).rev() {
            let relation = &self.relations.all[self.summaries[index].relation];
            for (_, clause) in &relation.clauses {
                let (head, names) = (&*clause.head.arguments, &*clause.variables);
                let body = Body { relation: Some(relation.name), head, goals: &clause.body, names };
                let mut given = vec![false; names.len()];
                let known = head.iter().zip(&self.summaries[index].given).filter(|(_, is_given)| **is_given);
                known.for_each(|(term, _)| bind(term, &mut given));
                let bound = self.may_bind(&body, given)?;
                let outcome = if with_outcomes { self.outcome(&body, &bound) } else { Outcome::NoAnswer };

                let summary = &mut self.summaries[index];
                for (was, is) in summary.bound.iter_mut().zip(mode(head, &bound)) {
                    has_changed |= is && !std::mem::replace(was, true);
                }
                if outcome.rank() > summary.outcome.rank() {
                    (summary.outcome, has_changed) = (outcome, true);
                }
            }
        }
        Ok(has_changed)
    }

    /// The summary of a call to a relation, unless a delay stops it from ever running.
    fn summary(&mut self, relation: usize, call: &Call, bound: &[bool]) -> Option<&Summary> {
        let given = mode(&call.arguments, bound);
        let mut may_hold =
            |it: &Condition| matches!(*it, Condition::Bound(at) | Condition::Ground(at) if given[at]);
        self.relations.all[relation].is_ready(&mut may_hold).then_some(())?;
        let index = *self.indexes.entry((relation, given.clone())).or_insert_with(|| {
            self.summaries.push(Summary {
                relation,
                bound: given.clone(),
                given,
                outcome: Outcome::NoAnswer,
            });
            self.summaries.len() - 1
        });
        Some(&self.summaries[index])
    }

    /// The variables that may be bound, if those in `bound` may.
    fn may_bind(&mut self, body: &Body, mut bound: Vec<bool>) -> Result<Vec<bool>> {
        loop {
            self.budget.spend(1 + body.goals.len() + bound.len())?;
            let before = bound.clone();
            for goal in body.goals {
                let targets: Vec<_> = match &goal.kind {
                    GoalKind::Unify(left, right) => {
                        let sides = [(left, right), (right, left)].into_iter();
                        sides.filter_map(|(it, other)| may_be_bound(other, &bound).then_some(it)).collect()
                    }
                    GoalKind::Member(element, collection) if may_be_bound(collection, &bound) => {
                        vec![element, collection]
                    }
                    GoalKind::Call(call) => match self.relations.callee(call) {
                        Callee::Relation(relation) => {
                            let flags =
                                self.summary(relation, call, &bound).into_iter().flat_map(|it| &it.bound);
                            call.arguments.iter().zip(flags).filter_map(|(it, is)| is.then_some(it)).collect()
                        }
                        _ => call.arguments.iter().collect(),
                    },
                    _ => Vec::new(),
                };
                targets.into_iter().for_each(|term| bind(term, &mut bound));
            }
            if bound == before {
                return Ok(bound);
            }
        }
    }

    /// The worst outcome among the goals.
    fn outcome(&mut self, body: &Body, bound: &[bool]) -> Outcome {
        let waits = |span, waiting: &Name, variable: Option<Variable>| {
            let variable = variable.map_or("_".into(), |it| body.names[usize::from(it)].clone());
            Outcome::Flounders(Floundering {
                span,
                waiting: waiting.clone(),
                relation: body.relation.cloned(),
                variable,
            })
        };
        let in_terms = |span, terms: &mut dyn Iterator<Item = &Term>| {
            let (text, input) = terms.filter_map(|term| stuck_expression(term, bound)).next()?;
            Some(waits(span, text, Some(input)))
        };
        let mut outcomes = Vec::from_iter(in_terms(Span::default(), &mut body.head.iter()));
        for goal in body.goals {
            let mut free = None;
            goal.each_variable(&mut |it| free = free.or((!bound[usize::from(it)]).then_some(it)));
            match &goal.kind {
                GoalKind::Test(_) | GoalKind::Not(_) => {
                    outcomes.extend(free.map(|_| waits(goal.span, &goal.text, free)))
                }
                GoalKind::Member(_, Term::Variable(it)) if !bound[usize::from(*it)] => {
                    outcomes.push(waits(goal.span, &goal.text, Some(*it)));
                }
                GoalKind::Unify(left, right)
                | GoalKind::Differ(left, right)
                | GoalKind::Member(left, right) => {
                    outcomes.extend(in_terms(goal.span, &mut [left, right].into_iter()));
                }
                GoalKind::Call(call) => {
                    outcomes.extend(in_terms(goal.span, &mut call.arguments.iter()));
                    let Callee::Relation(relation) = self.relations.callee(call) else { continue };
                    outcomes.push(match self.summary(relation, call, bound).map(|it| it.outcome.clone()) {
                        Some(Outcome::Flounders(it)) => {
                            Outcome::Flounders(Floundering { span: goal.span, ..it })
                        }
                        Some(outcome) => outcome,
                        None => waits(goal.span, &goal.text, self.awaited(relation, call, bound)),
                    });
                }
                GoalKind::Fail => outcomes.push(Outcome::NoAnswer),
            }
        }
        outcomes.into_iter().min_by_key(Outcome::rank).unwrap_or(Outcome::Answers)
    }

    /// A variable that a delayed call waits for. `None` is a wildcard.
    fn awaited(&self, relation: usize, call: &Call, bound: &[bool]) -> Option<Variable> {
        let (given, mut awaited) = (mode(&call.arguments, bound), None);
        self.relations.all[relation].is_ready(&mut |condition| {
            let (Condition::Bound(at) | Condition::Ground(at)) = *condition else { return false };
            if let (false, Term::Variable(variable)) = (given[at], &call.arguments[at]) {
                awaited = Some(*variable);
            }
            given[at]
        });
        awaited
    }
}
