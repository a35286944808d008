//! `set` and `frozenset`. A set and a relation are the same object.
//!
//! Every read and every update goes through [`Set`], which is what keeps derived sets right through aliases:
//! an update changes its version, and a read of a derived set first compares the versions of its bases.

mod algebra;
mod methods;
mod order;
mod storage;

use std::cell::{Cell, OnceCell, RefCell};

use alda_datalog::Relation;

pub use methods::{FROZENSET, TYPE};
pub use order::{sort_mixed, sorted};
use storage::Storage;
pub use storage::{Elements, Row, Shape, View};

use crate::error::{Result, raise};
use crate::heap::{Gc, Links, Trace, Tracer, note_buffer};
use crate::rules::Derivation;
use crate::value::{Key, Table, Value};
use crate::vm::Vm;

#[derive(Default)]
pub struct Set {
    storage: RefCell<Storage>,
    version: Cell<u64>,
    is_frozen: bool,
    /// A version at which all its elements were found to be immutable all the way down.
    immutable_at: Cell<Option<u64>>,
    /// Of a frozenset.
    hash: OnceCell<i64>,
    rules: RefCell<Option<Box<FromRules>>>,
}

#[derive(Default)]
struct FromRules {
    derivation: Option<Derivation>,
    has_rows: bool,
    /// The rows that are neither true nor false.
    undefined: Option<Relation>,
}

/// A set's elements at one time, which can be put back.
pub struct Snapshot(Storage);

impl Set {
    fn with_storage(storage: Storage) -> Self {
        Self { storage: RefCell::new(storage), ..Self::default() }
    }

    pub fn from_values(vm: &Vm, values: impl IntoIterator<Item = Value>) -> Result<Self> {
        let table = Table::default();
        for value in values {
            table.insert(vm, vm.key(&value)?, ())?;
        }
        Ok(Self::with_storage(Storage::hashed(table)))
    }

    pub fn from_iterable(vm: &Vm, iterable: &Value) -> Result<Self> {
        if let Some(set) = iterable.as_set() {
            return set.copy(vm);
        }
        let set = Self::default();
        vm.for_each(iterable, |element| set.insert(vm, &element).map(drop))?;
        Ok(set)
    }

    /// A set with the shape that the relation's arity implies.
    pub fn from_rows(rows: Relation, undefined: Option<Relation>) -> Self {
        let set = Self::default();
        set.replace_rows(rows, undefined);
        set
    }

    pub fn copy(&self, vm: &Vm) -> Result<Self> {
        self.refresh(vm)?;
        Ok(Self::with_storage(self.storage.borrow().clone()))
    }

    pub fn frozen(self, is_frozen: bool) -> Self {
        Self { is_frozen, ..self }
    }

    #[inline]
    pub fn is_frozen(&self) -> bool {
        self.is_frozen
    }

    /// Changes whenever the elements do. A derived set must be refreshed first.
    pub fn version(&self) -> u64 {
        self.version.get()
    }

    /// Whether it is known that a copy for another process may share its elements.
    pub fn has_only_immutables(&self) -> bool {
        self.immutable_at.get() == Some(self.version())
    }

    pub fn note_only_immutables(&self) {
        self.immutable_at.set(Some(self.version()));
    }

    /// Brings a derived set up to date.
    #[inline]
    pub fn refresh(&self, vm: &Vm) -> Result<()> {
        self.derivation().map_or(Ok(()), |derivation| derivation.refresh(vm, self))
    }

    /// Whether it is an ordinary set with no elements.
    pub fn is_plainly_empty(&self) -> bool {
        self.derivation().is_none() && !self.has_elements()
    }

    /// Whether it has any as it stands, with no refresh.
    pub fn has_elements(&self) -> bool {
        self.storage.borrow().len() > 0
    }

    #[inline]
    pub fn len(&self, vm: &Vm) -> Result<usize> {
        self.refresh(vm)?;
        Ok(self.storage.borrow().len())
    }

    #[inline]
    pub fn contains(&self, vm: &Vm, element: &Value) -> Result<bool> {
        self.refresh(vm)?;
        let storage = self.storage.borrow();
        match &*storage {
            Storage::Hashed { table, .. } => {
                let table = table.clone();
                drop(storage);
                table.contains(vm, vm.key(element)?)
            }
            Storage::Relational(View { shape, rows }) => {
                let (shape, rows, _hold) = (*shape, rows.clone(), vm.ids.hold());
                drop(storage);
                Ok(shape.find_row(vm, element)?.is_some_and(|row| rows.contains(&row, &vm.ids.context)))
            }
            Storage::Empty => {
                drop(storage);
                vm.hash(element).map(|_| false)
            }
        }
    }

