//! A `relations` or `constraints` statement as a value.

use std::rc::Rc;
use std::sync::Arc;

use alda_compiler::bytecode::{Home, Reader, Reg, RelationsDef};
use alda_search::program::Program;

use super::link::Cache;
use crate::error::{Catch, ExceptionKind, Result, raise};
use crate::heap::{Links, Trace, Tracer};
use crate::native::{Args, NativeObject, TypeDef};
use crate::value::Value;
use crate::vm::{Frame, Source, Vm};

#[derive(Clone, Default)]
pub struct Relations {
    pub program: Program,
    /// One for each block of the program.
    pub parts: Vec<(Arc<RelationsDef>, Functions)>,
    pub(super) cache: Rc<Cache>,
}

/// The compiled expressions of a block or a query.
#[derive(Clone)]
pub struct Functions {
    pub source: Arc<Source>,
    pub values: Vec<Value>,
    /// In a class, the object that they take first. It is `None` until they are read from an object.
    pub receiver: Option<Value>,
}

impl Functions {
    pub fn call(&self, vm: &Vm, function: u16, args: &[Value]) -> Result<Value> {
        let function = &self.values[usize::from(function)];
        match &self.receiver {
            Some(receiver) => vm.call_on(function, receiver, Args::new(args)),
            None => vm.call(function, args),
        }
    }

    /// The value of the variable that a called name stands for here. Built-in names are skipped.
    pub fn read(&self, vm: &Vm, readers: &[Reader], name: &str) -> Result<Option<Value>> {
        let Some(reader) = readers.iter().find(|reader| *reader.name == *name) else { return Ok(None) };
        let value = self.call(vm, reader.function, &[]).catch(ExceptionKind::NameError);
        let value = value.catch(ExceptionKind::AttributeError)?.flatten();
        Ok(value.filter(|it| !matches!(it, Value::Builtin(_) | Value::Class(_))))
    }
}

impl Trace for Functions {
    const LINKS: Links = Links::Fixed;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.buffer(size_of_val(&*self.values));
        tracer.values(self.values.iter().chain(&self.receiver));
    }
}

impl Relations {
    pub fn expect(value: &Value) -> Result<&Self> {
        match value.as_native() {
            Some(relations) => Ok(relations),
            None => raise!(TypeError, "expected relations or constraints, not {}", value.type_name()),
        }
    }

    pub fn name(&self) -> &str {
        self.program.blocks.last().map_or("", |block| &block.name)
    }

    pub fn has_constraints(&self) -> bool {
        self.parts.iter().any(|(def, _)| def.is_constraints)
    }

    /// The value of the variable that a called name stands for. A block hides those that it extends.
    pub fn read(&self, vm: &Vm, name: &str) -> Result<Option<Value>> {
        let mut values =
            self.parts.iter().rev().map(|(def, functions)| functions.read(vm, &def.readers, name));
        values.find_map(Result::transpose).transpose()
    }

    fn bound_to(&self, object: &Value) -> Self {
        let mut bound = self.clone();
        let receivers = bound.parts.iter_mut().filter_map(|(_, functions)| functions.receiver.as_mut());
        receivers.filter(|it| it.is_none()).for_each(|it| *it = object.clone());
        bound
    }
}

impl NativeObject for Relations {
    fn type_def() -> &'static TypeDef {
        &RELATIONS
    }

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.buffer(size_of_val(&*self.parts) + self.cache.bytes() / Rc::strong_count(&self.cache));
        self.parts.iter().for_each(|(_, functions)| functions.trace(tracer));
    }
}

static RELATIONS: TypeDef = TypeDef {
    get_attr: Some(|_, this, name| {
        Ok((&**name == "__name__").then_some(Relations::expect(this)?.name().into()))
    }),
    descriptor_get: Some(|_, this, object, _| {
        let relations = Relations::expect(this)?;
        let is_unbound =
            relations.parts.iter().any(|(_, it)| it.receiver.as_ref().is_some_and(Value::is_none));
        Ok(object
            .filter(|_| is_unbound)
            .map_or_else(|| this.clone(), |it| Value::native(relations.bound_to(it))))
    }),
    repr: Some(|_, this, out| {
        let relations = Relations::expect(this)?;
        let keyword = if relations.has_constraints() { "constraints" } else { "relations" };
        out.extend(["<", keyword, " ", relations.name(), ">"]);
        Ok(())
    }),
    ..TypeDef::named("relations")
};

/// Runs a `relations` or a `constraints` statement.
pub fn make_relations(vm: &Vm, frame: &Frame, base: Reg, def: &Arc<RelationsDef>) -> Result<Value> {
    let mut parts = Vec::<(Arc<RelationsDef>, Functions)>::new();
    for parent in frame.take_all(base, def.parents.len()) {
        for part in &Relations::expect(&parent)?.parts {
            vm.tick(1 + parts.len() / 16)?;
            // An ancestor that two parents share counts once.
            let is_same = |other: &Functions| other.values.iter().zip(&part.1.values).all(|(a, b)| a.is(b));
            if !parts.iter().any(|(def, functions)| Arc::ptr_eq(def, &part.0) && is_same(functions)) {
                parts.push(part.clone());
            }
        }
    }
    let functions = Functions {
        source: frame.code().source().clone(),
        values: frame.drain(base + def.parents.len() as Reg, def.functions).collect(),
        receiver: (def.home == Home::Class).then_some(Value::None),
    };
    parts.push((def.clone(), functions));
    let program = Program { blocks: parts.iter().map(|(def, _)| def.block.clone()).collect() };
    Ok(Value::native(Relations { program, parts, cache: Rc::default() }))
}
