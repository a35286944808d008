//! Times the `alda` command beside its peers, on generated inputs, and checks that all give the same answers.
//!
//! It prints Markdown. `docs/performance.md` explains the method.

mod chart;
mod contests;
mod inputs;
mod measure;
mod properties;

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use clap::{Parser, ValueEnum};

/// Times Alda beside its peers. Run nothing else meanwhile.
#[derive(Parser)]
struct Options {
    /// What to measure [default: everything]
    groups: Vec<Group>,
    /// Measure only these workloads
    #[arg(long, value_delimiter = ',')]
    only: Vec<String>,
    /// Take the best of this many runs
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..))]
    runs: u8,
    /// The seed of the inputs
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Measure this binary, and not a release build of the checkout
    #[arg(long)]
    alda: Option<PathBuf>,
    /// Also draw the ratios to the peers in this SVG file
    #[arg(long)]
    chart: Option<PathBuf>,
    /// Only write the input of a workload, at a percentage of its usual size
    #[arg(long, hide = true, num_args = 3, value_names = ["WORKLOAD", "PERCENT", "FOLDER"])]
    generate: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Group {
    /// Rule programs, beside Ascent
    Rules,
    /// Rules with updates and set queries, beside hand-indexed Python
    Mixed,
    /// Plain Python, beside CPython and Lua
    Scripts,
    /// Two threads beside one
    Threads,
    /// An empty program, beside CPython
    Startup,
    /// A tenth of the input beside all of it
    Growth,
    /// Shuffled rules and hypotheses
    Order,
    /// A thousand mutually recursive rules, beside gringo
    ManyRules,
    /// Messages between two processes, beside Python's `multiprocessing` queues
    Messages,
}

/// What all measurements share.
struct Bench {
    options: Options,
    alda: PathBuf,
    /// This crate's folder.
    home: PathBuf,
    /// Where inputs and the peer's build are kept.
    work: PathBuf,
}

fn main() -> Result<()> {
    let options = Options::parse();
    if let [workload, percent, folder] = &*options.generate {
        return inputs::generate(workload, options.seed, percent.parse()?, Path::new(folder));
    }
    let home = PathBuf::from(env!("CARGO_MANIFEST_DIR"));
    let target = home.join("../../target");
    let alda = match &options.alda {
        Some(alda) => alda.clone(),
        None => build(&home.join("../alda-cli"), &target)?.join("alda"),
    };
    let bench = Bench { options, alda, home, work: target.join("bench") };

    let (mut bars, chosen) = (Vec::new(), &bench.options.groups);
    for group in Group::value_variants().iter().filter(|group| chosen.is_empty() || chosen.contains(group)) {
        match group {
            Group::Rules => bars.extend(contests::rules(&bench)?),
            Group::Mixed => bars.extend(contests::mixed(&bench)?),
            Group::Scripts => bars.extend(contests::scripts(&bench)?),
            Group::Threads => properties::threads(&bench)?,
            Group::Startup => properties::startup(&bench)?,
            Group::Growth => properties::growth(&bench)?,
            Group::Order => properties::order(&bench)?,
            Group::ManyRules => properties::many_rules(&bench)?,
            Group::Messages => contests::messages(&bench)?,
        }
    }
    if let Some(path) = &bench.options.chart {
        std::fs::write(path, chart::draw(&bars))
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(())
}

/// Builds a package for release, and gives the folder of its binaries.
fn build(package: &Path, target: &Path) -> Result<PathBuf> {
    let mut cargo = Command::new(env!("CARGO"));
    if package.ends_with("ascent") {
        // The peer gets the compiler's defaults, and not the flags that suit Alda.
        cargo.env("CARGO_ENCODED_RUSTFLAGS", "");
    }
    let status = cargo
        .args(["build", "--release", "--locked", "--target-dir"])
        .arg(target)
        .current_dir(package)
        .status()?;
    ensure!(status.success(), "cannot build {}", package.display());
    Ok(target.join("release"))
}

impl Bench {
    /// Those of the workloads that were asked for.
    fn chosen<'a>(&self, workloads: &[&'a str]) -> Vec<&'a str> {
        let only = &self.options.only;
        workloads.iter().copied().filter(|name| only.is_empty() || only.iter().any(|it| it == name)).collect()
    }

    /// The folder of a workload's input. Another process writes it, because a child's peak memory is never
    /// reported as less than its parent's.
    fn input(&self, workload: &str, percent: usize) -> Result<PathBuf> {
        let seed = self.options.seed.to_string();
        let folder = self.work.join(format!("{workload}-{seed}-{percent}"));
        if !folder.exists() {
            let mut generator = Command::new(std::env::current_exe()?);
            generator.args(["--seed", &seed, "--generate", workload, &percent.to_string()]).arg(&folder);
            ensure!(generator.status()?.success(), "cannot write the input of {workload}");
        }
        Ok(folder)
    }

    fn program(&self, workload: &str) -> PathBuf {
        self.home.join(format!("programs/{}.alda", if workload.starts_with("tc-") { "tc" } else { workload }))
    }

    /// The command that runs a rule workload in Alda.
    fn alda_on(&self, workload: &str, percent: usize) -> Result<measure::Program> {
        Ok(measure::Program::new(&self.alda).arg(self.program(workload)).arg(self.input(workload, percent)?))
    }
}
