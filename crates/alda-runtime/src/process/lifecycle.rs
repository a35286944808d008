//! `new`, `setup`, `start` and `end`, and what happens when a process ends.

use std::rc::Rc;

use super::copy::Snapshot;
use super::id::{Identity, PROCESS, ProcessId, for_each_id};
use super::post::{Route, Signal};
use super::state::{Life, Process, Task, Traits};
use crate::error::{Error, ExceptionKind, Result, Stop, error, raise};
use crate::failure::Failure;
use crate::heap::{Gc, note_buffer};
use crate::native::{Args, Binder};
use crate::object::{Class, Instance, Special};
use crate::types::set::Set;
use crate::value::{Str, Value};
use crate::vm::Vm;

/// What `new` is asked to create.
struct Request<'a> {
    class: &'a Gc<Class>,
    args: Option<Snapshot>,
    traits: Traits,
}

impl Vm {
    pub fn is_process_class(&self, class: &Class) -> bool {
        class.payload().is_some_and(|payload| payload.is(&PROCESS))
    }

    /// `new` for a class of processes. `args` are its arguments after the class.
    pub fn new_processes(&self, class: &Gc<Class>, args: Args<'_>) -> Result<Value> {
        let binder = &mut Binder::new(self, "new", args);
        let args: Option<&Value> = binder.optional("args")?.flatten();
        let count: Option<i64> = binder.optional("num")?.flatten();
        let at: Option<&Value> = binder.optional("at")?.flatten();
        let is_daemon = binder.optional("daemon")?.unwrap_or(false);
        let loss = binder.optional("send")?.unwrap_or(0.0);
        binder.optional::<&Value>("method")?;
        binder.end_positional().and_then(|()| binder.end_keywords())?;
        if !(0.0..=1.0).contains(&loss) {
            raise!(
                ValueError,
                "send= is the probability that a message is dropped, so it must be from 0 to 1"
            );
        } else if let Some(count @ ..0) = count {
            raise!(ValueError, "num= cannot be negative, but it is {count}");
        }

        let args = args.map(|args| self.arguments_for("new", args)).transpose()?;
        let request = Request { class, args, traits: Traits { is_daemon, loss } };
        let is_several = |at: &&Value| at.as_str().is_none() && self.is_iterable(at);
        let nodes = match (at.filter(is_several), count) {
            (Some(nodes), _) => self.collect(nodes)?,
            (None, Some(_)) => vec![at.into()],
            (None, None) => return self.new_process(&request, self.node_named(&at.into())?),
        };
        let ids = Set::default();
        for node in &nodes {
            let node = self.node_named(node)?;
            for _ in 0..count.unwrap_or(1) {
                ids.insert(self, &self.new_process(&request, node.clone())?)?;
            }
        }
        Ok(ids.into())
    }

    /// The address that `at=` gives. With `None`, it is that of the creator.
    fn node_named(&self, at: &Value) -> Result<Option<Str>> {
        match (at.as_str(), ProcessId::of(at)) {
            (Some(address), _) => Ok(Some(address.clone())),
            (_, Some(id)) => Ok(id.node.clone()),
            _ if at.is_none() => Ok(self.scheduler().current().id().node.clone()),
            _ => raise!(TypeError, "at= must be 'host:port' or a node's id, not '{}'", at.type_name()),
        }
    }

    fn arguments_for(&self, function: &str, args: &Value) -> Result<Snapshot> {
        if args.as_str().is_some() || !self.is_iterable(args) {
            let name = args.type_name();
            return Err(error!(TypeError, "{function}() needs a list or a tuple of arguments, not '{name}'")
                .with_hint("one argument is written `[x]` or `(x,)`".to_owned()));
        }
        Snapshot::of(self, &Value::tuple(self.collect(args)?))
    }

    fn new_process(&self, request: &Request<'_>, node: Option<Str>) -> Result<Value> {
        let scheduler = self.scheduler();
        let (creator, serial) = (scheduler.current(), scheduler.last_serial.get() + 1);
        scheduler.last_serial.set(serial);
        let id = Value::native(ProcessId { serial, node, class: request.class.name() });
        if self.is_hosted_here(id.expect_native()?) {
            self.host_process(id.clone(), request.class, creator.id.clone(), request.traits)?;
        } else {
            self.create_remotely(id.expect_native()?, request.class, creator.id(), request.traits)?;
        }
        if request.traits.is_daemon {
            creator.daemons.borrow_mut().push(id.clone());
        }
        if let Some(args) = &request.args {
            self.set_up(id.expect_native()?, args)?;
        }
        Ok(id)
    }

    /// Makes a process here, with a copy of the globals as they are.
    pub(super) fn host_process(
        &self,
        id: Value,
        class: &Gc<Class>,
        parent: Value,
        traits: Traits,
    ) -> Result<()> {
        self.tick(1)?;
        note_buffer(size_of::<Process>());
        let globals = self.copy_globals()?;
        let process = Process {
            object: Instance::new(class, Value::native(Identity(id.clone()))).into(),
            behaviour: self.behaviour_of(class),
            id,
            parent,
            traits,
            ..Process::default()
        };
        process.context.globals.replace(globals);
        self.scheduler().processes.borrow_mut().insert(process.id().serial, Rc::new(process));
        Ok(())
    }

