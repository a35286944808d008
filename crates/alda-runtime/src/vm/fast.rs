//! The dispatch loop. It runs the common cases of the common instructions, and hands the rest to
//! [`step`](super::step).
#![expect(unsafe_code, reason = "bounds checks and counting on each operand would halve the speed")]

use std::ptr::NonNull;

use alda_compiler::bytecode::{BinaryOp, CompareOp, Operand, Reg};

use super::Vm;
use super::frame::{Continuation, Frame, State};
use super::instruction::{Instruction, Offset};
use crate::error::Result;
use crate::native::Args;
use crate::object::Function;
use crate::protocol::{float_arithmetic, holds, int_arithmetic, step_simple};
use crate::value::Value;

/// The running frame, with what the loop needs of it in CPU registers.
///
/// Its methods are sound for the registers, operands and offsets in that frame's instructions, which were
/// checked when they were chosen, and for as long as the frame is on the stack. Only the frame's own
/// instructions write its registers, so a reference that `&self` lends stays valid across calls of other code.
struct Cursor {
    frame: NonNull<Frame>,
    registers: *mut Value,
    /// Set back, so that a constant operand's bits are its index.
    constants: *const Value,
    next: *const Instruction,
}

impl Cursor {
    #[inline(always)]
    fn at_top(vm: &Vm) -> Self {
        // SAFETY: the reference ends before the stack or the frame's code can change.
        let (frame, code) = unsafe {
            let frame = (*vm.stack.top.as_ptr()).as_deref().expect("a frame is running");
            (frame, &*frame.code.as_ptr())
        };
        Self {
            frame: frame.into(),
            registers: frame.registers.as_ptr().cast_mut().cast(),
            constants: code.constants.as_ptr().wrapping_sub(Operand::LIMIT.into()),
            next: frame.next.get(),
        }
    }

    #[inline(always)]
    fn frame(&self) -> &Frame {
        // SAFETY: see the type.
        unsafe { self.frame.as_ref() }
    }

    #[inline(always)]
    fn fetch<'code>(&mut self) -> &'code Instruction {
        // SAFETY: jumps stay in the code, and the instruction after its end leaves this loop.
        unsafe {
            let instruction = &*self.next;
            self.next = self.next.add(1);
            instruction
        }
    }

    /// Records the position, for tracebacks and for resuming. It must precede whatever can fail or call.
    #[inline(always)]
    fn save(&self) {
        self.frame().next.set(self.next);
    }

    #[inline(always)]
    fn jump_if(&mut self, vm: &Vm, condition: bool, by: Offset) -> Result<()> {
        if condition {
            vm.tick(1).inspect_err(|_| self.save())?;
            self.next = self.next.wrapping_offset(by as isize);
        }
        Ok(())
    }

    #[inline(always)]
    fn get(&self, register: Reg) -> &Value {
        // SAFETY: see the type.
        unsafe { &*self.registers.add(register.into()) }
    }

    #[inline(always)]
    fn read(&self, operand: Operand) -> &Value {
        let base = std::hint::select_unpredictable(operand.is_constant(), self.constants, self.registers);
        // SAFETY: see the type.
        unsafe { &*base.wrapping_add(operand.bits().into()) }
    }

    #[inline(always)]
    fn run(&mut self, first: Reg, count: impl Into<usize>) -> &mut [Value] {
        // SAFETY: see the type. `&mut self` keeps the other references away, and no script runs meanwhile.
        unsafe { std::slice::from_raw_parts_mut(self.registers.add(first.into()), count.into()) }
    }

    #[inline(always)]
    fn lend(&self, first: Reg, count: usize) -> &[Value] {
        // SAFETY: see the type.
        unsafe { std::slice::from_raw_parts(self.registers.add(first.into()), count) }
    }

    #[inline(always)]
    fn set(&mut self, register: Reg, value: Value) {
        self.run(register, 1_u16)[0].assign(value);
    }

    #[inline(always)]
    fn clear(&mut self, first: Reg, count: impl Into<usize>) {
        self.run(first, count).iter_mut().for_each(|register| register.take().discard());
    }

    /// Stores a value that was read from a variable, unless reading it takes more than that.
    #[inline(always)]
    fn set_if_plain(&mut self, register: Reg, value: Value) -> bool {
        let is_plain = !matches!(value, Value::Unbound | Value::Derived(_));
        if is_plain {
            self.set(register, value);
        }
        is_plain
    }

