//! Makes the plan for one order of variables, and estimates its cost on the way.

use smallvec::{SmallVec, smallvec};

use super::body::{Body, Origin, Pattern, Test};
use super::{Op, Register, Registers, Scan, Slot};
use crate::store::Order;

/// Prices, in units of one key scanned.
pub(super) mod price {
    /// Starting a scan.
    pub const SCAN: f64 = 3.0;
    pub const DESCEND: f64 = 1.5;
    pub const CALL: f64 = 12.0;
    pub const EMIT: f64 = 2.0;
    /// Finding the stored rows that share a prefix with some results, and adding the new ones.
    pub const DELIVER: f64 = 10.0;
    pub const INDEX: f64 = 30.0;
    pub const INDEXED_ROW: f64 = 5.0;
}

/// The decisions that determine a plan.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Choice {
    /// The registers to scan first. The others follow greedily.
    pub order: Registers,
    /// For each atom, whether to read it in its stored column order, even if another would filter sooner.
    pub stored: SmallVec<[bool; 8]>,
    pub speculative: bool,
}

/// How far an atom has been read.
#[derive(Clone)]
pub(super) struct Progress {
    pub columns: Order,
    /// The estimated number of distinct prefixes over those columns.
    prefixes: f64,
}

/// The estimates just before a step, and what the step binds.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub rows: f64,
    pub cost: f64,
    /// Whether the step binds an output column other than the last.
    pub binds_prefix: bool,
    pub binds_output: bool,
}

pub(super) struct Lowering<'a> {
    pub body: &'a Body<'a>,
    pub choice: &'a Choice,
    pub ops: Vec<Op>,
    /// One for each of `ops`.
    pub marks: SmallVec<[Mark; 8]>,
    pub progress: SmallVec<[Progress; 4]>,
    /// The registers that were scanned, in order.
    pub scanned: Registers,
    /// For each bound register, the estimated number of distinct values.
    pub domains: SmallVec<[Option<f64>; 8]>,
    /// The conditions that have not run yet.
    waiting: SmallVec<[usize; 4]>,
    /// The estimated number of bindings that get this far.
    pub rows: f64,
    pub cost: f64,
}

impl<'a> Lowering<'a> {
    /// Places every step but the last, which gives the results.
    pub fn new(body: &'a Body<'a>, choice: &'a Choice) -> Self {
        let known = |origin| matches!(origin, Origin::Constant(_) | Origin::Given).then_some(1.0);
        let mut lowering = Self {
            body,
            choice,
            ops: Vec::with_capacity(body.cells.len() + 2),
            marks: SmallVec::new(),
            progress: smallvec![Progress { columns: Order::new(), prefixes: 1.0 }; body.patterns.len()],
            scanned: Registers::new(),
            domains: body.cells.iter().map(|cell| known(cell.origin)).collect(),
            waiting: (0..body.conditions.len()).collect(),
            rows: 1.0,
            cost: 0.0,
        };
        lowering.settle();
        choice.order.iter().for_each(|&register| lowering.bind(register));
        while let Some(register) = lowering.greediest().or_else(|| lowering.blocker()) {
            lowering.bind(register);
        }
        lowering
    }

    fn is_bound(&self, register: Register) -> bool {
        self.domains[register].is_some()
    }

    fn slot(&self, atom: usize) -> Slot {
        self.body.patterns[atom].root + self.progress[atom].columns.len()
    }

    /// The columns of an atom that have not been read.
    pub fn unread(&self, atom: usize) -> impl Iterator<Item = usize> {
        let read = &self.progress[atom].columns;
        // Reading in order is the usual case, and must stay quick for wide atoms.
        let in_order = read.iter().zip(0..).take_while(|&(&column, place)| column == place).count();
        let columns = in_order..self.body.patterns[atom].registers.len();
        columns.filter(move |&column| !read[in_order..].contains(&(column as u16)))
    }

    /// Whether no later step reads an atom.
    fn is_finished(&self, atom: usize) -> bool {
        !self.unread(atom).any(|column| self.body.needs(self.body.patterns[atom].registers[column]))
    }

