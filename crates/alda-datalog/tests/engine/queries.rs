//! Random conjunctive queries agree with nested loops, however their answers are batched.

use alda_datalog::{Atom, Context, Cursor, Fault, Id, Literal, Query, Relation, Term};

use crate::generate::{Generator, call};
use crate::naive::{self, Binding, Reader};
use crate::support::{LESS, canonical, context, relation, seeds, values};

fn drain(mut cursor: Cursor, width: usize, batch: usize, context: &Context) -> Vec<Vec<Id>> {
    let (mut ids, mut rows) = (Vec::new(), 0);
    while !cursor.is_finished() {
        let count = cursor.next_batch(&mut ids, batch, context, |_| Ok::<_, ()>(())).unwrap();
        assert_eq!(count < batch, cursor.is_finished());
        rows += count;
    }
    assert_eq!(ids.len(), rows * width);
    let mut rows: Vec<_> = (0..rows).map(|row| values(&ids[row * width..][..width])).collect();
    rows.sort();
    rows
}

#[test]
fn answers_agree_with_nested_loops() {
    let context = context(1);
    for seed in seeds(600) {
        let mut generator = Generator::new(seed);
        let mut relations: Vec<_> =
            generator.program.arities.iter().map(|&arity| Relation::new(arity)).collect();
        for (predicate, relation) in relations.iter_mut().enumerate() {
            (0..generator.random.below(50))
                .for_each(|_| _ = relation.insert(&generator.row(predicate), &context));
        }
        let mut bound = Vec::new();
        let hypotheses = generator.hypotheses(&mut bound, (0, 0), false);
        let output: Vec<_> = (0..generator.random.below(4)).map(|_| generator.known(&bound)).collect();

        let rows: Vec<_> = relations.iter().map(canonical).collect();
        let matches = Reader { positive: &rows, negative: &rows, aggregated: &rows }
            .matches(&hypotheses, &Binding::new());
        let project = |binding| output.iter().map(|&term| naive::evaluate(term, binding).unwrap()).collect();
        let mut expected: Vec<Vec<_>> = matches.iter().map(project).collect();
        expected.sort();
        for every_match in [true, false] {
            let cursor = Query { hypotheses: &hypotheses, output: &output, every_match }
                .open(relations.clone(), &context);
            let mut found =
                drain(cursor.unwrap(), output.len(), generator.random.pick(&[1, 3, 1000]), &context);
            if !every_match {
                found.dedup();
                expected.dedup();
            }
            assert_eq!(found, expected, "seed {seed}: {output:?} from {hypotheses:?}");
        }
    }
}

#[test]
fn a_fruitless_search_ticks_and_can_be_stopped() {
    let context = context(1);
    let numbers = relation((10..3000).map(|id| [id]), &context);
    let [a, b, c] = [0, 1, 2].map(Term::Variable);
    let mut hypotheses = [a, b, c].map(|term| Literal::Positive(Atom::new(0, [term]))).to_vec();
    hypotheses.push(Literal::Negative(Atom::new(1, [a, b, c])));
    let query = Query { hypotheses: &hypotheses, output: &[], every_match: true };
    let mut cursor = query.open(vec![numbers, Relation::new(3)], &context).unwrap();
    assert_eq!(cursor.next_batch(&mut Vec::new(), usize::MAX, &context, |_| Err("stop")), Err("stop"));
    assert!(cursor.is_finished());
}

#[test]
fn bad_queries_are_refused() {
    let context = context(1);
    let x = Term::Variable(0);
    let fault = |literal| {
        let query = Query { hypotheses: &[literal], output: &[x], every_match: true };
        query.open(vec![Relation::new(1)], &context).unwrap_err().fault
    };
    assert_eq!(fault(Literal::Negative(Atom::new(0, [x]))), Fault::Unbound(0));
    assert_eq!(fault(Literal::Positive(Atom::new(0, [x, x]))), Fault::Arity(0));
    assert_eq!(fault(Literal::Positive(Atom::new(1, [x]))), Fault::UnknownPredicate(1));
    assert_eq!(fault(call(LESS, &[x, x], &[])), Fault::NeedsHost);
}
