//! `StringIO` and `BytesIO`: files in memory.

use std::cell::{RefCell, RefMut};

use super::{Newline, closed_error, size_limit};
use crate::error::{Result, raise};
use crate::heap::Tracer;
use crate::native::{Builtin, CopyPart, NativeObject, Optional, TypeDef, builtin};
use crate::types::{bytes, sequence};
use crate::value::Value;
use crate::vm::Vm;

struct Memory {
    is_text: bool,
    /// `None` once it is closed.
    content: RefCell<Option<Content>>,
}

#[derive(Clone)]
struct Content {
    /// A byte is the character with its number.
    units: Vec<char>,
    position: usize,
    newline: Newline,
}

impl NativeObject for Memory {
    fn type_def() -> &'static TypeDef {
        &STRING_IO
    }

    fn own_type_def(&self) -> Option<&'static TypeDef> {
        (!self.is_text).then_some(&BYTES_IO)
    }

    fn trace(&self, tracer: &mut Tracer<'_>) {
        if let Ok(Some(content)) = self.content.try_borrow().as_deref() {
            tracer.buffer(content.units.capacity() * size_of::<char>());
        }
    }

    fn copy(&self, _: CopyPart<'_>) -> Result<Option<Value>> {
        Ok(Some(Value::native(Self { is_text: self.is_text, content: self.content.clone() })))
    }
}

const MEMORY: TypeDef = TypeDef {
    getters: &[builtin!("closed" => is_closed(this))],
    next: Some(|vm, this| super::unless_empty(vm, read_line(vm, this.expect_native()?, None)?)),
    ..TypeDef::named("io.StringIO")
};

pub(super) static STRING_IO: TypeDef = TypeDef {
    new: Some(builtin!("StringIO" => new_text(initial_value, newline))),
    empty: Some(|| Memory::empty(true)),
    methods: &[METHODS, super::SHARED_METHODS, &[builtin!("__init__" => init(this, initial_value, newline))]],
    ..MEMORY
};

pub(super) static BYTES_IO: TypeDef = TypeDef {
    name: "io.BytesIO",
    new: Some(builtin!("BytesIO" => new_binary(initial_bytes))),
    empty: Some(|| Memory::empty(false)),
    methods: &[METHODS, super::SHARED_METHODS, &[builtin!("__init__" => init(this, initial_bytes, newline))]],
    ..MEMORY
};

static METHODS: &[Builtin] = &[
    builtin!(close(this)),
    builtin!(flush(this)),
    builtin!("getvalue" => whole(this)),
    builtin!(read(this, size)),
    builtin!("readable" => is_able(this)),
    builtin!("readline" => read_line(this, size)),
    builtin!(seek(this, offset, whence = 0)),
    builtin!("seekable" => is_able(this)),
    builtin!(tell(this)),
    builtin!(truncate(this, size)),
    builtin!("writable" => is_able(this)),
    builtin!(write(this, data)),
];

impl Memory {
    fn empty(is_text: bool) -> Value {
        let content = Content { units: Vec::new(), position: 0, newline: Newline::Only("\n") };
        Value::native(Self { is_text, content: RefCell::new(Some(content)) })
    }

    fn open(&self) -> Result<RefMut<'_, Content>> {
        RefMut::filter_map(self.content.borrow_mut(), Option::as_mut).map_err(|_| closed_error())
    }

    fn value(&self, vm: &Vm, units: &[char]) -> Result<Value> {
        sequence::charge::<char>(vm, units.len())?;
        Ok(match self.is_text {
            true => String::from_iter(units).into(),
            false => Value::bytes(&units.iter().map(|&unit| unit as u8).collect::<Vec<u8>>()),
        })
    }

    /// Reads as many units as `count` says of the rest.
    fn read(&self, vm: &Vm, count: impl FnOnce(&[char], Newline) -> usize) -> Result<Value> {
        let content = &mut *self.open()?;
        let rest = content.units.get(content.position..).unwrap_or_default();
        let count = count(rest, content.newline).min(rest.len());
        content.position += count;
        self.value(vm, &rest[..count])
    }
}

