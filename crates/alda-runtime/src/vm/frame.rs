//! Frames. They live on the heap, so any of them can be suspended.
//!
//! A frame holds a copy of its code's constants after its registers, so that an operand is just an offset. Each
//! code keeps its spare frames, which makes that copy a one-time cost.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use alda_compiler::bytecode::{Op, Operand, Reg};
use smallvec::SmallVec;

use super::Code;
use super::instruction::{Instruction, Offset, Slot};
use crate::error::{Error, Result, error};
use crate::heap::{Gc, Trace, Tracer};
use crate::object::Variable;
use crate::rules::RuleScope;
use crate::value::Value;

/// One call in progress, or a generator's.
pub struct Frame {
    /// The registers, which are all unbound in a spare frame, and then the constants.
    pub(super) slots: Box<[Cell<Value>]>,
    pub(super) code: Gc<Code>,
    /// The instruction after the one that is running or suspended. It points into `code`.
    pub(super) next: Cell<*const Instruction>,
    pub(super) continuation: Cell<Continuation>,
    pub state: Cell<State>,
    /// Its caller, or the next spare frame.
    pub(super) link: Cell<Option<Rc<Frame>>>,
    /// The rule sets that it has put in force.
    pub rules: RefCell<Option<Gc<RuleScope>>>,
}

/// The frames of one code that are ready for another call.
pub(super) struct Spares {
    first: Cell<Option<Rc<Frame>>>,
    /// How many more it may keep.
    room: Cell<usize>,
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
    /// The caller's `ForNext`, which has these fields, has resumed a generator.
    Loop { dst: Slot, by: Offset },
    /// The caller's `Send` has resumed a generator.
    Delegate,
    /// The frame is a handler's. Its value is dropped, and the caller's yield point runs again.
    Repeat,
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

impl State {
    #[inline(always)]
    pub(super) fn entered(self) -> Self {
        if self == Self::Call { Self::Call } else { Self::Running }
    }
}

impl Frame {
    /// A frame at the start of `code`, with all its registers unbound.
    #[inline(always)]
    pub(super) fn acquire(code: &Gc<Code>) -> Rc<Self> {
        let Some(frame) = code.spares.first.take() else { return Self::allocate(code) };
        fill(&code.spares.first, frame.link.take());
        code.spares.room.set(code.spares.room.get() + 1);
        frame.next.set(code.instructions.as_ptr());
        frame
    }

    #[inline(never)]
    fn allocate(code: &Gc<Code>) -> Rc<Self> {
        let registers = std::iter::repeat_n(Value::Unbound, code.registers);
        Rc::new(Self {
            slots: registers.chain(code.constants.iter().cloned()).map(Cell::new).collect(),
            code: code.clone(),
            next: Cell::new(code.instructions.as_ptr()),
            continuation: Cell::new(Continuation::Native),
            state: Cell::new(State::Call),
            link: Cell::new(None),
            rules: RefCell::new(None),
        })
    }

    /// Keeps a frame that has no more to do for the next call.
    #[inline(always)]
    #[expect(unsafe_code, reason = "counting a reference to the code would slow every return")]
    pub fn release(self: Rc<Self>) {
        self.clear_registers();
        // SAFETY: the frame keeps its code alive, and is itself kept by the code before the last use.
        let spares = unsafe { &*std::ptr::from_ref(&self.code.spares) };
        if let Some(room) = spares.room.get().checked_sub(1) {
            spares.room.set(room);
            fill(&self.link, spares.first.take());
            fill(&spares.first, Some(self));
        }
    }

    #[inline(always)]
    pub fn code(&self) -> &Gc<Code> {
        &self.code
    }

    /// The index of the instruction that is running or suspended.
    #[inline]
    pub fn position(&self) -> usize {
        let offset = self.next.get().addr() - self.code.instructions.as_ptr().addr();
        (offset / size_of::<Instruction>()).saturating_sub(1)
    }

    /// Whether that instruction is a `Return` or a `Yield`.
    #[inline(never)]
    pub(super) fn is_leaving(&self) -> bool {
        matches!(self.code.def.ops[self.position()], Op::Return { .. } | Op::Yield { .. })
    }

    /// Makes the instruction that was running the next one.
    #[inline]
    pub(super) fn repeat(&self) {
        self.jump(self.position() as u32);
    }

    #[inline]
    pub fn jump(&self, target: u32) {
        self.next.set(self.code.instructions[target as usize..].as_ptr());
    }

    #[inline(always)]
    #[expect(unsafe_code, reason = "a `Cell` cannot lend its content")]
    pub fn get(&self, register: Reg) -> Value {
        // SAFETY: cloning a value runs no code that could write the register.
        unsafe { &*self.slots[usize::from(register)].as_ptr() }.clone()
    }

    #[inline(always)]
    pub fn is_bound(&self, register: Reg) -> bool {
        let value = self.get(register);
        let is_bound = value.is_bound();
        value.discard();
        is_bound
    }

    #[inline(always)]
    pub fn set(&self, register: Reg, value: Value) {
        self.slots[usize::from(register)].replace(value).discard();
    }

    #[inline(always)]
    pub fn take(&self, register: Reg) -> Value {
        self.slots[usize::from(register)].take()
    }

    /// Moves out the values of `count` registers.
    #[inline]
    pub fn drain(&self, first: Reg, count: impl Into<usize>) -> impl ExactSizeIterator<Item = Value> {
        self.slots[usize::from(first)..][..count.into()].iter().map(Cell::take)
    }

    #[inline]
    pub fn take_all(&self, first: Reg, count: impl Into<usize>) -> SmallVec<[Value; 6]> {
        self.drain(first, count).collect()
    }

    #[inline]
    pub fn set_all(&self, first: Reg, values: impl IntoIterator<Item = Value>) {
        (first..).zip(values).for_each(|(register, value)| self.set(register, value));
    }

    #[inline(always)]
    pub(super) fn operand(&self, operand: Operand) -> Value {
        match operand.index() {
            index if operand.is_constant() => self.code.constants[usize::from(index)].clone(),
            register => self.get(register),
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
        self.slots[..self.code.registers].iter().for_each(|register| register.take().discard());
    }

    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.buffer(size_of::<Self>() + size_of_val(&*self.slots));
        for register in &self.slots {
            let value = register.take();
            value.trace(tracer);
            register.set(value);
        }
        tracer.object(&self.code);
        self.rules.borrow().as_ref().inspect(|rules| tracer.object(rules));
    }
}

/// The error for bytecode that breaks its own conventions.
#[cold]
pub(super) fn malformed() -> Error {
    error!(SystemError, "the compiler produced inconsistent code")
}

#[inline]
pub(super) fn peek(link: &Cell<Option<Rc<Frame>>>) -> Option<Rc<Frame>> {
    let frame = link.take();
    link.set(frame.clone());
    frame
}

/// Fills a link that is known to be empty, with no code to drop its old content.
#[inline(always)]
pub(super) fn fill(link: &Cell<Option<Rc<Frame>>>, frame: Option<Rc<Frame>>) {
    let old = link.replace(frame);
    debug_assert!(old.is_none());
    std::mem::forget(old);
}

impl Spares {
    pub fn new(room: usize) -> Self {
        Self { first: Cell::new(None), room: Cell::new(room) }
    }

    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        std::iter::successors(peek(&self.first), |frame| peek(&frame.link))
            .for_each(|frame| frame.trace(tracer));
    }

    /// Drops them for good. They refer to their code, so only the collector frees it.
    pub fn clear(&self) {
        self.room.set(0);
        while let Some(frame) = self.first.take() {
            self.first.set(frame.link.take());
        }
    }
}
