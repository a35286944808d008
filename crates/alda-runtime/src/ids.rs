//! Numbers values densely, because the engine knows only ids.
//!
//! Equal values of different types, such as `1` and `True`, get different ids, so each comes back as it was put
//! in. One id of each group of equal values is *canonical*, and the engine is told that the others are aliases.

use std::cell::{Cell, Ref, RefCell};
use std::hash::{BuildHasher, Hash, Hasher};
use std::hint::black_box;

use alda_datalog::{Context, Id, Options};
use hashbrown::HashTable;
use num_traits::ToPrimitive;

use crate::error::{Catch, ExceptionKind, Result, raise};
use crate::heap::{IdTable, Trace, Tracer};
use crate::object::Special;
use crate::value::{Str, Value, spread};
use crate::vm::{Vm, grow_stack};

const NO_ID: Id = Id::MAX;
/// The fewest new ids between two searches for those that are no longer used.
const MIN_IDS_BETWEEN_SWEEPS: usize = 50_000;

pub struct Ids {
    pub context: Context,
    tables: RefCell<Tables>,
    /// While this is positive, Rust code holds ids that the collector cannot see.
    holders: Cell<usize>,
    next_sweep: Cell<usize>,
    marks: RefCell<Marks>,
}

#[derive(Default)]
struct Tables {
    /// By id. A free id has an unbound value.
    values: Vec<Value>,
    free: Vec<Id>,
    /// The id of each integer below its length, which grows while they are dense enough.
    dense_ints: Vec<Id>,
    sparse_ints: HashTable<(i64, Id)>,
    /// The canonical ids of all but small integers, each with the low bits of its value's hash.
    by_hash: HashTable<(u32, Id)>,
    /// The aliases, each with its [`spelling`].
    by_spelling: HashTable<(u64, Id)>,
}

#[derive(Default)]
struct Marks {
    is_used: Vec<bool>,
    visits: usize,
}

/// Keeps all ids valid for as long as it lives.
pub struct Hold<'a>(&'a Cell<usize>);

impl Drop for Hold<'_> {
    fn drop(&mut self) {
        self.0.set(self.0.get() - 1);
    }
}

impl Tables {
    fn len(&self) -> usize {
        self.values.len() - self.free.len()
    }

    /// Gives back the room that a far larger table has left.
    fn shrink(&mut self) {
        let room = 4 * self.values.len() + 1024;
        if self.values.capacity() > room {
            self.values.shrink_to(room / 2);
            self.dense_ints
                .truncate(self.dense_ints.iter().rposition(|&id| id != NO_ID).map_or(0, |at| at + 1));
            self.dense_ints.shrink_to_fit();
            self.sparse_ints.shrink_to_fit(|it| spread(it.0));
            self.by_hash.shrink_to_fit(|it| spread(it.0.into()));
            self.by_spelling.shrink_to_fit(|it| it.0);
        }
    }

    #[inline]
    fn allocate(&mut self, value: Value) -> Result<Id> {
        if let Some(id) = self.free.pop() {
            self.values[id as usize] = value;
            return Ok(id);
        }
        if self.values.len() >= NO_ID as usize / 2 {
            raise!(MemoryError, "rules and queries can use at most {} different values", NO_ID / 2);
        }
        self.values.push(value);
        Ok(self.values.len() as Id - 1)
    }

    #[inline]
    fn find_int(&self, number: i64) -> Option<Id> {
        match self.dense_ints.get(number as usize) {
            Some(&id) => Some(id).filter(|&id| id != NO_ID),
            None => self.sparse_ints.find(spread(number), |it| it.0 == number).map(|it| it.1),
        }
    }

    fn add_int(&mut self, number: i64) -> Result<Id> {
        let id = self.allocate(Value::Int(number))?;
        if (self.dense_ints.len()..4 * self.values.len() + 1024).contains(&(number as usize)) {
            self.widen_dense_ints((number as usize + 1).next_power_of_two());
        }
        match self.dense_ints.get_mut(number as usize) {
            Some(slot) => *slot = id,
            None => _ = self.sparse_ints.insert_unique(spread(number), (number, id), |it| spread(it.0)),
        }
        Ok(id)
    }

