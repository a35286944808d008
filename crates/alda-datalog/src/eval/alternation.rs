//! The well-founded model of a recursion through negation, as an alternating fixpoint.
//!
//! True rows only grow, and possible rows only shrink. Each side is maintained under the other's changes, so
//! a step costs only what it decides. After a change to the inputs, the rows that could depend on it are
//! reset to undefined, and the alternation goes on from there.

use super::Run;
use super::database::{Change, Role};
use super::fixpoint::Purpose;
use super::variant::Variant;
use crate::Predicate;
use crate::host::Halt;
use crate::rewrite::{Component, Cone, Stratum};
use crate::store::Table;

pub(super) fn members(components: &[Component]) -> impl Iterator<Item = Predicate> {
    components.iter().flat_map(|component| &component.predicates).copied()
}

/// The rows of one predicate that a change could affect, and those of them that it had.
struct Reset {
    predicate: Predicate,
    rows: Table,
    before: Table,
}

impl Run<'_> {
    /// Fills the empty tables of a stratum.
    pub(super) fn compute_stratum(&mut self, stratum: &Stratum) -> Result<(), Halt> {
        stratum.components.iter().try_for_each(|component| self.compute(component))?;
        if stratum.components.len() == 1 {
            return Ok(());
        }
        for predicate in members(self.sides(stratum).1) {
            let database = &mut self.state.database;
            *database.get_mut(predicate, Role::Added) = database.get(predicate, Role::Full).clone();
            database.list_change(predicate);
        }
        self.alternate(stratum)
    }

    /// Takes in the changes to the inputs of a recursion through negation, and lists its own.
    pub(super) fn refresh_alternation(&mut self, stratum: &Stratum) -> Result<(), Halt> {
        let mut inputs = stratum.components.iter().flat_map(|component| &component.inputs);
        // Resetting compares exact ids, so it cannot be used where rows hold aliases.
        let is_exact = |predicate| self.state.database.get(predicate, Role::Full).aliased().is_empty();
        if let Some(cone) = &stratum.cone
            && members(&stratum.components).all(is_exact)
            && inputs.all(|&input| self.state.database.change(input) != Change::Unknown)
        {
            match self.trace(stratum, cone) {
                Ok(true) => return self.decide_again(stratum),
                Err(Halt::Fatal) => return Err(Halt::Fatal),
                _ => stratum.components.iter().for_each(|component| self.undo(component)),
            }
        }
        self.replace(&members(&stratum.components).collect::<Vec<_>>(), |run| run.compute_stratum(stratum))
    }

    /// The components for possible rows, and those for true rows.
    fn sides<'s>(&self, stratum: &'s Stratum) -> (&'s [Component], &'s [Component]) {
        stratum.components.split_at(
            stratum.components.partition_point(|component| self.logic.holds_possible_rows(component)),
        )
    }

    /// Goes on from the true rows that are listed as added.
    fn alternate(&mut self, stratum: &Stratum) -> Result<(), Halt> {
        let (mut next, mut last) = self.sides(stratum);
        let is_inside = membership(stratum);
        while members(last).any(|predicate| self.state.database.change(predicate) != Change::None) {
            next.iter().try_for_each(|component| self.refresh(component, &is_inside))?;
            members(last).for_each(|predicate| self.state.database.forget_change(predicate));
            (next, last) = (last, next);
        }
        Ok(())
    }

    /// Makes checked rows of all that the changes could affect. Returns whether they can be reset cheaply.
    fn trace(&mut self, stratum: &Stratum, cone: &Cone) -> Result<bool, Halt> {
        let (any, mut budget) = (&stratum.components[0], self.search_budget(&stratum.components));
        for &clause in &cone.sources {
            self.find_losses(any, clause, &|_| true)?;
            self.find_gains(any, clause, &|_| true)?;
        }
        while let Some(predicate) = self.state.finders.pop_front() {
            let rows = self.take_found(predicate);
            if rows.len() > budget || !rows.aliased().is_empty() {
                return Ok(false);
            }
            budget -= rows.len();
            self.state.database.get_mut(predicate, Role::Checked).merge(&rows, self.context);
            *self.state.database.get_mut(predicate, Role::Delta) = rows;
            let mut spreaders = cone.spreaders.get(&predicate).into_iter().flatten();
            let result = spreaders.try_for_each(|&clause| self.run(any, clause, Variant::Delta(0)));
            self.state.database.get_mut(predicate, Role::Delta).clear();
            result?;
        }
        Ok(true)
    }

    /// Resets the checked rows to undefined, finds what they are now, and lists the difference.
    fn decide_again(&mut self, stratum: &Stratum) -> Result<(), Halt> {
        let (possible, certain) = self.sides(stratum);
        let database = &mut self.state.database;
        let reset = |predicate| {
            let rows = database.get_mut(predicate, Role::Checked).take();
            Reset { predicate, before: rows.filtered(database.get(predicate, Role::Full), true), rows }
        };
        let resets: Vec<_> = members(&stratum.components).map(reset).collect();
        let (mut optimistic, mut pessimistic) = resets.split_at(members(possible).count());
        optimistic
            .iter()
            .for_each(|reset| database.get_mut(reset.predicate, Role::Full).merge(&reset.rows, self.context));
        pessimistic
            .iter()
            .for_each(|reset| database.get_mut(reset.predicate, Role::Full).subtract(&reset.before));

        for component in possible {
            for reset in optimistic.split_off(..component.predicates.len()).into_iter().flatten() {
                self.state.found[reset.predicate] = reset.rows.rows().clone();
                self.state.finders.extend((!reset.rows.is_empty()).then_some(reset.predicate));
            }
            self.patch_or_replace(component, true, &|_| false)?;
        }
        members(possible).for_each(|predicate| self.state.database.forget_change(predicate));
        for component in certain {
            for reset in pessimistic.split_off(..component.predicates.len()).into_iter().flatten() {
                *self.state.database.get_mut(reset.predicate, Role::Stale) = reset.rows.clone();
            }
            component.clauses.iter().try_for_each(|&clause| self.run(component, clause, Variant::Revisit))?;
            self.saturate(component, Purpose::Extend)?;
            for &predicate in &component.predicates {
                self.state.database.get_mut(predicate, Role::Stale).clear();
                self.state.database.list_change(predicate);
            }
        }
        self.alternate(stratum)?;

        let database = &mut self.state.database;
        for Reset { predicate, rows, before } in resets {
            let after = rows.filtered(database.get(predicate, Role::Full), true);
            *database.get_mut(predicate, Role::Added) = after.filtered(&before, false);
            *database.get_mut(predicate, Role::Removed) = before.filtered(&after, false);
            database.list_change(predicate);
        }
        Ok(())
    }
}

fn membership(stratum: &Stratum) -> impl Fn(Predicate) -> bool {
    let mut inside: Vec<_> = members(&stratum.components).collect();
    inside.sort_unstable();
    move |predicate| inside.binary_search(&predicate).is_ok()
}
