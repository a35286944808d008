//! The public face of storage: a set of rows that is cheap to copy and remembers its recent changes.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use smallvec::SmallVec;

use crate::history::{History, Stamp};
use crate::store::{Columns, Row, Table, Trie};
use crate::{Context, Id, MAX_ARITY};

/// A set of rows of ids, all of one arity.
///
/// Cloning takes constant time. Clones share their rows and indexes until one of them is written, and that
/// write copies them all, so drop clones and iterators before updating where you can.
///
/// Rows are compared up to [aliases](crate::Aliases): a relation never holds two equal rows, and keeps
/// the ids of the first. It iterates in ascending order of ids. Every row passed to a method must have
/// the relation's arity, or the method panics.
#[derive(Clone)]
pub struct Relation(Arc<Shared>);

#[derive(Clone)]
struct Shared {
    table: Table,
    history: History,
    plans: Counter,
}

#[derive(Default)]
struct Counter(AtomicU32);

impl Clone for Counter {
    fn clone(&self) -> Self {
        Self(self.0.load(Ordering::Relaxed).into())
    }
}

/// The net difference between two states of a relation.
///
/// It compares exact ids, so a row that was replaced by an equal one is in both parts.
#[derive(Clone, Debug)]
pub struct Changes {
    /// The rows that only the later state holds.
    pub added: Relation,
    /// The rows that only the earlier state holds.
    pub removed: Relation,
}

impl Relation {
    /// An empty relation.
    ///
    /// # Panics
    /// If `arity` exceeds [`MAX_ARITY`].
    pub fn new(arity: usize) -> Self {
        assert!(arity <= MAX_ARITY, "a relation has at most {MAX_ARITY} columns");
        Self::from_table(Table::new(arity))
    }

    /// The distinct rows among `rows`, which lie one after another. Much faster than inserting each.
    ///
    /// # Panics
    /// If `arity` exceeds [`MAX_ARITY`], or `rows` is not a whole number of rows.
    pub fn from_rows(arity: usize, mut rows: Vec<Id>, context: &Context) -> Self {
        assert!(
            arity <= MAX_ARITY && rows.len().is_multiple_of(arity),
            "the ids do not form rows of {arity}"
        );
        if rows.is_empty() {
            return Self::new(arity);
        }
        let aliases = context.aliases();
        let mut aliased = Columns::default();
        if !aliases.is_unused() && rows.iter().any(|&id| aliases.is_alias(id)) {
            let columns = rows.chunks_exact(arity).map(|row| Columns::with_aliases(row, aliases));
            aliased = columns.fold(aliased, Columns::union);
            let mut seen = Trie::new(arity);
            let canonical = |row: &[Id]| row.iter().map(|&id| aliases.canonical(id)).collect::<Row>();
            rows = rows
                .chunks_exact(arity)
                .filter(|row| seen.insert(&canonical(row)))
                .flatten()
                .copied()
                .collect();
        }
        Self::from_table(Table::from_trie(Trie::build(arity, rows, context), aliased))
    }

    /// The number of columns.
    #[inline]
    pub fn arity(&self) -> usize {
        self.table().arity()
    }

    /// The number of rows.
    #[inline]
    pub fn len(&self) -> usize {
        self.table().len()
    }

