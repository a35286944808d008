//! Predicates that keep only the best value of one column for each *key*, which is the other columns.
//!
//! Joins find candidates as they find any rows, but with the value last. The best of them for each key then
//! challenges the stored row.

use super::Run;
use super::database::Role;
use super::pacing::Ranking;
use crate::host::Halt;
use crate::rewrite::Component;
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

/// The value of the stored row whose key equals `key`, with that key if `aliases` can make it differ.
#[inline(always)]
fn find_rival(by_key: View<'_>, key: &[Id], aliases: Option<&Aliases>) -> Option<(Option<Row>, Id)> {
    let equal = match aliases {
        Some(aliases) => Some(by_key.find_equal(key, aliases)?),
        None => None,
    };
    let value = by_key.descend(equal.as_deref().unwrap_or(key).iter().copied())?.set().iter().next()?;
    Some((equal, value))
}

/// Appends to `rows` the stored row whose key equals `key`, if there is one.
#[inline]
fn push_rival(by_key: View<'_>, key: &[Id], aliases: Option<&Aliases>, rows: &mut Vec<Id>) {
    if let Some((equal, value)) = find_rival(by_key, key, aliases) {
        rows.extend(equal.as_deref().unwrap_or(key).iter().copied().chain([value]));
    }
}

impl<'a> Run<'a> {
    /// The rows found for a predicate that are now its best, and the stored rows that they beat.
    pub(super) fn take_improvements(
        &mut self,
        component: &Component,
        predicate: Predicate,
        best: Best,
    ) -> Result<(Table, Table), Halt> {
        let mut clauses = component.clauses.iter().rev().map(|&clause| &self.logic.clauses[clause]);
        self.rule =
            clauses.find(|clause| clause.conclusion.predicate == predicate).and_then(|clause| clause.rule);
        let found = self.state.found[predicate].take();
        let width = found.width();
        let (mut better, mut aliases) = self.winners(predicate, best, found)?;
        if self.pacing.exchange(
            predicate,
            &mut better,
            Ranking { width, extreme: best.extreme, link: self.link },
        )? {
            (better, aliases) = self.winners(predicate, best, Trie::build(width, better, self.context))?;
        }
        let (by_key, mut beaten) = (self.by_key(predicate, best), Vec::new());
        better
            .chunks_exact(width)
            .for_each(|row| push_rival(by_key, &row[..width - 1], aliases, &mut beaten));
        let stored = by_key.len();
        self.pacing.observe(beaten.len() / width, stored);
        Ok((self.table_of(predicate, best, better), self.table_of(predicate, best, beaten)))
    }

    fn by_key(&self, predicate: Predicate, best: Best) -> View<'_> {
        let full = self.state.database.get(predicate, Role::Full);
        full.index(&key_order(full.arity(), best), self.context).view()
    }

    /// The best of `candidates` for each key, where it beats the stored row, and the aliases if they matter.
    fn winners(
        &mut self,
        predicate: Predicate,
        best: Best,
        mut candidates: Trie,
    ) -> Result<(Vec<Id>, Option<&'a Aliases>), Halt> {
        let aliases = self.aliases_in_keys(predicate, &candidates);
        if let Some(aliases) = aliases {
            candidates = unify_keys(&candidates, aliases);
        }
        let full = self.state.database.get(predicate, Role::Full);
        let by_key = full.index(&key_order(full.arity(), best), self.context).view();
        let (mut winners, mut result) = (Vec::new(), Ok(()));
        candidates.view().for_each_set_beside(candidates.width(), by_key, |key, candidates| {
            let rival = find_rival(by_key, key, aliases).map(|(_, value)| value);
            let mut values = candidates.iter();
            let Some(mut winner) = rival.or_else(|| values.next()).filter(|_| result.is_ok()) else { return };
            for value in values {
                match self.link.compare(value, winner) {
                    Ok(ordering) => winner = if best.extreme.prefers(ordering) { value } else { winner },
                    Err(halt) => return result = Err(halt),
                }
            }
            if Some(winner) != rival {
                winners.extend(key.iter().copied().chain([winner]));
            }
        });
        result.map(|()| (winners, aliases))
    }

    /// The stored rows that have the same key as one of `rows`, which are in key order.
    pub(super) fn rivals(&self, predicate: Predicate, best: Best, rows: &Trie) -> Table {
        let by_key = self.by_key(predicate, best);
        let (aliases, mut rivals) = (self.aliases_in_keys(predicate, rows), Vec::new());
        rows.view().for_each_set(rows.width(), |key, _| push_rival(by_key, key, aliases, &mut rivals));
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
