//! Decides what each name means, and compiles a program with a query.

use std::collections::BTreeMap;

use super::builder::{Builder, Meaning, Predicate};
use super::{Code, Constraint, Instruction, Label, PROCEED, Pattern, Site, liveness, root};
use crate::analysis::ground_at_calls;
use crate::program::{Call, Constant, Goal, Name, Program, Query, Span};
use crate::word::Word;

/// The code of a rule grows with the square of its heads.
const MAX_HEADS: usize = 64;

/// What the host knows about the names and constants in a program.
pub trait Environment {
    /// The meaning of a name that has no clauses and is in no head. `may_be_constraint` tells whether the body
    /// of a rule calls it. With `None` the name is unknown.
    fn role(&mut self, name: &Name, arity: usize, may_be_constraint: bool) -> Option<Role>;

    /// An atom for a constant that is not a small integer.
    fn atom(&mut self, constant: &Constant) -> Word;

    /// The constraints to post before the goals run. The search gets a list of rows for each, after the
    /// query's parameters. `arity` gives the number of arguments of any name that is a constraint.
    fn posted(&mut self, arity: &dyn Fn(&str) -> Option<usize>) -> Vec<Name>;
}

/// The meaning of a name that a program does not define.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A set, with the number to give to [`Host::select`](crate::Host::select).
    Set(usize),
    /// A function, with its number. A call waits for ground arguments, and holds if the result is true.
    Test(usize),
    /// A constraint that no rule removes.
    Constraint,
}

/// Why a program cannot run.
#[derive(Clone, Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each message says what the fields are")]
pub enum Invalid {
    #[error("'{}' is used with {found} here, and with {expected} elsewhere", site.text, found = arguments(*found))]
    Arity { site: Site, found: usize, expected: usize },
    #[error("'{}' has no clauses, and is not a set or a keyword argument of solve()", site.text)]
    Unknown { site: Site },
    #[error("'{}' is delayed, but has no clauses", site.text)]
    DelayWithoutClauses { site: Site },
    #[error("'{}' has clauses, so it cannot be in the head of a constraint rule", site.text)]
    RelationInHead { site: Site },
    #[error("a constraint rule may have at most {MAX_HEADS} heads")]
    TooManyHeads { site: Site },
    #[error("this clause has too many goals and variables: split it")]
    TooLarge { site: Site },
}

fn arguments(count: usize) -> String {
    format!("{count} argument{}", if count == 1 { "" } else { "s" })
}

impl Invalid {
    /// The place at fault.
    pub fn site(&self) -> &Site {
        let (Self::Arity { site, .. }
        | Self::Unknown { site }
        | Self::DelayWithoutClauses { site }
        | Self::RelationInHead { site }
        | Self::TooManyHeads { site }
        | Self::TooLarge { site }) = self;
        site
    }
}

/// How a program and its query use one name.
struct Usage {
    first: Site,
    arity: usize,
    has_clauses: bool,
    is_in_head: bool,
    is_in_rule_body: bool,
    /// Whether anything but a guard calls it.
    is_outside_guards: bool,
}

/// Every name, in order of appearance.
#[derive(Default)]
struct Usages {
    all: Vec<Usage>,
    by_name: BTreeMap<Name, usize>,
}

impl Usages {
    fn note(&mut self, block: usize, name: &Name, arity: usize, span: Span) -> Result<&mut Usage, Invalid> {
        let site = Site { block, span, text: name.clone() };
        let number = *self.by_name.entry(name.clone()).or_insert(self.all.len());
        if number == self.all.len() {
            self.all.push(Usage {
                first: site.clone(),
                arity,
                has_clauses: false,
                is_in_head: false,
                is_in_rule_body: false,
                is_outside_guards: false,
            });
        }
        match &mut self.all[number] {
            usage if usage.arity == arity => Ok(usage),
            usage => Err(Invalid::Arity { site, found: arity, expected: usage.arity }),
        }
    }

