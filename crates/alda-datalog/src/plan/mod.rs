//! Turns a conjunction of hypotheses into a plan: a join that binds one variable at a time.
//!
//! [`body`] resolves terms to registers, [`lower`] makes and prices the plan for one order of variables,
//! and [`search`] looks for a cheap order.

mod body;
mod finish;
mod lower;
mod search;

use smallvec::SmallVec;

use crate::store::{Order, Table};
use crate::{Aliases, Id, Literal, Summary, Term};

/// The place of a value while a plan runs.
pub(crate) type Register = usize;
/// The place of a position in a trie while a plan runs. Each level of an atom has the slot after the last.
pub(crate) type Slot = usize;
pub(crate) type Registers = SmallVec<[Register; 4]>;

/// The tables that atoms name.
pub(crate) trait Catalog: Sync {
    fn table(&self, id: usize) -> &Table;

    /// An estimate of the memory that the owner of the tables holds.
    fn bytes(&self) -> usize {
        0
    }
}

/// What to plan.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Join<'a> {
    pub hypotheses: &'a [Literal],
    /// How many of the first hypotheses are atoms that only filter: a variable takes its id from elsewhere.
    pub guards: usize,
    /// Variables that have a value before the plan runs.
    pub given: &'a [Term],
    pub output: &'a [Term],
    /// The positions of atoms whose stored rows follow the output.
    pub premises: &'a [usize],
    pub mode: Mode,
}

/// How the results are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    /// Each distinct row at least once, and where possible as a set of ids for the last column.
    Sets,
    /// Each distinct row at least once, one by one.
    Rows,
    /// One row for each match.
    Matches,
    /// Only the number of matches.
    Count,
}

#[derive(Clone, Copy)]
pub(crate) struct Planner<'a> {
    pub catalog: &'a dyn Catalog,
    pub aliases: &'a Aliases,
    /// The share of the cost of a new index on a table that one run should bear.
    pub index_share: &'a dyn Fn(usize) -> f64,
    /// How many times the plan is expected to run, which is how much searching it deserves.
    pub runs: f64,
    /// Whether a fallible call may run before the hypotheses to its left.
    pub speculate: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub ops: Vec<Op>,
    pub roots: Vec<Root>,
    /// The first value of each register, which matters for constants.
    pub registers: Vec<Id>,
    pub slots: usize,
    pub output: Registers,
    /// The estimated cost of a run, in steps.
    pub cost: f64,
    /// The scan that threads can divide among them, if the plan needs no host.
    pub split: Option<usize>,
    /// Whether consecutive results tend to differ only in the last column.
    pub clustered: bool,
    /// Whether results come in ascending order of their first column.
    pub ordered: bool,
    /// Whether an error may come from bindings that do not count.
    pub speculative: bool,
}

/// An index that a plan reads.
#[derive(Clone, Debug)]
pub(crate) struct Root {
    pub table: usize,
    pub order: Order,
    pub slot: Slot,
    pub negated: bool,
}

/// One step of a plan. The steps after it run once for each binding that it lets through.
#[derive(Clone, Debug)]
pub(crate) enum Op {
    Scan(Scan),
    /// Moves a position down by a key, if it has that key.
    Descend {
        slot: Slot,
        key: Register,
    },
    /// Tests that a position has a key, where no later step needs what is below it.
    Probe {
        slot: Slot,
        key: Register,
    },
    /// Binds a register to each id that equals another's.
    Members {
        target: Register,
        source: Register,
        once: bool,
    },
    /// Tests two registers. With `loose`, up to aliases.
    Compare {
        left: Register,
        right: Register,
        equal: bool,
        loose: bool,
    },
    Absent(Absent),
    Call(Box<CallOp>),
    Aggregate(Box<AggregateOp>),
    /// Gives the output.
    Emit,
    /// Gives the output with a whole set for the last column.
    EmitSet(Box<SetOp>),
    /// Gives the output with, for the last column, the sets below the keys of a scan.
    EmitUnion(Scan),
    /// Counts every row under a position as a match.
    EmitCount(Slot),
}

/// Binds a register to each key that all of some positions have.
#[derive(Clone, Debug)]
pub(crate) struct Scan {
    pub target: Register,
    pub slots: SmallVec<[Slot; 2]>,
    /// The positions that later steps read below the key, which therefore move down.
    pub descending: SmallVec<[Slot; 2]>,
    /// A descending position whose keys one level down the next scan looks up in another, fixed position.
    pub lookahead: Option<(Slot, Slot)>,
    /// Whether to stop at the first key that leads to a result.
    pub once: bool,
}

/// Tests that no row of an index starts with some keys.
#[derive(Clone, Debug)]
pub(crate) struct Absent {
    pub root: Slot,
    pub keys: Registers,
    pub loose: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct CallOp {
    pub function: u32,
    pub inputs: Registers,
    pub outputs: Registers,
    /// The positions that later steps read, which wait with their bindings until the batch runs.
    pub live: SmallVec<[Slot; 4]>,
    /// Whether repeated outputs must count once.
    pub distinct: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct AggregateOp {
    pub function: Summary,
    /// The values of the inner plan's first registers.
    pub inputs: Registers,
    pub result: Register,
    pub inner: Plan,
}

/// The ids that all of `include` have, but for those after a prefix in `exclude` and those in `except`.
#[derive(Clone, Debug)]
pub(crate) struct SetOp {
    pub include: SmallVec<[Slot; 2]>,
    pub exclude: Vec<Absent>,
    pub except: Registers,
}

impl Plan {
    /// Visits the constants.
    pub fn visit_ids(&self, visit: &mut dyn FnMut(Id)) {
        self.registers.iter().filter(|&&id| id != body::UNSET).for_each(|&id| visit(id));
    }
}
