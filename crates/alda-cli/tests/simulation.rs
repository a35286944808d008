//! `--seed`, `--explore`, `--loss` and `--trace`, and the safety of the examples under them.

use std::fs;
use std::path::Path;
use std::process::Command;

/// The status, standard output and standard error of a run on a file of this name and text.
fn run(name: &str, program: &str, options: &[&str]) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(name), program).unwrap();
    let done = Command::new(env!("CARGO_BIN_EXE_alda"))
        .args(options)
        .arg(name)
        .current_dir(&folder)
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (done.status.code().unwrap(), text(done.stdout), text(done.stderr))
}

fn example(name: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples").join(name)).unwrap()
}

fn assert_safe(name: &str, options: &[&str]) {
    let outcome = run(name, &example(name), &[&["--explore", "200"], options].concat());
    assert_eq!(outcome, (0, String::new(), "no failure in 200 runs\n".to_owned()));
}

#[test]
fn mutual_exclusion_is_safe() {
    assert_safe("mutual-exclusion.da", &[]);
}

#[test]
fn two_phase_commit_is_safe() {
    assert_safe("two-phase-commit.alda", &[]);
}

#[test]
fn paxos_is_safe_when_messages_are_lost() {
    assert_safe("paxos.da", &["--loss", "0.1"]);
}

#[test]
fn the_deadlock_detector_is_safe() {
    assert_safe("deadlock-detector.alda", &[]);
}

#[test]
fn exploring_finds_planted_bugs_and_their_seeds_repeat_them() {
    for (name, right, wrong, symptom) in [
        ("paxos.da", "max(earlier)[1] if earlier else wish", "wish", "several values were chosen"),
        ("mutual-exclusion.da", "request >= (time, self)", "request[0] >= time", "was inside"),
        ("deadlock-detector.alda", "await(may_take or stuck)", "await(may_take)", "deadlock: every process"),
    ] {
        let program = example(name);
        assert!(program.contains(right));
        let program = program.replace(right, wrong);
        let (status, _, found) = run(name, &program, &["--explore", "200"]);
        let (report, verdict) =
            found.trim_end().rsplit_once('\n').unwrap_or_else(|| panic!("{name}: {found}"));
        assert!(status == 1 && report.contains(symptom), "{name}: {found}");
        let (status, _, repeated) = run(name, &program, &["--seed", verdict.split(' ').nth(1).unwrap()]);
        assert!(status == 1 && repeated.starts_with(report), "{name}: {repeated}");
    }
}

const RACE: &str = "
import random, time
class Runner extends process:
    def run():
        work()
        send((self, random.random(), random.Random().random(), time.time()), to=parent())
start(new(Runner, num=8))
await(len(received) == 8)
print(received, random.random(), time.monotonic())
";

#[test]
fn a_seed_decides_everything() {
    let [first, again, other] = ["1", "1", "2"].map(|seed| run("race.alda", RACE, &["--seed", seed]));
    assert_eq!((first.0, &first), (0, &again));
    assert_ne!(first.1, other.1);
}

#[test]
fn exploring_starts_at_the_seed_and_shows_only_the_failing_run() {
    let program = "import random\nn = random.randint(1, 100)\nprint(n)\nassert n != 18";
    let (status, output, errors) = run("p.alda", program, &["--seed", "-0", "--explore", "5"]);
    assert_eq!((status, &*output), (1, "18\n"));
    assert!(errors.contains("seed 1 fails"), "{errors}");
    assert_eq!(run("p.alda", program, &["--seed", "2", "--explore", "5"]).0, 0);
    assert_eq!(run("p.alda", "while True: pass", &["--explore", "5", "--max-steps", "1000"]).0, 3);
}

#[test]
fn a_trace_keeps_messages_as_text() {
    let program = r#"
class Quiet extends process:
    def run(): pass
class Text:
    def __repr__(self): return 'wrap: a;\n%% <b>#35; end'
quiet := new(Quiet)
send(('ping', 1), to=quiet)
send(Text(), to=self)
start(quiet)
await(timeout(0.01))
send('x' * 500, to=quiet)
"#;
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("trace.mmd");
    assert_eq!(run("p.alda", program, &["--trace", file.to_str().unwrap()]).0, 0);
    let expected = format!(
        "sequenceDiagram
    participant p0 as main
    participant p1 as Quiet:1
    p0->>p1: ('ping', 1)
    p0->>p0: wrap#58; a#59;#10;#37;#37; #60;b#62;#35;35#59; end
    p0-xp1: '{}...
",
        "x".repeat(199)
    );
    assert_eq!(fs::read_to_string(&file).unwrap(), expected);
    run("p.alda", "send(1, to=self)", &["--seed", "1", "--trace", file.to_str().unwrap()]);
    assert!(fs::read_to_string(&file).unwrap().ends_with("p0->>p0: 1\n"));
    run("p.alda", "pass", &["--trace", file.to_str().unwrap()]);
    assert_eq!(fs::read_to_string(&file).unwrap(), "sequenceDiagram\n");
}

#[test]
fn debug_lines_need_the_option() {
    assert_eq!(run("p.alda", "debug('a', 1)", &[]).2, "");
    assert_eq!(run("p.alda", "debug('a', 1)", &["--debug"]).2, "<main> a 1\n");
}

#[test]
fn bad_options_are_refused() {
    for options in [
        &["--loss", "1.5"][..],
        &["--explore", "0"],
        &["--trace", "p.alda"],
        &["--trace", "no/such/folder"],
        &["--cookie-file", "absent"],
        &["node"],
    ] {
        assert_eq!(run("p.alda", "pass", options).0, 2, "{options:?}");
    }
}
