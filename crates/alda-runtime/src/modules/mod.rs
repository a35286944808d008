//! The modules that are written in Rust.
use crate::{error::Result, object::Module, vm::Vm};
pub fn native(_: &str) -> Option<fn(&Vm, &Module) -> Result<()>> {
    None
}
