//! The methods by which a script's class changes what operators and built-ins do.

use alda_compiler::bytecode::{BinaryOp, CompareOp, UnaryOp};

use crate::error::Result;
use crate::native::Args;
use crate::value::Value;
use crate::vm::Vm;

macro_rules! specials {
    ($($variant:ident $name:literal)+) => {
        /// A method with a special name.
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub enum Special { $($variant),+ }

        impl Special {
            const NAMES: &[&str] = &[$($name),+];
        }
    };
}

specials! {
    New "__new__" Init "__init__" Setup "setup" Call "__call__"
    GetAttribute "__getattribute__" GetAttr "__getattr__" SetAttr "__setattr__" DelAttr "__delattr__"
    Get "__get__" Set "__set__" Delete "__delete__"
    Repr "__repr__" Str "__str__" Format "__format__" Hash "__hash__" Bool "__bool__"
    Index "__index__" Float "__float__"
    Len "__len__" GetItem "__getitem__" SetItem "__setitem__" DelItem "__delitem__" Contains "__contains__"
    Missing "__missing__" Iter "__iter__" Next "__next__"
    Lt "__lt__" Le "__le__" Gt "__gt__" Ge "__ge__" Eq "__eq__" Ne "__ne__"
    Neg "__neg__" Pos "__pos__" Invert "__invert__"
    Add "__add__" RAdd "__radd__" IAdd "__iadd__"
    Sub "__sub__" RSub "__rsub__" ISub "__isub__"
    Mul "__mul__" RMul "__rmul__" IMul "__imul__"
    TrueDiv "__truediv__" RTrueDiv "__rtruediv__" ITrueDiv "__itruediv__"
    FloorDiv "__floordiv__" RFloorDiv "__rfloordiv__" IFloorDiv "__ifloordiv__"
    Mod "__mod__" RMod "__rmod__" IMod "__imod__"
    Pow "__pow__" RPow "__rpow__" IPow "__ipow__"
    MatMul "__matmul__" RMatMul "__rmatmul__" IMatMul "__imatmul__"
    LShift "__lshift__" RLShift "__rlshift__" ILShift "__ilshift__"
    RShift "__rshift__" RRShift "__rrshift__" IRShift "__irshift__"
    And "__and__" RAnd "__rand__" IAnd "__iand__"
    Or "__or__" ROr "__ror__" IOr "__ior__"
    Xor "__xor__" RXor "__rxor__" IXor "__ixor__"
}

impl Special {
    pub const COUNT: usize = Self::NAMES.len();

    pub const fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    pub fn is_name(name: &str) -> bool {
        Self::NAMES.contains(&name)
    }

    /// The plain, the reflected and the in-place method of an operator.
    pub const fn of_binary(op: BinaryOp) -> [Self; 3] {
        match op {
            BinaryOp::Add => [Self::Add, Self::RAdd, Self::IAdd],
            BinaryOp::Sub => [Self::Sub, Self::RSub, Self::ISub],
            BinaryOp::Mul => [Self::Mul, Self::RMul, Self::IMul],
            BinaryOp::TrueDiv => [Self::TrueDiv, Self::RTrueDiv, Self::ITrueDiv],
            BinaryOp::FloorDiv => [Self::FloorDiv, Self::RFloorDiv, Self::IFloorDiv],
            BinaryOp::Mod => [Self::Mod, Self::RMod, Self::IMod],
            BinaryOp::Pow => [Self::Pow, Self::RPow, Self::IPow],
            BinaryOp::MatMul => [Self::MatMul, Self::RMatMul, Self::IMatMul],
            BinaryOp::LShift => [Self::LShift, Self::RLShift, Self::ILShift],
            BinaryOp::RShift => [Self::RShift, Self::RRShift, Self::IRShift],
            BinaryOp::And => [Self::And, Self::RAnd, Self::IAnd],
            BinaryOp::Or => [Self::Or, Self::ROr, Self::IOr],
            BinaryOp::Xor => [Self::Xor, Self::RXor, Self::IXor],
        }
    }

    pub const fn of_unary(op: UnaryOp) -> Self {
        match op {
            UnaryOp::Neg => Self::Neg,
            UnaryOp::Pos => Self::Pos,
            UnaryOp::Invert => Self::Invert,
            UnaryOp::Not => Self::Bool,
        }
    }

    pub const fn of_comparison(op: CompareOp) -> Self {
        match op {
            CompareOp::Lt => Self::Lt,
            CompareOp::Le => Self::Le,
            CompareOp::Gt => Self::Gt,
            CompareOp::Ge => Self::Ge,
            CompareOp::Eq | CompareOp::Is => Self::Eq,
            CompareOp::Ne | CompareOp::IsNot => Self::Ne,
            CompareOp::In | CompareOp::NotIn => Self::Contains,
        }
    }
}

impl Vm {
    /// The special method of `value`, if a script's class defines it.
    #[inline]
    pub fn find_override(&self, value: &Value, special: Special) -> Option<Value> {
        if let Value::Instance(instance) = value {
            instance.class().find_override(self, special)
        } else {
            None
        }
    }

    /// Calls the special method of `value`, if a script's class defines it.
    #[inline]
    pub fn call_override(&self, value: &Value, special: Special, args: &[Value]) -> Result<Option<Value>> {
        let method = self.find_override(value, special);
        method.map(|method| self.call_class_attribute(&method, value, Args::new(args))).transpose()
    }

    /// Calls a method that the class of `value` has, if any. As for operators, the object itself is not asked.
    pub fn call_special(&self, value: &Value, name: &str, args: &[Value]) -> Result<Option<Value>> {
        let method = self.class_of(value).lookup(&name.into());
        method.map(|method| self.call_class_attribute(&method, value, Args::new(args))).transpose()
    }

    /// Calls `attribute`, which was found in the class of `object`, as a method of `object`.
    pub fn call_class_attribute(&self, attribute: &Value, object: &Value, args: Args<'_>) -> Result<Value> {
        match attribute {
            Value::Function(_) | Value::BuiltinMethod(_) => self.call_on(attribute, object, args),
            _ => self.call_with(&self.bind(attribute, Some(object), &self.class_of(object))?, args),
        }
    }
}
