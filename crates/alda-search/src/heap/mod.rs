//! The state of one branch of a search: its cells, its open choices, and the trail that leads back to them.
//!
//! Terms, continuations, waiting goals and the constraint store all live in the cells. So one trail restores them
//! all, one collector frees them all, and a branch forks by copying a vector.

mod choices;
mod collect;
mod walk;

use std::ops::Range;
use std::rc::Rc;

use choices::{Barrier, Choice};
pub(crate) use walk::Visits;

use crate::word::{Kind, Word, tag};

/// Addresses from here on are in the ground terms that all branches share.
pub(crate) const SHARED: usize = 1 << (usize::BITS - 8);

/// Where terms live. A host reads them with [`Heap::view`] and makes them with [`Heap::pair`].
#[derive(Debug, Default)]
pub struct Heap {
    /// The first `roots` cells are the machine's variables, and never move.
    cells: Vec<Word>,
    roots: usize,
    shared: Rc<[Word]>,
    /// Cells that were written, with what they held.
    trail: Vec<(usize, Word)>,
    choices: Vec<Choice>,
    barriers: Vec<Barrier>,
    /// At most this many of the outermost barriers are known to other branches.
    shared_barriers: usize,
    /// Cells from here on are younger than every choice, and need no trail.
    boundary: usize,
    /// How many choices have stayed since [`Heap::start_turn`].
    settled: usize,
    /// Changes whenever an address may come to stand for another ground term.
    pub(crate) epoch: u64,
}

/// The top of a term.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    /// A free variable, with a number that tells it from the others.
    Variable(usize),
    /// An integer.
    Int(i64),
    /// A value of the host, by its id.
    Atom(usize),
    /// `[]` or `()`.
    Empty(Kind),
    /// `[first, *rest]` or `(first, *rest)`. The address tells when a term is met again.
    #[expect(missing_docs, reason = "the variant's sentence names each field")]
    Pair { kind: Kind, address: usize, first: Word, rest: Word },
}

impl Heap {
    pub(crate) fn new(roots: Vec<Word>, shared: Vec<Word>) -> Self {
        Self { roots: roots.len(), cells: roots, shared: shared.into(), ..Self::default() }
    }

    /// Looks at a term.
    #[inline]
    pub fn view(&self, word: Word) -> View {
        let word = self.resolve(word);
        let pair = |kind| View::Pair {
            kind,
            address: word.payload(),
            first: self.first(word),
            rest: self.rest(word),
        };
        match word.tag() {
            tag::INT => View::Int(word.as_int().unwrap_or_default()),
            tag::ATOM => View::Atom(word.id().unwrap_or_default()),
            tag::LIST => pair(Kind::List),
            tag::TUPLE => pair(Kind::Tuple),
            tag::EMPTY_LIST => View::Empty(Kind::List),
            tag::EMPTY_TUPLE => View::Empty(Kind::Tuple),
            _ => View::Variable(word.payload()),
        }
    }

    /// For a ground list or tuple: a name that no other term has in this search, at any time.
    pub fn identity(&self, word: Word) -> Option<(usize, u64)> {
        let address = Some(self.resolve(word)).filter(|it| it.is_pair())?.payload();
        Some((address, if address < SHARED { self.epoch } else { 0 }))
    }

    /// Makes `[first, *rest]` or `(first, *rest)`.
    #[inline(always)]
    pub fn pair(&mut self, kind: Kind, first: Word, rest: Word) -> Word {
        let address = self.cells.len();
        self.cells.extend_from_slice(&[first, rest]);
        Word::new(kind.tag(), address).ground_as(first, rest)
    }

    /// Makes a list or a tuple.
    pub fn sequence(&mut self, kind: Kind, items: &[Word]) -> Word {
        items.iter().rfold(Word::empty(kind), |rest, &item| self.pair(kind, item, rest))
    }

    /// The number of cells in use.
    #[inline(always)]
    pub fn size(&self) -> usize {
        self.cells.len()
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of::<Self>()
            + self.cells.capacity() * size_of::<Word>()
            + self.trail.capacity() * size_of::<(usize, Word)>()
            + self.choices.capacity() * size_of::<Choice>()
            + self.barriers.capacity() * size_of::<Barrier>()
    }

    /// The bounds check that a read needs anyway is what tells a shared address from an own one.
    #[inline(always)]
    pub(crate) fn get(&self, address: usize) -> Word {
        match self.cells.get(address) {
            Some(&word) => word,
            None => self.shared[address.wrapping_sub(SHARED)],
        }
    }

