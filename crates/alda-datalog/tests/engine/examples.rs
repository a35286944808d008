//! Particular programs: how much work they take, which ids come back, and how they fail.

use std::collections::{BTreeMap, BTreeSet};

use alda_datalog::{
    Aggregate, Atom, Context, Error, Evaluation, Fact, Fault, Id, Input, Literal, MAX_ARITY, Program,
    Relation, Rule, Summary, Term,
};

use crate::notation::Notation;
use crate::programs::Numbered;
use crate::support::{ALIAS, Failure, Numbers, Random, context, listed, relation, seeds};

const RIGHT: &str = "path x y : edge x y; path x y : edge x z, path z y";
const LEFT: &str = "path x y : edge x y; path x y : edge z y, path x z";
const DOUBLE: &str = "path x y : edge x y; path x y : path x z, path z y";

struct Example<'a> {
    evaluation: Evaluation,
    inputs: Vec<Input>,
    context: &'a Context,
    host: Numbers,
}

impl<'a> Example<'a> {
    fn new(rules: &str, goal: &str, inputs: &[(&str, Relation)], context: &'a Context) -> Self {
        let mut notation = Notation::parse(rules);
        let goals = vec![notation.atom(goal)];
        let inputs =
            inputs.iter().map(|(name, rows)| Input::new(notation.predicate(name), rows.clone())).collect();
        Self {
            evaluation: Evaluation::new(notation.program, goals).unwrap(),
            inputs,
            context,
            host: Numbers::default(),
        }
    }

    /// Makes the example fail if it takes more steps than this in all.
    fn within(mut self, steps: Id) -> Self {
        self.host.most_steps = Some(steps.into());
        self
    }

    fn try_rows(&mut self) -> Result<&Relation, Error<Failure>> {
        self.evaluation.update(&self.inputs, self.context, &mut self.host)?;
        Ok(self.evaluation.rows(0))
    }

    fn rows(&mut self) -> &Relation {
        self.try_rows().unwrap()
    }
}

fn chain(length: Id, context: &Context) -> Relation {
    relation((0..length).map(|node| [node, node + 1]), context)
}

#[test]
fn bound_queries_on_a_chain_take_linear_work() {
    let context = context(1);
    let edges = [("edge", chain(3000, &context))];
    for rules in [RIGHT, LEFT, DOUBLE] {
        for (goal, count) in [("path 0 _", 3000), ("path _ 3000", 3000), ("path 5 2999", 1), ("path 9 5", 0)]
        {
            assert_eq!(
                Example::new(rules, goal, &edges, &context).within(300_000).rows().len(),
                count,
                "{goal}"
            );
        }
        let inputs = [edges[0].clone(), ("start", relation([[1000]], &context))];
        let rules = format!("{rules}; reach y : path x y, start x");
        assert_eq!(Example::new(&rules, "reach _", &inputs, &context).within(300_000).rows().len(), 2000);
    }
}

#[test]
fn a_long_game_takes_linear_work() {
    let context = context(1);
    let moves = [("move", chain(4000, &context))];
    let mut game = Example::new("win x : move x y, !win y", "win _", &moves, &context).within(400_000);
    assert_eq!(game.rows().len(), 2000);
    assert!(game.evaluation.undefined(0).is_empty());
}

#[test]
fn small_changes_take_little_work() {
    let context = context(1);
    let tree = [("edge", relation((2..4096).map(|node| [node, node / 2]), &context))];
    for rules in [RIGHT, LEFT] {
        let mut closure = Example::new(rules, "path _ _", &tree, &context).within(1_000_000);
        let whole = closure.rows().len();
        for leaf in 2048..2548 {
            closure.inputs[0].rows.remove(&[leaf, leaf / 2], &context);
            assert_eq!(closure.rows().len(), whole - 11);
            closure.inputs[0].rows.insert(&[leaf, leaf / 2], &context);
            assert_eq!(closure.rows().len(), whole);
        }
    }
}

