//! The special methods of built-in classes, such as `list.__len__`. Each runs an operation of a [`TypeDef`].

use alda_compiler::bytecode::{BinaryOp, CompareOp, UnaryOp};

use super::{BoundMethod, Special};
use crate::error::{Error, ExceptionKind, Result, error, raise};
use crate::native::{Args, Builtin, Optional, TypeDef, builtin, native_object};
use crate::value::Value;
use crate::vm::Vm;

/// A special method in its class. All types share the methods below, so this is what knows whose it is.
pub(super) struct OperatorMethod {
    pub method: &'static Builtin,
    pub owner: &'static TypeDef,
}

native_object!(OperatorMethod: OPERATOR_METHOD);

static OPERATOR_METHOD: TypeDef = TypeDef {
    get_attr: Some(|_, this, name| {
        let method = this.expect_native::<OperatorMethod>()?.method;
        Ok((&**name == "__name__").then(|| method.name.into()))
    }),
    descriptor_get: Some(|_, this, object, _| {
        let Some(object) = object else { return Ok(this.clone()) };
        let method = this.expect_native::<OperatorMethod>()?.for_receiver(object)?;
        Ok(BoundMethod::value(Value::BuiltinMethod(method), object.clone()))
    }),
    repr: Some(|_, this, out| {
        let OperatorMethod { method, owner } = this.expect_native()?;
        out.extend(["<slot wrapper '", method.name, "' of '", owner.name, "' objects>"]);
        Ok(())
    }),
    call: Some(|vm, this, args| {
        let this = this.expect_native::<OperatorMethod>()?;
        args.positional
            .first()
            .map_or(Ok(this.method), |receiver| this.for_receiver(receiver))?
            .call(vm, args)
    }),
    ..TypeDef::named("wrapper_descriptor")
};

impl OperatorMethod {
    fn for_receiver(&self, receiver: &Value) -> Result<&'static Builtin> {
        if !std::iter::successors(Some(receiver.type_def()), |it| it.base).any(|it| it.is(self.owner)) {
            let (name, owner, given) = (self.method.name, self.owner.name, receiver.type_name());
            raise!(TypeError, "descriptor '{name}' requires a '{owner}' object but received a '{given}'");
        }
        Ok(self.method)
    }
}

