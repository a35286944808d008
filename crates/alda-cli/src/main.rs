//! The `alda` command.

mod check;
mod input;
mod interrupt;
mod manual;
mod options;
mod repl;
mod terminal;

use std::io::{self, BufWriter, IsTerminal};
use std::path::Path;
use std::process::ExitCode;

use alda::{Builder, ErrorKind, Interpreter};
use clap::{CommandFactory, Parser};

use crate::options::{Options, Program, Resources, Task};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const FAILED: u8 = 1;
const BAD_USAGE: u8 = 2;
const LIMIT_REACHED: u8 = 3;
const INTERRUPTED: u8 = 130;

fn main() -> ExitCode {
    let options = Options::parse();
    ExitCode::from(match options.task() {
        Task::Run(program, arguments) => run(&options, program, arguments),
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

fn run(options: &Options, program: Option<Program<'_>>, arguments: &[String]) -> u8 {
    let has_prompt = options.interactive || program.is_none();
    let (name, folder) = match program {
        Some(Program::File(file)) => (file, folder_of(file)),
        Some(Program::Code(_)) => ("-c", Path::new("")),
        Some(Program::Input) => ("-", Path::new("")),
        None => ("", Path::new("")),
    };
    let start = || {
        let argv = std::iter::once(name).chain(arguments.iter().map(String::as_str));
        let input = input::for_program(has_prompt);
        let mut interpreter = builder(&options.resources, folder).arguments(argv).stdin(input).build();
        interrupt::direct_to(&interpreter, has_prompt);
        options.resources.seed.map_or(Ok(()), |seed| interpreter.seed_random(seed)).map(|()| interpreter)
    };
    let piped = match program {
        Some(Program::Input) => io::read_to_string(io::stdin()),
        _ => Ok(String::new()),
    };
    let Ok(piped) = piped else {
        terminal::print_error("alda: standard input could not be read as UTF-8 text\n");
        return BAD_USAGE;
    };
    let mut interpreter = match start() {
        Ok(interpreter) => interpreter,
        Err(error) => return report(&error),
    };
    let outcome = match program {
        Some(Program::File(file)) => interpreter.run_file(file),
        Some(Program::Code(code)) => interpreter.run(code),
        Some(Program::Input) => interpreter.run_named("<stdin>", piped.trim_start_matches('\u{feff}')),
        None => Ok(()),
    };
    let mut status = outcome.as_ref().map_or_else(report, |()| 0);
    if has_prompt && !outcome.is_err_and(|error| error.kind() == ErrorKind::Unreadable) {
        status = repl::run(&mut interpreter, &start, program.is_none());
    }
    if options.resources.profile {
        terminal::print_error(&interpreter.profile());
    }
    // The system takes the memory back far quicker than freeing each value would.
    std::mem::forget(interpreter);
    status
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
        builder = builder.stdout(BufWriter::new(io::stdout().lock()));
    }
    if terminal::can_redraw(&io::stderr()) {
        builder = builder.on_progress(terminal::show_progress);
    }
    if resources.profile {
        builder = builder.profile();
    }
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
