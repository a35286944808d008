//! Measures what embedding costs a host: starting an interpreter, asking a maintained predicate, and memory over
//! a long life.

use std::collections::HashSet;
use std::hint::black_box;
use std::time::{Duration, Instant};

use alda::{Builder, Interpreter};
use anyhow::{Result, ensure};

const POLICY: &str = "
member := set()
grant := set()
rules access:
    may(user, document) if member(user, group), grant(group, document)
";

const USERS: usize = 10_000;
const GROUPS: usize = 100;
const DOCUMENTS: usize = 1_000;
const CYCLES: usize = 1_000_000;

fn main() -> Result<()> {
    // First, while the process's size is its own.
    memory()?;
    start()?;
    let limited =
        Interpreter::builder().max_steps(1 << 30).max_memory(1 << 30).timeout(Duration::from_secs(60));
    membership("no limits", Interpreter::builder())?;
    membership("all limits", limited)
}

/// The median time of one of the `count` operations that `batch` does.
fn median(count: usize, mut batch: impl FnMut() -> Result<()>) -> Result<Duration> {
    let timed = |_| {
        let start = Instant::now();
        batch().map(|()| start.elapsed() / count as u32)
    };
    let mut times = (0..21).map(timed).collect::<Result<Vec<_>>>()?;
    times.sort();
    Ok(times[times.len() / 2])
}

fn start() -> Result<()> {
    let time = median(100, || {
        (0..100).try_for_each(|_| {
            ensure!(Interpreter::new().eval::<usize>("len([1, 2])")? == 2, "a wrong answer");
            Ok(())
        })
    })?;
    println!("make an interpreter, evaluate an expression and drop it: {time:.1?}");
    Ok(())
}

fn membership(label: &str, builder: Builder) -> Result<()> {
    let names = |prefix: &str, count| (0..count).map(|n| format!("{prefix}{n}")).collect::<Vec<_>>();
    let (users, documents) = (names("user", USERS), names("document", DOCUMENTS));
    let mut alda = builder.build();
    alda.run(POLICY)?;
    alda.predicate("member")?.extend(users.iter().zip((0..GROUPS).cycle()))?;
    alda.predicate("grant")?.extend((0..GROUPS).cycle().zip(&documents))?;
    let may = alda.predicate("may")?;
    let known: HashSet<(String, String)> = may.to()?;
    let known: HashSet<(&str, &str)> = known.iter().map(|(user, document)| (&**user, &**document)).collect();

    // Half are about a document of the user's own group.
    let mut random = fastrand::Rng::with_seed(1);
    let question = |at: usize| {
        let user = random.usize(..USERS);
        let document = if at.is_multiple_of(2) { user % DOCUMENTS } else { random.usize(..DOCUMENTS) };
        (&*users[user], &*documents[document])
    };
    let questions: Vec<_> = (0..20_000).map(question).collect();
    let allowed = || questions.iter().filter(|it| known.contains(black_box(*it))).count();
    let expected = allowed();

    let ours = median(questions.len(), || {
        let count = questions
            .iter()
            .try_fold(0, |count, &it| may.contains(it).map(|yes| count + usize::from(yes)))?;
        ensure!(count == expected, "a wrong answer");
        Ok(())
    })?;
    let native = median(questions.len(), || Ok(_ = black_box(allowed())))?;
    println!(
        "check a pair of strings among {} maintained ones, {label}: {ours:?} ({:.1} times Rust's HashSet)",
        known.len(),
        ours.div_duration_f64(native)
    );
    Ok(())
}

fn memory() -> Result<()> {
    let mut alda = Interpreter::new();
    alda.run(POLICY)?;
    let (member, may) = (alda.predicate("member")?, alda.predicate("may")?);
    alda.predicate("grant")?.insert(("staff", "plan"))?;
    print!(
        "peak resident memory after each fifth of {CYCLES} cycles of insert, check and remove with new values:"
    );
    for cycle in 1..=CYCLES {
        let user = format!("user{cycle}");
        member.insert((&user, "staff"))?;
        ensure!(may.contains((&user, "plan"))? && member.remove((&user, "staff"))?, "a wrong answer");
        if cycle.is_multiple_of(CYCLES / 5) {
            print!(" {}", peak_megabytes().map_or("unknown".to_owned(), |size| format!("{size:.1} MB")));
        }
    }
    println!();
    Ok(())
}

/// Only Linux tells it this way.
fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?;
    Some(kibibytes.parse::<f64>().ok()? * 1024.0 / 1e6)
}
