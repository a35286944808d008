//! Times relations and constraint rules beside SWI-Prolog, checks that the answers agree, and prints Markdown.
//!
//! Each program defines `run`, and only the processor time of that call counts. So neither side pays for starting
//! or loading, and SWI-Prolog does not pay for compiling its constraint rules. Alda's compiling does count.

use std::path::Path;
use std::process::{Command, Stdio};

use alda::Interpreter;
use anyhow::{Context, Result, ensure};
use clap::Parser;
use cpu_time::ThreadTime;

const RELATIONS: [&str; 4] = ["reverse", "queens", "zebra", "permutation-sort"];
const CONSTRAINTS: [&str; 4] = ["sieve", "leq-cycle", "union-find", "confused-queens"];

const PROLOG_GOAL: &str = "statistics(cputime, Start), once(run(Answer)), statistics(cputime, End), \
                           Seconds is End - Start, format('~w ~6f', [Answer, Seconds])";

/// Times Alda's search beside SWI-Prolog. Run nothing else meanwhile.
#[derive(Parser)]
struct Options {
    /// Measure only these workloads
    #[arg(long, value_delimiter = ',', value_parser = [RELATIONS, CONSTRAINTS].concat())]
    only: Vec<String>,
    /// Take the best of this many runs
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..))]
    runs: u8,
}

/// A checksum of all the answers, and the seconds that they took.
type Run = (i64, f64);

fn main() -> Result<()> {
    let options = Options::parse();
    ensure!(!cfg!(debug_assertions), "build the benchmark with --release");
    table(&options, "Relations", &RELATIONS, &["depth", "interleave"])?;
    table(&options, "Constraints", &CONSTRAINTS, &["depth"])
}

/// Each search is compared with the column before it, and the first with SWI-Prolog.
fn table(options: &Options, title: &str, workloads: &[&str], searches: &[&str]) -> Result<()> {
    let names = [&["SWI-Prolog"], searches].concat();
    let ratios = names.windows(2).map(|pair| format!("{} / {}", pair[1], pair[0]));
    let columns: Vec<_> = names.iter().map(|name| name.to_string()).chain(ratios).collect();
    println!("\n| {title} | {} |\n|---|{}", columns.join(" | "), "---|".repeat(columns.len()));

    let (mut logarithms, mut count) = (vec![0.0; searches.len()], 0.0);
    for workload in
        workloads.iter().filter(|it| options.only.is_empty() || options.only.contains(&it.to_string()))
    {
        let times = race(workload, searches, options.runs)?;
        print!("| {workload} |");
        times.iter().for_each(|seconds| print!(" {seconds:.3} s |"));
        for (pair, logarithm) in times.windows(2).zip(&mut logarithms) {
            print!(" {:.2} |", pair[1] / pair[0]);
            *logarithm += (pair[1] / pair[0]).ln();
        }
        println!();
        count += 1.0;
    }
    if count > 0.0 {
        let means: String = logarithms.iter().map(|sum| format!(" {:.2} |", (sum / count).exp())).collect();
        println!("| Geometric mean |{}{means}", " |".repeat(names.len()));
    }
    Ok(())
}

/// The best time of SWI-Prolog and of each search. They take turns, so that a slow spell touches all alike.
fn race(workload: &str, searches: &[&str], runs: u8) -> Result<Vec<f64>> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let program = std::fs::read_to_string(root.join(format!("programs/search/{workload}.alda")))?;
    let mut best = vec![f64::INFINITY; 1 + searches.len()];
    for _ in 0..runs {
        let (expected, seconds) = prolog(&root.join(format!("peers/prolog/{workload}.pl")))?;
        best[0] = best[0].min(seconds);
        for (search, best) in searches.iter().zip(&mut best[1..]) {
            let (answer, seconds) = alda(&program, search)?;
            ensure!(
                answer == expected,
                "{workload} gives {answer} by '{search}', and {expected} in SWI-Prolog"
            );
            *best = best.min(seconds);
        }
    }
    Ok(best)
}

fn alda(program: &str, search: &str) -> Result<Run> {
    let mut alda = Interpreter::builder().threads(1).build();
    alda.run(program)?;
    let start = ThreadTime::now();
    let answer = alda.eval(&format!("run('{search}')"))?;
    Ok((answer, start.elapsed().as_secs_f64()))
}

fn prolog(program: &Path) -> Result<Run> {
    let mut command = Command::new("swipl");
    command.args(["-O", "-q", "-g", PROLOG_GOAL, "-t", "halt"]).arg(program).stderr(Stdio::inherit());
    let output = command.output().context("cannot start `swipl`: install SWI-Prolog")?;
    ensure!(output.status.success(), "{} failed with {}", program.display(), output.status);
    let printed = String::from_utf8(output.stdout)?;
    let (answer, seconds) =
        printed.split_once(' ').with_context(|| format!("SWI-Prolog printed {printed:?}"))?;
    Ok((answer.parse()?, seconds.parse()?))
}
