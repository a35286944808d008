//! The keys, values and items of a dict, and the iterators over them.

use std::cell::Cell;

use alda_compiler::bytecode::{BinaryOp, CompareOp};

use crate::error::{Result, raise};
use crate::heap::{Gc, Tracer};
use crate::native::{CopyPart, NativeObject, Paired, TypeDef, builtin};
use crate::types::set::Set;
use crate::value::{Dict, Value};
use crate::vm::Vm;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    Keys,
    Values,
    Items,
}

#[derive(Clone)]
struct View {
    dict: Gc<Dict>,
    part: Part,
    /// Whether it shows as the view of an `OrderedDict`.
    is_ordered: bool,
}

impl NativeObject for View {
    fn type_def() -> &'static TypeDef {
        &VIEWS[0]
    }

    fn own_type_def(&self) -> Option<&'static TypeDef> {
        Some(&VIEWS[self.part as usize])
    }

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.object(&self.dict);
    }

    fn copy(&self, copy_part: CopyPart<'_>) -> Result<Option<Value>> {
        let dict = copy_part(&self.dict.clone().into())?;
        Ok(dict.as_dict().map(|dict| Value::native(Self { dict: dict.clone(), ..*self })))
    }
}

impl View {
    fn value(dict: &Value, part: Part) -> Result<Value> {
        let is_ordered =
            matches!(dict, Value::Instance(it) if it.class().attributes().get_str("move_to_end").is_some());
        Ok(Value::native(Self { dict: super::dict(dict)?.clone(), part, is_ordered }))
    }
}

const VIEW: TypeDef = TypeDef {
    methods: &[&[builtin!("__reversed__" => reversed(this))]],
    repr: Some(repr),
    len: Some(|_, this| Ok(this.expect_native::<View>()?.dict.len())),
    iter: Some(|_, this| this.expect_native::<View>().map(|view| iterate(&view.dict, view.part, false))),
    ..TypeDef::named("dict_values")
};

const SET_LIKE_VIEW: TypeDef = TypeDef {
    methods: &[VIEW.methods[0], &[builtin!("isdisjoint" => is_disjoint(this, other))]],
    compare: Some(compare),
    operators: &[BinaryOp::And, BinaryOp::Or, BinaryOp::Sub, BinaryOp::Xor],
    binary: Some(binary),
    contains: Some(contains),
    ..VIEW
};

static VIEWS: [TypeDef; 3] =
    [TypeDef { name: "dict_keys", ..SET_LIKE_VIEW }, VIEW, TypeDef { name: "dict_items", ..SET_LIKE_VIEW }];

pub(super) fn keys(_: &Vm, this: &Value) -> Result<Value> {
    View::value(this, Part::Keys)
}

pub(super) fn values(_: &Vm, this: &Value) -> Result<Value> {
    View::value(this, Part::Values)
}

pub(super) fn items(_: &Vm, this: &Value) -> Result<Value> {
    View::value(this, Part::Items)
}

fn reversed(_: &Vm, this: &View) -> Result<Value> {
    Ok(iterate(&this.dict, this.part, true))
}

fn repr(vm: &Vm, this: &Value, out: &mut String) -> Result<()> {
    vm.write_once(this, "...", out, |out| {
        let prefix = if this.expect_native::<View>()?.is_ordered { "o" } else { "" };
        out.extend([prefix, this.type_def().name, "(["]);
        vm.write_separated(vm.collect(this)?, out)?;
        out.push_str("])");
        Ok(())
    })
}

fn contains(vm: &Vm, this: &Value, element: &Value) -> Result<bool> {
    let View { dict, part, .. } = this.expect_native()?;
    match (part, element.as_tuple().map(|tuple| &**tuple)) {
        (Part::Keys, _) => dict.contains(vm, vm.key(element)?),
        (_, Some([key, value])) => {
            dict.get(vm, vm.key(key)?)?.map_or(Ok(false), |found| vm.same(&found, value))
        }
        _ => Ok(false),
    }
}

