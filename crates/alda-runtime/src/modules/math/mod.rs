//! The module `math`.

mod integer;
mod sums;

use std::f64::consts;

use crate::error::{Error, Result, error, raise};
use crate::native::{Builtin, builtin, positional};
use crate::object::Module;
use crate::types::float::{self, to_int};
use crate::types::slice::Bound;
use crate::value::Value;
use crate::vm::Vm;

pub(super) fn define(_: &Vm, module: &Module) -> Result<()> {
    for functions in [OF_ONE_FLOAT, FUNCTIONS, integer::FUNCTIONS, sums::FUNCTIONS] {
        module.define_functions(functions);
    }
    for (name, value) in [
        ("pi", consts::PI),
        ("e", consts::E),
        ("tau", consts::TAU),
        ("inf", f64::INFINITY),
        ("nan", f64::NAN),
    ] {
        module.define(name, value);
    }
    Ok(())
}

macro_rules! of_one_float {
    ($($name:literal: |$x:ident| $result:expr,)+) => {
        &[$({
            fn run(_: &Vm, $x: f64) -> Result<Value> {
                Ok($result.into())
            }
            positional!($name => run(x))
        }),+]
    };
}

static OF_ONE_FLOAT: &[Builtin] = of_one_float! {
    "acos": |x| defined(x.acos(), x)?,
    "acosh": |x| defined(libm::acosh(x), x)?,
    "asin": |x| defined(x.asin(), x)?,
    "asinh": |x| libm::asinh(x),
    "atan": |x| x.atan(),
    "atanh": |x| defined(libm::atanh(x), x)?,
    "cbrt": |x| x.cbrt(),
    "cos": |x| defined(x.cos(), x)?,
    "cosh": |x| in_range(x.cosh(), x)?,
    "degrees": |x| x * (180.0 / consts::PI),
    "erf": |x| libm::erf(x),
    "erfc": |x| libm::erfc(x),
    "exp": |x| in_range(x.exp(), x)?,
    "exp2": |x| in_range(x.exp2(), x)?,
    "expm1": |x| in_range(x.exp_m1(), x)?,
    "fabs": |x| x.abs(),
    "frexp": |x| Value::tuple([libm::frexp(x).0.into(), Value::Int(libm::frexp(x).1.into())]),
    "gamma": |x| defined(in_range(libm::tgamma(off_the_poles(x)?), x)?, x)?,
    "isfinite": |x| x.is_finite(),
    "isinf": |x| x.is_infinite(),
    "isnan": |x| x.is_nan(),
    "lgamma": |x| in_range(libm::lgamma(off_the_poles(x)?), x)?,
    "log1p": |x| defined(x.ln_1p(), x)?,
    "modf": |x| Value::tuple(<[f64; 2]>::from(libm::modf(x)).map(Value::from)),
    "radians": |x| x * (consts::PI / 180.0),
    "sin": |x| defined(x.sin(), x)?,
    "sinh": |x| in_range(x.sinh(), x)?,
    "sqrt": |x| defined(x.sqrt(), x)?,
    "tan": |x| defined(x.tan(), x)?,
    "tanh": |x| x.tanh(),
    "ulp": |x| unit_in_last_place(x.abs()),
};

static FUNCTIONS: &[Builtin] = &[
    positional!(atan2(y, x)),
    positional!(ceil(x)),
    positional!(copysign(x, y)),
    positional!(floor(x)),
    positional!(fmod(x, y)),
    builtin!("isclose" => is_close(a, b; rel_tol = 1e-9, abs_tol = 0.0)),
    positional!(ldexp(x, i)),
    positional!(log(x, base)),
    positional!(log10(x)),
    positional!(log2(x)),
    positional!("nextafter" => next_after(x, y)),
    positional!(pow(x, y)),
    positional!(remainder(x, y)),
    positional!(trunc(x)),
];

#[cold]
fn domain_error() -> Error {
    error!(ValueError, "math domain error")
}

/// Refuses a result that shows its argument to be outside the domain, or at a pole.
#[inline]
fn defined(result: f64, argument: f64) -> Result<f64> {
    let is_undefined = result.is_nan() && !argument.is_nan() || result.is_infinite() && argument.is_finite();
    if is_undefined { Err(domain_error()) } else { Ok(result) }
}

