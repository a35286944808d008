//! The tables of each predicate: its rows, and the working sets of the algorithms.

use super::ranks::Ranks;
use crate::plan::Catalog;
use crate::rewrite::Logic;
use crate::store::Table;
use crate::{Context, Predicate, Relation};

/// What a table holds, of one predicate's rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// All of them.
    Full,
    /// Those that the last round found.
    Delta,
    /// Those that this update has added, net.
    Added,
    /// Those that this update has removed, net.
    Removed,
    /// Both of the above, while an aggregate needs them.
    Changed,
    /// The groups that an aggregate must summarise again, each with a filler for the result.
    /// In a recursion through negation, the rows that were reset to undefined.
    Stale,
    /// Those that have lost a derivation, and are not yet proved.
    Suspect,
    /// Those for which a proof is sought.
    Checked,
    /// Those checked rows that are next in turn.
    Frontier,
    /// Those checked rows whose premises have not been looked up.
    Open,
    /// Those checked rows that have a proof.
    Proved,
}

impl Role {
    const ALL: [Self; 11] = [
        Self::Full,
        Self::Delta,
        Self::Added,
        Self::Removed,
        Self::Changed,
        Self::Stale,
        Self::Suspect,
        Self::Checked,
        Self::Frontier,
        Self::Open,
        Self::Proved,
    ];

    /// The number that an atom uses for this table of `predicate`.
    #[inline]
    pub fn of(self, predicate: Predicate) -> usize {
        predicate << 4 | self as usize
    }
}

/// The inverse of [`Role::of`].
#[inline]
pub(crate) fn locate(table: usize) -> (Predicate, Role) {
    (table >> 4, Role::ALL[table & 15])
}

/// How a predicate differs from what it was before this update.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Change {
    None,
    /// By its added and removed rows.
    Listed,
    Unknown,
}

#[derive(Debug)]
pub(crate) struct Database {
    entries: Vec<Entry>,
    /// The predicates whose change is not [`Change::None`], and some others.
    changed: Vec<Predicate>,
    /// The latest rank given.
    rank: u32,
}

#[derive(Debug)]
struct Entry {
    full: Relation,
    /// The tables for the other roles.
    working: [Table; Role::ALL.len() - 1],
    change: Change,
    /// Whether rows found for the predicate may hold aliases.
    expects_aliases: bool,
    ranks: Option<Ranks>,
}

impl Database {
    pub fn new(logic: &Logic) -> Self {
        let entries = logic.predicates.iter().map(|signature| Entry {
            full: Relation::from_table(Table::new(signature.arity)),
            working: std::array::from_fn(|_| Table::new(signature.arity)),
            change: Change::None,
            expects_aliases: false,
            ranks: None,
        });
        Self { entries: entries.collect(), changed: Vec::new(), rank: 0 }
    }

    #[inline]
    pub fn get(&self, predicate: Predicate, role: Role) -> &Table {
        self.table(role.of(predicate))
    }

    #[inline]
    pub fn get_mut(&mut self, predicate: Predicate, role: Role) -> &mut Table {
        let entry = &mut self.entries[predicate];
        if role == Role::Full { entry.full.table_mut() } else { &mut entry.working[role as usize - 1] }
    }

    pub fn relation(&self, predicate: Predicate) -> &Relation {
        &self.entries[predicate].full
    }

    pub fn relation_mut(&mut self, predicate: Predicate) -> &mut Relation {
        &mut self.entries[predicate].full
    }

    pub fn relations(&self) -> impl Iterator<Item = &Relation> {
        self.entries.iter().map(|entry| &entry.full)
    }

    #[inline]
    pub fn change(&self, predicate: Predicate) -> Change {
        self.entries[predicate].change
    }

    pub fn set_change(&mut self, predicate: Predicate, change: Change) {
        if std::mem::replace(&mut self.entries[predicate].change, change) == Change::None
            && change != Change::None
        {
            self.changed.push(predicate);
        }
    }

