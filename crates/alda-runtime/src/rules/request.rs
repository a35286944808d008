//! The arguments of `infer`, `why` and `why_not`, with their names resolved to the nodes of a rule set.

use std::sync::Arc;

use alda_compiler::bytecode::{InferArgument, InferDef, Pattern, QueryDef, Reg};
use alda_datalog::{Id, Variable};

use super::layout::NodeId;
use super::rule_set::{InScope, RuleSet};
use super::scope::RuleScope;
use crate::error::{Catch, Error, ExceptionKind, Result, did_you_mean, error, raise};
use crate::heap::Gc;
use crate::process::HistoryView;
use crate::query::ground_value;
use crate::types::set::Set;
use crate::value::{Str, Value};
use crate::vm::{Frame, Source, Vm, grow_stack};

pub struct Request {
    pub rules: InScope,
    pub goals: Vec<Goal>,
    /// The sets that were given by keyword. With `None`, the predicate has no value in this call.
    pub bindings: Vec<(NodeId, Option<Gc<Set>>)>,
    /// Whether several answers come as a list, as they do for `queries=`, and not as a tuple.
    pub answers_in_list: bool,
}

#[derive(Clone, PartialEq)]
pub struct Goal {
    pub node: NodeId,
    pub arguments: Vec<Argument>,
    /// Whether the name stood alone, so that the answer is a set even with no columns.
    pub is_whole: bool,
}

#[derive(Clone, PartialEq)]
pub enum Argument {
    Wildcard,
    Variable(Variable),
    Constant(Id),
    Tuple(Vec<Argument>),
}

impl Argument {
    fn new(vm: &Vm, pattern: &Pattern, inputs: &[Value]) -> Result<Self> {
        Ok(match (pattern, ground_value(pattern, inputs)) {
            (_, Some(value)) => Self::Constant(vm.ids.of(vm, &value)?),
            (Pattern::Variable(variable), _) => Self::Variable((*variable).into()),
            (Pattern::Tuple(parts), _) => Self::Tuple(grow_stack(|| {
                parts.iter().map(|part| Self::new(vm, part, inputs)).collect::<Result<_>>()
            })?),
            _ => Self::Wildcard,
        })
    }

    /// One more than the highest number of a variable.
    pub fn variable_count(arguments: &[Self]) -> Variable {
        let count = |argument: &Self| match argument {
            Self::Variable(variable) => variable + 1,
            Self::Tuple(parts) => Self::variable_count(parts),
            _ => 0,
        };
        arguments.iter().map(count).max().unwrap_or(0)
    }
}

impl Goal {
    pub fn whole(node: NodeId, arity: usize) -> Self {
        Self { node, arguments: vec![Argument::Wildcard; arity], is_whole: true }
    }
}

/// A query as it was written.
struct Written {
    name: Str,
    arguments: Option<Vec<Argument>>,
    /// A function that reads the name as an ordinary expression.
    reader: Option<Value>,
}

impl Written {
    fn new(vm: &Vm, def: &QueryDef, inputs: &[Value], reader: Option<Value>) -> Result<Self> {
        let convert =
            |patterns: &Vec<Pattern>| patterns.iter().map(|it| Argument::new(vm, it, inputs)).collect();
        Ok(Self {
            name: (*def.predicate).into(),
            arguments: def.arguments.as_ref().map(convert).transpose()?,
            reader,
        })
    }

    fn parse(vm: &Vm, query: &Value) -> Result<Self> {
        let Some(text) = query.as_str() else {
            raise!(TypeError, "a query is a predicate's name, a pattern or text, not {}", query.type_name())
        };
        let source = || Arc::new(Source { name: "<query>".to_owned(), text: text.to_string() });
        let def =
            alda_compiler::parse_query(text).map_err(|diagnostic| vm.syntax_error(diagnostic, source()))?;
        Self::new(vm, &def, &[], None)
    }

    fn read(&self, vm: &Vm) -> Result<Option<Value>> {
        let value = self.reader.as_ref().map(|reader| vm.call(reader, &[])).transpose();
        Ok(value.catch(ExceptionKind::NameError).catch(ExceptionKind::AttributeError)?.flatten().flatten())
    }

