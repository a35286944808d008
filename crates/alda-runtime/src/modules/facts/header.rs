//! Finds a table's header, which may have a title above it.

use std::borrow::Cow;

use super::cell::{Kind, with_point};
use super::grid::Grid;
use super::rows::{Request, is_same_name};
use crate::error::{Result, raise};

/// The most rows above a header.
const MAX_TITLE_ROWS: usize = 20;

struct Survey<'a> {
    grid: &'a Grid<'a>,
    has_decimal_commas: bool,
    /// For each column, the last row with text in it, and the last with a number.
    last: Vec<(Option<usize>, Option<usize>)>,
}

/// The row that is the header, if any is. The grid is not empty.
pub fn find(grid: &Grid<'_>, request: &Request<'_>, has_decimal_commas: bool) -> Result<Option<usize>> {
    if request.header == Some(false) {
        return Ok(None);
    }
    let candidates = 0..grid.len().min(MAX_TITLE_ROWS + 1);
    let has_names = request.names().next().is_some();
    let holds_names =
        |row: &usize| request.names().all(|name| grid.row(*row).iter().any(|cell| is_same_name(cell, name)));
    let survey = Survey::new(grid, has_decimal_commas);
    let by_numbers = || candidates.clone().find(|&row| survey.tops_numbers(row) && survey.may_be_titles(row));
    if let Some(row) = candidates.clone().find(holds_names).filter(|_| has_names).or_else(by_numbers) {
        if let Some((odd, what)) = survey.remark_below(row).filter(|_| request.header.is_none()) {
            let place = grid.place(odd);
            raise!(
                ValueError,
                "{place}: this looks like a row of {what}; remove it, or keep it with header=True"
            );
        }
        return Ok(Some(row));
    }
    let first = candidates.skip(1).find(|&row| survey.follows_plain_titles(row)).unwrap_or(0);
    if has_names || request.header == Some(true) {
        return Ok(Some(first));
    }
    if survey.is_data(first) {
        return Ok(None);
    }
    raise!(
        ValueError,
        "{}: nothing tells whether this row is a header or data, so pass header=True or header=False",
        grid.place(first)
    )
}

fn filled(row: &[Cow<'_, str>]) -> usize {
    row.iter().filter(|cell| !cell.is_empty()).count()
}

impl<'a> Survey<'a> {
    fn new(grid: &'a Grid<'a>, has_decimal_commas: bool) -> Self {
        let mut survey = Self { grid, has_decimal_commas, last: Vec::new() };
        for row in 0..grid.len() {
            survey.last.resize(survey.last.len().max(grid.row(row).len()), (None, None));
            for (column, cell) in grid.row(row).iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
                match survey.is_number(cell) {
                    false => survey.last[column].0 = Some(row),
                    true => survey.last[column].1 = Some(row),
                }
            }
        }
        survey
    }

    fn is_number(&self, cell: &str) -> bool {
        matches!(Kind::of(cell), Kind::Integer | Kind::Decimal)
            || self.has_decimal_commas && with_point(cell).is_some()
    }

    fn has_number(&self, row: usize) -> bool {
        self.grid.row(row).iter().any(|cell| self.is_number(cell))
    }

    /// The columns that hold only numbers below this row.
    fn numeric_below(&self, row: usize) -> impl Iterator<Item = usize> {
        (0..self.last.len()).filter(move |&it| self.last[it].0 <= Some(row) && self.last[it].1 > Some(row))
    }

    /// Whether it is a row of text above a numeric column.
    fn tops_numbers(&self, row: usize) -> bool {
        !self.has_number(row) && self.numeric_below(row).any(|column| self.last[column].0 == Some(row))
    }

    /// Whether no row above an evident header could be one of its table's.
    fn may_be_titles(&self, header: usize) -> bool {
        let width = self.grid.row(header).len();
        (0..header).map(|row| self.grid.row(row)).all(|row| {
            let fits =
                || self.numeric_below(header).all(|it| row.get(it).is_some_and(|it| self.is_number(it)));
            let is_apart = self.grid.follows_blank(header) && !self.is_number(&row[0]) && !fits();
            is_apart || !self.is_number(&row[0]) && (row.len() < width || width > 1 && filled(row) == 1)
        })
    }

    /// Whether the rows above are titles by their shape alone: one text each, or narrower and set apart.
    fn follows_plain_titles(&self, header: usize) -> bool {
        let cells = self.grid.row(header);
        let is_title = |row: &[Cow<'_, str>]| {
            !self.is_number(&row[0])
                && (filled(row) == 1 || row.len() < cells.len() && self.grid.follows_blank(header))
        };
        filled(cells) > 1 && !self.has_number(header) && (0..header).all(|row| is_title(self.grid.row(row)))
    }

    /// A row of units under the header, or of totals at the end, and which of them it is.
    fn remark_below(&self, header: usize) -> Option<(usize, &'static str)> {
        let (first, last) = (header + 1, self.grid.len() - 1);
        let is_total = ["total", "totals", "grand total", "sum"]
            .iter()
            .any(|it| is_same_name(&self.grid.row(last)[0], it));
        if first < last && self.grid.row(first)[0].is_empty() && self.tops_numbers(first) {
            return Some((first, "units"));
        }
        let value =
            |row: usize, column: usize| self.grid.row(row).get(column)?.replace(',', ".").parse::<f64>().ok();
        let is_sum = |column: usize| {
            let sum: f64 = (first..last).filter_map(|row| value(row, column)).sum();
            value(last, column).is_some_and(|total| (total - sum).abs() <= 1e-6 * total.abs())
        };
        (first < last && is_total && self.numeric_below(header).any(is_sum)).then_some((last, "totals"))
    }

    /// A header leaves no numeric column unnamed, apart from a first column that numbers the rows.
    fn is_data(&self, row: usize) -> bool {
        self.has_number(row) || self.numeric_below(row).any(|column| column > 0)
    }
}
