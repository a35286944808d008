//! A format specification, and the padding that it asks for.

use std::borrow::Cow;

use crate::error::{Error, Result, error, raise};
use crate::types::sequence;
use crate::vm::Vm;

/// `[[fill]align][sign][z][#][0][width][grouping][.precision][kind]`.
#[derive(Clone, Copy, Default)]
pub(super) struct Spec {
    pub fill: Option<char>,
    pub align: Option<char>,
    pub sign: Option<char>,
    pub hides_negative_zero: bool,
    pub is_alternate: bool,
    pub is_zero_padded: bool,
    pub width: usize,
    pub grouping: Option<char>,
    pub precision: Option<usize>,
    pub kind: Option<char>,
}

/// Takes the first character, if it is one of `choices`.
#[inline(always)]
pub(super) fn take(rest: &mut &str, choices: &str) -> Option<char> {
    let first = rest.bytes().next().filter(|first| choices.bytes().any(|it| it == *first))?;
    *rest = &rest[1..];
    Some(first.into())
}

pub(super) fn take_number(rest: &mut &str) -> Result<Option<usize>> {
    let digits;
    (digits, *rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    match digits.parse::<isize>() {
        Ok(number) => Ok(Some(number.unsigned_abs())),
        Err(_) if digits.is_empty() => Ok(None),
        Err(_) => raise!(ValueError, "Too many decimal digits in format string"),
    }
}

impl Spec {
    /// Reads a specification for a value of the named type, which has the `default` kind.
    pub fn parse(text: &str, type_name: &str, default: Option<char>) -> Result<Self> {
        let (mut spec, mut chars) = (Self::default(), text.chars());
        let rest = &mut &*text;
        if let (Some(fill), Some('<' | '>' | '=' | '^')) = (chars.next(), chars.next()) {
            (spec.fill, *rest) = (Some(fill), &text[fill.len_utf8()..]);
        }
        spec.align = take(rest, "<>=^");
        spec.sign = take(rest, "+- ");
        spec.hides_negative_zero = take(rest, "z").is_some();
        spec.is_alternate = take(rest, "#").is_some();
        spec.is_zero_padded = spec.fill.is_none() && take(rest, "0").is_some();
        spec.width = take_number(rest)?.unwrap_or(0);
        spec.grouping = take(rest, ",_");
        if spec.grouping.is_some_and(|first| rest.starts_with(if first == ',' { '_' } else { ',' })) {
            raise!(ValueError, "Cannot specify both ',' and '_'.");
        }
        if take(rest, ".").is_some() {
            let precision =
                take_number(rest)?.ok_or_else(|| error!(ValueError, "Format specifier missing precision"))?;
            spec.precision = Some(precision);
        }
        if rest.chars().nth(1).is_some() {
            raise!(ValueError, "Invalid format specifier '{text}' for object of type '{type_name}'");
        }
        spec.kind = rest.chars().next().or(default);
        match (spec.grouping, spec.kind) {
            (Some('_'), Some('b' | 'o' | 'x' | 'X')) | (_, Some('d' | 'e'..='g' | 'E'..='G' | '%')) => {
                Ok(spec)
            }
            (Some(grouping), Some(kind)) => raise!(ValueError, "Cannot specify '{grouping}' with '{kind}'."),
            _ => Ok(spec),
        }
    }

    pub fn fill(&self) -> char {
        self.fill.unwrap_or(if self.is_zero_padded { '0' } else { ' ' })
    }

    pub fn unknown_kind(&self, type_name: &str) -> Error {
        error!(
            ValueError,
            "Unknown format code '{}' for object of type '{type_name}'",
            self.kind.unwrap_or(' ')
        )
    }

    /// Pads what was written from `start` on. The alignment `=` puts the padding at `body`.
    pub fn pad(&self, vm: &Vm, align: char, start: usize, body: usize, out: &mut String) -> Result<()> {
        const SPACES: &str = "                                ";
        let missing =
            if self.width == 0 { 0 } else { self.width.saturating_sub(out[start..].chars().count()) };
        let (fill, length) = (self.fill(), out.len());
        vm.check_size(missing.saturating_mul(fill.len_utf8()).saturating_add(length), 1)?;
        if missing > 0 {
            let padding = match SPACES.get(..missing) {
                Some(spaces) if fill == ' ' => Cow::Borrowed(spaces),
                _ => fill.encode_utf8(&mut [0; 4]).repeat(missing).into(),
            };
            let leading = if align == '<' {
                0
            } else if align == '^' {
                missing / 2
            } else {
                missing
            };
            let (before, after) = padding.split_at(leading * fill.len_utf8());
            out.insert_str(if align == '=' { body } else { start }, before);
            out.push_str(after);
        }
        sequence::charge::<u8>(vm, out.len() - start)
    }

    /// Writes text, cut to the precision.
    pub fn write_text(&self, vm: &Vm, text: &str, out: &mut String) -> Result<()> {
        let cut = self.precision.and_then(|most| text.char_indices().nth(most));
        let start = out.len();
        out.push_str(cut.map_or(text, |(end, _)| &text[..end]));
        self.pad(vm, self.align.unwrap_or('<'), start, start, out)
    }
}

/// Writes `format(text, spec)`.
pub fn text(vm: &Vm, text: &str, spec: &str, out: &mut String) -> Result<()> {
    let spec = Spec::parse(spec, "str", Some('s'))?;
    let refused = match spec {
        _ if spec.kind != Some('s') => return Err(spec.unknown_kind("str")),
        Spec { sign: Some(' '), .. } => "Space",
        Spec { sign: Some(_), .. } => "Sign",
        Spec { hides_negative_zero: true, .. } => "Negative zero coercion (z)",
        Spec { is_alternate: true, .. } => "Alternate form (#)",
        Spec { align: Some('='), .. } => "'=' alignment",
        _ => return spec.write_text(vm, text, out),
    };
    raise!(ValueError, "{refused} not allowed in string format specifier")
}
