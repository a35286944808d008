//! `range`.

use crate::native::TypeDef;

pub static TYPE: TypeDef = TypeDef::named("range");
pub struct Range;
crate::native::native_object!(Range: TYPE);
impl Range {
    pub fn as_small(&self) -> Option<(i64, i64, i64)> {
        None
    }
}
