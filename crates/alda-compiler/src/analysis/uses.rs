//! The names that an expression reads from outside itself.

use alda_syntax::ast::{
    CompareOp, Comprehension, ComprehensionKind, Expr, ExprKind, Query, QueryKind, Stmt, StmtKind,
};
use alda_syntax::limits::with_stack;

use crate::Set;
use crate::bytecode::Span;

/// How a name is used, which in a rule decides whether it must be one of the rule's variables.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Value,
    /// `name(...)`
    Callee,
    /// `name.attribute` or `name[key]`
    Owner,
    /// `x in name`
    Source,
    /// `=name`
    Pinned,
    /// `=name` in the pattern of a set query.
    Matched,
}

pub(crate) struct Use<'a> {
    pub name: &'a str,
    pub span: Span,
    pub role: Role,
    /// The dotted name that starts with this one, short of any method that is called.
    pub path: &'a Expr,
}

/// Visits each free name. An outermost `sum(e: ...)` is passed over if `claims` takes it.
pub(crate) fn for_each_use<'a>(
    expr: &'a Expr,
    claims: &mut dyn FnMut(&'a Expr) -> bool,
    visit: &mut dyn FnMut(Use<'a>),
) {
    Walk { bound: Set::default(), binders: 0, pin: None, claims, visit }.expr(expr, Role::Value);
}

/// Whether `expr` may read a name that `wanted` accepts.
pub(crate) fn uses_any(expr: &Expr, wanted: impl Fn(&str) -> bool) -> bool {
    let mut found = false;
    for_each_use(expr, &mut |_| false, &mut |usage| found |= wanted(usage.name));
    found
}

/// Whether any code in `block` may read a name that `wanted` accepts.
pub(crate) fn block_uses_any(block: &[Stmt], wanted: &dyn Fn(&str) -> bool) -> bool {
    block.iter().any(|stmt| {
        let mut found = match &stmt.kind {
            StmtKind::Function(function) => with_stack(|| block_uses_any(&function.body, wanted)),
            StmtKind::Class(class) => with_stack(|| block_uses_any(&class.body, wanted)),
            _ => false,
        };
        stmt.for_each_expr(&mut |expr| found |= uses_any(expr, wanted));
        stmt.for_each_block(&mut |inner| found |= with_stack(|| block_uses_any(inner, wanted)));
        found
    })
}

struct Walk<'a, 'v> {
    bound: Set<&'a str>,
    /// How many lambdas, comprehensions and queries enclose this place.
    binders: usize,
    /// The role of every name here, within `=expr`.
    pin: Option<Role>,
    claims: &'v mut dyn FnMut(&'a Expr) -> bool,
    visit: &'v mut dyn FnMut(Use<'a>),
}

impl<'a> Walk<'a, '_> {
    fn expr(&mut self, expr: &'a Expr, role: Role) {
        with_stack(|| match &expr.kind {
            ExprKind::Name(_) | ExprKind::Attribute { .. } | ExprKind::Pinned(_) => self.path(expr, role),
            ExprKind::Call { callee, arguments } => {
                match &callee.kind {
                    ExprKind::Attribute { value, .. } => self.expr(value, Role::Owner),
                    _ => self.expr(callee, Role::Callee),
                }
                arguments.iter().for_each(|argument| self.expr(argument.value(), Role::Value));
            }
            ExprKind::Subscript { value, index } => {
                self.expr(value, Role::Owner);
                self.expr(index, Role::Value);
            }
            ExprKind::Compare { first, rest } => {
                self.expr(first, Role::Value);
                for (op, operand) in rest {
                    let is_source = matches!(op, CompareOp::In | CompareOp::NotIn);
                    self.expr(operand, if is_source { Role::Source } else { Role::Value });
                }
            }
            ExprKind::Lambda { parameters, body } => {
                parameters
                    .iter()
                    .flat_map(|p| &p.default)
                    .for_each(|default| self.expr(default, Role::Value));
                self.binder(|walk| {
                    walk.bound.extend(parameters.iter().map(|parameter| &*parameter.name.name));
                    walk.expr(body, Role::Value);
                });
            }
            ExprKind::Comprehension(comprehension) => self.binder(|walk| walk.comprehension(comprehension)),
            ExprKind::Query(query) => {
                let is_aggregate = matches!(query.kind, QueryKind::Aggregate(..));
                if !(is_aggregate && self.binders == 0 && (self.claims)(expr)) {
                    self.binder(|walk| walk.query(query));
                }
            }
            kind => kind.for_each_child(&mut |child| self.expr(child, Role::Value)),
        });
    }

    fn path(&mut self, path: &'a Expr, mut role: Role) {
        let outer_pin = self.pin;
        let mut head = path;
        loop {
            head = match &head.kind {
                ExprKind::Attribute { value, .. } => {
                    role = if role == Role::Source { role } else { Role::Owner };
                    value
                }
                ExprKind::Pinned(value) => {
                    self.pin.get_or_insert(Role::Pinned);
                    value
                }
                _ => break,
            };
        }
        match head.as_name() {
            Some(name) if self.bound.contains(name) => {}
            Some(name) => (self.visit)(Use { name, span: head.span, role: self.pin.unwrap_or(role), path }),
            None => self.expr(head, Role::Value),
        }
        self.pin = outer_pin;
    }

    fn binder(&mut self, walk: impl FnOnce(&mut Self)) {
        let outer = self.bound.len();
        self.binders += 1;
        walk(self);
        self.binders -= 1;
        self.bound.truncate(outer);
    }

    fn clause(&mut self, pattern: &'a Expr, source: &'a Expr) {
        self.expr(source, Role::Source);
        self.matched_values(pattern);
        pattern.for_each_target(&mut |name, _| _ = self.bound.insert(name));
    }

    fn matched_values(&mut self, pattern: &'a Expr) {
        match &pattern.kind {
            ExprKind::Name(_) => {}
            ExprKind::Tuple(_) | ExprKind::List(_) | ExprKind::Starred(_) => {
                with_stack(|| pattern.kind.for_each_child(&mut |item| self.matched_values(item)));
            }
            _ => {
                let outer_pin = self.pin.replace(Role::Matched);
                self.expr(pattern, Role::Value);
                self.pin = outer_pin;
            }
        }
    }

    fn comprehension(&mut self, comprehension: &'a Comprehension) {
        for clause in &comprehension.loops {
            self.clause(&clause.target, &clause.iterable);
            clause.conditions.iter().for_each(|condition| self.expr(condition, Role::Value));
        }
        self.expr(&comprehension.element, Role::Value);
        if let ComprehensionKind::Dict { value } = &comprehension.kind {
            self.expr(value, Role::Value);
        }
    }

    fn query(&mut self, query: &'a Query) {
        for clause in &query.clauses {
            match clause.as_clause() {
                Some((pattern, source)) => self.clause(pattern, source),
                None => self.expr(clause, Role::Value),
            }
        }
        query.condition.iter().chain(query.element()).for_each(|expr| self.expr(expr, Role::Value));
    }
}
