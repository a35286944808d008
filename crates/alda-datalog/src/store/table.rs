//! A set of rows with the indexes that have been asked of it.

use std::sync::{Mutex, OnceLock, PoisonError};

use smallvec::SmallVec;

use super::statistics::Statistics;
use super::{Row, Trie};
use crate::{Aliases, Context, Id};

/// A permutation of columns: level `i` of an index holds column `order[i]`.
pub(crate) type Order = SmallVec<[u16; 8]>;

/// A set of columns, which may hold too many: all columns from the 64th on count as one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Columns(u64);

impl Columns {
    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub fn contains(self, column: usize) -> bool {
        self.0 >> column.min(63) & 1 == 1
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// The columns in which `row` holds an alias.
    #[inline]
    pub fn with_aliases(row: &[Id], aliases: &Aliases) -> Self {
        let columns = row.iter().enumerate().filter(|&(_, &id)| aliases.is_alias(id));
        Self(columns.fold(0, |mask, (column, _)| mask | 1 << column.min(63)))
    }
}

#[derive(Debug)]
pub(crate) struct Table {
    rows: Trie,
    /// The columns that hold an alias, or once did.
    aliased: Columns,
    /// A list that only grows, so that readers need no lock.
    indexes: OnceLock<Box<Index>>,
    statistics: Mutex<Statistics>,
}

#[derive(Clone, Debug)]
struct Index {
    order: Order,
    rows: Trie,
    next: OnceLock<Box<Index>>,
}

impl Clone for Table {
    fn clone(&self) -> Self {
        Self { indexes: self.indexes.clone(), ..Self::from_trie(self.rows.clone(), self.aliased) }
    }
}

impl Table {
    pub fn new(arity: usize) -> Self {
        Self::from_trie(Trie::new(arity), Columns::default())
    }

    #[inline]
    pub fn from_trie(rows: Trie, aliased: Columns) -> Self {
        Self { rows, aliased, indexes: OnceLock::new(), statistics: Mutex::default() }
    }

    #[inline]
    pub fn rows(&self) -> &Trie {
        &self.rows
    }

    #[inline]
    pub fn arity(&self) -> usize {
        self.rows.width()
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    #[inline]
    pub fn aliased(&self) -> Columns {
        self.aliased
    }

    /// An estimate of the memory held.
    pub fn bytes(&self) -> usize {
        self.rows.bytes() + self.indexes().map(|index| index.rows.bytes()).sum::<usize>()
    }

    /// The column orders of the indexes, besides the natural one.
    #[inline]
    pub fn orders(&self) -> impl Iterator<Item = &[u16]> {
        self.indexes().map(|index| &*index.order)
    }

    /// The rows in the given column order. An index is built on first use, and kept up to date.
    #[inline]
    pub fn index(&self, order: &[u16], context: &Context) -> &Trie {
        if order.is_sorted() || self.is_empty() {
            return &self.rows;
        }
        let mut link = &self.indexes;
        loop {
            let index = link.get_or_init(|| {
                let rows = self.rows.permuted(order, context);
                Box::new(Index { order: order.into(), rows, next: OnceLock::new() })
            });
            if *index.order == *order {
                return &index.rows;
            }
            link = &index.next;
        }
    }

    /// An order that starts with the `leading` columns: one that exists, if any does.
    pub fn order_leading_with(&self, leading: impl Fn(usize) -> bool) -> Order {
        let fits = |order: &[u16]| order.is_sorted_by_key(|&column| !leading(column.into()));
        let mut order: Order = (0..self.arity() as u16).collect();
        if !fits(&order) {
            match self.orders().find(|order| fits(order)) {
                Some(existing) => order.copy_from_slice(existing),
                None => order.sort_by_key(|&column| !leading(column.into())),
            }
        }
        order
    }

    /// An estimate of the number of distinct ids in each column.
    pub fn distinct(&self) -> SmallVec<[f32; 4]> {
        let mut distinct = if self.len() <= 32 || self.arity() == 1 {
            SmallVec::from_elem(self.len().max(1) as f32, self.arity())
        } else {
            let mut statistics = self.statistics.lock().unwrap_or_else(PoisonError::into_inner);
            SmallVec::from_slice(statistics.distinct(&self.rows))
        };
        let tries = self.indexes().map(|index| (usize::from(index.order[0]), &index.rows));
        for (column, trie) in tries.chain([(0, &self.rows)]).take(self.arity() * 4) {
            distinct[column] = trie.view().distinct_keys().max(1) as f32;
        }
        distinct
    }

    /// The stored row that equals `row` up to aliases.
    pub fn find(&self, row: &[Id], aliases: &Aliases) -> Option<Row> {
        if self.aliased.is_empty() {
            let row: Row = row.iter().map(|&id| aliases.canonical(id)).collect();
            self.rows.contains(&row).then_some(row)
        } else {
            self.rows.view().find_equal(row, aliases)
        }
    }

    /// Adds exactly this row, which holds aliases in the `aliased` columns.
    pub fn insert(&mut self, row: &[Id], aliased: Columns) -> bool {
        let added = self.rows.insert(row);
        if added {
            self.aliased = self.aliased.union(aliased);
            self.update_indexes(|order, rows| _ = rows.insert(&permute(row, order)));
        }
        added
    }

    /// Removes exactly this row.
    pub fn remove(&mut self, row: &[Id]) -> bool {
        let removed = self.rows.remove(row);
        if removed {
            self.update_indexes(|order, rows| _ = rows.remove(&permute(row, order)));
        }
        removed
    }

    /// Adds every row of `other`.
    pub fn merge(&mut self, other: &Self, context: &Context) {
        self.aliased = self.aliased.union(other.aliased);
        self.rows.merge(&other.rows, context);
        self.update_indexes(|order, rows| {
            if other.len() <= 64 {
                other.rows.for_each_row(|row| _ = rows.insert(&permute(row, order)));
            } else {
                rows.merge(other.index(order, context), context);
            }
        });
    }

    /// Removes every row of `other`.
    pub fn subtract(&mut self, other: &Self) {
        self.rows.subtract(&other.rows);
        self.update_indexes(|order, rows| {
            other.rows.for_each_row(|row| _ = rows.remove(&permute(row, order)))
        });
    }

    /// The rows whose presence in `other` equals `present`, comparing exact ids.
    pub fn filtered(&self, other: &Self, present: bool) -> Self {
        Self::from_trie(self.rows.filtered(&other.rows, present), self.aliased)
    }

    /// Leaves this table empty, and returns what it held.
    #[inline]
    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::new(self.arity()))
    }

    #[inline]
    pub fn clear(&mut self) {
        if !self.is_empty() {
            *self = Self::new(self.arity());
        }
    }

    #[inline]
    fn indexes(&self) -> impl Iterator<Item = &Index> {
        std::iter::successors(self.indexes.get(), |index| index.next.get()).map(|index| &**index)
    }

    #[inline]
    fn update_indexes(&mut self, mut update: impl FnMut(&[u16], &mut Trie)) {
        let mut link = &mut self.indexes;
        while let Some(index) = link.get_mut() {
            update(&index.order, &mut index.rows);
            link = &mut index.next;
        }
    }
}

#[inline]
fn permute(row: &[Id], order: &[u16]) -> Row {
    order.iter().map(|&column| row[usize::from(column)]).collect()
}
