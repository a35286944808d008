//! Deep source and deep data give a result or an error, also on a small stack.

use alda::{ErrorKind, Interpreter, Serde};
use serde::{Deserialize, Serialize, Serializer};

use crate::{after, assert_raises};

const LEVELS: usize = 100_000;

fn on_small_stack(work: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(2 << 20).spawn(work).unwrap().join().unwrap();
}

/// The start, the middle and the end of a nested text.
const NESTINGS: &[(&str, &str, &str)] = &[
    ("(", "1", ")"),
    ("[", "1", "]"),
    ("{1:", "1", "}"),
    ("f(", "1", ")"),
    ("x[", "0", "]"),
    ("[", "0", " for _ in x]"),
    ("-", "1", ""),
    ("not ", "1", ""),
    ("1+", "1", ""),
    ("lambda:", "1", ""),
    ("some y in x | ", "1", ""),
    ("", "f", ".__call__"),
];

/// These are slow to parse in a debug build, so they are tried only around their limit.
const LONG_CHAINS: &[(&str, &str, &str)] =
    &[("1**", "1", ""), ("1 if 0 else ", "1", ""), ("", "x", "[:]"), ("", "f", "(f)")];

fn run_nested(levels: usize, (open, core, close): (&str, &str, &str)) -> alda::Result<()> {
    after("x, f = [0], lambda it: it").run(&[&open.repeat(levels), core, &close.repeat(levels)].concat())
}

#[test]
fn source_past_the_limits_is_refused() {
    on_small_stack(|| {
        let cases = NESTINGS.iter().map(|it| (LEVELS, it)).chain(LONG_CHAINS.iter().map(|it| (10_001, it)));
        for (levels, &nesting) in cases {
            assert_eq!(
                run_nested(levels, nesting).map_err(|it| it.kind()),
                Err(ErrorKind::Compile),
                "{nesting:?}"
            );
        }
        let blocks: String = (0..2000).map(|depth| format!("{}if 1:\n", " ".repeat(depth))).collect();
        assert_eq!(Interpreter::new().run(&blocks).unwrap_err().kind(), ErrorKind::Compile);
    });
}

#[test]
fn source_just_within_the_limits_runs() {
    on_small_stack(|| {
        for &nesting in NESTINGS.iter().chain(LONG_CHAINS) {
            let is_chain = ["", "-", "not ", "1+"].contains(&nesting.0) || LONG_CHAINS.contains(&nesting);
            let outcome = run_nested(if is_chain { 9_000 } else { 190 }, nesting);
            assert!(outcome.is_ok(), "{nesting:?}: {outcome:?}");
        }
    });
}

const USES: &str = "
import copy, json, sys
class Box:
    def setup(content): pass
rules same:
    twin(a, b) if left(a), right(b), a == b
def nest(wrap):
    deep = 0
    for _ in range(100000): deep = wrap(deep)
    return deep
def use(wrap, *uses):
    a, b = nest(wrap), nest(wrap)
    for use in uses:
        try: use(a, b)
        except (RecursionError, TypeError, ValueError): pass
any_use = [
    lambda a, b: repr(a), lambda a, b: a == b, lambda a, b: a < b, lambda a, b: hash(a),
    lambda a, b: json.dumps(a), lambda a, b: copy.deepcopy(a), lambda a, b: repr({a, b, 1}),
    lambda a, b: infer(twin, left={a}, right={b}, rules=same), lambda a, b: isinstance(0, a),
]
";

fn use_deep(programs: &'static [&'static str]) {
    on_small_stack(move || programs.iter().for_each(|program| after(USES).run(program).expect(program)));
}

#[test]
fn deep_hashable_data_can_be_used_and_dropped() {
    use_deep(&["use(lambda it: (it,), *any_use)", "use(lambda it: frozenset([it]), *any_use)"]);
}

#[test]
fn deep_mutable_data_can_be_used_and_dropped() {
    use_deep(&[
        "use(lambda it: [it], *any_use)",
        "use(lambda it: {'k': it}, *any_use)",
        "use(Box, *any_use)",
        "use(ValueError, lambda a, b: str(a), lambda a, b: repr(a))",
        "use(lambda it: '[', lambda a, b: json.loads(a * 100000))",
    ]);
}

#[test]
fn deep_chains_of_calls_and_iterators_end() {
    use_deep(&[
        "use(lambda it: lambda: it(), lambda a, b: a())",
        "use(lambda it: map(abs, it or []), lambda a, b: list(a))",
        "use(lambda it: (n for n in it or []), lambda a, b: list(a))",
        "use(staticmethod, lambda a, b: a(), lambda a, b: repr(a))",
    ]);
}

#[test]
fn a_raised_recursion_limit_does_not_overflow_the_stack() {
    use_deep(&["sys.setrecursionlimit(10 ** 6)\nassert len(repr(nest(lambda it: [it]))) == 200001"]);
}

/// Serializes as that many nested lists.
struct Nested(usize);

impl Serialize for Nested {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.checked_sub(1).map(Nested))
    }
}

/// It recurses without going deeper into the data.
#[derive(Debug, Deserialize)]
struct Endless(#[expect(dead_code)] Option<Box<Endless>>);

#[test]
fn deep_data_does_not_cross_through_serde() {
    on_small_stack(|| {
        let mut alda = after(USES);
        assert_raises(alda.set("x", Serde(Nested(LEVELS))), "RecursionError");
        assert_raises(alda.eval::<Serde<serde_json::Value>>("nest(lambda it: [it])"), "RecursionError");
        assert_raises(alda.eval::<Serde<serde_json::Value>>("x = {}\nx['x'] = x\nx"), "RecursionError");
        assert_raises(alda.eval::<Serde<Endless>>("1"), "RecursionError");
        alda.set("x", Serde(Nested(450))).unwrap();
        alda.get::<Serde<serde_json::Value>>("x").unwrap();
    });
}
