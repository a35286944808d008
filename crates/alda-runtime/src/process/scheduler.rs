//! Decides which process runs next, and lets time pass when none can.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::rc::Rc;
use std::time::{Duration, Instant};

use ahash::AHashMap;

use super::clock::{Clock, TICK};
use super::globals::Layout;
use super::handlers::Behaviour;
use super::id::{ProcessId, Serial};
use super::outcome::Failures;
use super::post::{Post, Signal};
use super::remote::Network;
use super::settings::Config;
use super::state::{Life, Process, Wait};
use super::turn::Fibers;
use crate::error::{Result, Stop};
use crate::heap::Tracer;
use crate::value::Value;
use crate::vm::{Host, Vm};

/// The longest that a limit or an interrupt has to wait while nothing runs.
pub const NAP: Duration = Duration::from_millis(10);
/// How long a simulated message takes, or a process to pass a label: from this, up to this doubled so many times.
const SHORTEST_DELAY: Duration = Duration::from_micros(30);
const DOUBLINGS: u32 = 7;
/// After this many steps in one turn, a process lets the others have theirs. It takes as long as a nap.
const STEPS_PER_TURN: u64 = 1_000_000;
/// Outside a simulation: how many turns go in order, and after them one in how many does not.
const ORDERLY_TURNS: u64 = 200;
const DRIFT_ODDS: u8 = 8;

/// A time, and a number that keeps the events of one time in order.
pub type Moment = (Duration, u64);

pub struct Scheduler {
    pub clock: Clock,
    pub config: Cell<Config>,
    pub is_simulation: bool,
    chance: RefCell<fastrand::Rng>,

    pub main: Rc<Process>,
    current: RefCell<Rc<Process>>,
    /// The other processes that are hosted here and have not ended.
    pub processes: RefCell<AHashMap<Serial, Rc<Process>>>,
    /// How many of them the program has to wait for.
    pub live: Cell<usize>,
    pub last_serial: Cell<Serial>,

    ready: RefCell<VecDeque<Rc<Process>>>,
    agenda: RefCell<BTreeMap<Moment, (Rc<Process>, Signal)>>,
    events: Cell<u64>,
    /// How often several processes have been ready at once.
    choices: Cell<u64>,
    /// The count of steps when the current turn began.
    turn_began: Cell<u64>,

    /// What each class of process does with messages, by the class's id.
    pub behaviours: RefCell<AHashMap<u64, Rc<Behaviour>>>,
    pub layout: Layout,
    pub fibers: Fibers,
    pub post: Post,
    pub network: Network,
    pub failures: Failures,
}

impl Scheduler {
    pub fn new(host: &Host) -> Self {
        let options = &host.processes;
        let is_real = options.seed.is_none() && (host.grants.clock || options.cookie.is_some());
        let main = Rc::new(Process {
            id: Value::native(ProcessId::of_node(None)),
            parent: Value::None,
            life: Cell::new(Life::Running),
            ..Process::default()
        });
        Self {
            clock: if is_real { Clock::Real(Instant::now()) } else { Clock::Virtual(Cell::default()) },
            config: Cell::new(Config { loss: options.loss, ..Config::default() }),
            is_simulation: options.seed.is_some(),
            chance: RefCell::new(match options.seed {
                None if is_real => fastrand::Rng::new(),
                seed => fastrand::Rng::with_seed(seed.unwrap_or_default() as u64),
            }),
            current: RefCell::new(main.clone()),
            main,
            processes: RefCell::default(),
            live: Cell::new(0),
            last_serial: Cell::new(0),
            ready: RefCell::default(),
            agenda: RefCell::default(),
            events: Cell::new(0),
            choices: Cell::new(0),
            turn_began: Cell::new(0),
            behaviours: RefCell::default(),
            layout: Layout::default(),
            fibers: Fibers::default(),
            post: Post::default(),
            network: Network::default(),
            failures: Failures::default(),
        }
    }

    #[inline]
    pub fn current(&self) -> Rc<Process> {
        self.current.borrow().clone()
    }

