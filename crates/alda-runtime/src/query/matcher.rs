//! A pattern at a point in a join, where it is known which variables are bound.

use alda_compiler::bytecode::Pattern;

use crate::error::Result;
use crate::value::Value;
use crate::vm::{Vm, grow_stack};

pub(super) enum Matcher {
    Anything,
    Equal(Known),
    /// Binds a variable. An equality elsewhere may say what it has to be, which helps only to look it up.
    Bind {
        variable: usize,
        hint: Option<Known>,
    },
    /// Tests a variable, and takes the value from here, because this is the clause that introduces it.
    Rebind(usize),
    /// A variable that an earlier part of the same pattern binds.
    Repeat(usize),
    Tuple(Vec<Matcher>),
}

/// A value that is known before a stage opens.
#[derive(Clone)]
pub(super) enum Known {
    Value(Value),
    Variable(usize),
}

impl Known {
    #[inline]
    pub fn get<'a>(&'a self, values: &'a [Value]) -> &'a Value {
        match self {
            Self::Value(value) => value,
            Self::Variable(variable) => &values[*variable],
        }
    }
}

/// The value of a pattern without variables or wildcards.
pub fn ground_value(pattern: &Pattern, inputs: &[Value]) -> Option<Value> {
    match pattern {
        Pattern::Wildcard | Pattern::Variable(_) => None,
        Pattern::Constant(constant) => Some(constant.into()),
        Pattern::Input(input) => Some(inputs[usize::from(*input)].clone()),
        Pattern::Tuple(parts) => {
            grow_stack(|| parts.iter().map(|part| ground_value(part, inputs)).collect::<Option<Vec<_>>>())
                .map(Value::tuple)
        }
    }
}

/// Whether `test` holds of any part that is not a tuple.
pub(super) fn any_leaf(pattern: &Pattern, test: &mut impl FnMut(&Pattern) -> bool) -> bool {
    match pattern {
        Pattern::Tuple(parts) => grow_stack(|| parts.iter().any(|part| any_leaf(part, test))),
        leaf => test(leaf),
    }
}

impl Matcher {
    #[inline]
    pub fn matches(&self, vm: &Vm, element: &Value, values: &mut [Value]) -> Result<bool> {
        match self {
            Self::Anything => Ok(true),
            Self::Bind { variable, .. } => {
                values[*variable].assign(element.clone());
                Ok(true)
            }
            Self::Equal(known) => vm.same(element, known.get(values)),
            Self::Repeat(variable) => vm.same(element, &values[*variable]),
            Self::Rebind(variable) => {
                let is_same = vm.same(element, &values[*variable])?;
                if is_same {
                    values[*variable] = element.clone();
                }
                Ok(is_same)
            }
            Self::Tuple(parts) => match element.as_tuple() {
                Some(tuple) if tuple.len() == parts.len() => {
                    Self::all_match(vm, parts, tuple.iter().cloned(), values)
                }
                _ => Ok(false),
            },
        }
    }

    pub fn all_match(
        vm: &Vm,
        parts: &[Self],
        columns: impl Iterator<Item = Value>,
        values: &mut [Value],
    ) -> Result<bool> {
        for (part, column) in parts.iter().zip(columns) {
            if !part.matches(vm, &column, values)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether only one value can match.
    pub fn is_determined(&self) -> bool {
        match self {
            Self::Anything | Self::Repeat(_) | Self::Bind { hint: None, .. } => false,
            Self::Tuple(parts) => parts.iter().all(Self::is_determined),
            _ => true,
        }
    }

    /// Whether some part of it is determined.
    pub fn has_key(&self) -> bool {
        self.is_determined() || matches!(self, Self::Tuple(parts) if parts.iter().any(Self::has_key))
    }

    /// The one value that can match, if it is determined.
    pub fn value(&self, values: &[Value]) -> Option<Value> {
        match self {
            Self::Anything | Self::Repeat(_) | Self::Bind { hint: None, .. } => None,
            Self::Equal(known) | Self::Bind { hint: Some(known), .. } => Some(known.get(values).clone()),
            Self::Rebind(variable) => Some(values[*variable].clone()),
            Self::Tuple(parts) => {
                parts.iter().map(|part| part.value(values)).collect::<Option<Vec<_>>>().map(Value::tuple)
            }
        }
    }

    /// Adds the values of the determined parts to `key`.
    pub fn wanted_key(&self, values: &[Value], key: &mut Vec<Value>) {
        match self {
            Self::Tuple(parts) => parts.iter().for_each(|part| part.wanted_key(values, key)),
            _ => key.extend(self.value(values)),
        }
    }

    /// Adds what an element has in those places, and tells whether it has the pattern's shape.
    pub fn element_key(&self, element: &Value, key: &mut Vec<Value>) -> bool {
        let Self::Tuple(parts) = self else {
            key.extend(self.is_determined().then(|| element.clone()));
            return true;
        };
        let tuple = element.as_tuple().filter(|tuple| tuple.len() == parts.len());
        tuple.is_some_and(|tuple| {
            parts.iter().zip(&**tuple).all(|(part, column)| part.element_key(column, key))
        })
    }
}
