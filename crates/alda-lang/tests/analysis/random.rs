//! On random programs and calls, whatever the analyses promise holds when the program runs.
//!
//! The copy that runs has one more argument, which bounds its depth, and shows each call's arguments to a
//! constraint that notes those that are not ground.

use alda::Interpreter;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::check;

const RELATIONS: usize = 3;

type Arguments = [String; 3];

#[derive(Clone, Debug)]
enum Goal {
    Call(usize, Arguments),
    Not(usize, Arguments),
    Other(String),
}

#[derive(Clone, Debug)]
struct Relation {
    clauses: Vec<(Arguments, Vec<Goal>)>,
    delay: Option<&'static str>,
}

fn variable() -> impl Strategy<Value = &'static str> {
    select(&["a", "b", "c", "d"][..])
}

fn term() -> impl Strategy<Value = String> {
    prop_oneof![
        12 => variable().prop_map(str::to_owned),
        3 => select(&["[]", "[[]]", "_"][..]).prop_map(str::to_owned),
        2 => (variable(), variable()).prop_map(|(x, y)| format!("[{x}, *{y}]")),
        1 => (variable(), variable()).prop_map(|(x, y)| format!("({x}, {y})")),
        1 => variable().prop_map(|x| format!("[{x}][:0]")),
    ]
}

fn goal() -> impl Strategy<Value = Goal> {
    let call = || (0..RELATIONS, prop::array::uniform(term()));
    let forms =
        select(&["L == R", "L == R", "L == R", "L != R", "L in [R, []]", "row(L, R)", "len([V]) > 0"][..]);
    let other = (forms, term(), term(), variable());
    prop_oneof![
        8 => call().prop_map(|(relation, arguments)| Goal::Call(relation, arguments)),
        1 => call().prop_map(|(relation, arguments)| Goal::Not(relation, arguments)),
        9 => other.prop_map(|(form, l, r, v)| Goal::Other(form.replace('L', &l).replace('R', &r).replace('V', v))),
    ]
}

fn relation() -> impl Strategy<Value = Relation> {
    let clause = |goals| (prop::array::uniform(term()), prop::collection::vec(goal(), goals));
    let delays = ["bound(a)", "ground(b)", "bound(a) or ground(c)", "bound(b) and bound(c)"];
    (
        clause(0..2),
        prop::collection::vec(clause(1..4), 0..3),
        prop::option::weighted(0.4, select(delays.to_vec())),
    )
        .prop_map(|(first, more, delay)| Relation {
            clauses: [first].into_iter().chain(more).collect(),
            delay,
        })
}

fn block(name: &str, relations: &[Relation], is_watched: bool) -> String {
    let (outer, inner, any) = if is_watched { ("[_, *fuel], ", "fuel, ", "_, ") } else { ("", "", "") };
    let watch = |name: &str, arguments: &[&str]| -> String {
        let shown = arguments.iter().enumerate().filter(|_| is_watched);
        shown.map(|(at, argument)| format!("seen('{name}', {at}, {argument}), ")).collect()
    };
    let show = |goal: &Goal| match goal {
        Goal::Call(to, it @ [x, y, z]) => {
            format!("{}p{to}({inner}{})", watch(&format!("p{to}"), &[x, y, z]), it.join(", "))
        }
        // The bound on depth could make it succeed where it should not, but never grounds anything.
        Goal::Not(to, it) => format!("not p{to}({inner}{})", it.join(", ")),
        Goal::Other(text) => text.clone(),
    };
    let mut text = format!("relations {name}:\n");
    for (index, Relation { clauses, delay }) in relations.iter().enumerate() {
        for (number, (head, body)) in clauses.iter().enumerate() {
            // A relation that is called only here shows all that is known at the end of the clause.
            let probe = format!("end{index}_{number}");
            text += &format!("    {probe}(_, _, _, _)\n");
            let end = format!("{}{probe}(a, b, c, d)", watch(&probe, &["a", "b", "c", "d"]));
            let body: Vec<_> = body.iter().map(show).chain([end]).collect();
            text += &format!("    p{index}({outer}{}) if {}\n", head.join(", "), body.join(", "));
        }
        text.extend(delay.map(|until| format!("    delay p{index}({any}a, b, c) until {until}\n")));
    }
    text
}

const HARNESS: &str = "
import analysis
from itertools import islice
row, loose := {(1, 1), (1, 2)}, set()
constraints watching extends watched:
    seen(name, at, x) <=> not ground(x) | (loose.add((name, at)) is None)
    seen(_, _, _) <=> True
relations quiet extends watched:
    seen(_, _, _)

def answers(search):
    found := []
    try:
        found.extend(islice(search, 30))
    except (Floundered, TypeError):
        pass
    return found

def verify(start, given, search):
    loose.clear()
    found := answers(search(watching))
    # Only without constraint rules does the solver skip occurs checks.
    assert repr(answers(search(quiet))) == repr(found)
    for at in analysis.groundness(plain, start, given):
        assert each answer in found | '_' not in repr(answer[at]), (at, found)
    promised := analysis.calls(plain, start, given)
    assert each (name, at) in loose | at not in promised[name], (promised, loose)
    return len(found) > 0
";

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn promises_hold_when_the_program_runs(
        relations in prop::collection::vec(relation(), RELATIONS),
        values in prop::array::uniform3(select(&["[]", "[[]]", "[[], []]", "1"][..])),
    ) {
        let plain = block("plain", &relations, false);
        let failure = |error| TestCaseError::fail(format!("{error}\n{plain}"));
        let mut alda = Interpreter::new();
        alda.run(&format!("{plain}{}{HARNESS}", block("watched", &relations, true))).map_err(failure)?;

        let mut answered = plain.clone();
        for (relation, mode) in (0..RELATIONS).flat_map(|it| [0b000, 0b001, 0b011, 0b110].map(|mode| (it, mode))) {
            let given: Vec<_> = (0..3).filter(|at| mode >> at & 1 == 1).collect();
            let equations: String = given.iter().map(|&at| format!("x{at} == {}, ", values[at])).collect();
            let goals = format!("[x0, x1, x2] == [x0, x1, x2], {equations}p{relation}([1, 1, 1], x0, x1, x2)");
            let search = format!("lambda r: solve({goals}, rules=r, search='depth')");
            if alda.eval(&format!("verify('p{relation}', {given:?}, {search})")).map_err(failure)? {
                answered += &format!("solve({equations}p{relation}(x0, x1, x2), rules=plain)\n");
            }
        }
        prop_assert!(check(&answered).iter().all(|(_, code)| code != "alda::must_flounder"), "{answered}");
    }
}
