//! One step of a walk over the tree: the direct parts of a node, and the names it binds.

use super::*;
use crate::limits::with_stack;

impl ExprKind {
    /// Visits each direct subexpression.
    pub fn for_each_child<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        match self {
            Self::Literal(_) | Self::Name(_) => {}
            Self::FString(parts) => for_each_field(parts, visit),
            Self::Pinned(operand)
            | Self::Starred(operand)
            | Self::New(operand)
            | Self::YieldFrom(operand)
            | Self::Unary { operand, .. }
            | Self::Aggregate { operand, .. }
            | Self::Attribute { value: operand, .. }
            | Self::Walrus { value: operand, .. } => visit(operand),
            Self::Tuple(items)
            | Self::List(items)
            | Self::Set(items)
            | Self::Logical { operands: items, .. } => {
                items.iter().for_each(visit);
            }
            Self::Dict(entries) => {
                entries.iter().flat_map(|e| e.key.iter().chain([&e.value])).for_each(visit)
            }
            Self::Subscript { value: left, index: right } | Self::Binary { left, right, .. } => {
                visit(left);
                visit(right);
            }
            Self::Slice { lower, upper, step } => {
                [lower, upper, step].into_iter().flatten().for_each(|e| visit(e))
            }
            Self::Call { callee, arguments } => {
                visit(callee);
                arguments.iter().map(Argument::value).for_each(visit);
            }
            Self::Compare { first, rest } => {
                visit(first);
                rest.iter().for_each(|(_, operand)| visit(operand));
            }
            Self::Conditional { test, then, otherwise } => {
                [test, then, otherwise].into_iter().for_each(|e| visit(e))
            }
            Self::Lambda { parameters, body } => {
                parameters.iter().flat_map(|parameter| &parameter.default).for_each(&mut *visit);
                visit(body);
            }
            Self::Yield(value) => value.iter().for_each(|value| visit(value)),
            Self::Comprehension(comprehension) => {
                for clause in &comprehension.loops {
                    [&clause.iterable, &clause.target]
                        .into_iter()
                        .chain(&clause.conditions)
                        .for_each(&mut *visit);
                }
                visit(&comprehension.element);
                if let ComprehensionKind::Dict { value } = &comprehension.kind {
                    visit(value);
                }
            }
            Self::Query(query) => {
                query.clauses.iter().chain(&query.condition).chain(query.element()).for_each(visit)
            }
        }
    }
}

fn for_each_field<'a>(parts: &'a [FStringPart], visit: &mut dyn FnMut(&'a Expr)) {
    for part in parts {
        if let FStringPart::Field { value, spec, .. } = part {
            visit(value);
            for_each_field(spec.as_deref().unwrap_or_default(), visit);
        }
    }
}

impl Query {
    /// The expression before the colon, which a quantifier lacks.
    pub fn element(&self) -> Option<&Expr> {
        match &self.kind {
            QueryKind::Set(element) | QueryKind::Aggregate(_, element) => Some(element),
            QueryKind::Some | QueryKind::Each => None,
        }
    }
}

impl Expr {
    /// Visits each name that this binds as a target or a pattern.
    pub fn for_each_target<'a>(&'a self, visit: &mut dyn FnMut(&'a str, Span)) {
        match &self.kind {
            ExprKind::Name(name) => visit(name, self.span),
            ExprKind::Starred(target) => target.for_each_target(visit),
            ExprKind::Tuple(items) | ExprKind::List(items) => {
                with_stack(|| items.iter().for_each(|item| item.for_each_target(visit)));
            }
            _ => {}
        }
    }
}

impl CasePattern {
    /// Visits each direct subpattern.
    pub fn for_each_child<'a>(&'a self, visit: &mut dyn FnMut(&'a CasePattern)) {
        match &self.kind {
            CasePatternKind::Value(_) | CasePatternKind::Capture(_) | CasePatternKind::Star(_) => {}
            CasePatternKind::Sequence(items) | CasePatternKind::Or(items) => items.iter().for_each(visit),
            CasePatternKind::Mapping { entries, .. } => {
                entries.iter().for_each(|(_, pattern)| visit(pattern))
            }
            CasePatternKind::Class { positional, keywords, .. } => {
                positional.iter().chain(keywords.iter().map(|(_, pattern)| pattern)).for_each(visit);
            }
            CasePatternKind::As(pattern, _) => visit(pattern),
        }
    }

    /// Visits each name that this binds. Of alternatives, which must agree, only the first counts.
    pub fn for_each_capture<'a>(&'a self, visit: &mut dyn FnMut(&'a Ident)) {
        with_stack(|| match &self.kind {
            CasePatternKind::Or(alternatives) => {
                alternatives.iter().take(1).for_each(|p| p.for_each_capture(visit))
            }
            _ => self.for_each_child(&mut |pattern| pattern.for_each_capture(visit)),
        });
        if let CasePatternKind::Capture(Some(name))
        | CasePatternKind::Star(Some(name))
        | CasePatternKind::Mapping { rest: Some(name), .. }
        | CasePatternKind::As(_, name) = &self.kind
        {
            visit(name);
        }
    }

