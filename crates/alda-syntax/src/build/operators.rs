//! Gives a flat run of operands and operators its shape, with pest's Pratt parser.

use std::sync::LazyLock;

use pest::pratt_parser::{Assoc, Op, PrattParser};

use super::{Builder, first, node, node_of_depth, syntax_error, too_long};
use crate::ast::{AggregateOp, BinaryOp, CompareOp, Expr, ExprKind, LogicalOp, UnaryOp};
use crate::grammar::{Pair, Rule};
use crate::limits::{MAX_EXPRESSION_DEPTH, with_stack_for};
use crate::{Result, Span};

/// More than the Pratt parser uses for one pending operator, even when it is not optimised.
const STACK_PER_OPERATOR: usize = 4 << 10;

/// From loosest to tightest.
static PRECEDENCE: LazyLock<PrattParser<Rule>> = LazyLock::new(|| {
    let left = |rule| Op::infix(rule, Assoc::Left);
    PrattParser::new()
        .op(Op::infix(Rule::conditional, Assoc::Right))
        .op(left(Rule::or))
        .op(left(Rule::and))
        .op(Op::prefix(Rule::not))
        .op(left(Rule::comparison))
        .op(left(Rule::bar))
        .op(left(Rule::caret))
        .op(left(Rule::ampersand))
        .op(left(Rule::shift))
        .op(left(Rule::sum))
        .op(left(Rule::product))
        .op(Op::prefix(Rule::sign) | Op::prefix(Rule::aggregate))
        .op(Op::infix(Rule::power, Assoc::Right))
        .op(Op::postfix(Rule::attribute) | Op::postfix(Rule::call) | Op::postfix(Rule::subscript))
});

impl Builder<'_> {
    /// Builds the expression that a run of pairs spells. The run starts and ends with an operand.
    pub(super) fn operation<'p>(
        &self,
        mut run: impl ExactSizeIterator<Item = Pair<'p>> + Clone,
    ) -> Result<Expr> {
        if run.len() == 1
            && let Some(only) = run.next()
        {
            return self.expr(only);
        }
        let pending = self.check_run(run.clone())?;
        with_stack_for(pending * STACK_PER_OPERATOR, || {
            PRECEDENCE
                .map_primary(|operand| self.expr(operand))
                .map_prefix(|operator, operand| self.prefix(operator, operand?))
                .map_postfix(|value, trailer| self.trailer(value?, trailer))
                .map_infix(|left, operator, right| self.infix(left?, operator, right?))
                .parse(run)
        })
    }

    /// Refuses a misplaced `not`, and counts the operators on which the Pratt parser recurses.
    fn check_run<'p>(&self, run: impl Iterator<Item = Pair<'p>>) -> Result<usize> {
        let mut pending = 0;
        let mut may_negate = true;
        for pair in run {
            let rule = pair.as_rule();
            if rule == Rule::not && !may_negate {
                return Err(syntax_error("`not` cannot follow this operator", self.span(&pair))
                    .with_hint("put it in parentheses with its operand"));
            }
            may_negate = matches!(rule, Rule::not | Rule::and | Rule::or | Rule::conditional);
            if matches!(rule, Rule::not | Rule::sign | Rule::aggregate | Rule::power | Rule::conditional) {
                pending += 1;
                if pending > MAX_EXPRESSION_DEPTH {
                    return Err(too_long(self.span(&pair)));
                }
            }
        }
        Ok(pending)
    }

    fn prefix(&self, operator: Pair, operand: Expr) -> Result<Expr> {
        let span = self.span(&operator).to(operand.span);
        let operand = Box::new(operand);
        let op = match operator.as_str() {
            "-" => UnaryOp::Negate,
            "+" => UnaryOp::Plus,
            "~" => UnaryOp::Invert,
            word => match AggregateOp::from_name(word) {
                Some(op) => {
                    self.require_own_spelling(span, &format!("`{word}(...)`"))?;
                    return node(ExprKind::Aggregate { op, operand }, span);
                }
                None => UnaryOp::Not,
            },
        };
        node(ExprKind::Unary { op, operand }, span)
    }

    fn infix(&self, left: Expr, operator: Pair, right: Expr) -> Result<Expr> {
        let span = left.span.to(right.span);
        let kind = match operator.as_rule() {
            Rule::and => return logical(LogicalOp::And, left, right, span),
            Rule::or => return logical(LogicalOp::Or, left, right, span),
            Rule::comparison => return comparison(compare_op(operator.as_str()), left, right, span),
            Rule::conditional => ExprKind::Conditional {
                test: Box::new(self.expr(first(operator))?),
                then: Box::new(left),
                otherwise: Box::new(right),
            },
            _ => ExprKind::Binary {
                op: binary_op(operator.as_str()),
                left: Box::new(left),
                right: Box::new(right),
            },
        };
        node(kind, span)
    }
}

fn logical(op: LogicalOp, mut left: Expr, right: Expr, span: Span) -> Result<Expr> {
    let depth = left.depth.max(right.depth + 1);
    match &mut left.kind {
        ExprKind::Logical { op: chain, operands } if *chain == op && !left.parenthesized => {
            operands.push(right);
            node_of_depth(left.into_kind(), span, depth)
        }
        _ => node(ExprKind::Logical { op, operands: vec![left, right] }, span),
    }
}

fn comparison(op: CompareOp, mut left: Expr, right: Expr, span: Span) -> Result<Expr> {
    let depth = left.depth.max(right.depth + 1);
    match &mut left.kind {
        ExprKind::Compare { rest, .. } if !left.parenthesized => {
            rest.push((op, right));
            node_of_depth(left.into_kind(), span, depth)
        }
        _ => node(ExprKind::Compare { first: Box::new(left), rest: vec![(op, right)] }, span),
    }
}

fn compare_op(text: &str) -> CompareOp {
    match text {
        "==" => CompareOp::Equal,
        "!=" => CompareOp::NotEqual,
        "<" => CompareOp::Less,
        "<=" => CompareOp::LessEqual,
        ">" => CompareOp::Greater,
        ">=" => CompareOp::GreaterEqual,
        "in" => CompareOp::In,
        "is" => CompareOp::Is,
        _ if text.starts_with("is") => CompareOp::IsNot,
        _ => CompareOp::NotIn,
    }
}

pub(super) fn binary_op(text: &str) -> BinaryOp {
    match text {
        "+" => BinaryOp::Add,
        "-" => BinaryOp::Subtract,
        "*" => BinaryOp::Multiply,
        "@" => BinaryOp::MatrixMultiply,
        "/" => BinaryOp::Divide,
        "//" => BinaryOp::FloorDivide,
        "%" => BinaryOp::Remainder,
        "**" => BinaryOp::Power,
        "<<" => BinaryOp::ShiftLeft,
        ">>" => BinaryOp::ShiftRight,
        "&" => BinaryOp::BitAnd,
        "|" => BinaryOp::BitOr,
        _ => BinaryOp::BitXor,
    }
}
