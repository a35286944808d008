//! A terse notation for the programs in the examples.
//!
//! `path x y : edge x z, !blocked z, z != 3, ADD x z = w; ...`, where numbers are constants and a column
//! written `<d` keeps its least value.

use alda_datalog::{Aggregate, Atom, Best, Extreme, Literal, Program, Rule, Summary, Term};

use crate::generate::call;
use crate::support::{ADD, DIVIDE, LESS};

#[derive(Default)]
pub struct Notation {
    pub program: Program,
    names: Vec<String>,
}

fn term(word: &str) -> Term {
    match word.trim_start_matches('<') {
        "_" => Term::Wildcard,
        word => {
            word.parse().map_or_else(|_| Term::Variable((word.as_bytes()[0] - b'a').into()), Term::Constant)
        }
    }
}

impl Notation {
    pub fn parse(text: &str) -> Self {
        let mut notation = Self::default();
        for rule in text.split(';') {
            let (conclusion, hypotheses) = rule.split_once(':').unwrap_or((rule, ""));
            let column = conclusion.split_whitespace().skip(1).position(|word| word.starts_with('<'));
            let best = column.map(|column| Best { column, extreme: Extreme::Min });
            let conclusion = notation.atom(conclusion);
            let hypotheses =
                hypotheses.split_terminator(',').map(|text| notation.literal(text.trim())).collect();
            notation.program.rules.push(Rule { conclusion, best, hypotheses });
        }
        notation
    }

    pub fn predicate(&self, name: &str) -> usize {
        self.names.iter().position(|own| own == name).unwrap()
    }

    pub fn atom(&mut self, text: &str) -> Atom {
        let words: Vec<_> = text.split_whitespace().collect();
        if !self.names.iter().any(|name| name == words[0]) {
            self.names.push(words[0].to_owned());
            self.program.arities.push(words.len() - 1);
        }
        Atom::new(self.predicate(words[0]), words[1..].iter().copied().map(term))
    }

    fn literal(&mut self, text: &str) -> Literal {
        match text.split_whitespace().collect::<Vec<_>>()[..] {
            [left, "!=", right] => Literal::NotEqual(term(left), term(right)),
            [left, "<", right] => call(LESS, &[term(left), term(right)], &[]),
            ["ADD", left, right, "=", sum] => call(ADD, &[term(left), term(right)], &[term(sum)]),
            ["DIVIDE", by, "=", quotient] => call(DIVIDE, &[term(by)], &[term(quotient)]),
            [function @ ("SUM" | "MAX"), of, "=", result, ref atom @ ..] => Literal::Aggregate(Aggregate {
                function: if function == "SUM" { Summary::Sum } else { Summary::Extreme(Extreme::Max) },
                term: term(of),
                hypotheses: vec![self.literal(&atom.join(" "))],
                result: term(result),
            }),
            _ if text.starts_with('!') => Literal::Negative(self.atom(&text[1..])),
            _ => Literal::Positive(self.atom(text)),
        }
    }
}
