//! Reads and writes `.csv` and `.tsv` files, and `.facts` files apart from the plain read.

use std::borrow::Cow;
use std::ops::Range;

use super::cell::{Kind, is_dressed_number, with_point};
use super::grid::{Dialect, Grid};
use super::header;
use super::output::Sheet;
use super::rows::{Request, Rows, misfit};
use crate::error::{Result, raise};
use crate::types::set::Set;
use crate::value::{Str, Value};
use crate::vm::Vm;

/// How the fractions in a column are written.
#[derive(Clone, Copy, PartialEq)]
enum Fractions {
    /// The column is not numeric, so they are text.
    Text,
    Point,
    Comma,
}

pub fn read(vm: &Vm, path: &str, text: &str, dialect: Dialect, request: &Request<'_>) -> Result<Set> {
    let grid = Grid::split(vm, path, text, dialect)?;
    if grid.len() == 0 {
        return Ok(Set::default());
    }
    let allows_commas = dialect.has_quotes && dialect.separator == ';';
    let header = match dialect.has_quotes {
        true => header::find(&grid, request, allows_commas)?,
        false => request.header.unwrap_or(request.names().next().is_some()).then_some(0),
    };
    let (first, body) = (header.unwrap_or(0), header.map_or(0, |row| row + 1)..grid.len());
    let width = width(&grid, header, body.clone())?;
    let plain = |cell| if dialect.has_quotes { unguarded(cell) } else { cell };
    let names = header.map(|row| grid.row(row)[..width].iter().map(|it| plain(it)).collect::<Vec<_>>());
    let positions = request.positions(grid.place(first), width, names.as_deref())?;

    let mut fractions = Vec::new();
    for (column, &at) in positions.iter().enumerate() {
        let is_converted = request.converter(column).is_some();
        fractions.push(Fractions::of(&grid, body.clone(), at, allows_commas, is_converted)?);
    }
    let text_class = Value::from(vm.builtin_class(&crate::types::str::TYPE));
    let mut rows = Rows::new(positions.len());
    for row in body {
        for (column, (&at, &fractions)) in positions.iter().zip(&fractions).enumerate() {
            let (written, converter) = (&*grid.row(row)[at], request.converter(column));
            let has_comma = fractions == Fractions::Comma && !converter.is_some_and(|it| it.is(&text_class));
            let cell: Cow<'_, str> =
                has_comma.then(|| with_point(written)).flatten().map_or(plain(written).into(), Cow::Owned);
            if converter.is_some() && !cell.is_empty() {
                rows.push(vm, &request.convert(vm, grid.place(row), column, Value::from(&*cell))?)?;
            } else {
                let kind = if cell.len() < written.len() { Kind::Text } else { Kind::of(&cell) };
                let hash = if kind == Kind::Integer { 0 } else { Str::hash_of(cell.as_bytes()) };
                rows.push_id(vm, kind.id(vm, &cell, hash, fractions != Fractions::Text)?)?;
            }
        }
    }
    rows.into_set(vm)
}

/// How many cells each row has. Columns at the end that have neither a name nor a value do not count.
fn width(grid: &Grid<'_>, header: Option<usize>, body: Range<usize>) -> Result<usize> {
    let first = header.unwrap_or(0);
    let used = |row: usize| grid.row(row).iter().rposition(|cell| !cell.is_empty()).map_or(0, |at| at + 1);
    let written = grid.row(first).len();
    let width =
        if header.is_some() { (first..body.end).map(used).max().unwrap_or(0).min(written) } else { written };
    let fits = |row: &usize| match header {
        Some(_) => grid.row(*row).len() >= width && used(*row) <= width,
        None => grid.row(*row).len() == width,
    };
    match body.into_iter().find(|row| !fits(row)) {
        Some(row) => Err(misfit(grid.place(row), grid.row(row).len(), grid.place(first), written)),
        None => Ok(width),
    }
}

impl Fractions {
    /// It refuses a column of fractions that would be text only because of how one of them is written.
    fn of(
        grid: &Grid<'_>,
        rows: Range<usize>,
        column: usize,
        allows_commas: bool,
        is_converted: bool,
    ) -> Result<Self> {
        let (mut point, mut comma, mut dressed) = (None, None, None);
        for row in rows {
            let cell = &grid.row(row)[column];
            match Kind::of(cell) {
                Kind::Decimal if cell.contains('.') => _ = point.get_or_insert(row),
                Kind::Text if allows_commas && with_point(cell).is_some() => _ = comma.get_or_insert(row),
                Kind::Text if is_dressed_number(cell) => _ = dressed.get_or_insert(row),
                Kind::Text => return Ok(Self::Text),
                _ => {}
            }
        }
        let (row, cause) = match (point, comma, dressed) {
            (_, None, None) => return Ok(Self::Point),
            (None, Some(_), None) => return Ok(Self::Comma),
            (None, None, Some(_)) => return Ok(Self::Text),
            _ if is_converted => return Ok(Self::Text),
            (_, _, Some(row)) => (row, "is not written as the other numbers in its column are"),
            (Some(row), ..) => (row, "has a point, but other numbers in its column have a decimal comma"),
        };
        let (place, cell) = (grid.place(row), &grid.row(row)[column]);
        raise!(ValueError, "{place}: '{cell}' {cause}; correct it, or give the column a converter in types")
    }
}

/// Whether a spreadsheet would run it. It may already start with apostrophes, which must survive a read.
fn needs_guard(text: &str) -> bool {
    text.trim_start_matches('\'')
        .trim_start_matches([' ', '\n'])
        .starts_with(['=', '+', '-', '@', '\t', '\r'])
}

fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| needs_guard(rest)).unwrap_or(cell)
}

pub fn write_quoted(sheet: &Sheet<'_>, separator: char, is_raw: bool) -> Result<String> {
    write(sheet, separator, |text, out| {
        let guard = if !is_raw && needs_guard(text) { "'" } else { "" };
        // Any of the separators could mislead the reader that has to detect which is in use.
        if text.contains(['"', ',', ';', '\t', '\n', '\r', '|', '\u{feff}']) || text.trim_matches(' ') != text
        {
            out.extend(["\"", guard, &text.replace('"', "\"\""), "\""]);
        } else {
            out.extend([guard, text]);
        }
        true
    })
}

pub fn write_facts(sheet: &Sheet<'_>) -> Result<String> {
    write(sheet, '\t', |text, out| {
        out.push_str(text);
        !text.contains(['\t', '\n', '\r']) && !text.starts_with([' ', '\u{feff}']) && !text.ends_with(' ')
    })
}

/// `write_text` tells whether the format can hold the text.
fn write(
    sheet: &Sheet<'_>,
    separator: char,
    write_text: impl Fn(&str, &mut String) -> bool,
) -> Result<String> {
    let mut out = String::new();
    for row in sheet.header.as_deref().into_iter().chain(sheet.rows()) {
        let start = out.len();
        for (column, cell) in row.iter().enumerate() {
            out.extend((column > 0).then_some(separator));
            match cell.builtin() {
                Value::None => {}
                Value::Str(text) if !text.contains('\0') && write_text(text, &mut out) => {}
                truth @ (Value::True | Value::False) => sheet.vm.write_repr(truth, &mut out)?,
                _ => sheet.write_number(cell, &mut out)?,
            }
        }
        if out[start..].chars().all(|it| it == separator) {
            raise!(ValueError, "{}: this format cannot hold a row with only empty cells", sheet.name);
        }
        sheet.end_line(&mut out)?;
    }
    Ok(out)
}
