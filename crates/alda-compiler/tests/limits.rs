//! Whatever parses must compile or be refused, on a small stack and without a panic.

use alda_compiler::bytecode::Program;
use alda_compiler::{Diagnostic, NO_GLOBALS};
use proptest::prelude::*;

fn compile(text: &str) -> Result<Program, Diagnostic> {
    alda_compiler::compile(text, NO_GLOBALS)
}

fn on_small_stack(check: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(512 << 10).spawn(check).unwrap().join().unwrap();
}

#[test]
fn the_deepest_expressions_compile() {
    on_small_stack(|| {
        for piece in ["a + ", "-", "not ", "a.", "a[0].b().", "a if a else ", "a ** "] {
            let chain = format!("{}a", piece.repeat(2_400));
            compile(&format!("def f(a): return {chain}\nrules r: p(a) if q(a), {chain} > 0")).unwrap();
        }
        let nestings = [
            ("lambda: ", ""),
            ("[", " for a in a]"),
            ("(", " for b in a)"),
            ("{b: b in a | b in ", "}"),
            ("some b in a | ", ""),
        ];
        for (open, close) in nestings {
            compile(&format!("def f(a): return {}a{}", open.repeat(195), close.repeat(195))).unwrap();
        }
        let (open, close) = ("(".repeat(190), ",)".repeat(190));
        compile(&format!("rules r: p({open}x{close}) if q({open}x{close}), y == {open}x{close}")).unwrap();
        compile(&format!("match a:\n case {open}x{close}: {open}y{close} = x")).unwrap();
        let aggregates = format!("{}q(x){}", "0 < count(x: q(x), ".repeat(190), ")".repeat(190));
        compile(&format!("rules r: p() if {aggregates}")).unwrap();
    });
}

#[test]
fn nested_cleanups_take_linear_space() {
    on_small_stack(|| {
        let mut text = String::from("def f(a):\n");
        for depth in 1..95 {
            text += &format!("{0}try: return a()\n{0}finally:\n", " ".repeat(depth));
        }
        let program = compile(&format!("{text}{}a()", " ".repeat(95))).unwrap();
        assert!(program.main.functions[0].ops.len() < 2_000);
    });
}

#[test]
fn long_displays_and_calls_need_few_registers() {
    let items: String = (0..2_000).map(|n| format!("a + {n}, ")).collect();
    let entries: String = (0..2_000).map(|n| format!("{n}: a, ")).collect();
    let program =
        compile(&format!("f([{items}], ({items}), {{{entries}}}, {items} k=f'{}')", "{a}.".repeat(500)))
            .unwrap();
    assert!(program.main.registers < 200);
    assert!(compile(&format!("{}a", "a < ".repeat(2_000))).unwrap().main.registers < 10);
}

#[test]
fn too_many_variables_are_refused() {
    let names: String = (0..33_000).map(|n| format!("v{n},")).collect();
    assert!(compile(&format!("def f(): {names} = g()")).unwrap_err().message().contains("too many"));
}

/// Expressions that parse, with every kind of binder and the same few names throughout.
fn expression() -> impl Strategy<Value = String> {
    let forms = [
        "(A + B)",
        "(A and B)",
        "(not A)",
        "(A, B)",
        "[*A, B]",
        "A(B)",
        "f(k=A, **B)",
        "(A).m(B)",
        "(A < B < x)",
        "(x := A)",
        "(lambda x=A: B)",
        "(yield A)",
        "[A for x in B]",
        "(A for (=x, y) in B)",
        "(some x in A | B)",
        "(each (x, =A) in B)",
        "{x: x in A, (x, y) in B | y in A and x == B}",
        "sum(A: y in B)",
        "(A if B else x)",
        "infer(p(=A), rules=B)",
    ];
    let leaf = prop::sample::select(&["x", "y", "_", "1", "self", "super()", "p"][..]).prop_map(String::from);
    leaf.prop_recursive(4, 16, 2, move |inner| {
        (prop::sample::select(forms.to_vec()), inner.clone(), inner)
            .prop_map(|(form, a, b)| form.replace('A', &a).replace('B', &b))
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 600,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_expression_anywhere_compiles_or_is_refused_in_place(expr in expression(), place in 0..6_usize) {
        let places = [
            "E",
            "def f(x):\n try: return E\n finally: y = E",
            "class C(B):\n x = E",
            "class C(B):\n def m(y):\n  while E: x = E",
            "rules r:\n p(x) if q(x, y), E",
            "class C:\n rules r:\n  p(E) if q(x, y)",
        ];
        let text = places[place].replace('E', &expr);
        match compile(&text) {
            Ok(program) => prop_assert!(!program.main.ops.is_empty()),
            Err(error) => prop_assert!(text.get(error.span().range()).is_some()),
        }
    }
}