    fn widen_dense_ints(&mut self, length: usize) {
        if length > self.dense_ints.len() {
            self.dense_ints.resize(length, NO_ID);
            let dense = &mut self.dense_ints;
            self.sparse_ints
                .retain(|(number, id)| dense.get_mut(*number as usize).map(|slot| *slot = *id).is_none());
        }
    }

    #[inline]
    fn find_text(&self, text: &str, hash: u32) -> Option<Id> {
        let matches = |it: &(u32, Id)| {
            it.0 == hash && matches!(&self.values[it.1 as usize], Value::Str(it) if **it == *text)
        };
        self.by_hash.find(spread(hash.into()), matches).map(|it| it.1)
    }

    #[inline]
    fn add_canonical(&mut self, value: Value, hash: u32) -> Result<Id> {
        let id = self.allocate(value)?;
        self.by_hash.insert_unique(spread(hash.into()), (hash, id), |it| spread(it.0.into()));
        Ok(id)
    }
}

/// What is known of a value's group before it is given an id.
enum Group {
    /// It equals this small integer.
    Int(i64),
    Known(Id),
    New {
        hash: u32,
    },
}

impl Ids {
    pub fn new(options: Options) -> Self {
        Self {
            context: Context::new(options),
            tables: RefCell::default(),
            holders: Cell::new(0),
            next_sweep: Cell::new(MIN_IDS_BETWEEN_SWEEPS),
            marks: RefCell::default(),
        }
    }

