//! The oracle: nested loops over ordered sets of values, repeated until nothing changes.

use std::collections::{BTreeMap, BTreeSet};

use alda_datalog::{Aggregate, Atom, Best, Extreme, Id, Literal, Program, Rule, Summary, Term, Variable};

use crate::support::{Rows, apply, value, values};

pub type Binding = BTreeMap<Variable, Id>;

/// The rows of each predicate.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub certain: Vec<Rows>,
    pub possible: Vec<Rows>,
}

/// Which rows positive, negated and aggregated atoms read.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    pub positive: &'a [Rows],
    pub negative: &'a [Rows],
    pub aggregated: &'a [Rows],
}

impl Model {
    pub fn reader(&self) -> Reader<'_> {
        Reader { positive: &self.certain, negative: &self.possible, aggregated: &self.certain }
    }
}

pub fn evaluate(term: Term, binding: &Binding) -> Option<Id> {
    match term {
        Term::Variable(variable) => binding.get(&variable).copied(),
        Term::Constant(id) => Some(value(id)),
        Term::Wildcard => None,
    }
}

pub fn unify(terms: &[Term], row: &[Id], binding: &Binding) -> Option<Binding> {
    if terms.iter().zip(row).any(|(&term, &id)| evaluate(term, binding).is_some_and(|own| own != id)) {
        return None;
    }
    let mut binding = binding.clone();
    for (term, &id) in terms.iter().zip(row) {
        if let Term::Variable(variable) = term
            && *binding.entry(*variable).or_insert(id) != id
        {
            return None;
        }
    }
    Some(binding)
}

impl Reader<'_> {
    /// One binding for each match. Each hypothesis must have its inputs from those to its left.
    pub fn matches(self, hypotheses: &[Literal], start: &Binding) -> Vec<Binding> {
        let extend =
            |bindings: Vec<Binding>, literal| bindings.iter().flat_map(|b| self.extend(literal, b)).collect();
        hypotheses.iter().fold(vec![start.clone()], extend)
    }

    pub fn extend(self, literal: &Literal, binding: &Binding) -> Vec<Binding> {
        let known = |term: &Term| evaluate(*term, binding);
        let among = |terms: &[Term], rows: &Rows| {
            rows.iter().filter_map(|row| unify(terms, row, binding)).collect::<Vec<_>>()
        };
        let only_if = |holds: bool| Vec::from_iter(holds.then(|| binding.clone()));
        match literal {
            Literal::Positive(atom) => among(&atom.terms, &self.positive[atom.predicate]),
            Literal::Negative(atom) => only_if(among(&atom.terms, &self.negative[atom.predicate]).is_empty()),
            Literal::Equal(left, right) => {
                among(&[*left, *right], &[vec![known(left).or(known(right)).unwrap(); 2]].into())
            }
            Literal::NotEqual(left, right) => only_if(known(left).unwrap() != known(right).unwrap()),
            Literal::Call(call) => {
                let inputs: Vec<_> = call.inputs.iter().map(|term| known(term).unwrap()).collect();
                among(
                    &call.outputs,
                    &apply(call.function, &inputs).unwrap().iter().map(|row| values(row)).collect(),
                )
            }
            Literal::Aggregate(aggregate) => among(
                &[aggregate.result],
                &self.summarise(aggregate, binding).map(|id| vec![id]).into_iter().collect(),
            ),
        }
    }

    fn summarise(self, aggregate: &Aggregate, binding: &Binding) -> Option<Id> {
        let inner = Self { positive: self.aggregated, negative: self.aggregated, ..self };
        let matches = inner.matches(&aggregate.hypotheses, binding);
        let terms = matches.iter().map(|binding| evaluate(aggregate.term, binding).unwrap());
        match aggregate.function {
            Summary::Count => Some(matches.len() as Id),
            Summary::Sum => Some(terms.sum()),
            Summary::Extreme(Extreme::Min) => terms.min(),
            Summary::Extreme(Extreme::Max) => terms.max(),
        }
    }

    pub fn conclusions(self, rule: &Rule) -> Vec<Vec<Id>> {
        let conclude =
            |binding| rule.conclusion.terms.iter().map(|&term| evaluate(term, binding).unwrap()).collect();
        self.matches(&rule.hypotheses, &Binding::new()).iter().map(conclude).collect()
    }
}

/// The well-founded model, one level after another. A rule reads no higher level than it concludes.
pub fn solve(program: &Program, levels: &[usize], given: &Model) -> Model {
    let mut model = given.clone();
    for level in BTreeSet::from_iter(levels) {
        let rules: Vec<_> =
            program.rules.iter().filter(|rule| levels[rule.conclusion.predicate] == *level).collect();
        let start = model.clone();
        loop {
            model.possible = least(&rules, &start.possible, &model.certain, &start.certain);
            let certain = least(&rules, &start.certain, &model.possible, &start.certain);
            if std::mem::replace(&mut model.certain, certain) == model.certain {
                break;
            }
        }
    }
    model
}

fn least(rules: &[&Rule], start: &[Rows], negative: &[Rows], aggregated: &[Rows]) -> Vec<Rows> {
    let mut rows = start.to_vec();
    loop {
        let mut next = start.to_vec();
        for rule in rules {
            next[rule.conclusion.predicate]
                .extend(Reader { positive: &rows, negative, aggregated }.conclusions(rule));
        }
        for (predicate, best) in rules.iter().filter_map(|rule| Some((rule.conclusion.predicate, rule.best?)))
        {
            next[predicate] = keep_best(next[predicate].union(&rows[predicate]), best);
        }
        if std::mem::replace(&mut rows, next) == rows {
            return rows;
        }
    }
}

fn keep_best<'a>(rows: impl Iterator<Item = &'a Vec<Id>>, Best { column, extreme }: Best) -> Rows {
    let mut best = BTreeMap::new();
    for row in rows {
        let kept = best.entry((&row[..column], &row[column + 1..])).or_insert(row);
        *kept = if extreme == Extreme::Min { row.min(kept) } else { row.max(kept) };
    }
    best.into_values().cloned().collect()
}

/// The answer to a goal: a column for each wildcard and each distinct variable.
pub fn answer(goal: &Atom, rows: &Rows) -> Rows {
    let is_column = |&column: &usize| match goal.terms[column] {
        Term::Variable(_) => !goal.terms[..column].contains(&goal.terms[column]),
        term => term == Term::Wildcard,
    };
    let matching = rows.iter().filter(|row| unify(&goal.terms, row, &Binding::new()).is_some());
    matching.map(|row| (0..row.len()).filter(is_column).map(|column| row[column]).collect()).collect()
}
