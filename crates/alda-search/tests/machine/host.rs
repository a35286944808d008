//! A host with no atoms, two functions and one set.

use alda_search::program::{Constant, Name};
use alda_search::{Environment, Function, Halt, Heap, Host, Kind, Role, View, Word};

pub const LESS: u16 = 0;
pub const SUM_MODULO_3: u16 = 1;
pub const EDGES: [(i64, i64); 4] = [(0, 1), (0, 2), (1, 2), (2, 2)];

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ground {
    Int(i64),
    Empty { is_tuple: bool },
    Pair { is_tuple: bool, parts: Box<[Ground; 2]> },
}

impl Ground {
    pub fn of(heap: &Heap, term: Word) -> Self {
        match heap.view(term) {
            View::Int(value) => Self::Int(value),
            View::Empty(kind) => Self::Empty { is_tuple: kind == Kind::Tuple },
            View::Pair { kind, first, rest, .. } => Self::Pair {
                is_tuple: kind == Kind::Tuple,
                parts: [Self::of(heap, first), Self::of(heap, rest)].into(),
            },
            other => panic!("{other:?} is not ground"),
        }
    }

    /// Lets the functions take any term, so that they run in the host as well as natively.
    fn weight(&self) -> i64 {
        match self {
            Self::Int(value) => *value,
            Self::Empty { .. } => 0,
            Self::Pair { parts, .. } => 1 + parts[1].weight(),
        }
    }
}

pub fn apply(function: u16, inputs: &[Ground]) -> i64 {
    let (left, right) = (inputs[0].weight(), inputs[1].weight());
    if function == LESS { (left < right).into() } else { (left + right) % 3 }
}

#[derive(Default)]
pub struct TestHost {
    pub steps: usize,
}

fn call(function: &Function, inputs: &[Word], heap: &Heap) -> i64 {
    let Function::Expression { index, .. } = function else { unreachable!() };
    apply(*index, &inputs.iter().map(|&it| Ground::of(heap, it)).collect::<Vec<_>>())
}

impl Host for TestHost {
    fn evaluate(&mut self, function: &Function, inputs: &[Word], heap: &mut Heap) -> Result<Word, Halt> {
        Word::int(call(function, inputs, heap)).ok_or(Halt)
    }

    fn test(&mut self, function: &Function, inputs: &[Word], heap: &Heap) -> Result<bool, Halt> {
        Ok(call(function, inputs, heap) != 0)
    }

    fn equal(&mut self, _: Word, _: Word, _: &Heap) -> Result<bool, Halt> {
        Err(Halt)
    }

    fn select(&mut self, _: usize, _: &[Option<Word>], heap: &mut Heap) -> Result<Word, Halt> {
        let rows =
            EDGES.map(|(from, to)| heap.sequence(Kind::Tuple, &[from, to].map(|it| Word::int(it).unwrap())));
        Ok(heap.sequence(Kind::List, &rows))
    }

    fn elements(&mut self, _: Word, _: Option<Word>, _: &mut Heap) -> Result<Word, Halt> {
        Ok(Word::empty(Kind::List))
    }

    fn next(&mut self, _: usize, _: &mut Heap) -> Result<Option<Word>, Halt> {
        Err(Halt)
    }

    fn charge(&mut self, steps: usize) -> Result<(), Halt> {
        self.steps += steps;
        Ok(())
    }
}

impl Environment for TestHost {
    fn role(&mut self, _: &Name, _: usize, _: bool) -> Option<Role> {
        Some(Role::Set(0))
    }

    fn atom(&mut self, _: &Constant) -> Word {
        unreachable!()
    }

    fn posted(&mut self, _: &dyn Fn(&str) -> Option<usize>) -> Vec<Name> {
        Vec::new()
    }
}
