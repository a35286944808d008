//! Collects the instructions of one function. It hands out registers, resolves labels, drops code that
//! cannot be reached, and knows at each point which variables have certainly been assigned.

use crate::bytecode::{Code, Constant, Handler, Handling, Name, Op, Operand, Reg, Span};
use crate::constants::Exact;
use crate::{Result, Set, narrow};

/// What the `target` of an instruction holds until [`Assembler::finish`].
pub(super) type Label = u32;

/// The registers that hold a value on every path to some point.
#[derive(Clone, Default)]
struct Assigned(Vec<u64>);

/// What is known at a point in the code, or `None` if control never gets there.
type Knowledge = Option<Assigned>;

/// A point in the code, with what was known there.
#[derive(Clone)]
pub(super) struct Mark {
    position: u32,
    knowledge: Knowledge,
}

impl Mark {
    pub fn is_reached(&self) -> bool {
        self.knowledge.is_some()
    }
}

enum LabelState {
    /// What holds on all the jumps so far.
    Ahead(Knowledge),
    At(u32),
}

pub(super) struct Assembler {
    pub code: Code,
    /// The source of the next instruction.
    pub span: Span,
    /// Registers below this are variables, and the others are temporaries.
    pub first_temp: Reg,
    /// The first free register.
    pub top: Reg,
    knowledge: Knowledge,
    labels: Vec<LabelState>,
    /// The last position that something refers to. Instructions before it must stay where they are.
    fixed: usize,
    constants: Set<Exact>,
    names: Set<Name>,
}

impl Default for Assembler {
    fn default() -> Self {
        Self {
            code: Code::default(),
            span: Span::default(),
            first_temp: 0,
            top: 0,
            knowledge: Some(Assigned::default()),
            labels: Vec::new(),
            fixed: 0,
            constants: Set::default(),
            names: Set::default(),
        }
    }
}

impl Assembler {
    // ---- Registers and tables

    /// Takes `count` consecutive registers, and gives the first.
    pub fn temps(&mut self, count: usize) -> Result<Reg> {
        let first = self.top;
        self.top = narrow(
            usize::from(first) + count,
            "variables and intermediate values in one function",
            self.span,
        )?;
        self.code.registers = self.code.registers.max(self.top);
        Ok(first)
    }

    /// A constant as an operand. In a function with very many, it takes a temporary.
    pub fn constant(&mut self, value: Constant) -> Result<Operand> {
        let index = self.constants.insert_full(Exact(value)).0;
        if index < usize::from(Operand::LIMIT) {
            return Ok(Operand::constant(index as u16));
        }
        let dst = self.temps(1)?;
        self.emit(Op::LoadConst { dst, index: index as u32 });
        Ok(Operand::register(dst))
    }

    pub fn name(&mut self, name: &str) -> u32 {
        self.names.get_index_of(name).unwrap_or_else(|| self.names.insert_full(name.into()).0) as u32
    }

    pub fn site(&mut self, name: &str) -> u32 {
        append(&mut self.code.sites, name.into())
    }

    // ---- Instructions

    pub fn emit(&mut self, mut op: Op) {
        if self.knowledge.is_none() {
            return;
        }
        if let Some(&mut label) = target_mut(&mut op) {
            merge(&mut self.labels[label as usize], &self.knowledge);
        }
        self.code.ops.push(op);
        self.code.spans.push(self.span);
        if ends_flow(&op) {
            self.knowledge = None;
        }
    }

    pub fn copy(&mut self, dst: Reg, src: Operand) {
        if src != Operand::register(dst) {
            self.emit(Op::Move { dst, src });
        }
    }

    pub fn jump(&mut self, target: Label) {
        self.emit(Op::Jump { target });
    }

    /// Unbinds the registers from `first` up to `end`.
    pub fn clear(&mut self, first: Reg, end: Reg) {
        if first < end {
            self.emit(Op::Clear { first, count: end - first });
        }
    }

    // ---- Labels and regions

    pub fn label(&mut self) -> Label {
        append(&mut self.labels, LabelState::Ahead(None))
    }

    /// Puts `label` before the next instruction.
    pub fn place(&mut self, label: Label) {
        if self.fixed < self.code.ops.len() && self.code.ops.last() == Some(&Op::Jump { target: label }) {
            self.code.ops.pop();
            self.code.spans.pop();
        }
        merge(&mut self.labels[label as usize], &self.knowledge);
        let position = self.position();
        if let LabelState::Ahead(knowledge) =
            std::mem::replace(&mut self.labels[label as usize], LabelState::At(position))
        {
            self.knowledge = knowledge;
        }
    }

    /// Jumps to a loop's `test`, and gives the label of the body that follows.
    ///
    /// Variables that may be deleted are never taken as assigned, so a loop cannot undo what is known here.
    pub fn loop_body(&mut self, test: Label) -> Label {
        let body = self.label();
        merge(&mut self.labels[body as usize], &self.knowledge);
        self.jump(test);
        self.place(body);
        body
    }

