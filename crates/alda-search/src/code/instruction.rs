//! The instructions of the machine.
//!
//! A call puts its arguments in the first registers and jumps. If goals follow it, it first saves the registers
//! that they need in a *frame*, which becomes the continuation. Choices and waiting goals are frames too.

use std::rc::Rc;

use ahash::RandomState;
use hashbrown::HashMap;

use super::Arithmetic;
use crate::host::Function;
use crate::program::{Condition, Name};
use crate::word::{Kind, Outline, Word};

pub(crate) type Register = usize;

/// The index of an instruction.
pub(crate) type Label = usize;

pub(crate) const FAIL: Label = 0;
pub(crate) const PROCEED: Label = 1;

/// A term to build, or to match with.
#[derive(Clone, Debug)]
#[repr(u8)]
pub(crate) enum Pattern {
    Any,
    /// The first occurrence of a variable.
    New(Register),
    Known(Register),
    Ground(Word),
    /// At least one item, and then the rest.
    Sequence(Kind, Box<[Pattern]>),
}

#[derive(Clone, Debug)]
pub(crate) struct Computation {
    pub function: Function,
    pub inputs: Box<[Register]>,
    pub arithmetic: Option<Arithmetic>,
}

/// A goal that may have to wait.
#[derive(Clone, Debug)]
pub(crate) enum Waiting {
    Test(Box<Computation>),
    Compute {
        computation: Box<Computation>,
        target: Register,
        is_new: bool,
    },
    Differ(Register, Register),
    /// `body` proves the goal and ends in [`Instruction::Refute`].
    Not {
        inputs: Box<[Register]>,
        body: Label,
    },
}

/// A part of a guard, which binds nothing and never waits.
#[derive(Debug)]
pub(crate) enum Check {
    Test(Box<Computation>),
    Compute(Box<Computation>, Register),
    /// `x == y`, for two variables.
    Identical(Register, Register),
    /// Any other `==`, which is an error if it can hold only by binding.
    Same(Register, Register),
    Apart(Register, Register),
    Bound(Register, bool),
    Ground(Register, bool),
}

/// What tells from the arguments of a call that a clause cannot succeed.
#[derive(Debug, Default)]
pub(crate) struct Filter {
    pub outlines: Vec<(Register, Outline)>,
    /// For the first element of a list or a tuple.
    pub leading: Vec<(Register, Outline)>,
    pub tests: Vec<Arithmetic>,
}

/// Picks the clauses that agree with one argument.
#[derive(Debug)]
pub(crate) struct Switch {
    pub argument: Register,
    pub cases: HashMap<u64, Label, RandomState>,
    pub unlisted: Label,
    /// For an argument that is still free.
    pub unknown: Label,
}

impl Switch {
    /// The case of a term. A tuple is told by its first element, which is usually its constructor.
    pub fn case(outline: Outline, leading: Option<Outline>) -> u64 {
        outline.bits | leading.map_or(0, |leading| leading.bits << 4)
    }
}

/// A head other than the active one.
#[derive(Debug)]
pub(crate) struct Partner {
    pub cursor: Register,
    pub found: Register,
    /// The heads of the same name that are already matched.
    pub others: Box<[Register]>,
    pub arguments: Box<[Pattern]>,
}

/// The change to the store when a rule applies.
#[derive(Debug)]
pub(crate) struct Firing {
    /// For a rule that removes nothing: its number, and its heads in order.
    pub history: Option<(usize, Box<[Register]>)>,
    pub removed: Box<[Register]>,
    /// The active constraint, if the body must find it in the store.
    pub stored: Option<Register>,
}

/// An instruction with a label `otherwise` goes there where others would backtrack.
#[derive(Debug)]
#[repr(u8)]
pub(crate) enum Instruction {
    Fail,
    /// Resumes the continuation.
    Proceed,
    Jump(Label),
    /// Unifies the arguments.
    Head(Box<[Pattern]>),
    /// Builds the first and unifies it with the second.
    Unify(Pattern, Pattern),
    Call {
        entry: Label,
        arguments: Box<[Pattern]>,
        is_last: bool,
    },
    /// Runs a goal, or leaves it to resume at `later`, which has the same goal and then proceeds.
    Goal {
        goal: Waiting,
        later: Label,
    },
    Refute,
    /// Settles a goal on small integers at once. For other terms the `length` instructions that follow do that.
    Decide {
        test: Arithmetic,
        length: usize,
        otherwise: Label,
    },

    /// One of a run of clauses that ends with `Fail`.
    /// Its filter's first outline is repeated here, since that alone mostly decides.
    Try {
        arity: u32,
        clause: Label,
        outline: (Register, Outline),
        filter: Option<Rc<Filter>>,
    },
    Switch {
        arity: usize,
        switch: Box<Switch>,
    },
    /// Suspends the call unless the condition holds.
    Delay {
        name: Name,
        arity: usize,
        until: Box<Condition>,
    },
    /// Notes that some arguments are ground in every call.
    Assume {
        arity: usize,
        ground: Box<[Register]>,
    },
    /// Turns a call of a set into the arguments of `Member`.
    Select {
        set: usize,
        arity: usize,
    },
    /// Unifies the first argument with each element of the second.
    Member,

    /// Makes a constraint of the arguments.
    Activate {
        constraint: usize,
        active: Register,
    },
    /// Calls `entry` for each row of the list in the first argument.
    PostAll {
        entry: Label,
        arity: usize,
    },
    Match {
        active: Register,
        arguments: Box<[Pattern]>,
        otherwise: Label,
    },
    /// Starts on the constraints of one name: all, or those that may have a key.
    Open {
        constraint: usize,
        key: Option<(usize, Box<[Pattern]>)>,
        cursor: Register,
    },
    Next {
        partner: Box<Partner>,
        otherwise: Label,
    },
    Check {
        check: Check,
        otherwise: Label,
    },
    /// Begins a guard that runs goals, up to `Commit`.
    Guard {
        otherwise: Label,
    },
    Commit,
    Fire {
        firing: Box<Firing>,
        otherwise: Label,
    },
    Alive {
        constraint: Register,
        otherwise: Label,
    },
    Store(Register),
    /// Reports a guard that can hold only by binding a variable.
    Audit,

    Answer(Box<[Register]>),
}

impl Pattern {
    /// Visits its variables from left to right.
    pub fn each_variable(&self, visit: &mut impl FnMut(Register, bool)) {
        match self {
            Self::Any | Self::Ground(_) => {}
            Self::New(register) => visit(*register, true),
            Self::Known(register) => visit(*register, false),
            Self::Sequence(_, parts) => parts.iter().for_each(|part| part.each_variable(visit)),
        }
    }
}

impl Instruction {
    pub fn otherwise(&mut self) -> Option<&mut Label> {
        match self {
            Self::Jump(otherwise)
            | Self::Decide { otherwise, .. }
            | Self::Match { otherwise, .. }
            | Self::Next { otherwise, .. }
            | Self::Check { otherwise, .. }
            | Self::Guard { otherwise }
            | Self::Fire { otherwise, .. }
            | Self::Alive { otherwise, .. } => Some(otherwise),
            _ => None,
        }
    }
}
