//! Builds a trie from unsorted rows in one go, by distributing them on one column after another.

use rayon::ThreadPool;
use smallvec::SmallVec;

use super::bitmap::{Bitmap, is_dense, is_sparse};
use super::branch::Branch;
use super::id_vec::IdVec;
use super::node::{BLOCK_ROWS, Node};
use super::scratch::bounds;
use super::set::{Set, word_of};
use crate::Id;
use crate::context::share;

/// A node for the distinct rows among `rows`, which are `width` wide and lie one after another.
pub(super) fn build(mut rows: Vec<Id>, width: usize, helpers: Option<&ThreadPool>) -> Node {
    if width == 1 || rows.len() <= BLOCK_ROWS * width {
        return build_in_place(&mut rows, width);
    }
    let groups = Groups::new(&rows, width);
    drop(rows);
    groups.into_node(width, helpers)
}

#[inline]
fn build_in_place(rows: &mut [Id], width: usize) -> Node {
    if width == 1 {
        leaf(rows)
    } else if rows.len() <= BLOCK_ROWS * width {
        block(rows, width)
    } else {
        Groups::new(rows, width).into_node(width, None)
    }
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

/// Rows grouped by their first column, and stripped of it.
struct Groups {
    keys: Vec<Id>,
    /// The number of rows for each key.
    sizes: Vec<u32>,
    rests: Vec<Id>,
}

impl Groups {
    fn new(rows: &[Id], width: usize) -> Self {
        let (low, high) = bounds(rows.iter().step_by(width).copied());
        let span = (high - low) as usize + 1;
        match width {
            _ if span > rows.len() / width * 16 => Self::by_sorting(rows, width),
            // Constant widths let the compiler unroll the copying.
            2 => Self::by_counting(rows, 2, low, span),
            3 => Self::by_counting(rows, 3, low, span),
            _ => Self::by_counting(rows, width, low, span),
        }
    }

    #[inline(always)]
    fn by_counting(rows: &[Id], width: usize, low: Id, span: usize) -> Self {
        let mut places = vec![0u32; span];
        rows.chunks_exact(width).for_each(|row| places[(row[0] - low) as usize] += 1);
        let distinct = places.iter().filter(|&&size| size > 0).count();
        let (mut keys, mut sizes) = (Vec::with_capacity(distinct), Vec::with_capacity(distinct));
        let mut total = 0;
        for (offset, place) in places.iter_mut().enumerate() {
            let size = std::mem::replace(place, total);
            total += size;
            if size > 0 {
                keys.push(low + offset as Id);
                sizes.push(size);
            }
        }
        let mut rests = vec![0; total as usize * (width - 1)];
        for row in rows.chunks_exact(width) {
            let place = &mut places[(row[0] - low) as usize];
            rests[*place as usize * (width - 1)..][..width - 1].copy_from_slice(&row[1..]);
            *place += 1;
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
            rests.extend_from_slice(&rows[entry as u32 as usize * width..][1..width]);
        }
        let runs = numbered.chunk_by(|left, right| left >> 32 == right >> 32);
        let (keys, sizes) = runs.map(|run| ((run[0] >> 32) as Id, run.len() as u32)).unzip();
        Self { keys, sizes, rests }
    }

    fn into_node(mut self, width: usize, helpers: Option<&ThreadPool>) -> Node {
        let rest_width = width - 1;
        let fill = |(children, sizes, mut rests): (&mut [Node], &[u32], &mut [Id])| {
            for (child, &size) in children.iter_mut().zip(sizes) {
                let rows;
                (rows, rests) = rests.split_at_mut(size as usize * rest_width);
                *child = build_in_place(rows, rest_width);
            }
        };
        let mut children: Vec<_> = std::iter::repeat_with(|| Node::EMPTY).take(self.keys.len()).collect();
        if let Some(helpers) = helpers {
            let part = self.keys.len().div_ceil(64);
            let mut rests = &mut self.rests[..];
            let tasks = children.chunks_mut(part).zip(self.sizes.chunks(part)).map(|(children, sizes)| {
                let rows = sizes.iter().sum::<u32>() as usize;
                (children, sizes, rests.split_off_mut(..rows * rest_width).unwrap_or_default())
            });
            share(helpers, tasks, fill);
        } else {
            fill((&mut children, &self.sizes, &mut self.rests));
        }
        drop((self.rests, self.sizes));
        let rows = children.iter().map(|child| child.view(rest_width).len()).sum();
        Node::Branch(Box::new(Branch::new(&self.keys, children, rows)))
    }
}
