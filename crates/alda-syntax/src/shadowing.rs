//! Decides whether `some (x) in S` is a quantifier or, where the program binds `some`, a call.
//!
//! The two parse differently, and the binding may come later in the text. So the first parse reads a
//! quantifier, and the rare program that shadows one is parsed again.

use crate::Span;
use crate::ast::{Expr, ExprKind, Parameter, Stmt, StmtKind};
use crate::limits::with_stack;

/// Of the `words` that were read as quantifiers, those in the scope of a binding, in order.
pub(crate) fn shadowed(
    module: &[Stmt],
    text: &str,
    mut words: Vec<Span>,
    is_global: &dyn Fn(&str) -> bool,
) -> Vec<Span> {
    if words.is_empty() {
        return words;
    }
    let mut bindings = Bindings::default();
    bindings.block(module, Span::new(0, text.len()));
    let (some, each) = (outermost(bindings.some), outermost(bindings.each));
    words.retain(|word| {
        let name = &text[word.range()];
        let scopes = if name == "some" { &some } else { &each };
        let before = scopes.partition_point(|scope| scope.start <= word.start);
        is_global(name) || scopes[..before].last().is_some_and(|scope| word.end <= scope.end)
    });
    words.sort();
    words
}

/// Sorts scopes and drops those within others.
fn outermost(mut scopes: Vec<Span>) -> Vec<Span> {
    scopes.sort_by_key(|scope| (scope.start, std::cmp::Reverse(scope.end)));
    scopes.dedup_by(|later, kept| later.end <= kept.end);
    scopes
}

/// The scopes that bind each of the two words.
#[derive(Default)]
struct Bindings {
    some: Vec<Span>,
    each: Vec<Span>,
    module: Option<Span>,
}

impl Bindings {
    fn bind(&mut self, name: &str, scope: Span) {
        match name {
            "some" => self.some.push(scope),
            "each" => self.each.push(scope),
            _ => {}
        }
    }

    fn parameters(&mut self, parameters: &[Parameter], scope: Span) {
        parameters.iter().for_each(|parameter| self.bind(&parameter.name.name, scope));
    }

    fn block(&mut self, block: &[Stmt], scope: Span) {
        let module = *self.module.get_or_insert(scope);
        for stmt in block {
            stmt.for_each_binding(&mut |name, _| self.bind(name, scope));
            stmt.for_each_expr(&mut |expr| self.expr(expr, scope));
            with_stack(|| match &stmt.kind {
                StmtKind::Function(function) => {
                    self.parameters(&function.parameters, stmt.span);
                    self.block(&function.body, stmt.span);
                }
                StmtKind::Class(class) => self.block(&class.body, stmt.span),
                StmtKind::Global(names) => names.iter().for_each(|ident| self.bind(&ident.name, module)),
                _ => stmt.for_each_block(&mut |inner| self.block(inner, scope)),
            });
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
            _ => {}
        }
        with_stack(|| expr.kind.for_each_child(&mut |child| self.expr(child, scope)));
    }
}
