//! Random finite programs give the same answers, as often, by both searches and by trying every assignment.
//!
//! Set `SEEDS` to try more of them.

mod generate;
mod host;
mod naive;

use std::collections::BTreeMap;
use std::rc::Rc;

use alda_search::program::{Program, Query};
use alda_search::{Code, Heap, Options, Progress, Search};

use host::{Ground, TestHost};

/// How often each answer comes.
type Answers = BTreeMap<Vec<Ground>, usize>;

const MAX_STEPS: usize = 30_000;

/// Gives the answers in order, or nothing if they take too long.
fn run(program: &Program, query: &Query, options: Options, collects: bool) -> Option<Vec<Vec<Ground>>> {
    let mut host = TestHost::default();
    let code = Rc::new(Code::new(program, query, &mut host).unwrap());
    let mut search = Search::new(code, options, Heap::default(), Vec::new());
    let mut answers = Vec::new();
    while host.steps < MAX_STEPS {
        match search.advance(&mut host).unwrap() {
            Progress::Finished => return Some(answers),
            Progress::Answer => {
                answers
                    .push(search.answer().iter().map(|&it| Ground::of(search.heap().unwrap(), it)).collect());
            }
            Progress::Paused if collects => search.each_id(&mut |_| {}),
            Progress::Paused => {}
        }
    }
    None
}

fn counted(answers: &[Vec<Ground>]) -> Answers {
    let mut counts = Answers::new();
    answers.iter().for_each(|answer| *counts.entry(answer.clone()).or_default() += 1);
    counts
}

#[test]
fn both_searches_agree_with_every_assignment() {
    let seeds = std::env::var("SEEDS").map_or(400, |count| count.parse().unwrap());
    let (mut with_answers, mut reordered) = (0, 0);
    for seed in 0..seeds {
        let (program, query) = generate::program(seed);
        let search =
            |interleaves| run(&program, &query, Options { interleaves, checks_occurs: true }, seed % 2 == 0);
        let Some((depth, fair)) = search(false).and_then(|depth| Some((depth, search(true)?))) else {
            continue;
        };
        let expected = naive::answers(&program, &query);
        assert_eq!(counted(&depth), expected, "depth-first, seed {seed}");
        assert_eq!(counted(&fair), expected, "interleaving, seed {seed}");
        with_answers += u64::from(!depth.is_empty());
        reordered += u64::from(depth != fair);
    }
    assert!(with_answers > seeds / 4, "only {with_answers} programs had answers");
    assert!(reordered > seeds / 10, "only {reordered} searches forked");
}
