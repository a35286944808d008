//! The built-in names: functions, classes and constants.

mod aggregates;
mod console;
mod iterators;
mod numbers;
mod objects;

pub use console::print_line;
pub use objects::exit;

use crate::error::{ExceptionKind, Result, raise};
use crate::native::{Args, Builtin, TypeDef, builtin};
use crate::value::Value;
use crate::vm::Vm;
use crate::{object, types};

static FUNCTIONS: &[&[Builtin]] = &[
    aggregates::FUNCTIONS,
    console::FUNCTIONS,
    iterators::FUNCTIONS,
    numbers::FUNCTIONS,
    objects::FUNCTIONS,
    crate::modules::io::FUNCTIONS,
    crate::process::FUNCTIONS,
    crate::rules::FUNCTIONS,
];

static CLASSES: &[&TypeDef] = &[
    &types::int::BOOL,
    &types::int::TYPE,
    &types::float::TYPE,
    &types::str::TYPE,
    &types::bytes::TYPE,
    &types::bytes::ARRAY,
    &types::list::TYPE,
    &types::tuple::TYPE,
    &types::dict::TYPE,
    &types::set::TYPE,
    &types::set::FROZENSET,
    &types::range::TYPE,
    &types::slice::TYPE,
    &iterators::ENUMERATE,
    &iterators::FILTER,
    &iterators::MAP,
    &iterators::REVERSED,
    &iterators::ZIP,
    &object::OBJECT,
    &object::TYPE,
    &object::PROPERTY,
    &object::STATIC_METHOD,
    &object::CLASS_METHOD,
    &object::SUPER,
    &crate::process::PROCESS,
];

macro_rules! left_out {
    ($($name:literal: $what:literal,)+) => {
        &[$({
            fn refuse(_: &Vm, _: Args<'_>) -> Result<()> {
                raise!(NotImplementedError, "{}() is not available: {} left out of Alda", $name, $what)
            }
            builtin!($name => refuse(args))
        }),+]
    };
}

static LEFT_OUT: &[Builtin] = left_out! {
    "aiter": "async is",
    "anext": "async is",
    "compile": "running text as code is",
    "complex": "complex numbers are",
    "eval": "running text as code is",
    "exec": "running text as code is",
    "memoryview": "the buffer protocol is",
};

/// The value of a built-in name.
pub fn lookup(vm: &Vm, name: &str) -> Option<Value> {
    let function = || FUNCTIONS.iter().copied().flatten().chain(LEFT_OUT).find(|it| it.name == name);
    let class = || CLASSES.iter().find(|it| it.name == name).map(|type_def| vm.builtin_class(type_def));
    let exception =
        || ExceptionKind::ALL.iter().find(|it| it.name() == name).map(|&kind| vm.exception_class(kind));
    match name {
        "Ellipsis" => Some(Value::Ellipsis),
        "NotImplemented" => Some(Value::NotImplemented),
        "__debug__" => Some(Value::True),
        "IOError" | "EnvironmentError" => lookup(vm, "OSError"),
        _ => function()
            .map(Value::Builtin)
            .or_else(|| class().or_else(|| exception().cloned()).map(Value::Class))
            .or_else(|| crate::process::lookup(name)),
    }
}

/// The names that are worth suggesting.
pub fn names() -> Vec<&'static str> {
    let functions = FUNCTIONS.iter().copied().flatten().map(|function| function.name);
    let classes =
        CLASSES.iter().map(|class| class.name).chain(ExceptionKind::ALL.iter().map(|kind| kind.name()));
    functions.chain(classes).chain(["Ellipsis", "NotImplemented", "received", "sent", "work"]).collect()
}
