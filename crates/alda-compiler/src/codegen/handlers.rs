//! `def receive(msg=pattern, from_=pattern, clk=pattern, at=labels)`.
//!
//! Any class may become a base of a process, and any may have an ordinary method called `receive`. Unless the
//! text settles which this one is, it is compiled both ways.

use alda_syntax::ast::{Expr, ExprKind, Function, Literal, Parameter};
use alda_syntax::limits::with_stack;

use super::functions::Body;
use super::rule_sets::is_builtin_value;
use super::scopes::ScopeKind;
use super::{Generator, misplaced};
use crate::analysis::{Role, block_uses_any, for_each_use};
use crate::bytecode::{Constant, HandlerDef, Name, Op, Operand, Pattern, Span};
use crate::patterns::Numbering;
use crate::{Diagnostic, ErrorCode, Result};

const KEYWORDS: [&str; 4] = ["msg", "from_", "clk", "at"];

/// What the parameters of a handler say.
struct Header<'a> {
    numbering: Numbering<'a>,
    pattern: Pattern,
    labels: Option<Vec<Name>>,
}

impl<'a> Header<'a> {
    fn read(function: &'a Function) -> Result<Self> {
        let mut parts = [None; KEYWORDS.len()];
        for Parameter { name, default, .. } in after_self(function) {
            match (KEYWORDS.iter().position(|keyword| *keyword == &*name.name), default) {
                (Some(position), Some(_)) => parts[position] = default.as_ref(),
                _ => {
                    let message = "a handler takes only `msg=`, `from_=`, `clk=` and `at=`";
                    return Err(Diagnostic::new(ErrorCode::Pattern, message, name.span)
                        .with_hint("write it as `def receive(msg=('ping', n), from_=p):`"));
                }
            }
        }
        let [patterns @ .., labels] = parts;
        let mut numbering = Numbering::default();
        let patterns = patterns.into_iter().map(|part| match part {
            Some(pattern) => {
                refuse_lists(pattern).and_then(|()| numbering.pattern(pattern, &|name| name != "self"))
            }
            None => Ok(Pattern::Wildcard),
        });
        let pattern = Pattern::Tuple(patterns.collect::<Result<_>>()?);
        Ok(Self { numbering, pattern, labels: labels.map(labels_of).transpose()? })
    }
}

fn after_self(function: &Function) -> &[Parameter] {
    match &function.parameters[..] {
        [first, rest @ ..] if &*first.name.name == "self" => rest,
        all => all,
    }
}

fn has_tuple_default(function: &Function) -> bool {
    function.parameters.iter().flat_map(|it| &it.default).any(|it| matches!(it.kind, ExprKind::Tuple(_)))
}

/// A list of values is compared as a whole, but nothing takes one apart.
fn refuse_lists(pattern: &Expr) -> Result<()> {
    let mut binds = false;
    match &pattern.kind {
        ExprKind::Tuple(items) => return with_stack(|| items.iter().try_for_each(refuse_lists)),
        ExprKind::List(_) => pattern.for_each_target(&mut |name, _| binds |= name != "self"),
        _ => {}
    }
    if binds {
        return Err(Diagnostic::new(
            ErrorCode::Pattern,
            "a handler's pattern cannot take a list apart",
            pattern.span,
        )
        .with_hint("send a tuple, or bind the list to one variable and unpack it in the handler"));
    }
    Ok(())
}

fn labels_of(labels: &Expr) -> Result<Vec<Name>> {
    let labels = match &labels.kind {
        ExprKind::Tuple(items) | ExprKind::List(items) | ExprKind::Set(items) => items,
        _ => std::slice::from_ref(labels),
    };
    let text = |label: &Expr| match &label.kind {
        ExprKind::Name(text) | ExprKind::Literal(Literal::Str(text)) => Ok(text.clone()),
        _ => Err(Diagnostic::new(ErrorCode::Pattern, "`at=` takes the names of yield points", label.span)
            .with_hint("write `at=(start, done)` for the yield points `-- start` and `-- done`")),
    };
    labels.iter().map(text).collect()
}

