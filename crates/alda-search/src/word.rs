//! A term at run time: one tagged word, which may point into a [`Heap`](crate::Heap).
//!
//! From the low end, a word has four bits of tag, one that says it is known to be ground, and its payload.

pub(crate) mod tag {
    /// The address of a cell that holds the variable's value, or else `FREE`.
    pub const VARIABLE: u64 = 0;
    /// The content of a free variable: zero, or the address of the record of those who watch it.
    pub const FREE: u64 = 1;
    pub const INT: u64 = 2;
    /// The host's id above a key. The key lies where an integer has its low bits, so one mask compares both.
    pub const ATOM: u64 = 3;
    /// The address of two cells: the first element and the rest.
    pub const LIST: u64 = 4;
    pub const TUPLE: u64 = 5;
    pub const EMPTY_LIST: u64 = 6;
    pub const EMPTY_TUPLE: u64 = 7;
    /// The address of a length and that many cells. Records are the machine's own, and never part of a term.
    pub const RECORD: u64 = 8;
    /// An iterator of the host, laid out as an atom.
    pub const STREAM: u64 = 9;
    /// Where an object went during a collection.
    pub const MOVED: u64 = 10;
}

const TAG: u64 = 0b1111;
const GROUND: u64 = 0b1_0000;
const SHIFT: u32 = 5;
const KEY_BITS: u32 = 28;
const KEY: u64 = ((1 << KEY_BITS) - 1) << SHIFT;

/// A term. It has meaning only with the heap that it came from, and only until the search goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Word(u64);

/// The two kinds of sequence. Both are chains of pairs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "named as in the language")]
pub enum Kind {
    List,
    Tuple,
}

impl Kind {
    #[inline(always)]
    pub(crate) fn tag(self) -> u64 {
        tag::LIST + self as u64
    }
}

impl Word {
    /// One more than the greatest id of an atom or a stream.
    pub const ID_LIMIT: usize = 1 << 31;
    pub(crate) const NIL: Self = Self::empty(Kind::List);
    pub(crate) const FREE: Self = Self(tag::FREE);

    /// An integer, if it fits in a word. Larger ones are atoms.
    #[inline]
    pub fn int(value: i64) -> Option<Self> {
        let shifted = value << SHIFT;
        (shifted >> SHIFT == value).then_some(Self(shifted as u64 | GROUND | tag::INT))
    }

    /// A value of the host. Equal values must have equal keys, and one that equals an integer has that as its key.
    #[inline]
    pub fn atom(id: usize, key: i64) -> Self {
        Self((id as u64) << (SHIFT + KEY_BITS) | (key as u64) << SHIFT & KEY | GROUND | tag::ATOM)
    }

    /// An iterator of the host, which [`Host::next`](crate::Host::next) advances. It shares ids with atoms.
    pub fn stream(id: usize) -> Self {
        Self((id as u64) << (SHIFT + KEY_BITS) | GROUND | tag::STREAM)
    }

    /// `[]` or `()`.
    #[inline]
    pub const fn empty(kind: Kind) -> Self {
        Self(GROUND | (tag::EMPTY_LIST + kind as u64))
    }

    #[inline(always)]
    pub(crate) fn number(value: usize) -> Self {
        Self::new(GROUND | tag::INT, value)
    }

    #[inline(always)]
    pub(crate) fn new(tag: u64, payload: usize) -> Self {
        Self((payload as u64) << SHIFT | tag)
    }

    #[inline(always)]
    pub(crate) fn tag(self) -> u64 {
        self.0 & TAG
    }

    /// Its address, or what [`Word::number`] was given.
    #[inline(always)]
    pub(crate) fn payload(self) -> usize {
        (self.0 >> SHIFT) as usize
    }

    #[inline(always)]
    pub(crate) fn at(self, address: usize) -> Self {
        Self::new(self.0 & (TAG | GROUND), address)
    }

    #[inline(always)]
    pub(crate) fn as_int(self) -> Option<i64> {
        (self.tag() == tag::INT).then_some(self.0 as i64 >> SHIFT)
    }

    /// The id of an atom or a stream.
    #[inline]
    pub(crate) fn id(self) -> Option<usize> {
        matches!(self.tag(), tag::ATOM | tag::STREAM).then_some((self.0 >> (SHIFT + KEY_BITS)) as usize)
    }

    #[inline(always)]
    pub(crate) fn is_variable(self) -> bool {
        self.tag() == tag::VARIABLE
    }

    #[inline(always)]
    pub(crate) fn is_pair(self) -> bool {
        self.tag() & !1 == tag::LIST
    }

    #[inline(always)]
    pub(crate) fn is_scalar(self) -> bool {
        self.tag() & !1 == tag::INT
    }

    /// Whether it is known to be ground. A pair without this mark may be ground all the same.
    #[inline(always)]
    pub(crate) fn is_marked_ground(self) -> bool {
        self.0 & GROUND != 0
    }

    #[inline(always)]
    pub(crate) fn marked_ground(self) -> Self {
        Self(self.0 | GROUND)
    }

    /// Marks it ground if both of the others are.
    #[inline(always)]
    pub(crate) fn ground_as(self, first: Self, second: Self) -> Self {
        Self(self.0 | first.0 & second.0 & GROUND)
    }

    /// The bits that any term equal to this one has too. It must not be a variable.
    #[inline(always)]
    pub(crate) fn outline(self) -> Outline {
        let mask = if self.is_scalar() { KEY | TAG & !1 } else { TAG };
        Outline { mask, bits: self.0 & mask }
    }
}

/// What the top of a term looks like, for telling quickly that it cannot match.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outline {
    mask: u64,
    pub bits: u64,
}

impl Outline {
    pub const ANY: Self = Self { mask: 0, bits: 0 };

    #[inline(always)]
    pub fn admits(self, word: Word) -> bool {
        word.0 & self.mask == self.bits || word.is_variable()
    }
}
