//! What each instruction does, in full.

use std::slice::from_ref;

use alda_compiler::bytecode::{BinaryOp, Op, Reg};

use super::frame::{Continuation, Frame, malformed};
use super::{Code, Vm};
use crate::error::{Error, ExceptionKind, Result, error, raise};
use crate::native::Args;
use crate::object::{Function, Lookup, Resumed, Variable};
use crate::protocol::Iter;
use crate::query::{Join, is_indexable};
use crate::search;
use crate::types::set::Set;
use crate::value::{Dict, Value};
use crate::{rules, types};

/// An instruction of a frame, as it is being run.
pub(super) struct Step<'a> {
    pub vm: &'a Vm,
    pub frame: &'a Frame,
    pub code: &'a Code,
}

impl Vm {
    /// Runs the current instruction of the top frame, which is not one that leaves the frame.
    #[inline(never)]
    pub(super) fn step(&self, frame: &Frame) -> Result<()> {
        Step { vm: self, frame, code: &frame.code }.run(frame.code.def.ops[frame.position()])
    }

    /// Runs the top frame's `Return` or `Yield`. Gives the value back if Rust code is waiting for it.
    #[inline(never)]
    pub(super) fn leave(&self) -> Result<Option<Value>> {
        let frame = self.stack.current();
        match frame.code.def.ops[frame.position()] {
            Op::Return { src } => self.return_from_top(frame.operand(src)),
            Op::Yield { dst, src } => {
                let value = frame.operand(src);
                frame.set(dst, Value::None);
                self.suspend(value)
            }
            _ => Err(malformed()),
        }
    }
}

