//! One `rules` statement as it ran: its rules, those it inherits, and where their predicates are looked up.

use std::sync::Arc;

use alda_compiler::bytecode::{Home, PredicateDef, RuleDef, RuleSetDef};

use crate::error::{Result, raise};
use crate::heap::{Gc, Links, Trace, Tracer};
use crate::native::Args;
use crate::object::Variable;
use crate::process::HistoryView;
use crate::value::{Str, Value};
use crate::vm::{Source, Vm};

pub struct Definition {
    /// The statements that it extends, outermost first, and then its own.
    pub parts: Vec<Part>,
    pub predicates: Vec<Predicate>,
}

#[derive(Clone)]
pub struct Part {
    pub def: Arc<RuleSetDef>,
    pub source: Arc<Source>,
    pub functions: Vec<Value>,
    /// The object whose fields it sees. If this is unbound, that is the object of the scope that it is in.
    pub receiver: Value,
    /// For each of the statement's predicates, the variable that the name stands for.
    pub variables: Vec<Option<Gc<Variable>>>,
    /// For each of the statement's predicates, its place in [`Definition::predicates`].
    pub predicates: Vec<usize>,
}

#[derive(Clone)]
pub struct Predicate {
    pub name: Str,
    pub arity: Option<usize>,
    pub is_local: bool,
    pub is_derived: bool,
    /// Each part that mentions it, with its number there.
    pub mentions: Vec<(usize, usize)>,
}

impl Definition {
    /// Adds `own` to what it inherits. Its `predicates` are filled in here.
    pub fn new(parent: Option<(&Definition, &Value)>, mut own: Part) -> Result<Self> {
        let (mut parts, mut predicates) = (Vec::new(), Vec::<Predicate>::new());
        if let Some((parent, object)) = parent {
            parts.extend(
                parent
                    .parts
                    .iter()
                    .map(|part| Part { receiver: part.receiver(object).clone(), ..part.clone() }),
            );
            // What the parent derives is the parent's variable, so the child has copies of its own.
            predicates.extend(
                parent
                    .predicates
                    .iter()
                    .map(|it| Predicate { is_local: it.is_local || it.is_derived, ..it.clone() }),
            );
        }
        let inherited = predicates.len();
        for (number, def) in own.def.predicates.iter().enumerate() {
            let at =
                predicates[..inherited].iter().position(|it| *it.name == *def.name).unwrap_or_else(|| {
                    let name = (*def.name).into();
                    predicates.push(Predicate {
                        name,
                        arity: None,
                        is_local: false,
                        is_derived: false,
                        mentions: Vec::new(),
                    });
                    predicates.len() - 1
                });
            let (predicate, arity) = (&mut predicates[at], def.arity.map(usize::from));
            if let Some((before, now)) = predicate.arity.zip(arity).filter(|(before, now)| before != now) {
                raise!(
                    RuleError,
                    "'{}' has {before} arguments in the rule set that is extended, and {now} here",
                    def.name
                );
            }
            predicate.arity = predicate.arity.or(arity);
            predicate.is_local |= def.is_local || own.def.home == Home::Detached;
            predicate.mentions.push((parts.len(), number));
            own.predicates.push(at);
        }
        for at in own.def.rules.iter().map(|rule| own.predicates[usize::from(rule.conclusion.predicate)]) {
            predicates[at].is_derived = true;
            predicates[at].is_local |= at < inherited;
        }
        parts.push(own);
        Ok(Self { parts, predicates })
    }

    pub fn own(&self) -> &Part {
        &self.parts[self.parts.len() - 1]
    }

    pub fn name(&self) -> &str {
        &self.own().def.name
    }

    /// Its rules, each with the number of its part.
    pub fn rules(&self) -> impl Iterator<Item = (usize, usize, &RuleDef)> {
        let parts = self.parts.iter().enumerate();
        parts.flat_map(|(part, it)| {
            it.def.rules.iter().enumerate().map(move |(number, rule)| (part, number, rule))
        })
    }

    /// The derived predicates that can be variables of its scope.
    pub fn exported(&self) -> impl Iterator<Item = &Predicate> {
        self.predicates.iter().filter(|it| it.is_exported())
    }

