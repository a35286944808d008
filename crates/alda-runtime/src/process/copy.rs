//! Copies values, so that processes share nothing that can change.
//!
//! What is immutable all the way down is shared. So are classes, members of enumerations, modules, and values
//! that have no copy, such as generators and files. A process's own object becomes its id.

use ahash::AHashMap;

use super::id::ProcessId;
use crate::error::Result;
use crate::heap::Gc;
use crate::object::{BoundMethod, Function, Instance, Variable};
use crate::types::set::Set;
use crate::value::{Dict, List, Tuple, Value};
use crate::vm::Vm;

/// Immutable tuples up to this deep are walked again wherever they occur, which is cheaper than remembering them.
const SHALLOW: usize = 3;
/// Looking at this many parts counts as no work.
const FEW_PARTS: usize = 16;

/// A value as it was at one time. No script gets hold of its mutable parts, so many may keep the same one.
#[derive(Clone)]
pub struct Snapshot {
    pub value: Value,
    pub is_immutable: bool,
}

impl Snapshot {
    #[inline]
    pub fn of(vm: &Vm, value: &Value) -> Result<Self> {
        // Most messages are like this.
        if matches!(value, Value::Tuple(parts) if parts.len() <= FEW_PARTS && parts.iter().all(is_scalar)) {
            return Ok(Self { value: value.clone(), is_immutable: true });
        }
        let mut copier = Copier::new(vm, Purpose::Message);
        let value = copier.copy(value)?;
        Ok(Self { value, is_immutable: !copier.has_met_mutable })
    }

    /// The value, for a script to keep.
    #[inline]
    pub fn copy(&self, vm: &Vm) -> Result<Value> {
        if self.is_immutable {
            Ok(self.value.clone())
        } else {
            Copier::new(vm, Purpose::Message).copy(&self.value)
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Message,
    /// A set that a module's rules derive stays what it is, since it follows the reader's own base sets.
    Globals,
}

/// One copy in progress. Values that were aliases in the original are aliases in it.
pub struct Copier<'a> {
    vm: &'a Vm,
    purpose: Purpose,
    /// By identity: the original, which is kept so that its identity is not reused, and its copy.
    copies: Option<AHashMap<u64, (Value, Value)>>,
    depth: usize,
    has_met_mutable: bool,
}

impl Vm {
    pub(super) fn copy_together(&self, values: &mut [Value]) -> Result<()> {
        let mut copier = Copier::new(self, Purpose::Message);
        values.iter_mut().try_for_each(|value| copier.copy(value).map(|copy| *value = copy))
    }
}

impl<'a> Copier<'a> {
    #[inline]
    pub fn new(vm: &'a Vm, purpose: Purpose) -> Self {
        Self { vm, purpose, copies: None, depth: 0, has_met_mutable: false }
    }

    #[inline]
    pub fn copy(&mut self, value: &Value) -> Result<Value> {
        if is_scalar(value) {
            return Ok(value.clone());
        }
        if let Some(known) = ProcessId::value_of(value).or_else(|| self.known(value)) {
            return Ok(known.clone());
        }
        self.depth += 1;
        let copy = self.vm.descend_far(|| self.copy_object(value));
        self.depth -= 1;
        copy
    }

    fn known(&self, original: &Value) -> Option<&Value> {
        self.copies.as_ref()?.get(&original.identity()).map(|(_, copy)| copy)
    }

    /// Gives the copy to use, which is an earlier one if the original led back to itself.
    fn remember(&mut self, original: &Value, copy: Value) -> Value {
        let copies = self.copies.get_or_insert_default();
        copies.entry(original.identity()).or_insert_with(|| (original.clone(), copy)).1.clone()
    }

    fn remember_mutable(&mut self, original: &Value, copy: impl Into<Value>) -> Value {
        self.has_met_mutable = true;
        self.remember(original, copy.into())
    }

    fn copy_object(&mut self, value: &Value) -> Result<Value> {
        match value {
            Value::Tuple(tuple) => self.copy_tuple(value, tuple),
            Value::Set(set)
                if self.purpose == Purpose::Globals
                    && set.derivation().is_some_and(|it| it.is_of_module()) =>
            {
                Ok(value.clone())
            }
            Value::Set(set) if set.is_frozen() => self.copy_frozenset(value, set),
            Value::List(_) | Value::Dict(_) | Value::Set(_) => {
                let copy = self.remember_mutable(value, blank(value));
                self.fill(value.builtin(), &copy).map(|()| copy)
            }
            Value::Instance(instance) if instance.class().members().is_some() => Ok(value.clone()),
            Value::Instance(instance) => self.copy_instance(value, instance),
            Value::Function(function) => self.copy_function(value, function),
            Value::Method(method) => {
                let receiver = self.copy(&method.receiver)?;
                let is_same = receiver.is(&method.receiver);
                Ok(if is_same {
                    value.clone()
                } else {
                    BoundMethod::value(method.function.clone(), receiver)
                })
            }
            Value::Cell(cell) => {
                let twin = Variable::new(Value::Unbound);
                let copy = self.remember_mutable(value, Value::Cell(twin.clone()));
                twin.replace_content(self.copy(&cell.get(self.vm)?.unwrap_or_default())?);
                Ok(copy)
            }
            Value::Native(native) => Ok(match native.copy(&mut |part| self.copy(part))? {
                Some(copy) => self.remember_mutable(value, copy),
                None => value.clone(),
            }),
            _ => Ok(value.clone()),
        }
    }

