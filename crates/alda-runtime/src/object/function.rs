//! Functions written in Alda or in Rust, and methods bound to an object.

use std::cell::OnceCell;
use std::fmt::Write;

use alda_compiler::bytecode::{CompareOp, Signature};

use super::descriptor::forward;
use crate::error::{Result, raise};
use crate::heap::{Gc, Links, Trace, Tracer};
use crate::native::{TypeDef, builtin};
use crate::protocol::identity_hash;
use crate::value::{Dict, Str, Table, Value};
use crate::vm::{Code, Vm};

/// A function written in Alda.
pub struct Function {
    pub code: Gc<Code>,
    /// The cells that it captured, then its default values.
    values: Box<[Value]>,
    extras: OnceCell<Box<Extras>>,
}

struct Extras {
    attributes: Gc<Dict>,
    /// What was assigned to `__name__` and the like, which are not in `__dict__`.
    description: Table<Value>,
}

const DESCRIPTION: [&str; 5] = ["__name__", "__qualname__", "__doc__", "__module__", "__annotations__"];

impl Function {
    pub fn new(code: Gc<Code>, captures_and_defaults: Box<[Value]>) -> Gc<Self> {
        Gc::new(Self { code, values: captures_and_defaults, extras: OnceCell::new() })
    }

    pub fn signature(&self) -> &Signature {
        &self.code.def.signature
    }

    #[inline(always)]
    pub fn captures(&self) -> &[Value] {
        &self.values[..self.code.captures]
    }

    /// The parameters that have defaults, by position, with their values.
    pub fn defaults(&self) -> impl Iterator<Item = (usize, &Value)> {
        self.signature().defaults.iter().map(|&at| usize::from(at)).zip(&self.values[self.code.captures..])
    }

    /// Whether it is no generator, has only positional parameters, and has a default for each one after these.
    #[inline(always)]
    pub fn lacks_only_defaults(&self, given: usize) -> bool {
        self.code
            .plainly_missing(given)
            .is_some_and(|missing| missing <= self.values.len() - self.code.captures)
    }

    pub fn captures_and_defaults(&self) -> &[Value] {
        &self.values
    }

    /// A function like this one, with other captures and defaults.
    pub fn with_values(&self, captures_and_defaults: Box<[Value]>) -> Gc<Self> {
        let twin = Self::new(self.code.clone(), captures_and_defaults);
        if let Some(Extras { attributes, description }) = self.extras.get().map(Box::as_ref) {
            let attributes = Gc::new(Dict::from(Table::clone(attributes)));
            twin.extras.get_or_init(|| Box::new(Extras { attributes, description: description.clone() }));
        }
        twin
    }

    fn extras(&self) -> &Extras {
        self.extras.get_or_init(|| {
            Box::new(Extras { attributes: Gc::new(Dict::default()), description: Table::default() })
        })
    }

    pub(super) fn attributes(&self) -> &Gc<Dict> {
        &self.extras().attributes
    }

    fn attribute(&self, name: &Str) -> Option<Value> {
        let assigned =
            self.extras.get().and_then(|it| it.description.get_name(name).or(it.attributes.get_name(name)));
        let def = &self.code.def;
        assigned.or_else(|| match &**name {
            "__name__" => Some((&*def.name).into()),
            "__qualname__" => Some((&*def.qualified_name).into()),
            "__doc__" => Some(def.doc.as_deref().into()),
            "__module__" => Some(self.code.module().name().clone().into()),
            "__annotations__" => Some(Dict::default().into()),
            "__defaults__" => {
                let positional = self.defaults().filter(|(at, _)| *at < def.signature.positional.into());
                let values: Vec<Value> = positional.map(|(_, value)| value.clone()).collect();
                Some(if values.is_empty() { Value::None } else { Value::tuple(values) })
            }
            "__kwdefaults__" => {
                let values = Dict::default();
                for (at, value) in self.defaults().filter(|(at, _)| *at >= def.signature.positional.into()) {
                    values.set_name(&*def.signature.names[at], value.clone());
                }
                Some(if values.is_empty() { Value::None } else { values.into() })
            }
            _ => None,
        })
    }
}

impl Trace for Function {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.object(&self.code);
        tracer.values(&self.values);
        if let Some(extras) = self.extras.get() {
            tracer.object(&extras.attributes);
            extras.description.trace(tracer);
        }
    }

    fn clear(&self) {
        self.extras.get().inspect(|extras| extras.description.remove_all());
    }
}

