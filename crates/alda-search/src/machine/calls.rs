//! Calls that make choices: of relations, of sets, and `in`.

use smallvec::SmallVec;

use super::{Fault, Machine, Step};
use crate::code::{FAIL, Filter, Instruction, Label, PROCEED, Register, Switch};
use crate::word::{Kind, Word, tag};

impl Machine<'_> {
    /// Picks the first clause from `label` on that may succeed. A choice is left only if another may too.
    #[inline(always)]
    pub(super) fn try_clauses(&mut self, label: Label) -> Label {
        let mut first = FAIL;
        let mut run = &self.code.instructions[label..];
        while let [Instruction::Try { outline: (argument, outline), filter, clause, .. }, others @ ..] = run {
            if outline.admits(self.work.registers[*argument]) {
                // The only candidate may as well just be run.
                if first == FAIL && matches!(others.first(), Some(Instruction::Fail)) {
                    return *clause;
                } else if filter.as_ref().is_none_or(|filter| self.admits(filter)) {
                    if first != FAIL {
                        self.choose_later(self.code.instructions.len() - run.len());
                        break;
                    }
                    first = *clause;
                }
            }
            run = others;
        }
        first
    }

    #[inline]
    fn admits(&self, filter: &Filter) -> bool {
        let (registers, heap) = (&*self.work.registers, &self.heap);
        filter.outlines.iter().all(|&(argument, outline)| outline.admits(registers[argument]))
            && filter.leading.iter().all(|&(argument, outline)| {
                !registers[argument].is_pair() || outline.admits(heap.first(registers[argument]))
            })
            && filter.tests.iter().all(|test| test.evaluate(registers, heap) != Some(0))
    }

    pub(super) fn switch(&self, switch: &Switch) -> Label {
        let term = self.work.registers[switch.argument];
        let leading = (term.tag() == tag::TUPLE).then(|| self.heap.first(term));
        if leading.unwrap_or(term).is_variable() {
            return switch.unknown;
        }
        let case = Switch::case(term.outline(), leading.map(Word::outline));
        switch.cases.get(&case).copied().unwrap_or(switch.unlisted)
    }

    #[inline]
    pub(super) fn assume(&mut self, ground: &[Register], next: Label) -> Label {
        for &register in ground {
            let term = &mut self.work.registers[register];
            debug_assert!(self.heap.size() > 1000 || self.heap.is_ground(*term, &mut 0));
            if term.is_pair() {
                *term = term.marked_ground();
            }
        }
        next
    }

    pub(super) fn select(&mut self, set: usize, arity: usize) -> Result<(), Fault> {
        let arguments = &self.work.registers[..arity];
        let known = arguments.iter().map(|&term| self.heap.is_ground(term, &mut self.fuel).then_some(term));
        let known: SmallVec<[_; 8]> = known.collect();
        self.work.registers[0] = match arguments {
            &[bare] => bare,
            _ => self.heap.sequence(Kind::Tuple, arguments),
        };
        self.work.registers[1] = self.ask(|host, heap| host.select(set, &known, heap))?;
        Ok(())
    }

    pub(super) fn member(&mut self, label: Label) -> Step {
        let [element, collection] = [0, 1].map(|register| self.heap.resolve(self.work.registers[register]));
        let (candidate, rest) = match (collection.tag(), collection.id()) {
            (tag::LIST | tag::TUPLE, _) => (self.heap.first(collection), self.heap.rest(collection)),
            (tag::EMPTY_LIST | tag::EMPTY_TUPLE, _) => return Ok(FAIL),
            (tag::STREAM, Some(stream)) => match self.ask(|host, heap| host.next(stream, heap))? {
                Some(candidate) => (candidate, collection),
                None => return Ok(FAIL),
            },
            (tag::VARIABLE, _) => {
                let suspension = self.suspend(label, None, true);
                self.watch(collection, suspension);
                return Ok(PROCEED);
            }
            _ => {
                let wanted = self.heap.is_ground(element, &mut self.fuel).then_some(element);
                self.work.registers[1] = self.ask(|host, heap| host.elements(collection, wanted, heap))?;
                return Ok(label);
            }
        };
        if !matches!(rest.tag(), tag::EMPTY_LIST | tag::EMPTY_TUPLE) {
            self.work.registers[1] = rest;
            self.choose_later(label);
        }
        let holds = self.unify(element, candidate);
        self.after_unifying(holds, PROCEED)
    }
}
