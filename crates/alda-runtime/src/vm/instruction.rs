//! Chooses, for each instruction of the bytecode, the form in which [`fast`](super::fast) runs it.
//!
//! That loop checks no bounds, so this module does: a form is chosen only if all that it names exists.

use alda_compiler::bytecode::{self, BinaryOp, CompareOp, Op, Operand, Reg, UnaryOp};

use super::cache::Site;
use super::code::{Global, Unit};
use crate::object::Variable;

/// A jump, counted in instructions from the next one.
pub(super) type Offset = i32;

/// The fields mean what they do in the [`Op`] of the same name.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(super) enum Instruction {
    /// Has no fast form.
    General,
    Move {
        dst: Reg,
        src: Operand,
    },
    Clear {
        first: Reg,
        count: u16,
    },
    JumpIfBound {
        when: bool,
        reg: Reg,
        by: Offset,
    },
    CheckBound {
        reg: Reg,
    },
    LoadGlobal {
        dst: Reg,
        variable: *const Variable,
    },
    /// A global that has the name of a built-in.
    LoadBuiltin {
        dst: Reg,
        global: *const Global,
    },
    StoreGlobal {
        src: Operand,
        variable: *const Variable,
    },
    LoadCell {
        dst: Reg,
        cell: Reg,
    },
    StoreCell {
        cell: Reg,
        src: Operand,
    },
    JumpUnlessMember {
        fields_only: bool,
        class: Reg,
        by: Offset,
        site: *const Site,
    },

    Add {
        dst: Reg,
        a: Operand,
        b: Operand,
    },
    Sub {
        dst: Reg,
        a: Operand,
        b: Operand,
    },
    Mul {
        dst: Reg,
        a: Operand,
        b: Operand,
    },
    TrueDiv {
        dst: Reg,
        a: Operand,
        b: Operand,
    },
    Mod {
        dst: Reg,
        a: Operand,
        b: Operand,
    },
    Binary {
        op: BinaryOp,
        dst: Reg,
        a: Operand,
        b: Operand,
    },
    Neg {
        dst: Reg,
        src: Operand,
    },
    Compare {
        op: CompareOp,
        dst: Reg,
        a: Operand,
        b: Operand,
    },

    Jump {
        by: Offset,
    },
    JumpIf {
        when: bool,
        src: Operand,
        by: Offset,
    },
    JumpIfLt {
        when: bool,
        a: Operand,
        b: Operand,
        by: Offset,
    },
    JumpIfLe {
        when: bool,
        a: Operand,
        b: Operand,
        by: Offset,
    },
    JumpIfGt {
        when: bool,
        a: Operand,
        b: Operand,
        by: Offset,
    },
    JumpIfGe {
        when: bool,
        a: Operand,
        b: Operand,
        by: Offset,
    },
    JumpIfEq {
        when: bool,
        a: Operand,
        b: Operand,
        by: Offset,
    },
    JumpIfNe {
        when: bool,
        a: Operand,
        b: Operand,
        by: Offset,
    },
    JumpIfIs {
        when: bool,
        a: Operand,
        b: Operand,
        by: Offset,
    },
    JumpIfIn {
        when: bool,
        a: Operand,
        b: Operand,
        by: Offset,
    },

    GetAttr {
        dst: Reg,
        object: Reg,
        site: *const Site,
    },
    SetAttr {
        object: Reg,
        src: Operand,
        site: *const Site,
    },
    GetItem {
        dst: Reg,
        object: Operand,
        key: Operand,
    },
    SetItem {
        object: Reg,
        key: Operand,
        src: Operand,
    },
    BuildTuple {
        dst: Reg,
        first: Reg,
        count: u16,
    },
    Append {
        container: Reg,
        src: Operand,
    },
    Unpack {
        first: Reg,
        count: u16,
        src: Operand,
    },

    Call {
        dst: Reg,
        base: Reg,
        count: u16,
    },
    LoadMethod {
        base: Reg,
        object: Reg,
        site: *const Site,
    },
    CallMethod {
        dst: Reg,
        base: Reg,
        count: u16,
    },
    Return {
        src: Operand,
    },
    ForStart {
        iter: Reg,
        src: Operand,
    },
    ForNext {
        iter: Reg,
        dst: Reg,
        by: Offset,
    },
    Yield {
        dst: Reg,
        src: Operand,
    },
}

const _: () = assert!(size_of::<Instruction>() <= 16);

/// The forms for `code`, and one more, so that control cannot run off the end.
pub(super) fn select(code: &bytecode::Code, unit: &Unit, sites: &[Site]) -> Box<[Instruction]> {
    let forms = code.ops.iter().enumerate().map(|(at, op)| Checker { code, unit, sites, at }.form(*op));
    forms.chain([None]).map(|form| form.unwrap_or(Instruction::General)).collect()
}

struct Checker<'a> {
    code: &'a bytecode::Code,
    unit: &'a Unit,
    sites: &'a [Site],
    at: usize,
}

impl Checker<'_> {
    fn run(&self, first: Reg, count: impl Into<usize>) -> Option<Reg> {
        (usize::from(first) + count.into() <= self.code.registers.into()).then_some(first)
    }

    fn reg(&self, register: Reg) -> Option<Reg> {
        self.run(register, 1_u16)
    }

    fn src(&self, operand: Operand) -> Option<Operand> {
        let limit =
            if operand.is_constant() { self.code.constants.len() } else { self.code.registers.into() };
        (usize::from(operand.index()) < limit).then_some(operand)
    }

    fn by(&self, target: u32) -> Option<Offset> {
        self.code.ops.get(target as usize)?;
        (i64::from(target) - self.at as i64 - 1).try_into().ok()
    }

    fn site(&self, index: u32) -> Option<*const Site> {
        self.sites.get(index as usize).map(std::ptr::from_ref)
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
            Op::ForNext { iter, dst, target } => {
                I::ForNext { iter: self.run(iter, 2_u16)?, dst: reg(dst)?, by: self.by(target)? }
            }
            Op::Yield { dst, src: from } => I::Yield { dst: reg(dst)?, src: src(from)? },
            _ => return None,
        })
    }
}

fn arithmetic(op: BinaryOp, dst: Reg, a: Operand, b: Operand) -> Instruction {
    match op {
        BinaryOp::Add => Instruction::Add { dst, a, b },
        BinaryOp::Sub => Instruction::Sub { dst, a, b },
        BinaryOp::Mul => Instruction::Mul { dst, a, b },
        BinaryOp::TrueDiv => Instruction::TrueDiv { dst, a, b },
        BinaryOp::Mod => Instruction::Mod { dst, a, b },
        _ => Instruction::Binary { op, dst, a, b },
    }
}

fn branch(op: CompareOp, when: bool, a: Operand, b: Operand, by: Offset) -> Instruction {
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
