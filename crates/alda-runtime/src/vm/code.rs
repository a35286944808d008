//! Compiled code, linked to one module of one interpreter.

use std::cell::OnceCell;
use std::sync::Arc;

use alda_compiler::bytecode::{self, Name, Program};

use super::cache::Site;
use super::frame::Spares;
use super::instruction::{self, Instruction};
use super::{Finalizers, Vm};
use crate::heap::{Gc, Links, Trace, Tracer};
use crate::object::{Module, Variable};
use crate::value::{Str, Value};

/// Recursion deeper than this gives its frames back as it returns.
const MAX_SPARE_FRAMES: usize = 1000;

/// About what a compiled program takes, with its text.
pub(super) fn compiled_bytes(source: &Source) -> usize {
    2048 + 8 * source.text.len()
}

/// A source text, kept for error messages.
#[derive(Debug)]
pub struct Source {
    /// Its file, or a description in angle brackets.
    pub name: String,
    /// The text.
    pub text: String,
}

impl Source {
    /// Whether it is a module of the standard library.
    pub fn is_library(&self) -> bool {
        self.name.starts_with("<library>")
    }
}

/// What all the code of one program shares.
pub(super) struct Unit {
    source: Arc<Source>,
    module: Gc<Module>,
    pub globals: Vec<Global>,
    finalizers: Finalizers,
}

pub(super) struct Global {
    pub name: Name,
    pub variable: Gc<Variable>,
    /// What the name means while the variable is unbound. It may be unbound too.
    pub builtin: Value,
}

impl Trace for Unit {
    const LINKS: Links = Links::Fixed;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.buffer(compiled_bytes(&self.source));
        tracer.object(&self.module);
        for global in &self.globals {
            tracer.object(&global.variable);
            global.builtin.trace(tracer);
        }
    }
}

pub struct Code {
    /// One for each of `def.ops`. They point into `unit` and `sites`.
    pub(super) instructions: Box<[Instruction]>,
    pub(super) constants: Box<[Value]>,
    pub(super) registers: usize,
    pub(super) spares: Spares,
    /// The number of parameters if they are all positional, and otherwise one that no call has.
    pub(super) plain_arity: usize,
    pub(super) is_generator: bool,
    pub(super) first_capture: usize,
    pub captures: usize,
    pub def: Arc<bytecode::Code>,
    pub(super) unit: Gc<Unit>,
    pub(super) sites: Vec<Site>,
    pub(super) names: Box<[Str]>,
    pub(super) name_lists: Box<[Box<[Str]>]>,
    /// Linked when the first function is made of them.
    functions: Box<[OnceCell<Gc<Code>>]>,
}

impl Code {
    pub(super) fn load_program(
        vm: &Vm,
        program: &Program,
        source: Arc<Source>,
        module: &Gc<Module>,
    ) -> Gc<Self> {
        let link = |name: &Name| Global {
            name: name.clone(),
            variable: module.variable(name),
            builtin: crate::builtins::lookup(vm, name).unwrap_or_default(),
        };
        let globals = program.globals.iter().map(link).collect();
        Self::load(
            &program.main,
            &Gc::new(Unit { source, module: module.clone(), globals, finalizers: vm.finalizers() }),
            0,
        )
    }

    fn load(def: &Arc<bytecode::Code>, unit: &Gc<Unit>, spare_frames: usize) -> Gc<Self> {
        let texts = |names: &[Name]| names.iter().map(|name| Str::from(&**name)).collect::<Box<[Str]>>();
        let signature = &def.signature;
        let parameters =
            signature.names.len() + usize::from(signature.has_rest) + usize::from(signature.has_keywords);
        let sites: Vec<Site> = def.sites.iter().map(|name| Site::new(name)).collect();
        let registers = usize::from(def.registers).max(parameters + def.captures.len());
        Gc::new(Self {
            instructions: instruction::select(def, registers, unit, &sites),
            constants: def.constants.iter().map(Value::from).collect(),
            registers,
            spares: Spares::new(spare_frames),
            plain_arity: if parameters == usize::from(signature.positional) {
                parameters
            } else {
                usize::MAX
            },
            is_generator: def.is_generator,
            first_capture: parameters,
            captures: def.captures.len(),
            def: def.clone(),
            unit: unit.clone(),
            sites,
            names: texts(&def.names),
            name_lists: def.name_lists.iter().map(|names| texts(names)).collect(),
            functions: def.functions.iter().map(|_| OnceCell::new()).collect(),
        })
    }

    pub(super) fn function(&self, index: u32) -> &Gc<Code> {
        self.functions[index as usize]
            .get_or_init(|| Self::load(&self.def.functions[index as usize], &self.unit, MAX_SPARE_FRAMES))
    }

    /// Whether a register holds a variable of an enclosing function.
    pub fn is_captured(&self, register: bytecode::Reg) -> bool {
        (self.first_capture..self.first_capture + self.captures).contains(&register.into())
    }

    /// How many more positional arguments than these an ordinary call needs, if all its parameters are positional.
    #[inline(always)]
    pub fn plainly_missing(&self, given: usize) -> Option<usize> {
        self.plain_arity.checked_sub(given).filter(|_| !self.is_generator)
    }

    pub fn module(&self) -> &Gc<Module> {
        &self.unit.module
    }

    pub fn finalizers(&self) -> &Finalizers {
        &self.unit.finalizers
    }

    pub fn source(&self) -> &Arc<Source> {
        &self.unit.source
    }

    pub fn global(&self, index: u32) -> &Gc<Variable> {
        &self.unit.globals[index as usize].variable
    }
}

impl Trace for Code {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.buffer(size_of_val(&*self.instructions) + size_of_val(&*self.def.ops));
        tracer.object(&self.unit);
        self.functions.iter().filter_map(OnceCell::get).for_each(|code| tracer.object(code));
        self.sites.iter().for_each(|site| site.trace(tracer));
        self.spares.trace(tracer);
    }

    fn clear(&self) {
        self.sites.iter().for_each(Site::forget);
        self.spares.clear();
    }
}
