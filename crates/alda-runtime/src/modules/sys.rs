//! The module `sys`.

use super::io::{self, Standard};
use super::record::Record;
use crate::builtins;
use crate::error::{Result, raise};
use crate::native::{Builtin, builtin};
use crate::object::Module;
use crate::value::{Str, Value};
use crate::vm::Vm;

static FUNCTIONS: &[Builtin] = &[
    builtin!("exc_info" => exception_info()),
    builtin!(exception()),
    builtin!("exit" => builtins::exit(status)),
    builtin!("getdefaultencoding" => default_encoding()),
    builtin!("getrecursionlimit" => recursion_limit()),
    builtin!("getsizeof" => bytes_of(object, default)),
    builtin!(intern(string)),
    builtin!("get_int_max_str_digits" => most_digits()),
    builtin!("set_int_max_str_digits" => allow_digits(maxdigits)),
    builtin!("setrecursionlimit" => set_recursion_limit(limit)),
];

pub(super) fn define(vm: &Vm, module: &Module) -> Result<()> {
    module.define_functions(FUNCTIONS);
    for stream in [Standard::Input, Standard::Output, Standard::Errors] {
        let file = io::standard(stream);
        module.define(stream.name(), &file);
        module.define(&format!("__{}__", stream.name()), file);
    }
    module.define("argv", Value::list(vm.host.arguments.iter().map(|it| it.as_str().into()).collect()));
    module.define(
        "path",
        Value::list(vm.host.import_paths.iter().map(|it| (&*it.to_string_lossy()).into()).collect()),
    );
    module.define("modules", vm.modules().clone());
    module.define("maxsize", i64::MAX);
    module.define("hexversion", 0x030b_00f0_i64);
    module.define("maxunicode", u32::from(char::MAX));
    module.define("byteorder", if cfg!(target_endian = "little") { "little" } else { "big" });
    module.define(
        "platform",
        match std::env::consts::OS {
            "macos" => "darwin",
            "windows" => "win32",
            other => other,
        },
    );
    let version = env!("CARGO_PKG_VERSION");
    module.define("version", format!("3.11.0 (Alda {version})"));
    let python = [Value::Int(3), Value::Int(11), Value::Int(0), "final".into(), Value::Int(0)];
    let fields = ["major", "minor", "micro", "releaselevel", "serial"];
    module.define("version_info", Record::new(vm, "sys", "version_info", &fields)?.of(python));
    module.define(
        "implementation",
        Record::new(vm, "sys", "implementation", &["name", "version"])?.of(["alda".into(), version.into()]),
    );
    module.define("float_info", float_info(vm)?);
    Ok(())
}

fn float_info(vm: &Vm) -> Result<Value> {
    let (fields, values): (Vec<&str>, Vec<Value>) = [
        ("max", f64::MAX.into()),
        ("max_exp", Value::Int(f64::MAX_EXP.into())),
        ("max_10_exp", Value::Int(f64::MAX_10_EXP.into())),
        ("min", f64::MIN_POSITIVE.into()),
        ("min_exp", Value::Int(f64::MIN_EXP.into())),
        ("min_10_exp", Value::Int(f64::MIN_10_EXP.into())),
        ("dig", f64::DIGITS.into()),
        ("mant_dig", f64::MANTISSA_DIGITS.into()),
        ("epsilon", f64::EPSILON.into()),
        ("radix", f64::RADIX.into()),
        ("rounds", Value::Int(1)),
    ]
    .into_iter()
    .unzip();
    Ok(Record::new(vm, "sys", "float_info", &fields)?.of(values))
}

fn exception(vm: &Vm) -> Result<Value> {
    Ok(vm.exception_being_handled().into())
}

fn exception_info(vm: &Vm) -> Result<Value> {
    let exception = vm.exception_being_handled();
    let class = exception.as_ref().map(|it| it.class().clone());
    let traceback = exception.as_ref().and_then(|it| it.as_exception()).map(|it| it.traceback_value());
    Ok(Value::tuple([class.into(), exception.into(), traceback.into()]))
}

/// Every value has a size, so the default is never needed.
fn bytes_of(_: &Vm, object: &Value, _default: Option<&Value>) -> Result<usize> {
    Ok(size_of::<Value>() + crate::heap::own_bytes(|tracer| tracer.values([object])))
}

fn default_encoding(_: &Vm) -> Result<&'static str> {
    Ok("utf-8")
}

/// Interning is only a way to save memory, and equal strings are never told apart by it.
fn intern(_: &Vm, text: &Str) -> Result<Str> {
    Ok(text.clone())
}

/// Zero means no limit. The budget guards against huge conversions instead.
fn most_digits(_: &Vm) -> Result<i64> {
    Ok(0)
}

/// Scripts call this to lift Python's limit, which Alda does not have.
fn allow_digits(_: &Vm, _digits: i64) -> Result<()> {
    Ok(())
}

fn recursion_limit(vm: &Vm) -> Result<usize> {
    Ok(vm.recursion_limit())
}

fn set_recursion_limit(vm: &Vm, limit: i64) -> Result<()> {
    if limit < 1 {
        raise!(ValueError, "recursion limit must be greater or equal than 1");
    }
    vm.set_recursion_limit(limit as usize);
    Ok(())
}
