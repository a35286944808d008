//! Hands out the results of a repeated `infer` without copying them each time.
//!
//! A result shares its rows with the evaluation, so an update copies them if the script still holds it, as in
//! `r := infer(...)` in a loop. The old rows are kept here. Once the script lets go of them they are brought up to
//! date from the log and handed out again, which leaves the evaluation's own rows unshared.

use alda_datalog::{Context, Relation, Stamp};

/// Smaller results are cheap to copy.
const MIN_ROWS: usize = 256;
const MAX_COPIES: usize = 3;

/// Earlier states of one goal's rows, each with the stamp that the evaluation's rows had then.
#[derive(Default)]
pub struct Copies(Vec<(Relation, Stamp)>);

impl Copies {
    /// Call it before the rows are updated.
    pub fn keep_if_lent(&mut self, rows: &Relation) {
        if rows.is_shared()
            && rows.len() >= MIN_ROWS
            && !self.0.iter().any(|(_, stamp)| *stamp == rows.stamp())
        {
            if self.0.len() == MAX_COPIES {
                self.0.remove(0);
            }
            self.0.push((rows.clone(), rows.stamp()));
        }
    }

    /// A relation with the same rows.
    pub fn lend(&mut self, rows: &Relation, context: &Context) -> Relation {
        let now = rows.stamp();
        let is_usable = |(copy, stamp): &(Relation, Stamp)| *stamp == now || !copy.is_shared();
        while let Some(at) = self.0.iter().rposition(is_usable) {
            let (mut copy, stamp) = self.0.remove(at);
            if let Some(changes) = rows.changes_since(stamp) {
                changes.removed.for_each(|row| _ = copy.remove(row, context));
                changes.added.for_each(|row| _ = copy.insert(row, context));
                self.0.push((copy.clone(), now));
                return copy;
            }
        }
        rows.clone()
    }

    pub fn relations(&self) -> impl Iterator<Item = &Relation> {
        self.0.iter().map(|(rows, _)| rows)
    }
}
