//! Decides when to collect garbage, and holds the limit on memory.
//!
//! A library cannot choose the allocator, so it cannot be told its memory. It keeps a cheap upper estimate, the
//! *pressure*. When that says the limit may be near, it collects garbage and takes a census of what is left.

use std::cell::{Cell, RefCell};

use super::Vm;
use super::stack::Point;
use crate::error::{Error, Result, Stop, error};
use crate::heap::{self, Census, Owner, collect_cycles, tracked_objects};

/// The most bytes in one string, list or other object.
const MAX_OBJECT_BYTES: usize = 2 << 30;
/// Smaller objects are made without asking, and noticed at the next pause.
const LARGE_OBJECT_BYTES: usize = 8 << 10;
/// The fewest new objects between two collections of cycles.
const MIN_OBJECTS_BETWEEN_COLLECTIONS: usize = 10_000;
/// The least pressure between two censuses that no limit asks for.
const MIN_PRESSURE_BETWEEN_CENSUSES: usize = 64 << 20;
/// The least pressure between two censuses near the limit.
const MIN_SLACK: usize = 128 << 10;
/// What a step may add to a container without saying so.
const BYTES_PER_STEP: usize = 64;

pub(super) struct Memory {
    pub owner: Owner,
    limit: Option<usize>,
    /// Objects up to this size need no check.
    unchecked_size: usize,
    /// The pressure that calls for the next census.
    allowance: Cell<usize>,
    pressure: Cell<usize>,
    /// The heap's totals of objects and of buffers when the pressure was last brought up to date.
    seen: Cell<(usize, usize)>,
    objects_before_run: Cell<usize>,
    /// What the evaluations in progress hold, which no object leads to.
    in_engine: Cell<usize>,
    /// The most that a built-in has asked for at each depth of calls. It may hold that while it calls scripts.
    requests: RefCell<Vec<(Point, usize)>>,
    next_collection: Cell<usize>,
}

impl Memory {
    pub fn new(owner: Owner, limit: Option<usize>) -> Self {
        Self {
            owner,
            limit,
            unchecked_size: if limit.is_some() { LARGE_OBJECT_BYTES } else { MAX_OBJECT_BYTES },
            allowance: Cell::new(limit.unwrap_or(usize::MAX).min(MIN_PRESSURE_BETWEEN_CENSUSES)),
            pressure: Cell::new(0),
            seen: Cell::new((heap::object_bytes(), heap::buffer_bytes())),
            objects_before_run: Cell::new(heap::object_bytes()),
            in_engine: Cell::new(0),
            requests: RefCell::default(),
            next_collection: Cell::new(tracked_objects() + MIN_OBJECTS_BETWEEN_COLLECTIONS),
        }
    }

    pub fn begin_run(&self) {
        self.update_pressure();
        self.objects_before_run.set(heap::object_bytes());
        self.in_engine.set(0);
    }

    pub fn note_steps(&self, steps: usize) {
        if self.limit.is_some() {
            self.add_pressure(steps.saturating_mul(BYTES_PER_STEP));
        }
    }

    fn note_request(&self, point: Point, mut bytes: usize) {
        let mut requests = self.requests.borrow_mut();
        while let Some((earlier, size)) = requests.pop_if(|(it, _)| it.depth >= point.depth) {
            bytes = bytes.max(if earlier == point { size } else { 0 });
        }
        requests.push((point, bytes));
    }

    fn add_pressure(&self, bytes: usize) {
        self.pressure.update(|pressure| pressure.saturating_add(bytes));
    }

    fn update_pressure(&self) -> usize {
        let now = (heap::object_bytes(), heap::buffer_bytes());
        let (objects, buffers) = self.seen.replace(now);
        self.add_pressure(now.0.saturating_sub(objects).saturating_add(now.1.wrapping_sub(buffers)));
        self.pressure.get()
    }

    /// Waits for pressure in proportion to what is live, so that all censuses cost a constant share. Near the
    /// limit that takes some slack. It also lets a script that is over the limit run long enough to free memory.
    fn postpone_census(&self, live: usize) {
        let usual = live.saturating_mul(4).max(MIN_PRESSURE_BETWEEN_CENSUSES);
        let allowance = self.limit.map_or(usual, |limit| {
            let slack = if live / 3 > limit / 2 { 0 } else { limit / 16 };
            usual.min(limit.saturating_sub(live) + slack.max(MIN_SLACK))
        });
        self.forget_pressure();
        self.allowance.set(allowance);
    }

    pub fn forget_pressure(&self) {
        self.update_pressure();
        self.pressure.set(0);
    }
}

impl Vm {
    /// Refuses an object of `count` parts of `bytes_each` that would be too large. Like a tick, it may collect.
    #[inline]
    pub fn check_size(&self, count: usize, bytes_each: usize) -> Result<()> {
        let bytes = count.saturating_mul(bytes_each);
        if bytes > self.memory.unchecked_size { self.check_large_size(bytes) } else { Ok(()) }
    }

