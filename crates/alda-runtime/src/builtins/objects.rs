//! The functions that inspect, describe and make objects.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::iter::successors;

use crate::error::{Error, ExceptionKind, Result, error, raise};
use crate::heap::Gc;
use crate::native::{Args, Builtin, Optional, builtin, positional};
use crate::object::{Class, OBJECT};
use crate::types::list::sort_values;
use crate::value::{Str, Value};
use crate::vm::Vm;

pub(super) static FUNCTIONS: &[Builtin] = &[
    positional!("isinstance" => is_instance(object, classes)),
    positional!("issubclass" => is_subclass(class, classes)),
    positional!("ascii" => Vm::ascii(object)),
    positional!("callable" => is_callable(object)),
    positional!("delattr" => delete_attr(object, name)),
    positional!(dir(object)),
    builtin!(exit(code)),
    positional!(format(value, format_spec = "")),
    positional!("getattr" => get_attr(object, name, default)),
    positional!(globals()),
    positional!("hasattr" => has_attr(object, name)),
    positional!("hash" => Vm::hash(object)),
    positional!(id(object)),
    positional!(locals()),
    builtin!(new(class, args)),
    builtin!("quit" => exit(code)),
    positional!("repr" => Vm::repr(object)),
    positional!("setattr" => assign_attr(object, name, value)),
    positional!(vars(object)),
    builtin!("__import__" => import(name)),
];

/// Whether `test` holds of a class, or of any in a tuple of classes and such tuples.
fn any_class(
    vm: &Vm,
    function: &str,
    classes: &Value,
    test: &impl Fn(&Gc<Class>) -> Result<bool>,
) -> Result<bool> {
    let members = match classes.builtin() {
        Value::Class(class) => return test(class),
        Value::Tuple(members) => members,
        _ => raise!(TypeError, "{function}() arg 2 must be a type, a tuple of types, or a union"),
    };
    vm.tick(members.len())?;
    for member in members.iter() {
        let holds = match member {
            Value::Class(class) => test(class)?,
            nested => vm.descend(|| any_class(vm, function, nested, test))?,
        };
        if holds {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether an abstract class counts another among its own, although that does not extend it.
#[cold]
fn adopts(vm: &Vm, class: &Gc<Class>, other: Gc<Class>) -> Result<bool> {
    let Some(hook) = class.lookup(&"__subclasshook__".into()) else { return Ok(false) };
    Ok(matches!(vm.call(&vm.bind(&hook, None, class)?, &[other.into()])?, Value::True))
}

#[inline]
fn is_instance(vm: &Vm, object: &Value, classes: &Value) -> Result<bool> {
    let test = |class: &Gc<Class>| {
        let extends = match (object, class.type_def()) {
            (Value::Instance(instance), _) => instance.class().extends(class),
            (_, Some(wanted)) => {
                successors(Some(object.type_def()), |it| it.base).any(|it| it.is(wanted))
                    || wanted.is(&OBJECT)
            }
            (_, None) => false,
        };
        Ok(extends || class.adopts.get() && adopts(vm, class, vm.class_of(object))?)
    };
    if let Value::Class(class) = classes { test(class) } else { any_class(vm, "isinstance", classes, &test) }
}

fn is_subclass(vm: &Vm, class: &Value, classes: &Value) -> Result<bool> {
    let Value::Class(class) = class else { raise!(TypeError, "issubclass() arg 1 must be a class") };
    any_class(vm, "issubclass", classes, &|other| {
        Ok(class.extends(other) || other.adopts.get() && adopts(vm, other, class.clone())?)
    })
}

fn is_callable(vm: &Vm, object: &Value) -> Result<bool> {
    Ok(vm.is_callable(object))
}

fn get_attr(vm: &Vm, object: &Value, name: &Str, default: Optional<'_>) -> Result<Value> {
    match default.0 {
        Some(default) => Ok(vm.find_attr(object, name)?.unwrap_or_else(|| default.clone())),
        None => vm.get_attr(object, name),
    }
}

fn has_attr(vm: &Vm, object: &Value, name: &Str) -> Result<bool> {
    Ok(vm.find_attr(object, name)?.is_some())
}

fn assign_attr(vm: &Vm, object: &Value, name: &Str, value: &Value) -> Result<()> {
    vm.set_attr(object, name, Some(value.clone()))
}

fn delete_attr(vm: &Vm, object: &Value, name: &Str) -> Result<()> {
    vm.set_attr(object, name, None)
}

fn dir(vm: &Vm, object: Optional<'_>) -> Result<Vec<Value>> {
    let object = object.0.cloned().unwrap_or_else(|| vm.current_module().into());
    let mut names = match vm.call_special(&object, "__dir__", &[])? {
        Some(own) => vm.collect(&own)?,
        None => vm.attribute_names(&object).into_iter().map(Value::Str).collect(),
    };
    sort_values(vm, &mut names, None, false)?;
    names.dedup_by(|a, b| a.as_str().is_some() && a.as_str() == b.as_str());
    Ok(names)
}

fn vars(vm: &Vm, object: Optional<'_>) -> Result<Value> {
    let Some(object) = object.0 else {
        return locals(vm).map(Value::from);
    };
    let attributes = vm.find_attr(object, &"__dict__".into())?;
    attributes.ok_or_else(|| error!(TypeError, "vars() argument must have __dict__ attribute"))
}

/// The compiler has dealt with a call by this name.
fn locals(_: &Vm) -> Result<()> {
    raise!(RuntimeError, "locals() and vars() work only where they are called by those names")
}

fn globals(vm: &Vm) -> Result<Option<Value>> {
    Ok(vm.current_module().map(|module| Value::native(crate::object::Globals(module))))
}

fn format(vm: &Vm, value: &Value, spec: &str) -> Result<String> {
    let mut text = String::new();
    vm.write_format(value, spec, &mut text).map(|()| text)
}

/// An address, or for a value without one a number that no address can be.
fn id(_: &Vm, object: &Value) -> Result<Value> {
    if object.is_on_heap() {
        return Ok(Value::Int(object.identity() as i64));
    }
    let variant = BuildHasherDefault::<DefaultHasher>::new().hash_one(std::mem::discriminant(object)) as u32;
    Ok(num_bigint::BigInt::from(u128::from(variant | 1) << 64 | u128::from(object.identity())).into())
}

fn new(vm: &Vm, maker: &Value, args: Args<'_>) -> Result<Value> {
    let Value::Class(class) = maker else {
        // A function may stand in for a class.
        let given = args.positional.first().map(|given| vm.collect(given)).transpose()?;
        return vm.call(maker, &given.unwrap_or_default());
    };
    let args = match (args.positional, args.keywords) {
        _ if vm.is_process_class(class) && !class.is_builtin() => return vm.new_processes(class, args),
        ([] | [Value::None], []) => Vec::new(),
        ([args], []) => vm.collect(args)?,
        _ => raise!(
            TypeError,
            "new() takes only a list of arguments, since {} does not extend process",
            class.name()
        ),
    };
    vm.call(maker, &args)
}

fn import(vm: &Vm, name: &str) -> Result<Value> {
    vm.import(name).and_then(|_| vm.import(name.split('.').next().unwrap_or(name)))
}

pub fn exit(_: &Vm, code: Option<&Value>) -> Result<()> {
    Err(Error::with_args(ExceptionKind::SystemExit, code.into_iter().cloned().collect()))
}
