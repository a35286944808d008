//! Looks for a cheap plan, with an effort in proportion to what running it would cost.

use smallvec::smallvec;

use super::body::Body;
use super::lower::{Choice, Lowering};
use super::{Join, Plan, Planner, Registers};

/// About what it costs to try one plan, for each register, in the units of a plan's cost.
const TRIAL_COST: f64 = 150.0;
/// The most trials, times the number of registers.
const MOST_EFFORT: usize = 4000;

impl Planner<'_> {
    pub fn plan(self, join: Join<'_>) -> Plan {
        self.plan_given(join, &[])
    }

    pub(super) fn plan_given(self, join: Join<'_>, given_aliased: &[bool]) -> Plan {
        let body = Body::new(join, given_aliased, self);
        let cautious = Search::run(&body, self.runs, false);
        if self.speculate && cautious.cost * self.runs > 1000.0 && body.conditions.iter().any(|c| c.fallible)
        {
            let bold = Search::run(&body, self.runs, true);
            if bold.cost * 3.0 < cautious.cost {
                return bold;
            }
        }
        cautious
    }
}

/// Hill climbing from several greedy starts.
struct Search<'a> {
    body: &'a Body<'a>,
    runs: f64,
    best: Plan,
    trials: usize,
}

/// A complete choice, and its cost.
type Trial = (Choice, f64);

impl<'a> Search<'a> {
    fn run(body: &'a Body<'a>, runs: f64, speculative: bool) -> Plan {
        let greedy =
            Choice { order: Registers::new(), stored: smallvec![false; body.patterns.len()], speculative };
        let lowering = Lowering::new(body, &greedy);
        let scanned = lowering.scanned.clone();
        let mut search = Self { body, runs, best: lowering.finish(), trials: 0 };
        search.improve(&greedy, &scanned);
        search.best
    }

    /// Ends with `None` when more searching would not pay.
    fn improve(&mut self, greedy: &Choice, registers: &Registers) -> Option<()> {
        let stored = Choice { stored: smallvec![true; greedy.stored.len()], ..greedy.clone() };
        let mut starts = vec![self.trial(stored)?];
        for &first in registers {
            starts.push(self.trial(Choice { order: smallvec![first], ..greedy.clone() })?);
        }
        starts.sort_by(|left, right| left.1.total_cmp(&right.1));
        starts.dedup_by(|left, right| left.0 == right.0);
        starts.into_iter().try_for_each(|start| self.climb(start))
    }

    fn climb(&mut self, mut current: Trial) -> Option<()> {
        loop {
            let before = current.1;
            let count = current.0.order.len();
            for atom in 0..current.0.stored.len() {
                self.vary(&mut current, |choice| choice.stored[atom] ^= true)?;
            }
            for (from, to) in (0..count).flat_map(|from| (0..count).map(move |to| (from, to))) {
                if from != to && from != to + 1 && from.max(to) < current.0.order.len() {
                    self.vary(&mut current, |choice| {
                        let register = choice.order.remove(from);
                        choice.order.insert(to, register);
                    })?;
                }
            }
            if current.1 >= before {
                return Some(());
            }
        }
    }

    fn vary(&mut self, current: &mut Trial, change: impl FnOnce(&mut Choice)) -> Option<()> {
        let mut choice = current.0.clone();
        change(&mut choice);
        let trial = self.trial(choice)?;
        if trial.1 < current.1 {
            *current = trial;
        }
        Some(())
    }

    fn trial(&mut self, choice: Choice) -> Option<Trial> {
        self.trials += 1;
        let effort = self.trials * self.body.cells.len().max(1);
        if effort as f64 * TRIAL_COST > self.best.cost * self.runs
            || (effort > MOST_EFFORT && self.trials > 1)
        {
            return None;
        }
        let lowering = Lowering::new(self.body, &choice);
        let order = lowering.scanned.clone();
        let plan = lowering.finish();
        let cost = plan.cost;
        if cost < self.best.cost {
            self.best = plan;
        }
        Some((Choice { order, ..choice }, cost))
    }
}
