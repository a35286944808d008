//! `received` and `sent`: the messages that a process has taken and sent, in order.

use std::cell::{Cell, OnceCell, RefCell};

use super::copy::Snapshot;
use super::post::Envelope;
use super::state::Process;
use crate::error::{Catch, ExceptionKind::TypeError, Result, raise};
use crate::heap::{Gc, Links, Trace, Tracer};
use crate::native::{NativeObject, Rest, TypeDef};
use crate::query::HistoryIndexes;
use crate::types::iterator::iterator;
use crate::types::set::Set;
use crate::value::Value;
use crate::vm::Vm;

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Received,
    Sent,
}

#[derive(Clone, Copy, Default)]
pub struct Directions([bool; 2]);

impl Directions {
    pub fn insert(&mut self, direction: Direction) {
        self.0[direction as usize] = true;
    }

    pub fn extend(&mut self, other: Self) {
        self.0 = [0, 1].map(|at| self.0[at] || other.0[at]);
    }
}

#[derive(Default)]
pub struct Histories([OnceCell<Box<History>>; 2]);

#[derive(Default)]
pub struct History {
    /// `reset` replaces it, so a query in progress keeps what it began with.
    log: RefCell<Option<Gc<Log>>>,
    /// What rules see, from their first look: the hashable messages.
    as_set: OnceCell<Gc<Set>>,
}

/// Messages, which are only ever added.
#[derive(Default)]
pub struct Log {
    entries: RefCell<Vec<Entry>>,
    pub indexes: HistoryIndexes,
}

#[derive(Clone)]
struct Entry {
    message: Snapshot,
    peer: Value,
    /// The sender's.
    clock: i64,
}

impl Log {
    pub fn len(&self) -> usize {
        self.entries.borrow().len()
    }

    /// One entry as a view presents it.
    #[inline]
    pub fn element(&self, view: HistoryView, at: usize) -> Option<Snapshot> {
        let Entry { mut message, peer, clock } = self.entries.borrow().get(at)?.clone();
        if view.has_details {
            message.value = Value::tuple([message.value, peer, Value::Int(clock)]);
        }
        Some(message)
    }
}

impl Trace for Log {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        if let Ok(entries) = self.entries.try_borrow() {
            tracer.buffer(entries.capacity() * size_of::<Entry>());
            tracer.values(entries.iter().flat_map(|entry| [&entry.message.value, &entry.peer]));
        }
        self.indexes.trace(tracer);
    }

    fn clear(&self) {
        self.entries.take();
    }
}

impl Histories {
    fn get(&self, direction: Direction) -> &History {
        self.0[direction as usize].get_or_init(Box::default)
    }
}

impl History {
    fn log(&self) -> Gc<Log> {
        self.log.borrow_mut().get_or_insert_with(|| Gc::new(Log::default())).clone()
    }
}

/// The built-in names `received` and `sent`, which show the history of whichever process is running.
#[derive(Clone, Copy)]
pub struct HistoryView {
    pub direction: Direction,
    /// Whether an element is the message with its peer and its clock, and not just the message.
    pub has_details: bool,
}

impl HistoryView {
    pub fn named(name: &str) -> Option<Self> {
        let (direction, has_details) = match name {
            "received" => (Direction::Received, false),
            "sent" => (Direction::Sent, false),
            "<received>" => (Direction::Received, true),
            "<sent>" => (Direction::Sent, true),
            _ => return None,
        };
        Some(Self { direction, has_details })
    }

    pub fn log(self, vm: &Vm) -> Gc<Log> {
        vm.scheduler().current().histories.get(self.direction).log()
    }

    /// The hashable messages, as a set that is kept up to date.
    pub fn as_set(self, vm: &Vm) -> Result<Gc<Set>> {
        let process = vm.scheduler().current();
        let history = process.histories.get(self.direction);
        if let Some(set) = history.as_set.get() {
            return Ok(set.clone());
        }
        let (set, log) = (Set::default(), history.log());
        for message in
            (0..log.len()).filter_map(|at| log.entries.borrow().get(at).map(|it| it.message.clone()))
        {
            vm.tick(1).and_then(|()| add_if_hashable(vm, &set, &message))?;
        }
        Ok(history.as_set.get_or_init(|| Gc::new(set)).clone())
    }
}

