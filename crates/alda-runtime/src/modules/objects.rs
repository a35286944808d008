//! `_objects`: the access to instances that `copy` and `dataclasses` need.

use crate::error::{Result, raise};
use crate::heap::Gc;
use crate::native::{Builtin, builtin};
use crate::object::{Exception, Instance, Module};
use crate::value::{Tuple, Value};
use crate::vm::Vm;

static FUNCTIONS: &[Builtin] = &[
    builtin!(assign(object, names, values, directly)),
    builtin!(attributes(object)),
    builtin!(blank_like(object, base)),
    builtin!(builtin_part(object)),
    builtin!(is_script_object(object)),
    builtin!(values_of(object, names)),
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

/// Sets attributes, and with `is_direct` passes over `__setattr__`.
fn assign(vm: &Vm, object: &Value, names: &Tuple, values: &Tuple, is_direct: bool) -> Result<()> {
    names.iter().zip(values.iter()).try_for_each(|(name, value)| match is_direct {
        true => vm.set_stored_attr(object, &vm.str(name)?, Some(value.clone())),
        false => vm.set_attr(object, &vm.str(name)?, Some(value.clone())),
    })
}

fn values_of(vm: &Vm, object: &Value, names: &Tuple) -> Result<Value> {
    names.iter().map(|name| vm.get_attr(object, &vm.str(name)?)).collect::<Result<Vec<_>>>().map(Value::tuple)
}
