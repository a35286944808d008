//! What the solver calls back for: expressions, sets, iterators and the budget.

use std::rc::Rc;

use alda_compiler::bytecode::Span;
use alda_datalog::{Id, Relation};
use alda_search::{Function, Halt, Heap, Kind, Site, Word};
use smallvec::SmallVec;

use super::atoms::{Atoms, Entry};
use super::export::{Exporter, Recent};
use super::import::import;
use super::link::{External, Linked};
use super::relations::{Functions, Relations};
use crate::error::{Catch, Error, ExceptionKind, Result, did_you_mean, error};
use crate::heap::{Links, Trace, Tracer};
use crate::object::{Scope, TracebackEntry};
use crate::types::set::{Row, Shape};
use crate::value::Value;
use crate::vm::Vm;

/// Up to this many rows of a set become a list at once, so that the last leaves no choice behind.
const MAX_LISTED_ROWS: usize = 16;
/// The most characters of a value in a message.
const LONGEST_VALUE: usize = 80;

/// All that one search needs from the interpreter.
pub struct World {
    pub rules: Value,
    /// Those of the query.
    pub functions: Functions,
    pub linked: Rc<Linked>,
    /// One for each open name.
    pub externals: Vec<External>,
    pub atoms: Atoms,
    pub recent: Recent,
    pub may_be_cyclic: bool,
}

impl World {
    pub fn functions(&self, block: usize) -> &Functions {
        let part = self.rules.as_native::<Relations>().and_then(|relations| relations.parts.get(block));
        part.map_or(&self.functions, |(_, functions)| functions)
    }

    #[inline]
    pub fn exporter<'a>(&'a self, vm: &'a Vm, heap: &'a Heap) -> Exporter<'a> {
        Exporter::new(vm, &self.atoms, heap, self.may_be_cyclic)
    }

    /// The error for a call of an open name that is no set.
    pub fn unusable(&self, number: usize) -> Error {
        let name = &self.linked.open[number].name;
        if let External::Unusable(Some(value)) = &self.externals[number] {
            return error!(
                RuleError,
                "'{name}' has no clauses, so it must hold a set, not {}",
                value.type_name()
            );
        }
        let program = self.rules.as_native::<Relations>().map(|it| it.program.clone()).unwrap_or_default();
        let heads = program.rules().flat_map(|(_, rule)| rule.kept.iter().chain(&rule.removed));
        let heads = heads.chain(program.clauses().map(|(_, clause)| &clause.head));
        let advice = match did_you_mean(name, heads.map(|head| &*head.name)) {
            Some(guess) => guess,
            None if program.blocks.is_empty() => "name the relations with `rules=`".to_owned(),
            None => format!("give it clauses, or pass `{name}=...` to solve()"),
        };
        error!(RuleError, "'{name}' has no clauses and no value: {advice}")
            .with_hint("to call a built-in function, put the call in parentheses".to_owned())
    }
}

impl Trace for World {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.rules.trace(tracer);
        self.functions.trace(tracer);
        self.externals.trace(tracer);
        self.atoms.trace(tracer);
        self.recent.trace(tracer);
    }

    fn clear(&self) {
        self.atoms.clear();
        self.recent.clear();
    }
}

/// Adds a goal to the traceback of an error.
pub fn blame(vm: &Vm, error: Error, functions: &Functions, site: &Site, bindings: &str) -> Error {
    let scope = Scope::Rule(format!("the goal `{}`{bindings}", site.text).into());
    let span = Span { start: site.span.start, end: site.span.end };
    vm.add_traceback(error, TracebackEntry { source: functions.source.clone(), span, scope })
}

/// The `repr` of a value, cut short for a message.
pub fn brief(vm: &Vm, value: &Value) -> String {
    let Ok(text) = vm.repr(value) else { return "...".to_owned() };
    let (shown, rest) = text.split_at(text.byte_offset(LONGEST_VALUE));
    format!("{shown}{}", if rest.is_empty() { "" } else { "..." })
}

pub struct Host<'a> {
    pub vm: &'a Vm,
    pub world: &'a World,
    /// Why it halted, and the bindings of the expression that failed.
    pub error: Option<Error>,
    pub bindings: String,
}

