//! What the solver asks of the program that runs it: expressions, sets, equality and the budget.

use crate::program::Name;
use crate::{Heap, Word};

/// The host has failed or wants to stop. It keeps the reason itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Halt;

/// Something that the host computes from ground terms.
#[derive(Clone, Debug)]
pub enum Function {
    /// An [`Expression`](crate::program::Expression).
    Expression {
        /// The index of its block. The query counts as one more block.
        block: usize,
        /// Its function there.
        index: u16,
        /// The names of its inputs.
        inputs: Box<[Name]>,
    },
    /// A name with the role [`Role::Test`](crate::Role::Test), by its number.
    Named(usize),
}

/// The world outside a search. A *collection* here is a list, a tuple or a [stream](Word::stream).
pub trait Host {
    /// The value of a function.
    fn evaluate(&mut self, function: &Function, inputs: &[Word], heap: &mut Heap) -> Result<Word, Halt>;

    /// Whether the value of a function is true.
    fn test(&mut self, function: &Function, inputs: &[Word], heap: &Heap) -> Result<bool, Halt>;

    /// Whether two atoms, or an atom and an integer, are equal. Their keys are.
    fn equal(&mut self, left: Word, right: Word, heap: &Heap) -> Result<bool, Halt>;

    /// A collection of the elements of a set that agree with the ground arguments of a call.
    fn select(&mut self, set: usize, arguments: &[Option<Word>], heap: &mut Heap) -> Result<Word, Halt>;

    /// A collection of the elements of an atom. Those that differ from `wanted` may be left out.
    fn elements(&mut self, atom: Word, wanted: Option<Word>, heap: &mut Heap) -> Result<Word, Halt>;

    /// The next element of a stream.
    fn next(&mut self, stream: usize, heap: &mut Heap) -> Result<Option<Word>, Halt>;

    /// Accounts for work done.
    fn charge(&mut self, steps: usize) -> Result<(), Halt>;
}
