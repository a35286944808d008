//! Warns of names in a compiled program that nothing seems to define.

use ahash::AHashSet;
use alda_compiler::bytecode::{
    Code, Constant, Hypothesis, InferArgument, Op, Program, RuleSetDef, Span, Variable,
};

use super::{Finding, search_lint};
use crate::builtins;
use crate::error::{did_you_mean, hints};
use crate::vm::Vm;

/// Each hint searches all the names, so their number is bounded.
const MAX_WARNINGS: usize = 100;

struct Lint<'a> {
    program: &'a Program,
    codes: Vec<&'a Code>,
    /// The globals that are assigned or derived.
    defined: AHashSet<&'a str>,
    reported: AHashSet<&'a str>,
    findings: Vec<Finding>,
}

pub fn warnings(vm: &Vm, program: &Program, text: &str) -> Vec<Finding> {
    let (mut codes, mut next) = (vec![&*program.main], 0);
    while let Some(&code) = codes.get(next) {
        codes.extend(code.functions.iter().map(|it| &**it));
        next += 1;
    }
    let mut lint = Lint {
        program,
        codes,
        defined: AHashSet::default(),
        reported: AHashSet::default(),
        findings: Vec::new(),
    };
    let stored = lint
        .ops()
        .filter_map(|(_, op, _)| if let Op::StoreGlobal { global, .. } = op { Some(global) } else { None });
    let derived = lint
        .rule_sets()
        .flat_map(|set| set.rules.iter().map(|it| &set.predicates[usize::from(it.conclusion.predicate)]));
    let derived = derived
        .filter_map(|it| if let Some(Variable::Global(global)) = it.variable { Some(global) } else { None });
    let names = stored.chain(derived).map(|global| &*program.globals[global as usize]);
    lint.defined = names.chain(["__name__", "__doc__", "__file__", "__path__"]).collect();

    lint.imports(vm);
    if !lint.ops().any(|(_, op, _)| matches!(op, Op::ImportAll { .. })) {
        lint.globals(vm, text);
        lint.hypotheses();
    }
    lint.queries();
    lint.findings.extend(search_lint::warnings(program, &lint.codes));
    lint.findings
}

