//! The core of `random`: the Mersenne Twister, seeded and read as in Python so that it gives the same numbers.

use std::cell::{Cell, RefCell};
use std::hash::{BuildHasher, RandomState};

use num_bigint::{BigInt, BigUint};
use num_traits::Signed;
use sha2::{Digest, Sha512};

use crate::error::{Result, raise};
use crate::native::{Builtin, CopyPart, NativeObject, TypeDef, builtin};
use crate::object::Module;
use crate::types::bytes;
use crate::types::int::{as_big, big, big_index};
use crate::value::{Tuple, Value};
use crate::vm::Vm;

const WORDS: usize = 624;

#[derive(Clone)]
pub struct Twister {
    words: [u32; WORDS],
    position: usize,
}

impl Twister {
    /// Matsumoto and Nishimura's initialisation by an array, which is not empty.
    fn new(key: &[u32]) -> Self {
        let mut words = [19_650_218u32; WORDS];
        let stirred = |word: u32, factor: u32| (word ^ word >> 30).wrapping_mul(factor);
        for at in 1..WORDS {
            words[at] = stirred(words[at - 1], 1_812_433_253).wrapping_add(at as u32);
        }
        let mut places = (1..WORDS).cycle();
        let mut mix = |factor: u32, addend: &dyn Fn(usize) -> u32| {
            let at = places.next().unwrap_or(1);
            words[at] = (words[at] ^ stirred(words[at - 1], factor)).wrapping_add(addend(at));
            if at == WORDS - 1 {
                words[0] = words[at];
            }
        };
        for (index, word) in (0u32..).zip(key).cycle().take(WORDS.max(key.len())) {
            mix(1_664_525, &|_| word.wrapping_add(index));
        }
        (1..WORDS).for_each(|_| mix(1_566_083_941, &|at| (at as u32).wrapping_neg()));
        words[0] = 1 << 31;
        Self { words, position: WORDS }
    }

    pub fn from_bits(bits: u64) -> Self {
        Self::new(&[bits as u32, (bits >> 32) as u32])
    }

    #[inline]
    fn word(&mut self) -> u32 {
        if self.position >= WORDS {
            self.twist();
        }
        let mut word = self.words[self.position];
        self.position += 1;
        word ^= word >> 11;
        word ^= word << 7 & 0x9d2c_5680;
        word ^= word << 15 & 0xefc6_0000;
        word ^ word >> 18
    }

    fn twist(&mut self) {
        for at in 0..WORDS {
            let joined = self.words[at] & 1 << 31 | self.words[(at + 1) % WORDS] & !(1 << 31);
            self.words[at] = self.words[(at + 397) % WORDS] ^ joined >> 1 ^ ((joined & 1) * 0x9908_b0df);
        }
        self.position = 0;
    }

    /// From 1 to 32 bits.
    fn few_bits(&mut self, count: u64) -> u32 {
        self.word() >> (32 - count)
    }

    fn bits(&mut self, count: u64) -> BigInt {
        BigUint::new((0..count).step_by(32).map(|done| self.few_bits((count - done).min(32))).collect())
            .into()
    }
}

#[derive(Clone)]
struct Random {
    twister: RefCell<Twister>,
    /// Whether it is the one behind the module's functions, for which each process has its own state.
    is_per_process: Cell<bool>,
}

impl Random {
    fn unseeded() -> Self {
        Self { twister: Twister::new(&[0]).into(), is_per_process: Cell::new(false) }
    }

    #[inline]
    fn with<T>(&self, vm: &Vm, work: impl FnOnce(&mut Twister) -> T) -> T {
        if self.is_per_process.get() {
            vm.with_own_random(&self.twister, work)
        } else {
            work(&mut self.twister.borrow_mut())
        }
    }
}

impl NativeObject for Random {
    fn type_def() -> &'static TypeDef {
        &TYPE
    }

    fn copy(&self, _: CopyPart<'_>) -> Result<Option<Value>> {
        Ok(Some(Value::native(self.clone())))
    }
}

static TYPE: TypeDef = TypeDef {
    new: Some(builtin!("Random" => new())),
    empty: Some(|| Value::native(Random::unseeded())),
    methods: &[METHODS],
    ..TypeDef::named("_random.Random")
};

