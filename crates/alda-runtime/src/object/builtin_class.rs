//! The classes of built-in types and exceptions, which each interpreter makes when it first needs them.

use std::cell::{OnceCell, RefCell};
use std::iter::once;

use ahash::AHashMap;

use super::class::Origin;
use super::descriptor::{ClassMethod, Getter};
use super::operator_methods::{self, OperatorMethod};
use super::{Class, Exception, OBJECT};
use crate::error::ExceptionKind;
use crate::heap::Gc;
use crate::native::{NativeObject, TypeDef};
use crate::value::Value;
use crate::vm::Vm;

pub struct BuiltinClasses {
    types: RefCell<AHashMap<*const TypeDef, Gc<Class>>>,
    exceptions: Box<[OnceCell<Gc<Class>>]>,
}

impl Default for BuiltinClasses {
    fn default() -> Self {
        Self {
            types: RefCell::default(),
            exceptions: ExceptionKind::ALL.iter().map(|_| OnceCell::new()).collect(),
        }
    }
}

impl Vm {
    /// `type(value)`.
    pub fn class_of(&self, value: &Value) -> Gc<Class> {
        match value {
            Value::Instance(instance) => instance.class().clone(),
            _ => self.builtin_class(value.type_def()),
        }
    }

    pub fn builtin_class(&self, type_def: &'static TypeDef) -> Gc<Class> {
        if let Some(class) = self.classes.types.borrow().get(&std::ptr::from_ref(type_def)) {
            return class.clone();
        }
        let base = (!type_def.is(&OBJECT)).then(|| self.builtin_class(type_def.base.unwrap_or(&OBJECT)));
        let mut class = derive(type_def.short_name(), Origin::Type(type_def), base);
        if let Some((module, _)) = type_def.name.rsplit_once('.') {
            class.attributes.set_name("__module__", module);
        }
        define(&mut class, type_def);
        let class = Gc::new(class);
        self.classes.types.borrow_mut().insert(type_def, class.clone());
        class
    }

    pub fn exception_class(&self, kind: ExceptionKind) -> &Gc<Class> {
        self.classes.exceptions[kind as usize].get_or_init(|| {
            let parent = kind.parent().map(|parent| self.exception_class(parent).clone());
            let base = parent.unwrap_or_else(|| self.builtin_class(&OBJECT));
            let mut class = derive(kind.name(), Origin::Exception(kind), Some(base));
            if kind == ExceptionKind::BaseException {
                define(&mut class, Exception::type_def());
            }
            Gc::new(class)
        })
    }
}

fn derive(name: &str, origin: Origin, base: Option<Gc<Class>>) -> Class {
    let ancestors = base.iter().flat_map(|base| once(base).chain(&base.ancestors)).cloned().collect();
    let class = Class::new(name, origin, base.into_iter().collect(), ancestors);
    class.attributes.set_name("__module__", "builtins");
    class.attributes.set_name("__doc__", Value::None);
    class
}

fn define(class: &mut Class, type_def: &'static TypeDef) {
    class.payload = Some(type_def).filter(|it| !it.is(&OBJECT));
    class.allowed = Some(Vec::new()).filter(|_| !type_def.is(Exception::type_def()));
    let attributes = &class.attributes;
    if type_def.hash.is_none() && type_def.compare.is_some() {
        attributes.set_name("__hash__", Value::None);
    }
    for method in operator_methods::of(type_def) {
        attributes.set_name(method.name, Value::native(OperatorMethod { method, owner: type_def }));
    }
    for method in type_def.methods.iter().copied().flatten() {
        attributes.set_name(method.name, Value::BuiltinMethod(method));
    }
    for method in type_def.static_methods {
        attributes.set_name(method.name, Value::Builtin(method));
    }
    for method in type_def.class_methods {
        attributes.set_name(method.name, Value::native(ClassMethod(Value::Builtin(method))));
    }
    for getter in type_def.getters {
        attributes.set_name(getter.name, Value::native(Getter(getter)));
    }
}
