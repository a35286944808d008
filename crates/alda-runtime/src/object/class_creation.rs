//! Makes a class from its bases and its namespace.

use std::iter::once;

use alda_compiler::bytecode::Name;

use super::class::Origin;
use super::descriptor::{ClassMethod, StaticMethod};
use super::{Class, OBJECT};
use crate::error::{Result, raise};
use crate::heap::Gc;
use crate::native::Args;
use crate::value::{Str, Table, Value};
use crate::vm::Vm;

/// Keeps the method resolution orders, which are stored whole, from taking quadratic memory.
const MAX_ANCESTORS: usize = 2000;

impl Vm {
    /// Makes the class, but does not yet run the hooks in [`Vm::finish_class`].
    pub fn create_class(
        &self,
        name: &str,
        bases: &[Value],
        attributes: Table<Value>,
        fields: &[Name],
    ) -> Result<Gc<Class>> {
        let bases = self.check_bases(bases)?;
        let ancestors = linearize(&bases)?;
        let mut class = Class::new(name, Origin::Script, bases, ancestors);
        if let Some(Value::Str(qualified_name)) = attributes.remove_name("__qualname__") {
            class.qualified_name = qualified_name.into();
        }
        class.allowed = self.allowed_attributes(&class.bases, &attributes)?;
        class.attributes = attributes;
        for field in fields {
            class.fields.set_name(&**field, ());
        }
        apply_conventions(&class.attributes);
        class.finalizers = class.lookup(&"__del__".into()).map(|_| self.finalizers());
        crate::rules::install_in_class(&class.attributes, &class.ancestors);

        let class = Gc::new(class);
        for base in class.bases.iter().filter(|base| !base.is_builtin()) {
            base.subclasses.borrow_mut().push(class.clone().into());
        }
        Ok(class)
    }

    /// Calls `__set_name__` of its attributes, and `__init_subclass__` of its bases.
    pub fn finish_class(&self, class: &Gc<Class>, keywords: &[(Str, Value)]) -> Result<()> {
        if keywords.iter().any(|(name, _)| &**name == "metaclass") {
            raise!(TypeError, "metaclasses are left out of Alda");
        }
        for (name, attribute) in class.attributes.iter().collect::<Vec<_>>() {
            if matches!(attribute, Value::Instance(_) | Value::Native(_)) {
                self.call_special(&attribute, "__set_name__", &[class.clone().into(), name])?;
            }
        }
        if let Some(hook) = class.ancestors.iter().find_map(|it| it.attributes.get_str("__init_subclass__")) {
            self.call_with(&self.bind(&hook, None, class)?, Args { positional: &[], keywords })?;
        }
        Ok(())
    }

    fn check_bases(&self, bases: &[Value]) -> Result<Vec<Gc<Class>>> {
        let mut classes: Vec<Gc<Class>> = Vec::new();
        for base in bases {
            let Value::Class(base) = base else {
                raise!(TypeError, "a base must be a class, not '{}'", base.type_name())
            };
            match base.type_def() {
                Some(it) if it.is(&super::TYPE) => raise!(TypeError, "metaclasses are left out of Alda"),
                Some(it) if it.is_final || it.new.is_none() => {
                    raise!(TypeError, "type '{}' is not an acceptable base type", base.name())
                }
                _ if classes.iter().any(|it| it.is(base)) => {
                    raise!(TypeError, "duplicate base class {}", base.name())
                }
                _ if classes.iter().any(|it| it.payload.zip(base.payload).is_some_and(|(a, b)| !a.is(b))) => {
                    raise!(TypeError, "multiple bases have instance lay-out conflict")
                }
                _ => classes.push(base.clone()),
            }
        }
        if classes.is_empty() {
            classes.push(self.builtin_class(&OBJECT));
        }
        Ok(classes)
    }

    fn allowed_attributes(&self, bases: &[Gc<Class>], attributes: &Table<Value>) -> Result<Option<Vec<Str>>> {
        let names = match attributes.get_str("__slots__") {
            None => return Ok(None),
            Some(name @ Value::Str(_)) => vec![name],
            Some(names) => self.collect(&names)?,
        };
        let Some(own) = names.iter().map(|name| name.as_str().cloned()).collect::<Option<Vec<_>>>() else {
            raise!(TypeError, "__slots__ items must be strings")
        };
        if let Some(name) = own.iter().find(|name| attributes.get_name(name).is_some()) {
            raise!(ValueError, "'{name}' in __slots__ conflicts with class variable");
        }
        let own = Some(own).filter(|own| own.iter().all(|name| &**name != "__dict__"));
        let lists = bases.iter().map(|base| base.allowed.clone()).chain([own]);
        Ok(lists.collect::<Option<Vec<_>>>().map(|lists| lists.concat()))
    }
}

fn apply_conventions(attributes: &Table<Value>) {
    if attributes.get_str("__eq__").is_some() && attributes.get_str("__hash__").is_none() {
        attributes.set_name("__hash__", Value::None);
    }
    if attributes.get_str("__doc__").is_none() {
        attributes.set_name("__doc__", Value::None);
    }
    if let Some(function @ Value::Function(_)) = attributes.get_str("__new__") {
        attributes.set_name("__new__", Value::native(StaticMethod(function)));
    }
    for name in ["__init_subclass__", "__class_getitem__"] {
        if let Some(function @ Value::Function(_)) = attributes.get_str(name) {
            attributes.set_name(name, Value::native(ClassMethod(function)));
        }
    }
}

/// The C3 linearisation of the bases.
fn linearize(bases: &[Gc<Class>]) -> Result<Vec<Gc<Class>>> {
    let mut orders: Vec<Vec<Gc<Class>>> =
        bases.iter().map(|base| once(base).chain(&base.ancestors).cloned().collect()).collect();
    if orders.iter().map(Vec::len).sum::<usize>() > MAX_ANCESTORS {
        raise!(RecursionError, "a class may have at most {MAX_ANCESTORS} ancestors");
    }
    if orders.len() == 1 {
        return Ok(orders.remove(0));
    }
    let mut pending: Vec<&[Gc<Class>]> = orders.iter().map(Vec::as_slice).chain([bases]).collect();
    let mut merged = Vec::new();
    while !pending.is_empty() {
        let is_in_no_tail =
            |head: &&Gc<Class>| pending.iter().all(|order| !order[1..].iter().any(|it| it.is(head)));
        let Some(next) = pending.iter().map(|order| &order[0]).find(is_in_no_tail).cloned() else {
            let mut names: Vec<String> = Vec::new();
            for name in pending.iter().map(|order| order[0].name().to_string()) {
                if !names.contains(&name) {
                    names.push(name);
                }
            }
            let names = names.join(", ");
            raise!(TypeError, "Cannot create a consistent method resolution\norder (MRO) for bases {names}")
        };
        pending.retain_mut(|order| {
            *order = &order[usize::from(order[0].is(&next))..];
            !order.is_empty()
        });
        merged.push(next);
    }
    Ok(merged)
}
