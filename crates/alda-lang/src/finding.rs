//! A mistake that is found without running a program.

use alda_runtime::Source;
use miette::{Diagnostic, LabeledSpan};

use crate::report::Report;

/// An error or a warning from [`Interpreter::check_file`](crate::Interpreter::check_file).
#[derive(Debug)]
#[non_exhaustive]
pub struct Finding {
    /// Whether the program can run in spite of it.
    pub is_warning: bool,
    /// A name for its kind that is stable between releases, such as `alda::syntax`.
    pub code: &'static str,
    /// What is wrong.
    pub message: String,
    /// How to put it right, if that is known.
    pub hint: Option<String>,
    /// The line and the column where it starts. Both count from 1, and columns count characters.
    pub start: (usize, usize),
    /// The line and the column just past its end.
    pub end: (usize, usize),
    report: Report,
}

impl Finding {
    pub(crate) fn new(source: &Source, found: alda_runtime::Finding) -> Self {
        let alda_runtime::Finding { exception, code, message, hint, labels } = found;
        let position = |offset: u32| {
            let before = source.text.get(..offset as usize).unwrap_or(&source.text);
            (1 + before.matches('\n').count(), 1 + before.chars().rev().take_while(|&it| it != '\n').count())
        };
        let (start, end) = (position(labels[0].0.start), position(labels[0].0.end));
        let mut report = Report {
            headline: format!("{}: {message}", exception.unwrap_or("warning")),
            is_warning: exception.is_none(),
            code: Some(code.to_owned()),
            help: hint.iter().cloned().collect(),
            ..Report::default()
        };
        let labels = labels.into_iter().enumerate().map(|(at, (span, text))| {
            let make = if at == 0 { LabeledSpan::new_primary_with_span } else { LabeledSpan::new_with_span };
            make(Some(text).filter(|it| !it.is_empty()), span)
        });
        report.show(source, labels.collect());
        Self { is_warning: exception.is_none(), code, message, hint, start, end, report }
    }

    /// It with its source and underlines, for miette to draw.
    pub fn diagnostic(&self) -> &dyn Diagnostic {
        &self.report
    }
}
