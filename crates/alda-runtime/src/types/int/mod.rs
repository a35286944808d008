//! `int`.

use crate::native::TypeDef;

pub static TYPE: TypeDef = TypeDef::named("int");
pub static BOOL: TypeDef = TypeDef::named("bool");
