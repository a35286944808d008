//! Warns of searches that must flounder, and of recursive calls that make interleaving dear.
//!
//! It speaks only when it is sure which block a name stands for, and says nothing once its allowance is spent.

use ahash::AHashMap;
use alda_compiler::bytecode::{Code, Op, Program, RelationsDef, SolveDef, Span};
use alda_search::analysis::{self, Allowance, CostlyCall, Floundering};
use alda_search::program::{self as search, Program as Blocks};

use super::Finding;

/// The steps that each of the two analyses may take on one file.
const ALLOWANCE: usize = 20_000_000;

pub fn warnings(program: &Program, codes: &[&Code]) -> Vec<Finding> {
    let mut known = Known::new(program, codes);
    let (mut findings, allowance) = (Vec::new(), Allowance::new(ALLOWANCE));
    for &code in codes {
        for (at, op) in code.ops.iter().enumerate() {
            let Op::MakeRelations { index, .. } = *op else { continue };
            let definition = &*code.relations[index as usize];
            let Some(blocks) = known.define(code, definition, code.ops.get(at + 1)) else { continue };
            let costly = analysis::costly_calls(&blocks, &allowance).unwrap_or_default();
            findings.extend(costly.iter().filter(|it| it.block + 1 == blocks.blocks.len()).map(costly_call));
        }
    }
    let allowance = Allowance::new(ALLOWANCE);
    for &code in codes {
        findings.extend(code.solves.iter().filter_map(|solve| {
            let reason = analysis::floundering(&known.rules_of(code, solve)?, &solve.query, &allowance);
            reason.ok()?.map(|it| flounders(known.bindings.contains_key(&*it.variable), it))
        }));
    }
    findings
}

/// The globals that hold one block from start to end.
struct Known<'a> {
    program: &'a Program,
    /// How many statements give each name a value, as a global or as a block anywhere.
    bindings: AHashMap<&'a str, usize>,
    blocks: AHashMap<&'a str, Blocks>,
}

impl<'a> Known<'a> {
    fn new(program: &'a Program, codes: &[&'a Code]) -> Self {
        let mut bindings = AHashMap::<&str, usize>::default();
        let ops = codes.iter().flat_map(|code| &code.ops);
        let stored = ops.filter_map(|op| match *op {
            Op::StoreGlobal { global, .. } => Some(&*program.globals[global as usize]),
            _ => None,
        });
        let declared = codes.iter().flat_map(|code| &code.relations).map(|it| &*it.block.name);
        stored.chain(declared).for_each(|name| *bindings.entry(name).or_default() += 1);
        Self { program, bindings, blocks: AHashMap::default() }
    }

    /// The program that a statement makes, if its parents are known.
    fn define(&mut self, code: &Code, definition: &'a RelationsDef, next: Option<&Op>) -> Option<Blocks> {
        let blocks = match &definition.parents[..] {
            [] => Blocks::default(),
            [parent] => self.look_up(code, parent.as_deref()?)?,
            _ => return None,
        };
        let (name, blocks) = (&*definition.block.name, blocks.extended(definition.block.clone()));
        // Its declaration and its store are then the only two.
        if matches!(next, Some(Op::StoreGlobal { .. })) && self.bindings.get(name) == Some(&2) {
            self.blocks.insert(name, blocks.clone());
        }
        Some(blocks)
    }

    fn look_up(&self, code: &Code, name: &str) -> Option<Blocks> {
        let blocks = self.blocks.get(name)?;
        let loads_it = |op: &Op| matches!(*op, Op::LoadGlobal { global, .. } if *self.program.globals[global as usize] == *name);
        // In a method, the global is only what a bare name falls back on.
        let may_be_member = code.sites.iter().chain(&code.names).any(|it| **it == *name);
        (!may_be_member && code.ops.iter().any(loads_it)).then(|| blocks.clone())
    }

    fn rules_of(&self, code: &Code, solve: &SolveDef) -> Option<Blocks> {
        match solve.keywords.iter().find(|(keyword, _)| &**keyword == "rules") {
            Some((_, value)) => self.look_up(code, value.as_deref()?),
            None => solve.query.goals.iter().all(|goal| goal.call().is_none()).then(Blocks::default),
        }
    }
}

fn warning(code: &'static str, span: search::Span, message: String, hint: String) -> Finding {
    let labels = vec![(Span { start: span.start, end: span.end }, String::new())];
    Finding { exception: None, code, message, hint: Some(hint), labels }
}

fn flounders(is_global: bool, Floundering { span, waiting, relation, variable }: Floundering) -> Finding {
    let place = relation.as_ref().map_or(String::new(), |name| format!(" in `{name}`"));
    let message = format!(
        "this search must flounder: `{waiting}`{place} waits for `{variable}`, which nothing can bind"
    );
    let hint = match relation {
        _ if is_global => {
            format!("a bare name is a new variable: write `={variable}` for the global's value")
        }
        Some(_) => format!("pass in a value that `{variable}` gets, or add a goal that generates one"),
        None if &*variable == "_" => {
            "put a value in place of `_`, or a variable that another goal binds".into()
        }
        None => {
            format!("write `={variable}` to pass a value in, or add a goal such as `{variable} in values`")
        }
    };
    warning("alda::must_flounder", span, message, hint)
}

fn costly_call(CostlyCall { goal, can_move, evidence: [small, large], .. }: &CostlyCall) -> Finding {
    let message = format!(
        "the recursive call `{}` is not last, so under plain interleaving its scheduling cost grows faster than its \
         steps: {} for {} steps, but {} for {}",
        goal.text, small.scheduling, small.steps, large.scheduling, large.steps
    );
    let hint = match can_move {
        true => "move it to the end of the clause",
        false => {
            "move it to the end of the clause; if later goals need its result, build that in an accumulator"
        }
    };
    warning("alda::recursion_not_last", goal.span, message, hint.to_owned())
}