    fn call(&mut self, block: usize, call: &Call) -> Result<&mut Usage, Invalid> {
        self.note(block, &call.name, call.arguments.len(), call.span)
    }

    fn goals(&mut self, block: usize, goals: &[Goal], mark: fn(&mut Usage)) -> Result<(), Invalid> {
        goals.iter().filter_map(Goal::call).try_for_each(|call| self.call(block, call).map(mark))
    }

    fn of(program: &Program, query: &Query) -> Result<Self, Invalid> {
        let mut usages = Self::default();
        for (block, clause) in program.clauses() {
            usages.call(block, &clause.head)?.has_clauses = true;
        }
        for (block, rule) in program.rules() {
            for (position, head) in rule.kept.iter().chain(&rule.removed).enumerate() {
                let usage = usages.call(block, head)?;
                usage.is_in_head = true;
                let site = Site { block, span: head.span, text: head.name.clone() };
                if usage.has_clauses {
                    return Err(Invalid::RelationInHead { site });
                } else if position == MAX_HEADS {
                    return Err(Invalid::TooManyHeads { site });
                }
            }
        }
        for (block, delay) in program.delays() {
            if !usages.note(block, &delay.name, delay.arity, delay.span)?.has_clauses {
                let site = Site { block, span: delay.span, text: delay.name.clone() };
                return Err(Invalid::DelayWithoutClauses { site });
            }
        }
        for (block, clause) in program.clauses() {
            usages.goals(block, &clause.body, |usage| usage.is_outside_guards = true)?;
        }
        for (block, rule) in program.rules() {
            usages.goals(block, &rule.guard, |_| {})?;
            usages.goals(block, &rule.body, |usage| {
                (usage.is_outside_guards, usage.is_in_rule_body) = (true, true)
            })?;
        }
        usages.goals(program.blocks.len(), &query.goals, |usage| usage.is_outside_guards = true)?;
        Ok(usages)
    }
}

impl Code {
    /// Compiles `program` for the goals of `query`.
    pub fn new(program: &Program, query: &Query, environment: &mut dyn Environment) -> Result<Self, Invalid> {
        let usages = Usages::of(program, query)?;
        let mut code = Self::default();
        let mut predicates = Vec::new();
        for usage in &usages.all {
            let (name, arity) = (usage.first.text.clone(), usage.arity);
            let role = match &*name {
                _ if usage.has_clauses => Err(Meaning::Relation),
                _ if usage.is_in_head => Ok(Some(Role::Constraint)),
                "bound" if arity == 1 && !usage.is_outside_guards => Err(Meaning::Bound),
                "ground" if arity == 1 && !usage.is_outside_guards => Err(Meaning::Ground),
                _ => Ok(environment.role(&name, arity, usage.is_in_rule_body)),
            };
            let meaning = match role {
                Err(meaning) => meaning,
                Ok(None) => return Err(Invalid::Unknown { site: usage.first.clone() }),
                Ok(Some(Role::Set(set))) => Meaning::Set(set),
                Ok(Some(Role::Test(function))) => Meaning::Test(function),
                Ok(Some(Role::Constraint)) => {
                    let name = name.clone();
                    code.constraints.push(Constraint {
                        name,
                        arity,
                        woken: PROCEED,
                        cells: 0,
                        indexes: Vec::new(),
                    });
                    Meaning::Constraint(code.constraints.len() - 1)
                }
            };
            predicates.push(Predicate { site: usage.first.clone(), arity, meaning });
        }
        let posted = environment.posted(&|name| {
            let predicate = &predicates[*usages.by_name.get(name)?];
            matches!(predicate.meaning, Meaning::Constraint(_)).then_some(predicate.arity)
        });
        let arities = predicates.iter().map(|it| it.arity);
        code.ticket = arities.chain([2, query.parameters.len() + posted.len()]).max().unwrap_or_default();

        let mut builder = Builder::new(code, predicates, usages.by_name, environment);
        let mut entries = builder.definitions(program, query);
        builder.query(program.blocks.len(), query, &posted, &mut entries);
        finish(builder.code, &entries)
    }
}

