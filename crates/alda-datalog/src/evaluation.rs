//! A program's goals, kept up to date across changes to its inputs.

use std::sync::Arc;

use crate::eval::{Change, Engine, Role};
use crate::host::HostLink;
use crate::plan::Catalog;
use crate::rewrite::{self, Strategy, Supply, distinct_variables};
use crate::{
    Atom, Context, Fault, Host, Id, Invalid, Predicate, Program, Relation, RuleProfile, Stamp, Term,
};

/// From this many updates on, the inputs are expected to keep changing.
const UPDATES_TO_ADAPT: usize = 4;

/// The rows given for one predicate: all of a base predicate's, or extra facts for a derived one.
#[derive(Clone, Debug)]
pub struct Input {
    /// Which predicate.
    pub predicate: Predicate,
    /// The true rows.
    pub rows: Relation,
    /// The rows that are neither true nor false, if there can be any.
    pub undefined: Option<Relation>,
}

impl Input {
    /// An input with no undefined rows.
    pub fn new(predicate: Predicate, rows: Relation) -> Self {
        Self { predicate, rows, undefined: None }
    }
}

/// Why an evaluation failed.
#[derive(Debug, thiserror::Error)]
pub enum Error<E> {
    /// An input or a fact does not fit the program.
    #[error(transparent)]
    Invalid(#[from] Invalid),
    /// The host failed.
    #[error("{error}")]
    Host {
        /// The host's own error.
        error: E,
        /// The index of the rule that was running.
        rule: Option<usize>,
    },
}

/// Computes the goals of a program, and keeps them up to date.
///
/// Create it once, then call [`update`](Self::update) before each read of [`rows`](Self::rows). The first
/// update computes only what the goals need. Later ones compare the inputs' [stamps](Relation::stamp), and
/// do work in proportion to what has changed. No input is kept between calls.
///
/// After a failed update every goal is empty, and the next update starts afresh.
#[derive(Debug)]
pub struct Evaluation {
    pub(crate) program: Arc<Program>,
    goals: Vec<Atom>,
    /// Stands for a goal's rows when it has none.
    blanks: Vec<Relation>,
    supplies: Vec<Supply>,
    pub(crate) strategy: Strategy,
    /// How many updates have had work to do.
    updates: usize,
    pub(crate) engine: Option<Engine>,
    /// The compiled predicates that inputs go to.
    sockets: Vec<Socket>,
    /// Whether the engine's results are complete for the stamps in the sockets.
    current: bool,
    /// The steps that the host has not yet heard of.
    steps: u64,
    profile: Option<Vec<RuleProfile>>,
}

#[derive(Debug)]
struct Socket {
    source: Predicate,
    undefined: bool,
    target: Predicate,
    /// Holds the place of the input between updates.
    blank: Relation,
    seen: Option<Stamp>,
}

impl Evaluation {
    /// Prepares to compute the `goals` of `program`.
    ///
    /// A goal's answer has one column for each wildcard and each distinct variable, in order.
    /// [`Atom::whole`] asks for a whole predicate.
    pub fn new(program: impl Into<Arc<Program>>, goals: Vec<Atom>) -> Result<Self, Invalid> {
        let program = program.into();
        program.validate()?;
        goals.iter().try_for_each(|goal| program.check_atom(goal))?;
        let columns = |goal: &Atom| {
            distinct_variables(&goal.terms).len()
                + goal.terms.iter().filter(|&&term| term == Term::Wildcard).count()
        };
        Ok(Self {
            blanks: goals.iter().map(|goal| Relation::new(columns(goal))).collect(),
            supplies: vec![Supply::default(); program.arities.len()],
            program,
            goals,
            strategy: Strategy::default(),
            updates: 0,
            engine: None,
            sockets: Vec::new(),
            current: false,
            steps: 0,
            profile: None,
        })
    }

    /// The program that is evaluated.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// Brings the goals up to date with `inputs`. A predicate that has no input is given no rows.
    pub fn update<H: Host>(
        &mut self,
        inputs: &[Input],
        context: &Context,
        host: &mut H,
    ) -> Result<(), Error<H::Error>> {
        if !self.connect(inputs)? {
            return Ok(());
        }
        // The engine comes back only if it finishes, so even a panic in the host leaves nothing half done.
        let Some(mut engine) = self.engine.take() else { return Ok(()) };
        let mut link = HostLink::new(host, self.steps);
        let result = engine.update(context, &mut link, self.profile.as_deref_mut());
        self.steps = link.steps;
        result.map_err(|rule| link.into_error(rule))?;
        (self.engine, self.current) = (Some(engine), true);
        self.disconnect();
        Ok(())
    }

    /// The true rows of goal number `goal`. Drop any clone before the next update, or that will copy it.
    pub fn rows(&self, goal: usize) -> &Relation {
        let rows = |engine| Engine::relation(engine, engine.compiled.goals[goal].rows);
        self.engine.as_ref().and_then(rows).unwrap_or(&self.blanks[goal])
    }

    /// The rows of goal number `goal` that are neither true nor false.
    pub fn undefined(&self, goal: usize) -> &Relation {
        let rows = |engine| Engine::relation(engine, engine.compiled.goals[goal].undefined);
        self.engine.as_ref().and_then(rows).unwrap_or(&self.blanks[goal])
    }

    /// Measures the work of each rule from now on. This reads the system's clock.
    pub fn enable_profile(&mut self) {
        self.profile.get_or_insert_with(|| vec![RuleProfile::default(); self.program.rules.len()]);
    }

    /// The work of each rule since [`enable_profile`](Self::enable_profile), and empty before it.
    pub fn profile(&self) -> &[RuleProfile] {
        self.profile.as_deref().unwrap_or_default()
    }

