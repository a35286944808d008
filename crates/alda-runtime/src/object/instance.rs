//! An instance of a script's class, of `object` or of an exception class.

use std::cell::{Cell, OnceCell, RefCell};

use smallvec::SmallVec;

use super::{Class, ShapeId};
use crate::heap::{Gc, Links, Trace, Tracer};
use crate::rules::RuleScope;
use crate::value::{Dict, Str, Value};

pub struct Instance {
    shape: Cell<ShapeId>,
    /// A small object is one allocation, so reading a field is one cache miss.
    slots: RefCell<SmallVec<[Value; 3]>>,
    class: Gc<Class>,
    /// Whether `__del__` has been seen to.
    is_finalized: Cell<bool>,
    /// The value of the built-in type that the class extends, or unbound.
    base: Value,
    /// Takes over from the slots once a script asks for `__dict__`, or no shape fits.
    dict: Cell<Option<Gc<Dict>>>,
    /// The class's rule sets as they apply to this object, from their first use.
    pub rules: OnceCell<Gc<RuleScope>>,
}

impl Instance {
    #[inline]
    pub fn new(class: &Gc<Class>, base: Value) -> Gc<Self> {
        let (shape, slots) = class.shapes.borrow().initial();
        Gc::new(Self {
            shape: Cell::new(shape),
            slots: RefCell::new(SmallVec::with_capacity(slots)),
            class: class.clone(),
            is_finalized: Cell::new(false),
            base,
            dict: Cell::new(None),
            rules: OnceCell::new(),
        })
    }

    #[inline(always)]
    pub fn class(&self) -> &Gc<Class> {
        &self.class
    }

    #[inline(always)]
    pub fn base(&self) -> &Value {
        &self.base
    }

    #[inline(always)]
    pub fn shape(&self) -> ShapeId {
        self.shape.get()
    }

    pub fn slot_of(&self, name: &Str) -> Option<usize> {
        self.class.shapes.borrow().slot(self.shape(), name)
    }

    #[inline(always)]
    pub fn slot(&self, slot: usize) -> Option<Value> {
        self.slots.borrow().get(slot).cloned()
    }

    /// Stores in a slot that exists or is the next one, after which the instance has `shape`.
    #[inline(always)]
    pub fn set_slot(&self, slot: usize, value: Value, shape: ShapeId) {
        let mut slots = self.slots.borrow_mut();
        match slots.get_mut(slot) {
            Some(old) => old.assign(value),
            None => slots.push(value),
        }
        self.shape.set(shape);
    }

    /// Reads the instance's own attribute.
    pub fn get(&self, name: &Str) -> Option<Value> {
        match self.existing_dict() {
            Some(dict) => dict.get_name(name),
            None => self.slot(self.slot_of(name)?),
        }
    }

    /// Assigns the instance's own attribute.
    pub fn set(&self, name: &Str, value: Value) {
        if self.existing_dict().is_none() {
            if let Some(slot) = self.slot_of(name) {
                return self.set_slot(slot, value, self.shape());
            }
            let wider = self.class.shapes.borrow_mut().with_name(self.shape(), name);
            if let Some(shape) = wider {
                return self.set_slot(usize::MAX, value, shape);
            }
        }
        self.dict().set_name(name.clone(), value);
    }

    /// The names of the instance's own attributes.
    pub fn names(&self) -> Vec<Str> {
        match self.existing_dict() {
            Some(dict) => dict.iter().filter_map(|(key, _)| key.as_str().cloned()).collect(),
            None => self.class.shapes.borrow().names(self.shape()).to_vec(),
        }
    }

    /// `__dict__`. From then on the instance's attributes are not cached.
    pub fn dict(&self) -> Gc<Dict> {
        self.existing_dict().unwrap_or_else(|| {
            let dict = Dict::default();
            let shapes = self.class.shapes.borrow();
            for (name, value) in shapes.names(self.shape.replace(ShapeId::DICT)).iter().zip(self.slots.take())
            {
                dict.set_name(name.clone(), value);
            }
            let dict = Gc::new(dict);
            self.dict.set(Some(dict.clone()));
            dict
        })
    }

    /// Assigns `__dict__`, which other objects may share.
    pub fn set_dict(&self, dict: Gc<Dict>) {
        self.dict();
        self.dict.set(Some(dict));
    }

    #[inline]
    fn existing_dict(&self) -> Option<Gc<Dict>> {
        self.with_dict(|dict| dict.cloned())
    }

    #[inline]
    fn with_dict<T>(&self, work: impl FnOnce(Option<&Gc<Dict>>) -> T) -> T {
        let dict = self.dict.take();
        let result = work(dict.as_ref());
        self.dict.set(dict);
        result
    }
}

impl Drop for Instance {
    /// The allocation is going, so `__del__` gets a new instance with the same content.
    #[inline]
    fn drop(&mut self) {
        if let (Some(finalizers), false) = (&self.class.finalizers, self.is_finalized.get()) {
            finalizers.push(|| {
                let (slots, base, dict) =
                    (self.slots.take().into(), self.base.take(), std::mem::take(&mut self.dict));
                let (shape, class, is_finalized) = (self.shape.clone(), self.class.clone(), Cell::new(true));
                Gc::new(Self { shape, slots, class, is_finalized, base, dict, rules: OnceCell::new() }).into()
            });
        }
    }
}

impl Trace for Instance {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.values_in(&self.slots);
        tracer.object(&self.class);
        self.base.trace(tracer);
        self.with_dict(|dict| dict.into_iter().for_each(|dict| tracer.object(dict)));
        self.rules.get().inspect(|rules| tracer.object(rules));
    }

    fn clear(&self) {
        self.is_finalized.set(true);
        self.slots.take();
    }
}
