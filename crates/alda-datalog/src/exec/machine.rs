//! The interpreter of plans.

use std::ops::ControlFlow;

use smallvec::{SmallVec, smallvec};

use super::calls::Stage;
use super::sinks::Sink;
use crate::host::{Halt, Link, TICK_STEPS};
use crate::plan::{Absent, Catalog, Op, Plan, Register, Scan, SetOp, Slot};
use crate::store::{CHUNK, Row, Scratch, Set, View};
use crate::{Context, Id};

/// Each step of a plan may nest a call. Longer plans than this make sure of their stack first.
const SHALLOW_OPS: usize = 24;
const FRAME_BYTES: usize = if cfg!(debug_assertions) { 32 << 10 } else { 4 << 10 };

/// Where a plan finds its tables and aliases.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a> {
    pub catalog: &'a dyn Catalog,
    pub context: &'a Context,
}

/// Whether a result was certainly given, or why the run must stop.
pub(super) type Outcome = Result<bool, Halt>;

/// One run of a plan.
pub(crate) struct Machine<'a, S> {
    pub(super) plan: &'a Plan,
    pub(super) site: Site<'a>,
    pub(super) link: &'a mut dyn Link,
    pub(super) registers: SmallVec<[Id; 16]>,
    pub(super) slots: SmallVec<[View<'a>; 10]>,
    /// The bindings that wait at each call, by the call's step.
    pub(super) stages: Vec<Stage<'a>>,
    pub(super) sink: &'a mut S,
    /// The share of the plan's split scan to run, as a number and a count.
    pub(super) part: Option<(usize, usize)>,
    /// Whether loops must skip ahead to the values in the registers, which gave the last result.
    resuming: bool,
    output: Row,
    scratch: Scratch,
    /// The steps since the last report, and those before it.
    steps: u64,
    reported: u64,
}

impl<'a, S: Sink> Machine<'a, S> {
    #[inline]
    pub fn new(plan: &'a Plan, site: Site<'a>, link: &'a mut dyn Link, sink: &'a mut S) -> Self {
        Self {
            plan,
            site,
            link,
            registers: SmallVec::from_slice(&plan.registers),
            slots: smallvec![View::EMPTY; plan.slots],
            stages: Vec::new(),
            sink,
            part: None,
            resuming: false,
            output: smallvec![0; plan.output.len()],
            scratch: Scratch::default(),
            steps: 0,
            reported: 0,
        }
    }

    /// Goes on after the result that an earlier run, which ended with these registers, gave last.
    ///
    /// Every loop runs in ascending order of ids, so the registers alone say where each one was.
    pub fn resume(&mut self, registers: &[Id]) {
        self.registers.copy_from_slice(registers);
        self.resuming = true;
    }

    pub fn registers(&self) -> &[Id] {
        &self.registers
    }

    /// Runs the plan, and returns the steps that it took.
    #[inline]
    pub fn run(&mut self) -> Result<u64, Halt> {
        let Site { catalog, context } = self.site;
        if self.plan.roots.iter().any(|root| !root.negated && catalog.table(root.table).is_empty()) {
            return Ok(0);
        }
        for root in &self.plan.roots {
            self.slots[root.slot] = catalog.table(root.table).index(&root.order, context).view();
        }
        match self.plan.ops.len() {
            ..SHALLOW_OPS => self.run_loops()?,
            ops => alda_stack::maybe_grow(ops * FRAME_BYTES, 2 * ops * FRAME_BYTES, || self.run_loops())?,
        }
        self.steps += self.plan.ops.len() as u64;
        self.report()?;
        Ok(self.reported)
    }

    fn run_loops(&mut self) -> Result<(), Halt> {
        self.step(0)?;
        self.flush_stages()
    }

    #[inline]
    pub(super) fn spend(&mut self, steps: usize) -> Result<(), Halt> {
        self.steps += steps as u64;
        if self.steps < TICK_STEPS { Ok(()) } else { self.report() }
    }

    fn report(&mut self) -> Result<(), Halt> {
        self.reported += self.steps;
        self.link.spend(std::mem::take(&mut self.steps), &|| self.site.catalog.bytes() + self.sink.bytes())
    }

    /// Runs the plan from step `at` for the present bindings.
    #[inline(always)]
    pub(super) fn step(&mut self, mut at: usize) -> Outcome {
        loop {
            match &self.plan.ops[at] {
                &Op::Descend { slot, key } => match self.slots[slot].get(self.registers[key]) {
                    Some(below) => self.slots[slot + 1] = below,
                    None => return Ok(false),
                },
                &Op::Probe { slot, key } if self.slots[slot].has(self.registers[key]) => {}
                Op::Probe { .. } => return Ok(false),
                &Op::Compare { left, right, equal, loose } => {
                    let (left, right) = (self.registers[left], self.registers[right]);
                    if (left == right || (loose && self.site.context.aliases().equal(left, right))) != equal {
                        return Ok(false);
                    }
                }
                Op::Absent(absent) if self.is_present(absent) => return Ok(false),
                Op::Absent(_) => {}
                Op::Scan(scan) => return self.scan(at, scan),
                Op::EmitUnion(scan) => return self.emit_union(at, scan),
                &Op::Members { target, source, once } => return self.members(at, target, source, once),
                Op::Call(call) => return self.enqueue(at, call),
                Op::Aggregate(aggregate) => return self.aggregate(at, aggregate),
                Op::Emit => return self.emit(),
                Op::EmitSet(set) => return self.emit_set(set),
                &Op::EmitCount(slot) => {
                    self.sink.repeat(self.slots[slot].len());
                    return Ok(true);
                }
            }
            at += 1;
        }
    }

