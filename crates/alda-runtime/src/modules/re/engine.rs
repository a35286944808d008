//! Runs a translated pattern with `fancy-regex`, by Python's rules for anchors and empty matches.

use std::cell::OnceCell;
use std::ops::Range;

use fancy_regex::{Regex, RegexBuilder, RegexInput};
use smallvec::SmallVec;

use super::metered::Metered;
use super::syntax::END;
use crate::error::{Result, raise};
use crate::vm::{Vm, grow_stack};

/// Backtracking that reads no text cannot be interrupted, so a search that backtracks more often than this fails.
const BACKTRACK_LIMIT: usize = 20_000_000;

const LONG_TEXT: usize = 1 << 10;

/// The bytes that the whole match and each group took.
pub(super) type Spans = SmallVec<[Option<Range<usize>>; 4]>;

/// Where a match may lie.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Anywhere,
    AtStart,
    Whole,
    NonEmptyAtStart,
}

pub(super) struct Engine {
    translated: String,
    has_end: bool,
    /// For each mode that needs its own, and for texts with and without a final line feed.
    variants: [[OnceCell<Option<Regex>>; 2]; 3],
}

impl Engine {
    /// A guess at its memory, which the library does not tell.
    pub fn bytes(&self) -> usize {
        let built = self.variants.iter().flatten().filter(|variant| variant.get().is_some()).count();
        built * (4096 + 64 * self.translated.len())
    }

    pub fn new(translated: String) -> Result<Self, fancy_regex::Error> {
        let engine = Self { has_end: translated.contains(END), translated, variants: Default::default() };
        let usual = engine.build(Mode::Anywhere, false)?;
        engine.variants[0][0].get_or_init(|| Some(usual));
        Ok(engine)
    }

    fn build(&self, mode: Mode, has_final_feed: bool) -> Result<Regex, fancy_regex::Error> {
        let pattern = self.translated.replace(END, if has_final_feed { "(?=\\n?\\z)" } else { "\\z" });
        let pattern = if mode == Mode::Whole { format!("(?:{pattern})\\z") } else { pattern };
        let mut builder = RegexBuilder::new(&pattern);
        grow_stack(|| {
            builder.backtrack_limit(BACKTRACK_LIMIT).find_not_empty(mode == Mode::NonEmptyAtStart).build()
        })
    }

    /// Searches from the byte `start`. Look-behinds see the text before it.
    pub fn find(&self, vm: &Vm, text: &str, start: usize, mode: Mode) -> Result<Option<Spans>> {
        let has_final_feed = self.has_end && text.ends_with('\n');
        let variant = &self.variants[(mode as usize).saturating_sub(1)][usize::from(has_final_feed)];
        // The usual variant was built, so another fails only if it could never match.
        let Some(regex) = variant.get_or_init(|| self.build(mode, has_final_feed).ok()) else {
            return Ok(None);
        };
        let found = Metered::search(vm, text, |text| {
            let input = RegexInput::new(text).from_pos(start).anchored(mode != Mode::Anywhere);
            match regex.captures_len() {
                1 => regex.find_input(input).map(|found| found.map(|whole| Spans::from_iter([Some(whole)]))),
                _ => regex.captures_input(input).map(|found| found.map(|groups| groups.iter().collect())),
            }
        })?;
        let Ok(found) = found else {
            raise!(RuntimeError, "the regular expression needs too much backtracking")
        };
        if text.len() - start > LONG_TEXT {
            // The engine may have read far past the match, and does not say how far.
            vm.check_stop()?;
        }
        let end = found
            .as_ref()
            .map_or(if mode == Mode::Anywhere { text.len() } else { start }, |it| whole(it).end);
        vm.tick(4 + end.saturating_sub(start) / 8).map(|()| found)
    }

    /// The match that follows the previous one. It may be empty, unless that was empty at the same place.
    pub fn find_next(&self, vm: &Vm, text: &str, scan: &mut Scan) -> Result<Option<Spans>> {
        let Some(start) = scan.position else { return Ok(None) };
        let mode = if scan.was_empty { Mode::NonEmptyAtStart } else { Mode::Anywhere };
        let found = match (self.find(vm, text, start, mode)?, text[start..].chars().next()) {
            (None, Some(skipped)) if scan.was_empty => {
                self.find(vm, text, start + skipped.len_utf8(), Mode::Anywhere)?
            }
            (found, _) => found,
        };
        let span = found.as_ref().map(whole);
        *scan = Scan {
            was_empty: span.as_ref().is_some_and(Range::is_empty),
            position: span.map(|span| span.end),
        };
        Ok(found)
    }
}

pub(super) fn whole(spans: &Spans) -> Range<usize> {
    spans.first().cloned().flatten().unwrap_or_default()
}

/// How far a search for all matches has come.
#[derive(Clone, Copy)]
pub(super) struct Scan {
    position: Option<usize>,
    was_empty: bool,
}

impl Scan {
    pub fn from(position: Option<usize>) -> Self {
        Self { position, was_empty: false }
    }
}
