//! Frames, and the chain of those that are running. They live on the heap, so any of them can be suspended.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use alda_compiler::bytecode::{Operand, Reg};
use smallvec::SmallVec;

use super::instruction::Instruction;
use super::{Code, Vm};
use crate::error::{Error, Result, error};
use crate::heap::{Gc, Trace, Tracer};
use crate::object::{Instance, Module, Variable};
use crate::rules::RuleScope;
use crate::value::Value;

/// Frames for calls have room for at least this many registers, so that most spare frames fit most calls.
const MIN_REGISTERS: usize = 24;
/// Frames are kept for reuse only up to this depth, so deep recursion gives its memory back.
const MAX_SPARE_DEPTH: usize = 2000;

/// One call in progress, or a generator's.
pub struct Frame {
    pub(super) registers: Box<[Cell<Value>]>,
    /// A spare frame keeps its last code, and has only unbound registers.
    pub(super) code: RefCell<Gc<Code>>,
    /// The instruction after the one that is running or suspended. It points into `code`.
    pub(super) next: Cell<*const Instruction>,
    pub(super) continuation: Cell<Continuation>,
    pub state: Cell<State>,
    /// Its caller, or the next spare frame.
    pub(super) link: Cell<Option<Rc<Frame>>>,
    /// The rule sets that it has put in force.
    pub rules: RefCell<Option<Gc<RuleScope>>>,
}

/// What becomes of a value that a frame returns or yields.
#[derive(Clone, Copy)]
pub(super) enum Continuation {
    /// Rust code is waiting for it.
    Native,
    /// It goes in a register of the caller.
    Store { dst: Reg },
    /// The frame initialises the caller's `object`, which then goes in `dst`.
    Construct { dst: Reg, object: Reg },
    /// The caller's `ForNext` or `Send` has resumed a generator.
    Resume,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum State {
    /// The frame of an ordinary call. The other states are a generator's.
    Call,
    Created,
    Suspended,
    Running,
    Finished,
}

impl Frame {
    pub(super) fn new(code: &Gc<Code>, state: State) -> Rc<Self> {
        let size = if state == State::Call { code.registers.max(MIN_REGISTERS) } else { code.registers };
        Rc::new(Self {
            registers: (0..size).map(|_| Cell::new(Value::Unbound)).collect(),
            code: RefCell::new(code.clone()),
            next: Cell::new(code.instructions.as_ptr()),
            continuation: Cell::new(Continuation::Native),
            state: Cell::new(state),
            link: Cell::new(None),
            rules: RefCell::new(None),
        })
    }

    #[inline]
    pub fn code(&self) -> Gc<Code> {
        self.code.borrow().clone()
    }

    /// The index of the instruction that is running or suspended.
    #[inline]
    pub fn position(&self) -> usize {
        let offset = self.next.get().addr() - self.code.borrow().instructions.as_ptr().addr();
        (offset / size_of::<Instruction>()).saturating_sub(1)
    }

    #[inline]
    pub fn jump(&self, target: u32) {
        self.next.set(self.code.borrow().instructions[target as usize..].as_ptr());
    }

    #[inline(always)]
    #[expect(unsafe_code, reason = "a `Cell` cannot lend its content")]
    pub fn get(&self, register: Reg) -> Value {
        // SAFETY: cloning a value runs no code that could write the register.
        unsafe { &*self.registers[usize::from(register)].as_ptr() }.clone()
    }

    #[inline(always)]
    pub fn set(&self, register: Reg, value: Value) {
        self.registers[usize::from(register)].replace(value).discard();
    }

    #[inline(always)]
    pub fn take(&self, register: Reg) -> Value {
        self.registers[usize::from(register)].take()
    }

    /// Moves out the values of `count` registers.
    #[inline]
    pub fn drain(&self, first: Reg, count: impl Into<usize>) -> impl ExactSizeIterator<Item = Value> {
        self.registers[usize::from(first)..][..count.into()].iter().map(Cell::take)
    }

    #[inline]
    pub fn take_all(&self, first: Reg, count: impl Into<usize>) -> SmallVec<[Value; 6]> {
        self.drain(first, count).collect()
    }

    pub fn set_all(&self, first: Reg, values: impl IntoIterator<Item = Value>) {
        (first..).zip(values).for_each(|(register, value)| self.set(register, value));
    }

    #[inline]
    pub(super) fn operand(&self, code: &Code, operand: Operand) -> Value {
        if operand.is_constant() {
            code.constants[usize::from(operand.index())].clone()
        } else {
            self.get(operand.index())
        }
    }

    /// The cell in a register.
    pub fn cell(&self, register: Reg) -> Result<Gc<Variable>> {
        if let Value::Cell(cell) = self.get(register) { Ok(cell) } else { Err(malformed()) }
    }

    /// The value in a register, or in the cell that is in it.
    pub fn get_through_cell(&self, register: Reg) -> Value {
        match self.get(register) {
            Value::Cell(cell) => cell.content(),
            value => value,
        }
    }

