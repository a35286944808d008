//! The limit on memory and the reclaiming of it, checked against the allocator.

use alda::Value;

use crate::allocator::measure;
use crate::{CLOSURE, builder};

const LIMIT: usize = 2 << 20;
/// A container that doubles may hold its old and its new storage, and the estimates leave some slack.
const MOST: isize = 3 * LIMIT as isize;

const PRELUDE: &str = "
import io, itertools, sys
text, items, keep = 'ab ' * 20000, list(range(2000)), []
table, members = dict.fromkeys(items), set(items)
def hoard(make):
    while True: keep.append(make())
";

const HUNGRY: &[&str] = &[
    "'a' * 10 ** 9",
    "[0] * 10 ** 8",
    "bytes(10 ** 9)",
    "1 << 10 ** 10",
    "9 ** 9 ** 9",
    "'a'.center(10 ** 9)",
    "f'{1:1000000000}'",
    "'%1000000000d' % 1",
    "text.replace('a', text)",
    "text.join([text] * 10000)",
    "repr([text] * 10000)",
    "import json\njson.dumps([text] * 10000)",
    "print(*[text] * 10000)",
    "list(range(10 ** 8))",
    "set(range(10 ** 8))",
    "dict.fromkeys(range(10 ** 8))",
    "sorted(text + str(n) for n in itertools.count())",
    "tuple([0] * 1000 for _ in itertools.count())",
    "list(zip(*[items] * 2000))",
    "import collections\ncollections.deque(itertools.count())",
    "while True: text += text",
    "while True: items += items",
    "while True: keep = [keep]",
    "while True: keep = (keep,)",
    "while True: table[len(table)] = 0",
    "while True: print(text)",
    "out = io.StringIO()\nwhile True: out.write(text)",
    "out = bytearray()\nwhile True: out += b'a' * 1000",
    "hoard(text.upper)",
    "hoard(text.split)",
    "hoard(text.encode)",
    "hoard(lambda: text[1:])",
    "hoard(lambda: items[:])",
    "hoard(lambda: [*items])",
    "hoard(table.copy)",
    "hoard(lambda: members | {-1})",
    "hoard(lambda: -(1 << 100000))",
    "hoard(lambda: bytearray(20000))",
    "hoard(lambda: (n for n in items))",
    "hoard(lambda: type('C', (), {}))",
    "hoard(lambda: ruleset('p(x) if q(x), r(x)'))",
    "hoard(lambda: itertools.product(items, items))",
    "import functools\nfunctools.reduce(lambda a, _: a + a, range(99), 'a')",
    "sys.setrecursionlimit(10 ** 7)\ndef down(): down()\ndown()",
    "def down(): sorted(items, key=lambda _: down())\ndown()",
    "while True:\n    keep.append(members.copy())\n    members.add(-len(keep))",
    "rules r:\n    p(x) if e(x, _)\ne := set(zip(items, items))\nwhile p:\n    keep.append(iter(e))\n    e.add((0, len(keep)))",
    "import re\nhoard(lambda: re.compile('[a-z]+' * 100 + str(len(keep))))",
    "class G:\n    def setup(): self.e := {1}\n    rules r:\n        self.p(x) if self.e(x)\nhoard(lambda: (p := G().p, len(p)))",
    "with transaction():\n    while True: members ^= {0}",
    "rules naturals:\n    nat(0)\n    nat(n + 1) if nat(n)\ncount(nat)",
    "rules words:\n    word('a')\n    word(w + w) if word(w)\ncount(word)",
    "rules cube:\n    all(a, b, c) if members(a), members(b), members(c)\ncount(all)",
    "{(a, b, c): a in members, b in members, c in members}",
    "rules pairs:\n    pair(a, b) if n(a), n(b)\nhoard(lambda: infer(pair, n=set(range(300)), rules=pairs))",
];

