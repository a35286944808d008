//! Calls, including the ones that the compiler knows: `super()`, `infer`, `why` and `why_not`.

use alda_syntax::ast::{Argument, Expr, ExprKind};

use super::Generator;
use super::assembler::append;
use super::displays::{DICT, LIST, MAX_RUN, is_starred};
use super::functions::Body;
use super::scopes::{Method, ScopeKind};
use crate::Result;
use crate::analysis::dotted_name;
use crate::bytecode::{Constant, InferArgument, InferDef, Name, Op, Operand, Question, Reg, Span};
use crate::patterns;

impl<'a> Generator<'a> {
    pub(super) fn call(
        &mut self,
        callee: &'a Expr,
        arguments: &'a [Argument],
        dst: Reg,
        span: Span,
    ) -> Result<()> {
        let base = self.start_run(dst);
        match callee.as_name().filter(|name| {
            matches!(*name, "infer" | "why" | "why_not" | "solve" | "super" | "locals" | "vars")
        }) {
            Some(name) if self.binding_of(name).is_some() => {}
            Some("infer") => return self.inference(Question::Infer, arguments, dst, span),
            Some("why") => return self.inference(Question::Why, arguments, dst, span),
            Some("why_not") => return self.inference(Question::WhyNot, arguments, dst, span),
            Some("solve") if self.is_search(arguments) => return self.solve(arguments, dst, span),
            Some("locals" | "vars") if arguments.is_empty() => return self.locals(dst, span),
            Some("super") if arguments.is_empty() && self.implicit_super(dst, span)? => return Ok(()),
            _ => {}
        }
        let is_method = self.push_callee(callee)?;
        let is_spread =
            |argument: &Argument| matches!(argument, Argument::Mapping(_)) || is_starred(argument.value());
        if arguments.len() > MAX_RUN || arguments.iter().any(is_spread) {
            self.push_positional(arguments, span)?;
            self.push_keywords(arguments, span)?;
            self.emit(Op::CallSpread { is_method, dst, base }, span);
            return Ok(());
        }
        let mut names: Vec<Name> = Vec::new();
        for argument in arguments {
            self.push(argument.value())?;
            if let Argument::Keyword(name, _) = argument {
                names.push(name.name.clone());
            }
        }
        let count = arguments.len() as u16;
        let op = match (names.is_empty(), is_method) {
            (true, false) => Op::Call { dst, base, count },
            (true, true) => Op::CallMethod { dst, base, count },
            _ => Op::CallKeywords {
                is_method,
                dst,
                base,
                count,
                names: append(&mut self.asm().code.name_lists, names),
            },
        };
        self.emit(op, span);
        Ok(())
    }

    /// `new C` and `new C(arguments)`. Only the built-in `new` can make a process, and it passes on no keywords.
    pub(super) fn new_object(&mut self, operand: &'a Expr, dst: Reg, span: Span) -> Result<()> {
        let (class, arguments) = match &operand.kind {
            ExprKind::Call { callee, arguments } => (&**callee, &arguments[..]),
            _ => (operand, &[][..]),
        };
        let known = class.as_name().and_then(|name| self.known_class(name));
        if known.is_some_and(|members| !members.may_be_process())
            || !arguments.iter().all(|argument| matches!(argument, Argument::Positional(_)))
        {
            return self.call(class, arguments, dst, span);
        }
        self.start_run(dst);
        let base = self.push_builtin("new", span)?;
        self.push(class)?;
        if !arguments.is_empty() {
            self.push_positional(arguments, span)?;
        }
        self.emit(Op::Call { dst, base, count: 1 + u16::from(!arguments.is_empty()) }, span);
        Ok(())
    }

