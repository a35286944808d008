//! The host's functions and objects.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use alda::{Context, ErrorKind, HostType, Interpreter, Members, Value};

use crate::{after, assert_raises, builder};

#[derive(Debug, PartialEq)]
struct Overdrawn(i64);

impl std::fmt::Display for Overdrawn {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "short by {}", self.0)
    }
}

impl std::error::Error for Overdrawn {}

fn with_callback(mut alda: Interpreter) -> Interpreter {
    alda.register("apply", |function: Value| function.call::<Value>(()));
    alda.register("ignore", |function: Value| function.call::<()>(()).is_ok());
    alda
}

#[test]
fn arguments_are_checked() {
    let mut alda = Interpreter::new();
    alda.register("repeat", |text: &str, times: usize| text.repeat(times));
    let mut message = |call| alda.run(call).unwrap_err().to_string();
    assert_eq!(message("repeat('a')"), "TypeError: argument 2 of repeat() is missing");
    assert_eq!(message("repeat('a', 1, 2)"), "TypeError: repeat() takes 2 arguments, but got 3");
    assert_eq!(message("repeat(1, 1)"), "TypeError: expected a str, not int, in argument 1 of repeat()");
    assert_eq!(message("repeat('a', times=1)"), "TypeError: repeat() takes no keyword arguments");
}

#[test]
fn a_host_error_is_caught_or_comes_back() {
    let mut alda = with_callback(Interpreter::new());
    alda.register("withdraw", |amount: i64| if amount > 5 { Err(Overdrawn(amount - 5)) } else { Ok(amount) });
    alda.run("try:\n    withdraw(7)\nexcept HostError as error:\n    text = str(error)").unwrap();
    assert_eq!(alda.get::<String>("text").unwrap(), "short by 2");
    for program in [
        "withdraw(8)",
        "apply(lambda: apply(lambda: withdraw(8)))",
        "try:\n    withdraw(8)\nexcept Exception:\n    raise",
        "n := {8}\nrules r:\n    paid(x) if n(x), withdraw(x) > 0\nprint(paid)",
    ] {
        let error = alda.run(program).unwrap_err();
        assert_eq!((error.kind(), error.downcast_ref()), (ErrorKind::Host, Some(&Overdrawn(3))), "{program}");
    }
}

#[test]
fn an_exception_passes_through_the_host_unchanged() {
    let mut alda = with_callback(after("class Mine(Exception): pass\nmine = Mine()\ndef fail(): raise mine"));
    alda.run("try:\n    apply(fail)\nexcept Mine as error:\n    assert error is mine").unwrap();
    assert_eq!(alda.run("apply(lambda: exit(5))").unwrap_err().kind(), ErrorKind::Exit(5));
}

#[test]
fn callbacks_share_the_budget_and_cannot_undo_a_stop() {
    let mut alda = with_callback(builder().max_steps(10_000).max_memory(8 << 20).build());
    assert!(alda.run("while True: apply(lambda: 1)").unwrap_err().is_limit());
    assert!(alda.run("ignore(lambda: sum(range(10 ** 9)))\nreached = 1").unwrap_err().is_limit());
    assert!(alda.run("ignore(lambda: 'a' * 10 ** 8)\nreached = 1").unwrap_err().is_limit());
    assert_raises(alda.get::<i64>("reached"), "NameError");
}

#[test]
fn recursion_through_the_host_is_bounded() {
    let mut alda = after("def down(): return again()");
    alda.register("again", |context: &Context| context.call::<Value>("down", ()));
    assert_raises(alda.run("down()"), "RecursionError");
}

#[test]
fn a_panic_reaches_the_caller_and_leaves_the_interpreter_whole() {
    let mut alda = after("kept := set()");
    alda.register("fail", || -> i64 { panic!("the host's own bug") });
    let program =
        "try:\n    with transaction():\n        kept.add(1)\n        fail()\nexcept BaseException:\n    pass";
    let panic = catch_unwind(AssertUnwindSafe(|| alda.run(program))).unwrap_err();
    assert_eq!(panic.downcast_ref(), Some(&"the host's own bug"));
    assert_eq!(alda.eval::<i64>("len(kept)").unwrap(), 0);
}

#[derive(Debug, Default)]
struct Counter(Cell<i64>);

impl HostType for Counter {
    const NAME: &str = "Counter";

    fn declare(members: &mut Members<Self>) {
        members.field("total", |it| it.0.get()).method("add", |it: &Self, n: i64| it.0.set(it.0.get() + n));
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Id(u32);

impl HostType for Id {
    const NAME: &str = "Id";

    fn declare(members: &mut Members<Self>) {
        members.equal_by_value().ordered().shown_by_debug();
    }
}

#[test]
fn an_object_is_shared_with_the_host_and_equals_only_itself() {
    let (mut alda, counter) = (Interpreter::new(), Rc::new(Counter::default()));
    alda.set("all", (&counter, &counter, Counter::default())).unwrap();
    alda.run(
        "a, b, c = all\na.add(2)\nb.add(3)\nassert a.total == 5 and a == b != c and len({a, b, c}) == 2",
    )
    .unwrap();
    assert_eq!(counter.0.get(), 5);
    assert!(Rc::ptr_eq(&alda.get("a").unwrap(), &counter));
    assert_eq!(alda.eval::<String>("f'{a} {type(a).__name__}'").unwrap(), "<Counter object> Counter");
    assert_raises(alda.run("a.total = 1"), "AttributeError");
    assert_raises(alda.run("a < c"), "TypeError");
    assert_raises(alda.get::<Id>("a"), "TypeError");
    drop(alda);
    assert_eq!(Rc::strong_count(&counter), 1);
}

#[test]
fn objects_join_in_rules() {
    let mut alda = after(crate::CLOSURE);
    alda.predicate("edge").unwrap().extend([(Id(2), Id(3)), (Id(1), Id(2))]).unwrap();
    assert!(alda.predicate("path").unwrap().contains((Id(1), Id(3))).unwrap());
    assert_eq!(alda.eval::<(Id, Id)>("min(path)").unwrap(), (Id(1), Id(2)));
    assert_eq!(alda.eval::<String>("repr(max(edge))").unwrap(), "(Id(2), Id(3))");
}

struct CallsOnDrop(Value, Rc<RefCell<Option<alda::Result<()>>>>);

impl HostType for CallsOnDrop {
    const NAME: &str = "CallsOnDrop";

    fn declare(_: &mut Members<Self>) {}
}

impl Drop for CallsOnDrop {
    fn drop(&mut self) {
        self.1.replace(Some(self.0.call(())));
    }
}

#[test]
fn no_script_runs_while_an_object_drops() {
    let (mut alda, outcome) = (Interpreter::new(), Rc::default());
    let object = CallsOnDrop(alda.eval("lambda: x").unwrap(), Rc::clone(&outcome));
    alda.set("x", object).unwrap();
    alda.run("x = 1").unwrap();
    assert_raises(outcome.take().unwrap(), "RuntimeError");
}

#[test]
fn a_host_function_may_run_another_interpreter() {
    let mut alda = after("def make(): return [[1]]");
    alda.register("nested", |context: &Context| -> alda::Result<Value> {
        let (mut inner, make, made) =
            (Interpreter::new(), context.get::<Value>("make")?, Rc::new(Cell::new(None)));
        let slot = made.clone();
        inner.register("outer", move || slot.set(make.call::<Value>(()).ok()));
        inner.run("outer()").map(|()| made.take().unwrap())
    });
    assert_eq!(alda.eval::<Vec<Vec<i64>>>("nested()").unwrap(), [[1]]);
}
