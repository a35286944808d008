//! The values that stand in an answer for what no ordinary value can say.

use std::fmt::Write;

use alda_compiler::bytecode::CompareOp;
use alda_search::Kind;

use crate::error::Result;
use crate::heap::{Trace, Tracer};
use crate::native::{NativeObject, TypeDef};
use crate::protocol::holds;
use crate::value::Value;
use crate::vm::Vm;

pub enum Placeholder {
    /// A free variable: `_0`.
    Free(usize),
    /// The end of a list or a tuple, where that is neither: `*_0`.
    Rest(Value),
    /// A list or a tuple inside itself: `[...]`.
    Cycle(Kind),
}

impl NativeObject for Placeholder {
    fn type_def() -> &'static TypeDef {
        &PLACEHOLDER
    }

    fn trace(&self, tracer: &mut Tracer<'_>) {
        if let Self::Rest(rest) = self {
            rest.trace(tracer);
        }
    }
}

static PLACEHOLDER: TypeDef =
    TypeDef { repr: Some(repr), hash: Some(hash), compare: Some(compare), ..TypeDef::named("placeholder") };

fn repr(vm: &Vm, this: &Value, out: &mut String) -> Result<()> {
    match this.expect_native()? {
        Placeholder::Free(number) => _ = write!(out, "_{number}"),
        Placeholder::Cycle(Kind::List) => out.push_str("[...]"),
        Placeholder::Cycle(Kind::Tuple) => out.push_str("(...)"),
        Placeholder::Rest(rest) => {
            out.push('*');
            vm.write_repr(rest, out)?;
        }
    }
    Ok(())
}

fn hash(vm: &Vm, this: &Value) -> Result<i64> {
    match this.expect_native()? {
        Placeholder::Free(number) => Ok(*number as i64),
        Placeholder::Rest(rest) => vm.descend_far(|| vm.hash(rest)),
        Placeholder::Cycle(_) => Ok(0),
    }
}

/// Those that print alike are equal, so that answers can be compared, and they sort by their numbers.
fn compare(vm: &Vm, op: CompareOp, this: &Value, other: &Value) -> Result<Option<bool>> {
    use Placeholder::{Cycle, Free, Rest};
    Ok(match (this.expect_native()?, other.as_native()) {
        (Free(left), Some(Free(right))) => Some(holds(op, Some(left.cmp(right)))),
        (Cycle(left), Some(Cycle(right))) => Some(holds(op, Some((*left as u8).cmp(&(*right as u8))))),
        (Rest(left), Some(Rest(right))) => Some(vm.descend(|| vm.test(op, left, right))?),
        _ => None,
    })
}
