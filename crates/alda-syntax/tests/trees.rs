//! The shape of the tree for each form, shown with every operation in parentheses.

use alda_syntax::ast::*;
use alda_syntax::{Spelling, parse, parse_expression, parse_rules, parse_with_globals};

fn show(text: &str, expr: &Expr) -> String {
    let head = match &expr.kind {
        ExprKind::Name(name) => return name.to_string(),
        ExprKind::Literal(_) => return text[expr.span.range()].to_owned(),
        ExprKind::Unary { op, .. } => format!("{op:?}"),
        ExprKind::Binary { op, .. } => format!("{op:?}"),
        ExprKind::Logical { op, .. } => format!("{op:?}"),
        ExprKind::Aggregate { op, .. } => op.name().to_owned(),
        ExprKind::Attribute { name, .. } => format!(".{}", name.name),
        ExprKind::Compare { rest, .. } => rest.iter().map(|(op, _)| format!("{op:?}")).collect(),
        ExprKind::Query(query) => {
            let kind = format!("{:?}", query.kind);
            format!("{}Query{}", kind.split('(').next().unwrap(), query.clauses.len())
        }
        other => format!("{other:?}").chars().take_while(char::is_ascii_alphabetic).collect(),
    };
    let mut parts = vec![head];
    expr.kind.for_each_child(&mut |child| parts.push(show(text, child)));
    format!("({})", parts.join(" "))
}

#[track_caller]
fn check(cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        assert_eq!(show(text, &parse_expression(text).unwrap()), *expected, "for {text}");
    }
}

fn literal(text: &str) -> Literal {
    match &parse_expression(text).unwrap().kind {
        ExprKind::Literal(literal) => literal.clone(),
        other => panic!("{text} gave {other:?}"),
    }
}

#[test]
fn operators_bind_as_in_python() {
    check(&[
        ("a - b - c * d", "(Subtract (Subtract a b) (Multiply c d))"),
        ("-a ** -b ** c * d", "(Multiply (Negate (Power a (Negate (Power b c)))) d)"),
        ("a | b ^ c & d << e", "(BitOr a (BitXor b (BitAnd c (ShiftLeft d e))))"),
        ("not a < b is not c not in d", "(Not (LessIsNotNotIn a b c d))"),
        ("(a < b) < c", "(Less (Less a b) c)"),
        ("a or b and not c or d", "(Or a (And b (Not c)) d)"),
        ("a if b else c if d else lambda: e", "(Conditional b a (Conditional d c (Lambda e)))"),
        ("-a.b(c)[d:]", "(Negate (Subscript (Call (.b a) c) (Slice d)))"),
        ("a[b,]", "(Subscript a (Tuple b))"),
        ("1if a else(b)", "(Conditional a 1 b)"),
    ]);
}

#[test]
fn new_words_are_keywords_only_before_an_operand() {
    check(&[
        ("count E + 1", "(Add (count E) 1)"),
        ("max a.b[0]", "(max (Subscript (.b a) 0))"),
        ("count - 1", "(Subtract count 1)"),
        ("min(xs)[0]", "(Subscript (Call min xs) 0)"),
        ("sum if count else new", "(Conditional count sum new)"),
        ("new m.C", "(New (.C m))"),
        ("new C(1).f", "(.f (New (Call C 1)))"),
        ("some(x) + each in S", "(In (Add (Call some x) each) S)"),
        ("s.del(1)", "(Call (.del s) 1)"),
    ]);
}

#[test]
fn braces_hold_a_query_or_a_dict() {
    check(&[
        ("{x: x in S}", "(SetQuery1 (In x S) x)"),
        ("{1: x in S | x or y}", "(SetQuery1 (In x S) (Or x y) 1)"),
        ("{f'{x}': x in S}", "(SetQuery1 (In x S) (FString x))"),
        ("{1: _ in S, p}", "(SetQuery2 (In _ S) p 1)"),
        ("{y: (=x + 2, y) in A + B}", "(SetQuery1 (In (Tuple (Add (Pinned x) 2) y) (Add A B)) y)"),
        ("{k: x in A | B}", "(Dict k (In x (BitOr A B)))"),
        ("{k.x: x in S}", "(Dict (.x k) (In x S))"),
        ("{f'x{k}': x in S}", "(Dict (FString k) (In x S))"),
        ("{x: (x in S)}", "(Dict x (In x S))"),
        ("{x: x in S and p}", "(Dict x (And (In x S) p))"),
        ("{x: x in S, y: 1}", "(Dict x (In x S) y 1)"),
        ("{x: x in S for x in T}", "(Comprehension T x x (In x S))"),
        ("sum(w: (_, w) in S | w)", "(AggregateQuery1 (In (Tuple _ w) S) w w)"),
    ]);
}

