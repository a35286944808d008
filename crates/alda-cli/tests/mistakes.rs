//! Keeps the messages for newcomers' mistakes, which are in `mistakes.txt`, each under its program.
//!
//! After a change to a message, run with `UPDATE_GOLDEN=1`, and read the difference.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

const CASE: &str = "=== ";
const MESSAGE: &str = "---\n";

#[test]
fn messages_are_as_recorded() {
    let golden = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/mistakes.txt");
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("roles.csv"), "user,role\nu1,admin\n").unwrap();
    let (mut updated, mut changes) = (String::new(), String::new());
    for case in fs::read_to_string(&golden).unwrap().split(CASE).skip(1) {
        let (titled, recorded) = case.split_once(MESSAGE).unwrap_or((case, ""));
        let (title, program) = titled.split_once('\n').unwrap();
        fs::write(folder.path().join("p.alda"), program).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_alda"));
        let done = command.arg("p.alda").current_dir(&folder).stdin(Stdio::null()).output().unwrap();
        let drawn = String::from_utf8(done.stderr).unwrap();
        let message: String = drawn.lines().chain([""]).flat_map(|line| [line.trim_end(), "\n"]).collect();
        assert_eq!(done.status.code(), Some(1), "{title}: {message}");
        if message != recorded {
            changes.extend([CASE, title, "\n", recorded, "is now\n", &message]);
        }
        updated.extend([CASE, titled, MESSAGE, &message]);
    }
    if std::env::var_os("UPDATE_GOLDEN").is_some() {
        fs::write(golden, updated).unwrap();
    } else {
        assert!(changes.is_empty(), "{changes}");
    }
}
