//! `globals()` and a module's `__dict__`: a mapping whose items are the module's variables.

use super::Module;
use crate::error::{Error, ExceptionKind, Result, raise};
use crate::heap::{Gc, Tracer};
use crate::native::{Args, NativeObject, TypeDef, builtin};
use crate::value::Value;
use crate::vm::Vm;

pub struct Globals(pub Gc<Module>);

impl NativeObject for Globals {
    fn type_def() -> &'static TypeDef {
        &GLOBALS
    }

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.object(&self.0);
    }
}

static GLOBALS: TypeDef = TypeDef {
    methods: &[&[builtin!(update(this, args))]],
    get_attr: Some(|vm, this, name| match &**name {
        "copy" | "get" | "items" | "keys" | "values" => vm.find_attr(&snapshot(vm, this)?, name),
        _ => Ok(None),
    }),
    repr: Some(|vm, this, out| vm.write_repr(&snapshot(vm, this)?, out)),
    len: Some(|vm, this| vm.len(&snapshot(vm, this)?)),
    iter: Some(|vm, this| vm.iter(&snapshot(vm, this)?)),
    contains: Some(|vm, this, key| Ok(find(vm, this, key)?.is_some())),
    get_item: Some(get),
    set_item: Some(assign),
    delete_item: Some(|vm, this, key| get(vm, this, key).and_then(|_| assign(vm, this, key, Value::Unbound))),
    ..TypeDef::named("globals")
};

fn snapshot(vm: &Vm, this: &Value) -> Result<Value> {
    this.expect_native::<Globals>()?.0.snapshot(vm).map(Value::from)
}

fn find(vm: &Vm, this: &Value, key: &Value) -> Result<Option<Value>> {
    key.as_str().map_or(Ok(None), |name| this.expect_native::<Globals>()?.0.get(vm, name))
}

fn get(vm: &Vm, this: &Value, key: &Value) -> Result<Value> {
    find(vm, this, key)?.ok_or_else(|| Error::new(ExceptionKind::KeyError, key))
}

fn assign(vm: &Vm, this: &Value, key: &Value, value: Value) -> Result<()> {
    let Some(name) = key.as_str() else {
        raise!(TypeError, "a variable's name must be str, not {}", key.type_name())
    };
    this.expect_native::<Globals>()?.0.variable(name).set(vm, value)
}

fn update(vm: &Vm, this: &Value, args: Args<'_>) -> Result<()> {
    let items = vm.call_with(&vm.builtin_class(&crate::types::dict::TYPE).into(), args)?;
    vm.for_each_item(&items, |key, value| assign(vm, this, &key, value)).map(drop)
}
