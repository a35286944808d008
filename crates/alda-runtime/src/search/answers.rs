//! The iterator that `solve` gives.

use std::cell::RefCell;

use alda_search::{Heap, Progress, Search, Stuck};

use super::host::{Host, World, blame, brief};
use crate::error::{Error, ExceptionKind, Result, error, raise};
use crate::heap::{Links, Trace, Tracer};
use crate::types::iterator::iterator;
use crate::types::set::sort_mixed;
use crate::value::{Dict, Table, Value};
use crate::vm::Vm;

/// The most memory that one search may hold, so that an endless one ends in an error.
const MAX_BYTES: usize = 2 << 30;
/// The most goals that `Floundered` names.
const MAX_NAMED_GOALS: usize = 10;

pub struct Answers {
    world: World,
    search: Running,
    gives_store: bool,
}

/// The search, until it ends or fails. It is borrowed while it runs, and holds no values itself.
struct Running(RefCell<Option<Search>>);

impl Trace for Running {
    const LINKS: Links = Links::None;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.buffer(self.0.try_borrow().map_or(0, |search| search.as_ref().map_or(0, Search::bytes)));
    }

    fn clear(&self) {
        self.0.try_borrow_mut().into_iter().for_each(|mut search| *search = None);
    }
}

iterator!(Answers: ANSWERS = "answers", traces [search, world]);

impl Answers {
    pub fn new(world: World, search: Search, gives_store: bool) -> Self {
        Self { world, search: Running(RefCell::new(Some(search))), gives_store }
    }

    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        let Ok(mut slot) = self.search.0.try_borrow_mut() else {
            raise!(ValueError, "this search is already running")
        };
        let Some(search) = slot.as_mut() else { return Ok(None) };
        let mut bytes = search.bytes();
        vm.note_engine_bytes(0, bytes);
        let answer = vm.descend(|| self.run(vm, search, &mut bytes));
        vm.note_engine_bytes(bytes, 0);
        if !matches!(answer, Ok(Some(_))) {
            *slot = None;
            self.world.clear();
        }
        answer
    }

    /// `bytes` is the memory that the interpreter has been told of.
    fn run(&self, vm: &Vm, search: &mut Search, bytes: &mut usize) -> Result<Option<Value>> {
        let mut host = Host { vm, world: &self.world, error: None, bindings: String::new() };
        loop {
            if self.world.atoms.is_sweep_due(*bytes) {
                self.world.atoms.sweep(|visit| search.each_id(visit));
            }
            let progress = search.advance(&mut host);
            vm.note_engine_bytes(std::mem::replace(bytes, search.bytes()), *bytes);
            match progress {
                Ok(Progress::Paused) if *bytes > MAX_BYTES => {
                    let error = error!(MemoryError, "one search may take at most {} GiB", MAX_BYTES >> 30);
                    return Err(error.with_hint("a recursion may have no end".to_owned()));
                }
                Ok(Progress::Paused) => {}
                Ok(Progress::Finished) => return Ok(None),
                Ok(Progress::Answer) => {
                    return search.heap().map(|heap| self.answer(vm, search, heap)).transpose();
                }
                Err(error) => return Err(self.explain(host, error, search.heap())),
            }
        }
    }

    fn answer(&self, vm: &Vm, search: &Search, heap: &Heap) -> Result<Value> {
        let mut exporter = self.world.exporter(vm, heap);
        let row = exporter.row(search.answer())?;
        if !self.gives_store {
            return Ok(row);
        }
        let mut constraints: Vec<_> = search.store().filter(|(_, rows)| !rows.is_empty()).collect();
        constraints.sort_by_key(|&(name, _)| name);
        let store = Table::default();
        for (name, rows) in constraints {
            vm.tick(rows.len())?;
            let rows = rows.into_iter().rev().map(|row| exporter.row(row)).collect::<Result<Vec<_>>>()?;
            store.set_name(&**name, sort_mixed(vm, rows)?);
        }
        Ok(Value::pair(row, Dict::from(store).into()))
    }

    fn explain(&self, host: Host<'_>, error: alda_search::Error, heap: Option<&Heap>) -> Error {
        use alda_search::Error::{Floundered, GuardBinds, GuardPosts, Halted};
        let vm = host.vm;
        let (error, site) = match (host.error, error) {
            // The script would take this for the end of the answers.
            (Some(error), Halted(site)) if error.is(ExceptionKind::StopIteration) => {
                (error!(RuntimeError, "an expression in a search raised StopIteration"), site)
            }
            (Some(error), Halted(site)) => (error, site),
            (Some(error), _) => (error, None),
            (None, Halted(site)) => (error!(SystemError, "the search stopped for no reason"), site),
            (None, Floundered(goals)) => {
                (self.floundered(vm, &goals, heap), goals.into_iter().next().map(|it| it.site))
            }
            (None, GuardBinds(site)) => {
                let error = error!(
                    RuleError,
                    "the guard `{}` would bind a variable, and a guard may only test", site.text
                );
                let hint = "bind it in the body, match it in the head, or test `bound(...)` first";
                (error.with_hint(hint.to_owned()), Some(site))
            }
            (None, GuardPosts(name)) => {
                (error!(RuleError, "a guard calls the constraint '{name}', and a guard may only test"), None)
            }
        };
        match site {
            Some(site) => blame(vm, error, self.world.functions(site.block), &site, &host.bindings),
            None => error,
        }
    }

    fn floundered(&self, vm: &Vm, goals: &[Stuck], heap: Option<&Heap>) -> Error {
        let mut exporter = heap.map(|heap| self.world.exporter(vm, heap));
        let describe = |goal: &Stuck| match goal.call.as_ref().zip(exporter.as_mut()) {
            Some(((name, arguments), exporter)) => {
                let shown = |&term| exporter.value(term).map_or("...".to_owned(), |value| brief(vm, &value));
                format!("`{name}({})`", arguments.iter().map(shown).collect::<Vec<_>>().join(", "))
            }
            None => format!("`{}`", goal.site.text),
        };
        let mut named = goals.iter().take(MAX_NAMED_GOALS).map(describe).collect::<Vec<_>>().join(", ");
        if goals.len() > MAX_NAMED_GOALS {
            named += &format!(" and {} more", goals.len() - MAX_NAMED_GOALS);
        }
        let waits = if goals.len() == 1 { "waits for its inputs" } else { "wait for their inputs" };
        error!(Floundered, "{named} still {waits}").with_hint(
            "add a goal that binds the variables, or write `=name` for the value of an ordinary one"
                .to_owned(),
        )
    }
}
