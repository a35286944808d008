//! Checks the analyses of relations against what the solver does, and the warnings that rest on them.

mod random;
mod warnings;

use alda::Interpreter;

/// The line and the code of each finding of `alda check`.
fn check(program: &str) -> Vec<(usize, String)> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, program).unwrap();
    let findings = Interpreter::new().check_file(&file).unwrap();
    findings.iter().map(|it| (it.start.0, it.code.to_owned())).collect()
}
