//! Checks a pattern in Python's syntax, and rewrites it in that of `fancy-regex`.

use std::fmt::Write;

use crate::types::str::unicode::is_identifier;

pub(super) const IGNORE_CASE: i64 = 2;
pub(super) const MULTILINE: i64 = 8;
pub(super) const DOT_ALL: i64 = 16;
pub(super) const UNICODE: i64 = 32;
pub(super) const VERBOSE: i64 = 64;
pub(super) const ASCII: i64 = 256;

/// Stands for `$`, which also matches before a final line feed. Only a text that has one needs the slower form.
pub(super) const END: &str = "\\Z";

/// A message, and the position in the pattern that it is about.
pub(super) type Problem = (String, usize);

#[derive(Default)]
pub(super) struct Translation {
    pub text: String,
    /// With those that the pattern sets.
    pub flags: i64,
    pub group_count: usize,
    pub names: Vec<(String, usize)>,
    /// The groups in the order in which they close.
    pub closing_order: Vec<usize>,
}

pub(super) fn translate(pattern: &str, flags: i64) -> Result<Translation, Problem> {
    let result = Translation { flags, ..Translation::default() };
    let mut translator = Translator {
        pattern: pattern.chars().collect(),
        at: 0,
        flags,
        open: Vec::new(),
        last: Last::Nothing,
        result,
    };
    while let Some(char) = translator.next() {
        translator.token(char)?;
    }
    match translator.open.last() {
        Some(group) => problem("missing ), unterminated subpattern", group.position),
        None => Ok(translator.result),
    }
}

fn problem<T>(message: impl Into<String>, position: usize) -> Result<T, Problem> {
    Err((message.into(), position))
}

struct Translator {
    pattern: Vec<char>,
    at: usize,
    flags: i64,
    open: Vec<Group>,
    last: Last,
    result: Translation,
}

struct Group {
    position: usize,
    number: Option<usize>,
    outer_flags: i64,
    /// Where it starts in the translation.
    start: usize,
    is_look_around: bool,
    takes_text: bool,
}

/// What a quantifier would apply to.
#[derive(Clone, Copy)]
enum Last {
    Nothing,
    Atom,
    /// A group that takes no text, with its start in the translation.
    Assertion(usize),
    Repetition,
}

/// A character, or a class of them in the target's syntax.
enum Member {
    Char(char),
    Class(&'static str),
}

/// The character that a backslash and this letter stand for.
pub(super) fn control_escape(letter: char) -> Option<char> {
    "abfnrtv".find(letter).and_then(|at| "\x07\x08\x0c\n\r\t\x0b".chars().nth(at))
}

fn literal(char: char) -> String {
    if char.is_ascii_alphanumeric() { char.into() } else { format!("\\x{{{:x}}}", u32::from(char)) }
}

impl Translator {
    fn peek(&self, ahead: usize) -> Option<char> {
        self.pattern.get(self.at + ahead).copied()
    }

    fn next(&mut self) -> Option<char> {
        self.peek(0).inspect(|_| self.at += 1)
    }

    fn take(&mut self, word: &str) -> bool {
        let is_next = word.chars().enumerate().all(|(ahead, char)| self.peek(ahead) == Some(char));
        self.at += if is_next { word.len() } else { 0 };
        is_next
    }

    fn take_while(&mut self, most: usize, accepts: impl Fn(char) -> bool) -> String {
        let taken = self.pattern[self.at..].iter().take(most).take_while(|&&char| accepts(char));
        let taken: String = taken.collect();
        self.at += taken.chars().count();
        taken
    }

    fn has(&self, flag: i64) -> bool {
        self.flags & flag != 0
    }

    fn emit(&mut self, text: &str, last: Last) {
        self.result.text.push_str(text);
        self.last = last;
        if let (Last::Atom, Some(group)) = (last, self.open.last_mut()) {
            group.takes_text = !group.is_look_around;
        }
    }

