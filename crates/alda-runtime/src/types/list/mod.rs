//! `list`.

use crate::native::TypeDef;

pub static TYPE: TypeDef = TypeDef::named("list");
