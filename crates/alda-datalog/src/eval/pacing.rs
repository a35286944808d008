//! Holds back the less promising rows of a recursion through a best value.
//!
//! Where values keep being beaten, as in shortest paths, most work goes into rows that will not last. Taking
//! the best rows first approaches Dijkstra's order. They wait in a lazily sorted stack of buckets, so a round
//! still takes a whole batch.

use crate::host::{Halt, Link};
use crate::{Extreme, Id, Predicate};

/// A round takes about one waiting row in this many,
const SHARE: usize = 16;
/// but at least this many rows.
const LEAST_ROWS: usize = 64;

/// The rows that one fixpoint holds back.
#[derive(Debug, Default)]
pub(super) struct Pacing {
    mode: Mode,
    queues: Vec<Queue>,
}

#[derive(Clone, Copy, Debug, Default)]
enum Mode {
    /// No row has been beaten so far.
    #[default]
    Watching,
    /// Rows are held back, and this many have been beaten all the same.
    Holding(usize),
    /// The values cannot be compared across keys, or poor ones lead to good ones, which can make this
    /// order exponential.
    Abandoned,
}

#[derive(Debug)]
struct Queue {
    predicate: Predicate,
    /// Better buckets come later. The first has no limit.
    buckets: Vec<Bucket>,
}

#[derive(Debug, Default)]
struct Bucket {
    /// The worst value that belongs here.
    limit: Id,
    /// Rows with their value last, one after another.
    rows: Vec<Id>,
}

/// Compares the values of rows.
pub(super) struct Ranking<'a> {
    pub width: usize,
    pub extreme: Extreme,
    pub link: &'a mut dyn Link,
}

impl Ranking<'_> {
    #[inline]
    fn is_worse(&mut self, value: Id, other: Id) -> Result<bool, Halt> {
        Ok(value != other && self.extreme.prefers(self.link.compare(other, value)?))
    }

    /// A value that about a third of `rows` are no worse than.
    fn pivot(&mut self, rows: &[Id]) -> Result<Id, Halt> {
        let mut sample: Vec<Id> = Vec::new();
        for &value in rows[self.width - 1..].iter().step_by(rows.len() / self.width / 8 * self.width).take(8)
        {
            let mut place = sample.len();
            while place > 0 && self.is_worse(sample[place - 1], value)? {
                place -= 1;
            }
            sample.insert(place, value);
        }
        Ok(sample[2])
    }
}

impl Pacing {
    /// A predicate that has rows waiting.
    pub fn waiting(&self) -> Option<Predicate> {
        self.queues.first().map(|queue| queue.predicate)
    }

    /// Notes that a round has beaten `beaten` of the `stored` rows.
    pub fn observe(&mut self, beaten: usize, stored: usize) {
        self.mode = match self.mode {
            Mode::Watching if beaten > 0 => Mode::Holding(0),
            Mode::Holding(count) if count > 4 * stored => Mode::Abandoned,
            Mode::Holding(count) => Mode::Holding(count + beaten),
            unchanged => unchanged,
        };
    }

    /// Swaps `rows` for those whose turn it is. Returns whether they may have changed.
    pub fn exchange(
        &mut self,
        predicate: Predicate,
        rows: &mut Vec<Id>,
        mut ranking: Ranking<'_>,
    ) -> Result<bool, Halt> {
        let holding = matches!(self.mode, Mode::Holding(_));
        let mut queue = match self.queues.iter().position(|queue| queue.predicate == predicate) {
            Some(index) => self.queues.swap_remove(index),
            None if holding && rows.len() > LEAST_ROWS * ranking.width => {
                Queue { predicate, buckets: vec![Bucket::default()] }
            }
            None => return Ok(false),
        };
        let sorted = if holding {
            queue.add(rows, &mut ranking).and_then(|()| queue.refine(&mut ranking))
        } else {
            Err(Halt::Raised)
        };
        match sorted {
            Ok(()) => {
                *rows = queue.buckets.pop().unwrap_or_default().rows;
                self.queues.extend((!queue.buckets.is_empty()).then_some(queue));
            }
            Err(Halt::Raised) => {
                self.mode = Mode::Abandoned;
                rows.extend(queue.buckets.into_iter().flat_map(|bucket| bucket.rows));
            }
            Err(halt) => return Err(halt),
        }
        Ok(true)
    }
}

impl Queue {
    fn add(&mut self, rows: &[Id], ranking: &mut Ranking<'_>) -> Result<(), Halt> {
        for row in rows.chunks_exact(ranking.width) {
            let mut place = 0;
            while place + 1 < self.buckets.len()
                && !ranking.is_worse(row[row.len() - 1], self.buckets[place + 1].limit)?
            {
                place += 1;
            }
            self.buckets[place].rows.extend(row.iter().copied());
        }
        Ok(())
    }

    /// Splits the last bucket until it is the size for a round.
    fn refine(&mut self, ranking: &mut Ranking<'_>) -> Result<(), Halt> {
        let waiting: usize = self.buckets.iter().map(|bucket| bucket.rows.len()).sum();
        let wanted = (waiting / SHARE).max(LEAST_ROWS * ranking.width);
        while let Some(last) = self.buckets.last_mut().filter(|last| last.rows.len() > wanted) {
            let limit = ranking.pivot(&last.rows)?;
            let (mut better, mut worse) = (Vec::new(), Vec::new());
            for row in last.rows.chunks_exact(ranking.width) {
                let side =
                    if ranking.is_worse(row[row.len() - 1], limit)? { &mut worse } else { &mut better };
                side.extend(row.iter().copied());
            }
            if worse.is_empty() {
                break;
            }
            last.rows = worse;
            self.buckets.push(Bucket { limit, rows: better });
        }
        Ok(())
    }
}