impl<'a> Lint<'a> {
    fn ops(&self) -> impl Iterator<Item = (&'a Code, Op, Span)> + use<'a> {
        let ops = |code: &'a Code| code.ops.iter().zip(&code.spans).map(move |(op, span)| (code, *op, *span));
        self.codes.clone().into_iter().flat_map(ops)
    }

    fn rule_sets(&self) -> impl Iterator<Item = &'a RuleSetDef> + use<'a> {
        self.codes.clone().into_iter().flat_map(|code| &code.rule_sets).map(|it| &**it)
    }

    fn is_new(&mut self, name: &'a str) -> bool {
        self.reported.len() < MAX_WARNINGS && self.reported.insert(name)
    }

    fn warn(&mut self, code: &'static str, message: String, span: Span, hint: Option<String>) {
        self.findings.push(Finding {
            exception: None,
            code,
            message,
            hint,
            labels: vec![(span, String::new())],
        });
    }

    fn imports(&mut self, vm: &Vm) {
        for (code, op, span) in self.ops() {
            let Op::Import { level: 0, name, .. } = op else { continue };
            let name = code.names[name as usize].split('.').next().unwrap_or_default();
            if !vm.can_import(name) && self.is_new(name) {
                self.warn(
                    "alda::unknown_module",
                    format!("no module named `{name}` was found"),
                    span,
                    hints::for_module(vm, name),
                );
            }
        }
    }

    fn globals(&mut self, vm: &Vm, text: &str) {
        // Without processes, a `start` or an `end` that is not called is meant as a variable.
        let has_processes = self.program.globals.iter().any(|name| matches!(&**name, "process" | "new"));
        let is_builtin = |name: &str, span: Span| {
            let is_called =
                text.get(span.end as usize..).is_some_and(|rest| rest.trim_start().starts_with('('));
            builtins::lookup(vm, name).is_some()
                && (has_processes || is_called || crate::process::FUNCTIONS.iter().all(|it| it.name != name))
        };
        // The name in a query is read only if the rule set has no such predicate.
        for (code, op, span) in self.ops().filter(|(code, ..)| &*code.name != "<query>") {
            let Op::LoadGlobal { global, .. } = op else { continue };
            let name = &*self.program.globals[global as usize];
            // In a class or a method, the global is only what a bare name falls back on.
            let may_be_member = || {
                let mut members =
                    code.sites.iter().chain(&code.names).chain(code.name_lists.iter().flatten());
                members.any(|it| **it == *name)
                    || is_class_body(code) && code.constants.contains(&Constant::Str(name.into()))
            };
            if !self.defined.contains(name)
                && !is_builtin(name, span)
                && !may_be_member()
                && self.is_new(name)
            {
                let locals = code.signature.names.iter().map(|it| &**it);
                let known = self.defined.iter().copied().chain(locals).chain(builtins::names());
                let known = known.filter(|it| *it != name);
                self.warn(
                    "alda::undefined_name",
                    format!("`{name}` is never defined"),
                    span,
                    did_you_mean(name, known),
                );
            }
        }
    }

    /// A base predicate may get its value from another module, so only one that looks misspelt is reported.
    fn hypotheses(&mut self) {
        let arguments = self.codes.iter().flat_map(|code| &code.inferences).flat_map(|it| &it.arguments);
        let given: AHashSet<&str> = arguments
            .filter_map(|it| if let InferArgument::Keyword(name) = it { Some(&**name) } else { None })
            .collect();
        for set in self.rule_sets().filter(|set| !set.extends) {
            let mut mentions = vec![Vec::new(); set.predicates.len()];
            for rule in &set.rules {
                mentions[usize::from(rule.conclusion.predicate)].extend([rule.span; 2]);
                for (hypothesis, _) in &rule.hypotheses {
                    if let Hypothesis::Holds(atom) | Hypothesis::Not(atom) = hypothesis {
                        mentions[usize::from(atom.predicate)].push(atom.span);
                    }
                }
            }
            let (mut known, mut suspects) = (Vec::new(), Vec::new());
            for (predicate, spans) in set.predicates.iter().zip(&mentions) {
                let name = &*predicate.name;
                let has_value = self.defined.contains(name)
                    || given.contains(name)
                    || predicate.is_local
                    || !predicate.attributes.is_empty();
                match (predicate.variable, &spans[..]) {
                    (Some(Variable::Global(_)), &[span]) if !has_value && !predicate.may_be_field => {
                        suspects.push((name, span))
                    }
                    _ => known.push(name),
                }
            }
            known.extend(self.defined.iter().chain(&given));
            for (name, span) in suspects.into_iter().take(MAX_WARNINGS) {
                if let Some(hint) = misspelling(name, &known).filter(|_| self.is_new(name)) {
                    self.warn(
                        "alda::unknown_predicate",
                        format!("nothing gives the predicate `{name}` a value"),
                        span,
                        Some(hint),
                    );
                }
            }
        }
    }

    fn queries(&mut self) {
        let known: AHashSet<&str> =
            self.rule_sets().flat_map(|set| &set.predicates).map(|it| &*it.name).collect();
        for (code, op, span) in self.ops() {
            let Op::Infer { index, .. } = op else { continue };
            for argument in &code.inferences[index as usize].arguments {
                let name = match argument {
                    InferArgument::Query(query) => &*query.predicate,
                    InferArgument::Keyword(name) if &**name != "rules" => name,
                    _ => continue,
                };
                if !known.contains(name)
                    && !self.defined.contains(name)
                    && self.is_new(name)
                    && let Some(hint) = misspelling(name, &known)
                {
                    self.warn(
                        "alda::unknown_predicate",
                        format!("no rule here has a predicate `{name}`"),
                        span,
                        Some(hint),
                    );
                }
            }
        }
    }
}

/// A hint if one slip of the hand leads to a known name. Short or numbered names are alike by design.
fn misspelling<'a>(name: &str, known: impl IntoIterator<Item = &'a &'a str>) -> Option<String> {
    if name.len() < 4 || name.ends_with(|it: char| it.is_ascii_digit()) {
        return None;
    }
    let is_near = |it: &&&str| it.len().abs_diff(name.len()) <= 1 && strsim::osa_distance(name, it) == 1;
    did_you_mean(name, known.into_iter().filter(is_near))
}

fn is_class_body(code: &Code) -> bool {
    code.signature.names.first().is_some_and(|name| &**name == ".namespace")
}
