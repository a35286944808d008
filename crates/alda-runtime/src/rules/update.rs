//! A script's updates of sets: refusing those of derived sets, and undoing them in a `transaction`.

use std::cell::{Cell, RefCell};

use super::variable::maintained;
use crate::error::{Result, raise};
use crate::heap::{Gc, Links, Trace, Tracer, buffer_bytes};
use crate::native::{Rest, TypeDef, builtin, native_object};
use crate::types::set::{Set, Snapshot};
use crate::value::Value;
use crate::vm::Vm;

/// The transactions that are open.
#[derive(Default)]
pub struct Transactions {
    depth: Cell<usize>,
    journal: RefCell<Option<Gc<Journal>>>,
}

/// How to undo each update since the outermost transaction began.
#[derive(Default)]
struct Journal(RefCell<Vec<(Gc<Set>, Undo)>>);

enum Undo {
    Remove(Value),
    Insert(Value),
    Restore(Snapshot),
}

/// One set, while a method or an operator changes it.
pub struct Update<'a> {
    set: &'a Set,
    journal: Option<(Gc<Journal>, &'a Gc<Set>)>,
}

impl Vm {
    /// Changes a set as a script does.
    #[inline]
    pub fn update_set<T>(
        &self,
        set: &Gc<Set>,
        change: impl FnOnce(&mut Update<'_>) -> Result<T>,
    ) -> Result<T> {
        if let Some(derivation) = set.derivation() {
            return Err(maintained(&derivation.name, "updated"));
        } else if set.is_frozen() {
            raise!(TypeError, "a frozenset cannot be updated");
        }
        let transactions = &self.rules.transactions;
        let journal = transactions.is_open().then(|| (transactions.journal(), set));
        let before = buffer_bytes();
        let outcome = change(&mut Update { set, journal });
        // The first write to a set that shares its storage copies it all.
        let charged = self.tick(buffer_bytes().wrapping_sub(before) / 64);
        let notified = charged.and_then(|()| self.notify_watchers());
        outcome.and_then(|value| notified.map(|()| value))
    }

    /// Undoes the transactions that a stopped run has left open.
    pub fn abandon_transactions(&self) -> Result<()> {
        let transactions = &self.rules.transactions;
        if transactions.depth.take() > 0 { transactions.journal().undo_to(self, 0) } else { Ok(()) }
    }
}

impl<'a> Update<'a> {
    /// For a set that no script has seen yet.
    pub fn private(set: &'a Set) -> Self {
        Self { set, journal: None }
    }

    pub fn set(&self) -> &'a Set {
        self.set
    }

    #[inline]
    pub fn insert(&mut self, vm: &Vm, element: &Value) -> Result<bool> {
        let is_new = self.set.insert(vm, element)?;
        if is_new {
            self.record(|| Undo::Remove(element.clone()));
        }
        Ok(is_new)
    }

    pub fn remove(&mut self, vm: &Vm, element: &Value) -> Result<bool> {
        let stored = if self.journal.is_some() { self.set.stored(vm, element)? } else { None };
        let was_there = self.set.remove(vm, element)?;
        stored.into_iter().for_each(|stored| self.record(|| Undo::Insert(stored)));
        Ok(was_there)
    }

    pub fn replace(&mut self, elements: Set) {
        let old = self.set.exchange(elements.into_snapshot());
        self.record(|| Undo::Restore(old));
    }

    #[inline]
    fn record(&self, undo: impl FnOnce() -> Undo) {
        if let Some((journal, set)) = &self.journal {
            journal.0.borrow_mut().push((Gc::clone(set), undo()));
        }
    }
}

impl Transactions {
    #[inline]
    pub fn is_open(&self) -> bool {
        self.depth.get() > 0
    }

    #[inline]
    pub(super) fn exchange(&self, other: &Self) {
        self.depth.swap(&other.depth);
        self.journal.swap(&other.journal);
    }

    fn journal(&self) -> Gc<Journal> {
        self.journal.borrow_mut().get_or_insert_with(|| Gc::new(Journal::default())).clone()
    }
}

impl Journal {
    fn undo_to(&self, vm: &Vm, length: usize) -> Result<()> {
        let next = || {
            let mut entries = self.0.borrow_mut();
            if entries.len() > length { entries.pop() } else { None }
        };
        while let Some((set, undo)) = next() {
            match undo {
                Undo::Remove(element) => drop(set.remove(vm, &element)?),
                Undo::Insert(element) => drop(set.insert(vm, &element)?),
                Undo::Restore(snapshot) => drop(set.exchange(snapshot)),
            }
        }
        Ok(())
    }
}

impl Trace for Journal {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        for (set, undo) in self.0.try_borrow().iter().flat_map(|entries| entries.iter()) {
            tracer.buffer(size_of::<(Gc<Set>, Undo)>());
            tracer.object(set);
            match undo {
                Undo::Remove(element) | Undo::Insert(element) => element.trace(tracer),
                Undo::Restore(snapshot) => snapshot.trace(tracer),
            }
        }
    }
}

#[derive(Default)]
struct Transaction {
    /// The length of the journal when it began, while it is open.
    start: Cell<Option<usize>>,
    is_rolled_back: Cell<bool>,
}

native_object!(Transaction: TRANSACTION);

static TRANSACTION: TypeDef = TypeDef {
    methods: &[&[
        builtin!("__enter__" => enter(this)),
        builtin!("__exit__" => exit(this, exception, details)),
        builtin!(rollback(this)),
    ]],
    ..TypeDef::named("transaction")
};

pub(super) fn transaction(_: &Vm) -> Result<Value> {
    Ok(Value::native(Transaction::default()))
}

fn enter(vm: &Vm, this: &Value) -> Result<Value> {
    let (transaction, open) = (this.expect_native::<Transaction>()?, &vm.rules.transactions);
    if transaction.start.get().is_some() {
        raise!(RuntimeError, "this transaction is already open");
    }
    transaction.start.set(Some(open.journal().0.borrow().len()));
    open.depth.set(open.depth.get() + 1);
    Ok(this.clone())
}

fn rollback(vm: &Vm, this: &Transaction) -> Result<()> {
    let Some(start) = this.start.get() else { raise!(RuntimeError, "this transaction is not open") };
    this.is_rolled_back.set(true);
    vm.rules.transactions.journal().undo_to(vm, start)
}

fn exit(vm: &Vm, this: &Transaction, exception: Option<&Value>, _details: Rest<'_>) -> Result<()> {
    let open = &vm.rules.transactions;
    let undone = if exception.is_some() || this.is_rolled_back.get() { rollback(vm, this) } else { Ok(()) };
    this.is_rolled_back.set(false);
    open.depth.set(open.depth.get().saturating_sub(this.start.take().map_or(0, |_| 1)));
    if !open.is_open() {
        open.journal().0.take();
    }
    undone.and_then(|()| vm.notify_watchers())
}
