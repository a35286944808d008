//! The methods that look for a part of a string. They serve bytes too.

use std::ops::Range;

use memchr::memmem;

use crate::error::{Result, raise};
use crate::native::{Builtin, positional};
use crate::types::bytes::{self, Content};
use crate::types::sequence::charge;
use crate::types::slice::{Bound, window};
use crate::value::{Str, Value};
use crate::vm::Vm;

pub static METHODS: &[Builtin] = &[
    positional!(count(this, sub, start, end)),
    positional!("endswith" => ends_with(this, suffix, start, end)),
    positional!(find(this, sub, start, end)),
    positional!(index(this, sub, start, end)),
    positional!("rfind" => find_last(this, sub, start, end)),
    positional!("rindex" => index_last(this, sub, start, end)),
    positional!("startswith" => starts_with(this, prefix, start, end)),
];

/// The byte at which `needle` first starts.
#[inline]
pub fn position(haystack: &[u8], needle: &[u8]) -> Option<usize> {
    match needle {
        [byte] => memchr::memchr(*byte, haystack),
        _ => memmem::find(haystack, needle),
    }
}

/// A search of `this[start:end]`.
struct Search<'a> {
    content: Content<'a>,
    text: Option<&'a Str>,
    /// The positions to search, and the same in bytes.
    window: Option<(Range<usize>, Range<usize>)>,
}

impl<'a> Search<'a> {
    #[inline]
    fn new(this: &'a Value, start: Option<Bound>, end: Option<Bound>) -> Result<Self> {
        let Some(text) = this.as_str() else {
            let content = bytes::expect(this)?;
            let window = window(start, end, content.len()).map(|range| (range.clone(), range));
            return Ok(Self { content, text: None, window });
        };
        let in_bytes = |range: &Range<usize>| text.byte_offset(range.start)..text.byte_offset(range.end);
        let window = window(start, end, text.char_count()).map(|range| (range.clone(), in_bytes(&range)));
        Ok(Self { content: Content::Fixed(text.as_bytes()), text: Some(text), window })
    }

    /// Runs `search` on the window and the bytes of `part`, unless the window's ends cross.
    #[inline]
    fn run<T>(&self, part: &Value, search: impl FnOnce(&[u8], &[u8]) -> T) -> Result<Option<T>> {
        let haystack = self.window.as_ref().map(|(_, bytes)| &self.content[bytes.clone()]);
        match (self.text, part.as_str(), part.as_int()) {
            (Some(_), Some(part), _) => Ok(haystack.map(|haystack| search(haystack, part.as_bytes()))),
            (Some(_), None, _) => raise!(TypeError, "must be str, not {}", part.type_name()),
            (None, _, Some(byte)) => {
                bytes::byte(byte).map(|byte| haystack.map(|haystack| search(haystack, &[byte])))
            }
            (None, ..) => bytes::expect(part).map(|part| haystack.map(|haystack| search(haystack, &part))),
        }
    }

    #[inline]
    fn locate(&self, vm: &Vm, part: &Value, is_last: bool) -> Result<Option<usize>> {
        let found = if is_last { self.run(part, memmem::rfind) } else { self.run(part, position) };
        let (found, Some((positions, bytes))) = (found?.flatten(), &self.window) else { return Ok(None) };
        charge::<u8>(
            vm,
            found.map_or(bytes.len(), |offset| if is_last { bytes.len() - offset } else { offset }),
        )?;
        Ok(found.map(|offset| match self.text {
            Some(text) if !text.is_ascii() => positions.start + text[bytes.start..][..offset].chars().count(),
            _ => positions.start + offset,
        }))
    }

    #[inline]
    fn has_affix(
        &self,
        vm: &Vm,
        method: &str,
        affixes: &Value,
        test: fn(&[u8], &[u8]) -> bool,
    ) -> Result<bool> {
        for affix in affixes.as_tuple().map_or(std::slice::from_ref(affixes), |tuple| tuple) {
            let (kind, fits) = match self.text {
                Some(_) => ("str", affix.as_str().is_some()),
                None => ("bytes", bytes::content(affix).is_some()),
            };
            if !fits {
                raise!(
                    TypeError,
                    "{method} first arg must be {kind} or a tuple of {kind}, not {}",
                    affix.type_name()
                );
            }
            let (holds, length) =
                self.run(affix, |text, affix| (test(text, affix), affix.len()))?.unwrap_or_default();
            charge::<u8>(vm, length)?;
            if holds {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

fn or_minus_one(found: Option<usize>) -> i64 {
    found.map_or(-1, |at| at as i64)
}

fn required(this: &Value, found: i64) -> Result<i64> {
    if found < 0 {
        raise!(ValueError, "{} not found", if this.as_str().is_some() { "substring" } else { "subsection" });
    }
    Ok(found)
}

fn find(vm: &Vm, this: &Value, part: &Value, start: Option<Bound>, end: Option<Bound>) -> Result<i64> {
    Search::new(this, start, end)?.locate(vm, part, false).map(or_minus_one)
}

fn find_last(vm: &Vm, this: &Value, part: &Value, start: Option<Bound>, end: Option<Bound>) -> Result<i64> {
    Search::new(this, start, end)?.locate(vm, part, true).map(or_minus_one)
}

fn index(vm: &Vm, this: &Value, part: &Value, start: Option<Bound>, end: Option<Bound>) -> Result<i64> {
    required(this, find(vm, this, part, start, end)?)
}

fn index_last(vm: &Vm, this: &Value, part: &Value, start: Option<Bound>, end: Option<Bound>) -> Result<i64> {
    required(this, find_last(vm, this, part, start, end)?)
}

fn count(vm: &Vm, this: &Value, part: &Value, start: Option<Bound>, end: Option<Bound>) -> Result<usize> {
    let search = Search::new(this, start, end)?;
    let length = search.window.as_ref().map_or(0, |(positions, _)| positions.len());
    charge::<u32>(vm, length)?;
    let count = search.run(part, |haystack, needle| match needle {
        [] => length + 1,
        [byte] => memchr::memchr_iter(*byte, haystack).count(),
        _ => memmem::find_iter(haystack, needle).count(),
    });
    count.map(Option::unwrap_or_default)
}

fn starts_with(
    vm: &Vm,
    this: &Value,
    prefix: &Value,
    start: Option<Bound>,
    end: Option<Bound>,
) -> Result<bool> {
    Search::new(this, start, end)?.has_affix(vm, "startswith", prefix, <[u8]>::starts_with)
}

fn ends_with(
    vm: &Vm,
    this: &Value,
    suffix: &Value,
    start: Option<Bound>,
    end: Option<Bound>,
) -> Result<bool> {
    Search::new(this, start, end)?.has_affix(vm, "endswith", suffix, <[u8]>::ends_with)
}
