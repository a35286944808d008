//! How a program with processes ends: when all of them have, when one fails, or in a deadlock.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use indexmap::IndexMap;

use super::id::ProcessId;
use super::scheduler::{NAP, Stack};
use super::state::{Life, Process, Wait};
use crate::error::{Error, ExceptionKind, Result, Stop};
use crate::failure::{Failure, Place, Uncaught};
use crate::vm::Vm;

/// How long a simulation goes on after a failure. The others may be retrying for ever, at no cost in real time.
const GRACE: Duration = Duration::from_secs(60);
/// How many places a deadlock report lists, and how many processes at each.
const MAX_PLACES: usize = 20;
const MAX_NAMES: usize = 5;

#[derive(Default)]
pub struct Failures {
    /// What [`Stop::Failed`] stands for.
    fatal: RefCell<Option<Failure>>,
    /// When the first failure that the host has been told of happened.
    first_reported: Cell<Option<Duration>>,
}

impl Vm {
    /// Finishes a run whose main program has ended with `outcome`.
    pub fn finish_program(&self, outcome: Result<()>) -> Result<()> {
        let Some(scheduler) = self.processes.scheduler.get() else { return outcome };
        let (outcome, is_exit) = match outcome {
            Ok(()) => (Ok(()), false),
            Err(error) => {
                self.as_successful_exit(error).map_or_else(|it| (Err(it), false), |it| (Err(it), true))
            }
        };
        let others = if outcome.is_ok() || is_exit { self.wait_for_all() } else { Ok(()) };
        // A program that asks to exit does not mind that others would wait for ever.
        let is_excused = is_exit && scheduler.is_stuck() && !self.is_stopped();
        let in_transit = scheduler.take_messages();
        if is_excused || others.is_err() || outcome.is_err() {
            self.abandon_processes();
        }
        // So a trace has every message that was sent.
        let others =
            others.and(in_transit.into_iter().try_for_each(|(to, message)| self.deliver(&to, message)));
        scheduler.network.disconnect();
        match (others, scheduler.failures.first_reported.take()) {
            (Err(error), _) if !is_excused => Err(error),
            (_, Some(_)) if outcome.is_ok() || is_exit => Err(self.fail(Failure::Exit(1, None))),
            _ => outcome,
        }
    }

    /// Gives the error back as `Ok` if it is an `exit()` with status 0.
    fn as_successful_exit(&self, error: Error) -> Result<Error> {
        if !error.is(ExceptionKind::SystemExit) {
            return Err(error);
        }
        let exception = self.exception_object(error)?;
        let status = self.get_attr(&exception.clone().into(), &"code".into())?;
        if status.is_none() || status.as_int() == Some(0) {
            Ok(exception.into())
        } else {
            Err(exception.into())
        }
    }

    pub(super) fn wait_for_all(&self) -> Result<()> {
        self.stop_daemons_of(&self.scheduler().main)?;
        if self.have_all_ended() { Ok(()) } else { self.pause(Wait::End, None, Stack::Keep) }
    }

    pub(super) fn have_all_ended(&self) -> bool {
        self.scheduler().network.have_all_ended(self.scheduler().live.get() == 0)
    }

    /// Lets the others run for a moment, as a prompt does after each entry.
    pub fn let_processes_run(&self) -> Result<()> {
        let has_company = |it: &super::Scheduler| !it.is_stuck() || it.network.is_in_use();
        if self.processes.scheduler.get().is_some_and(|it| has_company(it)) {
            let outcome = self.sleep(2 * NAP);
            self.scheduler().failures.first_reported.take();
            return outcome;
        }
        Ok(())
    }

    /// Ends all the other processes without running any more of their code.
    pub fn abandon_processes(&self) {
        let Some(scheduler) = self.processes.scheduler.get() else { return };
        scheduler.network.disconnect();
        scheduler.main.daemons.take();
        while let processes @ [_, ..] = &*scheduler.in_order() {
            for process in processes {
                process.daemons.take();
                // The run has failed already. What must happen is that each lets go of its frames and its fiber.
                let _ = self.kill(process).and_then(|()| self.retire(process));
                scheduler.processes.borrow_mut().remove(&process.id().serial);
            }
        }
        scheduler.live.set(0);
        scheduler.clear_agenda();
    }

