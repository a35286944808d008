//! Random programs under random updates always agree with the naive evaluator.

use std::collections::BTreeMap;

use alda_datalog::{
    Atom, Context, Error, Evaluation, Fact, Id, Input, Literal, Names, Obstacle, Program, Proof, Relation,
    Term,
};

use crate::generate::Generator;
use crate::naive::{self, Binding, Model, Reader};
use crate::support::{Failure, Numbers, Rows, canonical, context, listed, seeds, values};

struct World<'a> {
    generator: Generator,
    context: &'a Context,
    inputs: Vec<Input>,
    goals: Vec<Atom>,
    evaluation: Evaluation,
    /// For each goal, an evaluation that takes it as input, and selects from it.
    followers: Vec<(Evaluation, Vec<Atom>)>,
}

impl<'a> World<'a> {
    fn new(seed: u64, context: &'a Context) -> Self {
        let mut generator = Generator::new(seed);
        generator.add_rules();
        let goals: Vec<_> = (0..=generator.random.below(3)).map(|_| generator.goal()).collect();
        let mut inputs = Vec::new();
        for (predicate, &arity) in generator.program.arities.iter().enumerate() {
            if generator.levels[predicate] == 0 || generator.random.percent(10) {
                let undefined = generator.random.percent(5).then(|| Relation::new(arity));
                inputs.push(Input { predicate, rows: Relation::new(arity), undefined });
            }
        }
        let evaluation = Evaluation::new(generator.program.clone(), goals.clone()).unwrap();
        let follow = |goal| {
            let arity = evaluation.rows(goal).arity();
            let selections =
                [Term::Variable(0), Term::Constant(1)].map(|term| Atom::new(0, vec![term; arity])).to_vec();
            (
                Evaluation::new(Program { arities: vec![arity], rules: Vec::new() }, selections.clone())
                    .unwrap(),
                selections,
            )
        };
        let followers = (0..goals.len()).map(follow).collect();
        let mut world = Self { generator, context, inputs, goals, evaluation, followers };
        (0..world.generator.random.below(40)).for_each(|_| world.insert());
        world
    }

    fn insert(&mut self) {
        let Input { predicate, rows, undefined } = {
            let index = self.generator.random.below(self.inputs.len() + 1) % self.inputs.len();
            &mut self.inputs[index]
        };
        let target = undefined.as_mut().filter(|_| self.generator.random.percent(30)).unwrap_or(rows);
        target.insert(&self.generator.row(*predicate), self.context);
    }

    fn change(&mut self) {
        let random = &mut self.generator.random;
        let index = random.below(self.inputs.len());
        let Input { rows, undefined, .. } = &mut self.inputs[index];
        let target = undefined.as_mut().filter(|_| random.percent(30)).unwrap_or(rows);
        let stored = listed(target);
        match random.below(40) {
            0 if target.arity() > 0 => {
                *target = Relation::from_rows(target.arity(), stored.concat(), self.context)
            }
            1..20 if !stored.is_empty() => {
                assert!(target.remove(&stored[random.below(stored.len())], self.context))
            }
            _ => self.insert(),
        }
    }

    fn given(&self) -> Model {
        let blank = vec![Rows::new(); self.generator.levels.len()];
        let mut given = Model { certain: blank.clone(), possible: blank };
        for Input { predicate, rows, undefined } in &self.inputs {
            given.certain[*predicate] = canonical(rows);
            given.possible[*predicate] = undefined.iter().chain([rows]).flat_map(canonical).collect();
        }
        given
    }

    fn model(&self) -> Model {
        naive::solve(&self.generator.program, &self.generator.levels, &self.given())
    }

    fn describe(&self) -> String {
        let rules: Vec<_> = self.generator.program.rules.iter().map(|rule| format!("{rule:?}")).collect();
        format!("{}\n{:?}\n{:?}", rules.join("\n"), self.goals, self.inputs)
    }

