//! The forms in which a clause runs: which tables its atoms read, what guards it, and what it gives.

use super::database::Role;
use super::key_order;
use crate::rewrite::{Component, Logic, edge};
use crate::scope::{self, Variables};
use crate::{Aggregate, Atom, Best, Literal, Predicate, Term};

/// A position is that of a hypothesis in the clause. A mask has a bit for each atom of a clause or an
/// aggregate that has changed, counted by [`Literal::visit_atoms`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Variant {
    /// Derives from all rows.
    Whole,
    /// Derives from the last round's rows at a position.
    Delta(usize),
    /// Derives from what a change to another component has made true at a position.
    Gain(usize),
    /// Finds the edges of a [`Closure`](crate::rewrite::Closure) that a step follows, given the position of
    /// its recursive atom and the column that it changes.
    Edges(usize, usize),
    /// Derives again what is equal to a removed row, or a rival to it.
    Rederive,
    /// Finds the rows that had a derivation from what a change has made false at the masked atoms.
    Loss(u64),
    /// Finds the rows that have a derivation from a suspect row at a position.
    Spread(usize),
    /// Finds the groups that match a change at the masked atoms of the aggregate.
    Touch(u64),
    /// Finds the old summaries of stale groups.
    Outdated,
    /// Lists the old summaries of stale groups, each followed by the summaries of what has been added and
    /// removed at a position of the aggregate.
    Adjust(usize),
    /// Derives again the rows that were reset to undefined.
    Revisit,
    /// Finds the premises at a position of the derivations of the frontier.
    Premises(usize),
    /// Lists the derivations of the suspects: each conclusion, followed by its recursive premises.
    Support,
    /// Proves rows of the frontier from proved rows.
    Check,
    /// Proves checked rows from the rows last proved at a position.
    Prove(usize),
}

/// A variant of a clause, spelt out. Its atoms name [tables](Role::of).
#[derive(Debug)]
pub(crate) struct Recipe {
    pub hypotheses: Vec<Literal>,
    pub guards: usize,
    pub output: Vec<Term>,
    /// See [`Join::premises`](crate::plan::Join::premises).
    pub premises: Vec<usize>,
    /// The predicate that the results belong to.
    pub target: Predicate,
    /// The target's table of rows that are not wanted again.
    pub known: Option<Role>,
    /// Set if results compete with the known rows. They are then in [`key_order`].
    pub best: Option<Best>,
}

impl Variant {
    /// Whether the results are wanted as a list, since they are not rows of a predicate.
    pub fn lists(self) -> bool {
        matches!(self, Self::Adjust(_) | Self::Support)
    }

    pub fn apply(self, logic: &Logic, component: &Component, clause: usize) -> Recipe {
        let clause = &logic.clauses[clause];
        let conclusion = &clause.conclusion;
        let target = conclusion.predicate;
        let mut recipe = Recipe {
            hypotheses: clause.hypotheses.clone(),
            guards: clause.guards,
            output: conclusion.terms.clone(),
            premises: Vec::new(),
            target,
            known: None,
            best: None,
        };
        let proving = matches!(self, Self::Check | Self::Prove(_));
        for literal in &mut recipe.hypotheses {
            let role =
                |read| if proving && component.recurs_through(read) { Role::Proved } else { Role::Full };
            literal.rename(&mut |read, _| role(read).of(read));
        }
        let concluded = |role: Role| conclusion.on(role.of(target));
        let best = logic.predicates[target].best;
        let without = |column: Option<usize>, mut atom: Atom| {
            column.into_iter().for_each(|column| atom.terms[column] = Term::Wildcard);
            atom
        };
        let stale = || without(conclusion.terms.len().checked_sub(1), concluded(Role::Stale));
        match self {
            Self::Whole => {}
            Self::Delta(position) => recipe.read(position, Role::Delta),
            Self::Gain(position) => match &clause.hypotheses[position] {
                Literal::Negative(atom) => recipe.guard(atom.on(Role::Removed.of(atom.predicate))),
                Literal::Aggregate(_) => recipe.guard(stale()),
                _ => recipe.read(position, Role::Added),
            },
            Self::Edges(position, column) => {
                recipe.hypotheses.remove(position);
                recipe.output = edge(clause, position, column).into_iter().flatten().collect();
            }
            Self::Rederive => recipe.guard(without(best.map(|best| best.column), concluded(Role::Removed))),
            Self::Loss(mask) => recipe.lose(mask, concluded(Role::Full)),
            Self::Spread(position) => {
                recipe.read(position, Role::Suspect);
                recipe.lose(0, concluded(Role::Full));
            }
            Self::Touch(mask) => recipe.touch(mask),
            Self::Outdated | Self::Adjust(_) => {
                let aggregate = recipe.hypotheses.pop();
                (recipe.hypotheses, recipe.guards) = (vec![Literal::Positive(concluded(Role::Full))], 0);
                recipe.guard(stale());
                if let (Self::Adjust(position), Some(Literal::Aggregate(aggregate))) = (self, aggregate) {
                    let unused = scope::first_unused(&clause.hypotheses, &conclusion.terms);
                    recipe.summarise(aggregate.clone(), position, Role::Added, Term::Variable(unused));
                    recipe.summarise(aggregate, position, Role::Removed, Term::Variable(unused + 1));
                }
            }
            Self::Revisit => recipe.guard(concluded(Role::Stale)),
            Self::Premises(position) => {
                recipe.output.clear();
                clause.hypotheses[position].visit_atoms(&mut |atom, _| recipe.target = atom.predicate);
                recipe.premises.push(position + 1);
                recipe.guard(concluded(Role::Frontier));
            }
            Self::Support => {
                let recursive = clause.atoms().filter(|(_, atom)| component.recurs_through(atom.predicate));
                recipe.premises.extend(recursive.map(|(position, _)| position + 1));
                recipe.guard(concluded(Role::Suspect));
            }
            Self::Check => recipe.guard(concluded(Role::Frontier)),
            Self::Prove(position) => {
                recipe.read(position, Role::Delta);
                recipe.guard(concluded(Role::Checked));
            }
        }
        recipe.known = match self {
            _ if clause.traces => Some(Role::Checked),
            Self::Whole | Self::Delta(_) | Self::Gain(_) | Self::Rederive | Self::Revisit => Some(Role::Full),
            Self::Loss(_) | Self::Spread(_) | Self::Check | Self::Prove(_) => Some(Role::Proved),
            Self::Premises(_) => Some(Role::Checked),
            Self::Edges(..) | Self::Touch(_) | Self::Outdated | Self::Adjust(_) | Self::Support => None,
        };
        if let Some(best) = best.filter(|_| recipe.known == Some(Role::Full)) {
            let order = key_order(recipe.output.len(), best);
            recipe.output = order.iter().map(|&column| conclusion.terms[usize::from(column)]).collect();
            recipe.best = Some(best);
        }
        recipe
    }
}