    #[inline(never)]
    fn scan(&mut self, at: usize, scan: &Scan) -> Outcome {
        let mut found = false;
        self.for_each_chunk(at, scan, |machine, keys| {
            if let Some((moving, fixed)) = scan.lookahead {
                machine.slots[fixed].prefetch_below(machine.slots[moving], keys);
            }
            for &key in keys {
                for &slot in &scan.descending {
                    machine.slots[slot + 1] = machine.slots[slot].get(key).unwrap_or(View::EMPTY);
                }
                machine.registers[scan.target] = key;
                found |= machine.step(at + 1)?;
                if found && scan.once {
                    return Ok(ControlFlow::Break(()));
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(found)
    }

    #[inline(never)]
    fn emit_union(&mut self, at: usize, scan: &Scan) -> Outcome {
        self.load_output();
        self.for_each_chunk(at, scan, |machine, keys| {
            let union = machine.sink.union(&machine.output[..machine.output.len() - 1]);
            let work = union.add_children(machine.slots[scan.descending[0]], keys);
            machine.spend(work).map(ControlFlow::Continue)
        })?;
        Ok(true)
    }

    /// Visits the keys of a scan a few at a time, having started to load what is below them.
    #[inline(always)]
    fn for_each_chunk(
        &mut self,
        at: usize,
        scan: &Scan,
        mut visit: impl FnMut(&mut Self, &[Id]) -> Result<ControlFlow<()>, Halt>,
    ) -> Result<(), Halt> {
        let lead = self.smallest(&scan.slots);
        let view = self.slots[lead];
        let (mut keys, end) = match self.part {
            Some((part, parts)) if self.plan.split == Some(at) => {
                let Ok(start) = Id::try_from(view.boundary(part, parts)) else { return Ok(()) };
                (view.set().iter_from(start), Id::try_from(view.boundary(part + 1, parts)).ok())
            }
            _ if self.resuming => (view.set().iter_from(self.registers[scan.target]), None),
            _ => (view.set().iter(), None),
        };
        let mut chunk = [0; CHUNK];
        let chunk = &mut chunk[..if scan.once { 4 } else { CHUNK }];
        while let mut count @ 1.. = keys.fill(chunk) {
            if let Some(end) = end
                && chunk[count - 1] >= end
            {
                (count, keys) = (chunk[..count].partition_point(|&key| key < end), Set::Sorted(&[]).iter());
            }
            self.spend(count)?;
            for &slot in scan.slots.iter().filter(|&&slot| slot != lead) {
                count = self.slots[slot].retain(&mut chunk[..count]);
            }
            scan.descending.iter().for_each(|&slot| self.slots[slot].prefetch(&chunk[..count]));
            if count > 0 && visit(self, &chunk[..count])?.is_break() {
                break;
            }
        }
        Ok(())
    }

    #[inline]
    fn smallest(&self, slots: &[Slot]) -> Slot {
        match *slots {
            [only] => only,
            [first, second] => {
                if self.slots[first].key_count() <= self.slots[second].key_count() {
                    first
                } else {
                    second
                }
            }
            _ => slots.iter().copied().min_by_key(|&slot| self.slots[slot].key_count()).unwrap_or_default(),
        }
    }

    #[inline(never)]
    fn members(&mut self, at: usize, target: Register, source: Register, once: bool) -> Outcome {
        let from = if self.resuming { self.registers[target] } else { 0 };
        let mut found = false;
        for member in self.site.context.aliases().class(self.registers[source]) {
            if member >= from && !(found && once) {
                self.spend(1)?;
                self.registers[target] = member;
                found |= self.step(at + 1)?;
            }
        }
        Ok(found)
    }

    #[inline]
    fn is_present(&self, absent: &Absent) -> bool {
        let keys = absent.keys.iter().map(|&key| self.registers[key]);
        if absent.loose {
            self.slots[absent.root].find_equal(&keys.collect::<Row>(), self.site.context.aliases()).is_some()
        } else {
            self.slots[absent.root].descend(keys).is_some()
        }
    }

    #[inline]
    fn load_output(&mut self) {
        let registers = &self.registers[..];
        self.output.iter_mut().zip(&self.plan.output).for_each(|(id, &register)| *id = registers[register]);
    }

    #[inline]
    fn emit(&mut self) -> Outcome {
        if !std::mem::take(&mut self.resuming) {
            self.load_output();
            self.sink.row(&self.output)?;
        }
        Ok(true)
    }

    #[inline(always)]
    fn emit_set(&mut self, op: &SetOp) -> Outcome {
        let lead = self.smallest(&op.include);
        let mut set = self.slots[lead].set();
        self.spend(set.work())?;
        self.load_output();
        if op.include.len() + op.exclude.len() + op.except.len() > 1 {
            self.narrow(op, lead);
            set = self.scratch.set();
        }
        if !set.is_empty() {
            self.sink.set(&self.output[..self.output.len() - 1], set);
        }
        Ok(true)
    }

    /// Leaves the set that `op` describes in the scratch buffer.
    #[inline(never)]
    fn narrow(&mut self, op: &SetOp, lead: Slot) {
        self.scratch.load(self.slots[lead].set());
        for &slot in op.include.iter().filter(|&&slot| slot != lead) {
            self.scratch.intersect(self.slots[slot].set());
        }
        for Absent { root, keys, .. } in &op.exclude {
            if let Some(excluded) = self.slots[*root].descend(keys.iter().map(|&key| self.registers[key])) {
                self.scratch.subtract(excluded.set());
            }
        }
        op.except.iter().for_each(|&register| self.scratch.subtract(Set::one(&self.registers[register])));
    }
}
