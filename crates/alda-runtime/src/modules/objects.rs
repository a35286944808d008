//! `_objects`: the access to instances and classes that `abc`, `copy`, `dataclasses` and `enum` need.

use crate::error::{Result, raise};
use crate::heap::Gc;
use crate::native::{Builtin, builtin};
use crate::object::{Class, Exception, Instance, Module};
use crate::value::{Dict, Tuple, Value};
use crate::vm::{Source, Vm};

static FUNCTIONS: &[Builtin] = &[
    builtin!(ask_subclass_hook(class)),
    builtin!(assign(object, names, values)),
    builtin!(attributes(object)),
    builtin!(blank_like(object, base)),
    builtin!(builtin_part(object)),
    builtin!(is_script_object(object)),
    builtin!(module_of(text, globals)),
    builtin!(set_members(class, members)),
];

pub(super) fn define(_: &Vm, module: &Module) -> Result<()> {
    module.define_functions(FUNCTIONS);
    Ok(())
}

fn instance(object: &Value) -> Result<&Gc<Instance>> {
    let Value::Instance(instance) = object else {
        raise!(TypeError, "cannot copy '{}' object", object.type_name())
    };
    Ok(instance)
}

fn is_script_object(_: &Vm, object: &Value) -> Result<bool> {
    Ok(matches!(object, Value::Instance(_)))
}

/// The names and values of an object's own attributes. Unlike `__dict__`, this leaves it as quick as it was.
fn attributes(_: &Vm, object: &Value) -> Result<Value> {
    let instance = instance(object)?;
    let (names, values): (Vec<_>, Vec<_>) = instance
        .names()
        .into_iter()
        .filter_map(|name| Some((name.clone().into(), instance.get(&name)?)))
        .unzip();
    Ok(Value::tuple([Value::tuple(names), Value::tuple(values)]))
}

/// The value of the built-in type that an object extends, if any.
fn builtin_part(_: &Vm, object: &Value) -> Result<Option<Value>> {
    let instance = instance(object)?;
    Ok(Some(instance.base().clone()).filter(|base| base.is_bound() && instance.as_exception().is_none()))
}

/// An object of the same class with no attributes, around a copy of its built-in part.
fn blank_like(_: &Vm, object: &Value, base: &Value) -> Result<Gc<Instance>> {
    let instance = instance(object)?;
    let base = match instance.as_exception() {
        Some(exception) => Value::native(Exception::new(&exception.args())),
        None if !instance.base().is_bound() => Value::Unbound,
        None if base.type_def().is(object.type_def()) => base.builtin().clone(),
        None => raise!(TypeError, "'{}' does not extend '{}'", object.type_name(), base.type_name()),
    };
    Ok(Instance::new(instance.class(), base))
}

/// Makes `isinstance` and `issubclass` ask the class's `__subclasshook__`, as they do for an abstract class.
fn ask_subclass_hook(_: &Vm, class: &Gc<Class>) -> Result<()> {
    class.adopts.set(true);
    Ok(())
}

fn set_members(_: &Vm, class: &Gc<Class>, members: &Tuple) -> Result<()> {
    if class.is_builtin() {
        raise!(TypeError, "'{}' cannot be an enumeration", class.name());
    }
    class.set_members(members);
    Ok(())
}

/// Sets attributes without asking `__setattr__`.
fn assign(vm: &Vm, object: &Value, names: &Tuple, values: &Tuple) -> Result<()> {
    let mut pairs = names.iter().zip(values.iter());
    pairs.try_for_each(|(name, value)| vm.set_stored_attr(object, &vm.str(name)?, Some(value.clone())))
}

/// Runs generated source in a module of its own, so that methods made from fields are as quick as written ones.
fn module_of(vm: &Vm, text: &str, globals: &Gc<Dict>) -> Result<Gc<Module>> {
    let module = Module::new("dataclasses");
    globals.iter().try_for_each(|(name, value)| vm.str(&name).map(|name| module.define(&name, value)))?;
    let source = Source { name: "<dataclass>".into(), text: text.into() };
    vm.run_source(source.into(), alda_compiler::compile, &module).map(|_| module)
}