    #[inline(always)]
    fn arithmetic(&mut self, op: BinaryOp, dst: Reg, a: Operand, b: Operand) -> bool {
        /// Integers up to this are floats exactly, so dividing them as floats rounds only once.
        const EXACT: u64 = 1 << 53;
        let (a, b) = match (self.read(a), self.read(b)) {
            (&Value::Int(a), &Value::Int(b)) if op != BinaryOp::TrueDiv => {
                return int_arithmetic(op, a, b).map(|result| self.set(dst, Value::Int(result))).is_some();
            }
            (Value::Float(a), Value::Float(b)) => (a.get(), b.get()),
            (Value::Float(a), &Value::Int(b)) => (a.get(), b as f64),
            (&Value::Int(a), Value::Float(b)) => (a as f64, b.get()),
            (&Value::Int(a), &Value::Int(b)) if a.unsigned_abs().max(b.unsigned_abs()) <= EXACT => {
                (a as f64, b as f64)
            }
            _ => return false,
        };
        float_arithmetic(op, a, b).map(|result| self.set(dst, result.into())).is_some()
    }

    #[inline(always)]
    fn branch(
        &mut self,
        vm: &Vm,
        op: CompareOp,
        when: bool,
        a: Operand,
        b: Operand,
        by: Offset,
    ) -> Result<bool> {
        let truth = match (self.read(a), self.read(b)) {
            (Value::Int(a), Value::Int(b)) => holds(op, Some(a.cmp(b))),
            (Value::Float(a), Value::Float(b)) => holds(op, a.get().partial_cmp(&b.get())),
            (a, b) => {
                self.save();
                test(vm, op, a, b)?
            }
        };
        self.jump_if(vm, truth == when, by).map(|()| true)
    }

