//! Terms and persistent substitutions, for the reference semantics and for symbolic execution.
//!
//! The solver's own terms will not do here, because its branches do not share a substitution.

use std::hash::BuildHasherDefault;

use ahash::{AHashMap, AHashSet, AHasher};

use super::{Budget, Error, Result};
use crate::program::{Constant, Expression};

/// The kind of a sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// `[a, b]`.
    List,
    /// `(a, b)`.
    Tuple,
}

/// The host's values, which are the ground terms.
pub trait Values: Budget {
    /// A value.
    type Value: Clone;

    /// The value of a literal.
    fn constant(&self, constant: &Constant) -> Self::Value;
    /// `left == right`.
    fn equal(&self, left: &Self::Value, right: &Self::Value) -> Result<bool>;
    /// The elements of a list or a tuple, and `None` for an atom.
    fn parts(&self, value: &Self::Value) -> Option<(Shape, Vec<Self::Value>)>;
    /// A list or a tuple.
    fn sequence(&self, shape: Shape, items: Vec<Self::Value>) -> Result<Self::Value>;
    /// The value of an expression in a block, or else in the query.
    fn evaluate(
        &self,
        block: Option<usize>,
        it: &Expression,
        inputs: Vec<Self::Value>,
    ) -> Result<Self::Value>;
    /// `bool(value)`.
    fn is_true(&self, value: &Self::Value) -> Result<bool>;
    /// What iterating over a value gives.
    fn elements(&self, value: &Self::Value) -> Result<Vec<Self::Value>>;
    /// The elements of the set that a name without clauses stands for.
    fn rows(&self, name: &str) -> Result<Vec<Self::Value>>;
}

/// The index of a term.
pub type Id = usize;

pub type Substitution = im::HashMap<Id, Id, BuildHasherDefault<AHasher>>;

#[derive(Clone)]
pub enum Node<V> {
    /// In symbolic execution, a grounded variable stands for some ground term.
    Variable {
        is_grounded: bool,
    },
    /// It is taken apart only when it meets a sequence.
    Value(V),
    Empty(Shape),
    Cell {
        shape: Shape,
        first: Id,
        rest: Id,
        is_ground: bool,
    },
}

/// All the terms of one analysis. None is freed before the end.
pub struct Terms<'h, H: Values> {
    pub host: &'h H,
    pub nodes: Vec<Node<H::Value>>,
}

impl<'h, H: Values> Terms<'h, H> {
    pub fn new(host: &'h H) -> Self {
        Self { host, nodes: Vec::new() }
    }

