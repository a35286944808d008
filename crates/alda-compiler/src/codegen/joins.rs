//! Writes the nested loops of a set query, and of a `for` whose target is a pattern.

use std::sync::Arc;

use alda_syntax::ast::{Expr, Query, QueryKind};

use super::Generator;
use super::assembler::{Label, append};
use super::control::OpenLoop;
use super::displays::LIST;
use super::scopes::{ScopeKind, VariableId};
use crate::analysis::{Binding, Bindings, uses_any};
use crate::bytecode::{JoinDef, Membership, Op, Operand, Pattern, Reg, Span};
use crate::patterns::Numbering;
use crate::planning::{Plan, Step, plan, searched_in, steps_of, variables_of};
use crate::{Diagnostic, ErrorCode, Result, Set, narrow};

/// A join whose loop is open.
struct OpenJoin {
    repeat: OpenLoop,
    /// Just past the loop.
    done: Label,
    /// Its index in the code and its variables, unless it is a plain loop.
    def: Option<(u32, Vec<VariableId>)>,
}

impl<'a> Generator<'a> {
    /// Writes `body` to run for each binding of a query, or each counterexample of `each`. It is told the
    /// first register of the query's state.
    pub(super) fn for_each_binding(
        &mut self,
        query: &'a Query,
        body: impl FnOnce(&mut Self, Reg) -> Result<()>,
    ) -> Result<()> {
        let names = variables_of(query);
        let mut steps = steps_of(query, &names)?;
        let first_state = self.asm().top;
        let outer_kept = self.unit.kept.len();
        self.push_scope(ScopeKind::Query, Bindings::default());
        self.reserve_witnesses(query.clauses.iter().chain(&query.condition).chain(query.element()))?;
        self.keep_sources(&steps, &names)?;

        let keeps_duplicates = !matches!(query.kind, QueryKind::Set(_) | QueryKind::Some | QueryKind::Each);
        let mut open: Vec<OpenJoin> = Vec::new();
        let nothing = self.asm().label();
        let mut position = 0;
        while let Some(&step) = steps.get(position) {
            let skip = open.last().map_or(nothing, |join| join.repeat.next);
            position += match step {
                Step::Clause { .. } => {
                    let bound = names.iter().copied().filter(|name| self.is_bound(name)).collect();
                    let plan = plan(&steps[position..], &names, &bound)?;
                    let clauses = plan.clauses.len();
                    open.push(self.open_join(
                        plan,
                        &mut steps[position..],
                        !open.is_empty(),
                        keeps_duplicates,
                    )?);
                    clauses
                }
                _ => self.filter(step, skip).map(|()| 1)?,
            };
        }
        self.with_temps(|this| body(this, first_state))?;
        open.into_iter().rev().for_each(|join| self.close_join(join));
        self.asm().place(nothing);
        self.unit.kept.truncate(outer_kept);
        self.scopes.pop();
        Ok(())
    }

    fn filter(&mut self, step: Step<'a>, skip: Label) -> Result<()> {
        match step {
            Step::Term { test, wanted, joined } => {
                let passed = self.asm().label();
                joined.into_iter().for_each(|reg| self.emit_plain(Op::JumpIfSet { reg, target: passed }));
                self.branch(test, !wanted, skip)?;
                self.asm().place(passed);
            }
            Step::Fixed { test, wanted } => {
                let src = self.with_temps(|this| this.operand(test))?;
                self.emit(Op::RejectSet { src }, test.span);
                self.emit_plain(Op::JumpIf { when: !wanted, src, target: skip });
            }
            Step::Never => self.asm().jump(skip),
            Step::Clause { .. } => {}
        }
        Ok(())
    }

    // ---- Sources that are evaluated at most once

