//! The core of `json`.

mod read;
mod write;

use crate::error::Result;
use crate::native::{Builtin, builtin};
use crate::object::Module;
use crate::vm::Vm;

static FUNCTIONS: &[Builtin] = &[
    builtin!("read" => read::read(text, start, decoder)),
    builtin!("write" => write::write(value, encoder)),
];

pub(super) fn define(_: &Vm, module: &Module) -> Result<()> {
    module.define_functions(FUNCTIONS);
    Ok(())
}