    /// The places where a predicate's name is written, with what it stands for there.
    pub fn places<'a>(
        &'a self,
        predicate: &'a Predicate,
    ) -> impl Iterator<Item = (&'a Part, &'a PredicateDef, Option<&'a Gc<Variable>>)> {
        predicate.mentions.iter().map(|&(part, number)| {
            let part = &self.parts[part];
            (part, &part.def.predicates[number], part.variables[number].as_ref())
        })
    }

    /// The value of the variable that a predicate's name stands for, if there is one.
    pub fn look_up(&self, vm: &Vm, predicate: &Predicate, object: &Value) -> Result<Option<Value>> {
        for (part, def, variable) in self.places(predicate).filter(|_| !predicate.is_local) {
            let mut found = part.root(vm, predicate, def, variable, object)?;
            for attribute in &def.attributes {
                found = found.map_or(Ok(None), |it| vm.find_attr(&it, &(**attribute).into()))?;
            }
            if found.is_some() {
                return Ok(found);
            }
        }
        // In a program without processes, `sent` is a predicate like any other.
        let may_be_history = vm.has_used_processes() && !predicate.is_local && !predicate.is_derived;
        let history = HistoryView::named(&predicate.name).filter(|_| may_be_history);
        history.map(|history| history.as_set(vm).map(Value::from)).transpose()
    }
}

impl Predicate {
    pub fn is_exported(&self) -> bool {
        self.is_derived && !self.is_local && !self.name.contains('.')
    }
}

impl Part {
    pub fn receiver<'a>(&'a self, object: &'a Value) -> &'a Value {
        if self.receiver.is_bound() || self.def.home != Home::Class { &self.receiver } else { object }
    }

    /// What the first part of a predicate's name stands for.
    pub fn root(
        &self,
        vm: &Vm,
        predicate: &Predicate,
        def: &PredicateDef,
        variable: Option<&Gc<Variable>>,
        object: &Value,
    ) -> Result<Option<Value>> {
        let receiver = Some(self.receiver(object)).filter(|it| it.is_bound());
        if let (Some(receiver), true) = (receiver, def.may_be_field) {
            let first = predicate
                .name
                .split_once('.')
                .map_or_else(|| predicate.name.clone(), |(first, _)| first.into());
            if let Some(field) = vm.find_attr(receiver, &first)? {
                return Ok(Some(field));
            }
        }
        match (variable, def.variable) {
            (Some(variable), _) => variable.get(vm),
            (None, Some(alda_compiler::bytecode::Variable::Receiver)) => Ok(receiver.cloned()),
            _ => Ok(None),
        }
    }

    /// Calls one of the functions that its expressions were compiled to.
    #[inline]
    pub fn call(&self, vm: &Vm, function: u16, object: &Value, args: &[Value]) -> Result<Value> {
        let function = &self.functions[usize::from(function)];
        match self.receiver(object) {
            _ if self.def.home != Home::Class => vm.call(function, args),
            Value::Unbound => vm.call_on(function, &Value::None, Args::new(args)),
            receiver => vm.call_on(function, receiver, Args::new(args)),
        }
    }

    /// The source of a rule or a hypothesis, on one line.
    pub fn text(&self, span: alda_compiler::bytecode::Span) -> String {
        let text = self.source.text.get(span.start as usize..span.end as usize).unwrap_or_default();
        text.lines().map(str::trim).collect::<Vec<_>>().join(" ")
    }
}

/// About what a compiled rule takes. Its rule set adds as much as two more.
const BYTES_PER_RULE: usize = 1 << 10;

impl Trace for Definition {
    const LINKS: Links = Links::Fixed;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.buffer(size_of_val(&*self.predicates) + size_of_val(&*self.parts));
        for part in &self.parts {
            tracer.buffer((2 + part.def.rules.len()) * BYTES_PER_RULE);
            tracer.values(part.functions.iter().chain([&part.receiver]));
            part.variables.iter().flatten().for_each(|variable| tracer.object(variable));
        }
    }
}
