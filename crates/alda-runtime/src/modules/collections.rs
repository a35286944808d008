//! The core of `collections`: `deque`, and the methods of its other classes that must be quick.

use alda_compiler::bytecode::BinaryOp;

use super::record::Record;
use crate::error::{Result, raise};
use crate::heap::Gc;
use crate::native::{Builtin, builtin};
use crate::object::{Class, Module, Special};
use crate::types::dict::key_error;
use crate::value::{Dict, Key, Str, Table, Tuple, Value};
use crate::vm::Vm;

static FUNCTIONS: &[Builtin] =
    &[builtin!(count_elements(counter, iterable)), builtin!(record_class(name, fields, module))];

static METHODS: &[Builtin] = &[
    builtin!(store_default(this, key)),
    builtin!(zero(this, key)),
    builtin!(move_to_end(this, key, last = true)),
    builtin!("popitem" => pop_item(this, last = true)),
];

pub(super) fn define(vm: &Vm, module: &Module) -> Result<()> {
    super::define_classes(vm, module, &[&super::deque::TYPE]);
    module.define_functions(FUNCTIONS);
    METHODS.iter().for_each(|method| module.define(method.name, Value::BuiltinMethod(method)));
    Ok(())
}

fn record_class(vm: &Vm, name: &str, fields: &Tuple, module: &str) -> Result<Gc<Class>> {
    let fields: Vec<&str> = fields.iter().filter_map(Value::as_str).map(Str::as_str).collect();
    Ok(Record::new(vm, module, name, &fields)?.0)
}

/// `defaultdict.__missing__`.
fn store_default(vm: &Vm, this: &Value, key: &Value) -> Result<Value> {
    let factory = vm.get_attr(this, &"default_factory".into())?;
    if factory.is_none() {
        return Err(key_error(key));
    }
    let value = vm.call(&factory, &[])?;
    vm.set_item(this, key, value.clone()).map(|()| value)
}

/// `Counter.__missing__`.
fn zero(_: &Vm, _this: &Value, _key: &Value) -> Result<i64> {
    Ok(0)
}

fn count_elements(vm: &Vm, counter: &Value, elements: &Value) -> Result<()> {
    let plain = counter.as_dict().filter(|_| vm.find_override(counter, Special::SetItem).is_none());
    let increased = |count: Option<Value>| {
        count.map_or(Ok(Value::Int(1)), |it| vm.binary(BinaryOp::Add, &it, &Value::Int(1)))
    };
    vm.for_each(elements, |element| match plain {
        Some(counts) => {
            let key = vm.key(&element)?;
            counts.insert(vm, key, increased(counts.get(vm, key)?)?).map(drop)
        }
        None => vm.set_item(counter, &element, increased(Some(vm.get_item(counter, &element)?))?),
    })
}

fn move_to_end(vm: &Vm, this: &Gc<Dict>, key: &Value, is_last: bool) -> Result<()> {
    let key = vm.key(key)?;
    let (stored, value) = this.remove(vm, key)?.ok_or_else(|| key_error(key.value))?;
    // A table only grows at its end, so to move an item to the front all others are put back after it.
    let others = if is_last { Table::default() } else { Table::clone(this) };
    if !is_last {
        this.remove_all();
    }
    this.insert_new(Key { value: &stored, hash: key.hash }, value);
    let mut cursor = 0;
    while let Some((hash, key, value)) = others.next_entry(&mut cursor) {
        this.insert_new(Key { value: &key, hash }, value);
    }
    vm.tick(others.len())
}

fn pop_item(_: &Vm, this: &Gc<Dict>, is_last: bool) -> Result<Value> {
    match if is_last { this.remove_last() } else { this.remove_first() } {
        Some((key, value)) => Ok(Value::tuple([key, value])),
        None => raise!(KeyError, "dictionary is empty"),
    }
}