    /// Its elements with their hashes, if it holds them only so. They stay as they are while the table is held.
    fn table(&self, vm: &Vm) -> Result<Option<Gc<Table<()>>>> {
        self.refresh(vm)?;
        Ok(match &*self.storage.borrow() {
            Storage::Hashed { table, views } if views.is_empty() => Some(table.clone()),
            _ => None,
        })
    }

    pub fn elements(&self, vm: &Vm) -> Result<Elements> {
        self.refresh(vm)?;
        Ok(self.storage.borrow().elements())
    }

    /// Calls `each` until it gives `false`, and tells whether it never did.
    #[inline]
    pub fn all(&self, vm: &Vm, mut each: impl FnMut(Value) -> Result<bool>) -> Result<bool> {
        let (mut elements, _hold) = (self.elements(vm)?, vm.ids.hold());
        while let Some(element) = elements.next(&vm.ids) {
            vm.tick(1)?;
            if !each(element)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Some element, if there is one.
    pub fn any(&self, vm: &Vm) -> Result<Option<Value>> {
        Ok(self.elements(vm)?.next(&vm.ids))
    }

    /// The elements of this shape as rows, and whether that is all of them. The set keeps them up to date from
    /// now on. A derived set must be refreshed first.
    pub fn rows(&self, vm: &Vm, shape: Shape) -> Result<(Relation, bool)> {
        loop {
            if let Some(rows) = self.existing_rows(shape) {
                let is_all = rows.len() == self.storage.borrow().len();
                return Ok((rows, is_all));
            }
            self.convert(|storage| storage.with_view(vm, shape))?;
        }
    }

    /// As [`Set::rows`], if the set already has them.
    pub fn existing_rows(&self, shape: Shape) -> Option<Relation> {
        self.storage
            .borrow_mut()
            .views()
            .iter()
            .find(|view| view.shape == shape)
            .map(|view| view.rows.clone())
    }

    /// Changes how the elements are held. That hashes them, and so may run scripts.
    fn convert(&self, change: impl FnOnce(Storage) -> Result<Storage>) -> Result<()> {
        let (version, storage) = (self.version(), self.storage.borrow().clone());
        let converted = change(storage)?;
        if self.version() != version {
            raise!(RuntimeError, "the set changed while its elements were being hashed");
        }
        self.storage.replace(converted);
        Ok(())
    }

    /// Adds an element, and tells whether it is new. Scripts' updates go through [`Vm::update_set`].
    #[inline]
    pub fn insert(&self, vm: &Vm, element: &Value) -> Result<bool> {
        let key = vm.key(element)?;
        let added = match &*self.storage.borrow() {
            Storage::Hashed { table, views } if views.is_empty() && table.references() == 1 => {
                table.try_insert_plainly(key)
            }
            _ => None,
        };
        let Some(is_new) = added else { return self.insert_in_full(vm, key) };
        self.version.set(self.version() + u64::from(is_new));
        Ok(is_new)
    }

    fn insert_in_full(&self, vm: &Vm, key: Key<'_>) -> Result<bool> {
        let element = key.value;
        let is_misfit =
            matches!(&*self.storage.borrow(), Storage::Relational(it) if !it.shape.preserves(element));
        if is_misfit {
            self.convert(|storage| storage.with_table(vm))?;
        }
        let _hold = vm.ids.hold();
        let rows = self.rows_for(|shape| shape.row(vm, element))?;
        let mut is_new = false;
        if let Some(table) = self.own_table() {
            is_new = table.insert(vm, key, ())?.is_none();
            vm.check_size(table.len(), size_of::<Value>())?;
        }
        Ok(self.finish_update(is_new, &rows, |relation, row| relation.insert(row, &vm.ids.context)))
    }

    /// Removes an element, and tells whether it was there.
    pub fn remove(&self, vm: &Vm, element: &Value) -> Result<bool> {
        let (key, _hold) = (vm.key(element)?, vm.ids.hold());
        let rows = self.rows_for(|shape| shape.find_row(vm, element))?;
        let was_there = self.own_table().map(|table| table.remove(vm, key)).transpose()?.flatten().is_some();
        Ok(self.finish_update(was_there, &rows, |relation, row| relation.remove(row, &vm.ids.context)))
    }

    /// The element that the set holds and that equals this one.
    pub fn stored(&self, vm: &Vm, element: &Value) -> Result<Option<Value>> {
        let (storage, _hold) = (self.storage.borrow().clone(), vm.ids.hold());
        Ok(match storage {
            Storage::Empty => None,
            Storage::Hashed { table, .. } => table.stored_key(vm, vm.key(element)?)?,
            Storage::Relational(View { shape, rows }) => {
                let found = shape.find_row(vm, element)?.and_then(|row| rows.find(&row, &vm.ids.context));
                found.map(|row| shape.element(&vm.ids, row.as_ref()))
            }
        })
    }

    /// An element's row for each view. They are all found before anything changes, since that can fail.
    #[inline]
    fn rows_for(
        &self,
        row_of: impl Fn(Shape) -> Result<Option<Row>>,
    ) -> Result<smallvec::SmallVec<[(Shape, Row); 1]>> {
        let shape_at = |at: usize| self.storage.borrow_mut().views().get(at).map(|view| view.shape);
        let mut rows = smallvec::SmallVec::new();
        for shape in (0..).map_while(shape_at) {
            rows.extend(row_of(shape)?.map(|row| (shape, row)));
        }
        Ok(rows)
    }

    /// The table to write, if the set is not purely relational.
    #[inline]
    fn own_table(&self) -> Option<Gc<Table<()>>> {
        let mut storage = self.storage.borrow_mut();
        if let Storage::Empty = *storage {
            *storage = Storage::hashed(Table::default());
        }
        let Storage::Hashed { table, .. } = &mut *storage else { return None };
        if table.references() > 1 {
            *table = Gc::new(Table::clone(table));
        }
        Some(table.clone())
    }

    #[inline]
    fn finish_update(
        &self,
        mut changed: bool,
        rows: &[(Shape, Row)],
        apply: impl Fn(&mut Relation, &Row) -> bool,
    ) -> bool {
        for (shape, row) in rows {
            if let Some(view) = self.storage.borrow_mut().views().iter_mut().find(|view| view.shape == *shape)
            {
                let shared = view.rows.address();
                changed |= apply(&mut view.rows, row);
                if view.rows.address() != shared {
                    note_buffer(view.rows.bytes());
                }
            }
        }
        self.version.set(self.version() + u64::from(changed));
        changed
    }

    /// Exchanges all the elements for those of a snapshot.
    pub fn exchange(&self, snapshot: Snapshot) -> Snapshot {
        self.version.set(self.version() + 1);
        Snapshot(self.storage.replace(snapshot.0))
    }

    pub fn into_snapshot(self) -> Snapshot {
        Snapshot(self.storage.into_inner())
    }

    #[inline]
    pub fn derivation(&self) -> Option<Derivation> {
        self.rules.borrow().as_ref()?.derivation.clone()
    }

    /// Puts the set under a rule set's care, or with `None` leaves an ordinary set.
    pub fn set_derivation(&self, derivation: Option<Derivation>) {
        self.rules.borrow_mut().get_or_insert_default().derivation = derivation;
    }

    /// The undefined rows of a refreshed set, if there are any.
    pub fn undefined_rows(&self) -> Option<Relation> {
        self.rules.borrow().as_ref()?.undefined.clone()
    }

    /// Lets go of the rows, so that their evaluation can update them in place.
    pub fn release_rows(&self) {
        self.exchange(Snapshot(Storage::Empty));
        if let Some(rules) = &mut *self.rules.borrow_mut() {
            (rules.undefined, rules.has_rows) = (None, false);
        }
    }

    /// Whether a derived set is waiting for [`Set::replace_rows`].
    pub fn is_released(&self) -> bool {
        self.rules.borrow().as_ref().is_some_and(|rules| !rules.has_rows)
    }

    pub fn replace_rows(&self, rows: Relation, undefined: Option<Relation>) {
        self.exchange(Snapshot(Storage::Relational(View { shape: Shape::of_arity(rows.arity()), rows })));
        let undefined = undefined.filter(|rows| !rows.is_empty());
        if undefined.is_some() || self.rules.borrow().is_some() {
            let mut rules = self.rules.borrow_mut();
            let rules = rules.get_or_insert_default();
            (rules.undefined, rules.has_rows) = (undefined, true);
        }
    }
}

impl Snapshot {
    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        self.0.trace(tracer);
    }
}

impl Trace for Set {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.storage.try_borrow().iter().for_each(|storage| storage.trace(tracer));
        if let Ok(Some(rules)) = self.rules.try_borrow().as_deref() {
            rules.derivation.iter().for_each(|derivation| derivation.trace(tracer));
            tracer.ids(|visit| rules.undefined.iter().for_each(|rows| rows.visit_ids(visit)));
        }
    }

    fn clear(&self) {
        self.storage.take();
        self.rules.take();
    }
}
