//! The names that one module, class or function binds.

use alda_syntax::ast::{Expr, ExprKind, Ident, Literal, Parameter, Query, RuleSet, Stmt, StmtKind};
use alda_syntax::limits::with_stack;

use super::{Id, mangle};
use crate::bytecode::Span;
use crate::{Diagnostic, ErrorCode, Map, Result};

/// What a scope does with one of its names.
#[derive(Clone, Copy, Default)]
pub(crate) struct Binding {
    pub first: Span,
    pub is_parameter: bool,
    /// Whether more than one place binds it.
    pub is_rebound: bool,
    /// By `del` or the end of an `except`, so having been assigned proves nothing.
    pub is_deleted: bool,
    /// By `:=` or as a witness, so it may change while an operand refers to it.
    pub is_assigned_in_expression: bool,
    /// Assigned `None`, `{}` or `set()`, as a derived predicate may be.
    pub is_declared: bool,
    /// By `def`, `class` or `import`.
    pub is_definition: bool,
    /// Only by a rule's conclusion, which makes it a variable only if it is maintained.
    pub is_only_derived: bool,
}

#[derive(Default)]
pub(crate) struct Bindings<'a> {
    /// In order of appearance, without those declared `global` or `nonlocal`.
    pub names: Map<Id<'a>, Binding>,
    pub globals: Map<Id<'a>, Span>,
    pub nonlocals: Map<Id<'a>, Span>,
    pub rule_sets: Vec<&'a RuleSet>,
    /// Whether `import *` may bind other names.
    pub imports_all: bool,
    class: Option<&'a str>,
}

impl<'a> Bindings<'a> {
    /// Starts a scope within `class`, which decides how private names are spelt.
    pub fn new(class: Option<&'a str>) -> Self {
        Self { class, ..Self::default() }
    }

    pub fn parameter(&mut self, name: &'a str, span: Span) {
        self.bind(name, span, |binding| binding.is_parameter = true);
    }

    pub fn parameters(&mut self, parameters: impl IntoIterator<Item = &'a Parameter>) {
        parameters
            .into_iter()
            .for_each(|parameter| self.parameter(&parameter.name.name, parameter.name.span));
    }

    fn bind(&mut self, name: &'a str, first: Span, note: impl FnOnce(&mut Binding)) {
        let name = mangle(self.class, name);
        if !self.globals.contains_key(&name) && !self.nonlocals.contains_key(&name) {
            let entry =
                self.names.entry(name).and_modify(|binding| binding.is_rebound |= binding.first != first);
            note(entry.or_insert(Binding { first, ..Binding::default() }));
        }
    }

    pub fn block(&mut self, block: &'a [Stmt]) -> Result<()> {
        block.iter().try_for_each(|stmt| self.statement(stmt))
    }

    fn statement(&mut self, stmt: &'a Stmt) -> Result<()> {
        use StmtKind::{Class, Delete, Function, Import, ImportFrom};
        stmt.for_each_expr(&mut |expr| self.expression(expr));
        stmt.for_each_binding(&mut |name, span| {
            self.bind(name, span, |binding| {
                binding.is_deleted |= matches!(stmt.kind, Delete(_) | StmtKind::Try(_));
                binding.is_definition |=
                    matches!(stmt.kind, Function(_) | Class(_) | Import(_) | ImportFrom { .. });
            });
        });
        match &stmt.kind {
            StmtKind::Global(names) => names.iter().try_for_each(|name| self.declare(name, "global"))?,
            StmtKind::Nonlocal(names) => names.iter().try_for_each(|name| self.declare(name, "nonlocal"))?,
            StmtKind::Assign { targets, value } => {
                targets.iter().for_each(|target| self.assignment(target, value))
            }
            StmtKind::AnnotatedAssign { target, value: Some(value), .. } => self.assignment(target, value),
            StmtKind::Rules(rule_set) => self.rule_sets.push(rule_set),
            ImportFrom { names, .. } => self.imports_all |= names.is_empty(),
            _ => {}
        }
        let mut outcome = Ok(());
        stmt.for_each_block(&mut |block| {
            if outcome.is_ok() {
                outcome = with_stack(|| self.block(block));
            }
        });
        outcome
    }

