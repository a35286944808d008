//! Random valid programs, goals and rows.

use alda_datalog::{
    Aggregate, Atom, Best, Call, Extreme, Id, Literal, Predicate, Program, Rule, Summary, Term,
};

use crate::support::{ALIAS, ALIASED, CAPPED, DISGUISE, DIVIDE, LESS, Random, SPREAD, WRAP};

pub struct Generator {
    pub random: Random,
    pub program: Program,
    /// Level 0 holds the base predicates.
    pub levels: Vec<usize>,
    domain: usize,
    aliases: bool,
    next_variable: u32,
}

pub fn call(function: u32, inputs: &[Term], outputs: &[Term]) -> Literal {
    Literal::Call(Call {
        function,
        inputs: inputs.to_vec(),
        outputs: outputs.to_vec(),
        fallible: function != WRAP,
    })
}

impl Generator {
    /// Starts with base predicates only.
    pub fn new(seed: u64) -> Self {
        let mut random = Random(seed);
        let arities = vec![2, random.pick(&[1, 2]), random.pick(&[0, 1, 2, 3, 3, 4])];
        let (domain, aliases) = (random.pick(&[3, 5, 8]), random.percent(35));
        let program = Program { arities, rules: Vec::new() };
        Self { random, program, levels: vec![0; 3], domain, aliases, next_variable: 0 }
    }

    pub fn add_rules(&mut self) {
        for level in 1..=1 + self.random.below(3) {
            match self.random.below(10) {
                0 | 1 => self.add_best_level(level),
                2..=4 => self.add_closure_level(level),
                5 => self.add_game_level(level),
                _ => self.add_plain_level(level),
            }
        }
    }

    pub fn id(&mut self) -> Id {
        let id = self.random.below(self.domain) as Id;
        if self.aliases && id < ALIASED && self.random.percent(30) { id + ALIAS } else { id }
    }

    pub fn row(&mut self, predicate: Predicate) -> Vec<Id> {
        (0..self.program.arities[predicate]).map(|_| self.id()).collect()
    }

    pub fn goal(&mut self) -> Atom {
        let predicate = self.levels.len() - 1 - self.random.below(self.levels.len() - 2);
        let arity = self.program.arities[predicate];
        if self.random.percent(35) {
            return Atom::whole(predicate, arity);
        }
        let term = |_| match self.random.below(4) {
            0 | 1 => Term::Constant(self.id()),
            2 => Term::Wildcard,
            _ => Term::Variable(self.random.below(2) as u32),
        };
        Atom::new(predicate, (0..arity).map(term))
    }

    fn declare(&mut self, arity: usize, level: usize) -> Predicate {
        self.program.arities.push(arity);
        self.levels.push(level);
        self.levels.len() - 1
    }

    fn up_to(&mut self, level: usize) -> Predicate {
        self.random.below(self.levels.partition_point(|&own| own <= level))
    }

    fn fresh(&mut self) -> Term {
        self.next_variable += 1;
        Term::Variable(self.next_variable - 1)
    }

    pub fn known(&mut self, bound: &[Term]) -> Term {
        if bound.is_empty() || self.random.percent(10) {
            Term::Constant(self.id())
        } else {
            self.random.pick(bound)
        }
    }

    fn binding(&mut self, bound: &mut Vec<Term>) -> Term {
        match self.random.below(10) {
            0 => Term::Wildcard,
            1..=4 if !bound.is_empty() => self.known(bound),
            _ => *bound.push_mut(self.fresh()),
        }
    }

    /// Hypotheses that each have their inputs from the left. They read up to the two given levels.
    pub fn hypotheses(
        &mut self,
        bound: &mut Vec<Term>,
        (positive, negative): (usize, usize),
        hosted: bool,
    ) -> Vec<Literal> {
        let mut hypotheses = Vec::new();
        for position in 0..1 + self.random.below(4) {
            let (left, right) = (self.known(bound), self.known(bound));
            let literal =
                match if position == 0 { 0 } else { self.random.below(if hosted { 19 } else { 13 }) } {
                    0..=7 => {
                        let predicate = self.up_to(positive);
                        Literal::Positive(Atom::new(
                            predicate,
                            (0..self.program.arities[predicate]).map(|_| self.binding(bound)),
                        ))
                    }
                    8..=10 => {
                        let predicate = self.up_to(negative);
                        let arity = self.program.arities[predicate];
                        let term =
                            |_| if self.random.percent(20) { Term::Wildcard } else { self.known(bound) };
                        Literal::Negative(Atom::new(predicate, (0..arity).map(term)))
                    }
                    11 => Literal::NotEqual(left, right),
                    12 => Literal::Equal(
                        if self.random.percent(50) { right } else { *bound.push_mut(self.fresh()) },
                        left,
                    ),
                    13 => call(LESS, &[left, right], &[]),
                    14 => call(WRAP, &[left, right], &[self.binding(bound)]),
                    15 => call(self.random.pick(&[SPREAD, DISGUISE]), &[left], &[self.binding(bound)]),
                    16 => {
                        hypotheses.push(Literal::NotEqual(left, Term::Constant(0)));
                        call(DIVIDE, &[left], &[self.binding(bound)])
                    }
                    _ => self.aggregate(bound, positive.saturating_sub(1)),
                };
            hypotheses.push(literal);
        }
        hypotheses
    }