    pub fn add(&mut self, node: Node<H::Value>) -> Id {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    pub fn variable(&mut self) -> Id {
        self.add(Node::Variable { is_grounded: false })
    }

    pub fn values(&mut self, values: Vec<H::Value>) -> Vec<Id> {
        values.into_iter().map(|value| self.add(Node::Value(value))).collect()
    }

    pub fn sequence(&mut self, shape: Shape, items: &[Id], rest: Option<Id>) -> Id {
        let rest = rest.unwrap_or_else(|| self.add(Node::Empty(shape)));
        items.iter().rfold(rest, |rest, &first| {
            let is_ground = self.is_closed(first) && self.is_closed(rest);
            self.add(Node::Cell { shape, first, rest, is_ground })
        })
    }

    /// Whether it is ground under every substitution.
    fn is_closed(&self, id: Id) -> bool {
        !matches!(self.nodes[id], Node::Variable { .. } | Node::Cell { is_ground: false, .. })
    }

    pub fn is_variable(&self, id: Id) -> bool {
        matches!(self.nodes[id], Node::Variable { .. })
    }

    pub fn resolve(&self, mut id: Id, bindings: &Substitution) -> Id {
        while self.is_variable(id)
            && let Some(&next) = bindings.get(&id)
        {
            id = next;
        }
        id
    }

    /// The variables that are free in these terms, from left to right.
    pub fn free_variables(&self, terms: &[Id], bindings: &Substitution) -> Result<Vec<Id>> {
        let (mut found, mut seen) = (Vec::new(), AHashSet::default());
        let mut pending: Vec<_> = terms.iter().rev().copied().collect();
        while let Some(id) = pending.pop() {
            let id = self.resolve(id, bindings);
            if self.is_closed(id) || !seen.insert(id) {
                continue;
            }
            match self.nodes[id] {
                Node::Cell { first, rest, .. } => pending.extend([rest, first]),
                _ => found.push(id),
            }
        }
        self.host.spend(seen.len())?;
        Ok(found)
    }

    /// The leading elements of a sequence, and what is left after them.
    pub fn spine(&self, id: Id, of: Shape, bindings: &Substitution) -> (Vec<Id>, Id) {
        let (mut items, mut id) = (Vec::new(), self.resolve(id, bindings));
        while let Node::Cell { shape, first, rest, .. } = self.nodes[id]
            && shape == of
        {
            items.push(first);
            id = self.resolve(rest, bindings);
        }
        (items, id)
    }

    /// Replaces a value that is a sequence by cells, and tells whether it was one.
    pub fn open(&mut self, id: Id) -> Result<bool> {
        let Node::Value(value) = &self.nodes[id] else { return Ok(false) };
        let Some((shape, items)) = self.host.parts(value) else { return Ok(false) };
        self.host.spend(items.len())?;
        let items = self.values(items);
        let cells = self.sequence(shape, &items, None);
        self.nodes[id] = self.nodes[cells].clone();
        Ok(true)
    }

    /// Unifies with the occurs check, and gives the variables that it bound. On failure `bindings` is spoilt.
    pub fn unify(&mut self, left: Id, right: Id, bindings: &mut Substitution) -> Result<Option<Vec<Id>>> {
        let (mut bound, mut pending) = (Vec::new(), vec![(left, right)]);
        while let Some((left, right)) = pending.pop() {
            self.host.spend(1)?;
            let (left, right) = (self.resolve(left, bindings), self.resolve(right, bindings));
            // Bind an ungrounded variable before a grounded one, and a younger before an older.
            let eagerness = |&id: &Id| match self.nodes[id] {
                Node::Variable { is_grounded } => (2 - u8::from(is_grounded), id),
                Node::Value(_) => (0, 1),
                _ => (0, 0),
            };
            let (left, right) =
                if eagerness(&left) >= eagerness(&right) { (left, right) } else { (right, left) };
            match (&self.nodes[left], &self.nodes[right]) {
                _ if left == right => {}
                (Node::Variable { .. }, _) => {
                    if self.free_variables(&[right], bindings)?.contains(&left) {
                        return Ok(None);
                    }
                    bindings.insert(left, right);
                    bound.push(left);
                }
                (Node::Value(a), Node::Value(b)) if self.host.equal(a, b)? => {}
                (Node::Value(_), Node::Empty(_) | Node::Cell { .. }) => {
                    if !self.open(left)? {
                        return Ok(None);
                    }
                    pending.push((left, right));
                }
                (Node::Empty(a), Node::Empty(b)) if a == b => {}
                (
                    &Node::Cell { shape, first, rest, .. },
                    &Node::Cell { shape: kind, first: a, rest: b, .. },
                ) if shape == kind => {
                    pending.extend([(rest, b), (first, a)]);
                }
                _ => return Ok(None),
            }
        }
        Ok(Some(bound))
    }

    /// The value of a term, if it is ground.
    pub fn value(&mut self, id: Id, bindings: &Substitution) -> Result<Option<H::Value>> {
        let mut made = AHashMap::<Id, H::Value>::default();
        let root = self.resolve(id, bindings);
        let mut pending = vec![root];
        while let Some(&id) = pending.last() {
            let value = match &self.nodes[id] {
                _ if made.contains_key(&id) => made[&id].clone(),
                Node::Variable { .. } => return Ok(None),
                Node::Value(value) => value.clone(),
                &(Node::Empty(shape) | Node::Cell { shape, .. }) => {
                    let (items, end) = self.spine(id, shape, bindings);
                    self.host.spend(1 + items.len())?;
                    if self.is_variable(end) {
                        return Ok(None);
                    } else if self.open(end)? {
                        continue;
                    } else if !matches!(self.nodes[end], Node::Empty(it) if it == shape) {
                        return Err(Error::Refused(
                            "what follows * is not a sequence of the same kind".into(),
                        ));
                    }
                    let items: Vec<_> = items.into_iter().map(|item| self.resolve(item, bindings)).collect();
                    let Some(items) = items.iter().map(|item| made.get(item).cloned()).collect() else {
                        pending.extend(items);
                        continue;
                    };
                    self.host.sequence(shape, items)?
                }
            };
            made.insert(id, value);
            pending.pop();
        }
        Ok(made.remove(&root))
    }

    /// The term with `bindings` applied, and with new variables for those that are still free.
    pub fn renamed_apart(&mut self, id: Id, bindings: &Substitution) -> Result<Id> {
        let mut made = AHashMap::<Id, Id>::default();
        let root = self.resolve(id, bindings);
        let mut pending = vec![root];
        while let Some(&id) = pending.last() {
            self.host.spend(1)?;
            let copy = match self.nodes[id] {
                _ if made.contains_key(&id) => made[&id],
                Node::Variable { .. } => self.variable(),
                Node::Cell { shape, first, rest, is_ground: false } => {
                    let parts = [first, rest].map(|part| self.resolve(part, bindings));
                    let [Some(&first), Some(&rest)] = parts.map(|part| made.get(&part)) else {
                        pending.extend(parts);
                        continue;
                    };
                    self.sequence(shape, &[first], Some(rest))
                }
                _ => id,
            };
            made.insert(id, copy);
            pending.pop();
        }
        Ok(made[&root])
    }
}
