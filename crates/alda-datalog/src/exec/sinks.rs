//! Where the results of a plan go.

use crate::host::{Halt, Link};
use crate::store::{Accumulator, Row, Scratch, Set, Trie, View};
use crate::{Aliases, Extreme, Id};

pub(crate) trait Sink {
    fn row(&mut self, row: &[Id], link: &mut dyn Link) -> Result<(), Halt>;

    /// Takes a row for each id of a set that is not empty. Only for [`Mode::Sets`](crate::plan::Mode::Sets).
    fn set(&mut self, _prefix: &[Id], _set: Set<'_>) {
        unreachable!("the plan gives single rows")
    }

    /// Takes some rows of no columns. Only for [`Mode::Count`](crate::plan::Mode::Count).
    fn repeat(&mut self, _rows: usize) {
        unreachable!("the plan does not count")
    }

    /// An estimate of the memory that the results hold.
    fn bytes(&self) -> usize;
}

/// Lists rows as they come.
pub(crate) struct RowSink {
    pub ids: Vec<Id>,
    pub rows: usize,
    /// The number of rows at which to stop the plan.
    pub limit: usize,
}

impl RowSink {
    pub fn unlimited() -> Self {
        Self { ids: Vec::new(), rows: 0, limit: usize::MAX }
    }
}

impl Sink for RowSink {
    #[inline]
    fn row(&mut self, row: &[Id], _: &mut dyn Link) -> Result<(), Halt> {
        self.ids.extend(row.iter().copied());
        self.rows += 1;
        if self.rows < self.limit { Ok(()) } else { Err(Halt::Enough) }
    }

    fn repeat(&mut self, rows: usize) {
        self.rows += rows;
    }

    fn bytes(&self) -> usize {
        self.ids.capacity() * size_of::<Id>()
    }
}

/// A [`Collector`]'s working memory, which is worth keeping between runs.
#[derive(Debug, Default)]
pub(crate) struct Buffers {
    /// The prefix of the rows in `union`.
    prefix: Vec<Id>,
    union: Accumulator,
    scratch: Scratch,
}

/// Adds to a trie the rows that are not already known.
pub(super) struct Collector<'a> {
    pub known: View<'a>,
    pub fresh: &'a mut Trie,
    pub buffers: &'a mut Buffers,
    /// Whether to unite consecutive results with one prefix before looking at the tries.
    pub clustered: bool,
}

impl Collector<'_> {
    /// Delivers the results that are still being united.
    #[inline]
    pub fn flush(&mut self) {
        let Buffers { prefix, union, scratch } = self.buffers;
        if union.is_empty() {
            return;
        }
        union.drain_into(scratch);
        if let Some(known) = self.known.descend(prefix.iter().copied()) {
            scratch.subtract(known.set());
        }
        self.fresh.add(prefix, scratch.set());
    }
}

impl Sink for Collector<'_> {
    #[inline]
    fn row(&mut self, row: &[Id], _: &mut dyn Link) -> Result<(), Halt> {
        match row.split_last() {
            Some((last, prefix)) => self.set(prefix, Set::one(last)),
            None if self.known.len() == 0 => _ = self.fresh.insert(row),
            None => {}
        }
        Ok(())
    }

    #[inline]
    fn set(&mut self, prefix: &[Id], set: Set<'_>) {
        if self.clustered {
            if !self.buffers.prefix.iter().eq(prefix) {
                self.flush();
                self.buffers.prefix.clear();
                self.buffers.prefix.extend(prefix.iter().copied());
            }
            return self.buffers.union.add(set);
        }
        let unknown = match (self.known.descend(prefix.iter().copied()), set) {
            (None, _) => set,
            (Some(known), Set::Sorted(&[id])) if known.set().contains(id) => return,
            (Some(_), Set::Sorted([_])) => set,
            (Some(known), _) => {
                self.buffers.scratch.load(set);
                self.buffers.scratch.subtract(known.set());
                self.buffers.scratch.set()
            }
        };
        self.fresh.add(prefix, unknown);
    }

    fn bytes(&self) -> usize {
        self.fresh.bytes()
    }
}

/// Keeps the rows whose last column beats the best so far for the other columns.
pub(crate) struct BestSink<'a> {
    pub known: View<'a>,
    pub better: &'a mut Trie,
    pub extreme: Extreme,
    pub aliases: &'a Aliases,
}

/// The row that starts with `key`, up to aliases, where keys have one row each.
#[inline]
pub(crate) fn best_of(rows: View<'_>, key: &[Id], aliases: &Aliases) -> Option<Row> {
    let (mut row, values) = match rows.descend(key.iter().copied()) {
        Some(values) => (Row::from_slice(key), values),
        None if aliases.is_unused() => return None,
        None => {
            let stored = rows.find_equal(key, aliases)?;
            let values = rows.descend(stored.iter().copied())?;
            (stored, values)
        }
    };
    row.push(values.set().iter().next()?);
    Some(row)
}

impl Sink for BestSink<'_> {
    fn row(&mut self, row: &[Id], link: &mut dyn Link) -> Result<(), Halt> {
        let key = &row[..row.len() - 1];
        let recent = best_of(self.better.view(), key, self.aliases);
        if let Some(rival) = recent.clone().or_else(|| best_of(self.known, key, self.aliases)) {
            let (own, other) = (row[key.len()], rival[key.len()]);
            if own == other || !self.extreme.prefers(link.compare(own, other)?) {
                return Ok(());
            }
        }
        self.better.insert(row);
        if let Some(beaten) = recent {
            self.better.remove(&beaten);
        }
        Ok(())
    }

    fn bytes(&self) -> usize {
        self.better.bytes()
    }
}
