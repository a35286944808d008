//! Splits a set query into steps, and groups those into joins as [`JoinDef`](crate::bytecode::JoinDef)
//! describes. The order within a join is left to the runtime, which knows the sizes.

use alda_syntax::ast::{CompareOp, Expr, ExprKind, LogicalOp, Query, QueryKind, UnaryOp};
use alda_syntax::limits::with_stack;

use crate::analysis::{for_each_witness, uses_any};
use crate::bytecode::{Membership, Pattern, Reg};
use crate::patterns::Numbering;
use crate::{Diagnostic, ErrorCode, Result, Set};

/// Each join looks through all the steps after it.
const MAX_CLAUSES: usize = 1_000;

/// A clause, or one `and` term of a condition.
#[derive(Clone, Copy)]
pub(crate) enum Step<'a> {
    Clause {
        pattern: &'a Expr,
        source: &'a Expr,
    },
    /// Passes if the truth of `test` is `wanted`. `joined` is the source's register, if a join has taken it on.
    Term {
        test: &'a Expr,
        wanted: bool,
        joined: Option<Reg>,
    },
    /// A condition that uses no variable of the query, and so may be a mistaken union.
    Fixed {
        test: &'a Expr,
        wanted: bool,
    },
    /// The absent condition of an `each`, which has no counterexample.
    Never,
}

/// One join, before its code is written.
#[derive(Default)]
pub(crate) struct Plan<'a> {
    pub numbering: Numbering<'a>,
    pub clauses: Vec<Membership>,
    pub tests: Vec<Membership>,
    pub equalities: Vec<(u16, Pattern)>,
    /// The number of inputs up to the end of each clause, test and equality, in that order.
    pub ends: Vec<usize>,
    /// The position of each test's step.
    pub test_steps: Vec<usize>,
}

/// Takes the run of clauses that `steps` starts with, and the later terms that can narrow it. Of the
/// query's `names`, earlier joins have given values to those in `bound`.
pub(crate) fn plan<'a>(steps: &[Step<'a>], names: &Set<&str>, bound: &Set<&str>) -> Result<Plan<'a>> {
    let mut plan = Plan::default();
    for (position, step) in steps.iter().enumerate() {
        let Step::Clause { pattern, source } = *step else { break };
        let own = &plan.numbering.variables;
        if position > 0 && is_looked_up_by_expression(&steps[position..], own, names, bound) {
            break;
        }
        let is_early = |expr: &Expr| !uses_any(expr, |name| own.contains(name));
        if !is_early(source) || !all_leaves(pattern, &|leaf| leaf.as_name().is_some() || is_early(leaf)) {
            break;
        }
        let source = plan.numbering.input(source)?;
        let pattern = plan.numbering.pattern(pattern, &|name| !bound.contains(name))?;
        plan.clauses.push(Membership { pattern, source });
        plan.ends.push(plan.numbering.inputs.len());
    }

    let own = plan.numbering.variables.clone();
    let is_own = |expr: &Expr| expr.as_name().is_some_and(|name| own.contains(name));
    let is_early = |expr: &Expr| {
        !uses_any(expr, |name| names.contains(name) && !bound.contains(name)) && is_repeatable(expr)
    };
    let is_leaf =
        |leaf: &Expr| is_own(leaf) || (is_early(leaf) && !matches!(leaf.kind, ExprKind::Starred(_)));
    let terms = steps.iter().enumerate().filter_map(|(position, step)| match *step {
        Step::Term { test, wanted, joined: None } => Some((position, test, wanted)),
        _ => None,
    });
    for (position, test, wanted) in terms.clone() {
        if let Some((left, source)) =
            test.as_comparison(if wanted { CompareOp::In } else { CompareOp::NotIn })
            && all_leaves(left, &is_leaf)
            && !all_leaves(left, &|leaf| !is_own(leaf))
            && is_early(source)
        {
            // The source comes last, so that it is bound only if all the test's inputs are.
            let pattern = plan.numbering.pattern(left, &|name| own.contains(name))?;
            plan.tests.push(Membership { pattern, source: plan.numbering.input(source)? });
            plan.ends.push(plan.numbering.inputs.len());
            plan.test_steps.push(position);
        }
    }
    for (left, right) in
        terms.filter_map(|(_, test, wanted)| test.as_comparison(CompareOp::Equal).filter(|_| wanted))
    {
        let (variable, other) = if is_own(left) { (left, right) } else { (right, left) };
        if let Some(number) =
            variable.as_name().and_then(|name| own.get_index_of(name)).filter(|_| is_leaf(other))
        {
            let other = match other.kind {
                ExprKind::Tuple(_) => Pattern::Input(plan.numbering.input(other)?),
                _ => plan.numbering.pattern(other, &|name| own.contains(name))?,
            };
            plan.equalities.push((number as u16, other));
            plan.ends.push(plan.numbering.inputs.len());
        }
    }
    Ok(plan)
}

