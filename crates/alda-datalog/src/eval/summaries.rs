//! Works out what a change to the matches of an aggregate means for its results.

use super::Run;
use super::database::{Change, Role};
use super::maintain::Unseen;
use super::variant::Variant;
use crate::host::Halt;
use crate::rewrite::Component;
use crate::store::Trie;
use crate::{Literal, Predicate, Summary};

impl Run<'_> {
    fn has_changed(&self, predicate: Predicate, unseen: Unseen<'_>) -> bool {
        self.state.database.change(predicate) == Change::Listed && unseen(predicate)
    }

    /// Lists the groups whose matches may have changed.
    pub(super) fn find_stale_groups(
        &mut self,
        component: &Component,
        unseen: Unseen<'_>,
    ) -> Result<(), Halt> {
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
            let changed = |run: &Self, read, _| run.has_changed(read, unseen);
            let result =
                self.run_subsets((component, clause), &aggregate.hypotheses, changed, Variant::Touch);
            literal.visit_atoms(&mut |atom, _| {
                self.state.database.get_mut(atom.predicate, Role::Changed).clear()
            });
            result?;
            if let Some(predicate) = self.state.finders.pop_front() {
                *self.state.database.get_mut(predicate, Role::Stale) = self.take_found(predicate);
            }
        }
        Ok(())
    }

    /// Corrects the counts or sums of the stale groups by what they have gained and lost, if that is exact:
    /// only one atom has changed, and the numbers are integers. They are then no longer stale.
    pub(super) fn adjust_totals(&mut self, component: &Component, unseen: Unseen<'_>) -> Result<(), Halt> {
        let &[index] = &component.clauses[..] else { return Ok(()) };
        let clause = &self.logic.clauses[index];
        let Some(Literal::Aggregate(aggregate)) = clause.hypotheses.last() else { return Ok(()) };
        let (predicate, arity) = (clause.conclusion.predicate, clause.conclusion.terms.len());
        let mut changed = Vec::new();
        for (position, literal) in aggregate.hypotheses.iter().enumerate() {
            literal.visit_atoms(&mut |atom, _| {
                changed.extend(self.has_changed(atom.predicate, unseen).then_some(position))
            });
        }
        let &[position] = &changed[..] else { return Ok(()) };
        if matches!(aggregate.function, Summary::Extreme(_))
            || aggregate.hypotheses[position].positive().is_none()
        {
            return Ok(());
        }

        let mut totals = self.list(component, index, Variant::Adjust(position))?;
        let (mut old, mut new) = (Trie::new(arity), Trie::new(arity));
        for row in totals.ids.chunks_exact_mut(arity + 2) {
            let Some(loss) = self.link.subtract(row[arity + 1], row[arity])? else { return Ok(()) };
            let Some(total) = self.link.subtract(row[arity - 1], loss)? else { return Ok(()) };
            if total != row[arity - 1] {
                old.insert(&row[..arity]);
                row[arity - 1] = total;
                new.insert(&row[..arity]);
            }
        }
        let (old, new) = (self.label(predicate, old), self.label(predicate, new));
        let database = &mut self.state.database;
        database.get_mut(predicate, Role::Full).merge(&new, self.context);
        database.note_added(predicate, &new, self.context);
        database.remove(predicate, &old, self.context);
        database.get_mut(predicate, Role::Stale).clear();
        Ok(())
    }
}
