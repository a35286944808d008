//! The running frame as the dispatch loop holds it, and the fast forms of the longer instructions.
//!
//! A method that gives `false` has changed nothing, and leaves its instruction to [`step`](super::step).
#![expect(unsafe_code, reason = "bounds checks and counting on each operand would halve the speed")]

use std::ptr::NonNull;
use std::rc::Rc;

use alda_compiler::bytecode::{BinaryOp, CompareOp};

use super::Vm;
use super::frame::{Continuation, Frame, State};
use super::instruction::{Instruction, Offset, Slot};
use crate::error::Result;
use crate::native::{Args, Paired};
use crate::object::{Function, Generator, Instance};
use crate::protocol::{float_arithmetic, holds, int_arithmetic, step_simple};
use crate::value::Value;

/// The top frame, with what the loop needs of it in CPU registers.
///
/// Its methods are sound for the slots and offsets in that frame's instructions, which were checked when they
/// were chosen, and for as long as the frame is on the stack. Only the frame's own instructions write its
/// registers, so a reference that `&self` lends stays valid across calls of other code.
pub(super) struct Cursor {
    frame: NonNull<Frame>,
    slots: *mut u64,
    next: *const Instruction,
}

/// What a running instruction points to.
#[inline(always)]
pub(super) fn linked<'code, T>(pointer: *const T) -> &'code T {
    // SAFETY: it is owned by the code, which the running frame keeps alive.
    unsafe { &*pointer }
}

impl Cursor {
    #[inline(always)]
    pub fn at_top(vm: &Vm) -> Self {
        // SAFETY: the reference ends before the stack can change.
        Self::at(unsafe { (*vm.stack.top.as_ptr()).as_deref() }.expect("a frame is running"))
    }

    #[inline(always)]
    fn at(frame: &Frame) -> Self {
        Self { frame: frame.into(), slots: frame.slots.as_ptr().cast_mut().cast(), next: frame.next.get() }
    }

    #[inline(always)]
    pub fn frame(&self) -> &Frame {
        // SAFETY: see the type.
        unsafe { self.frame.as_ref() }
    }

    #[inline(always)]
    pub fn fetch<'code>(&mut self) -> &'code Instruction {
        // Jumps stay in the code, and the instruction after its end does not go on.
        let instruction = linked(self.next);
        self.next = self.next.wrapping_add(1);
        instruction
    }

    /// Records the position, for tracebacks and for resuming. It must precede whatever can fail or call.
    #[inline(always)]
    pub fn save(&self) {
        self.frame().next.set(self.next);
    }

    #[inline(always)]
    pub fn jump_if(&mut self, vm: &Vm, condition: bool, by: Offset) -> Result<bool> {
        if condition {
            if let Err(stop) = vm.tick_at_jump() {
                self.save();
                return Err(stop);
            }
            self.next = self.next.wrapping_offset(by as isize);
        }
        Ok(true)
    }

    #[inline(always)]
    fn address(&self, slot: Slot) -> *mut Value {
        self.slots.wrapping_add(slot.words()).cast()
    }

    #[inline(always)]
    pub fn get(&self, slot: Slot) -> &Value {
        // SAFETY: see the type.
        unsafe { &*self.address(slot) }
    }

    #[inline(always)]
    pub fn run(&mut self, first: Slot, count: impl Into<usize>) -> &mut [Value] {
        // SAFETY: see the type. `&mut self` keeps the other references away, and no script runs meanwhile.
        unsafe { std::slice::from_raw_parts_mut(self.address(first), count.into()) }
    }

    #[inline(always)]
    fn lend(&self, first: Slot, count: usize) -> &[Value] {
        // SAFETY: see the type.
        unsafe { std::slice::from_raw_parts(self.address(first), count) }
    }

    #[inline(always)]
    pub fn set(&mut self, register: Slot, value: Value) -> bool {
        self.run(register, 1_u16)[0].assign(value);
        true
    }

    #[inline(always)]
    pub fn clear(&mut self, first: Slot, count: impl Into<usize>) -> bool {
        self.run(first, count).iter_mut().for_each(|register| register.take().discard());
        true
    }

    /// Stores a value that was read from a variable, unless reading it takes more than that.
    #[inline(always)]
    pub fn set_if_plain(&mut self, register: Slot, value: Value) -> bool {
        !matches!(value, Value::Unbound | Value::Derived(_)) && self.set(register, value)
    }

