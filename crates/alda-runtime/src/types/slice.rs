//! `slice`, and how a subscript selects from a sequence.

use std::ops::Range;

use alda_compiler::bytecode::CompareOp;
use num_bigint::BigInt;
use num_traits::{Signed, Zero};

use super::int::big_index;
use crate::error::{Result, raise};
use crate::native::{FromValue, Rest, TypeDef, builtin, native_object};
use crate::value::Value;
use crate::vm::Vm;

pub struct Slice {
    start: Value,
    stop: Value,
    step: Value,
}

native_object!(Slice: TYPE, traces [start, stop, step]);

pub static TYPE: TypeDef = TypeDef {
    new: Some(builtin!("slice" => create(args))),
    is_final: true,
    methods: &[&[builtin!(indices(this, length))]],
    get_attr: Some(|_, this, name| {
        let at = ["start", "stop", "step"].iter().position(|it| **it == **name);
        Ok(at.zip(this.as_native::<Slice>()).map(|(at, this)| this.parts()[at].clone()))
    }),
    repr: Some(|vm, this, out| {
        out.push_str("slice");
        vm.write_repr(&Value::tuple(this.expect_native::<Slice>()?.parts()), out)
    }),
    compare: Some(compare),
    ..TypeDef::named("slice")
};

/// `slice(start, stop, step)`.
pub fn new(start: Value, stop: Value, step: Value) -> Value {
    Value::native(Slice { start, stop, step })
}

fn create(_: &Vm, Rest(args): Rest<'_>) -> Result<Value> {
    match args {
        [stop] => Ok(new(Value::None, stop.clone(), Value::None)),
        [start, stop, step @ ..] if step.len() < 2 => {
            Ok(new(start.clone(), stop.clone(), step.first().into()))
        }
        _ => raise!(TypeError, "slice expected 1 to 3 arguments, got {}", args.len()),
    }
}

fn compare(vm: &Vm, op: CompareOp, a: &Value, b: &Value) -> Result<Option<bool>> {
    let (Some(a), Some(b)) = (a.as_native::<Slice>(), b.as_native::<Slice>()) else { return Ok(None) };
    vm.test(op, &Value::tuple(a.parts()), &Value::tuple(b.parts())).map(Some)
}

fn indices(vm: &Vm, this: &Slice, length: &Value) -> Result<Value> {
    let length = big_index(vm, length)?;
    if length.is_negative() {
        raise!(ValueError, "length should not be negative");
    }
    Ok(Value::tuple(this.indices(vm, &length)?.map(Value::from)))
}

impl Slice {
    fn parts(&self) -> [Value; 3] {
        [self.start.clone(), self.stop.clone(), self.step.clone()]
    }

    /// The start, stop and step within a sequence of any length.
    pub(super) fn indices(&self, vm: &Vm, length: &BigInt) -> Result<[BigInt; 3]> {
        let step = if self.step.is_none() { 1.into() } else { big_index(vm, &self.step)? };
        if step.is_zero() {
            raise!(ValueError, "slice step cannot be zero");
        }
        let lowest = BigInt::from(-i8::from(step.is_negative()));
        let highest = length + &lowest;
        let fit = |index: &Value, default: &BigInt| -> Result<BigInt> {
            if index.is_none() {
                return Ok(default.clone());
            }
            let index = big_index(vm, index)?;
            Ok(if index.is_negative() {
                (index + length).max(lowest.clone())
            } else {
                index.min(highest.clone())
            })
        };
        let (first, last) = if step.is_negative() { (&highest, &lowest) } else { (&lowest, &highest) };
        Ok([fit(&self.start, first)?, fit(&self.stop, last)?, step])
    }
}

/// An end of a slice. One too big for a machine word is out of range anyway, so it is clamped.
#[derive(Clone, Copy)]
pub struct Bound(pub i64);

impl Bound {
    #[inline]
    fn new(vm: &Vm, value: &Value) -> Result<Self> {
        if let Value::Int(index) = value {
            return Ok(Self(*index));
        }
        match vm.try_integer(value)? {
            Some(Value::Int(index)) => Ok(Self(index)),
            Some(Value::BigInt(index)) => Ok(Self(if index.is_negative() { i64::MIN } else { i64::MAX })),
            _ => raise!(TypeError, "slice indices must be integers or None or have an __index__ method"),
        }
    }

    /// The position that it means, which may be past the end.
    #[inline]
    pub fn within(self, length: usize) -> usize {
        (if self.0 < 0 { (self.0 + length as i64).max(0) } else { self.0 }) as usize
    }
}

impl FromValue<'_> for Bound {
    fn from_value(vm: &Vm, value: &Value) -> Result<Result<Self, &'static str>> {
        Self::new(vm, value).map(Ok)
    }
}

