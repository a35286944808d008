//! Relations behave as ordered sets do, whichever forms their tries take.

use alda_datalog::{Context, Id, MAX_ARITY, Relation};

use crate::support::{ALIAS, Random, Rows, context, listed, relation, seeds};

/// Rows whose columns each have their own spread, so that sparse and dense nodes both arise.
struct Source {
    random: Random,
    columns: Vec<(Id, usize)>,
}

impl Source {
    fn new(seed: u64) -> Self {
        let mut random = Random(seed);
        let column =
            |_| (random.pick(&[3, 5000, Id::MAX - 400_000]), random.pick(&[1, 4, 40, 300, 5000, 300_000]));
        let columns = (0..1 + seed % 4).map(column).collect();
        Self { random, columns }
    }

    fn row(&mut self) -> Vec<Id> {
        let outlier = self.random.below(500) == 0;
        let id = |&(start, spread): &(Id, usize)| {
            start + self.random.below(if outlier { 300_000 } else { spread }) as Id
        };
        self.columns.iter().map(id).collect()
    }
}

fn assert_same(relation: &Relation, expected: &Rows, source: &mut Source, context: &Context) {
    assert_eq!(listed(relation), Vec::from_iter(expected.iter().cloned()));
    let mut rows = relation.rows();
    assert!(std::iter::from_fn(|| rows.next_row().map(<[Id]>::to_vec)).eq(expected.iter().cloned()));
    assert_eq!(relation.first().map(|row| row.as_ref().to_vec()).as_ref(), expected.first());

    let sample = expected.range(source.row()..).next().cloned().unwrap_or_else(|| source.row());
    let pattern: Vec<_> = sample.iter().map(|&id| source.random.percent(50).then_some(id)).collect();
    let mut selected = Vec::new();
    relation.select(&pattern, context, |row| selected.push(row.to_vec()));
    selected.sort();
    let fits = |row: &&Vec<Id>| {
        row.iter().zip(&pattern).all(|(id, wanted)| wanted.is_none_or(|wanted| wanted == *id))
    };
    assert!(selected.iter().eq(expected.iter().filter(fits)));
}

#[test]
fn updates_selections_and_logs_agree_with_an_ordered_set() {
    let contexts = [context(1), context(3)];
    for seed in seeds(32) {
        let (mut source, context) = (Source::new(seed), &contexts[seed as usize / 4 % 2]);
        let rows: Vec<_> = (0..source.random.pick(&[0, 20, 300, 4000])).map(|_| source.row()).collect();
        let mut relation = Relation::from_rows(source.columns.len(), rows.concat(), context);
        let mut expected = Rows::from_iter(rows);
        for _ in 0..6 {
            let (stamp, snapshot, old) = (relation.stamp(), relation.clone(), expected.clone());
            let (updates, inserting) =
                (source.random.pick(&[5, 200, 1500]), source.random.pick(&[5, 50, 95]));
            for _ in 0..updates {
                let row = source.row();
                if source.random.percent(inserting) {
                    assert_eq!(relation.insert(&row, context), expected.insert(row));
                } else {
                    let row = expected.range(row.clone()..).next().cloned().unwrap_or(row);
                    assert_eq!(relation.remove(&row, context), expected.remove(&row));
                }
            }
            assert_same(&relation, &expected, &mut source, context);
            assert_same(&snapshot, &old, &mut source, context);
            let logged = relation.changes_since(stamp);
            assert!(logged.is_some() || updates > 256);
            for changes in logged.into_iter().chain([relation.changes_from(&snapshot)]) {
                assert_same(&changes.added, &(&expected - &old), &mut source, context);
                assert_same(&changes.removed, &(&old - &expected), &mut source, context);
            }
        }
    }
}

#[test]
fn copies_that_diverge_do_not_accept_each_others_stamps() {
    let context = context(1);
    let mut first = relation([[5]], &context);
    let shared = first.stamp();
    let mut second = first.clone();
    first.insert(&[6], &context);
    second.insert(&[7], &context);
    assert!(first.changes_since(second.stamp()).is_none() && second.changes_since(first.stamp()).is_none());
    assert_eq!(listed(&first.changes_since(shared).unwrap().added), [[6]]);
    assert_eq!(listed(&second.changes_since(shared).unwrap().added), [[7]]);
}

#[test]
fn the_first_of_equal_rows_is_kept() {
    let context = context(1);
    let mut flags = relation([[7, ALIAS + 1], [7, 1], [8, 1]], &context);
    assert!(!flags.insert(&[8, ALIAS + 1], &context));
    assert_eq!(flags.find(&[7, 1], &context).unwrap().as_ref(), [7, ALIAS + 1]);
    let mut selected = Vec::new();
    flags.select(&[None, Some(1)], &context, |row| selected.push(row.to_vec()));
    assert_eq!(selected, [[8, 1], [7, ALIAS + 1]]);
    assert!(flags.remove(&[7, 1], &context));
    assert_eq!(listed(&flags), [[8, 1]]);
}

#[test]
fn the_log_keeps_its_ids_alive() {
    let context = context(1);
    let mut pairs = relation([[5, 6], [7, 8]], &context);
    pairs.stamp();
    pairs.remove(&[5, 6], &context);
    let mut ids = Vec::new();
    pairs.visit_ids(&mut |id| ids.push(id));
    assert_eq!(ids, [7, 8, 5, 6]);
}

#[test]
fn a_dense_relation_visits_its_ids_and_not_its_rows() {
    let rows = (0..100).flat_map(|x| (1000..1200 + x).flat_map(move |y| [x, y]));
    let mut ids = Vec::new();
    Relation::from_rows(2, rows.collect(), &context(1)).visit_ids(&mut |id| ids.push(id));
    ids.sort_unstable();
    assert_eq!(ids, (0..100).chain(1000..1299).collect::<Vec<_>>());
}

#[test]
fn the_narrowest_and_widest_relations_work() {
    let context = context(1);
    let mut unit = Relation::new(0);
    assert!(unit.insert(&[], &context) && !unit.insert(&[], &context));
    assert_eq!(listed(&unit), [[0; 0]]);
    assert!(unit.remove(&[], &context) && unit.first().is_none());

    // Rows that differ only at the end make the deepest trie.
    let row = |last| [vec![9; MAX_ARITY - 1], vec![last]].concat();
    let mut wide = Relation::from_rows(MAX_ARITY, (10..50).flat_map(row).collect(), &context);
    let snapshot = wide.clone();
    assert!(
        wide.insert(&row(51), &context) && wide.remove(&row(51), &context) && wide.insert(&row(50), &context)
    );
    assert_eq!(listed(&wide.changes_from(&snapshot).added), [row(50)]);
    assert!(wide.bytes() > 0);
    assert_eq!(listed(&wide), Vec::from_iter((10..=50).map(row)));
}
