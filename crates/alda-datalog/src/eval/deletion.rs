//! Removes the rows that have lost all their proofs, and no others.
//!
//! This is the backward/forward algorithm, a set at a time. A row that loses a derivation is a suspect.
//! The search for another proof goes backward through the suspects' premises, one layer at a time, and after
//! each layer forward from the rows that need no recursion. It stops as soon as every suspect is proved.
//! Suspects that are still unproved when the premises run out are removed, and their conclusions are the next
//! suspects.

use super::database::Role;
use super::fixpoint::Purpose;
use super::variant::Variant;
use super::{Run, key_order};
use crate::Predicate;
use crate::host::Halt;
use crate::rewrite::Component;
use crate::store::{Table, Trie};

/// A search through this many rows is not worth avoiding.
const FREE_SEARCH: usize = 4;

impl Run<'_> {
    /// Starts from the rows found so far as suspects. Gives up with [`Halt::Enough`] after `budget` rows.
    pub(super) fn delete(&mut self, component: &Component, mut budget: usize) -> Result<(), Halt> {
        while self.take_suspects() {
            if self.is_ranked(component) {
                self.seek_support(component)?;
                budget = budget.checked_sub(self.count(component, Role::Suspect)).ok_or(Halt::Enough)?;
            } else {
                let before = budget;
                let result = self.seek_proofs(component, &mut budget);
                let dead = if result.is_ok() { self.count(component, Role::Suspect) } else { 0 };
                self.state.wasted[component.predicates[0]] +=
                    (before - budget).saturating_sub(dead + FREE_SEARCH);
                result?;
            }
            for &predicate in &component.predicates {
                for &(clause, position) in self.readers_if_any(component, predicate, Role::Suspect) {
                    self.run(component, clause, Variant::Spread(position))?;
                }
            }
            for &predicate in &component.predicates {
                let database = &mut self.state.database;
                let dead = database.get_mut(predicate, Role::Suspect).take();
                database.remove(predicate, &dead, self.context);
            }
        }
        Ok(())
    }

    /// Empties the working tables of [`Run::delete`], also after it has stopped midway.
    pub(super) fn clear_proofs(&mut self, component: &Component) {
        for &predicate in &component.predicates {
            for role in [Role::Suspect, Role::Checked, Role::Frontier, Role::Open, Role::Proved] {
                self.state.database.get_mut(predicate, role).clear();
            }
        }
    }

    fn readers_if_any<'c>(
        &self,
        component: &'c Component,
        predicate: Predicate,
        role: Role,
    ) -> &'c [(usize, usize)] {
        if self.state.database.get(predicate, role).is_empty() {
            &[]
        } else {
            component.readers_of(predicate)
        }
    }

    /// Makes suspects of the stored rows that the found rows stand for. Returns whether there are any.
    fn take_suspects(&mut self) -> bool {
        let mut any = false;
        while let Some(predicate) = self.state.finders.pop_front() {
            let found = self.take_found(predicate);
            let stored = self.stored_rows(predicate, &found);
            any |= !stored.is_empty();
            let database = &mut self.state.database;
            *database.get_mut(predicate, Role::Frontier) =
                stored.filtered(database.get(predicate, Role::Checked), false);
            *database.get_mut(predicate, Role::Suspect) = stored;
        }
        any
    }

    /// The stored rows that equal one of `found`, or that hold the best value in its place.
    fn stored_rows(&self, predicate: Predicate, found: &Table) -> Table {
        if let Some(best) = self.logic.predicates[predicate].best {
            return self.rivals(predicate, best, found.index(&key_order(found.arity(), best), self.context));
        }
        let full = self.state.database.get(predicate, Role::Full);
        if found.aliased().is_empty() {
            return found.filtered(full, true);
        }
        let mut stored = Trie::new(found.arity());
        found
            .rows()
            .for_each_row(|row| _ = full.find(row, self.context.aliases()).map(|row| stored.insert(&row)));
        Table::from_trie(stored, full.aliased())
    }

    fn count(&self, component: &Component, role: Role) -> usize {
        component.predicates.iter().map(|&predicate| self.state.database.get(predicate, role).len()).sum()
    }

    /// Leaves as suspects only the rows that have no proof.
    fn seek_proofs(&mut self, component: &Component, budget: &mut usize) -> Result<(), Halt> {
        loop {
            self.check_frontier(component, budget)?;
            if self.count(component, Role::Suspect) == 0 || self.count(component, Role::Open) == 0 {
                return Ok(());
            }
            for &predicate in &component.predicates {
                let database = &mut self.state.database;
                let open = database.get_mut(predicate, Role::Open).take();
                *database.get_mut(predicate, Role::Frontier) =
                    open.filtered(database.get(predicate, Role::Proved), false);
            }
            for &(clause, position) in
                component.predicates.iter().flat_map(|&predicate| component.readers_of(predicate))
            {
                self.run(component, clause, Variant::Premises(position))?;
            }
            component
                .predicates
                .iter()
                .for_each(|&predicate| self.state.database.get_mut(predicate, Role::Frontier).clear());
            while let Some(predicate) = self.state.finders.pop_front() {
                *self.state.database.get_mut(predicate, Role::Frontier) = self.take_found(predicate);
            }
        }
    }

    /// Adds the frontier to the checked rows, and proves all that can be proved among them.
    fn check_frontier(&mut self, component: &Component, budget: &mut usize) -> Result<(), Halt> {
        let left = budget.checked_sub(self.count(component, Role::Frontier));
        *budget = left.unwrap_or(0);
        left.ok_or(Halt::Enough)?;
        component.clauses.iter().try_for_each(|&clause| self.run(component, clause, Variant::Check))?;
        for &predicate in &component.predicates {
            let database = &mut self.state.database;
            let frontier = database.get_mut(predicate, Role::Frontier).take();
            if component.is_recursive() && !frontier.is_empty() {
                database.get_mut(predicate, Role::Checked).merge(&frontier, self.context);
                database.get_mut(predicate, Role::Open).merge(&frontier, self.context);
            }
        }
        self.saturate(component, Purpose::Prove)?;
        for &predicate in &component.predicates {
            let database = &mut self.state.database;
            let (suspects, proved) =
                (database.get(predicate, Role::Suspect), database.get(predicate, Role::Proved));
            if !suspects.is_empty() && !proved.is_empty() {
                *database.get_mut(predicate, Role::Suspect) = suspects.filtered(proved, false);
            }
        }
        Ok(())
    }
}