    /// Emits an atom that ignores case if the flags say so.
    fn emit_cased(&mut self, atom: &str) {
        let [before, after] = if self.has(IGNORE_CASE) { ["(?i:", ")"] } else { ["", ""] };
        self.emit(&[before, atom, after].concat(), Last::Atom);
    }

    fn emit_char(&mut self, char: char) {
        if self.has(ASCII) && !char.is_ascii() {
            self.emit(&literal(char), Last::Atom)
        } else {
            self.emit_cased(&literal(char))
        }
    }

    fn token(&mut self, char: char) -> Result<(), Problem> {
        let start = self.at - 1;
        match char {
            ' ' | '\t'..='\r' if self.has(VERBOSE) => {}
            '#' if self.has(VERBOSE) => drop(self.take_while(usize::MAX, |char| char != '\n')),
            '.' => self.emit(if self.has(DOT_ALL) { "(?s:.)" } else { "." }, Last::Atom),
            '^' => self.emit(if self.has(MULTILINE) { "(?m:^)" } else { "\\A" }, Last::Nothing),
            '$' => self.emit(if self.has(MULTILINE) { "(?m:$)" } else { END }, Last::Nothing),
            '|' => self.emit("|", Last::Nothing),
            '*' | '+' | '?' => self.repeat(&char.to_string(), start)?,
            '{' => self.braces(start)?,
            '[' => self.class(start)?,
            '(' => self.open_group(start)?,
            ')' => {
                let Some(group) = self.open.pop() else { return problem("unbalanced parenthesis", start) };
                self.flags = group.outer_flags;
                self.result.closing_order.extend(group.number);
                self.emit(")", if group.takes_text { Last::Atom } else { Last::Assertion(group.start) });
            }
            '\\' => self.escape(start)?,
            _ => self.emit_char(char),
        }
        Ok(())
    }

    fn repeat(&mut self, quantifier: &str, start: usize) -> Result<(), Problem> {
        match self.last {
            Last::Nothing => return problem("nothing to repeat", start),
            Last::Repetition => return problem("multiple repeat", start),
            Last::Atom => {}
            // The engine refuses to repeat a bare assertion.
            Last::Assertion(at) => {
                self.result.text.insert_str(at, "(?>");
                self.result.text.push(')');
            }
        }
        let manner = self.take_while(1, |char| char == '?' || char == '+');
        self.emit(&[quantifier, &manner].concat(), Last::Repetition);
        Ok(())
    }

    fn braces(&mut self, start: usize) -> Result<(), Problem> {
        let least = self.take_while(usize::MAX, |char| char.is_ascii_digit());
        let most = if self.take(",") {
            self.take_while(usize::MAX, |char| char.is_ascii_digit())
        } else {
            least.clone()
        };
        if self.at == start + 1 || !self.take("}") {
            self.at = start + 1;
            self.emit_char('{');
            return Ok(());
        }
        if least.parse::<u64>().ok().zip(most.parse().ok()).is_some_and(|(least, most)| least > most) {
            return problem("min repeat greater than max repeat", start + 1);
        }
        self.repeat(&format!("{{{least:0>1},{most}}}"), start)
    }

    fn class(&mut self, start: usize) -> Result<(), Problem> {
        let mut text = String::from(if self.take("^") { "[^" } else { "[" });
        let first = self.at;
        while self.at == first || !self.take("]") {
            let (member_start, member) = (self.at, self.member(start)?);
            let is_range = self.peek(1) != Some(']') && self.take("-");
            match (member, is_range.then(|| self.member(start)).transpose()?) {
                (Member::Class(class), None) => text.push_str(class),
                (Member::Char(char), None) => text.push_str(&literal(char)),
                (Member::Char(low), Some(Member::Char(high))) if low <= high => {
                    let _ = write!(text, "{}-{}", literal(low), literal(high));
                }
                _ => {
                    let range = String::from_iter(&self.pattern[member_start..self.at]);
                    return problem(format!("bad character range {range}"), member_start);
                }
            }
        }
        self.emit_cased(&(text + "]"));
        Ok(())
    }

