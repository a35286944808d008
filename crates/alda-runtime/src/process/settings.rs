//! How processes run: what the host chose, and what the program says with `config`.

use std::cell::RefCell;
use std::io::Write;

use super::Cookie;
use crate::error::{Result, did_you_mean, error, raise};
use crate::failure::Failure;
use crate::native::Keywords;
use crate::value::Value;
use crate::vm::Vm;

/// What the host says about processes.
#[derive(Default)]
pub struct Options {
    /// Makes the run a simulation, in which all chance comes from this seed and time is virtual.
    pub seed: Option<i64>,
    /// The probability that a message on a channel that is not reliable is dropped.
    pub loss: f64,
    /// Whether `debug` writes anything.
    pub debug: bool,
    /// Where messages are drawn.
    pub trace: Option<RefCell<Box<dyn Write>>>,
    /// Hears of a process that fails, after which the others go on. Without it, the failure ends the run.
    pub on_failure: Option<Box<dyn Fn(Failure)>>,
    /// Grants the network: nodes that hold this cookie can host processes.
    pub cookie: Option<Cookie>,
}

/// What governs the processes of every machine.
#[derive(Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Config {
    pub is_fifo: bool,
    pub is_reliable: bool,
    /// Whether a yield point takes all the messages that are there, and not just one.
    pub handles_all: bool,
    /// As the program's [`Options::loss`].
    pub loss: f64,
}

const SETTINGS: [(&str, &[&str]); 3] = [
    ("channel", &["fifo", "reliable", "unfifo", "unreliable"]),
    ("clock", &["lamport"]),
    ("handling", &["one", "all"]),
];

pub(super) fn configure(vm: &Vm, Keywords(settings): Keywords) -> Result<()> {
    let mut config = vm.scheduler().config.get();
    for (key, value) in &settings {
        let key = key.to_lowercase();
        let Some((_, choices)) = SETTINGS.iter().find(|(name, _)| *name == key) else {
            let hint = did_you_mean(&key, SETTINGS.iter().map(|(name, _)| *name));
            return Err(error!(TypeError, "config() has no setting '{key}'").with_hint(hint));
        };
        let words = words(vm, &key, value, choices)?;
        let says = |word: &str| words.iter().any(|it| it == word);
        match &*key {
            "channel" => (config.is_fifo, config.is_reliable) = (says("fifo"), says("reliable")),
            "handling" => config.handles_all = says("all"),
            // The logical clock always runs.
            _ => {}
        }
    }
    vm.scheduler().config.set(config);
    vm.announce_config(config)
}

/// The word or words of one setting, in lower case.
fn words(vm: &Vm, key: &str, value: &Value, choices: &[&str]) -> Result<Vec<String>> {
    let is_several = value.as_str().is_none() && vm.is_iterable(value);
    let word = |value: &Value| match value.as_str().map(|word| word.to_lowercase()) {
        Some(word) if choices.contains(&&*word) => Ok(word),
        _ => raise!(ValueError, "{key} must be '{}', not {}", choices.join("' or '"), vm.repr(value)?),
    };
    if is_several { vm.collect(value)?.iter().map(word).collect() } else { Ok(vec![word(value)?]) }
}
