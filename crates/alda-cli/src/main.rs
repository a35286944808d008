//! The `alda` command.

mod options;

use std::io::{self, BufReader, BufWriter, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;

use alda::{Builder, ErrorKind, Interpreter};
use clap::{CommandFactory, Parser};
use miette::{GraphicalReportHandler, GraphicalTheme};

use crate::options::{Options, Program, Resources};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let options = Options::parse();
    let Some((program, arguments)) = options.program() else {
        Options::command().error(clap::error::ErrorKind::MissingRequiredArgument, "name a file to run").exit()
    };
    let (name, folder) = match program {
        Program::File(file) => (file, Path::new(file).parent().unwrap_or(Path::new(""))),
        Program::Code(_) => ("-c", Path::new("")),
    };
    let argv = std::iter::once(name).chain(arguments.iter().map(String::as_str));
    let mut interpreter = builder(&options.resources, folder).arguments(argv).build();
    let outcome = match program {
        Program::File(file) => interpreter.run_file(file),
        Program::Code(code) => interpreter.run(code),
    };
    if options.resources.profile {
        let _ = io::stderr().write_all(interpreter.profile().as_bytes());
    }
    // The system takes the memory back far quicker than freeing each value would.
    std::mem::forget(interpreter);
    outcome.map_or_else(|error| report(&error), |()| ExitCode::SUCCESS)
}

/// An interpreter that may do all that its user may.
fn builder(resources: &Resources, folder: &Path) -> Builder {
    let mut builder = Interpreter::builder().allow_all_files().allow_environment().allow_clock();
    builder = builder.stdin(BufReader::new(io::stdin())).import_path(folder);
    if !io::stdout().is_terminal() {
        builder = builder.stdout(BufWriter::new(io::stdout().lock()));
    }
    if let Some(folders) = std::env::var_os("ALDA_PATH") {
        builder = std::env::split_paths(&folders).fold(builder, Builder::import_path);
    }
    if let Some(threads) = resources.threads {
        builder = builder.threads(threads.get().into());
    }
    if resources.profile {
        builder = builder.profile();
    }
    if let Some(time) = resources.timeout {
        builder = builder.timeout(time);
    }
    if let Some(steps) = resources.max_steps {
        builder = builder.max_steps(steps);
    }
    builder
}

/// Shows an error, and gives the exit status for it.
fn report(error: &alda::Error) -> ExitCode {
    let (status, text) = match error.kind() {
        ErrorKind::OutputClosed => return ExitCode::SUCCESS,
        ErrorKind::Exit(status) => {
            (status as u8, error.to_string().lines().flat_map(|it| [it, "\n"]).collect())
        }
        ErrorKind::Unreadable => (2, draw(error)),
        ErrorKind::Limit => (3, draw(error)),
        ErrorKind::Interrupted => (130, draw(error)),
        _ => (1, draw(error)),
    };
    // If standard error is closed too, the status is all that can be said.
    let _ = io::stderr().write_all(text.as_bytes());
    ExitCode::from(status)
}

fn draw(error: &alda::Error) -> String {
    let has_colour =
        io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|it| it.is_empty());
    let theme = if has_colour { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
    let mut text = String::new();
    let drawn =
        GraphicalReportHandler::new_themed(theme).with_wrap_lines(false).render_report(&mut text, error);
    drawn.map_or_else(|_| format!("{error}\n"), |()| text)
}
