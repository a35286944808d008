//! Builds terms from the patterns in the code, and unifies or matches terms with them.
//!
//! These functions recurse only as deeply as the source nests.

use super::Machine;
use crate::code::Pattern;
use crate::word::{Kind, Word};

impl Machine<'_> {
    /// Gives a resolved term.
    #[inline(always)]
    pub(super) fn build(&mut self, pattern: &Pattern) -> Word {
        match pattern {
            Pattern::Known(register) => self.heap.resolve(self.work.registers[*register]),
            Pattern::New(register) => {
                let variable = self.heap.variable();
                self.work.registers[*register] = variable;
                variable
            }
            _ => self.build_other(pattern),
        }
    }

    #[inline(never)]
    fn build_other(&mut self, pattern: &Pattern) -> Word {
        match pattern {
            Pattern::Ground(word) => *word,
            Pattern::Sequence(kind, parts) => self.build_sequence(*kind, parts),
            _ => self.heap.variable(),
        }
    }

    fn build_sequence(&mut self, kind: Kind, parts: &[Pattern]) -> Word {
        if let [first, rest] = parts {
            let (first, rest) = (self.build(first), self.build(rest));
            return self.heap.pair(kind, first, rest);
        }
        let base = self.work.stack.len();
        for part in parts {
            let word = self.build(part);
            self.work.stack.push(word);
        }
        let words = self.work.stack.drain(base..).rev();
        words.reduce(|rest, item| self.heap.pair(kind, item, rest)).unwrap_or(Word::empty(kind))
    }

    /// Puts the arguments of a call in their registers.
    #[inline(always)]
    pub(super) fn pass(&mut self, arguments: &[Pattern]) {
        for (register, argument) in arguments.iter().enumerate() {
            self.work.registers[register] = self.build(argument);
        }
    }

    #[inline(always)]
    pub(super) fn unify_arguments(&mut self, patterns: &[Pattern]) -> bool {
        for (register, pattern) in patterns.iter().enumerate() {
            if !self.unify_pattern(pattern, self.heap.resolve(self.work.registers[register])) {
                return false;
            }
        }
        true
    }

    /// The term must be resolved.
    #[inline(always)]
    pub(super) fn unify_pattern(&mut self, pattern: &Pattern, term: Word) -> bool {
        self.fit::<true>(pattern, term)
    }

    /// As [`Self::unify_pattern`], but binds no variable of the term.
    #[inline(always)]
    pub(super) fn matches(&mut self, pattern: &Pattern, term: Word) -> bool {
        self.fit::<false>(pattern, term)
    }

    #[inline(always)]
    fn fit<const BINDS: bool>(&mut self, pattern: &Pattern, term: Word) -> bool {
        match pattern {
            Pattern::Sequence(kind, parts) => match &**parts {
                [first, rest] if term.tag() == kind.tag() => {
                    self.fit_part::<BINDS>(first, self.heap.first(term))
                        && self.fit_part::<BINDS>(rest, self.heap.rest(term))
                }
                [_, _] => BINDS && term.is_variable() && self.bind_sequence(term, *kind, parts),
                _ => self.fit_sequence::<BINDS>(*kind, parts, term),
            },
            _ => self.fit_part::<BINDS>(pattern, term),
        }
    }

    /// As [`Self::fit`], with only the most common case in line.
    #[inline(always)]
    fn fit_part<const BINDS: bool>(&mut self, pattern: &Pattern, term: Word) -> bool {
        if let Pattern::New(register) = pattern {
            self.work.registers[*register] = term;
            return true;
        }
        matches!(pattern, Pattern::Any) || self.fit_other::<BINDS>(pattern, term)
    }

    #[inline(never)]
    fn fit_other<const BINDS: bool>(&mut self, pattern: &Pattern, term: Word) -> bool {
        let other = match pattern {
            Pattern::Known(register) => self.heap.resolve(self.work.registers[*register]),
            Pattern::Ground(word) => *word,
            Pattern::Sequence(kind, parts) => return self.fit_sequence::<BINDS>(*kind, parts, term),
            Pattern::Any | Pattern::New(_) => return true,
        };
        if BINDS { self.unify(term, other) } else { self.is_same(term, other) }
    }

    #[inline(never)]
    fn fit_sequence<const BINDS: bool>(&mut self, kind: Kind, mut parts: &[Pattern], mut term: Word) -> bool {
        loop {
            if term.tag() != kind.tag() {
                return BINDS && term.is_variable() && self.bind_sequence(term, kind, parts);
            }
            let [first, others @ ..] = parts else { return false };
            if !self.fit_part::<BINDS>(first, self.heap.first(term)) {
                return false;
            }
            (parts, term) = (others, self.heap.rest(term));
            if let [rest] = parts {
                return self.fit_part::<BINDS>(rest, term);
            }
        }
    }

    #[inline(always)]
    fn bind_sequence(&mut self, variable: Word, kind: Kind, parts: &[Pattern]) -> bool {
        let term = if let [first, rest] = parts {
            // The usual case needs no search for the variable, since both parts are in hand.
            let (first, rest) = (self.build(first), self.build(rest));
            let is_harmless = |part: Word| part.is_marked_ground() || part.is_variable() && part != variable;
            let term = self.heap.pair(kind, first, rest);
            if is_harmless(first) && is_harmless(rest) {
                self.bind(variable, term);
                return true;
            }
            term
        } else {
            self.build_sequence(kind, parts)
        };
        self.without(variable, term).map(|term| self.bind(variable, term)).is_some()
    }
}
