//! `type`: what classes can do as values.

use std::iter::once;

use alda_compiler::bytecode::BinaryOp;

use super::{Class, Special};
use crate::error::{Result, raise};
use crate::heap::Gc;
use crate::native::{Args, TypeDef, builtin};
use crate::value::{Str, Table, Value};
use crate::vm::Vm;

pub static TYPE: TypeDef = TypeDef {
    new: Some(builtin!("type" => new(args))),
    methods: &[&[builtin!(mro(this)), builtin!("__subclasses__" => subclasses(this))]],
    getters: &[
        builtin!("__name__" => name(this)),
        builtin!("__qualname__" => qualified_name(this)),
        builtin!("__bases__" => bases(this)),
        builtin!("__base__" => base(this)),
        builtin!("__mro__" => mro_tuple(this)),
    ],
    set_attr: Some(set_attr),
    repr: Some(repr),
    operators: &[BinaryOp::Or],
    binary: Some(union),
    get_item: Some(subscript),
    call: Some(Vm::call_with),
    ..TypeDef::named("type")
};

fn new(vm: &Vm, args: Args<'_>) -> Result<Gc<Class>> {
    match args.positional {
        [value] if args.keywords.is_empty() => Ok(vm.class_of(value)),
        [name, bases, namespace] => {
            let (Some(name), Some(bases), Some(namespace)) =
                (name.as_str(), bases.as_tuple(), namespace.as_dict())
            else {
                raise!(TypeError, "type() needs a name, a tuple of bases and a dict")
            };
            let attributes = Table::clone(namespace);
            if let (None, Some(module)) = (attributes.get_str("__module__"), vm.current_module()) {
                attributes.set_name("__module__", module.name().clone());
            }
            let class = vm.create_class(name, bases, attributes, &[])?;
            vm.finish_class(&class, args.keywords).map(|()| class)
        }
        _ => raise!(TypeError, "type() takes 1 or 3 arguments"),
    }
}

fn name(_: &Vm, this: &Gc<Class>) -> Result<Str> {
    Ok(this.name())
}

fn qualified_name(_: &Vm, this: &Gc<Class>) -> Result<Str> {
    Ok(this.qualified_name.borrow().clone())
}

fn bases(_: &Vm, this: &Gc<Class>) -> Result<Value> {
    Ok(Value::tuple(this.bases.iter().cloned().map(Value::Class)))
}

fn base(_: &Vm, this: &Gc<Class>) -> Result<Option<Gc<Class>>> {
    Ok(this.bases.first().cloned())
}

fn mro(_: &Vm, this: &Gc<Class>) -> Result<Vec<Value>> {
    Ok(once(this).chain(&this.ancestors).cloned().map(Value::Class).collect())
}

fn mro_tuple(vm: &Vm, this: &Gc<Class>) -> Result<Value> {
    mro(vm, this).map(Value::tuple)
}

fn subclasses(_: &Vm, this: &Gc<Class>) -> Result<Vec<Value>> {
    Ok(this.subclasses.borrow().clone())
}

fn set_attr(vm: &Vm, this: &Value, name: &Str, value: Option<Value>) -> Result<bool> {
    let Value::Class(class) = this else { return Ok(false) };
    if class.is_builtin() {
        raise!(TypeError, "cannot set '{name}' attribute of immutable type '{}'", class.name());
    }
    if class.members().is_some()
        && class.attributes.get_name(name).is_some_and(|old| vm.is_instance(&old, class))
    {
        raise!(
            AttributeError,
            "cannot {} member '{name}'",
            if value.is_some() { "reassign" } else { "delete" }
        );
    }
    let is_data =
        |value: &Value| !matches!(value, Value::Instance(_) | Value::Native(_)) && !vm.is_callable(value);
    let was_data = class.attributes.get_name(name).is_some_and(|old| is_data(&old));
    // So a counter in a class costs the caches only once.
    let is_variable = was_data && value.as_ref().is_some_and(is_data) && !Special::is_name(name);
    let keeps_caches = is_variable && class.variables.set_name(name.clone(), ()).is_some();
    match (&**name, value) {
        ("__name__", Some(Value::Str(name))) => drop(class.name.replace(name)),
        ("__qualname__", Some(Value::Str(name))) => drop(class.qualified_name.replace(name)),
        (
            "__name__" | "__qualname__" | "__bases__" | "__base__" | "__mro__" | "__class__" | "__dict__",
            _,
        ) => {
            return Ok(false);
        }
        (_, Some(value)) => {
            if &**name == "__abstractmethods__" {
                class.is_abstract.set(vm.truth(&value)?);
                class.adopts.update(|adopts| adopts || class.is_abstract());
            }
            class.attributes.set_name(name.clone(), value);
        }
        (_, None) if class.attributes.remove_name(name).is_none() => return Ok(false),
        (_, None) => {}
    }
    if !keeps_caches {
        vm.advance_class_epoch();
    }
    Ok(true)
}

fn repr(_: &Vm, this: &Value, out: &mut String) -> Result<()> {
    match this {
        Value::Class(class) if class.members().is_some() => out.extend(["<enum '", &class.name(), "'>"]),
        Value::Class(class) => out.extend(["<class '", &class.full_name(), "'>"]),
        _ => {}
    }
    Ok(())
}

/// `int | str` is the tuple of the classes, which is what `isinstance` needs of it.
fn union(vm: &Vm, op: BinaryOp, a: &Value, b: &Value) -> Result<Option<Value>> {
    let members = |value: &Value| match value {
        Value::Class(_) => Some(vec![value.clone()]),
        Value::None => Some(vec![vm.class_of(value).into()]),
        Value::Tuple(tuple) if tuple.iter().all(|it| matches!(it, Value::Class(_))) => Some(tuple.to_vec()),
        _ => None,
    };
    Ok(members(a).zip(members(b)).filter(|_| op == BinaryOp::Or).map(|(a, b)| Value::tuple([a, b].concat())))
}

/// Types are not checked, so `list[int]` is just `list`.
fn subscript(vm: &Vm, this: &Value, key: &Value) -> Result<Value> {
    let Value::Class(class) = this else { raise!(TypeError, "'{}' object is not a class", this.type_name()) };
    if let Some(hook) = class.lookup(&"__class_getitem__".into()) {
        return vm.call(&vm.bind(&hook, None, class)?, std::slice::from_ref(key));
    }
    match class.payload {
        Some(payload) if payload.is(&TYPE) || payload.len.is_some() => Ok(this.clone()),
        _ => raise!(TypeError, "type '{}' is not subscriptable", class.name()),
    }
}
