//! Feeds sensor readings to rules, and hears of the alarms that follow.
//!
//! It shows a host type inside a predicate, a watcher, a transaction, and a result read through serde.

use std::collections::{HashMap, HashSet};

use alda::{HostType, Interpreter, Members, Serde};
use serde::Deserialize;

const READINGS: [(&str, i32); 5] =
    [("pump", 40), ("boiler", 90), ("boiler", 97), ("turbine", 95), ("boiler", 80)];

#[derive(Clone, PartialEq, Eq, Hash)]
struct Reading {
    machine: &'static str,
    celsius: i32,
}

impl HostType for Reading {
    const NAME: &str = "Reading";

    fn declare(members: &mut Members<Self>) {
        members
            .field("machine", |reading| reading.machine)
            .field("celsius", |reading| reading.celsius)
            .method("fahrenheit", |reading: &Self| f64::from(reading.celsius) * 1.8 + 32.0)
            .equal_by_value();
    }
}

#[derive(Deserialize)]
struct Summary {
    readings: usize,
    hottest: i32,
    faulty: Vec<String>,
}

fn main() -> alda::Result<()> {
    let mut alda = Interpreter::new();
    alda.set("reading", HashSet::<Reading>::new())?;
    alda.run(include_str!("../../plant.alda"))?;
    alda.predicate("alarm")?.watch(|raised, cleared| {
        announce("alarm", raised);
        announce("clear", cleared);
    })?;

    let (readings, mut latest) = (alda.predicate("reading")?, HashMap::new());
    for (machine, celsius) in READINGS {
        println!("{machine} is at {celsius}");
        let reading = Reading { machine, celsius };
        // As one update, so that no alarm clears between the old reading and the new.
        alda.transaction(|| {
            if let Some(old) = latest.insert(machine, reading.clone()) {
                readings.remove(old)?;
            }
            readings.insert(reading)
        })?;
    }

    let Serde(Summary { readings, hottest, faulty }) = alda.call("summary", ())?;
    println!("{readings} readings, up to {hottest}; faulty: {}", faulty.join(", "));
    Ok(())
}

fn announce(news: &str, mut machines: Vec<String>) {
    machines.sort();
    if !machines.is_empty() {
        println!("  {news}: {}", machines.join(", "));
    }
}
