//! Open choices: going back to them, cutting them off, and handing them to new branches.

use std::cell::Cell;
use std::rc::Rc;

use super::Heap;
use crate::word::Word;

/// A state to go back to.
#[derive(Clone, Debug)]
pub(crate) struct Choice {
    /// The frame to resume.
    pub frame: Word,
    pub purpose: Purpose,
    pub(super) cells: usize,
    pub(super) trail: usize,
}

#[derive(Clone, Debug)]
pub(crate) enum Purpose {
    /// Another way to prove a goal.
    Alternative,
    /// What follows a guard that fails.
    Guard,
    /// What follows `not goal`. All branches that work on the goal hold the flag, which is set once one proves
    /// it. If none does, the last to give up goes on.
    Negation { is_refuted: Rc<Cell<bool>>, waiting: u32 },
}

impl Choice {
    fn is_alternative(&self) -> bool {
        matches!(self.purpose, Purpose::Alternative)
    }
}

impl Heap {
    #[inline(always)]
    pub(crate) fn push_choice(&mut self, frame: Word, purpose: Purpose) {
        self.boundary = self.cells.len();
        self.choices.push(Choice { frame, purpose, cells: self.boundary, trail: self.trail.len() });
    }

    /// Goes back to the newest choice that is still open, and gives its frame.
    #[inline(always)]
    pub(crate) fn backtrack(&mut self) -> Option<Word> {
        loop {
            let choice = self.choices.pop()?;
            self.undo(choice.trail);
            self.cells.truncate(choice.cells);
            self.choices_were_dropped();
            match choice.purpose {
                Purpose::Negation { is_refuted, .. }
                    if is_refuted.get() || Rc::strong_count(&is_refuted) > 1 => {}
                _ => return Some(choice.frame),
            }
        }
    }

    #[inline(always)]
    fn undo(&mut self, length: usize) {
        for &(address, old) in self.trail[length..].iter().rev() {
            self.cells[address] = old;
        }
        self.trail.truncate(length);
    }

    #[inline(always)]
    fn choices_were_dropped(&mut self) {
        self.boundary = self.choices.last().map_or(0, |choice| choice.cells);
        self.settled = self.settled.min(self.choices.len());
    }

    /// Drops the choices made since the innermost guard or negation began, and its own, which is returned.
    pub(crate) fn cut(&mut self) -> Option<Purpose> {
        let barrier = std::iter::from_fn(|| self.choices.pop()).find(|choice| !choice.is_alternative());
        self.choices_were_dropped();
        barrier.map(|choice| choice.purpose)
    }

    /// Starts a trial, in which every write is trailed.
    pub(crate) fn begin_trial(&mut self) -> usize {
        self.boundary = usize::MAX;
        self.trail.len()
    }

    /// The cells that a trial has written, with their contents.
    pub(crate) fn written_since(&self, trial: usize) -> impl Iterator<Item = (usize, Word)> {
        self.trail[trial..].iter().map(|&(address, _)| (address, self.cells[address]))
    }

    pub(crate) fn end_trial(&mut self, trial: usize) {
        self.undo(trial);
        self.choices_were_dropped();
    }

    /// Prepares for a turn. It gives `false` if another branch has made this one's work pointless, and the turn
    /// must start by backtracking.
    pub(crate) fn start_turn(&mut self) -> bool {
        // Alternatives are forked oldest first, so the negations that others know of come before them all.
        let refuted = self.choices.iter().take_while(|choice| !choice.is_alternative()).position(
            |choice| matches!(&choice.purpose, Purpose::Negation { is_refuted, .. } if is_refuted.get()),
        );
        self.settled = self.choices.len();
        if let Some(position) = refuted {
            self.choices.truncate(position);
            self.choices_were_dropped();
        }
        refuted.is_none()
    }

    pub(crate) fn trail_length(&self) -> usize {
        self.trail.len()
    }

    /// Gives away the oldest alternatives among those that lasted through the turn, as many as fit in `budget`
    /// cells. Each comes as a heap in the state of that choice, with the frame to resume, oldest first.
    pub(crate) fn fork(&mut self, budget: usize) -> Vec<(Self, Word)> {
        let (mut count, mut cost) = (0, 0);
        for (position, choice) in self.choices[..self.settled].iter().enumerate() {
            cost += choice.cells;
            if cost > budget {
                break;
            } else if choice.is_alternative() {
                count = position + 1;
            }
        }
        if count == 0 {
            return Vec::new();
        }
        let mut barriers: Vec<_> =
            self.choices[..count].iter().filter(|it| !it.is_alternative()).cloned().collect();
        let mut forks = Vec::<(Self, Word)>::new();
        // Each state is made from the next newer one, so the trail is read only once.
        let mut undone = self.trail.len();
        for choice in self.choices[..count].iter().rev() {
            if !choice.is_alternative() {
                barriers.pop();
                continue;
            }
            let newer = forks.last().map_or(&self.cells, |(heap, _)| &heap.cells);
            let mut cells = newer[..choice.cells].to_vec();
            for &(address, old) in self.trail[choice.trail..undone].iter().rev() {
                cells.get_mut(address).into_iter().for_each(|cell| *cell = old);
            }
            undone = choice.trail;
            let trail = if barriers.is_empty() { Vec::new() } else { self.trail[..undone].to_vec() };
            let (shared, choices) = (self.shared.clone(), barriers.clone());
            let mut heap = Self { cells, roots: self.roots, shared, trail, choices, boundary: 0, settled: 0 };
            heap.choices_were_dropped();
            forks.push((heap, choice.frame));
        }
        self.forget_alternatives(count);
        forks.reverse();
        forks
    }

    fn forget_alternatives(&mut self, count: usize) {
        self.choices.extract_if(..count, |choice| choice.is_alternative()).for_each(drop);
        let unneeded = self.choices.first().map_or(self.trail.len(), |choice| choice.trail);
        self.trail.drain(..unneeded);
        self.choices.iter_mut().for_each(|choice| choice.trail -= unneeded);
        self.choices_were_dropped();
    }
}
