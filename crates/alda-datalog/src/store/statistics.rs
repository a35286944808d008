//! Estimates how many distinct ids each column holds, from a sample of the rows.

use super::{Row, Trie, View};
use crate::Id;

const SAMPLED_ROWS: usize = 256;

/// Estimates for a trie of `rows` rows.
#[derive(Clone, Debug, Default)]
pub(super) struct Statistics {
    rows: usize,
    distinct: Box<[f32]>,
}

impl Statistics {
    /// The estimate for each column. They are renewed once the trie has doubled or halved.
    pub fn distinct(&mut self, trie: &Trie) -> &[f32] {
        if trie.len() > self.rows * 2 || trie.len() * 2 < self.rows {
            let mut columns = vec![Vec::new(); trie.width()];
            sample(trie.view(), SAMPLED_ROWS, &mut columns, &mut Row::new(), &mut 1);
            self.rows = trie.len();
            self.distinct = columns.iter_mut().map(|ids| estimate(ids, trie.len())).collect();
        }
        &self.distinct
    }
}

/// Adds about `wanted` rows of `view`, each after `prefix`, to `columns`.
fn sample(view: View<'_>, wanted: usize, columns: &mut [Vec<Id>], prefix: &mut Row, seed: &mut u64) {
    if prefix.len() == columns.len() {
        return columns.iter_mut().zip(&*prefix).for_each(|(column, &id)| column.push(id));
    }
    let parts = wanted.min(view.key_count());
    let mut previous = None;
    for part in 0..parts {
        // A random place in each part keeps sets that are alike from all giving the same id.
        *seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        let from = view.boundary(part * 1024 + (*seed >> 54) as usize, parts * 1024);
        let entry = view.entries_from(from as Id).next().or_else(|| view.entries().next());
        if let Some((key, rows)) = entry
            && previous.replace(key) != Some(key)
        {
            prefix.push(key);
            sample(rows, wanted / parts, columns, prefix, seed);
            prefix.pop();
        }
    }
}

/// Chao's estimator: many ids seen once and few seen twice mean that many were not seen at all.
fn estimate(sample: &mut [Id], rows: usize) -> f32 {
    sample.sort_unstable();
    let seen = |times: usize| sample.chunk_by(Id::eq).filter(|run| run.len() == times).count() as f32;
    let (once, twice) = (seen(1), seen(2));
    let distinct = sample.chunk_by(Id::eq).count();
    if distinct == sample.len() {
        return rows as f32;
    }
    (distinct as f32 + once * (once - 1.0) / (2.0 * (twice + 1.0))).min(rows as f32)
}
