//! `collections.deque`.

use std::cell::{Cell, RefCell, RefMut};
use std::collections::VecDeque;

use alda_compiler::bytecode::{BinaryOp, CompareOp};

use crate::error::{Result, error, raise};
use crate::heap::Tracer;
use crate::native::{Builtin, CopyPart, NativeObject, Optional, TypeDef, builtin};
use crate::types::iterator::iterator;
use crate::types::sequence;
use crate::types::slice::{Bound, position, window};
use crate::value::Value;
use crate::vm::Vm;

#[derive(Clone, Default)]
struct Deque {
    elements: RefCell<VecDeque<Value>>,
    bound: Cell<Option<usize>>,
    /// Counts the changes that move elements, for iterators to notice.
    changes: Cell<u64>,
}

impl NativeObject for Deque {
    fn type_def() -> &'static TypeDef {
        &TYPE
    }

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.values_in(&self.elements);
    }

    fn clear(&self) {
        self.elements.take();
    }

    fn copy(&self, copy_part: CopyPart<'_>) -> Result<Option<Value>> {
        let mut twin = self.clone();
        twin.elements.get_mut().iter_mut().try_for_each(|it| copy_part(it).map(|copy| *it = copy))?;
        Ok(Some(Value::native(twin)))
    }
}

pub static TYPE: TypeDef = TypeDef {
    new: Some(builtin!("deque" => new(iterable, maxlen))),
    empty: Some(|| Value::native(Deque::default())),
    methods: &[METHODS],
    getters: &[builtin!("maxlen" => bound(this))],
    repr: Some(repr),
    compare: Some(compare),
    operators: &[BinaryOp::Add, BinaryOp::Mul],
    binary: Some(binary),
    in_place: Some(in_place),
    len: Some(|_, this| Ok(this.expect_native::<Deque>()?.len())),
    get_item: Some(|vm, this, key| locate(vm, this, key).map(|(deque, at)| deque.get(at).into())),
    set_item: Some(|vm, this, key, value| {
        locate(vm, this, key).map(|(deque, at)| deque.elements.borrow_mut()[at] = value)
    }),
    delete_item: Some(|vm, this, key| locate(vm, this, key).and_then(|(deque, at)| deque.delete(vm, at))),
    contains: Some(|vm, this, wanted| {
        Ok(this.expect_native::<Deque>()?.find(vm, wanted, None, None)?.is_some())
    }),
    iter: Some(|_, this| Cursor::value(this, false)),
    ..TypeDef::named("collections.deque")
};

static METHODS: &[Builtin] = &[
    builtin!("__copy__" => copy(this)),
    builtin!("__init__" => init(this, iterable, maxlen)),
    builtin!("__reversed__" => reversed(this)),
    builtin!(append(this, x)),
    builtin!("appendleft" => append_left(this, x)),
    builtin!(clear(this)),
    builtin!(copy(this)),
    builtin!(count(this, x)),
    builtin!(extend(this, iterable)),
    builtin!("extendleft" => extend_left(this, iterable)),
    builtin!(index(this, x, start, stop)),
    builtin!(insert(this, index, x)),
    builtin!(pop(this)),
    builtin!("popleft" => pop_left(this)),
    builtin!(remove(this, x)),
    builtin!(reverse(this)),
    builtin!(rotate(this, n = 1)),
];

impl Deque {
    #[inline]
    fn len(&self) -> usize {
        self.elements.borrow().len()
    }

    fn get(&self, at: usize) -> Option<Value> {
        self.elements.borrow().get(at).cloned()
    }

    fn to_vec(&self) -> Vec<Value> {
        self.elements.borrow().iter().cloned().collect()
    }