    /// Runs `setup` at once, so that its errors are the caller's. If it has to wait, the caller goes on.
    pub(super) fn set_up(&self, id: &ProcessId, args: &Snapshot) -> Result<()> {
        let process = match self.route(id) {
            Route::Local(process) if process.is_started.get() || process.is_main() => {
                raise!(RuntimeError, "{id} has started, so it is too late for setup()")
            }
            Route::Local(process) => process,
            Route::Remote => return self.set_up_remotely(id, args),
            Route::Ended => return Ok(()),
        };
        process.is_set_up.set(true);
        let args = self.collect(&args.copy(self)?)?;
        process.tasks.borrow_mut().push_back(Task::Setup(args));
        if process.life.get() != Life::Idle {
            return Ok(());
        }
        self.check_fibers()?;
        self.run_turn(&process).map_err(|error| self.with_note(error, format!("in the setup of {id}")))
    }

    /// Calls the method for a task. An `__init__` runs before `setup`, or takes its place if there is none.
    pub(super) fn begin_task(&self, process: &Process, task: &Task) -> Result<Value> {
        let object = &process.object;
        let Task::Setup(args) = task else { return self.call_method(object, "run", &[]) };
        let has = |special| self.find_override(object, special).is_some();
        match (has(Special::Init), has(Special::Setup)) {
            (false, false) if !args.is_empty() => {
                raise!(TypeError, "{} has no setup(), so it takes no arguments", object.type_name())
            }
            (true, false) => self.call_method(object, "__init__", args),
            (has_init, _) => {
                if has_init {
                    // Rust code is waiting for this call, so the process must not be parked in it.
                    self.descend(|| self.call_method(object, "__init__", &[]))?;
                }
                self.call_method(object, "setup", args)
            }
        }
    }

    pub(super) fn start_process(&self, id: &ProcessId) -> Result<()> {
        if let Route::Local(process) = self.route(id) {
            if process.is_main() || process.is_started.get() {
                return Ok(());
            } else if !process.is_set_up.get() {
                self.set_up(id, &Snapshot::of(self, &Value::tuple([]))?).map_err(|error| {
                    let note = "start() found it not set up: give arguments to new() or to setup()";
                    if error.is(ExceptionKind::TypeError) {
                        self.with_note(error, note.into())
                    } else {
                        error
                    }
                })?;
                if process.has_ended() {
                    return Ok(());
                }
            }
            process.is_started.set(true);
            self.scheduler().live.update(|live| live + usize::from(process.keeps_program_alive()));
        }
        self.signal(id, Signal::Start)
    }

    /// Ends a process without running any more of its code.
    pub(super) fn kill(&self, process: &Rc<Process>) -> Result<()> {
        process.is_killed.set(true);
        match process.life.get() {
            // It is waiting for a `setup` or a daemon's end, and notices when it next pauses.
            Life::Running | Life::Ended => Ok(()),
            Life::Idle => self.retire(process),
            Life::Ready | Life::Waiting(_) => self.run_turn(process),
        }
    }

    /// Forgets a process that has ended, and stops its daemons.
    pub(super) fn retire(&self, process: &Process) -> Result<()> {
        let scheduler = self.scheduler();
        process.life.set(Life::Ended);
        scheduler.cancel_alarm(process);
        if scheduler.processes.borrow_mut().remove(&process.id().serial).is_some() {
            scheduler.live.update(|live| live.saturating_sub(process.keeps_program_alive().into()));
        }
        self.stop_daemons_of(process)
    }

    pub(super) fn stop_daemons_of(&self, process: &Process) -> Result<()> {
        let stop = |daemon: &Value| self.signal(daemon.expect_native()?, Signal::Kill);
        self.descend_far(|| process.daemons.take().iter().try_for_each(stop))
    }

    /// Gives back the error that has ended a process, unless it stands for `exit()`, `end` or a daemon's end.
    pub(super) fn excuse_exit(&self, process: &Process, error: Error) -> Result<()> {
        if !error.is(ExceptionKind::SystemExit) {
            return if error.is_stop(Stop::Killed) { Ok(()) } else { Err(error) };
        }
        match self.describe(error) {
            Failure::Exit(_, Some(message)) => {
                self.host.write_errors(&format!("{} {message}\n", process.id()))
            }
            _ => Ok(()),
        }
    }

    /// Adds a line to the report of an exception.
    fn with_note(&self, error: Error, note: String) -> Error {
        self.exception_object(error).map_or_else(Error::from, |exception| {
            // The exception matters more than the note.
            let _ = self.call_method(&exception.clone().into(), "add_note", &[note.into()]);
            exception.into()
        })
    }
}

pub(super) fn setup(vm: &Vm, processes: &Value, args: Option<&Value>) -> Result<()> {
    let args = vm.arguments_for("setup", args.unwrap_or(&Value::tuple([])))?;
    for_each_id(vm, "setup", processes, |_, id| vm.set_up(id, &args))
}

pub(super) fn start(vm: &Vm, processes: &Value, args: Option<&Value>) -> Result<()> {
    let args = args.map(|args| vm.arguments_for("start", args)).transpose()?;
    for_each_id(vm, "start", processes, |_, id| {
        args.iter().try_for_each(|args| vm.set_up(id, args)).and_then(|()| vm.start_process(id))
    })
}

pub(super) fn end(vm: &Vm, processes: &Value) -> Result<()> {
    for_each_id(vm, "end", processes, |_, id| vm.signal(id, Signal::End))
}
