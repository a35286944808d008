//! The command line.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::num::NonZero;
use std::path::PathBuf;
use std::time::Duration;

use alda::Cookie;
use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};
use clap_complete::Shell;

const USAGE: &str = "alda [OPTIONS]                       start the REPL, or run piped input
       alda [OPTIONS] [run] FILE [ARG]...   run a file
       alda [OPTIONS] -c CODE [ARG]...      run a program given as text
       alda COMMAND";

const STATUSES: &str =
    "Exit status: 0 success, 1 an error in the program, 2 bad usage, 3 a limit reached, 130 interrupted.";

/// A scripting language with logic rules built in.
#[derive(Parser)]
#[command(name = "alda", version, disable_help_subcommand = true, override_usage = USAGE, after_help = STATUSES)]
pub struct Options {
    #[command(subcommand)]
    command: Option<Command>,

    /// Run this program, with any arguments that follow
    #[arg(short = 'c', value_name = "CODE", num_args = 1.., allow_hyphen_values = true)]
    code: Vec<String>,

    /// Start the REPL after the program, with its variables
    #[arg(short = 'i', global = true)]
    pub interactive: bool,

    #[command(flatten)]
    pub resources: Resources,
}

#[derive(Subcommand)]
enum Command {
    /// Run a file. What follows it is the program's `sys.argv`
    Run {
        #[arg(value_name = "FILE", required = true, trailing_var_arg = true, value_hint = ValueHint::FilePath)]
        words: Vec<String>,
    },
    /// Report the errors and warnings that can be found without running
    Check {
        #[arg(value_name = "FILE", required = true, value_hint = ValueHint::FilePath)]
        files: Vec<String>,
        /// How to report them
        #[arg(long, value_enum, default_value_t = Format::Text)]
        format: Format,
    },
    /// Import a program, and host its processes for programs that have the same --cookie-file
    Node {
        /// Where to listen: HOST:PORT, or just a port on loopback. Port 0 takes any that is free
        #[arg(long, value_name = "ADDR", default_value = "0", value_parser = listening_address)]
        listen: String,
        #[arg(value_name = "FILE", required = true, trailing_var_arg = true, value_hint = ValueHint::FilePath)]
        words: Vec<String>,
    },
    /// Print a script that completes this command in a shell
    Completions { shell: Shell },
    /// Show a page or a section of the manual
    Help { topic: Vec<String> },
    #[command(external_subcommand)]
    File(Vec<String>),
}

#[derive(Args, Clone, Default)]
pub struct Resources {
    /// Use this many threads for inference [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = thread_count)]
    pub threads: Option<NonZero<u8>>,

    /// Show each rule's time, tuples and rounds on standard error
    #[arg(long, global = true)]
    pub profile: bool,

    /// Stop after this many seconds
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,

    /// Stop after this many steps
    #[arg(long, global = true, value_name = "N")]
    pub max_steps: Option<u64>,

    /// Stop on needing more memory than this, such as 200M
    #[arg(long, global = true, value_name = "SIZE", value_parser = size)]
    pub max_memory: Option<usize>,

    /// Simulate: the schedule, message delays and `random` come from this seed, and time is virtual
    #[arg(long, global = true, value_name = "N", allow_negative_numbers = true)]
    pub seed: Option<i64>,

    /// Simulate with this many seeds, from --seed or 1 on, and report the first that fails
    #[arg(long, global = true, value_name = "K", conflicts_with = "interactive", value_parser = seed_count)]
    pub explore: Option<NonZero<u64>>,

    /// Drop messages on channels that are not reliable, with this probability
    #[arg(long, global = true, value_name = "P", value_parser = probability)]
    pub loss: Option<f64>,

    /// Write the messages to this file as a Mermaid sequence diagram
    #[arg(long, global = true, value_name = "FILE")]
    pub trace: Option<PathBuf>,

    /// Show what `debug(...)` writes, on standard error
    #[arg(long, global = true)]
    pub debug: bool,

    /// Read the secret that a program and its nodes share from this file
    #[arg(long, global = true, value_name = "FILE", value_parser = cookie)]
    pub cookie_file: Option<Cookie>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    /// Drawn for people, on standard error
    Text,
    /// One array for editors, on standard output
    Json,
}

/// What the command line asks for.
pub enum Task<'a> {
    /// A program, or else the REPL, and the arguments for it.
    Run(Option<Program<'a>>, &'a [String]),
    Check(&'a [String], Format),
    /// Where to listen, and the program with its arguments.
    Node(&'a str, &'a [String]),
    Completions(Shell),
    Help(String),
}

#[derive(Clone, Copy)]
pub enum Program<'a> {
    File(&'a str),
    Code(&'a str),
    Input,
}

impl Options {
    pub fn task(&self) -> Task<'_> {
        if let Some((code, arguments)) = self.code.split_first() {
            return Task::Run(Some(Program::Code(code)), arguments);
        }
        match &self.command {
            Some(Command::Run { words } | Command::File(words)) => {
                let program = if words[0] == "-" { Program::Input } else { Program::File(&words[0]) };
                Task::Run(Some(program), &words[1..])
            }
            Some(Command::Check { files, format }) => Task::Check(files, *format),
            Some(Command::Node { listen, words }) => Task::Node(listen, words),
            Some(Command::Completions { shell }) => Task::Completions(*shell),
            Some(Command::Help { topic }) => Task::Help(topic.join(" ")),
            None => {
                Task::Run((!self.interactive && !io::stdin().is_terminal()).then_some(Program::Input), &[])
            }
        }
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.ok_or("expected a number of seconds, such as 2 or 0.5")
}

fn thread_count(text: &str) -> Result<NonZero<u8>, &'static str> {
    text.parse().map_err(|_| "expected a whole number from 1 to 255")
}

fn seed_count(text: &str) -> Result<NonZero<u64>, &'static str> {
    text.parse().map_err(|_| "expected a whole number, at least 1")
}

fn probability(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|it| (0.0..=1.0).contains(it))
        .ok_or("expected a probability from 0 to 1, such as 0.1")
}

fn cookie(file: &str) -> Result<Cookie, String> {
    /// Far more than any secret, and it keeps a device from being read for ever.
    const MAX_BYTES: u64 = 64 << 10;
    let mut secret = Vec::new();
    let length = File::open(file).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut secret));
    if length.map_err(|error| format!("cannot read it: {}", crate::terminal::cause_of(&error)))? as u64
        > MAX_BYTES
    {
        return Err(format!("a cookie may have at most {} KiB", MAX_BYTES >> 10));
    }
    Cookie::new(secret).ok_or_else(|| "it is empty. Put a long random text in it".to_owned())
}

/// A port with no host is on loopback.
fn listening_address(text: &str) -> Result<String, &'static str> {
    let (host, port) = text.rsplit_once(':').unwrap_or(("", text));
    let port: u16 = port.parse().map_err(|_| "expected HOST:PORT or a port, such as 127.0.0.1:7000")?;
    Ok(format!("{}:{port}", if host.is_empty() { "127.0.0.1" } else { host }))
}

/// Bytes, or a number of `K`, `M`, `G` or `T`, which are powers of 1024 and may be followed by `B` or `iB`.
fn size(text: &str) -> Result<usize, &'static str> {
    const EXPECTED: &str = "expected a size, such as 200M or 1.5G";
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let unit = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(&unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|it| *it == unit).ok_or(EXPECTED)?;
    let number = number.trim().parse::<f64>().ok().filter(|number| *number > 0.0).ok_or(EXPECTED)?;
    Ok((number * 1024_f64.powi(power as i32)) as usize)
}
