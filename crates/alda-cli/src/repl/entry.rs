//! Gathers lines into an entry: how far to indent the next, and when the entry is finished.
//!
//! Most terminals hand over a paste in one piece. The others type it, with its own indentation and its blank
//! lines, and that has to work too.

use super::lexer::{Kind, is_word, tokens};

pub const INDENT: &str = "    ";

#[derive(Clone, Default)]
pub struct Entry {
    /// Whole lines.
    text: String,
    /// Whether the lines bring their own indentation, so that none is offered.
    is_indented_by_hand: bool,
    /// Whether it came in one piece, from a paste or from the history.
    is_in_one_piece: bool,
}

/// The last statement or header so far.
#[derive(Default)]
struct Tail<'a> {
    indent: &'a str,
    first: &'a str,
    last: &'a str,
    open_brackets: usize,
    is_in_string: bool,
    /// The first token of the last statement that is not indented.
    outermost: &'a str,
}

fn indent_of(line: &str) -> &str {
    &line[..line.len() - line.trim_start_matches([' ', '\t']).len()]
}

fn outdented(indent: &str) -> &str {
    &indent[..indent.len().saturating_sub(INDENT.len())]
}

impl Entry {
    pub fn is_empty(&self) -> bool {
        self.text.is_empty()
    }

    /// Without the indentation that all its lines share, as they do when copied from a page.
    pub fn text(&self) -> String {
        let margin = self.text.lines().find(|line| !line.trim().is_empty()).map_or("", indent_of);
        self.text.lines().flat_map(|line| [line.strip_prefix(margin).unwrap_or(line), "\n"]).collect()
    }

    /// Adds what the editor gave, in which `offered` was filled in beforehand.
    pub fn add(&mut self, input: &str, offered: &str, previous: &Self) {
        let is_blank = input.trim().is_empty();
        if self.is_empty() {
            if is_blank {
                return;
            }
            self.is_in_one_piece = input.contains('\n');
            // A blank line inside a definition ended it early. Defining it again does no harm.
            let was_definition = matches!(
                tail(&previous.text).outermost,
                "class" | "def" | "rules" | "relations" | "constraints"
            );
            if !self.is_in_one_piece
                && !indent_of(input).is_empty()
                && was_definition
                && previous.is_indented_by_hand
            {
                *self = previous.clone();
            }
        }
        let (typed, tail) = (input.strip_prefix(offered).unwrap_or_default(), tail(&self.text));
        let word = typed.split(|it| !is_word(it)).next().unwrap_or_default();
        let is_clause = matches!(word, "else" | "elif" | "except" | "finally") && tail.open_brackets == 0;
        let line = if !is_blank && !indent_of(typed).is_empty() {
            self.is_indented_by_hand = true;
            typed.to_owned()
        } else if is_clause
            && offered == tail.indent
            && !matches!(tail.first, "if" | "elif" | "try" | "except")
        {
            format!("{}{typed}", outdented(offered))
        } else {
            input.to_owned()
        };
        self.text.extend([&line, "\n"]);
    }

    pub fn next_indent(&self) -> String {
        let tail = tail(&self.text);
        match (tail.first, tail.last) {
            _ if self.is_indented_by_hand || tail.is_in_string => String::new(),
            (_, last) if last == ":" || tail.open_brackets > 0 => format!("{}{INDENT}", tail.indent),
            ("return" | "pass" | "break" | "continue" | "raise", _) => outdented(tail.indent).to_owned(),
            _ => tail.indent.to_owned(),
        }
    }

    pub fn is_finished(&self, is_incomplete: impl Fn(&str) -> bool) -> bool {
        let text = self.text();
        if text.is_empty() || text.starts_with(':') {
            return !text.is_empty();
        }
        let tail = tail(&text);
        let may_go_on = !tail.indent.is_empty() || matches!(tail.first, "if" | "elif" | "except");
        let ends_blank = text.lines().next_back().is_some_and(|line| line.trim().is_empty());
        (self.is_in_one_piece || ends_blank || !may_go_on) && !is_incomplete(&text)
    }
}

fn tail(text: &str) -> Tail<'_> {
    let (mut tail, mut new_indent) = (Tail::default(), Some(""));
    for (kind, token) in tokens(text) {
        match kind {
            Kind::Space if token == "\n" && tail.open_brackets == 0 && tail.last != "\\" => {
                new_indent = Some("")
            }
            Kind::Space if new_indent.is_some() => new_indent = Some(token),
            Kind::Space | Kind::Comment => {}
            _ => {
                if let Some(indent) = new_indent.take() {
                    (tail.indent, tail.first) = (indent, token);
                    tail.outermost = if indent.is_empty() { token } else { tail.outermost };
                }
                (tail.last, tail.is_in_string) = (token, kind == Kind::OpenString);
                match token {
                    "(" | "[" | "{" => tail.open_brackets += 1,
                    ")" | "]" | "}" => tail.open_brackets = tail.open_brackets.saturating_sub(1),
                    _ => {}
                }
            }
        }
    }
    tail
}
