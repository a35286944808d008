//! The names that a node binds.

use super::*;
use crate::limits::with_stack;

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
}

impl Alias {
    /// The name that the import binds: for `import a.b`, that is `a`.
    pub fn bound_name(&self) -> (&str, Span) {
        let Ident { name, span } = self.rename.as_ref().unwrap_or(&self.name);
        (name.split('.').next().unwrap_or(name), *span)
    }
}

impl Stmt {
    /// Visits each name that this binds or deletes, apart from those in its blocks and expressions.
    pub fn for_each_binding<'a>(&'a self, visit: &mut dyn FnMut(&'a str, Span)) {
        let mut ident = |ident: &'a Ident| visit(&ident.name, ident.span);
        match &self.kind {
            StmtKind::Function(function) => ident(&function.name),
            StmtKind::Class(class) => ident(&class.name),
            StmtKind::Rules(rule_set) => ident(&rule_set.name),
            StmtKind::Relations(relations) => ident(&relations.name),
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
