//! The workloads that have a peer.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use crate::chart::Bar;
use crate::measure::{Program, agree, geometric_mean, heading, race};
use crate::{Bench, build};

pub const RULES: &[&str] = &[
    "tc-cyclic",
    "tc-acyclic",
    "tc-sparse",
    "reach",
    "same-generation",
    "points-to",
    "join1",
    "bibliography",
    "triangles",
    "shortest-paths",
    "liveness",
];
const MIXED: &[&str] = &["rbac", "classes", "win", "updates"];
const SCRIPTS: &[&str] = &["calls", "floats", "objects", "text", "sets", "lists"];

/// The interpreter itself, since `python3` may be a wrapper that takes longer to start than it does.
pub fn python() -> Result<Program> {
    let found = Program::new("python3").arg("-c").arg("import sys; print(sys.executable)").run()?;
    Ok(Program::new(found.printed.trim()))
}

/// Ascent, serial and parallel.
fn ascent(bench: &Bench, binaries: &std::path::Path, workload: &str) -> Result<[Program; 2]> {
    let input = bench.input(workload, 100)?;
    Ok(["serial", "parallel"]
        .map(|mode| Program::new(binaries.join("ascent-peer")).arg(mode).arg(workload).arg(&input)))
}

fn build_ascent(bench: &Bench) -> Result<PathBuf> {
    build(&bench.home.join("peers/ascent"), &bench.work.join("ascent"))
}

pub fn rules(bench: &Bench) -> Result<Vec<Bar>> {
    let (binaries, mut bars, mut memory) = (build_ascent(bench)?, Vec::new(), Vec::new());
    heading("Rules", &["Workload", "Alda", "Ascent, serial", "Ascent, parallel", "Ahead", "Memory"]);
    for workload in bench.chosen(RULES) {
        let [serial, parallel] = ascent(bench, &binaries, workload)?;
        let runs = race(&[bench.alda_on(workload, 100)?, serial, parallel], bench.options.runs.into())?;
        agree(workload, &runs)?;
        let (alda, serial, parallel) = (&runs[0], &runs[1], &runs[2]);
        let (ahead, share) =
            (serial.seconds.min(parallel.seconds) / alda.seconds, alda.megabytes / serial.megabytes);
        println!("| {workload} | {alda} | {serial} | {parallel} | {ahead:.1}x | {share:.2} |");
        bars.push(Bar { workload, peer: "Ascent", ahead });
        memory.push(share);
    }
    println!("| geometric mean | | | | {:.1}x | {:.2} |", mean(&bars), geometric_mean(memory.into_iter()));
    Ok(bars)
}

pub fn mixed(bench: &Bench) -> Result<Vec<Bar>> {
    let mut bars = Vec::new();
    heading("Mixed", &["Workload", "Alda", "Peer", "Peer's run", "Ahead"]);
    for workload in bench.chosen(MIXED) {
        let script = bench.home.join(format!("peers/python/{workload}.py"));
        let mut programs = vec![
            bench.alda_on(workload, 100)?,
            python()?.arg("-B").arg(script).arg(bench.input(workload, 100)?),
        ];
        // There Python only gives the answer, and the time to beat is that of the closure alone.
        let (peer, first_peer) = if workload == "updates" { ("Ascent", 2) } else { ("CPython", 1) };
        if workload == "updates" {
            programs.extend(ascent(bench, &build_ascent(bench)?, workload)?);
        }
        let runs = race(&programs, bench.options.runs.into())?;
        agree(workload, &runs[..2])?;
        let best =
            runs[first_peer..].iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds)).unwrap_or(&runs[1]);
        let ahead = best.seconds / runs[0].seconds;
        println!("| {workload} | {} | {peer} | {best} | {ahead:.1}x |", runs[0]);
        bars.push(Bar { workload, peer, ahead });
    }
    Ok(bars)
}

pub fn scripts(bench: &Bench) -> Result<Vec<Bar>> {
    let mut bars = Vec::new();
    heading("Scripts", &["Workload", "Alda", "CPython", "Ahead", "Lua 5.4", "Ahead"]);
    for workload in bench.chosen(SCRIPTS) {
        let (script, in_lua) =
            (format!("scripts/{workload}.alda"), bench.home.join(format!("peers/lua/{workload}.lua")));
        let mut programs =
            [Program::new(&bench.alda), python()?].map(|it| it.arg(bench.home.join(&script))).to_vec();
        programs.extend(
            Some(Program::new("lua5.4"))
                .filter(|lua| in_lua.exists() && lua.exists())
                .map(|lua| lua.arg(in_lua)),
        );
        let runs = race(&programs, bench.options.runs.into())?;
        agree(workload, &runs)?;
        let ahead = runs[1].seconds / runs[0].seconds;
        let lua = runs
            .get(2)
            .map_or(" | ".to_owned(), |lua| format!("{lua} | {:.1}x", lua.seconds / runs[0].seconds));
        println!("| {workload} | {} | {} | {ahead:.1}x | {lua} |", runs[0], runs[1]);
        bars.push(Bar { workload, peer: "CPython", ahead });
    }
    println!("| geometric mean | | | {:.1}x | | |", mean(&bars));
    Ok(bars)
}

/// Each program prints its answer and the seconds that the exchange took, which leaves starting up out.
pub fn messages(bench: &Bench) -> Result<()> {
    const MESSAGES: u32 = 100_000;
    heading("Messages", &["On their way at once", "Alda, a second", "multiprocessing, a second", "Ahead"]);
    for window in ["1", "1000"] {
        let programs = [
            Program::new(&bench.alda).arg(bench.program("messages")),
            python()?.arg("-B").arg(bench.home.join("peers/python/messages.py")),
        ]
        .map(|program| program.arg(MESSAGES.to_string()).arg(window));
        let (mut rates, mut answers) = ([0.0_f64; 2], Vec::new());
        for (at, program) in (0..bench.options.runs).flat_map(|_| programs.iter().enumerate()) {
            let printed = program.run()?.printed;
            let (answer, seconds) = printed.trim().split_once(' ').context("no time was printed")?;
            rates[at] = rates[at].max(f64::from(MESSAGES) / seconds.parse::<f64>()?);
            answers.push(answer.to_owned());
        }
        ensure!(answers.iter().all(|it| *it == answers[0]), "the answers to messages differ: {answers:?}");
        println!("| {window} | {:.0} | {:.0} | {:.0}x |", rates[0], rates[1], rates[0] / rates[1]);
    }
    Ok(())
}

fn mean(bars: &[Bar]) -> f64 {
    geometric_mean(bars.iter().map(|bar| bar.ahead))
}
