//! A relation's identity, version and log of recent changes.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use crate::Id;
use crate::store::{Columns, Row, Table};

/// Names one state of one relation. Equal stamps mean equal rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Stamp {
    identity: u64,
    version: u64,
}

#[derive(Debug)]
pub(crate) struct History {
    /// The version counts the rows added or removed.
    now: Stamp,
    /// Whether anyone has taken a stamp. Until then there is no need for a log.
    observed: AtomicBool,
    /// The latest changes, each as 1 (added) or 0 (removed) and then the row.
    log: VecDeque<Id>,
    /// The columns in which the log may hold aliases that a recomputed table no longer knows of.
    aliased: Columns,
    /// The states at which this relation was copied from another, whose earlier stamps stay valid here.
    forks: Vec<Stamp>,
}

fn fresh_identity() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// How many changes the log of a relation of `rows` rows keeps. Past that, starting afresh costs as little.
fn capacity(rows: usize) -> usize {
    256 + rows / 8
}

impl Default for History {
    fn default() -> Self {
        let now = Stamp { identity: fresh_identity(), version: 0 };
        Self {
            now,
            observed: AtomicBool::new(false),
            log: VecDeque::new(),
            aliased: Columns::default(),
            forks: Vec::new(),
        }
    }
}

/// A copy is about to diverge from its original, so it takes a new identity.
impl Clone for History {
    fn clone(&self) -> Self {
        let recent_forks = &self.forks[self.forks.len().saturating_sub(7)..];
        Self {
            now: Stamp { identity: fresh_identity(), ..self.now },
            observed: self.observed.load(Ordering::Relaxed).into(),
            log: self.log.clone(),
            aliased: self.aliased,
            forks: [recent_forks, &[self.now]].concat(),
        }
    }
}

impl History {
    #[inline]
    pub fn stamp(&self) -> Stamp {
        self.observed.store(true, Ordering::Relaxed);
        self.now
    }

    /// Notes that one row was added or removed, leaving `rows` rows.
    #[inline]
    pub fn record(&mut self, row: &[Id], added: bool, rows: usize) {
        self.now.version += 1;
        if *self.observed.get_mut() {
            self.log.push_back(added.into());
            self.log.extend(row);
            let excess = self.log.len().saturating_sub(capacity(rows) * (row.len() + 1));
            self.log.drain(..excess);
        }
    }

    /// Notes that many rows were removed and added, leaving `rows` rows.
    pub fn record_all(&mut self, added: &Table, removed: &Table, rows: usize) {
        self.aliased = self.aliased.union(added.aliased()).union(removed.aliased());
        let count = added.len() + removed.len();
        if *self.observed.get_mut() && count <= capacity(rows) {
            removed.rows().for_each_row(|row| self.record(row, false, rows));
            added.rows().for_each_row(|row| self.record(row, true, rows));
        } else {
            self.now.version += count as u64;
            self.log.clear();
        }
    }

    /// The net rows added to and removed from `table` since `stamp`, if the log reaches that far.
    pub fn since(&self, stamp: Stamp, table: &Table) -> Option<(Table, Table)> {
        let mut lineage = self.forks.iter().chain([&self.now]);
        lineage.find(|end| end.identity == stamp.identity && end.version >= stamp.version)?;
        let entry = table.arity() + 1;
        let wanted = usize::try_from(self.now.version - stamp.version).ok()?.checked_mul(entry)?;
        let (mut added, mut removed) = (Table::new(table.arity()), Table::new(table.arity()));
        let aliased = self.aliased.union(table.aliased());
        for start in (self.log.len().checked_sub(wanted)?..self.log.len()).step_by(entry) {
            let row: Row = self.log.range(start + 1..start + entry).copied().collect();
            let (same, opposite) =
                if self.log[start] == 1 { (&mut added, &mut removed) } else { (&mut removed, &mut added) };
            if !opposite.remove(&row) {
                same.insert(&row, aliased);
            }
        }
        Some((added, removed))
    }

    pub fn visit_ids(&self, arity: usize, visit: &mut dyn FnMut(Id)) {
        let ids = self.log.iter().enumerate().filter(|(position, _)| position % (arity + 1) != 0);
        ids.for_each(|(_, &id)| visit(id));
    }

    pub fn bytes(&self) -> usize {
        self.log.capacity() * size_of::<Id>()
    }
}
