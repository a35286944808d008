//! Where a program binds each name. A word such as `some` or `sent` is special only where it does not.

use std::collections::HashMap;

use crate::Span;
use crate::ast::{Expr, ExprKind, Parameter, Stmt, StmtKind};
use crate::limits::with_stack;

/// The names whose calls are part of the language.
pub(crate) const SPECIAL_CALLS: [&str; 7] =
    ["config", "infer", "received", "sent", "solve", "why", "why_not"];

/// The scopes that bind each name.
pub(crate) struct Shadows<'a> {
    /// For each name, in order and none within another.
    scopes: HashMap<Box<str>, Vec<Span>>,
    is_global: &'a dyn Fn(&str) -> bool,
    /// Whether `import *` is more likely to supply `sent` or `config` than the language is.
    prefers_imports: bool,
}

impl<'a> Shadows<'a> {
    /// `is_global` tells which names an earlier text has bound.
    pub fn new(module: &[Stmt], text: &str, is_global: &'a dyn Fn(&str) -> bool) -> Self {
        let whole = Span::new(0, text.len());
        let mut walk = Walk {
            scopes: HashMap::new(),
            module: whole,
            class: None,
            special_members: HashMap::new(),
            imports_all: false,
        };
        walk.block(module, whole);
        for scopes in walk.scopes.values_mut() {
            scopes.sort_by_key(|scope| (scope.start, std::cmp::Reverse(scope.end)));
            scopes.dedup_by(|later, kept| later.end <= kept.end);
        }
        let has_processes = || ["process", "await", "new("].iter().any(|word| text.contains(word));
        Self { scopes: walk.scopes, is_global, prefers_imports: walk.imports_all && !has_processes() }
    }

    /// Whether the program gives `name` a meaning of its own at `place`.
    pub fn binds(&self, name: &str, place: Span) -> bool {
        let scopes = self.scopes.get(name).map_or(&[][..], Vec::as_slice);
        let before = scopes.partition_point(|scope| scope.start <= place.start);
        scopes[..before].last().is_some_and(|scope| place.end <= scope.end)
            || (self.prefers_imports && matches!(name, "received" | "sent" | "config"))
            || (self.is_global)(name)
    }
}

struct Walk {
    scopes: HashMap<Box<str>, Vec<Span>>,
    module: Span,
    /// The nearest class, in whose methods a field goes by its bare name.
    class: Option<Span>,
    /// For each class so far, the [`SPECIAL_CALLS`] that it has as members, which its subclasses inherit.
    special_members: HashMap<Box<str>, Vec<&'static str>>,
    imports_all: bool,
}

impl Walk {
    fn bind(&mut self, name: &str, scope: Span) {
        match self.scopes.get_mut(name) {
            Some(scopes) if scopes.last() == Some(&scope) => {}
            Some(scopes) => scopes.push(scope),
            None => _ = self.scopes.insert(name.into(), vec![scope]),
        }
    }

    fn parameters(&mut self, parameters: &[Parameter], scope: Span) {
        parameters.iter().for_each(|parameter| self.bind(&parameter.name.name, scope));
    }

    fn block(&mut self, block: &[Stmt], scope: Span) {
        for stmt in block {
            stmt.for_each_binding(&mut |name, _| self.bind(name, scope));
            stmt.for_each_expr(&mut |expr| self.expr(expr, scope));
            with_stack(|| self.statement(stmt, scope));
        }
    }

    fn statement(&mut self, stmt: &Stmt, scope: Span) {
        match &stmt.kind {
            StmtKind::Function(function) => {
                let class = self.class.filter(|_| &*function.name.name == "setup");
                self.parameters(&function.parameters, class.unwrap_or(stmt.span));
                self.block(&function.body, stmt.span);
            }
            StmtKind::Class(class) => {
                let outer = self.class.replace(stmt.span);
                let bases = class.arguments.iter().filter_map(|base| base.value().as_name());
                let inherited = bases.filter_map(|base| self.special_members.get(base)).flatten();
                for name in inherited.copied().collect::<Vec<_>>() {
                    self.bind(name, stmt.span);
                }
                self.block(&class.body, stmt.span);
                let is_member =
                    |name: &&str| self.scopes.get(*name).is_some_and(|it| it.contains(&stmt.span));
                let members = SPECIAL_CALLS.into_iter().filter(is_member).collect();
                self.special_members.insert(class.name.name.as_ref().into(), members);
                self.class = outer;
            }
            StmtKind::Assign { targets, .. } => targets.iter().for_each(|target| self.field(target)),
            StmtKind::AnnotatedAssign { target, .. } => self.field(target),
            StmtKind::Global(names) => names.iter().for_each(|ident| self.bind(&ident.name, self.module)),
            StmtKind::ImportFrom { names, .. } => self.imports_all |= names.is_empty(),
            _ => stmt.for_each_block(&mut |inner| self.block(inner, scope)),
        }
    }

    fn field(&mut self, target: &Expr) {
        match (&target.kind, self.class) {
            (ExprKind::Attribute { value, name }, Some(class)) if value.as_name() == Some("self") => {
                self.bind(&name.name, class);
            }
            (ExprKind::Tuple(items), _) => with_stack(|| items.iter().for_each(|item| self.field(item))),
            _ => {}
        }
    }

    fn expr(&mut self, expr: &Expr, scope: Span) {
        match &expr.kind {
            ExprKind::Walrus { target, .. } => self.bind(&target.name, scope),
            ExprKind::Lambda { parameters, .. } => self.parameters(parameters, expr.span),
            ExprKind::Comprehension(comprehension) => {
                for clause in &comprehension.loops {
                    clause.target.for_each_target(&mut |name, _| self.bind(name, expr.span));
                }
            }
            ExprKind::Query(query) => {
                // A witness outlives its quantifier.
                let scope = if query.element().is_some() { expr.span } else { scope };
                for (pattern, _) in query.clauses.iter().filter_map(Expr::as_clause) {
                    pattern.for_each_target(&mut |name, _| self.bind(name, scope));
                }
            }
            _ => {}
        }
        with_stack(|| expr.kind.for_each_child(&mut |child| self.expr(child, scope)));
    }
}