    /// Take one before holding ids in Rust variables across anything that can tick.
    #[inline]
    pub fn hold(&self) -> Hold<'_> {
        self.holders.set(self.holders.get() + 1);
        Hold(&self.holders)
    }

    #[inline]
    pub fn value(&self, id: Id) -> Value {
        self.tables.borrow().values[id as usize].clone()
    }

    #[inline]
    pub fn of_int(&self, number: i64) -> Result<Id> {
        let mut tables = self.tables.borrow_mut();
        tables.find_int(number).map_or_else(|| tables.add_int(number), Ok)
    }

    /// The id of a text whose [`Str::hash_of`] is `hash`.
    #[inline]
    pub fn of_text(&self, text: &str, hash: u32) -> Result<Id> {
        let mut tables = self.tables.borrow_mut();
        tables.find_text(text, hash).map_or_else(|| tables.add_canonical(text.into(), hash), Ok)
    }

    /// Brings what looking up texts with these hashes will read into the cache. No load waits for another text's.
    pub fn prefetch_texts(&self, hashes: impl Iterator<Item = u32>) {
        let tables = self.tables.borrow();
        let find = |hash: u32| tables.by_hash.find(spread(hash.into()), |it| it.0 == hash).map(|it| it.1);
        let found: smallvec::SmallVec<[Id; 32]> = hashes.filter_map(find).collect();
        let texts = found.iter().filter_map(|&id| tables.values[id as usize].as_str());
        black_box(texts.fold(0, |all, text| all ^ text.as_bytes().last().unwrap_or(&0)));
    }

    /// As [`Ids::prefetch_texts`].
    pub fn prefetch_ints(&self, numbers: impl Iterator<Item = i64>) {
        let tables = self.tables.borrow();
        black_box(numbers.filter_map(|number| tables.find_int(number)).count());
    }

    /// Prepares for many of the integers below `end`.
    pub fn expect_ints_below(&self, end: usize) {
        self.tables.borrow_mut().widen_dense_ints(end);
    }

    /// The id of each integer that [`Ids::expect_ints_below`] has made room for, where it has one.
    pub fn dense_ints(&self) -> Ref<'_, [Id]> {
        Ref::map(self.tables.borrow(), |tables| tables.dense_ints.as_slice())
    }

    /// The id of exactly this value, which must be hashable.
    #[inline]
    pub fn of(&self, vm: &Vm, value: &Value) -> Result<Id> {
        match value {
            Value::Int(number) => self.of_int(*number),
            Value::Str(text) => {
                let mut tables = self.tables.borrow_mut();
                let found = tables.find_text(text, text.hash_code());
                found.map_or_else(|| tables.add_canonical(value.clone(), text.hash_code()), Ok)
            }
            _ => self.of_other(vm, value),
        }
    }

    /// The id of a value that equals this one, if any has an id.
    #[inline]
    pub fn find_equal(&self, vm: &Vm, value: &Value) -> Result<Option<Id>> {
        let group = match value {
            Value::Int(number) => Group::Int(*number),
            Value::Str(text) => return Ok(self.tables.borrow().find_text(text, text.hash_code())),
            _ => self.group_of(vm, value)?,
        };
        Ok(match group {
            Group::Int(number) => self.tables.borrow().find_int(number),
            Group::Known(id) => Some(id),
            Group::New { .. } => None,
        })
    }

    fn of_other(&self, vm: &Vm, value: &Value) -> Result<Id> {
        let _hold = self.hold();
        let canonical = match (self.group_of(vm, value)?, value.builtin()) {
            (Group::Int(number), _) => self.of_int(number)?,
            (Group::Known(id), _) => id,
            // Text is looked up without comparing, so plain text must stand for a subclass's.
            (Group::New { .. }, text @ Value::Str(_)) if vm.find_override(value, Special::Eq).is_none() => {
                self.of(vm, text)?
            }
            (Group::New { hash }, _) => return self.tables.borrow_mut().add_canonical(value.clone(), hash),
        };
        if is_spelled_alike(&self.value(canonical), value) {
            return Ok(canonical);
        }
        let (key, tables) = (spelling(value), &mut *self.tables.borrow_mut());
        let matches = |it: &(u64, Id)| it.0 == key && is_spelled_alike(&tables.values[it.1 as usize], value);
        if let Some(&(_, id)) = tables.by_spelling.find(key, matches) {
            return Ok(id);
        }
        let id = tables.allocate(value.clone())?;
        tables.by_spelling.insert_unique(key, (key, id), |it| it.0);
        self.context.aliases().insert(id, canonical);
        Ok(id)
    }

    fn group_of(&self, vm: &Vm, value: &Value) -> Result<Group> {
        let (_hold, hash) = (self.hold(), vm.hash(value)?);
        let integer = match value.builtin() {
            _ if vm.find_override(value, Special::Eq).is_some() => {
                is_equal(vm, value, &Value::Int(hash))?.then_some(hash)
            }
            Value::Float(number) => number.get().to_i64().filter(|_| number.get().fract() == 0.0),
            other => other.as_int(),
        };
        if let Some(number) = integer {
            return Ok(Group::Int(number));
        }
        let hash = hash as u32;
        let candidates: smallvec::SmallVec<[Id; 2]> = {
            let tables = self.tables.borrow();
            tables.by_hash.iter_hash(spread(hash.into())).filter(|it| it.0 == hash).map(|it| it.1).collect()
        };
        for id in candidates {
            if is_equal(vm, value, &self.value(id))? {
                return Ok(Group::Known(id));
            }
        }
        Ok(Group::New { hash })
    }

    /// This table, if it has grown enough to be worth sweeping and that is safe now.
    pub fn due_for_sweep(&self) -> Option<&dyn IdTable> {
        self.sweepable().filter(|_| self.len() >= self.next_sweep.get())
    }

    /// This table, if it is safe to sweep now.
    pub fn sweepable(&self) -> Option<&dyn IdTable> {
        (self.holders.get() == 0 && self.tables.try_borrow_mut().is_ok()).then_some(self)
    }

    /// Reports the table's memory and its values to a census.
    pub fn measure(&self, tracer: &mut Tracer<'_>) {
        let Ok(tables) = self.tables.try_borrow() else { return };
        tracer.buffer(tables.values.capacity() * size_of::<Value>());
        tracer.buffer((tables.free.capacity() + tables.dense_ints.capacity()) * size_of::<Id>());
        tracer.buffer(tables.sparse_ints.allocation_size() + tables.by_hash.allocation_size());
        tracer.buffer(tables.by_spelling.allocation_size());
        tracer.values(&tables.values);
    }
}