    /// Makes another process the current one, and gives the one before.
    #[inline]
    pub fn switch_to(&self, process: Rc<Process>) -> Rc<Process> {
        self.current.replace(process)
    }

    /// The other processes in order of creation, so that no run depends on a table's order.
    pub fn in_order(&self) -> Vec<Rc<Process>> {
        let mut all: Vec<_> = self.processes.borrow().values().cloned().collect();
        all.sort_unstable_by_key(|process| process.id().serial);
        all
    }

    #[inline]
    pub fn happens(&self, probability: f64) -> bool {
        probability > 0.0 && self.chance.borrow_mut().f64() < probability
    }

    pub fn random_bits(&self) -> u64 {
        self.chance.borrow_mut().u64(..)
    }

    pub fn random_length(&self, range: Range<Duration>) -> Duration {
        range.start + (range.end - range.start).mul_f64(self.chance.borrow_mut().f64())
    }

    /// When something that is done now takes effect, if time is virtual.
    pub fn after_delay(&self) -> Option<Duration> {
        self.clock.is_virtual().then(|| {
            // Each magnitude is as likely, so that a whole chain of messages often overtakes a single one.
            let least = SHORTEST_DELAY * (1 << self.chance.borrow_mut().u32(..DOUBLINGS));
            self.clock.after(self.random_length(least..2 * least))
        })
    }

    pub fn schedule(&self, time: Duration, process: &Rc<Process>, signal: Signal) -> Moment {
        let moment = (time, self.events.replace(self.events.get() + 1));
        self.agenda.borrow_mut().insert(moment, (process.clone(), signal));
        moment
    }

    #[inline]
    pub fn cancel_alarm(&self, process: &Process) {
        if let Some(moment) = process.alarm.take() {
            self.agenda.borrow_mut().remove(&moment);
        }
    }

    /// Gives a turn to a process that is waiting or idle.
    #[inline]
    pub fn wake(&self, process: &Rc<Process>) {
        self.cancel_alarm(process);
        process.life.set(Life::Ready);
        self.ready.borrow_mut().push_back(process.clone());
    }

    /// Whether nothing will happen here unless something comes from another machine.
    pub fn is_stuck(&self) -> bool {
        self.ready.borrow().is_empty() && self.agenda.borrow().is_empty()
    }

    /// Forgets all that was to happen.
    pub fn clear_agenda(&self) {
        self.ready.take();
        self.agenda.take();
    }

    /// Takes the messages that are still on their way, in order of arrival.
    pub fn take_messages(&self) -> Vec<(Rc<Process>, Signal)> {
        let mut agenda = self.agenda.borrow_mut();
        agenda
            .extract_if(.., |_, (_, signal)| matches!(signal, Signal::Message(_)))
            .map(|(_, it)| it)
            .collect()
    }

    fn next_due(&self) -> Option<(Rc<Process>, Signal)> {
        let mut agenda = self.agenda.borrow_mut();
        let next = agenda.first_entry()?;
        (next.key().0 <= self.clock.now()).then(|| next.remove())
    }

    fn next_ready(&self) -> Option<Rc<Process>> {
        let mut ready = self.ready.borrow_mut();
        loop {
            if ready.len() > 1 {
                let next = self.choose_turn(ready.len());
                ready.swap(0, next);
            }
            let process = ready.pop_front()?;
            // It may have been run or killed out of turn.
            if process.life.get() == Life::Ready {
                return Some(process);
            }
        }
    }

    /// The place in the queue of the process that is to run. Outside a simulation it is mostly the first. But strict
    /// rounds would keep rivals in step for ever, where real machines drift apart, so now and then it is another.
    fn choose_turn(&self, ready: usize) -> usize {
        let choices = self.choices.replace(self.choices.get() + 1);
        if self.is_simulation {
            return self.chance.borrow_mut().usize(..ready);
        }
        let mut drift = fastrand::Rng::with_seed(choices);
        if choices >= ORDERLY_TURNS && drift.u8(..DRIFT_ODDS) == 0 { drift.usize(..ready) } else { 0 }
    }

    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        self.processes.borrow().values().chain([&self.main]).for_each(|process| process.trace(tracer));
        for (_, signal) in self.agenda.borrow().values() {
            tracer.buffer(size_of::<(Moment, Rc<Process>, Signal)>());
            if let Signal::Message(envelope) = signal {
                tracer.values([&envelope.message.value]);
            }
        }
        tracer.buffer(self.fibers.bytes());
    }
}

