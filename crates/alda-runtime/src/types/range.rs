//! `range`. Machine words serve where they can, and big integers elsewhere.

use std::cell::Cell;

use alda_compiler::bytecode::{BinaryOp, CompareOp};
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::int::as_big;
use super::iterator::iterator;
use super::slice::Slice;
use crate::error::{Result, error, raise};
use crate::native::{Rest, TypeDef, native_object, positional};
use crate::value::Value;
use crate::vm::Vm;

/// The start, stop and step, each a plain `int`.
pub struct Range([Value; 3]);

native_object!(Range: TYPE);

pub static TYPE: TypeDef = TypeDef {
    new: Some(positional!("range" => new(args))),
    is_final: true,
    methods: &[&[
        positional!(count(this, value)),
        positional!(index(this, value)),
        positional!("__reversed__" => reversed(this)),
    ]],
    get_attr: Some(|_, this, name| {
        let at = ["start", "stop", "step"].iter().position(|it| **it == **name);
        Ok(at.zip(this.as_native::<Range>()).map(|(at, this)| this.0[at].clone()))
    }),
    repr: Some(repr),
    hash: Some(|vm, this| vm.hash_tuple(&this.expect_native::<Range>()?.essence().map(Value::from))),
    compare: Some(compare),
    truth: Some(|_, this| Ok(!this.expect_native::<Range>()?.length().is_zero())),
    len: Some(len),
    get_item: Some(get_item),
    contains: Some(|vm, this, element| Ok(this.expect_native::<Range>()?.find(vm, element)?.is_some())),
    iter: Some(|_, this| Ok(this.expect_native::<Range>()?.iterator())),
    ..TypeDef::named("range")
};

fn small_length(start: i64, stop: i64, step: i64) -> u64 {
    if stop.cmp(&start) == step.cmp(&0) { stop.abs_diff(start).div_ceil(step.unsigned_abs()) } else { 0 }
}

impl Range {
    /// The start, stop and step, if they are small.
    #[inline]
    pub fn as_small(&self) -> Option<(i64, i64, i64)> {
        if let [Value::Int(start), Value::Int(stop), Value::Int(step)] = self.0 {
            Some((start, stop, step))
        } else {
            None
        }
    }

    fn as_big(&self) -> [BigInt; 3] {
        self.0.each_ref().map(|part| as_big(part).unwrap_or_default().into_owned())
    }

    fn length(&self) -> BigInt {
        let [start, stop, step] = self.as_big();
        (stop - start).div_ceil(&step).max(BigInt::ZERO)
    }

    /// The numbers that equal ranges share.
    fn essence(&self) -> [BigInt; 3] {
        let ([start, _, step], length) = (self.as_big(), self.length());
        let start = if length.is_zero() { BigInt::ZERO } else { start };
        let step = if length > BigInt::one() { step } else { BigInt::ZERO };
        [length, start, step]
    }

    /// The position of an element.
    fn find(&self, vm: &Vm, element: &Value) -> Result<Option<Value>> {
        if let (Some((start, stop, 1)), Value::Int(element)) = (self.as_small(), element)
            && let Some(offset) = element.checked_sub(start)
        {
            return Ok((start..stop).contains(element).then_some(Value::Int(offset)));
        }
        if let Value::Int(_) | Value::BigInt(_) = element {
            let [start, _, step] = self.as_big();
            let (at, rest) = (&*as_big(element).unwrap_or_default() - start).div_rem(&step);
            return Ok((rest.is_zero() && !at.is_negative() && at < self.length()).then(|| at.into()));
        }
        let (mut candidates, mut at) = (vm.iterate(&self.iterator())?, 0);
        while let Some(candidate) = candidates.next(vm)? {
            if vm.same(&candidate, element)? {
                return Ok(Some(Value::Int(at)));
            }
            at += 1;
        }
        Ok(None)
    }

    fn iterator(&self) -> Value {
        match (self.as_small(), &self.0) {
            (Some((start, stop, step)), _) => SmallSteps::value(start, step, small_length(start, stop, step)),
            (None, [next, stop, step]) => {
                Value::native(BigSteps { next: next.clone().into(), stop: stop.clone(), step: step.clone() })
            }
        }
    }
}

#[inline]
fn new(vm: &Vm, Rest(args): Rest<'_>) -> Result<Value> {
    let integer = |value: &Value| {
        if let Value::Int(small) = value { Ok(Value::Int(*small)) } else { vm.integer(value) }
    };
    let parts = match args {
        [stop] => [Value::Int(0), integer(stop)?, Value::Int(1)],
        [start, stop] => [integer(start)?, integer(stop)?, Value::Int(1)],
        [start, stop, step] => [integer(start)?, integer(stop)?, integer(step)?],
        [] => raise!(TypeError, "range expected at least 1 argument, got 0"),
        _ => raise!(TypeError, "range expected at most 3 arguments, got {}", args.len()),
    };
    if let Value::Int(0) = parts[2] {
        raise!(ValueError, "range() arg 3 must not be zero");
    }
    Ok(Value::native(Range(parts)))
}

