//! `slice`.

use crate::native::TypeDef;

pub static TYPE: TypeDef = TypeDef::named("slice");
use crate::value::Value;
pub fn new(_: Value, _: Value, _: Value) -> Value {
    Value::None
}
