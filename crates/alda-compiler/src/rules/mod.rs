//! Checks rule sets and lowers them to [`RuleDef`]s.
//!
//! Nothing here looks at the surrounding program. The expressions to compile and the ordinary names that
//! they read are handed to the code generator, which knows the scopes.

mod lowering;
mod maintained;
mod recursion;
mod safety;

use alda_syntax::ast::{self, Expr};
use alda_syntax::limits::with_stack;

pub(crate) use lowering::call_of_name;
pub(crate) use maintained::{Maintained, maintained};
pub(crate) use recursion::{check_together, two_arities};
pub(crate) use safety::unbound_variable;

use crate::analysis::Role;
use crate::bytecode::{Aggregate, Atom, Hypothesis, RuleDef, Span, Tracked};
use crate::{Map, Result, Set};

/// A rule set whose rules have passed the checks that each can have alone.
pub(crate) struct Lowered<'a> {
    pub syntax: &'a ast::RuleSet,
    /// By the parts of their names.
    pub predicates: Map<Vec<&'a str>, Predicate>,
    pub rules: Vec<RuleDef>,
    pub functions: Vec<Function<'a>>,
    /// Those of the rule that is being lowered.
    tracked: Vec<Tracked>,
    pub outer_names: Vec<OuterName<'a>>,
    /// What the checks across rules need to know of each rule.
    outlines: Vec<Outline>,
    /// The histories in which its hypotheses look for messages of several lengths.
    mixed_histories: Vec<&'static str>,
}

#[derive(Default)]
pub(crate) struct Predicate {
    /// Where it is first named.
    pub span: Span,
    pub arity: Option<u16>,
    pub is_local: bool,
    pub is_derived: bool,
    /// Whether it is written without `self.` anywhere.
    pub is_bare: bool,
}

/// An expression to compile as a function of some of its rule's variables.
pub(crate) struct Function<'a> {
    pub body: &'a Expr,
    pub inputs: Vec<Input<'a>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Input<'a> {
    Variable(&'a str),
    /// The value of the aggregate, or of the `=expr` in a call of `solve`, at this place in the expression.
    Part(Span),
}

/// A name in an expression that is not marked with `=` and is none of its rule's variables.
pub(crate) struct OuterName<'a> {
    pub name: &'a str,
    pub span: Span,
    pub role: Role,
    pub rule: &'a ast::Rule,
}

/// The predicates of one rule.
struct Outline {
    conclusion: Mention,
    best: Option<(u16, Aggregate)>,
    hypotheses: Vec<Mention>,
    span: Span,
}

#[derive(Clone, Copy)]
struct Mention {
    predicate: usize,
    arity: usize,
    span: Span,
    is_negated: bool,
    is_aggregated: bool,
}

impl<'a> Lowered<'a> {
    /// Lowers a rule set. `in_class` makes `self.edge` the same predicate as `edge`.
    pub fn new(syntax: &'a ast::RuleSet, in_class: bool) -> Result<Self> {
        let mut set = Self {
            syntax,
            predicates: Map::default(),
            rules: Vec::new(),
            functions: Vec::new(),
            tracked: Vec::new(),
            outer_names: Vec::new(),
            outlines: Vec::new(),
            mixed_histories: ["received", "sent"]
                .into_iter()
                .filter(|name| is_mixed_base(syntax, name))
                .collect(),
        };
        for local in &syntax.locals {
            set.predicates.insert(
                vec![&local.name],
                Predicate { span: local.span, is_local: true, ..Predicate::default() },
            );
        }
        for rule in &syntax.rules {
            for conclusion in &rule.conclusions {
                let def = lowering::lower(&mut set, rule, conclusion, in_class)?;
                set.outlines.push(Outline::of(&def));
                set.rules.push(def);
            }
        }
        Ok(set)
    }

    /// The plain names that it derives and does not keep to itself.
    pub fn derived_names(&self) -> impl Iterator<Item = (&'a str, Span)> {
        let shared =
            self.predicates.iter().filter(|(parts, p)| parts.len() == 1 && p.is_derived && !p.is_local);
        shared.map(|(parts, predicate)| (parts[0], predicate.span))
    }
}

/// Whether no rule concludes `name`, and the hypotheses give it several numbers of arguments.
fn is_mixed_base(syntax: &ast::RuleSet, name: &str) -> bool {
    fn add_arities(expr: &Expr, name: &str, arities: &mut Set<usize>) {
        arities
            .extend(expr.as_named_call().filter(|call| call.0 == name).map(|(_, arguments)| arguments.len()));
        with_stack(|| expr.kind.for_each_child(&mut |child| add_arities(child, name, arities)));
    }
    let (mut concluded, mut arities) = (Set::default(), Set::default());
    for rule in &syntax.rules {
        rule.conclusions.iter().for_each(|conclusion| add_arities(conclusion, name, &mut concluded));
        rule.hypotheses.iter().for_each(|hypothesis| add_arities(hypothesis, name, &mut arities));
    }
    concluded.is_empty() && arities.len() > 1
}

impl Outline {
    fn of(rule: &RuleDef) -> Self {
        let mut hypotheses = Vec::new();
        mentions(&rule.hypotheses, false, &mut hypotheses);
        Self { conclusion: Mention::of(&rule.conclusion), best: rule.best, hypotheses, span: rule.span }
    }
}

impl Mention {
    fn of(atom: &Atom) -> Self {
        let (predicate, arity) = (atom.predicate.into(), atom.terms.len());
        Self { predicate, arity, span: atom.span, is_negated: false, is_aggregated: false }
    }
}

fn mentions(hypotheses: &[(Hypothesis, Span)], is_aggregated: bool, found: &mut Vec<Mention>) {
    for (hypothesis, _) in hypotheses {
        match hypothesis {
            Hypothesis::Holds(atom) => found.push(Mention { is_aggregated, ..Mention::of(atom) }),
            Hypothesis::Not(atom) => {
                found.push(Mention { is_aggregated, is_negated: true, ..Mention::of(atom) })
            }
            Hypothesis::Aggregate { hypotheses, .. } => mentions(hypotheses, true, found),
            _ => {}
        }
    }
}