    #[inline(always)]
    pub fn clear_registers(&self) {
        self.registers[..self.code.borrow().registers].iter().for_each(|register| register.take().discard());
    }

    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        for register in &self.registers {
            let value = register.take();
            value.trace(tracer);
            register.set(value);
        }
        tracer.object(&self.code.borrow());
        self.rules.borrow().as_ref().inspect(|rules| tracer.object(rules));
    }

    fn caller(&self) -> Option<Rc<Frame>> {
        peek(&self.link)
    }
}

/// The error for bytecode that breaks its own conventions.
#[cold]
pub(super) fn malformed() -> Error {
    error!(SystemError, "the compiler produced inconsistent code")
}

#[inline]
fn peek(link: &Cell<Option<Rc<Frame>>>) -> Option<Rc<Frame>> {
    let frame = link.take();
    link.set(frame.clone());
    frame
}

/// Fills a link that is known to be empty, with no code to drop its old content.
#[inline(always)]
fn fill(link: &Cell<Option<Rc<Frame>>>, frame: Option<Rc<Frame>>) {
    let old = link.replace(frame);
    debug_assert!(old.is_none());
    std::mem::forget(old);
}

pub(super) struct Stack {
    pub top: Cell<Option<Rc<Frame>>>,
    spare: Cell<Option<Rc<Frame>>>,
    /// The running frames, and the levels of recursion in Rust.
    depth: Cell<usize>,
    pub limit: Cell<usize>,
}

impl Default for Stack {
    fn default() -> Self {
        Self { top: Cell::new(None), spare: Cell::new(None), depth: Cell::new(0), limit: Cell::new(1000) }
    }
}

impl Stack {
    /// A frame for a call of `code`, with all its registers unbound.
    #[inline(always)]
    pub fn new_frame(&self, code: &Gc<Code>) -> Rc<Frame> {
        if let Some(frame) = self.spare.take() {
            fill(&self.spare, frame.link.take());
            if frame.registers.len() >= code.registers {
                if !frame.code.borrow().is(code) {
                    frame.code.replace(code.clone());
                }
                frame.next.set(code.instructions.as_ptr());
                return frame;
            }
        }
        Frame::new(code, State::Call)
    }

    /// Keeps the frame of a finished call for the next one.
    #[inline(always)]
    pub fn recycle(&self, frame: Rc<Frame>) {
        frame.clear_registers();
        if self.depth.get() < MAX_SPARE_DEPTH {
            fill(&frame.link, self.spare.take());
            fill(&self.spare, Some(frame));
        }
    }

    #[inline(always)]
    pub fn deepen(&self) -> Result<()> {
        if self.depth.get() >= self.limit.get() {
            return Err(too_deep());
        }
        self.depth.set(self.depth.get() + 1);
        Ok(())
    }

    #[inline(always)]
    pub fn shallow(&self) {
        self.depth.set(self.depth.get() - 1);
    }

    #[inline(always)]
    pub fn push(&self, frame: Rc<Frame>, continuation: Continuation) -> Result<()> {
        self.deepen()?;
        frame.continuation.set(continuation);
        if frame.state.get() != State::Call {
            frame.state.set(State::Running);
        }
        fill(&frame.link, self.top.take());
        fill(&self.top, Some(frame));
        Ok(())
    }

    #[inline(always)]
    pub fn pop(&self) -> Rc<Frame> {
        let frame = self.top.take().expect("only a running frame pops itself");
        fill(&self.top, frame.link.take());
        self.shallow();
        frame
    }

    #[inline]
    pub fn current(&self) -> Rc<Frame> {
        peek(&self.top).expect("only running code asks for its frame")
    }

    /// The running frames, innermost first.
    fn frames(&self) -> impl Iterator<Item = Rc<Frame>> {
        std::iter::successors(peek(&self.top), |frame| frame.caller())
    }
}

impl Drop for Stack {
    fn drop(&mut self) {
        for chain in [&self.top, &self.spare] {
            while let Some(frame) = chain.take() {
                chain.set(frame.link.take());
            }
        }
    }
}

#[cold]
fn too_deep() -> Error {
    error!(RecursionError, "maximum recursion depth exceeded")
}

impl Vm {
    pub fn current_code(&self) -> Option<Gc<Code>> {
        peek(&self.stack.top).map(|frame| frame.code())
    }

    pub fn current_module(&self) -> Option<Gc<Module>> {
        self.current_code().map(|code| code.module().clone())
    }

    /// Tells the running frame from its callers and callees.
    pub fn frame_identity(&self) -> usize {
        peek(&self.stack.top).map_or(0, |frame| Rc::as_ptr(&frame).addr())
    }

    /// The exception that the innermost running `except` or `finally` is handling.
    pub fn exception_being_handled(&self) -> Option<Gc<Instance>> {
        self.stack.frames().find_map(|frame| {
            let (code, at) = (frame.code(), frame.position() as u32);
            let mut regions =
                code.def.handling.iter().filter(|region| (region.start..region.end).contains(&at));
            regions.find_map(|region| match frame.get(region.exception) {
                Value::Instance(instance) if instance.as_exception().is_some() => Some(instance),
                _ => None,
            })
        })
    }
}