    #[cold]
    fn check_large_size(&self, bytes: usize) -> Result<()> {
        if self.memory.limit.is_some() {
            self.make_room(bytes)?;
            self.stack.point().into_iter().for_each(|point| self.memory.note_request(point, bytes));
        }
        if bytes > MAX_OBJECT_BYTES { Err(too_large()) } else { Ok(()) }
    }

    /// Refuses to give the host a copy that is larger than the interpreter itself may be.
    pub fn check_copy(&self, bytes: usize) -> Result<()> {
        match self.memory.limit {
            Some(limit) if bytes > limit => Err(self.stop(Stop::Memory)),
            _ if bytes > MAX_OBJECT_BYTES => Err(too_large()),
            _ => Ok(()),
        }
    }

    /// Pushes, unless the vector would become too large.
    #[inline(always)]
    pub fn push_checked<T>(&self, vector: &mut Vec<T>, element: T) -> Result<()> {
        if vector.len() == vector.capacity() {
            self.check_size(vector.len() + 1, size_of::<T>())?;
            vector.try_reserve(1).map_err(|_| error!(MemoryError, "out of memory"))?;
            heap::note_buffer((vector.capacity() - vector.len()) * size_of::<T>());
        }
        vector.push(element);
        Ok(())
    }

    /// Notes that an evaluation in progress, which held `before`, now holds `now` bytes.
    pub fn note_engine_bytes(&self, before: usize, now: usize) {
        self.memory.in_engine.update(|bytes| (bytes + now).saturating_sub(before));
        // Most of the first figure is what earlier updates left, which is no news.
        if before > 0 {
            self.memory.add_pressure(now.saturating_sub(before));
        }
    }

    /// Collects garbage if that is due, and stops the run unless `wanted` more bytes fit in the limit.
    pub(super) fn make_room(&self, wanted: usize) -> Result<()> {
        let memory = &self.memory;
        let ids = self.ids.due_for_sweep();
        let is_pressed = memory.update_pressure().saturating_add(wanted) > memory.allowance.get();
        if is_pressed || ids.is_some() || tracked_objects() >= memory.next_collection.get() {
            self.collect_garbage(ids);
        }
        if !is_pressed {
            return Ok(());
        }
        let is_over = |live: usize| memory.limit.is_some_and(|limit| live.saturating_add(wanted) > limit);
        let (mut live, in_ids) = self.census();
        // A sweep reads every row, so it must promise enough.
        if (in_ids > live / 2 || is_over(live + in_ids))
            && let Some(ids) = self.ids.sweepable()
        {
            self.collect_garbage(Some(ids));
            live = self.census().0;
        }
        memory.postpone_census(live);
        if is_over(live) {
            return Err(self.stop(Stop::Memory));
        }
        // An object that is built in Rust asks again and again as it grows.
        memory.allowance.update(|allowance| allowance.max(wanted.saturating_add(wanted / 16)));
        Ok(())
    }

    /// Waits for growth in proportion to this collection's work, so that all of them cost a constant share.
    fn collect_garbage(&self, ids: Option<&dyn heap::IdTable>) {
        let work = collect_cycles(ids);
        let live = tracked_objects();
        self.memory.next_collection.set(live + MIN_OBJECTS_BETWEEN_COLLECTIONS.max(2 * live).max(work / 4));
    }

    /// The bytes in use, once all garbage is collected.
    pub fn memory_in_use(&self) -> usize {
        self.collect_garbage(self.ids.sweepable());
        self.census().0
    }

    /// The bytes in use, and the part of them that only the table of ids leads to.
    fn census(&self) -> (usize, usize) {
        let mut census = Census::of(self.memory.owner);
        census.add(|tracer| self.stack.trace(tracer));
        census.add(|tracer| self.processes.trace(tracer));
        census
            .add(|tracer| tracer.buffer(self.host.captured.as_ref().map_or(0, |it| it.borrow().capacity())));
        let waiting = self.stack.waiting_in_rust();
        let requests = self.memory.requests.borrow();
        let held = requests.iter().filter(|(point, _)| waiting.contains(&point.place)).map(|it| it.1).sum();
        census.add(|tracer| tracer.buffer(held));
        let without_ids = census.objects() + census.buffers();
        census.add(|tracer| self.ids.measure(tracer));
        let in_ids = census.objects() + census.buffers() - without_ids;
        // Text that only a built-in holds is out of the census's sight, but this run made it.
        let made = heap::object_bytes().saturating_sub(self.memory.objects_before_run.get());
        (census.objects().max(made) + census.buffers() + self.memory.in_engine.get(), in_ids)
    }
}

#[cold]
fn too_large() -> Error {
    error!(MemoryError, "one object may take at most {} GiB", MAX_OBJECT_BYTES >> 30)
}