/// The special methods that a type has.
pub(super) fn of(type_def: &'static TypeDef) -> impl Iterator<Item = &'static Builtin> {
    let it = type_def;
    let plain = METHODS.iter().filter(|(has, _)| has(it)).map(|(_, method)| method);
    let comparisons = COMPARISONS.iter().filter(|_| it.compare.is_some());
    let unary = UNARY.iter().filter(|_| it.unary.is_some());
    let binary = BINARY.iter().filter(|(op, _)| it.operators.contains(op));
    let binary = binary.flat_map(|(_, methods)| &methods[..if it.in_place.is_some() { 3 } else { 2 }]);
    plain.chain(comparisons).chain(unary).chain(binary)
}

type IsPresent = fn(&TypeDef) -> bool;

static METHODS: &[(IsPresent, Builtin)] = &[
    (|it| it.repr.is_some(), builtin!("__repr__" => repr(this))),
    (|it| it.str.is_some(), builtin!("__str__" => str(this))),
    (|it| it.format.is_some(), builtin!("__format__" => format(this, spec))),
    (|it| it.hash.is_some(), builtin!("__hash__" => hash(this))),
    (|it| it.truth.is_some(), builtin!("__bool__" => truth(this))),
    (|it| it.len.is_some(), builtin!("__len__" => len(this))),
    (|it| it.get_item.is_some(), builtin!("__getitem__" => get_item(this, key))),
    (|it| it.set_item.is_some(), builtin!("__setitem__" => set_item(this, key, value))),
    (|it| it.delete_item.is_some(), builtin!("__delitem__" => delete_item(this, key))),
    (|it| it.contains.is_some(), builtin!("__contains__" => contains(this, element))),
    (|it| it.iter.is_some() || it.next.is_some(), builtin!("__iter__" => iter(this))),
    (|it| it.next.is_some(), builtin!("__next__" => next(this))),
    (|it| it.call.is_some(), builtin!("__call__" => call(this, args))),
    (|it| it.descriptor_get.is_some(), builtin!("__get__" => get(this, object, class))),
    (|it| it.descriptor_set.is_some(), builtin!("__set__" => set(this, object, value))),
    (|it| it.descriptor_set.is_some(), builtin!("__delete__" => set(this, object, value))),
];

/// A method of two arguments that runs `$run(vm, $op, this, other)`.
macro_rules! operator {
    ($special:expr, $run:ident, $op:expr) => {{
        fn run(vm: &Vm, this: &Value, other: &Value) -> Result<Value> {
            Ok($run(vm, $op, this, other)?.unwrap_or(Value::NotImplemented))
        }
        builtin!($special.name() => run(this, other))
    }};
}

macro_rules! comparisons {
    ($($op:ident)+) => {
        &[$(operator!(Special::$op, compare, CompareOp::$op)),+]
    };
}

macro_rules! binary {
    ($($op:ident)+) => {
        &[$((BinaryOp::$op, [
            operator!(Special::of_binary(BinaryOp::$op)[0], forward, BinaryOp::$op),
            operator!(Special::of_binary(BinaryOp::$op)[1], reflected, BinaryOp::$op),
            operator!(Special::of_binary(BinaryOp::$op)[2], in_place, BinaryOp::$op),
        ])),+]
    };
}

macro_rules! unary {
    ($($op:ident)+) => {
        &[$({
            fn run(vm: &Vm, this: &Value) -> Result<Value> {
                need(this, this.type_def().unary)?(vm, UnaryOp::$op, this)?.ok_or_else(|| unsupported(this))
            }
            builtin!(Special::$op.name() => run(this))
        }),+]
    };
}

static COMPARISONS: &[Builtin] = comparisons!(Lt Le Gt Ge Eq Ne);
static UNARY: &[Builtin] = unary!(Neg Pos Invert);
static BINARY: &[(BinaryOp, [Builtin; 3])] =
    binary!(Add Sub Mul TrueDiv FloorDiv Mod Pow MatMul LShift RShift And Or Xor);

fn unsupported(this: &Value) -> Error {
    error!(TypeError, "this method does not apply to a '{}' object", this.type_name())
}

fn need<F>(this: &Value, operation: Option<F>) -> Result<F> {
    operation.ok_or_else(|| unsupported(this))
}

fn compare(vm: &Vm, op: CompareOp, this: &Value, other: &Value) -> Result<Option<Value>> {
    Ok(need(this, this.type_def().compare)?(vm, op, this, other)?.map(Value::from))
}

fn forward(vm: &Vm, op: BinaryOp, this: &Value, other: &Value) -> Result<Option<Value>> {
    need(this, this.type_def().binary)?(vm, op, this, other)
}

fn reflected(vm: &Vm, op: BinaryOp, this: &Value, other: &Value) -> Result<Option<Value>> {
    need(this, this.type_def().binary)?(vm, op, other, this)
}

fn in_place(vm: &Vm, op: BinaryOp, this: &Value, other: &Value) -> Result<Option<Value>> {
    let is_done = need(this, this.type_def().in_place)?(vm, op, this, other)?;
    if is_done { Ok(Some(this.clone())) } else { forward(vm, op, this, other) }
}

fn repr(vm: &Vm, this: &Value) -> Result<String> {
    let mut text = String::new();
    need(this, this.type_def().repr)?(vm, this, &mut text).map(|()| text)
}

fn str(vm: &Vm, this: &Value) -> Result<String> {
    let mut text = String::new();
    need(this, this.type_def().str)?(vm, this, &mut text).map(|()| text)
}

fn format(vm: &Vm, this: &Value, spec: &str) -> Result<String> {
    let mut text = String::new();
    match spec {
        "" => vm.write_str(this, &mut text)?,
        _ => need(this, this.type_def().format)?(vm, this, spec, &mut text)?,
    }
    Ok(text)
}

fn hash(vm: &Vm, this: &Value) -> Result<i64> {
    need(this, this.type_def().hash)?(vm, this)
}

fn truth(vm: &Vm, this: &Value) -> Result<bool> {
    need(this, this.type_def().truth)?(vm, this)
}

fn len(vm: &Vm, this: &Value) -> Result<usize> {
    need(this, this.type_def().len)?(vm, this)
}

fn get_item(vm: &Vm, this: &Value, key: &Value) -> Result<Value> {
    need(this, this.type_def().get_item)?(vm, this, key)
}

fn set_item(vm: &Vm, this: &Value, key: &Value, value: &Value) -> Result<()> {
    need(this, this.type_def().set_item)?(vm, this, key, value.clone())
}

fn delete_item(vm: &Vm, this: &Value, key: &Value) -> Result<()> {
    need(this, this.type_def().delete_item)?(vm, this, key)
}

fn contains(vm: &Vm, this: &Value, element: &Value) -> Result<bool> {
    need(this, this.type_def().contains)?(vm, this, element)
}

fn iter(vm: &Vm, this: &Value) -> Result<Value> {
    this.type_def().iter.map_or_else(|| Ok(this.clone()), |iter| iter(vm, this))
}

fn next(vm: &Vm, this: &Value) -> Result<Value> {
    let element = need(this, this.type_def().next)?(vm, this)?;
    element.ok_or_else(|| Error::with_args(ExceptionKind::StopIteration, Vec::new()))
}

fn call(vm: &Vm, this: &Value, args: Args<'_>) -> Result<Value> {
    need(this, this.type_def().call)?(vm, this, args)
}

fn get(vm: &Vm, this: &Value, object: &Value, class: Option<&Value>) -> Result<Value> {
    let class = if let Some(Value::Class(class)) = class { class.clone() } else { vm.class_of(object) };
    need(this, this.type_def().descriptor_get)?(vm, this, Some(object).filter(|it| !it.is_none()), &class)
}

fn set(vm: &Vm, this: &Value, object: &Value, value: Optional<'_>) -> Result<()> {
    need(this, this.type_def().descriptor_set)?(vm, this, object, value.0.cloned())
}