    #[inline(always)]
    pub fn arithmetic(&mut self, op: BinaryOp, dst: Slot, a: Slot, b: Slot) -> bool {
        /// Integers up to this are floats exactly, so dividing them as floats rounds only once.
        const EXACT: u64 = 1 << 53;
        let (a, b) = (self.get(a), self.get(b));
        if let (&Value::Int(a), &Value::Int(b), false) = (a, b, op == BinaryOp::TrueDiv) {
            return int_arithmetic(op, a, b).is_some_and(|result| self.set(dst, Value::Int(result)));
        }
        let (a, b) = match (a, b) {
            (Value::Float(a), Value::Float(b)) => (a.get(), b.get()),
            (Value::Float(a), &Value::Int(b)) => (a.get(), b as f64),
            (&Value::Int(a), Value::Float(b)) => (a as f64, b.get()),
            (&Value::Int(a), &Value::Int(b)) if a.unsigned_abs().max(b.unsigned_abs()) <= EXACT => {
                (a as f64, b as f64)
            }
            _ => return false,
        };
        float_arithmetic(op, a, b).is_some_and(|result| self.set(dst, result.into()))
    }

    #[inline(always)]
    pub fn branch(
        &mut self,
        vm: &Vm,
        op: CompareOp,
        when: bool,
        [a, b]: [Slot; 2],
        by: Offset,
    ) -> Result<bool> {
        let (a, b) = (self.get(a), self.get(b));
        if let (Value::Int(a), Value::Int(b)) = (a, b) {
            return self.jump_if(vm, holds(op, Some(a.cmp(b))) == when, by);
        }
        let truth = if let (Value::Float(a), Value::Float(b)) = (a, b) {
            holds(op, a.get().partial_cmp(&b.get()))
        } else {
            self.save();
            out_of_line(|| vm.test(op, a, b))?
        };
        self.jump_if(vm, truth == when, by)
    }

    /// Calls what is in `base` with `count` arguments from `first` on.
    #[inline(always)]
    pub fn call(&mut self, vm: &Vm, dst: Slot, base: Slot, first: Slot, count: usize) -> Result<bool> {
        self.save();
        if let Value::Function(function) = self.get(base)
            && function.code.plain_arity == count
        {
            let (frame, is_generator) = (self.frame_for(function, None, first), function.code.is_generator);
            self.set(base, Value::Unbound);
            if is_generator {
                return Ok(self.set(dst, Generator::value(frame)));
            }
            return self.enter(vm, frame, Continuation::Store { dst: dst.register() });
        }
        let builtin = match self.get(base) {
            Value::Builtin(builtin) | Value::BuiltinMethod(builtin) => *builtin,
            Value::Class(class) => match class.type_def().and_then(|it| it.new.as_ref()) {
                Some(new) => new,
                None => {
                    let is_fit = |it: &Function| it.code.plain_arity == count + 1 && !it.code.is_generator;
                    let Some(initializer) = class.plain_initializer(vm).filter(|it| is_fit(it)) else {
                        return self.call_any(vm, dst, base, first, count);
                    };
                    let object = Value::Instance(Instance::new(class, Value::Unbound));
                    let frame = self.frame_for(&initializer, Some(object.clone()), first);
                    self.set(base, object);
                    return self.enter(
                        vm,
                        frame,
                        Continuation::Construct { dst: dst.register(), object: base.register() },
                    );
                }
            },
            Value::Function(function) if function.lacks_only_defaults(count) => {
                let frame = out_of_line(|| self.frame_with_defaults(function, first, count));
                self.set(base, Value::Unbound);
                return self.enter(vm, frame, Continuation::Store { dst: dst.register() });
            }
            _ => return self.call_any(vm, dst, base, first, count),
        };
        vm.run_finalizers()?;
        let result = builtin.call(vm, Args::new(self.lend(first, count)));
        self.clear(first, count);
        Ok(self.set(dst, result?))
    }

    #[inline(always)]
    fn call_any(&mut self, vm: &Vm, dst: Slot, base: Slot, first: Slot, count: usize) -> Result<bool> {
        let (frame, callee, args) = (self.frame(), self.get(base), self.lend(first, count));
        let begun = out_of_line(|| vm.begin_for_instruction(callee, Args::new(args)));
        // No reference into the registers is in use any more.
        out_of_line(|| {
            frame
                .drain(first.register(), count)
                .chain([frame.take(base.register())])
                .for_each(Value::discard);
            vm.proceed(frame, dst.register(), base.register(), begun?)
        })?;
        *self = Self::at_top(vm);
        Ok(true)
    }

