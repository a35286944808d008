//! The hash table behind dicts, sets and namespaces. It keeps insertion order.
//!
//! Comparing keys may run a script's `__eq__`, which may change the table. So no borrow is held meanwhile,
//! and every method takes `&self`.

use std::cell::RefCell;

use hashbrown::HashTable;

use super::{Str, Value};
use crate::error::Result;
use crate::heap::{Links, Trace, Tracer, note_buffer};
use crate::protocol::plainly_same;
use crate::vm::Vm;

/// Up to this many entries, a scan is quicker than an index and saves an allocation.
const SCAN_LIMIT: usize = 8;

/// A map from hashable values to `V`.
pub struct Table<V>(RefCell<Entries<V>>);

/// A value with its hash, so that several operations hash it once.
#[derive(Clone, Copy)]
pub struct Key<'a> {
    pub value: &'a Value,
    pub hash: i64,
}

impl Vm {
    /// Hashes `value` for use with a [`Table`].
    #[inline]
    pub fn key<'a>(&self, value: &'a Value) -> Result<Key<'a>> {
        Ok(Key { value, hash: self.hash(value)? })
    }
}

#[derive(Clone)]
struct Entries<V> {
    /// A removed entry has an unbound key. The last entry is never one.
    list: Vec<Entry<V>>,
    /// Positions in `list`. Empty while that is short.
    index: HashTable<u32>,
    live: usize,
    /// All entries before this were removed. It keeps a queue's "take the first" constant.
    first: usize,
    was_used: bool,
}

#[derive(Clone)]
struct Entry<V> {
    hash: i64,
    key: Value,
    value: V,
}

/// Python's hashes of small integers are the integers, and the index needs all bits to vary.
#[inline(always)]
pub fn spread(hash: i64) -> u64 {
    let product = u128::from(hash as u64) * 0x9E37_79B9_7F4A_7C15;
    (product >> 64) as u64 ^ product as u64
}

impl<V: Default> Entries<V> {
    #[inline(always)]
    fn find(&self, hash: i64, mut matches: impl FnMut(&Value) -> bool) -> Option<usize> {
        let mut test = |entry: &Entry<V>| entry.hash == hash && matches(&entry.key);
        if self.index.is_empty() {
            self.list.iter().position(|entry| entry.key.is_bound() && test(entry))
        } else {
            self.index.find(spread(hash), |&at| test(&self.list[at as usize])).map(|&at| at as usize)
        }
    }

    #[inline]
    fn push(&mut self, hash: i64, key: Value, value: V) {
        if self.list.len() == self.list.capacity() && self.live <= self.list.len() / 2 && self.live > 0 {
            self.list.retain(|entry| entry.key.is_bound());
            self.first = 0;
            self.index = HashTable::new();
        }
        if self.list.len() == self.list.capacity() {
            note_buffer(self.bytes());
        }
        let at = self.list.len() as u32;
        self.list.push(Entry { hash, key, value });
        self.live += 1;
        self.was_used = true;
        if !self.index.is_empty() {
            self.index.insert_unique(spread(hash), at, |&at| spread(self.list[at as usize].hash));
        } else if self.list.len() > SCAN_LIMIT {
            self.build_index();
        }
    }

    #[cold]
    fn build_index(&mut self) {
        let hash_at = |&at: &u32| spread(self.list[at as usize].hash);
        self.index.reserve(self.list.capacity(), hash_at);
        for at in (0..self.list.len() as u32).filter(|&at| self.list[at as usize].key.is_bound()) {
            self.index.insert_unique(hash_at(&at), at, hash_at);
        }
    }

    fn remove(&mut self, at: usize) -> (Value, V) {
        let entry = &mut self.list[at];
        let removed = (entry.key.take(), std::mem::take(&mut entry.value));
        if let Ok(found) = self.index.find_entry(spread(entry.hash), |&other| other as usize == at) {
            found.remove();
        }
        self.live -= 1;
        while self.list.pop_if(|entry| !entry.key.is_bound()).is_some() {}
        self.first = self.first.min(self.list.len());
        while self.list.get(self.first).is_some_and(|entry| !entry.key.is_bound()) {
            self.first += 1;
        }
        removed
    }
}

