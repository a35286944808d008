//! An ontology of a thousand mutually recursive rules, written both for Alda and for gringo.

use super::Input;

const CLASSES: usize = 300;
const ROLES: usize = 40;
const INDIVIDUALS: usize = 1000;

impl Input {
    pub fn ontology(&mut self) {
        self.line("ontology.alda", "import sys, facts\nrules ontology:");
        // A ring of guarded inclusions makes all the classes one recursive component.
        for class in 0..CLASSES {
            let guard = self.below(ROLES);
            self.rule(&format!("c{}(X)", (class + 1) % CLASSES), &format!("c{class}(X), r{guard}(X, _)"));
            self.rule(&format!("c{class}(X)"), &format!("is_a(X, {class})"));
        }
        (0..ROLES).for_each(|role| self.rule(&format!("r{role}(X, Y)"), &format!("link(X, {role}, Y)")));
        for _ in 2 * CLASSES + ROLES..1000 {
            let [a, b, c] = [(); 3].map(|()| self.below(CLASSES));
            let [r, s] = [(); 2].map(|()| self.below(ROLES));
            match self.below(5) {
                0 => self.rule(&format!("c{a}(X)"), &format!("c{b}(X), c{c}(X)")),
                1 => self.rule(&format!("c{a}(X)"), &format!("r{r}(X, Y), c{b}(Y)")),
                2 => self.rule(&format!("r{r}(X, Y)"), &format!("r{s}(Y, X), c{a}(X)")),
                _ => self.rule(&format!("c{a}(X)"), &format!("c{b}(X)")),
            }
        }
        for _ in 0..2000 {
            let [x, y, z] = [(); 3].map(|()| self.below(INDIVIDUALS));
            let (class, role) = (self.below(CLASSES), self.below(ROLES));
            self.row("is_a", &[&x, &class]);
            self.row("link", &[&y, &role, &z]);
            self.line("ontology.lp", format!("is_a({x}, {class}). link({y}, {role}, {z})."));
        }
        let names = (0..CLASSES).map(|it| format!("c{it}")).chain((0..ROLES).map(|it| format!("r{it}")));
        let queries = names.collect::<Vec<_>>().join(", ");
        let results = format!("infer({queries}, **facts.read_all(sys.argv[1]), rules=ontology)");
        self.line("ontology.alda", format!("print(sum(map(len, {results})))"));
    }

    fn rule(&mut self, conclusion: &str, hypotheses: &str) {
        self.line("ontology.alda", format!("    {conclusion} if {hypotheses}"));
        self.line("ontology.lp", format!("{conclusion} :- {hypotheses}."));
    }
}
