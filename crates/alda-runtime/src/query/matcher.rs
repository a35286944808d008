//! A pattern at a point in a join, where it is known which variables are bound.

use std::borrow::Borrow;

use alda_compiler::bytecode::Pattern;
use smallvec::SmallVec;

use crate::error::Result;
use crate::value::Value;
use crate::vm::{Vm, grow_stack};

pub enum Matcher {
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
pub enum Known {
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

/// The shape of a pattern, and which of its places are determined: its parts in order, each tuple before its own.
pub(super) type Outline = SmallVec<[Place; 8]>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Free,
    Determined,
    Tuple(u32),
}

impl Matcher {
    /// The matcher for a pattern outside a join, and its number of variables. Its inputs are among the values from
    /// `first_input` on, and without that anything matches them.
    pub fn alone(pattern: &Pattern, first_input: Option<usize>) -> (Self, usize) {
        fn build(pattern: &Pattern, first_input: Option<usize>, variables: &mut usize) -> Matcher {
            match *pattern {
                Pattern::Wildcard => Matcher::Anything,
                Pattern::Constant(ref constant) => Matcher::Equal(Known::Value(constant.into())),
                Pattern::Input(at) => first_input
                    .map_or(Matcher::Anything, |it| Matcher::Equal(Known::Variable(it + usize::from(at)))),
                Pattern::Variable(variable) if usize::from(variable) < *variables => {
                    Matcher::Repeat(variable.into())
                }
                Pattern::Variable(variable) => {
                    *variables = usize::from(variable) + 1;
                    Matcher::Bind { variable: variable.into(), hint: None }
                }
                Pattern::Tuple(ref parts) => Matcher::Tuple(grow_stack(|| {
                    parts.iter().map(|it| build(it, first_input, variables)).collect()
                })),
            }
        }
        let mut variables = 0;
        (build(pattern, first_input, &mut variables), variables)
    }

    pub(super) fn outline(&self) -> Outline {
        fn add(matcher: &Matcher, outline: &mut Outline) {
            if let Matcher::Tuple(parts) = matcher {
                outline.push(Place::Tuple(parts.len() as u32));
                parts.iter().for_each(|part| add(part, outline));
            } else {
                outline.push(if matcher.is_determined() { Place::Determined } else { Place::Free });
            }
        }
        let mut outline = Outline::new();
        add(self, &mut outline);
        outline
    }

    /// Matches the parts of a tuple that has not been built.
    #[inline]
    pub fn matches_parts(&self, vm: &Vm, columns: &[&Value], values: &mut [Value]) -> Result<bool> {
        let Self::Tuple(parts) = self else { return Ok(false) };
        Self::all_match(vm, parts, columns.iter().copied(), values)
    }

    /// Binds the variables from the copy of an element that has matched.
    pub(super) fn bind(&self, element: &Value, values: &mut [Value]) {
        match (self, element.as_tuple()) {
            (Self::Bind { variable, .. } | Self::Rebind(variable), _) => {
                values[*variable].assign(element.clone())
            }
            (Self::Tuple(parts), Some(tuple)) => {
                parts.iter().zip(&**tuple).for_each(|(it, part)| it.bind(part, values))
            }
            _ => {}
        }
    }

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
                Some(tuple) if tuple.len() == parts.len() => Self::all_match(vm, parts, tuple.iter(), values),
                _ => Ok(false),
            },
        }
    }

    pub fn all_match(
        vm: &Vm,
        parts: &[Self],
        columns: impl Iterator<Item: Borrow<Value>>,
        values: &mut [Value],
    ) -> Result<bool> {
        for (part, column) in parts.iter().zip(columns) {
            if !part.matches(vm, column.borrow(), values)? {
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
