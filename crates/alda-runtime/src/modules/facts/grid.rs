//! Splits delimited text into rows of cells.
//!
//! The `csv` crate would not do: it reads an unclosed quote to the end of the file without a word, and does not
//! tell the spaces inside quotes from those around them.

use std::borrow::Cow;
use std::ops::Range;

use super::rows::Place;
use crate::error::{Result, raise};
use crate::vm::Vm;

/// How many rows are looked at to find the separator.
const SAMPLE_ROWS: usize = 100;

#[derive(Clone, Copy)]
pub struct Dialect {
    pub separator: char,
    pub has_quotes: bool,
}

/// The rows of a text that are not blank.
pub struct Grid<'a> {
    path: &'a str,
    text: &'a str,
    cells: Vec<Cow<'a, str>>,
    rows: Vec<Row>,
}

struct Row {
    cells: Range<usize>,
    offset: usize,
    follows_blank: bool,
}

/// Where a text stops being a table, and why.
type Fault = (usize, &'static str);

impl Dialect {
    pub fn quoted(separator: char) -> Self {
        Self { separator, has_quotes: true }
    }

    /// The separator that gives the most rows of one width, among the first.
    pub fn detect(text: &str) -> Self {
        if let Some((separator, _)) = declared_separator(text) {
            return Self::quoted(separator);
        }
        let [commas, semicolons, tabs] = [',', ';', '\t'].map(|it| Self::quoted(it).regular_rows(text));
        let is_decimal = |at: usize| {
            at > 0
                && text
                    .as_bytes()
                    .get(at - 1..at + 2)
                    .is_some_and(|it| it[0].is_ascii_digit() && it[2].is_ascii_digit())
        };
        let mut sampled = text.match_indices(',').take(SAMPLE_ROWS).map(|(at, _)| at);
        Self::quoted(match tabs.max(semicolons) {
            0 => ',',
            _ if tabs >= commas.max(semicolons) && !text.contains(",\t") => '\t',
            _ if semicolons > commas || semicolons == commas && sampled.all(is_decimal) => ';',
            _ if semicolons == commas && text.contains("; ") => ',',
            _ if semicolons == commas && text.contains(", ") => ';',
            _ => ',',
        })
    }

    /// How many of the first rows have the commonest width, if that is more than one.
    fn regular_rows(self, text: &str) -> usize {
        let (mut at, mut cells, mut widths) = (0, Vec::new(), Vec::new());
        while at < text.len() && widths.len() < SAMPLE_ROWS {
            cells.clear();
            let Ok(next) = self.row(text, at, &mut cells) else { break };
            widths.extend(cells.iter().any(|cell| !cell.is_empty()).then_some(cells.len()));
            at = next;
        }
        widths.sort_unstable();
        let commonest = widths.chunk_by(usize::eq).max_by_key(|run| run.len());
        commonest.filter(|run| run[0] > 1).map_or(0, <[usize]>::len)
    }

    /// Adds the cells of the row that starts at `at`, and gives the start of the next.
    fn row<'a>(self, text: &'a str, mut at: usize, cells: &mut Vec<Cow<'a, str>>) -> Result<usize, Fault> {
        let is_padding = |it: char| matches!(it, ' ' | '\t') && it != self.separator;
        let skip_padding = |at: usize| text.len() - text[at..].trim_start_matches(is_padding).len();
        loop {
            at = skip_padding(at);
            if self.has_quotes && text[at..].starts_with('"') {
                let (cell, end) = quoted_cell(text, at)?;
                cells.push(cell);
                at = skip_padding(end);
            } else {
                let end = text[at..].find([self.separator, '\n', '\r']).map_or(text.len(), |it| at + it);
                cells.push(text[at..end].trim_end_matches(is_padding).into());
                at = end;
            }
            match text[at..].chars().next() {
                None => return Ok(at),
                Some('\r') if text[at..].starts_with("\r\n") => return Ok(at + 2),
                Some('\r' | '\n') => return Ok(at + 1),
                Some(next) if next == self.separator => at += next.len_utf8(),
                Some(_) => {
                    return Err((at, "text follows a closing quote; a quote inside quotes is written twice"));
                }
            }
        }
    }
}

/// The content of the quotes that open at `start`, and where they end.
fn quoted_cell(text: &str, start: usize) -> Result<(Cow<'_, str>, usize), Fault> {
    let mut end = start + 1;
    loop {
        end += text[end..].find('"').ok_or((start, "a quote opens here and is never closed"))? + 1;
        if !text[end..].starts_with('"') {
            let inside = &text[start + 1..end - 1];
            return Ok((
                if inside.contains('"') { inside.replace("\"\"", "\"").into() } else { inside.into() },
                end,
            ));
        }
        end += 1;
    }
}

/// The separator that a first line such as `sep=;` tells Excel of, and the length of that line.
fn declared_separator(text: &str) -> Option<(char, usize)> {
    match text.as_bytes() {
        [b's', b'e', b'p', b'=', it @ (b',' | b';' | b'\t' | b'|'), b'\r' | b'\n', ..] => {
            Some((char::from(*it), 6))
        }
        _ => None,
    }
}

impl<'a> Grid<'a> {
    pub fn split(vm: &Vm, path: &'a str, text: &'a str, dialect: Dialect) -> Result<Self> {
        let mut grid = Self { path, text, cells: Vec::new(), rows: Vec::new() };
        let mut offset = declared_separator(text).filter(|_| dialect.has_quotes).map_or(0, |it| it.1);
        let mut follows_blank = false;
        while offset < text.len() {
            let start = grid.cells.len();
            let next = match dialect.row(text, offset, &mut grid.cells) {
                Ok(next) => next,
                Err((offset, cause)) => raise!(ValueError, "{}: {cause}", Place { path, text, offset }),
            };
            let cells = start..grid.cells.len();
            vm.tick(cells.len())?;
            vm.check_size(cells.end, size_of::<Cow<'_, str>>())?;
            let is_blank = grid.cells[start..].iter().all(|cell| cell.is_empty());
            if is_blank {
                grid.cells.truncate(start);
            } else {
                grid.rows.push(Row { cells, offset, follows_blank });
            }
            (offset, follows_blank) = (next, is_blank);
        }
        Ok(grid)
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn row(&self, row: usize) -> &[Cow<'a, str>] {
        &self.cells[self.rows[row].cells.clone()]
    }

    pub fn follows_blank(&self, row: usize) -> bool {
        self.rows[row].follows_blank
    }

    pub fn place(&self, row: usize) -> Place<'a> {
        Place { path: self.path, text: self.text, offset: self.rows[row].offset }
    }
}
