//! Runs the joins of set queries.
//!
//! Memberships in sets that share variables go to the rule engine's planner as one stage. Any other membership
//! is a stage that matches values, through an index wherever part of its pattern is known. Stages nest as loops.

mod history;
mod matcher;
mod planning;
mod search;
mod solve;

pub use history::HistoryIndexes;
pub use matcher::{Matcher, ground_value};

use std::cell::RefCell;
use std::sync::Arc;

use alda_compiler::bytecode::JoinDef;

use crate::error::Result;
use crate::heap::Tracer;
use crate::native::{NativeObject, TypeDef};
use crate::process::HistoryView;
use crate::value::Value;
use crate::vm::Vm;

/// The bindings of a join that have not been given yet.
pub struct Join {
    def: Arc<JoinDef>,
    state: RefCell<State>,
}

struct State {
    stages: Vec<Stage>,
    /// How many of the stages are open.
    depth: usize,
    values: Vec<Value>,
}

enum Stage {
    Recall(history::Recall),
    Search(search::Search),
    Solve(Box<solve::Solve>),
}

/// Whether a join can look elements up in this value. Testing any other is left to the compiled code.
pub fn is_indexable(value: &Value) -> bool {
    !matches!(value, Value::Instance(_))
        && (value.as_set().is_some() || value.as_native::<HistoryView>().is_some())
}

impl Join {
    pub fn start(vm: &Vm, def: &Arc<JoinDef>, inputs: &[Value]) -> Result<Value> {
        let _hold = vm.ids.hold();
        let (mut stages, values) =
            (planning::stages(vm, def, inputs)?, vec![Value::Unbound; def.wanted.len()]);
        let depth = stages.first_mut().map(|first| first.open(vm, &values)).transpose()?.map_or(0, |()| 1);
        Ok(Value::native(Self { def: def.clone(), state: RefCell::new(State { stages, depth, values }) }))
    }

    /// Hands the wanted variables of the next binding to `store`, if there is one.
    #[inline]
    pub fn next(&self, vm: &Vm, mut store: impl FnMut(u16, Value)) -> Result<bool> {
        let (State { stages, depth, values }, _hold) = (&mut *self.state.borrow_mut(), vm.ids.hold());
        while *depth > 0 {
            if !stages[*depth - 1].advance(vm, values)? {
                *depth -= 1;
            } else if let Some(inner) = stages.get_mut(*depth) {
                inner.open(vm, values)?;
                *depth += 1;
            } else {
                let wanted = (0..).zip(&*values).zip(&self.def.wanted).filter(|(_, is_wanted)| **is_wanted);
                wanted.for_each(|((variable, value), _)| store(variable, value.clone()));
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Stage {
    /// Starts on the matches for what the stages before it have bound.
    fn open(&mut self, vm: &Vm, values: &[Value]) -> Result<()> {
        match self {
            Self::Recall(recall) => recall.open(vm, values),
            Self::Search(search) => search.open(vm, values),
            Self::Solve(solve) => solve.open(vm, values),
        }
    }

    /// Binds the next match, if there is one.
    #[inline]
    fn advance(&mut self, vm: &Vm, values: &mut [Value]) -> Result<bool> {
        match self {
            Self::Recall(recall) => recall.advance(vm, values),
            Self::Search(search) => search.advance(vm, values),
            Self::Solve(solve) => solve.advance(vm, values),
        }
    }
}

static JOIN: TypeDef = TypeDef::named("query");

impl NativeObject for Join {
    fn type_def() -> &'static TypeDef {
        &JOIN
    }

    /// Only a suspended generator can put a join in a cycle, and leaving out its patterns and indexes merely
    /// keeps their values until the generator is gone.
    fn trace(&self, tracer: &mut Tracer<'_>) {
        let Ok(state) = self.state.try_borrow() else { return };
        tracer.values(&state.values);
        for stage in &state.stages {
            match stage {
                Stage::Recall(recall) => recall.trace(tracer),
                Stage::Search(search) => search.trace(tracer),
                Stage::Solve(solve) => solve.trace(tracer),
            }
        }
    }
}