    fn last_name(&self) -> Str {
        self.name.rsplit_once('.').map_or_else(|| self.name.clone(), |(_, last)| last.into())
    }
}

impl Request {
    /// Takes the arguments out of the frame's registers. The caller holds the ids.
    pub fn read(vm: &Vm, frame: &Frame, base: Reg, def: &InferDef) -> Result<Self> {
        let (mut queries, mut keywords, mut mappings) = (Vec::new(), Vec::new(), Vec::new());
        let mut next = base;
        for argument in &def.arguments {
            let value = frame.take(next);
            next += 1;
            match argument {
                InferArgument::Query(query) => {
                    queries.push(Written::new(vm, query, &frame.take_all(next, query.inputs), Some(value))?);
                    next += query.inputs;
                }
                InferArgument::Text => queries.push(Written::parse(vm, &value)?),
                InferArgument::Queries if value.as_str().is_some() => {
                    queries.push(Written::parse(vm, &value)?)
                }
                InferArgument::Bindings => read_bindings(vm, &value, &mut mappings)?,
                InferArgument::Texts | InferArgument::Queries => {
                    vm.for_each(&value, |it| Written::parse(vm, &it).map(|it| queries.push(it)))?
                }
                InferArgument::Keyword(name) => keywords.push((Str::from(&**name), value)),
                InferArgument::Mapping => {
                    let is_mapping = vm.for_each_item(&value, |name, value| {
                        mappings.extend(name.as_str().map(|name| (name.clone(), value)));
                        Ok(())
                    })?;
                    if !is_mapping {
                        raise!(TypeError, "argument after ** must be a mapping, not {}", value.type_name());
                    }
                }
            }
        }

        let is_rules = |(name, value): &&(Str, Value)| &**name == "rules" && value.as_set().is_none();
        let rules = match keywords.iter().chain(&mappings).find(is_rules) {
            Some((_, rules)) => RuleSet::expect(rules)?.in_scope(),
            None => find_rules(vm, frame, &mut queries)?,
        };
        let answers_in_list = def.arguments.iter().any(|it| matches!(it, InferArgument::Queries));
        let mut request = Self { rules, goals: Vec::new(), bindings: Vec::new(), answers_in_list };
        for query in queries {
            request.add_goal(vm, query)?;
        }
        for (name, value) in keywords.iter().filter(|it| !is_rules(it)) {
            request.bind(vm, request.node(name).ok_or_else(|| request.unknown(name))?, value)?;
        }
        for (name, value) in mappings.iter().filter(|it| !is_rules(it)) {
            request.node(name).map(|node| request.bind(vm, node, value)).transpose()?;
        }
        Ok(request)
    }

    /// The names of the rule set's predicates, and then of those that it is fed from.
    fn names(&self) -> impl Iterator<Item = (&Str, NodeId)> {
        let layout = &self.rules.linked.layout;
        let mut members = vec![self.rules.member];
        let mut next = 0;
        while let Some(&member) = members.get(next) {
            for &node in &layout.members[member].nodes {
                let owner = layout.nodes[layout.nodes[node].feeder.unwrap_or(node)].member;
                members.extend(Some(owner).filter(|owner| !members.contains(owner)));
            }
            next += 1;
        }
        members
            .into_iter()
            .flat_map(|it| &layout.members[it].nodes)
            .map(|&node| (&layout.predicate(node).name, node))
    }

    fn node(&self, name: &Str) -> Option<NodeId> {
        self.names().find(|(it, _)| *it == name).map(|(_, node)| node)
    }

    fn unknown(&self, name: &str) -> Error {
        let rules = self.rules.linked.layout.members[self.rules.member].definition.name();
        match did_you_mean(name, self.names().map(|(name, _)| name.as_str())) {
            Some(guess) => error!(RuleError, "the rule set {rules} has no predicate '{name}': {guess}"),
            None => error!(RuleError, "the rule set {rules} has no predicate '{name}'"),
        }
    }

