//! Advice for the run-time mistakes that newcomers make, often from the habits of another language.

use super::{Error, did_you_mean, error};
use crate::value::Value;
use crate::vm::Vm;

const COMMON_MODULES: &str = "bisect collections copy dataclasses enum facts functools graph heapq itertools json \
    math operator os random rbac re string sys time typing";

/// For a module that was not found.
pub fn for_module(vm: &Vm, name: &str) -> Option<String> {
    let is_python =
        vm.host.import_paths.iter().any(|folder| folder.join(name).with_extension("py").is_file());
    Some(match name {
        _ if name.contains('.') => return None,
        _ if is_python => format!("only files that end in .alda or .da are imported, so rename {name}.py"),
        "csv" | "sqlite3" | "pandas" => "the module `facts` reads and writes tables and databases".to_owned(),
        "networkx" => "the module `graph` has closures, components and shortest paths".to_owned(),
        _ => did_you_mean(name, COMMON_MODULES.split(' ')).unwrap_or_else(|| {
            "modules are looked for beside the script, in ALDA_PATH and in Alda's library; Python's packages and C extensions are left out".to_owned()
        }),
    })
}

/// For a name that is not defined, if it is one that people often expect.
pub fn for_name(name: &str) -> Option<String> {
    let meant = match name {
        "true" => "True",
        "false" => "False",
        "null" | "nil" | "none" => "None",
        "this" => "self",
        "xrange" => "range",
        "raw_input" => "input",
        "length" => "len",
        "println" | "printf" | "puts" | "writeln" => "print",
        _ if COMMON_MODULES.split(' ').any(|it| it == name) => {
            return Some(format!("is `import {name}` missing?"));
        }
        _ => return None,
    };
    Some(format!("did you mean '{meant}'?"))
}

/// For a method that a built-in type has under another name.
pub fn for_attribute(type_name: &str, name: &str) -> Option<String> {
    let meant = match (type_name, name) {
        ("set", "append" | "push" | "insert") => "add",
        ("set", "extend") => "update",
        ("set", "delete") => "del",
        ("list", "push") => "append",
        ("set", "sort") => return Some("a set has no order, but sorted(S) gives a list".to_owned()),
        (_, "len" | "length" | "size") => return Some("len(x) gives the size of a collection".to_owned()),
        _ => return None,
    };
    Some(format!("did you mean '{meant}'?"))
}

#[cold]
pub fn not_callable(value: &Value) -> Error {
    let hint = match &*value.type_name() {
        "set" => {
            Some("outside rules a predicate is a set: ask with `(x, y) in p`, and add with `p.add((x, y))`")
        }
        "ruleset" => Some("use a rule set with `infer(predicate, base=..., rules=name)`"),
        _ => None,
    };
    error!(TypeError, "'{}' object is not callable", value.type_name()).with_hint(hint.map(str::to_owned))
}

#[cold]
pub fn not_subscriptable(value: &Value) -> Error {
    let hint = value
        .as_set()
        .map(|_| "a set has no order: S.any() gives an element, and sorted(S) a list".to_owned());
    error!(TypeError, "'{}' object is not subscriptable", value.type_name()).with_hint(hint)
}

#[cold]
pub fn unhashable(value: &Value) -> Error {
    let hint = match value.builtin() {
        Value::List(_) => Some("an element or a key cannot change, so write a tuple: (1, 2) for [1, 2]"),
        Value::Set(_) => Some("an element or a key cannot change, so write frozenset(S)"),
        _ => None,
    };
    error!(TypeError, "unhashable type: '{}'", value.type_name()).with_hint(hint.map(str::to_owned))
}
