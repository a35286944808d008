//! `bytearray`.

use std::cell::RefCell;

use alda_compiler::bytecode::BinaryOp;

use super::{SHARED, as_text, byte_of, collect, expect};
use crate::error::{Result, raise};
use crate::heap::Tracer;
use crate::native::{Builtin, CopyPart, NativeObject, Optional, TypeDef, builtin};
use crate::types::codec::{Codec, Errors};
use crate::types::sequence;
use crate::types::slice::{Bound, Subscript, position};
use crate::types::str::search;
use crate::value::Value;
use crate::vm::Vm;

pub(super) struct ByteArray(pub RefCell<Vec<u8>>);

impl NativeObject for ByteArray {
    fn type_def() -> &'static TypeDef {
        &ARRAY
    }

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.buffer(self.0.try_borrow().map_or(0, |bytes| bytes.capacity()));
    }

    fn copy(&self, _: CopyPart<'_>) -> Result<Option<Value>> {
        Ok(Some(Self::value(self.0.borrow().clone())))
    }
}

pub static ARRAY: TypeDef = TypeDef {
    name: "bytearray",
    new: Some(builtin!("bytearray" => new(source, encoding, errors))),
    empty: Some(|| ByteArray::value(Vec::new())),
    methods: &[METHODS, super::METHODS, search::METHODS, as_text::METHODS],
    repr: Some(|vm, this, out| {
        out.extend([&this.type_name(), "("]);
        super::write_repr(vm, this, out).map(|()| out.push(')'))
    }),
    in_place: Some(in_place),
    set_item: Some(set_item),
    delete_item: Some(delete_item),
    ..SHARED
};

static METHODS: &[Builtin] = &[
    builtin!("__init__" => init(this, source, encoding, errors)),
    builtin!(append(this, item)),
    builtin!(clear(this)),
    builtin!(copy(this)),
    builtin!(extend(this, iterable)),
    builtin!(insert(this, index, item)),
    builtin!(pop(this, index = -1)),
    builtin!(remove(this, value)),
    builtin!(reverse(this)),
];

impl ByteArray {
    pub fn value(bytes: Vec<u8>) -> Value {
        Value::native(Self(RefCell::new(bytes)))
    }
}

fn new(vm: &Vm, source: Optional<'_>, codec: Option<Codec>, errors: Option<Errors>) -> Result<Value> {
    super::initial(vm, source, codec, errors).map(ByteArray::value)
}

fn init(
    vm: &Vm,
    this: &ByteArray,
    source: Optional<'_>,
    codec: Option<Codec>,
    errors: Option<Errors>,
) -> Result<()> {
    super::initial(vm, source, codec, errors).map(|bytes| drop(this.0.replace(bytes)))
}

fn in_place(vm: &Vm, op: BinaryOp, this: &Value, other: &Value) -> Result<bool> {
    let this = this.expect_native::<ByteArray>()?;
    match op {
        BinaryOp::Add => expect(other).map(drop).and_then(|()| extend(vm, this, other)).map(|()| true),
        BinaryOp::Mul => {
            let Some(times) = sequence::repetitions(vm, other)? else { return Ok(false) };
            let repeated = sequence::repeat(vm, &this.0.borrow(), times)?;
            this.0.replace(repeated);
            Ok(true)
        }
        _ => Ok(false),
    }
}

fn set_item(vm: &Vm, this: &Value, key: &Value, value: Value) -> Result<()> {
    let this = this.expect_native::<ByteArray>()?;
    match Subscript::new(vm, key, "bytearray")? {
        Subscript::Index(index) => {
            let (byte, mut bytes) = (byte_of(vm, &value)?, this.0.borrow_mut());
            position(index, bytes.len(), "bytearray").map(|at| bytes[at] = byte)
        }
        Subscript::Slice(bounds) => {
            let (new, mut bytes) = (collect(vm, &value)?, this.0.borrow_mut());
            let selection = bounds.select(bytes.len());
            if new.is_empty() {
                selection.delete(&mut bytes);
                return Ok(());
            }
            sequence::grow(vm, &mut bytes, new.len().saturating_sub(selection.count))?;
            selection.assign(&mut bytes, new)
        }
    }
}

fn delete_item(vm: &Vm, this: &Value, key: &Value) -> Result<()> {
    let (subscript, mut bytes) =
        (Subscript::new(vm, key, "bytearray")?, this.expect_native::<ByteArray>()?.0.borrow_mut());
    let length = bytes.len();
    match subscript {
        Subscript::Index(index) => drop(bytes.remove(position(index, length, "bytearray")?)),
        Subscript::Slice(bounds) => bounds.select(length).delete(&mut bytes),
    }
    sequence::charge::<u8>(vm, length)
}

fn append(vm: &Vm, this: &ByteArray, value: &Value) -> Result<()> {
    byte_of(vm, value).and_then(|byte| vm.push_checked(&mut this.0.borrow_mut(), byte))
}

fn clear(_: &Vm, this: &ByteArray) -> Result<()> {
    this.0.take();
    Ok(())
}

fn copy(vm: &Vm, this: &ByteArray) -> Result<Value> {
    sequence::concat(vm, &this.0.borrow(), &[]).map(ByteArray::value)
}

fn extend(vm: &Vm, this: &ByteArray, source: &Value) -> Result<()> {
    let (more, mut bytes) = (collect(vm, source)?, this.0.borrow_mut());
    sequence::grow(vm, &mut bytes, more.len()).map(|()| bytes.extend(more))
}

fn insert(vm: &Vm, this: &ByteArray, index: i64, value: &Value) -> Result<()> {
    let (byte, mut bytes) = (byte_of(vm, value)?, this.0.borrow_mut());
    let length = bytes.len();
    sequence::reserve::<u8>(vm, length + 1)
        .map(|()| bytes.insert(Bound(index).within(length).min(length), byte))
}

fn pop(vm: &Vm, this: &ByteArray, index: i64) -> Result<i64> {
    let mut bytes = this.0.borrow_mut();
    if bytes.is_empty() {
        raise!(IndexError, "pop from empty bytearray");
    }
    let at = position(index, bytes.len(), "pop")?;
    sequence::charge::<u8>(vm, bytes.len() - at).map(|()| bytes.remove(at).into())
}

fn remove(vm: &Vm, this: &ByteArray, value: &Value) -> Result<()> {
    let (byte, mut bytes) = (byte_of(vm, value)?, this.0.borrow_mut());
    let Some(at) = memchr::memchr(byte, &bytes) else { raise!(ValueError, "value not found in bytearray") };
    bytes.remove(at);
    sequence::charge::<u8>(vm, bytes.len())
}

fn reverse(vm: &Vm, this: &ByteArray) -> Result<()> {
    let mut bytes = this.0.borrow_mut();
    sequence::charge::<u8>(vm, bytes.len()).map(|()| bytes.reverse())
}
