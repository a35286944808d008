//! Copies, drops and compares values by their two words, with no branch for each variant.
//!
//! `#[repr(u64)]` makes a [`Value`] its variant's number followed by its field. The variants come in three runs:
//! those with no field, those with a plain word, and those with a counted pointer. Each of these pointers is
//! a transparent wrapper of a [`Handle`].
#![expect(unsafe_code, reason = "the derived versions jump through a table, in the hottest code there is")]

use std::mem::{ManuallyDrop, MaybeUninit};

use super::Value;
use crate::heap::Handle;

const FIRST_WITH_FIELD: u64 = 6;
const FIRST_COUNTED: u64 = 10;

const _: () = {
    let (last_empty, first_plain) =
        (ManuallyDrop::new(Value::NotImplemented), ManuallyDrop::new(Value::Int(0)));
    // SAFETY: as in `Value::variant`.
    let variants =
        unsafe { (*(&raw const last_empty).cast::<u64>(), *(&raw const first_plain).cast::<u64>()) };
    assert!(variants.0 + 1 == FIRST_WITH_FIELD && variants.1 == FIRST_WITH_FIELD);
};

impl Value {
    #[inline(always)]
    fn variant(&self) -> u64 {
        // SAFETY: the first word is the variant's number.
        unsafe { *std::ptr::from_ref(self).cast() }
    }

    #[inline(always)]
    fn field<T>(&self) -> *const T {
        std::ptr::from_ref(self).cast::<u64>().wrapping_add(1).cast()
    }

    /// Whether it points to an allocation.
    #[inline(always)]
    pub fn is_on_heap(&self) -> bool {
        self.variant() >= FIRST_COUNTED
    }

    /// Drops it, without the call that dropping even a number would cost.
    #[inline(always)]
    pub fn discard(self) {
        let value = ManuallyDrop::new(self);
        if value.is_on_heap() {
            // SAFETY: the field is a handle, and the value is not dropped again.
            drop(unsafe { value.field::<Handle>().read() });
        }
    }

    /// As [`Value::take`], a word at a time. One wide read of a value that was just written would stall.
    #[inline(always)]
    pub fn take_fresh(&mut self) -> Value {
        let words = std::ptr::from_mut(self).cast::<MaybeUninit<*const ()>>();
        // SAFETY: the two words are the value, which is moved out and overwritten without being dropped.
        unsafe {
            let value = std::mem::transmute::<[MaybeUninit<*const ()>; 2], Value>([
                words.read_volatile(),
                words.add(1).read_volatile(),
            ]);
            std::ptr::write(self, Value::Unbound);
            value
        }
    }

    /// Python's `is`. Equal small integers are one object, and so are floats with the same bits.
    #[inline(always)]
    pub fn is(&self, other: &Value) -> bool {
        self.variant() == other.variant() && self.identity() == other.identity()
    }

    /// A word that tells this value from the other live values of its variant.
    #[inline(always)]
    pub fn identity(&self) -> u64 {
        // SAFETY: these variants have a field of one word.
        if self.variant() >= FIRST_WITH_FIELD { unsafe { *self.field::<u64>() } } else { 0 }
    }
}

impl Clone for Value {
    #[inline(always)]
    fn clone(&self) -> Self {
        // SAFETY: a counted field is counted once more for the copy, and any other is plain data.
        unsafe {
            if self.is_on_heap() {
                std::mem::forget((*self.field::<Handle>()).clone());
            }
            std::ptr::read(self)
        }
    }
}

#[cfg(test)]
mod tests {
    use num_bigint::BigInt;

    use super::*;

    #[test]
    fn counted_variants_start_after_the_plain_ones() {
        assert_eq!(Value::BuiltinMethod(&crate::rules::FUNCTIONS[0]).variant() + 1, FIRST_COUNTED);
        assert_eq!(Value::from(BigInt::from(u64::MAX)).variant(), FIRST_COUNTED);
    }

    #[test]
    fn copies_are_counted() {
        let list = crate::heap::Gc::new(crate::value::List::default());
        let mut value = Value::List(list.clone());
        let copy = value.clone();
        assert!(copy.is(&value) && list.references() == 3);
        copy.discard();
        value.take_fresh().discard();
        assert!(!value.is_bound() && list.references() == 1);
    }
}
