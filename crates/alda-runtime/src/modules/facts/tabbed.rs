//! Reads Soufflé's format: tab-separated cells, with no header and no quoting.
//!
//! Threads scan a piece of the text each. They write small integers as they are, and number the other cells of
//! each column by their distinct texts. So the one thread that hands out ids sees each text about once. The ids
//! do not depend on how the text was divided.

use alda_datalog::{Id, MAX_ARITY, Relation};
use hashbrown::HashTable;

use super::cell::Kind;
use crate::error::{Result, raise};
use crate::types::set::Set;
use crate::value::{Str, spread};
use crate::vm::Vm;

/// A cell from this up is a number in its column's [`Texts`]. A lower one is that integer.
const TEXT: u32 = 1 << 31;
/// A smaller piece is not worth a thread.
const MIN_PIECE_BYTES: usize = 256 << 10;

/// Rows of ids, one after another.
#[derive(Default)]
pub struct Cells {
    arity: usize,
    ids: Vec<Id>,
}

impl Cells {
    pub fn into_set(self, vm: &Vm) -> Set {
        if self.ids.is_empty() {
            return Set::default();
        }
        Set::from_rows(Relation::from_rows(self.arity, self.ids, &vm.ids.context), None)
    }
}

/// Some whole lines of the text, and room for their cells.
struct Piece<'a> {
    text: &'a str,
    cells: &'a mut [u32],
    filled: usize,
    columns: Vec<Texts<'a>>,
    largest_int: u32,
    /// The first row of another length: where it starts in `text`.
    misfit: Option<usize>,
}

/// The distinct cells of one column that are not small integers, with their hashes.
#[derive(Default)]
struct Texts<'a> {
    list: Vec<(&'a str, u32, Kind)>,
    numbers: HashTable<(u32, u32)>,
    /// Rows often come grouped by a column, and then need no hashing.
    last: u32,
    /// Filled in once all pieces are scanned.
    ids: Vec<Id>,
}

pub fn read(vm: &Vm, path: &str, text: &str) -> Result<Cells> {
    let Some(first) = text.split(['\n', '\r']).find(|line| !is_blank(line)) else {
        return Ok(Cells::default());
    };
    let arity = width(first);
    let line_of = |part: &str| line_at(text, part.as_ptr().addr() - text.as_ptr().addr());
    if arity > MAX_ARITY {
        raise!(ValueError, "{path}:{}: a row may have at most {MAX_ARITY} columns", line_of(first));
    }

    let parts = divide(text, vm.host.thread_count().min(text.len() / MIN_PIECE_BYTES).max(1));
    let sizes: Vec<usize> = parts.iter().map(|part| most_cells(part, arity)).collect();
    vm.check_size(sizes.iter().sum(), size_of::<Id>())?;
    let mut ids = vec![0; sizes.iter().sum()];
    let mut room = ids.as_mut_slice();
    let mut pieces: Vec<Piece<'_>> = Vec::new();
    for (text, &size) in parts.into_iter().zip(&sizes) {
        let (cells, columns) =
            (room.split_off_mut(..size).unwrap_or_default(), (0..arity).map(|_| Texts::default()));
        pieces.push(Piece {
            text,
            cells,
            filled: 0,
            columns: columns.collect(),
            largest_int: 0,
            misfit: None,
        });
    }
    in_parallel(&mut pieces, Piece::scan);
    if let Some(row) = pieces.iter().find_map(|piece| piece.text[piece.misfit?..].split(['\n', '\r']).next())
    {
        let (line, found, first_line) = (line_of(row), width(row), line_of(first));
        raise!(
            ValueError,
            "{path}:{line}: this row has {found} tab-separated cells, but line {first_line} has {arity}"
        );
    }

    let (filled, known_ids): (Vec<usize>, _) =
        (pieces.iter().map(|piece| piece.filled).collect(), vm.ids.len());
    vm.tick(filled.iter().sum())?;
    assign_ids(vm, &mut pieces, arity)?;
    let (mut start, mut end) = (0, 0);
    for (size, filled) in sizes.into_iter().zip(filled) {
        ids.copy_within(start..start + filled, end);
        (start, end) = (start + size, end + filled);
    }
    ids.truncate(end);
    vm.ids.note_loaded(known_ids, end);
    Ok(Cells { arity, ids })
}

fn is_blank(line: &str) -> bool {
    line.bytes().all(|byte| matches!(byte, b' ' | b'\t'))
}

fn width(line: &str) -> usize {
    line.split('\t').count()
}

/// The number of the line that holds this byte.
pub fn line_at(text: &str, offset: usize) -> usize {
    1 + line_ends(&text.as_bytes()[..offset])
}