    fn add_goal(&mut self, vm: &Vm, query: Written) -> Result<()> {
        let Some(node) = self.node(&query.name).or_else(|| self.node(&query.last_name())) else {
            return match query.read(vm)? {
                Some(text @ Value::Str(_)) if query.arguments.is_none() => {
                    self.add_goal(vm, Written::parse(vm, &text)?)
                }
                _ => Err(self.unknown(&query.name)),
            };
        };
        let arity = self.rules.linked.layout.arity(node);
        self.goals.push(match query.arguments {
            None => Goal::whole(node, arity),
            Some(arguments) if arguments.len() == arity => Goal { node, arguments, is_whole: false },
            Some(arguments) => {
                raise!(
                    RuleError,
                    "'{}' has {arity} arguments, but the query gives {}",
                    query.name,
                    arguments.len()
                )
            }
        });
        Ok(())
    }

    fn bind(&mut self, vm: &Vm, node: NodeId, value: &Value) -> Result<()> {
        let name = &self.rules.linked.layout.predicate(node).name;
        if self.bindings.iter().any(|(bound, _)| *bound == node) {
            raise!(TypeError, "got multiple values for the predicate '{name}'");
        }
        let set = match value.coerce_to_set() {
            Some(set) => Some(set.clone()),
            None if value.is_none() => None,
            None if let Some(history) = value.as_native::<HistoryView>() => Some(history.as_set(vm)?),
            None if vm.is_iterable(value) => Some(Gc::new(Set::from_iterable(vm, value)?)),
            None => raise!(TypeError, "the predicate '{name}' needs an iterable, not {}", value.type_name()),
        };
        self.bindings.push((node, set));
        Ok(())
    }
}

/// Adds what `bindings=` gives: pairs, or the items of a mapping.
fn read_bindings(vm: &Vm, given: &Value, bindings: &mut Vec<(Str, Value)>) -> Result<()> {
    let mut add = |name: &Value, value: Value| match name.as_str() {
        Some(name) => {
            bindings.push((name.clone(), value));
            Ok(())
        }
        None => {
            raise!(TypeError, "a binding starts with a predicate's name as text, not {}", name.type_name())
        }
    };
    if vm.for_each_item(given, |name, value| add(&name, value))? {
        return Ok(());
    }
    vm.for_each(given, |pair| {
        match (pair.as_str().is_none().then(|| vm.collect(&pair)).transpose()?).as_deref() {
            Some([name, value]) => add(name, value.clone()),
            _ => raise!(TypeError, "`bindings=` takes a list of pairs, such as [('edge', E)]"),
        }
    })
}

/// The rule set that derives the first query's predicate, for a call that names none.
fn find_rules(vm: &Vm, frame: &Frame, queries: &mut [Written]) -> Result<InScope> {
    let Some(query) = queries.first_mut() else { raise!(TypeError, "name the rule set with `rules=`") };
    let deriving = |scope: &Gc<RuleScope>, name: &Str| {
        let linked = scope.linked();
        let member = linked.layout.nodes[linked.layout.exported(name)?].member;
        Some(InScope { scope: scope.clone(), linked, member })
    };
    // The name may be an alias.
    if let Some(derivation) =
        query.read(vm)?.as_ref().and_then(Value::as_set).and_then(|set| set.derivation())
        && let Some(rules) = deriving(&derivation.scope, &derivation.name)
    {
        query.name = derivation.name;
        return Ok(rules);
    }
    let reading = |scope: &Gc<RuleScope>| {
        let linked = scope.linked();
        let node = (0..linked.layout.nodes.len()).find(|&node| {
            let predicate = linked.layout.predicate(node);
            predicate.name == query.name && !predicate.is_derived && !predicate.is_local
        })?;
        Some(InScope { scope: scope.clone(), member: linked.layout.nodes[node].member, linked })
    };
    let scopes: Vec<_> =
        frame.rules.borrow().clone().into_iter().chain(frame.code().module().rules.get().cloned()).collect();
    let deriver = scopes.iter().find_map(|scope| deriving(scope, &query.name));
    match deriver.or_else(|| scopes.iter().find_map(reading)) {
        Some(rules) => Ok(rules),
        None => raise!(RuleError, "no rule set here derives '{}', so name one with `rules=`", query.name),
    }
}
