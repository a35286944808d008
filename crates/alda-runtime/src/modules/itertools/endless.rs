//! The iterators that need not end.

use std::cell::{Cell, RefCell};

use alda_compiler::bytecode::BinaryOp;

use crate::error::{Result, raise};
use crate::native::{TypeDef, builtin};
use crate::types::iterator::{Source, iterator};
use crate::value::{List, Value};
use crate::vm::Vm;

pub(super) static CLASSES: &[&TypeDef] = &[&COUNT, &CYCLE, &REPEAT];

/// Writes a call that would make an iterator in the same state.
fn write_call(vm: &Vm, this: &Value, first: Value, second: Option<Value>, out: &mut String) -> Result<()> {
    out.extend([&this.type_name(), "("]);
    vm.write_separated(std::iter::once(first).chain(second), out).map(|()| out.push(')'))
}

#[derive(Clone)]
struct Count {
    next: RefCell<Value>,
    step: Value,
}

iterator!(Count: COUNT = "itertools.count", traces [next, step] copies Count::clone,
    new: Some(builtin!("count" => Count::create(start = &Value::Int(0), step = &Value::Int(1)))),
    repr: Some(Count::repr));

impl Count {
    fn create(_: &Vm, start: &Value, step: &Value) -> Result<Value> {
        let is_number =
            |value: &Value| value.type_def().unary.is_some() || matches!(value, Value::Instance(_));
        if !is_number(start) || !is_number(step) {
            raise!(TypeError, "a number is required");
        }
        Ok(Value::native(Self { next: start.clone().into(), step: step.clone() }))
    }

    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        let current = self.next.borrow().clone();
        self.next.replace(vm.binary(BinaryOp::Add, &current, &self.step)?);
        Ok(Some(current))
    }

    fn repr(vm: &Vm, this: &Value, out: &mut String) -> Result<()> {
        let Self { next, step } = this.expect_native()?;
        let next = next.borrow().clone();
        write_call(vm, this, next, Some(step.clone()).filter(|step| !step.is(&Value::Int(1))), out)
    }
}

struct Cycle {
    source: Source,
    saved: List,
    /// The next of the saved elements, once the source is exhausted.
    position: Cell<Option<usize>>,
}

iterator!(Cycle: CYCLE = "itertools.cycle", traces [source, saved],
    new: Some(builtin!("cycle" => Cycle::create(iterable))));

impl Cycle {
    fn create(vm: &Vm, iterable: &Value) -> Result<Value> {
        Ok(Value::native(Self {
            source: Source::new(vm, iterable)?,
            saved: List::default(),
            position: None.into(),
        }))
    }

    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        if self.position.get().is_none()
            && let Some(element) = self.source.next(vm)?
        {
            return vm.push_checked(&mut self.saved.borrow_mut(), element.clone()).map(|()| Some(element));
        }
        let at = self.position.get().filter(|&at| at < self.saved.len()).unwrap_or(0);
        self.position.set(Some(at + 1));
        Ok(self.saved.get(at))
    }
}

struct Repeat {
    element: Value,
    remaining: Cell<Option<i64>>,
}

iterator!(Repeat: REPEAT = "itertools.repeat", traces [element],
    new: Some(builtin!("repeat" => Repeat::create(object, times))),
    repr: Some(Repeat::repr));

impl Repeat {
    fn create(_: &Vm, element: &Value, times: Option<i64>) -> Result<Value> {
        Ok(Value::native(Self {
            element: element.clone(),
            remaining: times.map(|times| times.max(0)).into(),
        }))
    }

    fn next(&self, _: &Vm) -> Result<Option<Value>> {
        let remaining = self.remaining.replace(self.remaining.get().map(|times| (times - 1).max(0)));
        Ok((remaining != Some(0)).then(|| self.element.clone()))
    }

    fn repr(vm: &Vm, this: &Value, out: &mut String) -> Result<()> {
        let Self { element, remaining } = this.expect_native()?;
        write_call(vm, this, element.clone(), remaining.get().map(Value::Int), out)
    }
}
