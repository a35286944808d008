//! The built-in iterators, and the functions that start and advance any.

use std::cell::{Cell, RefCell};
use std::slice::from_ref;

use alda_compiler::bytecode::BinaryOp;
use smallvec::SmallVec;

use crate::error::{Catch, ExceptionKind, Result, raise};
use crate::native::{Builtin, Optional, Paired, Rest, builtin, positional};
use crate::object::Special;
use crate::types::iterator::{Indexed, Source, iterator};
use crate::value::Value;
use crate::vm::Vm;

pub(super) static FUNCTIONS: &[Builtin] =
    &[positional!(iter(object, sentinel)), positional!(next(iterator, default))];

fn iter(vm: &Vm, object: &Value, sentinel: Optional<'_>) -> Result<Value> {
    match sentinel.0 {
        None => vm.iter(object),
        Some(_) if !vm.is_callable(object) => raise!(TypeError, "iter(v, w): v must be callable"),
        Some(sentinel) => Ok(Value::native(Calls {
            function: object.clone(),
            sentinel: sentinel.clone(),
            is_done: Cell::new(false),
        })),
    }
}

fn next(vm: &Vm, iterator: &Value, default: Optional<'_>) -> Result<Value> {
    match default.0 {
        Some(default) => Ok(vm.next(iterator)?.unwrap_or_else(|| default.clone())),
        None => vm.send(iterator, Value::None)?.into_result(),
    }
}

struct Calls {
    function: Value,
    sentinel: Value,
    is_done: Cell<bool>,
}

iterator!(Calls: CALLS = "callable_iterator", traces [function, sentinel]);

impl Calls {
    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        if !self.is_done.get()
            && let Some(result) =
                vm.descend(|| vm.call(&self.function, &[])).catch(ExceptionKind::StopIteration)?
            && !vm.same(&self.sentinel, &result)?
        {
            return Ok(Some(result));
        }
        self.is_done.set(true);
        Ok(None)
    }
}

struct Enumerate {
    source: Source,
    count: RefCell<Value>,
}

iterator!(Enumerate: pub(super) ENUMERATE = "enumerate", traces [source],
    new: Some(builtin!("enumerate" => Enumerate::create(iterable, start = &Value::Int(0)))),
    next_pair: Some(|vm, this| this.expect_native::<Enumerate>()?.next_parts(vm).map(Paired::from)));

impl Enumerate {
    fn create(vm: &Vm, iterable: &Value, start: &Value) -> Result<Value> {
        Ok(Value::native(Self { count: vm.integer(start)?.into(), source: Source::new(vm, iterable)? }))
    }

    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        Ok(self.next_parts(vm)?.map(|(number, element)| Value::pair(number, element)))
    }

    #[inline(always)]
    fn next_parts(&self, vm: &Vm) -> Result<Option<(Value, Value)>> {
        let Some(element) = self.source.next(vm)? else { return Ok(None) };
        let next = match *self.count.borrow() {
            Value::Int(number) if number < i64::MAX => Value::Int(number + 1),
            ref number => vm.binary(BinaryOp::Add, number, &Value::Int(1))?,
        };
        Ok(Some((self.count.replace(next), element)))
    }
}

struct Filter {
    test: Option<Value>,
    source: Source,
}

iterator!(Filter: pub(super) FILTER = "filter", traces [test, source],
    new: Some(positional!("filter" => Filter::create(function, iterable))));

impl Filter {
    fn create(vm: &Vm, test: &Value, iterable: &Value) -> Result<Value> {
        let test = Some(test.clone()).filter(|test| !test.is_none());
        Ok(Value::native(Self { test, source: Source::new(vm, iterable)? }))
    }

    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        while let Some(element) = self.source.next(vm)? {
            let verdict = self
                .test
                .as_ref()
                .map_or_else(|| Ok(element.clone()), |test| vm.call(test, from_ref(&element)));
            let Some(verdict) = verdict.catch(ExceptionKind::StopIteration)? else { break };
            if vm.truth(&verdict)? {
                return Ok(Some(element));
            }
        }
        Ok(None)
    }
}