impl Host<'_> {
    #[inline]
    fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T, Halt> {
        if self.error.is_some() {
            return Err(Halt);
        }
        work(self).map_err(|error| {
            self.error = Some(error);
            Halt
        })
    }

    fn call(&mut self, function: &Function, inputs: &[Word], heap: &Heap) -> Result<Value> {
        let (vm, world) = (self.vm, self.world);
        let (mut exporter, mut values) = (world.exporter(vm, heap), SmallVec::<[Value; 4]>::new());
        for &input in inputs {
            values.push(world.recent.value(heap, input, &mut exporter)?);
        }
        match function {
            Function::Named(number) => match &world.externals[*number] {
                External::Function(function) => vm.call(function, &values),
                _ => Err(world.unusable(*number)),
            },
            Function::Expression { block, index, inputs: names } => {
                world.functions(*block).call(vm, *index, &values).inspect_err(|_| {
                    for (position, (name, value)) in names.iter().zip(&values).enumerate() {
                        let separator = if position == 0 { ", with " } else { ", " };
                        self.bindings.extend([separator, name, " = ", &brief(vm, value)]);
                    }
                })
            }
        }
    }

    fn import(&self, value: &Value, heap: &mut Heap) -> Result<Word> {
        import(self.vm, &self.world.atoms, heap, value)
    }

    fn stream(&self, entry: Entry) -> Result<Word> {
        self.world.atoms.add(entry).map(Word::stream)
    }

    fn import_row(&self, shape: Shape, row: &[Id], heap: &mut Heap) -> Result<Word> {
        let columns = row.iter().map(|&id| self.import(&self.vm.ids.value(id), heap));
        let columns = columns.collect::<Result<SmallVec<[_; 8]>>>()?;
        Ok(if shape == Shape::Bare { columns[0] } else { heap.sequence(Kind::Tuple, &columns) })
    }

    fn matching_rows(&self, rows: &Relation, arguments: &[Option<Word>], heap: &mut Heap) -> Result<Word> {
        let (vm, shape) = (self.vm, Shape::of_arity(arguments.len()));
        if rows.len() > MAX_LISTED_ROWS && arguments.iter().all(Option::is_none) {
            return self.stream(Entry::Scan(shape, rows.rows().into()));
        }
        let hold = vm.ids.hold();
        let mut pattern = SmallVec::<[Option<Id>; 8]>::new();
        for argument in arguments {
            let value = argument.map(|term| self.world.exporter(vm, heap).value(term)).transpose()?;
            let id = value
                .map(|value| vm.ids.find_equal(vm, &value).catch(ExceptionKind::TypeError))
                .transpose()?;
            match id.map(Option::flatten) {
                Some(None) => return Ok(Word::empty(Kind::List)),
                id => pattern.push(id.flatten()),
            }
        }
        let (mut cells, mut count) = (Vec::new(), 0);
        rows.select(&pattern, &vm.ids.context, |row| {
            cells.extend_from_slice(row);
            count += 1;
        });
        drop(hold);
        vm.tick(count)?;
        if count > MAX_LISTED_ROWS {
            return self.stream(Entry::Matches(shape, cells.into_iter()));
        }
        (0..count).try_rfold(Word::empty(Kind::List), |rest, row| {
            let row = self.import_row(shape, &cells[row * arguments.len()..][..arguments.len()], heap)?;
            Ok(heap.pair(Kind::List, row, rest))
        })
    }

    fn elements_of(&self, atom: Word, wanted: Option<Word>, heap: &mut Heap) -> Result<Word> {
        let (vm, mut exporter) = (self.vm, self.world.exporter(self.vm, heap));
        let collection = exporter.value(atom)?;
        // These hold nothing twice or, like text, have an `in` of their own, so a known element is looked up.
        let has_lookup = matches!(collection.builtin(), Value::Set(_) | Value::Dict(_) | Value::Str(_))
            || collection.type_def().name == "range";
        if let Some(wanted) = wanted.filter(|_| has_lookup) {
            let is_found =
                vm.contains(&collection, &exporter.value(wanted)?).catch(ExceptionKind::TypeError)?;
            return Ok(heap.sequence(Kind::List, (is_found == Some(true)).then_some(wanted).as_slice()));
        }
        self.stream(Entry::Iterator(vm.iter(&collection)?))
    }

    fn advance(&self, stream: usize, heap: &mut Heap) -> Result<Option<Word>> {
        let mut iterator = None;
        let row = self.world.atoms.with_entry(stream, |entry| match entry {
            Entry::Scan(shape, rows) => Some((*shape, Row::from_slice(rows.next_row()?))),
            Entry::Matches(shape, cells) if cells.len() > 0 => {
                Some((*shape, cells.take(shape.arity()).collect()))
            }
            Entry::Iterator(value) => {
                iterator = Some(value.clone());
                None
            }
            _ => None,
        });
        match iterator {
            Some(iterator) => self.vm.descend(|| self.vm.next(&iterator))?.map(|it| self.import(&it, heap)),
            None => row.map(|(shape, row)| self.import_row(shape, &row, heap)),
        }
        .transpose()
    }
}

impl alda_search::Host for Host<'_> {
    fn evaluate(&mut self, function: &Function, inputs: &[Word], heap: &mut Heap) -> Result<Word, Halt> {
        self.attempt(|host| host.call(function, inputs, heap).and_then(|value| host.import(&value, heap)))
    }

    fn test(&mut self, function: &Function, inputs: &[Word], heap: &Heap) -> Result<bool, Halt> {
        self.attempt(|host| host.vm.truth(&host.call(function, inputs, heap)?))
    }

    fn equal(&mut self, left: Word, right: Word, heap: &Heap) -> Result<bool, Halt> {
        self.attempt(|host| {
            let mut exporter = host.world.exporter(host.vm, heap);
            host.vm.same(&exporter.value(left)?, &exporter.value(right)?)
        })
    }

    fn select(&mut self, set: usize, arguments: &[Option<Word>], heap: &mut Heap) -> Result<Word, Halt> {
        self.attempt(|host| match &host.world.externals[set] {
            External::Rows(rows) => host.matching_rows(rows, arguments, heap),
            _ => Err(host.world.unusable(set)),
        })
    }

    fn elements(&mut self, atom: Word, wanted: Option<Word>, heap: &mut Heap) -> Result<Word, Halt> {
        self.attempt(|host| host.elements_of(atom, wanted, heap))
    }

    fn next(&mut self, stream: usize, heap: &mut Heap) -> Result<Option<Word>, Halt> {
        self.attempt(|host| host.advance(stream, heap))
    }

    fn charge(&mut self, steps: usize) -> Result<(), Halt> {
        self.attempt(|host| host.vm.tick(steps))
    }
}
