//! What the engine calls back for: the expressions in rules, arithmetic for aggregates, and the budget.

use std::cmp::Ordering;

use alda_compiler::bytecode::{BinaryOp, CompareOp};
use alda_datalog::{Batch, Id, Term};
use smallvec::SmallVec;

use super::layout::{Layout, RuleRef};
use crate::error::{Catch, Error, ExceptionKind, Result};
use crate::object::{Scope, TracebackEntry};
use crate::types::set::Row;
use crate::value::Value;
use crate::vm::Vm;

/// One call in a lowered rule.
pub struct Function {
    pub task: Task,
    pub rule: Option<RuleRef>,
    pub inputs: Vec<Term>,
}

/// What a call does. A number names one of the rule set's compiled expressions.
#[derive(Clone, Copy)]
pub enum Task {
    /// Passes if the expression is true.
    Test(u16),
    /// Gives its value. If that is only compared, an unhashable one just equals nothing.
    Value { function: u16, is_test: bool },
    /// Passes if two expressions are equal. The first takes the inputs up to `split`.
    Equal { left: u16, right: u16, split: usize },
    /// Gives its [`fingerprint`].
    Fingerprint(u16),
    /// Gives each of its elements.
    Each(u16),
    /// Passes if it contains the last input.
    Contains(u16),
    /// Gives the tuple of the inputs.
    Pack,
    /// Gives the elements of a tuple of this length.
    Unpack(usize),
}

pub struct Host<'a> {
    pub vm: &'a Vm,
    pub layout: &'a Layout,
    pub functions: &'a [Function],
    /// The bindings for which a call failed last.
    pub failed_on: Option<String>,
    /// What the evaluation held at its last tick.
    pub bytes: usize,
}

impl Host<'_> {
    fn run(&self, function: &Function, inputs: &[Value], mut give: impl FnMut(&[Id])) -> Result<()> {
        let vm = self.vm;
        let evaluate = |expression: u16, inputs: &[Value]| match function.rule {
            Some(rule) => self.layout.rule(rule).0.call(vm, expression, &self.layout.object, inputs),
            None => Ok(Value::None),
        };
        let passes = match function.task {
            Task::Test(expression) => vm.truth(&evaluate(expression, inputs)?)?,
            Task::Equal { left, right, split } => vm.test(
                CompareOp::Eq,
                &evaluate(left, &inputs[..split])?,
                &evaluate(right, &inputs[split..])?,
            )?,
            Task::Contains(expression) => {
                let (inputs, element) = inputs.split_at(inputs.len() - 1);
                vm.contains(&evaluate(expression, inputs)?, &element[0])?
            }
            Task::Value { function, is_test } => {
                let id = vm.ids.of(vm, &evaluate(function, inputs)?);
                let id = if is_test { id.catch(ExceptionKind::TypeError)? } else { Some(id?) };
                id.inspect(|&id| give(&[id]));
                return Ok(());
            }
            Task::Fingerprint(expression) => {
                return vm.ids.of_int(fingerprint(vm, &evaluate(expression, inputs)?)?).map(|id| give(&[id]));
            }
            Task::Each(expression) => {
                let mut count = 0;
                return vm.for_each(&evaluate(expression, inputs)?, |element| {
                    count += 1;
                    vm.check_size(count, size_of::<Value>())?;
                    vm.ids.of(vm, &element).map(|id| give(&[id]))
                });
            }
            Task::Pack => return vm.ids.of(vm, &Value::tuple(inputs.iter().cloned())).map(|id| give(&[id])),
            Task::Unpack(length) => {
                let Some(tuple) = inputs[0].as_tuple().filter(|tuple| tuple.len() == length) else {
                    return Ok(());
                };
                return tuple
                    .iter()
                    .map(|it| vm.ids.of(vm, it))
                    .collect::<Result<Row>>()
                    .map(|row| give(&row));
            }
        };
        if passes {
            give(&[]);
        }
        Ok(())
    }

    fn describe_bindings(&self, function: &Function, inputs: &[Value]) -> Option<String> {
        const LONGEST: usize = 80;
        let names = &self.layout.rule(function.rule?).1.variables;
        let bindings = function.inputs.iter().zip(inputs).filter_map(|(term, value)| {
            let Term::Variable(variable) = term else { return None };
            let text = self.vm.repr(value).ok()?;
            let (shown, rest) = text.split_at(text.byte_offset(LONGEST));
            Some(format!(
                "{} = {shown}{}",
                names.get(*variable as usize)?,
                if rest.is_empty() { "" } else { "..." }
            ))
        });
        Some(bindings.collect::<Vec<_>>().join(", ")).filter(|text| !text.is_empty())
    }

    /// Adds the rule that was running, and its bindings, to the traceback of an error.
    pub fn blame(&self, error: Error, rule: RuleRef) -> Error {
        let (part, def) = self.layout.rule(rule);
        let bindings = self.failed_on.as_ref().map_or(String::new(), |bindings| format!(", with {bindings}"));
        let scope = Scope::Rule(format!("the rule `{}`{bindings}", part.text(def.span)).into());
        self.vm.add_traceback(error, TracebackEntry { source: part.source.clone(), span: def.span, scope })
    }
}