fn add_if_hashable(vm: &Vm, set: &Set, message: &Snapshot) -> Result<()> {
    set.insert(vm, &message.copy(vm)?).catch(TypeError).map(drop)
}

impl NativeObject for HistoryView {
    fn type_def() -> &'static TypeDef {
        &HISTORY
    }
}

static HISTORY: TypeDef = TypeDef {
    repr: Some(|vm, this, out| vm.write_repr(&vm.collect(this)?.into(), out)),
    len: Some(|vm, this| Ok(this.expect_native::<HistoryView>()?.log(vm).len())),
    iter: Some(|vm, this| {
        let view = *this.expect_native::<HistoryView>()?;
        let log = view.log(vm);
        Ok(Value::native(Messages { view, end: log.len(), log, next: Cell::new(0) }))
    }),
    ..TypeDef::named("history")
};

/// A loop over the messages that a history had when it began.
struct Messages {
    view: HistoryView,
    log: Gc<Log>,
    next: Cell<usize>,
    end: usize,
}

iterator!(Messages: MESSAGES = "history_iterator", traces[log]);

impl Messages {
    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        let at = self.next.get();
        self.next.set(self.end.min(at + 1));
        self.log.element(self.view, at).filter(|_| at < self.end).map(|it| it.copy(vm)).transpose()
    }
}

impl Vm {
    /// Adds a message to a history, unless nothing reads that.
    #[inline]
    pub(super) fn record(
        &self,
        process: &Process,
        direction: Direction,
        envelope: &Envelope,
        peer: &Value,
    ) -> Result<()> {
        let keeps = if process.is_main() { self.histories_of_main() } else { process.behaviour.keeps };
        // One that has been looked at is kept too, whatever code did that.
        if !keeps.0[direction as usize] && process.histories.0[direction as usize].get().is_none() {
            return Ok(());
        }
        self.add_entry(process.histories.get(direction), envelope, peer)
    }

    #[inline(never)]
    fn add_entry(&self, history: &History, envelope: &Envelope, peer: &Value) -> Result<()> {
        let entry = Entry { message: envelope.message.clone(), peer: peer.clone(), clock: envelope.clock };
        self.push_checked(&mut history.log().entries.borrow_mut(), entry)?;
        history.as_set.get().map_or(Ok(()), |set| add_if_hashable(self, set, &envelope.message))
    }

    /// Whether rules see a history as this set. They then pass over the messages of other shapes.
    pub fn is_history_set(&self, set: &Gc<Set>) -> bool {
        let Some(process) = self.processes.scheduler.get().map(|it| it.current()) else { return false };
        process.histories.0.iter().filter_map(|history| history.get()?.as_set.get()).any(|it| it.is(set))
    }

    /// At a prompt, what will be asked is not known yet.
    fn histories_of_main(&self) -> Directions {
        if self.rules.is_at_prompt.get() {
            return Directions([true; 2]);
        }
        let (known, version) = (&self.scheduler().layout.main_keeps, self.processes.definitions.get());
        let keeps =
            known.get().filter(|it| it.0 == version).map_or_else(|| self.histories_read_by(None), |it| it.1);
        known.set(Some((version, keeps)));
        keeps
    }
}

/// The prototype names a history by a string.
pub(super) fn reset(vm: &Vm, Rest(histories): Rest<'_>) -> Result<()> {
    let process = vm.scheduler().current();
    for history in histories {
        let by_name = || HistoryView::named(&history.as_str()?.to_lowercase());
        let Some(view) = history.as_native().copied().or_else(by_name) else {
            raise!(TypeError, "reset() needs `received` or `sent`, not {}", vm.repr(history)?)
        };
        let history = process.histories.get(view.direction);
        history.log.take();
        history.as_set.get().map(|set| set.exchange(Set::default().into_snapshot()));
    }
    vm.notify_watchers()
}
