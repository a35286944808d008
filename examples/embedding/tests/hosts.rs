//! Runs the host programs as their users would.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

#[test]
fn the_monitor_announces_each_change_once() {
    let output = Command::new(env!("CARGO_BIN_EXE_monitor")).output().unwrap();
    let expected = "\
pump is at 40
boiler is at 90
boiler is at 97
  alarm: boiler, generator, turbine
turbine is at 95
boiler is at 80
  clear: boiler
3 readings, up to 95; faulty: turbine
";
    assert_eq!(String::from_utf8_lossy(&[output.stdout, output.stderr].concat()), expected);
}

#[test]
fn every_worker_follows_updates_and_reloads() {
    let (policy, file) = (include_str!("../policy.alda"), tempfile::NamedTempFile::new().unwrap());
    fs::write(&file, policy).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_authorise"));
    let mut service = command.arg(file.path()).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut input, mut lines) =
        (service.stdin.take().unwrap(), BufReader::new(service.stdout.take().unwrap()).lines());
    // Questions go to the workers in turn, so each is asked often enough to reach them all.
    let mut expect = |command: &str, start: &str| {
        for _ in 0..if command.starts_with("may") { 8 } else { 1 } {
            writeln!(input, "{command}").unwrap();
            let answer = lines.next().unwrap().unwrap();
            assert!(answer.starts_with(start), "{command}: {answer}");
        }
    };

    expect("add owner bob plan", "ok");
    expect("may ann read plan", "deny");
    expect("add member ann editor", "ok");
    expect("may ann read plan", "allow");
    expect("may ann delete plan", "deny");
    expect("may bob delete plan", "allow");

    fs::write(&file, policy.replace("('admin', 'delete')", "('editor', 'delete')")).unwrap();
    expect("reload", "ok");
    expect("may ann delete plan", "allow");

    for (faulty, error) in
        [("rules (", "error: SyntaxError"), ("while True: pass", "error: the limit on steps")]
    {
        fs::write(&file, faulty).unwrap();
        expect("reload", error);
        expect("may ann delete plan", "allow");
    }

    expect("remove member ann editor", "ok");
    expect("may ann read plan", "deny");
    drop(input);
    assert!(service.wait().unwrap().success());
}
