//! `--explore`: simulates a program with one seed after another, until one fails.

use std::cell::RefCell;
use std::io::{self, Write};
use std::rc::Rc;

use alda::{Builder, ErrorKind};

use crate::options::Resources;
use crate::script::{Script, Trace};
use crate::{interrupt, report, terminal};

/// Only what the failing run printed is shown, and of a great deal only the end.
const MAX_KEPT_BYTES: usize = 16 << 20;

#[derive(Clone, Default)]
struct Kept(Rc<RefCell<Vec<u8>>>);

impl Kept {
    fn text(&self) -> String {
        String::from_utf8_lossy(&self.0.borrow()).into_owned()
    }
}

impl Write for Kept {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut kept = self.0.borrow_mut();
        if kept.len() > MAX_KEPT_BYTES {
            kept.drain(..MAX_KEPT_BYTES / 2);
        }
        kept.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn run(resources: &Resources, script: &Script<'_>, count: u64) -> Result<u8, String> {
    if script.program.is_none() {
        return Err("--explore needs a program".to_owned());
    }
    let first = resources.seed.unwrap_or(1);
    for seed in (0..count).map(|tried| first.wrapping_add_unsigned(tried)) {
        let (output, errors) = (Kept::default(), Kept::default());
        let builder = script.builder(resources).simulate(seed).stdout(output.clone()).stderr(errors.clone());
        let trace = resources.trace.as_deref().map(Trace::create).transpose()?;
        let mut interpreter = trace.into_iter().fold(builder, Builder::trace_messages).build();
        interrupt::direct_to(&interpreter, false);
        let Err(error) = script.run(&mut interpreter) else { continue };
        match error.kind() {
            ErrorKind::Exit(0) => {}
            ErrorKind::Unreadable | ErrorKind::Compile | ErrorKind::Interrupted => return Ok(report(&error)),
            _ => {
                terminal::print(&output.text());
                terminal::print_error(&errors.text());
                let status = report(&error);
                terminal::print_error(&format!(
                    "seed {seed} fails: repeat it with --seed {seed} in place of --explore\n"
                ));
                return Ok(status);
            }
        }
    }
    terminal::print_error(&format!("no failure in {count} run{}\n", if count == 1 { "" } else { "s" }));
    Ok(0)
}
