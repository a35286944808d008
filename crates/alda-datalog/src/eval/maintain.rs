//! Brings each stratum up to date: incrementally where that is cheaper, and otherwise afresh.

use super::Run;
use super::database::{Change, Role};
use super::fixpoint::Purpose;
use super::variant::Variant;
use crate::host::Halt;
use crate::program::Reading;
use crate::rewrite::{Component, Stratum};
use crate::store::Table;
use crate::{Literal, Predicate};

/// The most changed atoms in one clause, each set of which is joined separately.
const MOST_CHANGED_ATOMS: u32 = 8;
/// A search for proofs may check one row in this many, before starting afresh is likely to be cheaper.
const CHECKED_SHARE: usize = 8;

/// Says whose changes a component has yet to take in.
type Unseen<'a> = &'a dyn Fn(Predicate) -> bool;

impl Run<'_> {
    pub(super) fn refresh_stratum(&mut self, stratum: &Stratum) -> Result<(), Halt> {
        let predicates = || stratum.components.iter().flat_map(|component| &component.predicates).copied();
        let mut inputs = stratum.components.iter().flat_map(|component| &component.inputs);
        if !self.state.evaluated {
            self.compute_stratum(stratum)?;
            predicates().for_each(|predicate| self.state.database.set_change(predicate, Change::Unknown));
        } else if inputs.any(|&input| self.state.database.change(input) != Change::None) {
            match &stratum.components[..] {
                [component] => self.refresh(component, &|_| true)?,
                _ => self.replace(&predicates().collect::<Vec<_>>(), |run| run.compute_stratum(stratum))?,
            }
            predicates().for_each(|predicate| self.state.database.commit(predicate));
        }
        Ok(())
    }

    /// Fills the empty tables of a stratum.
    ///
    /// A recursion through negation takes the alternating fixpoint: true rows only grow, and possible rows
    /// only shrink. Each side is maintained under the other's changes, so a step costs only what it decides.
    fn compute_stratum(&mut self, stratum: &Stratum) -> Result<(), Halt> {
        stratum.components.iter().try_for_each(|component| self.compute(component))?;
        if stratum.components.len() == 1 {
            return Ok(());
        }
        let sides = stratum.components.partition_point(|component| self.logic.holds_possible_rows(component));
        let (mut next, mut last) = stratum.components.split_at(sides);
        fn members(side: &[Component]) -> impl Iterator<Item = Predicate> {
            side.iter().flat_map(|component| &component.predicates).copied()
        }
        let mut inside = vec![false; self.logic.predicates.len()];
        members(&stratum.components).for_each(|predicate| inside[predicate] = true);
        for predicate in members(last) {
            let database = &mut self.state.database;
            *database.get_mut(predicate, Role::Added) = database.get(predicate, Role::Full).clone();
            database.list_change(predicate);
        }
        while members(last).any(|predicate| self.state.database.change(predicate) != Change::None) {
            next.iter().try_for_each(|component| self.refresh(component, &|predicate| inside[predicate]))?;
            members(last).for_each(|predicate| self.state.database.forget_change(predicate));
            (next, last) = (last, next);
        }
        Ok(())
    }

    /// Takes in the unseen changes to a component's inputs, and lists its own.
    fn refresh(&mut self, component: &Component, unseen: Unseen<'_>) -> Result<(), Halt> {
        let database = &self.state.database;
        let changes =
            || component.inputs.iter().filter(|&&input| unseen(input)).map(|&input| database.change(input));
        if changes().all(|change| change == Change::None) {
            return Ok(());
        }
        if changes().all(|change| change != Change::Unknown) && !self.mixes_best_and_plain(component) {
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
    fn replace(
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
    fn undo(&mut self, component: &Component) {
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
        self.find_losses(component, unseen)?;
        if !self.state.finders.is_empty() {
            let tables = component.predicates.iter().chain(&component.inputs);
            let rows: usize =
                tables.map(|&predicate| self.state.database.get(predicate, Role::Full).len()).sum();
            self.delete(component, 16 + rows / CHECKED_SHARE)?;
            self.clear_proofs(component);
        }
        self.find_gains(component, unseen)?;
        component
            .predicates
            .iter()
            .for_each(|&predicate| self.state.database.get_mut(predicate, Role::Stale).clear());
        self.saturate(component, Purpose::Extend)
    }

    fn has_unseen(&self, predicate: Predicate, role: Role, unseen: Unseen<'_>) -> bool {
        let database = &self.state.database;
        database.change(predicate) == Change::Listed
            && !database.get(predicate, role).is_empty()
            && unseen(predicate)
    }

    /// Runs a variant of a clause for each set of the atoms of `hypotheses` that `matter`.
    ///
    /// The old rows of a table are not kept. But each is either still there or among the changed ones, so
    /// these joins together cover every old match that is lost.
    fn run_subsets(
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

    /// Lists the groups of aggregates whose matches have changed, and finds their old summaries.
    fn find_stale_groups(&mut self, component: &Component, unseen: Unseen<'_>) -> Result<(), Halt> {
        let changed = |run: &Self, read, _| run.state.database.change(read) == Change::Listed && unseen(read);
        let logic = self.logic;
        for &clause in &component.clauses {
            let Some(literal @ Literal::Aggregate(aggregate)) = logic.clauses[clause].hypotheses.last()
            else {
                continue;
            };
            literal.visit_atoms(&mut |atom, _| {
                let database = &mut self.state.database;
                let mut both = database.get(atom.predicate, Role::Added).clone();
                both.merge(database.get(atom.predicate, Role::Removed), self.context);
                *database.get_mut(atom.predicate, Role::Changed) = both;
            });
            let result =
                self.run_subsets((component, clause), &aggregate.hypotheses, changed, Variant::Touch);
            literal.visit_atoms(&mut |atom, _| {
                self.state.database.get_mut(atom.predicate, Role::Changed).clear()
            });
            result?;
        }
        while let Some(predicate) = self.state.finders.pop() {
            *self.state.database.get_mut(predicate, Role::Stale) = self.take_found(predicate);
        }
        Ok(())
    }

    fn find_losses(&mut self, component: &Component, unseen: Unseen<'_>) -> Result<(), Halt> {
        let falsified = |run: &Self, read, reading| match reading {
            Reading::Positive => run.has_unseen(read, Role::Removed, unseen),
            Reading::Negative => run.has_unseen(read, Role::Added, unseen),
            Reading::Aggregated => false,
        };
        for &index in &component.clauses {
            let hypotheses = &self.logic.clauses[index].hypotheses;
            self.run_subsets((component, index), hypotheses, falsified, Variant::Loss)?;
            if let Some(Literal::Aggregate(_)) = hypotheses.last() {
                self.run(component, index, Variant::Outdated)?;
            }
        }
        Ok(())
    }

    fn find_gains(&mut self, component: &Component, unseen: Unseen<'_>) -> Result<(), Halt> {
        for &index in &component.clauses {
            let clause = &self.logic.clauses[index];
            for (position, literal) in clause.hypotheses.iter().enumerate() {
                let gains = match literal {
                    Literal::Positive(atom) => self.has_unseen(atom.predicate, Role::Added, unseen),
                    Literal::Negative(atom) => self.has_unseen(atom.predicate, Role::Removed, unseen),
                    _ => matches!(literal, Literal::Aggregate(_)),
                };
                if gains {
                    self.run(component, index, Variant::Gain(position))?;
                }
            }
            // A removed row may have hidden a worse one, or an equal one with other ids.
            let predicate = clause.conclusion.predicate;
            if self.logic.predicates[predicate].best.is_some()
                || self.state.database.expects_aliases(predicate)
            {
                self.run(component, index, Variant::Rederive)?;
            }
        }
        Ok(())
    }
}