    #[inline]
    fn change(&self) -> RefMut<'_, VecDeque<Value>> {
        self.changes.update(|count| count + 1);
        self.elements.borrow_mut()
    }

    #[inline]
    fn push(&self, vm: &Vm, element: Value, is_left: bool) -> Result<()> {
        let mut elements = self.change();
        if elements.len() == elements.capacity() {
            vm.check_size(elements.len() + 1, size_of::<Value>())?;
        }
        if is_left {
            elements.push_front(element)
        } else {
            elements.push_back(element)
        }
        if self.bound.get().is_some_and(|bound| elements.len() > bound) {
            drop(if is_left { elements.pop_back() } else { elements.pop_front() });
        }
        Ok(())
    }

    fn push_all(&self, vm: &Vm, iterable: &Value, is_left: bool) -> Result<()> {
        let copy = iterable.as_native::<Self>().map(|other| Value::list(other.to_vec()));
        vm.for_each(copy.as_ref().unwrap_or(iterable), |element| self.push(vm, element, is_left))
    }

    fn delete(&self, vm: &Vm, at: usize) -> Result<()> {
        self.change().remove(at);
        sequence::charge::<u8>(vm, self.len())
    }

    fn find(
        &self,
        vm: &Vm,
        wanted: &Value,
        start: Option<Bound>,
        stop: Option<Bound>,
    ) -> Result<Option<usize>> {
        sequence::find(vm, |at| self.get(at), window(start, stop, self.len()).unwrap_or_default(), wanted)
    }
}

fn new(vm: &Vm, iterable: Optional<'_>, bound: Option<i64>) -> Result<Value> {
    let deque = Deque::default();
    init(vm, &deque, iterable, bound).map(|()| Value::native(deque))
}

fn init(vm: &Vm, this: &Deque, iterable: Optional<'_>, bound: Option<i64>) -> Result<()> {
    this.bound.set(
        bound
            .map(usize::try_from)
            .transpose()
            .map_err(|_| error!(ValueError, "maxlen must be non-negative"))?,
    );
    this.change().clear();
    iterable.0.map_or(Ok(()), |iterable| extend(vm, this, iterable))
}

fn bound(_: &Vm, this: &Deque) -> Result<Option<usize>> {
    Ok(this.bound.get())
}

fn repr(vm: &Vm, this: &Value, out: &mut String) -> Result<()> {
    let deque = this.expect_native::<Deque>()?;
    vm.write_once(this, "[...]", out, |out| {
        out.extend([&this.type_name(), "(["]);
        vm.write_separated(deque.to_vec(), out)?;
        out.push_str(&deque.bound.get().map_or("])".into(), |bound| format!("], maxlen={bound})")));
        Ok(())
    })
}

fn compare(vm: &Vm, op: CompareOp, a: &Value, b: &Value) -> Result<Option<bool>> {
    let Some((a, b)) = a.as_native::<Deque>().zip(b.as_native::<Deque>()) else { return Ok(None) };
    vm.tick(a.len().min(b.len()))?;
    vm.compare_sequences(op, |at| a.get(at), |at| b.get(at)).map(Some)
}

fn binary(vm: &Vm, op: BinaryOp, a: &Value, b: &Value) -> Result<Option<Value>> {
    let (this, other) = match (op, a.as_native::<Deque>(), b.as_native::<Deque>()) {
        (BinaryOp::Add, Some(_), Some(_)) | (BinaryOp::Mul, Some(_), None) => (a, b),
        (BinaryOp::Mul, None, Some(_)) => (b, a),
        _ => return Ok(None),
    };
    let result = copy(vm, this)?;
    Ok(in_place(vm, op, &result, other)?.then_some(result))
}

fn in_place(vm: &Vm, op: BinaryOp, this: &Value, other: &Value) -> Result<bool> {
    let this = this.expect_native::<Deque>()?;
    match op {
        BinaryOp::Add => extend(vm, this, other).map(|()| true),
        BinaryOp::Mul => {
            let Some(times) = sequence::repetitions(vm, other)? else { return Ok(false) };
            let repeated =
                sequence::repeat(vm, &this.to_vec(), times.min(this.bound.get().unwrap_or(times)))?;
            this.change().clear();
            extend(vm, this, &repeated.into()).map(|()| true)
        }
        _ => Ok(false),
    }
}

fn locate<'a>(vm: &Vm, this: &'a Value, key: &Value) -> Result<(&'a Deque, usize)> {
    let (deque, Some(index)) = (this.expect_native::<Deque>()?, vm.try_integer(key)?) else {
        raise!(TypeError, "sequence index must be integer, not '{}'", key.type_name())
    };
    Ok((deque, position(index.as_int().unwrap_or(i64::MAX), deque.len(), "deque")?))
}

