//! `dict`.

mod view;

use std::slice::from_ref;

use alda_compiler::bytecode::{BinaryOp, CompareOp};

use self::view::Part;
use super::sequence;
use crate::error::{Error, ExceptionKind, Result, error, raise};
use crate::heap::Gc;
use crate::native::{Args, Builtin, Optional, TypeDef, builtin, positional};
use crate::object::Special;
use crate::value::{Dict, Key, Table, Value};
use crate::vm::Vm;

pub static TYPE: TypeDef = TypeDef {
    new: Some(builtin!("dict" => new(args))),
    empty: Some(|| Dict::default().into()),
    methods: &[METHODS],
    class_methods: &[positional!("fromkeys" => from_keys(class, iterable, value))],
    repr: Some(repr),
    compare: Some(compare),
    operators: &[BinaryOp::Or],
    binary: Some(union),
    in_place: Some(in_place),
    len: Some(|_, this| Ok(dict(this)?.len())),
    get_item: Some(get_item),
    set_item: Some(|vm, this, key, value| dict(this)?.insert(vm, vm.key(key)?, value).map(drop)),
    delete_item: Some(|vm, this, key| pop(vm, dict(this)?, key, Optional(None)).map(drop)),
    contains: Some(|vm, this, key| dict(this)?.contains(vm, vm.key(key)?)),
    iter: Some(|_, this| Ok(view::iterate(dict(this)?, Part::Keys, false))),
    ..TypeDef::named("dict")
};

static METHODS: &[Builtin] = &[
    builtin!("__init__" => update(this, args)),
    positional!("__reversed__" => reversed(this)),
    positional!(clear(this)),
    positional!(copy(this)),
    positional!(get(this, key, default)),
    positional!("items" => view::items(this)),
    positional!("keys" => view::keys(this)),
    positional!(pop(this, key, default)),
    positional!("popitem" => pop_item(this)),
    positional!("setdefault" => set_default(this, key, default)),
    builtin!(update(this, args)),
    positional!("values" => view::values(this)),
];

#[inline]
fn dict(this: &Value) -> Result<&Gc<Dict>> {
    this.as_dict().ok_or_else(|| error!(TypeError, "expected dict, not {}", this.type_name()))
}

#[cold]
pub fn key_error(key: &Value) -> Error {
    Error::new(ExceptionKind::KeyError, key)
}

fn new(vm: &Vm, args: Args<'_>) -> Result<Dict> {
    let dict = Dict::default();
    fill(vm, &dict, args).map(|()| dict)
}

fn update(vm: &Vm, this: &Value, args: Args<'_>) -> Result<Value> {
    if let ([other], []) = (args.positional, args.keywords)
        && other.as_set().is_some()
        && this.coerce_to_set().is_some()
    {
        return vm.call_method(this, "update", args.positional);
    }
    fill(vm, dict(this)?, args).map(Value::from)
}

fn fill(vm: &Vm, this: &Dict, args: Args<'_>) -> Result<()> {
    match args.positional {
        [] => {}
        [source] => merge(vm, this, source)?,
        many => raise!(TypeError, "dict expected at most 1 argument, got {}", many.len()),
    }
    for (name, value) in args.keywords {
        this.set_name(name.clone(), value);
    }
    Ok(())
}

/// Stores the items of a mapping, or the pairs of an iterable.
fn merge(vm: &Vm, this: &Dict, source: &Value) -> Result<()> {
    let store = |key: &Value, value| this.insert(vm, vm.key(key)?, value).map(drop);
    match source {
        Value::Dict(other) if other.as_set().is_none() => {
            sequence::reserve::<[Value; 3]>(vm, other.len())?;
            let mut cursor = 0;
            while let Some((hash, key, value)) = other.next_entry(&mut cursor) {
                this.insert(vm, Key { value: &key, hash }, value)?;
            }
            return Ok(());
        }
        Value::Instance(_) | Value::Native(_)
            if vm.for_each_item(source, |key, value| store(&key, value))? =>
        {
            return Ok(());
        }
        _ => {}
    }
    let mut at = 0;
    vm.for_each(source, |pair| {
        let collected;
        let parts: &[Value] = match &pair {
            Value::Tuple(parts) => parts,
            _ if vm.is_iterable(&pair) => {
                collected = vm.collect(&pair)?;
                &collected
            }
            _ => raise!(TypeError, "cannot convert dictionary update sequence element #{at} to a sequence"),
        };
        let [key, value] = parts else {
            raise!(
                ValueError,
                "dictionary update sequence element #{at} has length {}; 2 is required",
                parts.len()
            )
        };
        at += 1;
        store(key, value.clone())
    })
}

