//! The methods of `str` that classify characters or change their case.

use super::unicode::{self, is_cased, is_titlecase};
use crate::error::Result;
use crate::native::{Builtin, builtin};
use crate::types::sequence;
use crate::vm::Vm;

/// Declares methods that look at each character once, and take no arguments.
macro_rules! methods {
    ($($name:literal: |$text:ident| $result:expr,)+) => {
        &[$({
            fn run(vm: &Vm, $text: &str) -> Result<crate::value::Value> {
                sequence::reserve::<u32>(vm, $text.len()).map(|()| $result.into())
            }
            builtin!($name => run(this))
        }),+]
    };
}

pub(super) static METHODS: &[Builtin] = methods! {
    "capitalize": |text| capitalize(text),
    "casefold": |text| fold(text),
    "lower": |text| text.to_lowercase(),
    "swapcase": |text| swap_case(text),
    "title": |text| title(text),
    "upper": |text| text.to_uppercase(),
    "isalnum": |text| consists_of(text, |char| unicode::is_letter(char) || char.is_numeric()),
    "isalpha": |text| consists_of(text, unicode::is_letter),
    "isascii": |text| text.is_ascii(),
    "isdecimal": |text| consists_of(text, unicode::is_decimal),
    "isdigit": |text| consists_of(text, unicode::is_digit),
    "isidentifier": |text| unicode::is_identifier(text),
    "islower": |text| has_one_case(text, char::is_lowercase),
    "isnumeric": |text| consists_of(text, unicode::is_numeric),
    "isprintable": |text| text.chars().all(unicode::is_printable),
    "isspace": |text| consists_of(text, unicode::is_space),
    "istitle": |text| is_title(text),
    "isupper": |text| has_one_case(text, char::is_uppercase),
};

#[inline]
fn consists_of(text: &str, class: impl Fn(char) -> bool) -> bool {
    !text.is_empty() && text.chars().all(class)
}

fn has_one_case(text: &str, case: fn(char) -> bool) -> bool {
    text.chars().any(case) && text.chars().all(|char| case(char) || !is_cased(char))
}

fn is_title(text: &str) -> bool {
    let mut follows_cased = false;
    let fits = |char: char| {
        let is_within_word = std::mem::replace(&mut follows_cased, is_cased(char));
        !follows_cased || (char.is_uppercase() || is_titlecase(char)) != is_within_word
    };
    text.chars().any(is_cased) && text.chars().all(fits)
}

/// Rewrites each character, given its small form, which for a sigma depends on its place in the word.
fn recase(text: &str, mut write: impl FnMut(char, &str, &mut String)) -> String {
    let (lowercase, mut out) = (text.to_lowercase(), String::with_capacity(text.len()));
    let mut rest = lowercase.as_str();
    for char in text.chars() {
        let small;
        (small, rest) =
            rest.split_at_checked(char.to_lowercase().map(char::len_utf8).sum()).unwrap_or_default();
        write(char, small, &mut out);
    }
    out
}

fn capitalize(text: &str) -> String {
    recase(
        text,
        |char, small, out| {
            if out.is_empty() { unicode::push_titlecase(char, out) } else { out.push_str(small) }
        },
    )
}

fn title(text: &str) -> String {
    let mut follows_cased = false;
    recase(text, |char, small, out| match std::mem::replace(&mut follows_cased, is_cased(char)) {
        true => out.push_str(small),
        false => unicode::push_titlecase(char, out),
    })
}

fn swap_case(text: &str) -> String {
    recase(text, |char, small, out| match char {
        _ if char.is_uppercase() => out.push_str(small),
        _ if char.is_lowercase() => out.extend(char.to_uppercase()),
        _ => out.push(char),
    })
}

fn fold(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    let mut out = String::with_capacity(text.len());
    text.chars().for_each(|char| unicode::push_folded(char, &mut out));
    out
}
