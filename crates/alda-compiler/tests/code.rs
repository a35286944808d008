//! Properties of the generated code that running it would not show. `tests/` at the top runs programs.

use std::sync::Arc;

use alda_compiler::bytecode::{Code, Constant, Hypothesis, Op, Pattern};
use alda_compiler::{Global, NO_GLOBALS, compile, parse_query};

fn function(text: &str) -> Arc<Code> {
    compile(text, NO_GLOBALS).unwrap().main.functions[0].clone()
}

fn opcodes(code: &Code) -> Vec<String> {
    code.ops.iter().map(|op| format!("{op:?}").split(' ').next().unwrap().to_owned()).collect()
}

#[test]
fn a_loop_over_locals_needs_no_moves_and_one_jump_a_round() {
    let code = function("def f(n, t):\n while n > 0:\n  t = t + n * 2\n  n -= 1\n return t");
    assert_eq!(opcodes(&code), ["Jump", "Binary", "Binary", "InPlace", "JumpIfCompare", "Return"]);
}

#[test]
fn only_a_variable_that_may_be_unbound_is_checked() {
    let checks = |body: &str| {
        let code = function(&format!("def f(c):\n{body}\n return x + x"));
        code.ops.iter().filter(|op| matches!(op, Op::CheckBound { .. })).count()
    };
    assert_eq!(checks(" if c: x = 1\n else: x = 2"), 0);
    assert_eq!(checks(" if c: x = 1\n else: return"), 0);
    assert_eq!(checks(" try: x = c()\n finally: c()"), 0);
    assert_eq!(checks(" if not some x in c: return"), 0);
    assert_eq!(checks(" if c: x = 1"), 1);
    assert_eq!(checks(" for x in c: pass"), 1);
    assert_eq!(checks(" try: x = c()\n except c: pass"), 1);
}

#[test]
fn constants_fold_and_keep_their_types() {
    let code = function("def f(g): g(2 ** 10 - 1, (1, -2.5), 0.0, -0.0, 1, 1.0, True, 1 / 0)");
    assert_eq!(
        code.constants[..2],
        [Constant::Int(1023), Constant::Tuple(vec![Constant::Int(1), Constant::Float(-2.5)])]
    );
    assert_eq!(code.constants.len(), 9);
    assert!(opcodes(&code).contains(&"Binary".to_owned()));
}

#[test]
fn memberships_and_equalities_in_a_condition_join() {
    let code =
        function("def f(A, B, E, k): return {a: a in A, (b, c) in B | (a, b) in E and c == k and a < 5}");
    let [join] = &code.joins[..] else { panic!("{:?}", code.joins) };
    assert_eq!((join.clauses.len(), join.tests.len()), (2, 1));
    assert!(matches!(join.equalities[..], [(2, Pattern::Input(_))]));
}

#[test]
fn a_variable_that_nothing_reads_is_not_wanted() {
    assert_eq!(
        function("def f(E): return {a: (a, b) in E, (b, c) in E}").joins[0].wanted,
        [true, false, false]
    );
}

#[test]
fn in_binds_a_rule_variable_only_if_nothing_else_does() {
    let program = compile("rules r:\n p(x, y) if x in 'abc', q(x), y in range(3)", NO_GLOBALS).unwrap();
    let hypotheses = &program.main.rule_sets[0].rules[0].hypotheses[..];
    assert!(matches!(
        hypotheses,
        [(Hypothesis::Test(_), _), (Hypothesis::Holds(_), _), (Hypothesis::Member(..), _)]
    ));
}

#[test]
fn a_query_in_a_string_has_no_inputs() {
    let query = parse_query(" g.path(-1, (x, _), x)").unwrap();
    let pair = Pattern::Tuple(vec![Pattern::Variable(0), Pattern::Wildcard]);
    assert_eq!(&*query.predicate, "g.path");
    assert_eq!(query.arguments.unwrap(), [Pattern::Constant(Constant::Int(-1)), pair, Pattern::Variable(0)]);
    assert!(parse_query("path(=x)").is_err() && parse_query("1").is_err() && parse_query("").is_err());
}

#[test]
fn an_existing_global_hides_a_special_form() {
    let text = "why(x), some(x) in S";
    let special = compile(text, NO_GLOBALS).unwrap();
    let ordinary = compile(text, &|_| Some(Global::Definition)).unwrap();
    assert_eq!((special.main.inferences.len(), ordinary.main.inferences.len()), (1, 0));
    assert!(!special.globals.contains(&"some".into()) && ordinary.globals.contains(&"some".into()));
}

#[test]
fn only_an_unknown_base_makes_bare_names_dynamic() {
    let asks = |before: &str| {
        let text = format!("{before}\nclass B extends A:\n def m(): return size + other");
        let program = compile(&text, NO_GLOBALS).unwrap();
        let method = &program.main.functions.last().unwrap().functions[0];
        method.ops.iter().filter(|op| matches!(op, Op::JumpUnlessMember { .. })).count()
    };
    assert_eq!(asks("class A:\n def setup(size): pass"), 0);
    assert_eq!(asks("class A(Unknown):\n def setup(size): pass"), 1);
    assert_eq!(asks("class A:\n rules r: size(x) if e(x)"), 1);
    assert_eq!(asks("class A: pass\nA = f(A)"), 2);
    assert_eq!(asks("from m import A"), 2);
}
