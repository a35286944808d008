//! Tuples whose elements have names: the core of `namedtuple`, and the records that other modules return.

use crate::error::{Result, error, raise};
use crate::heap::Gc;
use crate::native::{Args, Builtin, TypeDef, builtin, native_object};
use crate::object::{Class, Instance};
use crate::types;
use crate::value::{Dict, Str, Table, Tuple, Value};
use crate::vm::Vm;

/// A class of named tuples.
pub(super) struct Record(pub Gc<Class>);

static METHODS: &[Builtin] = &[
    builtin!("__repr__" => repr(this)),
    builtin!("_asdict" => as_dict(this)),
    builtin!("_replace" => replace(this, changes)),
];
static NEW: Builtin = builtin!("__new__" => new(class, args));
static MAKE: Builtin = builtin!("_make" => make(class, iterable));

impl Record {
    pub fn new(vm: &Vm, module: &str, name: &str, fields: &[&str]) -> Result<Self> {
        let (attributes, names) = (Table::default(), Value::tuple(fields.iter().map(|&field| field.into())));
        attributes.set_name("__module__", module);
        attributes.set_name("__doc__", format!("{name}({})", fields.join(", ")));
        attributes.set_name("__slots__", Value::tuple([]));
        attributes.set_name("_fields", &names);
        attributes.set_name("__match_args__", names);
        attributes.set_name("_field_defaults", Dict::default());
        attributes.set_name(NEW.name, Value::Builtin(&NEW));
        let class_method = vm.builtin_class(&crate::object::CLASS_METHOD).into();
        attributes.set_name(MAKE.name, vm.call(&class_method, &[Value::Builtin(&MAKE)])?);
        for method in METHODS {
            attributes.set_name(method.name, Value::BuiltinMethod(method));
        }
        for (index, &field) in fields.iter().enumerate() {
            attributes.set_name(field, Value::native(Field(index)));
        }
        let class =
            vm.create_class(name, &[vm.builtin_class(&types::tuple::TYPE).into()], attributes, &[])?;
        vm.finish_class(&class, &[]).map(|()| Self(class))
    }

    pub fn of(&self, values: impl IntoIterator<Item = Value, IntoIter: ExactSizeIterator>) -> Value {
        Instance::new(&self.0, Value::tuple(values)).into()
    }
}

/// The class attribute that reads one element.
pub struct Field(pub usize);

native_object!(Field: FIELD);

static FIELD: TypeDef = TypeDef {
    descriptor_get: Some(|_, this, object, _| {
        let (Some(object), Field(index)) = (object, this.expect_native()?) else { return Ok(this.clone()) };
        let element = object.as_tuple().and_then(|tuple| tuple.get(*index));
        element.cloned().ok_or_else(|| error!(IndexError, "tuple index out of range"))
    }),
    descriptor_set: Some(|_, _, _, value| {
        raise!(AttributeError, "can't {} attribute", if value.is_some() { "set" } else { "delete" })
    }),
    ..TypeDef::named("collections._tuplegetter")
};

fn field_names(class: &Class) -> Result<Tuple> {
    match class.lineage().find_map(|class| class.attributes().get_str("_fields")) {
        Some(Value::Tuple(names)) => Ok(names),
        _ => raise!(TypeError, "'{}' is not a named tuple", class.name()),
    }
}

/// The field names of the class that makes tuples with these elements.
fn fields_of(class: &Class) -> Result<Tuple> {
    if !class.lineage().any(|class| class.type_def().is_some_and(|it| it.is(&types::tuple::TYPE))) {
        raise!(TypeError, "'{}' is not a subclass of tuple", class.name());
    }
    field_names(class)
}

fn items(vm: &Vm, this: &Value) -> Result<Vec<(Str, Value)>> {
    let names = fields_of(&vm.class_of(this))?;
    let values = this.as_tuple().map_or(&[][..], |tuple| tuple);
    names.iter().zip(values).map(|(name, value)| Ok((vm.str(name)?, value.clone()))).collect()
}

fn new(vm: &Vm, class: &Gc<Class>, Args { positional, keywords }: Args<'_>) -> Result<Value> {
    let (names, record) = (fields_of(class)?, Record(class.clone()));
    if positional.len() == names.len() && keywords.is_empty() {
        return Ok(record.of(positional.iter().cloned()));
    }
    let function = format!("{}.__new__()", class.name());
    let Some(rest) = names.get(positional.len()..) else {
        raise!(
            TypeError,
            "{function} takes {} positional arguments but {} were given",
            names.len() + 1,
            positional.len() + 1
        )
    };
    for (keyword, _) in keywords {
        match names.iter().position(|name| name.as_str() == Some(keyword)) {
            None => raise!(TypeError, "{function} got an unexpected keyword argument '{keyword}'"),
            Some(at) if at < positional.len() => {
                raise!(TypeError, "{function} got multiple values for argument '{keyword}'")
            }
            Some(_) => {}
        }
    }
    let (defaults, mut values) = (class.lookup(&"_field_defaults".into()), positional.to_vec());
    for name in rest {
        let name = vm.str(name)?;
        let given = keywords.iter().find(|(keyword, _)| *keyword == name).map(|(_, value)| value.clone());
        match given.or_else(|| defaults.as_ref()?.as_dict()?.get_name(&name)) {
            Some(value) => values.push(value),
            None => raise!(TypeError, "{function} missing 1 required positional argument: '{name}'"),
        }
    }
    Ok(record.of(values))
}

fn make(vm: &Vm, class: &Gc<Class>, iterable: &Value) -> Result<Value> {
    let (expected, values) = (fields_of(class)?.len(), vm.collect(iterable)?);
    if values.len() != expected {
        raise!(TypeError, "Expected {expected} arguments, got {}", values.len());
    }
    Ok(Record(class.clone()).of(values))
}

fn repr(vm: &Vm, this: &Value) -> Result<String> {
    let mut text = format!("{}(", this.type_name());
    for (at, (name, value)) in items(vm, this)?.iter().enumerate() {
        text.extend([if at > 0 { ", " } else { "" }, name, "="]);
        vm.descend(|| vm.write_repr(value, &mut text))?;
    }
    Ok(text + ")")
}

fn as_dict(vm: &Vm, this: &Value) -> Result<Dict> {
    let dict = Dict::default();
    items(vm, this)?.into_iter().for_each(|(name, value)| drop(dict.set_name(name, value)));
    Ok(dict)
}

fn replace(vm: &Vm, this: &Value, changes: crate::native::Keywords) -> Result<Value> {
    let mut items = items(vm, this)?;
    for (name, value) in changes.0 {
        match items.iter_mut().find(|(field, _)| *field == name) {
            Some(item) => item.1 = value,
            None => raise!(ValueError, "Got unexpected field names: ['{name}']"),
        }
    }
    Ok(Record(vm.class_of(this)).of(items.into_iter().map(|(_, value)| value)))
}
