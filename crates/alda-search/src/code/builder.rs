//! Emits instructions, and turns terms into patterns.

use std::collections::BTreeMap;

use super::{
    Arithmetic, Code, Computation, Environment, Instruction, Label, Pattern, Register, Site, Waiting,
};
use crate::heap::SHARED;
use crate::host::Function;
use crate::program::{Constant, Expression, Goal, Name, Sequence, Term, Variable};
use crate::word::{Kind, Word};

#[derive(Clone)]
pub(super) struct Predicate {
    /// Where it first appears. The text is its name.
    pub site: Site,
    pub arity: usize,
    pub meaning: Meaning,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Meaning {
    Relation,
    Constraint(usize),
    Set(usize),
    Test(usize),
    Bound,
    Ground,
}

/// The expressions in some terms, each with the register that stands for it.
pub(super) type Expressions<'t> = Vec<(Register, &'t Expression)>;

pub(super) struct Builder<'a> {
    pub code: Code,
    pub predicates: Vec<Predicate>,
    numbers: BTreeMap<Name, usize>,
    environment: &'a mut dyn Environment,

    // The clause, rule or query in hand.
    pub block: usize,
    variables: Vec<Name>,
    /// For each register, whether it has been given a term.
    has_value: Vec<bool>,
    /// The goals that may wait, whose second copies are still to be emitted.
    waiting: Vec<Label>,
}

impl<'a> Builder<'a> {
    pub fn new(
        code: Code,
        predicates: Vec<Predicate>,
        numbers: BTreeMap<Name, usize>,
        environment: &'a mut dyn Environment,
    ) -> Self {
        let (variables, has_value, waiting) = Default::default();
        let mut builder =
            Self { code, predicates, numbers, environment, block: 0, variables, has_value, waiting };
        builder.place(Site::default());
        builder.emit(Instruction::Fail);
        builder.emit(Instruction::Proceed);
        builder
    }

    pub fn number(&self, name: &str) -> usize {
        self.numbers[name]
    }

    pub fn meaning(&self, name: &str) -> Meaning {
        self.predicates[self.number(name)].meaning
    }

    /// Starts on a clause, a rule or the query.
    pub fn begin(&mut self, block: usize, variables: &[Name]) {
        self.block = block;
        self.variables = variables.to_vec();
        self.has_value = vec![false; self.register(0) + variables.len()];
    }

    /// Emits the places where its waiting goals resume. Control must not reach this point.
    pub fn end(&mut self) {
        self.code.registers = self.code.registers.max(self.has_value.len());
        for label in std::mem::take(&mut self.waiting) {
            let copy = self.here();
            let Instruction::Goal { goal, later } = &mut self.code.instructions[label] else { continue };
            *later = copy;
            let mut goal = goal.clone();
            if let Waiting::Compute { is_new, .. } = &mut goal {
                *is_new = false;
            }
            self.emit(Instruction::Goal { goal, later: copy });
            self.code.site_of[copy] = self.code.site_of[label];
            self.emit(Instruction::Proceed);
        }
    }

    /// Sets the place in the source for the instructions that follow.
    pub fn place(&mut self, site: Site) {
        self.code.sites.push(site);
    }

    pub fn place_goal(&mut self, goal: &Goal) {
        self.place(Site { block: self.block, span: goal.span, text: goal.text.clone() });
    }

    pub fn here(&self) -> Label {
        self.code.instructions.len()
    }

    pub fn emit(&mut self, instruction: Instruction) -> Label {
        self.code.site_of.push(self.code.sites.len() as u32 - 1);
        self.code.instructions.push(instruction);
        self.here() - 1
    }

    pub fn emit_waiting(&mut self, goal: Waiting) {
        let label = self.emit(Instruction::Goal { goal, later: 0 });
        self.waiting.push(label);
    }

    /// Ends a body. A call in last place needs no frame.
    pub fn emit_return(&mut self) {
        match self.code.instructions.last_mut() {
            Some(Instruction::Call { is_last, .. }) if !*is_last => *is_last = true,
            _ => drop(self.emit(Instruction::Proceed)),
        }
    }

    /// Points the jump of the instruction at `label` to `target`.
    pub fn patch(&mut self, label: Label, target: Label) {
        self.code.instructions[label].otherwise().into_iter().for_each(|otherwise| *otherwise = target);
    }

    /// The register of the active constraint.
    pub fn active(&self) -> Register {
        self.code.ticket + 1
    }

    pub fn register(&self, variable: Variable) -> Register {
        self.active() + 1 + usize::from(variable)
    }