    /// Whether there are no rows.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.table().is_empty()
    }

    /// Whether a clone or an iterator shares the rows, so that a write would copy them.
    pub fn is_shared(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }

    /// An estimate of the memory held, indexes and log included.
    pub fn bytes(&self) -> usize {
        self.table().bytes() + self.0.history.bytes()
    }

    /// A number that relations have in common for as long as they share their memory.
    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    /// Whether a row equal to `row` is stored.
    #[inline]
    pub fn contains(&self, row: &[Id], context: &Context) -> bool {
        self.check(row.len());
        let (table, aliases) = (self.table(), context.aliases());
        if table.aliased().is_empty() {
            table.rows().view().descend(row.iter().map(|&id| aliases.canonical(id))).is_some()
        } else {
            table.find(row, aliases).is_some()
        }
    }

    /// The stored row that equals `row`.
    pub fn find(&self, row: &[Id], context: &Context) -> Option<impl AsRef<[Id]> + use<>> {
        self.check(row.len());
        self.table().find(row, context.aliases())
    }

    /// The first row in iteration order.
    pub fn first(&self) -> Option<impl AsRef<[Id]> + use<>> {
        let mut take = |row: &[Id]| ControlFlow::Break(Row::from_slice(row));
        self.table()
            .rows()
            .view()
            .try_rows_after(self.arity(), None, &mut Row::new(), &mut take)
            .break_value()
    }

    /// Adds a row, unless an equal one is stored. Returns whether it did.
    pub fn insert(&mut self, row: &[Id], context: &Context) -> bool {
        if self.contains(row, context) {
            return false;
        }
        let Shared { table, history, .. } = Arc::make_mut(&mut self.0);
        table.insert(row, Columns::with_aliases(row, context.aliases()));
        history.record(row, true, table.len());
        true
    }

    /// Removes the row that equals `row`. Returns whether there was one.
    pub fn remove(&mut self, row: &[Id], context: &Context) -> bool {
        let Some(stored) = self.find(row, context) else { return false };
        let Shared { table, history, .. } = Arc::make_mut(&mut self.0);
        table.remove(stored.as_ref());
        history.record(stored.as_ref(), false, table.len());
        true
    }

    /// Removes every row, and forgets the log.
    pub fn clear(&mut self) {
        if !self.is_empty() {
            *self = Self::new(self.arity());
        }
    }

    /// The rows as they are now. Later updates do not affect the iterator.
    pub fn rows(&self) -> Rows {
        Rows { relation: Some(self.clone()), arity: self.arity(), buffer: Vec::new(), buffered: 0, next: 0 }
    }

    /// Visits each row.
    pub fn for_each(&self, visit: impl FnMut(&[Id])) {
        self.table().rows().for_each_row(visit);
    }

    /// Visits each whole row that equals `pattern` in the columns where that is `Some`.
    ///
    /// This uses an index, which is built on first use and kept up to date from then on.
    pub fn select(&self, pattern: &[Option<Id>], context: &Context, mut visit: impl FnMut(&[Id])) {
        let _ = self.try_select(pattern, context, |row| {
            visit(row);
            ControlFlow::<()>::Continue(())
        });
    }

    /// Like [`Relation::select`], but `visit` may stop early.
    pub fn try_select<B>(
        &self,
        pattern: &[Option<Id>],
        context: &Context,
        mut visit: impl FnMut(&[Id]) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        self.check(pattern.len());
        let (table, aliases) = (self.table(), context.aliases());
        let order = table.order_leading_with(|column| pattern[column].is_some());
        let keys: Row = order.iter().map_while(|&column| pattern[usize::from(column)]).collect();
        let free = pattern.len() - keys.len();
        let mut row = Row::from_elem(0, pattern.len());
        let mut restore = |indexed: &[Id]| {
            order.iter().zip(indexed).for_each(|(&column, &id)| row[usize::from(column)] = id);
            visit(&row)
        };
        table.index(&order, context).view().descend_equal(
            &keys,
            aliases,
            &mut Row::new(),
            &mut |prefix, rest| rest.try_rows_after(free, None, prefix, &mut restore),
        )
    }

    /// Names the present state. The relation logs its changes from the first call on.
    #[inline]
    pub fn stamp(&self) -> Stamp {
        self.0.history.stamp()
    }

    /// What changed since `stamp`. `None` if the stamp is another relation's, or the log no longer reaches
    /// it: the log keeps 256 changes and one more for every eight rows.
    pub fn changes_since(&self, stamp: Stamp) -> Option<Changes> {
        let (added, removed) = self.tables_since(stamp)?;
        Some(Changes { added: Self::from_table(added), removed: Self::from_table(removed) })
    }

    /// What changed from `earlier` to this relation, found by comparing all rows.
    pub fn changes_from(&self, earlier: &Self) -> Changes {
        self.check(earlier.arity());
        let only = |own: &Self, other: &Self| Self::from_table(own.table().filtered(other.table(), false));
        Changes { added: only(self, earlier), removed: only(earlier, self) }
    }

    /// Visits every id that the rows or the log hold, some more than once.
    pub fn visit_ids(&self, visit: &mut dyn FnMut(Id)) {
        if self.arity() > 0 {
            // Bitmaps are merged first, so that a dense relation costs its words and not its rows.
            let mut dense = Trie::new(1);
            self.table().rows().view().for_each_set(self.arity(), |prefix, set| {
                prefix.iter().copied().for_each(&mut *visit);
                if set.work() * 4 < set.len() {
                    dense.add(&[], set);
                } else {
                    set.iter().for_each(&mut *visit);
                }
            });
            dense.for_each_row(|row| visit(row[0]));
        }
        self.0.history.visit_ids(self.arity(), visit);
    }

    pub(crate) fn from_table(table: Table) -> Self {
        Self(Arc::new(Shared { table, history: History::default(), plans: Counter::default() }))
    }

    #[inline]
    pub(crate) fn table(&self) -> &Table {
        &self.0.table
    }

    /// The rows, for a caller that will [`commit`](Self::commit) whatever it changes.
    #[inline]
    pub(crate) fn table_mut(&mut self) -> &mut Table {
        &mut Arc::make_mut(&mut self.0).table
    }

    pub(crate) fn commit(&mut self, added: &Table, removed: &Table) {
        let Shared { table, history, .. } = Arc::make_mut(&mut self.0);
        history.record_all(added, removed, table.len());
    }

    /// How many joins have been planned on this relation. The more there are, the more an index is worth.
    pub(crate) fn plans(&self) -> f64 {
        self.0.plans.0.load(Ordering::Relaxed).into()
    }

    /// Notes that one join has been planned on some relations, which may repeat.
    pub(crate) fn count_plan<'a>(relations: impl Iterator<Item = &'a Self>) {
        let counts: SmallVec<[_; 4]> = relations
            .map(|relation| &relation.0.plans.0)
            .map(|count| (count, count.load(Ordering::Relaxed)))
            .collect();
        counts
            .into_iter()
            .for_each(|(count, before)| count.store(before.saturating_add(1), Ordering::Relaxed));
    }

    pub(crate) fn tables_since(&self, stamp: Stamp) -> Option<(Table, Table)> {
        self.0.history.since(stamp, self.table())
    }

    #[inline]
    fn check(&self, arity: usize) {
        assert_eq!(arity, self.arity(), "the row's length is not the relation's arity");
    }
}

