//! Checks the operations of Def against truth tables. A model is a set of bits, the lowest for variable 1.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::analysis::Allowance;

const WIDTH: Var = 6;
const ARITY: usize = 4;

type Models = BTreeSet<u32>;

/// Clauses, and pairs of equivalent variables.
#[derive(Clone, Debug)]
struct Written(Vec<(Var, Vec<Var>)>, Vec<(Var, Var)>);

fn is_true(model: u32, var: Var) -> bool {
    (model << 1 | 1) >> var & 1 == 1
}

fn restricted(model: u32, variables: &[Var]) -> u32 {
    variables.iter().enumerate().map(|(at, &var)| u32::from(is_true(model, var)) << at).sum()
}

impl Written {
    fn def(&self) -> Def {
        let mut def = Def::over(WIDTH as usize);
        self.0.iter().for_each(|(head, body)| def.imply(*head, body.iter().copied()));
        self.1.iter().for_each(|&(left, right)| def.equate(left, right));
        def
    }

    fn holds(&self, model: u32) -> bool {
        self.0.iter().all(|(head, body)| is_true(model, *head) || body.iter().any(|&it| !is_true(model, it)))
            && self.1.iter().all(|&(left, right)| is_true(model, left) == is_true(model, right))
    }

    fn models(&self, variables: &[Var]) -> Models {
        (0..1 << WIDTH).filter(|&model| self.holds(model)).map(|model| restricted(model, variables)).collect()
    }
}

fn models(pattern: &Pattern) -> Models {
    let clauses = pattern.clauses.iter().map(|it| (it.head, it.body.to_vec())).collect();
    let equivalences = pattern.arguments.iter().copied().zip(1..).collect();
    Written(clauses, equivalences).models(&Vec::from_iter(1..=pattern.arguments.len() as Var))
}

fn written() -> impl Strategy<Value = Written> {
    let clause = (1..=WIDTH, prop::collection::vec(1..=WIDTH, 1..4));
    (prop::collection::vec(clause, 0..9), prop::collection::vec((0..=WIDTH, 1..=WIDTH), 0..2))
        .prop_map(|(clauses, equivalences)| Written(clauses, equivalences))
}

fn arguments() -> impl Strategy<Value = [Var; ARITY]> {
    prop_oneof![3 => Just([1, 2, 3, 4]), 1 => prop::array::uniform(0..=WIDTH)]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn operations_agree_with_truth_tables(
        (f, xs) in (written(), arguments()),
        (g, ys) in (written(), arguments()),
        given in prop::collection::vec(1..=WIDTH, 0..2),
    ) {
        let budget = &Allowance::new(usize::MAX);
        let (left, right) = (Pattern::project(&f.def(), &xs, budget)?, Pattern::project(&g.def(), &ys, budget)?);
        let (lefts, rights) = (f.models(&xs), g.models(&ys));
        prop_assert_eq!(&models(&left), &lefts);
        for (at, is_ground) in left.ground().enumerate() {
            prop_assert_eq!(is_ground, lefts.iter().all(|model| model >> at & 1 == 1));
        }

        prop_assert_eq!(right.is_entailed_by(&f.def(), &xs, budget)?, lefts.is_subset(&rights));

        let intersections: Models = lefts.iter().flat_map(|a| rights.iter().map(move |b| a & b)).collect();
        prop_assert_eq!(models(&left.join(&right, budget)?), intersections);

        let (mut both, all) = (f.def(), Vec::from_iter(1..=WIDTH));
        right.meet_into(&mut both, &xs, &given);
        let mut expected = f.models(&all);
        expected.retain(|&it| given.iter().any(|&var| !is_true(it, var)) || rights.contains(&restricted(it, &xs)));
        prop_assert_eq!(models(&Pattern::project(&both, &all, budget)?), expected);
    }
}