    /// Fills the base of a call, and tells whether it is a method's, which takes two registers.
    fn push_callee(&mut self, callee: &'a Expr) -> Result<bool> {
        let base = self.temp()?;
        let (object, name) = match &callee.kind {
            ExprKind::Attribute { value, name } => {
                self.check_method_call(value, name)?;
                self.expose_receiver_to(value);
                let object = self.operand_in(value, base)?;
                (self.register_of(object)?, &*name.name)
            }
            ExprKind::Name(name) if &**name == "setup" && self.may_be_in_process() => {
                return self.load_unless_member(name, base, callee.span).map(|()| false);
            }
            ExprKind::Name(name) if self.is_member(name) => (self.receiver(callee.span)?, &**name),
            _ => return self.evaluate(callee, base).map(|()| false),
        };
        let name = self.mangled(name);
        let site = self.asm().site(&name);
        self.emit(Op::LoadMethod { base, object, site }, callee.span);
        self.asm().top = base;
        self.asm().temps(2)?;
        Ok(true)
    }

    /// In a function nested in a method, `C.m(args)` needs the current object too, if `owner` may be a class.
    fn expose_receiver_to(&mut self, owner: &'a Expr) {
        let Some(method) = self.implicit_method().filter(|_| self.unit.asm.code.receiver.is_none()) else {
            return;
        };
        let Some(head) = dotted_name(owner).map(|parts| parts[0]) else { return };
        if self.find(head).scope <= method.class_scope && !self.is_member(head) {
            self.asm().code.receiver = method.receiver.map(|receiver| self.cell(receiver));
        }
    }

    /// Pushes a list of the positional arguments.
    pub(super) fn push_positional(&mut self, arguments: &'a [Argument], span: Span) -> Result<Reg> {
        let list = self.temp()?;
        let positional = arguments.iter().filter(|argument| matches!(argument, Argument::Positional(_)));
        self.collection(LIST, &positional.map(Argument::value).collect::<Vec<_>>(), list, span)?;
        Ok(list)
    }

    /// Pushes a dict of the keyword arguments, or `None` if there are none.
    pub(super) fn push_keywords(&mut self, arguments: &'a [Argument], span: Span) -> Result<Reg> {
        if arguments.iter().all(|argument| matches!(argument, Argument::Positional(_))) {
            return self.push_constant(Constant::None);
        }
        let keywords = self.temp()?;
        self.empty(DICT, keywords, span);
        let mut may_repeat = false;
        for argument in arguments {
            self.with_temps(|this| {
                let op = match argument {
                    Argument::Positional(_) => return Ok(()),
                    Argument::Mapping(mapping) => {
                        may_repeat = true;
                        Op::MergeKeywords { keywords, src: this.operand(mapping)? }
                    }
                    Argument::Keyword(name, value) if may_repeat => {
                        let first = this.push_constant(Constant::Str(name.name.clone()))?;
                        this.push(value)?;
                        this.emit_plain(DICT(first, first, 2));
                        Op::MergeKeywords { keywords, src: Operand::register(first) }
                    }
                    Argument::Keyword(name, value) => {
                        let key = this.constant(Constant::Str(name.name.clone()))?;
                        Op::SetItem { object: keywords, key, src: this.operand(value)? }
                    }
                };
                this.emit(op, span);
                Ok(())
            })?;
        }
        Ok(keywords)
    }

    /// Pushes the built-in of this name, whatever the program has bound to it.
    pub(super) fn push_builtin(&mut self, name: &str, span: Span) -> Result<Reg> {
        let dst = self.temp()?;
        self.load_builtin(name, dst, span);
        Ok(dst)
    }

    pub(super) fn load_builtin(&mut self, name: &str, dst: Reg, span: Span) {
        let name = self.asm().name(name);
        self.emit(Op::LoadBuiltin { dst, name }, span);
    }

    pub(super) fn call_builtin(
        &mut self,
        name: &str,
        argument: &'a Expr,
        dst: Reg,
        span: Span,
    ) -> Result<()> {
        self.start_run(dst);
        let base = self.push_builtin(name, span)?;
        self.push(argument)?;
        self.emit(Op::Call { dst, base, count: 1 }, span);
        Ok(())
    }

