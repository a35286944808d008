//! Call and answer patterns in the GEP representation: groundness, equivalences and propositional clauses.

#[cfg(test)]
mod tests;

use std::fmt;

use super::def::{self, Chaining, Def, Implication, TRUE, Var};
use super::{Budget, Result};

/// How many clauses a pattern keeps, beyond two for each argument. A join can make exponentially many.
const SPARE_CLAUSES: usize = 64;

/// A definite function of the arguments of a relation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    /// `TRUE` for a ground argument, and otherwise one more than the first position equivalent to it.
    arguments: Vec<Var>,
    /// The other dependencies.
    clauses: Vec<Implication>,
}

impl Pattern {
    /// Says only that these positions are ground.
    pub fn with_ground(is_ground: impl IntoIterator<Item = bool>) -> Self {
        let arguments = is_ground.into_iter().zip(1..).map(|(is, var)| if is { TRUE } else { var }).collect();
        Self { arguments, clauses: Vec::new() }
    }

    /// What `formula` says about these variables.
    pub fn project(formula: &Def, variables: &[Var], budget: &dyn Budget) -> Result<Self> {
        let (leaders, clauses) = formula.factored();
        let is_ground = Chaining::new(&clauses, formula.width(), budget).consequences(&[])?;
        let simplify = |var: Var| if is_ground[var as usize] { TRUE } else { var };
        let variables: Vec<_> = variables.iter().map(|&var| simplify(leaders[var as usize])).collect();

        let (mut is_kept, mut slots) = (vec![false; formula.width()], vec![TRUE; formula.width()]);
        for (position, &var) in variables.iter().enumerate().rev().filter(|(_, var)| **var != TRUE) {
            (is_kept[var as usize], slots[var as usize]) = (true, position as Var + 1);
        }
        let clauses = clauses.iter().filter_map(|it| it.renamed(simplify)).collect();
        let clauses = def::project(clauses, &is_kept, budget)?;
        let slot = |var: Var| slots[var as usize];
        let clauses = clauses.iter().filter_map(|it| it.renamed(slot)).collect();
        Self { arguments: variables.into_iter().map(slot).collect(), clauses }.tidied(budget)
    }

    /// Moves equivalences out of the clauses, and leaves nothing redundant in them.
    fn tidied(mut self, budget: &dyn Budget) -> Result<Self> {
        if self.clauses.is_empty() {
            return Ok(self);
        }
        let width = self.arguments.len() + 1;
        let chaining = Chaining::new(&self.clauses, width, budget);
        let implied: Vec<_> =
            (0..width).map(|var| chaining.consequences(&[var as Var])).collect::<Result<_>>()?;
        let first = |var: usize| (1..var).find(|&it| implied[it][var] && implied[var][it]).unwrap_or(var);
        let leaders: Vec<_> = (0..width).map(|var| first(var) as Var).collect();

        let mut clauses = Vec::new();
        for mut clause in self.clauses.iter().filter_map(|it| it.renamed(|var| leaders[var as usize])) {
            for at in (0..clause.body.len()).rev() {
                let var = clause.body.remove(at);
                if !chaining.entails(&clause)? {
                    clause.body.insert(at, var);
                }
            }
            clauses.push(clause);
        }
        self.arguments.iter_mut().for_each(|var| *var = leaders[*var as usize]);
        self.clauses = def::compact(clauses, width, budget)?;
        self.clauses.truncate(SPARE_CLAUSES + 2 * self.arguments.len());
        self.clauses.sort_unstable();
        Ok(self)
    }

    pub fn ground(&self) -> impl Iterator<Item = bool> {
        self.arguments.iter().map(|&var| var == TRUE)
    }

    /// Forgets the clauses, so that only a few more joins can weaken it.
    pub fn widen(&mut self) {
        self.clauses.clear();
    }

