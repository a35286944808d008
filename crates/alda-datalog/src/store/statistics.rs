//! Estimates how many distinct ids each column holds, from a sample of the rows.
//!
//! The sample depends only on the rows, not on the forms of the nodes, which can vary with the threads that
//! built them. So plans, and the order of their results, are the same on every run.

use super::{Row, Trie, View, stack};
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
    if stack::is_low(columns.len() - prefix.len()) {
        return stack::grow(|| sample(view, wanted, columns, prefix, seed));
    }
    if prefix.len() == columns.len() {
        return columns.iter_mut().zip(&*prefix).for_each(|(column, &id)| column.push(id));
    }
    let count = view.distinct_keys();
    let parts = wanted.min(count);
    let (mut keys, mut passed) = (view.entries(), 0);
    for part in 0..parts {
        // A random place in each part keeps sets that are alike from all giving the same id.
        *seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        let (start, end) = (count * part / parts, count * (part + 1) / parts);
        let place = start + (*seed >> 33) as usize % (end - start);
        let Some((key, rows)) = keys.skip_to(place - std::mem::replace(&mut passed, place + 1)) else {
            break;
        };
        prefix.push(key);
        sample(rows, wanted / parts, columns, prefix, seed);
        prefix.pop();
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

#[test]
fn estimates_do_not_depend_on_how_a_trie_was_built() {
    let rows: Vec<_> = (0..3000u32).map(|n| [n % 700 * 3, n * n % 11, n * 7919 % 1201]).collect();
    let built = Trie::build(3, rows.concat(), &crate::Context::default());
    // Rows that come and go leave branches and bitmaps where the other trie has blocks and arrays.
    let mut grown = Trie::new(3);
    let extra = || (0..700).flat_map(|key| (2000..2040).map(move |id| [key * 3, id % 2, id]));
    extra().chain(rows).for_each(|row| _ = grown.insert(&row));
    extra().for_each(|row| _ = grown.remove(&row));
    let estimates = Statistics::default().distinct(&built).to_vec();
    assert_eq!(estimates, Statistics::default().distinct(&grown));
    assert!((estimates[1] - 6.0).abs() < 1.0, "there are six squares modulo 11");
}
