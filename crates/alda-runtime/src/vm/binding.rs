//! Binds the arguments of a call to the parameters of a script's function.

use std::rc::Rc;

use alda_compiler::bytecode::Reg;

use super::Vm;
use super::frame::Frame;
use crate::error::{Error, Result, did_you_mean, error, raise};
use crate::native::Args;
use crate::object::Function;
use crate::value::{Dict, Value};

impl Vm {
    /// A frame that is ready to run the function.
    #[inline]
    pub(super) fn bind_arguments(
        &self,
        function: &Function,
        first: Option<&Value>,
        args: Args<'_>,
    ) -> Result<Rc<Frame>> {
        let code = &function.code;
        let frame = Frame::acquire(code);
        let skipped = Reg::from(first.is_some());
        let given = usize::from(skipped) + args.positional.len();
        if given == code.plain_arity && args.keywords.is_empty() {
            frame.set_all(0, first.cloned());
            frame.set_all(skipped, args.positional.iter().cloned());
        } else {
            bind_in_full(function, &frame, first, args)?;
        }
        frame.set_all(code.first_capture as Reg, function.captures().iter().cloned());
        Ok(frame)
    }
}

fn bind_in_full(function: &Function, frame: &Frame, first: Option<&Value>, args: Args<'_>) -> Result<()> {
    let (signature, name) = (function.signature(), &function.code.def.qualified_name);
    let named = signature.names.len() as Reg;
    // With no parameter for it, the first argument is the first of the extra ones.
    let (first, first_extra) = if signature.positional > 0 { (first, None) } else { (None, first) };
    let mut bound = Reg::from(first.is_some());
    let (own, extra) =
        args.positional.split_at(args.positional.len().min((signature.positional - bound).into()));
    frame.set_all(0, first.cloned());
    frame.set_all(bound, own.iter().cloned());
    bound += own.len() as Reg;

    let others = signature.has_keywords.then(Dict::default);
    for (keyword, value) in args.keywords {
        let is_keyword = |at: &Reg| *signature.names[usize::from(*at)] == **keyword;
        match ((signature.positional_only..named).find(is_keyword), &others) {
            (Some(at), _) if frame.is_bound(at) => {
                raise!(TypeError, "{name}() got multiple values for argument '{keyword}'")
            }
            (Some(at), _) => {
                frame.set(at, value.clone());
                bound += 1;
            }
            (None, Some(others)) => drop(others.set_name(keyword.clone(), value)),
            (None, None) if (0..signature.positional_only).any(|at| is_keyword(&at)) => {
                raise!(
                    TypeError,
                    "{name}() got some positional-only arguments passed as keyword arguments: '{keyword}'"
                )
            }
            (None, None) => {
                let error = error!(TypeError, "{name}() got an unexpected keyword argument '{keyword}'");
                return Err(error.with_hint(did_you_mean(keyword, &signature.names)));
            }
        }
    }
    if signature.has_rest {
        let all = |first: &Value| Value::tuple([std::slice::from_ref(first), extra].concat());
        frame.set(named, first_extra.map_or_else(|| Value::tuple(extra.iter().cloned()), all));
    } else if first_extra.is_some() || !extra.is_empty() {
        return Err(too_many(function, frame, first_extra.iter().len() + extra.len()));
    }
    if let Some(others) = others {
        frame.set(named + Reg::from(signature.has_rest), others.into());
    }

    for (at, default) in function.defaults().filter(|(at, _)| !frame.is_bound(*at as Reg)) {
        frame.set(at as Reg, default.clone());
        bound += 1;
    }
    if bound == named { Ok(()) } else { report_missing(function, frame) }
}

#[cold]
fn report_missing(function: &Function, frame: &Frame) -> Result<()> {
    let (signature, name) = (function.signature(), &function.code.def.qualified_name);
    let named = signature.names.len() as Reg;
    for (kind, range) in
        [("positional", 0..signature.positional), ("keyword-only", signature.positional..named)]
    {
        let missing = range.filter(|&at| !frame.is_bound(at));
        let missing: Vec<String> =
            missing.map(|at| format!("'{}'", signature.names[usize::from(at)])).collect();
        let list = match &*missing {
            [] => continue,
            [one] => one.clone(),
            [one, other] => format!("{one} and {other}"),
            [most @ .., last] => format!("{}, and {last}", most.join(", ")),
        };
        let count = missing.len();
        raise!(TypeError, "{name}() missing {count} required {kind} argument{}: {list}", plural(count));
    }
    Ok(())
}

#[cold]
fn too_many(function: &Function, frame: &Frame, extra: usize) -> Error {
    let signature = function.signature();
    let most = usize::from(signature.positional);
    let takes = match most - function.defaults().filter(|(at, _)| *at < most).count() {
        least if least == most => format!("{most} positional argument{}", plural(most)),
        least => format!("from {least} to {most} positional arguments"),
    };
    let count = most + extra;
    let keyword_only = (signature.positional..signature.names.len() as Reg).filter(|&at| frame.is_bound(at));
    let given = match keyword_only.count() {
        0 if count == 1 => "1 was".to_owned(),
        0 => format!("{count} were"),
        others => format!(
            "{count} positional argument{} (and {others} keyword-only argument{}) were",
            plural(count),
            plural(others)
        ),
    };
    let hint = signature
        .implicit_self
        .then(|| "this method takes `self` implicitly, and that counts as one".to_owned());
    error!(TypeError, "{}() takes {takes} but {given} given", function.code.def.qualified_name)
        .with_hint(hint)
}

pub(super) fn plural(count: usize) -> &'static str {
    if count == 1 { "" } else { "s" }
}
