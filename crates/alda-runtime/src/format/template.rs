//! The templates of `str.format`.

use super::spec::take_number;
use crate::error::{Result, error, raise};
use crate::native::Args;
use crate::types::dict::key_error;
use crate::types::sequence;
use crate::value::Value;
use crate::vm::Vm;

/// `text.format(*args)`.
pub fn template(vm: &Vm, text: &str, args: Args<'_>) -> Result<String> {
    Fields { vm, args, mapping: None, numbering: Numbering::Automatic(0) }.expand(text, 0)
}

/// `text.format_map(mapping)`.
pub fn template_with_mapping(vm: &Vm, text: &str, mapping: &Value) -> Result<String> {
    Fields { vm, args: Args::default(), mapping: Some(mapping), numbering: Numbering::Automatic(0) }
        .expand(text, 0)
}

enum Numbering {
    /// With the number of the next field.
    Automatic(usize),
    Manual,
}

struct Fields<'a> {
    vm: &'a Vm,
    args: Args<'a>,
    mapping: Option<&'a Value>,
    numbering: Numbering,
}

/// `{name!conversion:spec}`.
struct Field<'a> {
    name: &'a str,
    conversion: Option<char>,
    spec: &'a str,
}

impl<'a> Field<'a> {
    /// Takes a field, from after its opening brace.
    fn take(rest: &mut &'a str) -> Result<Self> {
        let mut is_in_brackets = false;
        let end = rest.find(|char| {
            is_in_brackets = char == '[' || is_in_brackets && char != ']';
            !is_in_brackets && matches!(char, '{' | '}' | ':' | '!')
        });
        let Some(end) = end else { raise!(ValueError, "expected '}}' before end of string") };
        let (name, mut chars) = (&rest[..end], rest[end..].chars());
        let (conversion, next) = match chars.next() {
            Some('{') => raise!(ValueError, "unexpected '{{' in field name"),
            Some('!') if chars.as_str().is_empty() => {
                raise!(ValueError, "end of string while looking for conversion specifier")
            }
            Some('!') => (chars.next(), chars.next()),
            other => (None, other),
        };
        *rest = chars.as_str();
        match next {
            Some('}') => return Ok(Self { name, conversion, spec: "" }),
            Some(':') | None => {}
            Some(_) => raise!(ValueError, "expected ':' after conversion specifier"),
        }
        let mut depth = 1;
        let end = rest.find(|char| {
            depth += i64::from(char == '{') - i64::from(char == '}');
            depth == 0
        });
        let Some(end) = end else { raise!(ValueError, "unmatched '{{' in format spec") };
        let spec = &rest[..end];
        *rest = &rest[end + 1..];
        Ok(Self { name, conversion, spec })
    }
}

fn as_number(mut text: &str) -> Result<Option<usize>> {
    Ok(take_number(&mut text)?.filter(|_| text.is_empty()))
}

impl Fields<'_> {
    fn expand(&mut self, mut rest: &str, depth: usize) -> Result<String> {
        if depth > 1 {
            raise!(ValueError, "Max string recursion exceeded");
        }
        let mut out = String::with_capacity(rest.len() + 16);
        while let Some(at) = rest.bytes().position(|byte| byte == b'{' || byte == b'}') {
            self.vm.tick(1)?;
            sequence::append(self.vm, &mut out, &rest[..at])?;
            let brace = &rest[at..=at];
            rest = &rest[at + 1..];
            if let Some(after) = rest.strip_prefix(brace) {
                out.push_str(brace);
                rest = after;
            } else if brace == "}" || rest.is_empty() {
                raise!(ValueError, "Single '{brace}' encountered in format string");
            } else {
                self.write(&Field::take(&mut rest)?, depth, &mut out)?;
                self.vm.check_size(out.len(), 1)?;
            }
        }
        sequence::append(self.vm, &mut out, rest).map(|()| out)
    }

    fn write(&mut self, field: &Field<'_>, depth: usize, out: &mut String) -> Result<()> {
        let (vm, value) = (self.vm, self.value(field.name)?);
        let value = match field.conversion {
            None => value,
            Some('r') => vm.repr(&value)?.into(),
            Some('s') => vm.str(&value)?.into(),
            Some('a') => vm.ascii(&value)?.into(),
            Some(other) => raise!(ValueError, "Unknown conversion specifier {other}"),
        };
        match field.spec.contains('{') {
            true => vm.write_format(&value, &self.expand(field.spec, depth + 1)?, out),
            false => vm.write_format(&value, field.spec, out),
        }
    }

    /// The value of an argument's name with its attributes and subscripts.
    fn value(&mut self, name: &str) -> Result<Value> {
        let split = |text| str::split_at(text, text.find(['.', '[']).unwrap_or(text.len()));
        let (first, mut rest) = split(name);
        let mut value = self.argument(first)?;
        while !rest.is_empty() {
            let (is_attribute, part);
            (is_attribute, (part, rest)) = match (rest.strip_prefix('.'), rest.strip_prefix('[')) {
                (Some(after), _) => (true, split(after)),
                (_, Some(after)) => (
                    false,
                    after
                        .split_once(']')
                        .ok_or_else(|| error!(ValueError, "Missing ']' in format string"))?,
                ),
                _ => raise!(ValueError, "Only '.' or '[' may follow ']' in format field specifier"),
            };
            value = match is_attribute {
                _ if part.is_empty() => raise!(ValueError, "Empty attribute in format string"),
                true => self.vm.get_attr(&value, &part.into())?,
                false => {
                    self.vm.get_item(&value, &as_number(part)?.map_or_else(|| part.into(), Value::from))?
                }
            };
        }
        Ok(value)
    }

    fn argument(&mut self, name: &str) -> Result<Value> {
        let index = match (as_number(name)?, &mut self.numbering) {
            (None, _) if !name.is_empty() => {
                let keyword = self.args.keywords.iter().find(|(keyword, _)| keyword.as_str() == name);
                return match self.mapping {
                    Some(mapping) => self.vm.get_item(mapping, &name.into()),
                    None => keyword.map(|(_, value)| value.clone()).ok_or_else(|| key_error(&name.into())),
                };
            }
            (None, Numbering::Automatic(next)) => std::mem::replace(next, *next + 1),
            (None, Numbering::Manual) => {
                raise!(
                    ValueError,
                    "cannot switch from manual field specification to automatic field numbering"
                )
            }
            (Some(_), Numbering::Automatic(1..)) => {
                raise!(
                    ValueError,
                    "cannot switch from automatic field numbering to manual field specification"
                )
            }
            (Some(index), numbering) => {
                *numbering = Numbering::Manual;
                index
            }
        };
        match self.args.positional.get(index) {
            Some(value) => Ok(value.clone()),
            None if self.mapping.is_some() => raise!(ValueError, "Format string contains positional fields"),
            None => raise!(IndexError, "Replacement index {index} out of range for positional args tuple"),
        }
    }
}
