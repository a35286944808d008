//! The module `analysis`: what relations ground, and what their searches cost.

use std::cell::Cell;
use std::sync::Arc;

use alda_compiler::bytecode::Reader;
use alda_search::analysis::{self, Budget, Shape, Values};
use alda_search::program::{Constant, Expression};

use crate::error::{Error, Result, did_you_mean, error, raise};
use crate::native::{Builtin, builtin};
use crate::object::Module;
use crate::search::{Functions, Relations};
use crate::types::set::Set;
use crate::value::{Dict, Table, Value};
use crate::vm::{Source, Vm, grow_stack};

static FUNCTIONS: &[Builtin] = &[
    builtin!(calls(r, name, ground)),
    builtin!(cost(r, goals)),
    builtin!(dependencies(r, name)),
    builtin!(groundness(r, name, ground)),
    builtin!(scheme(r, name, ground)),
];

pub(super) fn define(_: &Vm, module: &Module) -> Result<()> {
    module.define_functions(FUNCTIONS);
    Ok(())
}

fn groundness(vm: &Vm, relations: &Relations, name: &str, ground: &Value) -> Result<Set> {
    let (host, ground) = (Host::new(vm, relations), positions(vm, ground)?);
    set_of(vm, host.run(|| analysis::groundness(&relations.program, name, &ground, &host))?)
}

fn calls(vm: &Vm, relations: &Relations, name: &str, ground: &Value) -> Result<Dict> {
    let (host, ground) = (Host::new(vm, relations), positions(vm, ground)?);
    let mut functions = Vec::new();
    for Reader { name, .. } in relations.parts.iter().flat_map(|(definition, _)| &definition.readers) {
        functions.extend(relations.read(vm, name)?.filter(|it| vm.is_callable(it)).map(|_| &**name));
    }
    let is_test = |name: &str| functions.contains(&name);
    let mut reached = host.run(|| analysis::calls(&relations.program, name, &ground, &is_test, &host))?;
    reached.sort();
    let table = Table::default();
    for (name, ground) in reached {
        table.set_name(&*name, set_of(vm, ground)?);
    }
    Ok(table.into())
}

fn dependencies(vm: &Vm, relations: &Relations, name: &str) -> Result<String> {
    let host = Host::new(vm, relations);
    host.run(|| analysis::dependencies(&relations.program, name, &host))
}

fn scheme(vm: &Vm, relations: &Relations, name: &str, ground: &Value) -> Result<String> {
    let (host, ground) = (Host::new(vm, relations), positions(vm, ground)?);
    host.run(|| analysis::scheme(&relations.program, name, &ground, &host))
}

/// The goals see the globals of the caller.
fn cost(vm: &Vm, relations: &Relations, goals: &str) -> Result<Value> {
    let module = vm.current_module().unwrap_or_else(|| Module::new("analysis"));
    let source = Arc::new(Source { name: "<goals>".to_owned(), text: goals.to_owned() });
    vm.tick(goals.len() / 8)?;
    let program = alda_compiler::compile_goals(goals, &|name| module.kind_of_global(name))
        .map_err(|diagnostic| vm.syntax_error(diagnostic, source.clone()))?;
    let solve = &program.main.solves[0];
    let mut values = vm.collect(&vm.run_program(&program, source.clone(), &module)?)?;
    let parameters = values.split_off(usize::from(solve.functions));
    let functions = Functions { source, values, receiver: None };

    let host = Host::new(vm, relations);
    let script = Script { host: &host, query: &functions, readers: &solve.readers };
    let cost = host.run(|| analysis::cost(&relations.program, &solve.query, parameters, &script))?;
    Ok(Value::pair((cost.steps as usize).into(), (cost.scheduling as usize).into()))
}

fn positions(vm: &Vm, ground: &Value) -> Result<Vec<usize>> {
    if !vm.is_iterable(ground) {
        raise!(TypeError, "ground must be a set of positions, not {}", ground.type_name());
    }
    let position = |value: &Value| {
        let number = vm.index(value)?;
        usize::try_from(number).map_err(|_| error!(ValueError, "{number} is no position: they count from 0"))
    };
    vm.collect(ground)?.iter().map(position).collect()
}

fn set_of(vm: &Vm, positions: Vec<usize>) -> Result<Set> {
    Set::from_values(vm, positions.into_iter().map(Value::from))
}

