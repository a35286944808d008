//! Definite Boolean functions, kept as clauses in no canonical form, so that meet is concatenation.
//!
//! A variable is true when the term that it stands for is ground. Ground variables and equivalent ones are
//! factored out into a union-find forest, and only the other dependencies are clauses.

use smallvec::SmallVec;

use super::{Budget, Result};

pub type Var = u32;

/// The variable that is always true.
pub const TRUE: Var = 0;

/// A projection may grow to this many clauses. Leaving some out only loses precision.
const MAX_RESOLVENTS: usize = 256;

/// `head` is true if all of `body` is.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Implication {
    pub head: Var,
    pub body: SmallVec<[Var; 4]>,
}

impl Implication {
    /// `None` if it says nothing.
    pub fn new(head: Var, body: impl IntoIterator<Item = Var>) -> Option<Self> {
        let mut body: SmallVec<_> = body.into_iter().filter(|&var| var != TRUE).collect();
        body.sort_unstable();
        body.dedup();
        (head != TRUE && !body.contains(&head)).then_some(Self { head, body })
    }

    pub fn renamed(&self, rename: impl Fn(Var) -> Var) -> Option<Self> {
        Self::new(rename(self.head), self.body.iter().map(|&var| rename(var)))
    }
}

/// A conjunction over the variables from 1 up.
#[derive(Clone, Debug)]
pub struct Def {
    /// Each variable's parent, which is never greater. A tree is a set of equivalent variables.
    parents: Vec<Var>,
    clauses: Vec<Implication>,
}

impl Def {
    /// The function that is always true.
    pub fn over(variables: usize) -> Self {
        Self { parents: (0..=variables as Var).collect(), clauses: Vec::new() }
    }

    /// One more than the greatest variable.
    pub fn width(&self) -> usize {
        self.parents.len()
    }

    pub fn size(&self) -> usize {
        self.parents.len() + self.clauses.len()
    }

    pub fn fresh(&mut self) -> Var {
        let var = self.parents.len() as Var;
        self.parents.push(var);
        var
    }

    pub fn equate(&mut self, left: Var, right: Var) {
        let (left, right) = (self.root(left), self.root(right));
        self.parents[left.max(right) as usize] = left.min(right);
    }

    fn root(&mut self, mut var: Var) -> Var {
        while self.parents[var as usize] != var {
            self.parents[var as usize] = self.parents[self.parents[var as usize] as usize];
            var = self.parents[var as usize];
        }
        var
    }

    pub fn imply(&mut self, head: Var, body: impl IntoIterator<Item = Var>) {
        self.clauses.extend(Implication::new(head, body));
    }

    /// A variable that is true just when all these are.
    pub fn conjunction(&mut self, parts: &[Var]) -> Var {
        match parts {
            [] => TRUE,
            [only] => *only,
            _ => {
                let whole = self.fresh();
                self.imply(whole, parts.iter().copied());
                parts.iter().for_each(|&part| self.imply(part, [whole]));
                whole
            }
        }
    }

    /// The least variable equivalent to each, and the clauses in terms of those.
    pub fn factored(&self) -> (Vec<Var>, Vec<Implication>) {
        let mut leaders = self.parents.clone();
        for var in 0..leaders.len() {
            leaders[var] = leaders[leaders[var] as usize];
        }
        let clauses = self.clauses.iter().filter_map(|it| it.renamed(|var| leaders[var as usize])).collect();
        (leaders, clauses)
    }
}

/// Decides entailment by forward chaining, in linear time for each question.
pub struct Chaining<'a> {
    clauses: &'a [Implication],
    /// For each variable, the clauses that have it in their body.
    uses: Vec<SmallVec<[u32; 4]>>,
    is_dropped: Vec<bool>,
    budget: &'a dyn Budget,
}