type Row = SmallVec<[Value; 4]>;

/// One element from each source, up to the first that has none.
#[inline]
fn next_row(vm: &Vm, sources: &[Source]) -> Result<Row> {
    let mut row = Row::new();
    for source in sources {
        let Some(element) = source.next(vm)? else { break };
        row.push(element);
    }
    Ok(row)
}

struct Map {
    function: Value,
    sources: Vec<Source>,
}

iterator!(Map: pub(super) MAP = "map", traces [function, sources],
    new: Some(positional!("map" => Map::create(function, iterables))));

impl Map {
    fn create(vm: &Vm, function: &Value, Rest(iterables): Rest<'_>) -> Result<Value> {
        if iterables.is_empty() {
            raise!(TypeError, "map() must have at least two arguments.");
        }
        Ok(Value::native(Self { function: function.clone(), sources: Source::each_of(vm, iterables)? }))
    }

    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        if let [only] = &*self.sources {
            let Some(element) = only.next(vm)? else { return Ok(None) };
            return vm.call(&self.function, from_ref(&element)).catch(ExceptionKind::StopIteration);
        }
        match next_row(vm, &self.sources)? {
            row if row.len() < self.sources.len() => Ok(None),
            row => vm.call(&self.function, &row).catch(ExceptionKind::StopIteration),
        }
    }
}

struct Zip {
    sources: Vec<Source>,
    is_strict: bool,
}

iterator!(Zip: pub(super) ZIP = "zip", traces [sources],
    new: Some(builtin!("zip" => Zip::create(iterables; strict = false))),
    next_pair: Some(|vm, this| this.expect_native::<Zip>()?.next_pair(vm)));

impl Zip {
    fn create(vm: &Vm, Rest(iterables): Rest<'_>, is_strict: bool) -> Result<Value> {
        Ok(Value::native(Self { sources: Source::each_of(vm, iterables)?, is_strict }))
    }

    #[inline(always)]
    fn next_pair(&self, vm: &Vm) -> Result<Paired> {
        let ([first, second], false) = (&*self.sources, self.is_strict) else { return Ok(Paired::NotPairs) };
        let Some(first) = first.next(vm)? else { return Ok(Paired::Exhausted) };
        Ok(second.next(vm)?.map(|second| (first, second)).into())
    }

    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        match self.next_pair(vm)? {
            Paired::Parts(first, second) => return Ok(Some(Value::pair(first, second))),
            Paired::Exhausted => return Ok(None),
            Paired::NotPairs => {}
        }
        let row = next_row(vm, &self.sources)?;
        if row.len() == self.sources.len() && !row.is_empty() {
            return Ok(Some(Value::tuple(row)));
        }
        for (at, source) in self.sources.iter().enumerate().skip(row.len().max(1)).filter(|_| self.is_strict)
        {
            if !row.is_empty() || source.next(vm)?.is_some() {
                let comparison = if row.is_empty() { "longer" } else { "shorter" };
                let others = if at == 1 { "argument 1".into() } else { format!("arguments 1-{at}") };
                raise!(ValueError, "zip() argument {} is {comparison} than {others}", at + 1);
            }
        }
        Ok(None)
    }
}

struct Reversed(Indexed);

iterator!(Reversed: pub(super) REVERSED = "reversed", traces [0],
    new: Some(positional!("reversed" => Reversed::create(sequence))));

impl Reversed {
    fn create(vm: &Vm, sequence: &Value) -> Result<Value> {
        let is_sequence =
            sequence.type_def().get_item.is_some() || vm.find_override(sequence, Special::GetItem).is_some();
        let members = sequence.enumerated();
        let sequence = members.as_ref().unwrap_or(sequence);
        match vm.call_special(sequence, "__reversed__", &[])? {
            Some(iterator) => Ok(iterator),
            None if is_sequence => Ok(Value::native(Self(Indexed::backwards(vm, sequence)?))),
            None => raise!(TypeError, "'{}' object is not reversible", sequence.type_name()),
        }
    }

    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        self.0.next(vm)
    }
}
