//! Completes a lowered plan: how it gives its results, which loops stop early, and which indexes it reads.

use super::body::{Origin, UNSET};
use super::lower::{Lowering, Mark, price};
use super::{Mode, Op, Plan, Registers, Root, Scan, SetOp, Slot};
use crate::store::Order;

/// The fewest bindings worth dividing among threads.
const SPLIT_ROWS: f64 = 32.0;

impl Lowering<'_> {
    pub fn finish(mut self) -> Plan {
        let body = self.body;
        // After these steps the output is known, and one witness is enough.
        let deciding = self.marks.iter().rposition(|mark| mark.binds_output).map_or(0, |last| last + 1);
        let deciding = if body.counts_matches() { self.ops.len() } else { deciding };
        self.stop_at_first_witness(deciding);

        let prefix_steps = self.marks.iter().rposition(|mark| mark.binds_prefix).map_or(0, |last| last + 1);
        let last = match body.mode {
            Mode::Sets => self.emit_set(),
            Mode::Count => self.emit_count(),
            Mode::Rows | Mode::Matches => None,
        };
        self.cost += self.rows * price::EMIT;
        let loops = |op: &Op| matches!(op, Op::Scan(Scan { once: false, .. }) | Op::Call(_));
        let inner_loop = self.ops.iter().skip(prefix_steps).position(loops).map(|index| index + prefix_steps);
        let first_loop = self.ops.iter().position(loops).map(|index| &self.ops[index]);
        let ordered = matches!(first_loop, Some(Op::Scan(scan)) if Some(&scan.target) == body.output.first());
        if body.mode == Mode::Sets {
            let prefixes = inner_loop.map_or(self.rows, |index| self.marks[index].rows.min(self.rows));
            self.cost += prefixes * price::DELIVER * if ordered { 0.7 } else { 1.0 };
        }

        self.look_ahead();
        let split = self.split();
        let mut roots: Vec<_> = (0..body.patterns.len()).map(|atom| self.root(atom)).collect();
        roots.extend_from_slice(&body.negated);
        let inner_speculates =
            |op: &Op| matches!(op, Op::Aggregate(aggregate) if aggregate.inner.speculative);
        let last = last.map_or(Op::Emit, |last| self.fuse_union(last));
        self.ops.push(last);
        Plan {
            registers: body
                .cells
                .iter()
                .map(|cell| if let Origin::Constant(id) = cell.origin { id } else { UNSET })
                .collect(),
            slots: body.slots,
            output: body.output.clone(),
            cost: self.cost,
            ordered,
            clustered: inner_loop.is_some(),
            speculative: self.choice.speculative || self.ops.iter().any(inner_speculates),
            ops: self.ops,
            roots,
            split,
        }
    }

    fn stop_at_first_witness(&mut self, from: usize) {
        let Some(&Mark { rows, cost, .. }) = self.marks.get(from) else { return };
        for op in &mut self.ops[from..] {
            if let Op::Scan(Scan { once, .. }) | Op::Members { once, .. } = op {
                *once = true;
            }
        }
        if self.rows > rows {
            // A search that ends at once has still started, and looked up a few keys.
            self.cost = cost + rows * 3.0 * price::SCAN + (self.cost - cost) * rows / self.rows;
            self.rows = rows;
        }
    }

    /// Whether the keys at `slot` are an atom's last column.
    fn is_leaf(&self, slot: Slot) -> bool {
        self.body.patterns.iter().any(|pattern| pattern.root + pattern.registers.len() == slot + 1)
    }

    /// Replaces the scan of the last output column, and the filters after it, by operations on whole sets.
    fn emit_set(&mut self) -> Option<Op> {
        let (&last, prefix) = self.body.output.split_last()?;
        let start = self.ops.iter().rposition(|op| matches!(op, Op::Scan(_)))?;
        let Op::Scan(Scan { target, slots, .. }) = &self.ops[start] else { return None };
        if *target != last || prefix.contains(&last) || !slots.iter().all(|&slot| self.is_leaf(slot)) {
            return None;
        }
        let mut set = SetOp { include: slots.clone(), exclude: Vec::new(), except: Registers::new() };
        for op in &self.ops[start + 1..] {
            match op {
                &Op::Compare { left, right, equal: false, loose: false }
                    if (left == last) != (right == last) =>
                {
                    set.except.push(if left == last { right } else { left });
                }
                Op::Absent(absent) if !absent.loose => {
                    let mut absent = absent.clone();
                    if absent.keys.pop() != Some(last) || absent.keys.contains(&last) {
                        return None;
                    }
                    set.exclude.push(absent);
                }
                _ => return None,
            }
        }
        let Mark { rows, cost, .. } = self.marks[start];
        // Whole sets cost a fraction of a step for each id, and dense ones a step for several words.
        let operands = (set.include.len() + set.exclude.len() + set.except.len()) as f64;
        let dense = rows * operands * (4.0 + self.domains[last].unwrap_or(1.0) / 256.0);
        self.cost = cost + rows * operands + ((self.cost - cost) * 0.4).min(dense);
        self.rows = rows.min(self.rows);
        self.ops.truncate(start);
        Some(Op::EmitSet(Box::new(set)))
    }

    /// Merges the last scan into `last`, if it only picks sets to unite. That is a row of a matrix product.
    fn fuse_union(&mut self, last: Op) -> Op {
        let Op::EmitSet(set) = &last else { return last };
        let only_picks = |op: &mut Op| {
            matches!(op, Op::Scan(scan) if !self.body.cells[scan.target].wanted
                && set.exclude.len() + set.except.len() == 0
                && matches!((&*scan.descending, &*set.include), (&[above], &[below]) if above + 1 == below))
        };
        match self.ops.pop_if(only_picks) {
            Some(Op::Scan(scan)) => Op::EmitUnion(scan),
            _ => last,
        }
    }

    /// Replaces final scans that just walk through the rest of one atom by a look at its size.
    fn emit_count(&mut self) -> Option<Op> {
        let mut counted: Option<Slot> = None;
        while let Some(Op::Scan(Scan { slots, .. })) = self.ops.last()
            && let [slot] = **slots
            && counted.map_or_else(|| self.is_leaf(slot), |below| slot + 1 == below)
        {
            counted = Some(slot);
            self.ops.pop();
            Mark { rows: self.rows, cost: self.cost, .. } = self.marks[self.ops.len()];
        }
        counted.map(Op::EmitCount)
    }

    fn look_ahead(&mut self) {
        let mut ops = self
            .ops
            .iter_mut()
            .filter(|op| !matches!(op, Op::Probe { .. } | Op::Compare { .. } | Op::Absent(_)))
            .peekable();
        while let Some(op) = ops.next() {
            if let (Op::Scan(outer), Some(Op::Scan(inner))) = (op, ops.peek()) {
                let moving = outer.descending.iter().find(|&&slot| inner.slots.contains(&(slot + 1)));
                let fixed = inner
                    .descending
                    .iter()
                    .find(|&&slot| outer.descending.iter().all(|&above| above + 1 != slot));
                outer.lookahead = moving.copied().zip(fixed.copied());
            }
        }
    }

    fn split(&self) -> Option<usize> {
        if self.ops.iter().any(|op| matches!(op, Op::Call(_) | Op::Aggregate(_))) {
            return None;
        }
        let scans = || {
            (0..self.ops.len()).filter(|&index| matches!(self.ops[index], Op::Scan(Scan { once: false, .. })))
        };
        let rows_after = |index: usize| self.marks.get(index + 1).map_or(self.rows, |mark| mark.rows);
        scans().find(|&index| rows_after(index) >= SPLIT_ROWS).or_else(|| scans().next())
    }

    /// The index that an atom reads, whose price is added to the cost if it is new.
    fn root(&mut self, atom: usize) -> Root {
        let pattern = &self.body.patterns[atom];
        let existing = self.continuations(atom).next();
        let order = match existing {
            Some(order) if !self.is_in_stored_order(atom) => Order::from_slice(order),
            _ => self.progress[atom]
                .columns
                .iter()
                .copied()
                .chain(self.unread(atom).map(|column| column as u16))
                .collect(),
        };
        if existing.is_none() && !order.is_sorted() {
            self.cost += pattern.index_cost();
        }
        Root { table: pattern.id, order, slot: pattern.root, negated: false }
    }
}