    /// Updates the evaluation, sometimes after a failed try, and checks the goals and their logs.
    fn check(&mut self, seed: u64) -> Vec<Vec<Vec<Id>>> {
        let goals = 0..self.goals.len();
        let before: Vec<_> = goals
            .clone()
            .map(|goal| self.evaluation.rows(goal))
            .map(|rows| (rows.stamp(), listed(rows)))
            .collect();
        if self.generator.random.percent(10) {
            let host = &mut Numbers { fuse: Some(self.generator.random.below(10)), ..Numbers::default() };
            if let Err(error) = self.evaluation.update(&self.inputs, self.context, host) {
                assert!(matches!(error, Error::Host { error: Failure::Limit, .. }), "seed {seed}");
                assert!(goals.clone().all(|goal| self.evaluation.rows(goal).is_empty()));
            }
        }
        let result = self.evaluation.update(&self.inputs, self.context, &mut Numbers::default());
        assert!(result.is_ok(), "seed {seed}: {result:?}\n{}", self.describe());
        let model = self.model();
        for (index, (goal, (stamp, old))) in self.goals.iter().zip(before).enumerate() {
            let certain = naive::answer(goal, &model.certain[goal.predicate]);
            let undefined = &naive::answer(goal, &model.possible[goal.predicate]) - &certain;
            let (rows, others) = (self.evaluation.rows(index), self.evaluation.undefined(index));
            assert_eq!(
                (canonical(rows), canonical(others)),
                (certain, undefined),
                "seed {seed}, goal {index}\n{}",
                self.describe()
            );
            let (follower, selections) = &mut self.followers[index];
            follower.update(&[Input::new(0, rows.clone())], self.context, &mut Numbers::default()).unwrap();
            for (index, selection) in selections.iter().enumerate() {
                assert_eq!(
                    canonical(follower.rows(index)),
                    naive::answer(selection, &canonical(rows)),
                    "seed {seed}"
                );
            }
            if let Some(changes) = rows.changes_since(stamp) {
                let (old, new) = (Rows::from_iter(old), Rows::from_iter(listed(rows)));
                assert_eq!(Rows::from_iter(listed(&changes.added)), &new - &old, "seed {seed}");
                assert_eq!(Rows::from_iter(listed(&changes.removed)), &old - &new, "seed {seed}");
            }
        }
        goals.map(|goal| listed(self.evaluation.rows(goal))).collect()
    }
}

/// The rows of each goal after each update, and the plans at the end.
fn history(seed: u64, context: &Context) -> (Vec<Vec<Vec<Vec<Id>>>>, String) {
    let mut world = World::new(seed, context);
    let step = |_| {
        (0..world.generator.random.pick(&[0, 1, 1, 1, 2, 3, 8])).for_each(|_| world.change());
        world.check(seed)
    };
    ((0..10).map(step).collect(), world.evaluation.explain(&world.inputs, context, &Numbered).unwrap())
}

#[test]
fn updates_agree_with_starting_afresh() {
    let context = context(1);
    seeds(120).for_each(|seed| drop(history(seed, &context)));
}

#[test]
fn threads_change_no_row_order_or_plan() {
    let (one, several) = (context(1), context(3));
    for seed in seeds(20).map(|seed| !seed) {
        assert_eq!(history(seed, &one), history(seed, &several), "seed {seed}");
    }
}

/// The least height of a proof from true facts alone, for each fact that has one.
fn heights(program: &Program, given: &Model, model: &Model) -> BTreeMap<(usize, Vec<Id>), usize> {
    let mut heights = BTreeMap::new();
    let mut proved = vec![Rows::new(); model.certain.len()];
    for height in 0.. {
        let mut next = given.certain.clone();
        for rule in &program.rules {
            next[rule.conclusion.predicate]
                .extend(Reader { positive: &proved, ..model.reader() }.conclusions(rule));
        }
        for (predicate, rows) in next.iter_mut().enumerate() {
            rows.retain(|row| model.certain[predicate].contains(row));
            rows.iter().for_each(|row| _ = heights.entry((predicate, row.clone())).or_insert(height));
        }
        if std::mem::replace(&mut proved, next) == proved {
            break;
        }
    }
    heights
}

