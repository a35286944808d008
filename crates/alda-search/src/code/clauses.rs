//! Compiles a relation: its clauses, and the filters and switches that pick among them.

use std::collections::BTreeMap;
use std::rc::Rc;

use ahash::RandomState;
use hashbrown::HashMap;

use super::builder::{Builder, Expressions};
use super::goals::plain_unification;
use super::{Arithmetic, FAIL, Filter, Instruction, Label, Register, Site, Switch};
use crate::program::{Clause, Condition, Delay, Operator, Term, Variable};
use crate::word::{Kind, Outline, Word};

/// Fewer clauses are quicker to filter one by one.
const MIN_CLAUSES_FOR_SWITCH: usize = 8;
const MAX_SWITCHES: usize = 4;
/// How many times longer a switch may make the runs of clauses, as it repeats those that fit every case.
const MAX_REPETITION: usize = 4;

struct Compiled {
    filter: Rc<Filter>,
    entry: Label,
}

impl Builder<'_> {
    /// Gives the relation's entry.
    pub fn relation(
        &mut self,
        arity: usize,
        clauses: &[(usize, &Clause)],
        delays: &[(usize, &Delay)],
        ground: Box<[Register]>,
    ) -> Label {
        let entry = self.here();
        if let Some(&(block, delay)) = delays.first() {
            let until = match delays {
                [_] => delay.until.clone(),
                _ => Condition::All(delays.iter().map(|(_, delay)| delay.until.clone()).collect()),
            };
            self.place(Site { block, span: delay.span, text: delay.name.clone() });
            self.emit(Instruction::Delay { name: delay.name.clone(), arity, until: until.into() });
        }
        if !ground.is_empty() {
            self.emit(Instruction::Assume { arity, ground });
        }
        if let [(block, clause)] = clauses {
            self.clause(*block, clause);
            return entry;
        }
        // The clauses come after the instructions that pick among them, so their entries are filled in last.
        let numbered = clauses.iter().enumerate();
        let compiled: Vec<_> = numbered
            .map(|(entry, (_, clause))| Compiled { filter: self.filter(clause).into(), entry })
            .collect();
        self.selection(arity, &compiled);
        let selection = entry..self.here();
        let entries: Vec<_> = clauses.iter().map(|(block, clause)| self.clause(*block, clause)).collect();
        for instruction in &mut self.code.instructions[selection] {
            if let Instruction::Try { clause, .. } = instruction {
                *clause = entries[*clause];
            }
        }
        entry
    }

    fn clause(&mut self, block: usize, clause: &Clause) -> Label {
        self.begin(block, &clause.variables);
        self.place(Site { block, span: clause.head.span, text: clause.head.name.clone() });
        let mut expressions = Expressions::new();
        let head = self.lower_all(&clause.head.arguments, &mut expressions);
        let head = self.settle_all(head);
        let entry = self.emit(Instruction::Head(head));
        self.unifications_first(&clause.body);
        // As in a rule, an expression in the conclusion is safe if the hypotheses make it so.
        for (target, expression) in expressions {
            self.place(Site { block, span: clause.head.span, text: expression.text.clone() });
            self.compute(target, expression);
        }
        self.emit_return();
        self.end();
        entry
    }

    fn selection(&mut self, arity: usize, clauses: &[Compiled]) {
        let switches = (0..arity).filter_map(|argument| Some((argument, cases(clauses, argument)?)));
        for (argument, Cases { listed, unlisted }) in switches.take(MAX_SWITCHES) {
            let label = self.emit(Instruction::Fail);
            let mut cases = HashMap::with_hasher(RandomState::with_seed(0));
            for (case, mut numbers) in listed {
                numbers.extend(&unlisted);
                numbers.sort_unstable();
                cases.insert(case, self.run(arity, numbers.iter().map(|&it| &clauses[it])));
            }
            let unlisted = self.run(arity, unlisted.iter().map(|&it| &clauses[it]));
            let switch = Box::new(Switch { argument, cases, unlisted, unknown: self.here() });
            self.code.instructions[label] = Instruction::Switch { arity, switch };
        }
        self.run(arity, clauses.iter());
    }

    fn run<'c>(&mut self, arity: usize, clauses: impl ExactSizeIterator<Item = &'c Compiled>) -> Label {
        if clauses.len() == 0 {
            return FAIL;
        }
        let start = self.here();
        for Compiled { filter, entry } in clauses {
            let outline = filter.outlines.first().copied().unwrap_or((0, Outline::ANY));
            let has_more =
                filter.outlines.len() > 1 || !filter.leading.is_empty() || !filter.tests.is_empty();
            let filter = has_more.then(|| filter.clone());
            self.emit(Instruction::Try { arity: arity as u32, clause: *entry, outline, filter });
        }
        self.emit(Instruction::Fail);
        start
    }

    fn outline(&mut self, term: &Term) -> Option<Outline> {
        let (kind, sequence) = match term {
            Term::Constant(constant) => return Some(self.constant(constant).outline()),
            Term::List(sequence) => (Kind::List, sequence),
            Term::Tuple(sequence) => (Kind::Tuple, sequence),
            _ => return None,
        };
        match (&*sequence.items, &sequence.rest) {
            ([], Some(_)) => None,
            ([], None) => Some(Word::empty(kind).outline()),
            _ => Some(Word::new(kind.tag(), 0).outline()),
        }
    }

    fn filter(&mut self, clause: &Clause) -> Filter {
        let mut filter = Filter::default();
        // Where the value of a variable is found before the head is unified.
        let mut places = BTreeMap::<Variable, Arithmetic>::new();
        let mut demands: Vec<_> = clause.head.arguments.iter().enumerate().collect();
        for &(argument, term) in &demands {
            if let Term::Variable(variable) = term {
                places.entry(*variable).or_insert(Arithmetic::Register(argument));
            }
        }
        for (left, right) in clause.body.iter().filter_map(plain_unification) {
            for (side, other) in [(left, right), (right, left)] {
                if let Term::Variable(variable) = side
                    && let Some(&Arithmetic::Register(argument)) = places.get(variable)
                {
                    demands.push((argument, other));
                }
            }
        }
        for (argument, term) in demands {
            filter.outlines.extend(self.outline(term).map(|outline| (argument, outline)));
            let (place, part) = match term {
                Term::List(sequence) | Term::Tuple(sequence) if !sequence.items.is_empty() => {
                    let first = &sequence.items[0];
                    filter.leading.extend(self.outline(first).map(|outline| (argument, outline)));
                    (Arithmetic::Leading(argument), first)
                }
                _ => (Arithmetic::Register(argument), term),
            };
            let Term::Variable(variable) = part else { continue };
            // A variable that is two whole arguments often tells the last step of a loop.
            if let &mut Arithmetic::Register(other) = places.entry(*variable).or_insert_with(|| place.clone())
                && other != argument
                && matches!(place, Arithmetic::Register(_))
            {
                filter.tests.push(Arithmetic::binary(Operator::Equal, Arithmetic::Register(other), place));
            }
        }
        let others = clause.body.iter().filter(|goal| plain_unification(goal).is_none());
        filter.tests.extend(
            others.map_while(|goal| {
                Arithmetic::of_goal(&goal.kind, &|variable| places.get(&variable).cloned())
            }),
        );
        filter
    }
}

/// The numbers of the clauses that need a certain case of an argument, and of those that do not.
#[derive(Default)]
struct Cases {
    listed: BTreeMap<u64, Vec<usize>>,
    unlisted: Vec<usize>,
}

/// Sorts clauses by one argument, if that is worth a switch.
fn cases(clauses: &[Compiled], argument: Register) -> Option<Cases> {
    if clauses.len() < MIN_CLAUSES_FOR_SWITCH {
        return None;
    }
    let find = |outlines: &[(Register, Outline)]| outlines.iter().find(|it| it.0 == argument).map(|it| it.1);
    let mut cases = Cases::default();
    for (number, Compiled { filter, .. }) in clauses.iter().enumerate() {
        let case = find(&filter.outlines).and_then(|outline| {
            let is_tuple = outline.bits == Kind::Tuple.tag();
            Some(Switch::case(outline, if is_tuple { Some(find(&filter.leading)?) } else { None }))
        });
        case.map_or(&mut cases.unlisted, |case| cases.listed.entry(case).or_default()).push(number);
    }
    let repeated = cases.listed.len() * cases.unlisted.len();
    (cases.listed.len() > 2 && repeated <= MAX_REPETITION * clauses.len()).then_some(cases)
}
