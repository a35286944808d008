//! What a process could reach through a module's functions: which of its globals, and which histories.

use ahash::{AHashMap, AHashSet};
use alda_compiler::bytecode::{Code, Name, Op, Program, Variable};

use super::history::{Directions, HistoryView};
use crate::object::Class;
use crate::value::Value;
use crate::vm::{Vm, grow_stack};

/// A function that mentions one of these can look up any global by its name.
const REFLECTIVE: [&str; 3] = ["globals", "ruleset", "vars"];
/// The owner of what the top level reads. It is no name.
const TOP_LEVEL: &str = "";

#[derive(Default)]
pub struct Reach {
    is_program: bool,
    /// The globals that functions and rule sets mention.
    globals: AHashSet<Name>,
    /// For each function or class at the top level, the histories that its code reads.
    readers: AHashMap<Name, Directions>,
}

impl Reach {
    /// Whether the module has code of the program's own, and is no part of the library.
    pub fn is_program(&self) -> bool {
        self.is_program
    }

    pub fn includes(&self, global: &str) -> bool {
        self.globals.contains(global) || REFLECTIVE.iter().any(|name| self.globals.contains(*name))
    }

    pub fn add(&mut self, program: &Program) {
        self.is_program = true;
        self.add_code(program, &program.main, TOP_LEVEL);
    }

    fn add_code(&mut self, program: &Program, code: &Code, owner: &str) {
        let global = |index: u32| &program.globals[index as usize];
        for op in &code.ops {
            match *op {
                Op::LoadBuiltin { name, .. } => self.note_read(&code.names[name as usize], owner),
                Op::LoadGlobal { global: index, .. } if owner == TOP_LEVEL => {
                    self.note_read(global(index), owner)
                }
                Op::LoadGlobal { global: index, .. }
                | Op::StoreGlobal { global: index, .. }
                | Op::DeleteGlobal { global: index }
                    if owner != TOP_LEVEL =>
                {
                    self.note_global(global(index), owner);
                }
                _ => {}
            }
        }
        for predicate in code.rule_sets.iter().flat_map(|rule_set| &rule_set.predicates) {
            // Any process can use a rule set of the top level.
            let owner = if owner == TOP_LEVEL { "<rules>" } else { owner };
            self.note_read(&predicate.name, owner);
            if let Some(Variable::Global(index)) = predicate.variable {
                self.note_global(global(index), owner);
            }
        }
        for function in &code.functions {
            grow_stack(|| {
                self.add_code(program, function, if owner == TOP_LEVEL { &function.name } else { owner })
            });
        }
    }

    fn note_global(&mut self, name: &Name, owner: &str) {
        self.note_read(name, owner);
        if !self.globals.contains(name) {
            self.globals.insert(name.clone());
        }
    }

    fn note_read(&mut self, name: &str, owner: &str) {
        if let Some(view) = HistoryView::named(name) {
            self.readers.entry(owner.into()).or_default().insert(view.direction);
        }
    }
}

impl Vm {
    /// The histories that a process of this class may read, or with `None` the main program. Only the top level,
    /// `main` and the methods of other processes are sure not to run in it.
    pub(super) fn histories_read_by(&self, class: Option<&Class>) -> Directions {
        let mut read = Directions::default();
        for module in self.own_modules() {
            for (owner, directions) in &module.reach.borrow().readers {
                let may_run = match (&**owner, module.variable_named(owner).map(|it| it.content())) {
                    (TOP_LEVEL | "main", _) => class.is_none(),
                    (_, Some(Value::Class(other)))
                        if self.is_process_class(&other) && *other.name() == **owner =>
                    {
                        class.is_some_and(|class| class.lineage().any(|it| it.name() == other.name()))
                    }
                    _ => true,
                };
                if may_run {
                    read.extend(*directions);
                }
            }
        }
        read
    }
}