/// A line ends with LF, CRLF or CR.
fn line_ends(bytes: &[u8]) -> usize {
    let lone_returns = memchr::memchr_iter(b'\r', bytes).filter(|at| bytes.get(at + 1) != Some(&b'\n'));
    memchr::memchr_iter(b'\n', bytes).count() + lone_returns.count()
}

/// Each cell but the last takes a separator, which bounds a text of mostly blank lines.
fn most_cells(text: &str, arity: usize) -> usize {
    ((line_ends(text.as_bytes()) + 1) * arity).min(text.len() + arity)
}

fn divide(mut text: &str, count: usize) -> Vec<&str> {
    let next = |left: usize| {
        let least = text.len() / left;
        let end = memchr::memchr(b'\n', &text.as_bytes()[least..]).map_or(text.len(), |at| least + at + 1);
        let part;
        (part, text) = text.split_at(end);
        part
    };
    (1..=count).rev().map(next).collect()
}

fn in_parallel<'a>(pieces: &mut [Piece<'a>], work: impl Fn(&mut Piece<'a>) + Sync) {
    let helpers = pieces.len() - 1;
    let queue = std::sync::Mutex::new(pieces.iter_mut());
    let drain = || std::iter::from_fn(|| queue.lock().ok()?.next()).for_each(&work);
    std::thread::scope(|scope| {
        // If the system refuses a thread, the others do its share.
        (0..helpers).for_each(|_| _ = std::thread::Builder::new().spawn_scoped(scope, drain));
        drain();
    });
}

impl<'a> Piece<'a> {
    fn scan(&mut self) {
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
        self.columns.iter_mut().for_each(|column| column.numbers = HashTable::new());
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
        (TEXT | self.columns[column].number(self.text[start..end].trim_matches(' ')), end)
    }

    fn ints(&self) -> impl Iterator<Item = u32> {
        self.cells[..self.filled].iter().copied().filter(|&cell| cell < TEXT)
    }

    fn replace_with_ids(&mut self, id_of_int: impl Fn(u32) -> Id) {
        for row in self.cells[..self.filled].chunks_exact_mut(self.columns.len()) {
            for (cell, column) in row.iter_mut().zip(&self.columns) {
                *cell = if *cell < TEXT { id_of_int(*cell) } else { column.ids[(*cell - TEXT) as usize] };
            }
        }
    }
}

/// The integer of up to nine digits that the bytes start with, and its length.
#[inline(always)]
fn small_int(bytes: &[u8]) -> Option<(u32, usize)> {
    let (mut number, mut length) = (0, 0);
    for digit in bytes.iter().take(9).map(|byte| byte.wrapping_sub(b'0')).take_while(|&digit| digit < 10) {
        (number, length) = (number * 10 + u32::from(digit), length + 1);
    }
    (length == 1 || length > 1 && bytes[0] != b'0').then_some((number, length))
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

fn assign_ids(vm: &Vm, pieces: &mut [Piece<'_>], arity: usize) -> Result<()> {
    let end = pieces.iter().map(|piece| piece.largest_int as usize + 1).max().unwrap_or(0);
    let are_dense = end <= 4 * pieces.iter().map(|piece| piece.filled).sum::<usize>();
    if are_dense {
        // In ascending order, so that numbers that are close stay close in the engine's bitmaps.
        let mut is_present = vec![false; end];
        pieces.iter().flat_map(Piece::ints).for_each(|number| is_present[number as usize] = true);
        vm.ids.expect_ints_below(end);
        (0..)
            .zip(is_present)
            .filter(|it| it.1)
            .try_for_each(|(number, _)| vm.ids.of_int(number).map(drop))?;
    } else {
        for cell in
            pieces.iter_mut().flat_map(|piece| &mut piece.cells[..piece.filled]).filter(|cell| **cell < TEXT)
        {
            *cell = vm.ids.of_int((*cell).into())?;
        }
    }
    for column in 0..arity {
        let is_numeric =
            pieces.iter().flat_map(|piece| &piece.columns[column].list).all(|it| it.2 != Kind::Text);
        for texts in pieces.iter_mut().map(|piece| &mut piece.columns[column]) {
            let cells = std::mem::take(&mut texts.list).into_iter();
            texts.ids =
                cells.map(|(text, hash, kind)| kind.id(vm, text, hash, is_numeric)).collect::<Result<_>>()?;
        }
    }
    let dense = vm.ids.dense_ints();
    let dense: &[Id] = &dense;
    in_parallel(pieces, |piece| {
        piece.replace_with_ids(|cell| if are_dense { dense[cell as usize] } else { cell })
    });
    Ok(())
}
