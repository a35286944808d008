//! Drives the command in a pseudo-terminal, as a person would.
#![cfg(unix)]

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::fd::AsFd;
use std::path::Path;
use std::process::{Child, Command};

use nix::poll::{PollFd, PollFlags, poll};
use nix::pty::{Winsize, openpty};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tempfile::{TempDir, tempdir};

/// Only a test that is failing waits this long.
const PATIENCE_MS: u16 = 30_000;
/// The editor asks for pastes to be bracketed each time it starts to read.
const READY: &str = "\x1b[?2004h";

const PROGRAM: &str = "\
edge := {(1, 2), (2, 3)}
path := None

rules closure:
    path(x, y) if edge(x, y)

    path(x, y) if edge(x, z), path(z, y)

class Counter:
    def size():
        if path:
            return count(path)
        else:
            return 0

    def show(): print('size', size())
Counter().show()
";

const ENDLESS: &str = "rules up:\n    n(0)\n    n(x + 1) if n(x)\n";

struct Session {
    terminal: File,
    child: Child,
    unread: String,
    _home: Option<TempDir>,
}

impl Session {
    fn new() -> Self {
        let home = tempdir().unwrap();
        let mut session = Self::start(home.path(), &[], false);
        session._home = Some(home);
        session.expect(READY);
        session
    }

    fn start(home: &Path, arguments: &[&str], has_colour: bool) -> Self {
        let pair = openpty(&Winsize { ws_row: 50, ws_col: 200, ws_xpixel: 0, ws_ypixel: 0 }, None).unwrap();
        let side = || pair.slave.try_clone().unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_alda"));
        command.args(arguments).current_dir(home).env_clear().env("HOME", home).env("TERM", "xterm");
        command.envs((!has_colour).then_some(("NO_COLOR", "1")));
        let child = command.stdin(side()).stdout(side()).stderr(side()).spawn().unwrap();
        Self { terminal: pair.master.into(), child, unread: String::new(), _home: None }
    }

    fn send(&mut self, keys: &str) {
        self.terminal.write_all(keys.as_bytes()).unwrap();
    }

    /// Waits for a text, and gives what came before it.
    #[track_caller]
    fn expect(&mut self, text: &str) -> String {
        while !self.unread.contains(text) {
            let mut bytes = [0; 1 << 14];
            let is_ready =
                poll(&mut [PollFd::new(self.terminal.as_fd(), PollFlags::POLLIN)], PATIENCE_MS) == Ok(1);
            let count = if is_ready { self.terminal.read(&mut bytes).unwrap_or(0) } else { 0 };
            assert!(count > 0, "no {text:?} in {:?}", self.unread);
            self.unread += &String::from_utf8_lossy(&bytes[..count]);
        }
        let (before, after) = self.unread.split_once(text).unwrap();
        let before = before.to_owned();
        self.unread = after.to_owned();
        before
    }

    /// Types a line and presses Enter, and gives what is printed before the next prompt.
    #[track_caller]
    fn enter(&mut self, line: &str) -> String {
        self.send(&format!("{line}\r"));
        self.expect("\x1b[?2004l");
        self.expect(READY).replace('\r', "").trim_matches('\n').to_owned()
    }

    fn paste(&mut self, text: &str) -> String {
        self.enter(&format!("\x1b[200~{text}\x1b[201~"))
    }

    /// The terminal is not the child's controlling one, so this sends what it would for Ctrl-C.
    fn interrupt(&self) {
        kill(Pid::from_raw(self.child.id() as i32), Signal::SIGINT).unwrap();
    }

