//! Looks topics up in the pages of `docs/`, which the build embeds.

use std::io;

use crate::repl::highlight;
use crate::{BAD_USAGE, terminal};

/// The name and the text of each page.
const PAGES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/pages.rs"));
/// Pages for those who write Alda are searched before the others.
const FIRST_PAGES: &[&str] = &[
    "rules",
    "language",
    "data",
    "library",
    "command",
    "processes",
    "relations",
    "constraints",
    "equations",
    "analysis",
];
const MAX_MENTIONS: usize = 12;

/// A heading and the text under it, with its subsections.
struct Section {
    page: &'static str,
    title: String,
    text: &'static str,
}

/// Prints the manual on a topic, or its contents if that is empty. It gives the exit status.
pub fn show(topic: &str) -> u8 {
    let Some(text) = (if topic.is_empty() { Some(contents()) } else { look_up(topic) }) else {
        terminal::print_error(&format!("The manual has nothing on '{topic}'.\n{}", contents()));
        return BAD_USAGE;
    };
    terminal::print(&render(&text, terminal::has_colour(&io::stdout())));
    0
}

pub fn topics() -> Vec<String> {
    let titles = sections().map(|section| section.title).filter(|title| !title.contains(' '));
    PAGES.iter().map(|page| page.0.to_owned()).chain(titles).collect()
}

fn contents() -> String {
    let title = |text: &'static str| text.lines().next().unwrap_or_default().trim_start_matches("# ");
    let pages: String = PAGES.iter().map(|(name, text)| format!("  {name:14}{}\n", title(text))).collect();
    format!("A topic is a word, such as infer or csv, or one of these pages:\n{pages}")
}

fn sections() -> impl Iterator<Item = Section> {
    let mut pages = PAGES.to_vec();
    pages.sort_by_key(|page| FIRST_PAGES.iter().position(|it| *it == page.0).unwrap_or(usize::MAX));
    pages.into_iter().flat_map(|(page, text)| {
        let (mut headings, mut offset, mut is_in_code) = (Vec::new(), 0, false);
        for line in text.split_inclusive('\n') {
            is_in_code ^= line.starts_with("```");
            let title = line.trim_start_matches('#');
            if !is_in_code && title.len() < line.len() {
                headings.push((offset, line.len() - title.len(), title));
            }
            offset += line.len();
        }
        (0..headings.len()).map(move |at| {
            let (start, level, title) = headings[at];
            let end = headings[at + 1..].iter().find(|it| it.1 <= level).map_or(text.len(), |it| it.0);
            Section { page, title: title.trim().replace('`', "").to_lowercase(), text: &text[start..end] }
        })
    })
}

fn has_word(text: &str, word: &str) -> bool {
    let is_part = |char: char| char.is_alphanumeric() || char == '_';
    text.match_indices(word)
        .any(|(at, _)| !text[..at].ends_with(is_part) && !text[at + word.len()..].starts_with(is_part))
}

/// A page, or else a section by its title, or else the passages that mention the topic.
fn look_up(topic: &str) -> Option<String> {
    let topic = topic.trim_end_matches("()").to_lowercase();
    let subsections = || sections().filter(|section| section.text.starts_with("##"));
    let titled = || {
        subsections()
            .find(|it| it.title == topic)
            .or_else(|| subsections().find(|it| has_word(&it.title, &topic)))
    };
    let whole = PAGES.iter().find(|page| page.0 == topic).map(|page| page.1).or_else(|| Some(titled()?.text));
    whole.map(str::to_owned).or_else(|| mentions(&topic)).or_else(|| look_up(topic.rsplit_once('.')?.1))
}

fn mentions(topic: &str) -> Option<String> {
    let mut found = Vec::<String>::new();
    for Section { page, title, text } in subsections_first() {
        let prose = text.split("```").step_by(2).flat_map(|it| it.split("\n\n")).map(str::trim);
        let passages = prose.flat_map(|it| it.split(if it.starts_with('|') { "\n" } else { "\n- " }));
        for passage in passages.filter(|it| has_word(&it.to_lowercase(), topic)) {
            if found.len() < MAX_MENTIONS && !found.iter().any(|it| it.contains(passage)) {
                found.push(format!("## {page}: {title}\n{passage}\n"));
            }
        }
    }
    (!found.is_empty()).then(|| found.join("\n"))
}

/// So a passage is credited to its own heading, and not to the page's.
fn subsections_first() -> impl Iterator<Item = Section> {
    let (inner, outer): (Vec<_>, Vec<_>) = sections().partition(|section| section.text.starts_with("##"));
    inner.into_iter().chain(outer)
}

/// Markdown as it reads well on a terminal. A row of a table becomes its first cell, with the rest below.
fn render(markdown: &str, has_colour: bool) -> String {
    let (mut out, mut language, mut titles) = (String::new(), None, Vec::new());
    let bold = |text: &str| if has_colour { format!("\x1b[1m{text}\x1b[0m\n") } else { format!("{text}\n") };
    let mut lines = markdown.trim_end().lines().peekable();
    while let Some(line) = lines.next() {
        match (line.strip_prefix("```"), language) {
            (Some(name), None) => language = Some(name),
            (Some(_), Some(_)) => language = None,
            (None, Some("alda" | "da")) if has_colour => out.extend(["    ", &highlight(line), "\n"]),
            (None, Some(_)) => out.extend(["    ", line, "\n"]),
            _ if line.starts_with('#') => out.push_str(&bold(line.trim_start_matches(['#', ' ']))),
            _ if lines.next_if(|next| next.starts_with("|-")).is_some() => titles = cells(line),
            _ if line.starts_with('|') => {
                for (at, cell) in cells(line).iter().enumerate() {
                    out.push_str(&match (at, titles.get(at)) {
                        (0, _) => bold(&format!("  {}", cell.replace('`', ""))),
                        (_, Some(title)) if titles.len() > 2 => format!("      {title}: {cell}\n"),
                        _ => format!("      {cell}\n"),
                    });
                }
            }
            _ => out.extend([line, "\n"]),
        }
    }
    out
}

fn cells(row: &str) -> Vec<String> {
    row.trim_matches(['|', ' ']).split(" | ").map(|cell| cell.replace("\\|", "|")).collect()
}
