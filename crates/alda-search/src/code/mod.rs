//! A program and a query, compiled together to the instructions of the machine.

mod arithmetic;
mod builder;
mod clauses;
mod goals;
mod instruction;
mod link;
mod liveness;
mod rules;

pub(crate) use arithmetic::Arithmetic;
pub(crate) use instruction::*;
pub use link::{Environment, Invalid, Role};

use crate::program::{Name, Span};
use crate::word::Word;

/// What a [`Search`](crate::Search) runs. Any number of searches can share it.
#[derive(Debug, Default)]
pub struct Code {
    pub(crate) instructions: Vec<Instruction>,
    /// For each instruction, the registers that a frame must save to resume there.
    pub(crate) live: Vec<Box<[Register]>>,
    /// For each instruction, an index in `sites`.
    pub(crate) site_of: Vec<u32>,
    pub(crate) sites: Vec<Site>,
    /// The cells of the ground lists and tuples in the source.
    pub(crate) shared: Vec<Word>,
    pub(crate) constraints: Vec<Constraint>,
    /// The number of cells at the start of a heap that are the machine's variables.
    pub(crate) roots: usize,
    pub(crate) registers: usize,
    /// Holds the age of a goal that has waited before. Arguments are passed in the registers below it.
    pub(crate) ticket: Register,
    /// Where the query starts, with its parameters as arguments.
    pub(crate) start: Label,
}

/// A goal or a declaration in the source.
#[derive(Clone, Debug, Default)]
pub struct Site {
    /// The index of its block. The query counts as one more block.
    pub block: usize,
    /// Where it stands.
    pub span: Span,
    /// Its text.
    pub text: Name,
}

/// A name whose calls go to the store.
#[derive(Debug)]
pub(crate) struct Constraint {
    pub name: Name,
    pub arity: usize,
    /// Where a stored one that is woken starts, given as the only live register.
    pub woken: Label,
    /// The address of its cells among the roots.
    pub cells: usize,
    pub indexes: Vec<Index>,
}

impl Constraint {
    /// The list of all in the store, newest first.
    pub const ALL: usize = 0;
    /// How many more entries its lists can take before they are rebuilt.
    pub const ROOM: usize = 1;
    /// A table for each index.
    pub const TABLES: usize = 2;
}

/// The parts of a constraint that make its key.
pub(crate) type Index = Box<[Path]>;

/// An argument, and the way from there through pairs: `true` to the rest, and `false` to the first element.
pub(crate) type Path = (usize, Box<[bool]>);

/// The addresses of the machine's variables.
pub(crate) mod root {
    /// The suspensions of goals other than `!=`, newest first. Some may have been woken.
    pub const SUSPENSIONS: usize = 0;
    /// How many of them still wait.
    pub const WAITING: usize = 1;
    /// While a guard runs, how many waited when it began. Otherwise the empty list.
    pub const GUARD: usize = 2;
    pub const COUNT: usize = 3;
}

impl Code {
    pub(crate) fn site(&self, label: Label) -> &Site {
        &self.sites[self.site_of[label] as usize]
    }

    /// Roughly the memory that it takes.
    pub fn bytes(&self) -> usize {
        self.instructions.len() * 4 * size_of::<Instruction>() + size_of_val(&*self.shared)
    }
}
