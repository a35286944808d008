//! Processes under a host's limits and grants.

use alda::{Cookie, ErrorKind, Interpreter, Node};

use crate::allocator::measure;
use crate::{assert_raises, builder};

const CLASSES: &str = "
class Doubler extends process:
    def receive(msg=n, from_=p):
        send(2 * n, to=p)
    def run():
        await(False)
class Sorter extends process:
    def run():
        sorted([1, 2], key=lambda _: await(False))
class Flood extends process:
    def run():
        while True: send([0] * 100, to=self)
class Breeder extends process:
    def setup():
        new(Breeder, [])
";

#[test]
fn without_the_clock_time_is_virtual() {
    assert!(!builder().build().eval::<bool>("await(False, 10 ** 6)").unwrap());
}

#[test]
fn the_first_failure_is_the_result_and_the_interpreter_goes_on() {
    let mut alda = builder().build();
    alda.run(CLASSES).unwrap();
    let error = alda.run("p = new(Doubler)\nstart([p, new(Sorter)])\nsend(None, to=p)").unwrap_err();
    assert!(error.to_string().starts_with("TypeError in <Doubler:1>"), "{error}");
    assert_raises(alda.run("start(new(Sorter))"), "RuntimeError");
    alda.run("p = new(Doubler, daemon=True)\nstart(p)\nsend(4, to=p)\nawait(8 in received)").unwrap();
}

#[test]
fn processes_outlive_an_evaluation() {
    let mut alda = builder().build();
    alda.run(CLASSES).unwrap();
    alda.eval::<()>("p = new(Doubler)\nstart(p)").unwrap();
    assert_eq!(alda.eval::<i64>("send(21, to=p)\nawait(some n in received)\nn").unwrap(), 42);
}

#[test]
fn limits_cover_all_processes() {
    for program in [
        "start(new(Flood))",
        "while True: new(Doubler)",
        "while True: start(new(Sorter)); await(timeout(1))",
        "new(Breeder, [])",
    ] {
        for limited in [builder().max_steps(50_000), builder().max_memory(4 << 20)] {
            let mut alda = limited.build();
            alda.run(CLASSES).unwrap();
            let error = alda.run(program).unwrap_err();
            assert!(error.is_limit() || error.to_string().contains("10000 processes"), "{program}: {error}");
            assert_eq!(alda.eval::<i64>("6 * 7").unwrap(), 42);
        }
    }
}

#[test]
fn dropping_an_interpreter_frees_its_waiting_processes() {
    let run = || {
        let mut alda = builder().build();
        alda.run(CLASSES).unwrap();
        let program =
            "start(new(Sorter, num=50) + new(Doubler, num=50))\nsend([1], to=self)\nawait(timeout(1))";
        alda.eval::<bool>(program).unwrap();
    };
    run();
    assert_eq!(measure(run).kept, 0);
}

#[test]
fn a_host_can_be_a_node_and_must_grant_the_network() {
    let folder = tempfile::tempdir().unwrap();
    let (file, cookie) = (folder.path().join("classes.alda"), Cookie::new("secret").unwrap());
    std::fs::write(&file, CLASSES).unwrap();
    let node = Node::bind("127.0.0.1:0", cookie.clone()).unwrap();
    let program = format!(
        "{CLASSES}\np = new(Doubler, at='{}', daemon=True)\nstart(p)\nsend(21, to=p)\nawait(42 in received)",
        node.address()
    );
    std::thread::spawn(move || node.serve(file, Interpreter::builder, drop));
    assert_raises(builder().allow_clock().allow_all_files().build().run(&program), "PermissionError");
    builder().allow_network(cookie).build().run(&program).unwrap();

    let absent = Node::bind("127.0.0.1:0", Cookie::new("secret").unwrap()).unwrap();
    let Err(error) = absent.serve(folder.path().join("absent.alda"), Interpreter::builder, drop);
    assert_eq!(error.kind(), ErrorKind::Unreadable);
    assert!(Cookie::new(" \n").is_none());
}
