//! Iteration.
//!
//! A loop's state is two values, so that the common loops allocate nothing: a list, tuple or string with a
//! position in it, the next and the end of a range, or else an iterator object.

use std::cell::Cell;

use crate::error::{Catch, ExceptionKind, Result, raise};
use crate::native::{TypeDef, native_object};
use crate::object::Special;
use crate::types::range::Range;
use crate::value::Value;
use crate::vm::Vm;

/// A loop in Rust over any iterable.
pub struct Iter(pub [Value; 2]);

impl Iter {
    /// The next element. Each one counts as a step, so an endless loop stays within the limits.
    #[inline]
    pub fn next(&mut self, vm: &Vm) -> Result<Option<Value>> {
        vm.tick(1)?;
        step_simple(&mut self.0).map_or_else(|| vm.next(&self.0[0]), Ok)
    }
}

/// Advances a loop that needs no iterator object, or gives `None`.
#[inline(always)]
pub fn step_simple(state: &mut [Value; 2]) -> Option<Option<Value>> {
    let [source, Value::Int(position)] = state else { return None };
    let element = match source {
        Value::Int(next) => {
            return Some((*next < *position).then(|| Value::Int(std::mem::replace(next, *next + 1))));
        }
        Value::List(list) => list.get(*position as usize),
        Value::Tuple(tuple) => tuple.get(*position as usize).cloned(),
        Value::Str(text) => {
            let char = text.get(*position as usize..).and_then(|rest| rest.chars().next());
            char.inspect(|char| *position += char.len_utf8() as i64 - 1).map(Value::from)
        }
        _ => return None,
    };
    *position += 1;
    Some(element)
}

impl Vm {
    #[inline]
    pub fn iterate(&self, iterable: &Value) -> Result<Iter> {
        Ok(Iter(match iterable {
            Value::List(_) | Value::Tuple(_) | Value::Str(_) => [iterable.clone(), Value::Int(0)],
            Value::Generator(_) => [iterable.clone(), Value::Unbound],
            _ => match iterable.as_native().and_then(Range::as_small) {
                Some((start, stop, 1)) => [Value::Int(start), Value::Int(stop)],
                _ => [self.iter(iterable)?, Value::Unbound],
            },
        }))
    }

    #[inline]
    pub fn for_each(&self, iterable: &Value, mut each: impl FnMut(Value) -> Result<()>) -> Result<()> {
        let mut elements = self.iterate(iterable)?;
        while let Some(element) = elements.next(self)? {
            each(element)?;
        }
        Ok(())
    }

    /// All the elements.
    pub fn collect(&self, iterable: &Value) -> Result<Vec<Value>> {
        let reserve = |count| self.check_size(count, size_of::<Value>()).and_then(|()| self.tick(count));
        match iterable {
            Value::List(list) => return reserve(list.len()).map(|()| list.borrow().clone()),
            Value::Tuple(tuple) => return reserve(tuple.len()).map(|()| tuple.to_vec()),
            _ => {}
        }
        let known_length = match iterable {
            Value::Instance(_) => 0,
            _ => self.try_len(iterable)?.unwrap_or(0),
        };
        self.check_size(known_length, size_of::<Value>())?;
        let mut elements = Vec::with_capacity(known_length);
        self.for_each(iterable, |element| self.push_checked(&mut elements, element))?;
        Ok(elements)
    }

    pub fn is_iterable(&self, value: &Value) -> bool {
        let type_def = value.type_def();
        match self.find_override(value, Special::Iter) {
            Some(method) => !method.is_none(),
            None => {
                type_def.iter.is_some()
                    || type_def.next.is_some()
                    || self.find_override(value, Special::GetItem).is_some()
                    || value.enumerated().is_some()
            }
        }
    }

    pub fn is_iterator(&self, value: &Value) -> bool {
        value.type_def().next.is_some() || self.find_override(value, Special::Next).is_some()
    }

    /// `iter(iterable)`.
    pub fn iter(&self, iterable: &Value) -> Result<Value> {
        if !self.is_iterable(iterable) {
            raise!(TypeError, "'{}' object is not iterable", iterable.type_name());
        }
        let type_def = iterable.type_def();
        match (self.call_override(iterable, Special::Iter, &[])?, type_def.iter) {
            (Some(iterator), _) if self.is_iterator(&iterator) => Ok(iterator),
            (Some(other), _) => {
                raise!(TypeError, "iter() returned non-iterator of type '{}'", other.type_name())
            }
            (None, Some(iter)) => iter(self, iterable),
            (None, None) if type_def.next.is_some() => Ok(iterable.clone()),
            (None, None) if let Some(members) = iterable.enumerated() => self.iter(&members),
            (None, None) => {
                Ok(Value::native(ByIndex { sequence: iterable.clone(), next: Cell::new(Some(0)) }))
            }
        }
    }

    /// `next(iterator)`, with `None` for `StopIteration`.
    #[inline]
    pub fn next(&self, iterator: &Value) -> Result<Option<Value>> {
        if let Some(method) = self.find_override(iterator, Special::Next) {
            return self
                .call_class_attribute(&method, iterator, Default::default())
                .catch(ExceptionKind::StopIteration);
        }
        match iterator.type_def().next {
            Some(next) => next(self, iterator),
            None => raise!(TypeError, "'{}' object is not an iterator", iterator.type_name()),
        }
    }

    /// The elements for a target with `before` names, and with `after` more behind a star if it has one.
    pub fn unpack(&self, iterable: &Value, before: usize, after: Option<usize>) -> Result<Vec<Value>> {
        if !self.is_iterable(iterable) {
            raise!(TypeError, "cannot unpack non-iterable {} object", iterable.type_name());
        }
        let Some(after) = after else {
            let (mut source, mut elements) = (self.iterate(iterable)?, Vec::with_capacity(before));
            while let Some(element) = source.next(self)? {
                if elements.len() == before {
                    raise!(ValueError, "too many values to unpack (expected {before})");
                }
                elements.push(element);
            }
            if elements.len() < before {
                raise!(ValueError, "not enough values to unpack (expected {before}, got {})", elements.len());
            }
            return Ok(elements);
        };
        let mut elements = self.collect(iterable)?;
        let (expected, found) = (before + after, elements.len());
        if found < expected {
            raise!(ValueError, "not enough values to unpack (expected at least {expected}, got {found})");
        }
        let starred = elements.drain(before..found - after).collect();
        elements.insert(before, Value::list(starred));
        Ok(elements)
    }
}

/// The iterator of an object that only has `__getitem__`.
struct ByIndex {
    sequence: Value,
    next: Cell<Option<i64>>,
}

native_object!(ByIndex: BY_INDEX, traces [sequence]);

static BY_INDEX: TypeDef = TypeDef {
    next: Some(|vm, this| {
        let this = this.expect_native::<ByIndex>()?;
        let Some(index) = this.next.get() else { return Ok(None) };
        let element = vm.get_item(&this.sequence, &Value::Int(index)).catch(ExceptionKind::IndexError);
        let element = element.catch(ExceptionKind::StopIteration)?.flatten();
        this.next.set(element.is_some().then_some(index + 1));
        Ok(element)
    }),
    ..TypeDef::named("iterator")
};
