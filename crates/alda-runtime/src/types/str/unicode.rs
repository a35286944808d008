//! The properties and case mappings of characters, as Python defines them.

use unicode_general_category::{GeneralCategory as Category, get_general_category as category};

#[inline]
pub fn is_space(char: char) -> bool {
    char.is_whitespace() || matches!(char, '\x1c'..='\x1f')
}

pub fn is_line_break(char: char) -> bool {
    matches!(char, '\n'..='\r' | '\x1c'..='\x1e' | '\u{85}' | '\u{2028}' | '\u{2029}')
}

#[inline]
pub fn is_letter(char: char) -> bool {
    use Category::*;
    char.is_ascii_alphabetic()
        || !char.is_ascii()
            && matches!(
                category(char),
                UppercaseLetter | LowercaseLetter | TitlecaseLetter | ModifierLetter | OtherLetter
            )
}

#[inline]
pub fn is_decimal(char: char) -> bool {
    char.is_ascii_digit() || !char.is_ascii() && category(char) == Category::DecimalNumber
}

/// Unicode lays out each script's digits in order from zero.
pub fn decimal_value(char: char) -> Option<u32> {
    let run = ('\0'..=char).rev().take_while(|&it| is_decimal(it)).count() as u32;
    run.checked_sub(1).map(|before| before % 10)
}

/// Decimal digits, and those that are raised, lowered or enclosed.
#[inline]
pub fn is_digit(char: char) -> bool {
    is_decimal(char)
        || matches!(u32::from(char),
            0xB2 | 0xB3 | 0xB9 | 0x1369..=0x1371 | 0x19DA | 0x2070 | 0x2074..=0x2079 | 0x2080..=0x2089
            | 0x2460..=0x2468 | 0x2474..=0x247C | 0x2488..=0x2490 | 0x24EA | 0x24F5..=0x24FD | 0x24FF
            | 0x2776..=0x277E | 0x2780..=0x2788 | 0x278A..=0x2792 | 0x10A40..=0x10A43 | 0x10E60..=0x10E68
            | 0x11052..=0x1105A | 0x1F100..=0x1F10A)
}

pub fn is_numeric(char: char) -> bool {
    const IDEOGRAPHS: &str = "㐅㒃㠪㭍一七万三九二五亿什仟仨伍佰億兆兩八六十千卄卅卌叁参參叄四壱壹幺廾廿弌弍弎弐拾捌柒漆玖百肆萬貮貳贰阡陆陌陸零";
    char.is_numeric() || char >= '㐅' && IDEOGRAPHS.contains(char)
}

pub fn is_printable(char: char) -> bool {
    use Category::*;
    char == ' '
        || !matches!(
            category(char),
            Control
                | Format
                | Surrogate
                | PrivateUse
                | Unassigned
                | LineSeparator
                | ParagraphSeparator
                | SpaceSeparator
        )
}

pub fn is_titlecase(char: char) -> bool {
    !char.is_ascii() && category(char) == Category::TitlecaseLetter
}

pub fn is_cased(char: char) -> bool {
    char.is_lowercase() || char.is_uppercase() || is_titlecase(char)
}

pub fn is_identifier(text: &str) -> bool {
    let mut chars = text.chars();
    chars.next().is_some_and(|first| first == '_' || unicode_ident::is_xid_start(first))
        && chars.all(unicode_ident::is_xid_continue)
}

pub fn push_titlecase(char: char, out: &mut String) {
    let code = u32::from(char);
    let own = match code {
        // Digraphs, Georgian, and Greek with an iota below have title forms of their own.
        0x1C4..=0x1CC => Some(code - (code - 0x1C4) % 3 + 1),
        0x1F1..=0x1F3 => Some(0x1F2),
        0x10D0..=0x10FF => Some(code),
        0x1F80..=0x1FAF => Some(code | 8),
        0x1FB3 | 0x1FBC | 0x1FC3 | 0x1FCC | 0x1FF3 | 0x1FFC => Some(code & !0xF | 0xC),
        _ => None,
    };
    if let Some(title) = own.and_then(char::from_u32) {
        return out.push(title);
    }
    let mut has_capital = false;
    for upper in char.to_uppercase() {
        match upper {
            'Ι' if has_capital => out.push('\u{345}'),
            _ if has_capital => out.extend(upper.to_lowercase()),
            _ => out.push(upper),
        }
        has_capital |= upper.is_uppercase();
    }
}

pub fn push_folded(char: char, out: &mut String) {
    match u32::from(char) {
        0x131 => out.push(char),
        // Cherokee folds to its capitals.
        0x13A0..=0x13FD | 0xAB70..=0xABBF => out.extend(char.to_uppercase()),
        _ => out.extend(char.to_lowercase().flat_map(char::to_uppercase).flat_map(char::to_lowercase)),
    }
}
