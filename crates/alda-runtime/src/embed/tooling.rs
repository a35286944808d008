//! What a prompt, an editor or a profiler may ask. Each that runs a script is a run of its own.

use super::{Outcome, Runtime};
use crate::interactive::{Finding, Preview};
use crate::vm::Source;

macro_rules! pass_on {
    ($($name:ident($($parameter:ident: $type:ty),*) -> $result:ty;)*) => {
        impl Runtime {
            $(pub fn $name(&self $(, $parameter: $type)*) -> $result {
                self.vm.$name($($parameter),*)
            })*
        }
    };
}

pass_on! {
    check(source: &Source) -> Vec<Finding>;
    describe_rule_sets() -> Outcome<Vec<String>>;
    is_incomplete(text: &str) -> bool;
    names_in(owner: Option<&str>) -> Vec<String>;
    preview(source: Source, count: usize) -> Outcome<Preview>;
    profile() -> String;
    run_entry(source: Source) -> Outcome<Option<String>>;
    seed_random(seed: i64) -> Outcome<()>;
}