/// Puts an analysis under the interpreter's limits, and keeps the exception that stops it.
struct Host<'a> {
    vm: &'a Vm,
    relations: &'a Relations,
    raised: Cell<Option<Error>>,
    bytes: Cell<usize>,
}

impl<'a> Host<'a> {
    fn new(vm: &'a Vm, relations: &'a Relations) -> Self {
        Self { vm, relations, raised: Cell::new(None), bytes: Cell::new(0) }
    }

    fn run<T>(&self, work: impl FnOnce() -> analysis::Result<T>) -> Result<T> {
        let result = grow_stack(work);
        self.vm.note_engine_bytes(self.bytes.take(), 0);
        result.map_err(|failure| match (&failure, self.raised.take()) {
            (analysis::Error::Stopped, Some(error)) => error,
            (analysis::Error::UnknownRelation(name), _) => {
                let known = self.relations.program.clauses().map(|(_, clause)| &*clause.head.name);
                error!(ValueError, "{failure}").with_hint(did_you_mean(name, known))
            }
            _ => error!(ValueError, "{failure}"),
        })
    }

    fn keep<T>(&self, result: Result<T>) -> analysis::Result<T> {
        result.map_err(|error| {
            self.raised.set(Some(error));
            analysis::Error::Stopped
        })
    }
}

impl Budget for Host<'_> {
    fn spend(&self, steps: usize) -> analysis::Result<()> {
        self.keep(self.vm.tick(steps))
    }

    fn hold(&self, bytes: usize) -> analysis::Result<()> {
        self.vm.note_engine_bytes(self.bytes.replace(bytes), bytes);
        self.keep(self.vm.check_copy(bytes))
    }
}

/// The values, expressions and sets of the script, for the reference semantics.
struct Script<'a> {
    host: &'a Host<'a>,
    query: &'a Functions,
    readers: &'a [Reader],
}

impl Script<'_> {
    fn set(&self, name: &str) -> Result<Vec<Value>> {
        let Host { vm, relations, .. } = self.host;
        let value = relations.read(vm, name).transpose();
        match value.or_else(|| self.query.read(vm, self.readers, name).transpose()).transpose()? {
            Some(value) if value.coerce_to_set().is_some() => vm.collect(&value),
            Some(value) if vm.is_callable(&value) => {
                raise!(ValueError, "'{name}' is a function: to test with it here, write ({name}(...))")
            }
            _ => raise!(ValueError, "there is no relation or set named '{name}'"),
        }
    }
}

impl Budget for Script<'_> {
    fn spend(&self, steps: usize) -> analysis::Result<()> {
        self.host.spend(steps)
    }

    fn hold(&self, bytes: usize) -> analysis::Result<()> {
        self.host.hold(bytes)
    }
}

impl Values for Script<'_> {
    type Value = Value;

    fn constant(&self, constant: &Constant) -> Value {
        constant.into()
    }

    fn equal(&self, left: &Value, right: &Value) -> analysis::Result<bool> {
        self.host.keep(self.host.vm.same(left, right))
    }

    fn parts(&self, value: &Value) -> Option<(Shape, Vec<Value>)> {
        match value {
            Value::List(list) => Some((Shape::List, list.iter().collect())),
            Value::Tuple(tuple) => Some((Shape::Tuple, tuple.to_vec())),
            _ => None,
        }
    }

    fn sequence(&self, shape: Shape, items: Vec<Value>) -> analysis::Result<Value> {
        Ok(match shape {
            Shape::List => items.into(),
            Shape::Tuple => Value::tuple(items),
        })
    }

    fn evaluate(&self, block: Option<usize>, it: &Expression, inputs: Vec<Value>) -> analysis::Result<Value> {
        let functions = block.map_or(self.query, |block| &self.host.relations.parts[block].1);
        self.host.keep(functions.call(self.host.vm, it.function, &inputs))
    }

    fn is_true(&self, value: &Value) -> analysis::Result<bool> {
        self.host.keep(self.host.vm.truth(value))
    }

    fn elements(&self, value: &Value) -> analysis::Result<Vec<Value>> {
        self.host.keep(self.host.vm.collect(value))
    }

    fn rows(&self, name: &str) -> analysis::Result<Vec<Value>> {
        self.host.keep(self.set(name))
    }
}
