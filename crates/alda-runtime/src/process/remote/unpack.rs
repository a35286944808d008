//! Reads what [`pack`](super::pack) writes. It trusts nothing in it, and runs no constructor of the program's.

use num_bigint::BigInt;

use super::frame::ClassName;
use super::pack::{Maker, Token};
use crate::error::{Error, Result, error};
use crate::heap::Gc;
use crate::object::{Class, Exception, Instance};
use crate::process::id::Identity;
use crate::types::set::Set;
use crate::value::{Dict, List, Value};
use crate::vm::Vm;

struct Unpacker<'a> {
    vm: &'a Vm,
    rest: &'a [u8],
    numbered: Vec<Value>,
}

impl Vm {
    pub(super) fn unpack_value(&self, bytes: &[u8]) -> Result<Value> {
        let mut unpacker = Unpacker { vm: self, rest: bytes, numbered: Vec::new() };
        let value = unpacker.value()?;
        if unpacker.rest.is_empty() { Ok(value) } else { Err(malformed()) }
    }

    /// Finds a class in a module that is loaded, or is the library's. The same program has one name where it is run
    /// and another where it is imported, so any other module stands for the main one.
    pub(super) fn class_named(&self, ClassName { module, path }: &ClassName) -> Result<Gc<Class>> {
        let mut names = path.split('.');
        let first = names.next().unwrap_or_default();
        let home = match self.modules().get_str(module).filter(|_| module != "__main__") {
            None if alda_stdlib::source(module).is_some() => Some(self.import(module)?),
            loaded => loaded,
        };
        let main =
            || self.scheduler().network.main_module.get().cloned().unwrap_or_else(|| self.main_module());
        let in_main = || Some(main().variable_named(first)?.content());
        let outermost = match home {
            _ if module == "builtins" => crate::builtins::lookup(self, first),
            Some(Value::Module(home)) => home.variable_named(first).map(|it| it.content()).or_else(in_main),
            _ => in_main(),
        };
        let inner = |outer: Value, name| {
            if let Value::Class(it) = outer { it.attributes().get_str(name) } else { None }
        };
        match outermost.and_then(|outermost| names.try_fold(outermost, inner)) {
            Some(Value::Class(class)) => Ok(class),
            _ => Err(error!(
                NameError,
                "this machine's program has no class '{path}' of the module '{module}'"
            )
            .with_hint("start the program and its nodes with the same code".to_owned())),
        }
    }
}

impl<'a> Unpacker<'a> {
    fn token(&mut self) -> Result<Token<'a>> {
        self.vm.tick(1)?;
        let (token, rest) = postcard::take_from_bytes(self.rest).map_err(|_| malformed())?;
        self.rest = rest;
        Ok(token)
    }

    fn number(&mut self, value: impl Into<Value>) -> Value {
        self.numbered.push_mut(value.into()).clone()
    }

    /// Each takes at least a byte, so a false count runs out of input.
    fn values(&mut self, count: usize) -> Result<Vec<Value>> {
        let mut values = Vec::new();
        (0..count).try_for_each(|_| self.vm.push_checked(&mut values, self.value()?)).map(|()| values)
    }

    fn value(&mut self) -> Result<Value> {
        Ok(match self.token()? {
            Token::None => Value::None,
            Token::Ellipsis => Value::Ellipsis,
            Token::Bool(truth) => truth.into(),
            Token::Int(number) => number.into(),
            Token::BigInt(bytes) => BigInt::from_signed_bytes_le(bytes).into(),
            Token::Float(number) => number.into(),
            Token::Str(text) => text.into(),
            Token::Bytes(bytes) => Value::bytes(bytes),
            Token::Id(address) => address.into(),
            Token::Class(name) => self.vm.class_named(&name)?.into(),
            Token::Again(number) => self.numbered.get(number).cloned().ok_or_else(malformed)?,
            compound => self.vm.descend_far(|| self.compound(&compound))?,
        })
    }

    fn compound(&mut self, token: &Token<'_>) -> Result<Value> {
        let vm = self.vm;
        match *token {
            Token::Braces => Ok(self.number(Dict::braces())),
            Token::List(count) => {
                let list = Gc::new(List::default());
                let value = self.number(Value::List(list.clone()));
                self.values(count).map(|elements| *list.borrow_mut() = elements).map(|()| value)
            }
            Token::Set(count) => {
                let set = Gc::new(Set::default());
                let value = self.number(set.clone());
                (0..count).try_for_each(|_| set.insert(vm, &self.value()?).map(drop)).map(|()| value)
            }
            Token::Dict(count) => {
                let dict = Gc::new(Dict::default());
                let value = self.number(dict.clone());
                for _ in 0..count {
                    let (key, element) = (self.value()?, self.value()?);
                    dict.insert(vm, vm.key(&key)?, element)?;
                }
                Ok(value)
            }
            Token::Tuple(count) => self.values(count).map(|elements| self.number(Value::tuple(elements))),
            Token::FrozenSet(count) => {
                Set::from_values(vm, self.values(count)?).map(|it| self.number(it.frozen(true)))
            }
            Token::Made(maker, count) => make(vm, maker, &self.values(count)?).map(|made| self.number(made)),
            Token::Object => self.object(),
            Token::Member => match (self.value()?, self.value()?) {
                (Value::Class(class), value) if class.members().is_some() => vm.call(&class.into(), &[value]),
                _ => Err(malformed()),
            },
            _ => Err(malformed()),
        }
    }

    fn object(&mut self) -> Result<Value> {
        let (Value::Class(class), base) = (self.value()?, self.value()?) else { return Err(malformed()) };
        let base = match (class.payload(), class.type_def()) {
            (None, _) if base.is_none() => Value::Unbound,
            (Some(payload), None) if !matches!(base, Value::Instance(_)) && base.type_def().is(payload) => {
                base
            }
            _ => return Err(malformed()),
        };
        let count = match self.token()? {
            Token::Attributes(count) => count,
            Token::Again(number) => return self.numbered.get(number).cloned().ok_or_else(malformed),
            _ => return Err(malformed()),
        };
        let instance = Instance::new(&class, base);
        let value = self.number(instance.clone());
        for _ in 0..count {
            let Token::Str(name) = self.token()? else { return Err(malformed()) };
            instance.set(&name.into(), self.value()?);
        }
        Ok(value)
    }
}