    /// All of it as clauses, with `variables` for its arguments.
    fn implications<'a>(&'a self, variables: &'a [Var]) -> impl Iterator<Item = Implication> {
        let rename = |slot: Var| if slot == TRUE { TRUE } else { variables[slot as usize - 1] };
        let pairs = self.arguments.iter().zip(variables).map(move |(&slot, &var)| (rename(slot), var));
        let equivalences = pairs.flat_map(|(a, b)| [Implication::new(a, [b]), Implication::new(b, [a])]);
        equivalences.chain(self.clauses.iter().map(move |it| it.renamed(rename))).flatten()
    }

    /// Conjoins it to `formula`, to hold whenever all of `given` is true.
    pub fn meet_into(&self, formula: &mut Def, variables: &[Var], given: &[Var]) {
        if given.is_empty() {
            for (&slot, &var) in self.arguments.iter().zip(variables) {
                formula.equate(var, if slot == TRUE { TRUE } else { variables[slot as usize - 1] });
            }
            for Implication { head, body } in &self.clauses {
                formula
                    .imply(variables[*head as usize - 1], body.iter().map(|&it| variables[it as usize - 1]));
            }
        } else {
            for Implication { head, body } in self.implications(variables) {
                formula.imply(head, body.iter().chain(given).copied());
            }
        }
    }

    /// The filter before a join. It needs no projection, and often no chaining either.
    pub fn is_entailed_by(&self, formula: &Def, variables: &[Var], budget: &dyn Budget) -> Result<bool> {
        let (leaders, clauses) = formula.factored();
        let variables: Vec<_> = variables.iter().map(|&var| leaders[var as usize]).collect();
        let mut chaining = None;
        for clause in self.implications(&variables) {
            if !chaining
                .get_or_insert_with(|| Chaining::new(&clauses, leaders.len(), budget))
                .entails(&clause)?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The strongest pattern that both entail. Its models are the intersections of one model from each.
    pub fn join(&self, other: &Self, budget: &dyn Budget) -> Result<Self> {
        let arity = self.arguments.len();
        let mut formula = Def::over(2 * arity);
        let variables: Vec<_> = (1..=2 * arity as Var).collect();
        self.meet_into(&mut formula, &variables[..arity], &[]);
        other.meet_into(&mut formula, &variables[arity..], &[]);

        // Positions that agree in both share a variable, as in their most specific generalisation.
        let mut shared = ahash::AHashMap::default();
        let pairs = self.arguments.iter().zip(&other.arguments);
        let joined = pairs.enumerate().map(|(at, pair)| {
            *shared
                .entry(pair)
                .or_insert_with(|| formula.conjunction(&[variables[at], variables[arity + at]]))
        });
        let joined: Vec<_> = joined.collect();
        Self::project(&formula, &joined, budget)
    }
}

/// A conjunction such as `x0 & (x3 <-> x1 & x2) & (x4 <- x1)`.
impl fmt::Display for Pattern {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let all =
            |vars: &[Var]| vars.iter().map(|var| format!("x{}", var - 1)).collect::<Vec<_>>().join(" & ");
        let converses = |clause: &Implication| -> Vec<_> {
            clause.body.iter().filter_map(|&var| Implication::new(var, [clause.head])).collect()
        };
        let is_reversible = |it: &&Implication| converses(it).iter().all(|it| self.clauses.contains(it));
        let folded: Vec<_> = self.clauses.iter().filter(is_reversible).flat_map(converses).collect();

        let positions = || self.arguments.iter().copied().zip(1..);
        let ground = positions().filter(|&(slot, _)| slot == TRUE).map(|(_, var)| all(&[var]));
        let equal = positions().filter(|&(slot, var)| slot != TRUE && slot != var);
        let equal = equal.map(|(slot, var)| format!("({} <-> {})", all(&[slot]), all(&[var])));
        let clauses = self.clauses.iter().filter(|it| !folded.contains(it)).map(|clause| {
            let arrow = if is_reversible(&clause) { "<->" } else { "<-" };
            format!("({} {arrow} {})", all(&[clause.head]), all(&clause.body))
        });
        match &ground.chain(equal).chain(clauses).collect::<Vec<_>>()[..] {
            [] => out.write_str("True"),
            [only] => out.write_str(only.trim_matches(['(', ')'])),
            parts => out.write_str(&parts.join(" & ")),
        }
    }
}