/// A number that equal values share, also if they are lists or sets.
fn fingerprint(vm: &Vm, value: &Value) -> Result<i64> {
    match value.builtin() {
        Value::List(_) | Value::Tuple(_) => {
            let parts = vm
                .collect(value.builtin())?
                .into_iter()
                .map(|it| vm.descend(|| fingerprint(vm, &it)).map(Value::Int));
            vm.hash_tuple(&parts.collect::<Result<Vec<_>>>()?)
        }
        Value::Set(set) if set.len(vm)? > 0 => vm.hash(&set.copy(vm)?.frozen(true).into()),
        // These can equal a value that has no hash.
        Value::Set(_) | Value::Bytes(_) => Ok(0),
        _ => Ok(vm.hash(value).catch(ExceptionKind::TypeError)?.unwrap_or(0)),
    }
}

impl alda_datalog::Host for Host<'_> {
    type Error = Error;

    fn call(&mut self, function: u32, batch: &mut Batch) -> Result<()> {
        let function = &self.functions[function as usize];
        let mut inputs = SmallVec::<[Value; 6]>::new();
        for row in 0..batch.len() {
            inputs.clear();
            inputs.extend(batch.input(row).iter().map(|&id| self.vm.ids.value(id)));
            if let Err(error) = self.run(function, &inputs, |outputs| batch.push(row, outputs)) {
                self.failed_on = self.describe_bindings(function, &inputs);
                return Err(error);
            }
        }
        Ok(())
    }

    fn sum(&mut self, values: &[Id]) -> Result<Id> {
        let (vm, ids) = (self.vm, &self.vm.ids);
        self.failed_on = None;
        let total = values
            .iter()
            .try_fold(Value::Int(0), |total, &id| vm.binary(BinaryOp::Add, &total, &ids.value(id)))?;
        ids.of(vm, &total)
    }

    fn subtract(&mut self, left: Id, right: Id) -> Result<Option<Id>> {
        let (vm, [left, right]) = (self.vm, [left, right].map(|id| self.vm.ids.value(id)));
        let are_exact = [&left, &right].iter().all(|it| matches!(it, Value::Int(_) | Value::BigInt(_)));
        are_exact.then(|| vm.ids.of(vm, &vm.binary(BinaryOp::Sub, &left, &right)?)).transpose()
    }

    fn count(&mut self, count: usize) -> Result<Id> {
        self.vm.ids.of(self.vm, &count.into())
    }

    fn compare(&mut self, left: Id, right: Id) -> Result<Ordering> {
        self.failed_on = None;
        Ok(match (self.vm.ids.value(left), self.vm.ids.value(right)) {
            (Value::Int(left), Value::Int(right)) => left.cmp(&right),
            (left, right) if self.vm.test(CompareOp::Lt, &left, &right)? => Ordering::Less,
            (left, right) if self.vm.test(CompareOp::Lt, &right, &left)? => Ordering::Greater,
            _ => Ordering::Equal,
        })
    }

    fn tick(&mut self, steps: u64, bytes: usize) -> Result<()> {
        self.vm.note_engine_bytes(std::mem::replace(&mut self.bytes, bytes), bytes);
        self.vm.host.progress.iter().for_each(|meter| meter.advance(steps));
        self.vm.tick(steps as usize)
    }

    fn is_fatal(&self, error: &Error) -> bool {
        !error.is(ExceptionKind::Exception)
    }
}
