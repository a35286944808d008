//! Walks over whole terms. They use no recursion, and end on terms that are cyclic or share their parts.

use std::hash::Hash;
use std::ops::ControlFlow;

use ahash::RandomState;
use hashbrown::HashSet;
use smallvec::SmallVec;

use super::Heap;
use crate::word::{Kind, Word};

/// Tells when a walk comes to a place again. It starts to remember only once the walk is suspiciously long.
pub(crate) struct Visits<T> {
    pub count: usize,
    patience: usize,
    seen: Option<HashSet<T, RandomState>>,
}

impl<T: Hash + Eq> Visits<T> {
    #[inline]
    pub fn new(heap: &Heap) -> Self {
        Self { count: 0, patience: (heap.cells.len() + heap.shared.len()).min(1 << 20), seen: None }
    }

    #[inline]
    pub fn is_new(&mut self, place: T) -> bool {
        self.count += 1;
        self.count <= self.patience || self.remember(place)
    }

    #[cold]
    fn remember(&mut self, place: T) -> bool {
        self.seen.get_or_insert_with(|| HashSet::with_hasher(RandomState::with_seed(0))).insert(place)
    }
}

type Pending = SmallVec<[Word; 16]>;

impl Heap {
    /// Visits the free variables in the `pending` terms, last term first. A break leaves the rest there.
    #[inline]
    fn walk(
        &self,
        pending: &mut Pending,
        visits: &mut Visits<usize>,
        mut visit: impl FnMut(Word) -> ControlFlow<Word>,
    ) -> ControlFlow<Word> {
        while let Some(word) = pending.pop() {
            let mut word = self.resolve(word);
            while !word.is_marked_ground() {
                if word.is_variable() {
                    visit(word)?;
                    break;
                } else if !visits.is_new(word.payload()) {
                    break;
                }
                let (first, rest) = (self.first(word), self.rest(word));
                if first.is_marked_ground() {
                    word = rest;
                } else {
                    pending.push(rest);
                    word = first;
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// Visits the free variables of a term until `visit` breaks, and takes the work from `fuel`.
    #[inline]
    pub(crate) fn each_variable(
        &self,
        term: Word,
        fuel: &mut isize,
        visit: impl FnMut(Word) -> ControlFlow<Word>,
    ) -> ControlFlow<Word> {
        let (mut pending, mut visits) = (Pending::new(), Visits::new(self));
        pending.push(term);
        let flow = self.walk(&mut pending, &mut visits, visit);
        *fuel -= (visits.count / 4) as isize;
        flow
    }

    #[inline]
    pub(crate) fn is_ground(&self, term: Word, fuel: &mut isize) -> bool {
        term.is_marked_ground() || self.each_variable(term, fuel, ControlFlow::Break).is_continue()
    }

    /// Finds a free variable in a list of terms, and gives it with a list of all that is not yet known to be
    /// ground. Asking again with that list checks no part twice.
    pub(crate) fn next_unknown(&mut self, mut terms: Word, fuel: &mut isize) -> Option<(Word, Word)> {
        let (mut pending, mut visits) = (Pending::new(), Visits::new(self));
        let mut found = None;
        while found.is_none() && terms.is_pair() {
            pending.push(self.first(terms));
            terms = self.rest(terms);
            found = self.walk(&mut pending, &mut visits, ControlFlow::Break).break_value();
        }
        *fuel -= (visits.count / 4) as isize;
        let variable = found?;
        let unknown = pending.into_iter().filter(|term| !term.is_marked_ground()).chain([variable]);
        Some((variable, unknown.fold(terms, |rest, term| self.pair(Kind::List, term, rest))))
    }
}