    /// A frame for a function of plain arity. Its arguments are `receiver` and the registers from `first` on.
    #[inline(always)]
    fn frame_for(&self, function: &Function, receiver: Option<Value>, first: Slot) -> Rc<Frame> {
        let frame = Frame::acquire(&function.code);
        let (count, skipped) = (function.code.plain_arity, usize::from(receiver.is_some()));
        let registers: *mut Value = frame.slots.as_ptr().cast_mut().cast();
        // SAFETY: the new registers are unbound, and have room for the parameters and the captures. The arguments
        // are as many, and come after the register that `function` is borrowed from.
        unsafe {
            if let Some(receiver) = receiver {
                registers.write(receiver);
            }
            for at in skipped..count {
                registers.add(at).write((*self.address(first).add(at - skipped)).take_fresh());
            }
            if function.code.captures > 0 {
                (count..)
                    .zip(function.captures())
                    .for_each(|(at, cell)| registers.add(at).write(cell.clone()));
            }
        }
        frame
    }

    /// A frame for a function that [`Function::lacks_only_defaults`] after the `count` registers from `first` on.
    #[inline(always)]
    fn frame_with_defaults(&self, function: &Function, first: Slot, count: usize) -> Rc<Frame> {
        let (frame, code) = (Frame::acquire(&function.code), &function.code);
        let (captures, defaults) = function.captures_and_defaults().split_at(code.captures);
        let missing = &defaults[defaults.len() - (code.plain_arity - count)..];
        let (given, rest) = frame.slots.split_at(count);
        let (defaulted, captured) = rest.split_at(missing.len());
        for (register, argument) in given.iter().zip(&self.frame().slots[usize::from(first.register())..]) {
            register.replace(argument.take()).discard();
        }
        for (registers, values) in [(defaulted, missing), (captured, captures)] {
            for (register, value) in registers.iter().zip(values) {
                register.replace(value.clone()).discard();
            }
        }
        frame
    }

    #[inline(always)]
    fn enter(&mut self, vm: &Vm, frame: Rc<Frame>, continuation: Continuation) -> Result<bool> {
        vm.tick(1)?;
        let cursor = Self::at(&frame);
        vm.stack.push(frame, continuation)?;
        *self = cursor;
        Ok(true)
    }

    /// Returns from an ordinary call to the frame that made it.
    #[inline(always)]
    pub fn return_to_caller(&mut self, vm: &Vm, src: Slot) -> bool {
        let (frame, continuation) = (self.frame(), self.frame().continuation.get());
        let (dst, object) = match continuation {
            Continuation::Store { dst } => (dst, None),
            Continuation::Construct { dst, object } if self.get(src).is_none() => (dst, Some(object)),
            _ => return false,
        };
        if frame.rules.borrow().is_some() {
            return false;
        }
        let value = self.get(src).clone();
        vm.stack.pop().release();
        *self = Self::at_top(vm);
        let caller = self.frame();
        caller.set(dst, object.map_or(value, |object| caller.take(object)));
        true
    }

    /// Returns from an ordinary call that Rust code made. The cursor is then of no use.
    #[inline(always)]
    pub fn return_to_native(&self, vm: &Vm, src: Slot) -> Option<Value> {
        let frame = self.frame();
        let is_plain = frame.state.get() == State::Call && frame.rules.borrow().is_none();
        let value = (is_plain && matches!(frame.continuation.get(), Continuation::Native))
            .then(|| self.get(src).clone())?;
        vm.stack.pop().release();
        Some(value)
    }

    /// Returns from a handler to its yield point. The cursor is then of no use.
    #[inline(always)]
    pub fn return_from_handler(&self, vm: &Vm) -> bool {
        let frame = self.frame();
        let is_plain =
            matches!(frame.continuation.get(), Continuation::Repeat) && frame.rules.borrow().is_none();
        if is_plain {
            out_of_line(|| {
                vm.stack.pop().release();
                vm.repeat_yield_point();
            });
        }
        is_plain
    }

    /// Yields to the Rust code that resumed this generator. The cursor is then of no use.
    #[inline(always)]
    pub fn yield_to_native(&mut self, vm: &Vm, sent: Slot, src: Slot) -> Option<Value> {
        matches!(self.frame().continuation.get(), Continuation::Native).then(|| self.suspend(vm, sent, src))
    }

    #[inline(always)]
    fn suspend(&mut self, vm: &Vm, sent: Slot, src: Slot) -> Value {
        let element = self.get(src).clone();
        self.set(sent, Value::None);
        self.save();
        vm.stack.pop().state.set(State::Suspended);
        element
    }

