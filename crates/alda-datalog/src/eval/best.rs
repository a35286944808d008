//! Predicates that keep only the best value of one column for each *key*, which is the other columns.
//!
//! Joins find candidates as they find any rows, but with the value last. The best of them for each key then
//! challenges the stored row.

use super::Run;
use super::database::Role;
use crate::host::Halt;
use crate::store::{Order, Row, Table, Trie, View};
use crate::{Aliases, Best, Id, Predicate};

/// The column order that puts the value after its key.
pub(super) fn key_order(arity: usize, best: Best) -> Order {
    (0..arity)
        .filter(|&column| column != best.column)
        .chain([best.column])
        .map(|column| column as u16)
        .collect()
}

/// Appends to `row` the stored row whose key equals `key`, if there is one, and returns its value.
#[inline]
fn push_rival(by_key: View<'_>, key: &[Id], aliases: Option<&Aliases>, row: &mut Vec<Id>) -> Option<Id> {
    let equal = match aliases {
        Some(aliases) => Some(by_key.find_equal(key, aliases)?),
        None => None,
    };
    let key = equal.as_deref().unwrap_or(key);
    let value = by_key.descend(key.iter().copied())?.set().iter().next()?;
    row.extend(key.iter().copied().chain([value]));
    Some(value)
}

impl<'a> Run<'a> {
    /// The rows found for a predicate that are now its best, and the stored rows that they beat.
    pub(super) fn take_improvements(
        &mut self,
        predicate: Predicate,
        best: Best,
    ) -> Result<(Table, Table), Halt> {
        let mut found = self.state.found[predicate].take();
        let aliases = self.aliases_in_keys(predicate, &found);
        if let Some(aliases) = aliases {
            found = unify_keys(&found, aliases);
        }
        let full = self.state.database.get(predicate, Role::Full);
        let by_key = full.index(&key_order(full.arity(), best), self.context).view();
        let (mut better, mut beaten) = (Vec::new(), Vec::new());
        let mut result = Ok(());
        found.view().for_each_set(found.width(), |key, candidates| {
            let before = beaten.len();
            let rival = push_rival(by_key, key, aliases, &mut beaten);
            let mut values = rival.into_iter().chain(candidates.iter());
            let Some(first) = values.next().filter(|_| result.is_ok()) else { return };
            let prefer = |kept, value| {
                Ok(if best.extreme.prefers(self.link.compare(value, kept)?) { value } else { kept })
            };
            match values.try_fold(first, prefer) {
                Ok(winner) if Some(winner) == rival => beaten.truncate(before),
                Ok(winner) => better.extend(key.iter().copied().chain([winner])),
                Err(halt) => result = Err(halt),
            }
        });
        if result.is_err() {
            self.rule = self
                .logic
                .clauses
                .iter()
                .filter(|clause| clause.conclusion.predicate == predicate)
                .find_map(|clause| clause.rule);
        }
        result.map(|()| (self.table_of(predicate, best, better), self.table_of(predicate, best, beaten)))
    }

    /// The stored rows that have the same key as one of `rows`, which are in key order.
    pub(super) fn rivals(&self, predicate: Predicate, best: Best, rows: &Trie) -> Table {
        let full = self.state.database.get(predicate, Role::Full);
        let by_key = full.index(&key_order(full.arity(), best), self.context).view();
        let (aliases, mut rivals) = (self.aliases_in_keys(predicate, rows), Vec::new());
        rows.view().for_each_set(rows.width(), |key, _| _ = push_rival(by_key, key, aliases, &mut rivals));
        self.table_of(predicate, best, rivals)
    }

    /// A table of `rows`, which are in key order.
    fn table_of(&self, predicate: Predicate, best: Best, mut rows: Vec<Id>) -> Table {
        let arity = self.logic.predicates[predicate].arity;
        if best.column + 1 < arity {
            rows.chunks_exact_mut(arity).for_each(|row| row[best.column..].rotate_right(1));
        }
        self.label(predicate, Trie::build(arity, rows, self.context))
    }

    /// The aliases, if a key of the stored rows or of `rows` may hold one.
    fn aliases_in_keys(&self, predicate: Predicate, rows: &Trie) -> Option<&'a Aliases> {
        let (database, aliases) = (&self.state.database, self.context.aliases());
        let value = self.logic.predicates[predicate].best?.column;
        let stored = database.get(predicate, Role::Full).aliased();
        let mut any = (0..rows.width()).any(|column| stored.contains(column) && column != value);
        if !any && database.expects_aliases(predicate) {
            rows.view()
                .for_each_set(rows.width(), |key, _| any |= key.iter().any(|&id| aliases.is_alias(id)));
        }
        any.then_some(aliases)
    }
}

/// The same rows, where keys that are equal up to aliases all take the ids of the first.
fn unify_keys(rows: &Trie, aliases: &Aliases) -> Trie {
    let mut unified = Trie::new(rows.width());
    rows.view().for_each_set(rows.width(), |key, values| {
        let key: Row = unified.view().find_equal(key, aliases).unwrap_or_else(|| key.into());
        unified.add(&key, values);
    });
    unified
}
