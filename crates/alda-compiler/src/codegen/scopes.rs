//! Scopes, and what a name means in one.

use std::rc::Rc;

use super::Generator;
use crate::analysis::{Binding, Bindings, Id, Member, Members, mangle};
use crate::bytecode::{Op, Reg, Span};
use crate::rules::{Lowered, Maintained, maintained};
use crate::{Diagnostic, ErrorCode, Global, Map, Result};

/// The hidden variable of a class body that holds the class.
pub(super) const CLASS_CELL: &str = "__class__";

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct VariableId(usize);

/// A variable that lives in a register, or in a cell that a register holds.
pub(super) struct Variable<'a> {
    pub name: Id<'a>,
    pub unit: usize,
    pub register: Reg,
    pub binding: Binding,
    pub is_read: bool,
}

pub(super) enum ScopeKind<'a> {
    Module,
    Class {
        members: Rc<Members<'a>>,
        namespace: Reg,
    },
    Function,
    /// A comprehension with `for`, from which a class body's names cannot be seen.
    Comprehension,
    Query,
    /// The variables of a rule, with the registers that hold the parts that were computed beforehand.
    Rule {
        parts: Vec<(Span, Reg)>,
    },
}

pub(super) struct Scope<'a> {
    pub kind: ScopeKind<'a>,
    pub bindings: Bindings<'a>,
    /// Empty for a module, and only [`CLASS_CELL`] for a class.
    pub variables: Map<Id<'a>, VariableId>,
    /// In a comprehension or a query: the variables set aside for the witnesses of quantifiers in it.
    pub witnesses: Map<Id<'a>, VariableId>,
    /// The name of the nearest class.
    pub class: Option<&'a str>,
    pub method: Option<Method<'a>>,
    /// The classes so far that their names certainly stand for.
    pub classes: Map<&'a str, Rc<Members<'a>>>,
    pub rule_sets: Rc<[Lowered<'a>]>,
    pub maintained: Map<&'a str, Maintained>,
}

/// The function of a class that a scope is, or is nested in.
#[derive(Clone)]
pub(super) struct Method<'a> {
    pub members: Rc<Members<'a>>,
    /// The position of its class's scope.
    pub class_scope: usize,
    /// Its first parameter.
    pub receiver: Option<VariableId>,
    pub has_implicit_self: bool,
    /// Whether it is `setup` or `__init__`, where a derived field may be declared.
    pub is_initializer: bool,
}

/// Where Python's rules find a name.
#[derive(Clone, Copy)]
pub(super) struct Found {
    /// The position of the scope that has it, which is 0 for a global or a built-in.
    pub scope: usize,
    pub variable: Option<VariableId>,
    /// The namespace of the class body that is being run, which is searched first.
    pub namespace: Option<Reg>,
    pub is_declared_global: bool,
}

/// Whether a bare name in a method is taken from `self`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Membership {
    No,
    Yes,
    /// It depends on the bases, or on which predicates are maintained.
    Perhaps {
        fields_only: bool,
    },
}

impl ScopeKind<'_> {
    /// Whether its variables are temporaries of the enclosing function.
    pub fn is_inline(&self) -> bool {
        matches!(self, Self::Comprehension | Self::Query | Self::Rule { .. })
    }
}

