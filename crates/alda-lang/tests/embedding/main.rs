//! The library as a host program uses it.

mod allocator;
mod depth;
mod functions;
mod grants;
mod limits;
mod memory;
mod predicates;
mod processes;
mod values;

use alda::{Builder, Error, Interpreter};

const CLOSURE: &str = "
edge := set()
rules closure:
    path(x, y) if edge(x, y)
    path(x, y) if edge(x, z), path(z, y)
";

/// With one thread, so that the allocator's counts for the test's thread are complete.
fn builder() -> Builder {
    Interpreter::builder().threads(1)
}

fn after(program: &str) -> Interpreter {
    let mut alda = builder().build();
    alda.run(program).unwrap();
    alda
}

#[track_caller]
fn assert_raises<T: std::fmt::Debug>(outcome: Result<T, Error>, name: &str) {
    let error = outcome.unwrap_err();
    assert_eq!(error.exception_name(), Some(name), "{error}");
}

#[test]
fn what_crosses_threads_is_send_and_sync() {
    fn shared<T: Send + Sync + 'static>() {}
    fn diagnostic<T: miette::Diagnostic>() {}
    shared::<Error>();
    shared::<alda::Program>();
    shared::<alda::InterruptHandle>();
    diagnostic::<Error>();
}
