//! Runs constraint rules: activation, the search for partners, guards, firing and waking.

use super::store::{self, State, age, field, is_removed};
use super::unify::Trial;
use super::waiting::watch;
use super::{Fault, Machine, Step};
use crate::code::{Check, Firing, Label, PROCEED, Partner, Pattern, Register, root};
use crate::error::Error;
use crate::word::Word;

impl Machine<'_> {
    #[inline]
    pub(super) fn activate(&mut self, constraint: usize, active: Register, next: Label) -> Step {
        if self.is_in_guard() {
            return Err(Fault::Other(
                Error::GuardPosts(self.code.constraints[constraint].name.clone()).into(),
            ));
        }
        let leading = [self.tick_clock(), Word::number(constraint), State::New.word(), Word::NIL];
        let arguments = &self.work.registers[..self.code.constraints[constraint].arity];
        self.work.registers[active] = self.heap.record(leading, arguments.iter().copied());
        Ok(next)
    }

    pub(super) fn post_all(&mut self, label: Label, entry: Label, arity: usize) -> Label {
        let rows = self.work.registers[0];
        if !rows.is_pair() {
            return PROCEED;
        }
        self.work.registers[0] = self.heap.rest(rows);
        self.continuation = self.save(label);
        let mut row = self.heap.first(rows);
        for register in 0..arity {
            (self.work.registers[register], row) = (self.heap.first(row), self.heap.rest(row));
        }
        entry
    }

    #[inline(always)]
    pub(super) fn matches_constraint(&mut self, arguments: &[Pattern], constraint: Word) -> bool {
        for (position, pattern) in arguments.iter().enumerate() {
            if !self
                .matches(pattern, self.heap.resolve(self.heap.field(constraint, field::ARGUMENTS + position)))
            {
                return false;
            }
        }
        true
    }

    #[inline(always)]
    pub(super) fn next_partner(&mut self, partner: &Partner) -> bool {
        let mut list = self.work.registers[partner.cursor];
        while list.is_pair() {
            let candidate = self.heap.get(list.payload());
            list = self.heap.skip_stale(list.payload() + 1, is_removed);
            self.fuel -= 1;
            if !is_removed(&self.heap, candidate)
                && partner.others.iter().all(|&other| self.work.registers[other] != candidate)
                && self.matches_constraint(&partner.arguments, candidate)
            {
                self.work.registers[partner.cursor] = list;
                self.work.registers[partner.found] = candidate;
                return true;
            }
        }
        false
    }

    #[inline(always)]
    pub(super) fn check(&mut self, check: &Check) -> Result<bool, Fault> {
        let term = |register: &Register| self.heap.resolve(self.work.registers[*register]);
        Ok(match check {
            Check::Test(computation) => self.test(computation)? == Some(true),
            Check::Compute(computation, target) => {
                self.compute(computation)?.map(|value| self.work.registers[*target] = value).is_some()
            }
            Check::Identical(left, right) => self.is_same(term(left), term(right)),
            Check::Same(left, right) => match (term(left), term(right)) {
                (left, right) if left.is_marked_ground() && right.is_marked_ground() => {
                    self.is_same(left, right)
                }
                (left, right) => match self.try_unifying(left, right) {
                    Trial::Same => true,
                    Trial::Apart => false,
                    Trial::Binds { term, .. } => self.refuse_binding(term)?,
                },
            },
            Check::Apart(left, right) => matches!(self.try_unifying(term(left), term(right)), Trial::Apart),
            Check::Bound(register, expected) => term(register).is_variable() != *expected,
            Check::Ground(register, expected) => {
                self.heap.is_ground(term(register), &mut self.fuel) == *expected
            }
        })
    }

    /// A guard would have to bind a variable to `term`, so it does not hold for now. That is an error if it is
    /// still so when an answer is due. Asking whether two free variables are the same is not.
    fn refuse_binding(&mut self, term: Word) -> Result<bool, Fault> {
        if !term.is_variable() {
            self.work.guard_was_blocked = true;
            if self.work.is_auditing {
                return Err(Fault::GuardBinds);
            }
        }
        Ok(false)
    }

    /// Wakes every constraint once more, if that could show a guard that is still blocked.
    pub(super) fn audit(&mut self, next: Label) -> Label {
        if !self.work.guard_was_blocked {
            return next;
        }
        self.work.is_auditing = true;
        self.postpone(next);
        let constraints: Vec<_> =
            self.code.constraints.iter().flat_map(|it| store::all(&self.heap, it)).collect();
        constraints.into_iter().for_each(|constraint| self.reactivate(constraint));
        PROCEED
    }

    #[inline(always)]
    pub(super) fn is_in_guard(&self) -> bool {
        self.heap.get(root::GUARD) != Word::NIL
    }

    /// Whether a guard is running that may not restrict this free variable.
    pub(super) fn is_protected(&self, variable: Word) -> bool {
        self.is_in_guard() && watch::of(&self.heap, variable).is_some_and(|it| self.has_constraints(it))
    }

    fn has_constraints(&self, watchers: Word) -> bool {
        self.heap.field(watchers, watch::CONSTRAINTS) != Word::NIL
    }

    /// Ends a guard whose goals are proved. It does not hold if some of them still wait.
    pub(super) fn commit(&mut self) -> bool {
        let holds = self.heap.get(root::WAITING) == self.heap.get(root::GUARD);
        if holds {
            self.heap.cut();
            self.heap.set(root::GUARD, Word::NIL);
        }
        holds
    }

    #[inline]
    pub(super) fn fire(&mut self, firing: &Firing) -> bool {
        if firing.history.as_ref().is_some_and(|(rule, heads)| !self.is_novel(*rule, heads)) {
            return false;
        }
        self.work.is_auditing = false;
        for &register in &firing.removed {
            self.heap.set_field(self.work.registers[register], field::STATE, State::Removed.word());
        }
        if let Some(active) = firing.stored {
            self.store(self.work.registers[active]);
        }
        true
    }

    /// Puts the constraints on the variables just bound before the continuation: binding by binding, then by
    /// name, then oldest first. It gives `false` if a guard bound one.
    pub(super) fn wake_constraints(&mut self) -> Result<bool, Fault> {
        let mut woken = Vec::new();
        for position in 0..self.work.bound.len() {
            let (watchers, variable) = self.work.bound[position];
            if !self.has_constraints(watchers) {
                continue;
            }
            let term = self.heap.resolve(variable);
            if self.is_in_guard() {
                return self.refuse_binding(term);
            }
            let constraints = self.constraints_of(watchers);
            self.attach(&constraints, term);
            woken.extend(constraints);
        }
        // Keys are hashed only now that all the variables in them are watched.
        woken.iter().for_each(|&constraint| self.reindex(constraint));
        woken.into_iter().rev().for_each(|constraint| self.reactivate(constraint));
        Ok(true)
    }

    fn constraints_of(&self, watchers: Word) -> Vec<Word> {
        let heap = &self.heap;
        let listed = heap.entries(heap.field(watchers, watch::CONSTRAINTS));
        let rank = |it| (heap.field(it, field::NAME).payload(), age(heap, it));
        let mut ranked: Vec<_> =
            listed.filter(|&it| !is_removed(heap, it)).map(|it| (rank(it), it)).collect();
        // Mostly they are in order by now, but for their names.
        ranked.reverse();
        ranked.sort_by_key(|&(rank, _)| rank);
        ranked.dedup();
        ranked.into_iter().map(|(_, constraint)| constraint).collect()
    }

    fn reactivate(&mut self, constraint: Word) {
        let leading = [Word::number(self.description(constraint).woken), self.continuation, constraint];
        self.continuation = self.heap.record(leading, std::iter::empty());
    }
}
