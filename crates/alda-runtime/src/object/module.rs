//! Modules, and the variables that are their globals and that closures share.

use std::cell::RefCell;

use alda_compiler::Global;

use crate::error::{Catch, ExceptionKind, Result};
use crate::heap::{Gc, Links, Trace, Tracer};
use crate::native::{Builtin, TypeDef};
use crate::process::Reach;
use crate::rules::RuleScope;
use crate::value::{Dict, Str, Table, Value};
use crate::vm::Vm;

/// A global, or a local that outlives its frame. Compiled code refers to it directly.
#[derive(Default)]
pub struct Variable(RefCell<Value>);

impl Variable {
    pub fn new(content: Value) -> Gc<Self> {
        Gc::new(Self(RefCell::new(content)))
    }

    /// What it holds, which may be unbound or [`Value::Derived`].
    #[inline(always)]
    pub fn content(&self) -> Value {
        self.0.borrow().clone()
    }

    /// As [`Variable::content`], with `default` in place of an unbound value.
    #[inline(always)]
    pub fn content_or(&self, default: &Value) -> Value {
        let content = self.0.borrow();
        if content.is_bound() { &content } else { default }.clone()
    }

    pub fn replace_content(&self, content: Value) -> Value {
        self.0.replace(content)
    }

    /// Assigns, unless a rule set derives the variable: then it gives the value back.
    #[inline(always)]
    pub fn try_set(&self, value: Value) -> Result<(), Value> {
        let mut content = self.0.borrow_mut();
        if let Value::Derived(_) = *content {
            return Err(value);
        }
        content.assign(value);
        Ok(())
    }

    /// The value that a script reads, if there is one.
    pub fn get(&self, vm: &Vm) -> Result<Option<Value>> {
        match self.content() {
            Value::Unbound => Ok(None),
            Value::Derived(derived) => derived.get(vm),
            value => Ok(Some(value)),
        }
    }

    /// Assigns as a script does. An unbound value deletes.
    pub fn set(&self, vm: &Vm, value: Value) -> Result<()> {
        if let (Err(value), Value::Derived(derived)) = (self.try_set(value), self.content()) {
            derived.set(vm, value)?;
        }
        vm.notify_watchers()
    }
}

impl Trace for Variable {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.values(self.0.try_borrow().as_deref());
    }

    fn clear(&self) {
        self.0.take();
    }
}

pub struct Module {
    name: Str,
    /// A cell for each name that was ever mentioned, bound or not.
    variables: Table<Value>,
    /// Its rule sets, from the first one on.
    pub rules: std::cell::OnceCell<Gc<RuleScope>>,
    pub reach: RefCell<Reach>,
}

impl Module {
    pub fn new(name: &str) -> Gc<Self> {
        let module = Self {
            name: name.into(),
            variables: Table::default(),
            rules: Default::default(),
            reach: RefCell::default(),
        };
        module.define("__name__", name);
        module.define("__doc__", Value::None);
        Gc::new(module)
    }

    pub fn name(&self) -> &Str {
        &self.name
    }

    /// The variable of this name, which is made if need be.
    pub fn variable(&self, name: &str) -> Gc<Variable> {
        self.variable_named(name).unwrap_or_else(|| {
            let variable = Gc::new(Variable::default());
            self.variables.set_name(name, Value::Cell(variable.clone()));
            variable
        })
    }

    /// The variable of this name, bound or not, if it was ever mentioned.
    pub fn variable_named(&self, name: &str) -> Option<Gc<Variable>> {
        if let Some(Value::Cell(variable)) = self.variables.get_str(name) { Some(variable) } else { None }
    }

    pub fn variables(&self) -> impl Iterator<Item = (Str, Gc<Variable>)> {
        self.variables.iter().filter_map(|entry| match entry {
            (Value::Str(name), Value::Cell(variable)) => Some((name, variable)),
            _ => None,
        })
    }

    /// The cell for a name that is bound.
    pub fn existing_variable(&self, name: &Str) -> Option<Value> {
        self.variables.get_name(name).filter(|it| matches!(it, Value::Cell(it) if it.content().is_bound()))
    }

    pub fn define(&self, name: &str, value: impl Into<Value>) {
        self.variable(name).replace_content(value.into());
    }

    pub fn define_functions(&self, functions: &'static [Builtin]) {
        functions.iter().for_each(|function| self.define(function.name, Value::Builtin(function)));
    }

    pub fn get(&self, vm: &Vm, name: &str) -> Result<Option<Value>> {
        self.variable_named(name).map_or(Ok(None), |variable| variable.get(vm))
    }

    /// What the compiler needs to know of a global, if it is bound.
    pub fn kind_of_global(&self, name: &str) -> Option<Global> {
        let Value::Cell(variable) = self.variables.get_str(name)? else { return None };
        match variable.content() {
            Value::Unbound => None,
            Value::Function(_) | Value::Builtin(_) | Value::Class(_) | Value::Module(_) => {
                Some(Global::Definition)
            }
            _ => Some(Global::Data),
        }
    }

    /// The names that are bound.
    pub fn names(&self) -> Vec<Str> {
        let bound =
            self.variables.iter().filter(|(_, it)| matches!(it, Value::Cell(it) if it.content().is_bound()));
        bound.filter_map(|(name, _)| name.as_str().cloned()).collect()
    }

    /// A copy of the globals.
    pub fn snapshot(&self, vm: &Vm) -> Result<Dict> {
        let dict = Dict::default();
        for name in self.names() {
            if let Some(value) = self.get(vm, &name)? {
                dict.set_name(name, value);
            }
        }
        Ok(dict)
    }
}

impl Trace for Module {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.variables.trace(tracer);
        self.rules.get().inspect(|rules| tracer.object(rules));
    }
}

pub static MODULE: TypeDef = TypeDef {
    get_attr: Some(|vm, this, name| {
        let Value::Module(module) = this else { return Ok(None) };
        match module.get(vm, name)? {
            None if let Some(fallback) = module.get(vm, "__getattr__")? => {
                vm.call(&fallback, &[name.clone().into()]).catch(ExceptionKind::AttributeError)
            }
            found => Ok(found),
        }
    }),
    set_attr: Some(|vm, this, name, value| match this {
        Value::Module(module) if value.is_some() || module.get(vm, name)?.is_some() => {
            module.variable(name).set(vm, value.unwrap_or_default()).map(|()| true)
        }
        _ => Ok(false),
    }),
    repr: Some(|vm, this, out| {
        if let Value::Module(module) = this {
            out.extend(["<module '", module.name()]);
            match module.get(vm, "__file__")? {
                Some(Value::Str(file)) => out.extend(["' from '", &file, "'>"]),
                _ => out.push_str("' (built-in)>"),
            }
        }
        Ok(())
    }),
    ..TypeDef::named("module")
};
