//! The module `itertools`.

mod combinatorics;
mod endless;
mod grouping;
mod selecting;
mod transforming;

use crate::error::Result;
use crate::object::Module;
use crate::vm::Vm;

pub(super) fn define(vm: &Vm, module: &Module) -> Result<()> {
    for classes in [
        combinatorics::CLASSES,
        endless::CLASSES,
        grouping::CLASSES,
        selecting::CLASSES,
        transforming::CLASSES,
    ] {
        super::define_classes(vm, module, classes);
    }
    module.define_functions(grouping::FUNCTIONS);
    Ok(())
}
