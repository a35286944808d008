//! What a prompt or an editor asks of an interpreter, beyond running a program.

mod check;
mod lint;
mod progress;
mod search_lint;

use std::sync::Arc;

pub use check::Finding;
pub use progress::ProgressMeter;

use crate::error::{Catch, ExceptionKind, Result, raise};
use crate::failure::Failure;
use crate::rules::RuleSet;
use crate::types::set::{Set, sorted};
use crate::value::Value;
use crate::vm::{Source, Vm};

/// A set with more elements than this is shown in part.
const MAX_WHOLE_SET: usize = 50;
const FIRST_ELEMENTS: usize = 20;
/// Sorting a larger set to show a few of its rows would keep its user waiting.
const MAX_SORTED: usize = 100_000;

/// The first rows of a collection, as text.
pub struct Preview {
    /// The cells of each row.
    pub rows: Vec<Vec<String>>,
    /// How many rows there are in all.
    pub total: usize,
}

impl Vm {
    /// Whether a text stops too early to be a program, so that more lines could complete it.
    pub fn is_incomplete(&self, text: &str) -> bool {
        let main = self.main_module();
        alda_compiler::compile(text, &|name| main.kind_of_global(name)).is_err_and(|it| it.is_incomplete())
    }

    /// Runs an entry at a prompt. If it ends in an expression, that sets `_`, and its text is given.
    pub fn run_entry(&self, source: Source) -> Result<Option<String>, Failure> {
        self.for_host(|| match self.entry_value(source)? {
            Value::None => Ok(None),
            value => {
                self.main_module().define("_", &value);
                self.summary(&value).map(Some)
            }
        })
    }

    /// The first `count` rows of the collection that an entry ends in.
    pub fn preview(&self, source: Source, count: usize) -> Result<Preview, Failure> {
        self.for_host(|| {
            let value = self.entry_value(source)?;
            if value.as_str().is_some() || !self.is_iterable(&value) {
                raise!(TypeError, "a table shows a set, a list or a dict, not {}", value.type_name());
            }
            let (elements, total) = match (value.as_set(), value.as_dict()) {
                (Some(set), _) => (self.first_elements(set, count)?, set.len(self)?),
                (_, Some(dict)) => {
                    (dict.iter().take(count).map(|it| Value::tuple([it.0, it.1])).collect(), dict.len())
                }
                _ => {
                    self.collect(&value).map(|all| (all.iter().take(count).cloned().collect(), all.len()))?
                }
            };
            let cells = |row: &Value| {
                let is_wide = row.as_tuple().is_some() || row.as_list().is_some();
                let cells = if is_wide { self.collect(row)? } else { vec![row.clone()] };
                cells.iter().map(|cell| Ok(self.repr(cell)?.to_string())).collect()
            };
            Ok(Preview { rows: elements.iter().map(cells).collect::<Result<_>>()?, total })
        })
    }

    fn entry_value(&self, source: Source) -> Result<Value> {
        self.rules.is_at_prompt.set(true);
        let compile =
            if source.is_prototype() { source.compiler() } else { alda_compiler::compile_interactive };
        let value = self.run_source(Arc::new(source), compile, &self.main_module());
        let value = value.and_then(|value| self.let_processes_run().map(|()| value));
        self.rules.is_at_prompt.set(false);
        value
    }

    fn summary(&self, value: &Value) -> Result<String> {
        match value.as_set() {
            Some(set) if set.len(self)? > MAX_WHOLE_SET => {
                let mut text = "{".to_owned();
                self.write_separated(self.first_elements(set, FIRST_ELEMENTS)?, &mut text)?;
                Ok(format!("{text}, ...}}  # {} elements", set.len(self)?))
            }
            _ => Ok(self.repr(value)?.to_string()),
        }
    }

    fn first_elements(&self, set: &Set, count: usize) -> Result<Vec<Value>> {
        let mut first = Vec::new();
        let wanted = if set.len(self)? > MAX_SORTED { count } else { MAX_SORTED };
        set.all(self, |element| {
            first.push(element);
            Ok(first.len() < wanted)
        })?;
        Ok(sorted(self, &Set::from_values(self, first)?)?.into_iter().take(count).collect())
    }

    /// The names that may follow `owner.`, or with no owner those that may stand alone. They are sorted.
    pub fn names_in(&self, owner: Option<&str>) -> Vec<String> {
        let mut names = self
            .for_host(|| owner.map_or_else(|| self.bare_names(), |it| self.member_names(it)))
            .unwrap_or_default();
        names.sort();
        names.dedup();
        names
    }

    fn bare_names(&self) -> Result<Vec<String>> {
        let mut names: Vec<_> = self.main_module().names().iter().map(ToString::to_string).collect();
        names.extend(crate::builtins::names().into_iter().map(str::to_owned));
        for value in self.global_rule_sets()? {
            names.extend(RuleSet::expect(&value)?.definition.predicates.iter().map(|it| it.name.to_string()));
        }
        Ok(names)
    }

    fn member_names(&self, dotted: &str) -> Result<Vec<String>> {
        let mut parts = dotted.split('.');
        let first = parts.next().unwrap_or_default();
        let mut owner = self.main_module().get(self, first)?.or_else(|| crate::builtins::lookup(self, first));
        for part in parts {
            owner = owner.map_or(Ok(None), |it| self.find_attr(&it, &part.into()))?;
        }
        Ok(owner.iter().flat_map(|it| self.attribute_names(it)).map(|name| name.to_string()).collect())
    }

    fn global_rule_sets(&self) -> Result<Vec<Value>> {
        let (main, mut found) = (self.main_module(), Vec::<Value>::new());
        for name in main.names() {
            let value = main.get(self, &name).catch(ExceptionKind::Exception)?.flatten();
            let is_new = |value: &Value| {
                value.as_native::<RuleSet>().is_some() && !found.iter().any(|it| it.is(value))
            };
            found.extend(value.filter(is_new));
        }
        Ok(found)
    }

    /// The text of each rule set that a global holds, with a comment on which predicates are maintained.
    pub fn describe_rule_sets(&self) -> Result<Vec<String>, Failure> {
        let describe = |value: &Value| {
            let (definition, main) = (&RuleSet::expect(value)?.definition, self.main_module());
            let mut text = format!("rules {}:\n", definition.name());
            for (part, _, rule) in definition.rules() {
                text.extend(["    ", &definition.parts[part].text(rule.span), "\n"]);
            }
            for predicate in definition.predicates.iter().filter(|it| it.is_derived) {
                let state = match main.variable(&predicate.name).content() {
                    Value::Derived(it) if predicate.is_exported() && it.is_maintained(self)? => "maintained",
                    _ => "computed by infer",
                };
                text.extend(["    # ", &predicate.name, " is ", state, "\n"]);
            }
            Ok(text)
        };
        self.for_host(|| self.global_rule_sets()?.iter().map(describe).collect())
    }

    /// Does what `random.seed(seed)` does.
    pub fn seed_random(&self, seed: i64) -> Result<(), Failure> {
        self.for_host(|| self.call_method(&self.import("random")?, "seed", &[seed.into()]).map(drop))
    }
}
