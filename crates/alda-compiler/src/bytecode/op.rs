//! The instructions of the register machine.
//!
//! Conventions that hold for all of them:
//!
//! - An instruction reads all its operands before it writes `dst`, and does not write it if it raises.
//! - A register that may be unbound is only read by an instruction that says so.
//! - A run of registers that is said to be *consumed* must be temporaries, and is left unbound.
//! - A `target` is an index in [`Code::ops`](super::Code::ops).
//! - A loop keeps a snapshot of a set for as long as its iterator lives, and an update meanwhile copies the
//!   set. So code that leaves a loop or a query early must [`Op::Clear`] its iterator. Returning does that.

/// A register of the current frame, below [`Operand::LIMIT`].
pub type Reg = u16;

/// A register or a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operand(u16);

impl Operand {
    /// Registers, and constants that serve as operands, are numbered below this.
    pub const LIMIT: u16 = 1 << 15;

    /// The value in a register.
    pub const fn register(register: Reg) -> Self {
        Self(register)
    }

    /// An entry of [`Code::constants`](super::Code::constants).
    pub const fn constant(index: u16) -> Self {
        Self(index | Self::LIMIT)
    }

    /// Whether [`Operand::index`] numbers a constant and not a register.
    #[inline(always)]
    pub const fn is_constant(self) -> bool {
        self.0 >= Self::LIMIT
    }

    /// The number of the register or the constant.
    #[inline(always)]
    pub const fn index(self) -> u16 {
        self.0 & !Self::LIMIT
    }
}

/// An operator with two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "named after Python's operator methods")]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    TrueDiv,
    FloorDiv,
    Mod,
    Pow,
    MatMul,
    LShift,
    RShift,
    And,
    Or,
    Xor,
}

/// An operator with one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "named after Python's operators")]
pub enum UnaryOp {
    Neg,
    Pos,
    Invert,
    Not,
}

/// A comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "named after Python's operators")]
pub enum CompareOp {
    Lt,
    Le,
    Gt,
    Ge,
    Eq,
    Ne,
    Is,
    IsNot,
    In,
    NotIn,
}

/// The `!s`, `!r` or `!a` of a field in an f-string.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "named after the built-in function that each calls")]
pub enum Conversion {
    None,
    Str,
    Repr,
    Ascii,
}

/// One instruction.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs, reason = "each instruction's sentence explains its fields")]
pub enum Op {
    // Variables.
    /// `dst = src`.
    Move { dst: Reg, src: Operand },
    /// `dst = constants[index]`, for constants that are numbered too high for an operand.
    LoadConst { dst: Reg, index: u32 },
    /// Makes `count` registers unbound.
    Clear { first: Reg, count: u16 },
    /// Raises `UnboundLocalError` for `name` if `reg` is unbound.
    CheckBound { reg: Reg, name: u32 },
    /// Reads a global, or else the built-in of that name.
    LoadGlobal { dst: Reg, global: u32 },
    /// Assigns a global.
    StoreGlobal { src: Operand, global: u32 },
    /// Deletes a global.
    DeleteGlobal { global: u32 },
    /// Reads a built-in whatever the program has bound to its name: `count S` calls the real `count`.
    LoadBuiltin { dst: Reg, name: u32 },
    /// Replaces the content of `reg`, which may be unbound, with a new cell that holds it.
    MakeCell { reg: Reg },
    /// Reads the cell in register `cell`, and raises for `name` if it is empty.
    LoadCell { dst: Reg, cell: Reg, name: u32 },
    /// Reads a cell and jumps, unless it is empty. A name that a function's rules derive but do not maintain
    /// keeps its outer meaning, which the code that follows reads.
    TryLoadCell { dst: Reg, cell: Reg, target: u32 },
    /// Assigns the cell in register `cell`.
    StoreCell { cell: Reg, src: Operand },
    /// Empties a cell, and raises for `name` if it is empty.
    DeleteCell { cell: Reg, name: u32 },
    /// In a class body: if the dict in `namespace` has the key `name`, reads it and jumps. The code that
    /// follows reads the enclosing variable. Stores and deletions use the item instructions.
    LoadClassName { dst: Reg, namespace: Reg, name: Operand, target: u32 },
    /// Jumps unless `sites[site]` is a field, method or rule set of the class in the cell in register `class`
    /// or of its bases. A method with implicit `self` needs it for a bare name that it may have inherited.
    /// With `fields_only`, for a name that the method assigns, methods and rule sets do not count.
    JumpUnlessMember { fields_only: bool, class: Reg, site: u16, target: u32 },

    // Operators.
    /// `dst = a op b`.
    Binary { op: BinaryOp, dst: Reg, a: Operand, b: Operand },
    /// `dst = a`, then `dst op= b`.
    InPlace { op: BinaryOp, dst: Reg, a: Operand, b: Operand },
    /// `dst = op src`.
    Unary { op: UnaryOp, dst: Reg, src: Operand },
    /// `dst = a op b`.
    Compare { op: CompareOp, dst: Reg, a: Operand, b: Operand },