    /// Writes `super()` with its two arguments, and tells whether this place has them.
    fn implicit_super(&mut self, dst: Reg, span: Span) -> Result<bool> {
        let receiver = self.scope().method.as_ref().and_then(|method| method.receiver);
        let (Some(class), Some(receiver)) = (self.class_variable(), receiver) else { return Ok(false) };
        let base = self.push_builtin("super", span)?;
        for variable in [class, receiver] {
            let value = self.with_temps(|this| this.read_variable(variable, span))?;
            self.push_operand(Operand::register(value))?;
        }
        self.emit(Op::Call { dst, base, count: 2 }, span);
        Ok(true)
    }

    fn locals(&mut self, dst: Reg, span: Span) -> Result<()> {
        let own = self.scopes.iter().rposition(|scope| !scope.kind.is_inline()).unwrap_or(0);
        match self.scopes[own].kind {
            ScopeKind::Module => {
                let base = self.push_builtin("globals", span)?;
                self.emit(Op::Call { dst, base, count: 0 }, span);
            }
            ScopeKind::Class { namespace, .. } => self.asm().copy(dst, Operand::register(namespace)),
            _ => {
                let variables = self.scopes[own..].iter().flat_map(|scope| &scope.variables);
                let (names, ids): (Vec<Name>, Vec<_>) =
                    variables.map(|(name, &id)| ((**name).into(), id)).unzip();
                let first = self.asm().top;
                for id in ids {
                    let variable = self.variable(id);
                    variable.is_read = true;
                    let register = variable.register;
                    self.push_operand(Operand::register(register))?;
                }
                let names = append(&mut self.asm().code.name_lists, names);
                self.emit(Op::BuildLocals { dst, first, names }, span);
            }
        }
        Ok(())
    }

    fn inference(
        &mut self,
        question: Question,
        arguments: &'a [Argument],
        dst: Reg,
        span: Span,
    ) -> Result<()> {
        let base = self.asm().top;
        let arguments =
            arguments.iter().map(|argument| self.push_infer_argument(argument)).collect::<Result<_>>()?;
        let index = append(&mut self.asm().code.inferences, InferDef { question, arguments });
        self.emit(Op::Infer { dst, base, index }, span);
        Ok(())
    }

    /// In a `.da` file, even a method that names `self` finds a rule set of its class by the bare name.
    fn push_rule_set_of_receiver(&mut self, rules: &'a Expr) -> Result<bool> {
        let method = self.scope().method.as_ref().filter(|it| !it.has_implicit_self && it.receiver.is_some());
        let (Some(Method { members, .. }), Some(name)) = (method, rules.as_name()) else { return Ok(false) };
        let may_inherit = members.has_unknown_base && !self.scopes[0].bindings.imports_all;
        if self.binding_of(name).is_some() || !(may_inherit || members.get(name).is_some()) {
            return Ok(false);
        }
        let dst = self.temp()?;
        let (object, site) = (self.with_temps(|this| this.receiver(rules.span))?, self.asm().site(name));
        self.emit(Op::GetAttr { dst, object, site }, rules.span);
        Ok(true)
    }

    fn push_infer_argument(&mut self, argument: &'a Argument) -> Result<InferArgument> {
        let (kind, value) = match argument {
            Argument::Keyword(name, value) => match &*name.name {
                "queries" if self.is_prototype => (InferArgument::Queries, value),
                "bindings" if self.is_prototype => (InferArgument::Bindings, value),
                "rules" if self.is_prototype && self.push_rule_set_of_receiver(value)? => {
                    return Ok(InferArgument::Keyword(name.name.clone()));
                }
                _ => (InferArgument::Keyword(name.name.clone()), value),
            },
            Argument::Mapping(value) => (InferArgument::Mapping, value),
            Argument::Positional(Expr { kind: ExprKind::Starred(texts), .. }) => {
                (InferArgument::Texts, &**texts)
            }
            Argument::Positional(value) => match patterns::query(value)? {
                None => (InferArgument::Text, value),
                Some(query) => {
                    let reader = self.temp()?;
                    self.function("<query>", &[], Body::Expression(query.predicate), reader, value.span)?;
                    query.inputs.into_iter().try_for_each(|input| self.push_pattern_value(input))?;
                    return Ok(InferArgument::Query(query.def));
                }
            },
        };
        self.push(value)?;
        Ok(kind)
    }
}