/// The positions from `start` to `end`, as the searching methods take them. `None` if they cross.
#[inline]
pub fn window(start: Option<Bound>, end: Option<Bound>, length: usize) -> Option<Range<usize>> {
    let (start, end) =
        (start.map_or(0, |it| it.within(length)), end.map_or(length, |it| it.within(length).min(length)));
    (start <= end).then_some(start..end)
}

/// A subscript whose script code has all run, so that the sequence can now be measured.
pub enum Subscript {
    Index(i64),
    Slice(Bounds),
}

impl Subscript {
    /// `sequence` names the type for messages.
    #[inline]
    pub fn new(vm: &Vm, key: &Value, sequence: &str) -> Result<Self> {
        if let Value::Int(index) = key {
            return Ok(Self::Index(*index));
        }
        if let Some(Slice { start, stop, step }) = key.as_native() {
            return Bounds::new(vm, start, stop, step).map(Self::Slice);
        }
        match (vm.try_integer(key)?, key.type_name()) {
            (Some(Value::Int(index)), _) => Ok(Self::Index(index)),
            (Some(_), _) => raise!(IndexError, "cannot fit 'int' into an index-sized integer"),
            (None, name) if sequence == "string" => {
                raise!(TypeError, "string indices must be integers, not '{name}'")
            }
            (None, name) => raise!(TypeError, "{sequence} indices must be integers or slices, not {name}"),
        }
    }
}

/// The position that an index means. `sequence` starts the message if there is none.
#[inline]
pub fn position(index: i64, length: usize, sequence: &str) -> Result<usize> {
    match (if index < 0 { index + length as i64 } else { index }) as usize {
        position if position < length => Ok(position),
        _ => raise!(IndexError, "{}", format!("{sequence} index out of range").trim_start()),
    }
}

/// The numbers of a slice.
#[derive(Clone, Copy)]
pub struct Bounds {
    start: i64,
    stop: i64,
    step: i64,
}

impl Bounds {
    #[inline]
    pub fn new(vm: &Vm, start: &Value, stop: &Value, step: &Value) -> Result<Self> {
        let number = |value: &Value, default| {
            if value.is_none() { Ok(default) } else { Bound::new(vm, value).map(|it| it.0) }
        };
        let step = number(step, 1)?.max(-i64::MAX);
        let (first, last) = match step {
            0 => raise!(ValueError, "slice step cannot be zero"),
            1.. => (0, i64::MAX),
            _ => (i64::MAX, i64::MIN),
        };
        Ok(Self { start: number(start, first)?, stop: number(stop, last)?, step })
    }

    #[inline]
    pub fn select(self, length: usize) -> Selection {
        let (length, lowest) = (length as i64, -i64::from(self.step < 0));
        let fit =
            |index: i64| if index < 0 { (index + length).max(lowest) } else { index.min(length + lowest) };
        let (start, stop) = (fit(self.start), fit(self.stop));
        let distance = ((stop - start) * self.step.signum()).max(0) as usize;
        let count =
            if self.step == 1 { distance } else { distance.div_ceil(self.step.unsigned_abs() as usize) };
        Selection { start: start.max(0) as usize, step: self.step as isize, count }
    }
}

/// The positions that a slice selects in one sequence.
#[derive(Clone, Copy)]
pub struct Selection {
    start: usize,
    step: isize,
    pub count: usize,
}

impl Selection {
    /// The positions, if the step is 1.
    #[inline]
    pub fn as_range(self) -> Option<Range<usize>> {
        (self.step == 1).then_some(self.start..self.start + self.count)
    }

    pub fn positions(self) -> impl ExactSizeIterator<Item = usize> + DoubleEndedIterator {
        (0..self.count).map(move |at| self.start.wrapping_add_signed(at as isize * self.step))
    }

    #[inline]
    pub fn copy<T: Clone>(self, elements: &[T]) -> Vec<T> {
        match self.as_range() {
            Some(range) => elements[range].to_vec(),
            None => self.positions().map(|at| elements[at].clone()).collect(),
        }
    }

    pub fn assign<T>(self, elements: &mut Vec<T>, new: Vec<T>) -> Result<()> {
        match self.as_range() {
            Some(range) => drop(elements.splice(range, new)),
            None if new.len() == self.count => {
                self.positions().zip(new).for_each(|(at, new)| elements[at] = new)
            }
            None => raise!(
                ValueError,
                "attempt to assign sequence of size {} to extended slice of size {}",
                new.len(),
                self.count
            ),
        }
        Ok(())
    }

    pub fn delete<T>(self, elements: &mut Vec<T>) {
        if let Some(range) = self.as_range() {
            return drop(elements.drain(range));
        }
        let (lowest, stride) = (self.positions().min().unwrap_or(usize::MAX), self.step.unsigned_abs());
        let mut is_kept = (0..).map(|at: usize| {
            at.checked_sub(lowest).is_none_or(|it| it % stride != 0 || it / stride >= self.count)
        });
        elements.retain(|_| is_kept.next() == Some(true));
    }
}