impl Step<'_> {
    pub fn jump_if(&self, condition: bool, target: u32) -> Result<()> {
        if condition {
            self.vm.tick(1)?;
            self.frame.jump(target);
        }
        Ok(())
    }

    #[inline(always)]
    fn run(&self, op: Op) -> Result<()> {
        let Self { vm, frame, code } = *self;
        let read = |operand| frame.operand(operand);
        let name = |index: u32| &code.names[index as usize];
        match op {
            Op::Move { dst, src } => frame.set(dst, read(src)),
            Op::LoadConst { dst, index } => frame.set(dst, code.constants[index as usize].clone()),
            Op::Clear { first, count } => frame.drain(first, count).for_each(drop),
            Op::CheckBound { reg, name: it } if !frame.get(reg).is_bound() => {
                return Err(self.unbound(reg, name(it)));
            }
            Op::CheckBound { .. } => {}
            Op::LoadGlobal { dst, global } => frame.set(dst, self.load_global(global)?),
            Op::StoreGlobal { src, global } => code.global(global).set(vm, read(src))?,
            Op::DeleteGlobal { global } if !code.global(global).content().is_bound() => {
                return Err(self.undefined(global));
            }
            Op::DeleteGlobal { global } => code.global(global).set(vm, Value::Unbound)?,
            Op::LoadBuiltin { dst, name: it } => {
                frame.set(dst, crate::builtins::lookup(vm, name(it)).ok_or_else(malformed)?);
            }
            Op::MakeCell { reg } => frame.set(reg, Value::Cell(Variable::new(frame.take(reg)))),
            Op::LoadCell { dst, cell, name: it } => {
                frame.set(dst, frame.cell(cell)?.get(vm)?.ok_or_else(|| self.unbound(cell, name(it)))?);
            }
            Op::TryLoadCell { dst, cell, target } => {
                let found = frame.cell(cell)?.get(vm)?;
                self.jump_if(found.map(|value| frame.set(dst, value)).is_some(), target)?;
            }
            Op::StoreCell { cell, src } => frame.cell(cell)?.set(vm, read(src))?,
            Op::DeleteCell { cell, name: it } if !frame.get_through_cell(cell).is_bound() => {
                return Err(self.unbound(cell, name(it)));
            }
            Op::DeleteCell { cell, .. } => frame.cell(cell)?.set(vm, Value::Unbound)?,
            Op::LoadClassName { dst, namespace, name, target } => {
                let namespace = frame.get(namespace);
                let found = namespace.as_dict().ok_or_else(malformed)?.get(vm, vm.key(&read(name))?)?;
                self.jump_if(found.map(|value| frame.set(dst, value)).is_some(), target)?;
            }
            Op::JumpUnlessMember { fields_only, class, site, target } => {
                let (class, site) = (frame.get_through_cell(class), &code.sites[usize::from(site)]);
                self.jump_if(
                    !matches!(class, Value::Class(class) if site.is_member(vm, &class, fields_only)),
                    target,
                )?;
            }

            Op::Binary { op, dst, a, b } => frame.set(dst, vm.binary(op, &read(a), &read(b))?),
            Op::InPlace { op, dst, a, b } => match (op, read(a), read(b)) {
                (BinaryOp::Add, Value::Str(mut text), Value::Str(more)) => {
                    vm.check_size(text.len() + more.len(), 1)?;
                    // If `dst` held the only other reference, the text now grows in place.
                    frame.set(dst, Value::Unbound);
                    text.append(&more);
                    frame.set(dst, text.into());
                }
                (_, a, b) => frame.set(dst, vm.in_place(op, &a, &b)?),
            },
            Op::Unary { op, dst, src } => frame.set(dst, vm.unary(op, &read(src))?),
            Op::Compare { op, dst, a, b } => frame.set(dst, vm.compare(op, &read(a), &read(b))?),

            Op::Jump { target } => self.jump_if(true, target)?,
            Op::JumpIf { when, src, target } => self.jump_if(vm.truth(&read(src))? == when, target)?,
            Op::JumpIfCompare { op, when, a, b, target } => {
                self.jump_if(vm.test(op, &read(a), &read(b))? == when, target)?;
            }
            Op::JumpIfBound { when, reg, target } => {
                self.jump_if(frame.get(reg).is_bound() == when, target)?
            }

            Op::GetAttr { dst, object, site } => {
                let (object, site) = (frame.get(object), &code.sites[site as usize]);
                match site.lookup(vm, &object) {
                    Lookup::Getter(getter @ Value::Function(_)) => {
                        vm.call_from(frame, dst, dst, &getter, Args::new(from_ref(&object)))?;
                    }
                    _ => frame.set(dst, vm.get_attr(&object, &site.name)?),
                }
            }
            Op::SetAttr { object, src, site } => {
                code.sites[site as usize].store(vm, &frame.get(object), read(src))?
            }
            Op::DeleteAttr { object, name: it } => vm.set_attr(&frame.get(object), name(it), None)?,
            Op::GetItem { dst, object, key } => frame.set(dst, vm.get_item(&read(object), &read(key))?),
            Op::SetItem { object, key, src } => vm.set_item(&frame.get(object), &read(key), read(src))?,
            Op::DeleteItem { object, key } => vm.delete_item(&frame.get(object), &read(key))?,
            Op::BuildSlice { dst, start, stop, step } => {
                frame.set(dst, types::slice::new(read(start), read(stop), read(step)));
            }

            Op::BuildTuple { dst, first, count } => frame.set(dst, Value::tuple(frame.drain(first, count))),
            Op::BuildList { dst, first, count } => {
                frame.set(dst, Value::list(frame.drain(first, count).collect()))
            }
            Op::BuildSet { dst, first, count } => {
                frame.set(dst, Set::from_values(vm, frame.drain(first, count))?.into())
            }
            Op::BuildDict { dst, first, count } => {
                let dict = Dict::default();
                for pair in frame.take_all(first, count).chunks_exact_mut(2) {
                    let value = pair[1].take();
                    dict.insert(vm, vm.key(&pair[0])?, value)?;
                }
                frame.set(dst, dict.into());
            }
            Op::BuildBraces { dst } => frame.set(dst, Dict::braces().into()),
            Op::BuildLocals { dst, first, names } => {
                frame.set(dst, self.locals(first, &code.name_lists[names as usize])?.into())
            }
            Op::Append { container, src } => vm.append(&frame.get(container), &read(src))?,
            Op::Extend { container, src } => self.extend(&frame.get(container), &read(src))?,
            Op::MergeKeywords { keywords, src } => self.merge_keywords(&frame.get(keywords), &read(src))?,
            Op::ListToTuple { reg } => frame.set(reg, Value::tuple(vm.collect(&frame.get(reg))?)),
            Op::Unpack { first, count, src } => {
                frame.set_all(first, vm.unpack(&read(src), count.into(), None)?)
            }
            Op::UnpackStar { first, before, after, src } => {
                frame.set_all(first, vm.unpack(&read(src), before.into(), Some(after.into()))?);
            }
            Op::Format { conversion, dst, src, spec } => {
                frame.set(dst, self.format(read(src), conversion, &read(spec))?)
            }
            Op::Concat { dst, first, count } => frame.set(dst, self.concat(frame.drain(first, count))?),

            Op::Call { dst, base, count } => self.call(dst, base, false, count, &[])?,
            Op::LoadMethod { base, object, site } => {
                frame.set_all(base, self.load_method(frame.get(object), &code.sites[site as usize])?);
            }
            Op::CallMethod { dst, base, count } => self.call(dst, base, true, count, &[])?,
            Op::CallKeywords { is_method, dst, base, count, names } => {
                self.call(dst, base, is_method, count, &code.name_lists[names as usize])?;
            }
            Op::CallSpread { is_method, dst, base } => self.call_spread(dst, base, is_method)?,
            Op::MakeFunction { dst, defaults, index } => {
                let code = code.function(index);
                let captures = code.def.captures.iter().map(|&cell| frame.get(cell));
                let values =
                    captures.chain(frame.drain(defaults, code.def.signature.defaults.len())).collect();
                frame.set(dst, Function::new(code.clone(), values).into());
            }
            Op::MakeClass { dst, base, index } => {
                frame.set(dst, self.make_class(base, &code.def.classes[index as usize])?.into());
            }

            Op::ForStart { iter, src } => frame.set_all(iter, vm.iterate(&read(src))?.0),
            Op::ForNext { iter, dst, target, .. } => {
                let mut state = Iter([frame.take(iter), frame.take(iter + 1)]);
                if let Some(element) = state.next(vm)? {
                    frame.set_all(iter, state.0);
                    frame.set(dst, element);
                    frame.jump(target);
                }
            }
            Op::GetIter { dst, src } => frame.set(dst, vm.iter(&read(src))?),
            Op::Send { iter, value, target } => self.send(&frame.get(iter), value, target)?,
            Op::Return { .. } | Op::Yield { .. } => return Err(malformed()),

            Op::Raise { src } => return Err(self.raise(&read(src), None)?),
            Op::RaiseFrom { src, cause } => return Err(self.raise(&read(src), Some(&read(cause)))?),
            Op::RaiseCurrent => {
                let none = || error!(RuntimeError, "No active exception to reraise");
                return Err(vm.exception_being_handled().map_or_else(none, Error::from));
            }
            Op::Reraise { exception } => return Err(vm.to_exception(&frame.get(exception))?.into()),
            Op::AssertFailed { message } => {
                let args = message.map(|message| frame.get(message)).into_iter().collect();
                return Err(Error::with_args(ExceptionKind::AssertionError, args));
            }
            Op::JumpUnlessCaught { exception, class, target } => {
                self.jump_if(!self.catches(&read(class), &frame.get(exception))?, target)?;
            }
            Op::LoadContext { enter, exit, src } => {
                let [on_enter, on_exit] = self.context_methods(&read(src))?;
                frame.set(enter, on_enter);
                frame.set(exit, on_exit);
            }
            Op::ExceptionInfo { first, exception } => {
                let exception = vm.to_exception(&frame.get(exception))?;
                let traceback = exception.as_exception().map(|it| it.traceback_value());
                frame.set_all(first, [exception.class().clone().into(), exception.into(), traceback.into()]);
            }

            Op::MatchSequence { at_least, subject, length, target } => {
                self.jump_if(!self.match_sequence(&frame.get(subject), length.into(), at_least)?, target)?;
            }
            Op::MatchMapping { rest, subject, first, count, target } => {
                let values = self.match_mapping(&frame.get(subject), &frame.take_all(first, count), rest)?;
                self.jump_if(values.map(|values| frame.set_all(first, values)).is_none(), target)?;
            }
            Op::MatchClass { subject, base, positional, target } => {
                let (class, names) = (frame.take(base), frame.take(base + 1));
                let values = self.match_class(&frame.get(subject), &class, positional.into(), &names)?;
                self.jump_if(values.map(|values| frame.set_all(base, values)).is_none(), target)?;
            }

            Op::Import { dst, level, name: it } => {
                frame.set(dst, vm.import_relative(name(it), level, code.module())?)
            }
            Op::ImportFrom { dst, module, name: it } => {
                frame.set(dst, vm.import_from(&frame.get(module), name(it))?)
            }
            Op::ImportAll { module } => vm.import_all(&frame.get(module), code.module())?,

            Op::JoinStart { iter, inputs, index } => {
                let def = &code.def.joins[index as usize];
                let inputs = (inputs..inputs + def.inputs).map(|input| frame.get(input));
                frame.set(iter, Join::start(vm, def, &inputs.collect::<smallvec::SmallVec<[Value; 6]>>())?);
            }
            Op::JoinNext { iter, first, target } => {
                let join = frame.take(iter);
                if join.expect_native::<Join>()?.next(vm, |at, value| frame.set(first + at, value))? {
                    frame.set(iter, join);
                    self.jump_if(true, target)?;
                }
            }
            Op::JumpIfSet { reg, target } => self.jump_if(is_indexable(&frame.get(reg)), target)?,
            Op::JumpIfEmpty { reg, target } => {
                let source = frame.get(reg);
                self.jump_if(
                    !matches!(source, Value::Instance(_)) && vm.try_len(&source)? == Some(0),
                    target,
                )?;
            }
            Op::RejectSet { src } if read(src).as_set().is_some() => {
                raise!(
                    TypeError,
                    "this condition is a set: after `in`, write a union as `A + B` or `(A | B)`"
                )
            }
            Op::RejectSet { .. } => {}
            Op::MakeRuleSet { dst, base, index } => {
                frame.set(dst, rules::make_rule_set(vm, frame, base, &code.def.rule_sets[index as usize])?);
            }

            Op::AwaitStart { dst, timeout } => frame.set(dst, vm.begin_await(&read(timeout))?),
            Op::Await { deadline, label, target } => {
                let is_late =
                    vm.await_message(&frame.get(deadline), |it| frame.set(deadline, it), &read(label))?;
                self.jump_if(is_late, target)?;
            }
            Op::YieldPoint { label } => vm.pass_label(&read(label))?,

            Op::MakeRelations { dst, base, index } => {
                frame.set(dst, search::make_relations(vm, frame, base, &code.def.relations[index as usize])?);
            }
            Op::Solve { dst, base, index } => {
                frame.set(dst, search::solve(vm, frame, base, &code.def.solves[index as usize])?);
            }
            Op::Infer { dst, base, index } => {
                frame.set(dst, rules::ask(vm, frame, base, &code.def.inferences[index as usize])?);
            }
        }
        Ok(())
    }

    /// One step of `yield from`.
    fn send(&self, iterator: &Value, value: Reg, target: u32) -> Result<()> {
        let sent = self.frame.get(value);
        if let Value::Generator(generator) = iterator
            && sent.is_none()
            && let Some(frame) = generator.frame_to_resume()
        {
            return self.vm.stack.push(frame, Continuation::Delegate);
        }
        let (answer, is_finished) = match self.vm.send(iterator, sent)? {
            Resumed::Yielded(answer) => (answer, false),
            Resumed::Returned(answer) => (answer, true),
        };
        self.frame.set(value, answer);
        self.jump_if(is_finished, target)
    }
}
