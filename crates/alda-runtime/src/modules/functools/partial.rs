//! `functools.partial`.

use super::{dict_of, own_attribute, set_own_attribute};
use crate::error::{Result, raise};
use crate::native::{Args, TypeDef, builtin, native_object};
use crate::value::{Dict, Str, Value};
use crate::vm::Vm;

struct Partial {
    function: Value,
    /// A tuple.
    positional: Value,
    /// Two dicts.
    keywords: Value,
    attributes: Value,
}

native_object!(Partial: PARTIAL, copies [function, positional, keywords, attributes]);

pub(super) static PARTIAL: TypeDef = TypeDef {
    new: Some(builtin!("partial" => Partial::create(args))),
    getters: &[builtin!("__dict__" => Partial::own_attributes(this))],
    get_attr: Some(Partial::attribute),
    set_attr: Some(Partial::set_attribute),
    repr: Some(Partial::repr),
    call: Some(Partial::call),
    ..TypeDef::named("functools.partial")
};

impl Partial {
    fn create(vm: &Vm, args: Args<'_>) -> Result<Value> {
        let Some((function, positional)) = args.positional.split_first().filter(|(it, _)| vm.is_callable(it))
        else {
            raise!(TypeError, "the first argument must be callable")
        };
        Ok(Value::native(Self {
            function: function.clone(),
            positional: Value::tuple(positional.iter().cloned()),
            keywords: dict_of(args.keywords),
            attributes: Dict::default().into(),
        }))
    }

    fn positional(&self) -> &[Value] {
        self.positional.as_tuple().map_or(&[], |tuple| tuple)
    }

    fn keywords(&self) -> impl Iterator<Item = (Str, Value)> {
        let items = self.keywords.as_dict().into_iter().flat_map(|dict| dict.iter());
        items.filter_map(|(name, value)| Some((name.as_str()?.clone(), value)))
    }

    fn own_attributes(_: &Vm, this: &Self) -> Result<Value> {
        Ok(this.attributes.clone())
    }

    fn attribute(_: &Vm, this: &Value, name: &Str) -> Result<Option<Value>> {
        let this = this.expect_native::<Self>()?;
        Ok(match name.as_str() {
            "func" => Some(this.function.clone()),
            "args" => Some(this.positional.clone()),
            "keywords" => Some(this.keywords.clone()),
            _ => own_attribute(&this.attributes, name),
        })
    }

    fn set_attribute(_: &Vm, this: &Value, name: &Str, value: Option<Value>) -> Result<bool> {
        if let "func" | "args" | "keywords" = name.as_str() {
            raise!(AttributeError, "readonly attribute");
        }
        Ok(set_own_attribute(&this.expect_native::<Self>()?.attributes, name, value))
    }

    fn repr(vm: &Vm, this: &Value, out: &mut String) -> Result<()> {
        let partial = this.expect_native::<Self>()?;
        out.extend([&vm.class_of(this).full_name(), "("]);
        vm.write_separated(std::iter::once(&partial.function).chain(partial.positional()).cloned(), out)?;
        for (name, value) in partial.keywords() {
            out.extend([", ", &name, "=", &vm.repr(&value)?]);
        }
        out.push(')');
        Ok(())
    }

    fn call(vm: &Vm, this: &Value, args: Args<'_>) -> Result<Value> {
        let this = this.expect_native::<Self>()?;
        let positional = [this.positional(), args.positional].concat();
        let mut keywords: Vec<(Str, Value)> = this.keywords().collect();
        for (name, value) in args.keywords {
            match keywords.iter_mut().find(|(stored, _)| stored == name) {
                Some(stored) => stored.1 = value.clone(),
                None => keywords.push((name.clone(), value.clone())),
            }
        }
        vm.descend(|| vm.call_with(&this.function, Args { positional: &positional, keywords: &keywords }))
    }
}
