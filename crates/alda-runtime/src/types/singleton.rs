//! `None`, `...` and `NotImplemented`.
use crate::native::TypeDef;
pub static NONE: TypeDef = TypeDef::named("NoneType");
pub static ELLIPSIS: TypeDef = TypeDef::named("ellipsis");
pub static NOT_IMPLEMENTED: TypeDef = TypeDef::named("NotImplementedType");
