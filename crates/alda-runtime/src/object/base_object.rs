//! `object`, and how a call of a class makes an instance.

use std::fmt::Write;

use alda_compiler::bytecode::CompareOp;

use super::{Class, Exception, Instance, Special};
use crate::error::{Result, raise};
use crate::heap::Gc;
use crate::native::{Args, NativeObject, Optional, TypeDef, builtin};
use crate::protocol::identity_hash;
use crate::value::{Str, Value};
use crate::vm::Vm;

pub static OBJECT: TypeDef = TypeDef {
    new: Some(builtin!("object" => new_object())),
    methods: &[&[
        builtin!("__init__" => init(this, args)),
        builtin!("__repr__" => repr(this)),
        builtin!("__str__" => Vm::repr(this)),
        builtin!("__format__" => format(this, spec)),
        builtin!("__hash__" => hash(this)),
        builtin!("__eq__" => equal(this, other)),
        builtin!("__ne__" => not_equal(this, other)),
        builtin!("__lt__" => not_implemented(this, other)),
        builtin!("__le__" => not_implemented(this, other)),
        builtin!("__gt__" => not_implemented(this, other)),
        builtin!("__ge__" => not_implemented(this, other)),
        builtin!("__getattribute__" => get_attribute(this, name)),
        builtin!("__setattr__" => set_attribute(this, name, value)),
        builtin!("__delattr__" => set_attribute(this, name, value)),
    ]],
    static_methods: &[builtin!("__new__" => Vm::allocate(class, args))],
    class_methods: &[builtin!("__init_subclass__" => init_subclass(class))],
    getters: &[builtin!("__class__" => class(this)), builtin!("__dict__" => dict(this))],
    ..TypeDef::named("object")
};

impl Vm {
    /// Makes an object for a call of `class`, and gives the class attribute that is to initialise it, if any.
    pub fn begin_instance(&self, class: &Gc<Class>, args: Args<'_>) -> Result<(Value, Option<Value>)> {
        if let Some(type_def) = class.type_def() {
            let Some(new) = &type_def.new else {
                raise!(TypeError, "cannot create '{}' instances", class.name())
            };
            return Ok((new.call(self, args)?, None));
        }
        let custom_new = class.find_override(self, Special::New);
        let object = match &custom_new {
            Some(new) => self.call_on(&self.bind(new, None, class)?, &class.clone().into(), args)?,
            None => self.allocate(class, args)?,
        };
        let class = match &object {
            Value::Instance(instance) if instance.class().extends(class) => instance.class().clone(),
            _ => return Ok((object, None)),
        };
        if let Some(init) = class.find_override(self, Special::Init) {
            return Ok((object, Some(init)));
        }
        let has_arguments = !args.positional.is_empty() || !args.keywords.is_empty();
        if let Some(Value::Function(setup)) = class.find_override(self, Special::Setup)
            && setup.signature().implicit_self
        {
            let is_ready =
                has_arguments || setup.signature().names.len() == 1 + setup.signature().defaults.len();
            return Ok((object, is_ready.then_some(setup.into())));
        }
        if has_arguments && custom_new.is_none() && class.payload.is_none() {
            raise!(TypeError, "{}() takes no arguments", class.name());
        }
        Ok((object, class.payload.and_then(|_| class.lookup(&Special::Init.name().into()))))
    }

    /// `__new__` of every built-in class.
    fn allocate(&self, class: &Gc<Class>, args: Args<'_>) -> Result<Value> {
        if class.type_def().is_some() {
            return self.begin_instance(class, args).map(|(object, _)| object);
        }
        if class.is_abstract.get() {
            let names = self.collect(&class.attributes.get_str("__abstractmethods__").into())?;
            let mut names: Vec<&str> =
                names.iter().filter_map(|name| name.as_str().map(Str::as_str)).collect();
            names.sort_unstable();
            let (plural, names) = (if names.len() == 1 { "" } else { "s" }, names.join(", "));
            raise!(
                TypeError,
                "Can't instantiate abstract class {} with abstract method{plural} {names}",
                class.name()
            );
        }
        let base = match class.payload {
            Some(payload) if payload.is(Exception::type_def()) => {
                Value::native(Exception::new(args.positional))
            }
            Some(TypeDef { empty: Some(empty), .. }) => empty(),
            Some(TypeDef { new: Some(new), .. }) => new.call(self, args)?.builtin().clone(),
            _ => Value::Unbound,
        };
        Ok(Instance::new(class, base).into())
    }
}

fn new_object(vm: &Vm) -> Result<Gc<Instance>> {
    Ok(Instance::new(&vm.builtin_class(&OBJECT), Value::Unbound))
}

fn init(vm: &Vm, this: &Value, args: Args<'_>) -> Result<()> {
    let has_arguments = !args.positional.is_empty() || !args.keywords.is_empty();
    let were_for_new = vm.class_of(this).payload.is_some() || vm.find_override(this, Special::New).is_some();
    if has_arguments && (!were_for_new || vm.find_override(this, Special::Init).is_some()) {
        raise!(TypeError, "object.__init__() takes exactly one argument (the instance to initialize)");
    }
    Ok(())
}

fn init_subclass(_: &Vm, _class: &Value) -> Result<()> {
    Ok(())
}

impl Vm {
    /// `object.__repr__`.
    pub fn write_default_repr(&self, value: &Value, out: &mut String) {
        let _ = write!(out, "<{} object at {:#x}>", self.class_of(value).full_name(), value.identity());
    }
}

fn repr(vm: &Vm, this: &Value) -> Result<String> {
    let mut text = String::new();
    vm.write_default_repr(this, &mut text);
    Ok(text)
}

fn format(vm: &Vm, this: &Value, spec: &str) -> Result<Str> {
    if !spec.is_empty() {
        raise!(TypeError, "unsupported format string passed to {}.__format__", this.type_name());
    }
    vm.str(this)
}

fn hash(_: &Vm, this: &Value) -> Result<i64> {
    Ok(identity_hash(this))
}

fn equal(_: &Vm, this: &Value, other: &Value) -> Result<Value> {
    Ok(if this.is(other) { Value::True } else { Value::NotImplemented })
}

fn not_equal(vm: &Vm, this: &Value, other: &Value) -> Result<Value> {
    match vm.compare_one_way(CompareOp::Eq, this, other)? {
        Some(equal) => Ok((!vm.truth(&equal)?).into()),
        None => Ok(if this.is(other) { Value::False } else { Value::NotImplemented }),
    }
}

fn not_implemented(_: &Vm, _this: &Value, _other: &Value) -> Result<Value> {
    Ok(Value::NotImplemented)
}

fn get_attribute(vm: &Vm, this: &Value, name: &Str) -> Result<Value> {
    vm.find_stored_attr(this, name)?.ok_or_else(|| vm.no_attribute(this, name))
}

fn set_attribute(vm: &Vm, this: &Value, name: &Str, value: Optional<'_>) -> Result<()> {
    vm.set_stored_attr(this, name, value.0.cloned())
}

fn class(vm: &Vm, this: &Value) -> Result<Gc<Class>> {
    Ok(vm.class_of(this))
}

fn dict(vm: &Vm, this: &Value) -> Result<Value> {
    match this {
        Value::Instance(instance) if instance.class().allowed.is_none() => Ok(instance.dict().into()),
        Value::Function(function) => Ok(function.attributes().clone().into()),
        Value::Class(class) => Ok(crate::value::Dict::from(class.attributes.clone()).into()),
        Value::Module(module) => Ok(Value::native(super::Globals(module.clone()))),
        _ => Err(vm.no_attribute(this, &"__dict__".into())),
    }
}