/// Values meet here that the script never compares, and an `__eq__` need not expect every type.
fn is_equal(vm: &Vm, a: &Value, b: &Value) -> Result<bool> {
    let outcome = vm.same(a, b).catch(ExceptionKind::AttributeError).catch(ExceptionKind::TypeError)?;
    Ok(outcome.flatten().unwrap_or(false))
}

/// Whether a script could take either of two equal values for the other.
fn is_spelled_alike(a: &Value, b: &Value) -> bool {
    match (a, b) {
        _ if a.is(b) => true,
        (Value::Tuple(a), Value::Tuple(b)) => {
            a.len() == b.len() && grow_stack(|| a.iter().zip(b.iter()).all(|(a, b)| is_spelled_alike(a, b)))
        }
        (Value::Str(a), Value::Str(b)) => a == b,
        (Value::Bytes(a), Value::Bytes(b)) => **a == **b,
        (Value::BigInt(a), Value::BigInt(b)) => **a == **b,
        _ => false,
    }
}

/// A hash that values share if they are spelled alike.
fn spelling(value: &Value) -> u64 {
    fn feed(value: &Value, hasher: &mut impl Hasher) {
        std::mem::discriminant(value).hash(hasher);
        match value {
            Value::Tuple(tuple) => grow_stack(|| tuple.iter().for_each(|element| feed(element, hasher))),
            Value::Str(text) => text.hash(hasher),
            Value::Bytes(bytes) => Str::hash_of(bytes).hash(hasher),
            Value::BigInt(number) => number.hash(hasher),
            _ => value.identity().hash(hasher),
        }
    }
    let mut hasher = ahash::RandomState::with_seeds(1, 2, 3, 4).build_hasher();
    feed(value, &mut hasher);
    hasher.finish()
}

impl IdTable for Ids {
    fn trace_all(&self, tracer: &mut Tracer<'_>) {
        let values = &self.tables.borrow().values;
        self.marks.replace(Marks { is_used: vec![false; values.len()], visits: 0 });
        tracer.values(values);
    }

    fn mark(&self, id: Id, tracer: &mut Tracer<'_>) {
        let mut marks = self.marks.borrow_mut();
        marks.visits += 1;
        // An object of another interpreter on this thread may report any id. That only keeps a value longer.
        if let Some(is_used @ false) = marks.is_used.get_mut(id as usize) {
            *is_used = true;
            drop(marks);
            self.tables.borrow().values[id as usize].trace(tracer);
            self.mark(self.context.aliases().canonical(id), tracer);
        }
    }

    fn sweep(&self) {
        let Marks { is_used, visits } = self.marks.take();
        let tables = &mut *self.tables.borrow_mut();
        let is_used = |id: Id| is_used.get(id as usize) == Some(&true);
        tables.dense_ints.iter_mut().filter(|id| !is_used(**id)).for_each(|id| *id = NO_ID);
        tables.sparse_ints.retain(|it| is_used(it.1));
        tables.by_hash.retain(|it| is_used(it.1));
        for (_, alias) in tables.by_spelling.extract_if(|it| !is_used(it.1)) {
            self.context.aliases().remove(alias);
        }
        let end = (0..tables.values.len() as Id).rfind(|&id| is_used(id)).map_or(0, |id| id + 1);
        tables.values.truncate(end as usize);
        tables.free = (0..end).rev().filter(|&id| !is_used(id)).collect();
        tables.free.iter().for_each(|&id| tables.values[id as usize] = Value::Unbound);
        tables.shrink();
        self.postpone_sweep(tables.len(), visits);
    }
}

impl Ids {
    /// Waits for growth in proportion to the cost of a sweep.
    fn postpone_sweep(&self, live: usize, visits: usize) {
        self.next_sweep.set(live + MIN_IDS_BETWEEN_SWEEPS.max(live).max(visits / 8));
    }

    /// Notes that the ids made since there were `before` are in use, by relations with `cells` ids in all.
    pub fn note_loaded(&self, before: usize, cells: usize) {
        let made = self.len().saturating_sub(before);
        // Small loads may go on for ever, each in place of the last.
        if made >= before / 4 {
            self.next_sweep.set(self.next_sweep.get() + 2 * made + cells / 8);
        }
    }

    pub fn len(&self) -> usize {
        self.tables.borrow().len()
    }
}
