//! Shapes: which attribute is in which slot of an instance.
//!
//! Instances of one class that were given the same attributes in the same order share a shape, so an inline
//! cache that has seen the shape knows the slot.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::value::Str;

/// Beyond these, the instances are being used as dicts, and get one.
const MAX_SLOTS: usize = 64;
const MAX_SHAPES: usize = 256;

/// Identifies a class and one of its shapes. Ids are odd, so that caches can also use addresses as keys.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ShapeId(pub u64);

impl ShapeId {
    /// The shape of an instance that keeps its attributes in a dict. It is never cached.
    pub const DICT: Self = Self(u64::MAX);
}

/// All the shapes of one class.
pub struct Shapes {
    first_id: u64,
    shapes: Vec<Shape>,
    most_slots: usize,
}

#[derive(Default)]
struct Shape {
    names: Vec<Str>,
    /// The shapes that have one more name.
    successors: Vec<usize>,
}

impl Default for Shapes {
    fn default() -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let first_id = NEXT_ID.fetch_add(2 * MAX_SHAPES as u64, Ordering::Relaxed);
        Self { first_id, shapes: vec![Shape::default()], most_slots: 0 }
    }
}

impl Shapes {
    /// The shape of a new instance, and the number of slots it is likely to need.
    #[inline]
    pub fn initial(&self) -> (ShapeId, usize) {
        (ShapeId(self.first_id), self.most_slots)
    }

    fn index(&self, id: ShapeId) -> usize {
        (id.0 - self.first_id) as usize / 2
    }

    pub fn names(&self, id: ShapeId) -> &[Str] {
        if id == ShapeId::DICT { &[] } else { &self.shapes[self.index(id)].names }
    }

    pub fn slot(&self, id: ShapeId, name: &Str) -> Option<usize> {
        let hash = name.hash_code();
        self.names(id).iter().position(|it| it.hash_code() == hash && it == name)
    }

    /// The shape that has `name` after those of `id`, unless there are too many.
    pub fn with_name(&mut self, id: ShapeId, name: &Str) -> Option<ShapeId> {
        let from = self.index(id);
        let known =
            self.shapes[from].successors.iter().find(|&&it| self.shapes[it].names.last() == Some(name));
        let index = match known {
            Some(&index) => index,
            None if self.shapes.len() == MAX_SHAPES || self.shapes[from].names.len() == MAX_SLOTS => {
                return None;
            }
            None => {
                let names = [&self.shapes[from].names, std::slice::from_ref(name)].concat();
                let index = self.shapes.len();
                self.most_slots = self.most_slots.max(names.len());
                self.shapes.push(Shape { names, successors: Vec::new() });
                self.shapes[from].successors.push(index);
                index
            }
        };
        Some(ShapeId(self.first_id + 2 * index as u64))
    }
}
