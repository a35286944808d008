//! Reads, assigns and deletes names, wherever they live.

use super::Generator;
use super::scopes::{CLASS_CELL, Found, Membership, VariableId};
use crate::analysis::{Bindings, Id};
use crate::bytecode::{Constant, Op, Operand, Reg, Span};
use crate::{Diagnostic, ErrorCode, Result, narrow};

/// What is done to a name.
#[derive(Clone, Copy)]
enum Access {
    Load(Reg),
    Store(Operand),
    Delete,
}

impl<'a> Generator<'a> {
    /// The variable that `name` is, if it lives directly in a register of this unit.
    pub(super) fn local(&mut self, name: &'a str) -> Option<VariableId> {
        let name = self.mangled(name);
        let found = self.find(&name);
        let id =
            found.variable.filter(|&id| found.namespace.is_none() && !self.binding(id).is_only_derived)?;
        (self.is_in_register(id) && self.membership(&name, found) == Membership::No).then_some(id)
    }

    fn is_in_register(&mut self, id: VariableId) -> bool {
        self.variable(id).unit == self.unit.id && !self.sharing.cells.contains(&id)
    }

    /// The register of a [local](Self::local), checked to hold a value unless that is certain.
    pub(super) fn read_local(&mut self, id: VariableId, span: Span) -> Reg {
        let variable = self.variable(id);
        variable.is_read = true;
        let (reg, is_deleted) = (variable.register, variable.binding.is_deleted);
        if is_deleted || !self.asm().is_assigned(reg) {
            let name = self.variable(id).name.clone();
            let name = self.asm().name(&name);
            self.emit(Op::CheckBound { reg, name }, span);
            self.asm().set_assigned(reg, true);
        }
        reg
    }

    /// A register that holds the value of a variable, without regard to names.
    pub(super) fn read_variable(&mut self, id: VariableId, span: Span) -> Result<Reg> {
        if self.is_in_register(id) {
            return Ok(self.read_local(id, span));
        }
        let dst = self.temp()?;
        self.access_variable(id, Access::Load(dst), span);
        Ok(dst)
    }

    pub(super) fn store_variable(&mut self, id: VariableId, src: Operand, span: Span) {
        self.access_variable(id, Access::Store(src), span);
    }

    pub(super) fn load_name(&mut self, name: &'a str, dst: Reg, span: Span) -> Result<()> {
        if name == "self" && self.is_self_the_running_process() {
            let base = self.with_temps(|this| this.push_builtin("<self>", span))?;
            self.emit(Op::Call { dst, base, count: 0 }, span);
            return Ok(());
        }
        self.access(name, Access::Load(dst), span)
    }

    /// Outside classes, a `self` that nothing binds is the id of the process that runs the code.
    fn is_self_the_running_process(&self) -> bool {
        let is_in_plain_class = self.scope().class.is_some() && !self.may_be_in_process();
        !is_in_plain_class && !self.find("self").is_declared_global && self.binding_of("self").is_none()
    }

    /// Reads a name by Python's rules, even in a method with implicit `self`.
    pub(super) fn load_unless_member(&mut self, name: &'a str, dst: Reg, span: Span) -> Result<()> {
        self.access_found(name.into(), self.find(name), Access::Load(dst), span)
    }

    pub(super) fn store_name(&mut self, name: &'a str, src: Operand, span: Span) -> Result<()> {
        self.access(name, Access::Store(src), span)
    }

    pub(super) fn delete_name(&mut self, name: &'a str, span: Span) -> Result<()> {
        self.access(name, Access::Delete, span)
    }

    /// Whether `name` is certainly a member of the current object.
    pub(super) fn is_member(&self, name: &'a str) -> bool {
        let name = self.mangled(name);
        self.membership(&name, self.find(&name)) == Membership::Yes
    }

    /// A register that holds the first parameter of the enclosing method.
    pub(super) fn receiver(&mut self, span: Span) -> Result<Reg> {
        let receiver = self.scope().method.as_ref().and_then(|method| method.receiver);
        self.read_variable(receiver.expect("members are used only in methods with `self`"), span)
    }

    /// The variable that holds the class of the enclosing method.
    pub(super) fn class_variable(&self) -> Option<VariableId> {
        self.scopes[self.scope().method.as_ref()?.class_scope].variables.get(CLASS_CELL).copied()
    }

    pub(super) fn global(&mut self, name: Id<'a>) -> u32 {
        self.globals.insert_full(name).0 as u32
    }

