//! The wrapper that `cache` and `lru_cache` make.
//!
//! It answers a hit itself, and hands a miss to a function in Alda, so that recursion through it stays on
//! frames in the heap.

use std::cell::Cell;

use super::{dict_of, own_attribute, set_own_attribute};
use crate::error::{Result, error};
use crate::native::{Args, Shortcut, TypeDef, builtin, native_object};
use crate::object::BoundMethod;
use crate::value::{Dict, Value};
use crate::vm::Vm;

struct Cache {
    /// Takes a key, a tuple of arguments and a dict of keywords or `None`, and stores the result.
    compute: Value,
    /// A dict, with the result that was used last at its end if it is bounded.
    results: Value,
    attributes: Value,
    is_bounded: bool,
    is_typed: bool,
    hits: Cell<i64>,
    misses: Cell<i64>,
}

native_object!(Cache: CACHE, traces [compute, results, attributes]);

pub(super) static CACHE: TypeDef = TypeDef {
    new: Some(builtin!("_lru_cache_wrapper" => Cache::create(compute, results, bounded, typed))),
    is_final: true,
    methods: &[&[builtin!("cache_clear" => Cache::reset(this)), builtin!("_counts" => Cache::counts(this))]],
    getters: &[builtin!("__dict__" => Cache::own_attributes(this))],
    get_attr: Some(|_, this, name| Ok(own_attribute(&this.expect_native::<Cache>()?.attributes, name))),
    set_attr: Some(|_, this, name, value| {
        Ok(set_own_attribute(&this.expect_native::<Cache>()?.attributes, name, value))
    }),
    descriptor_get: Some(|_, this, object, _| {
        Ok(object.map_or_else(|| this.clone(), |object| BoundMethod::value(this.clone(), object.clone())))
    }),
    call: Some(Vm::call_with),
    shortcut: Some(Cache::look_up),
    ..TypeDef::named("functools._lru_cache_wrapper")
};

impl Cache {
    fn create(_: &Vm, compute: &Value, results: &Value, is_bounded: bool, is_typed: bool) -> Result<Value> {
        let (compute, results, attributes) = (compute.clone(), results.clone(), Dict::default().into());
        Ok(Value::native(Self {
            compute,
            results,
            attributes,
            is_bounded,
            is_typed,
            hits: 0.into(),
            misses: 0.into(),
        }))
    }

    fn results(&self) -> Result<&Dict> {
        self.results
            .as_dict()
            .map(|dict| &**dict)
            .ok_or_else(|| error!(TypeError, "the results must be a dict"))
    }

    fn reset(_: &Vm, this: &Self) -> Result<()> {
        this.hits.set(0);
        this.misses.set(0);
        this.results().map(|results| results.remove_all())
    }

    fn counts(_: &Vm, this: &Self) -> Result<Value> {
        Ok(Value::tuple([this.hits.get().into(), this.misses.get().into()]))
    }

    fn own_attributes(_: &Vm, this: &Self) -> Result<Value> {
        Ok(this.attributes.clone())
    }

    fn key(&self, vm: &Vm, Args { positional, keywords }: Args<'_>) -> Value {
        match (positional, keywords, self.is_typed) {
            ([only @ (Value::Int(_) | Value::Str(_))], [], _) => only.clone(),
            (_, [], false) => Value::tuple(positional.iter().cloned()),
            _ => {
                // Scripts have no reason to pass the cache's own function, so it marks the other parts off.
                let mut parts = [positional, std::slice::from_ref(&self.compute)].concat();
                parts.extend(keywords.iter().flat_map(|(name, value)| [name.clone().into(), value.clone()]));
                if self.is_typed {
                    let values = positional.iter().chain(keywords.iter().map(|(_, value)| value));
                    parts.extend(values.map(|value| Value::Class(vm.class_of(value))));
                }
                Value::tuple(parts)
            }
        }
    }

    fn look_up(vm: &Vm, this: &Value, args: Args<'_>) -> Result<Shortcut> {
        let this = this.expect_native::<Self>()?;
        let (results, key) = (this.results()?, this.key(vm, args));
        let hashed = vm.key(&key)?;
        if let Some(result) = results.get(vm, hashed)? {
            this.hits.update(|count| count + 1);
            if this.is_bounded && results.remove(vm, hashed)?.is_some() {
                results.insert_new(hashed, result.clone());
            }
            return Ok(Shortcut::Result(result));
        }
        this.misses.update(|count| count + 1);
        let keywords = if args.keywords.is_empty() { Value::None } else { dict_of(args.keywords) };
        Ok(Shortcut::Call(
            this.compute.clone(),
            [key, Value::tuple(args.positional.iter().cloned()), keywords],
        ))
    }
}
