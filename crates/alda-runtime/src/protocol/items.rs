//! Length, subscripts and membership.

use std::slice::from_ref;

use crate::error::{Result, hints, raise};
use crate::object::Special;
use crate::value::Value;
use crate::vm::Vm;

impl Vm {
    /// `len(value)`.
    #[inline]
    pub fn len(&self, value: &Value) -> Result<usize> {
        match value {
            Value::List(list) => Ok(list.len()),
            Value::Str(text) => Ok(text.char_count()),
            Value::Tuple(tuple) => Ok(tuple.len()),
            _ => match self.try_len(value)? {
                Some(length) => Ok(length),
                None => raise!(TypeError, "object of type '{}' has no len()", value.type_name()),
            },
        }
    }

    /// The length, if the value has one.
    pub fn try_len(&self, value: &Value) -> Result<Option<usize>> {
        let Some(length) = self.call_override(value, Special::Len, &[])? else {
            return match value.type_def().len {
                Some(len) => len(self, value).map(Some),
                None => value.enumerated().map(|members| self.len(&members)).transpose(),
            };
        };
        match self.index(&length)?.try_into() {
            Ok(length) => Ok(Some(length)),
            Err(_) => raise!(ValueError, "__len__() should return >= 0"),
        }
    }

    /// `object[key]`.
    #[inline]
    pub fn get_item(&self, object: &Value, key: &Value) -> Result<Value> {
        if let Value::Dict(dict) = object
            && let Some(item) = dict.get(self, self.key(key)?)?
        {
            return Ok(item);
        }
        match (self.call_override(object, Special::GetItem, from_ref(key))?, object.type_def().get_item) {
            (Some(item), _) => Ok(item),
            (None, Some(get_item)) => get_item(self, object, key),
            (None, None) => Err(hints::not_subscriptable(object)),
        }
    }

    /// `object[key] = value`.
    #[inline]
    pub fn set_item(&self, object: &Value, key: &Value, value: Value) -> Result<()> {
        if self.find_override(object, Special::SetItem).is_some() {
            return self.call_override(object, Special::SetItem, &[key.clone(), value]).map(drop);
        }
        match object.type_def().set_item {
            Some(set_item) => set_item(self, object, key, value),
            None => raise!(TypeError, "'{}' object does not support item assignment", object.type_name()),
        }
    }

    /// `del object[key]`.
    pub fn delete_item(&self, object: &Value, key: &Value) -> Result<()> {
        match (self.call_override(object, Special::DelItem, from_ref(key))?, object.type_def().delete_item) {
            (Some(_), _) => Ok(()),
            (None, Some(delete_item)) => delete_item(self, object, key),
            (None, None) => {
                raise!(TypeError, "'{}' object doesn't support item deletion", object.type_name())
            }
        }
    }

    /// `element in container`.
    #[inline]
    pub fn contains(&self, container: &Value, element: &Value) -> Result<bool> {
        match (container, element) {
            (Value::Set(set), Value::Int(_) | Value::Str(_) | Value::Tuple(_)) => set.contains(self, element),
            (Value::Dict(dict), _) if dict.as_set().is_none() => dict.contains(self, self.key(element)?),
            _ => self.contains_in_other(container, element),
        }
    }

    fn contains_in_other(&self, container: &Value, element: &Value) -> Result<bool> {
        if let Some(found) = self.call_override(container, Special::Contains, from_ref(element))? {
            return self.truth(&found);
        }
        if let Some(contains) = container.type_def().contains {
            return contains(self, container, element);
        }
        if let Value::Class(class) = container
            && class.members().is_some()
            && self.is_instance(element, class)
        {
            // A combination of flags is not listed.
            return Ok(true);
        }
        if !self.is_iterable(container) {
            raise!(TypeError, "argument of type '{}' is not iterable", container.type_name());
        }
        let mut elements = self.iterate(container)?;
        while let Some(candidate) = elements.next(self)? {
            if self.same(&candidate, element)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Calls `each` with the items of a dict, or of any object with `keys` and `__getitem__`. Gives `false`
    /// for any other value.
    pub fn for_each_item(
        &self,
        mapping: &Value,
        mut each: impl FnMut(Value, Value) -> Result<()>,
    ) -> Result<bool> {
        if let Some(dict) = mapping.as_dict()
            && self.find_override(mapping, Special::Iter).is_none()
        {
            return dict.iter().try_for_each(|(key, value)| each(key, value)).map(|()| true);
        }
        let Some(keys) = self.find_attr(mapping, &"keys".into())? else { return Ok(false) };
        for key in self.collect(&self.call(&keys, &[])?)? {
            let value = self.get_item(mapping, &key)?;
            each(key, value)?;
        }
        Ok(true)
    }
}
