//! Reading, assigning and deleting attributes, by Python's descriptor protocol.

use super::{BoundMethod, Class, Instance, Special};
use crate::error::{Catch, Error, ExceptionKind, Result, did_you_mean, error, raise};
use crate::heap::Gc;
use crate::modules::Field;
use crate::native::Args;
use crate::types;
use crate::value::{Str, Value};
use crate::vm::Vm;

/// Where an attribute of a value comes from, as far as that holds for all values of its shape or type.
#[derive(Clone)]
pub enum Lookup {
    Slot(usize),
    /// A function of the class, to be called with the value first.
    Method(Value),
    /// A property of the class, with this getter.
    Getter(Value),
    /// This element of a named tuple.
    Element(usize),
    /// Always this value.
    Constant(Value),
    /// The content of this cell, which is a module's variable.
    Global(Value),
    /// Only the full protocol can tell.
    Other,
}

impl Vm {
    /// `value.name`.
    pub fn get_attr(&self, value: &Value, name: &Str) -> Result<Value> {
        let fallback = self.find_override(value, Special::GetAttr);
        let found = match self.call_override(value, Special::GetAttribute, &[name.clone().into()]) {
            Ok(None) => self.find_stored_attr(value, name),
            overridden => overridden,
        };
        match fallback {
            None => found?.ok_or_else(|| self.no_attribute(value, name)),
            Some(fallback) => match found.catch(ExceptionKind::AttributeError)?.flatten() {
                Some(found) => Ok(found),
                None => self.call_class_attribute(&fallback, value, Args::new(&[name.clone().into()])),
            },
        }
    }

    /// `getattr(value, name, None)`, which tells a missing attribute from one that is `None`.
    pub fn find_attr(&self, value: &Value, name: &Str) -> Result<Option<Value>> {
        if [Special::GetAttribute, Special::GetAttr].iter().any(|&it| self.find_override(value, it).is_some())
        {
            return self.get_attr(value, name).catch(ExceptionKind::AttributeError);
        }
        Ok(self.find_stored_attr(value, name).catch(ExceptionKind::AttributeError)?.flatten())
    }

    /// `object.__getattribute__`.
    pub(super) fn find_stored_attr(&self, value: &Value, name: &Str) -> Result<Option<Value>> {
        let class = self.class_of(value);
        let inherited = class.lookup(name);
        if !inherited.as_ref().is_some_and(|it| self.is_data_descriptor(it)) {
            let own = match value {
                Value::Instance(instance) => instance.get(name),
                Value::Class(class) => {
                    class.lookup(name).map(|it| self.bind(&it, None, class)).transpose()?
                }
                _ => None,
            };
            if own.is_some() {
                return Ok(own);
            }
            // A built-in value's own attributes hide those of its class, but not those of a script's subclass.
            if let Some(get_attr) = value.type_def().get_attr
                && (inherited.is_none() || class.is_builtin())
                && let Some(own) = get_attr(self, value, name)?
            {
                return Ok(Some(own));
            }
        }
        match (inherited, value) {
            (Some(inherited), _) => self.bind(&inherited, Some(value), &class).map(Some),
            (None, Value::Dict(dict))
                if dict.is_undecided() && self.builtin_class(&types::set::TYPE).lookup(name).is_some() =>
            {
                value.coerce_to_set();
                self.find_stored_attr(value, name)
            }
            _ => Ok(None),
        }
    }

    /// What a class attribute gives when it is read from `object`, or with `None` from the class.
    pub fn bind(&self, attribute: &Value, object: Option<&Value>, class: &Gc<Class>) -> Result<Value> {
        if let Value::Instance(_) = attribute
            && let Some(bound) =
                self.call_override(attribute, Special::Get, &[object.into(), class.clone().into()])?
        {
            return Ok(bound);
        }
        match (attribute, object, attribute.type_def().descriptor_get) {
            (Value::BuiltinMethod(_), Some(object), _) => {
                Ok(BoundMethod::value(attribute.clone(), object.clone()))
            }
            (_, _, Some(get)) => get(self, attribute, object, class),
            _ => Ok(attribute.clone()),
        }
    }