fn with_role(table: usize, role: Role) -> usize {
    role.of(super::locate(table).0)
}

impl Recipe {
    fn read(&mut self, position: usize, role: Role) {
        self.hypotheses[position].rename(&mut |table, _| with_role(table, role));
    }

    fn guard(&mut self, atom: Atom) {
        self.hypotheses.insert(0, Literal::Positive(atom));
        self.guards += 1;
    }

    /// Makes the masked atoms read what has become false, and an aggregate give its old results.
    fn lose(&mut self, mask: u64, old_results: Atom) {
        let mut guards = Vec::new();
        let mut bits = bits(mask);
        self.hypotheses.retain_mut(|literal| {
            match literal {
                Literal::Positive(atom) if bits.next() == Some(true) => {
                    atom.predicate = with_role(atom.predicate, Role::Removed)
                }
                Literal::Negative(atom) if bits.next() == Some(true) => {
                    guards.push(atom.on(with_role(atom.predicate, Role::Added)));
                    return false;
                }
                // An aggregate is its clause's last hypothesis, so its atoms need no bits here.
                Literal::Aggregate(_) => *literal = Literal::Positive(old_results.clone()),
                _ => {}
            }
            true
        });
        guards.into_iter().for_each(|guard| self.guard(guard));
    }

    /// Adds an output: an aggregate with the atom at `position` on another table.
    fn summarise(&mut self, mut aggregate: Aggregate, position: usize, role: Role, result: Term) {
        aggregate.hypotheses[position].rename(&mut |table, _| with_role(table, role));
        self.hypotheses.push(Literal::Aggregate(Aggregate { result, ..aggregate }));
        self.output.push(result);
    }

    /// Replaces the aggregate by atoms that every changed match satisfies, and its result by a filler.
    fn touch(&mut self, mask: u64) {
        let Some(Literal::Aggregate(aggregate)) = self.hypotheses.pop() else { return };
        let mut bits = bits(mask);
        for literal in &aggregate.hypotheses {
            literal.visit_atoms(&mut |atom, _| match (bits.next(), literal) {
                (Some(true), _) => {
                    self.hypotheses.push(Literal::Positive(atom.on(with_role(atom.predicate, Role::Changed))))
                }
                (_, Literal::Positive(_)) => self.hypotheses.push(literal.clone()),
                _ => {}
            });
        }
        let bound = Variables::outer(&self.hypotheses, &[]);
        let is_usable = |literal: &&Literal| {
            matches!(literal, Literal::Equal(..)) && bound.first_missing(literal.outer_terms()).is_none()
        };
        self.hypotheses.extend(aggregate.hypotheses.iter().filter(is_usable).cloned());
        self.output.pop();
        self.output.push(Term::Constant(0));
    }
}

fn bits(mask: u64) -> impl Iterator<Item = bool> {
    (0..u64::BITS).map(move |bit| mask >> bit & 1 == 1)
}
