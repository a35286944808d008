//! Inline caches: what an instruction that names an attribute found for the shapes and types it has seen.

use std::cell::{Cell, RefCell};

use smallvec::SmallVec;

use super::Vm;
use crate::error::Result;
use crate::heap::Tracer;
use crate::object::{Class, Instance, Lookup, ShapeId};
use crate::value::{Str, Value};

const MAX_ENTRIES: usize = 8;

pub(super) struct Site {
    pub name: Str,
    /// The entries hold for this [`Vm::class_epoch`].
    epoch: Cell<u64>,
    entries: RefCell<SmallVec<[(u64, Action); 1]>>,
}

enum Action {
    Read(Lookup),
    Write { slot: usize, shape: ShapeId },
    IsMember(bool),
}

/// What decides the attributes of a value: its shape, or the address of its type.
#[inline(always)]
fn key_of(value: &Value) -> u64 {
    match value {
        Value::Instance(instance) => instance.shape().0,
        _ => std::ptr::from_ref(value.type_def()).addr() as u64,
    }
}

impl Site {
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), epoch: Cell::new(0), entries: RefCell::default() }
    }

    #[inline(always)]
    fn recall<T>(&self, vm: &Vm, key: u64, apply: impl FnOnce(&Action) -> Option<T>) -> Option<T> {
        if self.epoch.get() != vm.class_epoch() {
            return None;
        }
        apply(&self.entries.borrow().iter().find(|(it, _)| *it == key)?.1)
    }

    fn remember(&self, vm: &Vm, key: u64, action: Action) {
        if self.epoch.replace(vm.class_epoch()) != vm.class_epoch() {
            self.forget();
        }
        let mut entries = self.entries.borrow_mut();
        if key != ShapeId::DICT.0 {
            entries.truncate(MAX_ENTRIES - 1);
            entries.push((key, action));
        }
    }

    /// The attribute, if it is known to be in a slot.
    #[inline(always)]
    pub fn cached_slot(&self, vm: &Vm, instance: &Instance) -> Option<Value> {
        self.recall(vm, instance.shape().0, |action| match action {
            Action::Read(Lookup::Slot(slot)) => instance.slot(*slot),
            _ => None,
        })
    }

    /// The method to call with `object` first, if it is known.
    #[inline(always)]
    pub fn cached_method(&self, vm: &Vm, object: &Value) -> Option<Value> {
        self.recall(vm, key_of(object), |action| match action {
            Action::Read(Lookup::Method(method)) => Some(method.clone()),
            _ => None,
        })
    }

    /// The slot to assign and the shape that results, if they are known.
    #[inline(always)]
    pub fn cached_store(&self, vm: &Vm, instance: &Instance) -> Option<(usize, ShapeId)> {
        self.recall(vm, instance.shape().0, |action| match action {
            Action::Write { slot, shape } => Some((*slot, *shape)),
            _ => None,
        })
    }

    pub fn lookup(&self, vm: &Vm, object: &Value) -> Lookup {
        let key = key_of(object);
        let known = self
            .recall(vm, key, |it| if let Action::Read(lookup) = it { Some(lookup.clone()) } else { None });
        known.unwrap_or_else(|| {
            let lookup = vm.classify_read(object, &self.name);
            self.remember(vm, key, Action::Read(lookup.clone()));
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
        self.entries.take();
    }

    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        for (_, action) in self.entries.try_borrow().iter().flat_map(|entries| entries.iter()) {
            if let Action::Read(Lookup::Method(function) | Lookup::Getter(function)) = action {
                tracer.values([function]);
            }
        }
    }
}
