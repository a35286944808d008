//! The unifier, which also compares terms without binding and tries out what unifying would do.

use std::ops::ControlFlow;

use super::Machine;
use super::waiting::watch;
use crate::heap::Visits;
use crate::word::{Word, tag};

const SHORT_SEQUENCE: usize = 16;

/// What unifying two terms would come to.
pub(super) enum Trial {
    Same,
    Apart,
    /// It would bind variables, this one to this term among them. It is a term other than a variable if any is.
    Binds {
        variable: Word,
        term: Word,
        is_only: bool,
    },
}

impl Machine<'_> {
    /// Unifies two resolved terms.
    #[inline(always)]
    pub(super) fn unify(&mut self, left: Word, right: Word) -> bool {
        self.compare::<true>(left, right)
    }

    /// Whether two resolved terms are already the same.
    #[inline(always)]
    pub(super) fn is_same(&mut self, left: Word, right: Word) -> bool {
        self.compare::<false>(left, right)
    }

    #[inline(always)]
    fn compare<const BINDS: bool>(&mut self, left: Word, right: Word) -> bool {
        if left.is_pair() && left.tag() == right.tag() {
            self.compare_pairs::<BINDS>(left, right)
        } else {
            self.compare_leaves::<BINDS>(left, right)
        }
    }

    #[inline(always)]
    fn compare_leaves<const BINDS: bool>(&mut self, left: Word, right: Word) -> bool {
        if left == right {
            true
        } else if left.is_variable() {
            BINDS && self.bind_checked(left, right)
        } else if right.is_variable() {
            BINDS && self.bind_checked(right, left)
        } else {
            let has_atom = left.tag() == tag::ATOM || right.tag() == tag::ATOM;
            has_atom && left.outline().admits(right) && self.are_equal_values(left, right)
        }
    }

    /// Short and flat sequences need no stack, and no guard against cycles.
    #[inline(never)]
    fn compare_pairs<const BINDS: bool>(&mut self, mut left: Word, mut right: Word) -> bool {
        for _ in 0..SHORT_SEQUENCE {
            let firsts = (self.heap.first(left), self.heap.first(right));
            if firsts.0.is_pair() && firsts.1.is_pair() {
                break;
            } else if !self.compare_leaves::<BINDS>(firsts.0, firsts.1) {
                return false;
            }
            (left, right) = (self.heap.rest(left), self.heap.rest(right));
            if !(left.is_pair() && left.tag() == right.tag()) {
                return self.compare_leaves::<BINDS>(left, right);
            }
        }
        self.compare_deeply::<BINDS>(left, right)
    }

    #[inline(never)]
    fn compare_deeply<const BINDS: bool>(&mut self, mut left: Word, mut right: Word) -> bool {
        let base = self.work.stack.len();
        let mut visits = Visits::new(&self.heap);
        let holds = loop {
            if !(left.is_pair() && left.tag() == right.tag()) {
                if !self.compare_leaves::<BINDS>(left, right) {
                    break false;
                }
            } else if left.payload() != right.payload() && visits.is_new((left.payload(), right.payload())) {
                let firsts = (self.heap.first(left), self.heap.first(right));
                if firsts.0.is_pair() && firsts.1.is_pair() {
                    self.work.stack.extend([left, right]);
                    (left, right) = firsts;
                } else if self.compare_leaves::<BINDS>(firsts.0, firsts.1) {
                    (left, right) = (self.heap.rest(left), self.heap.rest(right));
                } else {
                    break false;
                }
                continue;
            }
            let &[.., outer_left, outer_right] = &self.work.stack[base..] else { break true };
            self.work.stack.truncate(self.work.stack.len() - 2);
            (left, right) = (self.heap.rest(outer_left), self.heap.rest(outer_right));
        };
        self.work.stack.truncate(base);
        self.fuel -= (visits.count / 4) as isize;
        holds
    }

    #[cold]
    fn are_equal_values(&mut self, left: Word, right: Word) -> bool {
        self.host.equal(left, right, &self.heap).unwrap_or_else(|_| {
            self.has_halted = true;
            self.fuel = self.fuel.min(-1);
            false
        })
    }

    /// Binds a free variable to any other resolved term.
    #[inline(always)]
    fn bind_checked(&mut self, variable: Word, term: Word) -> bool {
        if term.is_marked_ground() {
            self.bind(variable, term);
            true
        } else if term.is_variable()
            && term.payload() < variable.payload()
            && watch::of(&self.heap, variable).is_none()
        {
            self.heap.set(variable.payload(), term);
            true
        } else {
            self.bind_unknown(variable, term)
        }
    }

    fn bind_unknown(&mut self, variable: Word, term: Word) -> bool {
        if term.is_variable() {
            // The one that nobody watches, or else the younger, takes the other as its value.
            let rank = |it: Word| {
                watch::of(&self.heap, it)
                    .map_or((1, it.payload()), |it| (0, self.heap.field(it, watch::AGE).payload()))
            };
            let (variable, term) =
                if rank(variable) > rank(term) { (variable, term) } else { (term, variable) };
            self.bind(variable, term);
            return true;
        }
        self.without(variable, term).map(|term| self.bind(variable, term)).is_some()
    }

    /// The occurs check. It gives the term, marked if it proved to be ground so that it is not searched again.
    pub(super) fn without(&mut self, variable: Word, term: Word) -> Option<Word> {
        if !self.work.checks_occurs {
            return Some(term);
        }
        let mut is_ground = true;
        let search = self.heap.each_variable(term, &mut self.fuel, |other| {
            is_ground = false;
            if other == variable { ControlFlow::Break(other) } else { ControlFlow::Continue(()) }
        });
        search.is_continue().then_some(if is_ground { term.marked_ground() } else { term })
    }

    #[inline(always)]
    pub(super) fn bind(&mut self, variable: Word, term: Word) {
        if let Some(watchers) = watch::of(&self.heap, variable) {
            self.work.bound.push((watchers, variable));
        }
        self.heap.set(variable.payload(), term);
    }

    pub(super) fn try_unifying(&mut self, left: Word, right: Word) -> Trial {
        let (left, right) = (self.heap.resolve(left), self.heap.resolve(right));
        if left.is_marked_ground() && right.is_marked_ground() {
            return if self.is_same(left, right) { Trial::Same } else { Trial::Apart };
        }
        let start = self.heap.begin_trial();
        let trial = if self.unify(left, right) {
            let binding = self.heap.written_since(start).min_by_key(|(_, term)| term.is_variable());
            let is_only = self.heap.written_since(start).count() == 1;
            binding.map_or(Trial::Same, |(address, term)| Trial::Binds {
                variable: Word::new(tag::VARIABLE, address),
                term,
                is_only,
            })
        } else {
            Trial::Apart
        };
        self.heap.end_trial(start);
        self.work.bound.clear();
        trial
    }
}
