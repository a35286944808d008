//! The command line.

use std::num::NonZero;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};

/// A scripting language with logic rules built in.
#[derive(Parser)]
#[command(name = "alda", version, arg_required_else_help = true, disable_help_subcommand = true)]
#[command(override_usage = "alda [OPTIONS] [run] FILE [ARG]...\n       alda [OPTIONS] -c CODE [ARG]...")]
pub struct Options {
    #[command(subcommand)]
    command: Option<Command>,

    /// Run this program, with any arguments that follow
    #[arg(short = 'c', value_name = "CODE", num_args = 1.., allow_hyphen_values = true)]
    code: Vec<String>,

    #[command(flatten)]
    pub resources: Resources,
}

#[derive(Subcommand)]
enum Command {
    /// Run a file. What follows it is the program's `sys.argv`
    Run {
        #[arg(value_name = "FILE", required = true, trailing_var_arg = true)]
        words: Vec<String>,
    },
    #[command(external_subcommand)]
    File(Vec<String>),
}

#[derive(Args)]
pub struct Resources {
    /// Use this many threads for inference [default: one for each core]
    #[arg(long, global = true, value_name = "N")]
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
}

/// What to run.
pub enum Program<'a> {
    File(&'a str),
    Code(&'a str),
}

impl Options {
    /// The program and the arguments after it, if one is named.
    pub fn program(&self) -> Option<(Program<'_>, &[String])> {
        match (&self.command, self.code.split_first()) {
            (_, Some((code, arguments))) => Some((Program::Code(code), arguments)),
            (Some(Command::Run { words } | Command::File(words)), None) => {
                words.split_first().map(|(file, arguments)| (Program::File(file), arguments))
            }
            (None, None) => None,
        }
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.ok_or("expected a number of seconds, such as 2 or 0.5")
}