#[test]
fn quantifiers_end_where_the_specification_says() {
    check(&[
        ("some x in S, (=x, y) in T | p or q", "(SomeQuery2 (In x S) (In (Tuple (Pinned x) y) T) (Or p q))"),
        ("f(each x in S, g(y) in T)", "(Call f (EachQuery1 (In x S)) (In (Call g y) T))"),
        ("not some (x,) in S and p", "(And (Not (SomeQuery1 (In (Tuple x) S))) p)"),
        ("some x in S | p if q else r", "(Conditional q (SomeQuery1 (In x S) p) r)"),
    ]);
}

#[test]
fn a_bound_some_is_a_function_only_in_its_scope() {
    let last = |text: &str, globals: &dyn Fn(&str) -> bool| {
        let module = parse_with_globals(text, Spelling::Alda, globals).unwrap();
        let mut exprs = module.body.iter().filter_map(|stmt| match &stmt.kind {
            StmtKind::Expr(expr) => Some(show(text, expr)),
            _ => None,
        });
        exprs.next_back().unwrap()
    };
    assert_eq!(last("some(x) in S\ndef some(x): pass", &|_| false), "(In (Call some x) S)");
    assert_eq!(last("def f(some): pass\nsome(x) in S", &|_| false), "(SomeQuery1 (In x S))");
    assert_eq!(last("each(x) in S", &|name| name == "each"), "(In (Call each x) S)");
}

#[test]
fn literals_have_their_values() {
    assert_eq!(literal("0x_fF"), Literal::Int(255));
    assert_eq!(literal("0_0"), Literal::Int(0));
    assert_eq!(literal("1_0.e-1"), Literal::Float(1.0));
    assert_eq!(literal("9223372036854775808"), Literal::BigInt((1_u64 << 63).into()));
    assert_eq!(literal(r#"'\x41\101\u00e9\N{BULLET}\q' R"\n""#), Literal::Str("AAé•\\q\\n".into()));
    assert_eq!(literal("'''a\r\nb\\\r\nc'''"), Literal::Str("a\nbc".into()));
    assert_eq!(literal(r"b'\xff\u1'"), Literal::Bytes(b"\xff\\u1"[..].into()));
    check(&[("ﬁ", "fi"), ("f'{a!r:{b}} {{ {c = } {d != e}'", "(FString a b c (NotEqual d e))")]);
}

#[test]
fn files_parse_as_people_save_them() {
    let text = "\u{feff}#!/usr/bin/env alda\r\nif a:\r\n\tb := 1 # note\r\n\x0c\r\n\tc, = d\r\nelse: e; f;";
    let module = parse(text).unwrap();
    let [Stmt { kind: StmtKind::If { branches, otherwise }, .. }] = &module.body[..] else { panic!() };
    let lines: Vec<_> =
        branches[0].body.iter().chain(otherwise).map(|stmt| &text[stmt.span.range()]).collect();
    assert_eq!(lines, ["b := 1", "c, = d", "e", "f"]);
}

#[test]
fn rules_have_two_spellings_and_continue_after_a_comma() {
    let text = "  p(x) if q(x),\n      x > =k\n  if q(x), not r(x): p(x)\n  if q(x):\n    p(x)\n    r(x)\n  p(0); pass";
    let shown = |exprs: &[Expr]| exprs.iter().map(|expr| show(text, expr)).collect::<String>();
    let rules: Vec<_> = parse_rules(text)
        .unwrap()
        .iter()
        .map(|r| format!("{} <- {}", shown(&r.conclusions), shown(&r.hypotheses)))
        .collect();
    let expected = [
        "(Call p x) <- (Call q x)(Greater x (Pinned k))",
        "(Call p x) <- (Call q x)(Not (Call r x))",
        "(Call p x)(Call r x) <- (Call q x)",
        "(Call p 0) <- ",
    ];
    assert_eq!(rules, expected);

    let module = parse("rules b(p, q) extends a, m.c:\n  p(1)\nrules = 1").unwrap();
    let StmtKind::Rules(rule_set) = &module.body[0].kind else { panic!() };
    assert_eq!((rule_set.locals.len(), rule_set.parents.len(), rule_set.rules.len()), (2, 2, 1));
}
