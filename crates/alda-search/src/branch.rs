//! One branch of a search between its turns, with the rules for when it collects garbage and when it forks.

use crate::heap::Heap;
use crate::word::Word;

/// The fewest new cells between two collections, in a search with one branch and in one with many.
const MIN_GROWTH_ALONE: usize = 1 << 15;
const MIN_GROWTH_AMONG_MANY: usize = 1 << 10;

pub(crate) struct Branch {
    pub heap: Heap,
    /// Where it goes on. With none it backtracks.
    pub frame: Option<Word>,
    /// The cells that it started with.
    pub inheritance: usize,
    /// Its size after the last collection, and the work that took.
    collected: (usize, usize),
    steps_since_fork: usize,
    past_at_fork: usize,
}

impl Branch {
    pub fn new(heap: Heap, frame: Word) -> Self {
        let inheritance = heap.size();
        Self {
            heap,
            frame: Some(frame),
            inheritance,
            collected: (0, 0),
            steps_since_fork: 0,
            past_at_fork: 0,
        }
    }

    /// Waits for growth in proportion to the last collection's work, so that all of them cost a constant share.
    pub fn collect_if_due(&mut self, is_alone: bool) {
        let (size, work) = &mut self.collected;
        *size = self.heap.size().min(*size);
        let growth = if is_alone { MIN_GROWTH_ALONE } else { MIN_GROWTH_AMONG_MANY };
        if self.heap.size() > *size + growth.max(2 * *work) {
            self.collect();
            self.heap.shrink(self.heap.size() + growth.max(2 * self.collected.1));
        }
    }

    pub fn collect(&mut self) {
        if let Some(frame) = &mut self.frame {
            self.heap.forget_woken();
            let work = self.heap.collect(frame);
            self.collected = (self.heap.size(), work);
        }
    }

    /// Hands the oldest choices to new branches, as far as the steps taken since the last fork pay for the copies.
    ///
    /// The price of a choice is fixed and the savings only grow, so each is handed over in the end.
    pub fn fork(&mut self, steps: usize, cells_per_step: f64) -> impl Iterator<Item = Self> + use<> {
        self.steps_since_fork += steps;
        let past = self.heap.past();
        // Reading the past is paid for by as many steps, or by its own growth.
        let is_paid = past <= self.steps_since_fork || past >= 2 * self.past_at_fork;
        let budget = (self.steps_since_fork as f64 * cells_per_step) as usize;
        let forks = if is_paid { self.heap.fork(budget) } else { Vec::new() };
        if !forks.is_empty() {
            (self.steps_since_fork, self.past_at_fork) = (0, self.heap.past());
        }
        let collected = self.collected;
        forks.into_iter().map(move |(heap, frame)| Self { collected, ..Self::new(heap, frame) })
    }
}
