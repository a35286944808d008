//! The module `operator`.

use alda_compiler::bytecode::{BinaryOp, CompareOp, UnaryOp};

use crate::error::{Result, raise};
use crate::native::{Args, Builtin, Rest, TypeDef, builtin, native_object};
use crate::object::Module;
use crate::value::{Str, Value};
use crate::vm::Vm;

pub(super) fn define(vm: &Vm, module: &Module) -> Result<()> {
    module.define_functions(FUNCTIONS);
    for function in FUNCTIONS {
        module.define(&format!("__{}__", function.name.trim_end_matches('_')), Value::Builtin(function));
    }
    module.define("abs", crate::builtins::lookup(vm, "abs"));
    module.define("call", Value::Builtin(&builtin!(call(function, args))));
    super::define_classes(vm, module, &[&ATTRIBUTE_GETTER, &ITEM_GETTER, &METHOD_CALLER]);
    Ok(())
}

macro_rules! functions {
    ($vm:ident; $($name:literal: |$($parameter:ident),+| $result:expr,)+) => {
        &[$({
            fn run($vm: &Vm, $($parameter: &Value),+) -> Result<Value> {
                $result.map(Value::from)
            }
            builtin!($name => run($($parameter),+))
        }),+]
    };
}

static FUNCTIONS: &[Builtin] = functions! { vm;
    "lt": |a, b| vm.compare(CompareOp::Lt, a, b),
    "le": |a, b| vm.compare(CompareOp::Le, a, b),
    "eq": |a, b| vm.compare(CompareOp::Eq, a, b),
    "ne": |a, b| vm.compare(CompareOp::Ne, a, b),
    "ge": |a, b| vm.compare(CompareOp::Ge, a, b),
    "gt": |a, b| vm.compare(CompareOp::Gt, a, b),
    "is_": |a, b| vm.compare(CompareOp::Is, a, b),
    "is_not": |a, b| vm.compare(CompareOp::IsNot, a, b),
    "not_": |a| vm.unary(UnaryOp::Not, a),
    "neg": |a| vm.unary(UnaryOp::Neg, a),
    "pos": |a| vm.unary(UnaryOp::Pos, a),
    "inv": |a| vm.unary(UnaryOp::Invert, a),
    "invert": |a| vm.unary(UnaryOp::Invert, a),
    "truth": |a| vm.truth(a),
    "index": |a| vm.integer(a),
    "add": |a, b| vm.binary(BinaryOp::Add, a, b),
    "concat": |a, b| vm.binary(BinaryOp::Add, a, b),
    "sub": |a, b| vm.binary(BinaryOp::Sub, a, b),
    "mul": |a, b| vm.binary(BinaryOp::Mul, a, b),
    "matmul": |a, b| vm.binary(BinaryOp::MatMul, a, b),
    "truediv": |a, b| vm.binary(BinaryOp::TrueDiv, a, b),
    "floordiv": |a, b| vm.binary(BinaryOp::FloorDiv, a, b),
    "mod": |a, b| vm.binary(BinaryOp::Mod, a, b),
    "pow": |a, b| vm.binary(BinaryOp::Pow, a, b),
    "lshift": |a, b| vm.binary(BinaryOp::LShift, a, b),
    "rshift": |a, b| vm.binary(BinaryOp::RShift, a, b),
    "and_": |a, b| vm.binary(BinaryOp::And, a, b),
    "or_": |a, b| vm.binary(BinaryOp::Or, a, b),
    "xor": |a, b| vm.binary(BinaryOp::Xor, a, b),
    "iadd": |a, b| vm.in_place(BinaryOp::Add, a, b),
    "iconcat": |a, b| vm.in_place(BinaryOp::Add, a, b),
    "isub": |a, b| vm.in_place(BinaryOp::Sub, a, b),
    "imul": |a, b| vm.in_place(BinaryOp::Mul, a, b),
    "imatmul": |a, b| vm.in_place(BinaryOp::MatMul, a, b),
    "itruediv": |a, b| vm.in_place(BinaryOp::TrueDiv, a, b),
    "ifloordiv": |a, b| vm.in_place(BinaryOp::FloorDiv, a, b),
    "imod": |a, b| vm.in_place(BinaryOp::Mod, a, b),
    "ipow": |a, b| vm.in_place(BinaryOp::Pow, a, b),
    "ilshift": |a, b| vm.in_place(BinaryOp::LShift, a, b),
    "irshift": |a, b| vm.in_place(BinaryOp::RShift, a, b),
    "iand": |a, b| vm.in_place(BinaryOp::And, a, b),
    "ior": |a, b| vm.in_place(BinaryOp::Or, a, b),
    "ixor": |a, b| vm.in_place(BinaryOp::Xor, a, b),
    "contains": |a, b| vm.contains(a, b),
    "countOf": |a, b| vm.collect(a).and_then(|all| vm.call_method(&all.into(), "count", std::slice::from_ref(b))),
    "indexOf": |a, b| vm.collect(a).and_then(|all| vm.call_method(&all.into(), "index", std::slice::from_ref(b))),
    "getitem": |a, b| vm.get_item(a, b),
    "setitem": |a, b, c| vm.set_item(a, b, c.clone()),
    "delitem": |a, b| vm.delete_item(a, b),
};