/// What becomes of the Rust stack while a process waits.
#[derive(Clone, Copy, PartialEq)]
pub enum Stack {
    /// The caller is an instruction, and passes [`Stop::Parked`] on.
    MayUnwind,
    Keep,
}

impl Vm {
    /// Lets the others run until the current process is woken, which is at the latest at `alarm`.
    pub(super) fn pause(&self, wait: Wait, alarm: Option<Duration>, stack: Stack) -> Result<()> {
        let scheduler = self.scheduler();
        let process = scheduler.current();
        if process.is_killed.get() {
            return Err(Stop::Killed.into());
        }
        process.life.set(Life::Waiting(wait));
        match (alarm, wait) {
            (Some(time), _) => process.alarm.set(Some(scheduler.schedule(time, &process, Signal::Alarm))),
            (None, Wait::Label | Wait::Time) => scheduler.wake(&process),
            (None, Wait::Message | Wait::End) => {}
        }
        let outcome = if process.is_main() {
            // It has not asked to pause if it has merely had a long turn.
            self.run_others(wait != Wait::Time || alarm.is_some())
        } else if stack == Stack::MayUnwind && self.can_unwind_to_root() {
            process.context.parked_for.set(Some(wait));
            return Err(Stop::Parked.into());
        } else {
            self.suspend_fiber(&process)
        };
        scheduler.cancel_alarm(&process);
        process.life.set(Life::Running);
        outcome
    }

    /// Runs the other processes until it is the main program's turn. With `may_raise`, it hears of lost nodes.
    fn run_others(&self, may_raise: bool) -> Result<()> {
        let scheduler = self.scheduler();
        loop {
            self.tick(1)?;
            scheduler.clock.pass(TICK);
            while let Some((process, signal)) = scheduler.next_due() {
                self.deliver(&process, signal)?;
            }
            self.poll_network()?;
            if may_raise {
                scheduler.network.raise_loss()?;
            }
            self.check_grace()?;
            if scheduler.main.life.get() == Life::Waiting(Wait::End) && self.have_all_ended() {
                return Ok(());
            }
            scheduler.turn_began.set(self.steps_taken());
            match scheduler.next_ready() {
                Some(process) if process.is_main() => return Ok(()),
                Some(process) => {
                    if let Err(error) = self.run_turn(&process) {
                        self.process_failed(process.id(), error)?;
                    }
                }
                None => self.wait_for_event()?,
            }
        }
    }

    fn wait_for_event(&self) -> Result<()> {
        let scheduler = self.scheduler();
        let next = scheduler.agenda.borrow().first_key_value().map(|((time, _), _)| *time);
        if next.is_none() && scheduler.network.is_stuck() {
            return Err(self.deadlock());
        }
        let length = next.map_or(NAP, |time| time.saturating_sub(scheduler.clock.now()));
        if scheduler.clock.is_virtual() {
            scheduler.clock.pass(length);
            return Ok(());
        }
        self.host.flush_output()?;
        self.wait_for_network(length.min(NAP))?;
        self.check_stop()
    }

    /// Lets the others have a turn if the current one has been long. A process can tell only by the clock, since it
    /// takes no message here.
    pub fn share_time(&self) -> Result<()> {
        let Some(scheduler) = self.processes.scheduler.get() else { return Ok(()) };
        let is_long = self.steps_taken() - scheduler.turn_began.get() > STEPS_PER_TURN;
        let has_company = !scheduler.processes.borrow().is_empty() || scheduler.network.is_in_use();
        if !(is_long && has_company && scheduler.fibers.has_plenty() && self.can_unwind_to_root()) {
            return Ok(());
        }
        scheduler.clock.pass(NAP);
        self.pause(Wait::Time, None, Stack::Keep)
    }
}
