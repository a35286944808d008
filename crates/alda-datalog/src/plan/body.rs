//! Resolves the terms of a join to registers.
//!
//! Atoms that share a register join on exact ids. Where an alias could be involved, each occurrence gets
//! a register of its own, and a [`Test::Same`] ties them together.

use smallvec::SmallVec;

use super::{Absent, AggregateOp, CallOp, Join, Mode, Planner, Register, Registers, Root, Slot};
use crate::scope::{self, Variables};
use crate::store::Table;
use crate::{Aggregate, Atom, Id, Literal, Summary, Term, Variable};

/// The first value of a register that is not a constant.
pub(super) const UNSET: Id = Id::MAX;

pub(super) struct Body<'a> {
    pub patterns: Vec<Pattern<'a>>,
    /// In an order in which they can run.
    pub conditions: Vec<Condition>,
    pub cells: Vec<Cell>,
    pub output: Registers,
    /// The indexes for negated atoms.
    pub negated: Vec<Root>,
    pub slots: usize,
    pub mode: Mode,
}

/// What is known about a register.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub origin: Origin,
    /// Whether it may hold an alias.
    pub aliased: bool,
    /// How many atom columns and conditions mention it.
    pub uses: u32,
    /// Whether the results need its value.
    pub wanted: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    Constant(Id),
    Given,
    Atom,
    Computed,
}

/// A positive atom.
pub(super) struct Pattern<'a> {
    pub id: usize,
    pub table: &'a Table,
    pub registers: Registers,
    pub position: usize,
    pub root: Slot,
    pub distinct: SmallVec<[f32; 4]>,
    /// See [`Planner::index_share`].
    pub index_share: f64,
}

pub(super) struct Condition {
    pub test: Test,
    pub position: usize,
    pub fallible: bool,
}

pub(super) enum Test {
    /// The registers are equal up to aliases. Either can give its value to the other, if that is an atom's.
    Same(Register, Register),
    Differ(Register, Register),
    Absent(Absent),
    Call(CallOp),
    Aggregate(Box<AggregateOp>),
}

struct Resolver<'a> {
    body: Body<'a>,
    planner: Planner<'a>,
    /// The register of each variable, with the position of the hypothesis that binds it.
    bindings: SmallVec<[Option<(Register, usize)>; 8]>,
    bound: Variables,
    outer: Variables,
}

impl<'a> Body<'a> {
    /// `given_aliased` says which of the given variables may hold an alias.
    pub fn new(join: Join<'_>, given_aliased: &[bool], planner: Planner<'a>) -> Self {
        let body = Self {
            patterns: Vec::with_capacity(join.hypotheses.len()),
            conditions: Vec::new(),
            cells: Vec::with_capacity(8),
            output: Registers::new(),
            negated: Vec::new(),
            slots: 0,
            mode: join.mode,
        };
        let mut outer = Variables::outer(join.hypotheses, join.output);
        outer.extend(join.given.iter().copied());
        let mut resolver =
            Resolver { body, planner, bindings: SmallVec::new(), bound: Variables::default(), outer };
        for (&term, &aliased) in join.given.iter().zip(given_aliased) {
            let register = resolver.fresh(Origin::Given, aliased);
            resolver.tie(term, register, 0);
        }
        let mut waiting = Vec::new();
        for part in [join.guards..join.hypotheses.len(), 0..join.guards] {
            for position in part {
                match &join.hypotheses[position] {
                    Literal::Positive(atom) => resolver.pattern(atom, position),
                    _ => waiting.push(position),
                }
            }
            while let Some(next) = waiting.iter().position(|&at| resolver.is_ready(&join.hypotheses[at])) {
                let position = waiting.remove(next);
                resolver.condition(&join.hypotheses[position], position);
            }
        }
        let mut output: Registers = join.output.iter().map(|&term| resolver.value(term)).collect();
        let mut body = resolver.body;
        for &position in join.premises {
            let premise = body.patterns.iter().filter(|pattern| pattern.position == position);
            output.extend(premise.flat_map(|pattern| pattern.registers.iter().copied()));
        }
        output.iter().for_each(|&register| body.cells[register].wanted = true);
        Self { output, ..body }
    }

    /// Whether the plan must go through the values of a register, rather than just know that it has some.
    pub fn needs(&self, register: Register) -> bool {
        let cell = self.cells[register];
        cell.wanted || cell.uses > 1 || cell.origin != Origin::Atom || self.counts_matches()
    }

    pub fn counts_matches(&self) -> bool {
        matches!(self.mode, Mode::Matches | Mode::Count)
    }
}