    /// Notes the declarations of predicates in `target = value`.
    fn assignment(&mut self, target: &'a Expr, value: &Expr) {
        match (&target.kind, &value.kind) {
            (ExprKind::Tuple(targets), ExprKind::Tuple(values)) => {
                with_stack(|| {
                    targets.iter().zip(values).for_each(|(target, value)| self.assignment(target, value))
                });
            }
            (ExprKind::Name(name), _) if is_declaration(value) => {
                self.bind(name, target.span, |binding| binding.is_declared = true);
            }
            _ => {}
        }
    }

    fn declare(&mut self, ident: &'a Ident, keyword: &str) -> Result<()> {
        let name = mangle(self.class, &ident.name);
        let (same, other) = match keyword {
            "global" => (&mut self.globals, &self.nonlocals),
            _ => (&mut self.nonlocals, &self.globals),
        };
        let (problem, earlier) = match (self.names.get(&name), other.get(&name)) {
            (Some(binding), _) if binding.is_parameter => ("it is a parameter", binding.first),
            (Some(binding), _) => ("it has already been assigned", binding.first),
            (None, Some(&declaration)) => ("it cannot be both global and nonlocal", declaration),
            (None, None) => {
                same.insert(name, ident.span);
                return Ok(());
            }
        };
        let message = format!("`{}` cannot be declared {keyword} here: {problem}", ident.name);
        Err(Diagnostic::new(ErrorCode::Scope, message, ident.span).with_label(earlier, "first here"))
    }

    pub fn expression(&mut self, expr: &'a Expr) {
        self.walk(expr, true);
    }

    /// A walrus binds through a comprehension or a query, and a witness stays inside it.
    fn walk(&mut self, expr: &'a Expr, witnesses: bool) {
        let mut assign =
            |name, span| self.bind(name, span, |binding| binding.is_assigned_in_expression = true);
        let witnesses = match &expr.kind {
            ExprKind::Name(_) | ExprKind::Literal(_) => return,
            ExprKind::Lambda { parameters, .. } => {
                let defaults = parameters.iter().flat_map(|parameter| &parameter.default);
                return with_stack(|| defaults.for_each(|default| self.walk(default, witnesses)));
            }
            ExprKind::Walrus { target, .. } => {
                assign(&target.name, target.span);
                witnesses
            }
            ExprKind::Query(query) => {
                if witnesses {
                    own_witnesses(query, &mut assign);
                }
                false
            }
            ExprKind::Comprehension(_) => false,
            _ => witnesses,
        };
        with_stack(|| expr.kind.for_each_child(&mut |child| self.walk(child, witnesses)));
    }
}

/// Whether `value` is `None`, `{}` or `set()`.
fn is_declaration(value: &Expr) -> bool {
    match &value.kind {
        ExprKind::Literal(Literal::None) => true,
        ExprKind::Dict(entries) => entries.is_empty(),
        ExprKind::Call { callee, arguments } => arguments.is_empty() && callee.as_name() == Some("set"),
        _ => false,
    }
}

/// Visits the variables of a quantifier, apart from the hidden ones that the parser adds.
pub(crate) fn own_witnesses<'a>(query: &'a Query, visit: &mut dyn FnMut(&'a str, Span)) {
    for (pattern, _) in query.clauses.iter().filter(|_| query.element().is_none()).filter_map(Expr::as_clause)
    {
        pattern.for_each_target(&mut |name, span| {
            if name != "_" && !name.starts_with('.') {
                visit(name, span);
            }
        });
    }
}

/// Visits the variables of the quantifiers in `expr` that stand in no other query, comprehension or lambda.
pub(crate) fn for_each_witness<'a>(expr: &'a Expr, visit: &mut dyn FnMut(&'a str, Span)) {
    match &expr.kind {
        ExprKind::Query(query) => own_witnesses(query, visit),
        ExprKind::Comprehension(_) | ExprKind::Lambda { .. } => {}
        kind => with_stack(|| kind.for_each_child(&mut |child| for_each_witness(child, visit))),
    }
}