    fn position(&mut self) -> u32 {
        self.fixed = self.code.ops.len();
        self.fixed as u32
    }

    pub fn mark(&mut self) -> Mark {
        Mark { position: self.position(), knowledge: self.knowledge.clone() }
    }

    /// Sends exceptions raised since `start` to `target`, in the register `exception`.
    pub fn catch_since(&mut self, start: &Mark, exception: Reg, target: Label) {
        let end = self.position();
        if start.position < end {
            merge(&mut self.labels[target as usize], &start.knowledge);
            self.code.handlers.push(Handler { start: start.position, end, target, exception });
        }
    }

    /// Records that the code since `start` handles what is in the register `exception`.
    pub fn handling_since(&mut self, start: &Mark, exception: Reg) {
        let end = self.position();
        if start.position < end {
            self.code.handling.push(Handling { start: start.position, end, exception });
        }
    }

    // ---- Definite assignment

    pub fn is_assigned(&self, register: Reg) -> bool {
        let (word, bit) = bit_of(register);
        self.knowledge.as_ref().is_none_or(|known| known.0.get(word).is_some_and(|bits| bits & bit != 0))
    }

    pub fn set_assigned(&mut self, register: Reg, assigned: bool) {
        let (word, bit) = bit_of(register);
        if let Some(Assigned(words)) = &mut self.knowledge {
            words.resize(words.len().max(word + 1), 0);
            words[word] = if assigned { words[word] | bit } else { words[word] & !bit };
        }
    }

    /// Adds what was known at `earlier`, which every path here has passed.
    pub fn recall(&mut self, earlier: &Mark) {
        if let (Some(Assigned(now)), Some(Assigned(then))) = (&mut self.knowledge, &earlier.knowledge) {
            now.resize(now.len().max(then.len()), 0);
            now.iter_mut().zip(then).for_each(|(now, then)| *now |= then);
        }
    }

    pub fn finish(self) -> Code {
        let mut code = self.code;
        let resolve = |label: &mut u32| match self.labels[*label as usize] {
            LabelState::At(position) => *label = position,
            LabelState::Ahead(_) => unreachable!("every label that is used is placed"),
        };
        code.ops.iter_mut().filter_map(target_mut).for_each(resolve);
        code.handlers.iter_mut().map(|handler| &mut handler.target).for_each(resolve);
        shorten_jumps(&mut code.ops);
        code.constants = self.constants.into_iter().map(|constant| constant.0).collect();
        code.names = self.names.into_iter().collect();
        code
    }
}

/// Adds to a table, and gives the index.
pub(super) fn append<T>(table: &mut Vec<T>, entry: T) -> u32 {
    table.push(entry);
    table.len() as u32 - 1
}

fn bit_of(register: Reg) -> (usize, u64) {
    (usize::from(register / 64), 1 << (register % 64))
}

fn merge(label: &mut LabelState, arriving: &Knowledge) {
    match (label, arriving) {
        (LabelState::Ahead(Some(Assigned(known))), Some(Assigned(arriving))) => {
            known.truncate(arriving.len());
            known.iter_mut().zip(arriving).for_each(|(known, arriving)| *known &= arriving);
        }
        (LabelState::Ahead(unreached @ None), _) => unreached.clone_from(arriving),
        _ => {}
    }
}

/// Makes a jump to a jump go straight on, and a jump to a return return.
fn shorten_jumps(ops: &mut [Op]) {
    // From the end, so that a chain of forward jumps needs one step each.
    for position in (0..ops.len()).rev() {
        let Some(&mut first) = target_mut(&mut ops[position]) else { continue };
        match (ops[first as usize], &mut ops[position]) {
            (exit @ Op::Return { .. }, jump @ Op::Jump { .. }) => *jump = exit,
            (Op::Jump { target: last }, op) => target_mut(op).into_iter().for_each(|target| *target = last),
            _ => {}
        }
    }
}

fn ends_flow(op: &Op) -> bool {
    matches!(
        op,
        Op::Jump { .. }
            | Op::Return { .. }
            | Op::Raise { .. }
            | Op::RaiseFrom { .. }
            | Op::RaiseCurrent
            | Op::Reraise { .. }
            | Op::AssertFailed { .. }
    )
}

fn target_mut(op: &mut Op) -> Option<&mut u32> {
    match op {
        Op::LoadClassName { target, .. }
        | Op::TryLoadCell { target, .. }
        | Op::JumpUnlessMember { target, .. }
        | Op::Jump { target }
        | Op::JumpIf { target, .. }
        | Op::JumpIfCompare { target, .. }
        | Op::JumpIfBound { target, .. }
        | Op::ForNext { target, .. }
        | Op::Send { target, .. }
        | Op::JumpUnlessCaught { target, .. }
        | Op::MatchSequence { target, .. }
        | Op::MatchMapping { target, .. }
        | Op::MatchClass { target, .. }
        | Op::JoinNext { target, .. }
        | Op::Await { target, .. }
        | Op::JumpIfSet { target, .. }
        | Op::JumpIfEmpty { target, .. } => Some(target),
        _ => None,
    }
}