#[test]
fn deleting_a_redundant_edge_leaves_what_follows_alone() {
    let context = context(1);
    let mut edges = chain(5000, &context);
    edges.insert(&[0, 2], &context);
    let rules = "reach 0; reach y : reach x, edge x y";
    let mut reach = Example::new(rules, "reach _", &[("edge", edges)], &context).within(200_000);
    for _ in 0..200 {
        reach.inputs[0].rows.remove(&[1, 2], &context);
        assert_eq!(reach.rows().len(), 5001);
        reach.inputs[0].rows.insert(&[1, 2], &context);
        assert_eq!(reach.rows().len(), 5001);
    }
}

#[test]
fn joins_over_sparse_and_dense_rows_agree_with_loops() {
    let contexts = [context(1), context(3)];
    for seed in seeds(12) {
        let (mut random, context) = (Random(seed), &contexts[seed as usize % 2]);
        let (nodes, stride) = (random.pick(&[40, 150]), random.pick(&[1, 7, 300]));
        let mut node = || 10 + (random.below(nodes) * random.below(nodes) / nodes * stride) as Id;
        let pairs: BTreeSet<_> = (0..800).map(|_| [node(), node()]).collect();
        let after = |from: Id| pairs.range([from, 0]..[from + 1, 0]).map(|pair| pair[1]);
        let walks = || pairs.iter().flat_map(|&[a, b]| after(b).map(move |c| [a, b, c]));
        let edges = [("e", relation(pairs.iter().copied(), context))];
        let check = |rules: &str, goal, expected: BTreeSet<Vec<Id>>| {
            assert_eq!(
                listed(Example::new(rules, goal, &edges, context).rows()),
                Vec::from_iter(expected),
                "seed {seed}"
            );
        };
        let closed = |&[a, _, c]: &[Id; 3]| pairs.contains(&[a, c]);
        check("t a b c : e a b, e b c, e a c", "t _ _ _", walks().filter(closed).map(Vec::from).collect());
        let open = walks().filter(|walk| !closed(walk) && walk[0] != walk[2]);
        check("t a c : e a b, e b c, !e a c, a != c", "t _ _", open.map(|[a, _, c]| vec![a, c]).collect());

        let mut closure = pairs.clone();
        let mut frontier = Vec::from_iter(pairs.iter().copied());
        while let Some([a, b]) = frontier.pop() {
            frontier.extend(after(b).map(|c| [a, c]).filter(|&pair| closure.insert(pair)));
        }
        let closure: BTreeSet<_> = closure.into_iter().map(Vec::from).collect();
        // An idle hypothesis keeps a recursion from being taken for a plain closure.
        for step in [
            "e x z, t z y",
            "t x z, t z y",
            "e x z, t z y, e _ y",
            "t x z, e z y, x != 0",
            "t x z, t z y, x != 0",
        ] {
            check(&format!("t x y : e x y; t x y : {step}"), "t _ _", closure.clone());
        }
    }
}

#[test]
fn aliases_join_as_equal_and_come_back_unchanged() {
    let context = context(1);
    let inputs =
        [("flag", relation([[7, ALIAS + 1], [8, ALIAS]], &context)), ("size", relation([[9, 1]], &context))];
    let rows = |rules| listed(Example::new(rules, "out _ _", &inputs, &context).rows());
    assert_eq!(rows("out k v : flag k v, size _ v"), [[7, ALIAS + 1]]);
    assert_eq!(rows("out k v : size _ v, flag k v"), [[7, 1]]);
    assert_eq!(rows("out k v : flag k v, !size _ v"), [[8, ALIAS]]);
}

#[test]
fn a_row_takes_the_ids_of_the_derivation_that_is_left() {
    let context = context(1);
    let inputs = [("flag", relation([[7, ALIAS + 1]], &context))];
    let mut values = Example::new("value v : flag _ v", "value _", &inputs, &context);
    assert_eq!(listed(values.rows()), [[ALIAS + 1]]);
    values.inputs[0].rows.insert(&[8, 1], &context);
    assert_eq!(listed(values.rows()), [[ALIAS + 1]]);
    values.inputs[0].rows.remove(&[7, 1], &context);
    assert_eq!(listed(values.rows()), [[1]]);
}

