//! Splits text that may be half typed into tokens, and colours them.

/// Python's keywords, and the words that Alda adds.
pub const KEYWORDS: &str = "False None True and as assert await break case class constraints continue def del \
    delay each elif else except extends finally for from global if import in infer is lambda match new nonlocal \
    not or pass raise relations return rules solve some try until while why why_not with yield";

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// One line end, or a run of spaces and tabs.
    Space,
    Comment,
    String,
    /// One that is not closed.
    OpenString,
    Number,
    Word,
    Symbol,
}

pub fn is_word(char: char) -> bool {
    char.is_alphanumeric() || char == '_'
}

/// The tokens, which together are the whole text.
pub fn tokens(mut text: &str) -> impl Iterator<Item = (Kind, &str)> {
    std::iter::from_fn(move || {
        let run = |test: fn(char) -> bool| text.find(|it| !test(it)).unwrap_or(text.len());
        let (kind, length) = match text.chars().next()? {
            '\n' => (Kind::Space, 1),
            ' ' | '\t' => (Kind::Space, run(|it| matches!(it, ' ' | '\t'))),
            '#' => (Kind::Comment, run(|it| it != '\n')),
            '\'' | '"' => string(text),
            '0'..='9' => (Kind::Number, run(|it| is_word(it) || it == '.')),
            first if is_word(first) => (Kind::Word, run(is_word)),
            other => (Kind::Symbol, other.len_utf8()),
        };
        let token;
        (token, text) = text.split_at(length);
        Some((kind, token))
    })
}

fn string(text: &str) -> (Kind, usize) {
    let quotes = &text[..if text.starts_with("'''") || text.starts_with("\"\"\"") { 3 } else { 1 }];
    let mut chars = text.char_indices().skip(quotes.len());
    while let Some((at, char)) = chars.next() {
        match char {
            '\\' => _ = chars.next(),
            '\n' if quotes.len() == 1 => return (Kind::String, at),
            _ if text[at..].starts_with(quotes) => return (Kind::String, at + quotes.len()),
            _ => {}
        }
    }
    (Kind::OpenString, text.len())
}

pub fn highlight(text: &str) -> String {
    let (mut out, mut previous) = (String::new(), "");
    for (kind, token) in tokens(text) {
        let style = match kind {
            Kind::Comment => "2",
            Kind::String | Kind::OpenString => "32",
            Kind::Number => "33",
            Kind::Word if matches!(previous, "def" | "class" | "rules" | "relations" | "constraints") => "1",
            Kind::Word if previous != "." && KEYWORDS.split(' ').any(|it| it == token) => "35",
            _ => "",
        };
        if style.is_empty() {
            out.push_str(token)
        } else {
            out.extend(["\x1b[", style, "m", token, "\x1b[0m"])
        }
        previous = if kind == Kind::Space { previous } else { token };
    }
    out
}
