//! Compiles constraint rules by the refined operational semantics.
//!
//! An active constraint tries its *occurrences* in turn: the heads that have its name, rule by rule, with removed
//! heads before kept ones. Each occurrence is a nest of loops over the partners for the other heads.

use std::collections::BTreeSet;

use super::builder::Builder;
use super::{FAIL, Firing, Instruction, Label, PROCEED, Partner, Path, Pattern, Register, Site};
use crate::program::{Call, Program, Rule};

/// A known variable that lies deeper in a head is not part of its key.
const MAX_PATH: usize = 16;

#[derive(Clone, Copy)]
pub(super) struct Occurrence<'p> {
    block: usize,
    number: usize,
    rule: &'p Rule,
    /// An index in [`heads`].
    head: usize,
}

fn heads(rule: &Rule) -> Vec<&Call> {
    rule.removed.iter().chain(&rule.kept).collect()
}

/// A head that is matched.
struct Matched {
    head: usize,
    register: Register,
    /// The instruction that finds the next partner for it.
    next: Option<Label>,
}

impl Builder<'_> {
    /// The occurrences of each predicate.
    pub fn occurrences<'p>(&self, program: &'p Program) -> Vec<Vec<Occurrence<'p>>> {
        let mut occurrences = vec![Vec::new(); self.predicates.len()];
        for (number, (block, rule)) in program.rules().enumerate() {
            for (head, call) in heads(rule).into_iter().enumerate() {
                occurrences[self.number(&call.name)].push(Occurrence { block, number, rule, head });
            }
        }
        occurrences
    }

    /// Gives the constraint's entry.
    pub fn constraint(&mut self, constraint: usize, occurrences: &[Occurrence<'_>]) -> Label {
        let active = self.active();
        let entry = self.emit(Instruction::Activate { constraint, active });
        self.code.constraints[constraint].woken =
            self.emit(Instruction::Alive { constraint: active, otherwise: PROCEED });
        for occurrence in occurrences {
            let exits = self.occurrence(occurrence);
            exits.into_iter().for_each(|exit| self.patch(exit, self.here()));
        }
        self.emit(Instruction::Store(active));
        self.emit(Instruction::Proceed);
        entry
    }

    /// Gives the instructions that jump to the next occurrence.
    fn occurrence(&mut self, &Occurrence { block, number, rule, head }: &Occurrence<'_>) -> Vec<Label> {
        let (heads, active) = (heads(rule), self.active());
        self.begin(block, &rule.variables);
        self.place(Site { block, span: heads[head].span, text: heads[head].name.clone() });
        let mut patterns: Vec<_> =
            heads.iter().map(|it| self.lower_all(&it.arguments, &mut Vec::new())).collect();
        let arguments = self.settle_all(std::mem::take(&mut patterns[head]));
        let mut exits = vec![self.emit(Instruction::Match { active, arguments, otherwise: FAIL })];
        let mut matched = vec![Matched { head, register: active, next: None }];
        // Where to go when the heads matched so far lead to nothing more.
        let mut retry =
            |builder: &mut Self, matched: &[Matched], label| match matched.last().and_then(|it| it.next) {
                Some(next) => builder.patch(label, next),
                None => exits.push(label),
            };

        let mut unmatched: Vec<_> = (0..heads.len()).filter(|&other| other != head).collect();
        while let Some(position) = self.best_partner(&unmatched, &patterns) {
            let head = unmatched.remove(position);
            let others = matched.iter().filter(|it| heads[it.head].name == heads[head].name);
            let others = others.map(|it| it.register).collect();
            let (register, next) = self.partner(heads[head], std::mem::take(&mut patterns[head]), others);
            retry(self, &matched, next);
            matched.push(Matched { head, register, next: Some(next) });
        }

        let mut failures = Vec::new();
        self.guard(&rule.guard, &mut failures);
        let is_kept = head >= rule.removed.len();
        let mut registers = vec![active; heads.len()];
        matched.iter().for_each(|it| registers[it.head] = it.register);
        let firing = Box::new(Firing {
            removed: registers[..rule.removed.len()].into(),
            history: rule.removed.is_empty().then(|| (number, registers.into())),
            stored: (is_kept && !rule.body.is_empty()).then_some(active),
        });
        failures.push(self.emit(Instruction::Fire { firing, otherwise: FAIL }));
        rule.body.iter().for_each(|goal| self.goal(goal));
        if is_kept {
            // The search goes on from the outermost head that has left the store, or else from the innermost.
            for it in &matched[..(matched.len() - 1).max(1)] {
                self.emit(Instruction::Alive {
                    constraint: it.register,
                    otherwise: it.next.unwrap_or(PROCEED),
                });
            }
            failures.push(self.emit(Instruction::Jump(FAIL)));
        } else {
            self.emit_return();
        }
        failures.into_iter().for_each(|label| retry(self, &matched, label));
        self.end();
        exits
    }

    /// The position in `unmatched` of the head to look for next: one without variables, or else with the most
    /// that are known, or else with the most in common with the remaining heads.
    fn best_partner(&self, unmatched: &[usize], patterns: &[Vec<Pattern>]) -> Option<usize> {
        let variables = unmatched.iter().map(|&head| {
            let mut variables = BTreeSet::new();
            for pattern in &patterns[head] {
                pattern.each_variable(&mut |register, _| variables.extend([register]));
            }
            variables
        });
        let variables: Vec<_> = variables.collect();
        let mut all: Vec<_> = variables.iter().flatten().collect();
        all.sort_unstable();
        let is_shared = |it: &&Register| all.get(all.partition_point(|other| other < it) + 1) == Some(it);
        (0..unmatched.len()).rev().max_by_key(|&position| {
            let own = &variables[position];
            let known = own.iter().filter(|&&register| self.has_value(register)).count();
            (own.is_empty(), known, if known == 0 { own.iter().filter(is_shared).count() } else { 0 })
        })
    }

    /// Emits the loop over the partners for one head. Gives the register that holds them, and the loop's label.
    fn partner(
        &mut self,
        head: &Call,
        arguments: Vec<Pattern>,
        others: Box<[Register]>,
    ) -> (Register, Label) {
        let constraint = self.code.constraints.iter().position(|it| it.name == head.name).unwrap_or_default();
        let mut key = Vec::new();
        for (argument, pattern) in arguments.iter().enumerate() {
            self.known_parts(argument, pattern, &mut Vec::new(), &mut key);
        }
        if key.is_empty() {
            let constants = arguments.iter().enumerate().filter(|(_, it)| matches!(it, Pattern::Ground(_)));
            key.extend(constants.map(|(argument, it)| ((argument, Box::default()), it.clone())));
        }
        let key = (!key.is_empty()).then(|| {
            let (paths, parts): (Vec<_>, Vec<_>) = key.into_iter().unzip();
            let indexes = &mut self.code.constraints[constraint].indexes;
            let index = indexes.iter().position(|it| **it == *paths).unwrap_or_else(|| {
                indexes.push(paths.into());
                indexes.len() - 1
            });
            (index, parts.into())
        });
        let (cursor, found) = (self.temporary(), self.temporary());
        self.emit(Instruction::Open { constraint, key, cursor });
        let partner = Box::new(Partner { cursor, found, others, arguments: self.settle_all(arguments) });
        (found, self.emit(Instruction::Next { partner, otherwise: FAIL }))
    }

    fn known_parts(
        &self,
        argument: usize,
        pattern: &Pattern,
        way: &mut Vec<bool>,
        key: &mut Vec<(Path, Pattern)>,
    ) {
        match pattern {
            Pattern::Known(register) if self.has_value(*register) => {
                key.push(((argument, way.as_slice().into()), pattern.clone()));
            }
            Pattern::Sequence(_, parts) => {
                let start = way.len();
                for (position, part) in parts.iter().enumerate().take(MAX_PATH.saturating_sub(start)) {
                    way.truncate(start);
                    way.extend(std::iter::repeat_n(true, position));
                    way.extend((position + 1 < parts.len()).then_some(false));
                    self.known_parts(argument, part, way, key);
                }
                way.truncate(start);
            }
            _ => {}
        }
    }
}