fn new_text(vm: &Vm, initial: Option<&Value>, newline: Optional<'_>) -> Result<Value> {
    let file = Memory::empty(true);
    init(vm, file.expect_native()?, initial, newline).map(|()| file)
}

fn new_binary(vm: &Vm, initial: Option<&Value>) -> Result<Value> {
    let file = Memory::empty(false);
    init(vm, file.expect_native()?, initial, Optional(None)).map(|()| file)
}

fn init(vm: &Vm, this: &Memory, initial: Option<&Value>, newline: Optional<'_>) -> Result<()> {
    let newline = newline.0.map_or(Ok(Newline::Only("\n")), Newline::new)?;
    this.content.replace(Some(Content { units: Vec::new(), position: 0, newline }));
    initial.map(|initial| write(vm, this, initial)).transpose()?;
    seek(vm, this, 0, 0).map(drop)
}

fn is_closed(_: &Vm, this: &Memory) -> Result<bool> {
    Ok(this.content.borrow().is_none())
}

fn is_able(_: &Vm, this: &Memory) -> Result<bool> {
    this.open().map(|_| true)
}

fn close(_: &Vm, this: &Memory) -> Result<()> {
    this.content.take();
    Ok(())
}

fn flush(_: &Vm, this: &Memory) -> Result<()> {
    this.open().map(drop)
}

fn whole(vm: &Vm, this: &Memory) -> Result<Value> {
    this.value(vm, &this.open()?.units)
}

fn read(vm: &Vm, this: &Memory, size: Option<i64>) -> Result<Value> {
    this.read(vm, |_, _| size_limit(size))
}

fn read_line(vm: &Vm, this: &Memory, size: Option<i64>) -> Result<Value> {
    this.read(vm, |rest, newline| {
        let is_end = |&length: &usize| match (newline, &rest[..length]) {
            (Newline::Only("\r\n"), line) => line.ends_with(&['\r', '\n']),
            (Newline::Only(ending), [.., last]) => ending.starts_with(*last),
            (_, [.., last]) => *last == '\n' || *last == '\r' && rest.get(length) != Some(&'\n'),
            (_, []) => false,
        };
        let most = rest.len().min(size_limit(size));
        (0..most).find(is_end).unwrap_or(most)
    })
}

fn write(vm: &Vm, this: &Memory, data: &Value) -> Result<usize> {
    let content = &mut *this.open()?;
    let units: Vec<char> = match (data.as_str(), content.newline) {
        _ if !this.is_text => bytes::expect(data)?.iter().map(|&byte| byte.into()).collect(),
        (Some(text), Newline::Translated) => super::translate_newlines(text).chars().collect(),
        (Some(text), newline) => newline.for_output(text).chars().collect(),
        (None, _) => raise!(TypeError, "string argument expected, got '{}'", data.type_name()),
    };
    if !units.is_empty() {
        let (start, end) = (content.position, content.position.saturating_add(units.len()));
        let length = content.units.len();
        sequence::grow(vm, &mut content.units, end.saturating_sub(length))?;
        content.units.resize(end.max(length), '\0');
        content.units[start..end].copy_from_slice(&units);
        content.position = end;
    }
    vm.len(data.builtin())
}

fn seek(_: &Vm, this: &Memory, offset: i64, whence: i64) -> Result<usize> {
    let mut content = this.open()?;
    let origin = match whence {
        0 if offset < 0 => raise!(ValueError, "negative seek position {offset}"),
        0 => 0,
        1 | 2 if offset != 0 && this.is_text => raise!(OSError, "can't do nonzero relative seeks in text"),
        1 => content.position,
        2 => content.units.len(),
        _ => raise!(ValueError, "invalid whence ({whence}, should be 0, 1 or 2)"),
    };
    content.position = origin.saturating_add_signed(offset as isize);
    Ok(content.position)
}

fn tell(_: &Vm, this: &Memory) -> Result<usize> {
    Ok(this.open()?.position)
}

fn truncate(_: &Vm, this: &Memory, size: Option<i64>) -> Result<usize> {
    let mut content = this.open()?;
    let Ok(size) = size.map_or(Ok(content.position), usize::try_from) else {
        raise!(ValueError, "negative size value")
    };
    content.units.truncate(size);
    Ok(size)
}
