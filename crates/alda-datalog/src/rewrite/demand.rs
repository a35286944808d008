//! The demand transformation: keeps only the clauses that the goals need, and pushes bound arguments
//! into them.
//!
//! A predicate that is only ever asked for with some columns bound gets a copy for those columns, whose
//! clauses are guarded by a *demand* predicate that holds the values asked for. Bindings start from
//! constants and from small one-column inputs, and pass through positive atoms and equalities.

use super::factoring::{self, Conversion, Shape, columns};
use super::{Clause, Logic, Meaning, Port, three_valued};
use crate::graph::Components;
use crate::hash::Map;
use crate::program::Reading;
use crate::scope::{self, Variables};
use crate::{Atom, Literal, Predicate, Term};

/// A predicate that is asked for in more ways than this is computed whole.
const MOST_COPIES: usize = 8;

/// `selective` says which inputs are small enough to start bindings. `factor` allows recursion conversion.
pub(super) fn restrict(
    logic: &Logic,
    answers: &[Predicate],
    inputs: &[Port],
    selective: &[bool],
    factor: bool,
) -> Logic {
    let graph = logic.graph();
    let components = graph.components();
    let recursive =
        (0..components.members.len()).map(|number| graph.recursion(&components, number).next().is_some());
    let source = Source {
        logic,
        definitions: logic.definitions(),
        uncertain: three_valued::uncertain(logic, inputs),
        recursive: recursive.collect(),
        components,
        selective,
        factor,
    };
    let mut whole = vec![false; logic.predicates.len()];
    answers.iter().for_each(|&answer| whole[answer] = true);
    let mut through_derived = true;
    loop {
        let pass = Pass::run(&source, whole, through_derived);
        if pass.copies.keys().all(|request| !pass.whole[request.predicate]) {
            if pass.copies.is_empty() || !through_derived || pass.keeps_strata() {
                return pass.output;
            }
            through_derived = false;
        }
        whole = pass.whole;
    }
}

struct Source<'a> {
    logic: &'a Logic,
    definitions: Vec<Vec<usize>>,
    uncertain: Vec<bool>,
    components: Components,
    /// By component.
    recursive: Vec<bool>,
    selective: &'a [bool],
    factor: bool,
}

impl Source<'_> {
    fn is_derived(&self, predicate: Predicate) -> bool {
        self.definitions.get(predicate).is_some_and(|clauses| !clauses.is_empty())
    }

    fn clauses(&self, predicate: Predicate) -> impl Iterator<Item = &Clause> {
        self.definitions[predicate].iter().map(|&index| &self.logic.clauses[index])
    }
}

/// One way of asking for a predicate.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Request {
    predicate: Predicate,
    bound: Vec<bool>,
    converted: bool,
}

/// The predicates that serve a request.
#[derive(Clone, Copy)]
struct Service {
    answers: Predicate,
    demand: Predicate,
}

enum Work {
    Whole(Predicate),
    Bound(Request, Service),
}

struct Pass<'a> {
    source: &'a Source<'a>,
    /// The predicates that are computed whole.
    whole: Vec<bool>,
    /// Whether bindings may pass through derived predicates, which can put demand in a cycle with negation.
    through_derived: bool,
    copies: Map<Request, Service>,
    copy_counts: Map<Predicate, usize>,
    work: Vec<Work>,
    output: Logic,
}

/// The hypotheses of a clause that have passed on their bindings so far.
struct Passed {
    hypotheses: Vec<Literal>,
    bound: Variables,
}

impl<'a> Pass<'a> {
    fn run(source: &'a Source<'a>, whole: Vec<bool>, through_derived: bool) -> Self {
        let work = (0..whole.len()).rev().filter(|&predicate| whole[predicate]).map(Work::Whole).collect();
        let output = Logic { predicates: source.logic.predicates.clone(), clauses: Vec::new() };
        let (copies, copy_counts) = Default::default();
        let mut pass = Self { source, whole, through_derived, copies, copy_counts, work, output };
        while let Some(work) = pass.work.pop() {
            match work {
                Work::Whole(predicate) => {
                    source.clauses(predicate).for_each(|clause| pass.add(clause.clone()))
                }
                Work::Bound(request, service) => pass.serve(&request, service),
            }
        }
        pass
    }