/// Points calls, which so far hold the numbers of their callees, at `entries`, and lays out the roots.
fn finish(mut code: Code, entries: &[Label]) -> Result<Code, Invalid> {
    let mut members = Vec::new();
    for (label, instruction) in code.instructions.iter_mut().enumerate() {
        if let Instruction::Call { entry, .. } | Instruction::PostAll { entry, .. } = instruction {
            match entries.get(*entry) {
                Some(&found) => *entry = found,
                None => members.push(label),
            }
        }
    }
    // Each `in` has an entry of its own, which knows its place in the source.
    for label in members {
        let member = code.instructions.len();
        code.instructions.push(Instruction::Member);
        code.site_of.push(code.site_of[label]);
        if let Instruction::Call { entry, .. } = &mut code.instructions[label] {
            *entry = member;
        }
    }
    code.roots = root::COUNT;
    for constraint in &mut code.constraints {
        constraint.cells = code.roots;
        code.roots += Constraint::TABLES + constraint.indexes.len();
    }
    liveness::analyse(&mut code).map_err(|label| Invalid::TooLarge { site: code.site(label).clone() })?;
    Ok(code)
}

impl Builder<'_> {
    /// Compiles every predicate, and gives their entries.
    fn definitions(&mut self, program: &Program, query: &Query) -> Vec<Label> {
        let mut clauses = vec![Vec::new(); self.predicates.len()];
        program.clauses().for_each(|it| clauses[self.number(&it.1.head.name)].push(it));
        let mut delays = vec![Vec::new(); self.predicates.len()];
        program.delays().for_each(|it| delays[self.number(&it.1.name)].push(it));
        let occurrences = self.occurrences(program);
        let is_test = |name: &str| matches!(self.meaning(name), Meaning::Test(_));
        let ground = ground_at_calls(program, query, &is_test);
        let entry = |number: usize| {
            let Predicate { site, arity, meaning } = self.predicates[number].clone();
            let positions = ground.get(&site.text).into_iter().flatten().enumerate();
            let ground =
                positions.filter_map(|(position, &is_ground)| is_ground.then_some(position)).collect();
            self.place(site);
            match meaning {
                Meaning::Relation => self.relation(arity, &clauses[number], &delays[number], ground),
                Meaning::Constraint(constraint) => self.constraint(constraint, &occurrences[number]),
                Meaning::Set(set) => {
                    let entry = self.emit(Instruction::Select { set, arity });
                    self.emit(Instruction::Member);
                    entry
                }
                Meaning::Test(_) | Meaning::Bound | Meaning::Ground => PROCEED,
            }
        };
        (0..clauses.len()).map(entry).collect()
    }

    fn query(&mut self, block: usize, query: &Query, posted: &[Name], entries: &mut Vec<Label>) {
        self.begin(block, &query.variables);
        self.place(Site { block, ..Site::default() });
        let mut loops = Vec::new();
        for name in posted {
            let entry = self.number(name);
            loops.push((entries.len(), self.temporary()));
            entries.push(self.emit(Instruction::PostAll { entry, arity: self.predicates[entry].arity }));
        }
        let parameters = query.parameters.iter().map(|&variable| self.register(variable));
        let inputs = parameters.chain(loops.iter().map(|&(_, rows)| rows)).map(Pattern::Known).collect();
        let inputs = self.settle_all(inputs);
        self.code.start = self.emit(Instruction::Head(inputs));
        for (entry, rows) in loops {
            self.emit(Instruction::Call { entry, arguments: [Pattern::Known(rows)].into(), is_last: false });
        }
        if self.code.constraints.is_empty() {
            self.unifications_first(&query.goals);
        } else {
            query.goals.iter().for_each(|goal| self.goal(goal));
            self.emit(Instruction::Audit);
        }
        let answer = query.answer.iter().map(|&variable| self.defined(variable)).collect();
        self.emit(Instruction::Answer(answer));
        self.end();
    }
}
