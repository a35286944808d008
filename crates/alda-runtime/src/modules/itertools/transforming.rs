//! The iterators that join their inputs or compute from them.

use std::cell::RefCell;

use alda_compiler::bytecode::BinaryOp;

use crate::error::Result;
use crate::heap::Trace;
use crate::native::{Rest, TypeDef, builtin};
use crate::types::iterator::{Source, iterator};
use crate::value::Value;
use crate::vm::Vm;

pub(super) static CLASSES: &[&TypeDef] = &[&ACCUMULATE, &CHAIN, &PAIRWISE, &STAR_MAP, &ZIP_LONGEST];

struct Accumulate {
    source: Source,
    function: Option<Value>,
    initial: RefCell<Option<Value>>,
    total: RefCell<Option<Value>>,
}

iterator!(Accumulate: ACCUMULATE = "itertools.accumulate", traces [source, function, initial, total],
    new: Some(builtin!("accumulate" => Accumulate::create(iterable, func; initial))));

impl Accumulate {
    fn create(vm: &Vm, iterable: &Value, function: Option<&Value>, initial: Option<&Value>) -> Result<Value> {
        let (source, function) = (Source::new(vm, iterable)?, function.cloned());
        Ok(Value::native(Self { source, function, initial: initial.cloned().into(), total: None.into() }))
    }

    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        let element =
            self.initial.take().map_or_else(|| self.source.next(vm), |initial| Ok(Some(initial)))?;
        let total = self.total.borrow().clone();
        let total = match (total, element, &self.function) {
            (_, None, _) => return Ok(None),
            (None, Some(first), _) => first,
            (Some(total), Some(element), Some(function)) => vm.call(function, &[total, element])?,
            (Some(total), Some(element), None) => vm.binary(BinaryOp::Add, &total, &element)?,
        };
        self.total.replace(Some(total.clone()));
        Ok(Some(total))
    }
}

struct Chain {
    iterables: Source,
    current: Source,
}

iterator!(Chain: CHAIN = "itertools.chain", traces [iterables, current],
    new: Some(builtin!("chain" => Chain::create(iterables))),
    static_methods: &[builtin!("from_iterable" => Chain::of_iterable(iterable))]);

impl Chain {
    fn create(vm: &Vm, Rest(iterables): Rest<'_>) -> Result<Value> {
        Self::of_iterable(vm, &Value::tuple(iterables.iter().cloned()))
    }

    fn of_iterable(vm: &Vm, iterables: &Value) -> Result<Value> {
        Ok(Value::native(Self { iterables: Source::new(vm, iterables)?, current: Source::empty() }))
    }

    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        loop {
            if let Some(element) = self.current.next(vm)? {
                return Ok(Some(element));
            }
            self.current.clear();
            let Some(iterable) = self.iterables.next(vm)? else { return Ok(None) };
            self.current.restart(vm, &iterable)?;
        }
    }
}

struct Pairwise {
    source: Source,
    previous: RefCell<Option<Value>>,
}

iterator!(Pairwise: PAIRWISE = "itertools.pairwise", traces [source, previous],
    new: Some(builtin!("pairwise" => Pairwise::create(iterable))));

impl Pairwise {
    fn create(vm: &Vm, iterable: &Value) -> Result<Value> {
        Ok(Value::native(Self { source: Source::new(vm, iterable)?, previous: None.into() }))
    }

    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        while let Some(element) = self.source.next(vm)? {
            if let Some(previous) = self.previous.replace(Some(element.clone())) {
                return Ok(Some(Value::tuple([previous, element])));
            }
        }
        Ok(None)
    }
}

struct StarMap {
    function: Value,
    source: Source,
}

iterator!(StarMap: STAR_MAP = "itertools.starmap", traces [function, source],
    new: Some(builtin!("starmap" => StarMap::create(function, iterable))));

impl StarMap {
    fn create(vm: &Vm, function: &Value, iterable: &Value) -> Result<Value> {
        Ok(Value::native(Self { function: function.clone(), source: Source::new(vm, iterable)? }))
    }

    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        self.source.next(vm)?.map(|args| vm.call(&self.function, &vm.collect(&args)?)).transpose()
    }
}

struct ZipLongest {
    sources: Vec<Source>,
    filler: Value,
}

iterator!(ZipLongest: ZIP_LONGEST = "itertools.zip_longest", traces [sources, filler],
    new: Some(builtin!("zip_longest" => ZipLongest::create(iterables; fillvalue = &Value::None))));

impl ZipLongest {
    fn create(vm: &Vm, Rest(iterables): Rest<'_>, filler: &Value) -> Result<Value> {
        Ok(Value::native(Self { sources: Source::each_of(vm, iterables)?, filler: filler.clone() }))
    }

    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        let row = self.sources.iter().map(|source| source.next(vm)).collect::<Result<Vec<_>>>()?;
        let fill = |(element, source): (Option<Value>, &Source)| {
            element.unwrap_or_else(|| {
                source.clear();
                self.filler.clone()
            })
        };
        Ok(row
            .iter()
            .any(Option::is_some)
            .then(|| Value::tuple(row.into_iter().zip(&self.sources).map(fill))))
    }
}