    pub fn temporary(&mut self) -> Register {
        self.has_value.push(false);
        self.has_value.len() - 1
    }

    pub fn has_value(&self, register: Register) -> bool {
        self.has_value[register]
    }

    /// Notes that a register gets a term here, and tells whether it had none.
    pub fn define(&mut self, register: Register) -> bool {
        !std::mem::replace(&mut self.has_value[register], true)
    }

    /// The register of a variable, which is made here if it is new.
    pub fn defined(&mut self, variable: Variable) -> Register {
        let register = self.register(variable);
        if self.define(register) {
            self.emit(Instruction::Unify(Pattern::Any, Pattern::New(register)));
        }
        register
    }

    /// A register that holds the term.
    pub fn hold(&mut self, pattern: Pattern) -> Register {
        match self.settle(pattern) {
            Pattern::Known(register) => register,
            pattern => {
                let register = self.temporary();
                self.define(register);
                self.emit(Instruction::Unify(pattern, Pattern::New(register)));
                register
            }
        }
    }

    pub fn constant(&mut self, constant: &Constant) -> Word {
        let small = if let Constant::Int(value) = constant { Word::int(*value) } else { None };
        small.unwrap_or_else(|| self.environment.atom(constant))
    }

    /// The pattern of a term, with every variable `Known` until it is [settled](Self::settle).
    pub fn lower<'t>(&mut self, term: &'t Term, expressions: &mut Expressions<'t>) -> Pattern {
        match term {
            Term::Wildcard => Pattern::Any,
            Term::Variable(variable) => Pattern::Known(self.register(*variable)),
            Term::Constant(constant) => Pattern::Ground(self.constant(constant)),
            Term::List(sequence) => self.lower_sequence(Kind::List, sequence, expressions),
            Term::Tuple(sequence) => self.lower_sequence(Kind::Tuple, sequence, expressions),
            Term::Expression(expression) => {
                let register = self.temporary();
                expressions.push((register, expression));
                Pattern::Known(register)
            }
        }
    }

    pub fn lower_all<'t>(&mut self, terms: &'t [Term], expressions: &mut Expressions<'t>) -> Vec<Pattern> {
        terms.iter().map(|term| self.lower(term, expressions)).collect()
    }

    fn lower_sequence<'t>(
        &mut self,
        kind: Kind,
        sequence: &'t Sequence,
        expressions: &mut Expressions<'t>,
    ) -> Pattern {
        let mut parts = self.lower_all(&sequence.items, expressions);
        let mut rest = match &sequence.rest {
            Some(rest) => self.lower(rest, expressions),
            None => Pattern::Ground(Word::empty(kind)),
        };
        // A ground ending is built once, for all searches.
        while let (Some(&Pattern::Ground(item)), &Pattern::Ground(tail)) = (parts.last(), &rest) {
            rest = Pattern::Ground(Word::new(kind.tag(), SHARED + self.code.shared.len()).marked_ground());
            self.code.shared.extend([item, tail]);
            parts.pop();
        }
        if parts.is_empty() {
            return rest;
        }
        parts.push(rest);
        Pattern::Sequence(kind, parts.into())
    }

    /// Marks the first occurrences of variables, for a pattern that is used at this point.
    pub fn settle(&mut self, pattern: Pattern) -> Pattern {
        match pattern {
            Pattern::Known(register) if self.define(register) => Pattern::New(register),
            Pattern::Sequence(kind, parts) => Pattern::Sequence(kind, self.settle_all(parts.into())),
            other => other,
        }
    }

    pub fn settle_all(&mut self, patterns: Vec<Pattern>) -> Box<[Pattern]> {
        patterns.into_iter().map(|pattern| self.settle(pattern)).collect()
    }

    /// Prepares an expression for its truth, or else for its value.
    pub fn computation(&mut self, expression: &Expression, is_test: bool) -> Box<Computation> {
        let names = expression.inputs.iter().map(|&it| self.variables[usize::from(it)].clone()).collect();
        let operand = |variable| Some(Arithmetic::Register(self.register(variable)));
        let arithmetic = expression.formula.as_ref().and_then(|formula| Arithmetic::new(formula, &operand));
        Box::new(Computation {
            function: Function::Expression { block: self.block, index: expression.function, inputs: names },
            inputs: expression.inputs.iter().map(|&variable| self.defined(variable)).collect(),
            arithmetic: arithmetic.filter(|it| is_test || it.gives_int()),
        })
    }
}
