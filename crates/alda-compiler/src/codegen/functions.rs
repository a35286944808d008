//! Functions of every origin: `def`, lambdas, class bodies, generator expressions, handlers, and the
//! expressions in rules.

use std::rc::Rc;
use std::sync::Arc;

use alda_syntax::ast::{Class, Comprehension, Expr, Function, Ident, Parameter, ParameterKind};

use super::assembler::append;
use super::scopes::{Method, ScopeKind};
use super::{Generator, Unit};
use crate::analysis::{Binding, Bindings, Id, Members, docstring};
use crate::bytecode::{Code, Op, Operand, Reg, Signature, Span};
use crate::{Result, Set, narrow, rules};

/// What a function runs.
#[derive(Clone, Copy)]
pub(super) enum Body<'a, 'b> {
    Def(&'a Function),
    Expression(&'a Expr),
    /// Takes the class's namespace.
    Class(&'a Class, &'b Rc<Members<'a>>),
    /// Takes an iterator over the first iterable.
    Generator(&'a Comprehension),
    /// Takes some of the rule's variables.
    Rule(&'b rules::Function<'a>),
    /// The same for the goals of `solve`. It is never a method.
    Goal(&'b rules::Function<'a>),
    /// Takes the variables of its pattern.
    Handler(&'a Function, &'b Set<&'a str>),
    /// Gives a tuple of the values in a handler's pattern.
    Inputs(&'b [&'a Expr]),
}

impl<'a> Generator<'a> {
    pub(super) fn function_statement(&mut self, function: &'a Function) -> Result<()> {
        self.define(&function.name, &function.decorators, |this, dst| {
            this.function(
                &function.name.name,
                &function.parameters,
                Body::Def(function),
                dst,
                function.name.span,
            )
        })
    }

    /// Binds `name` to what `make` makes, passed through `decorators`.
    pub(super) fn define(
        &mut self,
        name: &'a Ident,
        decorators: &'a [Expr],
        make: impl FnOnce(&mut Self, Reg) -> Result<()>,
    ) -> Result<()> {
        let bases = decorators.iter().map(|decorator| self.push(decorator)).collect::<Result<Vec<_>>>()?;
        let mut value = self.temp()?;
        self.with_temps(|this| make(this, value))?;
        for (decorator, base) in decorators.iter().zip(bases).rev() {
            self.emit(Op::Call { dst: base, base, count: 1 }, decorator.span);
            value = base;
        }
        self.assign_name(&name.name, Operand::register(value), name.span)
    }

    pub(super) fn lambda(
        &mut self,
        parameters: &'a [Parameter],
        body: &'a Expr,
        dst: Reg,
        span: Span,
    ) -> Result<()> {
        self.function("<lambda>", parameters, Body::Expression(body), dst, span)
    }

    /// Compiles a function, and writes the code that makes it.
    pub(super) fn function(
        &mut self,
        name: &str,
        parameters: &'a [Parameter],
        body: Body<'a, '_>,
        dst: Reg,
        span: Span,
    ) -> Result<()> {
        self.with_temps(|this| {
            let values = parameters.iter().flat_map(|parameter| &parameter.default);
            let registers = values.map(|value| this.push(value)).collect::<Result<Vec<_>>>()?;
            let defaults = registers.first().copied().unwrap_or(dst);
            let code = this.compile_unit(name, parameters, body, span)?;
            let index = append(&mut this.asm().code.functions, Arc::new(code));
            this.emit(Op::MakeFunction { dst, defaults, index }, span);
            Ok(())
        })
    }

    pub(super) fn qualified_name(&self, name: &str) -> String {
        let is_global = self.scope().bindings.globals.contains_key(name);
        format!("{}{name}", if is_global { "" } else { &self.unit.name_prefix })
    }

    fn compile_unit(
        &mut self,
        name: &str,
        parameters: &'a [Parameter],
        body: Body<'a, '_>,
        span: Span,
    ) -> Result<Code> {
        let qualified_name = self.qualified_name(name);
        let name_prefix =
            qualified_name.clone() + if matches!(body, Body::Class(..)) { "." } else { ".<locals>." };
        let (id, open_scopes) = (self.units, self.scopes.len());
        self.units += 1;
        let outer = std::mem::replace(&mut self.unit, Unit { id, name_prefix, ..Unit::default() });
        self.asm().span = span;
        let result = match body {
            Body::Class(class, members) => self.class_body(class, members.clone())?,
            _ => self.function_body(parameters, body, span)?,
        };
        self.emit_plain(Op::Return { src: result });
        self.scopes.truncate(open_scopes);

        let mut code = std::mem::replace(&mut self.unit, outer).asm.finish();
        (code.name, code.qualified_name) = (name.into(), qualified_name.into());
        let captured = self.sharing.captures.get(&id).cloned().unwrap_or_default();
        code.captures = captured.into_iter().map(|variable| self.cell(variable)).collect();
        Ok(code)
    }

    /// Sets aside the registers of a unit's parameters and captures.
    pub(super) fn lay_out(&mut self, parameters: usize) -> Result<()> {
        let captures = self.sharing.captures.get(&self.unit.id).map_or(0, |captured| captured.len());
        self.asm().temps(parameters)?;
        self.unit.first_capture = self.asm().temps(captures)?;
        Ok(())
    }

    fn function_body(
        &mut self,
        parameters: &'a [Parameter],
        body: Body<'a, '_>,
        span: Span,
    ) -> Result<Operand> {
        let mut method = self.method_of(body);
        let has_implicit_self = method.as_ref().is_some_and(|method| method.has_implicit_self);
        // In the order of their registers.
        let mut ordered: Vec<_> = parameters.iter().collect();
        ordered
            .sort_by_key(|parameter| matches!(parameter.kind, ParameterKind::Rest | ParameterKind::Keywords));

        let mut bindings = Bindings::new(self.scope().class);
        let adds_self = has_implicit_self || matches!(body, Body::Handler(..));
        if adds_self {
            bindings.parameter("self", span);
        }
        if let Body::Handler(_, variables) = body {
            variables.iter().for_each(|name| bindings.parameter(name, span));
        }
        bindings.parameters(ordered.iter().copied());
        let named = bindings.names.len();
        let unnamed = match body {
            Body::Def(function) | Body::Handler(function, _) => bindings.block(&function.body).map(|()| 0)?,
            Body::Generator(_) => 1,
            Body::Expression(expr) => {
                bindings.expression(expr);
                0
            }
            Body::Rule(function) | Body::Goal(function) => {
                bindings.expression(function.body);
                function.inputs.len()
            }
            Body::Inputs(inputs) => {
                inputs.iter().for_each(|input| bindings.expression(input));
                0
            }
            Body::Class(..) => 0,
        };
        // A handler's variables are passed by position alone.
        let anonymous = if let Body::Handler(..) = body { named - 1 } else { unnamed };
        self.asm().code.signature = self.signature(&ordered, adds_self, anonymous, span)?;
        self.lay_out(named + unnamed)?;
        self.enter_scope(ScopeKind::Function, bindings)?;
        self.declare_locals(named)?;
        if let Some(method) = &mut method {
            let has_receiver = self.unit.asm.code.signature.positional > 0 && named > 0;
            method.receiver = self.scope().variables.values().next().copied().filter(|_| has_receiver);
            let is_on_object =
                matches!(body, Body::Def(function) if method.members.is_instance_method(function));
            self.asm().code.receiver = (adds_self || (is_on_object && has_receiver)).then_some(0);
            self.scope_mut().method = Some(method.clone());
        }

        match body {
            Body::Def(function) => {
                self.asm().code.doc = docstring(&function.body).map(Into::into);
                if has_implicit_self && &*function.name.name == "setup" {
                    parameters.iter().try_for_each(|parameter| self.store_field(&parameter.name))?;
                    if self.is_prototype && self.may_be_in_process() {
                        self.prefer_fields_to(parameters);
                    }
                }
                self.block(&function.body)?;
            }
            Body::Handler(function, _) => self.block(&function.body)?,
            Body::Inputs(inputs) => return self.input_tuple(inputs),
            Body::Expression(expr) => return self.operand(expr),
            Body::Rule(function) | Body::Goal(function) => {
                return self.rule_expression(function, named as Reg);
            }
            Body::Generator(comprehension) => self.generator_body(comprehension)?,
            Body::Class(..) => {}
        }
        self.none()
    }

    /// What kind of method a function is, if it stands directly in a class.
    fn method_of(&self, body: Body) -> Option<Method<'a>> {
        let ScopeKind::Class { members, .. } = &self.scope().kind else { return None };
        let (has_implicit_self, is_initializer) = match body {
            Body::Def(function) | Body::Handler(function, _) => {
                (members.has_implicit_self(function), matches!(&*function.name.name, "setup" | "__init__"))
            }
            Body::Rule(_) | Body::Inputs(_) => (true, false),
            _ => (false, false),
        };
        let class_scope = self.scopes.len() - 1;
        Some(Method {
            members: members.clone(),
            class_scope,
            receiver: None,
            has_implicit_self,
            is_initializer,
        })
    }

    fn signature(
        &self,
        parameters: &[&'a Parameter],
        implicit_self: bool,
        unnamed: usize,
        span: Span,
    ) -> Result<Signature> {
        narrow(parameters.len() + unnamed + 1, "parameters", span)?;
        let mut signature = Signature { implicit_self, ..Signature::default() };
        signature.names.extend(implicit_self.then(|| "self".into()));
        signature.names.extend((0..unnamed).map(|number| format!(".{number}").into()));
        signature.positional = signature.names.len() as u16;
        for parameter in parameters {
            match parameter.kind {
                ParameterKind::Rest => signature.has_rest = true,
                ParameterKind::Keywords => signature.has_keywords = true,
                kind => {
                    signature
                        .defaults
                        .extend(parameter.default.as_ref().map(|_| signature.names.len() as u16));
                    signature.names.push((*self.mangled(&parameter.name.name)).into());
                    signature.positional += u16::from(kind != ParameterKind::KeywordOnly);
                    if kind == ParameterKind::PositionalOnly {
                        signature.positional_only = signature.positional;
                    }
                }
            }
        }
        Ok(signature)
    }

    /// Gives each name of the function's scope its register. The first are its `parameters`.
    fn declare_locals(&mut self, parameters: usize) -> Result<()> {
        let mut names: Vec<(Id, Binding)> = self.scope().bindings.names.clone().into_iter().collect();
        let derived = Binding { is_only_derived: true, ..Binding::default() };
        names.extend(self.derived_locals().into_iter().map(|name| (name.into(), derived)));
        for (position, (name, binding)) in names.into_iter().enumerate() {
            let register = if position < parameters { position as Reg } else { self.temp()? };
            let id = self.declare(name, register, binding);
            self.make_cell_if_shared(id);
        }
        self.asm().first_temp = self.asm().top;
        Ok(())
    }

    /// In a `.da` process, the names of `setup`'s parameters stand for their fields in its body too.
    fn prefer_fields_to(&mut self, parameters: &'a [Parameter]) {
        for parameter in parameters {
            let id = self.scope().variables[&self.mangled(&parameter.name.name)];
            self.variable(id).binding.is_parameter = false;
        }
    }

    /// Stores a parameter of `setup` in the field of the same name.
    fn store_field(&mut self, name: &'a Ident) -> Result<()> {
        self.with_temps(|this| {
            let value = this.temp()?;
            this.load_name(&name.name, value, name.span)?;
            let (object, site) = (this.receiver(name.span)?, this.site(name));
            this.emit(Op::SetAttr { object, src: Operand::register(value), site }, name.span);
            Ok(())
        })
    }
}
