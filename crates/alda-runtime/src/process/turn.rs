//! Runs one turn of a process, with its state in place of the caller's.
//!
//! A turn runs on a fiber. Usually a process waits in an instruction, with nothing but heap frames to keep, and its
//! fiber is free for the next turn. Only one that waits inside Rust code, as in the `key` of a sort, keeps it.
#![expect(unsafe_code, reason = "a fiber outlives the borrows of the calls that resume it")]

use std::cell::{Cell, RefCell};
use std::ptr::NonNull;
use std::rc::Rc;

use alda_stack::{Fiber, Suspender};

use super::state::{Life, Process, Task, Wait};
use crate::error::{Error, Result, Stop, error, raise};
use crate::heap::Tracer;
use crate::rules::ProcessRules;
use crate::value::Value;
use crate::vm::{CallChain, Vm};

/// How many processes may wait inside Rust code at once. Each takes two of the system's memory mappings.
const MAX_FIBERS: usize = 10_000;
const SPARE_FIBERS: usize = 8;
const FIBER_BYTES: usize = 1 << 20;
/// About how much of that is touched.
const USED_FIBER_BYTES: usize = 32 << 10;

/// The state that is swapped for a turn. While the process runs, this holds that of the one that gave it the turn.
#[derive(Default)]
pub struct Context {
    pub calls: CallChain,
    pub globals: RefCell<Vec<Value>>,
    rules: ProcessRules,
    /// Why its frames were left, if they were left without a fiber.
    pub parked_for: Cell<Option<Wait>>,
    kept_fiber: Cell<Option<Worker>>,
    /// That of the fiber that it is running on.
    suspender: Cell<Option<NonNull<Suspender<'static, Order, Report>>>>,
}

impl Context {
    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        self.calls.trace(tracer);
        tracer.values_in(&self.globals);
    }
}

/// The interpreter whose current process is to run, or nothing to make the fiber return.
type Order = Option<NonNull<Vm>>;

enum Report {
    TurnEnded(Result<()>),
    /// The process waits with its Rust code on this fiber.
    Occupied,
}

struct Worker(Fiber<Order, Report>);

#[derive(Default)]
pub struct Fibers {
    spare: RefCell<Vec<Worker>>,
    in_use: Cell<usize>,
}

impl Fibers {
    pub fn has_plenty(&self) -> bool {
        self.in_use.get() < MAX_FIBERS / 10
    }

    pub fn bytes(&self) -> usize {
        self.in_use.get() * USED_FIBER_BYTES
    }

    #[inline]
    fn take(&self) -> Result<Worker> {
        let worker = match self.spare.borrow_mut().pop() {
            Some(worker) => worker,
            None => {
                Worker(Fiber::new(FIBER_BYTES, work).map_err(|it| error!(MemoryError, "no stack: {it}"))?)
            }
        };
        self.in_use.update(|count| count + 1);
        Ok(worker)
    }

    #[inline]
    fn give_back(&self, worker: Worker) {
        self.in_use.update(|count| count - 1);
        let mut spare = self.spare.borrow_mut();
        if spare.len() < SPARE_FIBERS { spare.push(worker) } else { worker.retire() }
    }
}

impl Drop for Fibers {
    fn drop(&mut self) {
        self.spare.take().into_iter().for_each(Worker::retire);
    }
}

impl Worker {
    /// Dropping it would unwind its stack, which is slow, and fatal where panics abort.
    fn retire(mut self) {
        self.0.resume(None);
    }
}

fn work(suspender: &Suspender<'_, Order, Report>, mut order: Order) -> Report {
    while let Some(vm) = order {
        // SAFETY: the interpreter lives in its runtime's `Rc`, so it never moves. That ends every turn that is in
        // progress before it drops the interpreter.
        let vm = unsafe { vm.as_ref() };
        let process = vm.scheduler().current();
        process.context.suspender.set(Some(NonNull::from(suspender).cast()));
        let outcome = vm.run_tasks(&process);
        process.context.suspender.set(None);
        drop(process);
        order = suspender.suspend(Report::TurnEnded(outcome));
    }
    Report::TurnEnded(Ok(()))
}

impl Vm {
    /// Runs a process until it waits or ends. An error is one that it did not catch, and that has ended it.
    pub(super) fn run_turn(&self, process: &Rc<Process>) -> Result<()> {
        let (scheduler, context) = (self.scheduler(), &process.context);
        let outcome =
            context.kept_fiber.take().map_or_else(|| scheduler.fibers.take(), Ok).and_then(|mut worker| {
                scheduler.cancel_alarm(process);
                process.life.set(Life::Running);
                let outer = scheduler.switch_to(process.clone());
                self.exchange_context(context);
                let report = worker.0.resume(Some(self.into()));
                self.exchange_context(context);
                scheduler.switch_to(outer);
                match report {
                    Report::Occupied => context.kept_fiber.set(Some(worker)),
                    Report::TurnEnded(outcome) => {
                        scheduler.fibers.give_back(worker);
                        return outcome;
                    }
                }
                Ok(())
            });
        match outcome {
            Ok(()) if !process.has_ended() => Ok(()),
            Ok(()) => self.retire(process),
            Err(error) => self.retire(process).and(self.excuse_exit(process, error)),
        }
    }

    #[inline]
    fn exchange_context(&self, context: &Context) {
        self.exchange_calls(&context.calls);
        self.rules.exchange(&context.rules);
        self.scheduler().layout.exchange(&mut context.globals.borrow_mut());
    }

    /// Goes on with the task in progress, and then with the others, until the process has to wait.
    fn run_tasks(&self, process: &Process) -> Result<()> {
        let next_task = || process.tasks.borrow().front().cloned();
        while let Some(task) = next_task() {
            let killed = process.is_killed.get().then(|| Error::from(Stop::Killed));
            let outcome = match (process.context.parked_for.take(), killed) {
                (Some(Wait::Message | Wait::Label), None) => {
                    process.progress.note_woken();
                    self.resume_calls(true, None)
                }
                (Some(_), killed) => self.resume_calls(false, killed),
                (None, Some(killed)) => Err(killed),
                (None, None) => self.begin_task(process, &task),
            };
            match outcome {
                Err(error) if error.is_stop(Stop::Parked) => return Ok(()),
                outcome => outcome?,
            };
            if let Some(Task::Run) = process.tasks.borrow_mut().pop_front() {
                process.life.set(Life::Ended);
                return Ok(());
            }
        }
        process.life.set(Life::Idle);
        Ok(())
    }

    /// Waits with the Rust stack as it is.
    pub(super) fn suspend_fiber(&self, process: &Process) -> Result<()> {
        self.check_fibers()?;
        let suspender = process.context.suspender.get().expect("only the main program runs without a fiber");
        // SAFETY: it belongs to the fiber that this code is running on, and is cleared before that turn ends.
        unsafe { suspender.as_ref() }.suspend(Report::Occupied);
        if process.is_killed.get() { Err(Stop::Killed.into()) } else { Ok(()) }
    }

    /// Refuses to occupy one fiber too many.
    pub(super) fn check_fibers(&self) -> Result<()> {
        if self.scheduler().fibers.in_use.get() > MAX_FIBERS {
            raise!(RuntimeError, "more than {MAX_FIBERS} processes are waiting inside calls of built-ins");
        }
        Ok(())
    }
}
