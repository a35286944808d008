//! The stage of a join that matches one pattern against `received` or `sent`.
//!
//! A history is no set: it has duplicates and unhashable messages, and patterns reach inside its messages. So it
//! keeps indexes of its own, one for each way in which patterns have looked things up.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::matcher::{Matcher, Outline};
use crate::error::Result;
use crate::heap::{Gc, Links, Trace, Tracer, note_buffer};
use crate::object::Special;
use crate::process::{HistoryView, Log, is_process_id};
use crate::value::{Table, Value};
use crate::vm::Vm;

/// A history this short is scanned.
const SCAN_LIMIT: usize = 8;
/// A key that nests deeper than this is not indexed.
const MAX_KEY_DEPTH: usize = 8;

#[derive(Default)]
pub struct HistoryIndexes(RefCell<Vec<Rc<Index>>>);

/// The positions of the messages that have one shape, by their values in some of its places.
#[derive(Default)]
struct Index {
    outline: Outline,
    has_details: bool,
    /// How many messages it has seen. It catches up when it is used.
    seen: Cell<usize>,
    ends: Table<Ends>,
    /// For each position, the next one with the same key.
    links: RefCell<Vec<Option<u32>>>,
    /// The positions whose keys may equal a value that hashes otherwise.
    irregular: RefCell<Vec<u32>>,
}

/// The first and the last position that has a key.
#[derive(Clone, Copy, Default)]
struct Ends {
    first: u32,
    last: u32,
}

impl Trace for Ends {
    const LINKS: Links = Links::None;
}

impl HistoryIndexes {
    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        for index in self.0.try_borrow().iter().flat_map(|all| all.iter()) {
            tracer.buffer(index.seen.get() * size_of::<Option<u32>>());
            index.ends.trace(tracer);
        }
    }

    fn for_pattern(&self, matcher: &Matcher, has_details: bool) -> Rc<Index> {
        let (outline, mut all) = (matcher.outline(), self.0.borrow_mut());
        all.iter().find(|it| it.outline == outline && it.has_details == has_details).cloned().unwrap_or_else(
            || all.push_mut(Rc::new(Index { outline, has_details, ..Index::default() })).clone(),
        )
    }
}

/// Whether it equals only values that hash as it does, and no script has a say in that.
fn is_regular(vm: &Vm, value: &Value, depth: usize) -> bool {
    match value {
        Value::Str(_) | Value::Bytes(_) | Value::BigInt(_) | Value::Class(_) => true,
        Value::Tuple(parts) => {
            depth < MAX_KEY_DEPTH && parts.iter().all(|part| is_regular(vm, part, depth + 1))
        }
        Value::Instance(object) if !object.base().is_bound() => {
            [Special::Eq, Special::Hash].into_iter().all(|special| vm.find_override(value, special).is_none())
        }
        _ => !value.is_on_heap() || is_process_id(value),
    }
}

/// The values of a key's places as one value, if they are regular.
fn key_of(vm: &Vm, parts: Vec<Value>) -> Option<Value> {
    parts.iter().all(|part| is_regular(vm, part, 0)).then(|| Value::tuple(parts))
}

impl Index {
    fn catch_up(&self, vm: &Vm, log: &Log, view: HistoryView, matcher: &Matcher) -> Result<()> {
        while let Some(element) = log.element(view, self.seen.get()) {
            vm.tick(1)?;
            let (at, mut parts) = (self.seen.get() as u32, Vec::new());
            match matcher.element_key(&element.value, &mut parts).then(|| key_of(vm, parts)) {
                None => {}
                Some(None) => self.irregular.borrow_mut().push(at),
                Some(Some(key)) => {
                    let key = vm.key(&key)?;
                    let ends = self.ends.get(vm, key)?;
                    self.ends.insert(vm, key, Ends { first: ends.map_or(at, |it| it.first), last: at })?;
                    ends.inspect(|it| self.links.borrow_mut()[it.last as usize] = Some(at));
                }
            }
            note_buffer(size_of::<Option<u32>>());
            self.links.borrow_mut().push(None);
            self.seen.update(|seen| seen + 1);
        }
        Ok(())
    }
}

pub(super) struct Recall {
    matcher: Matcher,
    view: HistoryView,
    log: Gc<Log>,
    /// The length of the history when the query began.
    end: usize,
    index: Option<Rc<Index>>,
    /// Whether it stands for a test, which holds once however many messages match.
    is_test: bool,
    candidates: Candidates,
}

/// The positions that are still to be tried, in order.
enum Candidates {
    From(usize),
    /// The next with the wanted key, and how many of the irregular ones have been tried.
    Indexed(Option<u32>, usize),
}

impl Recall {
    pub fn new(vm: &Vm, matcher: Matcher, view: HistoryView, is_test: bool) -> Result<Self> {
        let log = view.log(vm);
        let is_worth_it = log.len() > SCAN_LIMIT && matcher.has_key();
        let index = is_worth_it.then(|| log.indexes.for_pattern(&matcher, view.has_details));
        index.iter().try_for_each(|index| index.catch_up(vm, &log, view, &matcher))?;
        Ok(Self { matcher, view, end: log.len(), log, index, is_test, candidates: Candidates::From(0) })
    }

    pub fn open(&mut self, vm: &Vm, values: &[Value]) -> Result<()> {
        self.candidates = Candidates::From(0);
        if let Some(index) = &self.index {
            let mut parts = Vec::new();
            self.matcher.wanted_key(values, &mut parts);
            if let Some(key) = key_of(vm, parts) {
                self.candidates =
                    Candidates::Indexed(index.ends.get(vm, vm.key(&key)?)?.map(|ends| ends.first), 0);
            }
        }
        Ok(())
    }

    pub fn advance(&mut self, vm: &Vm, values: &mut [Value]) -> Result<bool> {
        while let Some(element) = self.next_position().and_then(|at| self.log.element(self.view, at)) {
            vm.tick(1)?;
            if self.matcher.matches(vm, &element.value, values)? {
                if !element.is_immutable {
                    self.matcher.bind(&element.copy(vm)?, values);
                }
                if self.is_test {
                    self.candidates = Candidates::From(self.end);
                }
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn next_position(&mut self) -> Option<usize> {
        let at = match (&mut self.candidates, &self.index) {
            (Candidates::Indexed(next, tried), Some(index)) => match index.irregular.borrow().get(*tried) {
                Some(&irregular) if next.is_none_or(|next| irregular < next) => {
                    *tried += 1;
                    irregular as usize
                }
                _ => std::mem::replace(next, index.links.borrow()[(*next)? as usize])? as usize,
            },
            (Candidates::From(next), _) => std::mem::replace(next, *next + 1),
            (Candidates::Indexed(..), None) => return None,
        };
        (at < self.end).then_some(at)
    }

    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.object(&self.log);
    }
}
