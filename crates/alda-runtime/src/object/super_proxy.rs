//! `super`: an object seen from a point in its class's method resolution order.

use super::Class;
use crate::error::{Result, raise};
use crate::heap::Gc;
use crate::native::{TypeDef, builtin, native_object};
use crate::value::{Str, Value};
use crate::vm::Vm;

struct Super {
    class: Value,
    object: Value,
    /// The class whose order is followed.
    start: Value,
}

native_object!(Super: SUPER, traces [class, object, start]);

pub static SUPER: TypeDef = TypeDef {
    new: Some(builtin!("super" => new(class, object))),
    is_final: true,
    get_attr: Some(get_attr),
    ..TypeDef::named("super")
};

fn new(vm: &Vm, class: Option<&Gc<Class>>, object: Option<&Value>) -> Result<Value> {
    let (Some(class), Some(object)) = (class, object) else { raise!(RuntimeError, "super(): no arguments") };
    let start = match object {
        Value::Class(subclass) if subclass.extends(class) => subclass.clone(),
        _ if vm.is_instance(object, class) => vm.class_of(object),
        _ => raise!(TypeError, "super(type, obj): obj must be an instance or subtype of type"),
    };
    Ok(Value::native(Super { class: class.clone().into(), object: object.clone(), start: start.into() }))
}

fn get_attr(vm: &Vm, this: &Value, name: &Str) -> Result<Option<Value>> {
    let this = this.expect_native::<Super>()?;
    let (Value::Class(class), Value::Class(start)) = (&this.class, &this.start) else { return Ok(None) };
    let mut later = start.lineage().skip_while(|it| !std::ptr::eq(*it, &**class)).skip(1);
    let object = Some(&this.object).filter(|object| !object.is(&this.start));
    later
        .find_map(|class| class.attributes.get_name(name))
        .map(|found| vm.bind(&found, object, start))
        .transpose()
}
