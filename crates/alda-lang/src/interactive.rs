//! What a prompt, an editor or a profiler needs from an interpreter.

use std::path::Path;
use std::time::Duration;

use alda_runtime::{ProgressMeter, Source};

use crate::context::lift;
use crate::{Builder, Error, Finding, Interpreter, Result};

/// The first rows of a collection, as text.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Preview {
    /// The cells of each row.
    pub rows: Vec<Vec<String>>,
    /// How many rows there are in all.
    pub total: usize,
}

/// News of an inference that has taken over a second.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress {
    /// It is still running. This comes about ten times a second.
    Running {
        /// How long it has run.
        elapsed: Duration,
        /// How many tuples it has handled.
        steps: u64,
    },
    /// It has finished, or was stopped.
    Ended,
}

fn source(name: &str, text: &str) -> Source {
    Source { name: name.to_owned(), text: text.to_owned() }
}

impl Builder {
    /// Measures the work of each rule, for [`Interpreter::profile`].
    pub fn profile(mut self) -> Self {
        self.host.profile = true;
        self
    }

    /// Calls `report` during each inference that takes over a second, and at its end.
    pub fn on_progress(mut self, report: impl Fn(Progress) + 'static) -> Self {
        self.host.progress = Some(ProgressMeter::new(move |reading| {
            report(reading.map_or(Progress::Ended, |(elapsed, steps)| Progress::Running { elapsed, steps }));
        }));
        self
    }
}

impl Interpreter {
    /// Runs a program that errors call `name`.
    pub fn run_named(&mut self, name: &str, program: &str) -> Result<()> {
        self.run_source(source(name, program))
    }

    /// Runs what someone entered at a prompt, which errors call `name`.
    ///
    /// If it ends in an expression whose value is not `None`, that sets `_`, and the text to show for it is
    /// given. A large set is shortened. Unlike a program, an entry may declare a derived predicate again.
    ///
    /// ```
    /// let mut alda = alda::Interpreter::new();
    /// assert!(alda.is_incomplete("sum([1,"));
    /// assert_eq!(alda.run_entry("<input>", "sum([1,\n2])")?.as_deref(), Some("3"));
    /// # Ok::<(), alda::Error>(())
    /// ```
    pub fn run_entry(&mut self, name: &str, entry: &str) -> Result<Option<String>> {
        lift(self.vm.run_entry(source(name, entry)))
    }

    /// Runs a file as one entry, so that it can be loaded again after a change.
    pub fn load_file(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let source = read(path.as_ref())?;
        lift(self.vm.set_main_file(&source.name))?;
        lift(self.vm.run_entry(Source { text: source.text + "\nNone", ..source }).map(drop))
    }

    /// Whether a text stops too early to be a program, so that more lines could complete it.
    pub fn is_incomplete(&self, text: &str) -> bool {
        self.vm.is_incomplete(text)
    }

    /// The first `count` rows of the set, list or dict that an expression gives.
    pub fn preview(&mut self, expression: &str, count: usize) -> Result<Preview> {
        let alda_runtime::Preview { rows, total } =
            lift(self.vm.preview(source("<input>", expression), count))?;
        Ok(Preview { rows, total })
    }

    /// The sorted names to complete from: those after `owner.`, or else the globals, predicates and built-ins.
    pub fn names_in(&mut self, owner: Option<&str>) -> Vec<String> {
        self.vm.names_in(owner)
    }

    /// The text of each rule set that a global holds, with a comment on which predicates are maintained.
    pub fn describe_rule_sets(&mut self) -> Result<Vec<String>> {
        lift(self.vm.describe_rule_sets())
    }

    /// What can be found wrong with a file without running it: its errors, or if it has none its warnings.
    pub fn check_file(&self, path: impl AsRef<Path>) -> Result<Vec<Finding>> {
        let source = read(path.as_ref())?;
        Ok(self.vm.check(&source).into_iter().map(|found| Finding::new(&source, found)).collect())
    }

    /// Does what `random.seed(seed)` does in a script.
    pub fn seed_random(&mut self, seed: i64) -> Result<()> {
        lift(self.vm.seed_random(seed))
    }

    /// A table of each rule's time, tuples and rounds so far, slowest first. It needs [`Builder::profile`].
    pub fn profile(&self) -> String {
        self.vm.profile()
    }
}

fn read(path: &Path) -> Result<Source> {
    Source::read(path).map_err(|error| Error::unreadable(path, &error))
}
