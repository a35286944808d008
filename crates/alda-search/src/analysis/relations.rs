//! A program's clauses and delays, gathered by relation.

use ahash::{AHashMap, AHashSet};

use super::{Error, Result};
use crate::program::{Call, Clause, Condition, Name, Program};

pub struct Relation<'p> {
    pub name: &'p Name,
    pub arity: usize,
    /// Each with the index of its block.
    pub clauses: Vec<(usize, &'p Clause)>,
    /// A call waits for all of these.
    pub delays: Vec<&'p Condition>,
}

/// What a call means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Callee {
    Relation(usize),
    Set,
    /// A function of the host, which tests its arguments once they are ground.
    Test,
    /// A constraint, or a name that may be one.
    Constraint,
}

/// Tells whether a name without clauses stands for a function.
pub type IsTest<'a> = &'a dyn Fn(&str) -> bool;

pub struct Relations<'p> {
    pub program: &'p Program,
    pub all: Vec<Relation<'p>>,
    indexes: AHashMap<&'p str, usize>,
    /// Names in the heads and bodies of constraint rules.
    in_rules: AHashSet<&'p str>,
    is_test: IsTest<'p>,
}

impl<'p> Relations<'p> {
    /// Refuses a program that uses a relation with two arities, so that no analysis has to allow for that.
    pub fn new(program: &'p Program) -> Result<Self> {
        let (mut all, mut indexes) = (Vec::new(), AHashMap::default());
        for (block, clause) in program.clauses() {
            let Call { name, arguments, .. } = &clause.head;
            let index = *indexes.entry(&**name).or_insert_with(|| {
                all.push(Relation { name, arity: arguments.len(), clauses: Vec::new(), delays: Vec::new() });
                all.len() - 1
            });
            all[index].clauses.push((block, clause));
        }
        for (_, delay) in program.delays() {
            if let Some(&index) = indexes.get(&*delay.name) {
                all[index].check_arity(delay.arity)?;
                all[index].delays.push(&delay.until);
            }
        }
        let in_rules = program.rules().flat_map(|(_, rule)| {
            let called = rule.guard.iter().chain(&rule.body).filter_map(|goal| goal.call());
            rule.kept.iter().chain(&rule.removed).chain(called)
        });
        let in_clauses = program
            .clauses()
            .flat_map(|(_, clause)| clause.body.iter().filter_map(|goal| goal.call()).chain([&clause.head]));
        let in_rules: Vec<_> = in_rules.collect();
        let names = in_rules.iter().map(|it| &*it.name).collect();
        let this = Self { program, all, indexes, in_rules: names, is_test: &|_| false };
        this.check_calls(in_clauses.chain(in_rules))?;
        Ok(this)
    }

    pub fn with_tests(self, is_test: IsTest<'p>) -> Self {
        Self { is_test, ..self }
    }

    pub fn check_calls<'c>(&self, calls: impl IntoIterator<Item = &'c Call>) -> Result<()> {
        calls.into_iter().try_for_each(|call| match self.callee(call) {
            Callee::Relation(index) => self.all[index].check_arity(call.arguments.len()),
            _ => Ok(()),
        })
    }

    pub fn callee(&self, call: &Call) -> Callee {
        match self.indexes.get(&*call.name) {
            Some(&index) => Callee::Relation(index),
            None if self.in_rules.contains(&*call.name) => Callee::Constraint,
            None if (self.is_test)(&call.name) => Callee::Test,
            None => Callee::Set,
        }
    }

    /// The relation with this name, and for each of its positions whether that is among `ground`.
    pub fn mode(&self, name: &str, ground: &[usize]) -> Result<(usize, Vec<bool>)> {
        let index = *self.indexes.get(name).ok_or_else(|| Error::UnknownRelation(name.into()))?;
        let mut mode = vec![false; self.all[index].arity];
        for &position in ground {
            *mode.get_mut(position).ok_or_else(|| {
                let has = self.all[index].arguments();
                Error::Refused(format!("{name} has {has}, so no position {position}: positions count from 0"))
            })? = true;
        }
        Ok((index, mode))
    }
}

impl Relation<'_> {
    fn arguments(&self) -> String {
        format!("{} argument{}", self.arity, if self.arity == 1 { "" } else { "s" })
    }

    fn check_arity(&self, arity: usize) -> Result<()> {
        if arity == self.arity {
            return Ok(());
        }
        Err(Error::Refused(format!("{} has {}, but is used with {arity}", self.name, self.arguments())))
    }

    /// Whether a call may run, given whether each `Bound` and `Ground` condition holds.
    pub fn is_ready(&self, holds: &mut impl FnMut(&Condition) -> bool) -> bool {
        self.delays.iter().all(|condition| is_met(condition, holds))
    }
}

fn is_met(condition: &Condition, holds: &mut impl FnMut(&Condition) -> bool) -> bool {
    match condition {
        Condition::All(parts) => parts.iter().all(|part| is_met(part, holds)),
        Condition::Any(parts) => parts.iter().any(|part| is_met(part, holds)),
        simple => holds(simple),
    }
}