#[test]
fn an_error_names_its_rule_and_the_next_update_tries_again() {
    let context = context(1);
    let inputs = [("number", relation([[0], [2]], &context))];
    let mut inverses =
        Example::new("inverse 9; inverse y : number x, DIVIDE x = y", "inverse _", &inputs, &context);
    assert!(matches!(inverses.try_rows(), Err(Error::Host { error: Failure::Raised, rule: Some(1) })));
    inverses.inputs[0].rows.remove(&[0], &context);
    assert_eq!(listed(inverses.rows()), [[3], [9]]);
}

#[test]
fn a_call_runs_early_when_that_pays_but_raises_only_in_the_order_written() {
    let context = context(1);
    let numbers = [("n", relation((0..3000).map(|id| [id]), &context))];
    let mut next =
        Example::new("next a b : n a, n b, ADD a 1 = b", "next _ _", &numbers, &context).within(100_000);
    assert_eq!(next.rows().len(), 2999);

    let numbers = [("n", relation((0..100).map(|id| [id]), &context))];
    let mut quotients = Example::new("q a b : n a, n b, b < a, DIVIDE a = b", "q _ _", &numbers, &context);
    assert_eq!(quotients.rows().len(), 97);
}

#[test]
fn endless_and_huge_evaluations_meet_their_limits() {
    for threads in [1, 3] {
        let context = context(threads);
        let mut naturals =
            Example::new("nat 0; nat m : nat n, ADD n 1 = m", "nat _", &[], &context).within(50_000);
        assert!(matches!(naturals.try_rows(), Err(Error::Host { error: Failure::Limit, .. })));

        let numbers = [("n", relation((0..3000).map(|id| [id * 300]), &context))];
        let mut cube = Example::new("cube a b c : n a, n b, n c", "cube _ _ _", &numbers, &context);
        cube.host.most_bytes = Some(2_000_000);
        assert!(matches!(cube.try_rows(), Err(Error::Host { error: Failure::Limit, .. })));
    }
}

#[test]
fn a_deep_proof_needs_no_deep_stack() {
    let context = context(1);
    let mut closure =
        Example::new(RIGHT, "path 0 _", &[("edge", chain(5000, &context))], &context).within(2_000_000);
    let fact = Fact { predicate: 0, row: vec![0, 5000] };
    let proof = closure.evaluation.why(&fact, &closure.inputs, &context, &mut closure.host).unwrap().unwrap();
    assert_eq!((proof.steps.len(), &proof.steps[9999].fact), (10_000, &fact));
}

#[test]
fn explain_and_profile_describe_the_work() {
    let context = context(1);
    let rules = format!("{RIGHT}, x != y");
    let mut closure = Example::new(&rules, "path _ _", &[("edge", chain(200, &context))], &context);
    closure.evaluation.enable_profile();
    closure.rows();
    let profile: Vec<_> = closure.evaluation.profile().iter().map(|rule| (rule.rows, rule.rounds)).collect();
    assert_eq!(profile, [(200, 1), (19_900, 200)]);
    let text = closure.evaluation.explain(&closure.inputs, &context, &Numbered).unwrap();
    let expected = "stratum 1: p0 (recursive)\n  rule 0\n    join: p1\n  rule 1\n    join: ";
    assert!(text.starts_with(expected) && text.contains("new p0"), "{text}");
}

#[test]
fn bad_programs_are_refused_with_the_place() {
    let refusal = |notation: Notation| {
        let invalid = notation.program.validate().unwrap_err();
        (invalid.rule, invalid.hypothesis, invalid.fault)
    };
    let parsed = |rules| refusal(Notation::parse(rules));
    assert_eq!(parsed("p a : q a; p b : q a"), (Some(1), None, Fault::Unbound(1)));
    assert_eq!(parsed("p a : q a, !q b"), (Some(0), Some(1), Fault::Unbound(1)));
    assert_eq!(parsed("p a : q a, q a a"), (Some(0), Some(1), Fault::Arity(1)));
    assert_eq!(parsed("p _ : q a"), (Some(0), None, Fault::Wildcard));
    assert_eq!(parsed("p <a b : q a b; p a <b : q a b"), (Some(1), None, Fault::ConflictingBest(0)));
    assert_eq!(parsed("p <a : q a, !r a; r a : p a"), (Some(0), Some(1), Fault::BestWithNegation(0)));

    let mut notation = Notation::parse("p a : p b");
    let hypotheses = &mut notation.program.rules[0].hypotheses;
    let (term, result) = (Term::Wildcard, Term::Variable(0));
    *hypotheses = vec![Literal::Aggregate(Aggregate {
        function: Summary::Count,
        term,
        hypotheses: hypotheses.clone(),
        result,
    })];
    assert_eq!(refusal(notation), (Some(0), Some(0), Fault::RecursiveAggregate(0)));
}

