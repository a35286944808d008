//! Immutable Unicode text, stored as UTF-8 and indexed by code point.

use std::cell::Cell;
use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Deref;

use crate::heap::{GcSlice, Tracer};

/// A `str`.
#[derive(Clone)]
#[repr(transparent)]
pub struct Str(GcSlice<u8, Info>);

struct Info {
    chars: u32,
    /// Zero until it is needed.
    hash: Cell<u32>,
    /// The code point and byte of the last lookup, so that stepping through non-ASCII text is linear.
    cursor: Cell<(u32, u32)>,
}

impl Info {
    fn new(chars: usize) -> Self {
        Self {
            chars: u32::try_from(chars).unwrap_or(u32::MAX),
            hash: Cell::new(0),
            cursor: Cell::new((0, 0)),
        }
    }
}

impl Str {
    #[inline(always)]
    #[expect(unsafe_code, reason = "checking the encoding on each use would make every operation linear")]
    pub fn as_str(&self) -> &str {
        // SAFETY: this module fills the bytes only from whole `str`s.
        unsafe { std::str::from_utf8_unchecked(&self.0) }
    }

    /// The length in code points. `len` is the length in bytes.
    #[inline]
    pub fn char_count(&self) -> usize {
        self.0.info().chars as usize
    }

    /// Whether code points and bytes are numbered alike. This takes constant time.
    #[inline]
    pub fn is_ascii(&self) -> bool {
        self.char_count() == self.0.len()
    }

    /// The byte at which the code point `index` starts, or the length if that is past the end.
    #[inline]
    pub fn byte_offset(&self, index: usize) -> usize {
        if index >= self.char_count() {
            self.len()
        } else if self.is_ascii() {
            index
        } else {
            self.seek(index)
        }
    }

    fn seek(&self, index: usize) -> usize {
        let (char, byte) = self.0.info().cursor.get();
        let known = [(0, 0), (char as usize, byte as usize), (self.char_count(), self.len())];
        let (char, byte) = known.into_iter().min_by_key(|(char, _)| char.abs_diff(index)).unwrap_or_default();
        let found = match index.checked_sub(char) {
            Some(ahead) => self[byte..].char_indices().nth(ahead).map(|(offset, _)| byte + offset),
            None => self[..byte].char_indices().nth_back(char - index - 1).map(|(offset, _)| offset),
        };
        let found = found.unwrap_or(self.len());
        if let (Ok(index), Ok(found)) = (index.try_into(), found.try_into()) {
            self.0.info().cursor.set((index, found));
        }
        found
    }

    pub fn concat(&self, other: &Str) -> Str {
        Self(GcSlice::concat(Info::new(self.char_count() + other.char_count()), &[&self.0, &other.0], 0))
    }

    /// Appends, in place if nothing else refers to this text, so that `+=` in a loop is linear.
    pub fn append(&mut self, other: &Str) {
        let info = Info::new(self.char_count() + other.char_count());
        match self.0.append_in_place(&other.0) {
            Some(old) => *old = info,
            None => self.0 = GcSlice::concat(info, &[&self.0, &other.0], self.len() / 2),
        }
    }

    #[inline]
    pub fn hash_code(&self) -> u32 {
        let cached = &self.0.info().hash;
        if cached.get() == 0 {
            cached.set(Self::hash_of(self.as_bytes()));
        }
        cached.get()
    }

    /// The hash that this text has as a `Str`. It is the same on every run, and never zero.
    #[inline]
    pub fn hash_of(text: &[u8]) -> u32 {
        // Digits of pi.
        const HASHER: ahash::RandomState = ahash::RandomState::with_seeds(31415, 92653, 58979, 32384);
        let mut hasher = HASHER.build_hasher();
        hasher.write(text);
        (hasher.finish() as u32).max(1)
    }

    #[inline(always)]
    pub fn address(&self) -> usize {
        self.0.address()
    }

    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.slice(&self.0);
    }
}

impl From<&str> for Str {
    #[inline]
    fn from(text: &str) -> Self {
        let chars = if text.is_ascii() { text.len() } else { text.chars().count() };
        Self(GcSlice::concat(Info::new(chars), &[text.as_bytes()], 0))
    }
}

impl From<String> for Str {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl From<char> for Str {
    fn from(char: char) -> Self {
        Self(GcSlice::concat(Info::new(1), &[char.encode_utf8(&mut [0; 4]).as_bytes()], 0))
    }
}

impl Deref for Str {
    type Target = str;

    #[inline(always)]
    fn deref(&self) -> &str {
        self.as_str()
    }
}

impl PartialEq for Str {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        // Most unequal texts differ at once, and a single letter needs no call.
        let (a, b) = (self.as_bytes(), other.as_bytes());
        self.address() == other.address()
            || a.len() == b.len() && a.first() == b.first() && (a.len() < 2 || a == b)
    }
}

impl Eq for Str {}

impl Hash for Str {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u32(self.hash_code());
    }
}

impl fmt::Display for Str {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(formatter)
    }
}
