//! The built-in names.
use crate::{value::Value, vm::Vm};
pub fn lookup(_: &Vm, _: &str) -> Option<Value> {
    None
}
pub fn names() -> Vec<&'static str> {
    Vec::new()
}