/// Checks each step against its rule, and returns the height of the proof.
fn verify(proof: &Proof, program: &Program, given: &Model, model: &Model) -> usize {
    let mut heights: Vec<usize> = Vec::new();
    for step in &proof.steps {
        let row = values(&step.fact.row);
        heights.push(step.premises.iter().map(|&premise| heights[premise] + 1).max().unwrap_or(0));
        let Some(rule) = step.rule.map(|rule| &program.rules[rule]) else {
            assert!(given.certain[step.fact.predicate].contains(&row) && step.premises.is_empty());
            continue;
        };
        let mut premises = step.premises.iter().map(|&premise| &proof.steps[premise].fact);
        let mut bindings = vec![Binding::new()];
        for literal in &rule.hypotheses {
            bindings = match literal {
                Literal::Positive(atom) => {
                    let premise = premises.next().unwrap();
                    assert_eq!(premise.predicate, atom.predicate);
                    bindings
                        .iter()
                        .filter_map(|binding| naive::unify(&atom.terms, &values(&premise.row), binding))
                        .collect()
                }
                _ => bindings.iter().flat_map(|binding| model.reader().extend(literal, binding)).collect(),
            };
        }
        assert_eq!((rule.conclusion.predicate, premises.next()), (step.fact.predicate, None));
        assert!(bindings.iter().any(|binding| naive::unify(&rule.conclusion.terms, &row, binding).is_some()));
    }
    heights[heights.len() - 1]
}

/// Checks that the obstacles name, for each rule that fits, the first hypothesis that nothing gets past.
fn verify_obstacles(obstacles: &[Obstacle], fact: &Fact, program: &Program, model: &Model) {
    let mut obstacles = obstacles.iter();
    for (index, rule) in
        program.rules.iter().enumerate().filter(|(_, rule)| rule.conclusion.predicate == fact.predicate)
    {
        let Some(start) = naive::unify(&rule.conclusion.terms, &values(&fact.row), &Binding::new()) else {
            continue;
        };
        let passing = |count: usize| model.reader().matches(&rule.hypotheses[..count], &start);
        let failing = (0..rule.hypotheses.len()).find(|&position| passing(position + 1).is_empty());
        let obstacle = obstacles.next().unwrap();
        assert_eq!((obstacle.rule, obstacle.hypothesis), (index, failing));
        let binding = obstacle.bindings.iter().map(|&(variable, id)| (variable, values(&[id])[0])).collect();
        assert!(passing(failing.unwrap_or(rule.hypotheses.len())).contains(&binding));
    }
    assert_eq!(obstacles.next(), None);
}

pub struct Numbered;

impl Names for Numbered {
    fn predicate(&self, predicate: usize) -> String {
        format!("p{predicate}")
    }

    fn rule(&self, rule: usize) -> String {
        format!("rule {rule}")
    }
}

#[test]
fn proofs_are_valid_and_least_and_obstacles_are_real() {
    let context = context(1);
    for seed in seeds(80).map(|seed| seed << 32) {
        let mut world = World::new(seed, &context);
        assert!(world.evaluation.explain(&world.inputs, &context, &Numbered).unwrap().contains("stratum 1"));
        let (program, given, model) = (world.generator.program.clone(), world.given(), world.model());
        let heights = heights(&program, &given, &model);
        for predicate in 0..program.arities.len() {
            let some_true = model.certain[predicate].iter().rev().take(2).cloned();
            for row in some_true.chain([world.generator.row(predicate)]) {
                let (fact, host) = (Fact { predicate, row }, &mut Numbers::default());
                let proof = world.evaluation.why(&fact, &world.inputs, &context, host).unwrap();
                let is_true = |fact: &Fact| model.certain[fact.predicate].contains(&values(&fact.row));
                assert_eq!(proof.is_some(), is_true(&fact), "seed {seed}, {fact:?}");
                // A proof passes through beaten values only if there is none that does not.
                let height = proof.and_then(|proof| {
                    let height = verify(&proof, &program, &given, &model);
                    proof.steps.iter().all(|step| is_true(&step.fact)).then_some(height)
                });
                assert_eq!(
                    height,
                    heights.get(&(predicate, values(&fact.row))).copied(),
                    "seed {seed}, {fact:?}\n{}",
                    world.describe()
                );

                let obstacles = world.evaluation.why_not(&fact, &world.inputs, &context, host).unwrap();
                assert_eq!(
                    obstacles.is_none(),
                    model.certain[predicate].contains(&values(&fact.row)),
                    "seed {seed}"
                );
                obstacles.inspect(|obstacles| verify_obstacles(obstacles, &fact, &program, &model));
            }
        }
    }
}
