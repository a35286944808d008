//! The stage of a join that hands several memberships in sets to the rule engine.

use alda_compiler::bytecode::Pattern;
use alda_datalog::{self as engine, Cursor, Id, Literal, Query, Relation, Term, Variable};

use super::matcher::{Known, ground_value};
use super::planning::{Atom, Plan};
use crate::error::{Catch, ExceptionKind::TypeError, Result, error};
use crate::heap::Tracer;
use crate::value::Value;
use crate::vm::Vm;

const LARGEST_BATCH: usize = 4096;

pub(super) struct Solve {
    relations: Vec<Relation>,
    hypotheses: Vec<Literal>,
    /// Variables whose values are known each time the stage opens.
    given: Vec<(Variable, Known)>,
    output: Vec<Term>,
    every_match: bool,
    cursor: Option<Cursor>,
    cells: Vec<Id>,
    /// The rows in `cells`, and how many of them were given.
    batch: (usize, usize),
}

impl Solve {
    pub fn new(
        vm: &Vm,
        plan: &mut Plan<'_>,
        atoms: &[&Atom<'_>],
        is_needed: impl Fn(usize) -> bool,
        every_match: bool,
    ) -> Result<Self> {
        let (mut relations, mut hypotheses, mut given) = (Vec::new(), Vec::new(), Vec::new());
        for atom in atoms {
            let (shape, columns) = atom.columns();
            let mut term = |column: &Pattern| match (column, ground_value(column, plan.inputs)) {
                (Pattern::Variable(variable), _) => Term::Variable((*variable).into()),
                (_, None) => Term::Wildcard,
                (_, Some(value)) => {
                    let variable = (plan.is_bound.len() + given.len()) as Variable;
                    given.push((variable, Known::Value(value)));
                    Term::Variable(variable)
                }
            };
            hypotheses
                .push(Literal::Positive(engine::Atom::new(relations.len(), columns.iter().map(&mut term))));
            if let Some(set) = atom.source.as_set() {
                set.refresh(vm)?;
                relations.push(set.rows(vm, shape)?.0);
            }
        }

        let mut variables: Vec<usize> =
            atoms.iter().flat_map(|atom| atom.variables.iter().copied()).collect();
        variables.sort_unstable();
        variables.dedup();
        let term = |variable: usize| Term::Variable(variable as Variable);
        for (variable, other) in &plan.equalities {
            if let Known::Variable(other) = other
                && variable < other
                && [variable, other].iter().all(|it| variables.contains(it))
            {
                hypotheses.push(Literal::Equal(term(*variable), term(*other)));
            }
        }
        let mut output = Vec::new();
        for &variable in &variables {
            let known =
                if plan.is_bound[variable] { Some(Known::Variable(variable)) } else { plan.hint(variable) };
            given.extend(known.map(|known| (variable as Variable, known)));
            let is_own =
                !plan.is_bound[variable] || atoms.iter().any(|atom| atom.introduces.contains(&variable));
            output.extend((is_own && is_needed(variable)).then(|| term(variable)));
        }
        variables.iter().for_each(|&variable| plan.is_bound[variable] = true);
        Ok(Self {
            relations,
            hypotheses,
            given,
            output,
            every_match,
            cursor: None,
            cells: Vec::new(),
            batch: (0, 0),
        })
    }

    pub fn open(&mut self, vm: &Vm, values: &[Value]) -> Result<()> {
        (self.cursor, self.batch) = (None, (0, 0));
        let mut hypotheses = self.hypotheses.clone();
        for (variable, known) in &self.given {
            let Some(id) = vm.ids.find_equal(vm, known.get(values)).catch(TypeError)?.flatten() else {
                return Ok(());
            };
            hypotheses.push(Literal::Equal(Term::Variable(*variable), Term::Constant(id)));
        }
        let query = Query { hypotheses: &hypotheses, output: &self.output, every_match: self.every_match };
        let cursor = query.open(self.relations.clone(), &vm.ids.context);
        self.cursor = Some(cursor.map_err(|invalid| error!(RuleError, "this query cannot run: {invalid}"))?);
        Ok(())
    }

    #[inline]
    pub fn advance(&mut self, vm: &Vm, values: &mut [Value]) -> Result<bool> {
        if self.batch.0 == self.batch.1 && !self.fetch(vm)? {
            return Ok(false);
        }
        for (term, &id) in self.output.iter().zip(&self.cells[self.batch.1 * self.output.len()..]) {
            if let Term::Variable(variable) = term {
                values[*variable as usize].assign(vm.ids.value(id));
            }
        }
        self.batch.1 += 1;
        Ok(true)
    }

    /// Batches grow, so that a search for a witness does little more than it needs to.
    fn fetch(&mut self, vm: &Vm) -> Result<bool> {
        let Some(cursor) = self.cursor.as_mut().filter(|cursor| !cursor.is_finished()) else {
            return Ok(false);
        };
        self.cells.clear();
        let limit = (self.batch.0 * 8).clamp(2, LARGEST_BATCH);
        self.batch = (
            cursor.next_batch(&mut self.cells, limit, &vm.ids.context, |steps| vm.tick(steps as usize))?,
            0,
        );
        Ok(self.batch.0 > 0)
    }

    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.ids(|visit| {
            self.relations.iter().for_each(|relation| relation.visit_ids(visit));
            self.cursor.iter().for_each(|cursor| cursor.visit_ids(visit));
        });
    }
}
