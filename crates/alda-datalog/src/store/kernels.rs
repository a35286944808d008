//! The inner loops of union, difference and intersection.
//!
//! Each is written once, in a form that the compiler vectorises, and compiled for several instruction
//! sets. The widest one that the processor has is chosen at run time.

#![allow(unsafe_code)]

use crate::Id;

macro_rules! kernel {
    ($(#[$doc:meta])* fn $name:ident($($argument:ident: $type:ty),*) -> usize $body:block) => {
        $(#[$doc])*
        #[inline]
        pub(super) fn $name($($argument: $type),*) -> usize {
            #[cfg(target_arch = "x86_64")]
            {
                #[target_feature(enable = "avx512f,avx512vpopcntdq,popcnt")]
                fn avx512($($argument: $type),*) -> usize $body

                #[target_feature(enable = "avx2,popcnt")]
                fn avx2($($argument: $type),*) -> usize $body

                if is_x86_feature_detected!("popcnt") {
                    if is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512vpopcntdq") {
                        // SAFETY: the processor has every feature that the function enables.
                        return unsafe { avx512($($argument),*) };
                    }
                    if is_x86_feature_detected!("avx2") {
                        // SAFETY: the processor has every feature that the function enables.
                        return unsafe { avx2($($argument),*) };
                    }
                }
            }
            $body
        }
    };
}

kernel! {
    /// Sets the bits of `source` in `target`, and counts those that were clear.
    fn unite(target: &mut [u64], source: &[u64]) -> usize {
        let mut added = 0;
        for (target, source) in target.iter_mut().zip(source) {
            added += (source & !*target).count_ones() as usize;
            *target |= source;
        }
        added
    }
}

kernel! {
    /// Clears the bits of `source` in `target`, and counts those that were set.
    fn subtract(target: &mut [u64], source: &[u64]) -> usize {
        let mut removed = 0;
        for (target, source) in target.iter_mut().zip(source) {
            removed += (source & *target).count_ones() as usize;
            *target &= !source;
        }
        removed
    }
}

kernel! {
    /// Keeps the bits of `source` in `target`, and counts them.
    fn intersect(target: &mut [u64], source: &[u64]) -> usize {
        let mut kept = 0;
        for (target, source) in target.iter_mut().zip(source) {
            *target &= source;
            kept += target.count_ones() as usize;
        }
        kept
    }
}

kernel! {
    /// Counts the bits that are set.
    fn count(words: &[u64]) -> usize {
        words.iter().map(|word| word.count_ones() as usize).sum()
    }
}

/// How many ids of a sorted run are compared at once.
const LANES: usize = 16;

kernel! {
    /// Moves to the front the ids whose presence in `other` equals `present`, and counts them.
    /// Both runs are sorted.
    fn filter_sorted(ids: &mut [Id], other: &[Id], present: bool) -> usize {
        let mut kept = 0;
        let mut keep = |ids: &mut [Id], index: usize, found: bool| {
            ids[kept] = ids[index];
            kept += usize::from(found == present);
        };
        match other.last_chunk::<LANES>() {
            Some(_) if other.len() > ids.len() * LANES * 8 => {
                (0..ids.len()).for_each(|index| keep(ids, index, other.binary_search(&ids[index]).is_ok()));
            }
            Some(last) => {
                let first = ids.first().copied().unwrap_or_default();
                let start = if other.len() > 256 { other.partition_point(|&id| id < first) } else { 0 };
                let mut rest = &other[start..];
                for index in 0..ids.len() {
                    let id = ids[index];
                    while rest.len() > LANES && rest[LANES - 1] < id {
                        rest = &rest[LANES..];
                    }
                    let lanes = rest.first_chunk().unwrap_or(last);
                    keep(ids, index, lanes.iter().fold(false, |found, &lane| found | (lane == id)));
                }
            }
            None => {
                let mut lanes = [other.first().copied().unwrap_or_default(); LANES];
                lanes.iter_mut().zip(other).for_each(|(lane, &id)| *lane = id);
                for index in 0..ids.len() {
                    let found = lanes.iter().fold(false, |found, &lane| found | (lane == ids[index]));
                    keep(ids, index, found && !other.is_empty());
                }
            }
        }
        kept
    }
}

/// Asks the processor to start loading `value`.
#[inline(always)]
pub(super) fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch has no effect that a program can observe.
    unsafe {
        std::arch::x86_64::_mm_prefetch(std::ptr::from_ref(value).cast(), std::arch::x86_64::_MM_HINT_T0);
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = value;
}