impl<V> Entries<V> {
    fn bytes(&self) -> usize {
        self.list.capacity() * size_of::<Entry<V>>() + self.index.allocation_size()
    }
}

impl<V: Clone> Clone for Table<V> {
    fn clone(&self) -> Self {
        note_buffer(self.0.borrow().bytes());
        Self(self.0.clone())
    }
}

impl<V> Default for Table<V> {
    fn default() -> Self {
        Self(RefCell::new(Entries {
            list: Vec::new(),
            index: HashTable::new(),
            live: 0,
            first: 0,
            was_used: false,
        }))
    }
}

impl<V: Clone + Default> Table<V> {
    #[inline]
    pub fn len(&self) -> usize {
        self.0.borrow().live
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(super) fn was_always_empty(&self) -> bool {
        !self.0.borrow().was_used
    }

    pub fn reserve(&self, more: usize) {
        self.0.borrow_mut().list.reserve(more);
    }

    #[inline(always)]
    fn position(&self, vm: &Vm, key: Key<'_>) -> Result<Option<usize>> {
        let mut is_unsure = false;
        let found = self.0.borrow().find(key.hash, |stored| {
            plainly_same(stored, key.value).unwrap_or_else(|| {
                is_unsure = true;
                false
            })
        });
        if found.is_none() && is_unsure { self.position_by_script(vm, key) } else { Ok(found) }
    }

    #[cold]
    fn position_by_script(&self, vm: &Vm, key: Key<'_>) -> Result<Option<usize>> {
        let mut candidates = Vec::new();
        self.0.borrow().find(key.hash, |stored| {
            candidates.push(stored.clone());
            false
        });
        for candidate in candidates {
            if vm.same(&candidate, key.value)? {
                return Ok(self.0.borrow().find(key.hash, |stored| stored.is(&candidate)));
            }
        }
        Ok(None)
    }

    #[inline]
    pub fn contains(&self, vm: &Vm, key: Key<'_>) -> Result<bool> {
        Ok(self.position(vm, key)?.is_some())
    }

    #[inline]
    pub fn get(&self, vm: &Vm, key: Key<'_>) -> Result<Option<V>> {
        Ok(self.position(vm, key)?.map(|at| self.0.borrow().list[at].value.clone()))
    }

    /// The key in the table that equals this one.
    pub fn stored_key(&self, vm: &Vm, key: Key<'_>) -> Result<Option<Value>> {
        Ok(self.position(vm, key)?.map(|at| self.0.borrow().list[at].key.clone()))
    }

    /// Sets the value, and gives the one it replaces. An equal key that is already there stays.
    #[inline]
    pub fn insert(&self, vm: &Vm, key: Key<'_>, value: V) -> Result<Option<V>> {
        Ok(self.store(self.position(vm, key)?, key, value))
    }

    #[inline(always)]
    fn store(&self, position: Option<usize>, key: Key<'_>, value: V) -> Option<V> {
        let mut entries = self.0.borrow_mut();
        if let Some(at) = position {
            return Some(std::mem::replace(&mut entries.list[at].value, value));
        }
        entries.push(key.hash, key.value.clone(), value);
        None
    }

    /// Adds a key that is known to equal none of those here.
    #[inline]
    pub fn insert_new(&self, key: Key<'_>, value: V) {
        self.store(None, key, value);
    }

    pub fn remove(&self, vm: &Vm, key: Key<'_>) -> Result<Option<(Value, V)>> {
        Ok(self.position(vm, key)?.map(|at| self.0.borrow_mut().remove(at)))
    }

    pub fn remove_last(&self) -> Option<(Value, V)> {
        let mut entries = self.0.borrow_mut();
        entries.list.len().checked_sub(1).map(|at| entries.remove(at))
    }

    pub fn remove_first(&self) -> Option<(Value, V)> {
        let mut entries = self.0.borrow_mut();
        let first = entries.first;
        (entries.live > 0).then(|| entries.remove(first))
    }

    pub fn remove_all(&self) {
        let was_used = self.0.replace(Self::default().0.into_inner()).was_used;
        self.0.borrow_mut().was_used = was_used;
    }

    /// The first entry at or after `cursor`, which starts at 0 and is moved past it: its hash, key and value.
    #[inline]
    pub fn next_entry(&self, cursor: &mut usize) -> Option<(i64, Value, V)> {
        let entries = self.0.borrow();
        *cursor = entries.first.max(*cursor);
        loop {
            let entry = entries.list.get(*cursor)?;
            *cursor += 1;
            if entry.key.is_bound() {
                return Some((entry.hash, entry.key.clone(), entry.value.clone()));
            }
        }
    }

    /// The last entry before `cursor`, which starts at `usize::MAX` and is moved to it.
    pub fn previous_entry(&self, cursor: &mut usize) -> Option<(Value, V)> {
        let entries = self.0.borrow();
        *cursor = entries.list[..entries.list.len().min(*cursor)].iter().rposition(|it| it.key.is_bound())?;
        let entry = &entries.list[*cursor];
        Some((entry.key.clone(), entry.value.clone()))
    }

    /// The entries in order, holding no borrow between them.
    pub fn iter(&self) -> impl Iterator<Item = (Value, V)> {
        let mut cursor = 0;
        std::iter::from_fn(move || self.next_entry(&mut cursor).map(|(_, key, value)| (key, value)))
    }

    fn position_of_name(&self, name: &str, hash: u32) -> Option<usize> {
        self.0.borrow().find(hash.into(), |key| key.as_str().is_some_and(|key| key.as_str() == name))
    }

    /// Looks up a text key, which needs no interpreter.
    #[inline]
    pub fn get_name(&self, name: &Str) -> Option<V> {
        self.position_of_name(name, name.hash_code()).map(|at| self.0.borrow().list[at].value.clone())
    }

    pub fn get_str(&self, name: &str) -> Option<V> {
        self.position_of_name(name, Str::hash_of(name.as_bytes()))
            .map(|at| self.0.borrow().list[at].value.clone())
    }

    pub fn set_name(&self, name: impl Into<Str>, value: impl Into<V>) -> Option<V> {
        let name: Str = name.into();
        let (hash, position) = (name.hash_code().into(), self.position_of_name(&name, name.hash_code()));
        self.store(position, Key { value: &name.into(), hash }, value.into())
    }

    pub fn remove_name(&self, name: &str) -> Option<V> {
        self.position_of_name(name, Str::hash_of(name.as_bytes())).map(|at| self.0.borrow_mut().remove(at).1)
    }
}

impl Table<()> {
    /// Adds a key and tells whether it is new, unless that needs more memory or may run a script.
    #[inline]
    pub fn try_insert_plainly(&self, key: Key<'_>) -> Option<bool> {
        let (mut entries, mut is_same) = (self.0.borrow_mut(), Some(false));
        entries.find(key.hash, |stored| {
            is_same = plainly_same(stored, key.value);
            is_same != Some(false)
        });
        if is_same? {
            return Some(false);
        }
        (entries.list.len() < entries.list.capacity())
            .then(|| entries.push(key.hash, key.value.clone(), ()))
            .map(|()| true)
    }
}

impl<V: Trace + Clone + Default> Trace for Table<V> {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        let Ok(entries) = self.0.try_borrow() else { return };
        tracer.buffer(entries.bytes());
        for entry in &entries.list {
            entry.key.trace(tracer);
            entry.value.trace(tracer);
        }
    }

    fn clear(&self) {
        self.remove_all();
    }
}

impl Trace for () {
    const LINKS: Links = Links::None;
}
