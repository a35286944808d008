//! Runs whole processes, and measures their time and peak memory.

use std::ffi::OsString;
use std::fmt;
use std::io::Read;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use wait4::Wait4;

/// A command line.
#[derive(Clone, Debug)]
pub struct Program(Vec<OsString>);

/// The best run of a program.
pub struct Run {
    pub seconds: f64,
    pub megabytes: f64,
    pub printed: String,
}

impl Program {
    pub fn new(name: impl Into<OsString>) -> Self {
        Self(vec![name.into()])
    }

    pub fn arg(mut self, argument: impl Into<OsString>) -> Self {
        self.0.push(argument.into());
        self
    }

    /// Whether a peer that is not required is installed.
    pub fn exists(&self) -> bool {
        Command::new(&self.0[0]).arg("-v").stdin(Stdio::null()).output().is_ok()
    }

    pub fn run(&self) -> Result<Run> {
        let began = Instant::now();
        let child = Command::new(&self.0[0]).args(&self.0[1..]).stdout(Stdio::piped()).spawn();
        let (mut child, mut printed) =
            (child.with_context(|| format!("cannot start {:?}", self.0[0]))?, String::new());
        child.stdout.take().context("the output is piped")?.read_to_string(&mut printed)?;
        let usage = child.wait4()?;
        let seconds = began.elapsed().as_secs_f64();
        ensure!(usage.status.success(), "{:?} failed with {}", self.0, usage.status);
        Ok(Run { seconds, megabytes: usage.rusage.maxrss as f64 / f64::from(1 << 20), printed })
    }
}

/// The quickest run of each program. They take turns, so that a slow spell of the machine touches all alike.
pub fn race(programs: &[Program], runs: usize) -> Result<Vec<Run>> {
    let mut best: Vec<Run> = programs.iter().map(Program::run).collect::<Result<_>>()?;
    for (at, program) in (1..runs).flat_map(|_| programs.iter().enumerate()) {
        let run = program.run()?;
        ensure!(run.printed == best[at].printed, "{program:?} gave two answers");
        if run.seconds < best[at].seconds {
            best[at] = run;
        }
    }
    Ok(best)
}

/// Fails unless all the runs printed the same.
pub fn agree(workload: &str, runs: &[Run]) -> Result<()> {
    let answers: Vec<&str> = runs.iter().map(|run| run.printed.trim()).collect();
    ensure!(answers.iter().all(|it| *it == answers[0]), "the answers to {workload} differ: {answers:?}");
    Ok(())
}

pub fn geometric_mean(ratios: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = ratios.len() as f64;
    (ratios.map(f64::ln).sum::<f64>() / count).exp()
}

/// Starts a Markdown table.
pub fn heading(title: &str, columns: &[&str]) {
    println!("\n### {title}\n\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

impl fmt::Display for Run {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:.3} s, {:.0} MB", self.seconds, self.megabytes)
    }
}
