//! A call of `solve`: its options, its keywords and its parameters.

use std::sync::Arc;

use alda_compiler::bytecode::{Reg, SolveDef};
use alda_search::{Heap, Kind, Options, Search, Word};

use super::answers::Answers;
use super::atoms::Atoms;
use super::export::Recent;
use super::host::{World, blame};
use super::import::import;
use super::link::{Call, External, LinkError};
use super::relations::{Functions, Relations};
use crate::error::{Result, did_you_mean, error, raise};
use crate::heap::note_buffer;
use crate::types::set::Shape;
use crate::value::{Str, Value};
use crate::vm::{Frame, Vm};

const OPTIONS: [&str; 4] = ["rules", "search", "occurs_check", "store"];

struct Settings {
    rules: Value,
    options: Options,
    gives_store: bool,
    /// The other keywords.
    predicates: Vec<(Str, Value)>,
}

impl Settings {
    fn new(vm: &Vm, keywords: &Value) -> Result<Self> {
        let (mut given, mut predicates) = ([const { None }; OPTIONS.len()], Vec::new());
        for (name, value) in keywords.as_dict().into_iter().flat_map(|dict| dict.iter()) {
            let Some(name) = name.as_str() else { raise!(TypeError, "keywords must be strings") };
            match OPTIONS.iter().position(|option| **option == **name) {
                Some(position) => given[position] = Some(value),
                None => predicates.push((name.clone(), value)),
            }
        }
        let [rules, search, occurs_check, store] = given;
        let rules = rules.unwrap_or_else(|| Value::native(Relations::default()));
        let has_constraints = Relations::expect(&rules)?.has_constraints();
        let interleaves = match search.as_ref().map(|it| it.as_str().map(Str::as_str)) {
            None => !has_constraints,
            Some(Some("depth")) => false,
            Some(Some("interleave")) if !has_constraints => true,
            Some(Some("interleave")) => raise!(ValueError, "constraints are always searched depth-first"),
            _ => {
                raise!(ValueError, "search must be 'interleave' or 'depth', not {}", vm.repr(&search.into())?)
            }
        };
        let checks_occurs = occurs_check.map_or(Ok(true), |it| vm.truth(&it))?;
        let gives_store = store.map_or(Ok(false), |it| vm.truth(&it))?;
        Ok(Self { rules, options: Options { interleaves, checks_occurs }, gives_store, predicates })
    }
}

/// Runs a call of `solve`, which only prepares the search.
pub fn solve(vm: &Vm, frame: &Frame, base: Reg, def: &Arc<SolveDef>) -> Result<Value> {
    let source = frame.code().source().clone();
    let functions = Functions { source, values: frame.drain(base, def.functions).collect(), receiver: None };
    let parameters = frame.take_all(base + def.functions, def.query.parameters.len());
    let keywords = frame.take(base + def.functions + parameters.len() as Reg);
    let Settings { rules, options, gives_store, predicates } = Settings::new(vm, &keywords)?;
    let relations = Relations::expect(&rules)?;

    let _hold = vm.ids.hold();
    let call = Call { vm, relations, def, functions: &functions, keywords: &predicates };
    let (linked, externals) = call.link().map_err(|failure| match failure {
        LinkError::Raised(error) => error,
        LinkError::Invalid(invalid) => {
            let error = error!(RuleError, "{invalid}");
            match relations.parts.get(invalid.site().block) {
                Some((_, functions)) => blame(vm, error, functions, invalid.site(), ""),
                None => error,
            }
        }
    })?;
    let atoms = Atoms::new(linked.constants.clone());
    let (recent, may_be_cyclic) = (Recent::default(), !options.checks_occurs);
    let world = World { rules, functions, linked, externals, atoms, recent, may_be_cyclic };
    check_names(&world, def)?;

    let mut heap = Heap::default();
    let terms = parameters.iter().map(|value| import(vm, &world.atoms, &mut heap, value));
    let mut terms = terms.collect::<Result<Vec<_>>>()?;
    for ((name, arity), (_, values)) in world.linked.keywords.iter().zip(&predicates) {
        terms.extend(arity.map(|arity| rows(vm, &world.atoms, &mut heap, name, arity, values)).transpose()?);
    }
    world.atoms.pin();
    let search = Search::new(world.linked.code.clone(), options, heap, terms);
    note_buffer(search.bytes());
    Ok(Value::native(Answers::new(world, search, gives_store)))
}

/// Refuses a goal or a written keyword whose name means nothing.
fn check_names(world: &World, def: &SolveDef) -> Result<()> {
    let open = || world.linked.open.iter().map(|it| &*it.name);
    for call in def.query.goals.iter().filter_map(|goal| goal.call()) {
        if let Some(number) = open().position(|name| *name == *call.name)
            && matches!(world.externals[number], External::Unusable(_))
        {
            return Err(world.unusable(number));
        }
    }
    for (name, arity) in &world.linked.keywords {
        if arity.is_some() || open().any(|it| *it == **name) || def.keywords.iter().all(|it| *it.0 != **name)
        {
            continue;
        }
        let program = &Relations::expect(&world.rules)?.program;
        if program.clauses().any(|(_, clause)| *clause.head.name == **name) {
            raise!(RuleError, "'{name}' has clauses, so solve() cannot give it a value");
        }
        let heads = program.rules().flat_map(|(_, rule)| rule.kept.iter().chain(&rule.removed));
        let guess = did_you_mean(name, open().chain(OPTIONS).chain(heads.map(|head| &*head.name)));
        let guess = guess.map(|guess| format!(": {guess}")).unwrap_or_default();
        raise!(RuleError, "solve() has no option or predicate '{name}'{guess}");
    }
    Ok(())
}

/// The list of argument tuples for `name=values`.
fn rows(vm: &Vm, atoms: &Atoms, heap: &mut Heap, name: &str, arity: usize, values: &Value) -> Result<Word> {
    if !vm.is_iterable(values) {
        raise!(TypeError, "the constraint '{name}' needs an iterable, not {}", values.type_name());
    }
    let mut rows = Vec::new();
    vm.for_each(values, |element| {
        let Some(columns) = Shape::of_arity(arity).columns(&element) else {
            raise!(RuleError, "'{name}' has {arity} arguments, but is given {}", vm.repr(&element)?);
        };
        let columns =
            columns.iter().map(|value| import(vm, atoms, heap, value)).collect::<Result<Vec<_>>>()?;
        vm.check_size(heap.size(), size_of::<Word>())?;
        vm.push_checked(&mut rows, heap.sequence(Kind::Tuple, &columns))
    })?;
    Ok(heap.sequence(Kind::List, &rows))
}
