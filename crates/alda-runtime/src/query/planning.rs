//! Groups the memberships of a join into stages, and orders the stages so that each is tied to an earlier one.

use alda_compiler::bytecode::{JoinDef, Membership, Pattern};
use alda_datalog::MAX_ARITY;
use smallvec::SmallVec;

use super::history::Recall;
use super::matcher::{Known, Matcher, any_leaf, ground_value};
use super::search::{Role, Search};
use super::solve::Solve;
use super::{Stage, is_indexable};
use crate::error::Result;
use crate::object::Special;
use crate::process::HistoryView;
use crate::types::set::Shape;
use crate::value::Value;
use crate::vm::{Vm, grow_stack};

/// A membership that takes part in the join.
pub(super) struct Atom<'a> {
    pub pattern: &'a Pattern,
    pub source: &'a Value,
    pub variables: SmallVec<[usize; 4]>,
    /// The variables that no earlier clause has.
    pub introduces: SmallVec<[usize; 4]>,
    /// Whether it is a term of the condition, and not a clause.
    is_test: bool,
}

impl Atom<'_> {
    /// The shape in which the engine would see the source, and the pattern for each column.
    pub fn columns(&self) -> (Shape, &[Pattern]) {
        match self.pattern {
            Pattern::Tuple(parts) => (Shape::Tuple(parts.len()), parts),
            whole => (Shape::Bare, std::slice::from_ref(whole)),
        }
    }
}

/// What is known as the stages are laid out.
pub(super) struct Plan<'a> {
    pub inputs: &'a [Value],
    pub is_bound: SmallVec<[bool; 16]>,
    /// Each variable with something that it must equal. Those between two variables are here both ways.
    pub equalities: Vec<(usize, Known)>,
}

pub(super) fn stages(vm: &Vm, def: &JoinDef, inputs: &[Value]) -> Result<Vec<Stage>> {
    let (atoms, is_present) = atoms(def, inputs);
    let mut plan =
        Plan { inputs, is_bound: smallvec::smallvec![false; def.wanted.len()], equalities: Vec::new() };
    for (variable, other) in def.equalities.iter().filter(|(variable, _)| is_present[usize::from(*variable)])
    {
        plan.add_equality(vm, usize::from(*variable), other, &is_present);
    }
    if let [atom] = &*atoms {
        let role = if def.keeps_duplicates { Role::Loop } else { Role::Outermost };
        return Ok(vec![plan.stage(vm, atom, role)?]);
    }

    let mut groups = plan.groups(vm, &atoms)?;
    let is_alone = groups.len() == 1;
    let mut stages = Vec::with_capacity(groups.len());
    while !groups.is_empty() {
        let is_tied = |group: &Vec<&Atom<'_>>| {
            group.iter().flat_map(|atom| &atom.variables).any(|&it| plan.follows(it))
        };
        let group = groups.remove(groups.iter().position(is_tied).unwrap_or(0));
        let role = if stages.is_empty() { Role::Outermost } else { Role::Inner };
        stages.push(match *group {
            [atom] => plan.stage(vm, atom, role)?,
            _ => {
                let is_needed = |variable: usize| !is_alone || def.wanted[variable];
                Stage::Solve(Box::new(Solve::new(vm, &mut plan, &group, is_needed, def.keeps_duplicates)?))
            }
        });
    }
    Ok(stages)
}

/// The clauses up to the first whose inputs could not be computed, then the tests that can join them. Also, for
/// each variable, whether they have it.
fn atoms<'a>(def: &'a JoinDef, inputs: &'a [Value]) -> (SmallVec<[Atom<'a>; 2]>, SmallVec<[bool; 16]>) {
    let is_ready = |it: &&Membership| {
        let mut is_missing =
            |part: &Pattern| matches!(part, Pattern::Input(at) if !inputs[usize::from(*at)].is_bound());
        inputs[usize::from(it.source)].is_bound() && !any_leaf(&it.pattern, &mut is_missing)
    };
    let atom = |it: &'a Membership| {
        let mut variables = SmallVec::new();
        any_leaf(&it.pattern, &mut |part| {
            if let Pattern::Variable(variable) = part {
                variables.push(usize::from(*variable));
            }
            false
        });
        Atom {
            pattern: &it.pattern,
            source: &inputs[usize::from(it.source)],
            variables,
            introduces: SmallVec::new(),
            is_test: false,
        }
    };
    let mut is_present: SmallVec<[bool; 16]> = smallvec::smallvec![false; def.wanted.len()];
    let mut atoms: SmallVec<[Atom<'a>; 2]> = def.clauses.iter().take_while(is_ready).map(atom).collect();
    for atom in &mut atoms {
        atom.introduces.extend(
            atom.variables.iter().copied().filter(|&it| !std::mem::replace(&mut is_present[it], true)),
        );
    }
    let tests = def.tests.iter().filter(is_ready).map(|test| Atom { is_test: true, ..atom(test) });
    atoms.extend(tests.filter(|it| is_indexable(it.source) && it.variables.iter().all(|&it| is_present[it])));
    (atoms, is_present)
}