fn copy(vm: &Vm, this: &Value) -> Result<Value> {
    let deque = this.expect_native::<Deque>()?;
    sequence::reserve::<Value>(vm, deque.len())?;
    let copy = Value::native(deque.clone());
    Ok(if let Value::Instance(instance) = this {
        crate::object::Instance::new(instance.class(), copy).into()
    } else {
        copy
    })
}

fn reversed(_: &Vm, this: &Value) -> Result<Value> {
    Cursor::value(this, true)
}

#[inline]
fn append(vm: &Vm, this: &Deque, element: &Value) -> Result<()> {
    this.push(vm, element.clone(), false)
}

fn append_left(vm: &Vm, this: &Deque, element: &Value) -> Result<()> {
    this.push(vm, element.clone(), true)
}

fn extend(vm: &Vm, this: &Deque, iterable: &Value) -> Result<()> {
    this.push_all(vm, iterable, false)
}

fn extend_left(vm: &Vm, this: &Deque, iterable: &Value) -> Result<()> {
    this.push_all(vm, iterable, true)
}

fn pop(_: &Vm, this: &Deque) -> Result<Value> {
    this.change().pop_back().ok_or_else(|| error!(IndexError, "pop from an empty deque"))
}

#[inline]
fn pop_left(_: &Vm, this: &Deque) -> Result<Value> {
    this.change().pop_front().ok_or_else(|| error!(IndexError, "pop from an empty deque"))
}

fn clear(_: &Vm, this: &Deque) -> Result<()> {
    this.change().clear();
    Ok(())
}

fn count(vm: &Vm, this: &Deque, wanted: &Value) -> Result<usize> {
    sequence::count(vm, (0..this.len()).map_while(|at| this.get(at)), wanted)
}

fn index(vm: &Vm, this: &Deque, wanted: &Value, start: Option<Bound>, stop: Option<Bound>) -> Result<usize> {
    match this.find(vm, wanted, start, stop)? {
        Some(at) => Ok(at),
        None => raise!(ValueError, "{} is not in deque", vm.repr(wanted)?),
    }
}

fn insert(vm: &Vm, this: &Deque, index: i64, element: &Value) -> Result<()> {
    let length = this.len();
    if this.bound.get() == Some(length) {
        raise!(IndexError, "deque already at its maximum size");
    }
    this.change().insert(Bound(index).within(length).min(length), element.clone());
    sequence::charge::<u8>(vm, length)
}

fn remove(vm: &Vm, this: &Deque, wanted: &Value) -> Result<()> {
    this.delete(vm, index(vm, this, wanted, None, None)?)
}

fn reverse(vm: &Vm, this: &Deque) -> Result<()> {
    this.change().make_contiguous().reverse();
    sequence::charge::<Value>(vm, this.len())
}

fn rotate(vm: &Vm, this: &Deque, steps: i64) -> Result<()> {
    let steps = steps.checked_rem_euclid(this.len() as i64).unwrap_or(0) as usize;
    this.change().rotate_right(steps);
    sequence::charge::<u8>(vm, steps.min(this.len() - steps))
}

struct Cursor {
    deque: Value,
    is_reversed: bool,
    changes: u64,
    passed: Cell<usize>,
}

iterator!(Cursor: CURSOR = "collections._deque_iterator", traces [deque]);

impl Cursor {
    fn value(deque: &Value, is_reversed: bool) -> Result<Value> {
        let changes = deque.expect_native::<Deque>()?.changes.get();
        Ok(Value::native(Self { deque: deque.clone(), is_reversed, changes, passed: Cell::new(0) }))
    }

    fn next(&self, _: &Vm) -> Result<Option<Value>> {
        let deque = self.deque.expect_native::<Deque>()?;
        if deque.changes.get() != self.changes {
            raise!(RuntimeError, "deque mutated during iteration");
        }
        let passed = self.passed.replace(self.passed.get() + 1);
        Ok(deque.get(if self.is_reversed { deque.len().wrapping_sub(passed + 1) } else { passed }))
    }
}
