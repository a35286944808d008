//! The types that have one value: `None`, `...` and `NotImplemented`.

use crate::native::{Builtin, TypeDef, builtin};
use crate::value::Value;
use crate::vm::Vm;

macro_rules! singleton {
    ($type_name:literal, $value:ident, $truth:expr) => {{
        fn new(_: &Vm) -> crate::error::Result<Value> {
            Ok(Value::$value)
        }
    const NEW: Builtin = builtin!($type_name => new());
        TypeDef {
            new: Some(NEW),
            is_final: true,
            repr: Some(|_, _, out| {
                out.push_str(stringify!($value));
                Ok(())
            }),
            truth: Some(|_, _| Ok($truth)),
            ..TypeDef::named($type_name)
        }
    }};
}

pub static NONE: TypeDef = singleton!("NoneType", None, false);
pub static ELLIPSIS: TypeDef = singleton!("ellipsis", Ellipsis, true);
pub static NOT_IMPLEMENTED: TypeDef = singleton!("NotImplementedType", NotImplemented, true);
