//! Writes a value as data for another machine: a stream of tokens, each followed by its parts.

use ahash::AHashMap;
use serde::{Deserialize, Serialize};

use super::frame::{Address, ClassName, MAX_MESSAGE_BYTES};
use crate::error::{Error, Result, error, raise};
use crate::heap::Gc;
use crate::object::{Class, Exception, Instance};
use crate::process::id::{Identity, ProcessId};
use crate::types::bytes;
use crate::value::Value;
use crate::vm::Vm;

/// Values are numbered, so that aliases and cycles survive: a list, dict or set when it begins, an object when its
/// attributes do, and any other value with parts when it ends.
#[derive(Serialize, Deserialize)]
pub enum Token<'a> {
    None,
    Ellipsis,
    Bool(bool),
    Int(i64),
    BigInt(&'a [u8]),
    Float(f64),
    Str(&'a str),
    Bytes(&'a [u8]),
    Id(Address),
    Class(ClassName),
    /// A `{}` that may still become a set.
    Braces,
    List(usize),
    Set(usize),
    /// Of this many pairs.
    Dict(usize),
    Tuple(usize),
    FrozenSet(usize),
    /// Of this many arguments.
    Made(Maker, usize),
    /// A class, the built-in part or `None`, and then [`Token::Attributes`] or, if that part led back here,
    /// [`Token::Again`].
    Object,
    /// An enumeration, and the value of one of its members.
    Member,
    /// This many names, each followed by its value.
    Attributes(usize),
    /// The value with this number.
    Again(usize),
}

/// The built-in types that are sent as the arguments which make them.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Maker {
    ByteArray,
    Deque,
    Exception,
    Process,
    Range,
    Slice,
}

struct Packer<'a> {
    vm: &'a Vm,
    bytes: Vec<u8>,
    /// By identity. The value is kept so that its identity is not reused.
    numbers: AHashMap<u64, (usize, Value)>,
    count: usize,
}

impl Vm {
    pub(super) fn pack(&self, value: &Value) -> Result<Vec<u8>> {
        let mut packer = Packer { vm: self, bytes: Vec::new(), numbers: AHashMap::new(), count: 0 };
        packer.value(value).map(|()| packer.bytes)
    }

    pub(super) fn name_of_class(&self, class: &Gc<Class>) -> Result<ClassName> {
        let text = |name: &str| {
            self.str(&self.get_attr(&class.clone().into(), &name.into())?).map(|it| it.to_string())
        };
        let name = ClassName { module: text("__module__")?, path: text("__qualname__")? };
        if name.path.contains('<') {
            raise!(TypeError, "the class '{}' is local to a function, so no other machine has it", name.path);
        }
        Ok(name)
    }
}