#[test]
fn shortest_paths_agree_with_relaxing_every_edge() {
    let context = context(1);
    let mut random = Random(7);
    let mut below = |end| 10 + random.below(end) as Id;
    let mut edges: Vec<_> = (0..6000).map(|_| [below(1200), below(1200), below(100)]).collect();
    let rules = "dist 10 0; dist y <e : dist x d, edge x y w, ADD d w = e";
    let mut routes =
        Example::new(rules, "dist _ _", &[("edge", relation(edges.clone(), &context))], &context);
    for _ in 0..3 {
        let mut best = BTreeMap::from([(10, 0)]);
        let mut relax = |&[from, to, weight]: &[Id; 3]| {
            let offer = best
                .get(&from)
                .map(|distance| distance + weight)
                .filter(|offer| best.get(&to).is_none_or(|old| offer < old));
            offer.map(|offer| best.insert(to, offer)).is_some()
        };
        while edges.iter().filter(|edge| relax(edge)).count() > 0 {}
        assert_eq!(listed(routes.rows()), Vec::from_iter(best.into_iter().map(<[Id; 2]>::from)));
        edges.drain(..30).for_each(|edge| _ = routes.inputs[0].rows.remove(&edge, &context));
    }
}

#[test]
fn aggregates_expressions_and_games_follow_small_changes_cheaply() {
    let context = context(1);
    let cases = [
        ("out 0 t : SUM v = t pair _ v", [1, 1]),
        ("out 0 m : MAX k = m pair k _", [1, 1]),
        ("out 0 s : pair k _, ADD k k = s", [2999, 3000]),
        ("out k 0 : pair k _, ADD k 2 = s, pair s _", [2997, 2999]),
        ("win k : pair k v, !win v; out k 0 : win k", [2999, 3000]),
    ];
    for (rules, [without, with]) in cases {
        let pairs = [("pair", relation((10..3010).map(|key| [key * 2, 9]), &context))];
        let mut example = Example::new(rules, "out _ _", &pairs, &context).within(300_000);
        for key in 100..400 {
            example.inputs[0].rows.remove(&[key * 2, 9], &context);
            assert_eq!(example.rows().len(), without, "{rules}");
            example.inputs[0].rows.insert(&[key * 2, 9], &context);
            assert_eq!(example.rows().len(), with, "{rules}");
        }
    }
}

#[test]
fn joins_on_the_results_of_calls_take_linear_work() {
    let context = context(1);
    let numbers = [("n", relation((10..3010).map(|id| [id]), &context))];
    let count = |rules| Example::new(rules, "out _", &numbers, &context).within(200_000).rows().len();
    assert_eq!(count("out a : n a, n b, ADD a 1 = s, ADD b 3 = s"), 2998);
    assert_eq!(count("out 3010; out a : out s, n a, ADD a 1 = s"), 3001);
}

#[test]
fn a_result_that_loses_its_last_alias_still_reports_the_loss() {
    let context = context(1);
    let mut closure =
        Example::new(RIGHT, "path _ _", &[("edge", relation([[ALIAS + 1, 1]], &context))], &context);
    let mut loops =
        Example::new("loop x : path x x", "loop _", &[("path", closure.rows().clone())], &context);
    assert_eq!(loops.rows().len(), 1);
    closure.inputs[0].rows = relation([[4, 5]], &context);
    loops.inputs[0].rows = closure.rows().clone();
    assert!(loops.rows().is_empty());
}