    /// Yields to the `for` loop that resumed this generator.
    #[inline(always)]
    pub fn yield_to_loop(&mut self, vm: &Vm, sent: Slot, src: Slot) -> Result<bool> {
        let Continuation::Loop { dst, by } = self.frame().continuation.get() else { return Ok(false) };
        let element = self.suspend(vm, sent, src);
        *self = Self::at_top(vm);
        self.set(dst, element);
        self.jump_if(vm, true, by)
    }

    #[inline(always)]
    pub fn for_next(
        &mut self,
        vm: &Vm,
        iter: Slot,
        dst: Slot,
        pair: Option<Slot>,
        by: Offset,
    ) -> Result<bool> {
        let Ok(state) = self.run(iter, 2_u16).try_into() else { return Ok(false) };
        let element = match step_simple(state) {
            Some(element) => element,
            None => {
                self.save();
                if let Value::Generator(generator) = self.get(iter) {
                    let Some(frame) = generator.frame_to_resume() else { return Ok(false) };
                    return self.enter(vm, frame, Continuation::Loop { dst, by });
                }
                let iterator = self.get(iter);
                if let (Some(first), Value::Native(native)) = (pair, iterator)
                    && let Some(next_pair) = native.type_def().next_pair
                {
                    match next_pair(vm, iterator)? {
                        Paired::Parts(left, right) => {
                            self.set(first, left);
                            self.set(first.plus(1), right);
                            return self.jump_if(vm, true, by + 1);
                        }
                        Paired::Exhausted => return Ok(self.clear(iter, 2_u16)),
                        Paired::NotPairs => {}
                    }
                }
                out_of_line(|| vm.next(iterator))?
            }
        };
        let Some(element) = element else { return Ok(self.clear(iter, 2_u16)) };
        self.set(dst, element);
        self.jump_if(vm, true, by)
    }

    #[inline(always)]
    pub fn unpack(&mut self, first: Slot, count: u16, src: Slot) -> bool {
        let fill = |this: &mut Self, elements: &[Value]| {
            let fits = elements.len() == usize::from(count);
            if fits {
                this.run(first, count)
                    .iter_mut()
                    .zip(elements)
                    .for_each(|(to, from)| to.assign(from.clone()));
            }
            fits
        };
        // The source may be one of the targets.
        let source = self.get(src).clone();
        let is_done = match &source {
            Value::Tuple(tuple) => fill(self, tuple),
            Value::List(list) => fill(self, &list.borrow()),
            _ => false,
        };
        source.discard();
        is_done
    }

    #[inline(always)]
    pub fn get_item(&mut self, vm: &Vm, dst: Slot, object: Slot, key: Slot) -> Result<bool> {
        let (object, key) = (self.get(object), self.get(key));
        let found = match (object, key) {
            (Value::List(list), &Value::Int(index)) => {
                let list = list.borrow();
                list.get(position(index, list.len())).cloned()
            }
            (Value::Tuple(tuple), &Value::Int(index)) => tuple.get(position(index, tuple.len())).cloned(),
            (Value::Str(text), &Value::Int(index)) if text.is_ascii() => {
                text.as_bytes().get(position(index, text.len())).map(|&byte| char::from(byte).into())
            }
            _ => {
                self.save();
                Some(out_of_line(|| vm.get_item(object, key))?)
            }
        };
        Ok(found.is_some_and(|item| self.set(dst, item)))
    }

    #[inline(always)]
    pub fn set_item(&self, vm: &Vm, object: Slot, key: Slot, src: Slot) -> Result<bool> {
        let (object, key, value) = (self.get(object), self.get(key), self.get(src).clone());
        if let (Value::List(list), &Value::Int(index)) = (object, key) {
            let mut list = list.borrow_mut();
            let at = position(index, list.len());
            return Ok(list.get_mut(at).map(|element| element.assign(value)).is_some());
        }
        self.save();
        out_of_line(|| vm.set_item(object, key, value)).map(|()| true)
    }
}

/// A Python index as a position, which is past the end if the index is out of range.
#[inline(always)]
fn position(index: i64, length: usize) -> usize {
    (if index < 0 { index + length as i64 } else { index }) as usize
}

/// Keeps a rarer case out of the loop's body, which is quickest when it is small.
#[inline(never)]
pub(super) fn out_of_line<T>(work: impl FnOnce() -> T) -> T {
    work()
}
