//! Reads Soufflé's format: tab-separated cells, with no header and no quoting.
//!
//! The text goes through in blocks, of which each thread scans a [`Piece`]. The one thread that hands out ids
//! then sees each distinct text of a piece once. The ids do not depend on the number of threads.

use std::fs::File;
use std::io::Read;
use std::sync::Mutex;

use alda_datalog::{Id, MAX_ARITY, Relation};

use super::cell::Kind;
use super::piece::{OTHER, Piece, Texts};
use crate::error::{Result, raise};
use crate::types::set::Set;
use crate::value::{Str, Value};
use crate::vm::Vm;

/// Small enough that a block stays in the processor's cache.
const BLOCK_BYTES: usize = 4 << 20;
/// A smaller piece is not worth a thread.
const MIN_PIECE_BYTES: usize = 256 << 10;
/// How many texts are looked up together, so that their cache misses overlap.
const LOOKUP_BATCH: usize = 32;

/// A file as far as it has been read. Its ids need a hold.
pub struct Reader<'a> {
    vm: &'a Vm,
    path: &'a str,
    threads: usize,
    known_ids: usize,
    lines: usize,
    /// The line of the first row, which decides the number of columns.
    first_line: usize,
    columns: Vec<Column>,
    /// The rows, one after another. See [`OTHER`].
    cells: Vec<u32>,
    largest_int: u32,
}

/// Decimals are read as text, until the end shows that their column has no other.
#[derive(Clone, Copy, Default)]
struct Column {
    has_text: bool,
    has_decimal: bool,
}

/// Reads a file without holding all its text. Gives `None` for any but plain UTF-8 with lines that fit a block.
pub fn stream(vm: &Vm, path: &str, mut file: File) -> Result<Option<Set>> {
    let Some(size) = file.metadata().ok().filter(|it| it.is_file()).map(|it| it.len() as usize) else {
        return Ok(None);
    };
    let (mut reader, mut buffer) = (Reader::new(vm, path), Vec::with_capacity(BLOCK_BYTES.min(size + 1)));
    loop {
        let room = BLOCK_BYTES - buffer.len();
        let Ok(read) = (&mut file).take(room as u64).read_to_end(&mut buffer) else { return Ok(None) };
        let end =
            if read < room { Some(buffer.len()) } else { memchr::memrchr(b'\n', &buffer).map(|at| at + 1) };
        let block = end.and_then(|end| std::str::from_utf8(&buffer[..end]).ok());
        let is_plain =
            |text: &&str| !text.starts_with('\u{feff}') && memchr::memchr(0, text.as_bytes()).is_none();
        let Some(block) = block.filter(is_plain) else { return Ok(None) };
        let is_first = reader.cells.is_empty();
        reader.add(block)?;
        if read < room {
            drop(buffer);
            return reader.finish().map(Some);
        } else if is_first {
            // Growing by doubling would copy the cells. Room that stays unused is never touched.
            let _ = reader.cells.try_reserve(reader.cells.len() * (size / block.len()) * 5 / 4);
        }
        buffer.drain(..block.len());
    }
}

impl<'a> Reader<'a> {
    pub fn new(vm: &'a Vm, path: &'a str) -> Self {
        let (threads, known_ids, columns, cells) = (0, vm.ids.len(), Vec::new(), Vec::new());
        Self { vm, path, threads, known_ids, lines: 0, first_line: 0, columns, cells, largest_int: 0 }
    }

    /// Reads more whole lines.
    pub fn add(&mut self, text: &str) -> Result<()> {
        let (vm, path, lines_before) = (self.vm, self.path, self.lines);
        let line_of = |part: &str| lines_before + line_at(text, part.as_ptr().addr() - text.as_ptr().addr());
        if self.columns.is_empty()
            && let Some(first) = text.split(['\n', '\r']).find(|line| !is_blank(line))
        {
            self.first_line = line_of(first);
            if width(first) > MAX_ARITY {
                raise!(ValueError, "{path}:{}: a row may have at most {MAX_ARITY} columns", self.first_line);
            }
            self.columns = vec![Column::default(); width(first)];
        }
        let (arity, start, parts) =
            (self.columns.len(), self.cells.len(), divide(text, self.share(text.len())));
        let mut sizes = Vec::new();
        for part in &parts {
            let lines = line_ends(part.as_bytes());
            self.lines += lines;
            // Each cell but the last takes a separator, which bounds a text of mostly blank lines.
            sizes.push(((lines + 1) * arity).min(part.len() + arity));
        }
        let size: usize = sizes.iter().sum();
        vm.check_size(start + size, size_of::<Id>())?;
        vm.tick(size)?;
        self.cells.resize(start + size, 0);

        let mut room = &mut self.cells[start..];
        let piece = |(text, &size)| Piece::new(text, room.split_off_mut(..size).unwrap_or_default(), arity);
        let mut pieces: Vec<Piece<'_>> = parts.into_iter().zip(&sizes).map(piece).collect();
        in_parallel(&mut pieces, Piece::scan);
        if let Some(row) =
            pieces.iter().find_map(|piece| piece.text[piece.misfit?..].split(['\n', '\r']).next())
        {
            let (line, found, first) = (line_of(row), width(row), self.first_line);
            raise!(
                ValueError,
                "{path}:{line}: this row has {found} tab-separated cells, but line {first} has {arity}"
            );
        }
        for (at, column) in self.columns.iter_mut().enumerate() {
            pieces.iter_mut().try_for_each(|piece| column.give_ids(vm, &mut piece.columns[at]))?;
        }
        pieces.iter_mut().for_each(Piece::replace_numbers_with_ids);

        self.largest_int = pieces.iter().map(|piece| piece.largest_int).fold(self.largest_int, u32::max);
        let (filled, mut from, mut end) =
            (pieces.into_iter().map(|piece| piece.filled).collect::<Vec<_>>(), start, start);
        for (size, filled) in sizes.into_iter().zip(filled) {
            self.cells.copy_within(from..from + filled, end);
            (from, end) = (from + size, end + filled);
        }
        self.cells.truncate(end);
        Ok(())
    }

