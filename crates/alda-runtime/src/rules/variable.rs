//! A variable that rules derive. It is *maintained* while all the base predicates that it depends on are
//! variables, and is otherwise as good as an ordinary one.

use std::cell::{Cell, RefCell};

use super::maintenance::Status;
use super::scope::RuleScope;
use crate::error::{Error, Result, did_you_mean, error};
use crate::heap::{Gc, Links, Trace, Tracer};
use crate::object::Variable;
use crate::types::set::Set;
use crate::value::{Str, Value};
use crate::vm::Vm;

pub struct DerivedVariable {
    pub(super) scope: Gc<RuleScope>,
    pub(super) name: Str,
    /// Its value while it is maintained. This is always the same object, so aliases stay current.
    pub(crate) set: Gc<Set>,
    /// Its value otherwise, which may be unbound.
    plain: RefCell<Value>,
    pub(super) is_declared: Cell<bool>,
    /// The variable that holds it, unless it is a field.
    pub(super) cell: Option<Gc<Variable>>,
}

/// Leads from a derived set to its rules.
#[derive(Clone)]
pub struct Derivation {
    pub(super) scope: Gc<RuleScope>,
    pub(super) name: Str,
}

/// Whether assigning this declares a derived predicate: `None`, `{}` or `set()`.
pub(super) fn is_declaration(value: &Value) -> bool {
    match value.builtin() {
        Value::None => true,
        Value::Dict(dict) => dict.is_undecided(),
        Value::Set(set) => set.is_plainly_empty(),
        _ => false,
    }
}

impl DerivedVariable {
    pub(super) fn new(
        scope: &Gc<RuleScope>,
        name: &Str,
        plain: Value,
        cell: Option<&Gc<Variable>>,
    ) -> Gc<Self> {
        let set = Gc::new(Set::default());
        set.set_derivation(Some(Derivation { scope: scope.clone(), name: name.clone() }));
        let (is_declared, plain) = (Cell::new(is_declaration(&plain)), RefCell::new(plain));
        Gc::new(Self {
            scope: scope.clone(),
            name: name.clone(),
            set,
            plain,
            is_declared,
            cell: cell.cloned(),
        })
    }

    pub(super) fn plain(&self) -> Value {
        self.plain.borrow().clone()
    }

    /// Nothing is computed until the set itself is looked at.
    pub fn get(&self, vm: &Vm) -> Result<Option<Value>> {
        match (self.status(vm)?, self.plain()) {
            (Some(Status::Ready), _) => Ok(Some(self.set.clone().into())),
            (Some(Status::IsNone), _) => Ok(Some(Value::None)),
            (_, Value::Unbound) => self.scope.linked().ambiguity(&self.name).map_or(Ok(None), Err),
            (_, plain) => Ok(Some(plain)),
        }
    }

    pub fn set(&self, vm: &Vm, value: Value) -> Result<()> {
        let is_initializing =
            vm.current_code().is_some_and(|code| matches!(&*code.def.name, "setup" | "__init__"));
        let may_declare = match self.cell {
            None => is_initializing,
            Some(_) => self.is_declared.get() && vm.rules.is_at_prompt.get(),
        };
        if may_declare && is_declaration(&value) {
            if !self.is_declared.replace(true) {
                self.scope.unlink();
            }
        } else if self.is_maintained(vm)? {
            return Err(maintained(&self.name, "assigned"));
        }
        self.plain.replace(value);
        Ok(())
    }

    pub fn is_maintained(&self, vm: &Vm) -> Result<bool> {
        Ok(matches!(self.status(vm)?, Some(Status::Ready | Status::IsNone)))
    }

    fn status(&self, vm: &Vm) -> Result<Option<Status>> {
        let linked = self.scope.linked();
        linked
            .layout
            .exported(&self.name)
            .map(|node| vm.in_pass(|pass| linked.status(vm, node, pass)))
            .transpose()
    }

    /// A hint for the error of reading it while it has no value.
    pub fn why_unbound(&self, vm: &Vm) -> Option<String> {
        let (Status::Missing(base), layout) = (self.status(vm).ok()??, &self.scope.linked().layout) else {
            return None;
        };
        let (name, base) = (&self.name, &layout.predicate(base).name);
        // `parent`, `start` and the like are far more often meant as predicates.
        let is_for_processes = crate::process::FUNCTIONS.iter().any(|function| *function.name == **base);
        if matches!(crate::builtins::lookup(vm, base), Some(Value::Builtin(_))) && !is_for_processes {
            return Some(format!(
                "`{base}(...)` in a rule is a predicate: to call the function, write `({base}(...))`"
            ));
        }
        let rules = layout.definition(layout.exported(name)?).name();
        let globals = vm.current_module().map(|module| module.names()).unwrap_or_default();
        if let Some(guess) = did_you_mean(base, globals.iter().map(Str::as_str).filter(|it| *it != rules)) {
            return Some(format!("'{name}' depends on '{base}', which has no value: {guess}"));
        }
        Some(format!(
            "'{name}' is maintained only once '{base}' is a variable: assign a set to '{base}', \
             or use infer({name}, {base}=..., rules={rules})"
        ))
    }

    /// Takes on what a script has said of another object's field.
    pub(super) fn imitate(&self, original: &Self, plain: Value) {
        self.is_declared.set(original.is_declared.get());
        self.plain.replace(plain);
    }

    /// Leaves an ordinary variable with this content, and an ordinary set.
    pub(super) fn retire(&self, content: Value) {
        self.set.set_derivation(None);
        self.cell.as_ref().map(|cell| cell.replace_content(content));
    }
}

pub(super) fn maintained(name: &str, verb: &str) -> Error {
    let hint = format!("update its base predicates, or take a copy with `set({name})`");
    error!(RuleError, "'{name}' is a derived predicate that rules maintain, so it cannot be {verb}")
        .with_hint(hint)
}

impl Derivation {
    pub fn refresh(&self, vm: &Vm, set: &Set) -> Result<()> {
        let linked = self.scope.linked();
        let node = linked.layout.exported(&self.name);
        let status =
            node.map(|node| vm.in_pass(|pass| linked.refresh(vm, &self.scope, node, pass))).transpose()?;
        if status != Some(Status::Ready) && !set.is_released() {
            set.release_rows();
        }
        Ok(())
    }

    /// Whether its rules stand at the top level of a module.
    pub fn is_of_module(&self) -> bool {
        self.scope.is_of_module()
    }

    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.object(&self.scope);
    }
}

impl Trace for DerivedVariable {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.object(&self.scope);
        tracer.object(&self.set);
        tracer.values(self.plain.try_borrow().as_deref());
        self.cell.as_ref().inspect(|cell| tracer.object(cell));
    }

    fn clear(&self) {
        self.plain.take();
    }
}
