//! The goals of a clause, a rule or a query.

use super::{Expression, Name, Span, Term, Variable};

/// A goal, with its place.
#[derive(Clone, Debug)]
pub struct Goal {
    /// What it asks.
    pub kind: GoalKind,
    /// Its source text, for messages.
    pub text: Name,
    /// Where it stands.
    pub span: Span,
}

/// What a goal asks.
#[derive(Clone, Debug)]
pub enum GoalKind {
    /// `p(x, y)`.
    Call(Call),
    /// `a == b`.
    Unify(Term, Term),
    /// `a != b`, which lasts.
    Differ(Term, Term),
    /// An expression that must be true. It waits until its inputs are ground.
    Test(Expression),
    /// `element in collection`. It waits until the collection is bound.
    Member(Term, Term),
    /// `not goal`. It waits until the goal's variables are ground. Wildcards may stay free.
    Not(Box<Goal>),
    /// `False`.
    Fail,
}

/// A predicate applied to terms.
#[derive(Clone, Debug)]
pub struct Call {
    /// The predicate's name as written, such as `edge` or `graph.edge`.
    pub name: Name,
    /// The arguments.
    pub arguments: Vec<Term>,
    /// Where it stands.
    pub span: Span,
}

impl Goal {
    /// The call that this goal makes, under any number of `not`.
    pub fn call(&self) -> Option<&Call> {
        match &self.kind {
            GoalKind::Call(call) => Some(call),
            GoalKind::Not(goal) => goal.call(),
            _ => None,
        }
    }

    /// Visits each occurrence of a variable from left to right, the inputs of expressions included.
    pub fn each_variable(&self, visit: &mut impl FnMut(Variable)) {
        match &self.kind {
            GoalKind::Call(call) => call.arguments.iter().for_each(|term| term.each_variable(visit)),
            GoalKind::Unify(left, right) | GoalKind::Differ(left, right) | GoalKind::Member(left, right) => {
                left.each_variable(visit);
                right.each_variable(visit);
            }
            GoalKind::Test(expression) => expression.inputs.iter().copied().for_each(visit),
            GoalKind::Not(goal) => goal.each_variable(visit),
            GoalKind::Fail => {}
        }
    }
}
