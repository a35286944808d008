//! The iterators that pass on some elements of their input.

use std::cell::Cell;
use std::slice::from_ref;

use crate::error::{Result, error, raise};
use crate::native::{Rest, TypeDef, builtin};
use crate::types::iterator::{Source, iterator};
use crate::value::Value;
use crate::vm::Vm;

pub(super) static CLASSES: &[&TypeDef] = &[&COMPRESS, &DROP_WHILE, &FILTER_FALSE, &SLICE, &TAKE_WHILE];

struct Compress {
    data: Source,
    selectors: Source,
}

iterator!(Compress: COMPRESS = "itertools.compress", traces [data, selectors],
    new: Some(builtin!("compress" => Compress::create(data, selectors))));

impl Compress {
    fn create(vm: &Vm, data: &Value, selectors: &Value) -> Result<Value> {
        Ok(Value::native(Self { data: Source::new(vm, data)?, selectors: Source::new(vm, selectors)? }))
    }

    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        while let Some(element) = self.data.next(vm)?
            && let Some(selector) = self.selectors.next(vm)?
        {
            if vm.truth(&selector)? {
                return Ok(Some(element));
            }
        }
        Ok(None)
    }
}

/// Declares an iterator of a predicate and an iterable, which remembers whether the predicate has failed.
macro_rules! with_predicate {
    ($type:ident: $type_def:ident = $name:literal, $function:literal) => {
        struct $type {
            predicate: Value,
            source: Source,
            has_failed: Cell<bool>,
        }

        iterator!($type: $type_def = $name, traces [predicate, source],
            new: Some(builtin!($function => $type::create(predicate, iterable))));

        impl $type {
            fn create(vm: &Vm, predicate: &Value, iterable: &Value) -> Result<Value> {
                let source = Source::new(vm, iterable)?;
                Ok(Value::native(Self { predicate: predicate.clone(), source, has_failed: Cell::new(false) }))
            }

            fn fails(&self, vm: &Vm, element: &Value) -> Result<bool> {
                let holds = match &self.predicate {
                    Value::None => vm.truth(element)?,
                    predicate => vm.truth(&vm.call(predicate, from_ref(element))?)?,
                };
                self.has_failed.set(!holds);
                Ok(!holds)
            }
        }
    };
}

with_predicate!(DropWhile: DROP_WHILE = "itertools.dropwhile", "dropwhile");
with_predicate!(FilterFalse: FILTER_FALSE = "itertools.filterfalse", "filterfalse");
with_predicate!(TakeWhile: TAKE_WHILE = "itertools.takewhile", "takewhile");

impl DropWhile {
    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        loop {
            match self.source.next(vm)? {
                Some(element) if !self.has_failed.get() && !self.fails(vm, &element)? => {}
                other => return Ok(other),
            }
        }
    }
}

impl FilterFalse {
    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        loop {
            match self.source.next(vm)? {
                Some(element) if !self.fails(vm, &element)? => {}
                other => return Ok(other),
            }
        }
    }
}

impl TakeWhile {
    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        let Some(element) = (if self.has_failed.get() { None } else { self.source.next(vm)? }) else {
            return Ok(None);
        };
        Ok((!self.fails(vm, &element)?).then_some(element))
    }
}

struct Slice {
    source: Source,
    taken: Cell<usize>,
    wanted: Cell<usize>,
    stop: usize,
    step: usize,
}

iterator!(Slice: SLICE = "itertools.islice", traces [source],
    new: Some(builtin!("islice" => Slice::create(iterable, bounds))));

impl Slice {
    fn create(vm: &Vm, iterable: &Value, Rest(bounds): Rest<'_>) -> Result<Value> {
        let number = |value: Option<&Value>, default: usize| match value.filter(|it| !it.is_none()) {
            None => Ok(default),
            Some(value) => {
                (vm.try_integer(value)?.and_then(|it| it.as_int()?.try_into().ok())).ok_or_else(|| {
                    error!(
                        ValueError,
                        "Indices for islice() must be None or an integer: 0 <= x <= sys.maxsize."
                    )
                })
            }
        };
        let (start, stop) = match bounds {
            [stop] => (None, stop),
            [start, stop] | [start, stop, _] => (Some(start), stop),
            _ => raise!(TypeError, "islice expected 2 to 4 arguments, got {}", bounds.len() + 1),
        };
        let (start, stop, step) =
            (number(start, 0)?, number(Some(stop), usize::MAX)?, number(bounds.get(2), 1)?);
        if step == 0 {
            raise!(ValueError, "Step for islice() must be a positive integer or None.");
        }
        Ok(Value::native(Self {
            source: Source::new(vm, iterable)?,
            taken: 0.into(),
            wanted: start.into(),
            stop,
            step,
        }))
    }

    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        while self.taken.get() < self.stop.max(self.wanted.get())
            && let Some(element) = self.source.next(vm)?
        {
            if self.taken.replace(self.taken.get() + 1) == self.wanted.get() {
                self.wanted.set(self.wanted.get().saturating_add(self.step).min(self.stop));
                return Ok(Some(element));
            }
        }
        Ok(None)
    }
}
