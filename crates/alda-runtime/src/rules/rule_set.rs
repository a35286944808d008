//! A rule set as a value, and the two ways to make one.

use std::cell::OnceCell;
use std::sync::Arc;

use alda_compiler::bytecode::{Home, Reg, RuleSetDef, Variable};

use super::definition::{Definition, Part};
use super::field::scope_of;
use super::maintenance::Linked;
use super::scope::RuleScope;
use crate::error::{Result, raise};
use crate::heap::{Gc, Tracer};
use crate::native::{NativeObject, TypeDef};
use crate::object::Module;
use crate::value::Value;
use crate::vm::{Frame, Source, Vm};

pub struct RuleSet {
    pub definition: Gc<Definition>,
    /// Where it was put in force. A class's has none until it is read from an object.
    scope: Option<Gc<RuleScope>>,
    /// A scope of its own, for when it is not in force anywhere.
    alone: OnceCell<Gc<RuleScope>>,
}

/// A rule set, as one member of a scope.
pub struct InScope {
    pub scope: Gc<RuleScope>,
    pub linked: Gc<Linked>,
    pub member: usize,
}

impl RuleSet {
    fn value(definition: Gc<Definition>, scope: Option<Gc<RuleScope>>) -> Value {
        Value::native(Self { definition, scope, alone: OnceCell::new() })
    }

    /// Whether it stands in a class, and so is in force for each object.
    pub fn is_for_objects(&self) -> bool {
        self.scope.is_none() && self.definition.own().def.home == Home::Class
    }

    fn object(&self) -> Value {
        self.scope.as_ref().map(|scope| scope.object()).unwrap_or_default()
    }

    pub fn in_scope(&self) -> InScope {
        let find = |scope: &Gc<RuleScope>| {
            let linked = scope.linked();
            let member = linked.layout.members.iter().position(|it| it.definition.is(&self.definition))?;
            Some(InScope { scope: scope.clone(), linked, member })
        };
        self.scope.as_ref().and_then(find).unwrap_or_else(|| {
            let scope =
                self.alone.get_or_init(|| RuleScope::new(self.object(), vec![self.definition.clone()]));
            InScope { scope: scope.clone(), linked: scope.linked(), member: 0 }
        })
    }

    pub fn expect(value: &Value) -> Result<&Self> {
        match value.as_native() {
            Some(rule_set) => Ok(rule_set),
            None => raise!(TypeError, "expected a rule set, not {}", value.type_name()),
        }
    }
}

impl NativeObject for RuleSet {
    fn type_def() -> &'static TypeDef {
        &RULE_SET
    }

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.object(&self.definition);
        self.scope.iter().chain(self.alone.get()).for_each(|scope| tracer.object(scope));
    }
}

static RULE_SET: TypeDef = TypeDef {
    get_attr: Some(|_, this, name| {
        Ok((&**name == "__name__").then_some(RuleSet::expect(this)?.definition.name().into()))
    }),
    descriptor_get: Some(|_, this, object, _| match (RuleSet::expect(this)?, object) {
        (unbound, Some(Value::Instance(instance))) if unbound.is_for_objects() => {
            Ok(RuleSet::value(unbound.definition.clone(), Some(scope_of(instance).clone())))
        }
        _ => Ok(this.clone()),
    }),
    repr: Some(|_, this, out| {
        RuleSet::expect(this).map(|it| out.extend(["<rules ", it.definition.name(), ">"]))
    }),
    ..TypeDef::named("ruleset")
};

/// Runs a `rules` statement.
pub fn make_rule_set(vm: &Vm, frame: &Frame, base: Reg, def: &Arc<RuleSetDef>) -> Result<Value> {
    let code = frame.code();
    let parent = def.extends.then(|| frame.take(base));
    let variable = |variable: Option<Variable>| match variable {
        Some(Variable::Global(index)) => Ok(Some(code.global(index).clone())),
        Some(Variable::Cell(register)) => frame.cell(register).map(Some),
        Some(Variable::Receiver) | None => Ok(None),
    };
    let part = Part {
        def: def.clone(),
        source: code.source().clone(),
        functions: frame.drain(base + Reg::from(def.extends), def.functions).collect(),
        receiver: def.receiver.map(|register| frame.get_through_cell(register)).unwrap_or_default(),
        variables: def
            .predicates
            .iter()
            .map(|predicate| variable(predicate.variable))
            .collect::<Result<_>>()?,
        predicates: Vec::new(),
    };
    let parent = parent.as_ref().map(RuleSet::expect).transpose()?.map(|it| (&*it.definition, it.object()));
    let definition =
        Gc::new(Definition::new(parent.as_ref().map(|(parent, object)| (*parent, object)), part)?);

    let new_scope = || Gc::new(RuleScope::default());
    let scope = match def.home {
        Home::Module => code.module().rules.get_or_init(new_scope).clone(),
        Home::Function => frame.rules.borrow_mut().get_or_insert_with(new_scope).clone(),
        Home::Class | Home::Detached => return Ok(RuleSet::value(definition, None)),
    };
    RuleScope::add(
        &scope,
        &definition,
        |variable| !matches!(variable, Variable::Cell(it) if !code.is_captured(it)),
    );
    vm.notify_watchers()?;
    Ok(RuleSet::value(definition, Some(scope)))
}

/// `ruleset(text)`. Its expressions see the globals of the caller.
pub fn from_text(vm: &Vm, text: &str) -> Result<Value> {
    // Compiling cannot be stopped, so it is paid for first.
    vm.check_size(text.len(), 64).and_then(|()| vm.tick(text.len()))?;
    let source = Arc::new(Source { name: "<ruleset>".to_owned(), text: text.to_owned() });
    let module = vm.current_module().unwrap_or_else(|| Module::new("<ruleset>"));
    vm.run_source(source, alda_compiler::compile_rule_set, &module)
}
