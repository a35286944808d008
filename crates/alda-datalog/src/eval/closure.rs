//! Computes a recursion that only follows the edges of a graph, in one pass over that graph.

use std::time::Instant;

use super::Run;
use super::database::Role;
use super::variant::Variant;
use crate::host::Halt;
use crate::plan::Catalog;
use crate::rewrite::{Closure, Component, edge};
use crate::store::{Columns, Table, Trie, propagate};
use crate::{Literal, Predicate, Term};

/// The rows of some clauses.
enum Pairs {
    /// Those of another predicate, which the one clause only copies.
    Stored(Predicate),
    Found(Table),
}

impl Run<'_> {
    /// Fills the empty table of a closure. Returns false, having done nothing, if its edges forbid that.
    pub(super) fn compute_closure(&mut self, component: &Component, closure: &Closure) -> Result<bool, Halt> {
        let steps = |steps: &[(usize, usize)], column| {
            steps
                .iter()
                .map(|&(clause, position)| (clause, Variant::Edges(position, column)))
                .collect::<Vec<_>>()
        };
        let exits: Vec<_> = closure.exits.iter().map(|&clause| (clause, Variant::Whole)).collect();
        let own = self.pairs(component, &exits)?;
        let before = self.pairs(component, &steps(&closure.before, 0))?;
        let after = self.pairs(component, &steps(&closure.after, 1))?;

        let database = &self.state.database;
        let tables = [&own, &before, &after].map(|pairs| match pairs {
            Pairs::Stored(predicate) => database.get(*predicate, Role::Full),
            Pairs::Found(table) => table,
        });
        let [own, before, after] = tables.map(Table::rows);
        let edges = match closure.transitive || !after.is_empty() {
            false => Some(before),
            // Steps that only repeat the exits make this their transitive closure, on either side.
            true => {
                [before, after].into_iter().all(|steps| steps.is_empty() || same(steps, own)).then_some(own)
            }
        };
        let Some(edges) = edges.filter(|_| tables.iter().all(|table| table.aliased().is_empty())) else {
            return Ok(false);
        };

        let recursive = component.clauses.iter().find(|clause| !closure.exits.contains(clause));
        self.rule = recursive.and_then(|&clause| self.logic.clauses[clause].rule);
        let started = self.profile.is_some().then(Instant::now);
        let report = &mut |steps: usize, bytes| self.link.spend(steps as u64, &|| database.bytes() + bytes);
        let rows = propagate(own, edges, self.context, report)?;
        self.record(started, rows.len() - own.len());
        *self.state.database.get_mut(component.predicates[0], Role::Full) =
            Table::from_trie(rows, Columns::default());
        Ok(true)
    }

    fn pairs(&mut self, component: &Component, clauses: &[(usize, Variant)]) -> Result<Pairs, Halt> {
        if let [(clause, variant)] = *clauses
            && let Some(copied) = self.copied(clause, variant)
        {
            self.rule = self.logic.clauses[clause].rule.filter(|_| variant == Variant::Whole);
            self.record(
                self.profile.is_some().then(Instant::now),
                self.state.database.get(copied, Role::Full).len(),
            );
            return Ok(Pairs::Stored(copied));
        }
        clauses.iter().try_for_each(|&(clause, variant)| self.run(component, clause, variant))?;
        self.state.finders.clear();
        Ok(Pairs::Found(self.take_found(component.predicates[0])))
    }

    /// The predicate whose rows a variant of a clause only copies, if there is one.
    fn copied(&self, clause: usize, variant: Variant) -> Option<Predicate> {
        let clause = &self.logic.clauses[clause];
        let (atom, output) = match (variant, &clause.hypotheses[..]) {
            (Variant::Whole, [Literal::Positive(atom)]) => {
                (atom, clause.conclusion.terms[..].try_into().ok()?)
            }
            (Variant::Edges(position, column), both @ [_, _]) => {
                (both[1 - position].positive()?, edge(clause, position, column)?)
            }
            _ => return None,
        };
        matches!(output, [Term::Variable(from), Term::Variable(to)] if from != to && atom.terms == output)
            .then_some(atom.predicate)
    }
}

fn same(left: &Trie, right: &Trie) -> bool {
    std::ptr::eq(left, right) || (left.len() == right.len() && left.filtered(right, false).is_empty())
}
