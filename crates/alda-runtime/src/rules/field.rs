//! A class's rule sets: the scope that each object has for them, and the fields that they derive.

use super::definition::Definition;
use super::layout::Layout;
use super::rule_set::RuleSet;
use super::scope::RuleScope;
use super::variable::{DerivedVariable, is_declaration};
use crate::error::{Result, error, raise};
use crate::heap::Gc;
use crate::native::{TypeDef, native_object};
use crate::object::{Class, Instance};
use crate::process::HistoryView;
use crate::value::{Str, Table, Value};
use crate::vm::Vm;

/// The class attribute that stands for a derived predicate in each object.
struct DerivedField {
    name: Str,
    /// The class attribute that declared it, or unbound.
    declaration: Value,
}

native_object!(DerivedField: DERIVED_FIELD, traces [declaration]);

static DERIVED_FIELD: TypeDef = TypeDef {
    descriptor_get: Some(|vm, this, object, _| {
        let Some(object) = object else { return Ok(this.clone()) };
        let variable = variable_of(this, object)?;
        variable.get(vm)?.ok_or_else(|| {
            let error = error!(
                AttributeError,
                "'{}' object has no attribute '{}'",
                object.type_name(),
                variable.name
            );
            error.with_hint(variable.why_unbound(vm))
        })
    }),
    descriptor_set: Some(|vm: &Vm, this, object, value| {
        variable_of(this, object)?.set(vm, value.unwrap_or_default())
    }),
    ..TypeDef::named("derived predicate")
};

fn variable_of(field: &Value, object: &Value) -> Result<Gc<DerivedVariable>> {
    let (name, Value::Instance(instance)) = (&field.expect_native::<DerivedField>()?.name, object) else {
        raise!(TypeError, "a '{}' object has no rule sets", object.type_name())
    };
    let scope = scope_of(instance);
    Ok(scope.variable(name).unwrap_or_else(|| RuleScope::add_variable(scope, name, Value::Unbound, None)))
}

/// Gives a new class a field for each predicate that its rule sets derive, unless it uses that name otherwise.
pub fn install_in_class(attributes: &Table<Value>, ancestors: &[Gc<Class>]) {
    let rule_sets: Vec<Value> =
        attributes.iter().map(|(_, it)| it).filter(|it| definition_in(it).is_some()).collect();
    for predicate in rule_sets.iter().filter_map(definition_in).flat_map(|definition| definition.exported()) {
        let name = &predicate.name;
        let own = attributes.get_name(name);
        if own.as_ref().is_none_or(is_declaration) {
            let inherited = || ancestors.iter().find_map(|class| class.attributes().get_name(name));
            let declaration = own.or_else(inherited).and_then(|it| match it.as_native::<DerivedField>() {
                Some(field) => Some(field.declaration.clone()),
                None => is_declaration(&it).then_some(it),
            });
            let field = DerivedField { name: name.clone(), declaration: declaration.unwrap_or_default() };
            attributes.set_name(name.clone(), Value::native(field));
        }
    }
}

fn definition_in(attribute: &Value) -> Option<&Gc<Definition>> {
    attribute.as_native::<RuleSet>().filter(|it| it.is_for_objects()).map(|it| &it.definition)
}

/// The attributes of a class and its ancestors that nothing overrides, the ancestors' first.
fn attributes_of(class: &Class) -> impl Iterator<Item = Value> {
    let all = class.lineage().rev().filter(|it| !it.is_builtin()).flat_map(|it| it.attributes().iter());
    all.filter(|(name, it)| {
        matches!(it, Value::Native(_))
            && name.as_str().and_then(|name| class.lookup(name)).is_some_and(|found| found.is(it))
    })
    .map(|(_, attribute)| attribute)
}

fn definitions_of(class: &Class) -> Vec<Gc<Definition>> {
    let mut definitions: Vec<Gc<Definition>> = Vec::new();
    for attribute in attributes_of(class) {
        let definition = definition_in(&attribute).filter(|new| !definitions.iter().any(|it| it.is(new)));
        definitions.extend(definition.cloned());
    }
    definitions
}

pub(super) fn scope_of(instance: &Gc<Instance>) -> &Gc<RuleScope> {
    instance.rules.get_or_init(|| {
        let scope = RuleScope::new(instance.clone().into(), definitions_of(instance.class()));
        for attribute in attributes_of(instance.class()) {
            if let Some(DerivedField { name, declaration }) = attribute.as_native() {
                RuleScope::add_variable(&scope, name, declaration.clone(), None);
            }
        }
        scope
    })
}

/// Gives the copy of an object what was assigned to the original's derived fields.
pub fn copy_declarations(
    original: &Instance,
    twin: &Gc<Instance>,
    mut copy: impl FnMut(&Value) -> Result<Value>,
) -> Result<()> {
    for variable in original.rules.get().map(|scope| scope.all_variables()).unwrap_or_default() {
        if let Some(field) = scope_of(twin).variable(&variable.name) {
            field.imitate(&variable, copy(&variable.plain())?);
        }
    }
    Ok(())
}

/// If a class attribute is a derived predicate: whether it is a field, by being declared or maintained.
pub fn is_derived_member(class: &Class, attribute: &Value) -> Option<bool> {
    let field = attribute.as_native::<DerivedField>()?;
    let layout = Layout::new(&definitions_of(class), Value::Unbound, |_| false);
    let Some(start) = layout.exported(&field.name).filter(|_| !field.declaration.is_bound()) else {
        return Some(field.declaration.is_bound() || layout.rivals(&field.name).is_some());
    };
    let is_variable = |node| {
        let predicate = layout.predicate(node);
        let is_field = |name: &Str| {
            class.declares_field(name)
                || class.lookup(name).is_some_and(|it| it.as_native::<DerivedField>().is_none())
        };
        let mut places = layout.definition(node).places(predicate).filter(|_| !predicate.is_local);
        places.any(|(_, def, variable)| {
            !def.attributes.is_empty()
                || HistoryView::named(&predicate.name).is_some()
                || def.may_be_field && is_field(&predicate.name)
                || variable.is_some_and(|variable| variable.content().is_bound())
        })
    };
    let (mut pending, mut is_seen) = (vec![start], vec![false; layout.nodes.len()]);
    while let Some(at) = pending.pop() {
        let node = &layout.nodes[at];
        if node.rules.is_empty() && !is_variable(at) {
            let Some(feeder) = node.feeder else { return Some(false) };
            pending.push(feeder);
        }
        pending.extend(node.inputs.iter().filter(|&&input| !std::mem::replace(&mut is_seen[input], true)));
    }
    Some(true)
}
