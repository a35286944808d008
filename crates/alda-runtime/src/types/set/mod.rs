//! `set`.

use crate::native::TypeDef;

pub static TYPE: TypeDef = TypeDef::named("set");
use crate::{error::Result, heap::*, value::*, vm::Vm};
pub static FROZENSET: TypeDef = TypeDef::named("frozenset");
#[derive(Default)]
pub struct Set(Table<()>);
impl Set {
    pub fn is_frozen(&self) -> bool {
        false
    }
    pub fn from_values(vm: &Vm, values: impl IntoIterator<Item = Value>) -> Result<Self> {
        let set = Self::default();
        for value in values {
            set.insert(vm, &value)?;
        }
        Ok(set)
    }
    pub fn from_iterable(vm: &Vm, values: &Value) -> Result<Self> {
        Self::from_values(vm, vm.collect(values)?)
    }
    pub fn insert(&self, vm: &Vm, value: &Value) -> Result<bool> {
        Ok(self.0.insert(vm, vm.key(value)?, ())?.is_none())
    }
    pub fn contains(&self, vm: &Vm, value: &Value) -> Result<bool> {
        self.0.contains(vm, vm.key(value)?)
    }
    pub fn len(&self, _: &Vm) -> Result<usize> {
        Ok(self.0.len())
    }
}
impl Trace for Set {
    const LINKS: Links = Links::Mutable;
}