    fn for_each_expr<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        match &self.kind {
            CasePatternKind::Value(value) | CasePatternKind::Class { class: value, .. } => visit(value),
            CasePatternKind::Mapping { entries, .. } => entries.iter().for_each(|(key, _)| visit(key)),
            _ => {}
        }
        with_stack(|| self.for_each_child(&mut |pattern| pattern.for_each_expr(visit)));
    }
}

impl Alias {
    /// The name that the import binds: for `import a.b`, that is `a`.
    pub fn bound_name(&self) -> (&str, Span) {
        let Ident { name, span } = self.rename.as_ref().unwrap_or(&self.name);
        (name.split('.').next().unwrap_or(name), *span)
    }
}

impl Stmt {
    /// Visits each expression that this evaluates outside its blocks, targets included. The rules of a
    /// rule set are not among them.
    pub fn for_each_expr<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        match &self.kind {
            StmtKind::Expr(value) | StmtKind::Delete(value) | StmtKind::While { test: value, .. } => {
                visit(value)
            }
            StmtKind::Assign { targets, value } => [value].into_iter().chain(targets).for_each(visit),
            StmtKind::AugmentedAssign { target, value, .. } => [target, value].into_iter().for_each(visit),
            StmtKind::AnnotatedAssign { target, value, .. } => value.iter().chain([target]).for_each(visit),
            StmtKind::Return(value) => value.iter().for_each(visit),
            StmtKind::Raise { exception, cause } => exception.iter().chain(cause).for_each(visit),
            StmtKind::Assert { test, message } => [test].into_iter().chain(message).for_each(visit),
            StmtKind::If { branches, .. } => branches.iter().map(|branch| &branch.test).for_each(visit),
            StmtKind::For(parts) => [&parts.iterable, &parts.target].into_iter().for_each(visit),
            StmtKind::Try(parts) => parts.handlers.iter().flat_map(|handler| &handler.class).for_each(visit),
            StmtKind::With { items, .. } => {
                items.iter().flat_map(|item| [&item.manager].into_iter().chain(&item.target)).for_each(visit);
            }
            StmtKind::Match { subject, cases } => {
                visit(subject);
                for case in cases {
                    case.pattern.for_each_expr(visit);
                    case.guard.iter().for_each(&mut *visit);
                }
            }
            StmtKind::Function(function) => {
                let defaults = function.parameters.iter().flat_map(|parameter| &parameter.default);
                function.decorators.iter().chain(defaults).for_each(visit);
            }
            StmtKind::Class(class) => {
                class.decorators.iter().chain(class.arguments.iter().map(Argument::value)).for_each(visit);
            }
            StmtKind::Rules(rule_set) => rule_set.parents.iter().for_each(visit),
            StmtKind::Pass
            | StmtKind::Break
            | StmtKind::Continue
            | StmtKind::Import(_)
            | StmtKind::ImportFrom { .. }
            | StmtKind::Global(_)
            | StmtKind::Nonlocal(_) => {}
        }
    }

    /// Visits each block that runs in the statement's own scope, so not the body of a function or class.
    pub fn for_each_block<'a>(&'a self, visit: &mut dyn FnMut(&'a [Stmt])) {
        match &self.kind {
            StmtKind::If { branches, otherwise } => {
                branches.iter().for_each(|branch| visit(&branch.body));
                visit(otherwise);
            }
            StmtKind::While { body, otherwise, .. } => [body, otherwise].into_iter().for_each(|b| visit(b)),
            StmtKind::For(parts) => {
                [&parts.body, &parts.otherwise].into_iter().for_each(|block| visit(block))
            }
            StmtKind::Try(parts) => {
                visit(&parts.body);
                parts.handlers.iter().for_each(|handler| visit(&handler.body));
                visit(&parts.otherwise);
                visit(&parts.finally);
            }
            StmtKind::With { body, .. } => visit(body),
            StmtKind::Match { cases, .. } => cases.iter().for_each(|case| visit(&case.body)),
            _ => {}
        }
    }

    /// Visits each name that this binds or deletes, apart from those in its blocks and expressions.
    pub fn for_each_binding<'a>(&'a self, visit: &mut dyn FnMut(&'a str, Span)) {
        let mut ident = |ident: &'a Ident| visit(&ident.name, ident.span);
        match &self.kind {
            StmtKind::Function(function) => ident(&function.name),
            StmtKind::Class(class) => ident(&class.name),
            StmtKind::Rules(rule_set) => ident(&rule_set.name),
            StmtKind::Try(parts) => parts.handlers.iter().flat_map(|handler| &handler.name).for_each(ident),
            StmtKind::Match { cases, .. } => {
                cases.iter().for_each(|case| case.pattern.for_each_capture(&mut ident))
            }
            StmtKind::Assign { targets, .. } => {
                targets.iter().for_each(|target| target.for_each_target(visit))
            }
            StmtKind::AugmentedAssign { target, .. }
            | StmtKind::AnnotatedAssign { target, .. }
            | StmtKind::Delete(target) => target.for_each_target(visit),
            StmtKind::For(parts) => parts.target.for_each_target(visit),
            StmtKind::With { items, .. } => {
                items.iter().flat_map(|item| &item.target).for_each(|target| target.for_each_target(visit));
            }
            StmtKind::Import(names) | StmtKind::ImportFrom { names, .. } => {
                names.iter().map(Alias::bound_name).for_each(|(name, span)| visit(name, span));
            }
            _ => {}
        }
    }
}
