//! The storage of a `list`.

use std::cell::{Ref, RefCell, RefMut};

use super::Value;
use crate::heap::{Links, Trace, Tracer, note_buffer};

/// A `list`. Hold no borrow of it while script code can run, since that code may change the list.
#[derive(Default)]
pub struct List(RefCell<Vec<Value>>);

impl List {
    pub fn new(elements: Vec<Value>) -> Self {
        note_buffer(elements.capacity() * size_of::<Value>());
        Self(RefCell::new(elements))
    }

    #[inline(always)]
    pub fn borrow(&self) -> Ref<'_, Vec<Value>> {
        self.0.borrow()
    }

    #[inline(always)]
    pub fn borrow_mut(&self) -> RefMut<'_, Vec<Value>> {
        self.0.borrow_mut()
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.borrow().len()
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<Value> {
        self.borrow().get(index).cloned()
    }

    /// The elements by position, holding no borrow between them.
    pub fn iter(&self) -> impl Iterator<Item = Value> {
        (0..).map_while(|index| self.get(index))
    }
}

impl Trace for List {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        if let Ok(elements) = self.0.try_borrow() {
            tracer.buffer(elements.capacity() * size_of::<Value>());
            tracer.values(&*elements);
        }
    }

    fn clear(&self) {
        self.0.take();
    }
}

impl Drop for List {
    /// Spares each element the call that the compiler would make.
    fn drop(&mut self) {
        self.0.get_mut().drain(..).for_each(Value::discard);
    }
}
