//! What iterators written in Rust share, and the iterators over sequences.

use std::cell::{Cell, RefCell};

use crate::error::{Catch, ExceptionKind, Result};
use crate::heap::{Gc, Links, Trace, Tracer};
use crate::protocol::step_simple;
use crate::value::Value;
use crate::vm::Vm;

/// Makes an iterator type of a struct with the method `next(&self, vm) -> Result<Option<Value>>`, given the
/// fields that hold values, what `copies` it for another process if anything can, and any further fields of its `TypeDef`.
macro_rules! iterator {
    ($type:ty: $visibility:vis $type_def:ident = $name:literal, traces [$($field:tt),*] $(copies $copy:path)? $(, $key:ident: $value:expr)*) => {
        $visibility static $type_def: $crate::native::TypeDef = $crate::native::TypeDef {
            next: Some(|vm, this| this.expect_native::<$type>()?.next(vm)),
            $($key: $value,)*
            ..$crate::native::TypeDef::named($name)
        };

        impl $crate::native::NativeObject for $type {
            fn type_def() -> &'static $crate::native::TypeDef {
                &$type_def
            }

            fn trace(&self, _tracer: &mut $crate::heap::Tracer<'_>) {
                $($crate::heap::Trace::trace(&self.$field, _tracer);)*
            }

            fn clear(&self) {
                $($crate::heap::Trace::clear(&self.$field);)*
            }

            $(fn copy(&self, _: $crate::native::CopyPart<'_>) -> $crate::error::Result<Option<Value>> {
                Ok(Some(Value::native($copy(self))))
            })?
        }
    };
}

pub(crate) use iterator;

/// The input of an iterator. Script code that it runs may advance it too.
pub struct Source(RefCell<[Value; 2]>);

impl Source {
    pub fn new(vm: &Vm, iterable: &Value) -> Result<Self> {
        Ok(Self(RefCell::new(vm.iterate(iterable)?.0)))
    }

    pub fn each_of(vm: &Vm, iterables: &[Value]) -> Result<Vec<Self>> {
        iterables.iter().map(|iterable| Self::new(vm, iterable)).collect()
    }

    pub fn empty() -> Self {
        Self(RefCell::new([Value::Int(0), Value::Int(0)]))
    }

    /// Goes on with another iterable.
    pub fn restart(&self, vm: &Vm, iterable: &Value) -> Result<()> {
        self.0.replace(vm.iterate(iterable)?.0);
        Ok(())
    }

    #[inline(always)]
    pub fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        vm.tick(1)?;
        let simple = step_simple(&mut self.0.borrow_mut());
        if let Some(Some(element)) = simple {
            Ok(Some(element))
        } else {
            self.next_otherwise(vm, simple.is_some())
        }
    }

    fn next_otherwise(&self, vm: &Vm, has_ended: bool) -> Result<Option<Value>> {
        if has_ended {
            // A list that grows after its end was reached does not revive its iterator.
            self.clear();
            return Ok(None);
        }
        let iterator = self.0.borrow()[0].clone();
        vm.descend(|| vm.next(&iterator))
    }
}

impl Trace for Source {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.values_in(&self.0);
    }

    fn clear(&self) {
        self.0.swap(&Self::empty().0);
    }
}

impl<T: Trace> Trace for Gc<T> {
    const LINKS: Links = Links::Fixed;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.object(self);
    }
}

impl<T: Trace> Trace for Vec<T> {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.buffer(self.capacity() * size_of::<T>());
        self.iter().for_each(|element| element.trace(tracer));
    }
}

impl<T: Trace> Trace for Option<T> {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.iter().for_each(|element| element.trace(tracer));
    }
}

impl<T: Trace + Default> Trace for RefCell<T> {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.try_borrow().iter().for_each(|content| content.trace(tracer));
    }

    fn clear(&self) {
        self.take();
    }
}

macro_rules! simple_iterators {
    ($($function:ident: $type:ident $type_def:ident $name:literal,)+) => {$(
        struct $type(Source);

        iterator!($type: $type_def = $name, traces [0]);

        impl $type {
            fn next(&self, vm: &Vm) -> Result<Option<Value>> {
                self.0.next(vm)
            }
        }

        pub(super) fn $function(vm: &Vm, sequence: &Value) -> Result<Value> {
            Ok(Value::native($type(Source::new(vm, sequence.builtin())?)))
        }
    )+};
}

simple_iterators! {
    over_list: ListIterator LIST_ITERATOR "list_iterator",
    over_tuple: TupleIterator TUPLE_ITERATOR "tuple_iterator",
    over_str: StrIterator STR_ITERATOR "str_iterator",
}

/// Subscripts a sequence, forwards or backwards, until an index is out of range.
pub struct Indexed {
    sequence: Value,
    /// Negative once it is exhausted.
    position: Cell<i64>,
    step: i64,
}

iterator!(Indexed: INDEXED = "iterator", traces [sequence]);

impl Trace for Indexed {
    const LINKS: Links = Links::Fixed;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.sequence.trace(tracer);
    }
}

impl Indexed {
    pub fn forwards(_: &Vm, sequence: &Value) -> Result<Value> {
        Ok(Value::native(Self { sequence: sequence.builtin().clone(), position: Cell::new(0), step: 1 }))
    }

    pub fn backwards(vm: &Vm, sequence: &Value) -> Result<Self> {
        Ok(Self { sequence: sequence.clone(), position: Cell::new(vm.len(sequence)? as i64 - 1), step: -1 })
    }

    pub fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        let position = self.position.get();
        let element = match &self.sequence {
            _ if position < 0 => None,
            Value::List(list) => list.get(position as usize),
            other => {
                let element = vm.get_item(other, &Value::Int(position)).catch(ExceptionKind::IndexError);
                element.catch(ExceptionKind::StopIteration)?.flatten()
            }
        };
        self.position.set(if element.is_some() { position + self.step } else { -1 });
        Ok(element)
    }
}
