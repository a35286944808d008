//! Collects the results of a plan, on several threads if it is large.
//!
//! Each thread takes parts of one scan and fills a trie of its own, so they share nothing but counters.
//! Only the calling thread speaks to the host.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use rayon::ThreadPool;

use super::collector::{Buffers, Collector};
use super::machine::{Machine, Site};
use super::sinks::Sink;
use crate::Id;
use crate::host::{BudgetLink, Halt, Link};
use crate::plan::Plan;
use crate::store::{Trie, View};

const PARTS_PER_THREAD: usize = 16;
/// How often the calling thread ticks while it only waits.
const PATIENCE: Duration = Duration::from_millis(2);

/// Runs `plan`, and adds to `fresh` the results that are not `known`. Returns the steps taken, which are the
/// best guess at the `expected` steps of the next run.
#[inline]
pub(crate) fn collect(
    (plan, expected): (&Plan, u64),
    site: Site<'_>,
    link: &mut dyn Link,
    known: View<'_>,
    fresh: &mut Trie,
    buffers: &mut Buffers,
) -> Result<u64, Halt> {
    let mut collector = Collector::new(plan, known, fresh, buffers);
    if let Some(helpers) = plan.split.and_then(|_| site.context.helpers(expected as usize)) {
        return Job::new(plan, site, helpers).run(link, &mut collector);
    }
    let result = Machine::new(plan, site, link, &mut collector).run();
    collector.flush();
    collector.store.sort_in(Vec::new(), Some(site.context));
    result
}

struct Job<'a> {
    plan: &'a Plan,
    site: Site<'a>,
    helpers: &'a ThreadPool,
    next_part: AtomicUsize,
    /// The helpers' work that the host has not yet heard of.
    steps: AtomicU64,
    /// The steps of all the parts that are finished.
    total: AtomicU64,
    cancelled: AtomicBool,
}

impl<'a> Job<'a> {
    fn new(plan: &'a Plan, site: Site<'a>, helpers: &'a ThreadPool) -> Self {
        // Building an index uses the helpers too, so it must happen before they are busy.
        plan.roots
            .iter()
            .for_each(|root| _ = site.catalog.table(root.table).index(&root.order, site.context));
        Self {
            plan,
            site,
            helpers,
            next_part: 0.into(),
            steps: 0.into(),
            total: 0.into(),
            cancelled: false.into(),
        }
    }

    fn run(&self, link: &mut dyn Link, collector: &mut Collector<'_>) -> Result<u64, Halt> {
        let (known, width) = (collector.store.known, collector.store.fresh.width());
        let (sender, results) = mpsc::channel();
        let held: Vec<_> = (0..self.helpers.current_num_threads()).map(|_| AtomicUsize::new(0)).collect();
        let mut spend = |steps: u64, bytes: &dyn Fn() -> usize| {
            let bytes = || bytes() + held.iter().map(|bytes| bytes.load(Relaxed)).sum::<usize>();
            link.spend(steps + self.steps.swap(0, Relaxed), &bytes)
                .inspect_err(|_| self.cancelled.store(true, Relaxed))
        };
        let mut lists = Vec::new();
        self.helpers.in_place_scope(|scope| {
            for held in &held {
                let sender = sender.clone();
                scope.spawn(move |_| drop(sender.send(self.help(known, width, held))));
            }
            drop(sender);
            self.work(&mut BudgetLink(&mut spend), collector)?;
            loop {
                match results.recv_timeout(PATIENCE) {
                    Ok((fresh, listed)) => {
                        collector.store.fresh.absorb(fresh);
                        lists.push(listed);
                    }
                    Err(RecvTimeoutError::Timeout) => {
                        spend(0, &|| self.site.catalog.bytes() + collector.bytes())?
                    }
                    Err(RecvTimeoutError::Disconnected) => return Ok(()),
                }
            }
        })?;
        collector.store.sort_in(lists, Some(self.site.context));
        Ok(self.total.load(Relaxed))
    }

    fn help(&self, known: View<'_>, width: usize, held: &AtomicUsize) -> (Trie, Vec<Id>) {
        let (mut fresh, buffers) = (Trie::new(width), &mut Buffers::default());
        let mut reports = 0u32;
        let mut link = BudgetLink(|steps, bytes: &dyn Fn() -> usize| {
            self.steps.fetch_add(steps, Relaxed);
            reports = reports.wrapping_add(1);
            if reports.is_multiple_of(16) {
                held.store(bytes().saturating_sub(self.site.catalog.bytes()), Relaxed);
            }
            if self.cancelled.load(Relaxed) { Err(Halt::Fatal) } else { Ok(()) }
        });
        let mut collector = Collector::new(self.plan, known, &mut fresh, buffers);
        // The only failure is a cancellation, which the calling thread reports.
        let _ = self.work(&mut link, &mut collector);
        let listed = collector.store.listed;
        (fresh, listed)
    }

    fn work(&self, link: &mut dyn Link, collector: &mut Collector<'_>) -> Result<(), Halt> {
        let parts = (self.helpers.current_num_threads() + 1) * PARTS_PER_THREAD;
        let mut numbers =
            std::iter::repeat_with(|| self.next_part.fetch_add(1, Relaxed)).take_while(|&part| part < parts);
        let result = numbers.try_for_each(|part| {
            let mut machine = Machine::new(self.plan, self.site, link, collector);
            machine.part = Some((part, parts));
            machine.run().map(|steps| _ = self.total.fetch_add(steps, Relaxed))
        });
        collector.flush();
        result
    }
}
