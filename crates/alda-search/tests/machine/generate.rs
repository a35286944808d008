//! Random programs without recursion. Somewhere in each body, each variable is drawn from a small domain. So no
//! answer flounders, yet goals often have to wait.

use alda_search::program::*;
use fastrand::Rng;

use crate::host::{LESS, SUM_MODULO_3};

const RELATIONS: usize = 3;

fn int(value: i64) -> Term {
    Term::Constant(Constant::Int(value))
}

fn sequence(items: Vec<Term>, rest: Option<Term>) -> Sequence {
    Sequence { items, rest: rest.map(Box::new) }
}

pub fn domain() -> Vec<Term> {
    let list = |items| Term::List(sequence(items, None));
    vec![
        int(0),
        int(1),
        int(2),
        list(vec![]),
        list(vec![int(0)]),
        Term::Tuple(sequence(vec![int(1), int(0)], None)),
    ]
}

fn goal(kind: GoalKind) -> Goal {
    Goal { kind, text: "".into(), span: Span::default() }
}

struct Scope<'a> {
    rng: &'a mut Rng,
    variables: u16,
    /// How many relations it may call.
    callable: usize,
}

impl Scope<'_> {
    fn variable(&mut self) -> Variable {
        self.rng.u16(..self.variables)
    }

    fn expression(&mut self, function: u16) -> Expression {
        let inputs = [self.variable(), self.variable()];
        let binary = |operator, left, right| Formula::Binary(operator, Box::new(left), Box::new(right));
        let [left, right] = inputs.map(Formula::Variable);
        let formula = match function {
            LESS => binary(Operator::Less, left, right),
            _ => binary(Operator::Modulo, binary(Operator::Add, left, right), Formula::Int(3)),
        };
        Expression { function, inputs: inputs.into(), formula: Some(formula), text: "".into() }
    }

    fn term(&mut self, depth: usize) -> Term {
        match self.rng.usize(..if depth == 0 { 15 } else { 18 }) {
            0..12 => Term::Variable(self.variable()),
            12..14 => self.rng.choice(domain()).unwrap(),
            14 => Term::Expression(self.expression(SUM_MODULO_3)),
            15 => Term::Tuple(sequence(vec![self.term(depth - 1), self.term(depth - 1)], None)),
            _ => Term::List(sequence(vec![self.term(depth - 1)], Some(self.term(depth - 1)))),
        }
    }

    fn call(&mut self, name: &str) -> Call {
        Call { name: name.into(), arguments: vec![self.term(2), self.term(2)], span: Span::default() }
    }

    fn goal(&mut self) -> Goal {
        goal(match self.rng.usize(..14) {
            0..6 if self.callable > 0 => {
                let name = format!("p{}", self.rng.usize(..self.callable));
                GoalKind::Call(self.call(&name))
            }
            0..2 | 6 => GoalKind::Unify(self.term(2), self.term(2)),
            2 | 7 => GoalKind::Call(self.call("edge")),
            3 | 8 => GoalKind::Test(self.expression(LESS)),
            4 | 9 => GoalKind::Member(self.term(1), self.term(0)),
            5 | 10 => GoalKind::Differ(self.term(2), self.term(2)),
            _ => GoalKind::Not(self.goal().into()),
        })
    }

    fn body(&mut self, least: usize) -> Vec<Goal> {
        let mut goals: Vec<_> = (0..self.rng.usize(least..3)).map(|_| self.goal()).collect();
        let domain = || Term::List(sequence(domain(), None));
        goals.extend((0..self.variables).map(|it| goal(GoalKind::Member(Term::Variable(it), domain()))));
        self.rng.shuffle(&mut goals);
        goals
    }

    fn names(&self) -> Vec<Name> {
        (0..self.variables).map(|it| format!("v{it}").into()).collect()
    }
}

fn condition(rng: &mut Rng, depth: usize) -> Condition {
    match rng.usize(..if depth == 0 { 2 } else { 4 }) {
        0 => Condition::Bound(rng.usize(..2)),
        1 => Condition::Ground(rng.usize(..2)),
        2 => Condition::All(vec![condition(rng, depth - 1), condition(rng, depth - 1)]),
        _ => Condition::Any(vec![condition(rng, depth - 1), condition(rng, depth - 1)]),
    }
}

pub fn program(seed: u64) -> (Program, Query) {
    let (rng, mut block) = (&mut Rng::with_seed(seed), Block::default());
    for callable in 0..RELATIONS {
        let name = format!("p{callable}");
        for _ in 0..rng.usize(1..4) {
            let mut scope = Scope { variables: rng.u16(1..3), rng, callable };
            let (head, body, variables) = (scope.call(&name), scope.body(0), scope.names());
            block.clauses.push(Clause { head, body, variables, span: Span::default() });
        }
        // Enough facts for a switch.
        for _ in 0..if rng.usize(..4) == 0 { 10 } else { 0 } {
            let arguments = (0..2).map(|_| rng.choice(domain()).unwrap()).collect();
            let head = Call { name: name.as_str().into(), arguments, span: Span::default() };
            block.clauses.push(Clause {
                head,
                body: Vec::new(),
                variables: Vec::new(),
                span: Span::default(),
            });
        }
        if rng.usize(..3) == 0 {
            block.delays.push(Delay {
                name: name.into(),
                arity: 2,
                until: condition(rng, 2),
                span: Span::default(),
            });
        }
    }
    let mut scope = Scope { variables: rng.u16(2..4), rng, callable: RELATIONS };
    let (goals, variables, answer) = (scope.body(1), scope.names(), (0..scope.variables).collect());
    (Program::default().extended(block.into()), Query { goals, variables, parameters: Vec::new(), answer })
}