    fn is_data_descriptor(&self, attribute: &Value) -> bool {
        attribute.type_def().descriptor_set.is_some()
            || [Special::Set, Special::Delete].iter().any(|&it| self.find_override(attribute, it).is_some())
    }

    /// Classifies `value.name` for an inline cache.
    pub fn classify_read(&self, value: &Value, name: &Str) -> Lookup {
        let inherited = match value {
            Value::Instance(_) if self.find_override(value, Special::GetAttribute).is_some() => {
                return Lookup::Other;
            }
            Value::Instance(instance) => {
                let inherited = instance.class().lookup(name);
                if !inherited.as_ref().is_some_and(|it| self.is_data_descriptor(it)) {
                    if let Some(slot) = instance.slot_of(name) {
                        return Lookup::Slot(slot);
                    } else if instance.get(name).is_some() {
                        return Lookup::Other;
                    }
                }
                inherited
            }
            Value::Class(class) if self.class_of(value).lookup(name).is_none() => {
                // `C.m(args)` may have to pass the current object.
                let is_implicit =
                    |it: &Value| matches!(it, Value::Function(it) if it.signature().implicit_self);
                return self
                    .class_constant(class, name)
                    .filter(|it| !is_implicit(it))
                    .map_or(Lookup::Other, Lookup::Constant);
            }
            Value::Module(module) if !name.starts_with("__") => {
                return module.existing_variable(name).map_or(Lookup::Other, Lookup::Global);
            }
            Value::Class(_) => None,
            _ if value.type_def().get_attr.is_some() => None,
            _ => self.class_of(value).lookup(name),
        };
        match inherited {
            Some(method @ (Value::Function(_) | Value::BuiltinMethod(_))) => Lookup::Method(method),
            Some(ref field) if let Some(Field(index)) = field.as_native() => Lookup::Element(*index),
            Some(property)
                if property.as_native::<super::Property>().is_some()
                    && self.find_override(value, Special::GetAttr).is_none() =>
            {
                let getter = property.as_native::<super::Property>().map(|it| it.getter.clone());
                getter.filter(|it| !it.is_none()).map_or(Lookup::Other, Lookup::Getter)
            }
            Some(_) if value.type_def().get_attr.is_none() && !matches!(value, Value::Class(_)) => {
                self.class_constant(&self.class_of(value), name).map_or(Lookup::Other, Lookup::Constant)
            }
            _ => Lookup::Other,
        }
    }

    /// What a class attribute gives when it is read, if that cannot change within an epoch of classes.
    fn class_constant(&self, class: &Gc<Class>, name: &Str) -> Option<Value> {
        let attribute = class
            .lookup(name)
            .filter(|_| !class.lineage().any(|it| it.variables.get_name(name).is_some()))?;
        let type_def = attribute.type_def();
        let is_wrapper =
            [&super::FUNCTION, &super::STATIC_METHOD, &super::CLASS_METHOD].iter().any(|it| it.is(type_def));
        let is_steady = self.find_override(&attribute, Special::Get).is_none()
            && (is_wrapper || type_def.descriptor_get.is_none());
        is_steady.then(|| self.bind(&attribute, None, class).ok())?
    }

    /// Whether assigning `value.name` just stores in the instance.
    pub fn is_plain_store(&self, instance: &Instance, name: &Str) -> bool {
        instance.class().find_override(self, Special::SetAttr).is_none()
            && instance.base().type_def().set_attr.is_none()
            && !instance.class().lookup(name).is_some_and(|it| self.is_data_descriptor(&it))
    }

