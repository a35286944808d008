//! The ways in which a search can end early.

use crate::code::Site;
use crate::program::Name;
use crate::word::Word;

/// Why a search cannot go on.
#[derive(Clone, Debug)]
pub enum Error {
    /// The host gave [`Halt`](crate::Halt), while working for this goal if it is known.
    Halted(Option<Site>),
    /// An answer, or a proof under `not`, still has these goals waiting, oldest first.
    Floundered(Vec<Stuck>),
    /// When an answer is due, this goal of a guard can hold only by binding a variable of the store.
    GuardBinds(Site),
    /// A guard called this constraint.
    GuardPosts(Name),
}

/// A goal that waits.
#[derive(Clone, Debug)]
pub struct Stuck {
    /// The goal, or for a delayed call the `delay`.
    pub site: Site,
    /// For a delayed call, its name and its arguments in [`Search::heap`](crate::Search::heap).
    pub call: Option<(Name, Vec<Word>)>,
}
