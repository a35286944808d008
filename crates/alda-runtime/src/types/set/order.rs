//! The order in which a set prints: `None`, numbers, text, bytes, tuples, frozensets, then other values.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_traits::{FromPrimitive, ToPrimitive};
use smallvec::SmallVec;

use super::Set;
use crate::error::{Catch, ExceptionKind, Result};
use crate::value::Value;
use crate::vm::Vm;

/// A value as a flat list, so that comparing two needs no recursion and cannot fail.
type SortKey = SmallVec<[Token; 1]>;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Token {
    /// First, so that a tuple comes before those that it begins.
    End,
    None,
    /// The nearest float, and the exact integer where several share that.
    Number(Nearest, Option<Box<BigInt>>),
    Text(Box<str>),
    Bytes(Box<[u8]>),
    Tuple,
    Set,
    /// The name of its type. Its `repr` follows.
    Other(Box<str>),
}

struct Nearest(f64);

impl Ord for Nearest {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.partial_cmp(&other.0).unwrap_or_else(|| self.0.is_nan().cmp(&other.0.is_nan()))
    }
}

impl PartialOrd for Nearest {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Nearest {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Nearest {}

/// The elements in order. Objects follow their own `<` if they all have one.
pub fn sorted(vm: &Vm, set: &Set) -> Result<Vec<Value>> {
    let keyed = sorted_with_keys(vm, set)?;
    let has_objects = keyed.iter().flat_map(|(key, _)| key).any(|token| matches!(token, Token::Other(_)));
    let elements: Vec<Value> = keyed.into_iter().map(|(_, element)| element).collect();
    if has_objects {
        let list = Value::list(elements.clone());
        if vm.call_method(&list, "sort", &[]).catch(ExceptionKind::TypeError)?.is_some() {
            return vm.collect(&list);
        }
    }
    Ok(elements)
}

/// A list of the values by their own `<`, or in the order of sets if some cannot be compared.
pub fn sort_mixed(vm: &Vm, values: Vec<Value>) -> Result<Value> {
    let list = Value::list(values.clone());
    if vm.call_method(&list, "sort", &[]).catch(ExceptionKind::TypeError)?.is_some() {
        return Ok(list);
    }
    let keyed = values.into_iter().map(|value| {
        let mut key = SortKey::new();
        write_key(vm, &value, &mut key).map(|()| (key, value))
    });
    let mut keyed = keyed.collect::<Result<Vec<_>>>()?;
    keyed.sort_by(|a, b| a.0.cmp(&b.0));
    Ok(Value::list(keyed.into_iter().map(|(_, value)| value).collect()))
}

fn sorted_with_keys(vm: &Vm, set: &Set) -> Result<Vec<(SortKey, Value)>> {
    let mut keyed = Vec::new();
    set.all(vm, |element| {
        let mut key = SortKey::new();
        write_key(vm, &element, &mut key)?;
        vm.push_checked(&mut keyed, (key, element)).map(|()| true)
    })?;
    keyed.sort_by(|a, b| a.0.cmp(&b.0));
    Ok(keyed)
}

fn write_key(vm: &Vm, value: &Value, key: &mut SortKey) -> Result<()> {
    let number = |nearest: f64, exact: &dyn Fn() -> Option<BigInt>| {
        let is_crowded = nearest.abs() >= (1_u64 << 53) as f64;
        Token::Number(Nearest(nearest), is_crowded.then(exact).flatten().map(Box::new))
    };
    vm.check_size(key.len(), size_of::<Token>())?;
    let token = match (value.builtin(), value.as_int()) {
        (_, Some(int)) => number(int as f64, &|| Some(int.into())),
        (Value::BigInt(int), _) => {
            number(int.to_f64().unwrap_or_default().clamp(f64::MIN, f64::MAX), &|| Some(BigInt::clone(int)))
        }
        (Value::Float(float), _) => number(float.get(), &|| BigInt::from_f64(float.get())),
        (Value::None, _) => Token::None,
        (Value::Str(text), _) => Token::Text(text.as_str().into()),
        (Value::Bytes(bytes), _) => Token::Bytes((**bytes).into()),
        (Value::Tuple(tuple), _) => {
            key.push(Token::Tuple);
            vm.descend(|| tuple.iter().try_for_each(|element| write_key(vm, element, key)))?;
            Token::End
        }
        (Value::Set(set), _) => {
            key.push(Token::Set);
            key.extend(vm.descend(|| sorted_with_keys(vm, set))?.into_iter().flat_map(|(key, _)| key));
            Token::End
        }
        _ => {
            key.push(Token::Other(value.type_name().into()));
            Token::Text(vm.repr(value)?.as_str().into())
        }
    };
    key.push(token);
    Ok(())
}