    /// Sets a register aside for each later expression after `in` that uses no variable of the query.
    fn keep_sources(&mut self, steps: &[Step<'a>], names: &Set<&str>) -> Result<()> {
        let mut sources = Vec::new();
        for step in steps.iter().skip(1) {
            match *step {
                Step::Clause { source, .. } => sources.push(source),
                Step::Term { test, .. } | Step::Fixed { test, .. } => searched_in(test, &mut sources),
                Step::Never => {}
            }
        }
        let first = self.asm().top;
        for source in sources {
            if !source.is_constant() && !uses_any(source, |name| names.contains(name)) {
                let register = self.temp()?;
                self.unit.kept.insert(source.span, register);
            }
        }
        let end = self.asm().top;
        self.asm().clear(first, end);
        Ok(())
    }

    /// Like [`Self::operand`], but an expression that a query keeps is evaluated only the first time.
    pub(super) fn operand_once(&mut self, expr: &'a Expr) -> Result<Operand> {
        self.source_once(expr, false)
    }

    /// With `is_repeated`, a kept source will be looped over again, which an iterator would not survive.
    fn source_once(&mut self, expr: &'a Expr, is_repeated: bool) -> Result<Operand> {
        let Some(&reg) = self.unit.kept.get(&expr.span) else { return self.operand(expr) };
        let known = self.asm().label();
        self.emit_plain(Op::JumpIfBound { when: true, reg, target: known });
        let src = self.with_temps(|this| this.operand(expr))?;
        self.asm().copy(reg, src);
        if is_repeated {
            self.emit(Op::JumpIfSet { reg, target: known }, expr.span);
            self.with_temps(|this| {
                let container = this.temp()?;
                this.empty(LIST, container, expr.span);
                this.emit_plain(Op::Extend { container, src: Operand::register(reg) });
                this.asm().copy(reg, Operand::register(container));
                Ok(())
            })?;
        }
        self.asm().place(known);
        Ok(Operand::register(reg))
    }

    // ---- Loops

    /// Whether an earlier join of the query being written has bound `name`.
    fn is_bound(&self, name: &'a str) -> bool {
        let variable = self.scope().variables.get(&self.mangled(name));
        variable.is_some_and(|&id| !self.binding(id).is_assigned_in_expression)
    }

    fn open_join(
        &mut self,
        plan: Plan<'a>,
        steps: &mut [Step<'a>],
        is_inner: bool,
        keeps_duplicates: bool,
    ) -> Result<OpenJoin> {
        let done = self.asm().label();
        let source = plan.numbering.inputs[0];
        if let ([Membership { pattern: Pattern::Variable(_) | Pattern::Wildcard, .. }], [], []) =
            (&plan.clauses[..], &plan.tests[..], &plan.equalities[..])
        {
            let elements = self.source_once(source, is_inner)?;
            let (repeat, element) = self.open_loop(elements, None, source.span)?;
            self.bind_variables(&plan.numbering, element);
            return Ok(OpenJoin { repeat, done, def: None });
        }

        let inputs = self.asm().temps(plan.numbering.inputs.len())?;
        let failure = self.join_inputs(&plan, inputs, is_inner, done)?;
        for (test, &position) in plan.tests.iter().zip(&plan.test_steps) {
            if let Step::Term { joined, .. } = &mut steps[position] {
                *joined = Some(inputs + test.source);
            }
        }
        let Plan { numbering, clauses, tests, equalities, .. } = plan;
        let (repeat, index, first) = self.start_join(&numbering, inputs, source.span, |inputs, wanted| {
            JoinDef { inputs, wanted, clauses, tests, equalities, keeps_duplicates }
        })?;
        if let Some(exception) = failure {
            let fine = self.asm().label();
            self.emit_plain(Op::JumpIfBound { when: false, reg: exception, target: fine });
            self.emit_plain(Op::Reraise { exception });
            self.asm().place(fine);
        }
        Ok(OpenJoin { repeat, done, def: Some((index, self.bind_variables(&numbering, first))) })
    }

    /// Evaluates the inputs of a join. Gives the register for the exception of a clause after the first.
    fn join_inputs(
        &mut self,
        plan: &Plan<'a>,
        first: Reg,
        is_inner: bool,
        nothing: Label,
    ) -> Result<Option<Reg>> {
        let inputs = &plan.numbering.inputs;
        let exception = self.temp()?;
        if plan.ends.len() > 1 {
            self.asm().clear(first + plan.ends[0] as Reg, exception + 1);
        }
        let ready = self.asm().label();
        let mut start = 0;
        for (part, &end) in plan.ends.iter().enumerate() {
            let is_clause = part < plan.clauses.len();
            let mark = self.asm().mark();
            for (number, &input) in inputs.iter().enumerate().take(end).skip(start) {
                let value = self.with_temps(|this| match this.unit.kept.contains_key(&input.span) {
                    true => this.source_once(input, is_inner && is_clause),
                    false => this.pattern_value(input),
                })?;
                self.asm().copy(first + number as Reg, value);
            }
            if !is_clause {
                // The loop's body evaluates the term again, and raises then if it gets that far.
                let (ignored, next) = (self.with_temps(Self::temp)?, self.asm().label());
                self.asm().catch_since(&mark, ignored, next);
                self.asm().place(next);
            } else if part > 0 {
                self.asm().catch_since(&mark, exception, ready);
            }
            if is_clause && end < inputs.len() {
                self.emit_plain(Op::JumpIfEmpty { reg: first + start as Reg, target: nothing });
            }
            start = end;
        }
        self.asm().place(ready);
        Ok((plan.clauses.len() > 1).then_some(exception))
    }

    /// Opens the loop over a join, and gives it with the join's index and the register of its first variable.
    fn start_join(
        &mut self,
        numbering: &Numbering,
        inputs: Reg,
        span: Span,
        def: impl FnOnce(u16, Vec<bool>) -> JoinDef,
    ) -> Result<(OpenLoop, u32, Reg)> {
        let def = def(narrow(numbering.inputs.len(), "parts", span)?, vec![true; numbering.variables.len()]);
        let index = append(&mut self.asm().code.joins, Arc::new(def));
        let iter = self.temp()?;
        let first = self.asm().temps(numbering.variables.len().max(1))?;
        self.emit(Op::JoinStart { iter, inputs, index }, span);
        let next = self.asm().label();
        let advance = Op::JoinNext { iter, first, target: self.asm().loop_body(next) };
        Ok((OpenLoop { next, advance, span, state: (iter, iter + 1) }, index, first))
    }

    fn bind_variables(&mut self, numbering: &Numbering<'a>, first: Reg) -> Vec<VariableId> {
        let bind = |(&name, register): (&&'a str, Reg)| {
            let id = self.declare(self.mangled(name), register, Binding::default());
            self.asm().set_assigned(register, true);
            self.make_cell_if_shared(id);
            id
        };
        numbering.variables.iter().zip(first..).map(bind).collect()
    }

    fn close_join(&mut self, join: OpenJoin) {
        self.close_loop(&join.repeat);
        self.asm().place(join.done);
        if let Some((index, variables)) = join.def {
            let wanted = variables.into_iter().map(|id| self.variable(id).is_read).collect();
            let def = Arc::get_mut(&mut self.asm().code.joins[index as usize]);
            def.expect("nothing shares a join until its code is finished").wanted = wanted;
        }
    }

    /// Starts `for target in source`, where the target has a constant or `=expr`.
    pub(super) fn open_selecting_loop(
        &mut self,
        target: &'a Expr,
        source: Operand,
        span: Span,
    ) -> Result<OpenLoop> {
        if !target.is_pattern() {
            return Err(Diagnostic::new(
                ErrorCode::Pattern,
                "a target with a constant or `=` must be a pattern",
                target.span,
            )
            .with_hint("a pattern is a variable, `_`, a constant, `=expr` or a tuple of patterns"));
        }
        let mut numbering = Numbering::default();
        // The target holds the place of the source, which has been evaluated already.
        let clause =
            Membership { source: numbering.input(target)?, pattern: numbering.pattern(target, &|_| true)? };
        let inputs = self.asm().temps(numbering.inputs.len())?;
        self.asm().copy(inputs, source);
        for (&input, register) in numbering.inputs.iter().zip(inputs..).skip(1) {
            let value = self.with_temps(|this| this.pattern_value(input))?;
            self.asm().copy(register, value);
        }
        let (repeat, _, first) = self.start_join(&numbering, inputs, span, |inputs, wanted| JoinDef {
            inputs,
            wanted,
            clauses: vec![clause],
            tests: Vec::new(),
            equalities: Vec::new(),
            keeps_duplicates: true,
        })?;
        for (name, register) in numbering.variables.iter().zip(first..) {
            self.assign_name(name, Operand::register(register), target.span)?;
        }
        Ok(repeat)
    }
}