impl<'a> Generator<'a> {
    pub(super) fn receive_statement(&mut self, function: &'a Function) -> Result<()> {
        let is_process = match &self.scope().kind {
            ScopeKind::Class { members, .. } if function.decorators.is_empty() => members.is_process,
            ScopeKind::Module | ScopeKind::Function
                if has_tuple_default(function) && self.has_pattern(function) =>
            {
                return Err(misplaced("a handler must stand in the class of a process", function.name.span)
                    .with_hint("elsewhere, wait for a message with `await` and look for it in `received`"));
            }
            _ => return self.function_statement(function),
        };
        let header = match Header::read(function) {
            Ok(header) => header,
            Err(error) if self.has_pattern(function) => return Err(error),
            Err(_) => return self.function_statement(function),
        };
        if is_process || self.has_pattern(function) {
            return self.handler_methods(function, header);
        }
        let is_parameter = |name: &str| {
            after_self(function).iter().any(|it| &*it.name.name == name)
                && !header.numbering.variables.contains(name)
        };
        let is_method = !has_tuple_default(function) && block_uses_any(&function.body, &is_parameter);
        // Writing the code twice at each level of nested classes would take exponential time.
        if is_method || self.is_repeated {
            return self.function_statement(function);
        }
        self.is_repeated = true;
        self.handler_methods(function, header)?;
        // The variables of a pattern need not have values, even if they are globals too.
        let (ignored, done, start) = (self.temp()?, self.asm().label(), self.asm().mark());
        self.function_statement(function)?;
        self.asm().catch_since(&start, ignored, done);
        self.asm().place(done);
        self.is_repeated = false;
        Ok(())
    }

    /// Whether the defaults hold `=name`, or a name that has no value, and so can only be patterns.
    fn has_pattern(&self, function: &'a Function) -> bool {
        let is_undefined = |name| {
            !self.scopes[0].bindings.imports_all && self.binding_of(name).is_none() && !is_builtin_value(name)
        };
        let mut found = false;
        for Parameter { name, default, .. } in &function.parameters {
            let Some(default) = default.as_ref().filter(|_| KEYWORDS.contains(&&*name.name)) else {
                continue;
            };
            for_each_use(default, &mut |_| false, &mut |usage| found |= usage.role == Role::Pinned);
            // A capital starts the name of a built-in such as `NotImplemented`.
            default.for_each_target(&mut |name, _| {
                found |= !name.starts_with(char::is_uppercase) && is_undefined(name)
            });
        }
        found
    }

    fn handler_methods(&mut self, function: &'a Function, header: Header<'a>) -> Result<()> {
        let (Header { numbering, pattern, labels }, span) = (header, function.name.span);
        let body = self.hidden_method("receive", Body::Handler(function, &numbering.variables), span)?;
        let inputs = (!numbering.inputs.is_empty())
            .then(|| self.hidden_method("inputs", Body::Inputs(&numbering.inputs), span))
            .transpose()?;
        self.handlers.push(HandlerDef { body, inputs, pattern, labels });
        Ok(())
    }

    /// Stores a function of the handler at `span` in the class's namespace, and gives its name there.
    fn hidden_method(&mut self, role: &str, body: Body<'a, '_>, span: Span) -> Result<Name> {
        let ScopeKind::Class { namespace, .. } = self.scope().kind else {
            unreachable!("a handler stands in a class")
        };
        let (name, method) = (Name::from(format!(".{role} {}", self.units)), self.temp()?);
        self.function("receive", &[], body, method, span)?;
        let key = self.constant(Constant::Str(name.clone()))?;
        self.emit(Op::SetItem { object: namespace, key, src: Operand::register(method) }, span);
        Ok(name)
    }

    pub(super) fn input_tuple(&mut self, inputs: &[&'a Expr]) -> Result<Operand> {
        let first = self.asm().top;
        inputs.iter().try_for_each(|input| self.push_pattern_value(input))?;
        let count = self.asm().top - first;
        self.emit_plain(Op::BuildTuple { dst: first, first, count });
        Ok(Operand::register(first))
    }
}
