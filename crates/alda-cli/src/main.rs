//! The `alda` command.

mod check;
mod explore;
mod input;
mod interrupt;
mod manual;
mod node;
mod options;
mod repl;
mod script;
mod terminal;

use std::io::{self, BufWriter, IsTerminal};
use std::path::Path;
use std::process::ExitCode;

use alda::{Builder, ErrorKind, Interpreter};
use clap::{CommandFactory, Parser};

use crate::options::{Options, Program, Resources, Task};
use crate::script::{Script, Trace};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const FAILED: u8 = 1;
const BAD_USAGE: u8 = 2;
const LIMIT_REACHED: u8 = 3;
const INTERRUPTED: u8 = 130;

fn main() -> ExitCode {
    let options = Options::parse();
    ExitCode::from(match options.task() {
        Task::Run(program, arguments) => run(&options, program, arguments).unwrap_or_else(bad_usage),
        Task::Node(address, words) => node::run(&options.resources, address, words).unwrap_or_else(bad_usage),
        Task::Check(files, format) => check::run(files, format),
        Task::Completions(shell) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Options::command(), "alda", &mut script);
            terminal::print(&String::from_utf8_lossy(&script));
            0
        }
        Task::Help(topic) => manual::show(&topic),
    })
}

fn run(options: &Options, program: Option<Program<'_>>, arguments: &[String]) -> Result<u8, String> {
    let (resources, script) = (&options.resources, Script::new(program, arguments)?);
    if let Some(count) = resources.explore {
        return explore::run(resources, &script, count.get());
    }
    let has_prompt = options.interactive || program.is_none();
    let trace = resources.trace.as_deref().map(Trace::create).transpose()?;
    let start = || {
        let builder = script.builder(resources).stdin(input::for_program(has_prompt));
        let builder = trace.iter().cloned().fold(builder, Builder::trace_messages);
        let interpreter = builder.on_process_error(|error| terminal::draw(&error)).build();
        interrupt::direct_to(&interpreter, has_prompt);
        interpreter
    };
    let mut interpreter = start();
    let outcome = script.run(&mut interpreter);
    let mut status = outcome.as_ref().map_or_else(report, |()| 0);
    if has_prompt && !outcome.is_err_and(|error| error.kind() == ErrorKind::Unreadable) {
        status = repl::run(&mut interpreter, &start, program.is_none());
    }
    if resources.profile {
        terminal::print_error(&interpreter.profile());
    }
    // The system takes the memory back far quicker than freeing each value would.
    std::mem::forget(interpreter);
    Ok(status)
}

fn bad_usage(problem: String) -> u8 {
    terminal::print_error(&format!("alda: {problem}\n"));
    BAD_USAGE
}

fn folder_of(file: &str) -> &Path {
    Path::new(file).parent().unwrap_or(Path::new(""))
}

/// An interpreter that may do all that its user may, and imports from `folder` first.
fn builder(resources: &Resources, folder: &Path) -> Builder {
    let mut builder =
        Interpreter::builder().allow_all_files().allow_environment().allow_clock().import_path(folder);
    if let Some(folders) = std::env::var_os("ALDA_PATH") {
        builder = std::env::split_paths(&folders).fold(builder, Builder::import_path);
    }
    if !io::stdout().is_terminal() {
        builder = builder.stdout(BufWriter::new(io::stdout()));
    }
    if terminal::can_redraw(&io::stderr()) {
        builder = builder.on_progress(terminal::show_progress);
    }
    if resources.profile {
        builder = builder.profile();
    }
    if resources.debug {
        builder = builder.show_debug();
    }
    builder = resources.seed.into_iter().fold(builder, Builder::simulate);
    builder = resources.loss.into_iter().fold(builder, Builder::message_loss);
    builder = resources.cookie_file.iter().cloned().fold(builder, Builder::allow_network);
    builder = resources.threads.iter().fold(builder, |it, threads| it.threads(threads.get().into()));
    builder = resources.timeout.into_iter().fold(builder, Builder::timeout);
    builder = resources.max_steps.into_iter().fold(builder, Builder::max_steps);
    resources.max_memory.into_iter().fold(builder, Builder::max_memory)
}

/// Shows an error, and gives the exit status for it.
fn report(error: &alda::Error) -> u8 {
    let status = match error.kind() {
        ErrorKind::OutputClosed => return 0,
        ErrorKind::Exit(status) => {
            error.to_string().lines().for_each(|line| terminal::print_error(&format!("{line}\n")));
            return status as u8;
        }
        ErrorKind::Unreadable => BAD_USAGE,
        ErrorKind::Limit => LIMIT_REACHED,
        ErrorKind::Interrupted => INTERRUPTED,
        _ => FAILED,
    };
    terminal::draw(error);
    status
}
