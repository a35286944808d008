//! `relations` and `constraints` statements, and calls of `solve`.

use std::sync::Arc;

use alda_syntax::ast::{Argument, Expr, ExprKind, Relations};

use super::Generator;
use super::assembler::append;
use super::functions::Body;
use super::rule_sets::is_builtin_value;
use super::scopes::ScopeKind;
use crate::Result;
use crate::analysis::{Bindings, Role, dotted_name};
use crate::bytecode::{Name, Op, Operand, Reader, Reg, RelationsDef, SolveDef, Span};
use crate::rules::{Function, Lowered};
use crate::search::{self, Parts, Surroundings};

impl<'a> Generator<'a> {
    pub(super) fn relations_statement(&mut self, syntax: &'a Relations) -> Result<()> {
        let (block, parts) = search::block(syntax, self)?;
        let (span, base) = (syntax.name.span, self.asm().top);
        syntax.parents.iter().try_for_each(|parent| self.push(parent).map(drop))?;
        let (functions, readers) = self.push_functions(&parts, |function| Body::Rule(function))?;
        let def = RelationsDef {
            block: Arc::new(block),
            is_constraints: syntax.is_constraints,
            home: self.home(),
            parents: syntax.parents.iter().map(text_of_name).collect(),
            functions,
            readers,
            span,
        };
        let (dst, index) = (self.temp()?, append(&mut self.asm().code.relations, Arc::new(def)));
        self.emit(Op::MakeRelations { dst, base, index }, span);
        self.store_name(&syntax.name.name, Operand::register(dst), span)
    }

    /// Whether a call of `solve` is the form. Programs often have a function of that name, which the text does
    /// not always show.
    pub(super) fn is_search(&self, arguments: &[Argument]) -> bool {
        let is_goal = |argument: &Argument| {
            matches!(argument.value().kind, ExprKind::Call { .. } | ExprKind::Compare { .. })
                || !matches!(argument, Argument::Positional(_))
        };
        arguments.iter().filter_map(Argument::keyword).any(|keyword| &*keyword.name == "rules")
            || (!self.may_be_unseen("solve") && arguments.iter().any(is_goal))
    }

    pub(super) fn solve(&mut self, arguments: &'a [Argument], dst: Reg, span: Span) -> Result<()> {
        let base = self.asm().top;
        let goals = arguments.iter().filter(|it| matches!(it, Argument::Positional(_))).map(Argument::value);
        let mut def = self.push_goals(&goals.collect::<Vec<_>>())?;
        self.push_keywords(arguments, span)?;
        let keyword = |it: &Argument| Some((it.keyword()?.name.clone(), text_of_name(it.value())));
        def.keywords = arguments.iter().filter_map(keyword).collect();
        def.has_mapping = arguments.iter().any(|argument| matches!(argument, Argument::Mapping(_)));
        let index = append(&mut self.asm().code.solves, Arc::new(def));
        self.emit(Op::Solve { dst, base, index }, span);
        Ok(())
    }

    pub(super) fn detached_goals(&mut self, goals: &'a [Expr]) -> Result<Operand> {
        self.enter_scope(ScopeKind::Module, Bindings::new(None))?;
        let (dst, first) = (self.temp()?, self.asm().top);
        let def = self.push_goals(&goals.iter().collect::<Vec<_>>())?;
        self.asm().code.solves.push(Arc::new(def));
        let count = self.asm().top - first;
        self.emit_plain(Op::BuildTuple { dst, first: if count == 0 { dst } else { first }, count });
        Ok(Operand::register(dst))
    }

    /// Pushes the functions of some goals, and then the values of their `=expr`.
    fn push_goals(&mut self, goals: &[&'a Expr]) -> Result<SolveDef> {
        let (query, parts) = search::query(goals, self)?;
        let (functions, readers) = self.push_functions(&parts, |function| Body::Goal(function))?;
        self.push_scope(ScopeKind::Rule { parts: Vec::new() }, Bindings::default());
        parts.parameters.iter().try_for_each(|value| self.push(value).map(drop))?;
        self.scopes.pop();
        Ok(SolveDef { query: Arc::new(query), functions, readers, keywords: Vec::new(), has_mapping: false })
    }

    /// Pushes the expressions and then the readers, and tells how many those are in all.
    fn push_functions(
        &mut self,
        parts: &Parts<'a>,
        body: for<'f> fn(&'f Function<'a>) -> Body<'a, 'f>,
    ) -> Result<(u16, Vec<Reader>)> {
        let first = self.asm().top;
        for function in &parts.functions {
            let slot = self.temp()?;
            self.function("<rule>", &[], body(function), slot, function.body.span)?;
        }
        let mut readers = Vec::new();
        for (name, &callee) in &parts.called {
            let slot = self.temp()?;
            self.function(
                "<query>",
                &[],
                body(&Function { body: callee, inputs: Vec::new() }),
                slot,
                callee.span,
            )?;
            readers.push(Reader { name: (**name).into(), function: slot - first });
        }
        Ok((self.asm().top - first, readers))
    }
}

impl Surroundings for Generator<'_> {
    fn text(&self, span: Span) -> &str {
        &self.text[span.range()]
    }

    fn is_ordinary(&self, name: &str, role: Role) -> bool {
        match (role, self.binding_of(name)) {
            (Role::Value, Some(binding)) => binding.is_definition,
            (Role::Value, None) => is_builtin_value(name),
            (_, Some(_)) => true,
            (_, None) => {
                let mut derived = self.scopes[0].rule_sets.iter().flat_map(Lowered::derived_names);
                self.may_be_unseen(name) || is_builtin_value(name) || derived.any(|(it, _)| it == name)
            }
        }
    }
}

fn text_of_name(expr: &Expr) -> Option<Name> {
    dotted_name(expr).map(|parts| parts.join(".").into())
}
