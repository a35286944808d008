//! The fields and methods that the text gives a class, and which methods take `self` implicitly.

use alda_syntax::ast::{Argument, Class, Expr, ExprKind, Function, Stmt, StmtKind};
use alda_syntax::limits::with_stack;

use super::{Id, mangle};
use crate::bytecode::Name;
use crate::{Map, Set};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Member {
    /// Assigning to its bare name updates it.
    Field,
    /// A method, a rule set, relations or a nested class.
    Definition,
    /// A derived predicate, which is a field only if it is maintained.
    Derived,
}

/// Each class copies the members of its bases, so past this many they are left to the runtime.
const MAX_INHERITED: usize = 500;

pub(crate) struct Members<'a> {
    class: &'a str,
    /// Whether it has a base whose members are known only when the program runs.
    pub has_unknown_base: bool,
    /// Whether it certainly extends `process`.
    pub is_process: bool,
    /// The parameters of `setup` and the targets of `self.name = ...`.
    instance_fields: Set<Id<'a>>,
    /// All the other members, inherited ones included.
    attributes: Map<Id<'a>, Member>,
    /// Functions that are later passed to `staticmethod` or `classmethod`, or that decorate other methods.
    rewrapped: Set<&'a str>,
}

impl<'a> Members<'a> {
    /// `known` gives the members of the class that a name certainly stands for, and `is_builtin` tells
    /// whether the program leaves a name alone.
    pub fn of<'m>(
        class: &'a Class,
        known: impl Fn(&str) -> Option<&'m Members<'a>>,
        is_builtin: impl Fn(&str) -> bool,
    ) -> Self
    where
        'a: 'm,
    {
        let mut members = Self {
            class: &class.name.name,
            has_unknown_base: false,
            is_process: false,
            instance_fields: Set::default(),
            attributes: Map::default(),
            rewrapped: Set::default(),
        };
        members.class_block(&class.body);
        for base in &class.arguments {
            let name = base.value().as_name().filter(|_| matches!(base, Argument::Positional(_)));
            match name.and_then(&known) {
                Some(base) if base.attributes.len() + base.instance_fields.len() <= MAX_INHERITED => {
                    members.inherit(base)
                }
                _ if name == Some("process") && is_builtin("process") => members.is_process = true,
                _ => members.has_unknown_base |= name != Some("object"),
            }
        }
        members
    }

    fn inherit(&mut self, base: &Self) {
        self.has_unknown_base |= base.has_unknown_base;
        self.is_process |= base.is_process;
        let fields = base.instance_fields.iter().map(|name| (name, &Member::Field));
        for (name, &member) in fields.chain(&base.attributes) {
            self.attributes.entry(name.clone()).or_insert(member);
        }
    }

    pub fn may_be_process(&self) -> bool {
        self.is_process || self.has_unknown_base
    }

    pub fn get(&self, name: &str) -> Option<Member> {
        if self.instance_fields.contains(name) {
            Some(Member::Field)
        } else {
            self.attributes.get(name).copied()
        }
    }

    pub fn instance_fields(&self) -> Vec<Name> {
        self.instance_fields.iter().map(|name| Name::from(&**name)).collect()
    }

    /// Whether a function of the class is called on an object.
    pub fn is_instance_method(&self, function: &Function) -> bool {
        let name = &*function.name.name;
        !matches!(name, "__new__" | "__init_subclass__" | "__class_getitem__" | "_generate_next_value_")
            && !function.decorators.iter().any(is_wrapper)
            && !self.rewrapped.contains(name)
    }

    pub fn has_implicit_self(&self, function: &Function) -> bool {
        self.is_instance_method(function) && function.parameters.iter().all(|p| &*p.name.name != "self")
    }

    fn class_block(&mut self, block: &'a [Stmt]) {
        for stmt in block {
            let member = match &stmt.kind {
                StmtKind::Function(function) => self.method(function),
                StmtKind::Class(_) | StmtKind::Relations(_) => Member::Definition,
                StmtKind::Rules(rule_set) => {
                    for conclusion in rule_set.rules.iter().flat_map(|rule| &rule.conclusions) {
                        if let ExprKind::Call { callee, .. } = &conclusion.kind
                            && let Some(name) = last_name(callee)
                        {
                            self.attributes.entry(name.into()).or_insert(Member::Derived);
                        }
                    }
                    Member::Definition
                }
                StmtKind::Assign {
                    value: Expr { kind: ExprKind::Call { callee, arguments }, .. }, ..
                } => {
                    if let [Argument::Positional(function)] = &arguments[..]
                        && is_wrapper(callee)
                    {
                        self.rewrapped.extend(function.as_name());
                    }
                    Member::Field
                }
                _ => Member::Field,
            };
            stmt.for_each_binding(&mut |name, _| {
                _ = self.attributes.insert(mangle(Some(self.class), name), member)
            });
            stmt.for_each_block(&mut |inner| with_stack(|| self.class_block(inner)));
        }
    }

    fn method(&mut self, function: &'a Function) -> Member {
        if &*function.name.name == "setup" && self.has_implicit_self(function) {
            let names =
                function.parameters.iter().map(|parameter| mangle(Some(self.class), &parameter.name.name));
            self.instance_fields.extend(names);
        }
        self.method_block(&function.body);
        for decorator in &function.decorators {
            let name = decorator.as_name().or_else(|| Some(decorator.as_named_call()?.0));
            self.rewrapped.extend(name.filter(|name| self.attributes.contains_key(*name)));
        }
        let is_property =
            |name| matches!(name, "property" | "cached_property" | "setter" | "getter" | "deleter");
        if function.decorators.iter().filter_map(last_name).any(is_property) {
            Member::Field
        } else {
            Member::Definition
        }
    }

    fn method_block(&mut self, block: &'a [Stmt]) {
        for stmt in block {
            match &stmt.kind {
                StmtKind::Assign { targets, .. } => targets.iter().for_each(|target| self.target(target)),
                StmtKind::AnnotatedAssign { target, .. } | StmtKind::AugmentedAssign { target, .. } => {
                    self.target(target)
                }
                StmtKind::For(parts) => self.target(&parts.target),
                StmtKind::With { items, .. } => {
                    items.iter().flat_map(|item| &item.target).for_each(|t| self.target(t))
                }
                StmtKind::Function(nested) => with_stack(|| self.method_block(&nested.body)),
                _ => {}
            }
            stmt.for_each_block(&mut |inner| with_stack(|| self.method_block(inner)));
        }
    }

    fn target(&mut self, target: &'a Expr) {
        match &target.kind {
            ExprKind::Attribute { value, name } if value.as_name() == Some("self") => {
                self.instance_fields.insert(mangle(Some(self.class), &name.name));
            }
            ExprKind::Tuple(_) | ExprKind::List(_) | ExprKind::Starred(_) => {
                with_stack(|| target.kind.for_each_child(&mut |item| self.target(item)));
            }
            _ => {}
        }
    }
}

fn is_wrapper(decorator: &Expr) -> bool {
    matches!(last_name(decorator), Some("staticmethod" | "classmethod"))
}

fn last_name(expr: &Expr) -> Option<&str> {
    match &expr.kind {
        ExprKind::Attribute { name, .. } => Some(&name.name),
        _ => expr.as_name(),
    }
}
