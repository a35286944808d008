//! Reads an evaluation's results back in terms of the source program's predicates.

use crate::rewrite::Meaning;
use crate::{Context, Evaluation, Fact, Fault, Input, Invalid, Relation};

/// What has been computed of one predicate.
#[derive(Clone)]
pub(super) struct Extent {
    pub rows: Relation,
    /// The true and the undefined rows.
    pub possible: Relation,
    /// Whether these are all its rows, and not just those that were asked for.
    pub whole: bool,
}

impl Extent {
    pub fn blank(arity: usize) -> Self {
        Self { rows: Relation::new(arity), possible: Relation::new(arity), whole: true }
    }
}

impl Evaluation {
    pub(super) fn check_fact(&self, fact: &Fact) -> Result<(), Invalid> {
        match self.program.arities.get(fact.predicate) {
            None => Err(Fault::UnknownPredicate(fact.predicate).into()),
            Some(&arity) if arity != fact.row.len() => Err(Fault::Arity(fact.predicate).into()),
            Some(_) => Ok(()),
        }
    }

    /// The extent of each predicate, after an update with these inputs.
    pub(super) fn extents(&self, inputs: &[Input], context: &Context) -> Vec<Extent> {
        let mut extents: Vec<_> = self.program.arities.iter().copied().map(Extent::blank).collect();
        self.program.rules.iter().for_each(|rule| extents[rule.conclusion.predicate].whole = false);
        let unite = |all: &mut Relation, part: &Relation| match all.is_empty() {
            true => *all = part.clone(),
            false => part.for_each(|row| _ = all.insert(row, context)),
        };
        for input in inputs {
            let Extent { rows, possible, whole: true } = &mut extents[input.predicate] else { continue };
            unite(rows, &input.rows);
            input.undefined.iter().chain([&input.rows]).for_each(|part| unite(possible, part));
        }
        let Some(engine) = &self.engine else { return extents };
        let logic = &engine.compiled.logic;
        let mut twins: Vec<_> = (0..logic.predicates.len()).collect();
        for (twin, signature) in logic.predicates.iter().enumerate() {
            if let Meaning::Possible(predicate) = signature.meaning {
                twins[predicate] = twin;
            }
        }
        for (predicate, _) in logic.derived().into_iter().enumerate().filter(|&(_, derived)| derived) {
            let (source, whole) = match logic.predicates[predicate].meaning {
                Meaning::Declared => (predicate, true),
                Meaning::Demanded(source, _) => (source, false),
                _ => continue,
            };
            if let Some(extent) = extents.get_mut(source) {
                unite(&mut extent.rows, engine.state.database.relation(predicate));
                unite(&mut extent.possible, engine.state.database.relation(twins[predicate]));
                extent.whole |= whole;
            }
        }
        extents
    }

    /// Whether some recursion was converted, so that not all premises were computed.
    pub(super) fn skips_premises(&self) -> bool {
        let mut predicates = self.engine.iter().flat_map(|engine| &engine.compiled.logic.predicates);
        predicates.any(|signature| matches!(signature.meaning, Meaning::Reached(..)))
    }
}
