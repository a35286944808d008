//! Each limit stops endless work of every kind, cannot be caught, and leaves an interpreter that works.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use alda::{ErrorKind, Interpreter, Serde};

use crate::{CLOSURE, builder};

const ENDLESS: &[&str] = &[
    "while True: pass",
    "def f(n): return n and f(n - 1) + f(n - 1)\nf(200)",
    "sum(1 for _ in range(10 ** 15))",
    "max(range(10 ** 15))",
    "any(iter(int, 1))",
    "import itertools\n0 in itertools.repeat(1)",
    "7 ** 7 ** 11",
    "pow(3, 7 ** 20000, 11 ** 20000)",
    "import math\nmath.factorial(10 ** 7)",
    "x = ()\nfor _ in range(99): x = (x, x)\nhash(x)",
    "x = y = 0\nfor _ in range(99): x, y = [x, x], [y, y]\nx == y",
    "n := set(range(2000))\nsome a in n, b in n, c in n, d in n | a + b + c + d < 0",
    "rules naturals:\n    nat(0)\n    nat(n + 1) if nat(n)\ncount(nat)",
    "n := set(range(2000))\nrules product:\n    odd(a) if n(a), n(b), n(c), a * b * c == -1\ncount(odd)",
    "s := set()\nwatch(s, lambda added, removed: s.symmetric_difference_update({1}))\ns.add(1)",
];

/// Runs each program inside handlers that would swallow an exception.
fn assert_all_stop(
    make: impl Fn() -> Interpreter,
    kind: ErrorKind,
    run: impl Fn(&mut Interpreter, &str) -> alda::Result<()>,
) {
    for program in ENDLESS {
        let (mut alda, body) = (make(), program.replace('\n', "\n    "));
        let error = run(
            &mut alda,
            &format!("try:\n    {body}\nexcept BaseException:\n    pass\nfinally:\n    leaked = 1"),
        );
        assert_eq!(error.map_err(|it| it.kind()), Err(kind), "{program}");
        assert!(alda.get::<i64>("leaked").is_err(), "{program}");
        // A busy machine may need more than one try to fit in a short timeout.
        assert!((0..50).any(|_| alda.eval::<i64>("6 * 7").is_ok()), "{program}");
    }
}

#[test]
fn steps_stop_everything() {
    assert_all_stop(|| builder().max_steps(50_000).build(), ErrorKind::Limit, Interpreter::run);
}

#[test]
fn time_stops_everything() {
    assert_all_stop(
        || builder().timeout(Duration::from_millis(50)).build(),
        ErrorKind::Limit,
        Interpreter::run,
    );
}

fn run_interrupted(alda: &mut Interpreter, program: &str) -> alda::Result<()> {
    let (handle, (running, finished)) = (alda.interrupt_handle(), mpsc::channel::<()>());
    std::thread::scope(|scope| {
        scope.spawn(move || {
            while finished.recv_timeout(Duration::from_millis(50)) == Err(RecvTimeoutError::Timeout) {
                handle.interrupt();
            }
        });
        let _running = running;
        alda.run(program)
    })
}

#[test]
fn an_interrupt_stops_everything() {
    assert_all_stop(|| builder().build(), ErrorKind::Interrupted, run_interrupted);
}

#[test]
fn sleep_is_cut_short() {
    let program = "import time\ntime.sleep(10 ** 6)";
    assert!(
        builder()
            .allow_clock()
            .timeout(Duration::from_millis(50))
            .build()
            .run(program)
            .unwrap_err()
            .is_limit()
    );
    let error = run_interrupted(&mut builder().allow_clock().build(), program).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Interrupted);
}

#[test]
fn each_run_has_its_own_steps_and_forgets_an_idle_interrupt() {
    let mut alda = builder().max_steps(1000).build();
    alda.interrupt_handle().interrupt();
    (0..10).for_each(|_| alda.run("for _ in range(500): pass").unwrap());
}

#[test]
fn stopped_inference_leaves_no_wrong_answer() -> alda::Result<()> {
    let mut alda = builder().max_steps(20_000).build();
    alda.run(CLOSURE)?;
    let (edge, path) = (alda.predicate("edge")?, alda.predicate("path")?);
    edge.extend((0..3000).map(|n| (n, n + 1)))?;
    assert!(path.len().unwrap_err().is_limit());
    assert!(path.len().unwrap_err().is_limit());
    edge.clear()?;
    edge.extend([(1, 2), (2, 3)])?;
    assert_eq!(path.len()?, 3);
    Ok(())
}

#[test]
fn a_stopped_transaction_is_undone() {
    let mut alda = builder().max_steps(20_000).build();
    assert!(alda.run("s := {0}\nwith transaction():\n    while True: s.add(len(s))").unwrap_err().is_limit());
    assert_eq!(alda.get::<Vec<i64>>("s").unwrap(), [0]);
}

#[test]
fn a_result_is_converted_within_the_limits() {
    let shared = "x = 'text'\nfor _ in range(99): x = [x, x]\nx";
    for mut alda in [builder().max_steps(20_000).build(), builder().max_memory(2 << 20).build()] {
        assert!(alda.eval::<Serde<serde_json::Value>>(shared).unwrap_err().is_limit());
        assert!(alda.eval::<Vec<String>>("['a' * 10 ** 5] * 10 ** 4").unwrap_err().is_limit());
        assert!(alda.eval::<Vec<i64>>("iter(int, 1)").unwrap_err().is_limit());
    }
}
