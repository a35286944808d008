//! The rule sets in force in one module, object or call, and the variables that they derive.

use std::cell::RefCell;

use alda_compiler::bytecode::Home;

use super::definition::Definition;
use super::layout::Layout;
use super::maintenance::Linked;
use super::variable::{DerivedVariable, is_declaration};
use crate::error::{Catch, ExceptionKind, Result};
use crate::heap::{Gc, Links, Trace, Tracer};
use crate::object::Variable;
use crate::value::{Str, Table, Value};
use crate::vm::Vm;

#[derive(Default)]
pub struct RuleScope {
    /// The object whose scope it is, or unbound.
    object: RefCell<Value>,
    definitions: RefCell<Vec<Gc<Definition>>>,
    /// Each is a [`Value::Derived`].
    variables: Table<Value>,
    /// Made on demand, and dropped whenever the rule sets change.
    linked: RefCell<Option<Gc<Linked>>>,
}

impl RuleScope {
    pub(super) fn new(object: Value, definitions: Vec<Gc<Definition>>) -> Gc<Self> {
        Gc::new(Self {
            object: RefCell::new(object),
            definitions: RefCell::new(definitions),
            ..Self::default()
        })
    }

    pub(super) fn object(&self) -> Value {
        self.object.borrow().clone()
    }

    pub(super) fn is_of_module(&self) -> bool {
        self.definitions.borrow().iter().all(|definition| definition.own().def.home == Home::Module)
    }

    pub(super) fn linked(&self) -> Gc<Linked> {
        let link = || {
            let is_declared = |name: &Str| self.variable(name).is_some_and(|it| it.is_declared.get());
            Gc::new(Linked::new(Layout::new(&self.definitions.borrow(), self.object(), is_declared)))
        };
        self.linked.borrow_mut().get_or_insert_with(link).clone()
    }

    pub(super) fn unlink(&self) {
        self.linked.take();
    }

    pub(super) fn variable(&self, name: &Str) -> Option<Gc<DerivedVariable>> {
        if let Some(Value::Derived(variable)) = self.variables.get_name(name) { Some(variable) } else { None }
    }

    pub(super) fn all_variables(&self) -> Vec<Gc<DerivedVariable>> {
        self.variables.iter().filter_map(|(name, _)| self.variable(name.as_str()?)).collect()
    }

    /// Starts to derive a name that so far held `plain`. It lives in `cell`, unless it is a field.
    pub(super) fn add_variable(
        this: &Gc<Self>,
        name: &Str,
        plain: Value,
        cell: Option<&Gc<Variable>>,
    ) -> Gc<DerivedVariable> {
        let variable = DerivedVariable::new(this, name, plain, cell);
        this.variables.set_name(name.clone(), Value::Derived(variable.clone()));
        variable
    }

    /// Puts a rule set of a module or a function in force, in place of any with the same name. `is_outer` tells
    /// the variables of enclosing scopes, which count as declared whatever they hold by now.
    pub(super) fn add(
        this: &Gc<Self>,
        definition: &Gc<Definition>,
        is_outer: impl Fn(alda_compiler::bytecode::Variable) -> bool,
    ) {
        let mut definitions = this.definitions.borrow_mut();
        definitions.retain(|other| other.name() != definition.name());
        definitions.push(definition.clone());
        this.unlink();

        for predicate in definition.exported() {
            let Some((_, def, Some(cell))) = definition.places(predicate).next() else { continue };
            if !matches!(cell.content(), Value::Derived(_)) {
                let is_declared = is_declaration(&cell.content())
                    || definition.own().def.home == Home::Function && def.variable.is_some_and(&is_outer);
                let variable = Self::add_variable(this, &predicate.name, cell.content(), Some(cell));
                variable.is_declared.set(is_declared);
                cell.replace_content(Value::Derived(variable));
            }
        }
        for variable in this.all_variables() {
            if !definitions.iter().flat_map(|it| it.exported()).any(|it| it.name == variable.name) {
                this.variables.remove_name(&variable.name);
                variable.set.release_rows();
                variable.retire(variable.plain());
            }
        }
    }

    /// Ends a function's rule sets. What is still referred to is computed, and left as ordinary sets.
    pub fn end(&self, vm: &Vm) -> Result<()> {
        let variables = self.all_variables();
        let outcome = |variable: &Gc<DerivedVariable>| {
            if !self.is_in_use(variable) {
                return Ok(Value::Unbound);
            }
            variable.set.refresh(vm)?;
            Ok(variable.get(vm)?.unwrap_or_default())
        };
        // An exception from a rule belongs at the read, so the rules then stay in force for it.
        let outcomes =
            variables.iter().map(outcome).collect::<Result<Vec<_>>>().catch(ExceptionKind::Exception)?;
        if let Some(outcomes) = outcomes {
            variables.iter().zip(outcomes).for_each(|(variable, value)| variable.retire(value));
            self.variables.remove_all();
            self.unlink();
        }
        Ok(())
    }

    /// Whether anything but this scope refers to a derived variable or to its set.
    fn is_in_use(&self, variable: &DerivedVariable) -> bool {
        let definitions = self.definitions.borrow();
        let mentions =
            definitions.iter().flat_map(|it| &it.parts).flat_map(|part| part.variables.iter().flatten());
        let is_shared =
            |cell: &Gc<Variable>| cell.references() > 1 + mentions.filter(|it| it.is(cell)).count();
        variable.set.references() > 1 || variable.cell.as_ref().is_some_and(is_shared)
    }
}

impl Trace for RuleScope {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.values(self.object.try_borrow().as_deref());
        self.variables.trace(tracer);
        self.definitions.try_borrow().iter().flat_map(|all| all.iter()).for_each(|it| tracer.object(it));
        self.linked.try_borrow().iter().flat_map(|linked| linked.iter()).for_each(|it| tracer.object(it));
    }

    fn clear(&self) {
        self.object.take();
        self.definitions.take();
        self.variables.remove_all();
        self.unlink();
    }
}
