//! Finds the mistakes in a text without running it.
//!
//! The compiler stops at the first. So the statement at fault is blanked, which moves nothing else, and the
//! text is compiled again.

use std::ops::Range;

use alda_compiler::bytecode::Span;
use alda_compiler::{Diagnostic, NO_GLOBALS};

use super::lint;
use crate::vm::{Source, Vm};

const MAX_ERRORS: usize = 50;
/// It is both a statement and a rule, so the block that it stands in stays whole.
const STAND_IN: &str = "ǂ()";

/// A mistake, or what is probably one.
pub struct Finding {
    /// The class of the exception that running the text would raise. A warning has none.
    pub exception: Option<&'static str>,
    pub code: &'static str,
    pub message: String,
    pub hint: Option<String>,
    /// The places to underline, with words for them. The first is that of the mistake.
    pub labels: Vec<(Span, String)>,
}

impl Vm {
    /// The errors in a module's text, or if it has none the warnings, in the order of their places.
    pub fn check(&self, source: &Source) -> Vec<Finding> {
        let (mut text, mut findings) = (source.text.clone(), Vec::new());
        for _ in 0..MAX_ERRORS {
            match source.compiler()(&text, NO_GLOBALS) {
                Ok(program) if findings.is_empty() => findings = lint::warnings(self, &program, &text),
                Ok(_) => {}
                Err(error) => {
                    let is_echo =
                        text.get(error.span().start as usize..).is_some_and(|it| it.starts_with(STAND_IN));
                    findings.extend((!is_echo || findings.is_empty()).then(|| Finding::from(&error)));
                    if blank_statement(&mut text, &error) {
                        continue;
                    }
                }
            }
            break;
        }
        findings.sort_by_key(|finding| finding.labels[0].0.start);
        findings
    }
}

impl From<&Diagnostic> for Finding {
    fn from(error: &Diagnostic) -> Self {
        Self {
            exception: Some(error.code().exception()),
            code: error.code().name(),
            message: error.message().to_owned(),
            hint: error.hint().map(str::to_owned),
            labels: error.labels().iter().map(|label| (label.span, label.text.clone())).collect(),
        }
    }
}

/// A line with code on it.
struct Line<'a> {
    /// Without its indentation, but with any comment.
    range: Range<usize>,
    indent: usize,
    code: &'a str,
}

impl Line<'_> {
    fn goes_on(&self) -> bool {
        self.code.ends_with([',', '(', '[', '{', '\\'])
    }

    fn is_later_clause(&self) -> bool {
        let word = self.code.split([' ', ':', '(']).next().unwrap_or_default();
        matches!(word, "else" | "elif" | "except" | "finally") || self.code.starts_with([')', ']', '}'])
    }
}

fn lines(text: &str) -> Vec<Line<'_>> {
    let lines = text.split(['\n', '\r']).map(|line| {
        let (end, rest) = (line.as_ptr().addr() - text.as_ptr().addr() + line.len(), line.trim_start());
        let code = rest.split(" #").next().unwrap_or_default().trim_end();
        Line { range: end - rest.len()..end, indent: line.len() - rest.len(), code }
    });
    lines.filter(|line| !line.code.is_empty() && !line.code.starts_with('#')).collect()
}

/// Blanks the line of the error if that is a whole statement, and otherwise the top-level statement around it.
/// It gives `false` if it cannot tell where that ends.
fn blank_statement(text: &mut String, error: &Diagnostic) -> bool {
    let lines = lines(text);
    let Some(at) =
        lines.iter().rposition(|line| line.range.start - line.indent <= error.span().start as usize)
    else {
        return false;
    };
    let (line, before, after) = (&lines[at], at.checked_sub(1).map(|it| &lines[it]), lines.get(at + 1));
    let is_whole = !error.is_indentation()
        && line.range.len() >= STAND_IN.len()
        && line.code.matches(['(', '[', '{']).count() == line.code.matches([')', ']', '}']).count()
        && !(line.goes_on()
            || line.is_later_clause()
            || line.code.contains(": ")
            || line.code.ends_with(':'))
        && !line.code.starts_with(STAND_IN)
        && before.is_none_or(|it| !it.goes_on())
        && after.is_none_or(|it| it.indent <= line.indent);
    let starts_statement = |&at: &usize| {
        let is_led = at > 0 && (lines[at - 1].goes_on() || lines[at - 1].code.starts_with('@'));
        lines[at].indent == 0 && !lines[at].is_later_clause() && !is_led
    };
    let (first, end) = match is_whole {
        true => (at, at + 1),
        false => (
            (0..=at).rfind(starts_statement).unwrap_or(0),
            (at + 1..lines.len()).find(starts_statement).unwrap_or(lines.len()),
        ),
    };
    let range = lines[first].range.start..lines[end - 1].range.end;
    let splits_string = ["'''", "\"\"\""].iter().any(|quotes| {
        [&text[..range.start], &text[range.clone()]].iter().any(|part| part.matches(quotes).count() % 2 == 1)
    });
    let stand_in = if is_whole { STAND_IN } else { "" };
    text.replace_range(range.clone(), &(stand_in.to_owned() + &" ".repeat(range.len() - stand_in.len())));
    !splits_string
}
