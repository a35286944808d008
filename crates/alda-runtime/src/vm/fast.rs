//! The dispatch loop. It runs the common cases of the common instructions, and hands the rest to
//! [`step`](super::step).

use alda_compiler::bytecode::{BinaryOp, CompareOp};

use super::Vm;
use super::cursor::{Cursor, linked, out_of_line};
use super::instruction::Instruction;
use crate::error::Result;
use crate::value::Value;

impl Vm {
    /// Runs the top frame, and those it calls, until one hands a value to Rust code or an instruction fails.
    pub(super) fn interpret(&self) -> Result<Value> {
        let mut at = Cursor::at_top(self);
        // An assignment may replace a base set, which watchers must hear of.
        let is_unwatched = || !self.rules.watchers.is_active();
        loop {
            let is_done = match *at.fetch() {
                Instruction::General => false,
                Instruction::Move { dst, src } => at.set(dst, at.get(src).clone()),
                Instruction::Clear { first, count } => at.clear(first, count),
                Instruction::CheckBound { reg } => at.get(reg).is_bound(),
                Instruction::JumpIfBound { when, reg, by } => {
                    at.jump_if(self, at.get(reg).is_bound() == when, by)?
                }
                Instruction::LoadGlobal { dst, variable } => at.set_if_plain(dst, linked(variable).content()),
                Instruction::LoadBuiltin { dst, global } => {
                    let global = linked(global);
                    at.set_if_plain(dst, global.variable.content_or(&global.builtin))
                }
                Instruction::StoreGlobal { src, variable } => {
                    is_unwatched() && linked(variable).try_set(at.get(src).clone()).is_ok()
                }
                Instruction::LoadCell { dst, cell } => match at.get(cell) {
                    Value::Cell(cell) => at.set_if_plain(dst, cell.content()),
                    _ => false,
                },
                Instruction::StoreCell { cell, src } => {
                    is_unwatched()
                        && matches!(at.get(cell), Value::Cell(it) if it.try_set(at.get(src).clone()).is_ok())
                }
                Instruction::JumpUnlessMember { fields_only, class, by, site } => {
                    let class = at.frame().get_through_cell(class.register());
                    let is_member =
                        matches!(class, Value::Class(it) if linked(site).is_member(self, &it, fields_only));
                    at.jump_if(self, !is_member, by)?
                }

                Instruction::Add { dst, a, b } => at.arithmetic(BinaryOp::Add, dst, a, b),
                Instruction::Sub { dst, a, b } => at.arithmetic(BinaryOp::Sub, dst, a, b),
                Instruction::Mul { dst, a, b } => at.arithmetic(BinaryOp::Mul, dst, a, b),
                Instruction::TrueDiv { dst, a, b } => at.arithmetic(BinaryOp::TrueDiv, dst, a, b),
                Instruction::Mod { dst, a, b } => at.arithmetic(BinaryOp::Mod, dst, a, b),
                Instruction::Binary { op, dst, a, b } => at.arithmetic(op, dst, a, b),
                Instruction::Neg { dst, src } => match *at.get(src) {
                    Value::Int(number) => number.checked_neg().is_some_and(|it| at.set(dst, Value::Int(it))),
                    Value::Float(number) => at.set(dst, (-number.get()).into()),
                    _ => false,
                },
                Instruction::Not { dst, src } => {
                    at.save();
                    at.set(dst, (!self.truth(at.get(src))?).into())
                }
                Instruction::Compare { op, dst, a, b } => {
                    at.save();
                    at.set(dst, self.compare(op, at.get(a), at.get(b))?)
                }

                Instruction::Jump { by } => at.jump_if(self, true, by)?,
                Instruction::JumpIf { when, src, by } => {
                    at.save();
                    at.jump_if(self, self.truth(at.get(src))? == when, by)?
                }
                Instruction::JumpIfLt { when, a, b, by } => {
                    at.branch(self, CompareOp::Lt, when, [a, b], by)?
                }
                Instruction::JumpIfLe { when, a, b, by } => {
                    at.branch(self, CompareOp::Le, when, [a, b], by)?
                }
                Instruction::JumpIfGt { when, a, b, by } => {
                    at.branch(self, CompareOp::Gt, when, [a, b], by)?
                }
                Instruction::JumpIfGe { when, a, b, by } => {
                    at.branch(self, CompareOp::Ge, when, [a, b], by)?
                }
                Instruction::JumpIfEq { when, a, b, by } => {
                    at.branch(self, CompareOp::Eq, when, [a, b], by)?
                }
                Instruction::JumpIfNe { when, a, b, by } => {
                    at.branch(self, CompareOp::Ne, when, [a, b], by)?
                }
                Instruction::JumpIfIs { when, a, b, by } => {
                    at.jump_if(self, at.get(a).is(at.get(b)) == when, by)?
                }
                Instruction::JumpIfIn { when, a, b, by } => {
                    at.save();
                    let (element, container) = (at.get(a), at.get(b));
                    at.jump_if(self, out_of_line(|| self.contains(container, element))? == when, by)?
                }

                Instruction::GetAttr { dst, object, site } => linked(site)
                    .cached_attribute(self, at.get(object))
                    .is_some_and(|value| at.set(dst, value)),
                Instruction::SetAttr { object, src, site } => match at.get(object) {
                    Value::Instance(it) if is_unwatched() => {
                        let store = linked(site).cached_slot(self, it);
                        store.map(|(slot, shape)| it.set_slot(slot, at.get(src).clone(), shape)).is_some()
                    }
                    _ => false,
                },
                Instruction::GetItem { dst, object, key } => at.get_item(self, dst, object, key)?,
                Instruction::SetItem { object, key, src } => at.set_item(self, object, key, src)?,
                Instruction::BuildTuple { dst, first, count } => {
                    let tuple = Value::tuple(at.run(first, count).iter_mut().map(Value::take_fresh));
                    at.set(dst, tuple)
                }
                Instruction::BuildList { dst, first, count } => {
                    let elements = at.run(first, count);
                    let list =
                        out_of_line(|| Value::list(elements.iter_mut().map(Value::take_fresh).collect()));
                    at.set(dst, list)
                }
                Instruction::Format { dst, src } => {
                    matches!(at.get(src), Value::Str(_) | Value::Int(_)) && at.set(dst, at.get(src).clone())
                }
                Instruction::Append { container, src } => {
                    at.save();
                    let (container, element) = (at.get(container), at.get(src));
                    out_of_line(|| self.append(container, element)).map(|()| true)?
                }
                Instruction::Unpack { first, count, src } => at.unpack(first, count, src),

                Instruction::Call { dst, base, count } => {
                    at.call(self, dst, base, base.plus(1), count.into())?
                }
                Instruction::LoadMethod { base, object, site } => {
                    let call = linked(site).cached_method(self, at.get(object));
                    call.is_some_and(|(callee, receiver)| {
                        at.set(base.plus(1), receiver) && at.set(base, callee)
                    })
                }
                Instruction::CallMethod { dst, base, count } => {
                    let receivers = u16::from(at.get(base.plus(1)).is_bound());
                    at.call(self, dst, base, base.plus(2 - receivers), usize::from(count + receivers))?
                }
                Instruction::Return { src } => {
                    if at.return_to_caller(self, src) {
                        continue;
                    } else if let Some(value) = at.return_to_native(self, src) {
                        return Ok(value);
                    } else if at.return_from_handler(self) {
                        at = Cursor::at_top(self);
                        continue;
                    }
                    false
                }
                Instruction::ForStart { iter, src } => {
                    at.save();
                    let [source, position] = self.iterate(at.get(src))?.0;
                    at.set(iter, source) && at.set(iter.plus(1), position)
                }
                Instruction::ForNext { iter, dst, pair, by } => at.for_next(self, iter, dst, pair, by)?,
                Instruction::Yield { dst, src } => match at.yield_to_native(self, dst, src) {
                    Some(element) => return Ok(element),
                    None => at.yield_to_loop(self, dst, src)?,
                },
            };
            if !is_done {
                at.save();
                if !at.frame().is_leaving() {
                    self.step(at.frame())?;
                } else if let Some(value) = self.leave()? {
                    return Ok(value);
                }
                at = Cursor::at_top(self);
            }
        }
    }
}
