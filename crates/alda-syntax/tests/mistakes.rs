//! What bad input is told, and that no input exhausts the stack.

use alda_syntax::{Code, parse};
use proptest::prelude::*;

#[test]
fn mistakes_are_underlined_and_explained() {
    let cases = [
        ("if x\n  y", "x", "add `:`"),
        ("if x = 1: y", "=", "`==`"),
        ("f(a b)", "b", "comma"),
        ("print 'x'", "'", "`print(...)`"),
        ("x = (1,\n2", "(", "never closed"),
        ("x = [1)", ")", "does not match"),
        ("p(x) :- q(x)", "p(x) :- q(x)", "Prolog"),
        ("rules r:\n p(x) :- q(x)", ":", "Prolog"),
        ("rules r:\n p(x) if q(x) r(x)", "r", "comma"),
        ("rules r:\n p(x) if q(x).", ".", "full stop"),
        ("p(x) if q(x)", ")", "`rules` block"),
        ("rules r:\n p(x) if q(x), \\+ r(x)", "\\", "write `not`"),
        ("if some x in S: x > 1:", ":", "follows `|`"),
        ("[x: x in S]", ":", "in braces"),
        ("f() = 1", "f()", "cannot assign to a function call"),
        ("x = 1 + not y", "not", "parentheses"),
        ("x = “a”", "“", "straight quotes"),
        ("x = 12ab", "12ab", "not a valid number"),
        ("x = f'{a'", "{", "closing `}`"),
        ("def f(a=1, b): pass", "b", "without a default"),
        ("class class: pass", "class", "keyword"),
        ("{x: x in A | B, y in C}", "A | B", "union"),
        ("async def f(): pass", "async", "left out"),
        ("x = 2j", "2j", "left out"),
        ("class A(metaclass=M): pass", "metaclass=M", "left out"),
        ("try: a\nexcept* E: b", "*", "left out"),
    ];
    for (text, underlined, words) in cases {
        let error = parse(text).unwrap_err();
        let told = format!("{error} {}", error.hint().unwrap_or_default());
        assert!(told.contains(words), "{text}: {told}");
        assert_eq!(&text[error.span().range()], underlined, "{text}: {told}");
    }
}

#[test]
fn indentation_errors_have_pythons_types() {
    let exception = |text| parse(text).unwrap_err().code().exception();
    assert_eq!(exception("a\n b"), "IndentationError");
    assert_eq!(exception("if a:\nb"), "IndentationError");
    assert_eq!(exception("if a:\n    b\n  c"), "IndentationError");
    assert_eq!(exception("if a:\n\tb\n        c"), "TabError");
    assert_eq!(exception("a b"), "SyntaxError");
}

#[test]
fn incomplete_input_is_told_apart() {
    for text in [
        "f(1,",
        "if a:",
        "'''a",
        "a + \\\n",
        "@d",
        "try: a",
        "rules r:",
        "rules r:\n p(x) if q(x),",
        "match a:",
        "relations r:",
        "constraints c:\n p(x) <=>",
    ] {
        assert!(parse(text).unwrap_err().is_incomplete(), "{text}");
    }
    for text in ["f(1]", "if a:\nb", "'a", "a +", "try: a\nb", "f'{(a}'"] {
        assert!(!parse(text).unwrap_err().is_incomplete(), "{text}");
    }
}

fn on_small_stack(check: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(512 << 10).spawn(check).unwrap().join().unwrap();
}

#[test]
fn deep_nesting_is_refused() {
    on_small_stack(|| {
        let pieces = [
            "(",
            "[",
            "-",
            "not ",
            "a + ",
            "a ** ",
            "a.",
            "a[0].",
            "count ",
            "await ",
            "lambda: ",
            "lambda a=",
            "a if a else ",
            "some a in a | ",
            "some a in ",
            "some (a, a) in ",
            "some a + ",
            "some \\\n a + ",
            "some a in some a in a | a | a, a in ",
            "some a in a, some in ",
            "lambda: some a in a, a in a if a else ",
        ];
        for piece in pieces {
            let error = parse(&format!("{}a", piece.repeat(10_100))).unwrap_err();
            assert_eq!(error.code(), Code::Limit, "{piece}");
        }
        let continued = format!("rules r:\n p() if {}a", "a in some a in a,\n".repeat(10_100));
        assert_eq!(parse(&continued).unwrap_err().code(), Code::Limit);
        let blocks: String = (0..200).map(|depth| format!("{}if a:\n", " ".repeat(depth))).collect();
        assert_eq!(parse(&blocks).unwrap_err().code(), Code::Limit);
    });
}

#[test]
fn nesting_within_the_limits_and_long_chains_parse() {
    on_small_stack(|| {
        for (open, close) in
            [("(", ")"), ("f(a, k=", ")"), ("{1: a in a | ", "}"), ("some((", "))"), ("a[:", "]")]
        {
            let levels = if open.starts_with("some") { 60 } else { 199 };
            parse(&format!("{}a{}", open.repeat(levels), close.repeat(levels))).unwrap();
        }
        for piece in ["a + ", "-", "a if a else "] {
            parse(&format!("{}a", piece.repeat(9_000))).unwrap();
        }
        parse(&format!("{}a", "a or ".repeat(11_000))).unwrap();
        for item in ["lambda: 1, ", "some a in a | a, ", "some(a in a), ", "each, "] {
            parse(&format!("[{}]", item.repeat(300))).unwrap();
        }
        parse(&format!("if a: b\n{}", "elif a: b\n".repeat(5_000))).unwrap();
    });
}

fn token_soup() -> impl Strategy<Value = String> {
    let tokens = "( ) [ ] { } , : = := * ** | - . ; \n \n\t \\ ' f' # é x _ 1 if else for in not lambda some count new \
        def class rules match case with as del yield from await sent <=> delay until";
    let tokens: Vec<_> =
        tokens.split(' ').flat_map(|token| [token.to_owned(), format!("{token} ")]).collect();
    prop::collection::vec(prop::sample::select(tokens), 0..9).prop_map(|tokens| tokens.concat())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3_000,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_gives_a_tree_or_an_error_within_it(soup in token_soup(), frame in 0..6_usize) {
        let (before, after) =
            [("", ""), ("f(", ")"), ("rules r:\n ", ""), ("constraints c:\n p()", ""), ("match a:\n case ", ": b"), ("f'{", "}'")][frame];
        let text = format!("{before}{soup}{after}");
        if let Err(error) = parse(&text) {
            prop_assert!(error.labels().iter().all(|label| text.get(label.span.range()).is_some()));
        }
    }
}
