//! Turns values into terms, without recursion. Lists and tuples are copied, and all else is an atom.

use alda_search::{Heap, Kind, Word};
use hashbrown::HashMap;

use super::atoms::Atoms;
use crate::error::{Result, raise};
use crate::value::Value;
use crate::vm::Vm;

/// Past this many lists and tuples, a value is checked for parts that are shared or contain themselves.
const UNCHECKED_SEQUENCES: usize = 1 << 12;

/// A list or a tuple whose elements from `next` on are converted.
struct Open {
    sequence: Value,
    kind: Kind,
    next: usize,
    rest: Word,
}

impl Open {
    fn new(value: &Value) -> Option<Self> {
        let (kind, next) = match value {
            Value::List(list) => (Kind::List, list.len()),
            Value::Tuple(tuple) => (Kind::Tuple, tuple.len()),
            _ => return None,
        };
        Some(Self { sequence: value.clone(), kind, next, rest: Word::empty(kind) })
    }

    fn previous(&mut self) -> Option<Value> {
        self.next = self.next.checked_sub(1)?;
        match &self.sequence {
            Value::List(list) => list.get(self.next),
            Value::Tuple(tuple) => tuple.get(self.next).cloned(),
            _ => None,
        }
    }
}

#[inline]
fn import_leaf(vm: &Vm, atoms: &Atoms, value: &Value) -> Result<Word> {
    let small = if let Value::Int(number) = value { Word::int(*number) } else { None };
    small.map_or_else(|| atoms.atom(vm, value), Ok)
}

pub fn import(vm: &Vm, atoms: &Atoms, heap: &mut Heap, value: &Value) -> Result<Word> {
    let Some(mut open) = Open::new(value) else { return import_leaf(vm, atoms, value) };
    let mut outer = Vec::new();
    // By identity: the term of a sequence, or none while it is open.
    let mut seen = HashMap::<u64, Option<Word>, _>::with_hasher(ahash::RandomState::with_seed(0));
    let mut sequences = 0;
    loop {
        vm.tick(1)?;
        let term = match open.previous() {
            Some(element) => match Open::new(&element) {
                None => import_leaf(vm, atoms, &element)?,
                Some(inner) => match seen.get(&element.identity()) {
                    Some(Some(term)) => *term,
                    Some(None) => raise!(ValueError, "a list that contains itself cannot be a term"),
                    None => {
                        vm.check_size(heap.size() + 2 * inner.next, size_of::<Word>())?;
                        sequences += 1;
                        seen.extend((sequences > UNCHECKED_SEQUENCES).then(|| (element.identity(), None)));
                        outer.push(std::mem::replace(&mut open, inner));
                        continue;
                    }
                },
            },
            None => {
                let Some(parent) = outer.pop() else { return Ok(open.rest) };
                let done = std::mem::replace(&mut open, parent);
                seen.get_mut(&done.sequence.identity()).into_iter().for_each(|it| *it = Some(done.rest));
                done.rest
            }
        };
        open.rest = heap.pair(open.kind, term, open.rest);
    }
}
