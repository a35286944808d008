//! Process ids, and the class `process`, whose running objects compare and hash as their ids.

use std::fmt::{self, Display, Write};

use crate::error::{Result, error};
use crate::native::{NativeObject, Rest, TypeDef, builtin, native_object};
use crate::protocol::{holds, identity_hash};
use crate::value::{Str, Value};
use crate::vm::Vm;

/// Tells a process from all others in its program. Each node numbers those that it creates in a range of its own.
pub type Serial = u64;

/// The serial of the main program, and of a node itself.
pub const MAIN: Serial = 0;

#[derive(Clone)]
pub struct ProcessId {
    pub serial: Serial,
    /// The address of the node that hosts it, unless the program itself does.
    pub node: Option<Str>,
    pub class: Str,
}

impl ProcessId {
    pub fn of_node(node: Option<Str>) -> Self {
        Self { serial: MAIN, class: if node.is_some() { "node" } else { "main" }.into(), node }
    }

    /// The id that a value is, or stands for.
    #[inline]
    pub fn of(value: &Value) -> Option<&Self> {
        Self::value_of(value)?.as_native()
    }

    /// As [`ProcessId::of`], as a value.
    #[inline]
    pub fn value_of(value: &Value) -> Option<&Value> {
        match (value, value.builtin()) {
            (Value::Native(native), _) => native.type_def().is(&PROCESS_ID).then_some(value),
            (_, Value::Native(base)) => base.downcast().map(|Identity(id)| id).filter(|id| id.is_bound()),
            _ => None,
        }
    }

    fn rank(&self) -> (Serial, Option<&str>) {
        (self.serial, self.node.as_deref())
    }
}

impl Display for ProcessId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "<{}", self.class)?;
        match super::remote::split_serial(self.serial) {
            (0, MAIN) => {}
            (0, number) => write!(formatter, ":{number}")?,
            (origin, number) => write!(formatter, ":{origin}.{number}")?,
        }
        self.node.iter().try_for_each(|node| write!(formatter, " at {node}"))?;
        formatter.write_char('>')
    }
}

pub fn is_process_id(value: &Value) -> bool {
    ProcessId::value_of(value).is_some()
}

/// The ids in an argument of `function` that is one process or a collection of them.
pub fn for_each_id(
    vm: &Vm,
    function: &str,
    processes: &Value,
    mut each: impl FnMut(&Value, &ProcessId) -> Result<()>,
) -> Result<()> {
    let mut one = |process: &Value| match ProcessId::value_of(process) {
        Some(id) => each(id, id.expect_native()?),
        None => Err(not_an_id(function, process)),
    };
    if is_process_id(processes) || processes.as_str().is_some() || !vm.is_iterable(processes) {
        one(processes)
    } else {
        vm.collect(processes)?.iter().try_for_each(one)
    }
}

#[cold]
fn not_an_id(function: &str, value: &Value) -> crate::error::Error {
    let name = value.type_name();
    let hint = format!("`{name}()` makes an ordinary object, and `new({name}, args)` a process");
    error!(TypeError, "{function}() needs a process id or a collection of them, not '{name}'")
        .with_hint(value.as_native::<Identity>().map(|_| hint))
}

native_object!(ProcessId: PROCESS_ID);

static PROCESS_ID: TypeDef = TypeDef { name: "process_id", ..SHARED };

/// The built-in part of an object whose class extends `process`: its id, or unbound if it is an ordinary object.
pub struct Identity(pub Value);

impl NativeObject for Identity {
    fn type_def() -> &'static TypeDef {
        &PROCESS
    }
}

pub static PROCESS: TypeDef = TypeDef {
    new: Some(builtin!("process" => ordinary())),
    empty: Some(|| Value::native(Identity(Value::Unbound))),
    methods: &[&[builtin!("setup" => do_nothing(this, args)), builtin!("run" => do_nothing(this, args))]],
    ..SHARED
};

const SHARED: TypeDef = TypeDef {
    repr: Some(|vm, this, out| {
        match ProcessId::of(this) {
            Some(id) => _ = write!(out, "{id}"),
            None => vm.write_default_repr(this, out),
        }
        Ok(())
    }),
    hash: Some(|_, this| Ok(ProcessId::of(this).map_or_else(|| identity_hash(this), |id| id.serial as i64))),
    compare: Some(|_, op, a, b| {
        Ok(ProcessId::of(a).zip(ProcessId::of(b)).map(|(a, b)| holds(op, Some(a.rank().cmp(&b.rank())))))
    }),
    ..TypeDef::named("process")
};

fn ordinary(_: &Vm) -> Result<Value> {
    Ok(Value::native(Identity(Value::Unbound)))
}

/// So that `super().setup(...)` works in a direct subclass too.
fn do_nothing(_: &Vm, _this: &Value, _args: Rest<'_>) -> Result<()> {
    Ok(())
}

pub(super) fn own(vm: &Vm) -> Result<Value> {
    Ok(vm.scheduler().current().id.clone())
}

pub(super) fn parent(vm: &Vm) -> Result<Value> {
    Ok(vm.scheduler().current().parent.clone())
}

pub(super) fn node_of(_: &Vm, process: &Value) -> Result<Value> {
    let id = ProcessId::of(process)
        .ok_or_else(|| error!(TypeError, "nodeof() needs a process id, not '{}'", process.type_name()))?;
    Ok(Value::native(ProcessId::of_node(id.node.clone())))
}
