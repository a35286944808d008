//! The `receive` handlers of a class, and which of them a message calls for.

use std::rc::Rc;

use alda_compiler::bytecode::{HandlerDef, Name};
use smallvec::SmallVec;

use super::history::Directions;
use super::post::Envelope;
use super::state::Process;
use crate::error::Result;
use crate::heap::Tracer;
use crate::object::Class;
use crate::query::Matcher;
use crate::value::{Str, Value};
use crate::vm::Vm;

/// What the processes of one class do with messages.
#[derive(Default)]
pub struct Behaviour {
    /// Those of the bases come first.
    handlers: Vec<Handler>,
    /// The histories that any code which they can run reads.
    pub keeps: Directions,
}

struct Handler {
    /// Takes the process, and the pattern's variables.
    body: Value,
    variables: usize,
    /// Matches the message, the sender and the clock, with any value in place of each `=expr`.
    outline: Matcher,
    /// If it has any `=expr`: the method that gives their values, and what matches with them after the variables.
    exact: Option<(Value, Matcher)>,
    labels: Option<Rc<[Name]>>,
}

/// A call of a handler.
pub struct Job {
    pub function: Value,
    pub args: SmallVec<[Value; 4]>,
    labels: Option<Rc<[Name]>>,
}

impl Job {
    pub fn may_run_at(&self, label: Option<&Str>) -> bool {
        let is_listed =
            |labels: &Rc<[Name]>| label.is_some_and(|label| labels.iter().any(|it| **it == **label));
        self.labels.as_ref().is_none_or(is_listed)
    }

    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.buffer(size_of::<Self>());
        tracer.values(&self.args);
    }
}

impl Handler {
    fn new(class: &Class, def: &HandlerDef) -> Option<Self> {
        let method = |name: &Name| class.attributes().get_str(name);
        let (outline, variables) = Matcher::alone(&def.pattern, None);
        let exact = def
            .inputs
            .as_ref()
            .and_then(method)
            .map(|it| (it, Matcher::alone(&def.pattern, Some(variables)).0));
        Some(Self {
            body: method(&def.body)?,
            variables,
            outline,
            exact,
            labels: def.labels.as_deref().map(Rc::from),
        })
    }

    fn job(&self, vm: &Vm, object: &Value, envelope: &Envelope) -> Result<Option<Job>> {
        let mut args: SmallVec<[Value; 4]> = smallvec::smallvec![Value::Unbound; 1 + self.variables];
        let parts = [&envelope.message.value, &envelope.sender, &Value::Int(envelope.clock)];
        if !self.outline.matches_parts(vm, &parts, &mut args[1..])? {
            return Ok(None);
        }
        if let Some((inputs, exact)) = &self.exact {
            args.extend(vm.collect(&vm.call(inputs, std::slice::from_ref(object))?)?);
            if !exact.matches_parts(vm, &parts, &mut args[1..])? {
                return Ok(None);
            }
            args.truncate(1 + self.variables);
        }
        if !envelope.message.is_immutable {
            vm.copy_together(&mut args[1..])?;
        }
        args[0] = object.clone();
        Ok(Some(Job { function: self.body.clone(), args, labels: self.labels.clone() }))
    }
}

impl Vm {
    /// Call it after [`Vm::copy_globals`], which forgets what new definitions may have outdated.
    pub(super) fn behaviour_of(&self, class: &Class) -> Rc<Behaviour> {
        let known = &self.scheduler().behaviours;
        let learn = || {
            let defs = class
                .lineage()
                .rev()
                .flat_map(|it| it.handlers.get().into_iter().flatten().map(move |def| (it, def)));
            let handlers = defs.filter_map(|(owner, def)| Handler::new(owner, def)).collect();
            Rc::new(Behaviour { handlers, keeps: self.histories_read_by(Some(class)) })
        };
        known.borrow_mut().entry(class.id()).or_insert_with(learn).clone()
    }

    /// Gives a call for each handler that matches.
    #[inline]
    pub(super) fn for_each_job(
        &self,
        process: &Process,
        envelope: &Envelope,
        mut each: impl FnMut(Job),
    ) -> Result<()> {
        for handler in &process.behaviour.handlers {
            handler.job(self, &process.object, envelope)?.into_iter().for_each(&mut each);
        }
        Ok(())
    }
}