    /// An estimate of the memory held.
    pub fn bytes(&self) -> usize {
        self.engine.as_ref().map_or(0, |engine| engine.state.database.bytes())
    }

    /// Every relation that the evaluation holds, which includes none of its inputs.
    pub fn relations(&self) -> impl Iterator<Item = &Relation> {
        self.engine.iter().flat_map(|engine| engine.state.database.relations())
    }

    /// Visits every id that the evaluation holds, some more than once.
    pub fn visit_ids(&self, visit: &mut dyn FnMut(Id)) {
        let mut visit_term = |term| {
            if let Term::Constant(id) = term {
                visit(id);
            }
        };
        let atoms = self.goals.iter().chain(self.program.rules.iter().map(|rule| &rule.conclusion));
        atoms.flat_map(|atom| &atom.terms).for_each(|&term| visit_term(term));
        self.program
            .rules
            .iter()
            .flat_map(|rule| &rule.hypotheses)
            .for_each(|literal| literal.visit_terms(&mut visit_term));
        self.engine
            .iter()
            .flat_map(|engine| engine.state.database.relations())
            .for_each(|relation| relation.visit_ids(visit));
    }

    /// Lends the inputs and their changes to the engine, if it has work to do. Returns whether it has.
    fn connect(&mut self, inputs: &[Input]) -> Result<bool, Invalid> {
        self.prepare(inputs)?;
        let Some(engine) = &mut self.engine else { return Ok(false) };
        let stamp = |socket: &Socket| socket.input(inputs).map(Relation::stamp);
        if self.current && self.sockets.iter().all(|socket| socket.seen == stamp(socket)) {
            return Ok(false);
        }
        self.updates += 1;
        if self.updates >= UPDATES_TO_ADAPT && engine.compiled.could_adapt {
            (self.strategy.changing, self.engine) = (true, None);
            return self.connect(inputs);
        }
        let database = &mut engine.state.database;
        for socket in &mut self.sockets {
            let relation = socket.input(inputs);
            let seen = std::mem::replace(&mut socket.seen, relation.map(Relation::stamp));
            *database.relation_mut(socket.target) = relation.unwrap_or(&socket.blank).clone();
            match relation
                .zip(seen)
                .filter(|_| seen != socket.seen)
                .and_then(|(relation, seen)| relation.tables_since(seen))
            {
                _ if seen == socket.seen => {}
                Some((added, removed)) => {
                    *database.get_mut(socket.target, Role::Added) = added;
                    *database.get_mut(socket.target, Role::Removed) = removed;
                    database.list_change(socket.target);
                }
                None => database.set_change(socket.target, Change::Unknown),
            }
        }
        Ok(true)
    }

    fn disconnect(&mut self) {
        if let Some(engine) = &mut self.engine {
            self.sockets
                .iter()
                .for_each(|socket| *engine.state.database.relation_mut(socket.target) = socket.blank.clone());
        }
    }

    /// Checks the inputs, and compiles the program unless it has been for inputs of these kinds.
    pub(crate) fn prepare(&mut self, inputs: &[Input]) -> Result<(), Invalid> {
        for Input { predicate, rows, undefined } in inputs {
            let &arity = self.program.arities.get(*predicate).ok_or(Fault::UnknownPredicate(*predicate))?;
            if undefined.iter().chain([rows]).any(|relation| relation.arity() != arity) {
                return Err(Fault::Arity(*predicate).into());
            }
            let supply = &mut self.supplies[*predicate];
            supply.size = rows.len();
            supply.rows |= !rows.is_empty();
            supply.undefined |= undefined.as_ref().is_some_and(|undefined| !undefined.is_empty());
            if let Some(engine) = &self.engine
                && let port = engine.compiled.inputs[*predicate]
                && ((supply.rows && port.rows.is_none()) || (supply.undefined && port.undefined.is_none()))
            {
                self.engine = None;
            }
        }
        if self.engine.is_none() {
            let compiled = rewrite::compile(&self.program, &self.goals, &self.supplies, self.strategy);
            self.sockets.clear();
            for (source, port) in compiled.inputs.iter().enumerate() {
                for (target, undefined) in [(port.rows, false), (port.undefined, true)] {
                    let blank = || Relation::new(self.program.arities[source]);
                    self.sockets.extend(target.map(|target| Socket {
                        source,
                        undefined,
                        target,
                        blank: blank(),
                        seen: None,
                    }));
                }
            }
            self.engine = Some(Engine::new(compiled));
            self.current = false;
        }
        Ok(())
    }

    /// Lends the inputs to the engine while `look` runs, without taking in their changes.
    pub(crate) fn with_inputs<T>(
        &mut self,
        inputs: &[Input],
        look: impl FnOnce(&Engine) -> T,
    ) -> Result<T, Invalid> {
        self.prepare(inputs)?;
        let engine = self.engine.as_mut().expect("the program was just compiled");
        for socket in &self.sockets {
            *engine.state.database.relation_mut(socket.target) =
                socket.input(inputs).unwrap_or(&socket.blank).clone();
        }
        let result = look(engine);
        self.disconnect();
        Ok(result)
    }
}

impl Socket {
    fn input<'a>(&self, inputs: &'a [Input]) -> Option<&'a Relation> {
        // Inputs usually come in the order of their predicates.
        let is_own = |input: &&Input| input.predicate == self.source;
        let sorted = || inputs.get(inputs.binary_search_by_key(&self.source, |input| input.predicate).ok()?);
        let input = sorted().or_else(|| inputs.iter().find(is_own))?;
        if self.undefined { input.undefined.as_ref() } else { Some(&input.rows) }
    }
}
