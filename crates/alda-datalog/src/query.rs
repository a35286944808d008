//! Conjunctive queries over relations, answered lazily.

use std::fmt;

use crate::exec::{Machine, RowSink, Site};
use crate::host::{BudgetLink, Halt};
use crate::plan::{Catalog, Join, Mode, Plan, Planner};
use crate::scope::Variables;
use crate::store::{Row, Table};
use crate::validate::{check_bindings, check_size};
use crate::{Context, Fault, Id, Invalid, Literal, Relation, Term};

/// A conjunction to match against some relations.
#[derive(Clone, Copy, Debug)]
pub struct Query<'a> {
    /// Atoms, negated atoms, equalities and inequalities. An atom's predicate is an index into the
    /// relations that the query is opened on.
    pub hypotheses: &'a [Literal],
    /// What to give for each match.
    pub output: &'a [Term],
    /// Whether each match, wildcards included, must give exactly one row. Otherwise each distinct row comes
    /// at least once, which can be far cheaper.
    pub every_match: bool,
}

impl Query<'_> {
    /// Plans the query, for the relations as they are now.
    pub fn open(&self, relations: Vec<Relation>, context: &Context) -> Result<Cursor, Invalid> {
        self.check(&relations)?;
        let mode = if self.every_match { Mode::Matches } else { Mode::Rows };
        let join = Join {
            hypotheses: self.hypotheses,
            guards: 0,
            given: &[],
            output: self.output,
            premises: &[],
            mode,
        };
        let index_share = &|id: usize| 0.25 / (relations[id].plans() + 1.0);
        let planner = Planner {
            catalog: &relations,
            aliases: context.aliases(),
            index_share,
            runs: 1.0,
            speculate: false,
        };
        let plan = planner.plan(join);
        Relation::count_plan(relations.iter());
        Ok(Cursor { plan, relations: Some(relations), position: None })
    }

    fn check(&self, relations: &[Relation]) -> Result<(), Invalid> {
        check_size(self.hypotheses, self.output)?;
        for (position, literal) in self.hypotheses.iter().enumerate() {
            let fault = match literal {
                Literal::Positive(atom) | Literal::Negative(atom) => match relations.get(atom.predicate) {
                    None => Fault::UnknownPredicate(atom.predicate),
                    Some(relation) if relation.arity() != atom.terms.len() => Fault::Arity(atom.predicate),
                    Some(_) => continue,
                },
                Literal::Equal(..) | Literal::NotEqual(..) => continue,
                Literal::Call(_) | Literal::Aggregate(_) => Fault::NeedsHost,
            };
            return Err(Invalid { rule: None, hypothesis: Some(position), fault });
        }
        check_bindings(self.hypotheses, self.output, &Variables::default(), Variables::default())
    }
}

impl Catalog for Vec<Relation> {
    #[inline]
    fn table(&self, id: usize) -> &Table {
        self[id].table()
    }
}

/// The remaining answers to a query. It owns a snapshot of its relations, and lets go of them at the end.
pub struct Cursor {
    plan: Plan,
    relations: Option<Vec<Relation>>,
    /// The registers at the last answer given.
    position: Option<Row>,
}

impl Cursor {
    /// Appends up to `limit` answers to `rows`, and returns how many. Fewer means that there are no more.
    ///
    /// `tick` hears of the steps taken, also during a long search that finds nothing. If it fails, the
    /// cursor ends.
    pub fn next_batch<E>(
        &mut self,
        rows: &mut Vec<Id>,
        limit: usize,
        context: &Context,
        mut tick: impl FnMut(u64) -> Result<(), E>,
    ) -> Result<usize, E> {
        let mut result = Ok(());
        let count = self.advance(rows, limit, context, &mut |steps| {
            result = tick(steps);
            result.is_ok()
        });
        result.map(|()| count)
    }

    /// Whether the cursor is known to have no more answers.
    pub fn is_finished(&self) -> bool {
        self.relations.is_none()
    }

    /// Visits every id that the cursor holds, some more than once.
    pub fn visit_ids(&self, visit: &mut dyn FnMut(Id)) {
        self.plan.visit_ids(visit);
        self.relations.iter().flatten().for_each(|relation| relation.visit_ids(visit));
    }

    fn advance(
        &mut self,
        rows: &mut Vec<Id>,
        limit: usize,
        context: &Context,
        tick: &mut dyn FnMut(u64) -> bool,
    ) -> usize {
        let Some(relations) = self.relations.as_ref().filter(|_| limit > 0) else { return 0 };
        let mut sink = RowSink { ids: std::mem::take(rows), rows: 0, limit };
        let mut link =
            BudgetLink(|steps, _: &dyn Fn() -> usize| if tick(steps) { Ok(()) } else { Err(Halt::Fatal) });
        let mut machine =
            Machine::new(&self.plan, Site { catalog: relations, context }, &mut link, &mut sink);
        if let Some(position) = &self.position {
            machine.resume(position);
        }
        self.position = (machine.run() == Err(Halt::Enough)).then(|| machine.registers().into());
        drop(machine);
        if self.position.is_none() {
            self.relations = None;
        }
        *rows = sink.ids;
        sink.rows
    }
}

impl fmt::Debug for Cursor {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Cursor").field("finished", &self.is_finished()).finish_non_exhaustive()
    }
}