fn from_keys(vm: &Vm, class: &Value, keys: &Value, value: Option<&Value>) -> Result<Value> {
    let dict = vm.call(class, &[])?;
    vm.for_each(keys, |key| vm.set_item(&dict, &key, value.into())).map(|()| dict)
}

fn repr(vm: &Vm, this: &Value, out: &mut String) -> Result<()> {
    vm.write_once(this, "{...}", out, |out| {
        out.push('{');
        for (at, (key, value)) in dict(this)?.iter().enumerate() {
            out.push_str(if at > 0 { ", " } else { "" });
            vm.write_repr(&key, out)?;
            out.push_str(": ");
            vm.write_repr(&value, out)?;
        }
        out.push('}');
        Ok(())
    })
}

fn compare(vm: &Vm, op: CompareOp, a: &Value, b: &Value) -> Result<Option<bool>> {
    match (op, a.as_dict(), b.as_dict()) {
        (CompareOp::Eq | CompareOp::Ne, Some(a), Some(b)) => {
            Ok(Some(are_equal(vm, a, b)? == (op == CompareOp::Eq)))
        }
        _ => Ok(None),
    }
}

fn are_equal(vm: &Vm, a: &Dict, b: &Dict) -> Result<bool> {
    if a.len() != b.len() {
        return Ok(false);
    }
    let mut cursor = 0;
    while let Some((hash, key, value)) = a.next_entry(&mut cursor) {
        vm.tick(1)?;
        match b.get(vm, Key { value: &key, hash })? {
            Some(other) if vm.same(&value, &other)? => {}
            _ => return Ok(false),
        }
    }
    Ok(true)
}

fn union(vm: &Vm, op: BinaryOp, a: &Value, b: &Value) -> Result<Option<Value>> {
    let (BinaryOp::Or, Some(left), Some(right)) = (op, a.as_dict(), b.as_dict()) else { return Ok(None) };
    let union = if left.is_undecided() && !right.is_undecided() { Dict::default() } else { copy(vm, left)? };
    merge(vm, &union, b).map(|()| Some(union.into()))
}

fn in_place(vm: &Vm, op: BinaryOp, this: &Value, other: &Value) -> Result<bool> {
    if op == BinaryOp::Or { merge(vm, dict(this)?, other).map(|()| true) } else { Ok(false) }
}

fn get_item(vm: &Vm, this: &Value, key: &Value) -> Result<Value> {
    match dict(this)?.get(vm, vm.key(key)?)? {
        Some(value) => Ok(value),
        None => vm.call_override(this, Special::Missing, from_ref(key))?.ok_or_else(|| key_error(key)),
    }
}

fn reversed(_: &Vm, this: &Gc<Dict>) -> Result<Value> {
    Ok(view::iterate(this, Part::Keys, true))
}

fn clear(_: &Vm, this: &Gc<Dict>) -> Result<()> {
    this.remove_all();
    Ok(())
}

fn copy(vm: &Vm, this: &Gc<Dict>) -> Result<Dict> {
    sequence::reserve::<[Value; 3]>(vm, this.len())?;
    Ok(if this.is_undecided() { Dict::braces() } else { Table::clone(this).into() })
}

#[inline]
fn get(vm: &Vm, this: &Gc<Dict>, key: &Value, default: Option<&Value>) -> Result<Value> {
    Ok(this.get(vm, vm.key(key)?)?.unwrap_or_else(|| default.into()))
}

fn pop(vm: &Vm, this: &Gc<Dict>, key: &Value, default: Optional<'_>) -> Result<Value> {
    let removed = this.remove(vm, vm.key(key)?)?;
    removed.map(|(_, value)| value).or_else(|| default.0.cloned()).ok_or_else(|| key_error(key))
}

fn pop_item(_: &Vm, this: &Gc<Dict>) -> Result<Value> {
    match this.remove_last() {
        Some((key, value)) => Ok(Value::tuple([key, value])),
        None => raise!(KeyError, "popitem(): dictionary is empty"),
    }
}

fn set_default(vm: &Vm, this: &Gc<Dict>, key: &Value, default: Option<&Value>) -> Result<Value> {
    let key = vm.key(key)?;
    Ok(this.get(vm, key)?.unwrap_or_else(|| {
        this.insert_new(key, default.into());
        default.into()
    }))
}
