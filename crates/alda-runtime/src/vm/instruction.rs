//! Chooses, for each instruction of the bytecode, the form in which [`fast`](super::fast) runs it.
//!
//! That loop checks no bounds, so this module does: a form is chosen only if all that it names exists.

use alda_compiler::bytecode::{self, BinaryOp, CompareOp, Constant, Conversion, Op, Operand, Reg, UnaryOp};

use super::cache::Site;
use super::code::{Global, Unit};
use crate::object::Variable;

/// A register or a constant, by its place in the frame. It is kept in words, which processors scale for free.
#[derive(Clone, Copy)]
pub(super) struct Slot(u16);

impl Slot {
    #[inline(always)]
    pub fn words(self) -> usize {
        self.0.into()
    }

    /// Within a run that was checked.
    #[inline(always)]
    pub fn plus(self, count: u16) -> Self {
        Self(self.0 + 2 * count)
    }

    #[inline(always)]
    pub fn register(self) -> Reg {
        self.0 / 2
    }
}

/// A jump, counted in instructions from the next one.
pub(super) type Offset = i32;

/// The fields mean what they do in the [`Op`] of the same name.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(super) enum Instruction {
    /// Has no fast form.
    General,
    Move {
        dst: Slot,
        src: Slot,
    },
    Clear {
        first: Slot,
        count: u16,
    },
    JumpIfBound {
        when: bool,
        reg: Slot,
        by: Offset,
    },
    CheckBound {
        reg: Slot,
    },
    LoadGlobal {
        dst: Slot,
        variable: *const Variable,
    },
    /// A global that has the name of a built-in.
    LoadBuiltin {
        dst: Slot,
        global: *const Global,
    },
    StoreGlobal {
        src: Slot,
        variable: *const Variable,
    },
    LoadCell {
        dst: Slot,
        cell: Slot,
    },
    StoreCell {
        cell: Slot,
        src: Slot,
    },
    JumpUnlessMember {
        fields_only: bool,
        class: Slot,
        by: Offset,
        site: *const Site,
    },

    Add {
        dst: Slot,
        a: Slot,
        b: Slot,
    },
    Sub {
        dst: Slot,
        a: Slot,
        b: Slot,
    },
    Mul {
        dst: Slot,
        a: Slot,
        b: Slot,
    },
    TrueDiv {
        dst: Slot,
        a: Slot,
        b: Slot,
    },
    Mod {
        dst: Slot,
        a: Slot,
        b: Slot,
    },
    Binary {
        op: BinaryOp,
        dst: Slot,
        a: Slot,
        b: Slot,
    },
    Neg {
        dst: Slot,
        src: Slot,
    },
    Not {
        dst: Slot,
        src: Slot,
    },
    Compare {
        op: CompareOp,
        dst: Slot,
        a: Slot,
        b: Slot,
    },

    Jump {
        by: Offset,
    },
    JumpIf {
        when: bool,
        src: Slot,
        by: Offset,
    },
    JumpIfLt {
        when: bool,
        a: Slot,
        b: Slot,
        by: Offset,
    },
    JumpIfLe {
        when: bool,
        a: Slot,
        b: Slot,
        by: Offset,
    },
    JumpIfGt {
        when: bool,
        a: Slot,
        b: Slot,
        by: Offset,
    },
    JumpIfGe {
        when: bool,
        a: Slot,
        b: Slot,
        by: Offset,
    },
    JumpIfEq {
        when: bool,
        a: Slot,
        b: Slot,
        by: Offset,
    },
    JumpIfNe {
        when: bool,
        a: Slot,
        b: Slot,
        by: Offset,
    },
    JumpIfIs {
        when: bool,
        a: Slot,
        b: Slot,
        by: Offset,
    },
    JumpIfIn {
        when: bool,
        a: Slot,
        b: Slot,
        by: Offset,
    },

    GetAttr {
        dst: Slot,
        object: Slot,
        site: *const Site,
    },
    SetAttr {
        object: Slot,
        src: Slot,
        site: *const Site,
    },
    GetItem {
        dst: Slot,
        object: Slot,
        key: Slot,
    },
    SetItem {
        object: Slot,
        key: Slot,
        src: Slot,
    },
    BuildTuple {
        dst: Slot,
        first: Slot,
        count: u16,
    },
    BuildList {
        dst: Slot,
        first: Slot,
        count: u16,
    },
    Format {
        dst: Slot,
        src: Slot,
    },
    Append {
        container: Slot,
        src: Slot,
    },
    Unpack {
        first: Slot,
        count: u16,
        src: Slot,
    },

    Call {
        dst: Slot,
        base: Slot,
        count: u16,
    },
    LoadMethod {
        base: Slot,
        object: Slot,
        site: *const Site,
    },
    CallMethod {
        dst: Slot,
        base: Slot,
        count: u16,
    },
    Return {
        src: Slot,
    },
    ForStart {
        iter: Slot,
        src: Slot,
    },
    ForNext {
        iter: Slot,
        dst: Slot,
        /// The two registers that the loop's first instruction unpacks `dst` into, if that is all it is for.
        pair: Option<Slot>,
        by: Offset,
    },
    Yield {
        dst: Slot,
        src: Slot,
    },
}

