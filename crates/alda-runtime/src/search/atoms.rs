//! The values and iterators that a search refers to by id.

use std::cell::RefCell;
use std::rc::Rc;

use alda_datalog::{Id, Rows};
use alda_search::Word;

use crate::error::{Catch, ExceptionKind, Result, raise};
use crate::heap::{Links, Trace, Tracer, note_buffer};
use crate::types::bytes;
use crate::types::set::Shape;
use crate::value::Value;
use crate::vm::Vm;

/// The fewest bytes of new entries between two sweeps.
const MIN_BYTES_BETWEEN_SWEEPS: usize = 256 << 10;
/// What an entry is taken to hold besides any text or digits.
const BYTES_PER_ENTRY: usize = 64;

const MAX_HASHED_ELEMENTS: usize = 256;

pub enum Entry {
    Vacant,
    Value(Value),
    Iterator(Value),
    /// All rows of a set. The search keeps the ids alive by holding the set.
    Scan(Shape, Box<Rows>),
    /// The cells of some rows of a set.
    Matches(Shape, std::vec::IntoIter<Id>),
}

impl Entry {
    fn bytes(&self) -> usize {
        BYTES_PER_ENTRY
            + match self {
                Self::Value(Value::Str(text)) => text.len(),
                Self::Value(Value::Bytes(bytes)) => bytes.len(),
                Self::Value(Value::BigInt(number)) => (number.bits() / 8) as usize,
                Self::Matches(_, cells) => size_of_val(cells.as_slice()),
                _ => 0,
            }
    }
}

/// The program's constants have the first ids. The table is never borrowed while a script runs.
pub struct Atoms {
    constants: Rc<[Value]>,
    table: RefCell<Table>,
}

#[derive(Default)]
struct Table {
    entries: Vec<Entry>,
    vacant: Vec<usize>,
    /// The leading entries, which the parameters hold for as long as the search lasts.
    pinned: usize,
    new_bytes: usize,
}

impl Atoms {
    pub fn new(constants: Rc<[Value]>) -> Self {
        Self { constants, table: RefCell::default() }
    }

    /// Gives the id of a new entry.
    pub fn add(&self, entry: Entry) -> Result<usize> {
        let table = &mut *self.table.borrow_mut();
        table.new_bytes += entry.bytes();
        if let Some(position) = table.vacant.pop() {
            table.entries[position] = entry;
            return Ok(self.constants.len() + position);
        }
        let id = self.constants.len() + table.entries.len();
        if id == Word::ID_LIMIT {
            raise!(MemoryError, "a search can hold at most {id} values");
        }
        note_buffer(size_of::<Entry>());
        table.entries.push(entry);
        Ok(id)
    }

    pub fn atom(&self, vm: &Vm, value: &Value) -> Result<Word> {
        let key = key(vm, value)?;
        Ok(Word::atom(self.add(Entry::Value(value.clone()))?, key))
    }

    pub fn value(&self, id: usize) -> Value {
        self.constants.get(id).cloned().unwrap_or_else(|| {
            self.with_entry(
                id,
                |entry| if let Entry::Value(value) = entry { value.clone() } else { Value::None },
            )
        })
    }

    pub fn with_entry<T>(&self, id: usize, work: impl FnOnce(&mut Entry) -> T) -> T {
        work(self.table.borrow_mut().entries.get_mut(id - self.constants.len()).unwrap_or(&mut Entry::Vacant))
    }

    /// Keeps the present entries until the end.
    pub fn pin(&self) {
        let table = &mut *self.table.borrow_mut();
        (table.pinned, table.new_bytes) = (table.entries.len(), 0);
    }

    /// Whether enough has been added to pay for a look through a search of this size.
    pub fn is_sweep_due(&self, search_bytes: usize) -> bool {
        self.table.borrow().new_bytes > search_bytes.max(MIN_BYTES_BETWEEN_SWEEPS)
    }

    /// Drops the entries that `each_id` does not visit.
    pub fn sweep(&self, each_id: impl FnOnce(&mut dyn FnMut(usize))) {
        let table = &mut *self.table.borrow_mut();
        let first = self.constants.len() + table.pinned;
        let mut is_used = vec![false; table.entries.len() - table.pinned];
        each_id(&mut |id| is_used.get_mut(id.wrapping_sub(first)).into_iter().for_each(|it| *it = true));
        let length = table.pinned + is_used.iter().rposition(|&it| it).map_or(0, |last| last + 1);
        table.vacant.clear();
        for position in (table.pinned..length).rev().filter(|position| !is_used[position - table.pinned]) {
            table.entries[position] = Entry::Vacant;
            table.vacant.push(position);
        }
        table.entries.truncate(length);
        table.new_bytes = 0;
    }
}

/// A number that equal values share, and that for a value equal to an integer is that integer.
pub fn key(vm: &Vm, value: &Value) -> Result<i64> {
    match value.builtin() {
        // A set can equal a frozenset. A large one is mostly just looked into, so it is not read.
        Value::Set(set) if set.len(vm)? > MAX_HASHED_ELEMENTS => Ok(set.len(vm)? as i64),
        Value::Set(set) if set.len(vm)? == 0 => Ok(0),
        Value::Set(set) => vm.hash(&set.copy(vm)?.frozen(true).into()),
        // And a bytearray can equal bytes.
        Value::Native(_) if let Some(content) = bytes::content(value) => vm.hash(&Value::bytes(&content)),
        _ => match vm.hash(value).catch(ExceptionKind::TypeError)? {
            Some(-2) if vm.same(value, &Value::Int(-1))? => Ok(-1),
            hash => Ok(hash.unwrap_or(0)),
        },
    }
}

impl Trace for Atoms {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        let Ok(table) = self.table.try_borrow() else { return };
        tracer.buffer(table.entries.capacity() * size_of::<Entry>());
        for entry in &table.entries {
            match entry {
                Entry::Value(value) | Entry::Iterator(value) => value.trace(tracer),
                Entry::Matches(..) | Entry::Scan(..) => tracer.buffer(entry.bytes()),
                Entry::Vacant => {}
            }
        }
    }

    fn clear(&self) {
        self.table.take();
    }
}