impl Resolver<'_> {
    fn fresh(&mut self, origin: Origin, aliased: bool) -> Register {
        self.body.cells.push(Cell { origin, aliased, uses: 0, wanted: false });
        self.body.cells.len() - 1
    }

    fn binding(&self, variable: Variable) -> Option<(Register, usize)> {
        *self.bindings.get(variable as usize)?
    }

    fn is_ready(&self, literal: &Literal) -> bool {
        self.bound.lacking_for(literal, &self.outer).is_none()
    }

    /// The register of a constant or a bound variable.
    fn value(&mut self, term: Term) -> Register {
        match term {
            Term::Constant(id) => self.fresh(Origin::Constant(id), self.planner.aliases.is_alias(id)),
            _ => {
                term.variable().and_then(|variable| self.binding(variable)).expect("the join was validated").0
            }
        }
    }

    /// The register of a value that a condition reads.
    fn operand(&mut self, term: Term) -> Register {
        let register = self.value(term);
        self.body.cells[register].uses += 1;
        register
    }

    /// Makes `term` stand for the value of `register`, by binding it or else by a test.
    fn tie(&mut self, term: Term, register: Register, position: usize) {
        match term {
            Term::Wildcard => {}
            Term::Variable(variable) if self.bound.insert(variable) => {
                self.bindings.resize(self.bindings.len().max(variable as usize + 1), None);
                self.bindings[variable as usize] = Some((register, position));
            }
            _ => {
                self.body.cells[register].uses += 1;
                let test = Test::Same(self.operand(term), register);
                self.body.conditions.push(Condition { test, position, fallible: false });
            }
        }
    }

    fn allocate_slots(&mut self, count: usize) -> Slot {
        self.body.slots += count;
        self.body.slots - count
    }

    fn pattern(&mut self, atom: &Atom, position: usize) {
        let table = self.planner.catalog.table(atom.predicate);
        let mut registers = Registers::new();
        for (column, &term) in atom.terms.iter().enumerate() {
            let aliased = table.aliased().contains(column);
            let register = match (term, term.variable().and_then(|variable| self.binding(variable))) {
                (Term::Constant(id), _) if !aliased => {
                    self.fresh(Origin::Constant(self.planner.aliases.canonical(id)), false)
                }
                (_, Some((register, _))) if !aliased && !self.body.cells[register].aliased => register,
                (_, binding) => {
                    let register = self.fresh(Origin::Atom, aliased);
                    self.tie(term, register, position.max(binding.map_or(0, |(_, position)| position)));
                    register
                }
            };
            self.body.cells[register].uses += 1;
            registers.push(register);
        }
        let (id, root) = (atom.predicate, self.allocate_slots(atom.terms.len() + 1));
        let (distinct, index_share) = (table.distinct(), (self.planner.index_share)(id));
        self.body.patterns.push(Pattern { id, table, registers, position, root, distinct, index_share });
    }

    fn condition(&mut self, literal: &Literal, position: usize) {
        let (test, fallible, results): (_, _, &[Term]) = match literal {
            Literal::Positive(atom) => return self.pattern(atom, position),
            Literal::Equal(left, right) => {
                let (known, other) = if self.bound.fixes(*left) { (*left, *right) } else { (*right, *left) };
                let register = self.value(known);
                return self.tie(other, register, position);
            }
            Literal::NotEqual(left, right) => {
                (Test::Differ(self.operand(*left), self.operand(*right)), false, &[])
            }
            Literal::Negative(atom) => (Test::Absent(self.absent(atom)), false, &[]),
            Literal::Call(call) => {
                let call_op = CallOp {
                    function: call.function,
                    inputs: call.inputs.iter().map(|&term| self.operand(term)).collect(),
                    outputs: call.outputs.iter().map(|_| self.fresh(Origin::Computed, true)).collect(),
                    live: SmallVec::new(),
                    distinct: self.body.counts_matches(),
                };
                (Test::Call(call_op), call.fallible, &call.outputs)
            }
            Literal::Aggregate(aggregate) => {
                (Test::Aggregate(self.aggregate(aggregate)), true, std::slice::from_ref(&aggregate.result))
            }
        };
        // The registers for the results are the last that were made.
        let first_result = self.body.cells.len() - results.len();
        self.body.conditions.push(Condition { test, position, fallible });
        results.iter().zip(first_result..).for_each(|(&term, register)| self.tie(term, register, position));
    }

    fn absent(&mut self, atom: &Atom) -> Absent {
        let table = self.planner.catalog.table(atom.predicate);
        let order = table.order_leading_with(|column| atom.terms[column] != Term::Wildcard);
        let (mut keys, mut loose) = (Registers::new(), false);
        for column in order.iter().map(|&column| usize::from(column)) {
            if atom.terms[column] != Term::Wildcard {
                let register = self.operand(atom.terms[column]);
                loose |= table.aliased().contains(column) || self.body.cells[register].aliased;
                keys.push(register);
            }
        }
        let slot = self.allocate_slots(1);
        self.body.negated.push(Root { table: atom.predicate, order, slot, negated: true });
        Absent { root: slot, keys, loose }
    }

    fn aggregate(&mut self, aggregate: &Aggregate) -> Box<AggregateOp> {
        /// A guess at the number of groups, which share the inner plan's indexes.
        const GROUPS: f64 = 1000.0;

        let given = scope::group(aggregate, &self.outer);
        let inputs: Registers = given.iter().map(|&term| self.operand(term)).collect();
        let aliased: Vec<_> = inputs.iter().map(|&register| self.body.cells[register].aliased).collect();
        let term = aggregate.contribution();
        let mode = match aggregate.function {
            Summary::Count => Mode::Count,
            Summary::Sum => Mode::Matches,
            Summary::Extreme(_) => Mode::Rows,
        };
        let hypotheses = &aggregate.hypotheses;
        let join =
            Join { hypotheses, guards: 0, given: &given, output: term.as_slice(), premises: &[], mode };
        let groups = if given.is_empty() { 1.0 } else { GROUPS };
        let index_share = &|table| (self.planner.index_share)(table) / groups;
        let planner = Planner { index_share, runs: self.planner.runs * groups, ..self.planner };
        let inner = planner.plan_given(join, &aliased);
        Box::new(AggregateOp {
            function: aggregate.function,
            inputs,
            inner,
            result: self.fresh(Origin::Computed, true),
        })
    }
}