static METHODS: &[Builtin] = &[
    builtin!("_below" => below(this, limit)),
    builtin!("_serve_module" => serve_module(this)),
    builtin!("getrandbits" => bits(this, k)),
    builtin!("getstate" => state(this)),
    builtin!(random(this)),
    builtin!(seed(this, a)),
    builtin!("setstate" => set_state(this, state)),
];

pub(super) fn define(vm: &Vm, module: &Module) -> Result<()> {
    super::define_classes(vm, module, &[&TYPE]);
    Ok(())
}

fn new(vm: &Vm) -> Result<Value> {
    let generator = Random::unseeded();
    seed(vm, &generator, None).map(|()| Value::native(generator))
}

/// Makes it the generator behind the module's functions. A simulation seeds that as `random.seed` would.
fn serve_module(vm: &Vm, this: &Random) -> Result<()> {
    let seeded = vm.host.processes.seed.map_or(Ok(()), |number| seed(vm, this, Some(&number.into())));
    seeded.map(|()| this.is_per_process.set(true))
}

fn seed(vm: &Vm, this: &Random, seed: Option<&Value>) -> Result<()> {
    let digested = |bytes: &[u8]| BigUint::from_bytes_be(&[bytes, &Sha512::digest(bytes)].concat());
    let number = match seed.map(Value::builtin) {
        None if let Some(bits) = vm.simulated_entropy() => bits.into(),
        // Without the clock a script sees nothing that varies from run to run.
        None if !vm.host.grants.clock => BigUint::ZERO,
        None => RandomState::new().hash_one(()).into(),
        Some(Value::Str(text)) => digested(text.as_bytes()),
        Some(float @ Value::Float(_)) => (vm.hash(float)? as u64).into(),
        Some(other) => match (as_big(other), bytes::content(other)) {
            (Some(integer), _) => integer.magnitude().clone(),
            (_, Some(bytes)) => digested(&bytes),
            _ => raise!(
                TypeError,
                "the only supported seed types are None, int, float, str, bytes and bytearray"
            ),
        },
    };
    let key = number.to_u32_digits();
    this.with(vm, |it| *it = Twister::new(if key.is_empty() { &[0] } else { &key }));
    vm.tick(WORDS + key.len())
}

fn random(vm: &Vm, this: &Random) -> Result<f64> {
    let bits = this.with(vm, |it| u64::from(it.few_bits(27)) << 26 | u64::from(it.few_bits(26)));
    Ok(bits as f64 / (1u64 << 53) as f64)
}

fn bits(vm: &Vm, this: &Random, count: i64) -> Result<Value> {
    match count {
        ..=-1 => raise!(ValueError, "number of bits must be non-negative"),
        1..=32 => Ok(this.with(vm, |it| it.few_bits(count as u64)).into()),
        _ => big::reserve(vm, count as u64).map(|()| this.with(vm, |it| it.bits(count as u64)).into()),
    }
}

/// A number from zero up to a positive limit, by drawing as many bits as that has until one is below it.
fn below(vm: &Vm, this: &Random, limit: &Value) -> Result<Value> {
    if let Some(limit @ 1..) = limit.as_int().and_then(|limit| u32::try_from(limit).ok()) {
        loop {
            match this.with(vm, |it| it.few_bits(u64::from(limit.ilog2()) + 1)) {
                drawn if drawn < limit => return Ok(drawn.into()),
                _ => vm.tick(1)?,
            }
        }
    }
    let limit = big_index(vm, limit)?;
    if !limit.is_positive() {
        raise!(ValueError, "the limit must be positive");
    }
    loop {
        match this.with(vm, |it| it.bits(limit.bits())) {
            drawn if drawn < limit => return Ok(drawn.into()),
            _ => vm.tick(1)?,
        }
    }
}

fn state(vm: &Vm, this: &Random) -> Result<Value> {
    let Twister { words, position } = this.with(vm, |it| it.clone());
    Ok(Value::tuple(words.into_iter().map(Value::from).chain([position.into()]).collect::<Vec<_>>()))
}

fn set_state(vm: &Vm, this: &Random, state: &Tuple) -> Result<()> {
    let numbers: Option<Vec<u32>> = state.iter().map(|number| number.as_int()?.try_into().ok()).collect();
    let Some((words, &[position])) = numbers.as_deref().and_then(<[u32]>::split_first_chunk) else {
        raise!(ValueError, "invalid state")
    };
    this.with(vm, |it| *it = Twister { words: *words, position: position as usize });
    Ok(())
}
