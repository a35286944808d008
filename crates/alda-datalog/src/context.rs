//! What all relations and evaluations of one interpreter share: its aliases and its threads.

use std::num::NonZero;
use std::sync::{Mutex, OnceLock, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::Aliases;

/// How the engine may use threads. No option changes a result or its order.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The number of threads, the calling one included. Zero means one for each core.
    pub threads: usize,
    /// Jobs of fewer steps than this, a step being about one row, stay on the calling thread.
    pub parallel_threshold: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self { threads: 0, parallel_threshold: 20_000 }
    }
}

/// The aliases and threads of one id space. No thread starts until a large job needs it.
#[derive(Debug, Default)]
pub struct Context {
    options: Options,
    aliases: Aliases,
    helpers: OnceLock<Option<ThreadPool>>,
}

impl Context {
    /// A context with no aliases.
    pub fn new(options: Options) -> Self {
        Self { options, ..Self::default() }
    }

    /// The table of equal ids, for the interner to fill.
    pub fn aliases(&self) -> &Aliases {
        &self.aliases
    }

    /// The threads that should work beside the calling one on a job of `steps` steps, if any.
    #[inline]
    pub(crate) fn helpers(&self, steps: usize) -> Option<&ThreadPool> {
        if steps < self.options.parallel_threshold {
            return None;
        }
        self.helpers.get_or_init(|| self.start_helpers()).as_ref()
    }

    fn start_helpers(&self) -> Option<ThreadPool> {
        let threads = match self.options.threads {
            0 => std::thread::available_parallelism().map_or(1, NonZero::get),
            threads => threads,
        };
        // If the system refuses a thread, the calling thread does all the work.
        let builder = ThreadPoolBuilder::new().thread_name(|index| format!("alda-rules-{index}"));
        (threads > 1).then(|| builder.num_threads(threads - 1).build().ok())?
    }
}

/// Runs `job` on each task, sharing the tasks between the calling thread and `helpers`.
pub(crate) fn share<T>(helpers: &ThreadPool, tasks: impl Iterator<Item = T> + Send, job: impl Fn(T) + Sync) {
    let tasks = Mutex::new(tasks);
    let next = || tasks.lock().unwrap_or_else(PoisonError::into_inner).next();
    let work = || std::iter::from_fn(next).for_each(&job);
    helpers.in_place_scope(|scope| {
        for _ in 0..helpers.current_num_threads() {
            scope.spawn(|_| work());
        }
        work();
    });
}

/// The result of `job` for each task, in order. The tasks are shared with `helpers`, if there are any.
pub(crate) fn map<T: Send, R: Send>(
    helpers: Option<&ThreadPool>,
    tasks: Vec<T>,
    job: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let Some(helpers) = helpers.filter(|_| tasks.len() > 1) else {
        return tasks.into_iter().map(job).collect();
    };
    let mut results: Vec<_> = tasks.iter().map(|_| None).collect();
    share(helpers, tasks.into_iter().zip(&mut results), |(task, result)| *result = Some(job(task)));
    results.into_iter().flatten().collect()
}