    /// Calls what is in `base` with `count` arguments from `first` on.
    #[inline(always)]
    fn call(&mut self, vm: &Vm, dst: Reg, base: Reg, first: Reg, count: usize) -> Result<bool> {
        self.save();
        match self.get(base) {
            Value::Function(function) if function.code.plain_arity == Some(count) => {
                let frame = vm.stack.new_frame(&function.code);
                self.pass_arguments(function, &frame, first);
                self.set(base, Value::Unbound);
                vm.stack.push(frame, Continuation::Store { dst })?;
                *self = Self::at_top(vm);
                vm.tick(1)?;
            }
            Value::Builtin(builtin) | Value::BuiltinMethod(builtin) => {
                let result = (builtin.run)(vm, Args::new(self.lend(first, count)));
                self.clear(first, count);
                self.set(dst, result?);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    #[inline(always)]
    fn pass_arguments(&self, function: &Function, callee: &Frame, first: Reg) {
        let count = function.code.first_capture;
        let registers: *mut Value = callee.registers.as_ptr().cast_mut().cast();
        // SAFETY: the callee's registers are unbound, and have room for its parameters and captures. The
        // arguments are `count` registers after the one that `function` is borrowed from.
        unsafe {
            for at in 0..count {
                registers.add(at).write((*self.registers.add(usize::from(first) + at)).take());
            }
            for (at, cell) in function.captures().iter().enumerate() {
                registers.add(count + at).write(cell.clone());
            }
        }
    }

    #[inline(always)]
    fn for_next(&mut self, vm: &Vm, iter: Reg, dst: Reg, by: Offset) -> Result<bool> {
        let Ok(state) = self.run(iter, 2_u16).try_into() else { return Ok(false) };
        let element = match step_simple(state) {
            Some(element) => element,
            None => {
                self.save();
                if let Value::Generator(generator) = self.get(iter) {
                    let Some(frame) = generator.frame_to_resume() else { return Ok(false) };
                    vm.stack.push(frame, Continuation::Resume)?;
                    *self = Self::at_top(vm);
                    return Ok(true);
                }
                vm.next(self.get(iter))?
            }
        };
        match element {
            Some(element) => self.set(dst, element),
            None => {
                self.clear(iter, 2_u16);
                return Ok(true);
            }
        }
        self.jump_if(vm, true, by).map(|()| true)
    }

    #[inline(always)]
    fn get_item(&mut self, vm: &Vm, dst: Reg, object: Operand, key: Operand) -> Result<bool> {
        let (object, key) = (self.read(object), self.read(key));
        let found = match (object, key) {
            (Value::List(list), &Value::Int(index)) => {
                let list = list.borrow();
                list.get(position(index, list.len())).cloned()
            }
            (Value::Tuple(tuple), &Value::Int(index)) => tuple.get(position(index, tuple.len())).cloned(),
            _ => None,
        };
        let item = match found {
            Some(item) => item,
            None => {
                self.save();
                get_item(vm, object, key)?
            }
        };
        self.set(dst, item);
        Ok(true)
    }

    #[inline(always)]
    fn set_item(&self, vm: &Vm, object: Reg, key: Operand, src: Operand) -> Result<bool> {
        let (object, key, value) = (self.get(object), self.read(key), self.read(src).clone());
        if let (Value::List(list), &Value::Int(index)) = (object, key) {
            let mut list = list.borrow_mut();
            let at = position(index, list.len());
            return Ok(list.get_mut(at).map(|element| element.assign(value)).is_some());
        }
        self.save();
        vm.set_item(object, key, value).map(|()| true)
    }
}

/// A Python index as a position, which is past the end if the index is out of range.
#[inline(always)]
fn position(index: i64, length: usize) -> usize {
    (if index < 0 { index + length as i64 } else { index }) as usize
}

// These two keep rarer cases out of the loop's body, which is quickest when it is small.

#[inline(never)]
fn test(vm: &Vm, op: CompareOp, a: &Value, b: &Value) -> Result<bool> {
    vm.test(op, a, b)
}

#[inline(never)]
fn get_item(vm: &Vm, object: &Value, key: &Value) -> Result<Value> {
    vm.get_item(object, key)
}

impl Vm {
    /// Runs the top frame, and those it calls, until one hands a value to Rust code or an instruction fails.
    pub(super) fn interpret(&self) -> Result<Value> {
        let mut at = Cursor::at_top(self);
        loop {
            let is_done = match *at.fetch() {
                Instruction::General => false,
                Instruction::Move { dst, src } => {
                    at.set(dst, at.read(src).clone());
                    true
                }
                Instruction::Clear { first, count } => {
                    at.clear(first, count);
                    true
                }
                Instruction::CheckBound { reg } => at.get(reg).is_bound(),
                Instruction::JumpIfBound { when, reg, by } => {
                    at.jump_if(self, at.get(reg).is_bound() == when, by).map(|()| true)?
                }
                Instruction::LoadGlobal { dst, variable } => at.set_if_plain(dst, linked(variable).content()),
                Instruction::LoadBuiltin { dst, global } => match linked(global).variable.content() {
                    Value::Unbound => at.set_if_plain(dst, linked(global).builtin.clone()),
                    value => at.set_if_plain(dst, value),
                },
                Instruction::StoreGlobal { .. }
                | Instruction::StoreCell { .. }
                | Instruction::SetAttr { .. }
                    if self.rules.watchers.is_active() =>
                {
                    false
                }
                Instruction::StoreGlobal { src, variable } => {
                    linked(variable).try_set(at.read(src).clone()).is_ok()
                }
                Instruction::LoadCell { dst, cell } => match at.get(cell) {
                    Value::Cell(cell) => at.set_if_plain(dst, cell.content()),
                    _ => false,
                },
                Instruction::StoreCell { cell, src } => {
                    matches!(at.get(cell), Value::Cell(cell) if cell.try_set(at.read(src).clone()).is_ok())
                }
                Instruction::JumpUnlessMember { fields_only, class, by, site } => {
                    match at.frame().get_through_cell(class) {
                        Value::Class(class) => at
                            .jump_if(self, !linked(site).is_member(self, &class, fields_only), by)
                            .map(|()| true)?,
                        _ => false,
                    }
                }

                Instruction::Add { dst, a, b } => at.arithmetic(BinaryOp::Add, dst, a, b),
                Instruction::Sub { dst, a, b } => at.arithmetic(BinaryOp::Sub, dst, a, b),
                Instruction::Mul { dst, a, b } => at.arithmetic(BinaryOp::Mul, dst, a, b),
                Instruction::TrueDiv { dst, a, b } => at.arithmetic(BinaryOp::TrueDiv, dst, a, b),
                Instruction::Mod { dst, a, b } => at.arithmetic(BinaryOp::Mod, dst, a, b),
                Instruction::Binary { op, dst, a, b } => at.arithmetic(op, dst, a, b),
                Instruction::Neg { dst, src } => match *at.read(src) {
                    Value::Int(number) if number != i64::MIN => at.set_if_plain(dst, Value::Int(-number)),
                    Value::Float(number) => at.set_if_plain(dst, (-number.get()).into()),
                    _ => false,
                },
                Instruction::Compare { op, dst, a, b } => {
                    at.save();
                    at.set(dst, self.compare(op, at.read(a), at.read(b))?);
                    true
                }

                Instruction::Jump { by } => at.jump_if(self, true, by).map(|()| true)?,
                Instruction::JumpIf { when, src, by } => {
                    at.save();
                    at.jump_if(self, self.truth(at.read(src))? == when, by).map(|()| true)?
                }
                Instruction::JumpIfLt { when, a, b, by } => at.branch(self, CompareOp::Lt, when, a, b, by)?,
                Instruction::JumpIfLe { when, a, b, by } => at.branch(self, CompareOp::Le, when, a, b, by)?,
                Instruction::JumpIfGt { when, a, b, by } => at.branch(self, CompareOp::Gt, when, a, b, by)?,
                Instruction::JumpIfGe { when, a, b, by } => at.branch(self, CompareOp::Ge, when, a, b, by)?,
                Instruction::JumpIfEq { when, a, b, by } => at.branch(self, CompareOp::Eq, when, a, b, by)?,
                Instruction::JumpIfNe { when, a, b, by } => at.branch(self, CompareOp::Ne, when, a, b, by)?,
                Instruction::JumpIfIs { when, a, b, by } => {
                    at.jump_if(self, at.read(a).is(at.read(b)) == when, by).map(|()| true)?
                }
                Instruction::JumpIfIn { when, a, b, by } => {
                    at.save();
                    at.jump_if(self, self.contains(at.read(b), at.read(a))? == when, by).map(|()| true)?
                }

                Instruction::GetAttr { dst, object, site } => match at.get(object) {
                    Value::Instance(it) => {
                        linked(site).cached_slot(self, it).map(|value| at.set(dst, value)).is_some()
                    }
                    _ => false,
                },
                Instruction::SetAttr { object, src, site } => match at.get(object) {
                    Value::Instance(it) => {
                        let store = linked(site).cached_store(self, it);
                        store.map(|(slot, shape)| it.set_slot(slot, at.read(src).clone(), shape)).is_some()
                    }
                    _ => false,
                },
                Instruction::GetItem { dst, object, key } => at.get_item(self, dst, object, key)?,
                Instruction::SetItem { object, key, src } => at.set_item(self, object, key, src)?,
                Instruction::BuildTuple { dst, first, count } => {
                    let tuple = Value::tuple(at.run(first, count).iter_mut().map(Value::take));
                    at.set(dst, tuple);
                    true
                }
                Instruction::Append { container, src } => {
                    at.save();
                    self.append(at.get(container), at.read(src)).map(|()| true)?
                }
                Instruction::Unpack { first, count, src } => match at.read(src) {
                    Value::Tuple(tuple) if tuple.len() == count.into() => {
                        let tuple = tuple.clone();
                        at.run(first, count)
                            .iter_mut()
                            .zip(&*tuple)
                            .for_each(|(to, from)| to.assign(from.clone()));
                        true
                    }
                    _ => false,
                },

                Instruction::Call { dst, base, count } => at.call(self, dst, base, base + 1, count.into())?,
                Instruction::LoadMethod { base, object, site } => {
                    match linked(site).cached_method(self, at.get(object)) {
                        Some(method) => {
                            at.set(base + 1, at.get(object).clone());
                            at.set(base, method);
                            true
                        }
                        None => false,
                    }
                }
                Instruction::CallMethod { dst, base, count } => {
                    let receivers = u16::from(at.get(base + 1).is_bound());
                    at.call(self, dst, base, base + 2 - receivers, usize::from(count + receivers))?
                }
                Instruction::Return { src } => match at.frame().continuation.get() {
                    continuation @ (Continuation::Store { .. } | Continuation::Native)
                        if at.frame().state.get() == State::Call && at.frame().rules.borrow().is_none() =>
                    {
                        let value = at.read(src).clone();
                        self.stack.recycle(self.stack.pop());
                        let Continuation::Store { dst } = continuation else { return Ok(value) };
                        at = Cursor::at_top(self);
                        at.frame().set(dst, value);
                        true
                    }
                    _ => false,
                },
                Instruction::ForStart { iter, src } => {
                    at.save();
                    let [source, position] = self.iterate(at.read(src))?.0;
                    at.set(iter, source);
                    at.set(iter + 1, position);
                    true
                }
                Instruction::ForNext { iter, dst, by } => at.for_next(self, iter, dst, by)?,
                Instruction::Yield { dst, src } => {
                    let value = at.read(src).clone();
                    at.set(dst, Value::None);
                    at.save();
                    if let Some(value) = self.suspend(value)? {
                        return Ok(value);
                    }
                    at = Cursor::at_top(self);
                    true
                }
            };
            if !is_done {
                at.save();
                if let Some(value) = self.step()? {
                    return Ok(value);
                }
                at = Cursor::at_top(self);
            }
        }
    }
}

/// What a running instruction points to.
#[inline(always)]
fn linked<'code, T>(pointer: *const T) -> &'code T {
    // SAFETY: it is owned by the code, which the running frame keeps alive.
    unsafe { &*pointer }
}