    // Jumps.
    /// Jumps.
    Jump { target: u32 },
    /// Jumps if the truth of `src` is `when`.
    JumpIf { when: bool, src: Operand, target: u32 },
    /// Jumps if the truth of `a op b` is `when`.
    JumpIfCompare { op: CompareOp, when: bool, a: Operand, b: Operand, target: u32 },
    /// Jumps if whether `reg` is bound is `when`.
    JumpIfBound { when: bool, reg: Reg, target: u32 },

    // Attributes and items.
    /// `dst = object.name`.
    GetAttr { dst: Reg, object: Reg, site: u32 },
    /// `object.name = src`.
    SetAttr { object: Reg, src: Operand, site: u32 },
    /// `del object.name`.
    DeleteAttr { object: Reg, name: u32 },
    /// `dst = object[key]`.
    GetItem { dst: Reg, object: Operand, key: Operand },
    /// `object[key] = src`.
    SetItem { object: Reg, key: Operand, src: Operand },
    /// `del object[key]`.
    DeleteItem { object: Reg, key: Operand },
    /// `dst = slice(start, stop, step)`.
    BuildSlice { dst: Reg, start: Operand, stop: Operand, step: Operand },

    // Containers and text. Each `first..first + count` is consumed.
    /// A tuple of `count` registers.
    BuildTuple { dst: Reg, first: Reg, count: u16 },
    /// A list of `count` registers.
    BuildList { dst: Reg, first: Reg, count: u16 },
    /// A set of `count` registers.
    BuildSet { dst: Reg, first: Reg, count: u16 },
    /// A dict of `count` registers, which are keys and values in turn.
    BuildDict { dst: Reg, first: Reg, count: u16 },
    /// `{}`: a dict that may still become a set.
    BuildBraces { dst: Reg },
    /// `locals()`: a dict of the `names`, from as many registers, each a value, a cell or unbound.
    BuildLocals { dst: Reg, first: Reg, names: u32 },
    /// Adds `src` to the list or set in `container`.
    Append { container: Reg, src: Operand },
    /// `*src` in a list or set, or `**src` in a dict.
    Extend { container: Reg, src: Operand },
    /// `**src` in a call: adds to the dict in `keywords`, and refuses a repeated key.
    MergeKeywords { keywords: Reg, src: Operand },
    /// Replaces the list in `reg` with a tuple.
    ListToTuple { reg: Reg },
    /// Stores the `count` elements of `src` from `first` on. If it raises it has written none of them.
    Unpack { first: Reg, count: u16, src: Operand },
    /// As `Unpack`, with a list of the elements that are left over between `before` and `after` others.
    UnpackStar { first: Reg, before: u16, after: u16, src: Operand },
    /// One field of an f-string. `spec` is text or `None`. Only [`Op::Concat`] may read the result.
    Format { conversion: Conversion, dst: Reg, src: Operand, spec: Operand },
    /// Joins `count` registers, each text or a result of [`Op::Format`].
    Concat { dst: Reg, first: Reg, count: u16 },

    // Calls. The callee is in `base` and the arguments follow it. All of them are consumed.
    /// Calls with `count` positional arguments.
    Call { dst: Reg, base: Reg, count: u16 },
    /// Prepares a call of `object.name`: fills `base`, and `base + 1` with the receiver or nothing.
    LoadMethod { base: Reg, object: Reg, site: u32 },
    /// Calls what [`Op::LoadMethod`] prepared, with `count` positional arguments from `base + 2` on.
    CallMethod { dst: Reg, base: Reg, count: u16 },
    /// Calls with `count` arguments, of which the last have the `names`. With `is_method`, [`Op::LoadMethod`]
    /// prepared the call and they start at `base + 2`.
    CallKeywords { is_method: bool, dst: Reg, base: Reg, count: u16, names: u32 },
    /// Calls with a list of the positional arguments, then a dict of the keyword arguments or `None`. With
    /// `is_method`, [`Op::LoadMethod`] prepared the call and those two are at `base + 2`.
    CallSpread { is_method: bool, dst: Reg, base: Reg },
    /// Returns `src`.
    Return { src: Operand },
    /// Makes a function of `functions[index]`, consuming its default values from `defaults` on.
    MakeFunction { dst: Reg, defaults: Reg, index: u32 },
    /// Makes `classes[index]`, consuming four registers from `base` on: the tuple of bases, the dict of
    /// keywords or `None`, the namespace, and the `__class__` cell or `None`. The body is an ordinary function
    /// that takes the namespace, a dict, and returns that cell. `super()` is compiled with its two arguments.
    MakeClass { dst: Reg, base: Reg, index: u32 },

