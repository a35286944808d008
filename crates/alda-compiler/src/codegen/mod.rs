//! Walks the syntax tree and writes bytecode.
//!
//! A variable that a nested function uses must live in a cell from its first use, and a function's
//! captures come before its locals. Neither is known until the nested code has been seen. So a program
//! with closures is generated twice: the first run is a rehearsal that only finds its [`Sharing`]. That
//! keeps the rules of scope in one place.

mod assembler;
mod assignments;
mod calls;
mod classes;
mod comprehensions;
mod conditions;
mod control;
mod displays;
mod exceptions;
mod expressions;
mod functions;
mod handlers;
mod joins;
mod matching;
mod queries;
mod rule_sets;
mod scopes;
mod search;
mod statements;
mod variables;
mod waiting;

use std::sync::Arc;

use alda_syntax::Spelling;
use alda_syntax::ast::{Expr, RuleSet, Stmt, StmtKind};

use crate::analysis::{Bindings, Id, docstring};
use crate::bytecode::{Constant, HandlerDef, Name, Op, Operand, Program, Reg, Span};
use crate::{Diagnostic, ErrorCode, Globals, Map, Result, Set};
use assembler::Assembler;
use control::Control;
use scopes::{Scope, ScopeKind, Variable, VariableId};

/// What a program's top level is.
#[derive(Clone, Copy)]
pub(crate) enum Entry<'a> {
    Module(&'a [Stmt], Spelling),
    Interactive(&'a [Stmt]),
    Rules(&'a RuleSet),
    Goals(&'a [Expr]),
}

pub(crate) fn generate(text: &str, entry: Entry, existing: Globals) -> Result<Program> {
    let (rehearsal, sharing) = Generator::new(text, existing, Sharing::default()).program(entry)?;
    if sharing.cells.is_empty() {
        return Ok(rehearsal);
    }
    drop(rehearsal);
    Ok(Generator::new(text, existing, sharing).program(entry)?.0)
}

/// Which variables outlive or leave their frame. Both runs number variables and units alike.
#[derive(Default)]
struct Sharing {
    cells: Set<VariableId>,
    /// For each unit, the variables of enclosing units that it or its nested units use.
    captures: Map<usize, Set<VariableId>>,
}

/// One [`Code`](crate::bytecode::Code) in the making.
#[derive(Default)]
struct Unit<'a> {
    id: usize,
    asm: Assembler,
    first_capture: Reg,
    /// What the qualified names of the functions and classes in it start with.
    name_prefix: String,
    /// The loops and cleanups around the current statement.
    controls: Vec<Control<'a>>,
    /// Expressions whose value is kept in a register: see [`Generator::operand_once`].
    kept: Map<Span, Reg>,
    /// The name of the yield point directly before the current statement.
    label: Option<&'a str>,
}

struct Generator<'a> {
    text: &'a str,
    /// Whether the text is a `.da` file.
    is_prototype: bool,
    existing: Globals<'a>,
    sharing: Sharing,
    globals: Set<Id<'a>>,
    variables: Vec<Variable<'a>>,
    scopes: Vec<Scope<'a>>,
    unit: Unit<'a>,
    units: usize,
    /// The `=` that starts the part of a pattern being evaluated.
    pattern_pin: Option<Span>,
    /// A scope that names pass over: that of a rule's variables, within `=name`.
    hidden_scope: Option<usize>,
    /// The handlers so far of the classes that are being compiled, the innermost last.
    handlers: Vec<HandlerDef>,
    /// Whether this code is written twice, for a `receive` that may be a handler or a method.
    is_repeated: bool,
}

impl<'a> Generator<'a> {
    fn new(text: &'a str, existing: Globals<'a>, sharing: Sharing) -> Self {
        Self {
            text,
            is_prototype: false,
            existing,
            sharing,
            globals: Set::default(),
            variables: Vec::new(),
            scopes: Vec::new(),
            unit: Unit::default(),
            units: 1,
            pattern_pin: None,
            hidden_scope: None,
            handlers: Vec::new(),
            is_repeated: false,
        }
    }

    fn program(mut self, entry: Entry<'a>) -> Result<(Program, Sharing)> {
        let result = match entry {
            Entry::Module(body, spelling) => {
                self.is_prototype = spelling == Spelling::Prototype;
                self.top_level(body, false)?
            }
            Entry::Interactive(body) => self.top_level(body, true)?,
            Entry::Rules(rule_set) => self.detached_rule_set(rule_set)?,
            Entry::Goals(goals) => self.detached_goals(goals)?,
        };
        self.emit_plain(Op::Return { src: result });
        let mut main = self.unit.asm.finish();
        (main.name, main.qualified_name) = ("<module>".into(), "<module>".into());
        let globals = self.globals.iter().map(|name| Name::from(&**name)).collect();
        Ok((Program { main: Arc::new(main), globals }, self.sharing))
    }

    fn top_level(&mut self, body: &'a [Stmt], is_interactive: bool) -> Result<Operand> {
        let mut bindings = Bindings::new(None);
        bindings.block(body)?;
        self.enter_scope(ScopeKind::Module, bindings)?;
        if let Some(text) = docstring(body).filter(|_| !is_interactive) {
            let src = self.constant(Constant::Str(text.into()))?;
            self.store_name("__doc__", src, body[0].span)?;
        }
        match body.split_last() {
            Some((Stmt { kind: StmtKind::Expr(last), .. }, others))
                if is_interactive && self.yield_label(last).is_none() =>
            {
                self.block(others)?;
                self.operand(last)
            }
            _ => {
                self.block(body)?;
                self.none()
            }
        }
    }

    /// Writes an instruction that may raise, with the source to underline if it does.
    fn emit(&mut self, op: Op, span: Span) {
        self.unit.asm.span = span;
        self.unit.asm.emit(op);
    }

    /// Writes an instruction that shares the source of the one before.
    fn emit_plain(&mut self, op: Op) {
        self.unit.asm.emit(op);
    }

    fn asm(&mut self) -> &mut Assembler {
        &mut self.unit.asm
    }

    fn temp(&mut self) -> Result<Reg> {
        self.unit.asm.temps(1)
    }

    fn constant(&mut self, value: Constant) -> Result<Operand> {
        self.unit.asm.constant(value)
    }

    fn none(&mut self) -> Result<Operand> {
        self.constant(Constant::None)
    }

    /// Runs `write`, and frees the temporaries that it took.
    fn with_temps<T>(&mut self, write: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let top = self.unit.asm.top;
        let result = write(self);
        self.unit.asm.top = top;
        result
    }
}

fn misplaced(message: impl Into<String>, span: Span) -> Diagnostic {
    Diagnostic::new(ErrorCode::Misplaced, message, span)
}
