//! Compiles the goals of bodies and of guards.

use super::builder::{Builder, Expressions, Meaning};
use super::{Arithmetic, Check, Computation, FAIL, Instruction, Label, Pattern, Register, Site, Waiting};
use crate::host::Function;
use crate::program::{Call, Expression, Goal, GoalKind, Span, Term};

/// Stands for the callee of `in` until the code is finished.
const MEMBER: usize = usize::MAX;

/// The sides of a goal that only unifies, and so can run at any time.
pub(super) fn plain_unification(goal: &Goal) -> Option<(&Term, &Term)> {
    match &goal.kind {
        GoalKind::Unify(left, right) if !left.has_expression() && !right.has_expression() => {
            Some((left, right))
        }
        _ => None,
    }
}

impl Builder<'_> {
    pub fn unifications_first(&mut self, goals: &[Goal]) {
        let (early, late): (Vec<_>, Vec<_>) =
            goals.iter().partition(|goal| plain_unification(goal).is_some());
        early.into_iter().chain(late).for_each(|goal| self.goal(goal));
    }

    pub fn goal(&mut self, goal: &Goal) {
        self.place_goal(goal);
        let shortcut = self.shortcut(goal);
        self.goal_in_full(goal);
        self.end_shortcut(shortcut);
    }

    /// Starts a comparison that has expressions as its sides with one instruction that mostly settles it.
    fn shortcut(&mut self, goal: &Goal) -> Option<Label> {
        if matches!(goal.kind, GoalKind::Test(_)) || plain_unification(goal).is_some() {
            return None;
        }
        let operand = |variable| {
            Some(self.register(variable)).filter(|&it| self.has_value(it)).map(Arithmetic::Register)
        };
        let test = Arithmetic::of_goal(&goal.kind, &operand)?;
        Some(self.emit(Instruction::Decide { test, length: 0, otherwise: FAIL }))
    }

    fn end_shortcut(&mut self, shortcut: Option<Label>) {
        let (Some(label), end) = (shortcut, self.here()) else { return };
        if let Instruction::Decide { length, .. } = &mut self.code.instructions[label] {
            *length = end - label - 1;
        }
    }

    fn goal_in_full(&mut self, goal: &Goal) {
        match &goal.kind {
            GoalKind::Fail => drop(self.emit(Instruction::Fail)),
            GoalKind::Call(call) => self.call(call),
            GoalKind::Unify(Term::Variable(variable), Term::Expression(expression))
            | GoalKind::Unify(Term::Expression(expression), Term::Variable(variable)) => {
                self.compute(self.register(*variable), expression);
            }
            GoalKind::Unify(left, right) => {
                let [left, right] = [left, right].map(|term| self.operand(term));
                self.unify(left, right);
            }
            GoalKind::Differ(left, right) => {
                let [left, right] = [left, right].map(|term| self.operand(term)).map(|it| self.hold(it));
                self.emit_waiting(Waiting::Differ(left, right));
            }
            GoalKind::Test(expression) => {
                let computation = self.computation(expression, true);
                self.emit_waiting(Waiting::Test(computation));
            }
            GoalKind::Member(element, collection) => {
                let arguments = [element, collection].map(|term| self.operand(term));
                let arguments = self.settle_all(arguments.into());
                self.emit(Instruction::Call { entry: MEMBER, arguments, is_last: false });
            }
            GoalKind::Not(inner) => self.negation(goal, inner),
        }
    }

    pub fn compute(&mut self, target: Register, expression: &Expression) {
        let computation = self.computation(expression, false);
        let is_new = self.define(target);
        self.emit_waiting(Waiting::Compute { computation, target, is_new });
    }

    /// Lowers a term, after the goals that compute its expressions.
    fn operand(&mut self, term: &Term) -> Pattern {
        let mut expressions = Expressions::new();
        let pattern = self.lower(term, &mut expressions);
        expressions.into_iter().for_each(|(target, expression)| self.compute(target, expression));
        pattern
    }

    fn unify(&mut self, left: Pattern, right: Pattern) {
        // A term that exists is taken apart, and a new variable just takes the other side.
        let readiness = |pattern: &Pattern| match pattern {
            Pattern::Known(register) if self.has_value(*register) => 2,
            Pattern::Ground(_) => 2,
            Pattern::Sequence(..) => 1,
            _ => 0,
        };
        let (built, matched) =
            if readiness(&left) >= readiness(&right) { (left, right) } else { (right, left) };
        let instruction = Instruction::Unify(self.settle(built), self.settle(matched));
        self.emit(instruction);
    }

    fn call(&mut self, call: &Call) {
        let arguments: Vec<_> = call.arguments.iter().map(|term| self.operand(term)).collect();
        if let Meaning::Test(function) = self.meaning(&call.name) {
            let inputs = arguments.into_iter().map(|argument| self.hold(argument)).collect();
            let computation = Computation { function: Function::Named(function), inputs, arithmetic: None };
            return self.emit_waiting(Waiting::Test(computation.into()));
        }
        let arguments = self.settle_all(arguments);
        self.emit(Instruction::Call { entry: self.number(&call.name), arguments, is_last: false });
    }

    fn negation(&mut self, whole: &Goal, inner: &Goal) {
        let mut inputs = Vec::new();
        inner.each_variable(&mut |variable| inputs.push(self.defined(variable)));
        let skip = self.emit(Instruction::Jump(FAIL));
        let body = self.here();
        self.goal(inner);
        self.emit(Instruction::Refute);
        self.patch(skip, self.here());
        self.place_goal(whole);
        self.emit_waiting(Waiting::Not { inputs: inputs.into(), body });
    }

    /// Compiles a guard, and adds to `exits` the instructions that jump when it does not hold.
    pub fn guard(&mut self, goals: &[Goal], exits: &mut Vec<Label>) {
        let mut runs_goals = false;
        for (position, goal) in goals.iter().enumerate() {
            self.place_goal(goal); // A goal that has a shortcut has all its variables, and so needs no search.
            let shortcut = self.shortcut(goal);
            if let Some(checks) = self.checks(goal) {
                self.end_shortcut(shortcut);
                exits.extend(checks.into_iter().chain(shortcut).filter(|_| !runs_goals));
                continue;
            }
            if !std::mem::replace(&mut runs_goals, true) {
                // Being in the store is what marks a variable as one that the guard may not bind.
                self.emit(Instruction::Store(self.active()));
                let text = goals[position..].iter().map(|it| &*it.text).collect::<Vec<_>>().join(", ").into();
                let span = Span { start: goal.span.start, end: goals[goals.len() - 1].span.end };
                self.place(Site { block: self.block, span, text });
                exits.push(self.emit(Instruction::Guard { otherwise: FAIL }));
            }
            self.goal(goal);
        }
        if runs_goals {
            self.emit(Instruction::Commit);
        }
    }

    /// Compiles a goal of a guard if it needs no search, and gives the instructions that may jump.
    fn checks(&mut self, goal: &Goal) -> Option<Vec<Label>> {
        let mut exits = Vec::new();
        if let Some((meaning, term, expected)) = self.instantiation_test(goal) {
            let register = self.checked_operand(term, &mut exits);
            let check = if meaning == Meaning::Bound { Check::Bound } else { Check::Ground };
            exits.push(self.check(check(register, expected)));
            return Some(exits);
        }
        let check = match &goal.kind {
            GoalKind::Test(expression) if self.has_inputs(expression) => {
                Check::Test(self.computation(expression, true))
            }
            GoalKind::Unify(Term::Variable(variable), Term::Expression(expression))
                if !self.has_value(self.register(*variable)) && self.has_inputs(expression) =>
            {
                self.define(self.register(*variable));
                Check::Compute(self.computation(expression, false), self.register(*variable))
            }
            GoalKind::Unify(left, right) | GoalKind::Differ(left, right)
                if self.is_given(left) && self.is_given(right) =>
            {
                let [left, right] = [left, right].map(|term| self.checked_operand(term, &mut exits));
                match goal.kind {
                    GoalKind::Unify(Term::Variable(_), Term::Variable(_)) => Check::Identical(left, right),
                    GoalKind::Unify(..) => Check::Same(left, right),
                    _ => Check::Apart(left, right),
                }
            }
            _ => return None,
        };
        exits.push(self.check(check));
        Some(exits)
    }

    /// For `bound(term)` or `ground(term)` under any number of `not`: which, the term, and the expected result.
    fn instantiation_test<'g>(&self, mut goal: &'g Goal) -> Option<(Meaning, &'g Term, bool)> {
        let call = goal.call()?;
        let meaning =
            Some(self.meaning(&call.name)).filter(|it| matches!(it, Meaning::Bound | Meaning::Ground))?;
        let mut expected = true;
        while let GoalKind::Not(inner) = &goal.kind {
            (goal, expected) = (inner, !expected);
        }
        Some((meaning, call.arguments.first()?, expected))
    }

    fn check(&mut self, check: Check) -> Label {
        self.emit(Instruction::Check { check, otherwise: FAIL })
    }

    fn checked_operand(&mut self, term: &Term, exits: &mut Vec<Label>) -> Register {
        let mut expressions = Expressions::new();
        let pattern = self.lower(term, &mut expressions);
        for (target, expression) in expressions {
            let computation = self.computation(expression, false);
            self.define(target);
            exits.push(self.check(Check::Compute(computation, target)));
        }
        self.hold(pattern)
    }

    fn has_inputs(&self, expression: &Expression) -> bool {
        expression.inputs.iter().all(|&variable| self.has_value(self.register(variable)))
    }

    /// Whether a term holds no new variable and no wildcard.
    fn is_given(&self, term: &Term) -> bool {
        match term {
            Term::Wildcard => false,
            Term::Constant(_) => true,
            Term::Variable(variable) => self.has_value(self.register(*variable)),
            Term::List(sequence) | Term::Tuple(sequence) => sequence.parts().all(|part| self.is_given(part)),
            Term::Expression(expression) => self.has_inputs(expression),
        }
    }
}
