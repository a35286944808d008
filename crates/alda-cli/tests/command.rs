//! The command's options, streams and exit statuses.

use std::fs;
use std::io::{Read, Write};
use std::process::{Command, Stdio};

use serde_json::{Value, json};

/// The status, standard output and standard error of a run beside `p.alda`, which holds `program`.
fn run_beside(program: &str, arguments: &[&str], input: &str) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("p.alda"), program).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_alda"));
    command.args(arguments).current_dir(&folder).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let done = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (done.status.code().unwrap(), text(done.stdout), text(done.stderr))
}

fn output(arguments: &[&str], input: &str) -> String {
    let (status, output, errors) = run_beside("import sys\nx = sys.argv\nprint(x)", arguments, input);
    assert_eq!(status, 0, "{errors}");
    output
}

#[test]
fn a_program_comes_from_a_file_an_option_or_a_pipe() {
    assert_eq!(output(&["p.alda", "-i", "--seed"], ""), "['p.alda', '-i', '--seed']\n");
    assert_eq!(output(&["run", "--threads", "1", "p.alda", "--profile"], ""), "['p.alda', '--profile']\n");
    assert_eq!(output(&["-c", "import p", "a", "-b"], ""), "['-c', 'a', '-b']\n");
    assert_eq!(output(&[], "\u{feff}if 1:\r\n\tprint(2)\r\n3"), "2\n");
    assert_eq!(output(&["-", "a"], "import p"), "['-', 'a']\n");
    assert_eq!(output(&["-i", "p.alda"], "len(x)\nif x:\n  input()\n\ntyped\n2"), "['p.alda']\n1\n2\n");
}

#[test]
fn data_comes_from_a_pipe_in_any_format() {
    for input in [
        "1,a\n",
        "1\ta\n",
        "n;x\n1;a\n",
        "[[1, \"a\"]]",
        "[1, \"a\"]\n[1, \"a\"]",
        "{\"n\": 1, \"x\": \"a\"}",
    ] {
        assert_eq!(output(&["-c", "import facts; print(facts.read('-'))"], input), "{(1, 'a')}\n");
    }
}

#[test]
fn processes_live_on_between_entries() {
    let entries = "class E(process):\n  def receive(msg=m): print('got', m)\n  def run(): await(False)\n
e = new(E)\nstart(e)\nsend(1, to=e)\nawait(False)\nsend(2, to=e)\nsent";
    assert_eq!(output(&["-i", "-c", "pass"], entries), "got 1\ngot 2\n[1, 2]\n");
}

#[test]
fn the_seed_is_pythons() {
    assert_eq!(output(&["--seed", "1", "-c", "import random; print(random.randint(1, 100))"], ""), "18\n");
}

#[test]
fn statuses_tell_what_went_wrong() {
    let endless = "x = []\nwhile True: x.append('a' * 1000 + str(len(x)))";
    for (program, arguments, status) in [
        ("1 / 0", &["p.alda"][..], 1),
        ("1 +", &["p.alda"], 1),
        ("exit(7)", &["p.alda"], 7),
        ("", &["absent.alda"], 2),
        ("", &["check", "absent.alda"], 2),
        ("", &["--max-memory", "lots", "p.alda"], 2),
        (endless, &["--max-steps", "1000", "p.alda"], 3),
        (endless, &["--timeout", "0.01", "p.alda"], 3),
        (endless, &["--max-memory", "4M", "p.alda"], 3),
    ] {
        assert_eq!(run_beside(program, arguments, "").0, status, "{arguments:?}");
    }
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let mut command = Command::new(env!("CARGO_BIN_EXE_alda"));
    command.args(["-c", "while True: print(1)"]).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    let done = child.wait_with_output().unwrap();
    assert_eq!((done.status.code(), &*done.stderr), (Some(0), &[][..]));
}

#[test]
fn the_profile_lists_each_rule() {
    let (_, output, errors) =
        run_beside("q = {1}\nrules r:\n  p(x) if q(x)\nprint(p)", &["--profile", "p.alda"], "");
    assert_eq!(output, "{1}\n");
    assert!(errors.contains("rounds") && errors.contains("p(x) if q(x)"), "{errors}");
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(output(&["completions", shell], "").contains("max-memory"));
    }
}

/// The status, and the line and the code of each finding.
fn check(program: &str) -> (i32, Value) {
    let (status, output, _) = run_beside(program, &["check", "--format", "json", "p.alda"], "");
    let findings: Vec<Value> = serde_json::from_str(&output).unwrap();
    (status, findings.iter().map(|it| json!([it["line"], it["code"]])).collect())
}

#[test]
fn check_reports_every_error_once() {
    let program = "\
if x
    y = 1
else:
    y = 2
rules r:
    p(x, y) if q(x)
    p(x, x) if q(x, x), q(x)
z = [1,
     2 3]
return 1
print('not run')
";
    let codes =
        ["syntax", "unbound_variable", "arity", "syntax", "misplaced"].map(|it| format!("alda::{it}"));
    assert_eq!(check(program), (1, [1, 6, 7, 9, 10].iter().zip(codes).map(|it| json!(it)).collect()));
}

#[test]
fn check_warns_of_names_that_nothing_defines() {
    let program = "\
import maths, facts
edge = set()
rules r:
    path(x, y) if edge(x, y), given(x)
    path(x, y) if egde(x, z), path(z, y)
prnt(infer(paht, rules=r), path)
";
    let codes = ["unknown_module", "unknown_predicate", "undefined_name", "unknown_predicate"];
    let expected = [1, 5, 6, 6].iter().zip(codes).map(|(line, code)| json!([line, format!("alda::{code}")]));
    let (status, mut found) = check(program);
    found.as_array_mut().unwrap().sort_by_key(Value::to_string);
    assert_eq!((status, found), (0, expected.collect()));
}