const _: () = assert!(size_of::<Instruction>() <= 16);

/// The forms for `code`, and one more, so that control cannot run off the end.
pub(super) fn select(
    code: &bytecode::Code,
    registers: usize,
    unit: &Unit,
    sites: &[Site],
) -> Box<[Instruction]> {
    let form =
        |(at, &op)| Checker { code, registers, unit, sites, at }.form(op).unwrap_or(Instruction::General);
    code.ops.iter().enumerate().map(form).chain([Instruction::General]).collect()
}

struct Checker<'a> {
    code: &'a bytecode::Code,
    registers: usize,
    unit: &'a Unit,
    sites: &'a [Site],
    at: usize,
}

impl Checker<'_> {
    fn slot(index: usize) -> Option<Slot> {
        (2 * index).try_into().ok().map(Slot)
    }

    fn run(&self, first: Reg, count: impl Into<usize>) -> Option<Slot> {
        let end = usize::from(first) + count.into();
        Self::slot(end).filter(|_| end <= self.registers).and(Self::slot(first.into()))
    }

    fn reg(&self, register: Reg) -> Option<Slot> {
        self.run(register, 1_u16)
    }

    fn src(&self, operand: Operand) -> Option<Slot> {
        if operand.is_constant() {
            self.constant(operand).and(Self::slot(self.registers + usize::from(operand.index())))
        } else {
            self.reg(operand.index())
        }
    }

    fn constant(&self, operand: Operand) -> Option<&Constant> {
        self.code.constants.get(usize::from(operand.index())).filter(|_| operand.is_constant())
    }

    fn by(&self, target: u32) -> Option<Offset> {
        self.code.ops.get(target as usize)?;
        (i64::from(target) - self.at as i64 - 1).try_into().ok()
    }

    fn site(&self, index: u32) -> Option<*const Site> {
        self.sites.get(index as usize).map(std::ptr::from_ref)
    }

    /// Where the instruction at `target` puts the two parts of `element`, if it does that and is not the last.
    fn pair_at(&self, target: u32, element: Reg) -> Option<Slot> {
        match *self.code.ops.get(target as usize..)? {
            [Op::Unpack { first, count: 2, src }, _, ..] if src == Operand::register(element) => {
                self.run(first, 2_u16)
            }
            _ => None,
        }
    }

    fn form(&self, op: Op) -> Option<Instruction> {
        use Instruction as I;
        let (reg, src) = (|register| self.reg(register), |operand| self.src(operand));
        Some(match op {
            Op::Move { dst, src: from } => I::Move { dst: reg(dst)?, src: src(from)? },
            Op::Clear { first, count } => I::Clear { first: self.run(first, count)?, count },
            Op::CheckBound { reg: it, .. } => I::CheckBound { reg: reg(it)? },
            Op::JumpIfBound { when, reg: it, target } => {
                I::JumpIfBound { when, reg: reg(it)?, by: self.by(target)? }
            }
            Op::LoadGlobal { dst, global } => match self.unit.globals.get(global as usize)? {
                global if global.builtin.is_bound() => I::LoadBuiltin { dst: reg(dst)?, global },
                global => I::LoadGlobal { dst: reg(dst)?, variable: &*global.variable },
            },
            Op::StoreGlobal { src: from, global } => I::StoreGlobal {
                src: src(from)?,
                variable: &*self.unit.globals.get(global as usize)?.variable,
            },
            Op::LoadCell { dst, cell, .. } => I::LoadCell { dst: reg(dst)?, cell: reg(cell)? },
            Op::StoreCell { cell, src: from } => I::StoreCell { cell: reg(cell)?, src: src(from)? },
            Op::JumpUnlessMember { fields_only, class, site, target } => I::JumpUnlessMember {
                fields_only,
                class: reg(class)?,
                by: self.by(target)?,
                site: self.site(site.into())?,
            },
            // The fast forms handle only numbers, for which the two are the same.
            Op::Binary { op, dst, a, b } | Op::InPlace { op, dst, a, b } => {
                arithmetic(op, reg(dst)?, src(a)?, src(b)?)
            }
            Op::Unary { op: UnaryOp::Neg, dst, src: from } => I::Neg { dst: reg(dst)?, src: src(from)? },
            Op::Unary { op: UnaryOp::Not, dst, src: from } => I::Not { dst: reg(dst)?, src: src(from)? },
            Op::Compare { op, dst, a, b } => I::Compare { op, dst: reg(dst)?, a: src(a)?, b: src(b)? },
            Op::Jump { target } => I::Jump { by: self.by(target)? },
            Op::JumpIf { when, src: from, target } => {
                I::JumpIf { when, src: src(from)?, by: self.by(target)? }
            }
            Op::JumpIfCompare { op, when, a, b, target } => {
                branch(op, when, src(a)?, src(b)?, self.by(target)?)
            }
            Op::GetAttr { dst, object, site } => {
                I::GetAttr { dst: reg(dst)?, object: reg(object)?, site: self.site(site)? }
            }
            Op::SetAttr { object, src: from, site } => {
                I::SetAttr { object: reg(object)?, src: src(from)?, site: self.site(site)? }
            }
            Op::GetItem { dst, object, key } => {
                I::GetItem { dst: reg(dst)?, object: src(object)?, key: src(key)? }
            }
            Op::SetItem { object, key, src: from } => {
                I::SetItem { object: reg(object)?, key: src(key)?, src: src(from)? }
            }
            Op::BuildTuple { dst, first, count } => {
                I::BuildTuple { dst: reg(dst)?, first: self.run(first, count)?, count }
            }
            Op::Format { conversion: Conversion::None, dst, src: from, spec }
                if self.constant(spec) == Some(&Constant::None) =>
            {
                I::Format { dst: reg(dst)?, src: src(from)? }
            }
            Op::BuildList { dst, first, count } => {
                I::BuildList { dst: reg(dst)?, first: self.run(first, count)?, count }
            }
            Op::Append { container, src: from } => I::Append { container: reg(container)?, src: src(from)? },
            Op::Unpack { first, count, src: from } => {
                I::Unpack { first: self.run(first, count)?, count, src: src(from)? }
            }
            Op::Call { dst, base, count } => {
                I::Call { dst: reg(dst)?, base: self.run(base, usize::from(count) + 1)?, count }
            }
            Op::LoadMethod { base, object, site } => {
                I::LoadMethod { base: self.run(base, 2_u16)?, object: reg(object)?, site: self.site(site)? }
            }
            Op::CallMethod { dst, base, count } => {
                I::CallMethod { dst: reg(dst)?, base: self.run(base, usize::from(count) + 2)?, count }
            }
            Op::Return { src: from } => I::Return { src: src(from)? },
            Op::ForStart { iter, src: from } => I::ForStart { iter: self.run(iter, 2_u16)?, src: src(from)? },
            Op::ForNext { is_only_unpacked, iter, dst, target } => {
                let pair = self.pair_at(target, dst).filter(|_| is_only_unpacked);
                I::ForNext { iter: self.run(iter, 2_u16)?, dst: reg(dst)?, pair, by: self.by(target)? }
            }
            Op::Yield { dst, src: from } => I::Yield { dst: reg(dst)?, src: src(from)? },
            _ => return None,
        })
    }
}

