//! Where the results of a plan go.

use crate::Id;
use crate::host::Halt;
use crate::store::{Accumulator, Set};

pub(crate) trait Sink {
    fn row(&mut self, row: &[Id]) -> Result<(), Halt>;

    /// Takes a row for each id of a set that is not empty. Only for [`Mode::Sets`](crate::plan::Mode::Sets).
    fn set(&mut self, _prefix: &[Id], _set: Set<'_>) {
        unreachable!("the plan gives single rows")
    }

    /// Where to add sets that follow `prefix`. Only for [`Mode::Sets`](crate::plan::Mode::Sets).
    fn union(&mut self, _prefix: &[Id]) -> &mut Accumulator {
        unreachable!("the plan gives single rows")
    }

    /// Takes some rows of no columns. Only for [`Mode::Count`](crate::plan::Mode::Count).
    fn repeat(&mut self, _rows: usize) {
        unreachable!("the plan does not count")
    }

    /// An estimate of the memory that the results hold.
    fn bytes(&self) -> usize;
}

/// Lists rows as they come.
pub(crate) struct RowSink {
    pub ids: Vec<Id>,
    pub rows: usize,
    /// The number of rows at which to stop the plan.
    pub limit: usize,
}

impl RowSink {
    pub fn unlimited() -> Self {
        Self { ids: Vec::new(), rows: 0, limit: usize::MAX }
    }
}

impl Sink for RowSink {
    #[inline]
    fn row(&mut self, row: &[Id]) -> Result<(), Halt> {
        self.ids.extend(row.iter().copied());
        self.rows += 1;
        if self.rows < self.limit { Ok(()) } else { Err(Halt::Enough) }
    }

    fn repeat(&mut self, rows: usize) {
        self.rows += rows;
    }

    fn bytes(&self) -> usize {
        self.ids.capacity() * size_of::<Id>()
    }
}
