//! `groupby` and `tee`, whose iterators share one input.

use std::cell::{Cell, RefCell};
use std::slice::from_ref;

use crate::error::{Result, raise};
use crate::heap::{Gc, Links, Trace, Tracer};
use crate::native::{Builtin, TypeDef, builtin};
use crate::types::iterator::{Source, iterator};
use crate::types::sequence;
use crate::value::Value;
use crate::vm::Vm;

pub(super) static CLASSES: &[&TypeDef] = &[&GROUP_BY];
pub(super) static FUNCTIONS: &[Builtin] = &[builtin!(tee(iterable, n = 2))];

/// The input of `groupby`.
struct Runs {
    source: Source,
    key_function: Option<Value>,
    /// An element that was read and not yet given out, and its key.
    pending: RefCell<Option<Value>>,
    pending_key: RefCell<Value>,
    /// The key of the current group, and its number.
    key: RefCell<Option<Value>>,
    group: Cell<u64>,
}

impl Trace for Runs {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.source.trace(tracer);
        self.key_function.trace(tracer);
        self.pending.trace(tracer);
        self.pending_key.trace(tracer);
        self.key.trace(tracer);
    }
}

impl Runs {
    /// The key of the next element, and whether that is in the current group.
    fn peek(&self, vm: &Vm) -> Result<Option<(Value, bool)>> {
        if self.pending.borrow().is_none() {
            let Some(element) = self.source.next(vm)? else { return Ok(None) };
            let key = self
                .key_function
                .as_ref()
                .map_or_else(|| Ok(element.clone()), |it| vm.call(it, from_ref(&element)))?;
            self.pending_key.replace(key);
            self.pending.replace(Some(element));
        }
        let (key, current) = (self.pending_key.borrow().clone(), self.key.borrow().clone());
        let belongs = current.map_or(Ok(false), |current| vm.same(&current, &key))?;
        Ok(Some((key, belongs)))
    }
}

struct GroupBy(Gc<Runs>);

iterator!(GroupBy: GROUP_BY = "itertools.groupby", traces [0],
    new: Some(builtin!("groupby" => GroupBy::create(iterable, key))));

impl GroupBy {
    fn create(vm: &Vm, iterable: &Value, key_function: Option<&Value>) -> Result<Value> {
        Ok(Value::native(Self(Gc::new(Runs {
            source: Source::new(vm, iterable)?,
            key_function: key_function.cloned(),
            pending: None.into(),
            pending_key: Value::None.into(),
            key: None.into(),
            group: 0.into(),
        }))))
    }

    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        let runs = &self.0;
        runs.group.update(|number| number + 1);
        while let Some((key, belongs)) = runs.peek(vm)? {
            if !belongs {
                runs.key.replace(Some(key.clone()));
                return Ok(Some(Value::tuple([
                    key,
                    Value::native(Group { runs: runs.clone(), number: runs.group.get() }),
                ])));
            }
            runs.pending.take();
        }
        Ok(None)
    }
}

struct Group {
    runs: Gc<Runs>,
    number: u64,
}

iterator!(Group: GROUP = "itertools._grouper", traces [runs]);

impl Group {
    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        let has_more = self.number == self.runs.group.get() && matches!(self.runs.peek(vm)?, Some((_, true)));
        Ok(if has_more { self.runs.pending.take() } else { None })
    }
}

/// A place in the input of `tee`. It gets its element and successor when the first iterator passes it, and is
/// freed when the last has.
#[derive(Default)]
struct Link(RefCell<Option<(Value, Gc<Link>)>>);

impl Trace for Link {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        if let Ok(Some((element, next))) = self.0.try_borrow().as_deref() {
            element.trace(tracer);
            next.trace(tracer);
        }
    }

    fn clear(&self) {
        self.0.take();
    }
}

struct Tee {
    source: Gc<Source>,
    place: RefCell<Option<Gc<Link>>>,
}

iterator!(Tee: TEE = "itertools._tee", traces [source, place]);

fn tee(vm: &Vm, iterable: &Value, count: i64) -> Result<Value> {
    let Ok(count) = usize::try_from(count) else { raise!(ValueError, "n must be >= 0") };
    sequence::reserve::<[Value; 8]>(vm, count)?;
    let (source, start) = (Gc::new(Source::new(vm, iterable)?), Gc::new(Link::default()));
    Ok(Value::tuple(
        (0..count).map(|_| Value::native(Tee { source: source.clone(), place: Some(start.clone()).into() })),
    ))
}

impl Tee {
    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        let Some(place) = self.place.borrow().clone() else { return Ok(None) };
        if place.0.borrow().is_none() {
            let element = self.source.next(vm)?;
            place.0.replace(element.map(|element| (element, Gc::new(Link::default()))));
        }
        let (element, next) = place.0.borrow().clone().unzip();
        self.place.replace(next);
        Ok(element)
    }
}
