//! A variant of a clause with its plans, which are revised as the tables grow and shrink.

use smallvec::SmallVec;

use super::database::{Database, Role, locate};
use super::variant::{Recipe, Variant};
use crate::plan::{Catalog, Join, Mode, Plan, Planner};
use crate::program::Reading;
use crate::rewrite::Component;
use crate::store::Columns;
use crate::{Context, Literal, Relation, Term};

/// A plan holds while no table is more than this many times larger or smaller than it was.
const SIZE_TOLERANCE: usize = 3;
/// Tables below this size all count as the same.
const SMALL: usize = 8;
const MOST_PLANS: usize = 6;

#[derive(Debug)]
pub(crate) struct Task {
    pub variant: Variant,
    pub recipe: Recipe,
    /// The tables that it reads, and whether each must have rows for there to be any results.
    tables: SmallVec<[(usize, bool); 4]>,
    /// The latest first.
    plans: Vec<Fitted>,
    runs: u64,
    speculate: bool,
}

/// A plan, and what it was made for.
#[derive(Debug)]
pub(crate) struct Fitted {
    pub plan: Plan,
    /// The steps that its last run took, or at first an estimate.
    pub steps: u64,
    tables: SmallVec<[(usize, Columns); 4]>,
    /// The run at which to plan again. As runs add up, so does the case for an index.
    expiry: u64,
}

impl Task {
    pub fn new(variant: Variant, recipe: Recipe) -> Self {
        let mut tables = SmallVec::new();
        for literal in &recipe.hypotheses {
            literal.visit_atoms(&mut |atom, reading| {
                tables.push((atom.predicate, reading == Reading::Positive))
            });
        }
        Self { variant, recipe, tables, plans: Vec::new(), runs: 0, speculate: true }
    }

    #[inline]
    pub fn is_idle(&self, database: &Database) -> bool {
        self.tables.iter().any(|&(table, needed)| needed && database.table(table).is_empty())
    }

    /// The plan that was made last, if any.
    pub fn latest_plan(&self) -> Option<&Plan> {
        self.plans.first().map(|fitted| &fitted.plan)
    }

    /// A plan for one more run on the tables as they are.
    #[inline]
    pub fn plan(&mut self, database: &Database, component: &Component, context: &Context) -> &mut Fitted {
        self.runs += 1;
        let fits = |fitted: &Fitted| {
            self.tables.iter().zip(&fitted.tables).all(|(&(table, _), &(size, aliased))| {
                let table = database.table(table);
                let now = table.len().max(SMALL);
                now <= size * SIZE_TOLERANCE && size <= now * SIZE_TOLERANCE && table.aliased() == aliased
            })
        };
        match self.plans.iter().position(fits) {
            Some(index) if self.runs < self.plans[index].expiry => &mut self.plans[index],
            expired => self.plan_afresh(expired, database, component, context),
        }
    }

    #[cold]
    fn plan_afresh(
        &mut self,
        expired: Option<usize>,
        database: &Database,
        component: &Component,
        context: &Context,
    ) -> &mut Fitted {
        let Recipe { hypotheses, guards, output, premises, .. } = &self.recipe;
        let mode = if self.variant.lists() { Mode::Rows } else { Mode::Sets };
        let join = Join { hypotheses, guards: *guards, given: &[], output, premises, mode };
        let runs = self.runs as f64;
        let index_share = &|table| {
            let (predicate, Role::Full) = locate(table) else { return 1.0 };
            // Other rules and other evaluations can use an index too.
            let others = database.relation(predicate).plans();
            match self.variant {
                // An index on a growing table must take in all later rows too. Many readers share that.
                Variant::Delta(_) if component.recurs_through(predicate) => {
                    40.0 / (runs * component.readers_of(predicate).len().max(5) as f64)
                }
                Variant::Whole => 1.0 / runs.max(others + 1.0),
                _ => 0.25 / runs.max(others + 1.0),
            }
        };
        let planner = Planner {
            catalog: database,
            aliases: context.aliases(),
            index_share,
            runs,
            speculate: self.speculate,
        };
        let plan = planner.plan(join);
        let whole =
            self.tables.iter().map(|&(table, _)| locate(table)).filter(|&(_, role)| role == Role::Full);
        Relation::count_plan(whole.map(|(predicate, _)| database.relation(predicate)));
        let tables = self.tables.iter().map(|&(table, _)| database.table(table));
        let tables = tables.map(|table| (table.len().max(SMALL), table.aliased())).collect();
        let expiry = self.runs * if plan.cost > 5000.0 { 2 } else { 8 };
        expired.map(|index| self.plans.remove(index));
        self.plans.truncate(MOST_PLANS - 1);
        self.plans.insert(0, Fitted { steps: (plan.cost / 4.0) as u64, plan, tables, expiry });
        &mut self.plans[0]
    }

    /// From now on, runs fallible calls only after the hypotheses to their left.
    pub fn stop_speculating(&mut self) {
        self.speculate = false;
        self.plans.clear();
    }

    #[inline]
    pub fn may_give_aliases(&self, database: &Database, context: &Context) -> bool {
        let aliases = context.aliases();
        let brings_alias = |literal: &Literal| match literal {
            Literal::Positive(atom) => !database.table(atom.predicate).aliased().is_empty(),
            Literal::Call(call) => !call.outputs.is_empty(),
            Literal::Aggregate(_) => true,
            Literal::Equal(..) => {
                literal.outer_terms().any(|term| matches!(term, Term::Constant(id) if aliases.is_alias(id)))
            }
            Literal::Negative(_) | Literal::NotEqual(..) => false,
        };
        !aliases.is_unused()
            && (self.recipe.hypotheses.iter().any(brings_alias)
                || self
                    .recipe
                    .output
                    .iter()
                    .any(|&term| matches!(term, Term::Constant(id) if aliases.is_alias(id))))
    }
}
