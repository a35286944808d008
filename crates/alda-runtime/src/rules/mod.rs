//! The bridge to the rule engine.
use crate::{error::*, heap::*, native::*, object::*, value::*, vm::*};
use alda_compiler::bytecode::*;
use std::sync::Arc;
pub static FUNCTIONS: &[Builtin] = &[];
pub struct Engine;
impl Engine {
    pub fn new(_: &Host) -> Self {
        Self
    }
    pub fn ids_to_collect(&self) -> Option<&dyn IdTable> {
        None
    }
}
pub struct RuleScope;
impl RuleScope {
    pub fn end(&self, _: &Vm) -> Result<()> {
        missing()
    }
}
pub struct DerivedVariable;
impl DerivedVariable {
    pub fn get(&self, _: &Vm) -> Result<Option<Value>> {
        missing()
    }
    pub fn set(&self, _: &Vm, _: Value) -> Result<()> {
        missing()
    }
    pub fn why_unbound(&self, _: &Vm) -> Option<String> {
        None
    }
}
pub struct Join;
static JOIN: TypeDef = TypeDef::named("join");
native_object!(Join: JOIN);
impl Join {
    pub fn start(_: &Vm, _: &Arc<JoinDef>, _: Vec<Value>) -> Result<Value> {
        missing()
    }
    pub fn next(&self, _: &Vm, _: impl FnMut(u16, Value)) -> Result<bool> {
        missing()
    }
}
pub fn is_indexable(_: &Value) -> bool {
    false
}
pub fn install_in_class(_: &Table<Value>, _: &[Gc<Class>]) {}
pub fn make_rule_set(_: &Vm, _: &Frame, _: Reg, _: &Arc<RuleSetDef>) -> Result<Value> {
    missing()
}
pub fn ask(_: &Vm, _: &Frame, _: Reg, _: &InferDef) -> Result<Value> {
    missing()
}
fn missing<T>() -> Result<T> {
    raise!(NotImplementedError, "rules and set queries are not built yet")
}