#[test]
fn the_widest_and_longest_rules_need_no_deep_stack() {
    let context = context(1);
    let wide = Atom::whole(0, MAX_ARITY);
    let reversed = Atom::new(1, wide.terms.iter().rev().copied());
    let walk = (0..100).map(|step| Literal::Positive(Atom::new(2, [step, step + 1].map(Term::Variable))));
    let rules = vec![
        Rule { conclusion: reversed, best: None, hypotheses: vec![Literal::Positive(wide)] },
        Rule { conclusion: Atom::new(3, [Term::Variable(100)]), best: None, hypotheses: walk.collect() },
    ];
    let program = Program { arities: vec![MAX_ARITY, MAX_ARITY, 2, 1], rules };
    let mut evaluation =
        Evaluation::new(program, vec![Atom::whole(1, MAX_ARITY), Atom::whole(3, 1)]).unwrap();
    let row: Vec<_> = (10..).take(MAX_ARITY).collect();
    let inputs = [
        Input::new(0, Relation::from_rows(MAX_ARITY, row.clone(), &context)),
        Input::new(2, chain(101, &context)),
    ];
    evaluation.update(&inputs, &context, &mut Numbers::default()).unwrap();
    assert_eq!(listed(evaluation.rows(0)), [Vec::from_iter(row.into_iter().rev())]);
    assert_eq!(listed(evaluation.rows(1)), [[100], [101]]);
}

#[test]
fn deleting_edges_of_a_well_connected_graph_soon_needs_no_search() {
    let context = context(1);
    let mut random = Random(3);
    let edges: Vec<_> = (0..6000).map(|_| [(); 2].map(|()| 10 + random.below(2000) as Id)).collect();
    let rules = "reach 10; reach 11; reach y : reach x, edge x y";
    let mut reach = Example::new(rules, "reach _", &[("edge", relation(edges.clone(), &context))], &context)
        .within(300_000);
    for (step, edge) in edges[..1500].iter().enumerate() {
        reach.inputs[0].rows.remove(edge, &context);
        let kept = listed(reach.rows());
        if step % 100 == 99 {
            assert_eq!(
                kept,
                listed(
                    Example::new(rules, "reach _", &[("edge", reach.inputs[0].rows.clone())], &context)
                        .rows()
                )
            );
        }
    }
}

#[test]
fn a_short_proof_is_found_without_listing_every_derivation() {
    let context = context(1);
    let star = relation((11..400).flat_map(|node| [[10, node], [node, 10]]), &context);
    let mut closure = Example::new(DOUBLE, "path _ _", &[("edge", star)], &context).within(100_000);
    let fact = Fact { predicate: 0, row: vec![11, 12] };
    let proof = closure.evaluation.why(&fact, &closure.inputs, &context, &mut closure.host).unwrap().unwrap();
    assert_eq!(proof.steps.len(), 5);
}

#[test]
fn results_scattered_over_many_keys_are_all_kept() {
    let mut random = Random(5);
    let parents: Vec<_> = (0..12_000).map(|node| [5000 + node, 10 + random.below(2000) as Id]).collect();
    let siblings = parents.iter().flat_map(|&[child, parent]| [[parent, child / 2], [parent, child / 3]]);
    let siblings: BTreeSet<_> = siblings.step_by(7).collect();
    let cousins = |&[child, parent]: &[Id; 2]| {
        siblings.range([parent, 0]..[parent + 1, 0]).map(move |pair| vec![child, pair[1]])
    };
    let expected = Vec::from_iter(
        parents.iter().flat_map(cousins).chain(parents.iter().map(Vec::from)).collect::<BTreeSet<_>>(),
    );
    for context in [context(1), context(3)] {
        let flipped = relation(parents.iter().map(|&[child, parent]| [parent, child]), &context);
        let inputs = [("down", flipped), ("side", relation(siblings.iter().copied(), &context))];
        let rules = "out c p : down p c; out c s : down p c, side p s";
        assert_eq!(listed(Example::new(rules, "out _ _", &inputs, &context).rows()), expected);
    }
}