    /// `object.name = value`, or with `None` `del object.name`.
    pub fn set_attr(&self, object: &Value, name: &Str, value: Option<Value>) -> Result<()> {
        let overridden = match &value {
            Some(value) => {
                self.call_override(object, Special::SetAttr, &[name.clone().into(), value.clone()])?
            }
            None => self.call_override(object, Special::DelAttr, &[name.clone().into()])?,
        };
        if overridden.is_none() {
            self.set_stored_attr(object, name, value)?;
        }
        self.notify_watchers()
    }

    /// `object.__setattr__` and `object.__delattr__`.
    pub fn set_stored_attr(&self, object: &Value, name: &Str, value: Option<Value>) -> Result<()> {
        let class = self.class_of(object);
        let descriptor = class.lookup(name).filter(|it| self.is_data_descriptor(it));
        if descriptor.as_ref().is_none_or(super::descriptor::is_getter)
            && let Some(set_attr) = object.type_def().set_attr
            && set_attr(self, object, name, value.clone())?
        {
            return Ok(());
        }
        if let Some(descriptor) = descriptor {
            if let (Value::Instance(instance), "__dict__", Some(value)) = (object, &**name, &value)
                && class.allowed.is_none()
                && super::descriptor::is_getter(&descriptor)
            {
                let Value::Dict(dict) = value.builtin() else {
                    raise!(TypeError, "__dict__ must be set to a dictionary, not a '{}'", value.type_name())
                };
                instance.set_dict(dict.clone());
                return Ok(());
            }
            return self.set_through_descriptor(&descriptor, object, value);
        }
        let is_allowed = class.allowed.as_ref().is_none_or(|allowed| allowed.contains(name));
        match (object, value) {
            (Value::Instance(instance), Some(value)) if is_allowed => instance.set(name, value),
            (Value::Instance(instance), None) if instance.get(name).is_some() => {
                instance.dict().remove_name(name);
            }
            _ if class.lookup(name).is_some() && !is_allowed => {
                raise!(AttributeError, "'{}' object attribute '{name}' is read-only", object.type_name())
            }
            _ => return Err(self.no_attribute(object, name)),
        }
        Ok(())
    }

    fn set_through_descriptor(&self, descriptor: &Value, object: &Value, value: Option<Value>) -> Result<()> {
        let special = if value.is_some() { Special::Set } else { Special::Delete };
        let args: Vec<Value> = std::iter::once(object).chain(&value).cloned().collect();
        match (self.call_override(descriptor, special, &args)?, descriptor.type_def().descriptor_set) {
            (Some(_), _) => Ok(()),
            (None, Some(set)) => set(self, descriptor, object, value),
            (None, None) => raise!(AttributeError, "{}", special.name()),
        }
    }

    /// The names for `dir(value)`, in no order and with repeats.
    pub fn attribute_names(&self, value: &Value) -> Vec<Str> {
        let (mut names, class) = match value {
            Value::Module(module) => return module.names(),
            Value::Class(class) => (Vec::new(), class.clone()),
            Value::Instance(instance) => (instance.names(), instance.class().clone()),
            _ => (Vec::new(), self.class_of(value)),
        };
        let keys = class.lineage().flat_map(|class| class.attributes.iter());
        // The methods of handlers have names that no program can spell.
        names.extend(keys.filter_map(|(key, _)| key.as_str().cloned()).filter(|name| !name.starts_with('.')));
        names
    }

    #[cold]
    pub(super) fn no_attribute(&self, value: &Value, name: &Str) -> Error {
        let error = match value {
            Value::Class(class) => {
                error!(AttributeError, "type object '{}' has no attribute '{name}'", class.name())
            }
            Value::Module(module) => {
                error!(AttributeError, "module '{}' has no attribute '{name}'", module.name())
            }
            _ => error!(AttributeError, "'{}' object has no attribute '{name}'", value.type_name()),
        };
        let nearest = || did_you_mean(name, self.attribute_names(value).iter().map(Str::as_str));
        error.with_hint(crate::error::hints::for_attribute(&value.type_name(), name).or_else(nearest))
    }
}