    /// Notes that the added and removed tables now say how a predicate has changed.
    pub fn list_change(&mut self, predicate: Predicate) {
        let same =
            self.get(predicate, Role::Added).is_empty() && self.get(predicate, Role::Removed).is_empty();
        self.set_change(predicate, if same { Change::None } else { Change::Listed });
    }

    /// Writes a derived predicate's listed change to its relation's log.
    pub fn commit(&mut self, predicate: Predicate) {
        let Entry { full, working, change, .. } = &mut self.entries[predicate];
        if *change == Change::Listed {
            full.commit(&working[Role::Added as usize - 1], &working[Role::Removed as usize - 1]);
        }
    }

    pub fn forget_change(&mut self, predicate: Predicate) {
        self.entries[predicate].change = Change::None;
        self.get_mut(predicate, Role::Added).clear();
        self.get_mut(predicate, Role::Removed).clear();
    }

    pub fn forget_changes(&mut self) {
        while let Some(predicate) = self.changed.pop() {
            self.forget_change(predicate);
        }
    }

    /// Adds `rows`, none of which the predicate has, to its net change.
    pub fn note_added(&mut self, predicate: Predicate, rows: &Table, context: &Context) {
        self.note(predicate, rows, (Role::Added, Role::Removed), context);
    }

    /// Removes `rows`, all of which the predicate has, and adds that to its net change.
    pub fn remove(&mut self, predicate: Predicate, rows: &Table, context: &Context) {
        if !rows.is_empty() {
            self.get_mut(predicate, Role::Full).subtract(rows);
            self.entries[predicate].ranks.iter_mut().for_each(|ranks| ranks.remove(rows));
            self.note(predicate, rows, (Role::Removed, Role::Added), context);
        }
    }

    fn note(
        &mut self,
        predicate: Predicate,
        rows: &Table,
        (same, opposite): (Role, Role),
        context: &Context,
    ) {
        let opposite = self.get_mut(predicate, opposite);
        if opposite.is_empty() {
            return self.get_mut(predicate, same).merge(rows, context);
        }
        let net = rows.filtered(opposite, false);
        opposite.subtract(rows);
        self.get_mut(predicate, same).merge(&net, context);
    }

    pub(super) fn ranks(&self, predicate: Predicate) -> Option<&Ranks> {
        self.entries[predicate].ranks.as_ref()
    }

    /// Forgets a predicate's ranks, and records them from now on.
    pub fn restart_ranks(&mut self, predicate: Predicate) {
        self.entries[predicate].ranks = Some(Ranks::new(self.get(predicate, Role::Full).arity()));
    }

    /// Gives some new rows a rank above all others, if the predicate has ranks.
    #[inline]
    pub fn rank(&mut self, predicate: Predicate, rows: &Table) {
        let Some(ranks) = &mut self.entries[predicate].ranks else { return };
        self.rank += 1;
        ranks.insert(rows, self.rank);
        if self.rank == u32::MAX - 1 {
            self.entries.iter_mut().for_each(|entry| entry.ranks = None);
            self.rank = 0;
        }
    }

    pub fn expect_aliases(&mut self, predicate: Predicate) {
        self.entries[predicate].expects_aliases = true;
    }

    pub fn expects_aliases(&self, predicate: Predicate) -> bool {
        self.entries[predicate].expects_aliases
    }
}

impl Catalog for Database {
    #[inline]
    fn table(&self, id: usize) -> &Table {
        let entry = &self.entries[id >> 4];
        (id & 15).checked_sub(1).map_or_else(|| entry.full.table(), |role| &entry.working[role])
    }

    fn bytes(&self) -> usize {
        let tables = self.entries.iter().flat_map(|entry| entry.working.iter().chain([entry.full.table()]));
        let ranks = self.entries.iter().filter_map(|entry| entry.ranks.as_ref()).map(Ranks::bytes);
        tables.filter(|table| !table.is_empty()).map(Table::bytes).chain(ranks).sum()
    }
}