    /// The copies of some values, unless each is its own.
    fn copy_all(&mut self, values: &[Value]) -> Result<Option<Vec<Value>>> {
        self.vm.tick(values.len())?;
        let mut copies: Option<Vec<Value>> = None;
        for (at, value) in values.iter().enumerate() {
            let copy = self.copy(value)?;
            if copies.is_some() || !copy.is(value) {
                copies.get_or_insert_with(|| values[..at].to_vec()).push(copy);
            }
        }
        Ok(copies)
    }

    fn copy_tuple(&mut self, value: &Value, tuple: &Tuple) -> Result<Value> {
        Ok(match self.copy_all(tuple)? {
            None if self.depth <= SHALLOW => value.clone(),
            None => self.remember(value, value.clone()),
            Some(elements) if self.depth == 1 && !self.has_met_mutable => Value::tuple(elements),
            Some(elements) => self.remember(value, Value::tuple(elements)),
        })
    }

    fn copy_frozenset(&mut self, value: &Value, set: &Set) -> Result<Value> {
        let copy = self.copy_elements(set)?.map_or_else(|| value.clone(), |set| set.frozen(true).into());
        Ok(self.remember(value, copy))
    }

    /// A set of the elements' copies, unless each is its own. A set remembers that, as it may be large.
    fn copy_elements(&mut self, set: &Set) -> Result<Option<Set>> {
        set.refresh(self.vm)?;
        if set.has_only_immutables() {
            return Ok(None);
        }
        let mut elements = Vec::new();
        set.all(self.vm, |element| self.vm.push_checked(&mut elements, element).map(|()| true))?;
        let Some(copies) = self.copy_all(&elements)? else {
            set.note_only_immutables();
            return Ok(None);
        };
        Set::from_values(self.vm, copies).map(Some)
    }

    /// Fills a blank list, dict or set.
    fn fill(&mut self, original: &Value, copy: &Value) -> Result<()> {
        let vm = self.vm;
        match (original, copy.builtin()) {
            (Value::List(original), Value::List(copy)) => {
                vm.check_size(original.len(), size_of::<Value>())?;
                let elements = original.borrow().clone();
                let elements = self.copy_all(&elements)?.unwrap_or(elements);
                crate::heap::note_buffer(size_of_val(&*elements));
                *copy.borrow_mut() = elements;
            }
            (Value::Dict(original), Value::Dict(copy)) => {
                vm.tick(original.len())?;
                for (key, value) in original.iter() {
                    let (key, value) = (self.copy(&key)?, self.copy(&value)?);
                    copy.insert(vm, vm.key(&key)?, value)?;
                }
            }
            (Value::Set(original), Value::Set(copy)) => {
                let elements = self.copy_elements(original)?.map_or_else(|| original.copy(vm), Ok)?;
                copy.exchange(elements.into_snapshot());
            }
            _ => {}
        }
        Ok(())
    }

    fn copy_instance(&mut self, value: &Value, instance: &Gc<Instance>) -> Result<Value> {
        let (class, base, names) = (instance.class(), instance.base(), instance.names());
        let is_container = matches!(base, Value::List(_) | Value::Dict(_))
            || matches!(base, Value::Set(set) if !set.is_frozen());
        let copied_base = if is_container { blank(base) } else { self.copy(base)? };
        // A bare `object()` is only its identity, and a named tuple only its elements.
        if class.allows_no_attributes() && copied_base.is(base) {
            return Ok(value.clone());
        } else if let Some(copy) = self.known(value) {
            return Ok(copy.clone());
        }
        let twin = Instance::new(class, copied_base);
        let copy = self.remember_mutable(value, twin.clone());
        for name in names {
            twin.set(&name, self.copy(&instance.get(&name).into())?);
        }
        crate::rules::copy_declarations(instance, &twin, |plain| self.copy(plain))?;
        if is_container {
            self.fill(base, &copy)?;
        }
        Ok(copy)
    }

    /// A function is its own copy, unless it has captured variables or has mutable defaults.
    fn copy_function(&mut self, value: &Value, function: &Function) -> Result<Value> {
        Ok(match self.copy_all(function.captures_and_defaults())? {
            None => value.clone(),
            Some(values) => self.remember(value, function.with_values(values.into()).into()),
        })
    }
}

#[inline(always)]
fn is_scalar(value: &Value) -> bool {
    !value.is_on_heap() || matches!(value, Value::Str(_) | Value::Bytes(_) | Value::BigInt(_))
}

/// An empty container of the same kind. A `{}` that may still become a set stays so.
fn blank(container: &Value) -> Value {
    match container.builtin() {
        Value::List(_) => Value::List(Gc::new(List::default())),
        Value::Dict(dict) if dict.is_undecided() => Dict::braces().into(),
        Value::Dict(_) => Dict::default().into(),
        _ => Set::default().into(),
    }
}