#[test]
fn the_limit_holds_and_the_interpreter_goes_on() {
    let mut faults = Vec::new();
    for program in HUNGRY {
        let mut alda = builder().max_memory(LIMIT).capture_output().build();
        let mut outcome = Ok(());
        let usage = measure(|| outcome = alda.run(PRELUDE).map(|()| alda.run(program)).unwrap());
        if usage.peak > MOST || !outcome.as_ref().is_err_and(|it| it.to_string().contains("limit on memory"))
        {
            faults.push(format!("{program}: {} bytes, {outcome:?}", usage.peak));
        }
        assert_eq!(alda.eval::<i64>("6 * 7").ok(), Some(42), "{program}");
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn memory_that_is_let_go_can_be_used_again() {
    let mut alda = builder().max_memory(LIMIT).build();
    for _ in 0..3 {
        assert!(alda.run("keep = []\nwhile True: keep.append([0] * 100)").unwrap_err().is_limit());
        alda.run("del keep\nassert len([str(n) for n in range(10000)]) == 10000").unwrap();
    }
}

#[test]
fn small_runs_add_up() {
    let mut alda = builder().max_memory(LIMIT).build();
    alda.run("names := set()").unwrap();
    let names = alda.predicate("names").unwrap();
    let usage =
        measure(|| assert!((0..).find_map(|n| names.insert(format!("{n:200}")).err()).unwrap().is_limit()));
    assert!((LIMIT as isize / 2..MOST).contains(&usage.peak), "{}", usage.peak);
}

#[test]
fn interpreters_on_one_thread_are_measured_apart() {
    let (mut large, mut small) = (builder().build(), builder().max_memory(LIMIT).build());
    large.run("keep = [[0] * 1000 for _ in range(1000)], 'a' * 10 ** 7").unwrap();
    small.run("for _ in range(100): scratch = [0] * 40000").unwrap();
    assert!(small.memory_used() < LIMIT && large.memory_used() > 26_000_000);
}

#[test]
fn garbage_does_not_count() {
    let mut alda = builder().max_memory(LIMIT).build();
    alda.run(CLOSURE).unwrap();
    let usage = measure(|| {
        alda.run("for n in range(500):\n    ring = [n] * 5000\n    ring.append(ring)").unwrap();
        alda.run("for n in range(2000):\n    edge.add((n, str(n) * 3000))\n    assert len(path) == 1\n    edge.clear()").unwrap();
    });
    assert!(usage.peak < MOST, "{}", usage.peak);
}

#[test]
fn large_garbage_is_collected_with_no_limit() {
    let mut alda = builder().build();
    alda.run(CLOSURE).unwrap();
    for program in [
        "for n in range(300):\n    ring = [bytes(10 ** 6)]\n    ring.append(ring)",
        "for n in range(300):\n    edge.add((n, bytes(10 ** 6 + n)))\n    assert len(path) == 1\n    edge.clear()",
    ] {
        let usage = measure(|| alda.run(program).unwrap());
        assert!(usage.peak < 150 << 20, "{program}: {}", usage.peak);
    }
}

#[test]
fn the_ids_of_old_values_are_reclaimed() {
    let mut alda = builder().build();
    alda.run("event := set()\nrules seen:\n    known(e) if event(e)").unwrap();
    let (event, known) = (alda.predicate("event").unwrap(), alda.predicate("known").unwrap());
    let usage = measure(|| {
        for batch in 0..200 {
            event.clear().unwrap();
            event.extend((0..1000).map(|n| format!("{:100}", batch * 1000 + n))).unwrap();
            assert_eq!(known.len().unwrap(), 1000);
        }
    });
    // Keeping them all would take over 30 MB.
    assert!(usage.peak < 15 << 20, "{}", usage.peak);
}

/// Each leaves cycles of another kind.
const TANGLES: &[&str] = &[
    "",
    PRELUDE,
    "class Node:\n    def setup(): self.me := self\n    def __del__(self): pass\nnode = Node()",
    "def guarded():\n    try: yield paused\n    finally: pass\npaused = guarded()\nnext(paused)",
    "class Node: pass\nedge.add((Node, Node()))\nassert len(path) == 1",
    "class G:\n    def setup(): self.e := {self}\n    rules r:\n        self.p(x) if self.e(x)\ng = G()\nlen(g.p)",
    "watch(path, lambda added, removed: path)\nedge.add((1, 2))",
    "try: 1 / 0\nexcept Exception as error: error.me = kept = error",
    "import re, dataclasses, random\nfound = re.match('a+', 'aa')",
    "def down(): down()\ndown()",
    "while True: pass",
];

#[test]
fn dropping_an_interpreter_frees_all_its_memory() {
    let leaks = TANGLES.iter().filter_map(|program| {
        let live_and_die = || {
            let mut alda = builder().max_steps(100_000).build();
            alda.run(CLOSURE).unwrap();
            let _ = alda
                .run(program)
                .inspect_err(|it| assert!(it.is_limit() || program.contains("down"), "{it}"));
        };
        // The first time also fills the tables that the whole process shares.
        live_and_die();
        Some((program, measure(live_and_die).kept)).filter(|(_, kept)| *kept != 0)
    });
    assert_eq!(leaks.collect::<Vec<_>>(), []);
}

#[test]
fn values_in_the_hosts_closures_do_not_leak() {
    let live_and_die = || {
        let mut alda = crate::after(CLOSURE);
        let (callback, path) =
            (alda.eval::<Value>("lambda: again").unwrap(), alda.predicate("path").unwrap());
        alda.register("again", move || callback.call::<Value>(()));
        path.clone().watch(move |_: Vec<Value>, _| drop(path.len())).unwrap();
        alda.run("again()\nedge.add((1, 2))").unwrap();
    };
    live_and_die();
    assert_eq!(measure(live_and_die).kept, 0);
}
