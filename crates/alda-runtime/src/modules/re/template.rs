//! The replacement text of `sub`, with its references to groups.

use super::engine::Spans;
use super::syntax::control_escape;
use super::{Pattern, pattern_error};
use crate::error::{Result, raise};
use crate::types::sequence;
use crate::value::Value;
use crate::vm::Vm;

pub(super) struct Template {
    /// Each group, after the text that precedes it.
    references: Vec<(String, usize)>,
    ending: String,
}

impl Template {
    pub fn new(vm: &Vm, pattern: &Pattern, source: &Value) -> Result<Self> {
        let text = pattern.text_of(vm, source)?;
        let (mut references, mut literal, mut rest) = (Vec::new(), String::new(), text.as_str());
        while let Some((before, escape)) = rest.split_once('\\') {
            vm.tick(1)?;
            literal.push_str(before);
            let fail = |message: String, offset: usize| {
                pattern_error(vm, (message, text.char_count() - escape.chars().count() - 1 + offset), source)
            };
            let digits = |radix, most| escape.chars().take(most).take_while(|it| it.is_digit(radix)).count();
            let (mut group, first) = (None, escape.chars().next());
            rest = &escape[first.map_or(0, char::len_utf8)..];
            match first {
                None => return Err(fail("bad escape (end of pattern)".into(), 0)),
                Some('g') => {
                    let named = rest.strip_prefix('<').and_then(|rest| rest.split_once('>'));
                    let name;
                    (name, rest) = named.ok_or_else(|| fail("missing <name> after \\g".into(), 2))?;
                    group = name.parse().ok().or(pattern.group_named(name));
                    if group.is_none() {
                        raise!(IndexError, "unknown group name '{name}'");
                    }
                }
                Some(digit) if digit == '0' || digits(8, 3) == 3 => {
                    let code;
                    (code, rest) = escape.split_at(digits(8, 3));
                    literal.extend(u32::from_str_radix(code, 8).ok().and_then(char::from_u32));
                }
                Some('1'..='9') => {
                    let number;
                    (number, rest) = escape.split_at(digits(10, 2));
                    group = number.parse().ok();
                }
                Some('\\') => literal.push('\\'),
                Some(letter) if letter.is_ascii_alphabetic() => {
                    literal.push(
                        control_escape(letter).ok_or_else(|| fail(format!("bad escape \\{letter}"), 0))?,
                    );
                }
                Some(other) => literal.extend(['\\', other]),
            }
            match group {
                Some(group) if group > pattern.group_count => {
                    return Err(fail(format!("invalid group reference {group}"), 1));
                }
                Some(group) => references.push((std::mem::take(&mut literal), group)),
                None => {}
            }
        }
        Ok(Self { references, ending: literal + rest })
    }

    pub fn write(&self, vm: &Vm, text: &str, spans: &Spans, out: &mut String) -> Result<()> {
        vm.tick(self.references.len())?;
        for (literal, group) in &self.references {
            sequence::append(vm, out, literal)?;
            sequence::append(
                vm,
                out,
                spans.get(*group).cloned().flatten().and_then(|span| text.get(span)).unwrap_or_default(),
            )?;
        }
        sequence::append(vm, out, &self.ending)
    }
}