/// Whether `container` has any element of `elements`, or with `wanted` false lacks any.
fn has_any(vm: &Vm, container: &Value, elements: &Value, wanted: bool) -> Result<bool> {
    let mut elements = vm.iterate(elements)?;
    while let Some(element) = elements.next(vm)? {
        if vm.contains(container, &element)? == wanted {
            return Ok(true);
        }
    }
    Ok(false)
}

fn is_disjoint(vm: &Vm, this: &Value, other: &Value) -> Result<bool> {
    Ok(!has_any(vm, this, other, true)?)
}

fn compare(vm: &Vm, op: CompareOp, a: &Value, b: &Value) -> Result<Option<bool>> {
    if b.as_set().is_none() && b.as_native::<View>().is_none_or(|view| view.part == Part::Values) {
        return Ok(None);
    }
    let (part, whole) = if let CompareOp::Gt | CompareOp::Ge = op { (b, a) } else { (a, b) };
    let sizes = vm.len(part)?.cmp(&vm.len(whole)?);
    let sizes_fit = match op {
        CompareOp::Lt | CompareOp::Gt => sizes.is_lt(),
        CompareOp::Le | CompareOp::Ge => sizes.is_le(),
        _ => sizes.is_eq(),
    };
    Ok(Some((sizes_fit && !has_any(vm, whole, part, false)?) != (op == CompareOp::Ne)))
}

fn binary(vm: &Vm, op: BinaryOp, a: &Value, b: &Value) -> Result<Option<Value>> {
    if !SET_LIKE_VIEW.operators.contains(&op) {
        return Ok(None);
    }
    let set_of = |operand| Set::from_iterable(vm, operand).map(Value::from);
    vm.binary(op, &set_of(a)?, &set_of(b)?).map(Some)
}

struct Cursor {
    view: View,
    is_reversed: bool,
    position: Cell<usize>,
    length: usize,
    /// `None` once it is exhausted.
    remaining: Cell<Option<usize>>,
}

impl NativeObject for Cursor {
    fn type_def() -> &'static TypeDef {
        &CURSORS[0]
    }

    fn own_type_def(&self) -> Option<&'static TypeDef> {
        Some(&CURSORS[self.view.part as usize])
    }

    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.view.trace(tracer);
    }
}

static CURSORS: [TypeDef; 3] = [
    TypeDef { next: Some(next), ..TypeDef::named("dict_keyiterator") },
    TypeDef { next: Some(next), ..TypeDef::named("dict_valueiterator") },
    TypeDef {
        next: Some(next),
        next_pair: Some(|_, this| next_item(this.expect_native()?).map(Paired::from)),
        ..TypeDef::named("dict_itemiterator")
    },
];

pub(super) fn iterate(dict: &Gc<Dict>, part: Part, is_reversed: bool) -> Value {
    Value::native(Cursor {
        view: View { dict: dict.clone(), part, is_ordered: false },
        is_reversed,
        position: Cell::new(if is_reversed { usize::MAX } else { 0 }),
        length: dict.len(),
        remaining: Cell::new(Some(dict.len())),
    })
}

fn next(_: &Vm, this: &Value) -> Result<Option<Value>> {
    let this = this.expect_native::<Cursor>()?;
    Ok(next_item(this)?.map(|(key, value)| match this.view.part {
        Part::Keys => key,
        Part::Values => value,
        Part::Items => Value::pair(key, value),
    }))
}

#[inline(always)]
fn next_item(this: &Cursor) -> Result<Option<(Value, Value)>> {
    let (dict, Some(remaining)) = (&this.view.dict, this.remaining.get()) else { return Ok(None) };
    if dict.len() != this.length {
        raise!(RuntimeError, "dictionary changed size during iteration");
    }
    let mut position = this.position.get();
    let entry = match this.is_reversed {
        true => dict.previous_entry(&mut position),
        false => dict.next_entry(&mut position).map(|(_, key, value)| (key, value)),
    };
    this.position.set(position);
    this.remaining.set(remaining.checked_sub(1).filter(|_| entry.is_some()));
    if entry.is_some() && remaining == 0 {
        raise!(RuntimeError, "dictionary keys changed during iteration");
    }
    Ok(entry)
}
