//! Semi-naive evaluation of one component.
//!
//! Predicates that have found rows wait in a queue. A round takes in the rows of the first, and runs only
//! the clauses that read it.

use super::Run;
use super::database::Role;
use super::pacing::Pacing;
use super::variant::Variant;
use crate::Predicate;
use crate::host::Halt;
use crate::rewrite::Component;
use crate::store::{Columns, Table, Trie};

/// What a fixpoint is computed for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// To derive rows, starting from empty tables.
    Compute,
    /// To derive more rows, and list them as added.
    Extend,
    /// To prove checked rows.
    Prove,
}

impl Run<'_> {
    /// Fills the empty tables of a component.
    pub(super) fn compute(&mut self, component: &Component) -> Result<(), Halt> {
        if self.is_ranked(component) {
            component.predicates.iter().for_each(|&predicate| self.state.database.restart_ranks(predicate));
        }
        if let Some(closure) = &component.closure
            && self.compute_closure(component, closure)?
        {
            return Ok(());
        }
        component.clauses.iter().try_for_each(|&clause| self.run(component, clause, Variant::Whole))?;
        self.saturate(component, Purpose::Compute)?;
        if self.mixes_best_and_plain(component) {
            // The plain predicates have rows that came from values since beaten.
            let logic = self.logic;
            let is_plain = |predicate: Predicate| logic.predicates[predicate].best.is_none();
            for &predicate in component.predicates.iter().filter(|&&predicate| is_plain(predicate)) {
                self.state.database.get_mut(predicate, Role::Full).clear();
            }
            for &clause in component
                .clauses
                .iter()
                .filter(|&&clause| is_plain(logic.clauses[clause].conclusion.predicate))
            {
                self.run(component, clause, Variant::Whole)?;
            }
            self.saturate(component, Purpose::Compute)?;
        }
        Ok(())
    }

    pub(super) fn mixes_best_and_plain(&self, component: &Component) -> bool {
        let has_best = |&predicate: &Predicate| self.logic.predicates[predicate].best.is_some();
        component.predicates.iter().any(has_best) && !component.predicates.iter().all(has_best)
    }

    /// Takes in the rows found so far, and all that follow from them.
    pub(super) fn saturate(&mut self, component: &Component, purpose: Purpose) -> Result<(), Halt> {
        let variant = if purpose == Purpose::Prove { Variant::Prove } else { Variant::Delta };
        self.pacing = Pacing::default();
        while let Some(predicate) = self.state.finders.pop_front().or_else(|| self.pacing.waiting()) {
            self.advance(component, predicate, purpose)?;
            let mut readers = component.readers_of(predicate).iter();
            let result =
                readers.try_for_each(|&(clause, position)| self.run(component, clause, variant(position)));
            self.state.database.get_mut(predicate, Role::Delta).clear();
            result?;
        }
        Ok(())
    }

    /// Moves the rows found for a predicate into its tables.
    fn advance(&mut self, component: &Component, predicate: Predicate, purpose: Purpose) -> Result<(), Halt> {
        let (delta, beaten) = match self.logic.predicates[predicate].best {
            _ if purpose == Purpose::Prove => (self.take_found(predicate), None),
            Some(best) => self
                .take_improvements(component, predicate, best)
                .map(|(better, beaten)| (better, Some(beaten)))?,
            None => (self.take_distinct(predicate), None),
        };
        let database = &mut self.state.database;
        if purpose != Purpose::Prove {
            database.rank(predicate, &delta);
        }
        if purpose == Purpose::Extend {
            database.note_added(predicate, &delta, self.context);
        }
        let all =
            database.get_mut(predicate, if purpose == Purpose::Prove { Role::Proved } else { Role::Full });
        if all.is_empty() && !component.is_recursive() {
            *all = delta;
        } else {
            all.merge(&delta, self.context);
            *database.get_mut(predicate, Role::Delta) = delta;
        }
        match beaten {
            Some(beaten) if purpose == Purpose::Extend => database.remove(predicate, &beaten, self.context),
            Some(beaten) => database.get_mut(predicate, Role::Full).subtract(&beaten),
            None => {}
        }
        Ok(())
    }

    /// The rows found for a predicate.
    #[inline]
    pub(super) fn take_found(&mut self, predicate: Predicate) -> Table {
        let rows = self.state.found[predicate].take();
        self.label(predicate, rows)
    }

    /// Makes a table of rows for a predicate, noting which columns hold aliases.
    #[inline]
    pub(super) fn label(&self, predicate: Predicate, rows: Trie) -> Table {
        // Starting from the predicate's own columns keeps them steady from round to round, and so the plans.
        let mut aliased = self.state.database.get(predicate, Role::Full).aliased();
        if self.state.database.expects_aliases(predicate) {
            rows.for_each_row(|row| {
                aliased = aliased.union(Columns::with_aliases(row, self.context.aliases()))
            });
        }
        Table::from_trie(rows, aliased)
    }

    /// The rows found for a predicate, without those that equal another up to aliases.
    #[inline]
    fn take_distinct(&mut self, predicate: Predicate) -> Table {
        let found = self.take_found(predicate);
        if found.aliased().is_empty() {
            return found;
        }
        let (full, aliases) = (self.state.database.get(predicate, Role::Full).rows(), self.context.aliases());
        let mut distinct = Trie::new(found.arity());
        found.rows().for_each_row(|row| {
            if full.view().find_equal(row, aliases).is_none()
                && distinct.view().find_equal(row, aliases).is_none()
            {
                distinct.insert(row);
            }
        });
        Table::from_trie(distinct, found.aliased())
    }
}
