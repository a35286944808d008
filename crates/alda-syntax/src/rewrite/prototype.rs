//! The statements of `.da` files, and the keywords of their `infer`.

use super::patterns::pin;
use super::{Rewriter, name, prototype_rules};
use crate::Result;
use crate::ast::{Alias, Argument, Branch, CompareOp, Expr, ExprKind, Ident, Literal, Stmt, StmtKind};
use crate::build::node;
use crate::limits::with_stack;

impl Rewriter<'_> {
    pub(super) fn prototype_statement(&self, stmt: &mut Stmt) -> Result<()> {
        match &mut stmt.kind {
            StmtKind::Function(function) if &*function.name.name == "receive" => {
                let patterns = function
                    .parameters
                    .iter_mut()
                    .filter(|it| matches!(&*it.name.name, "msg" | "from_" | "clk"));
                patterns.flat_map(|it| &mut it.default).try_for_each(|it| self.handler_pattern(it))?;
            }
            StmtKind::Function(function) => {
                if let Some(rule_set) = prototype_rules::rule_set(function)? {
                    stmt.kind = StmtKind::Rules(Box::new(rule_set));
                }
            }
            StmtKind::Assign { targets, value } => {
                if let Some(alias) = self.import(targets, value) {
                    stmt.kind = StmtKind::Import(vec![alias]);
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// The function may be an ordinary method, so a `_x` that has a value of its own is left alone.
    fn handler_pattern(&self, pattern: &mut Expr) -> Result<()> {
        if let ExprKind::Tuple(items) = &mut pattern.kind {
            return with_stack(|| items.iter_mut().try_for_each(|item| self.handler_pattern(item)));
        }
        let is_marked = self.is_marked_value(pattern);
        self.unmark_names(pattern);
        if is_marked { pin(pattern) } else { Ok(()) }
    }

    /// `m = import_da('module')`, which is `import module as m`.
    fn import(&self, targets: &[Expr], value: &Expr) -> Option<Alias> {
        let ([target], ("import_da", [Argument::Positional(module)])) = (targets, value.as_named_call()?)
        else {
            return None;
        };
        let name = module.as_text().filter(|_| !self.shadows.binds("import_da", value.span))?;
        let rename = Ident { name: target.as_name()?.into(), span: target.span };
        Some(Alias { name: Ident { name: name.into(), span: module.span }, rename: Some(rename) })
    }

    /// A rule set may be named by text, and a predicate without quotes.
    pub(super) fn prototype_keyword(&self, keyword: &mut Ident, value: &mut Expr) {
        match (&*keyword.name, &mut value.kind) {
            ("rule" | "rules", kind) => {
                keyword.name = "rules".into();
                if let ExprKind::Literal(Literal::Str(text)) = kind {
                    *kind = ExprKind::Name(std::mem::take(text));
                }
            }
            ("queries", ExprKind::List(queries)) => queries.iter_mut().for_each(|query| self.quote(query)),
            _ => {}
        }
    }
}

/// `if __name__ == '__main__': main()`, if the module defines `main` and does not call it itself.
pub(super) fn call_of_main(module: &[Stmt]) -> Result<Option<Stmt>> {
    let main = module.iter().rev().find_map(|stmt| match &stmt.kind {
        StmtKind::Function(function) if &*function.name.name == "main" => Some(function.name.span),
        _ => None,
    });
    let Some(span) = main.filter(|_| !calls_main(module)) else { return Ok(None) };
    let rest = vec![(CompareOp::Equal, node(ExprKind::Literal(Literal::Str("__main__".into())), span)?)];
    let test = node(ExprKind::Compare { first: Box::new(name("__name__", span)?), rest }, span)?;
    let call = node(ExprKind::Call { callee: Box::new(name("main", span)?), arguments: Vec::new() }, span)?;
    let branches = vec![Branch { test, body: vec![Stmt { kind: StmtKind::Expr(call), span }] }];
    Ok(Some(Stmt { kind: StmtKind::If { branches, otherwise: Vec::new() }, span }))
}

fn calls_main(block: &[Stmt]) -> bool {
    fn in_expr(expr: &Expr) -> bool {
        let mut found = matches!(expr.as_named_call(), Some(("main", _)));
        if !matches!(expr.kind, ExprKind::Lambda { .. }) {
            with_stack(|| expr.kind.for_each_child(&mut |child| found |= in_expr(child)));
        }
        found
    }
    block.iter().any(|stmt| {
        let mut found = false;
        stmt.for_each_expr(&mut |expr| found |= in_expr(expr));
        stmt.for_each_block(&mut |inner| found |= with_stack(|| calls_main(inner)));
        found
    })
}
