//! Conversions of tuples, sequences, sets and maps.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::hash::{BuildHasher, Hash};

use alda_runtime::embed::{Handle, View};

use super::by_reference;
use crate::context::lift;
use crate::{Arguments, Context, Error, FromValue, IntoValue, Result, Value};

impl Context {
    fn handles(&self, elements: impl IntoIterator<Item: IntoValue>) -> Result<Vec<Handle>> {
        self.nest(|| elements.into_iter().map(|element| self.handle(element)).collect())
    }

    fn new_list(&self, elements: impl IntoIterator<Item: IntoValue>) -> Result<Value> {
        Ok(self.value(Handle::list(self.handles(elements)?)))
    }

    fn new_set(&self, elements: impl IntoIterator<Item: IntoValue>) -> Result<Value> {
        self.convert(self.runtime.new_set(self.handles(elements)?))
    }

    fn new_dict<K: IntoValue, V: IntoValue>(
        &self,
        entries: impl IntoIterator<Item = (K, V)>,
    ) -> Result<Value> {
        let entry = |(key, value)| Ok((self.handle(key)?, self.handle(value)?));
        let entries = self.nest(|| entries.into_iter().map(entry).collect())?;
        self.convert(self.runtime.new_dict(entries))
    }

    pub(super) fn elements(&self, value: &Value) -> Result<Vec<Handle>> {
        lift(self.runtime.elements(self.handle_of(value)?))?
            .ok_or_else(|| Error::expected("a collection", value))
    }

    pub(super) fn entries(&self, value: &Value) -> Result<Vec<(Handle, Handle)>> {
        lift(self.runtime.entries(self.handle_of(value)?))?.ok_or_else(|| Error::expected("a dict", value))
    }

    fn read_element<T: FromValue>(&self, (at, element): (usize, Handle)) -> Result<T> {
        self.read(element).map_err(|error| error.within(format_args!("element {at}")))
    }

    fn read_elements<T: FromValue, C: FromIterator<T>>(&self, value: &Value) -> Result<C> {
        self.nest(|| self.elements(value)?.into_iter().enumerate().map(|it| self.read_element(it)).collect())
    }

    fn read_entries<K: FromValue, V: FromValue, C: FromIterator<(K, V)>>(&self, value: &Value) -> Result<C> {
        let entry = |(key, value): (Handle, Handle)| {
            let value = self.read(value).map_err(|error| error.within(entry_name(&key)))?;
            Ok((self.read(key).map_err(|error| error.within("a key"))?, value))
        };
        self.nest(|| self.entries(value)?.into_iter().map(entry).collect())
    }
}

/// Names an entry in a message.
pub(super) fn entry_name(key: &Handle) -> String {
    match key.view() {
        View::Str(name) if name.len() <= 80 => format!("'{}'", name.escape_debug()),
        View::Int(number) => format!("key {number}"),
        _ => "a value".to_owned(),
    }
}

fn wrong_length(expected: usize, found: usize) -> Error {
    Error::conversion("ValueError", format!("expected {expected} elements, not {found}"))
}

macro_rules! collections {
    ($($type:ty: $make:ident [$($given:tt)*], $read:ident [$($bounds:tt)*];)*) => {$(
        impl<$($given)*> IntoValue for $type {
            fn into_value(self, context: &Context) -> Result<Value> {
                context.$make(self)
            }
        }

        by_reference!([$($given)*] $type);

        impl<$($bounds)*> FromValue for $type {
            fn from_value(value: &Value, context: &Context) -> Result<Self> {
                context.$read(value)
            }
        }
    )*};
}

collections! {
    Vec<T>: new_list [T: IntoValue], read_elements [T: FromValue];
    VecDeque<T>: new_list [T: IntoValue], read_elements [T: FromValue];
    BTreeSet<T>: new_set [T: IntoValue], read_elements [T: FromValue + Ord];
    HashSet<T, S>: new_set [T: IntoValue, S], read_elements [T: FromValue + Eq + Hash, S: BuildHasher + Default];
    BTreeMap<K, V>: new_dict [K: IntoValue, V: IntoValue], read_entries [K: FromValue + Ord, V: FromValue];
    HashMap<K, V, S>: new_dict [K: IntoValue, V: IntoValue, S],
        read_entries [K: FromValue + Eq + Hash, V: FromValue, S: BuildHasher + Default];
}

impl<T: IntoValue + Clone> IntoValue for &[T] {
    fn into_value(self, context: &Context) -> Result<Value> {
        context.new_list(self.iter().cloned())
    }
}

impl<T: IntoValue, const N: usize> IntoValue for [T; N] {
    fn into_value(self, context: &Context) -> Result<Value> {
        context.new_list(self)
    }
}

by_reference!([T, const N: usize] [T; N]);

impl<T: FromValue, const N: usize> FromValue for [T; N] {
    fn from_value(value: &Value, context: &Context) -> Result<Self> {
        Vec::from_value(value, context)?.try_into().map_err(|all: Vec<T>| wrong_length(N, all.len()))
    }
}

impl Arguments for () {
    fn into_values(self, _: &Context) -> Result<Vec<Value>> {
        Ok(Vec::new())
    }
}

impl<T: IntoValue> Arguments for Vec<T> {
    fn into_values(self, context: &Context) -> Result<Vec<Value>> {
        self.into_iter().map(|argument| argument.into_value(context)).collect()
    }
}

macro_rules! tuples {
    ($([$($at:tt $type:ident)+])*) => {$(
        impl<$($type: IntoValue),+> IntoValue for ($($type,)+) {
            #[inline]
            fn into_value(self, context: &Context) -> Result<Value> {
                let elements = context.nest(|| Ok([$(context.handle(self.$at)?),+]))?;
                Ok(context.value(Handle::tuple(elements.into_iter())))
            }
        }

        by_reference!([$($type),+] ($($type,)+));

        impl<$($type: FromValue),+> FromValue for ($($type,)+) {
            fn from_value(value: &Value, context: &Context) -> Result<Self> {
                if !matches!(value.handle.view(), View::Tuple | View::List) {
                    return Err(Error::expected("a tuple", value));
                }
                context.nest(|| {
                    let (elements, length) = (context.elements(value)?, [$($at),+].len());
                    if elements.len() != length {
                        return Err(wrong_length(length, elements.len()));
                    }
                    Ok(($(context.read_element(($at, elements[$at].clone()))?,)+))
                })
            }
        }

        impl<$($type: IntoValue),+> Arguments for ($($type,)+) {
            fn into_values(self, context: &Context) -> Result<Vec<Value>> {
                Ok(vec![$(self.$at.into_value(context)?),+])
            }
        }
    )*};
}

tuples! {
    [0 A]
    [0 A 1 B]
    [0 A 1 B 2 C]
    [0 A 1 B 2 C 3 D]
    [0 A 1 B 2 C 3 D 4 E]
    [0 A 1 B 2 C 3 D 4 E 5 F]
    [0 A 1 B 2 C 3 D 4 E 5 F 6 G]
    [0 A 1 B 2 C 3 D 4 E 5 F 6 G 7 H]
    [0 A 1 B 2 C 3 D 4 E 5 F 6 G 7 H 8 I]
    [0 A 1 B 2 C 3 D 4 E 5 F 6 G 7 H 8 I 9 J]
    [0 A 1 B 2 C 3 D 4 E 5 F 6 G 7 H 8 I 9 J 10 K]
    [0 A 1 B 2 C 3 D 4 E 5 F 6 G 7 H 8 I 9 J 10 K 11 L]
}
