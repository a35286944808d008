//! Gives each process its own globals and class attributes.
//!
//! Code is linked to its variables by address, so a turn swaps their contents. Only the variables of the program's
//! own modules take part, and of the main module only those that its functions mention.

use std::cell::{Cell, RefCell};

use ahash::AHashSet;

use super::copy::{Copier, Purpose};
use super::history::Directions;
use crate::error::Result;
use crate::heap::{Gc, note_buffer};
use crate::object::{Class, Module, Special, Variable};
use crate::value::{Str, Value};
use crate::vm::Vm;

/// The places that each process has its own value for, in the order of those values.
#[derive(Default)]
pub struct Layout {
    places: RefCell<Vec<Place>>,
    /// The address of each one's variable, or of its class with its name.
    known: RefCell<AHashSet<(usize, Option<Str>)>>,
    /// The counts of definitions and of changes to classes when it was last complete.
    version: Cell<Option<(u64, u64)>>,
    /// The count of definitions when it was last found which histories the main program reads, and those.
    pub main_keeps: Cell<Option<(u64, Directions)>>,
}

enum Place {
    Global(Gc<Variable>),
    ClassAttribute(Gc<Class>, Str),
}

impl Place {
    fn key(&self) -> (usize, Option<Str>) {
        match self {
            Self::Global(variable) => (variable.address(), None),
            Self::ClassAttribute(class, name) => (class.address(), Some(name.clone())),
        }
    }

    fn get(&self) -> Value {
        match self {
            Self::Global(variable) => variable.content(),
            Self::ClassAttribute(class, name) => class.attributes().get_name(name).unwrap_or_default(),
        }
    }

    #[inline]
    fn replace(&self, value: Value) -> Value {
        match self {
            Self::Global(variable) => variable.replace_content(value),
            Self::ClassAttribute(class, name) if value.is_bound() => {
                class.attributes().set_name(name.clone(), value).unwrap_or_default()
            }
            Self::ClassAttribute(class, name) => class.attributes().remove_name(name).unwrap_or_default(),
        }
    }
}

impl Layout {
    #[inline]
    pub fn exchange(&self, values: &mut [Value]) {
        for (place, value) in self.places.borrow().iter().zip(values) {
            let outgoing = place.replace(value.take());
            value.assign(outgoing);
        }
    }

    fn is_stale(&self, vm: &Vm) -> bool {
        self.version.get() != Some(version_of(vm))
    }

    /// The places that are not in the layout yet. They count as known from now on.
    fn new_places(&self, vm: &Vm) -> Vec<Place> {
        let mut places = Vec::new();
        for module in vm.own_modules() {
            for (name, variable) in module.variables() {
                if let Value::Class(class) = variable.content() {
                    places.extend(data_attributes(vm, &module, &class));
                }
                if &**module.name() != "__main__" || module.reach.borrow().includes(&name) {
                    places.push(Place::Global(variable));
                }
            }
        }
        places.retain(|place| self.known.borrow_mut().insert(place.key()));
        places
    }
}

fn version_of(vm: &Vm) -> (u64, u64) {
    (vm.processes.definitions.get(), vm.class_epoch())
}

/// The attributes that hold state, if the class is one of this module's. An enumeration has only constants.
fn data_attributes(vm: &Vm, module: &Module, class: &Gc<Class>) -> Vec<Place> {
    let is_own =
        class.attributes().get_str("__module__").as_ref().and_then(Value::as_str) == Some(module.name());
    if !is_own || class.members().is_some() {
        return Vec::new();
    }
    let is_data = |value: &Value| {
        !vm.is_callable(value)
            && value.type_def().descriptor_get.is_none()
            && vm.find_override(value, Special::Get).is_none()
    };
    let names =
        class.attributes().iter().filter(|(_, value)| is_data(value)).filter_map(|it| it.0.as_str().cloned());
    names
        .filter(|name| !name.starts_with("__"))
        .map(|name| Place::ClassAttribute(class.clone(), name))
        .collect()
}

impl Vm {
    /// The globals for a new process.
    pub(super) fn copy_globals(&self) -> Result<Vec<Value>> {
        self.extend_layout()?;
        let values: Vec<Value> = self.scheduler().layout.places.borrow().iter().map(Place::get).collect();
        self.copy_values(&values)
    }

    /// Gives each process its own copy of a module that one of them has just imported.
    pub fn note_import(&self) -> Result<()> {
        let has_processes =
            self.processes.scheduler.get().is_some_and(|it| !it.processes.borrow().is_empty());
        if has_processes { self.extend_layout() } else { Ok(()) }
    }

    fn extend_layout(&self) -> Result<()> {
        let scheduler = self.scheduler();
        let layout = &scheduler.layout;
        if !layout.is_stale(self) {
            return Ok(());
        }
        let places = layout.new_places(self);
        for place in &places {
            if let Place::ClassAttribute(class, name) = place {
                class.never_cache(self, name);
            }
        }
        layout.version.set(Some(version_of(self)));
        scheduler.behaviours.borrow_mut().clear();
        if places.is_empty() {
            return Ok(());
        }
        // Every process gets a value for every place before any is copied, since copying can fail.
        let (values, processes): (Vec<Value>, _) =
            (places.iter().map(Place::get).collect(), scheduler.in_order());
        let added = layout.places.borrow().len()..layout.places.borrow().len() + places.len();
        layout.places.borrow_mut().extend(places);
        processes.iter().for_each(|process| process.context.globals.borrow_mut().extend_from_slice(&values));
        for process in processes {
            let copies = self.copy_values(&values)?;
            process.context.globals.borrow_mut()[added.clone()].clone_from_slice(&copies);
        }
        Ok(())
    }

    fn copy_values(&self, values: &[Value]) -> Result<Vec<Value>> {
        note_buffer(size_of_val(values));
        let mut copier = Copier::new(self, Purpose::Globals);
        values.iter().map(|value| copier.copy(value)).collect()
    }

    /// The modules that have the program's own code, in order of import.
    pub(super) fn own_modules(&self) -> Vec<Gc<Module>> {
        let own = |(_, module)| match module {
            Value::Module(module) if module.reach.borrow().is_program() => Some(module),
            _ => None,
        };
        self.modules().iter().filter_map(own).collect()
    }
}
