//! What the solver is given for relations, constraint rules and goals.

use alda_compiler::bytecode::Name;
use alda_compiler::{NO_GLOBALS, compile, compile_goals};
use alda_search::program::{Condition, Goal, GoalKind, Sequence, Term};

fn term(term: &Term, names: &[std::sync::Arc<str>]) -> String {
    let sequence = |it: &Sequence| {
        let rest = it.rest.iter().map(|rest| format!("*{}", self::term(rest, names)));
        it.items.iter().map(|item| self::term(item, names)).chain(rest).collect::<Vec<_>>().join(" ")
    };
    match term {
        Term::Wildcard => "any".into(),
        Term::Variable(number) => names[usize::from(*number)].to_string(),
        Term::Constant(constant) => format!("{constant:?}"),
        Term::List(items) => format!("[{}]", sequence(items)),
        Term::Tuple(items) => format!("({})", sequence(items)),
        Term::Expression(it) => {
            let inputs: Vec<_> = it.inputs.iter().map(|&input| &*names[usize::from(input)]).collect();
            format!("{}<{}>", if it.formula.is_some() { "formula" } else { "function" }, inputs.join(" "))
        }
    }
}

fn goal(goal: &Goal, names: &[std::sync::Arc<str>]) -> String {
    let show = |it: &Term| term(it, names);
    match &goal.kind {
        GoalKind::Call(call) => {
            format!("{}({})", call.name, call.arguments.iter().map(show).collect::<Vec<_>>().join(" "))
        }
        GoalKind::Unify(left, right) => format!("{} == {}", show(left), show(right)),
        GoalKind::Differ(left, right) => format!("{} != {}", show(left), show(right)),
        GoalKind::Member(left, right) => format!("{} in {}", show(left), show(right)),
        GoalKind::Test(test) => show(&Term::Expression(test.clone())),
        GoalKind::Not(inner) => format!("not {}", self::goal(inner, names)),
        GoalKind::Fail => "fail".into(),
    }
}

#[test]
fn goals_and_terms_are_sorted_out() {
    for (goals, expected) in [
        ("p([x, *_], (-1, *r)), True, False", "p([x *any] (Int(-1) *r)), fail"),
        ("y == x + 1, x != 'a', 0 < x <= y", "y == formula<x>, x != Str(\"a\"), formula<x y>"),
        ("not g.edge(x, _), s.startswith(x), q(s)", "not g.edge(x any), function<s x>, q(s)"),
        ("x in items, y in ys, z in range(x)", "x in function<>, y in ys, z in function<x>"),
        ("(isinstance(x, int)), x < =items, q(=items + k)", "function<x>, function<x>, q(function<>)"),
    ] {
        let program = compile(&format!("items = []\nrelations r: h() if {goals}"), NO_GLOBALS).unwrap();
        let clause = &program.main.relations[0].block.clauses[0];
        let shown: Vec<_> = clause.body.iter().map(|it| goal(it, &clause.variables)).collect();
        assert_eq!(shown.join(", "), expected);
    }
}

#[test]
fn a_query_has_columns_and_parameters() {
    let program = compile_goals("p(_, =a.b, x, _), not q(x, _), y < =limit + x", NO_GLOBALS).unwrap();
    let query = &program.main.solves[0].query;
    let names =
        |numbers: &[u16]| numbers.iter().map(|&it| &*query.variables[usize::from(it)]).collect::<Vec<_>>();
    assert_eq!(names(&query.answer), ["_", "x", "_", "y"]);
    assert_eq!(names(&query.parameters), ["=a.b", "=limit"]);
    assert_eq!(goal(&query.goals[2], &query.variables), "formula<y x =limit>");
}

#[test]
fn a_constraint_rule_has_heads_a_guard_and_a_body() {
    let text = "constraints c extends r:
        a(x), a(y) \\ b(x) <=> x < y, not bound(y) |
            b(x | y), e(x)
        a(x) ==> b(x)
        b(_) <=> True
        delay p(x, _, y) until bound(x) or ground(y)";
    let program = compile(&text.replace("\n   ", "\n"), NO_GLOBALS).unwrap();
    let def = &program.main.relations[0];
    let sizes =
        def.block.rules.iter().map(|it| [it.kept.len(), it.removed.len(), it.guard.len(), it.body.len()]);
    assert_eq!(sizes.collect::<Vec<_>>(), [[2, 1, 2, 2], [1, 0, 0, 1], [0, 1, 0, 0]]);
    assert_eq!(def.block.delays[0].until, Condition::Any(vec![Condition::Bound(0), Condition::Ground(2)]));
    assert_eq!(
        def.readers.iter().map(|it| it.name.clone()).collect::<Vec<Name>>(),
        ["bound".into(), "e".into()]
    );
}

#[test]
fn the_new_words_stay_names() {
    let text = "from m import *\nrelations = constraints(delay, until)\nconstraints: int\nsolve(f(x))";
    assert!(compile(text, NO_GLOBALS).unwrap().main.solves.is_empty());
}
