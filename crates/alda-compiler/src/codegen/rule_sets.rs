//! `rules` statements: which variable each predicate is, and the functions for their expressions. Also
//! refuses updates of predicates that the text shows to be maintained.

use std::sync::Arc;

use alda_syntax::ast::{Expr, ExprKind, Ident, RuleSet};

use super::Generator;
use super::assembler::append;
use super::functions::Body;
use super::scopes::{Found, Membership, ScopeKind};
use crate::analysis::{Binding, Bindings, Role};
use crate::bytecode::{Home, Op, Operand, PredicateDef, Reg, RuleSetDef, Span, Variable};
use crate::rules::{self, Input, Lowered, Maintained, OuterName, Predicate};
use crate::{Diagnostic, ErrorCode, Result, Set};

/// The methods that change a set.
const UPDATES: &str = "add clear del difference_update discard intersection_update pop remove \
    symmetric_difference_update update";

/// Built-in names that an expression may use as values, as in `isinstance(x, int)` and `key=len`.
const BUILTIN_VALUES: &str = "abs all any bin bool bytes chr count dict float frozenset hash hex int len list max \
    min object ord range repr round set sorted str sum tuple type";

/// Each rule set is checked anew with its ancestors, so those further up are left to the runtime.
const MAX_FAMILY: usize = 16;

pub(super) fn is_builtin_value(name: &str) -> bool {
    lists(BUILTIN_VALUES, name)
}

fn lists(words: &str, word: &str) -> bool {
    words.split(' ').any(|listed| listed == word)
}

impl<'a> Generator<'a> {
    pub(super) fn rules_statement(&mut self, syntax: &'a RuleSet) -> Result<()> {
        let dst = self.rule_set(syntax, self.home())?;
        self.store_name(&syntax.name.name, Operand::register(dst), syntax.name.span)
    }

    pub(super) fn home(&self) -> Home {
        match self.scope().kind {
            ScopeKind::Module => Home::Module,
            ScopeKind::Class { .. } => Home::Class,
            _ => Home::Function,
        }
    }

    pub(super) fn detached_rule_set(&mut self, syntax: &'a RuleSet) -> Result<Operand> {
        self.enter_scope(ScopeKind::Module, Bindings::new(None))?;
        self.rule_set(syntax, Home::Detached).map(Operand::register)
    }

    fn rule_set(&mut self, syntax: &'a RuleSet, home: Home) -> Result<Reg> {
        let span = syntax.name.span;
        let set = Lowered::new(syntax, home == Home::Class)?;
        self.check_family(&set)?;
        set.outer_names.iter().try_for_each(|name| self.check_outer_name(name))?;
        if let Some(second) = syntax.parents.get(1) {
            return Err(Diagnostic::new(
                ErrorCode::Rule,
                "a rule set can extend only one other",
                second.span,
            ));
        }

        let dst = self.temp()?;
        let base = self.start_run(dst);
        syntax.parents.iter().try_for_each(|parent| self.push(parent).map(drop))?;
        for function in &set.functions {
            let slot = self.temp()?;
            self.function("<rule>", &[], Body::Rule(function), slot, function.body.span)?;
        }
        let predicates =
            set.predicates.iter().map(|(parts, predicate)| self.predicate(parts, predicate, home)).collect();
        let receiver =
            self.implicit_method().and_then(|method| method.receiver).map(|receiver| self.cell(receiver));
        let def = RuleSetDef {
            name: syntax.name.name.clone(),
            home,
            extends: !syntax.parents.is_empty(),
            functions: set.functions.len() as u16,
            receiver,
            predicates,
            rules: set.rules,
            span,
        };
        let index = append(&mut self.asm().code.rule_sets, Arc::new(def));
        self.emit(Op::MakeRuleSet { dst, base, index }, span);
        self.asm().top = dst + 1;
        Ok(dst)
    }