    fn member(&mut self, class_start: usize) -> Result<Member, Problem> {
        match self.next() {
            Some('\\') => self.escaped_member(self.at - 1),
            Some(char) => Ok(Member::Char(char)),
            None => problem("unterminated character set", class_start),
        }
    }

    /// An escape that means the same in a class and outside, from after its backslash.
    fn escaped_member(&mut self, start: usize) -> Result<Member, Problem> {
        let Some(letter) = self.next() else { return problem("bad escape (end of pattern)", start) };
        let class = |ascii, unicode| Ok(Member::Class(if self.has(ASCII) { ascii } else { unicode }));
        let (radix, length) = match letter {
            'd' => return class("[0-9]", "\\d"),
            'D' => return class("[^0-9]", "\\D"),
            's' => return class("[\\t-\\r\\x20]", "[\\s\\x1c-\\x1f]"),
            'S' => return class("[^\\t-\\r\\x20]", "[^\\s\\x1c-\\x1f]"),
            'w' => return class("[0-9A-Za-z_]", "[\\p{L}\\p{N}_]"),
            'W' => return class("[^0-9A-Za-z_]", "[^\\p{L}\\p{N}_]"),
            'x' => (16, 2),
            'u' => (16, 4),
            'U' => (16, 8),
            '0'..='7' => (8, 3),
            _ => {
                let char =
                    control_escape(letter).or(Some(letter).filter(|letter| !letter.is_ascii_alphanumeric()));
                return char.map_or_else(
                    || problem(format!("bad escape \\{letter}"), start),
                    |char| Ok(Member::Char(char)),
                );
            }
        };
        self.at -= usize::from(radix == 8);
        let digits = self.take_while(length, |char| char.is_digit(radix));
        let written = String::from_iter(&self.pattern[start..self.at]);
        match u32::from_str_radix(&digits, radix).ok().and_then(char::from_u32) {
            _ if radix == 16 && digits.len() < length => {
                problem(format!("incomplete escape {written}"), start)
            }
            Some(char) => Ok(Member::Char(char)),
            None => problem(format!("bad escape {written}"), start),
        }
    }

    fn escape(&mut self, start: usize) -> Result<(), Problem> {
        const ASCII_BOUNDARY: &str =
            "(?:(?<=[0-9A-Za-z_])(?![0-9A-Za-z_])|(?<![0-9A-Za-z_])(?=[0-9A-Za-z_]))";
        let is_octal = (0..3).all(|ahead| self.peek(ahead).is_some_and(|char| char.is_digit(8)));
        let anchor = match self.peek(0) {
            Some('A') => "\\A".into(),
            Some('Z') => "\\z".into(),
            Some('b') if self.has(ASCII) => ASCII_BOUNDARY.into(),
            Some('B') if self.has(ASCII) => format!("(?!{ASCII_BOUNDARY})"),
            Some(letter @ ('b' | 'B')) => format!("\\{letter}"),
            Some('1'..='9') if !is_octal => {
                let number = self.take_while(2, |char| char.is_ascii_digit()).parse().unwrap_or_default();
                return self.refer(number, start + 1);
            }
            _ => {
                match self.escaped_member(start)? {
                    Member::Char(char) => self.emit_char(char),
                    Member::Class(class) => self.emit(class, Last::Atom),
                }
                return Ok(());
            }
        };
        self.at += 1;
        self.emit(&anchor, Last::Nothing);
        Ok(())
    }

    fn refer(&mut self, group: usize, position: usize) -> Result<(), Problem> {
        if group > self.result.group_count {
            return problem(format!("invalid group reference {group}"), position);
        } else if !self.result.closing_order.contains(&group) {
            return problem("cannot refer to an open group", position - 1);
        }
        self.emit_cased(&format!("(?:\\{group})"));
        Ok(())
    }

