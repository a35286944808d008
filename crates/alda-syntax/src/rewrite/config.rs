//! `config(channel is fifo)`, which is `config(channel='fifo')`.

use super::{Rewriter, sides};
use crate::Result;
use crate::ast::{Argument, CompareOp, Expr, ExprKind, Ident, Literal};
use crate::build::check_distinct;

impl Rewriter<'_> {
    pub(super) fn config(&self, call: &mut Expr) -> Result<()> {
        let ExprKind::Call { arguments, .. } = &mut call.kind else { return Ok(()) };
        // A positional argument cannot follow a keyword, so only the last ones are changed.
        for argument in arguments.iter_mut().rev() {
            if let Argument::Positional(setting) = argument {
                let Some(key) = setting.as_comparison(CompareOp::Is).and_then(|(key, _)| as_ident(key))
                else {
                    break;
                };
                *argument = Argument::Keyword(key, sides(setting).1);
            }
            match argument {
                Argument::Keyword(
                    _,
                    Expr {
                        kind: ExprKind::Set(words) | ExprKind::List(words) | ExprKind::Tuple(words), ..
                    },
                ) => {
                    words.iter_mut().for_each(|word| self.quote(word));
                }
                Argument::Keyword(_, word) => self.quote(word),
                _ => {}
            }
        }
        check_distinct("setting", arguments.iter().filter_map(Argument::keyword))
    }

    /// Makes text of a name that the program does not bind.
    pub(super) fn quote(&self, word: &mut Expr) {
        if let Some(text) = word.as_name().filter(|name| !self.shadows.binds(name, word.span)) {
            word.kind = ExprKind::Literal(Literal::Str(text.into()));
        }
    }
}

fn as_ident(expr: &Expr) -> Option<Ident> {
    Some(Ident { name: expr.as_name()?.into(), span: expr.span })
}