    /// Checks a rule set together with as many of its ancestors as the text shows.
    fn check_family(&self, set: &Lowered<'a>) -> Result<()> {
        let ancestors = std::iter::successors(Some(set), |child| self.parent_of(child.syntax));
        let mut family: Vec<_> = ancestors.take(MAX_FAMILY).collect();
        family.reverse();
        rules::check_together(&family)
    }

    fn parent_of(&self, child: &RuleSet) -> Option<&Lowered<'a>> {
        let name = child.parents.first()?.as_name()?;
        let scope = &self.scopes[self.find(name).scope];
        let mut named = scope.rule_sets.iter().filter(|set| &*set.syntax.name.name == name);
        named.next().filter(|set| set.syntax.name.span < child.name.span && named.next().is_none())
    }

    /// Refuses a name in an expression that can only have been meant as a variable of the rule.
    fn check_outer_name(&self, &OuterName { name, span, role, rule }: &OuterName) -> Result<()> {
        let is_ordinary = match (role, self.binding_of(name)) {
            _ if name == "self" => true,
            (Role::Value, Some(binding)) => binding.is_definition,
            (Role::Value, None) => is_builtin_value(name),
            (Role::Owner, None) => self.may_be_unseen(name) || is_builtin_value(name),
            _ => true,
        };
        if is_ordinary { Ok(()) } else { Err(rules::unbound_variable(name, span, rule)) }
    }

    /// Whether a name that has no binding here may still be a member, or come from `import *`.
    pub(super) fn may_be_unseen(&self, name: &str) -> bool {
        let class = match &self.scope().kind {
            ScopeKind::Class { members, .. } => Some(members),
            _ => self.implicit_method().map(|method| &method.members),
        };
        self.scopes[0].bindings.imports_all
            || class.is_some_and(|c| c.has_unknown_base || c.get(name).is_some())
    }

    fn predicate(&mut self, parts: &[&'a str], predicate: &Predicate, home: Home) -> PredicateDef {
        let head = self.mangled(parts[0]);
        let found = self.find_outside_class(&head);
        let is_local = predicate.is_local || home == Home::Detached;
        let in_class = home == Home::Class;
        let is_receiver = in_class && head == "self";
        let is_undeclared = predicate.is_derived && parts.len() == 1 && !self.is_declared_outside(&head);
        let variable = match found.variable {
            _ if is_local => None,
            _ if is_receiver => Some(Variable::Receiver),
            _ if in_class && (is_undeclared || !predicate.is_bare) => None,
            Some(id) => Some(Variable::Cell(self.cell(id))),
            None => Some(Variable::Global(self.global(head.clone()))),
        };
        PredicateDef {
            name: parts.join(".").into(),
            arity: predicate.arity,
            is_local,
            may_be_field: !is_local
                && !is_receiver
                && (in_class || self.membership(&head, found) != Membership::No),
            variable,
            attributes: parts[1..].iter().map(|&attribute| (*self.mangled(attribute)).into()).collect(),
        }
    }

    fn is_declared_outside(&self, name: &str) -> bool {
        let scope = &self.scopes[self.find_outside_class(name).scope];
        scope.bindings.names.get(name).is_some_and(|binding| binding.is_declared)
    }

    /// The names that become variables of the function just opened only because its rules derive them.
    pub(super) fn derived_locals(&self) -> Set<&'a str> {
        let Bindings { names, globals, nonlocals, .. } = &self.scope().bindings;
        let derived = self.scope().rule_sets.iter().flat_map(Lowered::derived_names).map(|(name, _)| name);
        let is_taken =
            |name| names.contains_key(name) || globals.contains_key(name) || nonlocals.contains_key(name);
        derived.filter(|&name| !is_taken(name) && !self.is_declared_outside(name)).collect()
    }

    /// What a name that only rules bind in its scope means outside that, if it is known to mean anything.
    pub(super) fn hidden_by_derived(&mut self, name: &str, found: Found) -> Option<Found> {
        found.variable.filter(|&id| self.binding(id).is_only_derived)?;
        let before = self.hidden_scope.replace(found.scope);
        let outer = self.find_outside_class(name);
        let is_known = self.binding_of(name).is_some() || is_builtin_value(name);
        self.hidden_scope = before;
        (is_known && outer.scope < found.scope).then_some(outer)
    }

    /// The body of a function whose parameters, from register `first` on, are variables of a rule.
    pub(super) fn rule_expression(&mut self, function: &rules::Function<'a>, first: Reg) -> Result<Operand> {
        let inputs = || function.inputs.iter().zip(first..);
        let parts = inputs().filter_map(|(input, register)| match *input {
            Input::Part(span) => Some((span, register)),
            Input::Variable(_) => None,
        });
        self.push_scope(ScopeKind::Rule { parts: parts.collect() }, Bindings::default());
        for (input, register) in inputs() {
            if let Input::Variable(name) = *input {
                let id = self.declare(
                    self.mangled(name),
                    register,
                    Binding { is_parameter: true, ..Binding::default() },
                );
                self.make_cell_if_shared(id);
            }
        }
        self.operand(function.body)
    }

    // ---- Updates of maintained predicates

    /// What makes `name` maintained here, and whether it is a field.
    fn maintained_name(&self, name: &str) -> Option<(Maintained, bool)> {
        let found = self.find(name);
        let field = self.maintained_field(name).filter(|_| self.membership(name, found) != Membership::No);
        field.or_else(|| self.scopes[found.scope].maintained.get(name).map(|&maintained| (maintained, false)))
    }

    fn maintained_field(&self, name: &str) -> Option<(Maintained, bool)> {
        let class = &self.scopes[self.scope().method.as_ref()?.class_scope];
        class.maintained.get(name).map(|&maintained| (maintained, true))
    }

    fn maintained_target(&self, target: &'a Expr) -> Option<(&'a str, (Maintained, bool))> {
        match &target.kind {
            ExprKind::Name(name) => Some((name, self.maintained_name(name)?)),
            ExprKind::Attribute { value, name } if value.as_name() == Some("self") => {
                Some((&name.name, self.maintained_field(&name.name)?))
            }
            _ => None,
        }
    }

    fn refuse_assignment(
        &self,
        name: &str,
        (maintained, is_field): (Maintained, bool),
        span: Span,
    ) -> Result<()> {
        let may_declare = self.scope().method.as_ref().is_some_and(|method| method.is_initializer);
        let is_in_force = if is_field { !may_declare } else { span.start > maintained.since };
        if is_in_force { Err(derived_update(name, "assigned", maintained, span)) } else { Ok(()) }
    }

    pub(super) fn check_name_assignment(&self, name: &str, span: Span) -> Result<()> {
        self.maintained_name(name).map_or(Ok(()), |maintained| self.refuse_assignment(name, maintained, span))
    }

    pub(super) fn check_assignment(&self, target: &'a Expr) -> Result<()> {
        self.maintained_target(target)
            .map_or(Ok(()), |(name, found)| self.refuse_assignment(name, found, target.span))
    }

    pub(super) fn check_method_call(&self, object: &'a Expr, method: &Ident) -> Result<()> {
        match self.maintained_target(object) {
            Some((name, (maintained, is_field)))
                if lists(UPDATES, &method.name) && (is_field || object.span.start > maintained.since) =>
            {
                Err(derived_update(name, "updated", maintained, object.span.to(method.span)))
            }
            _ => Ok(()),
        }
    }
}

fn derived_update(name: &str, verb: &str, maintained: Maintained, span: Span) -> Diagnostic {
    let message = format!("`{name}` is a derived predicate that rules maintain, so it cannot be {verb}");
    Diagnostic::new(ErrorCode::DerivedUpdate, message, span)
        .with_label(maintained.derived_at, "derived here")
        .with_hint(format!(
            "update its base predicates, or take a copy under another name with `set({name})`"
        ))
}
