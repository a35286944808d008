//! The modules that are written in Rust. One whose name starts with `_` is the core of a module in `stdlib/`.

mod analysis;
mod bisect;
mod collections;
mod deque;
mod facts;
mod functools;
mod heapq;
pub mod io;
mod itertools;
mod json;
mod math;
mod objects;
mod operator;
mod os;
mod random;
mod re;
mod record;
mod sys;
mod time;

pub use deque::TYPE as DEQUE;
pub use random::Twister;
pub use record::Field;

use crate::error::{Error, Result};
use crate::native::TypeDef;
use crate::object::Module;
use crate::value::Value;
use crate::vm::Vm;

/// What fills the module with this name.
pub fn native(name: &str) -> Option<fn(&Vm, &Module) -> Result<()>> {
    Some(match name {
        "analysis" => analysis::define,
        "bisect" => bisect::define,
        "builtins" => define_builtins,
        "facts" => facts::define,
        "io" => io::define,
        "itertools" => itertools::define,
        "math" => math::define,
        "operator" => operator::define,
        "sys" => sys::define,
        "_collections" => collections::define,
        "_functools" => functools::define,
        "_heapq" => heapq::define,
        "_json" => json::define,
        "_objects" => objects::define,
        "_os" => os::define,
        "_random" => random::define,
        "_re" => re::define,
        "_time" => time::define,
        _ => return None,
    })
}

fn define_builtins(vm: &Vm, module: &Module) -> Result<()> {
    crate::builtins::names()
        .into_iter()
        .for_each(|name| module.define(name, crate::builtins::lookup(vm, name)));
    Ok(())
}

fn define_classes(vm: &Vm, module: &Module, classes: &[&'static TypeDef]) {
    classes.iter().for_each(|class| module.define(class.short_name(), vm.builtin_class(class)));
}

/// An exception of a class that the Alda part of a module defines.
#[cold]
fn library_error(vm: &Vm, module: &str, class: &str, args: &[Value]) -> Error {
    let exception =
        vm.import(module).and_then(|module| vm.to_exception(&vm.call_method(&module, class, args)?));
    exception.map_or_else(|failure| failure, Error::from)
}
