//! Python's comprehensions, which run in line, and generator expressions.

use alda_syntax::ast::{Comprehension, ComprehensionKind, Expr};

use super::Generator;
use super::displays::{DICT, LIST, SET};
use super::functions::Body;
use super::scopes::ScopeKind;
use crate::Result;
use crate::analysis::{Binding, Bindings, for_each_witness};
use crate::bytecode::{Op, Operand, Reg, Span};

impl<'a> Generator<'a> {
    pub(super) fn comprehension(
        &mut self,
        comprehension: &'a Comprehension,
        dst: Reg,
        span: Span,
    ) -> Result<()> {
        let Comprehension { kind, element, loops } = comprehension;
        let build = match kind {
            ComprehensionKind::List => LIST,
            ComprehensionKind::Set => SET,
            ComprehensionKind::Dict { .. } => DICT,
            ComprehensionKind::Generator => return self.generator_expression(comprehension, dst, span),
        };
        self.build_in(dst, |this, container| {
            let source = this.elements(&loops[0].iterable)?;
            this.empty(build, container, span);
            this.comprehension_loops(comprehension, source, |this| match kind {
                ComprehensionKind::Dict { value } => this.add_entry(container, Some(element), value),
                _ => this.append(container, element),
            })
        })
    }

    pub(super) fn append(&mut self, container: Reg, element: &'a Expr) -> Result<()> {
        let src = self.operand(element)?;
        self.emit(Op::Append { container, src }, element.span);
        Ok(())
    }

    fn generator_expression(&mut self, comprehension: &'a Comprehension, dst: Reg, span: Span) -> Result<()> {
        let iterable = &comprehension.loops[0].iterable;
        self.start_run(dst);
        let base = self.temp()?;
        self.function("<genexpr>", &[], Body::Generator(comprehension), base, span)?;
        let (iterator, src) = (self.temp()?, self.elements(iterable)?);
        self.emit(Op::GetIter { dst: iterator, src }, iterable.span);
        self.emit(Op::Call { dst, base, count: 1 }, span);
        Ok(())
    }

    pub(super) fn generator_body(&mut self, comprehension: &'a Comprehension) -> Result<()> {
        self.asm().code.is_generator = true;
        self.comprehension_loops(comprehension, Operand::register(0), |this| {
            let dst = this.temp()?;
            let src = this.operand_in(&comprehension.element, dst)?;
            this.emit(Op::Yield { dst, src }, comprehension.element.span);
            Ok(())
        })
    }

    /// Writes the nested loops in a scope of their own. The first runs over `source`.
    fn comprehension_loops(
        &mut self,
        comprehension: &'a Comprehension,
        source: Operand,
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.open_comprehension_scope(comprehension)?;
        let mut open = Vec::new();
        for clause in &comprehension.loops {
            let source = if open.is_empty() { source } else { self.elements(&clause.iterable)? };
            let current = self.open_for(&clause.target, source, clause.iterable.span)?;
            clause.conditions.iter().try_for_each(|condition| self.branch(condition, false, current.next))?;
            open.push(current);
        }
        body(self)?;
        open.iter().rev().for_each(|current| self.close_loop(current));
        self.scopes.pop();
        Ok(())
    }

    fn open_comprehension_scope(&mut self, comprehension: &'a Comprehension) -> Result<()> {
        self.push_scope(ScopeKind::Comprehension, Bindings::default());
        let first = self.asm().top;
        let mut names = Vec::new();
        for clause in &comprehension.loops {
            clause.target.for_each_target(&mut |name, _| names.push(name));
        }
        for name in names {
            let name = self.mangled(name);
            if !self.scope().variables.contains_key(&name) {
                let register = self.temp()?;
                self.declare(name, register, Binding::default());
            }
        }
        // A later iterable can read a variable too early, and must then find it unbound.
        let variables: Vec<_> = self.scope().variables.values().copied().collect();
        if comprehension.loops.len() > 1 || variables.iter().any(|id| self.sharing.cells.contains(id)) {
            let end = self.asm().top;
            self.asm().clear(first, end);
        }
        variables.into_iter().for_each(|id| self.make_cell_if_shared(id));

        let clauses =
            comprehension.loops.iter().flat_map(|clause| clause.conditions.iter().chain([&clause.iterable]));
        let value = match &comprehension.kind {
            ComprehensionKind::Dict { value } => Some(value),
            _ => None,
        };
        self.reserve_witnesses(clauses.chain([&comprehension.element]).chain(value))
    }

    /// Sets variables aside, in the innermost scope, for the witnesses of the quantifiers in `parts`.
    pub(super) fn reserve_witnesses(&mut self, parts: impl IntoIterator<Item = &'a Expr>) -> Result<()> {
        let mut names = Vec::new();
        parts.into_iter().for_each(|part| for_each_witness(part, &mut |name, _| names.push(name)));
        for name in names {
            let name = self.mangled(name);
            if !self.scope().witnesses.contains_key(&name) {
                let register = self.temp()?;
                let binding = Binding { is_assigned_in_expression: true, ..Binding::default() };
                let id = self.new_variable(name.clone(), register, binding);
                self.asm().clear(register, register + 1);
                self.make_cell_if_shared(id);
                self.scope_mut().witnesses.insert(name, id);
            }
        }
        Ok(())
    }
}
