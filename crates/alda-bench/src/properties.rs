//! How Alda's own time responds to threads, the size of the input, the order of rules and their number.

use std::fs;

use anyhow::Result;
use fastrand::Rng;

use crate::Bench;
use crate::contests::{RULES, python};
use crate::measure::{Program, Run, agree, heading, race};

const SHUFFLES: usize = 4;

pub fn threads(bench: &Bench) -> Result<()> {
    heading("Threads", &["Workload", "One thread", "Two threads", "Speed-up"]);
    for workload in bench.chosen(&["tc-sparse", "same-generation", "triangles"]) {
        let input = bench.input(workload, 100)?;
        let with = |threads| {
            Program::new(&bench.alda).arg("--threads").arg(threads).arg(bench.program(workload)).arg(&input)
        };
        let runs = race(&[with("1"), with("2")], bench.options.runs.into())?;
        agree(workload, &runs)?;
        println!("| {workload} | {} | {} | {:.2}x |", runs[0], runs[1], runs[0].seconds / runs[1].seconds);
    }
    Ok(())
}

pub fn startup(bench: &Bench) -> Result<()> {
    heading("Start-up", &["`alda -c pass`", "`python3 -S -c pass`", "Share"]);
    let programs = [Program::new(&bench.alda), python()?.arg("-S")].map(|it| it.arg("-c").arg("pass"));
    let runs = race(&programs, 50 * usize::from(bench.options.runs))?;
    let (alda, python) = (runs[0].seconds * 1e3, runs[1].seconds * 1e3);
    println!("| {alda:.2} ms | {python:.2} ms | {:.2} |", alda / python);
    Ok(())
}

pub fn growth(bench: &Bench) -> Result<()> {
    heading("Growth", &["Workload", "A tenth of the input", "All of it", "Answer", "Time", "Memory"]);
    for workload in bench.chosen(RULES) {
        let runs =
            race(&[bench.alda_on(workload, 10)?, bench.alda_on(workload, 100)?], bench.options.runs.into())?;
        let size = |run: &Run| {
            run.printed.split_whitespace().next().and_then(|it| it.parse().ok()).unwrap_or(f64::NAN)
        };
        let (small, large) = (&runs[0], &runs[1]);
        let (answer, time) = (size(large) / size(small), large.seconds / small.seconds);
        let memory = large.megabytes / small.megabytes;
        println!("| {workload} | {small} | {large} | {answer:.0}x | {time:.1}x | {memory:.1}x |");
    }
    Ok(())
}

pub fn order(bench: &Bench) -> Result<()> {
    heading("Order", &["Workload", "Quickest order", "Slowest order", "Spread"]);
    let mut rng = Rng::with_seed(bench.options.seed);
    for workload in bench.chosen(RULES) {
        let (text, input) = (fs::read_to_string(bench.program(workload))?, bench.input(workload, 100)?);
        let mut programs = vec![bench.alda_on(workload, 100)?];
        for number in 0..SHUFFLES {
            let file = bench.work.join(format!("{workload}-order-{number}.alda"));
            let reorder =
                |parts: &mut Vec<String>| if number == 0 { parts.reverse() } else { rng.shuffle(parts) };
            fs::write(&file, reordered(&text, reorder))?;
            programs.push(Program::new(&bench.alda).arg(file).arg(&input));
        }
        let mut runs = race(&programs, bench.options.runs.into())?;
        agree(workload, &runs)?;
        runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let (quickest, slowest) = (runs[0].seconds, runs[SHUFFLES].seconds);
        println!("| {workload} | {quickest:.3} s | {slowest:.3} s | {:.2}x |", slowest / quickest);
    }
    Ok(())
}

/// A program with its rules, which are its indented lines, and their hypotheses in another order.
fn reordered(program: &str, mut reorder: impl FnMut(&mut Vec<String>)) -> String {
    let mut lines: Vec<String> = program.lines().map(str::to_owned).collect();
    for block in lines
        .chunk_by_mut(|a, b| a.starts_with(' ') && b.starts_with(' '))
        .filter(|it| it[0].starts_with(' '))
    {
        let mut rules = block.to_vec();
        for rule in &mut rules {
            let Some((conclusion, body)) = rule.split_once(" if ") else { continue };
            let mut depth = 0;
            let is_separator = |char| {
                depth += i32::from(char == '(') - i32::from(char == ')');
                char == ',' && depth == 0
            };
            let mut hypotheses: Vec<String> =
                body.split(is_separator).map(|it| it.trim().to_owned()).collect();
            reorder(&mut hypotheses);
            *rule = format!("{conclusion} if {}", hypotheses.join(", "));
        }
        reorder(&mut rules);
        block.clone_from_slice(&rules);
    }
    lines.join("\n") + "\n"
}

pub fn many_rules(bench: &Bench) -> Result<()> {
    let (folder, gringo) = (bench.input("ontology", 100)?, Program::new("gringo"));
    if !gringo.exists() {
        println!("\nInstall gringo to measure many rules.");
        return Ok(());
    }
    heading("Many rules", &["Derived facts", "Alda", "gringo", "Ahead"]);
    let alda = Program::new(&bench.alda).arg(folder.join("ontology.alda")).arg(&folder);
    let mut runs =
        race(&[alda, gringo.arg("--text").arg(folder.join("ontology.lp"))], bench.options.runs.into())?;
    runs[1].printed = runs[1].printed.lines().filter(|line| line.starts_with(['c', 'r'])).count().to_string();
    agree("the ontology", &runs)?;
    let (alda, gringo) = (&runs[0], &runs[1]);
    println!("| {} | {alda} | {gringo} | {:.1}x |", alda.printed.trim(), gringo.seconds / alda.seconds);
    Ok(())
}

#[test]
fn reordering_keeps_each_hypothesis_whole() {
    let program = "rules r:\n    p(0)\n    p(x) if q(x, y), not s(y), x != y\nprint(p)\n";
    let expected = "rules r:\n    p(x) if x != y, not s(y), q(x, y)\n    p(0)\nprint(p)\n";
    assert_eq!(reordered(program, |parts| parts.reverse()), expected);
}
