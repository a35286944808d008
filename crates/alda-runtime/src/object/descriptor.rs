//! The built-in descriptors: `property`, `staticmethod`, `classmethod`, and the attributes of built-in types.

use std::cell::RefCell;
use std::slice::from_ref;

use super::{BoundMethod, Class};
use crate::error::{Result, raise};
use crate::heap::Gc;
use crate::native::{Args, Builtin, TypeDef, builtin, native_object};
use crate::value::{Str, Value};
use crate::vm::Vm;

/// A `property`. A function that it lacks is `None`.
#[derive(Clone)]
pub struct Property {
    pub getter: Value,
    setter: Value,
    deleter: Value,
    doc: Value,
    name: RefCell<Option<Str>>,
}

native_object!(Property: PROPERTY, traces [getter, setter, deleter, doc]);

pub static PROPERTY: TypeDef = TypeDef {
    new: Some(builtin!("property" => Property::create(fget, fset, fdel, doc))),
    methods: &[&[
        builtin!("getter" => Property::with_getter(this, function)),
        builtin!("setter" => Property::with_setter(this, function)),
        builtin!("deleter" => Property::with_deleter(this, function)),
        builtin!("__set_name__" => Property::set_name(this, owner, name)),
    ]],
    get_attr: Some(Property::attribute),
    descriptor_get: Some(Property::get),
    descriptor_set: Some(Property::set),
    ..TypeDef::named("property")
};

impl Property {
    fn create(
        vm: &Vm,
        getter: Option<&Value>,
        setter: Option<&Value>,
        deleter: Option<&Value>,
        doc: Option<&Value>,
    ) -> Result<Value> {
        let doc = match (doc, getter) {
            (None, Some(getter)) => vm.find_attr(getter, &"__doc__".into())?.into(),
            _ => doc.into(),
        };
        let (getter, setter, deleter) = (getter.into(), setter.into(), deleter.into());
        Ok(Value::native(Self { getter, setter, deleter, doc, name: RefCell::default() }))
    }

    fn with_getter(_: &Vm, this: &Self, function: &Value) -> Result<Value> {
        Ok(Value::native(Self { getter: function.clone(), ..this.clone() }))
    }

    fn with_setter(_: &Vm, this: &Self, function: &Value) -> Result<Value> {
        Ok(Value::native(Self { setter: function.clone(), ..this.clone() }))
    }

    fn with_deleter(_: &Vm, this: &Self, function: &Value) -> Result<Value> {
        Ok(Value::native(Self { deleter: function.clone(), ..this.clone() }))
    }

    fn set_name(_: &Vm, this: &Self, _owner: &Value, name: &Str) -> Result<()> {
        this.name.replace(Some(name.clone()));
        Ok(())
    }

    fn attribute(vm: &Vm, this: &Value, name: &Str) -> Result<Option<Value>> {
        let this = this.expect_native::<Self>()?;
        Ok(match &**name {
            "fget" => Some(this.getter.clone()),
            "fset" => Some(this.setter.clone()),
            "fdel" => Some(this.deleter.clone()),
            "__doc__" => Some(this.doc.clone()),
            "__isabstractmethod__" => vm.find_attr(&this.getter, name)?,
            _ => None,
        })
    }

    fn call(&self, vm: &Vm, function: &Value, role: &str, args: &[Value]) -> Result<Value> {
        if function.is_none() {
            let name = self.name.borrow().as_ref().map_or(String::new(), |name| format!("'{name}' "));
            raise!(AttributeError, "property {name}of '{}' object has no {role}", args[0].type_name());
        }
        vm.call(function, args)
    }

    fn get(vm: &Vm, this: &Value, object: Option<&Value>, _: &Gc<Class>) -> Result<Value> {
        let property = this.expect_native::<Self>()?;
        object.map_or(Ok(this.clone()), |object| {
            property.call(vm, &property.getter, "getter", from_ref(object))
        })
    }

    fn set(vm: &Vm, this: &Value, object: &Value, value: Option<Value>) -> Result<()> {
        let this = this.expect_native::<Self>()?;
        match value {
            Some(value) => this.call(vm, &this.setter, "setter", &[object.clone(), value]).map(drop),
            None => this.call(vm, &this.deleter, "deleter", from_ref(object)).map(drop),
        }
    }
}

pub(super) struct StaticMethod(pub Value);

native_object!(StaticMethod: STATIC_METHOD, traces [0]);

pub static STATIC_METHOD: TypeDef = TypeDef {
    new: Some(builtin!("staticmethod" => new_static_method(function))),
    get_attr: Some(|vm, this, name| forward(vm, &this.expect_native::<StaticMethod>()?.0, name)),
    descriptor_get: Some(|_, this, _, _| Ok(this.expect_native::<StaticMethod>()?.0.clone())),
    call: Some(|vm, this, args| vm.call_with(&this.expect_native::<StaticMethod>()?.0, args)),
    ..TypeDef::named("staticmethod")
};

fn new_static_method(_: &Vm, function: &Value) -> Result<Value> {
    Ok(Value::native(StaticMethod(function.clone())))
}

pub(super) struct ClassMethod(pub Value);

native_object!(ClassMethod: CLASS_METHOD, traces [0]);

pub static CLASS_METHOD: TypeDef = TypeDef {
    new: Some(builtin!("classmethod" => new_class_method(function))),
    get_attr: Some(|vm, this, name| forward(vm, &this.expect_native::<ClassMethod>()?.0, name)),
    descriptor_get: Some(|vm, this, _, class| {
        let (function, receiver) = (&this.expect_native::<ClassMethod>()?.0, class.clone().into());
        match function.as_native::<Property>() {
            Some(_) => Property::get(vm, function, Some(&receiver), class),
            None => Ok(BoundMethod::value(function.clone(), receiver)),
        }
    }),
    ..TypeDef::named("classmethod")
};

fn new_class_method(_: &Vm, function: &Value) -> Result<Value> {
    Ok(Value::native(ClassMethod(function.clone())))
}

/// An attribute of a wrapper that describes the function in it.
pub(super) fn forward(vm: &Vm, function: &Value, name: &Str) -> Result<Option<Value>> {
    match &**name {
        "__func__" => Ok(Some(function.clone())),
        "__name__" | "__qualname__" | "__doc__" | "__module__" | "__isabstractmethod__" | "__wrapped__" => {
            vm.descend(|| vm.find_attr(function, name))
        }
        _ => Ok(None),
    }
}

/// One of [`TypeDef::getters`].
pub(super) struct Getter(pub &'static Builtin);

native_object!(Getter: GETTER);

static GETTER: TypeDef = TypeDef {
    descriptor_get: Some(|vm, this, object, _| match object {
        Some(object) => this.expect_native::<Getter>()?.0.call(vm, Args::new(from_ref(object))),
        None => Ok(this.clone()),
    }),
    descriptor_set: Some(|_, this, object, _| {
        let name = this.expect_native::<Getter>()?.0.name;
        raise!(AttributeError, "attribute '{name}' of '{}' objects is not writable", object.type_name())
    }),
    ..TypeDef::named("getset_descriptor")
};

pub(super) fn is_getter(attribute: &Value) -> bool {
    attribute.as_native::<Getter>().is_some()
}