    fn aggregate(&mut self, bound: &mut Vec<Term>, level: usize) -> Literal {
        let mut inner = bound.clone();
        let hosted = self.random.percent(30);
        let hypotheses = self.hypotheses(&mut inner, (level, level), hosted);
        let summaries =
            [Summary::Count, Summary::Sum, Summary::Extreme(Extreme::Min), Summary::Extreme(Extreme::Max)];
        let (function, term) = (self.random.pick(&summaries), self.known(&inner));
        let result = self.binding(bound);
        // A sum over a value that the recursion itself concludes could grow for ever.
        let term = if function == Summary::Sum && bound.contains(&term) { Term::Constant(1) } else { term };
        Literal::Aggregate(Aggregate { function, term, hypotheses, result })
    }

    fn add_rule(&mut self, conclusion: Atom, best: Option<Best>, hypotheses: Vec<Literal>) {
        self.program.rules.push(Rule { conclusion, best, hypotheses });
        self.next_variable = 0;
    }

    fn add_plain_level(&mut self, level: usize) {
        let arities = [0, 1, 1, 2, 2, 2, 3];
        let arities: Vec<_> = (0..=self.random.below(3)).map(|_| self.random.pick(&arities)).collect();
        let predicates: Vec<_> = arities.iter().map(|&arity| self.declare(arity, level)).collect();
        let negative = level - usize::from(self.random.percent(50));
        for (predicate, arity) in predicates.into_iter().zip(arities) {
            for _ in 0..=self.random.below(3) {
                let mut bound = Vec::new();
                let hypotheses = self.hypotheses(&mut bound, (level, negative), true);
                let conclusion = Atom::new(predicate, (0..arity).map(|_| self.known(&bound)));
                self.add_rule(conclusion, None, hypotheses);
            }
        }
    }

    /// An atom over two terms, in either order, of a lower level.
    fn link(&mut self, level: usize, from: Term, to: Term) -> Literal {
        let predicate = Some(self.up_to(level - 1)).filter(|&predicate| self.program.arities[predicate] == 2);
        Literal::Positive(Atom::new(
            predicate.unwrap_or(0),
            if self.random.percent(80) { [from, to] } else { [to, from] },
        ))
    }

    /// Left, right and double recursions, which random rules seldom are.
    fn add_closure_level(&mut self, level: usize) {
        let path = self.declare(2, level);
        let [x, y, z, w] = [0, 1, 2, 3].map(Term::Variable);
        let own = |from, to| Literal::Positive(Atom::new(path, [from, to]));
        for number in 0..2 + self.random.below(2) {
            let mut hypotheses = match if number == 0 { 0 } else { self.random.below(8) } {
                0 => vec![self.link(level, x, y)],
                1 | 2 => vec![self.link(level, x, z), own(z, y)],
                3 | 4 => vec![own(x, z), self.link(level, z, y)],
                5 => vec![own(x, z), own(z, y)],
                6 => vec![own(x, z), self.link(level, z, w), own(w, y)],
                _ => vec![self.link(level, x, z), own(z, w), self.link(level, w, y)],
            };
            if self.random.percent(25) {
                let term = if number == 0 { x } else { self.random.pick(&[x, y]) };
                let other = Term::Constant(self.id());
                let Literal::Positive(atom) = self.link(level, term, other) else { unreachable!() };
                hypotheses.push(Literal::Negative(atom));
            }
            self.add_rule(Atom::new(path, [x, y]), None, hypotheses);
        }
    }

    /// Recursions through negation in which the lower levels bind every variable.
    fn add_game_level(&mut self, level: usize) {
        let predicates: Vec<_> = (0..=self.random.below(3)).map(|_| self.declare(1, level)).collect();
        let [x, y] = [0, 1].map(Term::Variable);
        for &predicate in predicates.iter().cycle().take(predicates.len() + self.random.below(3)) {
            let mut hypotheses = vec![self.link(level, x, y)];
            for _ in 0..self.random.pick(&[0, 1, 1, 1, 2]) {
                let atom = Atom::new(self.random.pick(&predicates), [self.random.pick(&[x, y, y])]);
                hypotheses.push(if self.random.percent(65) {
                    Literal::Negative(atom)
                } else {
                    Literal::Positive(atom)
                });
            }
            self.add_rule(Atom::new(predicate, [x]), None, hypotheses);
        }
    }

    /// Distances, sometimes through a plain predicate in the same recursion.
    fn add_best_level(&mut self, level: usize) {
        let [source, x, y, old, new] = [0, 1, 2, 3, 4].map(Term::Variable);
        let arity = self.random.pick(&[2, 3]);
        let best = Best {
            column: self.random.below(arity),
            extreme: self.random.pick(&[Extreme::Min, Extreme::Max]),
        };
        let atom = |predicate, source, node, distance| {
            let mut terms = [source, node][3 - arity..].to_vec();
            terms.insert(best.column, distance);
            Atom::new(predicate, terms)
        };
        let distance = self.declare(arity, level);
        let start = self.link(level, x, y);
        self.add_rule(atom(distance, x, y, x), Some(best), vec![start]);
        let weight = self.random.pick(&[y, Term::Constant(0), Term::Constant(1)]);
        let step = vec![
            Literal::Positive(atom(distance, source, x, old)),
            self.link(level, x, y),
            call(CAPPED, &[old, weight], &[new]),
        ];
        if self.random.percent(70) {
            return self.add_rule(atom(distance, source, y, new), Some(best), step);
        }
        let offer = atom(self.declare(arity, level), source, y, new);
        self.add_rule(offer.clone(), None, step);
        self.add_rule(atom(distance, source, y, new), None, vec![Literal::Positive(offer)]);
    }
}
