//! The modules that are written in Rust. One whose name starts with `_` is the core of a module in `stdlib/`.

mod facts;
pub mod io;
mod record;
mod sys;

use crate::error::Result;
use crate::native::TypeDef;
use crate::object::Module;
use crate::vm::Vm;

/// What fills the module with this name.
pub fn native(name: &str) -> Option<fn(&Vm, &Module) -> Result<()>> {
    Some(match name {
        "facts" => facts::define,
        "io" => io::define,
        "sys" => sys::define,
        _ => return None,
    })
}

fn define_classes(vm: &Vm, module: &Module, classes: &[&'static TypeDef]) {
    classes.iter().for_each(|class| module.define(class.short_name(), vm.builtin_class(class)));
}
