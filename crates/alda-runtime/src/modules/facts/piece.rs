//! Scans some lines of a `.facts` file. It touches no interpreter, so any thread can do it.

use alda_datalog::Id;
use hashbrown::HashTable;

use super::cell::Kind;
use super::tabbed::is_blank;
use crate::value::{Str, spread};

/// A cell below this is that integer. From this up it is a number in its column's [`Texts`], and later an id.
pub const OTHER: u32 = 1 << 31;

/// Some whole lines of the text, and room for their cells.
pub struct Piece<'a> {
    pub text: &'a str,
    cells: &'a mut [u32],
    pub filled: usize,
    pub columns: Vec<Texts<'a>>,
    pub largest_int: u32,
    /// The first row of another length: where it starts in `text`.
    pub misfit: Option<usize>,
}

/// The distinct cells of one column that are not small integers, with their hashes.
#[derive(Default)]
pub struct Texts<'a> {
    pub list: Vec<(&'a str, u32, Kind)>,
    numbers: HashTable<(u32, u32)>,
    /// Rows often come grouped by a column, and then need no hashing.
    last: u32,
    /// The id for each of `list`, once it is scanned.
    pub ids: Vec<Id>,
}

impl<'a> Piece<'a> {
    pub fn new(text: &'a str, cells: &'a mut [u32], arity: usize) -> Self {
        let columns = (0..arity).map(|_| Texts::default()).collect();
        Self { text, cells, filled: 0, columns, largest_int: 0, misfit: None }
    }

    pub fn scan(&mut self) {
        let (text, arity, mut at) = (self.text, self.columns.len(), 0);
        while at < text.len() {
            if matches!(text.as_bytes()[at], b'\n' | b'\r' | b' ' | b'\t') {
                let line = text[at..].split(['\n', '\r']).next().unwrap_or_default();
                if is_blank(line) {
                    at += line.len() + 1;
                    continue;
                }
            }
            let row = at;
            for column in 0..arity {
                let (cell, end) = self.cell(at, column);
                if (text.as_bytes().get(end) == Some(&b'\t')) == (column == arity - 1) {
                    self.misfit = Some(row);
                    return;
                }
                self.cells[self.filled + column] = cell;
                at = end + 1;
            }
            self.filled += arity;
        }
    }

    /// The cell that starts here, and where it ends.
    #[inline(always)]
    fn cell(&mut self, start: usize, column: usize) -> (u32, usize) {
        let rest = &self.text.as_bytes()[start..];
        if let Some((number, length)) = small_int(rest)
            && matches!(rest.get(length), None | Some(b'\t' | b'\n' | b'\r'))
        {
            self.largest_int = self.largest_int.max(number);
            return (number, start + length);
        }
        let end = start + memchr::memchr3(b'\t', b'\n', b'\r', rest).unwrap_or(rest.len());
        (OTHER | self.columns[column].number(self.text[start..end].trim_matches(' ')), end)
    }

    pub fn replace_numbers_with_ids(&mut self) {
        for (at, column) in self.columns.iter().enumerate().filter(|(_, column)| !column.ids.is_empty()) {
            for cell in self.cells[..self.filled]
                .iter_mut()
                .skip(at)
                .step_by(self.columns.len())
                .filter(|it| **it >= OTHER)
            {
                *cell = OTHER | column.ids[(*cell - OTHER) as usize];
            }
        }
    }
}

/// The integer of up to nine digits that the bytes start with, and its length.
#[inline(always)]
fn small_int(bytes: &[u8]) -> Option<(u32, usize)> {
    let mut padded = [0; 8];
    let word = bytes.first_chunk().copied().unwrap_or_else(|| {
        padded[..bytes.len()].copy_from_slice(bytes);
        padded
    });
    // All eight bytes at once, since a loop over the digits mispredicts its end.
    let digits = u64::from_le_bytes(word) ^ 0x3030_3030_3030_3030;
    let length =
        ((digits | digits.wrapping_add(0x7676_7676_7676_7676)) & 0x8080_8080_8080_8080).trailing_zeros() / 8;
    if length == 0 || length > 1 && word[0] == b'0' {
        return None;
    }
    let aligned = digits << (64 - 8 * length);
    let pairs = (aligned.wrapping_mul(10) + (aligned >> 8)) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100) + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    let number = (fours.wrapping_mul(10_000) + (fours >> 32)) as u32;
    Some(match bytes.get(8) {
        Some(ninth @ b'0'..=b'9') if length == 8 => (number * 10 + u32::from(ninth - b'0'), 9),
        _ => (number, length as usize),
    })
}

impl<'a> Texts<'a> {
    fn number(&mut self, text: &'a str) -> u32 {
        if self.list.get(self.last as usize).is_none_or(|last| last.0 != text) {
            let hash = Str::hash_of(text.as_bytes());
            let is_it = |it: &(u32, u32)| it.0 == hash && self.list[it.1 as usize].0 == text;
            let entry = self.numbers.entry(spread(hash.into()), is_it, |it| spread(it.0.into()));
            self.last = entry.or_insert((hash, self.list.len() as u32)).get().1;
            if self.last as usize == self.list.len() {
                self.list.push((text, hash, Kind::of(text)));
            }
        }
        self.last
    }
}

#[test]
fn small_integers_are_read_as_the_standard_library_reads_them() {
    let numbers = (0..10).flat_map(|power| [1, 3, 7].map(|step| (10_u32.pow(power) - 1) / step));
    for (number, tail) in
        numbers.flat_map(|number| ["", "\t12345678", "é", "/", ":"].map(|tail| (number, tail)))
    {
        let digits = number.to_string();
        assert_eq!(small_int(format!("{digits}{tail}").as_bytes()), Some((number, digits.len())));
    }
    assert_eq!(["", "x1", "007", "-1"].map(|text| small_int(text.as_bytes())), [None; 4]);
}
