//! Any program ends within its limits, with no grants, and leaves an interpreter that works.
#![no_main]

use std::io::sink;

use alda::{Interpreter, Program};
use libfuzzer_sys::{Corpus, fuzz_target};

fuzz_target!(|text: &str| -> Corpus {
    // Keeping only what compiles spends the time in the runtime.
    let Ok(program) = Program::compile("fuzz.alda", text) else { return Corpus::Reject };
    // With no timeout, work that takes no steps shows up as a hang.
    let limited = Interpreter::builder().max_steps(20_000).max_memory(16 << 20);
    let mut alda = limited.threads(1).stdout(sink()).stderr(sink()).build();
    // The second run meets whatever the first has left.
    for _ in 0..2 {
        if let Err(error) = alda.run_program(&program) {
            assert!(!error.to_string().contains("inconsistent code"), "{error}");
            alda_fuzz::draw(&error);
        }
        alda.memory_used();
    }
    match alda.eval::<i64>("6 * 7") {
        Ok(answer) => assert_eq!(answer, 42),
        Err(error) => assert!(error.is_limit(), "{error}"),
    }
    Corpus::Keep
});
