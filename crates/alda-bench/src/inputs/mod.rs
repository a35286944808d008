//! Writes the workloads' inputs from a seed, one folder of `.facts` files each.

mod graphs;
mod ontology;
mod programs;

use std::collections::BTreeMap;
use std::fmt::{Display, Write};
use std::fs;
use std::path::Path;

use anyhow::{Result, bail};
use fastrand::Rng;

/// The files of one input, as they are being made.
struct Input {
    rng: Rng,
    percent: usize,
    files: BTreeMap<String, String>,
}

pub fn generate(workload: &str, seed: u64, percent: usize, folder: &Path) -> Result<()> {
    let mut input = Input { rng: Rng::with_seed(seed), percent, files: BTreeMap::new() };
    match workload {
        "tc-cyclic" => input.dense_graph(false),
        "tc-acyclic" => input.dense_graph(true),
        "tc-sparse" => input.tree("edge", 600_000),
        "same-generation" => input.tree("parent", 12_000),
        "reach" => input.reach(),
        "join1" => input.join1(),
        "triangles" => input.triangles(),
        "shortest-paths" => input.shortest_paths(),
        "win" => input.pairs("move", 300_000, 100_000),
        "updates" => input.updates(),
        "points-to" => input.points_to(),
        "liveness" => input.liveness(),
        "classes" => input.classes(),
        "bibliography" => input.bibliography(),
        "rbac" => input.rbac(),
        "ontology" => input.ontology(),
        _ => bail!("there is no workload named {workload}"),
    }
    // The folder appears whole or not at all.
    let draft = folder.with_extension("draft");
    fs::create_dir_all(&draft)?;
    input.files.iter().try_for_each(|(name, text)| fs::write(draft.join(name), text))?;
    Ok(fs::rename(draft, folder)?)
}

impl Input {
    fn scaled(&self, count: usize) -> usize {
        count * self.percent / 100
    }

    fn below(&mut self, end: usize) -> usize {
        self.rng.usize(..end)
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.rng.f64() < probability
    }

    fn line(&mut self, file: &str, text: impl Display) {
        let _ = writeln!(self.files.entry(file.to_owned()).or_default(), "{text}");
    }

    fn row(&mut self, predicate: &str, cells: &[&dyn Display]) {
        let cells: Vec<String> = cells.iter().map(ToString::to_string).collect();
        self.line(&format!("{predicate}.facts"), cells.join("\t"));
    }
}
