//! Builds a trie from unsorted rows in one go, by distributing them on one column after another.
//!
//! Many rows are first dealt into ranges of keys. Each range then fits in the cache, and in one thread.

use rayon::ThreadPool;
use smallvec::SmallVec;

use super::bitmap::{Bitmap, is_dense, is_sparse};
use super::branch::Branch;
use super::id_vec::IdVec;
use super::node::{BLOCK_ROWS, Node};
use super::scratch::bounds;
use super::set::{CHUNK, Set, word_of};
use super::{View, stack};
use crate::Id;
use crate::context::map;

/// About how many ids are sorted as one range.
const RANGE_IDS: usize = 1 << 15;
/// More ranges than this would not all have their ends in the cache while rows are dealt.
const MOST_RANGES: usize = 256;
/// How many rows are dealt as one task.
const HAND_ROWS: usize = 1 << 17;

/// Evaluates `$body` with `$width` as a constant where it is small, so that the compiler unrolls row copies.
macro_rules! unrolled {
    ($width:ident, $body:expr) => {
        match $width {
            2 => {
                let $width = 2;
                $body
            }
            3 => {
                let $width = 3;
                $body
            }
            _ => $body,
        }
    };
}

/// A node for the distinct rows of all `lists` that are not `known`. Rows lie one after another.
pub(super) fn build(
    mut lists: Vec<Vec<Id>>,
    width: usize,
    known: View<'_>,
    helpers: Option<&ThreadPool>,
) -> Node {
    let ids: usize = lists.iter().map(Vec::len).sum();
    if width == 1 || ids <= BLOCK_ROWS * width {
        let mut rows = lists.pop().unwrap_or_default();
        rows.extend(lists.into_iter().flatten());
        let mut node = build_in_place(&mut rows, width);
        if known.len() > 0 {
            node.exclude(width, known);
        }
        return node;
    }
    if ids <= 2 * RANGE_IDS && helpers.is_none() {
        let lists: SmallVec<[_; 2]> = lists.iter().map(Vec::as_slice).collect();
        return Groups::new(&lists, width).into_children(width, known).into_node();
    }
    let hands = || lists.iter().flat_map(|list| list.chunks(HAND_ROWS * width)).collect();
    let extremes = map(helpers, hands(), |hand| key_bounds(&[hand], width));
    let (low, high) = bounds(extremes.into_iter().flat_map(<[Id; 2]>::from));
    let ranges = (ids / RANGE_IDS).clamp(8, MOST_RANGES);
    let shift = ((high - low) as usize / ranges + 1).next_power_of_two().trailing_zeros();
    let ranges = ((high - low) >> shift) as usize + 1;
    let range_of = |key: Id| ((key - low) >> shift) as usize;
    let dealt = map(helpers, hands(), |hand| unrolled!(width, Dealt::new(hand, width, ranges, range_of)));
    drop(lists);
    let parts = map(helpers, (0..ranges).collect(), |range| {
        let lists: Vec<_> =
            dealt.iter().map(|hand| &hand.rows[hand.starts[range]..hand.starts[range + 1]]).collect();
        Groups::new(&lists, width).into_children(width, known)
    });
    drop(dealt);
    Children::concat(parts).into_node()
}

#[inline]
fn build_in_place(rows: &mut [Id], width: usize) -> Node {
    if rows.len() == width {
        Node::Block(IdVec::from_slice(rows))
    } else if width == 1 {
        leaf(rows)
    } else if rows.len() <= BLOCK_ROWS * width {
        block(rows, width)
    } else {
        Groups::new(&[rows], width).into_children(width, View::EMPTY).into_node()
    }
}

fn key_bounds(lists: &[&[Id]], width: usize) -> (Id, Id) {
    unrolled!(width, bounds(lists.iter().flat_map(|list| list.chunks_exact(width)).map(|row| row[0])))
}

#[inline]
fn leaf(ids: &mut [Id]) -> Node {
    if ids.len() > 16 {
        let (low, high) = bounds(ids.iter().copied());
        let span = word_of(low)..word_of(high) + 1;
        if is_dense(ids.len(), span.len()) {
            let mut bitmap = Bitmap::covering(span.clone());
            if is_sparse(bitmap.add_covered(ids), span.len()) {
                return Node::from_set(Set::Bits(bitmap.bits()));
            }
            return Node::Bits(Box::new(bitmap));
        }
    }
    ids.sort_unstable();
    let mut distinct = ids.len().min(1);
    for index in 1..ids.len() {
        ids[distinct] = ids[index];
        distinct += usize::from(ids[index] != ids[distinct - 1]);
    }
    Node::Block(IdVec::from_slice(&ids[..distinct]))
}

fn block(rows: &[Id], width: usize) -> Node {
    if let (2, (pairs, _)) = (width, rows.as_chunks::<2>()) {
        // Pairs sort much faster as single words.
        let pack = |&[first, second]: &[Id; 2]| u64::from(first) << 32 | u64::from(second);
        let mut pairs: SmallVec<[u64; BLOCK_ROWS]> = pairs.iter().map(pack).collect();
        pairs.sort_unstable();
        pairs.dedup();
        return columns(&pairs, 2, |&pair, column| (pair >> (32 - 32 * column)) as Id);
    }
    let mut rows: SmallVec<[&[Id]; BLOCK_ROWS]> = rows.chunks_exact(width).collect();
    rows.sort_unstable();
    rows.dedup();
    columns(&rows, width, |row, column| row[column])
}

