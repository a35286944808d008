//! Class statements, and the function that runs a class's body.

use std::rc::Rc;

use alda_syntax::ast::{Class, Stmt, StmtKind};
use alda_syntax::limits::with_stack;

use super::Generator;
use super::assembler::append;
use super::displays::DICT;
use super::functions::Body;
use super::scopes::{CLASS_CELL, ScopeKind};
use crate::analysis::{Binding, Bindings, Members, docstring, mangle};
use crate::bytecode::{ClassDef, Name, Op, Operand, Reg, Signature};
use crate::{Map, Result};

impl<'a> Generator<'a> {
    pub(super) fn class_statement(&mut self, class: &'a Class) -> Result<()> {
        let known = |name: &str| self.known_class(name);
        let members = Rc::new(Members::of(class, known, |name| self.binding_of(name).is_none()));
        self.define(&class.name, &class.decorators, |this, dst| this.make_class(class, &members, dst))?;
        // Knowing a base saves the methods of its subclasses from asking about each bare name as they run.
        let bindings = &self.scope().bindings;
        let is_bound_once = bindings.names.get(&*class.name.name).is_some_and(|binding| !binding.is_rebound);
        if is_bound_once && !bindings.imports_all && class.decorators.is_empty() {
            self.scope_mut().classes.insert(&class.name.name, members);
        }
        Ok(())
    }

    fn make_class(&mut self, class: &'a Class, members: &Rc<Members<'a>>, dst: Reg) -> Result<()> {
        let (name, span) = (&*class.name.name, class.name.span);
        let base = self.push_positional(&class.arguments, span)?;
        self.emit_plain(Op::ListToTuple { reg: base });
        self.push_keywords(&class.arguments, span)?;
        let namespace = self.temp()?;
        self.empty(DICT, namespace, span);
        let (body, outer_handlers) = (self.temp()?, self.handlers.len());
        self.function(name, &[], Body::Class(class, members), body, span)?;
        self.push_operand(Operand::register(namespace))?;
        self.emit(Op::Call { dst: body, base: body, count: 1 }, span);

        let mut annotations = Map::default();
        self.annotations(name, &class.body, &mut annotations);
        let def = ClassDef {
            name: name.into(),
            qualified_name: self.qualified_name(name).into(),
            doc: docstring(&class.body).map(Into::into),
            fields: members.instance_fields(),
            annotations: annotations.into_iter().collect(),
            handlers: self.handlers.split_off(outer_handlers),
        };
        let index = append(&mut self.asm().code.classes, def);
        self.emit(Op::MakeClass { dst, base, index }, span);
        Ok(())
    }

    fn annotations(&self, class: &str, block: &[Stmt], found: &mut Map<Name, Name>) {
        for stmt in block {
            if let StmtKind::AnnotatedAssign { target, annotation, .. } = &stmt.kind
                && let Some(name) = target.as_name().filter(|_| !target.parenthesized)
            {
                found.insert((*mangle(Some(class), name)).into(), self.text[annotation.range()].into());
            }
            stmt.for_each_block(&mut |inner| with_stack(|| self.annotations(class, inner, found)));
        }
    }

    /// Writes the body's code, and gives what it returns: the cell for the class, if a method needs one.
    pub(super) fn class_body(&mut self, class: &'a Class, members: Rc<Members<'a>>) -> Result<Operand> {
        let mut bindings = Bindings::new(Some(&class.name.name));
        bindings.block(&class.body)?;
        self.asm().code.signature =
            Signature { names: vec![".namespace".into()], positional: 1, ..Signature::default() };
        self.lay_out(1)?;
        self.enter_scope(ScopeKind::Class { members, namespace: 0 }, bindings)?;
        self.scope_mut().class = Some(&class.name.name);
        let register = self.temp()?;
        let cell = self.declare(CLASS_CELL.into(), register, Binding::default());
        self.make_cell_if_shared(cell);
        self.asm().first_temp = self.asm().top;
        self.block(&class.body)?;
        if self.sharing.cells.contains(&cell) { Ok(Operand::register(register)) } else { self.none() }
    }
}