    /// Writes a cell, so that backtracking restores it.
    #[inline(always)]
    pub(crate) fn set(&mut self, address: usize, word: Word) {
        let old = std::mem::replace(&mut self.cells[address], word);
        if address < self.boundary {
            self.trail.push((address, old));
        }
    }

    /// Follows bound variables.
    #[inline(always)]
    pub(crate) fn resolve(&self, mut word: Word) -> Word {
        while word.is_variable() {
            let content = self.cells[word.payload()];
            if content.tag() == tag::FREE {
                break;
            }
            word = content;
        }
        word
    }

    /// The first element of a pair, resolved. The parts of a ground term are ground.
    #[inline(always)]
    pub(crate) fn first(&self, pair: Word) -> Word {
        self.resolve(self.get(pair.payload())).ground_as(pair, pair)
    }

    #[inline(always)]
    pub(crate) fn rest(&self, pair: Word) -> Word {
        self.resolve(self.get(pair.payload() + 1)).ground_as(pair, pair)
    }

    #[inline(always)]
    pub(crate) fn variable(&mut self) -> Word {
        self.cells.push(Word::FREE);
        Word::new(tag::VARIABLE, self.cells.len() - 1)
    }

    /// Makes a record whose fields are `leading` and then `others`.
    #[inline(always)]
    pub(crate) fn record<const N: usize>(
        &mut self,
        leading: [Word; N],
        others: impl ExactSizeIterator<Item = Word>,
    ) -> Word {
        let address = self.cells.len();
        self.cells.push(Word::number(N + others.len()));
        self.cells.extend_from_slice(&leading);
        others.for_each(|word| self.cells.push(word));
        Word::new(tag::RECORD, address)
    }

    #[inline]
    pub(crate) fn duplicate(&mut self, record: Word) -> Word {
        let address = self.cells.len();
        self.cells.extend_from_within(record.payload()..self.extent(record).end);
        record.at(address)
    }

    /// The addresses of a record's fields.
    #[inline(always)]
    pub(crate) fn extent(&self, record: Word) -> Range<usize> {
        let start = record.payload() + 1;
        start..start + self.cells[record.payload()].payload()
    }

    #[inline(always)]
    pub(crate) fn fields(&self, record: Word) -> &[Word] {
        &self.cells[self.extent(record)]
    }

    #[inline(always)]
    pub(crate) fn field(&self, record: Word, index: usize) -> Word {
        self.cells[record.payload() + 1 + index]
    }

    #[inline(always)]
    pub(crate) fn set_field(&mut self, record: Word, index: usize, word: Word) {
        self.set(record.payload() + 1 + index, word);
    }

    /// Puts an entry at the front of the machine's own list that starts in the cell at `address`.
    #[inline]
    pub(crate) fn prepend(&mut self, address: usize, entry: Word) {
        let list = self.pair(Kind::List, entry, self.get(address));
        self.set(address, list);
    }

    /// The entries of one of the machine's own lists.
    pub(crate) fn entries(&self, mut list: Word) -> impl Iterator<Item = Word> {
        std::iter::from_fn(move || {
            let node = list.is_pair().then(|| list.payload())?;
            list = self.cells[node + 1];
            Some(self.cells[node])
        })
    }

    /// Unlinks the leading entries that are `stale` from the list that starts in the cell at `address`.
    #[inline]
    pub(crate) fn skip_stale(&mut self, address: usize, stale: impl Fn(&Self, Word) -> bool) -> Word {
        let start = self.cells[address];
        let mut list = start;
        while list.is_pair() && stale(self, self.cells[list.payload()]) {
            list = self.cells[list.payload() + 1];
        }
        if list != start {
            self.set(address, list);
        }
        list
    }

    /// Moves all cells, which must be ground, to the end of `shared`, and updates `words` to match.
    pub(crate) fn share(mut self, shared: &mut Vec<Word>, words: &mut [Word]) {
        let offset = SHARED + shared.len();
        for word in self.cells.iter_mut().chain(words).filter(|word| word.is_pair()) {
            *word = word.at(word.payload() + offset);
        }
        shared.append(&mut self.cells);
    }

    /// Visits the atoms and streams in this branch's own cells, now or after backtracking.
    pub(crate) fn each_id(&self, visit: &mut dyn FnMut(usize)) {
        let words = self.cells.iter().chain(self.trail.iter().map(|(_, old)| old));
        words.filter_map(|word| word.id()).for_each(visit);
    }
}