#[inline]
fn in_range(result: f64, argument: f64) -> Result<f64> {
    if result.is_infinite() && argument.is_finite() {
        raise!(OverflowError, "math range error");
    }
    Ok(result)
}

fn off_the_poles(x: f64) -> Result<f64> {
    if x <= 0.0 && x.fract() == 0.0 { Err(domain_error()) } else { Ok(x) }
}

fn unit_in_last_place(magnitude: f64) -> f64 {
    match magnitude {
        f64::INFINITY => magnitude,
        f64::MAX => magnitude - magnitude.next_down(),
        _ => magnitude.next_up() - magnitude,
    }
}

#[inline]
fn to_whole(vm: &Vm, x: &Value, method: &str, round: fn(f64) -> f64) -> Result<Value> {
    match x {
        Value::Float(x) => to_int(round(x.get())),
        Value::Int(_) => Ok(x.clone()),
        _ => vm.call_special(x, method, &[])?.map_or_else(|| to_int(round(vm.to_float(x)?)), Ok),
    }
}

fn ceil(vm: &Vm, x: &Value) -> Result<Value> {
    to_whole(vm, x, "__ceil__", f64::ceil)
}

fn floor(vm: &Vm, x: &Value) -> Result<Value> {
    to_whole(vm, x, "__floor__", f64::floor)
}

fn trunc(vm: &Vm, x: &Value) -> Result<Value> {
    let whole = vm.call_special(x, "__trunc__", &[])?;
    whole.ok_or_else(|| error!(TypeError, "type {} doesn't define __trunc__ method", x.type_name()))
}

fn atan2(_: &Vm, y: f64, x: f64) -> Result<f64> {
    Ok(y.atan2(x))
}

fn copysign(_: &Vm, x: f64, y: f64) -> Result<f64> {
    Ok(x.copysign(y))
}

fn next_after(_: &Vm, x: f64, y: f64) -> Result<f64> {
    Ok(libm::nextafter(x, y))
}

fn fmod(_: &Vm, x: f64, y: f64) -> Result<f64> {
    defined(x % y, x.abs() + y.abs())
}

fn remainder(_: &Vm, x: f64, y: f64) -> Result<f64> {
    defined(libm::remainder(x, y), x.abs() + y.abs())
}

fn pow(_: &Vm, x: f64, y: f64) -> Result<f64> {
    match x.powf(y) {
        result if !x.is_finite() || !y.is_finite() => Ok(result),
        result if x == 0.0 || result.is_nan() => defined(result, x),
        result => in_range(result, x),
    }
}

fn ldexp(_: &Vm, x: f64, exponent: Bound) -> Result<f64> {
    in_range(libm::ldexp(x, exponent.0.clamp(-9999, 9999) as i32), x)
}

fn is_close(_: &Vm, a: f64, b: f64, relative: f64, absolute: f64) -> Result<bool> {
    if relative < 0.0 || absolute < 0.0 {
        raise!(ValueError, "tolerances must be non-negative");
    }
    Ok(a == b
        || a.is_finite() && b.is_finite() && (a - b).abs() <= absolute.max(relative * a.abs().max(b.abs())))
}

/// A logarithm, also of an integer too large for a float.
fn logarithm(vm: &Vm, x: &Value, function: fn(f64) -> f64) -> Result<f64> {
    if let Value::BigInt(big) = x.builtin()
        && float::from_int(x).is_err()
    {
        let leading = float::from_int(&(&**big >> (big.bits() - 64)).into())?;
        return defined(function(libm::ldexp(leading, -64)) + function(2.0) * big.bits() as f64, 1.0);
    }
    vm.to_float(x).and_then(|x| defined(function(x), x))
}

fn log(vm: &Vm, x: &Value, base: Option<&Value>) -> Result<f64> {
    let natural = logarithm(vm, x, f64::ln)?;
    match base.map_or(Ok(1.0), |base| logarithm(vm, base, f64::ln))? {
        0.0 => raise!(ZeroDivisionError, "float division by zero"),
        divisor => Ok(natural / divisor),
    }
}

fn log2(vm: &Vm, x: &Value) -> Result<f64> {
    logarithm(vm, x, f64::log2)
}

fn log10(vm: &Vm, x: &Value) -> Result<f64> {
    logarithm(vm, x, f64::log10)
}