fn repr(vm: &Vm, this: &Value, out: &mut String) -> Result<()> {
    let parts = &this.expect_native::<Range>()?.0;
    out.push_str("range(");
    vm.write_separated(parts.iter().take(if let Value::Int(1) = parts[2] { 2 } else { 3 }).cloned(), out)?;
    out.push(')');
    Ok(())
}

fn compare(_: &Vm, op: CompareOp, a: &Value, b: &Value) -> Result<Option<bool>> {
    let both = a
        .as_native::<Range>()
        .zip(b.as_native::<Range>())
        .filter(|_| matches!(op, CompareOp::Eq | CompareOp::Ne));
    Ok(both.map(|(a, b)| (a.essence() == b.essence()) == (op == CompareOp::Eq)))
}

fn len(_: &Vm, this: &Value) -> Result<usize> {
    let this = this.expect_native::<Range>()?;
    let length = match this.as_small() {
        Some((start, stop, step)) => small_length(start, stop, step).to_isize(),
        None => this.length().to_isize(),
    };
    length.map(isize::unsigned_abs).ok_or_else(|| error!(OverflowError, "the range is too long to measure"))
}

fn get_item(vm: &Vm, this: &Value, key: &Value) -> Result<Value> {
    let this = this.expect_native::<Range>()?;
    if let (Some((start, stop, step)), &Value::Int(index @ 0..)) = (this.as_small(), key)
        && (index as u64) < small_length(start, stop, step)
    {
        return Ok(Value::Int(start.wrapping_add(index.wrapping_mul(step))));
    }
    let ([start, _, step], length) = (this.as_big(), this.length());
    if let Some(slice) = key.as_native::<Slice>() {
        let [first, last, stride] = slice.indices(vm, &length)?;
        return Ok(Value::native(Range(
            [&start + first * &step, &start + last * &step, stride * step].map(Value::from),
        )));
    }
    let Some(index) = vm.try_integer(key)? else {
        raise!(TypeError, "range indices must be integers or slices, not {}", key.type_name())
    };
    let index = as_big(&index).unwrap_or_default().into_owned();
    let index = if index.is_negative() { index + &length } else { index };
    if index.is_negative() || index >= length {
        raise!(IndexError, "range object index out of range");
    }
    Ok((start + index * step).into())
}

fn count(vm: &Vm, this: &Range, element: &Value) -> Result<usize> {
    Ok(this.find(vm, element)?.is_some().into())
}

fn index(vm: &Vm, this: &Range, element: &Value) -> Result<Value> {
    match this.find(vm, element)? {
        Some(at) => Ok(at),
        None => raise!(ValueError, "{} is not in range", vm.repr(element)?),
    }
}

fn reversed(_: &Vm, this: &Range) -> Result<Value> {
    if let Some((start, stop, step)) = this.as_small() {
        let length = small_length(start, stop, step);
        let last = start.wrapping_add(step.wrapping_mul(length.wrapping_sub(1) as i64));
        return Ok(SmallSteps::value(last, step.wrapping_neg(), length));
    }
    let [start, _, step] = this.as_big();
    Ok(Range([&start + (this.length() - 1) * &step, start - &step, -step].map(Value::from)).iterator())
}

struct SmallSteps {
    next: Cell<i64>,
    step: i64,
    remaining: Cell<u64>,
}

iterator!(SmallSteps: SMALL_STEPS = "range_iterator", traces []);

impl SmallSteps {
    fn value(first: i64, step: i64, length: u64) -> Value {
        Value::native(Self { next: first.into(), step, remaining: length.into() })
    }

    fn next(&self, _: &Vm) -> Result<Option<Value>> {
        Ok(self.remaining.get().checked_sub(1).map(|remaining| {
            self.remaining.set(remaining);
            Value::Int(self.next.replace(self.next.get().wrapping_add(self.step)))
        }))
    }
}

struct BigSteps {
    next: std::cell::RefCell<Value>,
    stop: Value,
    step: Value,
}

iterator!(BigSteps: BIG_STEPS = "longrange_iterator", traces []);

impl BigSteps {
    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        let next = self.next.borrow().clone();
        let before =
            if vm.test(CompareOp::Lt, &self.step, &Value::Int(0))? { CompareOp::Gt } else { CompareOp::Lt };
        if !vm.test(before, &next, &self.stop)? {
            return Ok(None);
        }
        Ok(Some(self.next.replace(vm.binary(BinaryOp::Add, &next, &self.step)?)))
    }
}
