//! Set queries: what is made of their bindings. `joins` writes the loops that find those.

use alda_syntax::ast::{AggregateOp, Expr, Query, QueryKind};

use super::Generator;
use super::assembler::Label;
use super::displays::{LIST, SET};
use super::scopes::{ScopeKind, VariableId};
use crate::Result;
use crate::analysis::{Id, own_witnesses};
use crate::bytecode::{BinaryOp, CompareOp, Constant, Op, Operand, Reg, Span};

impl<'a> Generator<'a> {
    pub(super) fn query(&mut self, expr: &'a Expr, query: &'a Query, dst: Reg) -> Result<()> {
        let span = expr.span;
        if let Some(result) = self.computed_part(span) {
            self.asm().copy(dst, Operand::register(result));
            return Ok(());
        }
        match &query.kind {
            QueryKind::Some | QueryKind::Each => {
                self.choose(expr, |this, holds| this.load_constant(Constant::Bool(holds), dst))
            }
            QueryKind::Set(element) | QueryKind::List(element) => self.build_in(dst, |this, container| {
                this.empty(if matches!(query.kind, QueryKind::Set(_)) { SET } else { LIST }, container, span);
                this.for_each_binding(query, |this, _| this.append(container, element))
            }),
            QueryKind::Product(element) => self.build_in(dst, |this, product| {
                this.load_constant(Constant::Int(1), product)?;
                this.for_each_binding(query, |this, _| {
                    let (a, b) = (Operand::register(product), this.operand(element)?);
                    this.emit(Op::Binary { op: BinaryOp::Mul, dst: product, a, b }, element.span);
                    Ok(())
                })
            }),
            QueryKind::Aggregate(op @ (AggregateOp::Count | AggregateOp::Sum), element) => {
                self.build_in(dst, |this, total| this.total(query, element, *op == AggregateOp::Count, total))
            }
            QueryKind::Aggregate(op, element) => {
                self.build_in(dst, |this, best| this.extreme(query, element, *op, best, span))
            }
        }
    }

    /// The register that holds the value of the expression at `span`, if its rule or goal passes that in.
    pub(super) fn computed_part(&self, span: Span) -> Option<Reg> {
        let ScopeKind::Rule { parts } = &self.scope().kind else { return None };
        parts.iter().find(|(place, _)| *place == span).map(|&(_, register)| register)
    }

    fn total(&mut self, query: &'a Query, element: &'a Expr, counts: bool, total: Reg) -> Result<()> {
        self.load_constant(Constant::Int(0), total)?;
        self.for_each_binding(query, |this, _| {
            let value =
                if counts && element.as_name() == Some("_") { None } else { Some(this.operand(element)?) };
            let b = value.filter(|_| !counts).map_or_else(|| this.constant(Constant::Int(1)), Ok)?;
            this.emit(
                Op::Binary { op: BinaryOp::Add, dst: total, a: Operand::register(total), b },
                element.span,
            );
            Ok(())
        })
    }

    fn extreme(
        &mut self,
        query: &'a Query,
        element: &'a Expr,
        kind: AggregateOp,
        best: Reg,
        span: Span,
    ) -> Result<()> {
        self.asm().clear(best, best + 1);
        self.for_each_binding(query, |this, _| {
            let value = this.operand(element)?;
            let (better, worse) = (this.asm().label(), this.asm().label());
            let op = if kind == AggregateOp::Min { CompareOp::Lt } else { CompareOp::Gt };
            this.emit(Op::JumpIfBound { when: false, reg: best, target: better }, element.span);
            this.emit_plain(Op::JumpIfCompare {
                op,
                when: false,
                a: value,
                b: Operand::register(best),
                target: worse,
            });
            this.asm().place(better);
            this.asm().copy(best, value);
            this.asm().place(worse);
            Ok(())
        })?;
        // With no bindings, the built-in raises its own error.
        let found = self.asm().label();
        self.emit_plain(Op::JumpIfBound { when: true, reg: best, target: found });
        let base = self.push_builtin(kind.name(), span)?;
        self.push_constant(Constant::Tuple(Vec::new()))?;
        self.emit_plain(Op::Call { dst: best, base, count: 1 });
        self.asm().place(found);
        Ok(())
    }

    /// Jumps to `target` if the truth of `some` or `each` is `when`. Both look for one binding: a witness or
    /// a counterexample.
    pub(super) fn quantifier(&mut self, query: &'a Query, when: bool, target: Label) -> Result<()> {
        let past = self.asm().label();
        let jumps_if_found = when == matches!(query.kind, QueryKind::Some);
        self.for_each_binding(query, |this, first_state| {
            this.export_witnesses(query)?;
            let end = this.asm().top;
            this.asm().clear(first_state, end);
            this.asm().jump(if jumps_if_found { target } else { past });
            Ok(())
        })?;
        if !jumps_if_found {
            self.asm().jump(target);
        }
        self.asm().place(past);
        Ok(())
    }

    /// Assigns the variables of a quantifier to the same names outside it.
    fn export_witnesses(&mut self, query: &'a Query) -> Result<()> {
        let mut names = Vec::new();
        own_witnesses(query, &mut |name, span| names.push((name, span)));
        let own = self.scopes.pop().expect("the query's scope is open");
        for (name, span) in names {
            let id = self.mangled(name);
            let variable = own.variables[&id];
            self.with_temps(|this| {
                if this.scope().kind.is_inline() {
                    if let Some(witness) = this.reveal_witness(id) {
                        let value = this.read_variable(variable, span)?;
                        this.store_variable(witness, Operand::register(value), span);
                    }
                    return Ok(());
                }
                // In the first iterable of a comprehension, a quantifier has nowhere to leave its variables.
                let bindings = &this.scope().bindings;
                if [&bindings.globals, &bindings.nonlocals].iter().any(|names| names.contains_key(&id))
                    || bindings.names.contains_key(&id)
                {
                    let value = this.read_variable(variable, span)?;
                    this.assign_name(name, Operand::register(value), span)?;
                }
                Ok(())
            })?;
        }
        self.scopes.push(own);
        Ok(())
    }

    /// Makes a witness visible in the rest of the enclosing query, unless a query already binds that name.
    fn reveal_witness(&mut self, name: Id<'a>) -> Option<VariableId> {
        let found = self.find(&name);
        let is_bound = found.variable.filter(|_| self.scopes[found.scope].kind.is_inline());
        if is_bound.is_some_and(|id| !self.binding(id).is_assigned_in_expression) {
            return None;
        }
        let witness = *self.scope().witnesses.get(&name)?;
        self.scope_mut().variables.insert(name, witness);
        Some(witness)
    }
}