    // Loops and generators.
    /// Starts a loop over `src`. Its state takes the two registers from `iter` on.
    ForStart { iter: Reg, src: Operand },
    /// Stores the next element in `dst` and jumps, or clears the loop's state and goes on. With
    /// `is_only_unpacked`, no instruction reads `dst` but an [`Op::Unpack`], so the element need not be built.
    ForNext { is_only_unpacked: bool, iter: Reg, dst: Reg, target: u32 },
    /// `dst = iter(src)`, for `yield from` and for the first iterable of a generator expression.
    GetIter { dst: Reg, src: Operand },
    /// `dst = yield src`.
    Yield { dst: Reg, src: Operand },
    /// One step of `yield from`: sends `value` to the iterator in `iter` and stores its answer there, jumping
    /// if that is its return value. A `Yield` from and to `value`, and a jump back here, must follow.
    Send { iter: Reg, value: Reg, target: u32 },

    // Exceptions.
    /// `raise src`.
    Raise { src: Operand },
    /// `raise src from cause`.
    RaiseFrom { src: Operand, cause: Operand },
    /// A bare `raise`.
    RaiseCurrent,
    /// Sends the exception that a handler stored in `exception` on its way, untouched.
    Reraise { exception: Reg },
    /// Raises `AssertionError`, with the content of `message` if there is one.
    AssertFailed { message: Option<Reg> },
    /// Jumps unless `except class` catches the exception.
    JumpUnlessCaught { exception: Reg, class: Operand, target: u32 },
    /// Stores the bound `__enter__` and `__exit__` of `src`.
    LoadContext { enter: Reg, exit: Reg, src: Operand },
    /// Stores the three arguments of `__exit__` from `first` on.
    ExceptionInfo { first: Reg, exception: Reg },

    // The `match` statement. Each jumps if the subject does not match.
    /// Matches a sequence of `length` elements, or with `at_least` of more.
    MatchSequence { at_least: bool, subject: Reg, length: u16, target: u32 },
    /// Matches a mapping that has the `count` keys from `first` on, and replaces each with its value. With
    /// `rest`, a dict of the other items goes in the register after them.
    MatchMapping { rest: bool, subject: Reg, first: Reg, count: u16, target: u32 },
    /// Matches an instance of the class in `base`. `base + 1` holds a tuple of the keyword patterns' names.
    /// Stores the values for the `positional` patterns and then for those names, from `base` on.
    MatchClass { subject: Reg, base: Reg, positional: u16, target: u32 },

    // Modules.
    /// Imports a dotted name, `level` packages up, and gives its last module. The name is empty in `from .`.
    Import { dst: Reg, level: u16, name: u32 },
    /// `from module import name`.
    ImportFrom { dst: Reg, module: Reg, name: u32 },
    /// `from module import *`.
    ImportAll { module: Reg },

    // Set queries and rules.
    /// Starts `joins[index]` in the register `iter`. Its inputs, from `inputs` on, are not consumed.
    JoinStart { iter: Reg, inputs: Reg, index: u32 },
    /// Stores the next binding's variables from `first` on and jumps, or clears `iter` and goes on.
    JoinNext { iter: Reg, first: Reg, target: u32 },
    /// Jumps if `reg`, which may be unbound, holds a set: the join has then done the membership test.
    JumpIfSet { reg: Reg, target: u32 },
    /// Jumps if `reg`, which may be unbound, holds an empty built-in container.
    JumpIfEmpty { reg: Reg, target: u32 },
    /// Raises `TypeError` if `src`, a condition that uses no query variable, is a set.
    RejectSet { src: Operand },
    /// Makes `rule_sets[index]` and puts it in force, consuming from `base` on the rule set that it extends, if
    /// any, and then its functions. The compiler stores the result under the rule set's name.
    MakeRuleSet { dst: Reg, base: Reg, index: u32 },
    /// Runs `inferences[index]`, consuming its arguments from `base` on.
    Infer { dst: Reg, base: Reg, index: u32 },

    // Search.
    /// Makes `relations[index]`, consuming from `base` on its parents and then its functions. The compiler stores
    /// the result under its name.
    MakeRelations { dst: Reg, base: Reg, index: u32 },
    /// Starts `solves[index]`, consuming from `base` on its functions, the values of its query's parameters, and
    /// a dict of the keyword arguments or `None`.
    Solve { dst: Reg, base: Reg, index: u32 },

    // Processes. A `label` is text or `None`.
    /// Stores the deadline that is `timeout` seconds from now. With `None` there is none.
    AwaitStart { dst: Reg, timeout: Operand },
    /// Jumps if the deadline has passed. Otherwise waits, takes a message, runs its handlers and goes on, to
    /// code that tests the conditions again.
    Await { deadline: Reg, label: Operand, target: u32 },
    /// `-- label`: handles messages that have arrived, and does not wait.
    YieldPoint { label: Operand },
}

const _: () = assert!(size_of::<Op>() == 12);