/// Whether the clause that `steps` starts with is tied to the `earlier` variables of its join only by a term like
/// `b == a + 1`. It then starts an inner join, to which `a + 1` is an input that an index can look up.
fn is_looked_up_by_expression(
    steps: &[Step],
    earlier: &Set<&str>,
    names: &Set<&str>,
    bound: &Set<&str>,
) -> bool {
    let Step::Clause { pattern, .. } = steps[0] else { return false };
    let is_earlier = |name: &str| earlier.contains(name);
    let is_later = |name: &str| names.contains(name) && !bound.contains(name) && !earlier.contains(name);
    let uses_both = |expr: &Expr| uses_any(expr, is_earlier) && uses_any(expr, is_later);
    let looks_up = |variable: &Expr, key: &Expr| {
        variable.as_name().is_some_and(|name| is_later(name) && uses_any(pattern, |it| it == name))
            && uses_any(key, is_earlier)
            && !uses_any(key, is_later)
            && is_repeatable(key)
    };
    let mut is_looked_up = false;
    for step in steps {
        match *step {
            Step::Clause { pattern, .. } if uses_both(pattern) => return false,
            Step::Term { test, wanted, .. } if uses_both(test) => {
                let membership = test.as_comparison(if wanted { CompareOp::In } else { CompareOp::NotIn });
                match test.as_comparison(CompareOp::Equal).filter(|_| wanted) {
                    Some((left, right)) if left.as_name().and(right.as_name()).is_some() => return false,
                    Some((left, right)) => is_looked_up |= looks_up(left, right) || looks_up(right, left),
                    None if membership.is_some_and(|(left, _)| uses_both(left)) => return false,
                    None => {}
                }
            }
            _ => {}
        }
    }
    is_looked_up
}

/// The names that may differ between bindings: the variables of the clauses and of quantifiers within, and
/// whatever a walrus assigns.
pub(crate) fn variables_of(query: &Query) -> Set<&str> {
    fn assigned<'a>(expr: &'a Expr, names: &mut Set<&'a str>) {
        if let ExprKind::Walrus { target, .. } = &expr.kind {
            names.insert(&target.name);
        }
        with_stack(|| expr.kind.for_each_child(&mut |child| assigned(child, names)));
    }
    let mut names = Set::default();
    for part in query.clauses.iter().chain(&query.condition) {
        if let Some((pattern, _)) =
            part.as_clause().filter(|_| query.condition.as_ref().is_none_or(|c| !std::ptr::eq(c, part)))
        {
            pattern.for_each_target(&mut |name, _| _ = names.insert(name));
        }
        for_each_witness(part, &mut |name, _| _ = names.insert(name));
        assigned(part, &mut names);
    }
    names
}

pub(crate) fn steps_of<'a>(query: &'a Query, names: &Set<&str>) -> Result<Vec<Step<'a>>> {
    if let Some(extra) = query.clauses.get(MAX_CLAUSES) {
        return Err(Diagnostic::new(
            ErrorCode::Limit,
            format!("this query has more than {MAX_CLAUSES} clauses"),
            extra.span,
        ));
    }
    let mut steps = Vec::new();
    for clause in &query.clauses {
        match clause.as_clause() {
            Some((pattern, source)) => steps.push(Step::Clause { pattern, source }),
            None if steps.is_empty() => {
                return Err(Diagnostic::new(
                    ErrorCode::Pattern,
                    "a query must start with `pattern in expression`",
                    clause.span,
                ));
            }
            None => split_terms(clause, true, &mut steps),
        }
    }
    let wanted = !matches!(query.kind, QueryKind::Each);
    match &query.condition {
        Some(test) if is_boolean(test) || uses_any(test, |name| names.contains(name)) => {
            split_terms(test, wanted, &mut steps)
        }
        Some(test) => steps.push(Step::Fixed { test, wanted }),
        None if !wanted => steps.push(Step::Never),
        None => {}
    }
    Ok(steps)
}

fn is_boolean(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Compare { .. } | ExprKind::Unary { op: UnaryOp::Not, .. })
}

/// Adds the terms that must all pass for the truth of `test` to be `wanted`.
fn split_terms<'a>(test: &'a Expr, wanted: bool, steps: &mut Vec<Step<'a>>) {
    with_stack(|| match &test.kind {
        ExprKind::Unary { op: UnaryOp::Not, operand } => split_terms(operand, !wanted, steps),
        ExprKind::Logical { op, operands } if (*op == LogicalOp::And) == wanted => {
            operands.iter().for_each(|operand| split_terms(operand, wanted, steps));
        }
        _ => steps.push(Step::Term { test, wanted, joined: None }),
    });
}

/// Adds the expressions after `in` that a condition searches.
pub(crate) fn searched_in<'a>(test: &'a Expr, sources: &mut Vec<&'a Expr>) {
    match &test.kind {
        ExprKind::Query(_) | ExprKind::Comprehension(_) | ExprKind::Lambda { .. } => return,
        ExprKind::Compare { rest, .. } => {
            if let Some((CompareOp::In | CompareOp::NotIn, source)) = rest.last() {
                // Reading a name again costs no more than reading what was kept.
                sources.extend(source.as_name().is_none().then_some(source));
            }
        }
        _ => {}
    }
    with_stack(|| test.kind.for_each_child(&mut |child| searched_in(child, sources)));
}

/// Whether every part of nested tuples passes `test`.
fn all_leaves(pattern: &Expr, test: &dyn Fn(&Expr) -> bool) -> bool {
    match &pattern.kind {
        ExprKind::Tuple(items) => with_stack(|| items.iter().all(|item| all_leaves(item, test))),
        _ => test(pattern),
    }
}

/// Whether the code for an expression may be written twice, once before the join and once in its body.
/// Queries may nest in it only so deep, because each level doubles the code again.
fn is_repeatable(expr: &Expr) -> bool {
    fn nesting(expr: &Expr) -> usize {
        let mut deepest = 0;
        with_stack(|| expr.kind.for_each_child(&mut |child| deepest = deepest.max(nesting(child))));
        deepest + usize::from(matches!(expr.kind, ExprKind::Query(_)))
    }
    const MAX_NESTING: usize = 2;
    nesting(expr) <= MAX_NESTING
}
