//! A host for the analyses that run no script: its only values are literals, and its sets are empty.

use std::cell::Cell;

use ahash::AHashMap;

use super::terms::{Id, Node, Shape, Substitution, Terms, Values};
use super::{Budget, Error, Result};
use crate::program::{Constant, Expression};

/// A term is cut short after this many parts, which also bounds the recursion in showing it.
const MAX_SHOWN: usize = 100;

pub struct Literals<'a> {
    budget: &'a dyn Budget,
    /// What is left for the experiment in hand.
    allowance: Cell<usize>,
}

impl<'a> Literals<'a> {
    pub fn new(budget: &'a dyn Budget) -> Self {
        Self { budget, allowance: Cell::new(usize::MAX) }
    }

    /// Runs an experiment that is stopped after some steps. It fails only if the whole budget is spent.
    pub fn within<T>(&self, steps: usize, experiment: impl FnOnce() -> T) -> Result<T> {
        self.allowance.set(steps);
        let result = experiment();
        self.allowance.set(usize::MAX);
        self.budget.spend(1).map(|()| result)
    }
}

impl Budget for Literals<'_> {
    fn spend(&self, steps: usize) -> Result<()> {
        self.allowance.set(self.allowance.get().checked_sub(steps).ok_or(Error::Stopped)?);
        self.budget.spend(steps)
    }

    fn hold(&self, bytes: usize) -> Result<()> {
        self.budget.hold(bytes)
    }
}

fn needs_script<T>() -> Result<T> {
    Err(Error::Refused("this needs the value of an expression".into()))
}

impl Values for Literals<'_> {
    type Value = Constant;

    fn constant(&self, constant: &Constant) -> Constant {
        constant.clone()
    }

    fn equal(&self, left: &Constant, right: &Constant) -> Result<bool> {
        let whole = |constant: &Constant| match *constant {
            Constant::Bool(it) => Some(i128::from(it)),
            Constant::Int(it) => Some(i128::from(it)),
            Constant::Float(it) if it.fract() == 0.0 && it.abs() < 1e30 => Some(it as i128),
            _ => None,
        };
        Ok(left == right || whole(left).is_some_and(|it| whole(right) == Some(it)))
    }

    fn parts(&self, _: &Constant) -> Option<(Shape, Vec<Constant>)> {
        None
    }

    fn sequence(&self, _: Shape, _: Vec<Constant>) -> Result<Constant> {
        needs_script()
    }

    fn evaluate(&self, _: Option<usize>, _: &Expression, _: Vec<Constant>) -> Result<Constant> {
        needs_script()
    }

    fn is_true(&self, _: &Constant) -> Result<bool> {
        needs_script()
    }

    fn elements(&self, _: &Constant) -> Result<Vec<Constant>> {
        needs_script()
    }

    fn rows(&self, _: &str) -> Result<Vec<Constant>> {
        Ok(Vec::new())
    }
}

/// Writes terms as source text, with `^` before each grounded variable.
#[derive(Default)]
pub struct Notation {
    names: AHashMap<Id, String>,
    unnamed: usize,
    room: usize,
}

impl Notation {
    pub fn name(&mut self, variable: Id, name: String) {
        self.names.entry(variable).or_insert(name);
    }

    pub fn show(&mut self, terms: &Terms<Literals>, id: Id, bindings: &Substitution) -> String {
        self.room = MAX_SHOWN;
        self.part(terms, id, bindings)
    }

    pub fn show_all(&mut self, terms: &Terms<Literals>, ids: &[Id], bindings: &Substitution) -> String {
        ids.iter().map(|&id| self.show(terms, id, bindings)).collect::<Vec<_>>().join(", ")
    }

    fn part(&mut self, terms: &Terms<Literals>, id: Id, bindings: &Substitution) -> String {
        let id = terms.resolve(id, bindings);
        self.room = self.room.saturating_sub(1);
        match &terms.nodes[id] {
            Node::Variable { is_grounded } => {
                let name = self.names.entry(id).or_insert_with(|| {
                    self.unnamed += 1;
                    format!("_{}", self.unnamed - 1)
                });
                format!("{}{name}", if *is_grounded { "^" } else { "" })
            }
            Node::Value(constant) => literal(constant),
            &(Node::Empty(shape) | Node::Cell { shape, .. }) => {
                let (items, end) = terms.spine(id, shape, bindings);
                let rest =
                    (!matches!(terms.nodes[end], Node::Empty(it) if it == shape)).then_some(("*", end));
                let mut parts = Vec::new();
                for (star, part) in items.into_iter().map(|item| ("", item)).chain(rest) {
                    if self.room == 0 {
                        parts.push("...".to_owned());
                        break;
                    }
                    parts.push(format!("{star}{}", self.part(terms, part, bindings)));
                }
                match shape {
                    Shape::List => format!("[{}]", parts.join(", ")),
                    Shape::Tuple => {
                        format!("({}{})", parts.join(", "), if parts.len() == 1 { "," } else { "" })
                    }
                }
            }
        }
    }
}

fn literal(constant: &Constant) -> String {
    match constant {
        Constant::None => "None".into(),
        Constant::Ellipsis => "...".into(),
        Constant::Bool(it) => if *it { "True" } else { "False" }.into(),
        Constant::Int(it) => it.to_string(),
        Constant::BigInt(it) => it.to_string(),
        Constant::Float(it) => format!("{it:?}"),
        Constant::Str(it) => format!("'{}'", it.escape_debug()),
        Constant::Bytes(it) => format!("b'{}'", it.escape_ascii()),
    }
}