fn arithmetic(op: BinaryOp, dst: Slot, a: Slot, b: Slot) -> Instruction {
    match op {
        BinaryOp::Add => Instruction::Add { dst, a, b },
        BinaryOp::Sub => Instruction::Sub { dst, a, b },
        BinaryOp::Mul => Instruction::Mul { dst, a, b },
        BinaryOp::TrueDiv => Instruction::TrueDiv { dst, a, b },
        BinaryOp::Mod => Instruction::Mod { dst, a, b },
        _ => Instruction::Binary { op, dst, a, b },
    }
}

fn branch(op: CompareOp, when: bool, a: Slot, b: Slot, by: Offset) -> Instruction {
    match op {
        CompareOp::Lt => Instruction::JumpIfLt { when, a, b, by },
        CompareOp::Le => Instruction::JumpIfLe { when, a, b, by },
        CompareOp::Gt => Instruction::JumpIfGt { when, a, b, by },
        CompareOp::Ge => Instruction::JumpIfGe { when, a, b, by },
        CompareOp::Eq => Instruction::JumpIfEq { when, a, b, by },
        CompareOp::Ne => Instruction::JumpIfNe { when, a, b, by },
        CompareOp::Is => Instruction::JumpIfIs { when, a, b, by },
        CompareOp::IsNot => Instruction::JumpIfIs { when: !when, a, b, by },
        CompareOp::In => Instruction::JumpIfIn { when, a, b, by },
        CompareOp::NotIn => Instruction::JumpIfIn { when: !when, a, b, by },
    }
}