#[inline]
fn columns<R>(rows: &[R], width: usize, cell: impl Fn(&R, usize) -> Id) -> Node {
    let mut ids = IdVec::zeroed(rows.len() * width);
    for (column, ids) in ids.chunks_exact_mut(rows.len().max(1)).enumerate() {
        ids.iter_mut().zip(rows).for_each(|(id, row)| *id = cell(row, column));
    }
    Node::Block(ids)
}

/// Rows in order of the range that their key is in.
struct Dealt {
    rows: Vec<Id>,
    /// Where each range starts in `rows`, and where the last ends.
    starts: Vec<usize>,
}

impl Dealt {
    #[inline(always)]
    fn new(hand: &[Id], width: usize, ranges: usize, range_of: impl Fn(Id) -> usize) -> Self {
        let mut starts = vec![0; ranges + 1];
        hand.chunks_exact(width).for_each(|row| starts[range_of(row[0]) + 1] += width);
        (0..ranges).for_each(|range| starts[range + 1] += starts[range]);
        let (mut rows, mut places) = (vec![0; hand.len()], starts.clone());
        for row in hand.chunks_exact(width) {
            let place = &mut places[range_of(row[0])];
            rows[*place..][..width].copy_from_slice(row);
            *place += width;
        }
        Self { rows, starts }
    }
}

/// Rows grouped by their first column, and stripped of it.
#[derive(Default)]
struct Groups {
    keys: Vec<Id>,
    /// The number of rows for each key.
    sizes: Vec<u32>,
    rests: Vec<Id>,
}

impl Groups {
    fn new(lists: &[&[Id]], width: usize) -> Self {
        let rows = lists.iter().map(|list| list.len()).sum::<usize>() / width;
        let (low, high) = key_bounds(lists, width);
        match high.checked_sub(low).map(|difference| difference as usize + 1) {
            None => Self::default(),
            Some(span) if span > rows * 16 => Self::by_sorting(&lists.concat(), width),
            Some(span) => unrolled!(width, Self::by_counting(lists, width, low, span)),
        }
    }

    #[inline(always)]
    fn by_counting(lists: &[&[Id]], width: usize, low: Id, span: usize) -> Self {
        let mut places = vec![0u32; span];
        for list in lists {
            list.chunks_exact(width).for_each(|row| places[(row[0] - low) as usize] += 1);
        }
        // One spare entry lets every key be written, and only those with rows be kept, without a branch.
        let room = places.iter().filter(|&&size| size > 0).count() + 1;
        let (mut keys, mut sizes) = (vec![0; room], vec![0; room]);
        let (mut distinct, mut total) = (0, 0);
        for (offset, place) in places.iter_mut().enumerate() {
            let size = std::mem::replace(place, total);
            (keys[distinct], sizes[distinct]) = (low + offset as Id, size);
            distinct += usize::from(size > 0);
            total += size;
        }
        keys.pop();
        sizes.pop();
        let mut rests = vec![0; total as usize * (width - 1)];
        for list in lists {
            for row in list.chunks_exact(width) {
                let place = &mut places[(row[0] - low) as usize];
                rests[*place as usize * (width - 1)..][..width - 1].copy_from_slice(&row[1..]);
                *place += 1;
            }
        }
        Self { keys, sizes, rests }
    }

    fn by_sorting(rows: &[Id], width: usize) -> Self {
        let numbered =
            rows.iter().step_by(width).zip(0..).map(|(&key, number)| u64::from(key) << 32 | number);
        let mut numbered: Vec<u64> = numbered.collect();
        numbered.sort_unstable();
        let mut rests = Vec::with_capacity(rows.len() - numbered.len());
        for &entry in &numbered {
            rests.extend(rows[entry as u32 as usize * width..][1..width].iter().copied());
        }
        let runs = numbered.chunk_by(|left, right| left >> 32 == right >> 32);
        let (keys, sizes) = runs.map(|run| ((run[0] >> 32) as Id, run.len() as u32)).unzip();
        Self { keys, sizes, rests }
    }

    fn into_children(mut self, width: usize, known: View<'_>) -> Children {
        if stack::is_low(width) {
            return stack::grow(|| self.into_children(width, known));
        }
        let width = width - 1;
        let mut children = Children::with_capacity(self.keys.len());
        let mut rests = &mut self.rests[..];
        for (keys, sizes) in self.keys.chunks(CHUNK).zip(self.sizes.chunks(CHUNK)) {
            known.prefetch(keys);
            for (&key, &size) in keys.iter().zip(sizes) {
                let rows;
                (rows, rests) = rests.split_at_mut(size as usize * width);
                let mut node = build_in_place(rows, width);
                if let Some(known) = known.get(key) {
                    node.exclude(width, known);
                }
                if let rows @ 1.. = node.view(width).len() {
                    children.rows += rows;
                    children.keys.push(key);
                    children.nodes.push(node);
                }
            }
        }
        children
    }
}

/// The parts of a branch, in order of key.
struct Children {
    keys: Vec<Id>,
    nodes: Vec<Node>,
    rows: usize,
}

impl Children {
    fn with_capacity(keys: usize) -> Self {
        Self { keys: Vec::with_capacity(keys), nodes: Vec::with_capacity(keys), rows: 0 }
    }

    fn concat(parts: Vec<Self>) -> Self {
        let mut all = Self::with_capacity(parts.iter().map(|part| part.keys.len()).sum());
        for mut part in parts {
            all.keys.append(&mut part.keys);
            all.nodes.append(&mut part.nodes);
            all.rows += part.rows;
        }
        all
    }

    fn into_node(self) -> Node {
        if self.rows == 0 {
            Node::EMPTY
        } else {
            Node::Branch(Box::new(Branch::new(&self.keys, self.nodes, self.rows)))
        }
    }
}