pub static FUNCTION: TypeDef = TypeDef {
    get_attr: Some(|_, this, name| {
        Ok(if let Value::Function(it) = this { it.attribute(name) } else { None })
    }),
    set_attr: Some(set_function_attribute),
    descriptor_get: Some(|_, this, object, _| {
        Ok(object.map_or_else(|| this.clone(), |object| BoundMethod::value(this.clone(), object.clone())))
    }),
    repr: Some(|vm, this, out| {
        let name = vm.str(&vm.get_attr(this, &"__qualname__".into())?)?;
        let _ = write!(out, "<function {name} at {:#x}>", this.identity());
        Ok(())
    }),
    call: Some(Vm::call_with),
    ..TypeDef::named("function")
};

fn set_function_attribute(_: &Vm, this: &Value, name: &Str, value: Option<Value>) -> Result<bool> {
    let Value::Function(function) = this else { return Ok(false) };
    let extras = function.extras();
    let table: &Table<Value> =
        if DESCRIPTION.contains(&&**name) { &extras.description } else { &extras.attributes };
    let Some(value) = value else { return Ok(table.remove_name(name).is_some()) };
    table.set_name(name.clone(), value);
    Ok(true)
}

pub static BUILTIN_FUNCTION: TypeDef = TypeDef {
    get_attr: Some(|_, this, name| {
        Ok(matches!(&**name, "__name__" | "__qualname__").then(|| builtin_name(this).into()))
    }),
    repr: Some(|_, this, out| {
        out.extend(["<built-in function ", builtin_name(this), ">"]);
        Ok(())
    }),
    call: Some(Vm::call_with),
    ..TypeDef::named("builtin_function_or_method")
};

fn builtin_name(function: &Value) -> &'static str {
    if let Value::Builtin(builtin) | Value::BuiltinMethod(builtin) = function { builtin.name } else { "?" }
}

/// A function with its first argument.
pub struct BoundMethod {
    pub function: Value,
    pub receiver: Value,
}

impl BoundMethod {
    pub fn value(function: Value, receiver: Value) -> Value {
        Value::Method(Gc::new(Self { function, receiver }))
    }
}

impl Trace for BoundMethod {
    const LINKS: Links = Links::Fixed;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.values([&self.function, &self.receiver]);
    }
}

pub static METHOD: TypeDef = TypeDef {
    new: Some(builtin!("method" => new_method(function, instance))),
    is_final: true,
    get_attr: Some(method_attribute),
    repr: Some(method_repr),
    hash: Some(|_, this| {
        Ok(if let Value::Method(it) = this {
            identity_hash(&it.function) ^ identity_hash(&it.receiver)
        } else {
            0
        })
    }),
    compare: Some(|_, op, a, b| match (op, a, b) {
        (CompareOp::Eq | CompareOp::Ne, Value::Method(a), Value::Method(b)) => {
            Ok(Some((a.function.is(&b.function) && a.receiver.is(&b.receiver)) == (op == CompareOp::Eq)))
        }
        _ => Ok(None),
    }),
    call: Some(Vm::call_with),
    ..TypeDef::named("method")
};

fn new_method(vm: &Vm, function: &Value, instance: &Value) -> Result<Value> {
    if !vm.is_callable(function) {
        raise!(TypeError, "first argument must be callable");
    }
    Ok(BoundMethod::value(function.clone(), instance.clone()))
}

fn method_attribute(vm: &Vm, this: &Value, name: &Str) -> Result<Option<Value>> {
    let Value::Method(method) = this else { return Ok(None) };
    match &**name {
        "__self__" => Ok(Some(method.receiver.clone())),
        _ if name.starts_with("__") => forward(vm, &method.function, name),
        _ => vm.descend(|| vm.find_attr(&method.function, name)),
    }
}

fn method_repr(vm: &Vm, this: &Value, out: &mut String) -> Result<()> {
    let Value::Method(method) = this else { return Ok(()) };
    let name = vm.str(&vm.find_attr(&method.function, &"__qualname__".into())?.unwrap_or("?".into()))?;
    let receiver = &method.receiver;
    let _ = match method.function {
        Value::BuiltinMethod(_) => {
            write!(
                out,
                "<built-in method {name} of {} object at {:#x}>",
                receiver.type_name(),
                receiver.identity()
            )
        }
        _ => write!(out, "<bound method {name} of {}>", vm.repr(receiver)?),
    };
    Ok(())
}
