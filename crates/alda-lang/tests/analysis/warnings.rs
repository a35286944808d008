//! The two warnings appear on the lines that end in `# !`, and on no others.

use std::fs;
use std::path::Path;

use crate::check;

fn assert_warns(code: &str, program: &str) {
    let marked = (1..).zip(program.lines()).filter(|(_, line)| line.ends_with("# !"));
    assert_eq!(check(program), marked.map(|(line, _)| (line, code.to_owned())).collect::<Vec<_>>());
}

#[test]
fn a_search_flounders_if_nothing_can_bind_an_input() {
    let program = "
relations base:
    double(x, y) if y == x * 2
    twice(x, z) if double(y, z), double(x, y)
    alias(x, y) if x == z, z < y
    same(x, x)
    either(x) if x > 0
    either(1)
    count_down(n) if n > 0, count_down(n - 1)
    count_down(n) if n <= 0
    watch(_)
    delay watch(x) until bound(x)
relations more extends base:
    absent(x) if not same(x, 1)
    pick(x, xs) if x in xs
    listed(x) if known(x), x > 0
known := {1}
solve(double(_, 4), rules=base)  # !
solve(double(2, _), rules=base)
solve(double(x, y), double(y, x), rules=base)  # !
solve(double(x, y), x in range(3), rules=base)
solve(twice(_, 8), rules=more)  # !
solve(twice(2, _), rules=more)
solve(alias(_, 1), rules=base)  # !
solve(x > 0, same(x, y), rules=base)  # !
solve(x > 0, same(x, y), same(1, y), rules=base)
solve(x > 0, [x, 1] in [[1, y]], rules=base)
solve(x > 0, 1 in [x], rules=base)
solve(either(_), rules=base)
solve(count_down(_), rules=base)  # !
solve(watch(_), rules=base)  # !
solve(watch([_]), rules=base)
solve(x != 1, rules=base)
solve(x in [1], x < known)  # !
solve(absent(_), rules=more)  # !
solve(pick(1, _), rules=more)  # !
solve(listed(_), rules=more)
def inside(n):
    solve(double(n, _), rules=base)  # !
    solve(double(=n, _), rules=base)
def shadowed(base):
    solve(double(_, 4), rules=base)
relations changed:
    double(x, y) if y == x * 2
changed := more
solve(double(_, 4), rules=changed)
";
    assert_warns("alda::must_flounder", program);
}

#[test]
fn a_recursive_call_should_be_last_if_that_changes_the_growth() {
    let program = "
relations lists:
    early(a, b, ab) if a == [], b == ab
    early(a, b, ab) if a == [h, *t], early(t, b, tb), ab == [h, *tb]  # !
    late(a, b, ab) if a == [], b == ab
    late(a, b, ab) if a == [h, *t], ab == [h, *tb], late(t, b, tb)
    select(x, [x, *xs], xs)
    select(x, [y, *ys], [y, *zs]) if select(x, ys, zs)
relations more extends lists:
    reverse([], [])
    reverse([x, *xs], out) if reverse(xs, rest), late(rest, [x], out)  # !
    doubling(0, [1])
    doubling(('s', n), out) if doubling(n, half), late(half, half, out)
    permute([], [])
    permute([x, *xs], out) if permute(xs, rest), select(x, out, rest)
    leaves('leaf', [1])
    leaves((l, r), out) if leaves(l, a), leaves(r, b), late(a, b, out)
    size([], 0)
    size([_, *xs], n) if size(xs, m), n == m + 1
";
    assert_warns("alda::recursion_not_last", program);
}

#[test]
fn the_examples_get_no_warning() {
    let examples = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples")).unwrap();
    let texts = examples.filter_map(|entry| fs::read_to_string(entry.unwrap().path()).ok());
    let searches: Vec<_> = texts.filter(|text| text.contains("solve(")).collect();
    assert!(!searches.is_empty());
    searches.iter().for_each(|text| assert_eq!(check(text), [], "{text}"));
}
