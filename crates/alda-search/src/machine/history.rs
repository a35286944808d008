//! The propagation history, which keeps a rule that removes nothing from firing twice for the same constraints.
//!
//! A firing is remembered by the youngest of its constraints, and so is forgotten when that one is freed. Each has
//! a hash table of its own: a record of a count and a record of buckets.

use smallvec::SmallVec;

use super::Machine;
use super::store::{age, bucket, field, mix};
use crate::code::Register;
use crate::word::Word;

const COUNT: usize = 0;
const BUCKETS: usize = 1;
/// The most entries for each bucket, and also how many times a table grows at once.
const LOAD: usize = 4;

fn hash(entry: &[Word]) -> u64 {
    entry.iter().fold(0, |hash, word| mix(hash, word.payload() as u64))
}

impl Machine<'_> {
    /// Notes a firing, and tells whether it is the first.
    pub(super) fn is_novel(&mut self, rule: usize, heads: &[Register]) -> bool {
        let heads = heads.iter().map(|&register| self.work.registers[register]);
        let ages = heads.clone().map(|it| self.heap.field(it, field::AGE));
        let entry: SmallVec<[_; 4]> = ages.chain([Word::number(rule)]).collect();
        let Some(youngest) = heads.max_by_key(|&it| age(&self.heap, it)) else { return true };

        let mut history = self.heap.field(youngest, field::HISTORY);
        if history == Word::NIL {
            let buckets = self.heap.record([Word::NIL], std::iter::empty());
            history = self.heap.record([Word::number(0), buckets], std::iter::empty());
            self.heap.set_field(youngest, field::HISTORY, history);
        }
        let buckets = self.heap.field(history, BUCKETS);
        let list = bucket(&self.heap, buckets, hash(&entry));
        if self.heap.entries(self.heap.get(list)).any(|other| *self.heap.fields(other) == *entry) {
            return false;
        }
        let entry = self.heap.record([], entry.into_iter());
        self.heap.prepend(list, entry);
        let count = self.heap.field(history, COUNT).payload() + 1;
        self.heap.set_field(history, COUNT, Word::number(count));
        if count > LOAD * self.heap.extent(buckets).len() {
            let larger = self.grown(buckets);
            self.heap.set_field(history, BUCKETS, larger);
        }
        true
    }

    fn grown(&mut self, buckets: Word) -> Word {
        let lists = self.heap.fields(buckets);
        let entries: Vec<_> = lists.iter().flat_map(|&list| self.heap.entries(list)).collect();
        let larger = self.heap.record([], std::iter::repeat_n(Word::NIL, LOAD * lists.len()));
        for entry in entries {
            self.heap.prepend(bucket(&self.heap, larger, hash(self.heap.fields(entry))), entry);
        }
        larger
    }
}