    fn serve(&mut self, request: &Request, Service { answers, demand }: Service) {
        let Request { predicate, ref bound, converted } = *request;
        if converted && let Some(clauses) = self.shapes(predicate, bound) {
            let arity = 2 * self.output.predicates[demand].arity;
            let reached = self.output.add(arity, Meaning::Reached(predicate, bound.clone()));
            let conversion = Conversion { bound, demand, reached, answers };
            self.output.clauses.push(conversion.seed());
            return clauses
                .into_iter()
                .for_each(|(clause, shape)| self.add(conversion.convert(clause, shape)));
        }
        for clause in self.source.clauses(predicate) {
            let guard = Literal::Positive(Atom::new(demand, columns(&clause.conclusion.terms, bound, true)));
            let hypotheses = std::iter::once(guard).chain(clause.hypotheses.iter().cloned()).collect();
            self.add(Clause {
                conclusion: clause.conclusion.on(answers),
                hypotheses,
                guards: 1,
                rule: clause.rule,
                traces: false,
            });
        }
    }

    /// The clauses of a predicate with their shapes, if converting its recursion is possible and of use.
    fn shapes(&self, predicate: Predicate, bound: &[bool]) -> Option<Vec<(&'a Clause, Shape)>> {
        let source = self.source;
        let mut reads_derived = false;
        for literal in source.clauses(predicate).flat_map(|clause| &clause.hypotheses) {
            literal.visit_atoms(&mut |atom, _| {
                reads_derived |= atom.predicate != predicate && source.is_derived(atom.predicate)
            });
        }
        let possible = source.factor
            && source.components.members[source.components.of[predicate]].len() == 1
            && source.logic.predicates[predicate].best.is_none()
            && !source.uncertain[predicate]
            && (self.through_derived || !reads_derived)
            && bound.contains(&false);
        let clauses =
            source.clauses(predicate).map(|clause| Some((clause, factoring::shape(clause, bound)?)));
        let clauses: Vec<_> = possible.then(|| clauses.collect::<Option<_>>())??;
        clauses
            .iter()
            .any(|(_, shape)| matches!(shape, Shape::Right(_) | Shape::Double { .. }))
            .then_some(clauses)
    }

    /// Adds a clause, with each atom redirected to what serves it.
    fn add(&mut self, mut clause: Clause) {
        let mut passed = Passed { hypotheses: Vec::new(), bound: Variables::default() };
        let mut waiting: Vec<_> = clause.atoms().map(|(position, _)| position).collect();
        let mut equalities: Vec<_> =
            clause.hypotheses.iter().filter(|l| matches!(l, Literal::Equal(..))).cloned().collect();
        loop {
            while let Some(next) =
                equalities.iter().position(|equal| equal.outer_terms().any(|term| passed.bound.fixes(term)))
            {
                passed.bound.extend(equalities[next].outer_terms());
                passed.hypotheses.push(equalities.remove(next));
            }
            let Some((place, connected)) = self.next_atom(&clause, &waiting, &passed.bound) else { break };
            let Literal::Positive(atom) = &mut clause.hypotheses[waiting.remove(place)] else { continue };
            let passes = connected && self.passes_bindings(atom.predicate);
            atom.predicate = self.request(atom, &passed, clause.rule);
            if passes {
                // A best value may still be beaten, so nothing is asked for on account of it.
                let mut atom = atom.clone();
                if let Some(best) = self.output.predicates[atom.predicate].best {
                    atom.terms[best.column] = Term::Wildcard;
                }
                passed.bound.extend(atom.terms.iter().copied());
                passed.hypotheses.push(Literal::Positive(atom));
            }
        }
        for literal in clause.hypotheses.iter_mut().filter(|literal| !matches!(literal, Literal::Positive(_)))
        {
            let mut servers = Vec::new();
            literal.visit_atoms(&mut |atom, _| servers.push(self.request(atom, &passed, clause.rule)));
            let mut servers = servers.into_iter();
            literal.rename(&mut |predicate, _| servers.next().unwrap_or(predicate));
        }
        self.output.clauses.push(clause);
    }

    fn passes_bindings(&self, predicate: Predicate) -> bool {
        self.source.uncertain.get(predicate) != Some(&true)
            && (self.through_derived || !self.source.is_derived(predicate))
    }