    fn name(&mut self, closing: &str) -> Result<String, Problem> {
        let (start, name) = (self.at, self.take_while(usize::MAX, |char| !closing.contains(char)));
        match self.take(closing) {
            _ if name.is_empty() => problem("missing group name", start),
            true => Ok(name),
            false => problem(format!("missing {closing}, unterminated name"), start),
        }
    }

    fn group_named(&self, name: &str) -> Option<usize> {
        self.result.names.iter().find(|(known, _)| known == name).map(|&(_, number)| number)
    }

    /// The group that a name or number up to `)` refers to.
    fn referred_group(&mut self) -> Result<usize, Problem> {
        let (start, name) = (self.at, self.name(")")?);
        self.group_named(&name).or(name.parse().ok()).ok_or((format!("unknown group name '{name}'"), start))
    }

    fn open_group(&mut self, start: usize) -> Result<(), Problem> {
        let (outer_flags, mut number) = (self.flags, None);
        let same_in_both =
            ["?:", "?=", "?!", "?<=", "?<!", "?>"].into_iter().find(|opening| self.take(opening));
        let opening = if let Some(opening) = same_in_both {
            format!("({opening}")
        } else if self.take("?#") {
            self.take_while(usize::MAX, |char| char != ')');
            return if self.take(")") { Ok(()) } else { problem("missing ), unterminated comment", start) };
        } else if self.take("?P=") {
            return self.referred_group().and_then(|number| self.refer(number, start + 5));
        } else if self.take("?(") {
            format!("(?({})", self.referred_group()?)
        } else if self.take("?P<") || !self.take("?") {
            self.result.group_count += 1;
            number = Some(self.result.group_count);
            if self.at > start + 1 {
                self.name_group()?;
            }
            "(".into()
        } else if self.inline_flags(start)? {
            "(?:".into()
        } else {
            return Ok(());
        };
        self.open.push(Group {
            position: start,
            number,
            outer_flags,
            start: self.result.text.len(),
            is_look_around: opening.ends_with(['=', '!']),
            takes_text: false,
        });
        self.emit(&opening, Last::Nothing);
        Ok(())
    }

    fn name_group(&mut self) -> Result<(), Problem> {
        let (start, name, number) = (self.at, self.name(">")?, self.result.group_count);
        if !is_identifier(&name) {
            return problem(format!("bad character in group name '{name}'"), start);
        } else if let Some(earlier) = self.group_named(&name) {
            return problem(
                format!("redefinition of group name '{name}' as group {number}; was group {earlier}"),
                start,
            );
        }
        self.result.names.push((name, number));
        Ok(())
    }

    /// Reads the flags after `(?`, and tells whether they open a group.
    fn inline_flags(&mut self, start: usize) -> Result<bool, Problem> {
        const LETTERS: &str = "imsuxa";
        let bits = |letters: String| {
            let flags = LETTERS.chars().zip([IGNORE_CASE, MULTILINE, DOT_ALL, UNICODE, VERBOSE, ASCII]);
            flags.filter(|(letter, _)| letters.contains(*letter)).map(|(_, flag)| flag).sum::<i64>()
        };
        let set = bits(self.take_while(usize::MAX, |char| LETTERS.contains(char)));
        let unset =
            if self.take("-") { bits(self.take_while(usize::MAX, |char| LETTERS.contains(char))) } else { 0 };
        self.flags = (self.flags | set) & !unset & if set & UNICODE == 0 { !0 } else { !ASCII };
        match self.next() {
            None => problem("unexpected end of pattern", self.at),
            Some(other) if set | unset == 0 => problem(format!("unknown extension ?{other}"), start + 1),
            Some(':') => Ok(true),
            Some(')') if unset == 0 && self.result.text.is_empty() => {
                self.result.flags = self.flags;
                Ok(false)
            }
            Some(')') if unset == 0 => problem("global flags not at the start of the expression", start),
            Some(_) => problem("missing -, : or )", self.at - 1),
        }
    }
}
