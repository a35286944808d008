//! Reads anything that serde can deserialize from a script's value.

use std::marker::PhantomData;

use alda_runtime::embed::{Handle, View};
use serde::de::value::MapAccessDeserializer;
use serde::de::{self, DeserializeOwned, DeserializeSeed, IntoDeserializer, Visitor};

use super::collections::entry_name;
use crate::context::lift;
use crate::{Context, Error, Result, Value};

pub(super) fn deserialize<T: DeserializeOwned>(context: &Context, value: Value) -> Result<T> {
    read(context, value.handle, PhantomData)
}

fn read<'de, S: DeserializeSeed<'de>>(context: &Context, handle: Handle, seed: S) -> Result<S::Value> {
    context.nest(|| seed.deserialize(Deserializer { context, value: context.value(handle) }))
}

impl de::Error for Error {
    fn custom<T: std::fmt::Display>(message: T) -> Self {
        Self::conversion("ValueError", message.to_string())
    }

    fn invalid_type(found: de::Unexpected<'_>, expected: &dyn de::Expected) -> Self {
        Self::conversion("TypeError", format!("expected {expected}, not {found}"))
    }
}

struct Deserializer<'a> {
    context: &'a Context,
    value: Value,
}

impl<'a> Deserializer<'a> {
    fn visit_elements<'de, V: Visitor<'de>>(&self, elements: Vec<Handle>, visitor: V) -> Result<V::Value> {
        let length = elements.len();
        let mut access = Elements { context: self.context, rest: elements.into_iter().enumerate() };
        let result = visitor.visit_seq(&mut access)?;
        match access.rest.len() {
            0 => Ok(result),
            extra => Err(de::Error::custom(format!("expected {} elements, not {length}", length - extra))),
        }
    }

    fn access(&self, entries: Vec<(Handle, Handle)>) -> Entries<'a> {
        Entries { context: self.context, rest: entries.into_iter(), current: None }
    }
}

impl<'de> de::Deserializer<'de> for Deserializer<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let (runtime, handle) = (&self.context.runtime, &self.value.handle);
        match handle.view() {
            View::None => visitor.visit_unit(),
            View::Bool(truth) => visitor.visit_bool(truth),
            View::Int(number) => visitor.visit_i64(number),
            View::BigInt(_, Some(number)) => match u64::try_from(number) {
                Ok(number) => visitor.visit_u64(number),
                Err(_) => visitor.visit_u128(number),
            },
            View::BigInt(Some(number), None) => visitor.visit_i128(number),
            View::BigInt(None, None) => {
                Err(Error::conversion("OverflowError", "the int needs over 128 bits"))
            }
            View::Float(number) => visitor.visit_f64(number),
            View::Str(text) => lift(runtime.export(text.len())).and_then(|()| visitor.visit_str(text)),
            View::Bytes(bytes) => lift(runtime.export(bytes.len())).and_then(|()| visitor.visit_bytes(bytes)),
            View::Dict => visitor.visit_map(self.access(self.context.entries(&self.value)?)),
            view => match lift(runtime.elements(handle))? {
                Some(elements) => self.visit_elements(elements, visitor),
                None if matches!(view, View::Instance) => self.deserialize_map(visitor),
                None => Err(Error::expected("plain data", &self.value)),
            },
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match self.value.handle.view() {
            View::None => visitor.visit_none(),
            _ => self.context.nest(|| visitor.visit_some(self)),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value> {
        self.context.nest(|| visitor.visit_newtype_struct(self))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        self.visit_elements(self.context.elements(&self.value)?, visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_map(self.access(self.context.entries(&self.value)?))
    }

    fn deserialize_struct<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value> {
        match lift(self.context.runtime.entries(&self.value.handle))? {
            Some(fields) => visitor.visit_map(self.access(fields)),
            // A row of a predicate is a plain tuple.
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value> {
        if let View::Str(variant) = self.value.handle.view() {
            return visitor.visit_enum(variant.into_deserializer());
        }
        match lift(self.context.runtime.entries(&self.value.handle))? {
            Some(entries) if entries.len() == 1 => {
                visitor.visit_enum(MapAccessDeserializer::new(self.access(entries)))
            }
            _ => Err(Error::expected("the name of a variant, or a dict of one entry", &self.value)),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit unit_struct
        tuple tuple_struct identifier
    }
}

struct Elements<'a> {
    context: &'a Context,
    rest: std::iter::Enumerate<std::vec::IntoIter<Handle>>,
}

impl<'de> de::SeqAccess<'de> for Elements<'_> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        let Some((at, element)) = self.rest.next() else { return Ok(None) };
        read(self.context, element, seed)
            .map(Some)
            .map_err(|error| error.within(format_args!("element {at}")))
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.rest.len())
    }
}

struct Entries<'a> {
    context: &'a Context,
    rest: std::vec::IntoIter<(Handle, Handle)>,
    current: Option<(Handle, Handle)>,
}

impl<'de> de::MapAccess<'de> for Entries<'_> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        self.current = self.rest.next();
        self.current.as_ref().map(|(key, _)| read(self.context, key.clone(), seed)).transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value> {
        let (key, value) =
            self.current.take().ok_or_else(|| Error::misuse("a value was read before its key"))?;
        read(self.context, value, seed).map_err(|error| error.within(entry_name(&key)))
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.rest.len())
    }
}
