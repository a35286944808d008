//! The mistakes that are found before a program runs, and look-alikes that must be let through.

use alda_compiler::{NO_GLOBALS, compile, compile_rule_set};

/// Each case is a program with `«` and `»` around the place of its mistake, and words of the message.
#[track_caller]
fn refused(cases: &[(&str, &str)]) {
    for (marked, words) in cases {
        let text = marked.replace(['«', '»'], "");
        let Err(error) = compile(&text, NO_GLOBALS) else { panic!("accepted: {text}") };
        let place = error.span().range();
        let underlined = format!("{}«{}»{}", &text[..place.start], &text[place.clone()], &text[place.end..]);
        assert_eq!(underlined, *marked, "{error}");
        assert!(error.message().contains(words), "{text}: {error}");
    }
}

#[track_caller]
fn accepted(programs: &[&str]) {
    for text in programs {
        if let Err(error) = compile(text, NO_GLOBALS) {
            panic!("{text}: {error}");
        }
    }
}

#[test]
fn pythons_own_checks() {
    refused(&[
        ("«return»", "outside a function"),
        ("while a:\n def f(): «break»", "outside a loop"),
        ("for a in b: pass\nelse: «continue»", "outside a loop"),
        ("class C: «yield»", "outside a function"),
        ("def f(): [«(yield)» for a in b]", "comprehension"),
        ("def f(): «from a import *»", "top level"),
        ("def f(): nonlocal «a»", "no enclosing function"),
        ("nonlocal «a»", "no enclosing function"),
        ("def f():\n g(«a»)\n global a", "before it is declared"),
        ("def f(a): global «a»", "parameter"),
        ("def f():\n a = 1\n global «a»", "already been assigned"),
        ("[«a» := 1 for a in b]", "binds"),
        ("class C: [«a» := 1 for b in c]", "class body"),
        ("a = «*b»", "unpack"),
        ("if 0: «return»", "outside a function"),
    ]);
}

#[test]
fn patterns_and_queries() {
    refused(&[
        ("f(«=a»)", "pattern or a rule"),
        ("for «(1, a.b)» in c: pass", "must be a pattern"),
        ("sum(a: «a > 1», a in b)", "must start with"),
        ("infer(p(«a=1»))", "plain arguments"),
    ]);
}

#[test]
fn processes() {
    refused(&[
        ("«await()»", "takes a condition"),
        ("if await(a, 1): pass\nelif timeout(«2»): pass", "one timeout"),
        ("received(a, «to»=b)", "`from_=`"),
        ("some received(«(a, *b)»)", "unpack"),
        ("config(a is b, «a»=c)", "twice"),
        ("class P(process):\n def receive(msg=('a', x), «frm»=p): pass", "takes only"),
        ("class P(process):\n def receive(msg=('a', «[x]»)): pass", "list"),
        ("class P(process):\n def receive(msg=x, at=«1»): pass", "yield points"),
    ]);
    accepted(&["await ('a', _) in received", "await (a) or b", "x = await(a) and await(b, timeout=1)"]);
}

#[test]
fn relations_and_constraints() {
    refused(&[
        ("relations r:\n p(x) if q(x)\n «q(x, y)»", "2 arguments"),
        ("relations r: p(x); «delay p(x, y) until bound(x)»", "2 arguments"),
        ("relations r: p(x); «delay q(x) until bound(x)»", "no clauses"),
        ("relations r: p(x); delay p(«[x]») until bound(x)", "variable of its own"),
        ("relations r: p(x); delay p(x) until bound(«y»)", "none of the variables"),
        ("relations r: p(x); delay p(x) until «x > 1»", "`bound(v)`"),
        ("relations r: p(x); delay p(x) «when» bound(x)", "`until`"),
        ("relations r: p([«*a», b])", "come last"),
        ("relations r: p(x) if x > «_»", "no value"),
        ("relations r: p(x) if «p»(1) or x", "goal of its own"),
        ("relations r: «p(x) <=> True»", "constraint rule"),
        ("constraints c: «p(x) if q(x)»", "`<=>`"),
        ("constraints c: p(x), «p(x, y)» <=> True", "2 arguments"),
        ("constraints c: «p(x + 1)» <=> True", "only matches"),
        ("constraints c: «lock» <=> True", "plain name"),
        ("constraints c: p(x) <=> «true»", "not a goal"),
        ("constraints c: p(x) <=> «p(0)» | True", "guard"),
        ("constraints c: p(x) <=> x | q(x) «|» r(x)", "one guard"),
        ("constraints c: p(x) \\ p(y) «==>» True", "removes no head"),
        ("solve(«'p(x)'», rules=r)", "not a goal"),
    ]);
}

