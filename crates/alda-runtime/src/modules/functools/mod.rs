//! The core of `functools`.

mod cache;
mod partial;

use crate::error::{Result, error};
use crate::native::{Builtin, Optional, builtin};
use crate::object::Module;
use crate::value::{Dict, Str, Value};
use crate::vm::Vm;

static FUNCTIONS: &[Builtin] = &[builtin!(reduce(function, iterable, initial))];

pub(super) fn define(vm: &Vm, module: &Module) -> Result<()> {
    module.define_functions(FUNCTIONS);
    super::define_classes(vm, module, &[&cache::CACHE, &partial::PARTIAL]);
    Ok(())
}

fn reduce(vm: &Vm, function: &Value, iterable: &Value, initial: Optional<'_>) -> Result<Value> {
    let mut total = initial.0.cloned();
    vm.for_each(iterable, |element| {
        total = Some(match total.take() {
            Some(total) => vm.call(function, &[total, element])?,
            None => element,
        });
        Ok(())
    })?;
    total.ok_or_else(|| error!(TypeError, "reduce() of empty iterable with no initial value"))
}

fn dict_of(keywords: &[(Str, Value)]) -> Value {
    let dict = Dict::default();
    keywords.iter().for_each(|(name, value)| drop(dict.set_name(name.clone(), value)));
    dict.into()
}

/// Reads from the dict in which a wrapper keeps the attributes that scripts give it, as a function would.
fn own_attribute(attributes: &Value, name: &Str) -> Option<Value> {
    attributes.as_dict()?.get_name(name)
}

fn set_own_attribute(attributes: &Value, name: &Str, value: Option<Value>) -> bool {
    attributes.as_dict().is_some_and(|attributes| match value {
        Some(value) => {
            attributes.set_name(name.clone(), value);
            true
        }
        None => attributes.remove_name(name).is_some(),
    })
}