    /// Reports the exception that has ended a process. An error is one that ends the run.
    pub(super) fn process_failed(&self, id: &ProcessId, error: Error) -> Result<()> {
        let mut failure = self.describe(self.exception_object(error)?.into());
        if let Failure::Uncaught(chain) = &mut failure
            && let Some(first) = chain.first_mut()
        {
            first.process = Some(id.to_string());
            first.ticket = None;
            self.announce_failure(first)?;
        }
        self.report(failure)
    }

    pub(super) fn report(&self, failure: Failure) -> Result<()> {
        let scheduler = self.scheduler();
        let Some(listener) = &self.host.processes.on_failure else { return Err(self.fail(failure)) };
        self.host.flush_output()?;
        listener(failure);
        scheduler.failures.first_reported.update(|first| first.or(Some(scheduler.clock.now())));
        Ok(())
    }

    #[inline]
    pub(super) fn check_grace(&self) -> Result<()> {
        let scheduler = self.scheduler();
        match scheduler.failures.first_reported.get() {
            Some(time) if scheduler.is_simulation && scheduler.clock.now() > time.saturating_add(GRACE) => {
                Err(self.fail(Failure::Exit(1, None)))
            }
            _ => Ok(()),
        }
    }

    /// An error that ends the run with this failure, and that no script can catch.
    fn fail(&self, failure: Failure) -> Error {
        self.scheduler().failures.fatal.replace(Some(failure));
        Stop::Failed.into()
    }

    /// What the last [`Stop::Failed`] stands for.
    pub fn fatal_failure(&self) -> Failure {
        self.scheduler().failures.fatal.borrow().clone().unwrap_or(Failure::Exit(1, None))
    }

    pub(super) fn deadlock(&self) -> Error {
        let (mut lines, place) = self.describe_waiting();
        lines.extend(self.scheduler().network.describe_waiting());
        self.fail(Failure::Uncaught(vec![Uncaught {
            class: "RuntimeError".into(),
            message: "deadlock: every process is waiting, and nothing can wake them".into(),
            hints: vec![lines.join("\n")],
            traceback: place.into_iter().collect(),
            ..Uncaught::default()
        }]))
    }

    /// A line for each place where processes wait, and the first such place. The main program must be current.
    pub(super) fn describe_waiting(&self) -> (Vec<String>, Option<Place>) {
        let scheduler = self.scheduler();
        let (mut groups, mut first) = (IndexMap::<_, (String, Vec<String>)>::new(), None);
        let others = scheduler.in_order();
        for process in others.iter().chain([&scheduler.main]).filter(|it| !it.traits.is_daemon) {
            let place = self.place_of(process);
            if place.is_none() && process.life.get() != Life::Idle {
                continue;
            }
            let key = place.as_ref().map(|it| (std::sync::Arc::as_ptr(&it.source), it.span.start));
            let describe =
                || place.as_ref().map_or("never started".to_owned(), |it| format!("waiting at {it}"));
            groups.entry(key).or_insert_with(|| (describe(), Vec::new())).1.push(process.id().to_string());
            first = first.or(place);
        }
        let line = |(state, names): &(String, Vec<String>)| {
            let more = names.len().saturating_sub(MAX_NAMES);
            let rest = if more > 0 { format!(" and {more} more") } else { String::new() };
            format!("{}{rest}: {state}", names[..names.len() - more].join(", "))
        };
        let mut lines: Vec<String> = groups.values().take(MAX_PLACES).map(line).collect();
        if groups.len() > MAX_PLACES {
            lines.push(format!("and others at {} more places", groups.len() - MAX_PLACES));
        }
        (lines, first)
    }

    fn place_of(&self, process: &Process) -> Option<Place> {
        match process.life.get() {
            Life::Waiting(Wait::Message) if process.is_main() => self.current_place(),
            Life::Waiting(Wait::Message) => process.context.calls.place(),
            _ => None,
        }
    }
}