    /// The existing orders that go on from the columns that an atom has read.
    pub fn continuations(&self, atom: usize) -> impl Iterator<Item = &'a [u16]> {
        let read = &self.progress[atom].columns;
        self.body.patterns[atom].table.orders().filter(move |order| order.starts_with(read))
    }

    pub fn is_in_stored_order(&self, atom: usize) -> bool {
        self.progress[atom].columns.iter().zip(0..).all(|(&column, place)| column == place)
    }

    /// A column whose register is `suitable` that an atom can read next, and whether that needs no new index.
    fn next_column(&self, atom: usize, suitable: impl Fn(Register) -> bool) -> Option<(usize, bool)> {
        let registers = &self.body.patterns[atom].registers;
        let depth = self.progress[atom].columns.len();
        if suitable(*registers.get(depth)?) && self.is_in_stored_order(atom) {
            return Some((depth, true));
        }
        if self.choice.stored[atom] {
            return None;
        }
        let fits = |&column: &usize| suitable(registers[column]);
        let indexed = self.continuations(atom).map(|order| usize::from(order[depth])).find(fits);
        indexed.map(|column| (column, true)).or_else(|| Some((self.unread(atom).find(fits)?, false)))
    }

    /// The estimated number of keys in `column` at an atom's present position.
    fn fanout(&self, atom: usize, column: usize) -> f64 {
        let (pattern, progress) = (&self.body.patterns[atom], &self.progress[atom]);
        let rows_below = (pattern.table.len() as f64 / progress.prefixes).max(1.0);
        let is_last = progress.columns.len() + 1 == pattern.registers.len();
        if is_last { rows_below } else { rows_below.min(pattern.distinct[column].into()) }
    }

    /// Notes that an atom reads `column`. Returns its fanout, and the number of distinct ids in the column.
    fn advance(&mut self, atom: usize, column: usize) -> (f64, f64) {
        let fanout = self.fanout(atom, column);
        self.progress[atom].columns.push(column as u16);
        self.progress[atom].prefixes *= fanout;
        (fanout, f64::from(self.body.patterns[atom].distinct[column]).max(fanout))
    }

    /// Narrows the estimates, given that a register's value must be among some keys.
    fn restrict(&mut self, register: Register, (fanout, distinct): (f64, f64)) {
        let domain = self.domains[register].unwrap_or(1.0);
        self.rows *= fanout / domain.max(distinct);
        self.domains[register] = Some(domain.min(distinct));
    }

    fn push(&mut self, op: Op, binds: &[Register], price: f64) {
        let prefix = self.body.output.split_last().map_or(&[][..], |(_, prefix)| prefix);
        self.marks.push(Mark {
            rows: self.rows,
            cost: self.cost,
            binds_prefix: binds.iter().any(|register| prefix.contains(register)),
            binds_output: binds.iter().any(|&register| self.body.cells[register].wanted),
        });
        self.ops.push(op);
        // Estimates near zero are often wrong, so every step counts for something.
        self.cost += self.rows.max(0.05) * price;
    }

    /// The unbound register that looks cheapest to scan next.
    fn greediest(&self) -> Option<Register> {
        let mut best: Option<(f64, Register)> = None;
        for (atom, pattern) in self.body.patterns.iter().enumerate() {
            // Far columns of a wide atom wait their turn, which keeps planning quick.
            let open = |&column: &usize| {
                !self.is_bound(pattern.registers[column]) && self.body.needs(pattern.registers[column])
            };
            for column in self.unread(atom).filter(open).take(16) {
                let register = pattern.registers[column];
                let mut score = self.rows * self.fanout(atom, column);
                if self.body.cells[register].uses == 1 {
                    // It filters nothing, and multiplies all the work after it.
                    score *= if self.body.output.last() == Some(&register) { 16.0 } else { 8.0 };
                }
                match self.next_column(atom, |next| next == register) {
                    Some((_, true)) => {}
                    Some((_, false)) => score += pattern.index_cost(),
                    None => score += self.rows * 16.0 * pattern.table.len() as f64,
                }
                if best.is_none_or(|(lowest, _)| score < lowest) {
                    best = Some((score, register));
                }
            }
        }
        best.map(|(_, register)| register)
    }

    /// An unwanted register that comes before a bound one in an atom's stored order.
    fn blocker(&self) -> Option<Register> {
        self.body.patterns.iter().enumerate().find_map(|(atom, pattern)| {
            let blocked = self.unread(atom).any(|column| self.is_bound(pattern.registers[column]));
            blocked.then(|| pattern.registers[self.progress[atom].columns.len()])
        })
    }

    /// Scans a register, after whatever stands in its way in a stored order.
    fn bind(&mut self, register: Register) {
        while !self.is_bound(register) {
            if !self.scan(register) {
                let holds = |pattern: &Pattern<'_>| pattern.registers.contains(&register);
                let atom =
                    self.body.patterns.iter().position(holds).expect("only atoms' registers are scanned");
                self.scan(self.body.patterns[atom].registers[self.progress[atom].columns.len()]);
            }
            self.settle();
        }
    }

    /// Scans a register in all atoms that can read it next, if any can.
    fn scan(&mut self, target: Register) -> bool {
        let (mut slots, mut descending) = (SmallVec::new(), SmallVec::new());
        let mut keys = SmallVec::<[(f64, f64); 2]>::new();
        for atom in 0..self.body.patterns.len() {
            if let Some((column, _)) = self.next_column(atom, |register| register == target) {
                let slot = self.slot(atom);
                keys.push(self.advance(atom, column));
                slots.push(slot);
                descending.extend((!self.is_finished(atom)).then_some(slot));
            }
        }
        keys.sort_by(|left, right| left.0.total_cmp(&right.0));
        let Some((&(fanout, distinct), others)) = keys.split_first() else { return false };
        let price = price::SCAN + fanout * (1.0 + others.len() as f64 * price::DESCEND);
        self.push(
            Op::Scan(Scan { target, slots, descending, lookahead: None, once: false }),
            &[target],
            price,
        );
        self.rows *= fanout;
        self.domains[target] = Some(distinct);
        others.iter().for_each(|&keys| self.restrict(target, keys));
        if self.body.needs(target) {
            self.scanned.push(target);
        }
        true
    }

    /// Places every step that the bound registers allow, the filters first.
    fn settle(&mut self) {
        loop {
            for atom in 0..self.body.patterns.len() {
                while let Some((column, _)) = self.next_column(atom, |register| self.is_bound(register)) {
                    let key = self.body.patterns[atom].registers[column];
                    let slot = self.slot(atom);
                    let keys = self.advance(atom, column);
                    let op = if self.is_finished(atom) {
                        Op::Probe { slot, key }
                    } else {
                        Op::Descend { slot, key }
                    };
                    self.push(op, &[], price::DESCEND);
                    self.restrict(key, keys);
                }
            }
            let ready = (0..self.waiting.len()).filter(|&place| self.is_ready(place));
            let needs_host = |&place: &usize| {
                matches!(self.body.conditions[self.waiting[place]].test, Test::Call(_) | Test::Aggregate(_))
            };
            let Some(place) = ready.min_by_key(needs_host) else { return };
            let condition = self.waiting.remove(place);
            self.place(&self.body.conditions[condition].test);
        }
    }

    fn is_ready(&self, place: usize) -> bool {
        let condition = &self.body.conditions[self.waiting[place]];
        let all_bound = |registers: &[Register]| registers.iter().all(|&register| self.is_bound(register));
        let obtainable =
            |register| self.is_bound(register) || self.body.cells[register].origin == Origin::Atom;
        let has_inputs = match &condition.test {
            &Test::Same(left, right) => {
                (self.is_bound(left) && obtainable(right)) || (self.is_bound(right) && obtainable(left))
            }
            &Test::Differ(left, right) => all_bound(&[left, right]),
            Test::Absent(absent) => all_bound(&absent.keys),
            Test::Call(call) => all_bound(&call.inputs),
            Test::Aggregate(aggregate) => all_bound(&aggregate.inputs),
        };
        if !has_inputs || !condition.fallible || self.choice.speculative {
            return has_inputs;
        }
        // An atom is satisfied once nothing else constrains its unread columns, as no position is empty.
        let satisfied = |(atom, pattern): (usize, &Pattern<'_>)| {
            let mut cells = self.unread(atom).map(|column| self.body.cells[pattern.registers[column]]);
            pattern.position >= condition.position
                || cells.all(|cell| cell.uses == 1 && cell.origin == Origin::Atom)
        };
        self.waiting[..place]
            .iter()
            .all(|&earlier| self.body.conditions[earlier].position >= condition.position)
            && self.body.patterns.iter().enumerate().all(satisfied)
    }

    fn place(&mut self, test: &Test) {
        let loose =
            |left: Register, right: Register| self.body.cells[left].aliased || self.body.cells[right].aliased;
        match test {
            &Test::Same(left, right) => match (self.domains[left], self.domains[right]) {
                (Some(first), Some(second)) => {
                    self.push(Op::Compare { left, right, equal: true, loose: loose(left, right) }, &[], 0.5);
                    self.rows /= first.max(second);
                }
                (first, second) => {
                    let (source, target) = if first.is_some() { (left, right) } else { (right, left) };
                    self.push(Op::Members { target, source, once: false }, &[target], 2.0);
                    self.domains[target] = first.or(second);
                }
            },
            &Test::Differ(left, right) => {
                self.push(Op::Compare { left, right, equal: false, loose: loose(left, right) }, &[], 0.5);
            }
            Test::Absent(absent) => {
                self.push(Op::Absent(absent.clone()), &[], price::DESCEND * absent.keys.len() as f64);
                self.rows *= 0.8;
            }
            Test::Call(call) => {
                let mut call = Box::new(call.clone());
                let unfinished = (0..self.progress.len()).filter(|&atom| !self.is_finished(atom));
                call.live = unfinished.map(|atom| self.slot(atom)).collect();
                let outputs = call.outputs.clone();
                self.push(Op::Call(call), &outputs, price::CALL);
                outputs.iter().for_each(|&output| self.domains[output] = Some(1.0));
                self.rows *= if outputs.is_empty() { 0.5 } else { 1.0 };
            }
            Test::Aggregate(aggregate) => {
                self.push(
                    Op::Aggregate(aggregate.clone()),
                    &[aggregate.result],
                    price::CALL + aggregate.inner.cost,
                );
                self.domains[aggregate.result] = Some(1.0);
            }
        }
    }
}

impl Pattern<'_> {
    /// What one run pays towards a new index.
    pub(super) fn index_cost(&self) -> f64 {
        (price::INDEX + price::INDEXED_ROW * self.table.len() as f64) * self.index_share
    }
}
