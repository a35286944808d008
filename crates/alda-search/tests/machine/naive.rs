//! Counts proofs by trying every assignment of the domain to the variables.

use std::collections::BTreeMap;

use alda_search::program::{Constant, Expression, Goal, GoalKind, Name, Program, Query, Term};

use crate::Answers;
use crate::generate::domain;
use crate::host::{EDGES, Ground, apply};

fn compute(expression: &Expression, values: &[Ground]) -> i64 {
    apply(
        expression.function,
        &expression.inputs.iter().map(|&it| values[usize::from(it)].clone()).collect::<Vec<_>>(),
    )
}

fn value(term: &Term, values: &[Ground]) -> Ground {
    match term {
        Term::Variable(variable) => values[usize::from(*variable)].clone(),
        Term::Constant(Constant::Int(value)) => Ground::Int(*value),
        Term::Expression(expression) => Ground::Int(compute(expression, values)),
        Term::List(sequence) | Term::Tuple(sequence) => {
            let is_tuple = matches!(term, Term::Tuple(_));
            let end = sequence.rest.as_ref().map_or(Ground::Empty { is_tuple }, |rest| value(rest, values));
            sequence
                .items
                .iter()
                .rfold(end, |rest, it| Ground::Pair { is_tuple, parts: [value(it, values), rest].into() })
        }
        Term::Wildcard | Term::Constant(_) => unreachable!(),
    }
}

fn row(terms: &[Term], values: &[Ground]) -> Vec<Ground> {
    terms.iter().map(|term| value(term, values)).collect()
}

fn assignments(variables: usize) -> Vec<Vec<Ground>> {
    let domain = row(&domain(), &[]);
    let extend = |all: Vec<Vec<Ground>>, _| {
        all.iter()
            .flat_map(|some| domain.iter().map(move |next| [some, std::slice::from_ref(next)].concat()))
            .collect()
    };
    (0..variables).fold(vec![Vec::new()], extend)
}

struct Model(BTreeMap<Name, Answers>);

impl Model {
    fn proofs(&self, goal: &Goal, values: &[Ground]) -> usize {
        match &goal.kind {
            GoalKind::Call(call) => {
                self.0[&call.name].get(&row(&call.arguments, values)).copied().unwrap_or(0)
            }
            GoalKind::Unify(left, right) => (value(left, values) == value(right, values)).into(),
            GoalKind::Differ(left, right) => (value(left, values) != value(right, values)).into(),
            GoalKind::Test(expression) => (compute(expression, values) != 0).into(),
            GoalKind::Not(goal) => (self.proofs(goal, values) == 0).into(),
            GoalKind::Fail => 0,
            GoalKind::Member(element, collection) => {
                let (element, mut rest, mut count) = (value(element, values), value(collection, values), 0);
                while let Ground::Pair { parts, .. } = rest {
                    count += usize::from(parts[0] == element);
                    rest = parts[1].clone();
                }
                count
            }
        }
    }

    fn solutions(&self, goals: &[Goal], variables: usize) -> Answers {
        let count = |values: &[Ground]| goals.iter().map(|goal| self.proofs(goal, values)).product();
        let counted = assignments(variables).into_iter().map(|values| (count(&values), values));
        counted.filter(|&(count, _)| count > 0).map(|(count, values)| (values, count)).collect()
    }
}

pub fn answers(program: &Program, query: &Query) -> Answers {
    let edges = EDGES.map(|(from, to)| (vec![Ground::Int(from), Ground::Int(to)], 1));
    let mut model = Model([("edge".into(), edges.into())].into());
    for (_, clause) in program.clauses() {
        let solutions = model.solutions(&clause.body, clause.variables.len());
        let facts = model.0.entry(clause.head.name.clone()).or_default();
        for (values, count) in solutions {
            *facts.entry(row(&clause.head.arguments, &values)).or_default() += count;
        }
    }
    model.solutions(&query.goals, query.variables.len())
}
