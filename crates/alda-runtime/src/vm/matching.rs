//! The patterns of the `match` statement.

use super::binding::plural;
use super::step::Step;
use crate::error::{Result, raise};
use crate::object::Class;
use crate::value::{Dict, Table, Value};

impl Step<'_> {
    pub fn match_sequence(&self, subject: &Value, length: usize, at_least: bool) -> Result<bool> {
        if !matches!(subject.type_def().name, "list" | "tuple" | "range" | "collections.deque") {
            return Ok(false);
        }
        let actual = self.vm.len(subject)?;
        Ok(actual == length || at_least && actual > length)
    }

    /// The values for the keys, and with `rest` a dict of the other items.
    pub fn match_mapping(&self, subject: &Value, keys: &[Value], rest: bool) -> Result<Option<Vec<Value>>> {
        let (vm, Some(dict)) = (self.vm, subject.as_dict()) else { return Ok(None) };
        let (mut values, seen) = (Vec::new(), Table::default());
        for key in keys {
            if seen.insert(vm, vm.key(key)?, ())?.is_some() {
                raise!(ValueError, "mapping pattern checks duplicate key ({})", vm.repr(key)?);
            }
            let Some(value) = dict.get(vm, vm.key(key)?)? else { return Ok(None) };
            values.push(value);
        }
        if rest {
            let others = Dict::from(Table::clone(dict));
            keys.iter().try_for_each(|key| others.remove(vm, vm.key(key)?).map(drop))?;
            values.push(others.into());
        }
        Ok(Some(values))
    }

    /// The values for the positional patterns, and then for the keyword patterns.
    pub fn match_class(
        &self,
        subject: &Value,
        class: &Value,
        positional: usize,
        keywords: &Value,
    ) -> Result<Option<Vec<Value>>> {
        let Value::Class(class) = class else { raise!(TypeError, "called match pattern must be a type") };
        if !self.vm.is_instance(subject, class) {
            return Ok(None);
        }
        let (mut values, mut names) = (Vec::new(), Vec::new());
        if positional > 0 {
            let accepted = match class.lookup(&"__match_args__".into()) {
                Some(Value::Tuple(listed)) => {
                    names.extend(listed.iter().take(positional).cloned());
                    listed.len()
                }
                Some(other) => {
                    raise!(
                        TypeError,
                        "{}.__match_args__ must be a tuple (got {})",
                        class.name(),
                        other.type_name()
                    )
                }
                None => {
                    values.extend(matches_itself(class).then(|| subject.clone()));
                    values.len()
                }
            };
            if positional > accepted {
                let (name, s) = (class.name(), plural(accepted));
                raise!(
                    TypeError,
                    "{name}() accepts {accepted} positional sub-pattern{s} ({positional} given)"
                );
            }
        }
        names.extend(self.vm.collect(keywords)?);
        for (at, name) in names.iter().enumerate() {
            let Value::Str(name) = name else {
                raise!(TypeError, "__match_args__ elements must be strings (got {})", name.type_name())
            };
            if names[..at].iter().any(|earlier| earlier.as_str() == Some(name)) {
                raise!(TypeError, "{}() got multiple sub-patterns for attribute '{name}'", class.name());
            }
            let Some(value) = self.vm.find_attr(subject, name)? else { return Ok(None) };
            values.push(value);
        }
        Ok(Some(values))
    }
}

/// Whether one positional pattern stands for the whole subject, as in `int(n)`.
fn matches_itself(class: &Class) -> bool {
    const TYPES: [&str; 10] =
        ["bytearray", "bytes", "dict", "float", "frozenset", "int", "list", "set", "str", "tuple"];
    class.lineage().filter_map(Class::type_def).any(|type_def| TYPES.contains(&type_def.name))
}