    fn access(&mut self, name: &'a str, access: Access, span: Span) -> Result<()> {
        let name = self.mangled(name);
        let Bindings { globals, nonlocals, .. } = &self.scope().bindings;
        if let Some(&declaration) = globals.get(&name).or(nonlocals.get(&name)).filter(|&&place| span < place)
        {
            return Err(Diagnostic::new(
                ErrorCode::Scope,
                format!("`{name}` is used before it is declared"),
                span,
            )
            .with_label(declaration, "declared here")
            .with_hint("move the declaration to the top of the function"));
        }
        let found = self.find(&name);
        self.with_temps(|this| match (this.membership(&name, found), this.class_variable()) {
            (Membership::Yes, _) => this.access_member(&name, access, span),
            (Membership::Perhaps { fields_only }, Some(class)) => {
                let (otherwise, done) = (this.asm().label(), this.asm().label());
                let class = this.cell(class);
                let site =
                    narrow(this.asm().site(&name) as usize, "attributes and names in one method", span)?;
                this.emit(Op::JumpUnlessMember { fields_only, class, site, target: otherwise }, span);
                this.access_member(&name, access, span)?;
                this.asm().jump(done);
                this.asm().place(otherwise);
                this.access_found(name, found, access, span)?;
                this.asm().place(done);
                Ok(())
            }
            _ => this.access_found(name, found, access, span),
        })
    }

    fn access_member(&mut self, name: &str, access: Access, span: Span) -> Result<()> {
        let object = self.receiver(span)?;
        let op = match access {
            Access::Load(dst) => Op::GetAttr { dst, object, site: self.asm().site(name) },
            Access::Store(src) => Op::SetAttr { object, src, site: self.asm().site(name) },
            Access::Delete => Op::DeleteAttr { object, name: self.asm().name(name) },
        };
        self.emit(op, span);
        Ok(())
    }

    fn access_found(&mut self, name: Id<'a>, found: Found, access: Access, span: Span) -> Result<()> {
        let Some(namespace) = found.namespace else {
            self.access_outside_class(name, found, access, span);
            return Ok(());
        };
        let key = self.constant(Constant::Str((*name).into()))?;
        match access {
            Access::Store(src) => self.emit(Op::SetItem { object: namespace, key, src }, span),
            Access::Delete => self.emit(Op::DeleteItem { object: namespace, key }, span),
            Access::Load(dst) => {
                let done = self.asm().label();
                self.emit(Op::LoadClassName { dst, namespace, name: key, target: done }, span);
                self.access_outside_class(name, found, access, span);
                self.asm().place(done);
            }
        }
        Ok(())
    }

    fn access_outside_class(&mut self, name: Id<'a>, found: Found, access: Access, span: Span) {
        if let (Some(id), Access::Load(dst)) = (found.variable, access)
            && let Some(outer) = self.hidden_by_derived(&name, found)
        {
            let (cell, done) = (self.cell(id), self.asm().label());
            self.emit(Op::TryLoadCell { dst, cell, target: done }, span);
            match outer.variable {
                Some(id) => self.access_variable(id, access, span),
                None => self.access_outside_class(name, outer, access, span),
            }
            return self.asm().place(done);
        }
        if let Some(id) = found.variable {
            return self.access_variable(id, access, span);
        }
        let global = self.global(name);
        let op = match access {
            Access::Load(dst) => Op::LoadGlobal { dst, global },
            Access::Store(src) => Op::StoreGlobal { src, global },
            Access::Delete => Op::DeleteGlobal { global },
        };
        self.emit(op, span);
    }

    fn access_variable(&mut self, id: VariableId, access: Access, span: Span) {
        if self.is_in_register(id) {
            match access {
                Access::Load(dst) => {
                    let src = self.read_local(id, span);
                    self.asm().copy(dst, Operand::register(src));
                }
                Access::Store(src) => {
                    let dst = self.variable(id).register;
                    self.asm().copy(dst, src);
                    self.asm().set_assigned(dst, true);
                }
                Access::Delete => {
                    let register = self.read_local(id, span);
                    self.asm().clear(register, register + 1);
                }
            }
            return;
        }
        let cell = self.cell(id);
        self.variable(id).is_read = true;
        let name = self.variable(id).name.clone();
        let op = match access {
            Access::Load(dst) => Op::LoadCell { dst, cell, name: self.asm().name(&name) },
            Access::Store(src) => Op::StoreCell { cell, src },
            Access::Delete => Op::DeleteCell { cell, name: self.asm().name(&name) },
        };
        self.emit(op, span);
    }
}