impl Plan<'_> {
    fn add_equality(&mut self, vm: &Vm, variable: usize, other: &Pattern, is_present: &[bool]) {
        match (other, ground_value(other, self.inputs)) {
            (&Pattern::Variable(other), _) if is_present[usize::from(other)] => {
                self.equalities.extend([
                    (variable, Known::Variable(other.into())),
                    (other.into(), Known::Variable(variable)),
                ]);
            }
            // An index finds only what hashes alike, and an `__eq__` may accept more.
            (_, Some(value))
                if value.is_bound()
                    && vm.find_override(&value, Special::Eq).is_none()
                    && vm.hash(&value).is_ok() =>
            {
                self.equalities.push((variable, Known::Value(value)));
            }
            _ => {}
        }
    }

    /// The variables that must equal this one, itself included.
    fn peers(&self, variable: usize) -> impl Iterator<Item = usize> {
        let others = self.equalities.iter().filter(move |(it, _)| *it == variable);
        others
            .filter_map(|(_, other)| if let Known::Variable(it) = other { Some(*it) } else { None })
            .chain([variable])
    }

    /// Whether the stages so far decide the variable's value.
    fn follows(&self, variable: usize) -> bool {
        self.peers(variable).any(|peer| self.is_bound[peer])
    }

    /// What an unbound variable must equal, if that is known by now.
    pub fn hint(&self, variable: usize) -> Option<Known> {
        let is_known = |known: &Known| !matches!(known, Known::Variable(other) if !self.is_bound[*other]);
        self.equalities
            .iter()
            .find(|(it, known)| *it == variable && is_known(known))
            .map(|(_, known)| known.clone())
    }

    /// The atoms of each stage, in the order written.
    fn groups<'a>(&self, vm: &Vm, atoms: &'a [Atom<'a>]) -> Result<Vec<Vec<&'a Atom<'a>>>> {
        let suits: Vec<bool> = atoms.iter().map(|atom| self.suits_engine(vm, atom)).collect::<Result<_>>()?;
        let are_tied = |a: &Atom<'_>, b: &Atom<'_>| {
            a.variables.iter().flat_map(|&it| self.peers(it)).any(|peer| b.variables.contains(&peer))
        };
        // Each atom is labelled with the first of its group.
        let mut labels: Vec<usize> = (0..atoms.len()).collect();
        for (later, earlier) in
            (0..atoms.len()).flat_map(|later| (0..later).map(move |earlier| (later, earlier)))
        {
            if suits[later] && suits[earlier] && are_tied(&atoms[later], &atoms[earlier]) {
                let (kept, merged) = (labels[later].min(labels[earlier]), labels[later].max(labels[earlier]));
                labels.iter_mut().filter(|label| **label == merged).for_each(|label| *label = kept);
            }
        }
        let group = |label: usize| {
            atoms.iter().zip(&labels).filter(|(_, it)| **it == label).map(|(it, _)| it).collect()
        };
        Ok((0..atoms.len()).filter(|&at| labels[at] == at).map(group).collect())
    }

    fn suits_engine(&self, vm: &Vm, atom: &Atom<'_>) -> Result<bool> {
        let (Some(set), true) = (atom.source.as_set(), is_indexable(atom.source)) else { return Ok(false) };
        let (shape, columns) = atom.columns();
        let is_flat =
            |it: &Pattern| !matches!(it, Pattern::Tuple(_)) || ground_value(it, self.inputs).is_some();
        // Giving each whole tuple an id would double the set, and a hash lookup serves as well.
        let holds_tuples =
            || Ok(set.existing_rows(shape).is_none() && matches!(set.any(vm)?, Some(Value::Tuple(_))));
        match shape {
            Shape::Bare => holds_tuples().map(|holds_tuples: bool| !holds_tuples),
            Shape::Tuple(arity) => Ok(arity <= MAX_ARITY && columns.iter().all(is_flat)),
        }
    }

    fn stage(&mut self, vm: &Vm, atom: &Atom<'_>, role: Role) -> Result<Stage> {
        let matcher = self.matcher(atom);
        match atom.source.as_native::<HistoryView>() {
            Some(&view) => Recall::new(vm, matcher, view, atom.is_test).map(Stage::Recall),
            None => Search::new(vm, matcher, atom.source, role).map(Stage::Search),
        }
    }

    /// The matcher for an atom as the next stage, after which its variables are bound.
    fn matcher(&mut self, atom: &Atom<'_>) -> Matcher {
        let matcher = self.matcher_for(atom.pattern, atom, &mut SmallVec::new());
        atom.variables.iter().for_each(|&variable| self.is_bound[variable] = true);
        matcher
    }

    fn matcher_for(&self, pattern: &Pattern, atom: &Atom<'_>, seen: &mut SmallVec<[usize; 4]>) -> Matcher {
        match pattern {
            Pattern::Tuple(parts) => Matcher::Tuple(grow_stack(|| {
                parts.iter().map(|part| self.matcher_for(part, atom, seen)).collect()
            })),
            Pattern::Variable(variable) => {
                let variable = usize::from(*variable);
                let is_repeat = seen.contains(&variable);
                seen.push(variable);
                match (self.is_bound[variable], is_repeat) {
                    (true, false) if atom.introduces.contains(&variable) => Matcher::Rebind(variable),
                    (true, _) => Matcher::Equal(Known::Variable(variable)),
                    (false, true) => Matcher::Repeat(variable),
                    (false, false) => Matcher::Bind { variable, hint: self.hint(variable) },
                }
            }
            _ => ground_value(pattern, self.inputs)
                .map_or(Matcher::Anything, |value| Matcher::Equal(Known::Value(value))),
        }
    }
}
