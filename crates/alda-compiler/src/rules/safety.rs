//! Checks that a rule's hypotheses, in some order, bind all its variables.

use alda_syntax::ast::{ExprKind, LogicalOp, Rule};
use alda_syntax::limits::with_stack;

use crate::bytecode::{Hypothesis, Span, Term};
use crate::{Diagnostic, ErrorCode, Result};

pub(super) struct Variable<'a> {
    pub name: &'a str,
    /// Where it first appears.
    pub span: Span,
    /// How many aggregates it is inside.
    pub depth: usize,
    /// Whether it stands anywhere that could bind it.
    pub has_binder: bool,
}

pub(super) fn check(rule: &Rule, hypotheses: &[(Hypothesis, Span)], variables: &[Variable]) -> Result<()> {
    let mut binder = Binder { variables, bound: vec![false; variables.len()] };
    binder.saturate(hypotheses, 0);
    let unbound =
        variables.iter().zip(&binder.bound).filter(|(_, bound)| !**bound).map(|(variable, _)| variable);
    // One that nothing could bind is the cause of the others.
    match unbound.min_by_key(|variable| variable.has_binder) {
        Some(variable) => Err(unbound_variable(variable.name, variable.span, rule)),
        None => Ok(()),
    }
}

pub(crate) fn unbound_variable(name: &str, span: Span, rule: &Rule) -> Diagnostic {
    let has = |wanted| {
        rule.hypotheses.iter().any(|h| matches!(h.kind, ExprKind::Logical { op, .. } if op == wanted))
    };
    let hint = match name {
        "_" => "`_` matches anything in a hypothesis, but has no value: name the variable".to_owned(),
        _ if has(LogicalOp::And) => "separate hypotheses with commas, not `and`".to_owned(),
        _ if has(LogicalOp::Or) => {
            "`or` only tests: for a choice of hypotheses, write a rule for each".to_owned()
        }
        _ if rule.hypotheses.is_empty() => {
            format!("write `'{name}'` for text, or `={name}` for an ordinary variable")
        }
        _ => format!(
            "use it in a predicate without `not`, bind it with `{name} == ...`, \
             or write `={name}` for an ordinary variable"
        ),
    };
    Diagnostic::new(ErrorCode::UnboundVariable, format!("no hypothesis binds the variable `{name}`"), span)
        .labelled("not bound")
        .with_label(rule.span, "in this rule")
        .with_hint(hint)
}

struct Binder<'a> {
    variables: &'a [Variable<'a>],
    bound: Vec<bool>,
}

impl Binder<'_> {
    fn saturate(&mut self, hypotheses: &[(Hypothesis, Span)], depth: usize) {
        let mut waiting: Vec<_> = hypotheses.iter().map(|(hypothesis, _)| hypothesis).collect();
        loop {
            let before = waiting.len();
            waiting.retain(|hypothesis| !self.apply(hypothesis, depth));
            if waiting.len() == before {
                return;
            }
        }
    }

    /// Binds what a hypothesis binds, unless it must wait for others.
    fn apply(&mut self, hypothesis: &Hypothesis, depth: usize) -> bool {
        match hypothesis {
            Hypothesis::Holds(atom) => atom.terms.iter().for_each(|term| self.bind(term)),
            Hypothesis::Not(_) | Hypothesis::Test(_) | Hypothesis::Differ(..) => {}
            Hypothesis::Equal(known, other) | Hypothesis::Equal(other, known) if self.is_known(known) => {
                self.bind(other)
            }
            Hypothesis::Member(term, source) if self.all_bound(&source.inputs) => self.bind(term),
            Hypothesis::Aggregate { result, value, hypotheses, .. } => {
                let mut group = Vec::new();
                term_variables(value, &mut group);
                hypothesis_variables(hypotheses, &mut group);
                group.retain(|&number| self.variables[usize::from(number)].depth <= depth);
                if !self.all_bound(&group) {
                    return false;
                }
                with_stack(|| self.saturate(hypotheses, depth + 1));
                self.bind(result);
            }
            Hypothesis::Equal(..) | Hypothesis::Member(..) => return false,
        }
        true
    }

    fn all_bound(&self, numbers: &[u16]) -> bool {
        numbers.iter().all(|&number| self.bound[usize::from(number)])
    }

    fn is_known(&self, term: &Term) -> bool {
        match term {
            Term::Wildcard => false,
            Term::Constant(_) => true,
            Term::Variable(number) => self.all_bound(&[*number]),
            Term::Tuple(items) => items.iter().all(|item| self.is_known(item)),
            Term::Expression(expression) => self.all_bound(&expression.inputs),
        }
    }

    fn bind(&mut self, term: &Term) {
        match term {
            Term::Variable(number) => self.bound[usize::from(*number)] = true,
            Term::Tuple(items) => items.iter().for_each(|item| self.bind(item)),
            _ => {}
        }
    }
}

fn term_variables(term: &Term, found: &mut Vec<u16>) {
    match term {
        Term::Variable(number) => found.push(*number),
        Term::Tuple(items) => items.iter().for_each(|item| term_variables(item, found)),
        Term::Expression(expression) => found.extend(&expression.inputs),
        Term::Wildcard | Term::Constant(_) => {}
    }
}

fn hypothesis_variables(hypotheses: &[(Hypothesis, Span)], found: &mut Vec<u16>) {
    for (hypothesis, _) in hypotheses {
        match hypothesis {
            Hypothesis::Holds(atom) | Hypothesis::Not(atom) => {
                atom.terms.iter().for_each(|t| term_variables(t, found))
            }
            Hypothesis::Test(test) => found.extend(&test.inputs),
            Hypothesis::Equal(a, b) | Hypothesis::Differ(a, b) => {
                [a, b].iter().for_each(|t| term_variables(t, found))
            }
            Hypothesis::Member(term, source) => {
                term_variables(term, found);
                found.extend(&source.inputs);
            }
            Hypothesis::Aggregate { result, value, hypotheses, .. } => {
                [result, value].iter().for_each(|term| term_variables(term, found));
                hypothesis_variables(hypotheses, found);
            }
        }
    }
}