fn call(vm: &Vm, function: &Value, args: Args<'_>) -> Result<Value> {
    vm.call_with(function, args)
}

fn only_argument<'a>(this: &Value, args: Args<'a>) -> Result<&'a Value> {
    let ([object], []) = (args.positional, args.keywords) else {
        raise!(
            TypeError,
            "{} expected 1 positional argument, got {}",
            this.type_name(),
            args.positional.len()
        )
    };
    Ok(object)
}

/// The result for the only key, or a tuple of those for several.
#[inline]
fn one_or_all<K>(keys: &[K], get: impl Fn(&K) -> Result<Value>) -> Result<Value> {
    if let [key] = keys {
        get(key)
    } else {
        keys.iter().map(get).collect::<Result<Vec<_>>>().map(Value::tuple)
    }
}

fn write_call(vm: &Vm, this: &Value, args: impl Iterator<Item = Value>, out: &mut String) -> Result<()> {
    out.extend([this.type_def().name, "("]);
    vm.write_separated(args, out).map(|()| out.push(')'))
}

struct ItemGetter(Value);

native_object!(ItemGetter: ITEM_GETTER, traces [0]);

static ITEM_GETTER: TypeDef = TypeDef {
    new: Some(builtin!("itemgetter" => ItemGetter::create(item, items))),
    is_final: true,
    call: Some(|vm, this, args| {
        let object = only_argument(this, args)?;
        one_or_all(ItemGetter::keys(this), |key| vm.get_item(object, key))
    }),
    repr: Some(|vm, this, out| write_call(vm, this, ItemGetter::keys(this).iter().cloned(), out)),
    ..TypeDef::named("operator.itemgetter")
};

impl ItemGetter {
    fn create(_: &Vm, first: &Value, Rest(others): Rest<'_>) -> Result<Value> {
        Ok(Value::native(Self(Value::tuple([std::slice::from_ref(first), others].concat()))))
    }

    fn keys(this: &Value) -> &[Value] {
        this.as_native::<Self>().and_then(|it| it.0.as_tuple()).map_or(&[], |keys| keys)
    }
}

/// The parts of each dotted name.
struct AttributeGetter(Vec<Vec<Str>>);

native_object!(AttributeGetter: ATTRIBUTE_GETTER);

static ATTRIBUTE_GETTER: TypeDef = TypeDef {
    new: Some(builtin!("attrgetter" => AttributeGetter::create(names))),
    is_final: true,
    call: Some(|vm, this, args| {
        let (object, AttributeGetter(paths)) = (only_argument(this, args)?, this.expect_native()?);
        one_or_all(paths, |path| {
            path.iter().try_fold(object.clone(), |object, name| vm.get_attr(&object, name))
        })
    }),
    repr: Some(|vm, this, out| {
        let dotted = |path: &Vec<Str>| path.iter().map(Str::as_str).collect::<Vec<_>>().join(".").into();
        write_call(vm, this, this.expect_native::<AttributeGetter>()?.0.iter().map(dotted), out)
    }),
    ..TypeDef::named("operator.attrgetter")
};

impl AttributeGetter {
    fn create(_: &Vm, Rest(names): Rest<'_>) -> Result<Value> {
        let paths = names.iter().map(|name| Some(name.as_str()?.split('.').map(Str::from).collect()));
        match paths.collect::<Option<Vec<_>>>() {
            Some(paths) if !paths.is_empty() => Ok(Value::native(Self(paths))),
            _ => raise!(TypeError, "attrgetter needs one or more attribute names, as strings"),
        }
    }
}

struct MethodCaller {
    name: Str,
    positional: Vec<Value>,
    keywords: Vec<(Str, Value)>,
}

impl crate::native::NativeObject for MethodCaller {
    fn type_def() -> &'static TypeDef {
        &METHOD_CALLER
    }

    fn trace(&self, tracer: &mut crate::heap::Tracer<'_>) {
        tracer.values(self.positional.iter().chain(self.keywords.iter().map(|(_, value)| value)));
    }
}

static METHOD_CALLER: TypeDef = TypeDef {
    new: Some(builtin!("methodcaller" => MethodCaller::create(name, args))),
    is_final: true,
    call: Some(|vm, this, args| {
        let MethodCaller { name, positional, keywords } = this.expect_native()?;
        vm.call_with(&vm.get_attr(only_argument(this, args)?, name)?, Args { positional, keywords })
    }),
    ..TypeDef::named("operator.methodcaller")
};

impl MethodCaller {
    fn create(_: &Vm, name: &Str, args: Args<'_>) -> Result<Value> {
        Ok(Value::native(Self {
            name: name.clone(),
            positional: args.positional.to_vec(),
            keywords: args.keywords.to_vec(),
        }))
    }
}
