//! Hashing. Numbers and tuples of them hash as in Python, so that equal numbers of any type hash alike.

use num_bigint::{BigInt, Sign};
use num_traits::{Float, ToPrimitive};

use crate::error::{Result, hints, raise};
use crate::object::Special;
use crate::value::{Str, Value};
use crate::vm::Vm;

/// A number's hash is its value modulo this prime.
pub const HASH_MODULUS: i64 = (1 << 61) - 1;

/// Python reserves -1.
#[inline(always)]
fn finish(hash: i64) -> i64 {
    if hash == -1 { -2 } else { hash }
}

#[inline(always)]
pub fn hash_int(number: i64) -> i64 {
    finish(if number.unsigned_abs() < HASH_MODULUS as u64 { number } else { number % HASH_MODULUS })
}

pub fn hash_big_int(number: &BigInt) -> i64 {
    let magnitude = (number.magnitude() % HASH_MODULUS as u64).to_i64().unwrap_or_default();
    finish(if number.sign() == Sign::Minus { -magnitude } else { magnitude })
}

pub fn hash_float(number: f64) -> i64 {
    if !number.is_finite() {
        return if number.is_nan() { 0 } else { 314_159 * number.signum() as i64 };
    }
    // 2^61 is 1 under the modulus, so only the exponent's remainder counts.
    let (mantissa, exponent, sign) = number.integer_decode();
    let magnitude = (u128::from(mantissa) << exponent.rem_euclid(61)) % HASH_MODULUS as u128;
    finish(magnitude as i64 * i64::from(sign))
}

pub fn identity_hash(value: &Value) -> i64 {
    (value.identity() >> 4) as i64
}

/// Combines the hashes of a tuple's elements, by the rounds of xxHash.
pub struct TupleHasher {
    state: u64,
    length: u64,
}

impl TupleHasher {
    const PRIMES: [u64; 3] =
        [11_400_714_785_074_694_791, 14_029_467_366_897_019_727, 2_870_177_450_012_600_261];

    #[inline]
    pub fn new() -> Self {
        Self { state: Self::PRIMES[2], length: 0 }
    }

    #[inline]
    pub fn add(&mut self, hash: i64) {
        let mixed = self.state.wrapping_add((hash as u64).wrapping_mul(Self::PRIMES[1]));
        self.state = mixed.rotate_left(31).wrapping_mul(Self::PRIMES[0]);
        self.length += 1;
    }

    #[inline]
    pub fn finish(self) -> i64 {
        finish(self.state.wrapping_add(self.length ^ Self::PRIMES[2] ^ 3_527_539) as i64)
    }
}

impl Vm {
    /// `hash(value)`.
    #[inline]
    pub fn hash(&self, value: &Value) -> Result<i64> {
        match value {
            Value::Int(number) => Ok(hash_int(*number)),
            Value::Str(text) => Ok(text.hash_code().into()),
            Value::Tuple(tuple) => self.hash_tuple(tuple),
            _ => self.hash_other(value),
        }
    }

    #[inline]
    pub fn hash_tuple(&self, elements: &[Value]) -> Result<i64> {
        let mut hasher = TupleHasher::new();
        for element in elements {
            hasher.add(match element {
                Value::Int(number) => hash_int(*number),
                Value::Str(text) => text.hash_code().into(),
                _ => self.descend_far(|| self.hash(element))?,
            });
        }
        Ok(hasher.finish())
    }

    fn hash_other(&self, value: &Value) -> Result<i64> {
        match value {
            Value::Float(number) => return Ok(hash_float(number.get())),
            Value::Bytes(bytes) => return self.tick(bytes.len() / 64).map(|()| Str::hash_of(bytes).into()),
            _ => {}
        }
        let type_def = value.type_def();
        match (self.find_override(value, Special::Hash), type_def.hash) {
            (Some(Value::None), _) => {}
            (Some(method), _) => {
                let hash = self.call_class_attribute(&method, value, Default::default())?;
                return match (hash.as_int(), hash.builtin()) {
                    (Some(hash), _) => Ok(finish(hash)),
                    (_, Value::BigInt(hash)) => Ok(hash_big_int(hash)),
                    _ => raise!(TypeError, "__hash__ method should return an integer"),
                };
            }
            (None, Some(hash)) => return hash(self, value),
            (None, None) if type_def.compare.is_none() => return Ok(identity_hash(value)),
            (None, None) => {}
        }
        Err(hints::unhashable(value))
    }
}
