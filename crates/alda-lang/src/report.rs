//! Lays out an uncaught exception for miette: a headline, an underlined place, hints and the call chain.

use std::fmt::{self, Display};

use alda_runtime::{Place, Source, Uncaught};
use miette::{Diagnostic, LabeledSpan, NamedSource, Severity, SourceCode};

/// Longer lines are named and not shown.
const MAX_SHOWN_LINE: usize = 1000;
/// How many places are listed at each end of a long call chain.
const CHAIN_ENDS: usize = 10;
/// The scope of an expression in a rule. The next place names the rule itself.
const RULE_EXPRESSION: &str = "<rule>";

#[derive(Debug, Default)]
pub(crate) struct Report {
    pub headline: String,
    pub is_warning: bool,
    pub code: Option<String>,
    pub source: Option<NamedSource<String>>,
    pub labels: Vec<LabeledSpan>,
    pub help: Vec<String>,
    pub causes: Vec<Report>,
}

impl Report {
    /// The first exception, with the others as its causes.
    pub fn of_chain(chain: &[Uncaught]) -> Self {
        let mut reports = chain.iter().map(Self::of);
        let first = reports.next().unwrap_or_default();
        let causes = reports.map(|it| Self { headline: format!("it followed from {}", it.headline), ..it });
        Self { causes: causes.collect(), ..first }
    }

    fn of(exception: &Uncaught) -> Self {
        let Uncaught { process, class, message, hints, traceback, diagnostic, .. } = exception;
        let class = process.as_ref().map_or_else(|| class.clone(), |process| format!("{class} in {process}"));
        let headline = if message.is_empty() { class } else { format!("{class}: {message}") };
        let mut report = Self { headline, help: hints.clone(), ..Self::default() };
        // A mistake is far more often in the program than in the library that it called.
        let own = traceback.iter().find(|place| !place.source.is_library());
        if let Some((diagnostic, source)) = diagnostic {
            report.code = Diagnostic::code(diagnostic).map(|code| code.to_string());
            report.help.extend(diagnostic.help().map(|hint| hint.to_string()));
            report.show(source, Diagnostic::labels(diagnostic).into_iter().flatten().collect());
        } else if let Some(Place { source, span, scope }) = own.or(traceback.first()) {
            let label = (scope != "<module>" && scope != RULE_EXPRESSION).then(|| format!("in {scope}"));
            let (start, end) = (span.start as usize, span.end as usize);
            // A whole compound statement would bury the place.
            let length = source.text.get(start..end).and_then(|text| text.lines().next()).map_or(0, str::len);
            report.show(source, vec![LabeledSpan::new(label, start, length)]);
        }
        if traceback.len() > usize::from(diagnostic.is_none()) {
            report.help.push(call_chain(traceback));
        }
        report
    }

    pub fn show(&mut self, source: &Source, labels: Vec<LabeledSpan>) {
        let is_legible = |label: &LabeledSpan| {
            let first = line_of(source, label.offset()).saturating_sub(2);
            let count = line_of(source, label.offset() + label.len()) - first + 1;
            source.text.lines().skip(first).take(count).all(|line| line.len() <= MAX_SHOWN_LINE)
        };
        if labels.iter().all(is_legible) {
            self.source = Some(NamedSource::new(&source.name, source.text.clone()));
            self.labels = labels;
        } else if let Some(label) = labels.first() {
            self.help.insert(0, format!("at {}:{}", source.name, line_of(source, label.offset())));
        }
    }
}

fn line_of(source: &Source, offset: usize) -> usize {
    1 + source.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

fn call_chain(traceback: &[Place]) -> String {
    let is_repeat =
        |a: &Place, b: &Place| a.span == b.span && a.source.name == b.source.name && a.scope == b.scope;
    let runs: Vec<&[Place]> =
        traceback.chunk_by(is_repeat).filter(|run| run[0].scope != RULE_EXPRESSION).collect();
    let mut lines = vec!["call chain, innermost first:".to_owned()];
    for (at, run) in runs.iter().enumerate() {
        if !(CHAIN_ENDS..runs.len().saturating_sub(CHAIN_ENDS)).contains(&at) {
            let repeats = if run.len() > 1 { format!(" ({} times)", run.len()) } else { String::new() };
            lines.push(format!("  {}{repeats}", run[0]));
        } else if at == CHAIN_ENDS {
            lines.push(format!("  ... {} more", runs.len() - 2 * CHAIN_ENDS));
        }
    }
    lines.join("\n")
}

impl Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.headline)
    }
}

impl std::error::Error for Report {}

impl Diagnostic for Report {
    fn code<'a>(&'a self) -> Option<Box<dyn Display + 'a>> {
        Some(Box::new(self.code.as_ref()?))
    }

    fn severity(&self) -> Option<Severity> {
        self.is_warning.then_some(Severity::Warning)
    }

    fn help<'a>(&'a self) -> Option<Box<dyn Display + 'a>> {
        (!self.help.is_empty()).then(|| Box::new(self.help.join("\n")) as _)
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(self.source.as_ref()?)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        (!self.labels.is_empty()).then(|| Box::new(self.labels.iter().cloned()) as _)
    }

    fn related<'a>(&'a self) -> Option<Box<dyn Iterator<Item = &'a dyn Diagnostic> + 'a>> {
        Some(Box::new(self.causes.iter().map(|cause| cause as _)))
    }
}