fn make(vm: &Vm, maker: Maker, args: &[Value]) -> Result<Value> {
    let class = match (maker, args) {
        (Maker::Exception, _) => return Ok(Value::native(Exception::new(args))),
        (Maker::Process, []) => return Ok(Value::native(Identity(Value::Unbound))),
        (Maker::ByteArray, [Value::Bytes(_)]) => &crate::types::bytes::ARRAY,
        (Maker::Deque, [Value::List(_), _]) => &crate::modules::DEQUE,
        (Maker::Range, [_, _, _]) => &crate::types::range::TYPE,
        (Maker::Slice, [_, _, _]) => &crate::types::slice::TYPE,
        _ => return Err(malformed()),
    };
    vm.call(&vm.builtin_class(class).into(), args)
}

fn malformed() -> Error {
    error!(ValueError, "a message from another machine is malformed")
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use crate::vm::{Host, Limits, Source, Vm};

    const SAMPLE: &str = "
from collections import Counter, deque, namedtuple
Pair = namedtuple('Pair', 'a b')
class Box: pass
class Plain extends process: pass
box = Box()
box.inside = [box, Pair(1, {2.5: b'x'}), Counter('ab'), {frozenset([()])}, KeyError(2 ** 70), self, Plain()]
(box, deque([range(3)], 2), slice(1), bytearray(2), {}, ..., None, True, Box)
";

    #[test]
    fn damaged_messages_give_values_or_errors() {
        let vm = Vm::new(Host::default(), Limits::default());
        let source = Arc::new(Source { name: "sample".into(), text: SAMPLE.into() });
        let outcome = vm.for_host(|| {
            let whole =
                vm.pack(&vm.run_source(source, alda_compiler::compile_interactive, &vm.main_module())?)?;
            assert_eq!(vm.pack(&vm.unpack_value(&whole)?)?, whole);
            assert!((0..whole.len()).all(|length| vm.unpack_value(&whole[..length]).is_err()));

            let (mut random, mut accepted) = (fastrand::Rng::with_seed(1), 0);
            for _ in 0..5_000 {
                let mut bytes = whole.clone();
                (0..random.u8(1..4))
                    .for_each(|_| bytes[random.usize(..whole.len())] = random.u8(..) >> random.u8(..5));
                // What is accepted must also be safe to use.
                accepted += usize::from(vm.unpack_value(&bytes).and_then(|value| vm.repr(&value)).is_ok());
            }
            assert!((1..5_000).contains(&accepted));
            Ok(())
        });
        assert!(outcome.is_ok(), "{outcome:?}");
    }
}
