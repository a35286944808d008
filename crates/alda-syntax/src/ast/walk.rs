//! One step of a walk over the tree: the direct parts of a node.

use super::*;
use crate::limits::with_stack;

/// Defines the walks once for reading the tree, and once for rewriting it.
macro_rules! walks {
    ($visibility:vis $child:ident, $expr:ident, $block:ident, $element:ident $(, $mut:tt)?) => {
        impl ExprKind {
            /// Visits each direct subexpression.
            $visibility fn $child<'a>(&'a $($mut)? self, visit: &mut dyn FnMut(&'a $($mut)? Expr)) {
                match self {
                    Self::Literal(_) | Self::Name(_) | Self::Builtin(_) => {}
                    Self::FString(parts) => each(parts).for_each(|part| part.$expr(visit)),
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
                    | Self::Logical { operands: items, .. } => each(items).for_each(visit),
                    Self::Dict(entries) => {
                        for DictEntry { key, value } in entries {
                            each(key).chain([value]).for_each(&mut *visit);
                        }
                    }
                    Self::Subscript { value: left, index: right } | Self::Binary { left, right, .. } => {
                        visit(left);
                        visit(right);
                    }
                    Self::Slice { lower, upper, step } => {
                        each([lower, upper, step]).flatten().for_each(|bound| visit(bound));
                    }
                    Self::Call { callee, arguments } => {
                        visit(callee);
                        each(arguments).for_each(|argument| argument.$expr(visit));
                    }
                    Self::Compare { first, rest } => {
                        visit(first);
                        each(rest).for_each(|(_, operand)| visit(operand));
                    }
                    Self::Conditional { test, then, otherwise } => {
                        each([test, then, otherwise]).for_each(|part| visit(part));
                    }
                    Self::Lambda { parameters, body } => {
                        each(parameters).flat_map(|Parameter { default, .. }| default).for_each(&mut *visit);
                        visit(body);
                    }
                    Self::Yield(value) => each(value).for_each(|value| visit(value)),
                    Self::Await { condition, timeout } => {
                        each([condition]).chain(timeout).for_each(|part| visit(part));
                    }
                    Self::Comprehension(comprehension) => {
                        let Comprehension { kind, element, loops } = &$($mut)? **comprehension;
                        for ForClause { target, iterable, conditions } in loops {
                            each([iterable, target]).chain(conditions).for_each(&mut *visit);
                        }
                        visit(element);
                        if let ComprehensionKind::Dict { value } = kind {
                            visit(value);
                        }
                    }
                    Self::Query(query) => {
                        let Query { kind, clauses, condition } = &$($mut)? **query;
                        each(clauses).chain(condition).chain(kind.$element()).for_each(visit);
                    }
                }
            }
        }

        impl QueryKind {
            /// The expression before the colon, which a quantifier lacks.
            $visibility fn $element(&$($mut)? self) -> Option<&$($mut)? Expr> {
                match self {
                    Self::Set(element)
                    | Self::List(element)
                    | Self::Product(element)
                    | Self::Aggregate(_, element) => Some(element),
                    Self::Some | Self::Each => None,
                }
            }
        }

        impl FStringPart {
            fn $expr<'a>(&'a $($mut)? self, visit: &mut dyn FnMut(&'a $($mut)? Expr)) {
                if let Self::Field { value, spec, .. } = self {
                    visit(value);
                    each(spec).flatten().for_each(|part| part.$expr(visit));
                }
            }
        }

        impl Argument {
            fn $expr<'a>(&'a $($mut)? self, visit: &mut dyn FnMut(&'a $($mut)? Expr)) {
                let (Self::Positional(value) | Self::Keyword(_, value) | Self::Mapping(value)) = self;
                visit(value);
            }
        }

        impl Stmt {
            /// Visits each expression that this evaluates outside its blocks, targets included. Rules and
            /// clauses are not among them.
            $visibility fn $expr<'a>(&'a $($mut)? self, visit: &mut dyn FnMut(&'a $($mut)? Expr)) {
                match &$($mut)? self.kind {
                    StmtKind::Expr(value) | StmtKind::Delete(value) | StmtKind::While { test: value, .. } => {
                        visit(value);
                    }
                    StmtKind::Assign { targets, value } => each([value]).chain(targets).for_each(visit),
                    StmtKind::AugmentedAssign { target, value, .. } => each([target, value]).for_each(visit),
                    StmtKind::AnnotatedAssign { target, value, .. } => each(value).chain([target]).for_each(visit),
                    StmtKind::Return(value) => each(value).for_each(visit),
                    StmtKind::Raise { exception, cause } => each(exception).chain(cause).for_each(visit),
                    StmtKind::Assert { test, message } => each([test]).chain(message).for_each(visit),
                    StmtKind::If { branches, .. } => each(branches).for_each(|Branch { test, .. }| visit(test)),
                    StmtKind::For(parts) => {
                        let For { iterable, target, .. } = &$($mut)? **parts;
                        each([iterable, target]).for_each(visit);
                    }
                    StmtKind::Try(parts) => {
                        each(&$($mut)? parts.handlers).flat_map(|Handler { class, .. }| class).for_each(visit);
                    }
                    StmtKind::With { items, .. } => {
                        for WithItem { manager, target } in items {
                            each([manager]).chain(target).for_each(&mut *visit);
                        }
                    }
                    StmtKind::Match { subject, cases } => {
                        visit(subject);
                        for Case { pattern, guard, .. } in cases {
                            pattern.$expr(visit);
                            each(guard).for_each(&mut *visit);
                        }
                    }
                    StmtKind::Function(function) => {
                        let Function { decorators, parameters, .. } = &$($mut)? **function;
                        let defaults = each(parameters).flat_map(|Parameter { default, .. }| default);
                        each(decorators).chain(defaults).for_each(visit);
                    }
                    StmtKind::Class(class) => {
                        let Class { decorators, arguments, .. } = &$($mut)? **class;
                        each(decorators).for_each(&mut *visit);
                        each(arguments).for_each(|argument| argument.$expr(visit));
                    }
                    StmtKind::Rules(rule_set) => each(&$($mut)? rule_set.parents).for_each(visit),
                    StmtKind::Relations(relations) => each(&$($mut)? relations.parents).for_each(visit),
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
            $visibility fn $block<'a>(&'a $($mut)? self, visit: &mut dyn FnMut(&'a $($mut)? [Stmt])) {
                match &$($mut)? self.kind {
                    StmtKind::If { branches, otherwise } => {
                        each(branches).for_each(|Branch { body, .. }| visit(body));
                        visit(otherwise);
                    }
                    StmtKind::While { body, otherwise, .. } => each([body, otherwise]).for_each(|it| visit(it)),
                    StmtKind::For(parts) => {
                        let For { body, otherwise, .. } = &$($mut)? **parts;
                        each([body, otherwise]).for_each(|it| visit(it));
                    }
                    StmtKind::Try(parts) => {
                        let Try { body, handlers, otherwise, finally } = &$($mut)? **parts;
                        visit(body);
                        each(handlers).for_each(|Handler { body, .. }| visit(body));
                        each([otherwise, finally]).for_each(|it| visit(it));
                    }
                    StmtKind::With { body, .. } => visit(body),
                    StmtKind::Match { cases, .. } => each(cases).for_each(|Case { body, .. }| visit(body)),
                    _ => {}
                }
            }
        }

        impl CasePattern {
            fn $expr<'a>(&'a $($mut)? self, visit: &mut dyn FnMut(&'a $($mut)? Expr)) {
                with_stack(|| match &$($mut)? self.kind {
                    CasePatternKind::Capture(_) | CasePatternKind::Star(_) => {}
                    CasePatternKind::Value(value) => visit(value),
                    CasePatternKind::Sequence(items) | CasePatternKind::Or(items) => {
                        each(items).for_each(|item| item.$expr(visit));
                    }
                    CasePatternKind::Mapping { entries, .. } => {
                        for (key, pattern) in entries {
                            visit(key);
                            pattern.$expr(visit);
                        }
                    }
                    CasePatternKind::Class { class, positional, keywords } => {
                        visit(class);
                        each(positional).chain(each(keywords).map(|(_, it)| it)).for_each(|it| it.$expr(visit));
                    }
                    CasePatternKind::As(pattern, _) => pattern.$expr(visit),
                });
            }
        }
    };
}

walks!(pub for_each_child, for_each_expr, for_each_block, element);
walks!(pub(crate) rewrite_children, rewrite_exprs, rewrite_blocks, element_mut, mut);

/// `iter` or `iter_mut`, whichever the reference allows.
fn each<T: IntoIterator>(items: T) -> T::IntoIter {
    items.into_iter()
}

impl Query {
    /// The expression before the colon, which a quantifier lacks.
    pub fn element(&self) -> Option<&Expr> {
        self.kind.element()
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
}