impl Packer<'_> {
    fn token(&mut self, token: &Token<'_>) -> Result<()> {
        let bytes = postcard::to_extend(token, std::mem::take(&mut self.bytes));
        self.bytes = bytes.map_err(|cause| error!(SystemError, "{cause}"))?;
        if self.bytes.len() > MAX_MESSAGE_BYTES {
            raise!(
                ValueError,
                "a message to another machine may take at most {} MiB",
                MAX_MESSAGE_BYTES >> 20
            );
        }
        Ok(())
    }

    fn number(&mut self, value: &Value) {
        self.numbers.insert(value.identity(), (self.count, value.clone()));
        self.count += 1;
    }

    /// Refers to a value that has a number, and tells whether it has.
    fn again(&mut self, value: &Value) -> Result<bool> {
        let number = self.numbers.get(&value.identity()).map(|(number, _)| *number);
        number.map_or(Ok(false), |number| self.token(&Token::Again(number)).map(|()| true))
    }

    fn value(&mut self, value: &Value) -> Result<()> {
        self.vm.tick(1)?;
        match value {
            Value::None => self.token(&Token::None),
            Value::Ellipsis => self.token(&Token::Ellipsis),
            Value::False | Value::True => self.token(&Token::Bool(matches!(value, Value::True))),
            Value::Int(number) => self.token(&Token::Int(*number)),
            Value::BigInt(number) => self.token(&Token::BigInt(&number.to_signed_bytes_le())),
            Value::Float(number) => self.token(&Token::Float(number.get())),
            Value::Str(text) => self.token(&Token::Str(text)),
            Value::Bytes(bytes) => self.token(&Token::Bytes(bytes)),
            Value::Class(class) => self.token(&Token::Class(self.vm.name_of_class(class)?)),
            _ if let Some(id) = ProcessId::of(value) => self.token(&Token::Id(id.into())),
            Value::Instance(member) if member.class().members().is_some() => {
                self.token(&Token::Member)?;
                self.value(&member.class().clone().into())?;
                self.vm.descend_far(|| self.value(&member.get(&"_value_".into()).into()))
            }
            _ if self.again(value)? => Ok(()),
            Value::Instance(instance) => self.vm.descend_far(|| self.object(value, instance)),
            _ => self.vm.descend_far(|| self.compound(value)),
        }
    }

    fn compound(&mut self, value: &Value) -> Result<()> {
        let vm = self.vm;
        let (token, parts) = match value.builtin() {
            Value::Dict(dict) if dict.is_undecided() => (Token::Braces, Vec::new()),
            Value::Dict(dict) => {
                (Token::Dict(dict.len()), dict.iter().flat_map(<[Value; 2]>::from).collect())
            }
            Value::List(_) | Value::Tuple(_) | Value::Set(_) => {
                let elements = vm.collect(value)?;
                let token = match value.builtin() {
                    Value::List(_) => Token::List,
                    Value::Set(set) if set.is_frozen() => Token::FrozenSet,
                    Value::Set(_) => Token::Set,
                    _ => Token::Tuple,
                };
                (token(elements.len()), elements)
            }
            _ => self.recipe(value).map(|(maker, args)| (Token::Made(maker, args.len()), args))?,
        };
        let is_numbered_first =
            matches!(token, Token::Braces | Token::Dict(_) | Token::List(_) | Token::Set(_));
        self.token(&token)?;
        if is_numbered_first {
            self.number(value);
        }
        parts.iter().try_for_each(|part| self.value(part))?;
        if !is_numbered_first {
            self.number(value);
        }
        Ok(())
    }

    fn recipe(&self, value: &Value) -> Result<(Maker, Vec<Value>)> {
        let attribute = |name: &str| self.vm.get_attr(value, &name.into());
        let bounds = || ["start", "stop", "step"].into_iter().map(attribute).collect::<Result<_>>();
        Ok(match value.type_def().name {
            _ if let Some(exception) = value.as_native::<Exception>() => (Maker::Exception, exception.args()),
            _ if value.as_native::<Identity>().is_some() => (Maker::Process, Vec::new()),
            _ if let Some(content) = bytes::content(value) => {
                (Maker::ByteArray, vec![Value::bytes(&content)])
            }
            "collections.deque" => (Maker::Deque, vec![self.vm.collect(value)?.into(), attribute("maxlen")?]),
            "range" => (Maker::Range, bounds()?),
            "slice" => (Maker::Slice, bounds()?),
            _ => return Err(not_data(value)),
        })
    }

    fn object(&mut self, value: &Value, instance: &Instance) -> Result<()> {
        self.token(&Token::Object)?;
        self.value(&instance.class().clone().into())?;
        self.value(if instance.base().is_bound() { instance.base() } else { &Value::None })?;
        if self.again(value)? {
            return Ok(());
        }
        self.number(value);
        let names = instance.names();
        self.token(&Token::Attributes(names.len()))?;
        names.iter().try_for_each(|name| {
            self.token(&Token::Str(name)).and_then(|()| self.value(&instance.get(name).into()))
        })
    }
}

fn not_data(value: &Value) -> Error {
    error!(
        TypeError,
        "a '{}' cannot go to another machine: messages there are data, never code",
        value.type_name()
    )
}
