//! `alda node`: hosts a program's processes for other machines.

use std::io::{self, LineWriter};

use alda::{Node, NodeEvent};

use crate::options::Resources;
use crate::{builder, folder_of, report, terminal};

/// `words` are the program's file and its arguments.
pub fn run(resources: &Resources, address: &str, words: &[String]) -> Result<u8, String> {
    let cookie = resources
        .cookie_file
        .clone()
        .ok_or("a node needs --cookie-file, with a secret that its programs share")?;
    if resources.seed.is_some()
        || resources.explore.is_some()
        || resources.trace.is_some()
        || resources.loss.is_some()
    {
        return Err("--seed, --explore, --loss and --trace are for the program, not for a node".to_owned());
    }
    let node = Node::bind(address, cookie)
        .map_err(|error| format!("cannot listen on {address}: {}", terminal::cause_of(&error)))?;
    // Its processes reach other nodes through their program, so it never connects to anything.
    let (address, resources, argv) =
        (node.address(), Resources { cookie_file: None, ..resources.clone() }, words.to_vec());
    // A node ends by being killed, so it must not sit on its output.
    let builder = move || {
        builder(&resources, folder_of(&argv[0])).arguments(&argv).stdout(LineWriter::new(io::stdout()))
    };
    let Err(error) = node.serve(&words[0], builder, move |event| match event {
        NodeEvent::Ready => terminal::print_error(&format!("alda: listening on {address}\n")),
        NodeEvent::Refused(peer, reason) => {
            terminal::print_error(&format!("alda: refused {peer}: {reason}\n"))
        }
        NodeEvent::Failed(error) => terminal::draw(&error),
        _ => {}
    });
    Ok(report(&error))
}
