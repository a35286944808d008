//! Deletion without a search, for recursions where the search for proofs has kept being long.
//!
//! In a large, well-connected graph nearly every row has another proof, but finding it means going back
//! through much of the graph. So such a component records the round that derived each row, its *rank*. Every
//! row then has a derivation from rows of lower rank, and one step back shows whether it still does. Rows
//! that do not are removed, and derived again afterwards if they can be.

use super::Run;
use super::database::Role;
use super::variant::Variant;
use crate::host::Halt;
use crate::rewrite::Component;
use crate::store::{Set, Table, Trie};
use crate::{Atom, Id};

/// The most rows to rank. A rank takes about 30 bytes, where a row in a bitmap takes one bit.
const MOST_RANKED: usize = 1 << 22;

/// The rank of each row of one predicate.
#[derive(Debug)]
pub(super) struct Ranks(Trie);

impl Ranks {
    pub fn new(arity: usize) -> Self {
        Self(Trie::new(arity + 1))
    }

    fn get(&self, row: &[Id]) -> Option<u32> {
        self.0.view().descend(row.iter().copied())?.set().iter().next()
    }

    pub fn insert(&mut self, rows: &Table, rank: u32) {
        rows.rows().for_each_row(|row| _ = self.0.add(row, Set::one(&rank)));
    }

    pub fn remove(&mut self, rows: &Table) {
        rows.rows().for_each_row(|row| _ = self.get(row).map(|rank| self.0.remove(&[row, &[rank]].concat())));
    }

    pub fn bytes(&self) -> usize {
        self.0.bytes()
    }
}

impl Run<'_> {
    pub(super) fn is_ranked(&self, component: &Component) -> bool {
        self.state.database.ranks(component.predicates[0]).is_some()
    }

    /// Whether searches have wasted about as much as computing the component again with ranks would cost.
    pub(super) fn deserves_ranks(&self, component: &Component) -> bool {
        let wasted = self.state.wasted[component.predicates[0]];
        let rows = || {
            component.predicates.iter().map(|&predicate| self.state.database.get(predicate, Role::Full).len())
        };
        // Closures are quick to compute afresh, and a best value has few derivations to search.
        wasted > 0
            && rows().sum::<usize>() <= MOST_RANKED
            && component.is_recursive()
            && component.closure.is_none()
            && component.predicates.iter().all(|&predicate| self.logic.predicates[predicate].best.is_none())
            && wasted > self.search_budget(std::slice::from_ref(component))
    }

    /// Leaves as suspects only the rows that have no derivation from rows of lower rank.
    pub(super) fn seek_support(&mut self, component: &Component) -> Result<(), Halt> {
        for &index in &component.clauses {
            let derivations = self.list(component, index, Variant::Support)?;
            let (clause, database) = (&self.logic.clauses[index], &mut self.state.database);
            let premises = || {
                clause.atoms().map(|(_, atom)| atom).filter(|atom| component.recurs_through(atom.predicate))
            };
            let mut supported = Trie::new(clause.conclusion.terms.len());
            let mut ids = &derivations.ids[..];
            for _ in 0..derivations.rows {
                let mut take = |atom: &Atom| {
                    let row = ids.split_off(..atom.terms.len()).unwrap_or_default();
                    (row, database.ranks(atom.predicate).and_then(|ranks| ranks.get(row)).unwrap_or(u32::MAX))
                };
                let (row, rank) = take(&clause.conclusion);
                if premises().map(|atom| take(atom).1).max() < Some(rank) {
                    supported.insert(row);
                }
            }
            let suspects = database.get_mut(clause.conclusion.predicate, Role::Suspect);
            suspects.subtract(&Table::from_trie(supported, suspects.aliased()));
        }
        Ok(())
    }
}