    /// The place in `waiting` of the atom to consider next, and whether it narrows what is asked for.
    fn next_atom(&self, clause: &Clause, waiting: &[usize], bound: &Variables) -> Option<(usize, bool)> {
        let source = self.source;
        let atoms = || {
            waiting
                .iter()
                .enumerate()
                .filter_map(|(place, &position)| Some((place, clause.hypotheses[position].positive()?)))
        };
        let is_ours = |atom: &Atom| atom.predicate >= source.definitions.len();
        let fixed = |atom: &Atom| atom.terms.iter().filter(|&&term| bound.fixes(term)).count();
        let connected = atoms().filter(|(_, atom)| is_ours(atom) || fixed(atom) > 0);
        let rank = |&(_, atom): &(usize, &Atom)| {
            (!is_ours(atom), source.is_derived(atom.predicate), usize::MAX - fixed(atom))
        };
        let is_large = |atom: &Atom| {
            source.recursive[source.components.of[atom.predicate]]
                && !self.whole[atom.predicate]
                && atom.terms.len() > 1
        };
        let seeds = |&(_, seed): &(usize, &Atom)| {
            matches!(seed.terms[..], [Term::Variable(_)])
                && !source.is_derived(seed.predicate)
                && source.selective.get(seed.predicate) == Some(&true)
                && atoms().any(|(_, atom)| is_large(atom) && atom.terms.contains(&seed.terms[0]))
        };
        let narrowing = connected.min_by_key(rank).or_else(|| atoms().find(seeds));
        narrowing.map(|(place, _)| (place, true)).or((!waiting.is_empty()).then_some((0, false)))
    }

    /// Asks for the rows of `atom` under the bindings that have `passed`. Returns the predicate for them.
    fn request(&mut self, atom: &Atom, passed: &Passed, rule: Option<usize>) -> Predicate {
        let predicate = atom.predicate;
        if !self.source.is_derived(predicate) || self.whole[predicate] {
            return predicate;
        }
        let request = self.classify(atom, &passed.bound);
        let is_new = !self.copies.contains_key(&request);
        let count = self.copy_counts.entry(predicate).or_default();
        *count += usize::from(is_new);
        if !request.bound.contains(&true) || *count > MOST_COPIES {
            self.whole[predicate] = true;
            self.work.push(Work::Whole(predicate));
            return predicate;
        }
        let asked = columns(&atom.terms, &request.bound, true);
        let service = *self.copies.entry(request.clone()).or_insert_with(|| {
            let answers =
                self.output.add_like(predicate, Meaning::Demanded(predicate, request.bound.clone()));
            self.output.predicates[answers].best = self.output.predicates[predicate].best;
            let demand = self.output.add(asked.len(), Meaning::Demand(predicate, request.bound.clone()));
            self.work.push(Work::Bound(request, Service { answers, demand }));
            Service { answers, demand }
        });
        let conclusion = Atom::new(service.demand, asked);
        if !passed
            .hypotheses
            .iter()
            .any(|literal| matches!(literal, Literal::Positive(atom) if *atom == conclusion))
        {
            debug_assert!(scope::is_safe(&passed.hypotheses, &conclusion.terms, Variables::default()));
            self.output.clauses.push(Clause {
                conclusion,
                hypotheses: passed.hypotheses.clone(),
                guards: 0,
                rule,
                traces: false,
            });
        }
        service.answers
    }

    /// Decides which columns of an atom to push into its rules, and whether to convert their recursion.
    fn classify(&self, atom: &Atom, known: &Variables) -> Request {
        let predicate = atom.predicate;
        let mut bound: Vec<_> = atom.terms.iter().map(|&term| known.fixes(term)).collect();
        if let Some(best) = self.source.logic.predicates[predicate].best {
            bound[best.column] = false;
        }
        let convertible = |bound: &[bool]| {
            let constant =
                columns(&atom.terms, bound, true).iter().all(|term| matches!(term, Term::Constant(_)));
            self.shapes(predicate, bound).filter(|clauses| constant || factoring::is_closure(clauses))
        };
        if convertible(&bound).is_some() {
            return Request { predicate, bound, converted: true };
        }
        // A double recursion with every column bound asks for all pairs, so it is better to bind only one.
        for column in (0..bound.len()).filter(|&column| bound[column]) {
            let single: Vec<_> = (0..bound.len()).map(|other| other == column).collect();
            if convertible(&single)
                .is_some_and(|clauses| clauses.iter().any(|(_, shape)| matches!(shape, Shape::Double { .. })))
            {
                return Request { predicate, bound: single, converted: true };
            }
        }
        Request { predicate, bound, converted: false }
    }

    /// Whether each predicate that must be complete before it is read is in no new cycle with its reader.
    fn keeps_strata(&self) -> bool {
        let graph = self.output.graph();
        let components = graph.components();
        let stratum = |predicate: Predicate| match self.output.predicates[predicate].meaning {
            Meaning::Demanded(of, _) | Meaning::Demand(of, _) | Meaning::Reached(of, _) => {
                self.source.components.of[of]
            }
            _ => self.source.components.of[predicate],
        };
        (0..self.output.predicates.len()).all(|reader| {
            graph.reads(reader).iter().all(|&(read, reading)| {
                let monotone = reading == Reading::Positive && self.output.predicates[read].best.is_none();
                monotone || components.of[read] != components.of[reader] || stratum(read) == stratum(reader)
            })
        })
    }
}