impl<'a> Chaining<'a> {
    pub fn new(clauses: &'a [Implication], width: usize, budget: &'a dyn Budget) -> Self {
        let mut uses = vec![SmallVec::new(); width];
        for (index, clause) in clauses.iter().enumerate() {
            clause.body.iter().for_each(|&var| uses[var as usize].push(index as u32));
        }
        Self { clauses, uses, is_dropped: vec![false; clauses.len()], budget }
    }

    /// For each variable, whether it is true when those given are.
    pub fn consequences(&self, given: &[Var]) -> Result<Vec<bool>> {
        self.budget.spend(1 + (self.clauses.len() + self.uses.len()) / 8)?;
        let mut missing: Vec<_> = self.clauses.iter().map(|clause| clause.body.len()).collect();
        let facts = (0..missing.len()).filter(|&at| missing[at] == 0 && !self.is_dropped[at]);
        let mut news: Vec<_> = facts.map(|at| self.clauses[at].head).chain([TRUE]).collect();
        news.extend(given);
        let mut is_true = vec![false; self.uses.len()];
        while let Some(var) = news.pop() {
            if std::mem::replace(&mut is_true[var as usize], true) {
                continue;
            }
            for at in self.uses[var as usize].iter().map(|&at| at as usize) {
                missing[at] -= 1;
                if missing[at] == 0 && !self.is_dropped[at] {
                    news.push(self.clauses[at].head);
                }
            }
        }
        Ok(is_true)
    }

    pub fn entails(&self, clause: &Implication) -> Result<bool> {
        Ok(self.consequences(&clause.body)?[clause.head as usize])
    }
}

/// Removes the clauses that the others entail, and puts the shortest first.
pub fn compact(mut clauses: Vec<Implication>, width: usize, budget: &dyn Budget) -> Result<Vec<Implication>> {
    clauses.sort_unstable_by(|a, b| (a.body.len(), a).cmp(&(b.body.len(), b)));
    clauses.dedup();
    let mut chaining = Chaining::new(&clauses, width, budget);
    for (at, clause) in clauses.iter().enumerate().rev() {
        chaining.is_dropped[at] = true;
        chaining.is_dropped[at] = chaining.entails(clause)?;
    }
    let mut is_dropped = chaining.is_dropped.into_iter();
    clauses.retain(|_| is_dropped.next() == Some(false));
    Ok(clauses)
}

/// Quantifies away the variables that are not kept, by resolving on each in turn.
pub fn project(
    mut clauses: Vec<Implication>,
    is_kept: &[bool],
    budget: &dyn Budget,
) -> Result<Vec<Implication>> {
    let most = clauses.len().max(MAX_RESOLVENTS);
    while let Some(var) = cheapest_to_eliminate(&clauses, is_kept) {
        let before = clauses.len();
        let mut sources: Vec<_> = clauses.extract_if(.., |it| it.head == var).collect();
        let uses: Vec<_> = clauses.extract_if(.., |it| it.body.contains(&var)).collect();
        sources.sort_by_key(|it| it.body.len());
        let pairs = sources.iter().flat_map(|source| uses.iter().map(move |user| (source, user)));
        clauses.extend(pairs.take(most).filter_map(|(source, user)| {
            Implication::new(user.head, user.body.iter().chain(&source.body).copied().filter(|&it| it != var))
        }));
        budget.spend(1 + (clauses.len() + is_kept.len()) / 8)?;
        // Compaction is quadratic, and only needed to stop growth.
        if clauses.len() > before {
            clauses = compact(clauses, is_kept.len(), budget)?;
            clauses.truncate(most);
        }
    }
    Ok(clauses)
}

fn cheapest_to_eliminate(clauses: &[Implication], is_kept: &[bool]) -> Option<Var> {
    let mut counts = vec![(0_usize, 0_usize); is_kept.len()];
    for clause in clauses {
        counts[clause.head as usize].0 += 1;
        clause.body.iter().for_each(|&var| counts[var as usize].1 += 1);
    }
    let present = (0..counts.len()).filter(|&var| !is_kept[var] && counts[var] != (0, 0));
    present.min_by_key(|&var| counts[var].0 * counts[var].1).map(|var| var as Var)
}