    /// How many threads to use for this much work.
    fn share(&mut self, bytes: usize) -> usize {
        // Asking the system takes longer than reading a small file.
        if self.threads == 0 && bytes >= 2 * MIN_PIECE_BYTES {
            self.threads = self.vm.host.thread_count();
        }
        self.threads.min(bytes / MIN_PIECE_BYTES).max(1)
    }

    pub fn finish(mut self) -> Result<Set> {
        let (vm, arity) = (self.vm, self.columns.len());
        if self.cells.is_empty() {
            return Ok(Set::default());
        }
        self.give_ids_to_ints()?;
        for at in (0..arity).filter(|&at| self.columns[at].has_decimal && !self.columns[at].has_text) {
            for cell in self.cells.iter_mut().skip(at).step_by(arity) {
                if let Value::Str(decimal) = vm.ids.value(*cell) {
                    *cell = Kind::Decimal.id(vm, &decimal, Str::hash_code(&decimal), true)?;
                }
            }
        }
        vm.ids.note_loaded(self.known_ids, self.cells.len());
        Ok(Set::from_rows(Relation::from_rows(arity, self.cells, &vm.ids.context), None))
    }

    fn give_ids_to_ints(&mut self) -> Result<()> {
        let (ids, end) = (&self.vm.ids, self.largest_int as usize + 1);
        if end > 4 * self.cells.len() {
            for batch in self.cells.chunks_mut(LOOKUP_BATCH) {
                ids.prefetch_ints(batch.iter().map(|&cell| cell.into()));
                for cell in batch {
                    *cell = if *cell < OTHER { ids.of_int((*cell).into())? } else { *cell - OTHER };
                }
            }
            return Ok(());
        }
        // In ascending order, so that numbers that are close stay close in the engine's bitmaps.
        let mut is_present = vec![false; end + 1];
        self.cells.iter().for_each(|&cell| is_present[end.min(cell as usize)] = true);
        ids.expect_ints_below(end);
        (0..end)
            .filter(|&number| is_present[number])
            .try_for_each(|number| ids.of_int(number as i64).map(drop))?;

        let (length, dense) = (self.cells.len().div_ceil(self.share(4 * self.cells.len())), ids.dense_ints());
        let dense: &[Id] = &dense;
        in_parallel(&mut self.cells.chunks_mut(length).collect::<Vec<_>>(), |cells| {
            cells
                .iter_mut()
                .for_each(|cell| *cell = if *cell < OTHER { dense[*cell as usize] } else { *cell - OTHER });
        });
        Ok(())
    }
}

impl Column {
    fn give_ids(&mut self, vm: &Vm, texts: &mut Texts<'_>) -> Result<()> {
        for batch in texts.list.chunks(LOOKUP_BATCH) {
            vm.ids.prefetch_texts(batch.iter().map(|it| it.1));
            for &(text, hash, kind) in batch {
                self.has_text |= kind == Kind::Text;
                self.has_decimal |= kind == Kind::Decimal;
                texts.ids.push(kind.id(vm, text, hash, false)?);
            }
        }
        Ok(())
    }
}

pub fn is_blank(line: &str) -> bool {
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

fn in_parallel<T: Send>(tasks: &mut [T], work: impl Fn(&mut T) + Sync) {
    let (count, queue) = (tasks.len(), Mutex::new(tasks.iter_mut()));
    let drain = || std::iter::from_fn(|| queue.lock().ok()?.next()).for_each(&work);
    std::thread::scope(|scope| {
        // If the system refuses a thread, the others do its share.
        (1..count).for_each(|_| _ = std::thread::Builder::new().spawn_scoped(scope, drain));
        drain();
    });
}
