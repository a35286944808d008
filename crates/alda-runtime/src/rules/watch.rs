//! `watch`: calls a function with the net change of a set, after each update that changes it.

use std::cell::{Cell, RefCell};

use alda_datalog::{Changes, Relation, Stamp};

use crate::error::{Result, raise};
use crate::heap::{Gc, Tracer};
use crate::native::{NativeObject, TypeDef, builtin};
use crate::types::set::{Set, Shape};
use crate::value::Value;
use crate::vm::Vm;

/// The watchers that have not been cancelled, oldest first.
#[derive(Default)]
pub struct Watchers {
    all: RefCell<Vec<Value>>,
    is_active: Cell<bool>,
    is_notifying: Cell<bool>,
}

struct Watcher {
    set: Gc<Set>,
    function: Value,
    shape: Shape,
    /// The rows as the function last heard of them. They share nothing with the set for long, since that would
    /// make each update copy it.
    heard: RefCell<Relation>,
    /// The set's version and the stamp of its rows at that time.
    position: Cell<(u64, Stamp)>,
    is_cancelled: Cell<bool>,
}

impl Watchers {
    #[inline]
    pub(super) fn exchange(&self, other: &Self) {
        self.all.swap(&other.all);
        self.is_active.swap(&other.is_active);
        self.is_notifying.swap(&other.is_notifying);
    }

    /// While it is, assignments must go through [`Vm::notify_watchers`], as they may replace a base set.
    #[inline(always)]
    pub fn is_active(&self) -> bool {
        self.is_active.get()
    }
}

impl Vm {
    #[inline]
    pub fn notify_watchers(&self) -> Result<()> {
        if self.rules.watchers.is_active() { self.notify_each_watcher() } else { Ok(()) }
    }

    /// Updates that a watcher makes are heard after it returns.
    fn notify_each_watcher(&self) -> Result<()> {
        let watchers = &self.rules.watchers;
        if self.rules.transactions.is_open() || watchers.is_notifying.replace(true) {
            return Ok(());
        }
        let round = || {
            let all = watchers.all.borrow().clone();
            all.iter().try_fold(false, |any, it| Ok(it.expect_native::<Watcher>()?.notify(self)? | any))
        };
        let outcome = std::iter::repeat_with(round).find(|any| !matches!(any, Ok(true)));
        watchers.is_notifying.set(false);
        outcome.transpose().map(drop)
    }
}

impl Watcher {
    /// Tells whether there was a change to hear of.
    fn notify(&self, vm: &Vm) -> Result<bool> {
        if self.is_cancelled.get() {
            return Ok(false);
        }
        self.set.refresh(vm)?;
        let Some(Changes { added, removed }) = self.take_changes(vm)? else { return Ok(false) };
        vm.call(&self.function, &[added, removed].map(|rows| Set::from_rows(rows, None).into()))?;
        Ok(true)
    }

    fn take_changes(&self, vm: &Vm) -> Result<Option<Changes>> {
        let ((version, stamp), context) = (self.position.get(), &vm.ids.context);
        if version == self.set.version() {
            return Ok(None);
        }
        let (rows, mut heard) = (self.set.rows(vm, self.shape)?.0, self.heard.borrow_mut());
        self.position.set((self.set.version(), rows.stamp()));
        let Changes { mut added, mut removed } =
            rows.changes_since(stamp).unwrap_or_else(|| rows.changes_from(&heard));
        removed.for_each(|row| _ = heard.remove(row, context));
        // A row that gave way to an equal one, as `1` may to `1.0`, is no change.
        added.clone().for_each(|row| {
            heard.insert(row, context);
            if removed.remove(row, context) {
                added.remove(row, context);
            }
        });
        Ok((!added.is_empty() || !removed.is_empty()).then_some(Changes { added, removed }))
    }
}

impl NativeObject for Watcher {
    fn type_def() -> &'static TypeDef {
        &WATCHER
    }

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.object(&self.set);
        tracer.values([&self.function]);
        tracer.relation_buffer(&self.heard.borrow());
        tracer.ids(|visit| self.heard.borrow().visit_ids(visit));
    }
}

static WATCHER: TypeDef = TypeDef { methods: &[&[builtin!(cancel(this))]], ..TypeDef::named("watcher") };

pub(super) fn watch(vm: &Vm, set: &Gc<Set>, function: &Value) -> Result<Value> {
    if !vm.is_callable(function) {
        raise!(TypeError, "watch() needs a function of (added, removed), not {}", function.type_name());
    }
    set.refresh(vm)?;
    let arity = set.derivation().and_then(|derivation| {
        let layout = &derivation.scope.linked().layout;
        layout.exported(&derivation.name).map(|node| layout.arity(node))
    });
    let shape = arity.map_or(Shape::Bare, Shape::of_arity);
    let (rows, _) = set.rows(vm, shape)?;
    let watcher = Value::native(Watcher {
        set: set.clone(),
        function: function.clone(),
        shape,
        position: Cell::new((set.version(), rows.stamp())),
        heard: RefCell::new(rows),
        is_cancelled: Cell::new(false),
    });
    vm.rules.watchers.all.borrow_mut().push(watcher.clone());
    vm.rules.watchers.is_active.set(true);
    Ok(watcher)
}

fn cancel(vm: &Vm, this: &Value) -> Result<()> {
    this.expect_native::<Watcher>()?.is_cancelled.set(true);
    let mut all = vm.rules.watchers.all.borrow_mut();
    all.retain(|watcher| !watcher.is(this));
    vm.rules.watchers.is_active.set(!all.is_empty());
    Ok(())
}
