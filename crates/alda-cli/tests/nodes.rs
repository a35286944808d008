//! Programs whose processes run in `alda node` on loopback.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, ChildStderr, Command, Stdio};

use hmac::{Hmac, KeyInit, Mac};
use tempfile::TempDir;

const SECRET: &str = "a secret of the tests";

/// A folder with a program and a cookie.
struct Site(TempDir);

struct Node {
    child: Child,
    log: BufReader<ChildStderr>,
    address: String,
}

impl Site {
    fn new(program: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("p.alda"), program).unwrap();
        fs::write(folder.path().join("cookie"), SECRET).unwrap();
        // As PowerShell would save it.
        let saved: Vec<u8> =
            format!("\u{feff}{SECRET}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
        fs::write(folder.path().join("saved"), saved).unwrap();
        fs::write(folder.path().join("wrong"), "another").unwrap();
        Self(folder)
    }

    fn command(&self) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_alda"));
        command.current_dir(&self.0).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn node(&self) -> Node {
        let mut child = self
            .command()
            .args(["node", "--listen", "0", "--cookie-file", "cookie", "p.alda"])
            .spawn()
            .unwrap();
        let mut node =
            Node { log: BufReader::new(child.stderr.take().unwrap()), child, address: String::new() };
        node.address = node.expect("listening on 127.0.0.1:").rsplit(' ').next().unwrap().to_owned();
        node
    }

    fn start(&self, cookie: &str, arguments: &[&str]) -> Child {
        self.command()
            .args(["--timeout", "60", "--cookie-file", cookie, "p.alda"])
            .args(arguments)
            .spawn()
            .unwrap()
    }

    fn run(&self, arguments: &[&str]) -> (i32, String, String) {
        finish(self.start("saved", arguments))
    }
}

fn finish(child: Child) -> (i32, String, String) {
    let (done, text) = (child.wait_with_output().unwrap(), |bytes| String::from_utf8(bytes).unwrap());
    (done.status.code().unwrap(), text(done.stdout), text(done.stderr))
}

impl Node {
    /// The next line of its log that is not empty, which must have this text.
    #[track_caller]
    fn expect(&mut self, text: &str) -> String {
        let line =
            self.log.by_ref().lines().map(Result::unwrap).find(|line| !line.trim().is_empty()).unwrap();
        assert!(line.contains(text), "{line}");
        line
    }