impl<'a> Generator<'a> {
    pub(super) fn scope(&self) -> &Scope<'a> {
        self.scopes.last().expect("the module's scope is always open")
    }

    pub(super) fn scope_mut(&mut self) -> &mut Scope<'a> {
        self.scopes.last_mut().expect("the module's scope is always open")
    }

    pub(super) fn variable(&mut self, id: VariableId) -> &mut Variable<'a> {
        &mut self.variables[id.0]
    }

    pub(super) fn binding(&self, id: VariableId) -> Binding {
        self.variables[id.0].binding
    }

    pub(super) fn mangled(&self, name: &'a str) -> Id<'a> {
        mangle(self.scope().class, name)
    }

    // ---- Opening scopes

    pub(super) fn push_scope(&mut self, kind: ScopeKind<'a>, bindings: Bindings<'a>) {
        let outer = self.scopes.last();
        let method =
            outer.and_then(|scope| scope.method.clone()).filter(|_| !matches!(kind, ScopeKind::Class { .. }));
        self.scopes.push(Scope {
            class: outer.and_then(|scope| scope.class),
            kind,
            bindings,
            variables: Map::default(),
            witnesses: Map::default(),
            method,
            classes: Map::default(),
            rule_sets: Rc::default(),
            maintained: Map::default(),
        });
    }

    /// Opens the scope of a module, a class or a function, and checks its declarations and rule sets.
    pub(super) fn enter_scope(&mut self, kind: ScopeKind<'a>, bindings: Bindings<'a>) -> Result<()> {
        for (name, &span) in &bindings.nonlocals {
            if self.scopes.is_empty() || self.find_outside_class(name).variable.is_none() {
                let message = format!("no enclosing function has a variable `{name}`");
                return Err(Diagnostic::new(ErrorCode::Scope, message, span)
                    .with_hint("for a variable of the module, write `global`"));
            }
        }
        let in_class = matches!(kind, ScopeKind::Class { .. });
        let rule_sets = bindings.rule_sets.iter().map(|rule_set| Lowered::new(rule_set, in_class));
        let rule_sets: Rc<[_]> = rule_sets.collect::<Result<_>>()?;
        self.push_scope(kind, bindings);
        if !rule_sets.is_empty() {
            self.scope_mut().maintained = maintained(&rule_sets, |name| self.assigned_at(name));
            self.scope_mut().rule_sets = rule_sets;
        }
        Ok(())
    }

    /// The offset from which `name` is certainly a variable in the scope that has just been opened.
    fn assigned_at(&self, name: &str) -> Option<u32> {
        let (own, outer) = self.scopes.split_last()?;
        match (&own.kind, own.bindings.names.get(name)) {
            (ScopeKind::Class { members, .. }, _) if members.get(name) == Some(Member::Field) => Some(0),
            (_, Some(binding)) => Some(binding.first.start).filter(|_| !binding.is_deleted),
            _ => {
                let visible = outer.iter().filter(|scope| !matches!(scope.kind, ScopeKind::Class { .. }));
                let binding = visible.rev().find_map(|scope| scope.bindings.names.get(name))?;
                let is_earlier =
                    own.bindings.rule_sets.first().is_some_and(|set| binding.first < set.name.span);
                (is_earlier && !binding.is_deleted).then_some(0)
            }
        }
    }

    pub(super) fn new_variable(&mut self, name: Id<'a>, register: Reg, binding: Binding) -> VariableId {
        self.variables.push(Variable { name, unit: self.unit.id, register, binding, is_read: false });
        self.asm().set_assigned(register, binding.is_parameter);
        VariableId(self.variables.len() - 1)
    }

    /// Adds a variable to the innermost scope.
    pub(super) fn declare(&mut self, name: Id<'a>, register: Reg, binding: Binding) -> VariableId {
        let id = self.new_variable(name.clone(), register, binding);
        self.scope_mut().variables.insert(name, id);
        id
    }

    /// Wraps a variable's register in a new cell, if it is shared.
    pub(super) fn make_cell_if_shared(&mut self, id: VariableId) {
        if self.sharing.cells.contains(&id) {
            let reg = self.variable(id).register;
            self.emit_plain(Op::MakeCell { reg });
        }
    }

    /// The register that holds a variable's cell in this unit, which captures it if need be.
    pub(super) fn cell(&mut self, id: VariableId) -> Reg {
        self.sharing.cells.insert(id);
        let Variable { unit, register, .. } = *self.variable(id);
        if unit == self.unit.id {
            return register;
        }
        let position = self.sharing.captures.entry(self.unit.id).or_default().insert_full(id).0;
        // In the rehearsal this register has not been set aside, but that code is never run.
        self.unit.first_capture.wrapping_add(position as Reg)
    }

    // ---- Looking names up

    pub(super) fn find(&self, name: &str) -> Found {
        self.find_from(name, true)
    }

    /// Looks a name up as a function nested here would.
    pub(super) fn find_outside_class(&self, name: &str) -> Found {
        self.find_from(name, false)
    }

    fn find_from(&self, name: &str, mut sees_class: bool) -> Found {
        let mut found = Found { scope: 0, variable: None, namespace: None, is_declared_global: false };
        for (position, scope) in self.scopes.iter().enumerate().rev() {
            let is_class = matches!(scope.kind, ScopeKind::Class { .. });
            if self.hidden_scope == Some(position) || (is_class && !sees_class && name != CLASS_CELL) {
                continue;
            }
            if position > 0 && scope.bindings.globals.contains_key(name) {
                return Found { is_declared_global: true, ..found };
            }
            match scope.kind {
                ScopeKind::Class { namespace, .. } if sees_class => {
                    found.namespace =
                        Some(namespace).filter(|_| !scope.bindings.nonlocals.contains_key(name));
                    if scope.bindings.names.contains_key(name) {
                        return Found { scope: position, ..found };
                    }
                }
                _ => {
                    if let Some(&id) = scope.variables.get(name) {
                        return Found { scope: position, variable: Some(id), ..found };
                    }
                }
            }
            sees_class &= matches!(scope.kind, ScopeKind::Query);
        }
        found
    }

    /// The method with implicit `self` that this code is in.
    pub(super) fn implicit_method(&self) -> Option<&Method<'a>> {
        self.scope().method.as_ref().filter(|method| method.has_implicit_self)
    }

    /// The members of the class that `name` certainly stands for.
    pub(super) fn known_class(&self, name: &str) -> Option<&Members<'a>> {
        self.scopes[self.find(name).scope].classes.get(name).map(|members| &**members)
    }

    /// Whether this code is in a method of a class that extends `process`, or a base that may.
    pub(super) fn may_be_in_process(&self) -> bool {
        self.scope().method.as_ref().is_some_and(|method| method.members.may_be_process())
    }

    pub(super) fn membership(&self, name: &str, found: Found) -> Membership {
        let Some(method) = self.implicit_method() else { return Membership::No };
        let own = found.variable.filter(|_| found.scope > method.class_scope);
        let comes_first =
            own.is_some_and(|id| self.binding(id).is_parameter || self.scopes[found.scope].kind.is_inline());
        if comes_first || found.is_declared_global || name == CLASS_CELL {
            return Membership::No;
        }
        let perhaps = Membership::Perhaps { fields_only: own.is_some() };
        match method.members.get(name) {
            Some(Member::Field) => Membership::Yes,
            Some(Member::Definition) if own.is_none() => Membership::Yes,
            Some(Member::Derived) => perhaps,
            None if method.members.has_unknown_base => perhaps,
            _ => Membership::No,
        }
    }

    /// What is known about the binding that `name` refers to, if it has one.
    pub(super) fn binding_of(&self, name: &str) -> Option<Binding> {
        let found = self.find(name);
        if self.membership(name, found) == Membership::Yes {
            let is_definition = self.implicit_method()?.members.get(name) == Some(Member::Definition);
            return Some(Binding { is_definition, ..Binding::default() });
        }
        let own = found.variable.map(|id| self.binding(id));
        own.or_else(|| self.scopes[found.scope].bindings.names.get(name).copied()).or_else(|| {
            let is_definition = (self.existing)(name)? == Global::Definition;
            Some(Binding { is_definition, ..Binding::default() })
        })
    }
}
