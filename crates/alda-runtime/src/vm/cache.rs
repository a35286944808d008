//! Inline caches: what an instruction that names an attribute found for the shapes and types it has seen.

use std::cell::{Cell, RefCell};

use smallvec::SmallVec;

use super::Vm;
use crate::error::Result;
use crate::heap::Tracer;
use crate::native::TypeDef;
use crate::object::{Class, Instance, Lookup, ShapeId};
use crate::types;
use crate::value::{Str, Value};

const MAX_ENTRIES: usize = 8;

pub(super) struct Site {
    pub name: Str,
    /// The entries hold for this [`Vm::class_epoch`].
    epoch: Cell<u64>,
    /// The latest entry that names a slot, which is quicker to reach than the others.
    latest: Cell<SlotEntry>,
    /// The classes and modules whose addresses are keys, so that no other takes their place.
    owners: RefCell<Vec<Value>>,
    entries: RefCell<SmallVec<[(u64, Action); 1]>>,
}

#[derive(Clone, Copy)]
struct SlotEntry {
    before: ShapeId,
    slot: usize,
    after: ShapeId,
}

impl SlotEntry {
    /// No instance has an even shape.
    const NONE: Self = Self { before: ShapeId(0), slot: 0, after: ShapeId(0) };
}

enum Action {
    Read(Lookup),
    Write { slot: usize, shape: ShapeId },
    IsMember(bool),
}

/// What decides the attributes of a value: its shape, or its own address, or that of its type.
#[inline(always)]
fn key_of(value: &Value) -> u64 {
    let address = |type_def: &TypeDef| std::ptr::from_ref(type_def).addr() as u64;
    match value {
        Value::Instance(instance) => instance.shape().0,
        Value::Class(_) | Value::Module(_) => value.identity(),
        Value::List(_) => address(&types::list::TYPE),
        Value::Str(_) => address(&types::str::TYPE),
        _ => address(value.type_def()),
    }
}

impl Site {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            epoch: Cell::new(0),
            latest: Cell::new(SlotEntry::NONE),
            owners: RefCell::default(),
            entries: RefCell::default(),
        }
    }

    #[inline(always)]
    fn recall<T>(&self, vm: &Vm, key: u64, apply: impl FnOnce(&Action) -> Option<T>) -> Option<T> {
        if self.epoch.get() != vm.class_epoch() {
            return None;
        }
        apply(&self.entries.borrow().iter().find(|(it, _)| *it == key)?.1)
    }

    fn remember(&self, vm: &Vm, key: u64, action: Action) {
        if self.epoch.replace(vm.class_epoch()) != vm.class_epoch()
            || self.entries.borrow().len() == MAX_ENTRIES
        {
            self.forget();
        }
        if key != ShapeId::DICT.0 {
            self.entries.borrow_mut().push((key, action));
        }
    }

    /// The slot that the instruction reads or writes, and the shape that the instance has then, if known.
    #[inline(always)]
    pub fn cached_slot(&self, vm: &Vm, instance: &Instance) -> Option<(usize, ShapeId)> {
        let latest = self.latest.get();
        if latest.before == instance.shape() && self.epoch.get() == vm.class_epoch() {
            return Some((latest.slot, latest.after));
        }
        self.recall_slot(vm, instance.shape())
    }

    #[inline(never)]
    fn recall_slot(&self, vm: &Vm, before: ShapeId) -> Option<(usize, ShapeId)> {
        let (slot, after) = self.recall(vm, before.0, |action| match *action {
            Action::Read(Lookup::Slot(slot)) => Some((slot, before)),
            Action::Write { slot, shape } => Some((slot, shape)),
            _ => None,
        })?;
        self.latest.set(SlotEntry { before, slot, after });
        Some((slot, after))
    }

    /// The attribute, if it is known and reading it runs no script.
    #[inline(always)]
    pub fn cached_attribute(&self, vm: &Vm, object: &Value) -> Option<Value> {
        if let Value::Instance(instance) = object
            && let Some((slot, _)) = self.cached_slot(vm, instance)
        {
            return instance.slot(slot);
        }
        self.cached_value(vm, object)
    }

    #[inline(never)]
    fn cached_value(&self, vm: &Vm, object: &Value) -> Option<Value> {
        self.recall(vm, key_of(object), |action| match (action, object) {
            (Action::Read(Lookup::Slot(slot)), Value::Instance(instance)) => instance.slot(*slot),
            (Action::Read(Lookup::Element(index)), _) => object.as_tuple()?.get(*index).cloned(),
            (Action::Read(Lookup::Constant(value)), _) => Some(value.clone()),
            (Action::Read(Lookup::Global(Value::Cell(variable))), _) => {
                Some(variable.content()).filter(|it| !matches!(it, Value::Unbound | Value::Derived(_)))
            }
            _ => None,
        })
    }

    /// What to call, and its first argument or an unbound value, if they are known.
    #[inline(always)]
    pub fn cached_method(&self, vm: &Vm, object: &Value) -> Option<(Value, Value)> {
        let method = self.recall(vm, key_of(object), |action| match action {
            Action::Read(Lookup::Method(method)) => Some(method.clone()),
            _ => None,
        });
        match method {
            Some(method) => Some((method, object.clone())),
            None => self.cached_value(vm, object).map(|callee| (callee, Value::Unbound)),
        }
    }

    pub fn lookup(&self, vm: &Vm, object: &Value) -> Lookup {
        let key = key_of(object);
        let known = self
            .recall(vm, key, |it| if let Action::Read(lookup) = it { Some(lookup.clone()) } else { None });
        known.unwrap_or_else(|| {
            let lookup = vm.classify_read(object, &self.name);
            self.remember(vm, key, Action::Read(lookup.clone()));
            if let Value::Class(_) | Value::Module(_) = object {
                self.owners.borrow_mut().push(object.clone());
            }
            lookup
        })
    }

    pub fn store(&self, vm: &Vm, object: &Value, value: Value) -> Result<()> {
        let before = key_of(object);
        // A watcher could give the object more attributes meanwhile.
        let is_plain = !vm.rules.watchers.is_active()
            && matches!(object, Value::Instance(it) if vm.is_plain_store(it, &self.name));
        vm.set_attr(object, &self.name, Some(value))?;
        if let (true, Value::Instance(instance)) = (is_plain, object)
            && let Some(slot) = instance.slot_of(&self.name)
        {
            self.remember(vm, before, Action::Write { slot, shape: instance.shape() });
        }
        Ok(())
    }

    #[inline]
    pub fn is_member(&self, vm: &Vm, class: &Class, fields_only: bool) -> bool {
        let known =
            self.recall(vm, class.id(), |it| if let Action::IsMember(is) = it { Some(*is) } else { None });
        known.unwrap_or_else(|| {
            let is_member = class.has_member(&self.name, fields_only);
            self.remember(vm, class.id(), Action::IsMember(is_member));
            is_member
        })
    }

    pub fn forget(&self) {
        self.latest.set(SlotEntry::NONE);
        self.entries.take();
        self.owners.take();
    }

    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.values_in(&self.owners);
        for (_, action) in self.entries.try_borrow().iter().flat_map(|entries| entries.iter()) {
            if let Action::Read(
                Lookup::Method(it) | Lookup::Getter(it) | Lookup::Constant(it) | Lookup::Global(it),
            ) = action
            {
                tracer.values([it]);
            }
        }
    }
}