    /// A connection that has been through the handshake.
    fn authenticated(&self) -> TcpStream {
        let (mut stream, mut greeting, own) = (TcpStream::connect(&self.address).unwrap(), [0; 37], [7; 32]);
        stream.read_exact(&mut greeting).unwrap();
        let key = Hmac::<sha2::Sha256>::new_from_slice(SECRET.as_bytes()).unwrap();
        let proof = key.chain_update("program").chain_update(&greeting[5..]).chain_update(own).finalize();
        stream.write_all(&[&own[..], &proof.into_bytes()].concat()).unwrap();
        stream.read_exact(&mut [0; 32]).unwrap();
        stream
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

const PROGRAM: &str = "
import sys
from collections import Counter, defaultdict, deque, namedtuple
from dataclasses import dataclass
from enum import Enum
Point, Colour := namedtuple('Point', 'x y'), Enum('Colour', 'RED')

@dataclass
class Entry:
    parts: list

class Echo extends process:
    def receive(msg=('echo', value), from_=p):
        send(('echoed', value), to=p)
    def receive(msg=('divide', n)):
        1 / n
    def receive(msg=('delegate', node)):
        helper := new(Echo, at=node, daemon=True)
        start(helper)
        send(('echo', helper), to=helper)
    def receive(msg=('echoed', helper)):
        send(('helper', helper, nodeof(self)), to=parent())
    def run():
        await('stop' in received)

def echoed(value):
    reset(received)
    send(('echo', value), to=echo)
    await(some ('echoed', copy) in received)
    return copy

if __name__ == '__main__':
    task, first, *others := sys.argv[1:]
    echo := new(Echo, at=first)
    start(echo)
    if task == 'values':
        for value in [None, -2 ** 80, 1.5, 'é', b'b', ((), [{1}], {'k': frozenset([2])}), Point(1, [2]), Entry([Entry([])]),
                      deque([1], 4), bytearray(b'x'), range(1, 9, 2), Counter('aab'), defaultdict(list, a=[1]), Entry, int, Colour.RED, echo, self]:
            assert echoed(value) == value and type(echoed(value)) is type(value), value
        ring := [[1]] * 2
        ring.append((ring, KeyError('k'), {}))
        ring := echoed(ring)
        print(ring[0] is ring[1], ring[2][0] is ring, ring[2][1:])
        for refused in [len, lambda: 0, 'x' * (17 << 20)]:
            try:
                echoed(refused)
            except (TypeError, ValueError) as e:
                print(e)
    elif task == 'delegate':
        send(('delegate', others[0]), to=echo)
        await(some ('helper', helper, node) in received)
        print(node == nodeof(echo), others[0] in str(nodeof(helper)))
    elif task == 'divide':
        send(('divide', 0), to=echo)
    elif task == 'chatter':
        print(echoed('ready'), flush=True)
        while True:
            echoed(1)
    elif task == 'survive':
        print(echoed('ready'), flush=True)
        try:
            await(False)
        except ConnectionError as e:
            print(e)
    elif task == 'deadlock':
        await(False)
    send('stop', to=echo)
";

#[test]
fn two_phase_commit_runs_across_two_nodes() {
    let example = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples/two-phase-commit.alda");
    let site = Site::new(&fs::read_to_string(example).unwrap());
    let nodes = [site.node(), site.node()];
    let expected = "order of 3: commit\norder of 9: abort\norder of 4: commit\norder of 2: abort\n";
    // The nodes serve one program after another, and several at once.
    for together in [1, 2] {
        let programs: Vec<_> =
            (0..together).map(|_| site.start("cookie", &[&nodes[0].address, &nodes[1].address])).collect();
        programs.into_iter().for_each(|it| assert_eq!(finish(it), (0, expected.to_owned(), String::new())));
    }
}

#[test]
fn data_crosses_and_code_does_not() {
    let site = Site::new(PROGRAM);
    let expected = "True True (KeyError('k'), {})
a 'builtin_function_or_method' cannot go to another machine: messages there are data, never code
a 'function' cannot go to another machine: messages there are data, never code
a message to another machine may take at most 16 MiB
";
    assert_eq!(site.run(&["values", &site.node().address]), (0, expected.to_owned(), String::new()));
}

#[test]
fn a_process_on_one_node_creates_and_reaches_one_on_another() {
    let site = Site::new(PROGRAM);
    let nodes = [site.node(), site.node()];
    assert_eq!(
        site.run(&["delegate", &nodes[0].address, &nodes[1].address]),
        (0, "True True\n".to_owned(), String::new())
    );
}

#[test]
fn failures_and_deadlocks_on_a_node_are_reported_by_the_program() {
    let site = Site::new(PROGRAM);
    let node = site.node();
    let echo = format!("<Echo:1 at {}>", node.address);
    let (status, _, errors) = site.run(&["divide", &node.address]);
    assert!(status == 1 && errors.contains(&format!("ZeroDivisionError in {echo}")), "{errors}");
    assert!(errors.contains("p.alda:16 in Echo.receive"), "{errors}");
    let (status, _, errors) = site.run(&["deadlock", &node.address]);
    assert!(status == 1 && errors.contains(&format!("{echo}: waiting at p.alda:24")), "{errors}");
}

#[test]
fn a_node_that_is_killed_midway_is_reported_by_name() {
    let site = Site::new(PROGRAM);
    for (task, expected_status) in [("chatter", 1), ("survive", 0)] {
        let node = site.node();
        let (mut program, address) = (site.start("cookie", &[task, &node.address]), node.address.clone());
        program.stdout.as_mut().unwrap().read_exact(&mut [0; "ready\n".len()]).unwrap();
        drop(node);
        let (status, output, errors) = finish(program);
        let report = output + &errors;
        assert!(
            status == expected_status && report.contains(&format!("lost the node at {address}")),
            "{report}"
        );
    }
}

#[test]
fn bad_peers_are_refused_and_the_node_goes_on() {
    let site = Site::new(PROGRAM);
    let mut node = site.node();

    let (status, _, errors) = finish(site.start("wrong", &["nothing", &node.address]));
    assert!(status == 1 && errors.contains("it refused the cookie"), "{errors}");
    node.expect("it does not hold the cookie");

    TcpStream::connect(&node.address).unwrap().write_all(&[b'x'; 100]).unwrap();
    node.expect("refused");
    let welcome = [0, 0, 0, 4, 1, 1, b'n', 1];
    for before in [&[][..], &welcome] {
        for (frame, cause) in
            [(&[255; 4][..], "over the limit of 16 MiB"), (&[0, 0, 0, 2, 99, 99], "malformed frame")]
        {
            let mut stream = node.authenticated();
            stream.write_all(&[before, frame].concat()).unwrap();
            node.expect(cause);
        }
    }

    let _silent = TcpStream::connect(&node.address).unwrap();
    assert_eq!(site.run(&["nothing", &node.address]).0, 0);
    node.expect("it was silent for too long");
}

#[test]
fn what_is_not_a_node_is_named() {
    let (site, listener) = (Site::new(PROGRAM), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = listener.local_addr().unwrap().to_string();
    let program = site.start("cookie", &["nothing", &address]);
    let (mut stream, _) = listener.accept().unwrap();
    stream.write_all(b"HTTP/1.1 400 Bad Request\r\n").unwrap();
    let errors = finish(program).2;
    assert!(
        errors.contains(&format!("cannot use the node at {address}: it is not an Alda node")),
        "{errors}"
    );
    assert!(site.run(&["nothing", "no port"]).2.contains("an address is written 'host:port'"));
}

#[test]
fn a_simulation_hosts_all_nodes_itself() {
    let done = finish(
        Site::new(PROGRAM)
            .command()
            .args(["--seed", "1", "p.alda", "delegate", "a:1", "b:2"])
            .spawn()
            .unwrap(),
    );
    assert_eq!(done, (0, "True True\n".to_owned(), String::new()));
}