impl fmt::Debug for Relation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut set = formatter.debug_set();
        self.for_each(|row| _ = set.entry(&row));
        set.finish()
    }
}

/// An iterator that owns a snapshot of a relation, and lets go of it once its last rows are buffered.
#[derive(Clone, Debug)]
pub struct Rows {
    relation: Option<Relation>,
    arity: usize,
    buffer: Vec<Id>,
    buffered: usize,
    next: usize,
}

impl Rows {
    /// The relation as it was when the loop began, while that is still held.
    pub fn relation(&self) -> Option<&Relation> {
        self.relation.as_ref()
    }

    /// The next row, if there is one.
    #[inline]
    pub fn next_row(&mut self) -> Option<&[Id]> {
        if self.next == self.buffered {
            self.refill()?;
        }
        self.next += 1;
        Some(&self.buffer[(self.next - 1) * self.arity..][..self.arity])
    }

    /// Visits every id that the iterator holds, some more than once.
    pub fn visit_ids(&self, visit: &mut dyn FnMut(Id)) {
        self.buffer.iter().for_each(|&id| visit(id));
        if let Some(relation) = &self.relation {
            relation.visit_ids(visit);
        }
    }

    fn refill(&mut self) -> Option<()> {
        let relation = self.relation.take()?;
        let last =
            (self.buffered > 0).then(|| Row::from_slice(&self.buffer[self.buffer.len() - self.arity..]));
        // Batches grow, so that a loop that stops early pays little.
        let wanted = (self.buffered * 4).clamp(16, 1024);
        self.buffer.clear();
        (self.buffered, self.next) = (0, 0);
        let view = relation.table().rows().view();
        let stopped = view.try_rows_after(self.arity, last.as_deref(), &mut Row::new(), &mut |row| {
            self.buffer.extend(row.iter().copied());
            self.buffered += 1;
            if self.buffered < wanted { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        self.relation = stopped.is_break().then_some(relation);
        (self.buffered > 0).then_some(())
    }
}
