//! Brings each stratum up to date: incrementally where that is cheaper, and otherwise afresh.

use super::Run;
use super::alternation::members;
use super::database::{Change, Role};
use super::fixpoint::Purpose;
use super::variant::Variant;
use crate::host::Halt;
use crate::program::Reading;
use crate::rewrite::{Component, Stratum};
use crate::store::{Table, View};
use crate::{Literal, Predicate};

/// The most changed atoms in one clause, each set of which is joined separately.
const MOST_CHANGED_ATOMS: u32 = 8;
/// A search for proofs may check one row in this many, before starting afresh is likely to be cheaper.
const CHECKED_SHARE: usize = 8;

/// Says whose changes a component has yet to take in.
pub(super) type Unseen<'a> = &'a dyn Fn(Predicate) -> bool;

impl Run<'_> {
    pub(super) fn refresh_stratum(&mut self, stratum: &Stratum) -> Result<(), Halt> {
        let mut inputs = stratum.components.iter().flat_map(|component| &component.inputs);
        if !self.state.evaluated {
            self.compute_stratum(stratum)?;
            members(&stratum.components)
                .for_each(|predicate| self.state.database.set_change(predicate, Change::Unknown));
        } else if inputs.any(|&input| self.state.database.change(input) != Change::None) {
            match &stratum.components[..] {
                [component] if self.deserves_ranks(component) => {
                    self.state.wasted[component.predicates[0]] = 0;
                    component
                        .predicates
                        .iter()
                        .for_each(|&predicate| self.state.database.restart_ranks(predicate));
                    self.replace(&component.predicates, |run| run.compute(component))?;
                }
                [component] => self.refresh(component, &|_| true)?,
                _ => self.refresh_alternation(stratum)?,
            }
            members(&stratum.components).for_each(|predicate| self.state.database.commit(predicate));
        }
        Ok(())
    }

    /// Takes in the unseen changes to a component's inputs, and lists its own.
    pub(super) fn refresh(&mut self, component: &Component, unseen: Unseen<'_>) -> Result<(), Halt> {
        let database = &self.state.database;
        let changes =
            || component.inputs.iter().filter(|&&input| unseen(input)).map(|&input| database.change(input));
        if changes().all(|change| change == Change::None) {
            return Ok(());
        }
        let listed = changes().all(|change| change != Change::Unknown);
        self.patch_or_replace(component, listed, unseen)
    }

    /// Like [`Run::refresh`], with the rows found so far as suspects. `listed` says that no change is
    /// unknown.
    pub(super) fn patch_or_replace(
        &mut self,
        component: &Component,
        listed: bool,
        unseen: Unseen<'_>,
    ) -> Result<(), Halt> {
        if listed && !self.mixes_best_and_plain(component) {
            match self.patch(component, unseen) {
                Ok(()) => {
                    component
                        .predicates
                        .iter()
                        .for_each(|&predicate| self.state.database.list_change(predicate));
                    return Ok(());
                }
                Err(Halt::Fatal) => return Err(Halt::Fatal),
                // An error may have come from rows that are gone. If it is real, it will come again.
                Err(Halt::Raised | Halt::Enough) => self.undo(component),
            }
        }
        self.replace(&component.predicates, |run| run.compute(component))
    }

    /// Computes some predicates afresh, and lists how they have changed.
    pub(super) fn replace(
        &mut self,
        predicates: &[Predicate],
        compute: impl FnOnce(&mut Self) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let take = |&predicate: &Predicate| self.state.database.get_mut(predicate, Role::Full).take();
        let before: Vec<Table> = predicates.iter().map(take).collect();
        compute(self)?;
        let database = &mut self.state.database;
        for (&predicate, before) in predicates.iter().zip(before) {
            *database.get_mut(predicate, Role::Added) =
                database.get(predicate, Role::Full).filtered(&before, false);
            *database.get_mut(predicate, Role::Removed) =
                before.filtered(database.get(predicate, Role::Full), false);
            database.list_change(predicate);
        }
        Ok(())
    }

    /// Puts a component back as it was before a [`Run::patch`] that stopped midway.
    pub(super) fn undo(&mut self, component: &Component) {
        self.clear_proofs(component);
        self.state.finders.clear();
        for &predicate in &component.predicates {
            self.state.found[predicate].take();
            let database = &mut self.state.database;
            let [added, removed, _] = [Role::Added, Role::Removed, Role::Stale]
                .map(|role| database.get_mut(predicate, role).take());
            let full = database.get_mut(predicate, Role::Full);
            full.subtract(&added);
            full.merge(&removed, self.context);
        }
    }

    fn patch(&mut self, component: &Component, unseen: Unseen<'_>) -> Result<(), Halt> {
        self.find_stale_groups(component, unseen)?;
        self.adjust_totals(component, unseen)?;
        component.clauses.iter().try_for_each(|&clause| self.find_losses(component, clause, unseen))?;
        if !self.state.finders.is_empty() {
            self.delete(component, self.search_budget(std::slice::from_ref(component)))?;
            self.clear_proofs(component);
        }
        for &clause in &component.clauses {
            self.find_gains(component, clause, unseen)?;
            // A removed row may have hidden a worse one or an equal one, or have lacked only rank.
            let predicate = self.logic.clauses[clause].conclusion.predicate;
            let aliased = self.state.database.get(predicate, Role::Full).aliased();
            if self.logic.predicates[predicate].best.is_some()
                || !aliased.is_empty()
                || self.is_ranked(component)
            {
                self.run(component, clause, Variant::Rederive)?;
            }
        }
        component
            .predicates
            .iter()
            .for_each(|&predicate| self.state.database.get_mut(predicate, Role::Stale).clear());
        self.saturate(component, Purpose::Extend)
    }

    pub(super) fn has_unseen(&self, predicate: Predicate, role: Role, unseen: Unseen<'_>) -> bool {
        let database = &self.state.database;
        database.change(predicate) == Change::Listed
            && !database.get(predicate, role).is_empty()
            && unseen(predicate)
    }

    /// Runs a variant of a clause for each set of the atoms of `hypotheses` that `matter`.
    ///
    /// The old rows of a table are not kept. But each is either still there or among the changed ones, so
    /// these joins together cover every old match that is lost.
    pub(super) fn run_subsets(
        &mut self,
        (component, clause): (&Component, usize),
        hypotheses: &[Literal],
        matters: impl Fn(&Self, Predicate, Reading) -> bool,
        variant: fn(u64) -> Variant,
    ) -> Result<(), Halt> {
        let (mut mask, mut bit) = (Some(0u64), 0);
        for literal in hypotheses {
            literal.visit_atoms(&mut |atom, reading| {
                if matters(self, atom.predicate, reading) {
                    mask = mask.zip(1u64.checked_shl(bit)).map(|(mask, bit)| mask | bit);
                }
                bit += 1;
            });
        }
        let mask = mask.filter(|mask| mask.count_ones() <= MOST_CHANGED_ATOMS).ok_or(Halt::Enough)?;
        let subsets = std::iter::successors(Some(mask), |subset| Some(subset.checked_sub(1)? & mask));
        subsets
            .take_while(|&subset| subset != 0)
            .try_for_each(|subset| self.run(component, clause, variant(subset)))
    }

    /// Finds the rows that have lost a derivation by a clause.
    pub(super) fn find_losses(
        &mut self,
        component: &Component,
        clause: usize,
        unseen: Unseen<'_>,
    ) -> Result<(), Halt> {
        let falsified = |run: &Self, read, reading| match reading {
            Reading::Positive => run.has_unseen(read, Role::Removed, unseen),
            Reading::Negative => run.has_unseen(read, Role::Added, unseen),
            Reading::Aggregated => false,
        };
        let hypotheses = &self.logic.clauses[clause].hypotheses;
        self.run_subsets((component, clause), hypotheses, falsified, Variant::Loss)?;
        match hypotheses.last() {
            Some(Literal::Aggregate(_)) => self.run(component, clause, Variant::Outdated),
            _ => Ok(()),
        }
    }

    /// Finds the rows that have gained a derivation by a clause.
    pub(super) fn find_gains(
        &mut self,
        component: &Component,
        clause: usize,
        unseen: Unseen<'_>,
    ) -> Result<(), Halt> {
        for (position, literal) in self.logic.clauses[clause].hypotheses.iter().enumerate() {
            let gains = match literal {
                Literal::Positive(atom) => self.has_unseen(atom.predicate, Role::Added, unseen),
                Literal::Negative(atom) => self.has_unseen(atom.predicate, Role::Removed, unseen),
                _ => matches!(literal, Literal::Aggregate(_)),
            };
            if gains {
                self.run(component, clause, Variant::Gain(position))?;
            }
        }
        Ok(())
    }

    /// How many rows a search may visit, before starting the components afresh is likely to be cheaper.
    pub(super) fn search_budget(&self, components: &[Component]) -> usize {
        let full = |&predicate: &Predicate| self.state.database.get(predicate, Role::Full).rows().view();
        let cost = |component: &Component| {
            // A closure is computed a word at a time where it is dense.
            let limit =
                |keys: usize| if component.closure.is_some() { keys * (8 + keys / 64) } else { usize::MAX };
            let own =
                component.predicates.iter().map(full).map(|rows| rows.len().min(limit(rows.distinct_keys())));
            own.chain(component.inputs.iter().map(full).map(View::len)).sum::<usize>()
        };
        16 + components.iter().map(cost).sum::<usize>() / CHECKED_SHARE
    }
}