    fn status(&mut self) -> Option<i32> {
        self.child.wait().unwrap().code()
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

#[test]
fn an_expression_prints_and_an_error_does_not_end_it() {
    let mut repl = Session::new();
    assert_eq!(repl.enter("6 * 7"), "42");
    assert!(repl.enter("1 / 0").contains("ZeroDivisionError"));
    assert!(repl.enter("1 +").contains("SyntaxError"));
    assert_eq!(repl.enter("None"), "");
    assert_eq!(repl.enter("str(_)"), "'42'");
    assert!(repl.enter("set(range(1000))").ends_with("18, 19, ...}  # 1000 elements"));
    repl.send("exit(4)\r");
    assert_eq!(repl.status(), Some(4));
}

#[test]
fn a_typed_block_is_indented() {
    let mut repl = Session::new();
    for line in ["def sign(x):", "if x < 0:", "s = -1", "else:", "s = [1,", "2][0]", "\x7freturn s", ""] {
        assert_eq!(repl.enter(line), "", "{line}");
    }
    assert_eq!(repl.enter("sign(-5), sign(5)"), "(-1, 1)");
}

#[test]
fn a_program_can_be_pasted_twice() {
    let mut repl = Session::new();
    assert_eq!(repl.paste(PROGRAM), "size 3");
    assert_eq!(repl.paste(&PROGRAM.replace("(2, 3)", "(2, 3), (3, 4)")), "size 6");
    assert!(repl.enter("path := {(1, 1)}").contains("RuleError"));
}

#[test]
fn a_paste_may_arrive_as_typing() {
    let mut repl = Session::new();
    for _ in 0..2 {
        repl.send(&PROGRAM.replace('\n', "\r"));
        let before = repl.expect("size 3");
        assert!(!before.contains("Error"), "{before}");
    }
}

#[test]
fn a_rule_set_entered_again_leaves_no_stale_facts() {
    let mut repl = Session::new();
    repl.paste(PROGRAM);
    repl.enter("alias := path");
    for line in ["rules closure:", "path(y, x) if edge(x, y)", ""] {
        repl.enter(line);
    }
    assert_eq!(repl.enter("path, alias == path"), "({(2, 1), (3, 2)}, True)");
    assert_eq!(
        repl.enter(":rules"),
        "rules closure:\n    path(y, x) if edge(x, y)\n    # path is maintained"
    );
}

#[test]
fn tab_completes_names_fields_and_predicates() {
    let mut repl = Session::new();
    repl.paste(
        "class C:\n    def setup(weight): pass\nthing := C(7)\nrules r:\n    grandparent(x) if base(x)\n",
    );
    assert_eq!(repl.enter("thi\t.wei\t"), "7");
    assert_eq!(repl.enter("infer(grandp\t, base={1}, rules=r)"), "{1}");
    assert_eq!(repl.enter(":tab\t {(10, 'a'), (9, 'bc')}"), " 9  'bc'\n10  'a'\n(2 rows)");
}

#[test]
fn an_interrupt_stops_inference_and_keeps_the_state() {
    let mut repl = Session::new();
    repl.paste(&format!("kept := 5\n{ENDLESS}"));
    repl.send("count(n)\r");
    repl.expect("inferring");
    repl.interrupt();
    assert!(repl.expect(READY).contains("interrupted"));
    repl.send("input('ask' * 2)\r");
    repl.expect("askask");
    repl.interrupt();
    assert!(repl.expect(READY).contains("interrupted"));
    repl.enter("if kept:");
    repl.send("\x03");
    repl.expect(READY);
    assert_eq!(repl.enter("kept"), "5");
}

#[test]
fn an_interrupted_program_exits_with_130() {
    for program in ["print('go')\nwhile True: pass", "input('go')"] {
        let home = tempdir().unwrap();
        let mut run = Session::start(home.path(), &["-c", program], false);
        run.expect("go");
        run.interrupt();
        assert_eq!(run.status(), Some(130));
    }
}

#[test]
fn history_lasts_between_runs() {
    let home = tempdir().unwrap();
    let mut first = Session::start(home.path(), &[], false);
    first.expect(READY);
    for line in ["for n in [20]:", "print(n + 1)", ""] {
        first.enter(line);
    }
    first.send("\x04");
    assert_eq!(first.status(), Some(0));
    let mut second = Session::start(home.path(), &[], false);
    second.expect(READY);
    assert_eq!(second.enter("\x1b[A"), "21");
}

#[test]
fn commands_load_time_reset_help_and_quit() {
    let home = tempdir().unwrap();
    fs::write(home.path().join("p.alda"), PROGRAM).unwrap();
    let mut repl = Session::start(home.path(), &["-i", "p.alda"], false);
    assert!(repl.expect(READY).contains("size 3"));
    assert_eq!(repl.enter(":load p.alda"), "size 3");
    assert!(repl.enter(":time count(path)").starts_with("3\ntook "));
    assert_eq!(repl.enter(":reset"), "");
    assert!(repl.enter("edge").contains("NameError"));
    assert!(repl.enter(":help").contains(":table EXPR"));
    assert!(repl.enter(":help headers").contains("header=True"));
    assert!(repl.enter(":nonsense").contains("no command"));
    repl.send(":quit\r");
    assert_eq!(repl.status(), Some(0));
}

#[test]
fn colour_follows_no_color() {
    for has_colour in [true, false] {
        let home = tempdir().unwrap();
        let mut repl = Session::start(home.path(), &[], has_colour);
        repl.expect(READY);
        repl.send("not missing\r");
        assert_eq!(repl.expect("\x1b[?2004l").contains("\x1b[35mnot"), has_colour);
        assert_eq!(repl.expect(READY).contains("\x1b[0m"), has_colour);
    }
}