#[test]
fn every_variable_of_a_rule_must_be_bound() {
    refused(&[
        ("rules r: p(«x»)", "`x`"),
        ("rules r: p(«_») if q(x)", "`_`"),
        ("rules r: p(x) if q(x), not s(x, «y»)", "`y`"),
        ("rules r: p(«x») if x == y + 1, y == x - 1", "`x`"),
        ("rules r: p(i) if i in range(«n»)", "`n`"),
        ("rules r: p(«y».name) if q(x)", "`y`"),
        ("rules r: p(«x», n) if n == count(y: q(x, y))", "`x`"),
        ("rules r: p(n) if n == sum(«z»: q(y))", "`z`"),
        ("rules r: p(n) if n == count(y: q(y)), «y» > 1", "`y`"),
    ]);
    accepted(&[
        "rules r: p(z) if z == y + 1, x * 2 == y, q(x)",
        "rules r: p(a) if (a, _) == t, q(t)",
        "rules r: p(n, m) if n == count(y: q(y)), m == max(y: s(y, n))",
        "import m\nclass K: pass\nrules r: p(x, m.pi) if q(x), (isinstance(x, K)), (f(x, key=len))",
    ]);
    assert!(compile_rule_set("p(x) if q(y)", NO_GLOBALS).is_err());
}

#[test]
fn rules_must_agree_and_recursion_must_have_a_meaning() {
    refused(&[
        ("rules a: p(x) if q(x)\nrules b extends a: s(x) if «p»(x, x)", "2 arguments"),
        ("rules r:\n p(n) if n == count(x: «s»(x))\n s(x) if p(x)", "aggregate"),
        ("rules a: p(n) if n == count(x: «s»(x))\nrules b extends a: s(x) if p(x)", "aggregate"),
        ("rules r:\n d(x, min(n)) if e(x, n), not «f»(x)\n f(x) if d(x, 0)", "best value"),
        ("rules r:\n d(min(n)) if e(n)\n «d(max(n)) if f(n)»", "disagree"),
        ("rules r: d(min(a), «max(b)») if e(a, b)", "only one column"),
    ]);
    accepted(&[
        "rules r: win(x) if move(x, y), not win(y)",
        "rules r:\n d(y, min(n + 1)) if d(x, n), e(x, y), not closed(y)\n far(x) if e(x, _), not d(x, 1)",
    ]);
}

#[test]
fn a_maintained_predicate_cannot_be_updated() {
    refused(&[
        ("e = {}\nrules r: p(x) if e(x)\n«p» = None", "assigned"),
        ("e = {}\nrules r: p(x) if e(x)\n«p» |= {1}", "assigned"),
        ("e = {}\nrules r: p(x) if e(x)\ndef f(): «p.clear»()", "updated"),
        ("e = {}\nrules a: p(x) if e(x)\nrules b: q(x) if p(x)\nfor «q» in e: pass", "assigned"),
        ("def f(e):\n rules r: p(x) if e(x)\n «p.add»(1)", "updated"),
        ("class C:\n def setup(e): pass\n rules r: p(x) if e(x)\n def m(self): «self.p» = 1", "assigned"),
    ]);
    accepted(&[
        "rules r: p(x) if e(x)\np = infer(p, e=[1], rules=r)\np.add(2)",
        "rules r: p(x) if e(x)\np = 1\ne = {}",
        "e = {}\np = None\nrules r: p(x) if e(x)\ndef f(p): p.add(1)",
        "e = {}\nrules r(e): p(x) if e(x)\np = 1",
        "e = {}\nrules a: p(x) if e(x)\nrules b: p(x) if e(x)\np = 1",
        "class C:\n def setup(e): self.p = {}\n rules r: p(x) if e(x)",
    ]);
}
